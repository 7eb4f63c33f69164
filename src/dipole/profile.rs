//! How the reciprocal-space terms of a slab or wire fall off across the open axes.
//!
//! With p periods, x = π²q²/α² and y = α²h², these are the incomplete Bessel functions
//! K_j = ∫₁^∞ s^((p-1)/2 - j) e^(-xs - y/s) ds for j = 0 to 4. Then ∂K_j/∂x = -K_(j-1) and
//! ∂K_j/∂y = -K_(j+1), and at y = 0 they are the incomplete gamma functions G_j = G((p+1)/2 - j, x).

use super::lanes::{LANES, Lanes, load};
use crate::error::{Result, try_resize};
use crate::runtime::simd::vectorize;
use crate::special::incomplete_bessel::{IncompleteBessel, erfc_pair};
use crate::special::incomplete_gamma::{GammaPair, gamma_and_slope};
use crate::special::vector::exp;
use fearless_simd::{SimdBase, SimdFloat, f64x4};

pub(super) const ORDERS: usize = 5;
/// Up to these y, K_j = Σ_i (-y)^i G_(j+i) / i!. Beyond the first, a slab's recurrence may divide
/// by y; beyond the second the series would cancel.
const SLAB_SERIES_END: f64 = 0.25;
pub(super) const WIRE_SERIES_END: f64 = 2.25;
/// The terms that take the series to rounding there.
const SERIES_TERMS: usize = 26;
const LAST_TERM: f64 = 1e-17;
/// K_j is about e^(-2√(xy)) for y > x, and beyond this exponent it is lost in rounding.
const NEGLIGIBLE_EXPONENT: f64 = 50.0;

enum ProfileForm {
    Wire(Box<IncompleteBessel>),
    Slab(GammaPair),
}

pub(super) struct Profile {
    order: f64,
    form: ProfileForm,
}

/// The G vectors of one k-point, in blocks of four.
#[derive(Default)]
pub(super) struct Profiles {
    /// For the caller to fill.
    pub x: Vec<Lanes>,
    gammas: Vec<[Lanes; ORDERS + SERIES_TERMS]>,
    /// The K_j at `y`.
    values: Vec<[Lanes; ORDERS]>,
    y: f64,
}

impl Profile {
    /// For x up to `e_folds`.
    pub fn new(periods: usize, e_folds: f64) -> Result<Self> {
        Ok(match periods {
            1 => Self { order: 0.0, form: ProfileForm::Wire(Box::new(IncompleteBessel::new())) },
            _ => Self {
                order: 0.5,
                form: ProfileForm::Slab(GammaPair::new(0.5, 0.0..=e_folds, 0.0)?),
            },
        })
    }

    /// Follows a change of the x. The recurrence downwards keeps the absolute error at rounding.
    pub fn prepare(&self, profiles: &mut Profiles) -> Result<()> {
        let Profiles { x, gammas, values, y } = profiles;
        try_resize(gammas, x.len(), [[0.0; LANES]; ORDERS + SERIES_TERMS])?;
        try_resize(values, x.len(), [[0.0; LANES]; ORDERS])?;
        *y = f64::NAN;
        for (x, [highest, second, ..]) in x.iter().zip(&mut *gammas) {
            match &self.form {
                ProfileForm::Slab(gammas) => gammas.evaluate(x, second, highest),
                // A wire has too few G vectors to repay a table.
                ProfileForm::Wire(_) => {
                    (0..LANES).for_each(|i| (second[i], highest[i]) = gamma_and_slope(0.0, x[i]))
                }
            }
        }
        vectorize!(simd => for (x, gammas) in x.iter().zip(gammas) {
            let (x, mut gamma) = (load(simd, x), load(simd, &gammas[1]));
            let gaussian = exp(-x);
            for (j, lower) in gammas.iter_mut().enumerate().skip(2) {
                gamma = x.mul_sub(gamma, gaussian) * (self.order + 1.0 - j as f64).recip();
                *lower = gamma.to_array();
            }
        });
        Ok(())
    }

    #[inline(never)]
    pub fn at<'a>(&self, y: f64, profiles: &'a mut Profiles) -> &'a [[Lanes; ORDERS]] {
        if y != profiles.y {
            profiles.y = y;
            match &self.form {
                ProfileForm::Slab(_) if y > SLAB_SERIES_END => profiles.set_from_erfc(),
                ProfileForm::Wire(bessel) if y > WIRE_SERIES_END => {
                    profiles.set_from_quadrature(bessel)
                }
                _ => profiles.set_from_series(),
            }
        }
        &profiles.values
    }
}

impl Profiles {
    fn set_from_series(&mut self) {
        let (mut terms, mut count) = ([1.0f64; SERIES_TERMS], 1);
        while count < SERIES_TERMS && terms[count - 1].abs() * self.y > LAST_TERM {
            terms[count] = terms[count - 1] * (-self.y / count as f64);
            count += 1;
        }
        vectorize!(simd => for (values, gammas) in self.values.iter_mut().zip(&self.gammas) {
            let mut sums = [f64x4::splat(simd, 0.0); ORDERS];
            for (&term, gammas) in terms[..count].iter().zip(gammas.windows(ORDERS)).rev() {
                for j in 0..ORDERS {
                    sums[j] = load(simd, &gammas[j]).mul_add(term, sums[j]);
                }
            }
            for j in 0..ORDERS {
                values[j] = sums[j].to_array();
            }
        })
    }

    /// By parts, x K_(j-1) = (3/2 - j) K_j + y K_(j+1) + e^(-x-y).
    fn set_from_erfc(&mut self) {
        let (y, height, inverse) = (self.y, self.y.sqrt(), self.y.recip());
        vectorize!(simd => for (values, x) in self.values.iter_mut().zip(&self.x) {
            let x = load(simd, x);
            let (length, gaussian) = (x.sqrt(), exp(-(x + y)));
            let (plus, minus) = erfc_pair(f64x4::splat(simd, height), length);
            let first = (minus + plus) / (length + length);
            let second = (minus - plus) * (0.5 * height * inverse);
            let zeroth = first.mul_add(0.5, second.mul_add(y, gaussian)) / x;
            let third = second.mul_add(0.5, first.mul_sub(x, gaussian)) * inverse;
            let fourth = third.mul_add(1.5, second.mul_sub(x, gaussian)) * inverse;
            *values = [zeroth.to_array(), first.to_array(), second.to_array(), third.to_array(), fourth.to_array()];
        })
    }

    fn set_from_quadrature(&mut self, bessel: &IncompleteBessel) {
        for (values, x) in self.values.iter_mut().zip(&self.x) {
            for (lane, &x) in x.iter().enumerate() {
                let mut orders = [0.0; ORDERS];
                if x > self.y || 4.0 * x * self.y < NEGLIGIBLE_EXPONENT * NEGLIGIBLE_EXPONENT {
                    bessel.ladder(-1.0, self.y, x, &mut orders);
                }
                (0..ORDERS).for_each(|j| values[j][lane] = orders[j]);
            }
        }
    }
}
