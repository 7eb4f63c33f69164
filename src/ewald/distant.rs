//! The waves at a distance h from the span of a lattice of rank p. With b = (ν - p)/2, x = c h² and
//! y = π² q² / c, the term G(-b, y) of the wave q becomes K(b; x, y) = ∫₀¹ s^(b-1) e^(-xs - y/s) ds.
//! [`ZeroWave`] is that at q = 0. A [`GaussianSum`] gives all other waves at all heights from one set
//! of nodes s, so that K is a sum of products of a function of x and a function of y.

use crate::runtime::simd::vectorize;
use crate::special::gauss::GaussRule;
use crate::special::{
    exprel, gamma_pole_slope, reciprocal_gamma, scaled_lower_gamma, scaled_upper_gamma, vector,
};
use fearless_simd::{SimdBase, SimdFloat, f64x8};

/// Within this distance of an order -j, the term j of the series is large enough to cost a digit.
const NEAR_POLE: f64 = 0.125;
/// Below this x the series of the zero wave cancels less than e-fold.
const SERIES_RADIUS: f64 = 1.0;
/// From this x plus four times the order on, the zero wave is its power law, to rounding.
const ASYMPTOTIC: f64 = 38.0;
/// The integrand is bounded within π/2 of the real ln s. Gauss's rule counts on this much of that.
const STRIP: f64 = 1.3;

/// K(b; x, 0) = Σ_j (-x)^j / (j! (b + j)), continued in b. Some terms may be left out, since their
/// sum over all pairs is a moment of the coefficients, which cancels in a neutral cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ZeroWave {
    /// b in two parts, so that its distance from a pole is exact.
    order: [f64; 2],
    /// Γ(b).
    gamma: f64,
    /// The j of the pole b = -j, if b is at or near one.
    pub pole: Option<usize>,
    /// Whether the term j = 0 is left out. It stays where far layers would lose digits without it.
    pub lacks_constant: bool,
    lacks_pole: bool,
}

impl ZeroWave {
    /// Leaves out the term of the pole if that is infinite, or if `drops_pole`.
    pub fn new(nu: f64, rank: usize, drops_pole: bool) -> Self {
        let wave = Self::whole([0.5 * nu, -0.5 * rank as f64]);
        let lacks_pole = wave.pole.is_some_and(|j| j == 0 || drops_pole || wave.divisor(j) == 0.0);
        Self { lacks_constant: wave.divisor(0) <= NEAR_POLE, lacks_pole, ..wave }
    }

    fn whole(order: [f64; 2]) -> Self {
        let b = order[0] + order[1];
        let nearest = (-b).round().max(0.0);
        let pole = ((b + nearest).abs() <= NEAR_POLE).then_some(nearest as usize);
        let gamma = reciprocal_gamma(b).recip();
        Self { order, gamma, pole, lacks_constant: false, lacks_pole: false }
    }

    /// b + j.
    pub fn divisor(&self, j: usize) -> f64 {
        self.order[0] + (self.order[1] + j as f64)
    }

    /// Minus the derivative in x.
    pub fn slope(&self) -> Self {
        let wave = Self::whole([self.order[0], self.order[1] + 1.0]);
        Self { lacks_pole: self.lacks_pole && wave.pole.is_some(), ..wave }
    }

