//! The pairs ±p of lattice points around half a lattice vector that can lie within the window of an
//! argument nearby, and the passes over them.

use super::arguments::Offset;
use super::batch::ROOM;
use super::geometry::Geometry;
use super::half_lattice::HalfLattice;
use super::rim::AXES;
use crate::error::{Result, try_copy, try_filled, try_with_capacity};
use crate::ewald::Space;
use crate::lattice::dot;
use crate::runtime::simd::portable;
use crate::special::incomplete_gamma::GammaTable;
use crate::special::{DoubleDouble, vector};
use fearless_simd::{Simd, SimdBase, SimdFloat, SimdMask, f64x4};
use num_complex::Complex64;
use std::hint::select_unpredictable;
use std::sync::Arc;

const LANES: usize = 4;
/// Above this order the nearest terms get their distances in double-double arithmetic.
const SENSITIVE_ORDER: f64 = 2.5;

/// One of the sums: Σ weight·G(order, scale·distance²), where G ends at t = `e_folds`.
#[derive(Debug)]
pub(super) struct WindowedSum {
    pub table: Arc<GammaTable>,
    pub weight: f64,
    pub order: f64,
    pub scale: f64,
    pub e_folds: f64,
}

/// The Cartesian components of p for four pairs.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
struct PointPairBlock([[f64; LANES]; AXES]);

/// G, or before that t, at p - δ and at -p - δ for the pairs of a block.
pub(super) type PairValues = [f64; 2 * LANES];

#[derive(Debug)]
pub(super) struct PointPairs {
    /// Nearest first.
    blocks: Vec<PointPairBlock>,
    /// What rounding took from the first block.
    remainders: PointPairBlock,
    /// The weights of its points -p: zero if a pair is the one point p = 0.
    weights: [f64; LANES],
    /// Lists are filled up with a point this far along the first axis, which no window reaches.
    nowhere: f64,
}

impl PointPairs {
    /// For each parity, those around the point whose coordinates are half its bits. `None` if any
    /// would not fit a column of a batch.
    pub fn by_parity(
        geometry: &Geometry,
        space: Space,
        sum: &WindowedSum,
    ) -> Result<Option<Vec<Self>>> {
        let (dim, basis) = (geometry.dim(), geometry.basis(space));
        let radius = (sum.e_folds / sum.scale).sqrt();
        if basis.points_within(radius) > ROOM as f64 {
            return Ok(None);
        }
        let lengths = (0..dim).map(|i| dot(basis.vector(i), basis.vector(i)).sqrt());
        let reach = radius + 0.25 * lengths.sum::<f64>();
        let half_lattice = HalfLattice::new(basis, radius, reach)?;
        let mut counts = half_lattice.counts;
        if counts.iter().any(|&count| 2 * count > ROOM) {
            return Ok(None);
        }
        let (nowhere, mut lists) = (2.0 * reach, try_with_capacity(1 << dim)?);
        let empty = PointPairBlock([[nowhere; LANES], [0.0; LANES], [0.0; LANES]]);
        for (parity, count) in counts[..1 << dim].iter_mut().enumerate() {
            lists.push(Self {
                blocks: try_filled(empty, std::mem::take(count).div_ceil(LANES))?,
                remainders: PointPairBlock([[0.0; LANES]; AXES]),
                weights: [f64::from(parity != 0), 1.0, 1.0, 1.0],
                nowhere,
            });
        }
        let (vectors, errors) = geometry.exact_vectors(space, dim);
        for point in half_lattice.points() {
            let (list, count) =
                (&mut lists[usize::from(point.parity)], &mut counts[usize::from(point.parity)]);
            let (block, lane) = (&mut list.blocks[*count / LANES].0, *count % LANES);
            [block[0][lane], block[1][lane], block[2][lane]] = point.p;
            for j in 0..if *count < LANES { dim } else { 0 } {
                let mut sum = DoubleDouble::default();
                for (i, &w) in point.coordinates[..dim].iter().enumerate() {
                    // The high part has 26 bits, so that its product is exact.
                    let (entry, half) = (vectors[i * dim + j], 0.5 * f64::from(w));
                    let high = f64::from_bits(entry.to_bits() & (u64::MAX << 27));
                    sum = sum.plus(half * high);
                    sum.lo += half * (entry - high + errors[i * dim + j]);
                }
                let exact = DoubleDouble::sum(sum.hi, sum.lo);
                (block[j][lane], list.remainders.0[j][lane]) = (exact.hi, exact.lo);
            }
            *count += 1;
        }
        Ok(Some(lists))
    }

