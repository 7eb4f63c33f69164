//! The triangles of an ATM term as the sum over their second derivatives takes them.

use super::couplings::Couplings;
use crate::error::{Result, try_collect};
use crate::hessian::{SideWeight, TriangleWeights};
use crate::structure::Cell;

/// Stands for the logarithm of a radius of zero, and makes the damping 1.
const LN_ZERO: f64 = -1e30;

impl Couplings {
    /// As if the weights were constant. `None` if no three atoms are coupled.
    pub fn triangle_weights(&mut self, cell: &Cell) -> Result<Option<TriangleWeights>> {
        self.prepare()?;
        if !self.has_triangle() {
            return Ok(None);
        }
        let (atoms, kinds) = (cell.atoms(), self.kinds());
        let side = |(a, b): (usize, usize)| {
            let radius = self.damping.as_ref().map_or(0.0, |damping| {
                let relative = damping.squared_radii.row(kinds.of(a))[kinds.of(b)].ln();
                2.0 * damping.ln_largest_radius(cell) + relative
            });
            SideWeight {
                weight: self.weight(a.max(b), a.min(b)),
                ln_squared_radius: radius.max(LN_ZERO),
                ..SideWeight::default()
            }
        };
        Ok(Some(TriangleWeights {
            sides: try_collect(
                (0..atoms * atoms).map(|index| side((index / atoms, index % atoms))),
            )?,
            unit: self.unit(cell),
            damping: self.damping.as_ref().map(|damping| damping.power),
        }))
    }
}
