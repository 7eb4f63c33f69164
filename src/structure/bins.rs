//! The atoms sorted into a grid of bins, which finds the neighbours of a point in constant time.
//!
//! Wrapped positions fill a brick along the orthogonal axes of the basis, and the lattice tiles
//! space with that brick. The bins divide it, and the range of the atoms along the open axes.

use super::point::{ExactPoint, Point, point};
use crate::error::{Result, try_filled, try_resize};
use crate::lattice::{Span, dot};
use crate::runtime::sort::ShellSort;
use std::ops::Range;

/// A cube as wide as a row of bins holds about this many atoms.
const ATOMS_PER_CUBE: f64 = 10.0;
/// Bins are this many times shorter along a row, where they cost nothing to pass.
const ROW_REFINEMENT: f64 = 4.0;
/// The slots are padded by the widest vector, so that a run can be read in whole vectors.
const PADDING: usize = 8;
/// To take all of so many atoms is faster than to choose among them.
const FEW_ATOMS: usize = 32;
const WIDENING: f64 = 1.0 + 1e-9;
const NARROWEST: f64 = 1e-100;

#[derive(Clone, Debug)]
pub(super) struct Bins {
    /// The orthogonal axes of the brick.
    axes: [Point; 3],
    corner: Point,
    widths: Point,
    per_width: Point,
    counts: [usize; 3],
    /// The first slot of each bin, and the end of the last.
    starts: Vec<u32>,
    pub atoms: Vec<u32>,
    pub slots: Vec<u32>,
    /// The components of the positions by slot, and what rounding took from them.
    pub high: [Vec<f64>; 3],
    pub low: [Vec<f64>; 3],
}

/// Consecutive slots whose atoms lie at their positions less `centre` from the point of a search.
pub(super) struct SlotRun<'a> {
    pub slots: Range<usize>,
    pub centre: &'a ExactPoint,
    /// Whether these are the atoms themselves and not their images.
    pub is_home: bool,
}

struct BinSearch<'a, F> {
    bins: &'a Bins,
    span: &'a Span,
    half: bool,
    visit: F,
}

impl Bins {
    pub fn new(span: &Span, positions: &[ExactPoint]) -> Result<Self> {
        let (basis, atoms) = (span.basis(), positions.len());
        let axes: [Point; 3] = std::array::from_fn(|j| match j < span.rank() {
            true => point(basis.axis(j)),
            false => std::array::from_fn(|i| f64::from(i == j)),
        });
        let (mut corner, mut sides) = ([0.0; 3], [0.0; 3]);
        for j in 0..3 {
            let along = positions.iter().map(|r| dot(&axes[j], &r.map(|x| x.hi)));
            let (first, last) =
                along.fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), x| (a.min(x), b.max(x)));
            (corner[j], sides[j]) = (first, last - first);
        }
        // Sides shorter than a cube do not count, so the cube is the largest of the trials.
        let mut longest_first = sides;
        longest_first.shell_sort_by(|a, b| b.total_cmp(a));
        let content = |dim: usize| longest_first[..dim].iter().product::<f64>();
        let cube = (1..=3)
            .map(|dim| (content(dim) * ATOMS_PER_CUBE / atoms as f64).powf(1.0 / dim as f64))
            .fold(f64::MIN_POSITIVE, f64::max);
        let refinement = [ROW_REFINEMENT, 1.0, 1.0];
        let counts = [0, 1, 2].map(|j| ((refinement[j] * sides[j] / cube) as usize).max(1));
        // The last atoms lie inside the last bins, and the reciprocal widths are finite.
        let widths = [0, 1, 2].map(|j| (sides[j] / counts[j] as f64 * WIDENING).max(NARROWEST));
        let columns =
            || Ok([try_filled(0.0, atoms)?, try_filled(0.0, atoms)?, try_filled(0.0, atoms)?]);
        let mut bins = Self {
            axes,
            corner,
            widths,
            per_width: widths.map(f64::recip),
            counts,
            starts: try_filled(0, counts.iter().product::<usize>() + 1)?,
            atoms: try_filled(0, atoms)?,
            slots: try_filled(0, atoms)?,
            high: columns()?,
            low: columns()?,
        };
        bins.sort(positions);
        for column in bins.high.iter_mut().chain(&mut bins.low) {
            try_resize(column, atoms + PADDING, 0.0)?;
        }
        try_resize(&mut bins.atoms, atoms + PADDING, 0)?;
        Ok(bins)
    }

    /// A counting sort, after which each entry of `starts` has moved to the start of its bin.
    fn sort(&mut self, positions: &[ExactPoint]) {
        for (atom, r) in positions.iter().enumerate() {
            let along = self.along_axes(r);
            let place =
                |j: usize| ((along[j] * self.per_width[j]) as usize).min(self.counts[j] - 1);
            let bin = (place(2) * self.counts[1] + place(1)) * self.counts[0] + place(0);
            self.slots[atom] = bin as u32;
            self.starts[bin] += 1;
        }
        (1..self.starts.len()).for_each(|bin| self.starts[bin] += self.starts[bin - 1]);
        for (atom, r) in positions.iter().enumerate().rev() {
            let start = &mut self.starts[self.slots[atom] as usize];
            *start -= 1;
            (self.slots[atom], self.atoms[*start as usize]) = (*start, atom as u32);
            self.store(atom, r);
        }
    }

    fn store(&mut self, atom: usize, r: &ExactPoint) {
        let slot = self.slots[atom] as usize;
        (0..3).for_each(|j| (self.high[j][slot], self.low[j][slot]) = (r[j].hi, r[j].lo));
    }

    /// The coordinates from the corner of the grid.
    #[inline(always)]
    fn along_axes(&self, r: &ExactPoint) -> Point {
        let r = [r[0].hi, r[1].hi, r[2].hi];
        let along = |j: usize| dot(&self.axes[j], &r) - self.corner[j];
        [along(0), along(1), along(2)]
    }

    /// Calls `visit` with runs that hold all images within `radius` of `centre`. With `half`, it
    /// leaves out one of each pair of opposite lattice vectors.
    #[inline]
    pub fn for_each_run(
        &self,
        span: &Span,
        centre: &ExactPoint,
        radius: f64,
        half: bool,
        visit: impl FnMut(SlotRun),
    ) {
        // The margin covers the rounding of the coordinates along the axes.
        let size =
            centre.iter().chain(&self.corner.map(Into::into)).map(|x| x.hi.abs()).sum::<f64>();
        let reach = radius + 16.0 * f64::EPSILON * (radius + size);
        let mut search = BinSearch { bins: self, span, half, visit };
        match span.rank().checked_sub(1) {
            Some(last) => search.images(last, *centre, reach, true),
            None => search.rows(centre, reach, true),
        }
    }

    /// The bins along axis `j` within `reach` of the coordinate `along`.
    #[inline(always)]
    fn range(&self, j: usize, along: f64, reach: f64) -> Range<u32> {
        let count = f64::from(self.counts[j] as u32);
        let first = between((along - reach) * self.per_width[j] - 1e-6, count);
        whole_part(first)..whole_part(between((along + reach) * self.per_width[j] + 1.0, count))
    }

    /// The squared distance from the coordinate `along` to `count` bins along axis `j`.
    #[inline(always)]
    fn gap(&self, j: usize, along: f64, first: u32, count: u32) -> f64 {
        let half = 0.5 * f64::from(count) * self.widths[j];
        positive_part((along - f64::from(first) * self.widths[j] - half).abs() - half).powi(2)
    }
}

