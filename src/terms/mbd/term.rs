//! The term as a system sees it.

use super::converged::PresentOscillators;
use super::costs::{self, TYPICAL_FREQUENCIES};
use super::integral::MbdIntegrand;
use super::pair_energy::pair_energy;
use super::plan::MbdPlan;
use super::screening::Screening;
use super::zone_sum::{ROUNDING, ZoneSum};
use crate::error::{Error, Result};
use crate::runtime::cost::Cycles;
use crate::structure::{Cell, Description, Energy, Parameter, Summation, part_of};
use crate::terms::oscillators::{Input, Oscillators, PARAMETERS};
use crate::terms::{EnergyEstimate, ErrorAndCost, Series, Term};
use std::ops::Range;

/// A thread needs about 3 GB for a crystal of this many atoms.
const MAX_ATOMS: usize = 2048;
/// The relative error of the pair energy as an estimate, and the magnitude of the terms over it.
const ESTIMATE_ERROR: f64 = 0.5;
const TYPICAL_MAGNITUDE: f64 = 8.0;
/// No plan aims at a larger relative error.
const LOOSEST: f64 = 0.1;

#[derive(Clone)]
pub(crate) struct Mbd {
    pub(super) input: Input,
    is_screened: bool,
    /// At the present geometry. All errors of a plan are relative to this energy.
    pair_energy: f64,
    shortest_distance: f64,
}

impl Mbd {
    /// For arrays with an entry for each atom. `damping` holds the radii and β.
    pub fn new(
        alpha: &[f64],
        c6: &[f64],
        damping: Option<(&[f64], f64)>,
        is_screened: bool,
    ) -> Result<Self> {
        if alpha.len() > MAX_ATOMS {
            return Err(Error::limit(format!(
                "the system has {} atoms; the limit for many-body dispersion is {MAX_ATOMS}",
                alpha.len()
            )));
        }
        if is_screened && damping.is_none() {
            return Err(Error::invalid("radii is NULL, but screening needs radii"));
        }
        let input = Input::new(alpha, c6, damping, "beta")?;
        Ok(Self { input, is_screened, pair_energy: 0.0, shortest_distance: 0.0 })
    }

    pub(super) fn screen<'a>(
        &self,
        summation: &Summation<'a>,
        bare: &'a Oscillators,
        plan: &MbdPlan,
        progress: Range<f64>,
    ) -> Result<Option<Screening<'a>>> {
        self.is_screened.then(|| Screening::new(summation, bare, plan, progress)).transpose()
    }

    fn atoms(&self) -> PresentOscillators<'_> {
        let &Self { ref input, pair_energy, shortest_distance, .. } = self;
        PresentOscillators { input, pair_energy, shortest_distance }
    }

    fn screening_cycles(&self, cell: &Cell, plan: &MbdPlan) -> Cycles {
        let count = if plan.frequencies > 0 { plan.frequencies } else { TYPICAL_FREQUENCIES };
        f64::from(self.is_screened) * costs::screening(cell, count)
    }

    /// The measured relative error of the plan's k-grid, if it holds for these atoms.
    fn kept_grid_error(&self, cell: &Cell, plan: &MbdPlan) -> Result<Option<f64>> {
        plan.converged
            .as_ref()
            .map_or(Ok(None), |kept| kept.error_at(self.atoms(), cell, plan.grid_error))
    }

    /// Without a measured `grid_error`, the next energy refines the grid to the allowed one.
    fn expected_error(&self, cell: &Cell, plan: &MbdPlan, grid_error: Option<f64>) -> f64 {
        let others = plan.other_errors(cell, self.is_screened.then_some(plan.frequency_error));
        (grid_error.unwrap_or(plan.grid_error) + others) * self.pair_energy
    }
}

impl Term for Mbd {
    type Plan = MbdPlan;

