//! The reciprocal lattice vectors G for which k + G is within a radius for some k of the zone. The
//! zone is the box of [`HALF_WIDTH`] periods along each axis of the cell's basis.

use crate::error::{Result, try_push};
use crate::lattice::{UNIT_BALL, add_multiple, dot};
use crate::structure::{Cell, Point};
use crate::zone::periodic::HALF_WIDTH;

/// The zero vector, and then one of each pair ±G.
pub(super) fn half_of_vectors(cell: &Cell, radius: f64) -> Result<Vec<Point>> {
    let mut search = GSearch { cell, found: Vec::new() };
    search.descend(0, [0.0; 3], [0.0; 3], radius * radius)?;
    Ok(search.found)
}

/// About how many those are, by Steiner's formula for the volume within `radius` of a box.
pub(super) fn half_count(cell: &Cell, radius: f64) -> f64 {
    let (mut faces, side) = ([1.0, 0.0, 0.0, 0.0], 2.0 * HALF_WIDTH);
    for spacing in cell.spacings() {
        (1..4).rev().for_each(|j| faces[j] = side * faces[j] + faces[j - 1] * radius * spacing);
        faces[0] *= side;
    }
    0.5 * dot(&faces, &UNIT_BALL[..4])
}

struct GSearch<'a> {
    cell: &'a Cell,
    found: Vec<Point>,
}

impl GSearch<'_> {
    /// Completes a vector with the Miller indices and frame components given below `axis`, within
    /// the squared distance `room` that is left.
    fn descend(
        &mut self,
        axis: usize,
        mut indices: Point,
        mut in_frame: Point,
        room: f64,
    ) -> Result<()> {
        let Cell { basis, dual, .. } = self.cell;
        if axis == basis.dim() {
            let mut vector = [0.0; 3];
            (0..axis).for_each(|j| add_multiple(&mut vector, indices[j], dual.vector(j)));
            return try_push(&mut self.found, vector);
        }
        let spacing = basis.spacing(axis);
        let centre = dot(&basis.heights(axis)[..axis], &in_frame);
        let reach = room.max(0.0).sqrt() * spacing + HALF_WIDTH;
        let first = if indices == [0.0; 3] { 0 } else { (centre - reach).ceil() as i64 };
        for index in first..=(centre + reach).floor() as i64 {
            let periods = index as f64 - centre;
            (indices[axis], in_frame[axis]) = (index as f64, periods / spacing);
            let excess = (periods.abs() - HALF_WIDTH).max(0.0) / spacing;
            self.descend(axis + 1, indices, in_frame, room - excess * excess)?;
        }
        Ok(())
    }
}
