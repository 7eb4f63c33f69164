//! The periodic box of a far field, which holds no more empty space than its accuracy needs.
//!
//! Along an open axis the box ends a gap beyond the atoms. Along any axis, an empty slice that is much
//! wider than that gap is cut down to it. The *coordinate* along a period is the fractional one, so
//! the box and the atoms in it follow a strain as the cell does.

use super::features::Features;
use crate::error::{Result, try_collect};
use crate::lattice::{add_multiple, dot};
use crate::structure::{Cell, Point, point};

/// A slice is cut if it is this many gaps wide, and this many times the narrowest that is looked for.
const WORTH_CUTTING: f64 = 1.5;
const CLEARLY_EMPTY: f64 = 2.0;

/// A range of one coordinate.
#[derive(Clone, Copy)]
struct CoordinateRange {
    start: f64,
    width: f64,
}

/// The empty slices at one geometry.
#[derive(Clone)]
pub(super) struct Voids {
    slices: [Vec<CoordinateRange>; 3],
    /// The length of a unit of each coordinate, across the slices.
    heights: Point,
    /// The range of each coordinate: that of the atoms, or 1 along a period.
    extents: Point,
    narrowest: f64,
}

#[derive(Clone)]
pub(super) struct FarEnclosure {
    cuts: [Vec<CoordinateRange>; 3],
    /// In the coordinates.
    sides: Point,
}

/// How far the atoms in an enclosure are from those that only its box or its cuts bring near.
pub(super) struct Separation {
    pub gap: f64,
    /// The periods without a cut, and the length, area or volume of their cell.
    pub periods: usize,
    pub measure: f64,
    /// The mean thickness of the atoms between two gaps.
    pub thickness: f64,
}

fn coordinate(cell: &Cell, j: usize, r: &Point) -> f64 {
    if j < cell.periods() { dot(cell.dual.vector(j), r) } else { r[j] }
}

/// The vector along which coordinate `j` grows by 1.
fn axis(cell: &Cell, j: usize) -> Point {
    match j < cell.periods() {
        true => point(cell.basis.vector(j)),
        false => std::array::from_fn(|i| f64::from(i == j)),
    }
}

fn total_width(slices: &[CoordinateRange]) -> f64 {
    slices.iter().map(|slice| slice.width).sum()
}

impl Voids {
    /// Those of at least the `narrowest` length, between the atoms that have features.
    pub fn new(cell: &Cell, features: &Features, narrowest: f64) -> Result<Self> {
        let mut voids =
            Self { slices: Default::default(), heights: [1.0; 3], extents: [1.0; 3], narrowest };
        for j in 0..3 {
            let is_periodic = j < cell.periods();
            if is_periodic {
                voids.heights[j] = dot(cell.dual.vector(j), cell.dual.vector(j)).sqrt().recip();
                if voids.heights[j] < CLEARLY_EMPTY * narrowest {
                    continue;
                }
            }
            let active = (0..cell.atoms()).filter(|&a| features.is_active(a));
            let along = active.map(|a| coordinate(cell, j, &cell.positions[a]));
            let mut sorted =
                try_collect(along.map(|t| if is_periodic { t - t.floor() } else { t }))?;
            sorted.sort_unstable_by(f64::total_cmp);
            let (first, last) =
                sorted.first().copied().zip(sorted.last().copied()).unwrap_or_default();
            let around =
                is_periodic.then_some(CoordinateRange { start: last, width: first + 1.0 - last });
            let between = sorted
                .windows(2)
                .map(|pair| CoordinateRange { start: pair[0], width: pair[1] - pair[0] });
            let is_wide = |slice: &CoordinateRange| slice.width * voids.heights[j] >= narrowest;
            voids.slices[j] = try_collect(between.chain(around).filter(is_wide))?;
            voids.extents[j] = if is_periodic { 1.0 } else { last - first };
        }
        Ok(voids)
    }

