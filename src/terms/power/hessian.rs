//! The second derivatives of a power term.

use super::coefficients::Coefficients;
use crate::error::{Error, Result};
use crate::hessian::{Coefficient, Hessians, Jet, PairModel, PowerLaw, sum_pairs};
use crate::special::Wide;
use crate::structure::{Summation, pairs};

/// From this exponent on, a power law ends within a few neighbours and needs no split.
const STEEP_NU: f64 = 24.0;
/// It is then summed until it has fallen by this factor.
const NEGLIGIBLE: f64 = 1e-19;

/// Distances are relative to the shortest, so that no power overflows before the result does.
struct PowerPairModel<'a> {
    coefficients: &'a Coefficients,
    tail: [PowerLaw; 1],
    is_steep: bool,
}

impl PairModel for PowerPairModel<'_> {
    fn coefficient(&self, a: usize, b: usize) -> Coefficient {
        Coefficient { value: self.coefficients.of(a, b), ..Coefficient::default() }
    }

    fn radial(&self, _: usize, _: usize, squared: f64) -> Jet {
        (Jet::variable(squared) * self.tail[0].area.recip()).powf(-0.5 * self.tail[0].nu)
    }

    fn range(&self) -> f64 {
        let [PowerLaw { nu, area }] = self.tail;
        if self.is_steep { area.sqrt() * NEGLIGIBLE.powf(1.0 / (1.0 - nu)) } else { 0.0 }
    }

    fn tails(&self) -> &[PowerLaw] {
        if self.is_steep { &[] } else { &self.tail }
    }

    fn excludes_molecules(&self) -> bool {
        true
    }
}

pub(super) fn add(
    summation: &Summation,
    coefficients: &Coefficients,
    hessians: &mut Hessians,
) -> Result<()> {
    let (cell, nu) = (summation.cell, coefficients.nu);
    if nu <= 0.0 && cell.periods() > 0 {
        return Err(Error::limit(format!(
            "the term \"power\" has nu = {nu}; its second derivatives in a periodic system need nu > 0"
        )));
    }
    let coupled = pairs(cell.atoms()).filter(|&(a, b)| coefficients.of(a, b) != 0.0);
    let (mut shortest, mut shortest_excluded) = (f64::INFINITY, f64::INFINITY);
    for (a, b) in coupled {
        let is_excluded = a != b
            && cell.molecules().is_some_and(|molecules| {
                molecules.of(a).is_some() && molecules.of(a) == molecules.of(b)
            });
        let least = if is_excluded { &mut shortest_excluded } else { &mut shortest };
        *least = least.min(cell.nearest_distance(a, b));
    }
    // Where all pairs lie within molecules, only their images count.
    let length = if shortest.is_finite() {
        shortest
    } else {
        cell.spacings().fold(shortest_excluded, f64::max)
    };
    if length.is_finite() {
        let area = if nu > 0.0 { length * length } else { 1.0 };
        let model = PowerPairModel {
            coefficients,
            tail: [PowerLaw { nu, area }],
            is_steep: nu >= STEEP_NU && cell.periods() > 0,
        };
        let unit = Wide::power(area.into(), 2 * cell.unit_exponent, -0.5 * nu)
            * Wide::new(1.0, coefficients.exponent);
        let mut matrices =
            sum_pairs(summation, &model, &hessians.k_points, hessians.progress.clone())?
                .matrices()?;
        matrices.error *= 1.0 + nu.abs() / 16.0;
        hessians.sum.add(unit, &matrices);
    }
    Ok(())
}
