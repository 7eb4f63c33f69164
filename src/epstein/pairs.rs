//! The pairs ±p of lattice points around half a lattice vector that can lie within the window of an
//! argument nearby, and the passes over them.

use super::arguments::Offset;
use super::batch::ROOM;
use super::geometry::Geometry;
use super::rim::AXES;
use crate::error::{Result, try_collect, try_copy, try_filled, try_push};
use crate::ewald::Space;
use crate::lattice::{Vector, add_multiple, dot};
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

/// One of the sums: Σ weight·G(order, scale·distance²), where G ends at t = `depth`.
#[derive(Debug)]
pub(super) struct WindowedSum {
    pub table: Arc<GammaTable>,
    pub weight: f64,
    pub order: f64,
    pub scale: f64,
    pub depth: f64,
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
    /// Those around the point whose coordinates are half the bits of `parity`, for any δ with
    /// coordinates up to 1/4. `None` if they would not fit a column of a batch.
    pub fn new(
        geometry: &Geometry,
        space: Space,
        sum: &WindowedSum,
        parity: u8,
    ) -> Result<Option<Self>> {
        let (dim, basis) = (geometry.dim(), geometry.basis(space));
        let radius = (sum.depth / sum.scale).sqrt();
        if basis.points_within(radius) > ROOM as f64 {
            return Ok(None);
        }
        let halves: [f64; AXES] = std::array::from_fn(|i| 0.5 * f64::from(parity >> i & 1));
        let (mut centre, mut reach) = (Vector::default(), radius);
        for (i, &half) in halves.iter().enumerate().take(dim) {
            add_multiple(&mut centre, half, basis.vector(i));
            reach += 0.25 * dot(basis.vector(i), basis.vector(i)).sqrt();
        }
        let (mut pairs, mut outcome) = (Vec::new(), Ok(()));
        basis.for_each_in_ball(&centre[..dim], reach, |m, squared| {
            let n: [f64; AXES] =
                std::array::from_fn(|i| m.get(i).map_or(0.0, |&m| m as f64 - halves[i]));
            if n < [0.0; AXES] || outcome.is_err() {
                return;
            }
            let mut p = [0.0; AXES];
            (0..dim).for_each(|i| add_multiple(&mut p, n[i], basis.vector(i)));
            // No δ reaches further towards p than Σ |p·b_i| / 4|p|.
            let nearer: f64 = (0..dim).map(|i| 0.25 * dot(&p, basis.vector(i)).abs()).sum();
            if squared - nearer <= radius * squared.sqrt() {
                outcome = try_push(&mut pairs, (squared, n, p));
            }
        });
        outcome?;
        if 2 * pairs.len() > ROOM {
            return Ok(None);
        }
        pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (vectors, errors) = geometry.exact_vectors(space, dim);
        let mut remainders = [[0.0; AXES]; LANES];
        for ((_, n, p), remainders) in pairs.iter_mut().zip(&mut remainders) {
            for j in 0..dim {
                let entry =
                    |i: usize| DoubleDouble { hi: vectors[i * dim + j], lo: errors[i * dim + j] };
                let sum = (0..dim).fold(DoubleDouble::default(), |sum, i| sum + entry(i) * n[i]);
                (p[j], remainders[j]) = (sum.hi, sum.lo);
            }
        }
        let nowhere = 2.0 * reach;
        let block = |pairs: &[(f64, _, [f64; AXES])]| {
            PointPairBlock::new(|lane| pairs.get(lane).map_or([nowhere, 0.0, 0.0], |pair| pair.2))
        };
        Ok(Some(Self {
            blocks: try_collect(pairs.chunks(LANES).map(block))?,
            remainders: PointPairBlock::new(|lane| remainders[lane]),
            weights: [f64::from(parity != 0), 1.0, 1.0, 1.0],
            nowhere,
        }))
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
        let (simd, scale, depth) = (rest.hi.simd, sum.scale, sum.depth);
        let zero = f64x4::splat(simd, 0.0);
        let mut len = 1;
        for (index, (block, values)) in self.blocks.iter().zip(&mut *values).enumerate() {
            let ([x, y, z], mut least) = (block.load(simd), zero + depth);
            for (values, sign) in values.chunks_exact_mut(LANES).zip([-1.0, 1.0]) {
                let [x, y, z] =
                    [x + sign * rest.hi[0], y + sign * rest.hi[1], z + sign * rest.hi[2]];
                let t = (x.mul_add(x, y.mul_add(y, z * z)) * scale).min(depth);
                t.store_slice(values);
                least = least.min(t);
            }
            len = select_unpredictable(least.simd_lt(depth).any_true(), index + 1, len);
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
                t.hi.min(depth).store_slice(&mut values[0][half * LANES..][..LANES]);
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
    fn new(pair: impl Fn(usize) -> [f64; AXES]) -> Self {
        Self(std::array::from_fn(|j| std::array::from_fn(|lane| pair(lane)[j])))
    }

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
