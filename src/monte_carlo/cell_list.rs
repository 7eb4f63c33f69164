//! A cell list that takes insertions and removals.
//!
//! The brick of the lattice is cut into columns along its first axis. Each column holds its atoms in
//! the order of short bins, with their images along that axis as far as a search can reach. So a
//! search reads one run of slots from each column. It may read past the end of a run, since those
//! slots are too far away, or empty and farther still.

use super::frame::{TriangularLattice, shifted};
use super::neighbours::SiteNeighbours;
use super::sites::Step;
use crate::error::{Result, try_filled, try_resize};
use crate::runtime::simd::vectorize;
use crate::special::precision::Real;
use crate::structure::Point;
use fearless_simd::{
    Select, Simd, SimdBase, SimdCombine, SimdFloat, SimdInt, SimdMask, SimdWiden, f32x8, f32x16,
    i32x8, u32x8,
};

const LANES: usize = 8;
const LANE_NUMBERS: [f32; LANES] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
/// The bins along a column are this long, in units of the cutoff.
const BIN_LENGTH: f64 = 0.125;
/// Columns are as wide as the cutoff if that holds this many atoms, and so have runs of a few vectors.
const NEIGHBOURS_PER_WIDTH: f64 = 56.0;
/// There are at most this many bins, and so many more for each atom.
const MOST_BINS: [f64; 2] = [4096.0, 16.0];
/// Covers the rounding of a distance, in single precision too.
const WIDENING: f64 = 1.0001;

/// The size of a cell list, in units of the cutoff.
pub(super) struct Extent {
    /// The largest radius of a search.
    pub reach: f64,
    /// The sides along the open axes. Atoms beyond them go to the last bins.
    pub sides: Point,
    pub atoms: usize,
    /// Within the cutoff.
    pub neighbours: f64,
}

#[derive(Clone)]
pub(super) struct CellList<T> {
    lattice: TriangularLattice,
    corner: Point,
    widths: Point,
    per_width: Point,
    counts: [usize; 3],
    /// The images along the first axis go up to this multiple.
    images: i32,
    /// The slots of each column, of which the last vector is always empty.
    capacity: usize,
    /// For each column, the first slot of each bin and the end of the last.
    starts: Vec<u32>,
    coordinates: [Vec<T>; 3],
    numbers: Vec<u32>,
    scratch: SearchLists<T>,
}

/// The lists of the last search.
#[derive(Clone, Default)]
struct SearchLists<T> {
    /// The image of the centre beside each run, eight to an entry.
    centres: [Vec<[T; LANES]>; 3],
    runs: Vec<BinRuns>,
    /// For each vector of slots to read, the first slot and the place of its centre.
    slots: Vec<u32>,
    centre_of: Vec<u32>,
}

/// Up to eight runs, by the places of their ends among the starts.
#[derive(Clone, Copy, Default)]
struct BinRuns {
    ends: [[u32; LANES]; 2],
    count: usize,
}

/// Where an image of an atom is stored.
#[derive(Clone, Copy, PartialEq)]
struct BinIndex {
    column: usize,
    along: usize,
}

impl<T: Real> CellList<T> {
    #[inline(never)]
    pub fn new(lattice: &TriangularLattice, extent: &Extent) -> Result<Self> {
        let mut sides =
            [0, 1, 2].map(|j| if j < lattice.periods { lattice.side(j) } else { extent.sides[j] });
        let mut images = 0;
        if lattice.periods > 0 {
            images = (WIDENING * extent.reach / sides[0]) as i32 + 1;
            sides[0] += 2.0 * WIDENING * extent.reach;
        }
        let width = (NEIGHBOURS_PER_WIDTH / extent.neighbours).sqrt().clamp(0.2, 1.0);
        let mut wanted = [BIN_LENGTH, width, width];
        let counts = loop {
            let counts = [0, 1, 2].map(|j| (sides[j] / wanted[j]).round().max(1.0));
            if counts.iter().product::<f64>() <= MOST_BINS[0] + MOST_BINS[1] * extent.atoms as f64 {
                break counts.map(|count| count as usize);
            }
            wanted = wanted.map(|width| 1.25 * width);
        };
        let widths = [0, 1, 2].map(|j| match j < lattice.periods {
            true => sides[j] / counts[j] as f64,
            false => (sides[j] / counts[j] as f64).max(BIN_LENGTH),
        });
        let mut list = Self {
            lattice: lattice.clone(),
            corner: [0, 1, 2].map(|j| -0.5 * widths[j] * counts[j] as f64),
            widths,
            per_width: widths.map(f64::recip),
            counts,
            images,
            capacity: 0,
            starts: try_filled(0, (counts[0] + 1) * counts[1] * counts[2])?,
            coordinates: Default::default(),
            numbers: Vec::new(),
            scratch: SearchLists::default(),
        };
        list.grow().map(|()| list)
    }

