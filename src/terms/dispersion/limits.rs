//! Refuses cells that cannot be in bohr.

use crate::error::{Error, Result};
use crate::structure::Cell;
use std::ops::RangeInclusive;

/// Of a molecule or a cell, in bohr. No power of a distance then leaves the range of doubles.
const SIZES: RangeInclusive<f64> = 1e-6..=1e12;
/// Within the cutoff of one atom. Diamond has 7,000 within that of D3.
const MAX_NEIGHBOURS: f64 = 4e6;

/// About how many atoms lie within the `cutoff` of the coordination numbers of a `model`, in bohr: as
/// if they were spread evenly over the cell and their range along the open axes.
pub(crate) fn counted_neighbours(cell: &Cell, cutoff: f64, model: &str) -> Result<f64> {
    let (radius, size) = (cell.length(cutoff), 1.0 / cell.length(1.0));
    if !SIZES.contains(&size) {
        let what = if cell.periods() > 0 { "lattice has" } else { "positions have" };
        let (smallest, largest) = SIZES.into_inner();
        return Err(Error::limit(format!(
            "{what} a size of about {size:.0e}; {model} takes {smallest:e} to {largest:e} bohr"
        )));
    }
    // That of the cube with the volume of the ball.
    let side = 1.6 * radius;
    let open = (cell.periods()..3).map(|j| (side / cell.extent(j)).min(1.0));
    let fraction: f64 = cell.spacings().map(|spacing| side / spacing).chain(open).product();
    let neighbours = (fraction * cell.atoms() as f64).max(cell.images_within(radius));
    if neighbours > MAX_NEIGHBOURS {
        return Err(Error::limit(format!(
            "lattice puts {neighbours:.0e} atoms within the coordination_cutoff of {cutoff:e} bohr; \
             the limit is {MAX_NEIGHBOURS:e}. Are both in bohr?"
        )));
    }
    Ok(neighbours)
}
