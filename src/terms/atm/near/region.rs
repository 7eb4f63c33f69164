//! Which triangles are summed one by one, and what that costs.

use crate::runtime::cost::Cycles;
use crate::structure::Cell;
use crate::terms::atm::blend::Blend;
use crate::terms::atm::couplings::Couplings;

/// The damping fades out over this share of the squared cutoff in P, so that the energy has two
/// continuous derivatives.
pub(crate) const FADE: f64 = 0.33;
/// Cycles of a triangle, of its damping, and of a neighbour, by `tools/calibrate atm`.
pub(super) const CYCLES: [Cycles; 3] = [9.0, 6.0, 80.0];

/// Which triangles are near.
#[derive(Clone, Copy, Debug)]
pub(in crate::terms::atm) enum Near {
    Nothing,
    Within(Blend),
    /// In a compact molecule no triangle is so thin that it matters from which corner it is seen.
    Everything {
        is_compact: bool,
    },
}

#[derive(Clone, Copy, Debug)]
pub(in crate::terms::atm) struct Region {
    pub near: Near,
    /// The product of the sides at which the damping has faded out.
    pub product: f64,
}

pub(in crate::terms::atm) struct Triangles<'a> {
    pub cell: &'a Cell,
    pub couplings: &'a Couplings,
    pub region: Region,
}

/// The means for one atom.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub near_triangles: f64,
    pub damped_triangles: f64,
    pub neighbours: f64,
}

impl Work {
    pub fn cycles(&self) -> Cycles {
        self.near_triangles * CYCLES[0]
            + self.damped_triangles * CYCLES[1]
            + self.neighbours * CYCLES[2]
    }
}
