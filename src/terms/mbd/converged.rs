//! The k-grid that a refinement has found, and how far the atoms may change before it is checked.

use super::refinement::coarseness;
use super::stability::SoftMode;
use crate::error::Result;
use crate::lattice::{Basis, add_multiple, dot};
use crate::structure::{Cell, Point};
use crate::terms::oscillators::Input;
use crate::zone::periodic::KGrid;

/// The error is measured anew after these relative changes: of a position, over the shortest
/// distance; of the lattice; of α, C6 or a radius; and of the margin of the softest mode.
const LARGEST_MOVE: f64 = 0.05;
const LARGEST_STRAIN: f64 = 0.02;
const LARGEST_PARAMETER_CHANGE: f64 = 0.1;
pub(super) const LARGEST_SOFTENING: f64 = 0.2;
/// A margin on the error for smaller changes, as far as the allowed error leaves room for it.
const DRIFT: f64 = 2.0;

/// The oscillators, with what the estimate of their energy has found at the present geometry.
#[derive(Clone, Copy)]
pub(super) struct PresentOscillators<'a> {
    pub input: &'a Input,
    pub pair_energy: f64,
    pub shortest_distance: f64,
}

#[derive(Clone)]
pub(super) struct ConvergedGrid {
    pub grid: KGrid,
    /// The error of the grid and the magnitude of the whole energy, both over the pair energy.
    pub error: f64,
    pub energy: f64,
    /// The rest describes the atoms for which these were measured.
    pub coarseness: f64,
    pub softest: SoftMode,
    pub basis: Basis,
    pub positions: Vec<Point>,
    pub input: Input,
}

impl ConvergedGrid {
    /// The relative error for `atoms` in `cell`, if those are near enough and it is `allowed`.
    pub fn error_at(
        &self,
        atoms: PresentOscillators,
        cell: &Cell,
        allowed: f64,
    ) -> Result<Option<f64>> {
        let is_alike = |i: usize| {
            let mut changes = cell.basis.vector(i).iter().zip(self.basis.vector(i));
            changes.all(|(new, old)| (new - old).abs() <= LARGEST_STRAIN * self.basis.spacing(i))
        };
        let has_stayed = |(new, old): (&Point, &Point)| {
            let mut shift = [0, 1, 2].map(|j| new[j] - old[j]);
            for i in 0..cell.periods() {
                let cells = dot(cell.dual.vector(i), &shift).round_ties_even();
                add_multiple(&mut shift, -cells, cell.basis.vector(i));
            }
            dot(&shift, &shift).sqrt() <= LARGEST_MOVE * atoms.shortest_distance
        };
        if !((0..cell.periods()).all(is_alike)
            && cell.positions.iter().zip(&self.positions).all(has_stayed)
            && atoms.input.is_within(LARGEST_PARAMETER_CHANGE, &self.input))
        {
            return Ok(None);
        }
        let coarseness = coarseness(&cell.basis, self.softest.softness(), &self.grid)?;
        let error = self.error * (coarseness / self.coarseness).max(1.0);
        Ok((error <= allowed.max(self.error)).then_some((DRIFT * error).min(allowed).max(error)))
    }
}
