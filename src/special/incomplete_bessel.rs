//! The incomplete Bessel function K(b; x, y) = ∫₀¹ s^(b-1) e^(-xs - y/s) ds.
//!
//! It is the wave q of Ewald's sum at the distance h from the span of a lattice of rank p, with
//! b = (ν - p)/2, x = c h² and y = π² q² / c: ∫₀^c t^(b-1) e^(-t h² - π²q²/t) dt = c^b K(b; x, y).
//! Its derivatives are ∂K/∂x = -K(b + 1) and ∂K/∂y = -K(b - 1), and K(b; 0, y) = G(-b, y).

use super::gauss::GaussRule;
use super::{Wide, scaled_lower_gamma, vector};
use crate::runtime::simd::vectorize;
use fearless_simd::{Select, Simd, SimdBase, SimdFloat, f64x8};
use std::f64::consts::PI;

/// The integrand is followed until it has fallen to e^-E_FOLDS of its peak.
const E_FOLDS: f64 = 40.0;
/// The vectors of nodes of a panel. They resolve a fall by e^-E_FOLDS, be it exponential or Gaussian.
const VECTORS: usize = 4;
/// In ln s. The integrand is bounded within π/2 of the real axis, so the error is 2^-64.
const WIDEST_PANEL: f64 = 4.0;
/// Beyond this ξ + η, e^(-ξ² - η²) underflows. Up to here the scaled erfc is as good as that factor.
const LAST_ERFC: f64 = 39.0;

/// K at any real order, by Gauss's rule in ln s on both sides of the integrand's one peak.
#[derive(Clone, Debug)]
pub(crate) struct IncompleteBessel {
    /// On [0, 1].
    nodes: [[f64; 8]; VECTORS],
    weights: [[f64; 8]; VECTORS],
}

impl IncompleteBessel {
    /// Takes some microseconds.
    pub fn new() -> Self {
        let rule = GaussRule::new(8 * VECTORS);
        let lanes = |values: &[f64], shift: f64| {
            std::array::from_fn(|i| std::array::from_fn(|j| 0.5 * (values[8 * i + j] + shift)))
        };
        Self { nodes: lanes(&rule.nodes, 1.0), weights: lanes(&rule.weights, 0.0) }
    }

    /// K at `order`, `order` + 1, ... for a few `values`, and finite x, y ≥ 0. The relative error
    /// is that of rounding the exponent at the peak. At y = 0 this is [`scaled_lower_gamma`], which
    /// is continued in the order.
    pub fn ladder(&self, order: f64, x: f64, y: f64, values: &mut [f64]) {
        if y == 0.0 {
            for (step, value) in values.iter_mut().enumerate() {
                *value = scaled_lower_gamma(order + step as f64, x).value();
            }
            return;
        }
        self.integrate(order, x, y, 0.0, values);
    }

    /// One value for y > 0, beyond the range of doubles.
    pub fn wide(&self, order: f64, x: f64, y: f64) -> Wide {
        let (peak, mut value) = (Exponent { order, x, y }.peak(), [0.0]);
        let shift = (order * peak - x * peak.exp() - y * (-peak).exp()).trunc();
        // Rounding the exponent leaves nothing of a value this small.
        if shift < -1e15 {
            return 0.0.into();
        }
        self.integrate(order, x, y, shift, &mut value);
        Wide::exp(shift) * value[0]
    }

    /// The ladder over e^`shift`.
    fn integrate(&self, order: f64, x: f64, y: f64, shift: f64, values: &mut [f64]) {
        values.fill(0.0);
        let [lowest, highest] =
            [0, values.len() - 1].map(|step| Exponent { order: order + step as f64, x, y });
        let peaks = [lowest.peak(), highest.peak()];
        let ends = [lowest.end(peaks[0], -1.0), peaks[0], peaks[1], highest.end(peaks[1], 1.0)];
        let mut start = ends[0];
        for end in ends {
            // Peaks that are close share a panel with the flank.
            if end == peaks[1] && end < ends[3] && end - start < 0.1 * (ends[3] - start) {
                continue;
            }
            let panels = ((end - start) / WIDEST_PANEL).ceil();
            for panel in 0..panels as usize {
                let width = (end - start) / panels;
                self.add_panel(lowest, shift, end - (panel + 1) as f64 * width, width, values);
            }
            start = end;
        }
    }

    fn add_panel(
        &self,
        exponent: Exponent,
        shift: f64,
        start: f64,
        width: f64,
        values: &mut [f64],
    ) {
        let Exponent { order, x, y } = exponent;
        let mut terms = [[[0.0; 8]; 2]; VECTORS];
        vectorize!(simd => for (i, term) in terms.iter_mut().enumerate() {
            let u = f64x8::load_array_ref(simd, &self.nodes[i]).mul_add(width, start);
            let s = vector::exp(u);
            let size = vector::exp(u.mul_sub(order, s.mul_add(x, f64x8::splat(simd, y) / s)) - shift);
            *term = [(size * f64x8::load_array_ref(simd, &self.weights[i])).to_array(), s.to_array()];
        });
        for value in values {
            let mut sums = [0.0; 8];
            for [term, s] in &mut terms {
                for lane in 0..8 {
                    sums[lane] += term[lane];
                    term[lane] *= s[lane];
                }
            }
            *value += width * sums.iter().sum::<f64>();
        }
    }
}

