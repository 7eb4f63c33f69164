//! G with a window f that ends at t = T in place of e^-t: G(a, t) = t^-a ∫_t^T s^(a-1) f(s) ds.
//!
//! f(t) = F(T (T - t)) / F(T²) is a window of Kaiser and Bessel, with
//! F(y) = Σ yⁿ / (n! (μ + 1)_n) = Γ(μ + 1) I_μ(2√y) / y^(μ/2).

use super::GammaTable;
use super::grid_powers::GridPowers;
use super::taylor::{GROUP, INVERSES, IntervalGroup, TERMS};
use crate::error::Result;
use crate::runtime::simd::vectorize;
use crate::special::DoubleDouble;
use fearless_simd::{Select, Simd, SimdBase, SimdFloat, f64x8};

/// The largest T.
const MAX_E_FOLDS: usize = 32;
/// The terms of F(T²) peak at n = T. This many more leave out 1e-19 for the largest T.
const TERMS_PAST_PEAK: usize = 44;
/// Miller's recurrence for the derivatives starts at this one; its error is e^(-n² / 2.2 T).
const FIRST_DERIVATIVE: usize = 56;
/// Up to this t, `TERMS` terms of the Taylor series of f at zero leave out less than `NEGLIGIBLE`.
const SMALL_ARGUMENT: f64 = 0.5;
const NEGLIGIBLE: f64 = 1e-18;

/// The function F for one μ > -1 and one whole T.
pub(crate) struct KaiserBessel {
    mu: f64,
    e_folds: f64,
    /// Those of F(y) in y / T².
    coefficients: [DoubleDouble; MAX_E_FOLDS + TERMS_PAST_PEAK],
    /// F(T²).
    pub peak: DoubleDouble,
}

impl KaiserBessel {
    pub fn new(mu: f64, e_folds: f64) -> Self {
        let mut term = DoubleDouble::from(1.0);
        let (mut coefficients, mut peak) = ([term; MAX_E_FOLDS + TERMS_PAST_PEAK], term);
        vectorize!(_simd => for n in 1..e_folds as usize + TERMS_PAST_PEAK {
            let divisor = DoubleDouble::sum(mu, n as f64) * n as f64;
            term = term * (DoubleDouble::from(e_folds * e_folds) / divisor);
            (coefficients[n], peak) = (term, peak + term);
        });
        Self { mu, e_folds, coefficients, peak }
    }

    /// G(order, t) for t from `floor` to T, where it is zero.
    pub fn table(&self, order: f64, floor: f64) -> Result<GammaTable> {
        // Intervals of width 1 or less end at T.
        let per_octave = GammaTable::resolution_for_sums(order.abs(), 2.0 * self.e_folds);
        // The integral from the upper end of the interval at hand to T.
        let mut integral = DoubleDouble::default();
        let range = floor..=self.e_folds;
        let (powers, at_zero) =
            (GridPowers::new(order, per_octave, &range)?, self.series_at_zero());
        let mut binomials = [1.0; TERMS];
        for n in 1..TERMS {
            binomials[n] = binomials[n - 1] * (order + (n - 1) as f64) / -(n as f64);
        }
        GammaTable::from_groups::<f64>(&range, per_octave, &mut |group, polynomials| {
            let [mut ends, mut mantissas, mut hi, mut lo] = [[0.0; GROUP]; 4];
            let rough_power = |t: f64| {
                let (mantissa, octave) = powers.factors(t);
                mantissa * octave.hi
            };
            for (i, &t) in group.middles.iter().enumerate() {
                ends[i] = rough_power(t - group.half_widths[i]);
                (mantissas[i], DoubleDouble { hi: hi[i], lo: lo[i] }) = powers.factors(t);
            }
            let mut end = rough_power(group.middles[GROUP - 1] + group.half_widths[GROUP - 1]);
            vectorize!(simd => {
                let mut series = [f64x8::splat(simd, 0.0); TERMS];
                match group.middles[GROUP - 1] <= SMALL_ARGUMENT {
                    true => shift_series(&at_zero, group, &mut series),
                    false => self.set_series(group, &mut series),
                }
                // t^a times the solution that vanishes at the middle is the integral up to there.
                let ratio = f64x8::load_array(simd, group.half_widths) / f64x8::load_array(simd, group.middles);
                let zero = f64x8::splat(simd, 0.0);
                let mut next = zero;
                for n in 1..TERMS {
                    let (term, source) = (next, std::mem::replace(&mut series[n - 1], next));
                    let step = ratio * -INVERSES[n];
                    next = term.mul_add(step * (order + f64::from(n as u8 - 1)), source * step);
                }
                series[TERMS - 1] = next;
                let (mut even, mut odd) = (zero, zero);
                for terms in series.as_chunks::<2>().0.iter().rev() {
                    (even, odd) = (even + terms[0], odd + terms[1]);
                }
                let (upper, lower) = ((even + odd).to_array(), (even - odd).to_array());
                let mut integrals = [[0.0; GROUP]; 2];
                for i in (0..GROUP).rev() {
                    integral = integral.plus(-upper[i] * end);
                    (integrals[0][i], integrals[1][i], end) = (integral.hi, integral.lo, ends[i]);
                    integral = integral.plus(lower[i] * end);
                }
                let octaves = DoubleDouble { hi: f64x8::load_array(simd, hi), lo: f64x8::load_array(simd, lo) };
                let [hi, lo] = integrals;
                let integrals = DoubleDouble::sum(f64x8::load_array(simd, hi), f64x8::load_array(simd, lo));
                // G is that solution plus its value at the middle times (t / middle)^-a.
                let value = (integrals / (octaves * f64x8::load_array(simd, mantissas))).hi;
                let mut power = zero + 1.0;
                for (n, term) in series.iter_mut().enumerate() {
                    (*term, power) = (value.mul_add(power * binomials[n], *term), power * ratio);
                }
                group.economise(&series, &mut polynomials[0])
            })
        })
    }