    /// Gives each column more slots.
    #[cold]
    fn grow(&mut self) -> Result<()> {
        let (former, capacity) = (self.capacity, self.capacity * 3 / 2 + 2 * LANES);
        let columns = self.counts[1] * self.counts[2];
        fn spread<V: Copy>(old: &[V], empty: V, sizes: [usize; 3]) -> Result<Vec<V>> {
            let [former, capacity, columns] = sizes;
            let mut new = try_filled(empty, capacity * columns)?;
            for (new, old) in new.chunks_mut(capacity).zip(old.chunks(former.max(1))) {
                new[..former].copy_from_slice(old);
            }
            Ok(new)
        }
        let (sizes, [x, y, z]) = ([former, capacity, columns], &self.coordinates);
        let zero = T::default();
        (self.coordinates, self.numbers) = (
            [spread(x, T::FAR, sizes)?, spread(y, zero, sizes)?, spread(z, zero, sizes)?],
            spread(&self.numbers, 0, sizes)?,
        );
        for (column, starts) in self.starts.chunks_mut(self.counts[0] + 1).enumerate() {
            starts.iter_mut().for_each(|start| *start += (column * (capacity - former)) as u32);
        }
        self.capacity = capacity;
        Ok(())
    }

    /// The coordinate `x` along axis `j`, in bins.
    #[inline(always)]
    fn in_bins(&self, j: usize, x: f64) -> f64 {
        (x - self.corner[j]) * self.per_width[j]
    }

    #[inline(always)]
    fn bin_along(&self, j: usize, x: f64) -> usize {
        whole_part(between(self.in_bins(j, x), (self.counts[j] - 1) as i32))
    }

    /// An image of the wrapped position `r` with its bin, unless no search can reach it.
    #[inline(always)]
    fn image(&self, r: Option<Point>, multiple: i32) -> Option<(Point, BinIndex)> {
        let r = shifted(r?, multiple.into(), self.lattice.vectors[0]);
        (multiple == 0 || r[0].abs() <= -self.corner[0]).then(|| {
            let column = self.bin_along(2, r[2]) * self.counts[1] + self.bin_along(1, r[1]);
            (r, BinIndex { column, along: self.bin_along(0, r[0]) })
        })
    }

    /// Follows a `step` whose members have these `places`. A failure leaves the list unusable.
    #[inline(never)]
    pub fn follow(&mut self, step: &Step, places: &[Point]) -> Result<()> {
        let [before, after] = step.groups().map(|group| &places[group]);
        (0..step.before.max(step.after)).try_for_each(|atom| {
            let number = step.members[atom].number;
            self.relocate(number, before.get(atom).copied(), after.get(atom).copied())
        })
    }

    /// Takes an atom from one place to another. Without the first it is inserted, and without the
    /// second removed.
    #[inline(never)]
    fn relocate(&mut self, number: u32, from: Option<Point>, to: Option<Point>) -> Result<()> {
        let [from, to] = [from, to].map(|r| r.map(|r| self.lattice.wrap(r)));
        for multiple in -self.images..=self.images {
            let (old, new) = (self.image(from, multiple), self.image(to, multiple));
            let mut kept = None;
            if let Some((r, bin)) = old {
                let slot = self.slot_of(number, r, bin);
                match new {
                    Some((_, other)) if other == bin => kept = Some(slot),
                    _ => self.close_slot(bin, slot),
                }
            }
            if let Some((r, bin)) = new {
                let slot = kept.map_or_else(|| self.open_slot(bin), Ok)?;
                (0..3).for_each(|j| self.coordinates[j][slot] = T::of(r[j]));
                self.numbers[slot] = number;
            }
        }
        Ok(())
    }

    /// The starts of the bins after `bin` in its column.
    fn later_starts(&mut self, bin: BinIndex) -> &mut [u32] {
        let length = self.counts[0] + 1;
        &mut self.starts[bin.column * length..][bin.along + 1..length]
    }

    fn slot_of(&self, number: u32, r: Point, bin: BinIndex) -> usize {
        let starts = &self.starts[bin.column * (self.counts[0] + 1) + bin.along..];
        let is_it = |&slot: &usize| {
            self.numbers[slot] == number && self.coordinates[0][slot] == T::of(r[0])
        };
        (starts[0] as usize..starts[1] as usize).find(is_it).expect("each atom is in its bin")
    }

