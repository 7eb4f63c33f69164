//! The first estimate of the energy, from the near pairs of the bare oscillators.

use crate::dipole::{Fermi, Truncation};
use crate::error::Result;
use crate::lattice::dot;
use crate::structure::{Cell, pairs};
use crate::terms::oscillators::Oscillators;

/// Pairs count up to this many shortest periods, or to where 1 - f has fallen to e^-`E_FOLDS`.
const PERIODS: f64 = 2.0;
const E_FOLDS: f64 = 9.0;

/// ½ Σ f² C6 / r⁶, about the magnitude of the energy, and the shortest distance between two atoms.
pub(super) fn pair_energy(cell: &Cell, oscillators: &Oscillators) -> Result<(f64, f64)> {
    let reach = oscillators.reach(E_FOLDS);
    Truncation::require_room_for_damping(cell, E_FOLDS, reach)?;
    let radius = cell.spacings().next().map_or(f64::INFINITY, |side| reach.max(PERIODS * side));
    let fermi = oscillators.fermi();
    let (mut energy, mut shortest) = (0.0, f64::INFINITY);
    for (a, b) in pairs(cell.atoms()) {
        let c6 = oscillators.c6(a, b);
        cell.for_each_image(a, b, radius, |x| {
            let r = dot(&x, &x).sqrt();
            let damping = fermi.map_or(1.0, |f| 1.0 - Fermi::complement_of(r / f.range(a, b))[0]);
            energy += if a == b { 0.5 } else { 1.0 } * c6 * (damping / r.powi(3)).powi(2);
            shortest = shortest.min(r);
        });
    }
    Ok((energy, shortest))
}
