//! The densities of the third atoms at one geometry, from which the errors of all far fields follow.

use super::enclosure::Voids;
use super::features::{Factoring, Features};
use super::spectrum::PowerSpectrum;
use crate::error::{Result, try_push};
use crate::lattice::UNIT_BALL;
use crate::structure::{Cell, Neighbours};
use crate::terms::atm::couplings::Couplings;
use crate::terms::atm::environment::COUNTED_NEIGHBOURS;
use crate::terms::atm::statistics::{NeighbourStatistics, TriangleBounds};
use crate::terms::atm::switching::Switching;
use std::sync::Arc;

/// An atom is dilute if it has this fraction of the neighbours of the densest, and there can be
/// such atoms to leave out if the box around all has this fraction of that density.
const DILUTE: f64 = 0.1;
/// They are left out if that takes at most this fraction of the allowed error, as judged by a
/// switching function of this order at the counted radius.
const OMISSION_FRACTION: f64 = 0.5;
const TRIAL_ORDER: usize = 5;
/// An omitted atom is also missing as the third atom of other pairs.
const ROLES: f64 = 2.0;

#[derive(Clone)]
pub(crate) struct Densities {
    pub(super) factoring: Arc<Factoring>,
    pub features: Features,
    pub(super) voids: Voids,
    pub(super) spectrum: PowerSpectrum,
    omitted: TriangleBounds,
    /// The least allowed error for which a new plan would have this factoring.
    made_for: f64,
}

impl Densities {
    /// For new plans with this `allowed` error.
    #[inline(never)]
    pub fn new(
        cell: &Cell,
        couplings: &Couplings,
        statistics: &NeighbourStatistics,
        allowed: f64,
    ) -> Result<Self> {
        let (mut dilute, mut made_for) = (dilute_atoms(cell, couplings, statistics.reach)?, 0.0);
        if !dilute.is_empty() {
            let trial = Switching::of_far_field(statistics.reach, TRIAL_ORDER);
            let error = statistics
                .triangles_of(cell, couplings, &dilute)?
                .far_part(&statistics.shells, &trial);
            match ROLES * error / OMISSION_FRACTION {
                least if least <= allowed => made_for = least,
                _ => dilute.clear(),
            }
        }
        Self::with(
            cell,
            couplings,
            statistics,
            Arc::new(Factoring::new(couplings, dilute)?),
            made_for,
        )
    }

    pub(super) fn with(
        cell: &Cell,
        couplings: &Couplings,
        statistics: &NeighbourStatistics,
        factoring: Arc<Factoring>,
        made_for: f64,
    ) -> Result<Self> {
        let features = factoring.features(couplings)?;
        let voids = Voids::new(cell, &features, statistics.reach)?;
        let enclosure =
            voids.enclosure(cell, statistics.reach + 0.5 * voids.largest_extent(cell))?;
        let omitted = match factoring.omitted.is_empty() {
            true => TriangleBounds::default(),
            false => statistics.triangles_of(cell, couplings, &factoring.omitted)?,
        };
        let spectrum = PowerSpectrum::new(cell, &features, &enclosure)?;
        Ok(Self { factoring, features, voids, spectrum, omitted, made_for })
    }

    pub fn serves_new_plans(&self, allowed: f64) -> bool {
        allowed >= self.made_for
    }

    /// The error of leaving out the dilute atoms.
    pub(super) fn omission_error(
        &self,
        statistics: &NeighbourStatistics,
        switching: &Switching,
    ) -> f64 {
        ROLES * self.omitted.far_part(&statistics.shells, switching)
    }
}

/// Such as the molecules that have left a droplet. The densest atoms have their counted neighbours
/// within `reach`.
fn dilute_atoms(cell: &Cell, couplings: &Couplings, reach: f64) -> Result<Vec<u32>> {
    let volume = cell.volume * (cell.periods()..3).map(|j| cell.extent(j)).product::<f64>();
    let (mut dilute, mut neighbours) = (Vec::new(), Neighbours::default());
    let fewest = DILUTE * COUNTED_NEIGHBOURS as f64;
    if cell.atoms() as f64 * UNIT_BALL[3] * reach.powi(3) < fewest * volume {
        for a in (0..cell.atoms()).filter(|&a| couplings.sizes[a] > 0.0) {
            neighbours.find(cell, a, reach)?;
            if (neighbours.len() as f64) < fewest {
                try_push(&mut dilute, a as u32)?;
            }
        }
    }
    // Among many sites without weight, all others may seem dilute.
    let active = couplings.sizes.iter().filter(|&&size| size > 0.0).count();
    Ok(if dilute.len() < active { dilute } else { Vec::new() })
}
