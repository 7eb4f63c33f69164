//! What D3 hands its three-body term, with the coordination numbers from a plain sum.

use super::elements::D3Elements;
use crate::error::Result;
use crate::structure::{Cell, Interpolation, Neighbours, PairMatrix};

/// In bohr. The rest of the counting function adds less than 0.01.
const COUNTING_CUTOFF: f64 = 16.0;

/// C6 of the atoms with these atomic `numbers`, and the radii of the damping.
pub fn c6_and_radii(cell: &Cell, numbers: &[usize]) -> Result<(Interpolation, PairMatrix)> {
    let elements = D3Elements::new(numbers, &[])?;
    let (species, mut neighbours) = (&elements.coupled, Neighbours::default());
    let radius = |atom| species.element_of(atom).map_or(0.0, |e| cell.length(e.counting_radius()));
    let mut coordination = vec![0.0; numbers.len()];
    for (a, count) in coordination.iter_mut().enumerate() {
        neighbours.find(cell, a, cell.length(COUNTING_CUTOFF))?;
        for (&b, squared) in neighbours.atoms[..neighbours.len()].iter().zip(&neighbours.squared) {
            let ratio = (radius(a) + radius(b as usize)) / squared.sqrt();
            *count += 1.0 / (1.0 + (16.0 * (1.0 - ratio)).exp());
        }
    }
    let radii = species.by_pair(1.0, |a, b| 4.0 / 3.0 * a.pair_radius(b))?;
    Ok((elements.interpolation(&coordination)?, PairMatrix::scaled(species.kinds.count, radii, 0)))
}
