//! Ewald's split of r^-ν as a move takes it, with the cutoff as the unit of length.
//!
//! Within the cutoff the smooth half is a polynomial P in r², which meets r^-ν there with the same
//! slope. The near half r^-ν - P so needs no exponential and no switching function. The waves get the
//! Fourier transform of the difference between this smooth half and the Gaussian one, which holds the
//! tail beyond the cutoff. The only error is then that of the waves that are left out.

use super::chebyshev::Chebyshev;
use crate::lattice::add_multiple;
use crate::special::gauss::GaussRule;
use crate::special::{ln_gamma, scaled_lower_gamma, scaled_upper_gamma};
use std::f64::consts::PI;

/// The terms that resolve the smooth half to rounding: this many, and one for each e-fold.
const FEWEST_TERMS: usize = 16;
/// The fit of the smooth half may miss by this part of the near half at the cutoff.
const FIT_ERROR: f64 = 0.3;
/// The tail is followed until it has fallen by e to this power.
const TAIL_E_FOLDS: f64 = 14.0;

#[derive(Clone, Debug)]
pub(super) struct SplitPowerLaw {
    /// a = ν/2.
    order: f64,
    /// T = c r² at the cutoff.
    e_folds: f64,
    /// T^a / Γ(a).
    pub weight: f64,
    /// P in 2r² - 1, from the highest power.
    pub polynomial: Vec<f64>,
}

/// T^a / Γ(a) at a = `order` and T = `e_folds`.
pub(super) fn weight_of(order: f64, e_folds: f64) -> f64 {
    (order * e_folds.ln() - ln_gamma(order)).exp()
}

/// About the second derivative in r of the near half at the cutoff.
pub(super) fn curvature(order: f64, e_folds: f64) -> f64 {
    let value = scaled_upper_gamma(order, e_folds);
    weight_of(order, e_folds) * value * (2.0 * order + 2.0 * (-e_folds).exp() / value).powi(2)
}

/// The tangent of r^(-2·`order`) at the cutoff plus (z - 1)² times the polynomial `rest` in
/// z = 2r² - 1. That starts with its lowest power, and the result with its highest.
pub(super) fn with_tangent(order: f64, rest: &[f64]) -> Vec<f64> {
    let mut polynomial = vec![0.0; rest.len() + 2];
    polynomial[..2].copy_from_slice(&[1.0 + 0.5 * order, -0.5 * order]);
    for (power, &coefficient) in rest.iter().enumerate() {
        add_multiple(&mut polynomial[power..], coefficient, &[1.0, -2.0, 1.0]);
    }
    polynomial.reverse();
    polynomial
}

impl SplitPowerLaw {
    /// With this `polynomial` in place of the Gaussian half.
    pub fn of_polynomial(nu: f64, e_folds: f64, polynomial: Vec<f64>) -> Self {
        Self { order: 0.5 * nu, e_folds, weight: weight_of(0.5 * nu, e_folds), polynomial }
    }

    /// With a polynomial that follows the Gaussian half.
    pub fn new(nu: f64, e_folds: f64) -> Self {
        let (order, mut kernel) = (0.5 * nu, Self::of_polynomial(nu, e_folds, Vec::new()));
        let count = FEWEST_TERMS + e_folds as usize;
        let series = Chebyshev::new(count, |z| kernel.gaussian_half(0.5 * (z + 1.0)));
        // The tangent at the cutoff is replaced by that of r^-ν, and the rest is (z - 1)² Q(z).
        let mut rest = series.monomials();
        for _ in 0..2 {
            (1..rest.len()).rev().for_each(|power| rest[power - 1] += rest[power]);
            rest.remove(0);
        }
        let noise = 2.0 * f64::EPSILON * series.0[0];
        let mut series =
            Chebyshev::new(count, |z| rest.iter().rev().fold(0.0, |sum, c| sum * z + c));
        let negligible = noise.max(FIT_ERROR * kernel.weight * scaled_upper_gamma(order, e_folds));
        series.0.truncate((1..count).find(|&n| series.0[n].abs() <= negligible).unwrap_or(count));
        kernel.polynomial = with_tangent(order, &series.monomials());
        kernel
    }

    fn gaussian_half(&self, squared: f64) -> f64 {
        self.weight * scaled_lower_gamma(self.order, self.e_folds * squared).value()
    }

    /// P at a `squared` distance within the cutoff.
    #[inline]
    pub fn smooth(&self, squared: f64) -> f64 {
        let z = 2.0 * squared - 1.0;
        self.polynomial.iter().fold(0.0, |sum, coefficient| sum * z + coefficient)
    }

    /// The transform of the Gaussian half at the wavenumber `k`, over the weight.
    pub fn gaussian_transform(&self, k: f64) -> f64 {
        (PI / self.e_folds).powf(1.5)
            * scaled_upper_gamma(1.5 - self.order, 0.25 * k * k / self.e_folds)
    }

    /// The smooth half less the Gaussian one, over the weight: radii, each with its part of the
    /// integral over r by Gauss's `rule`.
    pub fn shells(&self, rule: &GaussRule) -> Vec<(f64, f64)> {
        let (width, mut shells) = (self.tail_end() - 1.0, Vec::new());
        for (&node, &weight) in rule.nodes.iter().zip(&rule.weights) {
            let inner = 0.5 * (node + 1.0);
            let outer = 1.0 + width * inner;
            let within = self.smooth(inner * inner) - self.gaussian_half(inner * inner);
            let beyond = scaled_upper_gamma(self.order, self.e_folds * outer * outer);
            shells.push((inner, 0.5 * weight * within / self.weight));
            shells.push((outer, 0.5 * weight * beyond * width));
        }
        shells
    }

    fn tail_end(&self) -> f64 {
        (1.0 + TAIL_E_FOLDS / self.e_folds).sqrt()
    }

    /// That of the `shells` at the wavenumber `k`.
    pub fn transform(shells: &[(f64, f64)], k: f64) -> f64 {
        4.0 * PI / k * shells.iter().map(|(r, part)| part * r * (k * r).sin()).sum::<f64>()
    }

    /// The transform of the shells as a series in 2 (k / `highest`)² - 1.
    pub fn correction(&self, highest: f64) -> Chebyshev {
        let rule = GaussRule::new(20 + (0.5 * highest) as usize + self.polynomial.len());
        let (shells, terms) = (self.shells(&rule), 10 + (0.6 * highest * self.tail_end()) as usize);
        Chebyshev::new(terms, |z| Self::transform(&shells, highest * (0.5 * (z + 1.0)).sqrt()))
    }
}
