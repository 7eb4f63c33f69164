//! The integral over the zone at one geometry, on a kept k-grid or on one that it refines.

use super::converged::{ConvergedGrid, LARGEST_SOFTENING, PresentOscillators};
use super::integral::MbdIntegrand;
use super::modes::Modes;
use super::plan::MbdPlan;
use super::refinement::{GridValues, Refinement, coarseness};
use super::stability::{self};
use super::tasks::{divided, sum_over_ranks};
use crate::error::{Result, try_copy};
use crate::structure::{Summation, Sums, part_of};
use crate::zone::periodic::KGrid;
use std::ops::Range;

/// The rounding error over the magnitude of the terms, and the part of it that is typical.
pub(super) const ROUNDING: f64 = 16.0 * f64::EPSILON;
pub(super) const TYPICAL_ROUNDING: f64 = 0.1 * ROUNDING;
/// Trial grids take rough energies if their rounding is below this fraction of the allowed error.
const ROUGH_FRACTION: f64 = 0.02;
/// The trial grids' part of the progress.
const TRIAL_PROGRESS: f64 = 0.6;

pub(super) struct ZoneSum<'a> {
    pub atoms: PresentOscillators<'a>,
    pub integrand: MbdIntegrand<'a>,
    pub summation: &'a Summation<'a>,
    pub progress: Range<f64>,
}

impl ZoneSum<'_> {
    /// The sums and the relative error of their grid: that of `plan` if it has a `kept_error` and no
    /// mode has softened, and else one from a refinement, which `plan` then keeps.
    #[inline(never)]
    pub fn run(self, plan: &mut MbdPlan, kept_error: Option<f64>) -> Result<(Sums, f64)> {
        let Self { integrand, summation, progress, .. } = &self;
        let sums = || integrand.energy(summation, plan.grid(), progress.clone());
        if summation.cell.periods() == 0 {
            return Ok((sums()?, 0.0));
        }
        if let Some((kept, error)) = plan.converged.as_ref().zip(kept_error) {
            let mode = stability::softest_at(integrand, summation, &[kept.softest.fractional])?;
            if mode.margin >= (1.0 - LARGEST_SOFTENING) * kept.softest.margin {
                return Ok((sums()?, error));
            }
        }
        let (sums, converged) = self.refine(plan)?;
        Ok((sums, plan.converged.insert(converged).error))
    }

    /// All shares of a partition see the same trial energies, and so choose alike.
    #[inline(never)]
    fn refine(&self, plan: &MbdPlan) -> Result<(Sums, ConvergedGrid)> {
        let Self { atoms, integrand, summation, progress: span } = self;
        let (basis, allowed) = (&summation.cell.basis, plan.grid_error * atoms.pair_energy);
        let softest = stability::softest(integrand, summation)?;
        let mut refinement = Refinement::new(basis, softest.softness(), plan.typical_grid.size())
            .for_energy(atoms.pair_energy, summation.cell.atoms());
        let mut kept = plan.converged.as_ref().map(|kept| &kept.grid);
        let [first, rest] = [0.0..TRIAL_PROGRESS, TRIAL_PROGRESS..1.0].map(|r| part_of(span, r));
        loop {
            let trial = &|grid: &KGrid, progress| self.trial_energy(grid, allowed, progress);
            let mut grid = refinement.next_grid(&|_| allowed, first.clone(), trial)?;
            // The same k-points keep the energy a smooth function.
            if let Some(kept) = kept.take()
                && refinement.error(coarseness(basis, softest.softness(), kept)?) <= allowed
            {
                grid = kept.clone();
            }
            let sums = integrand.energy(summation, &grid, rest.clone())?;
            let coarseness = coarseness(basis, softest.softness(), &grid)?;
            let knows_whole = divided(summation).partition == summation.partition;
            if knows_whole && !refinement.confirms(coarseness, self.whole_energy(&sums)?)? {
                continue;
            }
            let converged = ConvergedGrid {
                grid,
                error: refinement.error(coarseness) / atoms.pair_energy,
                energy: refinement.values()[0].abs() / atoms.pair_energy,
                coarseness,
                softest,
                basis: basis.clone(),
                positions: try_copy(&summation.cell.positions)?,
                input: atoms.input.clone(),
            };
            return Ok((sums, converged));
        }
    }

    fn trial_energy(&self, grid: &KGrid, allowed: f64, progress: Range<f64>) -> Result<GridValues> {
        let (integrand, summation) = (&self.integrand, divided(self.summation));
        let rounding = integrand.modes.rough_rounding();
        if rounding > ROUGH_FRACTION * allowed {
            return self.whole_energy(&integrand.energy(&summation, grid, progress)?);
        }
        let sums = integrand.sum(&summation, grid, progress, Modes::add_roughly)?;
        Ok(GridValues { rounding, ..self.whole_energy(&sums)? })
    }

    fn whole_energy(&self, sums: &Sums) -> Result<GridValues> {
        let mut both = [sums.energy.hi, TYPICAL_ROUNDING * sums.magnitude];
        sum_over_ranks(self.summation, &mut both)?;
        Ok(GridValues { values: vec![both[0]], rounding: both[1] })
    }
}
