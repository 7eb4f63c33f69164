//! A rough energy of a large system, from the pairs of a sample of atoms and a coarse long-range
//! sum. It spares each share of a partition a pilot run over all pairs.

use super::coefficients::Coefficients;
use super::kernel::PowerKernel;
use super::parts;
use super::plan::PowerRequest;
use super::scale::{SHORT_NU, Scale};
use crate::error::Result;
use crate::structure::{Sample, Summation};
use crate::terms::EnergyEstimate;

const SAMPLED_ATOMS: usize = 128;
/// With fewer atoms a sample saves no work.
const FEWEST_ATOMS: usize = 2000;
/// The error of the plan over the size of the energy.
const ROUGHNESS: f64 = 0.06;

/// `None` for a small system, or a power whose [`Scale`] has a sampled estimate of its own.
pub(super) fn estimate(
    summation: &Summation,
    coefficients: &Coefficients,
    scale: &Scale,
    rounding: f64,
) -> Result<Option<EnergyEstimate>> {
    let (cell, nu) = (summation.cell, coefficients.nu);
    if cell.atoms() < FEWEST_ATOMS || nu <= 0.0 || nu > SHORT_NU || scale.size == 0.0 {
        return Ok(None);
    }
    let sample = Sample::of_size(SAMPLED_ATOMS, cell.atoms(), &|atom| coefficients.strength(atom))?;
    let request = PowerRequest { nu, scale, sampled: Some(sample.atoms.len()) };
    let plan = request.plan(ROUGHNESS * scale.size)?;
    let Some(error) = request.error(&plan) else { return Ok(None) };
    let long_range = match &plan.long_range {
        Some(long_range) => {
            parts::long_range(long_range, coefficients, summation, 0.0..0.0)?.energy.hi
        }
        None => 0.0,
    };
    let (atoms, weights): (Vec<_>, Vec<_>) = sample.atoms.iter().copied().unzip();
    let potential = plan.potential(coefficients, scale);
    let kernel = PowerKernel::new(cell.neighbour_list()?.atoms(), coefficients, &potential)?;
    let around = plan.pair_sum(&kernel).sums_around(cell, &atoms)?;
    let energies = || around.iter().zip(&weights).map(|(sum, weight)| 0.5 * weight * sum);
    let (sum, squares): (f64, f64) =
        (energies().sum(), energies().map(|energy| energy * energy).sum());
    let (own, unit) = (plan.unit(cell, coefficients, scale), scale.unit(cell, coefficients));
    Ok(Some(EnergyEstimate {
        value: (own * (long_range + sum)).value(),
        error: (unit * error).value() + (own * sample.spread(sum, squares)).value().abs(),
        rounding: (unit * (rounding * scale.size)).value(),
    }))
}
