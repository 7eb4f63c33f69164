//! The two parts of the energy of a plan, in its unit: the pairs, and the long-range sum.

use super::coefficients::Coefficients;
use super::kernel::{Potential, PowerKernel};
use super::plan::PowerPlan;
use super::scale::Scale;
use super::{poles, small_cell};
use crate::error::Result;
use crate::long_range::LongRangePlan;
use crate::pairs::{Cutoff, PairSum};
use crate::runtime::cost::Cycles;
use crate::structure::{Summation, Sums};
use std::ops::Range;

/// Of an excluded pair.
const EXCLUSION_CYCLES: Cycles = 100.0;

/// The sum over the pairs of `plan`, which takes these `cycles`.
#[inline(never)]
pub(super) fn pairs(
    (coefficients, plan, scale): (&Coefficients, &PowerPlan, &Scale),
    summation: &Summation,
    cycles: Cycles,
    progress: Range<f64>,
) -> Result<Sums> {
    let (cell, potential) = (summation.cell, &plan.potential(coefficients, scale));
    if plan.cutoff.end == 0.0 {
        return summation.zeros();
    }
    if small_cell::serves(cell, plan) {
        return small_cell::sum(summation, coefficients, potential, plan.cutoff);
    }
    let kernel = PowerKernel::new(cell.neighbour_list()?.atoms(), coefficients, potential)?;
    plan.pair_sum(&kernel).energy(summation, cycles, progress)
}

/// With its constant, and without the pairs within molecules.
pub(super) fn long_range(
    plan: &LongRangePlan,
    coefficients: &Coefficients,
    summation: &Summation,
    progress: Range<f64>,
) -> Result<Sums> {
    let sources =
        coefficients.sources(plan.is_by_kind(), poles::drops_pole(summation, coefficients)?);
    let mut sums = plan.sum(&sources, summation, progress)?;
    if summation.partition.owns(0) {
        poles::add_constant(summation.cell, coefficients, plan.split(), &mut sums);
    }
    let correction = Potential::correction(coefficients.nu, plan.split().modulus);
    if let Some(pairs) = excluded(&correction, coefficients, summation)? {
        sums.add(&pairs);
    }
    Ok(sums)
}

/// The closed form at ν = 0, -2, ..., without the pairs within molecules.
pub(super) fn even_power(coefficients: &Coefficients, summation: &Summation) -> Result<Sums> {
    let mut sums = poles::even_power(summation, coefficients)?;
    if let Some(pairs) = excluded(&Potential::bare(coefficients.nu, 0), coefficients, summation)? {
        sums.add(&poles::scaled(pairs, -1.0));
    }
    Ok(sums)
}

/// The sum of `potential` over the pairs within molecules, if there are any.
fn excluded(
    potential: &Potential,
    coefficients: &Coefficients,
    summation: &Summation,
) -> Result<Option<Sums>> {
    let Some(molecules) = summation.cell.molecules() else { return Ok(None) };
    let sizes = (0..molecules.count()).map(|molecule| molecules.members(molecule).len() as f64);
    let cycles = EXCLUSION_CYCLES * sizes.map(|size| 0.5 * size * size).sum::<f64>();
    let kernel =
        &PowerKernel::new(summation.cell.neighbour_list()?.atoms(), coefficients, potential)?;
    let pairs = PairSum { kernel, cutoff: Cutoff::NONE, is_exact: true, excludes_molecules: true };
    pairs.excluded_energy(summation, cycles, 0.0..0.0).map(Some)
}
