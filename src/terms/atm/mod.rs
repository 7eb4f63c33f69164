//! The Axilrod-Teller-Muto energy, with or without damping (Axilrod and Teller, J. Chem. Phys. 11,
//! 299 (1943)).
//!
//! The `couplings` give each side its weight, and each triangle its `damping`; `balance` bounds both.
//! The `statistics` of each sampled atom's `environment` give the `damping_tail`, and both go into the
//! `analysis` of a geometry. From that and the table of `costs`, the `selector` makes its `choice` of a
//! `plan` to `run`, with a `radius_search` for the far fields. `near` sums triangles one by one: all,
//! or those that a `switching` function makes near, and the damped ones. The rest is the integral
//! over the `zone`, or the `far` field. `hessian` hands the triangles to the sums of second derivatives.

mod analysis;
mod balance;
mod choice;
mod costs;
mod couplings;
mod damping;
mod damping_tail;
mod environment;
mod far;
mod hessian;
mod near;
mod plan;
mod radius_search;
mod run;
mod selector;
mod statistics;
mod switching;
mod zone;

pub(crate) use couplings::Couplings;
pub(crate) use damping::TriangleDamping;

use super::term::{EnergyEstimate, ErrorAndCost, Term};
use crate::error::{Result, try_collect};
use crate::hessian::{ForceConstants, Hessians, add_triangles};
use crate::special::Wide;
use crate::structure::{Cell, Derivatives, Description, Energy, Output, Parameter, Summation};
use analysis::{Analysis, SINGLE_ROUNDING};
use choice::PlanGoal;
use damping::D3_POWER;
use plan::AtmPlan;
use selector::{ROUNDING, SINGLE_FRACTION, select};
use std::ops::Range;

/// The tolerance of an energy that vanishes refers to this fraction of its scale.
const VANISHING: f64 = 0.03;
/// D3's three-body energy is at most about this fraction of its scale, as in a close packing.
const CORRECTION_OVER_SCALE: f64 = 0.4;
/// No margin aims below this fraction of the scale, where digits are dear.
const FINEST_MARGIN: f64 = 2e-8;

/// Below this tolerance, differences of the forces give the Hessian of a crystal at k = 0 sooner.
const DIFFERENCES_BELOW: f64 = 3e-4;

#[derive(Clone)]
pub(crate) struct Atm {
    pub couplings: Couplings,
    /// Whether this is a few percent of an energy of pairs, as in D3. The noise of single precision
    /// is then lost in that energy.
    pub is_correction: bool,
    /// As in a [`PlanGoal`], for the next plans.
    pub margin: f64,
    /// Without a triangle of nonzero coupling, the energy is exactly zero.
    has_triangle: bool,
    analysis: Option<Analysis>,
}

impl Atm {
    pub fn new(couplings: Couplings) -> Self {
        Self { couplings, is_correction: false, margin: 1.0, has_triangle: true, analysis: None }
    }

    /// For an energy of this `scale`.
    fn goal(&self, scale: f64, allowed: f64) -> PlanGoal {
        let margin = self.margin.max(FINEST_MARGIN * scale / allowed).min(1.0);
        let allows_single = self.is_correction
            && self.couplings.damping.as_ref().is_some_and(|damping| damping.power == D3_POWER)
            && SINGLE_ROUNDING * scale <= SINGLE_FRACTION * allowed * margin.sqrt();
        PlanGoal { allowed, margin, allows_single }
    }

    fn analysed(&mut self, summation: &Summation) -> Result<(&mut Analysis, &Couplings)> {
        let analysis =
            self.analysis.take().map_or_else(|| Analysis::new(summation, &self.couplings), Ok)?;
        Ok((self.analysis.insert(analysis), &self.couplings))
    }
}

fn vanishing_error(summation: &Summation, scale: f64) -> f64 {
    summation.options.required_accuracy() * VANISHING * scale
}

impl Term for Atm {
    /// An energy without triangles needs none.
    type Plan = Option<AtmPlan>;