    pub fn at(&self, x: f64) -> f64 {
        let order = self.divisor(0);
        let is_missing =
            |j: usize| (j == 0 && self.lacks_constant) || (self.lacks_pole && self.pole == Some(j));
        let term = |j: usize, power: f64| if is_missing(j) { 0.0 } else { power / self.divisor(j) };
        let power = |j: usize| (1..=j).map(|n| -x / n as f64).product::<f64>();
        if x < SERIES_RADIUS {
            let (mut terms, mut next, mut count) = ([0.0; 24], 1.0f64, 0);
            while next.abs() > x * f64::EPSILON / 64.0 {
                terms[count] = term(count, next);
                count += 1;
                next *= -x / count as f64;
            }
            let late_pole = self.pole.filter(|&j| j >= count).map_or(0.0, |j| term(j, power(j)));
            return terms[..count].iter().rev().fold(late_pole, |sum, term| sum + term);
        }
        let whole = match self.pole {
            // Γ(b) x^-b less the term j, at b = η - j, is (-x)^j / j! · (e^(ηz) - 1) / η.
            Some(j) => {
                let eta = self.divisor(j);
                let z = gamma_pole_slope(j, eta) - x.ln();
                power(j) * z * exprel(eta * z) - scaled_upper_gamma(order, x) + term(j, power(j))
            }
            None if x > ASYMPTOTIC + 4.0 * order.max(0.0) => self.gamma * x.powf(-order),
            None => scaled_lower_gamma(order, x).value(),
        };
        if self.lacks_constant && self.pole != Some(0) { whole - 1.0 / order } else { whole }
    }
}

/// Gauss's rule in ln s: K(b; x, y) = Σ_i A_i(y) e^(-x s_i). Its error is e^-e_folds of the larger of
/// this wave and the zero wave at the same height, so far layers lose nothing.
#[derive(Clone, Debug)]
pub(crate) struct GaussianSum {
    /// The s_i, in whole vectors.
    pub rates: Vec<[f64; 8]>,
    /// 1/s_i.
    pub widths: Vec<[f64; 8]>,
    /// b ln s_i, and the weight of the node.
    terms: Vec<[[f64; 8]; 2]>,
}

impl GaussianSum {
    /// For the waves from y = `lowest` on, and their derivatives.
    pub fn new(order: f64, lowest: f64, e_folds: f64) -> Self {
        let (half_width, count) =
            (half_width(order, lowest, e_folds), Self::count(order, lowest, e_folds));
        let rule = GaussRule::new(count);
        let lanes = |values: &[f64], map: &dyn Fn(f64) -> f64| -> Vec<[f64; 8]> {
            values.as_chunks::<8>().0.iter().map(|lanes| lanes.map(map)).collect()
        };
        let logarithm = |node: f64| half_width * (node - 1.0);
        let exponents = lanes(&rule.nodes, &|node| order * logarithm(node));
        let weights = lanes(&rule.weights, &|weight| half_width * weight);
        Self {
            rates: lanes(&rule.nodes, &|node| logarithm(node).exp()),
            widths: lanes(&rule.nodes, &|node| (-logarithm(node)).exp()),
            terms: exponents.into_iter().zip(weights).map(<[_; 2]>::from).collect(),
        }
    }

    /// The number of nodes, from the largest ellipse around the interval within the strip. There
    /// the integrand exceeds its real values by (1/cos STRIP)^|b|, about e^(STRIP·|b|).
    pub fn count(order: f64, lowest: f64, e_folds: f64) -> usize {
        let decay = 2.0 * (STRIP / half_width(order, lowest, e_folds)).asinh();
        let nodes = (e_folds + 2.0 + STRIP * (order.abs() + 1.0)) / decay;
        (nodes.ceil() as usize).next_multiple_of(8)
    }

    /// The A_i(y).
    pub fn amplitudes(&self, y: f64, amplitudes: &mut [[f64; 8]]) {
        let nodes = self.widths.iter().zip(&self.terms);
        vectorize!(simd => for (amplitude, (width, [exponent, weight])) in amplitudes.iter_mut().zip(nodes) {
            let exponent = f64x8::load_array_ref(simd, exponent);
            let size = vector::exp(f64x8::load_array_ref(simd, width).mul_add(-y, exponent));
            *amplitude = (size * f64x8::load_array_ref(simd, weight)).to_array();
        })
    }
}

/// Half the range of ln s, which ends where s^(b-1) e^(-y/s) is e^-e_folds of its peak.
fn half_width(order: f64, lowest: f64, e_folds: f64) -> f64 {
    0.5 * ((e_folds + 3.0 * (1.0 - order).max(0.0)) / lowest).ln().max(0.0)
}