    fn name(&self) -> &'static str {
        "mbd"
    }

    fn parameters(&self) -> &'static [Parameter] {
        self.input.parameters()
    }

    fn set_parameters(&mut self, values: &[&[f64]]) -> Result<()> {
        self.input.with_values(values).map(|input| self.input = input)
    }

    #[inline(never)]
    fn series(&self, summation: &Summation, orders: usize) -> Result<Series> {
        Self::series(self, summation, orders)
    }

    fn couples(&self, _: usize, _: usize) -> bool {
        true
    }

    fn estimate_energy(&mut self, &Summation { cell, .. }: &Summation) -> Result<EnergyEstimate> {
        (self.pair_energy, self.shortest_distance) = pair_energy(cell, &self.input.in_cell(cell)?)?;
        let size = self.pair_energy * self.input.unit;
        let rounding = ROUNDING * TYPICAL_MAGNITUDE * size;
        Ok(EnergyEstimate { value: -size, error: ESTIMATE_ERROR * size, rounding })
    }

    fn plan(&mut self, &Summation { cell, .. }: &Summation, allowed: f64) -> Result<MbdPlan> {
        let asked = allowed / self.input.unit / self.pair_energy;
        let relative = if asked > ROUNDING { asked.min(LOOSEST) } else { ROUNDING };
        MbdPlan::new(cell, &self.input.in_cell(cell)?, relative)
    }

    fn error_and_cost(&mut self, sum: &Summation, plan: &MbdPlan) -> Result<Option<ErrorAndCost>> {
        let (cell, bare) = (sum.cell, self.input.in_cell(sum.cell)?);
        let error = self.expected_error(cell, plan, self.kept_grid_error(cell, plan)?);
        let cycles = self.screening_cycles(cell, plan) + plan.zone_cycles(cell, &bare);
        Ok(Some(ErrorAndCost { error: error * self.input.unit, cycles }))
    }

    fn describe(&self, cell: &Cell, plan: &MbdPlan, description: Description) -> Description {
        let reach =
            self.input.in_cell(cell).map_or(0.0, |bare| bare.reach(plan.truncation.e_folds));
        let description = description.count("k_points", plan.grid().size());
        plan.truncation.describe(cell, reach, description.count("frequencies", plan.frequencies))
    }

    fn energy(
        &mut self,
        summation: &Summation,
        plan: &mut MbdPlan,
        progress: Range<f64>,
    ) -> Result<Energy> {
        let summation = &Summation { parameters: PARAMETERS, ..*summation };
        let (cell, bare) = (summation.cell, self.input.in_cell(summation.cell)?);
        let kept_error = self.kept_grid_error(cell, plan)?;
        let expected_error = self.expected_error(cell, plan, kept_error);
        // The screening comes first, and its chain rule last.
        let screening_cycles = self.screening_cycles(cell, plan);
        let edge = screening_cycles / (2.0 * screening_cycles + plan.zone_cycles(cell, &bare));

        let screening = self.screen(summation, &bare, plan, part_of(&progress, 0.0..edge))?;
        plan.frequencies = screening.as_ref().map_or(0, Screening::frequencies);
        let screened = screening.as_ref().map(Screening::oscillators).transpose()?;
        let integrand = MbdIntegrand::new(
            cell,
            screened.as_ref().unwrap_or(&bare),
            plan.truncation,
            plan.root_error,
        )?;
        let span = part_of(&progress, edge..1.0 - edge);
        let zone_sum = ZoneSum { atoms: self.atoms(), integrand, summation, progress: span };
        let (mut sums, grid_error) = zone_sum.run(plan, kept_error)?;

        // A molecule's one k-point belongs to one share, which then has all of the error.
        let (size, parts) = match &plan.converged {
            Some(kept) => (kept.energy * self.pair_energy, summation.partition.parts as f64),
            None => (sums.energy.hi.abs(), 1.0),
        };
        let others = plan.other_errors(cell, screening.as_ref().map(|screening| screening.error));
        let error = grid_error * self.pair_energy + others * size;
        if let Some(screening) = screening.filter(|_| sums.has_gradient()) {
            screening.chain(summation, &mut sums, part_of(&progress, 1.0 - edge..1.0))?;
        }
        sums.divide_remaining_virial(cell, &|atom| bare.alpha[atom] * bare.omega[atom].sqrt());
        let mut energy = sums.in_callers_units(cell, self.input.unit.into(), 0, ROUNDING)?;
        energy.error += (error - expected_error).max(0.0) * self.input.unit / parts;
        energy.outputs = self.input.gradients(&sums.parameter_gradient)?;
        if let Some(screened) = &screened {
            energy.outputs.append(&mut self.input.screened(&bare, screened)?);
        }
        Ok(energy)
    }
}
