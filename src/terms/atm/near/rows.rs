//! The order of the neighbours of one corner: first the near rows, and then, from a new block on, the
//! outer rows that only the damping reaches.
//!
//! Each of the two is sorted into thin shells of its key r²/σ. The longest side is at least as long
//! as the later row, so the scaled product is at least r/σ of the first row times the key of the
//! later one, over σ of the corner. The damped triangles of a fan are thus the first of both parts.

use super::block::{LANES, TILT_MARGIN};
use super::region::RegionTriangles;
use crate::error::{Result, try_resize};
use crate::structure::{Kinds, Neighbours};
use std::ops::Range;

/// A shell holds the keys that agree in their exponent and the next four bits.
const SHELL_SHIFT: u32 = 48;
/// The innermost shell takes all keys below 1/1000 of the largest.
const SHELLS: usize = 160;
/// The place of a neighbour that is in no triangle.
const DROPPED: u16 = u16::MAX;

#[derive(Default)]
pub(super) struct CornerRows {
    pub neighbours: Neighbours,
    /// The neighbour of each row, or else the first of the padding; in whole blocks.
    pub sources: Vec<u32>,
    pub near: usize,
    pub outer: Range<usize>,
    /// The cutoff of the damping times σ of the corner.
    pub product: f64,
    /// The shell of each neighbour, and the row at which each shell ends.
    places: Vec<u16>,
    ends: Vec<u32>,
    /// The leading bits of the keys in the outermost shell.
    top: u64,
}

impl CornerRows {
    /// For the corner `a`. No neighbour that counts has an r/σ below `nearest`.
    pub fn find(
        &mut self,
        triangles: &RegionTriangles,
        a: usize,
        near_radius: f64,
        nearest: f64,
    ) -> Result<()> {
        let RegionTriangles { cell, couplings, region } = triangles;
        let ranges = couplings.damping.as_ref().map_or(&[][..], |damping| &damping.ranges);
        self.product = region.product * ranges.get(couplings.kinds().of(a)).unwrap_or(&1.0);
        let largest_key =
            if region.has_damping_cutoff() { self.product * TILT_MARGIN / nearest } else { 0.0 };
        match region.goes_by_order() {
            true => self.neighbours.find_half(cell, a, near_radius)?,
            false => self.neighbours.find(cell, a, largest_key.sqrt().max(near_radius))?,
        }
        self.places.clear();
        try_resize(&mut self.places, self.neighbours.len(), 0)?;
        self.ends.clear();
        if region.has_damping_cutoff() {
            self.count_shells(couplings.kinds(), ranges, near_radius, largest_key);
        } else {
            self.ends.extend([self.neighbours.len() as u32, 0]);
        }
        self.sort()
    }

    #[inline(always)]
    fn shell(&self, key: f64) -> usize {
        let inwards = self.top.saturating_sub(key.to_bits() >> SHELL_SHIFT);
        (self.ends.len() / 2 - 1).saturating_sub(inwards as usize)
    }

    /// Sets `places`, and counts the rows of each shell in `ends`.
    fn count_shells(&mut self, kinds: &Kinds, ranges: &[f64], near_radius: f64, largest_key: f64) {
        // Near rows beyond the largest key get a shell of their own.
        self.top = (largest_key.to_bits() >> SHELL_SHIFT) + 1;
        self.ends.resize(2 * SHELLS, 0);
        for index in 0..self.neighbours.len() {
            let (squared, b) =
                (self.neighbours.squared[index], self.neighbours.atoms[index] as usize);
            let (key, is_outer) =
                (squared / ranges[kinds.of(b)], squared >= near_radius * near_radius);
            let place = self.shell(key) + usize::from(is_outer) * SHELLS;
            let is_kept = !is_outer | (key <= largest_key);
            self.ends[place] += u32::from(is_kept);
            self.places[index] = if is_kept { place as u16 } else { DROPPED };
        }
    }

    /// A counting sort.
    fn sort(&mut self) -> Result<()> {
        let shells = self.ends.len() / 2;
        let (near, outer) = self.ends.split_at_mut(shells);
        let to_starts = |ends: &mut [u32], first: usize| {
            ends.iter_mut().fold(first as u32, |start, end| start + std::mem::replace(end, start))
        };
        self.near = to_starts(near, 0) as usize;
        let start = self.near.next_multiple_of(LANES);
        self.outer = start..to_starts(outer, start) as usize;
        self.sources.clear();
        try_resize(
            &mut self.sources,
            self.outer.end.next_multiple_of(LANES),
            self.neighbours.len() as u32,
        )?;
        for (source, &place) in (0..).zip(&self.places) {
            if let Some(end) = self.ends.get_mut(usize::from(place)) {
                self.sources[*end as usize] = source;
                *end += 1;
            }
        }
        Ok(())
    }

    /// Where the damped triangles end in both parts, for a first row at this r/σ.
    pub fn damped_ends(&self, scaled_distance: f64) -> [u32; 2] {
        if self.product == 0.0 {
            return [0; 2];
        }
        let shell = self.shell(self.product * TILT_MARGIN / scaled_distance);
        [self.ends[shell], self.ends[shell + self.ends.len() / 2]]
    }

    /// The outer rows that can start a damped triangle, as r/σ is at least the root of the key.
    pub fn first_rows(&self) -> Range<usize> {
        self.outer.start..(self.damped_ends(self.product.cbrt())[1] as usize).max(self.outer.start)
    }
}