    /// The largest length that the atoms fill along an axis that is open or has a void.
    pub fn largest_extent(&self, cell: &Cell) -> f64 {
        let bounded = (0..3).filter(|&j| j >= cell.periods() || !self.slices[j].is_empty());
        bounded.map(|j| self.filled_length(j)).fold(0.0, f64::max)
    }

    fn filled_length(&self, j: usize) -> f64 {
        (self.extents[j] - total_width(&self.slices[j])) * self.heights[j]
    }

    pub fn enclosure(&self, cell: &Cell, gap: f64) -> Result<FarEnclosure> {
        let (mut cuts, mut sides): ([Vec<CoordinateRange>; 3], _) =
            (Default::default(), self.extents);
        let least = (WORTH_CUTTING * gap).max(CLEARLY_EMPTY * self.narrowest);
        for j in 0..3 {
            let kept = gap / self.heights[j];
            let wide = self.slices[j].iter().filter(|slice| slice.width * self.heights[j] > least);
            let cut = |slice: &CoordinateRange| CoordinateRange {
                start: slice.start + 0.5 * kept,
                width: slice.width - kept,
            };
            cuts[j] = try_collect(wide.map(cut))?;
            sides[j] += if j < cell.periods() { 0.0 } else { gap } - total_width(&cuts[j]);
        }
        Ok(FarEnclosure { cuts, sides })
    }

    /// `None` if an atom has entered a cut.
    pub fn separation(&self, cell: &Cell, enclosure: &FarEnclosure) -> Option<Separation> {
        let mut found =
            Separation { gap: f64::INFINITY, periods: 0, measure: 1.0, thickness: f64::INFINITY };
        for (j, cuts) in enclosure.cuts.iter().enumerate() {
            let is_periodic = j < cell.periods();
            for cut in cuts {
                let holds = |void: &&CoordinateRange| {
                    let offset = cut.start - void.start;
                    let offset = if is_periodic { offset - offset.floor() } else { offset };
                    offset > 0.0 && offset + cut.width < void.width
                };
                let void = self.slices[j].iter().find(holds)?;
                found.gap = found.gap.min((void.width - cut.width) * self.heights[j]);
            }
            let pieces = cuts.len() + usize::from(!is_periodic);
            if pieces > 0 {
                found.thickness = found.thickness.min(self.filled_length(j) / pieces as f64);
            }
            if !is_periodic {
                found.gap = found.gap.min(enclosure.sides[j] + total_width(cuts) - self.extents[j]);
            } else if cuts.is_empty() {
                found.periods += 1;
                found.measure *= self.heights[j];
            }
        }
        found.measure = if found.periods == cell.periods() { cell.volume } else { found.measure };
        Some(found)
    }
}

impl FarEnclosure {
    /// Whether it is the cell itself.
    pub fn is_cell(&self, cell: &Cell) -> bool {
        cell.periods() == 3 && self.cuts.iter().all(Vec::is_empty)
    }

    pub fn vectors(&self, cell: &Cell) -> [Point; 3] {
        [0, 1, 2].map(|j| axis(cell, j).map(|x| x * self.sides[j]))
    }

    /// Each atom is moved back by the cuts that it lies beyond.
    pub fn positions(&self, cell: &Cell) -> Result<Vec<Point>> {
        let mut positions = try_collect(cell.positions.iter().copied())?;
        for (j, cuts) in self.cuts.iter().enumerate().filter(|(_, cuts)| !cuts.is_empty()) {
            let (axis, is_periodic) = (axis(cell, j), j < cell.periods());
            for (moved, r) in positions.iter_mut().zip(&cell.positions) {
                let t = coordinate(cell, j, r);
                let passed = |cut: &CoordinateRange| {
                    if is_periodic { (t - cut.start).floor() } else { f64::from(t > cut.start) }
                };
                add_multiple(
                    moved,
                    -cuts.iter().map(|cut| cut.width * passed(cut)).sum::<f64>(),
                    &axis,
                );
            }
        }
        Ok(positions)
    }
}
