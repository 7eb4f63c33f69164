//! The atoms around a point as runs of consecutive slots, where a slot is a place in
//! [`Cell::atoms_by_place`]. A search reads whole vectors of columns in that order, and masks the
//! atoms beyond its radius itself.

use super::bins::SlotRun;
use super::cell::Cell;
use super::point::{ExactPoint, Point};
use crate::error::{Result, try_push};
use fearless_simd::{Simd, SimdBase, SimdMask, f64x8, mask64x8};
use std::ops::Range;

type CoordinateColumns<'a> = [&'a [[f64; 8]]; 3];

/// The atoms in `slots` lie at their positions less `centre` from the point of the search.
#[derive(Clone)]
pub(super) struct ImageRun {
    pub slots: Range<usize>,
    vectors: usize,
    centre: Point,
    /// What rounding took from `centre`.
    rest: Point,
}

/// A buffer for one search after another.
#[derive(Clone, Default)]
pub(super) struct ImageRuns(Vec<ImageRun>);

impl ImageRuns {
    /// Runs that hold all images within `radius` of `centre`. The searches for `half_of` each atom
    /// give each pair once, and no atom with itself.
    pub(super) fn around(
        &mut self,
        cell: &Cell,
        centre: &ExactPoint,
        radius: f64,
        half_of: Option<usize>,
    ) -> Result<&[ImageRun]> {
        let first_at_home = half_of.map_or(0, |atom| cell.bins.slots[atom] as usize + 1);
        let mut outcome = Ok(());
        self.0.clear();
        cell.bins.for_each_run(&cell.span, centre, radius, half_of.is_some(), |run| {
            let SlotRun { mut slots, centre, is_home } = run;
            slots.start = if is_home { slots.start.max(first_at_home) } else { slots.start };
            let [x, y, z] = centre;
            let vectors = slots.len().div_ceil(8);
            let run =
                ImageRun { slots, vectors, centre: [x.hi, y.hi, z.hi], rest: [x.lo, y.lo, z.lo] };
            if !run.slots.is_empty()
                && let Err(failure) = try_push(&mut self.0, run)
            {
                outcome = Err(failure);
            }
        });
        outcome.map(|()| self.0.as_slice())
    }
}

impl ImageRun {
    /// Its part of a padded `column` by slot, in whole vectors.
    #[inline(always)]
    pub fn of<'a, T>(&self, column: &'a [T]) -> &'a [[T; 8]] {
        &column[self.slots.start..].as_chunks().0[..self.vectors]
    }

    #[inline(always)]
    fn positions<'a>(&self, cell: &'a Cell) -> CoordinateColumns<'a> {
        let [x, y, z] = &cell.bins.high;
        [self.of(x), self.of(y), self.of(z)]
    }

    /// The vectors to the atoms at `index`, correctly rounded.
    #[inline(always)]
    pub(super) fn exact_vectors<S: Simd>(
        &self,
        simd: S,
        cell: &Cell,
        index: usize,
    ) -> [f64x8<S>; 3] {
        let [x, y, z] = &cell.bins.low;
        let low = less(simd, [self.of(x), self.of(y), self.of(z)], index, &self.rest);
        let high = less(simd, self.positions(cell), index, &self.centre);
        [high[0] + low[0], high[1] + low[1], high[2] + low[2]]
    }

    /// Which lanes at `index` are slots of the run.
    #[inline(always)]
    pub fn holds<S: Simd>(&self, simd: S, index: usize) -> mask64x8<S> {
        mask64x8::from_bitmask(simd, (1 << (self.slots.len() - 8 * index).min(8)) - 1)
    }
}

#[inline(always)]
fn less<S: Simd>(
    simd: S,
    [x, y, z]: CoordinateColumns,
    index: usize,
    point: &Point,
) -> [f64x8<S>; 3] {
    [
        f64x8::load_array_ref(simd, &x[index]) - point[0],
        f64x8::load_array_ref(simd, &y[index]) - point[1],
        f64x8::load_array_ref(simd, &z[index]) - point[2],
    ]
}