    /// The values for δ = 0 of the pairs around the origin, where G(0) = -1/order.
    pub fn constants(&self, sum: &WindowedSum) -> Result<Vec<PairValues>> {
        let mut others = Self { blocks: try_copy(&self.blocks)?, ..*self };
        others.blocks[0].0[0][0] = self.nowhere;
        let mut values = try_filled([0.0; 2 * LANES], self.blocks.len())?;
        let zero = f64x4::splat(portable(), 0.0);
        let placed = others.place(sum, DoubleDouble { hi: zero, lo: zero }, &mut values);
        placed.look_up(sum, &mut values);
        values[0][0] = -1.0 / sum.order;
        values.truncate(placed.len);
        Ok(values)
    }

    /// Sets `values` to t for δ = `rest`.
    #[inline(always)]
    pub fn place<S: Simd>(
        &self,
        sum: &WindowedSum,
        rest: DoubleDouble<f64x4<S>>,
        values: &mut [PairValues],
    ) -> Placed<S> {
        let (simd, scale, e_folds) = (rest.hi.simd, sum.scale, sum.e_folds);
        let zero = f64x4::splat(simd, 0.0);
        let mut len = 1;
        for (index, (block, values)) in self.blocks.iter().zip(&mut *values).enumerate() {
            let ([x, y, z], mut least) = (block.load(simd), zero + e_folds);
            for (values, sign) in values.chunks_exact_mut(LANES).zip([-1.0, 1.0]) {
                let [x, y, z] =
                    [x + sign * rest.hi[0], y + sign * rest.hi[1], z + sign * rest.hi[2]];
                let t = (x.mul_add(x, y.mul_add(y, z * z)) * scale).min(e_folds);
                t.store_slice(values);
                least = least.min(t);
            }
            len = select_unpredictable(least.simd_lt(e_folds).any_true(), index + 1, len);
        }
        let mut factors = [zero + 1.0, f64x4::load_array(simd, self.weights)];
        if sum.order > SENSITIVE_ORDER {
            let (p, remainders) = (self.blocks[0].load(simd), self.remainders.load(simd));
            for (half, sign) in [-1.0, 1.0].into_iter().enumerate() {
                let mut squared = DoubleDouble { hi: zero, lo: zero };
                for j in 0..AXES {
                    let mut component =
                        DoubleDouble::sum(p[j], f64x4::splat(simd, sign * rest.hi[j]));
                    component.lo += remainders[j] + sign * rest.lo[j];
                    squared = squared.plus_square(component);
                }
                let t = squared * f64x4::splat(simd, scale);
                t.hi.min(e_folds).store_slice(&mut values[0][half * LANES..][..LANES]);
                // The nearest terms fall like t^-order.
                factors[half] *= (t.lo / t.hi).mul_add(-sum.order, 1.0);
            }
        }
        Placed { len, factors }
    }

    /// Σ G·e^(±2πi p·rest) for the rest of the `other` argument, and Σ |G|; small terms first.
    #[inline(always)]
    pub fn sum<S: Simd>(&self, simd: S, values: &[PairValues], other: &Offset) -> (Complex64, f64) {
        let [mut re, mut im, mut size] = [f64x4::splat(simd, 0.0); 3];
        let wave = [other.rest[0], other.rest[1], other.rest[2]];
        for (block, values) in self.blocks.iter().zip(values).rev() {
            let plus = f64x4::from_slice(simd, &values[..LANES]);
            let minus = f64x4::from_slice(simd, &values[LANES..]);
            size += (plus + minus).abs();
            if other.on_lattice {
                re += plus + minus;
                continue;
            }
            let [x, y, z] = block.load(simd);
            let phase_over_2pi = x.mul_add(wave[0], y.mul_add(wave[1], z * wave[2]));
            let (cos, sin) = vector::cos_sin_2pi(phase_over_2pi);
            (re, im) = ((plus + minus).mul_add(cos, re), (plus - minus).mul_add(sin, im));
        }
        (Complex64::new(re.reduce_sum(), im.reduce_sum()), size.reduce_sum())
    }
}

/// The blocks up to the last one within the window, and the factors for the values of the first.
pub(super) struct Placed<S: Simd> {
    len: usize,
    factors: [f64x4<S>; 2],
}

impl<S: Simd> Placed<S> {
    /// Replaces t by G.
    #[inline(always)]
    pub fn look_up<'a>(&self, sum: &WindowedSum, values: &'a mut [PairValues]) -> &'a [PairValues] {
        let (simd, values) = (self.factors[0].simd, &mut values[..self.len]);
        let vectors = values.as_flattened_mut().as_chunks_mut().0;
        sum.table.evaluate_inline(simd, 0, vectors);
        for (vector, factors) in vectors.iter_mut().zip(self.factors) {
            *vector = (f64x4::load_array_ref(simd, vector) * factors).to_array();
        }
        values
    }
}

impl PointPairBlock {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> [f64x4<S>; AXES] {
        let [x, y, z] = &self.0;
        [
            f64x4::load_array_ref(simd, x),
            f64x4::load_array_ref(simd, y),
            f64x4::load_array_ref(simd, z),
        ]
    }
}
