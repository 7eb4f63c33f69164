//! The fastest way through the two sums, for a plan with windows in up to three dimensions.
//!
//! An argument is half a lattice vector, w/2, plus a rest δ whose coordinates are at most 1/4.
//! Seen from w/2 the lattice consists of `pairs` ±p, which depend only on the parities of w. So the
//! plan holds one list for each parity, no ball is searched, and a pair needs only one phase.

use super::arguments::{Arguments, Offset};
use super::batch::TermBatch;
use super::geometry::Geometry;
use super::pairs::{PairValues, Placed, PointPairs, WindowedSum};
use super::rim::AXES;
use super::sum::Sum;
use crate::error::Result;
use crate::ewald::Space;
use crate::lattice::dot;
use crate::runtime::simd::vectorize;
use crate::special::DoubleDouble;
use crate::special::vector::{self, ROUNDER};
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x4};
use num_complex::Complex64;

/// The lists of one sum.
#[derive(Debug)]
struct Lists {
    sum: WindowedSum,
    /// Half of each basis vector, and what rounding took from it.
    halves: [[[f64; 4]; 2]; AXES],
    by_parity: Vec<PointPairs>,
    /// The values for an argument on the lattice, as far as they are not zero.
    constants: Vec<PairValues>,
}

#[derive(Debug)]
pub(super) struct Stencil {
    lists: [Lists; 2],
    /// The number of each basis vector's dual; past the dimension, that of an entry that is zero.
    duals: [u8; AXES],
}

impl Stencil {
    /// `None` in higher dimensions, or if a list would not fit a batch.
    pub fn new(geometry: &Geometry, sums: [WindowedSum; 2]) -> Result<Option<Self>> {
        let (dim, [direct, waves]) = (geometry.dim(), sums);
        if dim > AXES {
            return Ok(None);
        }
        let duals = std::array::from_fn(|i| if i < dim { dim - 1 - i } else { AXES } as u8);
        let direct = Lists::new(geometry, Space::Direct, direct)?;
        let waves = Lists::new(geometry, Space::Reciprocal, waves)?;
        Ok(direct.zip(waves).map(|lists| Self { lists: lists.into(), duals }))
    }

    /// The value in the lattice's unit, for arguments that the tables serve.
    #[inline]
    pub fn sum(&self, arguments: &Arguments, batch: &mut TermBatch) -> Sum {
        // Each step is taken for both sums before the next, since alone it would wait for the last.
        vectorize!(simd => {
            let [direct, waves] = &mut batch.columns;
            let (direct, waves) = (direct.as_chunks_mut().0, waves.as_chunks_mut().0);
            let (x, k) = (arguments.offset(Space::Direct), arguments.offset(Space::Reciprocal));
            // The direct sum has the phases -k·z, and the reciprocal one x·q. So the steps of the
            // phases in one are the coordinates of the other's argument.
            let first = self.lists[0].place(simd, x, self.coordinates(k, 1.0), direct);
            let second = self.lists[1].place(simd, k, self.coordinates(x, -1.0), waves);
            let phase_over_2pi = [first.phase_over_2pi, second.phase_over_2pi - dot(&x.rest[..AXES], &k.rest), 0.0, 0.0];
            let (cos, sin) =
                vector::cos_sin_2pi(f64x4::load_array(simd, phase_over_2pi) - arguments.cell_phase);
            let direct = self.lists[0].look_up(&first, direct);
            let waves = self.lists[1].look_up(&second, waves);
            let (direct, direct_size) = first.pairs.sum(simd, direct, k);
            let (waves, waves_size) = second.pairs.sum(simd, waves, x);
            let weights = [self.lists[0].sum.weight, self.lists[1].sum.weight];
            let value = direct.conj() * weights[0] * Complex64::new(cos[0], sin[0])
                + waves * weights[1] * Complex64::new(cos[1], sin[1]);
            Sum::new(value, direct_size * weights[0] + waves_size * weights[1])
        })
    }

    #[inline(always)]
    fn coordinates(&self, other: &Offset, sign: f64) -> [f64; AXES] {
        let coordinate = |i: usize| sign * other.form[usize::from(self.duals[i]) % 4];
        [coordinate(0), coordinate(1), coordinate(2)]
    }
}

/// An argument's list, and the phase of its w/2.
struct Located<'a, S: Simd> {
    pairs: &'a PointPairs,
    phase_over_2pi: f64,
    /// `None` for an argument on the lattice.
    placed: Option<Placed<S>>,
}

impl Lists {
    fn new(geometry: &Geometry, space: Space, sum: WindowedSum) -> Result<Option<Self>> {
        let (dim, mut halves) = (geometry.dim(), [[[0.0; 4]; 2]; AXES]);
        let (vectors, remainders) = geometry.exact_vectors(space, dim);
        for (index, (entry, remainder)) in vectors.iter().zip(remainders).enumerate() {
            let [hi, lo] = &mut halves[index / dim];
            (hi[index % dim], lo[index % dim]) = (0.5 * entry, 0.5 * remainder);
        }
        let Some(by_parity) = PointPairs::by_parity(geometry, space, &sum)? else {
            return Ok(None);
        };
        let constants = by_parity[0].constants(&sum)?;
        Ok(Some(Self { sum, halves, by_parity, constants }))
    }

    /// Sets `values` to t for the argument with these `coordinates`.
    #[inline(always)]
    fn place<S: Simd>(
        &self,
        simd: S,
        offset: &Offset,
        coordinates: [f64; AXES],
        values: &mut [PairValues],
    ) -> Located<'_, S> {
        if offset.on_lattice {
            return Located { pairs: &self.by_parity[0], phase_over_2pi: 0.0, placed: None };
        }
        let mut hi = f64x4::from_slice(simd, &offset.rest[..4]);
        let mut lo = f64x4::from_slice(simd, &offset.rest_error[..4]);
        let (mut parity, mut phase_over_2pi) = (0, 0.0);
        for (i, [half, remainder]) in self.halves.iter().enumerate() {
            let rounded = 2.0 * coordinates[i] + ROUNDER;
            let minus_w = ROUNDER - rounded;
            parity |= (rounded.to_bits() as usize & 1) << i;
            phase_over_2pi += minus_w * offset.form[i];
            // The products are exact for a reduced basis, where no entry of w exceeds 2.
            let sum = DoubleDouble::sum(hi, f64x4::load_array_ref(simd, half) * minus_w);
            (hi, lo) =
                (sum.hi, f64x4::load_array_ref(simd, remainder).mul_add(minus_w, lo) + sum.lo);
        }
        let pairs = &self.by_parity[parity];
        let placed = pairs.place(&self.sum, DoubleDouble { hi, lo }, values);
        Located { pairs, phase_over_2pi: -0.5 * phase_over_2pi, placed: Some(placed) }
    }

    /// G in place of t.
    #[inline(always)]
    fn look_up<'a, S: Simd>(
        &'a self,
        located: &Located<S>,
        values: &'a mut [PairValues],
    ) -> &'a [PairValues] {
        match &located.placed {
            Some(placed) => placed.look_up(&self.sum, values),
            None => &self.constants,
        }
    }
}
