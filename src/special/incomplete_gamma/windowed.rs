//! G with a window f that ends at t = T in place of e^-t: G(a, t) = t^-a ∫_t^T s^(a-1) f(s) ds.
//!
//! f(t) = F(T (T - t)) / F(T²) is a window of Kaiser and Bessel, with
//! F(y) = Σ yⁿ / (n! (μ + 1)_n) = Γ(μ + 1) I_μ(2√y) / y^(μ/2).

use super::GammaTable;
use super::parts::VectorParts;
use super::taylor::{GROUP, GroupSeries, IntervalGroup, TERMS};
use crate::error::Result;
use crate::runtime::simd::vectorize;
use crate::special::DoubleDouble;
use fearless_simd::{Select, Simd, SimdBase, SimdFloat, f64x8};

/// The largest T.
const MAX_DEPTH: usize = 32;
/// The terms of F(T²) peak at n = T. This many more leave out 1e-19 for the largest T.
const TERMS_PAST_PEAK: usize = 44;
/// Miller's recurrence for the derivatives starts at this one; its error is e^(-n² / 2.2 T).
const FIRST_DERIVATIVE: usize = 56;

/// The function F for one μ > -1 and one whole T.
pub(crate) struct KaiserBessel {
    mu: f64,
    depth: f64,
    /// Those of F(y) in y / T².
    coefficients: [DoubleDouble; MAX_DEPTH + TERMS_PAST_PEAK],
    /// F(T²).
    pub peak: DoubleDouble,
}

impl KaiserBessel {
    pub fn new(mu: f64, depth: f64) -> Self {
        let mut term = DoubleDouble::from(1.0);
        let (mut coefficients, mut peak) = ([term; MAX_DEPTH + TERMS_PAST_PEAK], term);
        vectorize!(_simd => for n in 1..depth as usize + TERMS_PAST_PEAK {
            let divisor = DoubleDouble::sum(mu, n as f64) * n as f64;
            term = term * (DoubleDouble::from(depth * depth) / divisor);
            (coefficients[n], peak) = (term, peak + term);
        });
        Self { mu, depth, coefficients, peak }
    }

    /// G(order, t) for t from `floor` to T, where it is zero.
    pub fn table(&self, order: f64, floor: f64) -> Result<GammaTable> {
        // Intervals of width 1 or less end at T.
        let per_octave = GammaTable::resolution_for_sums(order.abs(), 2.0 * self.depth);
        // The integral from the upper end of the interval at hand to T.
        let mut integral = DoubleDouble::default();
        GammaTable::from_groups::<f64>(&(floor..=self.depth), per_octave, &mut |group| {
            let mut upper_power =
                (group.middles[GROUP - 1] + group.half_widths[GROUP - 1]).powf(order);
            let lower_powers: [f64; GROUP] =
                std::array::from_fn(|i| (group.middles[i] - group.half_widths[i]).powf(order));
            let inverse_powers = group.middles.map(|t| t.powf(-order));
            vectorize!(simd => {
                // t^a times the solution that vanishes at the middle is the integral up to there.
                let (sources, zero) = (self.series(simd, group), VectorParts::splat(simd, 0.0));
                let (mut upper, mut lower) = (zero.re, zero.re);
                for term in group.solve(order, zero, &sources).iter().rev() {
                    (upper, lower) = (term.re + upper, term.re - lower);
                }
                let (upper, lower, mut values) = (upper.to_array(), lower.to_array(), [0.0; GROUP]);
                for i in (0..GROUP).rev() {
                    integral = integral - (upper[i] * upper_power).into();
                    values[i] = (integral * inverse_powers[i]).hi;
                    upper_power = lower_powers[i];
                    integral = integral + (lower[i] * upper_power).into();
                }
                let values = VectorParts::new(f64x8::load_array(simd, values), zero.im);
                group.economise(group.solve(order, values, &sources))
            })
        })
    }

    /// The Taylor series of f. The derivatives of F obey D_n = y D_(n+2) + (μ + 1 + n) D_(n+1).
    #[inline(always)]
    fn series<S: Simd>(&self, simd: S, group: &IntervalGroup) -> GroupSeries<S, f64> {
        let (zero, depth) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, self.depth));
        let left = (depth - f64x8::load_array(simd, group.middles)).max(zero);
        let ratio = DoubleDouble { hi: left, lo: zero } / DoubleDouble { hi: depth, lo: zero };
        // Horner's rule with the rounding of each step carried along.
        let (mut value, mut lost) = (zero, zero);
        for coefficient in self.coefficients[..self.depth as usize + TERMS_PAST_PEAK].iter().rev() {
            let product = DoubleDouble::product(value, ratio.hi);
            let sum = DoubleDouble::sum(product.hi, f64x8::splat(simd, coefficient.hi));
            let rounding = value.mul_add(ratio.lo, product.lo + sum.lo) + coefficient.lo;
            (value, lost) = (sum.hi, lost.mul_add(ratio.hi, rounding));
        }
        let window = DoubleDouble { hi: value, lo: lost } / self.peak.spread(zero);
        let mut series = [VectorParts::splat(simd, 0.0); TERMS];
        let (y, mut later, mut current) = (left * depth, zero, zero + 1.0);
        for n in (0..FIRST_DERIVATIVE).rev() {
            (later, current) = (current, current.mul_add(self.mu + (n + 1) as f64, y * later));
            series[n.min(TERMS - 1)].re = current;
        }
        let window = left.simd_gt(zero).select(window.hi + window.lo, zero);
        let (mut factor, step) = (window / current, f64x8::load_array(simd, group.half_widths));
        for (n, term) in series.iter_mut().enumerate().skip(1) {
            factor *= step * (-self.depth / n as f64);
            term.re *= factor;
        }
        series[0].re = window;
        series
    }
}
