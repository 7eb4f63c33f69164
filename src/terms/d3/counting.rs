//! The counting function f(r) = 1 / (1 + e^(16 - y)) with y = 16 R / r, where R is the sum of the two
//! counting radii. Its slope is df/d(r²) = -f (1 - f) y / 2r².
//!
//! Its *tail* beyond a radius r_t is f itself, continued inwards by the tangent in r². The tail is
//! smooth, and f less the tail ends at r_t with a continuous slope.

use super::elements::Species;
use crate::error::Result;
use crate::pairs::{ClusterPairs, PairKernel};
use crate::runtime::simd::vectorize;
use crate::special::vector;
use crate::structure::{CLUSTER, Cell, NeighbourList, Octet};
use fearless_simd::{Select, SimdBase, SimdFloat, SimdMask, f64x8};

pub(super) const STEEPNESS: f64 = 16.0;
/// Up to this y, which is nine pairs in ten, f is e - e² + e³ with e = e^(y - 16).
const FAR: f64 = 6.0;
/// The Taylor series of e^((y - 16) / 8) in y - 3. Its eighth power is within 6e-15 of e up to `FAR`.
const EIGHTH_ROOT: [f64; 10] = {
    // e^(-13/8)
    let (mut terms, mut k) = ([0.196_911_675_204_194_06; 10], 1);
    while k < terms.len() {
        terms[k] = terms[k - 1] / (8 * k) as f64;
        k += 1;
    }
    terms
};
/// Beyond this y, f is 1 to all digits.
const SATURATED: f64 = 200.0;
/// Stands for 16 R of an atom that does not count, and makes that of each of its pairs negative.
const UNCOUNTED: f64 = -1e30;

/// f, or f less its tail, and with `factors` that times the sum of those of the two atoms.
pub(super) struct D3Counting {
    /// 16 R of each atom, in the unit of the cell.
    radii: Vec<Octet>,
    /// r_t, and the factor e^(16 R / r_t - 8) of each atom in e.
    tail: Option<(f64, Vec<Octet>)>,
    pub factors: Option<Vec<Octet>>,
}

/// The tail at the distance `r`, for the sum `radius` of two counting radii.
pub(super) fn tail(radius: f64, tail_radius: f64, r: f64) -> f64 {
    let y = STEEPNESS * radius / r.max(tail_radius);
    let f = 1.0 / (1.0 + (STEEPNESS - y).exp());
    f + f * (1.0 - f) * 0.5 * y * (1.0 - (r / tail_radius).powi(2)).max(0.0)
}

impl D3Counting {
    pub fn new(
        cell: &Cell,
        list: &NeighbourList,
        species: &Species,
        tail_radius: Option<f64>,
    ) -> Result<Self> {
        let radii = species.elements.iter().map(|element| {
            element.map_or(UNCOUNTED, |e| STEEPNESS * cell.length(e.counting_radius()))
        });
        let column = |of_kind: Vec<f64>, padding: f64| {
            list.column(padding, |atom| of_kind[species.kinds.of(atom)])
        };
        let tail = tail_radius.map(|end| {
            let factors = radii.clone().map(|radius| (radius / end - 0.5 * STEEPNESS).exp());
            column(factors.collect(), 0.0).map(|factors| (end, factors))
        });
        // Any positive radius serves the padding, which is beyond the cutoff.
        Ok(Self {
            radii: column(radii.collect(), f64::MIN_POSITIVE.sqrt())?,
            tail: tail.transpose()?,
            factors: None,
        })
    }
}

impl PairKernel for D3Counting {
    fn is_active(&self, slot: usize) -> bool {
        self.radii[slot / CLUSTER].0[slot % CLUSTER] > 0.0
    }

    fn evaluate(&self, slot: usize, pairs: &mut [ClusterPairs], _: bool) {
        let own = |column: &[Octet]| column[slot / CLUSTER].0[slot % CLUSTER];
        let (own_radius, own_factor) = (own(&self.radii), self.factors.as_deref().map_or(0.0, own));
        vectorize!(simd => {
            let (zero, one) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 1.0));
            // Separate loops keep the chains of dependent operations short.
            for pairs in &mut *pairs {
                pairs.slope.store(vector::inverse_root(pairs.squared.load(simd)));
            }
            for pairs in &mut *pairs {
                let (inverse, radius) = (pairs.slope.load(simd), self.radii[pairs.cluster].load(simd) + own_radius);
                let y = radius * inverse;
                let (count, spread) = if y.simd_gt(FAR).any_true() {
                    let odds = vector::normal_exp(-y.max(0.0).min(SATURATED) + STEEPNESS);
                    let count = one / (odds + 1.0);
                    (count, y.simd_lt(SATURATED).select(odds * count * count, zero))
                } else {
                    let root = vector::polynomial(&EIGHTH_ROOT, y.max(0.0) - 3.0);
                    let fourth = (root * root) * (root * root);
                    let e = fourth * fourth;
                    let count = (e * e).mul_add(e - 1.0, e);
                    (count, count.mul_add(-count, count))
                };
                let counts = radius.simd_gt(0.0);
                pairs.value.store(counts.select(count, zero));
                if self.factors.is_some() {
                    pairs.slope.store(counts.select(spread * y * (inverse * -0.5) * inverse, zero));
                }
            }
            if let Some((end, factors)) = &self.tail {
                let (own, rate) = (own(factors), 0.5 / (end * end * end));
                for pairs in &mut *pairs {
                    let e = factors[pairs.cluster].load(simd) * own;
                    let count = (e * e).mul_add(e - 1.0, e);
                    let descent = count.mul_add(-count, count) * (self.radii[pairs.cluster].load(simd) + own_radius) * rate;
                    pairs.value.add(descent.mul_sub(pairs.squared.load(simd) - end * end, count));
                    pairs.slope.add(descent);
                }
            }
            if let Some(factors) = &self.factors {
                for pairs in &mut *pairs {
                    pairs.slope.store(pairs.slope.load(simd) * (factors[pairs.cluster].load(simd) + own_factor));
                }
            }
        })
    }
}