    fn close_slot(&mut self, bin: BinIndex, slot: usize) {
        let starts = self.later_starts(bin);
        let later = slot + 1..starts[starts.len() - 1] as usize + 1;
        starts.iter_mut().for_each(|start| *start -= 1);
        self.coordinates.iter_mut().for_each(|column| column.copy_within(later.clone(), slot));
        self.numbers.copy_within(later, slot);
    }

    fn open_slot(&mut self, bin: BinIndex) -> Result<usize> {
        let end = self.starts[(bin.column + 1) * (self.counts[0] + 1) - 1] as usize;
        if end + LANES >= (bin.column + 1) * self.capacity {
            self.grow()?;
        }
        let starts = self.later_starts(bin);
        let later = starts[0] as usize..starts[starts.len() - 1] as usize;
        starts.iter_mut().for_each(|start| *start += 1);
        let slot = later.start;
        self.coordinates.iter_mut().for_each(|column| column.copy_within(later.clone(), slot + 1));
        self.numbers.copy_within(later, slot + 1);
        Ok(slot)
    }

    /// Finds the images within `radius` of `centre`, and a few just beyond, of all atoms but `skipped`.
    pub fn search(
        &mut self,
        centre: Point,
        radius: f64,
        skipped: u32,
        found: &mut SiteNeighbours<T>,
    ) -> Result<()> {
        let (radius, centre) = (WIDENING * radius, self.lattice.wrap(centre));
        vectorize!(simd => {
            let runs = self.list_runs(simd, centre, radius)?;
            let blocks = self.list_blocks(simd, runs)?;
            found.reserve(LANES * blocks)?;
            found.len = self.sift(simd, blocks, T::of(radius * radius), skipped, found);
            Ok(())
        })
    }

    /// The coordinate `x` along axis `j` in bins, the first bin within `radius` of it, and the number
    /// of such bins. They go on through the images of the cell.
    #[inline(always)]
    fn bins_within(&self, j: usize, x: f64, radius: f64) -> (f64, f64, usize) {
        let (count, reach) = (self.counts[j] as i32, radius * self.per_width[j]);
        let mut along = self.in_bins(j, x);
        let (mut first, mut last) = (along - reach, along + reach);
        if j >= self.lattice.periods {
            along = between(along, count);
            (first, last) = (between(along - reach, count - 1), between(along + reach, count - 1));
        }
        (along, first.floor(), whole_part(last.floor() - first.floor()) + 1)
    }

    /// Lists the bins of each column that the ball reaches, eight columns at a time, and gives the
    /// number of entries. A column that it misses has no bins.
    #[inline(always)]
    fn list_runs<S: Simd>(&mut self, simd: S, centre: Point, radius: f64) -> Result<usize> {
        let ([a, b, c], lanes) = (self.lattice.vectors, f32x8::load_array(simd, LANE_NUMBERS));
        let [bins, rows, layers] = self.counts.map(|count| count as i32);
        let (per_row, per_layer, last) =
            (1.0 / rows as f32, 1.0 / f64::from(layers), bins as f32 - 1.0);
        let (squared_radius, margin) =
            ((radius * radius).min(1e30), 8.0 * f32::EPSILON * (last + 8.0));
        let (height, lowest, count) = self.bins_within(2, centre[2], radius);
        let mut entries = 0;
        for place in (0..count as i32).map(|layer| lowest + f64::from(layer)) {
            let cells = ((place + 0.5) * per_layer).floor();
            let (layer, image) =
                (whole_part(place - cells * f64::from(layers)), shifted(centre, -cells, c));
            let gap = positive_part((height - place - 0.5).abs() - 0.5) * self.widths[2];
            let (across, first, columns) = self.bins_within(1, image[1], radius);
            if self.scratch.runs.len() < entries + columns.div_ceil(LANES) {
                self.scratch.grow(2 * entries + columns)?;
            }
            for done in (0..columns).step_by(LANES) {
                let ahead = lanes + done as i32 as f32;
                let places = ahead + first as f32;
                let cells = ((places + 0.5) * per_row).floor();
                let gaps = ((ahead - (across - first - 0.5) as f32).abs() - 0.5).max(0.0)
                    * self.widths[1] as f32;
                let room = (-gaps).mul_add(gaps, (squared_radius - gap * gap) as f32);
                let half = room.max(0.0).sqrt().mul_add(self.per_width[0] as f32, margin);

                // The centre must be exact, and may pass through large numbers.
                let (low, high) = cells.widen();
                let x = low.combine(high).mul_add(-b[0], image[0]);
                let x = (x * self.lattice.per_side[0]).round_ties_even().mul_add(-a[0], x);
                let y = low.combine(high).mul_add(-b[1], image[1]);
                let [xs, ys, zs] = &mut self.scratch.centres;
                (xs[entries], ys[entries]) = (T::eight(x), T::eight(y));
                zs[entries] = [T::of(image[2]); LANES];

                let along =
                    f32x8::load_array(simd, f32::eight((x - self.corner[0]) * self.per_width[0]));
                let along = along.max(0.0).min(bins as f32);
                let low: i32x8<S> = (along - half).max(0.0).min(last).to_int();
                let high: i32x8<S> = ((along + half).min(last) + 1.0).to_int();
                let row: i32x8<S> = cells.mul_add(-rows as f32, places).to_int();
                let starts = (row + layer as i32 * rows) * (bins + 1);
                let high = room.simd_gt(0.0).select(high, low);
                let ends = [
                    (starts + low).cast_unsigned().to_array(),
                    (starts + high).cast_unsigned().to_array(),
                ];
                self.scratch.runs[entries] = BinRuns { ends, count: (columns - done).min(LANES) };
                entries += 1;
            }
        }
        Ok(entries)
    }

