//! A batch of the images near a cluster, and their distances from one of its atoms.

use super::kernel::ClusterPairs;
use crate::special::DoubleDouble;
use crate::structure::{CLUSTER, ClusterImage, ExactPoint, Octet};
use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask, f64x8, mask64x8};
use std::ops::Range;

/// So many images, with their pairs and totals, stay in the first-level cache.
pub(super) const BATCH: usize = 32;
/// In [`PlacedImage::left_out`], each pair within a cluster but for one of its two orders.
pub(super) const REPEATED_PAIRS: u64 = 0xff7f_3f1f_0f07_0301;

/// The positions of the clusters.
#[derive(Clone, Copy)]
pub(super) struct Positions<'a> {
    pub high: &'a [[Octet; 3]],
    /// What rounding took from `high`, if the distances are to be correctly rounded.
    pub low: Option<&'a [[Octet; 3]]>,
    pub lattice: &'a [ExactPoint; 3],
}

#[derive(Clone, Copy, Default)]
pub(super) struct PlacedImage {
    pub cluster: usize,
    /// That of the cluster in the totals of the task.
    pub place: usize,
    /// Bit 8 i + j stands for atom i of the central cluster and atom j of this one.
    pub left_out: u64,
    pub high: [Octet; 3],
    low: [Octet; 3],
}

impl Positions<'_> {
    /// Sets the coordinates of `placed` to those of `image`.
    #[inline(always)]
    pub fn place<S: Simd>(&self, simd: S, image: ClusterImage, placed: &mut PlacedImage) {
        let ([l, m, n], [a, b, c], high) =
            (image.cells(), self.lattice, &self.high[image.cluster()]);
        placed.cluster = image.cluster();
        for j in 0..3 {
            let Some(low) = self.low else {
                placed.high[j]
                    .store(high[j].load(simd) + (l * a[j].hi + m * b[j].hi + n * c[j].hi));
                continue;
            };
            let shift = if image.is_unmoved() {
                DoubleDouble::default()
            } else {
                a[j] * l + b[j] * m + c[j] * n
            };
            let sum = DoubleDouble::sum(high[j].load(simd), f64x8::splat(simd, shift.hi));
            placed.high[j].store(sum.hi);
            placed.low[j].store(sum.lo + (low[image.cluster()][j].load(simd) + shift.lo));
        }
    }

    /// Writes the `pairs` of the atom in `slot` with those `images` that have one whose squared
    /// distance lies strictly within `range`, and returns their number.
    #[inline(always)]
    pub fn find_pairs<S: Simd>(
        &self,
        simd: S,
        slot: usize,
        images: &[PlacedImage],
        range: &Range<f64>,
        has_vectors: bool,
        pairs: &mut [ClusterPairs; BATCH],
    ) -> usize {
        let (cluster, lane) = (slot / CLUSTER, slot % CLUSTER);
        let own = |[x, y, z]: &[Octet; 3]| [x.0[lane], y.0[lane], z.0[lane]];
        let ([x, y, z], low) = (own(&self.high[cluster]), self.low.map(|low| own(&low[cluster])));
        let (outside, mut len) = (f64x8::splat(simd, range.end), 0);
        for image in images {
            let mut vector = [
                image.high[0].load(simd) - x,
                image.high[1].load(simd) - y,
                image.high[2].load(simd) - z,
            ];
            if let Some(low) = low {
                for j in 0..3 {
                    vector[j] += image.low[j].load(simd) - low[j];
                }
            }
            let squared =
                vector[0].mul_add(vector[0], vector[1].mul_add(vector[1], vector[2] * vector[2]));
            let mut is_pair = squared.simd_lt(outside) & squared.simd_gt(range.start);
            if image.left_out != 0 {
                is_pair &= mask64x8::from_bitmask(simd, !image.left_out >> (CLUSTER * lane) & 0xff);
            }
            let next = &mut pairs[len % BATCH];
            (next.cluster, next.place) = (image.cluster, image.place);
            next.squared.store(is_pair.select(squared, outside));
            if has_vectors {
                for (target, component) in next.vector.iter_mut().zip(&vector) {
                    target.store(*component);
                }
            }
            len += usize::from(is_pair.any_true());
        }
        len
    }
}