impl<F: FnMut(SlotRun)> BinSearch<'_, F> {
    /// Chooses the multiples of lattice vector `i` and of the earlier ones; the later ones have
    /// been taken from `centre`.
    fn images(&mut self, i: usize, centre: ExactPoint, reach: f64, is_home: bool) {
        let (bins, along) = (self.bins, self.bins.along_axes(&centre));
        let gaps: f64 = (i + 1..3).map(|j| bins.gap(j, along[j], 0, bins.counts[j] as u32)).sum();
        let left = positive_part(reach * reach - gaps).sqrt();
        let (side, spacing) =
            (bins.counts[i] as f64 * bins.widths[i], self.span.basis().spacing(i));
        let first = -floor((side + left - along[i]) / spacing);
        let first = if self.half && is_home { first.max(0) } else { first };
        let (vector, mut moved) = (self.span.exact_vector(i), centre);
        let step: ExactPoint = std::array::from_fn(|j| vector.get(j).copied().unwrap_or_default());
        if first != 0 {
            moved = [0, 1, 2].map(|j| centre[j] - step[j] * first as f64);
        }
        for multiple in first..floor((along[i] + left) / spacing) + 1 {
            // Only `centre` itself leaves an atom at exactly no distance from itself.
            moved = if multiple == 0 { centre } else { moved };
            let (atoms, is_home) = (bins.slots.len(), is_home && multiple == 0);
            match i {
                0 if atoms <= FEW_ATOMS => {
                    (self.visit)(SlotRun { slots: 0..atoms, centre: &moved, is_home })
                }
                0 => self.rows(&moved, reach, is_home),
                _ => self.images(i - 1, moved, reach, is_home),
            }
            moved = [moved[0] - step[0], moved[1] - step[1], moved[2] - step[2]];
        }
    }

    fn rows(&mut self, centre: &ExactPoint, reach: f64, is_home: bool) {
        let (bins, along) = (self.bins, self.bins.along_axes(centre));
        // The nearest end of a row leaves this much of the reach to the other axes.
        let aside = bins.gap(0, along[0], 0, bins.counts[0] as u32);
        for layer in bins.range(2, along[2], positive_part(reach * reach - aside).sqrt()) {
            let room = reach * reach - bins.gap(2, along[2], layer, 1);
            for row in bins.range(1, along[1], positive_part(room - aside).sqrt()) {
                let left = positive_part(room - bins.gap(1, along[1], row, 1)).sqrt();
                let Range { start, end } = bins.range(0, along[0], left);
                let first = (layer as usize * bins.counts[1] + row as usize) * bins.counts[0];
                let slot = |bin: u32| bins.starts[first + bin as usize] as usize;
                let slots = slot(start)..slot(end);
                if !slots.is_empty() {
                    (self.visit)(SlotRun { slots, centre, is_home });
                }
            }
        }
    }
}

// The standard forms of the next four mind NaN or call the C library, which doubles a search's time.

#[inline(always)]
fn positive_part(x: f64) -> f64 {
    if x > 0.0 { x } else { 0.0 }
}

/// `x` within 0 and `last`.
#[inline(always)]
fn between(x: f64, last: f64) -> f64 {
    positive_part(if x < last { x } else { last })
}

/// Of `x` from 0 to 2³¹, rounded to 2⁻²⁰ at first: the sum has x·2²⁰ in its low bits.
#[inline(always)]
fn whole_part(x: f64) -> u32 {
    ((x + 4_294_967_296.0).to_bits() >> 20) as u32
}

#[inline(always)]
fn floor(x: f64) -> i64 {
    let towards_zero = x as i64;
    towards_zero - i64::from(towards_zero as f64 > x)
}