    /// Lists the vectors of slots to read, and gives their number. Hardly a branch depends on the
    /// atoms, since a mispredicted branch costs more than reading a run.
    #[inline(always)]
    fn list_blocks<S: Simd>(&mut self, simd: S, entries: usize) -> Result<usize> {
        let SearchLists { runs, slots, centre_of, .. } = &mut self.scratch;
        let most = entries * self.capacity + 2 * LANES;
        if slots.len().min(centre_of.len()) < most {
            try_resize(slots, 2 * most, 0)?;
            try_resize(centre_of, 2 * most, 0)?;
        }
        let (slots, centre_of, starts) =
            (&mut slots[..most], &mut centre_of[..most], self.starts.as_slice());
        let (steps, mut count) =
            (u32x8::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7]) * LANES as u32, 0u32);
        for (entry, runs) in runs[..entries].iter().enumerate() {
            for lane in 0..runs.count.min(LANES) {
                let (mut start, end) =
                    (starts[runs.ends[0][lane] as usize], starts[runs.ends[1][lane] as usize]);
                let total = count + (end - start).div_ceil(LANES as u32);
                loop {
                    let entries = count as usize..count as usize + LANES;
                    (steps + start).store_slice(&mut slots[entries.clone()]);
                    u32x8::splat(simd, (entry * LANES + lane) as u32)
                        .store_slice(&mut centre_of[entries]);
                    (count, start) = (count + LANES as u32, start + (LANES * LANES) as u32);
                    if count >= total {
                        break;
                    }
                }
                count = total;
            }
        }
        Ok(count as usize)
    }

    /// Writes the atoms of the blocks that are within reach, and gives their number.
    #[inline(always)]
    fn sift<S: Simd>(
        &self,
        simd: S,
        blocks: usize,
        squared_radius: T,
        skipped: u32,
        found: &mut SiteNeighbours<T>,
    ) -> usize {
        // With slices of one length, a block takes one check of its bounds on each side.
        let (numbers, to_numbers) = (self.numbers.as_slice(), found.numbers.as_mut_slice());
        let ([xs, ys, zs], slots) = (&self.coordinates, numbers.len());
        let (xs, ys, zs) = (&xs[..slots], &ys[..slots], &zs[..slots]);
        let ([to_x, to_y, to_z], rows) = (&mut found.vectors, to_numbers.len());
        let (to_x, to_y, to_z) = (&mut to_x[..rows], &mut to_y[..rows], &mut to_z[..rows]);
        let (limit, skipped) = (T::Eight::splat(simd, squared_radius), u32x8::splat(simd, skipped));
        let (SearchLists { centres, slots, centre_of, .. }, mut len) = (&self.scratch, 0u32);
        let (from_x, from_y, from_z) =
            (centres[0].as_flattened(), centres[1].as_flattened(), centres[2].as_flattened());
        let (from_y, from_z) = (&from_y[..from_x.len()], &from_z[..from_x.len()]);
        for (&slot, &centre) in slots[..blocks].iter().zip(&centre_of[..blocks]) {
            let (slot, centre) = (slot as usize, centre as usize);
            let x = T::Eight::from_slice(simd, &xs[slot..slot + LANES]) - from_x[centre];
            let y = T::Eight::from_slice(simd, &ys[slot..slot + LANES]) - from_y[centre];
            let z = T::Eight::from_slice(simd, &zs[slot..slot + LANES]) - from_z[centre];
            let number = u32x8::from_slice(simd, &numbers[slot..slot + LANES]);
            let is_near = x.mul_add(x, y.mul_add(y, z * z)).simd_lt(limit);
            let (keep, keep_number) = T::both(simd, is_near, !number.simd_eq(skipped));
            let (x, y, z) = (x.compress(keep), y.compress(keep), z.compress(keep));
            let (number, row) = (number.compress(keep_number), len as usize);
            number.store_slice(&mut to_numbers[row..row + LANES]);
            x.store_slice(&mut to_x[row..row + LANES]);
            y.store_slice(&mut to_y[row..row + LANES]);
            z.store_slice(&mut to_z[row..row + LANES]);
            len += keep_number.to_bitmask().count_ones();
        }
        len as usize
    }
}