    /// The Taylor series of f at t = 0, by the recurrence of [`Self::set_series`].
    fn series_at_zero(&self) -> [f64; TERMS] {
        let (mut series, mut later, mut current) = ([0.0; TERMS], 0.0, 1.0);
        for n in (0..FIRST_DERIVATIVE).rev() {
            let next = current * (self.mu + (n + 1) as f64) + self.e_folds * self.e_folds * later;
            (later, current, series[n.min(TERMS - 1)]) = (current, next, next);
        }
        let mut factor = 1.0;
        for (n, term) in series.iter_mut().enumerate() {
            *term = *term / current * factor;
            factor *= -self.e_folds / (n + 1) as f64;
        }
        series
    }

    /// The Taylor series of f. The derivatives of F obey D_n = y D_(n+2) + (μ + 1 + n) D_(n+1).
    #[inline(always)]
    fn set_series<S: Simd>(&self, group: &IntervalGroup, series: &mut [f64x8<S>; TERMS]) {
        let simd = series[0].simd;
        let (zero, e_folds) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, self.e_folds));
        let left = (e_folds - f64x8::load_array(simd, group.middles)).max(zero);
        let ratio = DoubleDouble { hi: left, lo: zero } / DoubleDouble { hi: e_folds, lo: zero };
        // Horner's rule with the rounding of each step carried along.
        let (mut value, mut lost) = (zero, zero);
        for coefficient in self.coefficients[..self.e_folds as usize + TERMS_PAST_PEAK].iter().rev()
        {
            let product = DoubleDouble::product(value, ratio.hi);
            let sum = DoubleDouble::sum(product.hi, f64x8::splat(simd, coefficient.hi));
            let rounding = value.mul_add(ratio.lo, product.lo + sum.lo) + coefficient.lo;
            (value, lost) = (sum.hi, lost.mul_add(ratio.hi, rounding));
        }
        let window = DoubleDouble { hi: value, lo: lost } / self.peak.spread(zero);
        let (y, mut later, mut current) = (left * e_folds, zero, zero + 1.0);
        for n in (0..FIRST_DERIVATIVE).rev() {
            (later, current) =
                (current, current.mul_add(self.mu + f64::from(n as u8 + 1), y * later));
            series[n.min(TERMS - 1)] = current;
        }
        let window = left.simd_gt(zero).select(window.hi + window.lo, zero);
        let (mut factor, step) = (window / current, f64x8::load_array(simd, group.half_widths));
        for (n, term) in series.iter_mut().enumerate().skip(1) {
            factor *= step * (-self.e_folds * INVERSES[n]);
            *term *= factor;
        }
        series[0] = window;
    }
}

/// The Taylor series at the middles of a group from that at zero, by Horner's complete scheme.
#[inline(always)]
fn shift_series<S: Simd>(
    at_zero: &[f64; TERMS],
    group: &IntervalGroup,
    series: &mut [f64x8<S>; TERMS],
) {
    let (mut terms, mut power) = (1, group.middles[GROUP - 1]);
    while terms < TERMS && at_zero[terms].abs() * power > NEGLIGIBLE {
        (terms, power) = (terms + 1, power * group.middles[GROUP - 1]);
    }
    let simd = series[0].simd;
    let (t, step) =
        (f64x8::load_array(simd, group.middles), f64x8::load_array(simd, group.half_widths));
    for (degree, &coefficient) in at_zero[..terms].iter().rev().enumerate() {
        let mut lower = f64x8::splat(simd, coefficient);
        for term in &mut series[..degree + 1] {
            (*term, lower) = (term.mul_add(t, lower), *term * step);
        }
    }
}
