//! The Coulomb energy erf(γ r) / r of two Gaussian charges of the widths a and b, γ = 1 / √(a² + b²).

use crate::pairs::{ClusterPairs, PairKernel};
use crate::runtime::simd::vectorize;
use crate::special::vector;
use crate::structure::{CLUSTER, Octet};
use fearless_simd::{ExtractToken, Select, Simd, SimdBase, SimdFloat, SimdMask, f64x8};
use std::f64::consts::FRAC_2_SQRT_PI;

/// Beyond this γ r, erf is 1 to all digits.
const SATURATED: f64 = 6.3;
/// Below this t = γ² r², erf(γ r) / γ r and its slope in t are the series with these terms.
const SMALL: f64 = 0.01;
const SERIES: [[f64; 7]; 2] = {
    let (mut terms, mut power, mut k) = ([[0.0; 7]; 2], FRAC_2_SQRT_PI, 0);
    while k < terms[0].len() {
        (terms[0][k], terms[1][k]) = (power / (2 * k + 1) as f64, -power / (2 * k + 3) as f64);
        k += 1;
        power /= -(k as f64);
    }
    terms
};

/// (erf(γ r) - erf(α r)) / r times u_a v_b + v_a u_b, in the unit of the cell.
pub(super) struct ShortRange<'a> {
    pub squared_widths: &'a [Octet],
    /// Zero without a long-range sum.
    pub alpha: f64,
    /// u and v.
    pub factors: [Vec<Octet>; 2],
}

/// erf(γ r) / r and its slope in r², from r² and 1 / r.
#[inline(always)]
fn smeared<S: Simd>(squared: f64x8<S>, inverse: f64x8<S>, gamma: f64x8<S>) -> [f64x8<S>; 2] {
    let (x, half) = (squared * inverse * gamma, inverse * inverse * 0.5);
    if !x.simd_lt(SATURATED).any_true() {
        return [inverse, -inverse * half];
    }
    let [tail, gaussian] = vector::erfc_and_gaussian(x);
    let value = (f64x8::splat(x.token(), 1.0) - tail) * inverse;
    let (slope, t) = ((gaussian * gamma).mul_sub(FRAC_2_SQRT_PI, value) * half, x * x);
    let is_small = t.simd_lt(SMALL);
    if !is_small.any_true() {
        return [value, slope];
    }
    [
        is_small.select(vector::polynomial(&SERIES[0], t) * gamma, value),
        is_small.select(vector::polynomial(&SERIES[1], t) * gamma * gamma * gamma, slope),
    ]
}

/// Replaces each r² by erf(γ r) / r, given a² + b².
#[inline(never)]
pub(super) fn set_energies(entries: &mut [Octet], squared_widths: &[Octet]) {
    vectorize!(simd => for (entry, widths) in entries.iter_mut().zip(squared_widths) {
        let (squared, gamma) = (entry.load(simd), vector::inverse_root(widths.load(simd)));
        entry.store(smeared(squared, vector::inverse_root(squared), gamma)[0]);
    })
}

impl PairKernel for ShortRange<'_> {
    fn evaluate(&self, slot: usize, pairs: &mut [ClusterPairs], _: bool) {
        let (widths, [u, v]) = (self.squared_widths, &self.factors);
        let [own_width, own_u, own_v] =
            [widths, u, v].map(|column| column[slot / CLUSTER].0[slot % CLUSTER]);
        vectorize!(simd => {
            // Separate loops keep the chains of dependent operations short.
            for pairs in &mut *pairs {
                let (squared, gamma) = (pairs.squared.load(simd), vector::inverse_root(widths[pairs.cluster].load(simd) + own_width));
                let [value, slope] = smeared(squared, vector::inverse_root(squared), gamma);
                pairs.value.store(value);
                pairs.slope.store(slope);
            }
            if self.alpha > 0.0 {
                for pairs in &mut *pairs {
                    let squared = pairs.squared.load(simd);
                    let [value, slope] = smeared(squared, vector::inverse_root(squared), f64x8::splat(simd, self.alpha));
                    pairs.value.add(-value);
                    pairs.slope.add(-slope);
                }
            }
            for pairs in &mut *pairs {
                let factor = u[pairs.cluster].load(simd).mul_add(own_v, v[pairs.cluster].load(simd) * own_u);
                pairs.value.store(pairs.value.load(simd) * factor);
                pairs.slope.store(pairs.slope.load(simd) * factor);
            }
        })
    }
}