    fn name(&self) -> &'static str {
        "atm"
    }

    fn couples(&self, a: usize, b: usize) -> bool {
        self.couplings.couples(a, b)
    }

    fn hessian_has_triangles(&self) -> bool {
        true
    }

    fn add_hessian(&mut self, summation: &Summation, hessians: &mut Hessians) -> Result<bool> {
        let is_tight = summation.options.required_accuracy() < DIFFERENCES_BELOW;
        if hessians.is_zone_centre && summation.cell.periods() == 3 && is_tight {
            return Ok(false);
        }
        if let Some(model) = self.couplings.triangle_weights(summation.cell)? {
            add_triangles(summation, &model, &ForceConstants::matrices, hessians)?;
        }
        Ok(true)
    }

    fn has_cheap_digits(&self) -> bool {
        self.couplings.damping.is_none()
    }

    fn estimate_energy(&mut self, summation: &Summation) -> Result<EnergyEstimate> {
        self.analysis = None;
        self.couplings.prepare()?;
        self.has_triangle = self.couplings.has_triangle();
        let scale =
            if self.has_triangle { self.analysed(summation)?.0.statistics.scale } else { 0.0 };
        let scale = (self.couplings.unit(summation.cell) * scale).value();
        let fraction = if self.is_correction { CORRECTION_OVER_SCALE } else { 1.0 };
        Ok(EnergyEstimate { value: 0.0, error: fraction * scale, rounding: ROUNDING * scale })
    }

    fn plan(&mut self, summation: &Summation, allowed: f64) -> Result<Option<AtmPlan>> {
        if !self.has_triangle {
            return Ok(None);
        }
        let (unit, scale) =
            (self.couplings.unit(summation.cell), self.analysed(summation)?.0.statistics.scale);
        // An energy that underflows can give no allowed error.
        let allowed = match (unit * scale).value() < f64::MIN_POSITIVE {
            true => vanishing_error(summation, scale),
            false => (Wide::from(allowed) / unit).value(),
        };
        let goal = self.goal(scale, allowed);
        let (analysis, couplings) = self.analysed(summation)?;
        select(analysis, summation.cell, couplings, goal).map(Some)
    }

    fn error_and_cost(
        &mut self,
        summation: &Summation,
        plan: &Option<AtmPlan>,
    ) -> Result<Option<ErrorAndCost>> {
        let Some(plan) = plan else { return Ok(Some(ErrorAndCost::default())) };
        let (cell, unit) = (summation.cell, self.couplings.unit(summation.cell));
        let (analysis, couplings) = self.analysed(summation)?;
        let total = analysis.forecast(cell, couplings, plan)?.map(|forecast| forecast.total(cell));
        Ok(total.map(|total| ErrorAndCost { error: (unit * total.error).value(), ..total }))
    }

    fn describe(
        &self,
        cell: &Cell,
        plan: &Option<AtmPlan>,
        description: Description,
    ) -> Description {
        match plan {
            Some(plan) => plan.describe(cell, description),
            None => description.text("method", "direct"),
        }
    }

    fn energy(
        &mut self,
        summation: &Summation,
        plan: &mut Option<AtmPlan>,
        progress: Range<f64>,
    ) -> Result<Energy> {
        let summation = &Summation { parameters: self.couplings.parameters(), ..*summation };
        let (cell, unit) = (summation.cell, self.couplings.unit(summation.cell));
        let mut sums = summation.zeros()?;
        if let Some(plan) = plan {
            let (analysis, couplings) = self.analysed(summation)?;
            sums = analysis.sum(summation, couplings, plan, progress)?;
        } else if summation.derivatives == Derivatives::All
            && self.couplings.sizes.iter().any(|&size| size > 0.0)
        {
            // The energy vanishes, but its gradient in the weights need not.
            let (analysis, couplings) = self.analysed(summation)?;
            let allowed = vanishing_error(summation, analysis.statistics.scale);
            let plan = select(analysis, cell, couplings, PlanGoal::new(allowed))?;
            sums.weight_gradient =
                analysis.sum(summation, couplings, &plan, progress)?.weight_gradient;
        }
        sums.divide_remaining_virial(cell, &|atom| self.couplings.sizes[atom]);
        let mut energy = sums.in_callers_units(cell, unit, self.couplings.exponent(), ROUNDING)?;
        if !sums.parameter_gradient.is_empty() {
            let slopes = try_collect(sums.parameter_gradient.iter().map(|&x| (unit * x).value()))?;
            energy.outputs.push((Output::Gradient(Parameter::CoordinationNumber), slopes));
        }
        Ok(energy)
    }
}

#[cfg(test)]
mod tests;
