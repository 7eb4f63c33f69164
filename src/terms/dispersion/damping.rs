//! The two-body energy of a pair over -C6, less what the long-range sum takes of it. In bohr,
//!
//! g(r) = s6 (φ_6 - L_6) + s8 (C8/C6) (φ_8 - L_8),
//!
//! where φ_n is the damped r^-n, and L_n = P(n/2, c r²) / rⁿ is the smooth part of Ewald's split.

use crate::ewald::smooth_parts;
use crate::pairs::ClusterPairs;
use crate::runtime::simd::vectorize;
use crate::special::vector;
use crate::structure::Octet;
use fearless_simd::{ExtractToken, Simd, SimdBase, SimdFloat, f64x8};

/// The constants of a pair of elements.
#[derive(Clone, Copy)]
pub(crate) struct PairConstants {
    /// R², or R0² of zero damping.
    pub squared_radius: f64,
    /// s8 C8/C6. With [`DampingFunction::Sigmoid`], which has no r^-8, the middle a2 √(C8/C6) of its step.
    pub second: f64,
}

/// The formula of φ_n.
#[derive(Clone, Copy)]
pub(crate) enum DampingFunction {
    /// 1 / (rⁿ + Rⁿ).
    Rational,
    /// r^-n / (1 + k_n x_n^-α_n) with α_8 = α_6 + 2, and x_n = r / (s_n R) + β R.
    Power { alpha: f64, strength: f64, scales: [f64; 2], beta: f64 },
    /// s6 φ_6 = (s6 + `height` / (1 + e^(r - middle))) / (r⁶ + R⁶).
    Sigmoid { height: f64 },
}

pub(crate) struct PairDamping {
    pub s6: f64,
    pub s8: f64,
    /// By kind, the q in C8_ab = 3 q_a q_b C6_ab.
    pub c8_factors: Vec<f64>,
    pub form: DampingFunction,
    /// By pair of kinds.
    pub pairs: Vec<PairConstants>,
}

/// A function and its derivative in r².
type WithSlope<S> = [f64x8<S>; 2];

impl PairDamping {
    /// Whether every pair attracts, and the damping only weakens that.
    pub(super) fn is_attractive(&self) -> bool {
        self.s6 >= 0.0 && self.s8 >= 0.0 && !matches!(self.form, DampingFunction::Sigmoid { .. })
    }

    /// Sets the values to g and the slopes to dg/d(r²), for the split c, which may be zero. The squared
    /// distances times `area` are in bohr². The pairs' constants are at `stride` times their cluster.
    #[inline(never)]
    pub(super) fn evaluate(
        &self,
        split: f64,
        area: f64,
        constants: &[[Octet; 2]],
        stride: usize,
        pairs: &mut [ClusterPairs],
    ) {
        let (s6, has_eighth) =
            (self.s6, f64::from(!matches!(self.form, DampingFunction::Sigmoid { .. })));
        // The factors of l_3 and l_4 in g, and of l_4 and l_5 in its slope.
        let [sixth, eighth] = [-s6 * split.powi(3), -has_eighth * split.powi(4)];
        let (in_slope, rate) = ([-3.0 * split * sixth, -4.0 * split], area * split);
        vectorize!(simd => {
            for pairs in &mut *pairs {
                let [radius, second] = &constants[stride * pairs.cluster];
                let (squared, radius, second) = (pairs.squared.load(simd) * area, radius.load(simd), second.load(simd));
                let [value, slope] = match self.form {
                    DampingFunction::Rational => rational(squared, radius, s6, second),
                    DampingFunction::Power { alpha, strength, scales, beta } => {
                        let [sixth, eighth] = power(squared, radius, alpha, strength, scales, beta);
                        [second.mul_add(eighth[0], sixth[0] * s6), second.mul_add(eighth[1], sixth[1] * s6)]
                    }
                    DampingFunction::Sigmoid { height } => sigmoid(squared, radius, s6, height, second),
                };
                pairs.value.store(value);
                pairs.slope.store(slope);
            }
            if split > 0.0 {
                for pairs in &mut *pairs {
                    let [l3, l4, l5] = smooth_parts(pairs.squared.load(simd) * rate);
                    let factor = constants[stride * pairs.cluster][1].load(simd) * eighth;
                    pairs.value.store(factor.mul_add(l4, l3.mul_add(sixth, pairs.value.load(simd))));
                    pairs.slope.store((factor * in_slope[1]).mul_add(l5, l4.mul_add(in_slope[0], pairs.slope.load(simd))));
                }
            }
        })
    }
}

/// s6 φ_6 + `factor` φ_8, with one division for both.
#[inline(always)]
fn rational<S: Simd>(
    squared: f64x8<S>,
    radius: f64x8<S>,
    s6: f64,
    factor: f64x8<S>,
) -> WithSlope<S> {
    let (r4, radius4) = (squared * squared, radius * radius);
    let (below6, below8) =
        (r4.mul_add(squared, radius4 * radius), r4.mul_add(r4, radius4 * radius4));
    let inverse = f64x8::splat(squared.token(), 1.0) / (below6 * below8);
    let (sixth, eighth) = (inverse * below8, inverse * below6);
    let term = factor * eighth;
    [
        sixth.mul_add(s6, term),
        (term * eighth).mul_add(squared * -4.0, sixth * sixth * (-3.0 * s6)) * r4,
    ]
}

/// φ_n = f / rⁿ, and dφ_n/d(r²) = φ_n (α_n (1 - f) d ln x/d ln r - n) / 2r².
#[inline(always)]
fn power<S: Simd>(
    squared: f64x8<S>,
    radius: f64x8<S>,
    alpha: f64,
    strength: f64,
    scales: [f64; 2],
    beta: f64,
) -> [WithSlope<S>; 2] {
    let one = f64x8::splat(squared.token(), 1.0);
    let inverse = one / squared;
    let (mut undamped, mut results) = (inverse * inverse * inverse, [[one; 2]; 2]);
    for n in 0..2 {
        // 1/x², and d ln x/d ln r.
        let (mut ratio, mut steepness) = (radius * inverse * (scales[n] * scales[n]), one);
        if beta > 0.0 {
            steepness = one / (ratio * radius).sqrt().mul_add(beta, 1.0);
            ratio = ratio * steepness * steepness;
        }
        let half_alpha = 0.5 * alpha + n as f64;
        let damping = one / vector::power(ratio, half_alpha).mul_add(strength, 1.0);
        let value = damping * undamped;
        results[n] = [
            value,
            value * inverse * ((one - damping) * steepness).mul_sub(half_alpha, 3.0 + n as f64),
        ];
        undamped *= inverse;
    }
    results
}

#[inline(always)]
fn sigmoid<S: Simd>(
    squared: f64x8<S>,
    radius: f64x8<S>,
    s6: f64,
    height: f64,
    middle: f64x8<S>,
) -> WithSlope<S> {
    let (one, r, r4) = (f64x8::splat(squared.token(), 1.0), squared.sqrt(), squared * squared);
    let step = one / (vector::normal_exp((r - middle).max(-300.0).min(300.0)) + 1.0);
    let sixth = one / r4.mul_add(squared, radius * radius * radius);
    let value = step.mul_add(height, s6) * sixth;
    [value, (value * r4).mul_add(-3.0, step.mul_sub(step, step) * (0.5 * height) / r) * sixth]
}