/// The concave function u → order·u - x e^u - y e^-u, for u = ln s ≤ 0.
#[derive(Clone, Copy)]
struct Exponent {
    order: f64,
    x: f64,
    y: f64,
}

impl Exponent {
    fn peak(self) -> f64 {
        let Self { order, x, y } = self;
        let root = order.hypot(2.0 * x.sqrt() * y.sqrt());
        let s = if order > 0.0 { (order + root) / (2.0 * x) } else { 2.0 * y / (root - order) };
        s.clamp(f64::MIN_POSITIVE, 1.0).ln()
    }

    /// A little beyond where the function has fallen by [`E_FOLDS`] in this `direction`, or 0.
    fn end(self, peak: f64, direction: f64) -> f64 {
        let (left, right) = (self.x * peak.exp(), self.y * (-peak).exp());
        let (growing, fading) = if direction > 0.0 { (left, right) } else { (right, left) };
        let slope = direction * self.order;
        let fall = |d: f64| growing * d.exp_m1() + fading * (-d).exp_m1() - slope * d;
        let room = if direction > 0.0 { -peak } else { peak - f64::MIN_POSITIVE.ln() };
        // The fall is convex, so that this first distance is too short, or nearly so.
        let mut distance = (E_FOLDS / (growing - fading - slope).abs())
            .min((E_FOLDS / (growing + fading)).sqrt())
            .min(1.0);
        while distance < room && fall(distance) < E_FOLDS {
            distance += (0.25 * distance).min(0.5);
        }
        peak + direction * distance.min(room)
    }
}

/// E₊ and E₋, where E± = √π e^(±2ξη) erfc(η ± ξ), for ξ = √x ≥ 0 and η = √y ≥ 0. They do not
/// overflow, and give the waves of a slab at an odd ν:
///
/// K(-1/2) = (E₋ + E₊) / 2η, K(1/2) = (E₋ - E₊) / 2ξ, x K(b + 1) = b K(b) + y K(b - 1) - e^(-x-y).
#[inline(always)]
pub(crate) fn erfc_pair<S: Simd, V: SimdFloat<S, Element = f64>>(xi: V, eta: V) -> (V, V) {
    let gaussian = vector::exp(-xi.mul_add(xi, eta * eta));
    let plus = gaussian * vector::scaled_erfc((eta + xi).min(LAST_ERFC));
    let minus = gaussian * vector::scaled_erfc((eta - xi).abs().min(LAST_ERFC));
    let reflected = vector::exp(xi * eta * -2.0).mul_sub(2.0 * PI.sqrt(), minus);
    (plus, eta.simd_lt(xi).select(reflected, minus))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::special::scaled_upper_gamma;

    const ARGUMENTS: [f64; 9] = [1e-30, 1e-9, 1e-3, 0.3, 1.0, 4.5, 30.0, 200.0, 1e5];

    fn assert_close(value: f64, expected: f64, size: f64, case: [f64; 3]) {
        let allowed = f64::EPSILON * (8.0 + 3.0 * size.max(1e-300).ln().abs()) * size + 1e-290;
        assert!((value - expected).abs() <= allowed, "{case:?}: {value:e}, not {expected:e}");
    }

    #[test]
    fn in_the_span_it_is_the_incomplete_gamma_function() {
        let bessel = IncompleteBessel::new();
        for order in [-7.3, -1.0, -0.5, 0.0, 0.01, 2.0, 28.5] {
            for y in ARGUMENTS {
                let mut values = [0.0; 4];
                bessel.ladder(order, 0.0, y, &mut values);
                for (step, value) in values.into_iter().enumerate() {
                    let order = order + step as f64;
                    let expected = scaled_upper_gamma(-order, y);
                    assert_close(value, expected, expected, [order, 0.0, y]);
                }
            }
        }
    }

    #[test]
    fn half_orders_are_pairs_of_error_functions() {
        let bessel = IncompleteBessel::new();
        for (x, y) in ARGUMENTS.into_iter().flat_map(|x| ARGUMENTS.map(|y| (x, y))) {
            let (xi, eta) = (x.sqrt(), y.sqrt());
            let (plus, minus) = vectorize!(simd => {
                let (plus, minus) = erfc_pair(f64x8::splat(simd, xi), f64x8::splat(simd, eta));
                (plus[0], minus[0])
            });
            let mut values = [0.0; 2];
            bessel.ladder(-0.5, x, y, &mut values);
            let [lower, upper] = [eta, xi].map(|root| (minus + plus) / (2.0 * root));
            assert_close(values[0], lower, lower, [-0.5, x, y]);
            assert_close(values[1], (minus - plus) / (2.0 * xi), upper, [0.5, x, y]);
        }
    }

    #[test]
    fn all_orders_obey_the_recurrence() {
        let bessel = IncompleteBessel::new();
        for order in [-5.2, -1.0, 0.0, 0.75, 1.0, 5.5, 20.0] {
            for (x, y) in ARGUMENTS.into_iter().flat_map(|x| ARGUMENTS.map(|y| (x, y))) {
                let mut k = [0.0; 3];
                bessel.ladder(order - 1.0, x, y, &mut k);
                let terms = [x * k[2], -order * k[1], -y * k[0], (-x - y).exp()];
                let size = terms.iter().map(|term| term.abs()).sum::<f64>() * (1.0 + order.abs());
                assert_close(terms.iter().sum(), 0.0, size, [order, x, y]);
            }
        }
    }
}
