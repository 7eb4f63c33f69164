//! Which triangles are summed one by one, and what that costs.

use crate::runtime::cost::Cycles;
use crate::structure::Cell;
use crate::terms::atm::costs;
use crate::terms::atm::couplings::Couplings;
use crate::terms::atm::switching::Switching;

/// The damping is switched off over this fraction of its squared cutoff, by a quintic polynomial, so
/// that the energy has two continuous derivatives.
pub(crate) const SWITCHED: f64 = 0.33;

/// Which triangles are near.
#[derive(Clone, Copy, Debug)]
pub(in crate::terms::atm) enum NearTriangles {
    Nothing,
    /// A far field has the others.
    Within(Switching),
    /// The others are left out.
    Truncated(Switching),
    /// In a compact molecule no triangle is so thin that it matters from which corner it is seen.
    Everything {
        is_compact: bool,
    },
}

#[derive(Clone, Copy, Debug)]
pub(in crate::terms::atm) struct TriangleRegion {
    pub near: NearTriangles,
    /// The scaled product at which the damping ends: zero without damping, and infinite if just
    /// the near triangles are damped.
    pub product: f64,
    /// Only beside a far field, and with D3's damping.
    pub is_single: bool,
}

pub(in crate::terms::atm) struct RegionTriangles<'a> {
    pub cell: &'a Cell,
    pub couplings: &'a Couplings,
    pub region: TriangleRegion,
}

/// The means for one atom.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TriangleCounts {
    pub triangles: f64,
    pub damped_triangles: f64,
    pub fans: f64,
    pub neighbours: f64,
    pub is_single: bool,
}

impl TriangleRegion {
    pub fn switching(&self) -> Option<&Switching> {
        match &self.near {
            NearTriangles::Within(switching) | NearTriangles::Truncated(switching) => {
                Some(switching)
            }
            NearTriangles::Nothing | NearTriangles::Everything { .. } => None,
        }
    }

    /// Whether the damping has a cutoff of its own, within which it reaches beyond the near triangles.
    pub fn has_damping_cutoff(&self) -> bool {
        self.product > 0.0 && self.product.is_finite()
    }

    /// Whether the first atom of each triangle takes it, whichever side is the longest.
    pub(super) fn goes_by_order(&self) -> bool {
        matches!(self.near, NearTriangles::Everything { is_compact: true })
    }
}

impl TriangleCounts {
    pub fn cycles(&self) -> Cycles {
        let triangles = self.triangles * costs::TRIANGLE + self.damped_triangles * costs::DAMPING;
        triangles * costs::of_precision(self.is_single)
            + self.fans * costs::FAN
            + self.neighbours * costs::NEIGHBOUR
    }
}
