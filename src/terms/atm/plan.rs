//! The numerical choices for one sum of triangles.

use super::far::FarPlan;
use super::near::{NearTriangles, TriangleRegion};
use super::switching::Switching;
use super::zone::ZoneIntegral;
use crate::structure::{Cell, Description};

#[derive(Clone)]
pub(super) enum AtmMethod {
    /// All triangles of a molecule, one by one.
    Direct { is_compact: bool },
    /// The near triangles one by one, and no others.
    Truncated(Switching),
    /// The undamped energy as an integral, and what the damping changes one by one.
    Zone(ZoneIntegral),
    /// The near and the damped triangles one by one, and the others through densities.
    FarField(FarPlan),
}

#[derive(Clone)]
pub(crate) struct AtmPlan {
    pub(super) method: AtmMethod,
    /// As in a [`TriangleRegion`].
    pub(super) product: f64,
    /// The error that it was made for.
    pub(super) allowed: f64,
}

impl AtmPlan {
    pub(super) fn is_single(&self) -> bool {
        matches!(&self.method, AtmMethod::FarField(far) if far.is_single)
    }

    pub(super) fn region(&self) -> TriangleRegion {
        let near = match &self.method {
            AtmMethod::Direct { is_compact } => {
                NearTriangles::Everything { is_compact: *is_compact }
            }
            AtmMethod::Truncated(switching) => NearTriangles::Truncated(*switching),
            AtmMethod::Zone(_) => NearTriangles::Nothing,
            AtmMethod::FarField(far) => NearTriangles::Within(far.switching),
        };
        TriangleRegion { near, product: self.product, is_single: self.is_single() }
    }

    pub(super) fn describe(&self, cell: &Cell, description: Description) -> Description {
        let mut description = match &self.method {
            AtmMethod::Direct { .. } | AtmMethod::Truncated(_) => {
                description.text("method", "direct")
            }
            AtmMethod::Zone(integral) => {
                integral.describe(cell, description.text("method", "zone integral"))
            }
            AtmMethod::FarField(far) => far.describe(cell, description.text("method", "far field")),
        };
        let region = self.region();
        if let Some(switching) = region.switching() {
            description = description.length("cutoff", cell, switching.radius);
        }
        if region.has_damping_cutoff() {
            // The side of the largest equilateral triangle that is damped.
            description = description.length("damping_cutoff", cell, self.product.cbrt());
        }
        description.text("precision", if self.is_single() { "single" } else { "double" })
    }
}