impl CellList<f32> {
    /// Calls `visit` with the vectors from `centre` to sixteen slots at a time. Among them are those
    /// that [`Self::search`] finds, and the rest are beyond the `radius`.
    #[inline(always)]
    pub fn scan<S: Simd>(
        &mut self,
        simd: S,
        (centre, radius, skipped): (Point, f64, u32),
        mut visit: impl FnMut([f32x16<S>; 3]),
    ) -> Result<()> {
        let runs = self.list_runs(simd, self.lattice.wrap(centre), WIDENING * radius)?;
        let blocks = self.list_blocks(simd, runs)?;
        let SearchLists { centres, slots, centre_of, .. } = &mut self.scratch;
        // An empty block completes the last pair.
        (slots[blocks], centre_of[blocks]) = ((self.capacity - LANES) as u32, 0);
        let ([xs, ys, zs], numbers) = (&self.coordinates, self.numbers.as_slice());
        let (xs, ys, zs) = (&xs[..numbers.len()], &ys[..numbers.len()], &zs[..numbers.len()]);
        let (from_x, from_y, from_z) =
            (centres[0].as_flattened(), centres[1].as_flattened(), centres[2].as_flattened());
        let (from_y, from_z) = (&from_y[..from_x.len()], &from_z[..from_x.len()]);
        let (skipped, far) = (u32x8::splat(simd, skipped), f32x8::splat(simd, f32::FAR));
        let pairs = slots[..=blocks].as_chunks::<2>().0.iter().zip(centre_of.as_chunks::<2>().0);
        for (slots, centres) in pairs {
            let mut vectors = [[far; 3]; 2];
            for half in 0..2 {
                let (slot, centre) = (slots[half] as usize, centres[half] as usize);
                let is_skipped =
                    u32x8::from_slice(simd, &numbers[slot..slot + LANES]).simd_eq(skipped);
                vectors[half] = [
                    is_skipped.select(far, f32x8::from_slice(simd, &xs[slot..slot + LANES]))
                        - from_x[centre],
                    f32x8::from_slice(simd, &ys[slot..slot + LANES]) - from_y[centre],
                    f32x8::from_slice(simd, &zs[slot..slot + LANES]) - from_z[centre],
                ];
            }
            let [low, high] = vectors;
            visit([low[0].combine(high[0]), low[1].combine(high[1]), low[2].combine(high[2])]);
        }
        Ok(())
    }
}

impl<T: Real> SearchLists<T> {
    #[cold]
    fn grow(&mut self, entries: usize) -> Result<()> {
        let zeros = [T::default(); LANES];
        self.centres.iter_mut().try_for_each(|column| try_resize(column, entries, zeros))?;
        try_resize(&mut self.runs, entries, BinRuns::default())
    }
}

// The standard forms of these are slower: they test for NaN or call the C library.

#[inline(always)]
fn positive_part(x: f64) -> f64 {
    if x > 0.0 { x } else { 0.0 }
}

/// `x` within 0 and `last`.
#[inline(always)]
fn between(x: f64, last: i32) -> f64 {
    positive_part(if x < f64::from(last) { x } else { f64::from(last) })
}

/// Of `x` from 0 to 2³¹, rounded to 2⁻²⁰ at first: the sum has x·2²⁰ in its low bits.
#[inline(always)]
fn whole_part(x: f64) -> usize {
    ((x + 4_294_967_296.0).to_bits() >> 20) as u32 as usize
}
