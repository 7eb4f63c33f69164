//! The damping f(r) = 1 / (1 + e^(-6 (r/S - 1))) of a pair, whose S is the sum of two radii.

use crate::runtime::simd::portable;
use crate::special::vector::exp;
use crate::structure::largest_magnitude;
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x2};

const STEEPNESS: f64 = 6.0;

#[derive(Clone, Copy)]
pub(crate) struct Fermi<'a> {
    /// Of each atom, in the unit of the cell.
    pub radii: &'a [f64],
}

impl Fermi<'_> {
    /// S.
    pub fn range(self, a: usize, b: usize) -> f64 {
        self.radii[a] + self.radii[b]
    }

    /// The distance at which 1 - f has fallen to e^-`e_folds` for this `range`.
    pub fn reach(range: f64, e_folds: f64) -> f64 {
        range * (1.0 + e_folds / STEEPNESS)
    }

    /// The [`Self::reach`] of the largest pair.
    pub fn longest_reach(self, e_folds: f64) -> f64 {
        Self::reach(2.0 * largest_magnitude(self.radii), e_folds)
    }

    /// [`Self::complement`] of one number.
    pub fn complement_of(ratio: f64) -> [f64; 2] {
        let (complement, slope) = Self::complement(f64x2::splat(portable(), ratio));
        [complement[0], slope[0]]
    }

    /// 1 - f at r/S = `ratio`, and its derivative in ln r, which is minus that in ln S.
    #[inline(always)]
    pub fn complement<S: Simd, V: SimdFloat<S, Element = f64>>(ratio: V) -> (V, V) {
        let small = exp(ratio.mul_add(-STEEPNESS, STEEPNESS));
        let damping = (small + 1.0).recip();
        let complement = small * damping;
        (complement, complement * damping * ratio * -STEEPNESS)
    }
}
