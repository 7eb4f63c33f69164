//! The energy -C6_ab (f / r⁶ - L) of a pair, where L = P(3, c r²) / r⁶ is the smooth part of Ewald's
//! split, and f = 1 / (1 + e^(d - y)) with y = d r / S for the sum S of the scaled radii.

use crate::error::Result;
use crate::ewald::smooth_parts;
use crate::pairs::{ClusterPairs, Cutoff, PairKernel, PairSum};
use crate::runtime::simd::vectorize;
use crate::special::vector;
use crate::structure::{CLUSTER, Cell, Octet};
use crate::terms::oscillators::Oscillators;
use fearless_simd::{SimdBase, SimdFloat, f64x8};

/// d.
pub(super) const STEEPNESS: f64 = 20.0;
/// Beyond this y, f is 1 to all digits.
const SATURATED: f64 = 120.0;
/// The switching function starts at this fraction of the squared cutoff.
pub(super) const SWITCHING_START: f64 = 0.85;

/// The derivatives that the kernel gives for each atom: ω ∂E/∂ω and that in the scaled radius.
pub(super) const IN_OMEGA: usize = 0;
pub(super) const IN_RADIUS: usize = 1;
pub(super) const KERNEL_PARAMETERS: usize = 2;

pub(super) struct TsKernel {
    /// α ω.
    strengths: Vec<Octet>,
    omega: Vec<Octet>,
    radii: Vec<Octet>,
    /// c, which is zero without a long-range sum.
    split: f64,
}

impl TsKernel {
    pub fn new(cell: &Cell, oscillators: &Oscillators, split: f64) -> Result<Self> {
        let (list, Oscillators { alpha, omega, radii }) = (cell.neighbour_list()?, oscillators);
        Ok(Self {
            strengths: list.column(0.0, |atom| alpha[atom] * omega[atom])?,
            omega: list.column(1.0, |atom| omega[atom])?,
            radii: list.column(1.0, |atom| radii[atom])?,
            split,
        })
    }

    pub fn pair_sum(&self, cutoff: f64, is_exact: bool) -> PairSum<'_> {
        let cutoff = Cutoff::switched(cutoff, SWITCHING_START);
        PairSum { kernel: self, cutoff, is_exact, excludes_molecules: false }
    }
}

impl PairKernel for TsKernel {
    fn evaluate(&self, slot: usize, pairs: &mut [ClusterPairs], has_derivatives: bool) {
        let own = |column: &[Octet]| column[slot / CLUSTER].0[slot % CLUSTER];
        let (strength, omega, radius) =
            (-1.5 * own(&self.strengths), own(&self.omega), own(&self.radii));
        let (c, cube) = (self.split, self.split.powi(3));
        vectorize!(simd => {
            let one = f64x8::splat(simd, 1.0);
            // Separate loops keep the chains of dependent operations short.
            for pairs in &mut *pairs {
                let (squared, rate) = (pairs.squared.load(simd), one / (self.radii[pairs.cluster].load(simd) + radius));
                let inverse = one / squared;
                let y = (squared.sqrt() * rate * STEEPNESS).min(SATURATED);
                let odds = vector::normal_exp(-y + STEEPNESS);
                let damping = one / (odds + 1.0);
                // The growth is d ln f / d ln r.
                let (value, growth) = (damping * inverse * (inverse * inverse), odds * damping * y);
                pairs.value.store(value);
                pairs.slope.store(value * inverse * growth.mul_sub(0.5, 3.0));
                pairs.parameter_slopes[IN_RADIUS][0].store(-value * growth * rate);
            }
            if c > 0.0 {
                for pairs in &mut *pairs {
                    let [l3, l4, _] = smooth_parts(pairs.squared.load(simd) * c);
                    pairs.value.add(l3 * -cube);
                    pairs.slope.add(l4 * (3.0 * c * cube));
                }
            }
            for pairs in &mut *pairs {
                let other = self.omega[pairs.cluster].load(simd);
                let inverse = one / (other + omega);
                let coefficient = self.strengths[pairs.cluster].load(simd) * strength * inverse;
                let energy = coefficient * pairs.value.load(simd);
                pairs.value.store(energy);
                if has_derivatives {
                    pairs.slope.store(coefficient * pairs.slope.load(simd));
                    let in_radius = coefficient * pairs.parameter_slopes[IN_RADIUS][0].load(simd);
                    pairs.parameter_slopes[IN_RADIUS][0].store(in_radius);
                    pairs.parameter_slopes[IN_RADIUS][1].store(in_radius);
                    pairs.parameter_slopes[IN_OMEGA][0].store(energy * inverse * other);
                    pairs.parameter_slopes[IN_OMEGA][1].store(energy * inverse * omega);
                }
            }
        })
    }
}
