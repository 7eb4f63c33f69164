//! What DFT-D3 and DFT-D4 share: the pairs and the triangles at a `c6` that is interpolated between
//! references, with the gradient in the parameters of that interpolation.
//!
//! `two_body` sums the pairs: `near` with their `damping` within a cutoff, and `far` the smooth rest,
//! with C6 as a few `factors`. It chooses the cutoff by their `errors`. `three_body` sums the
//! triangles, with a margin that follows the `force_size`. Both models also have the same `limits`,
//! and read the `names` of functionals alike.

mod c6;
mod damping;
mod errors;
mod factors;
mod far;
mod force_size;
mod limits;
pub(super) mod names;
mod near;
mod three_body;
mod two_body;

pub(super) use c6::C6;
pub(super) use damping::{DampingFunction, PairConstants, PairDamping};
pub(super) use limits::counted_neighbours;
pub(super) use three_body::ThreeBody;
pub(super) use two_body::ROUNDING;

use super::atm::Atm;
use super::term::{EnergyEstimate, ErrorAndCost, Term};
use crate::error::Result;
use crate::runtime::cost::Cycles;
use crate::structure::{
    Cell, Derivatives, Description, Energy, Interpolation, Output, Parameter, Summation, Sums,
    part_of,
};
use force_size::ChainRule;
use std::ops::Range;
use two_body::TwoBody;

/// The error model is made anew once Σ C6_aa has changed by this fraction.
pub(super) const C6_DRIFT: f64 = 0.05;
/// The two-body term is the cheaper one, and takes this fraction of the allowed error.
const TWO_BODY_FRACTION: f64 = 0.25;

#[derive(Clone)]
pub(super) struct Dispersion {
    pub two_body: TwoBody,
    /// Absent if s9 is zero.
    pub three_body: Option<ThreeBody>,
}

#[derive(Clone)]
pub(crate) struct DispersionPlan {
    pub two_body: two_body::TwoBodyPlan,
    three_body: Option<<Atm as Term>::Plan>,
    pub three_body_allowed: f64,
}

/// The relative error that the options will allow, before the energy is known.
pub(super) fn hoped_accuracy(Summation { cell, options, .. }: &Summation) -> f64 {
    // An absolute tolerance is relative to at least a millihartree for each atom, as a rule.
    options.tolerance.unwrap_or(0.0).max(options.absolute_tolerance / (1e-3 * cell.atoms() as f64))
}

impl Dispersion {
    pub fn new(damping: PairDamping, three_body: Option<ThreeBody>) -> Self {
        Self { two_body: TwoBody::new(damping), three_body }
    }

    /// The pairs have their C6 and their sample already; the triangles take `three_body_c6`.
    pub fn estimate(
        &mut self,
        summation: &Summation,
        three_body_c6: &dyn Fn() -> Result<Interpolation>,
    ) -> Result<EnergyEstimate> {
        let mut estimate = self.two_body.estimate();
        if let Some(three_body) = &mut self.three_body {
            three_body.set_c6(three_body_c6()?)?;
            let EnergyEstimate { value, error, rounding } =
                three_body.atm.estimate_energy(summation)?;
            estimate.value += three_body.s9 * value;
            estimate.error += three_body.s9.abs() * error;
            estimate.rounding += three_body.s9.abs() * rounding;
        }
        Ok(estimate)
    }

    pub fn plan(
        &mut self,
        summation: &Summation,
        allowed: f64,
        chain: ChainRule,
    ) -> Result<DispersionPlan> {
        let cell = summation.cell;
        let of_pairs = allowed * if self.three_body.is_some() { TWO_BODY_FRACTION } else { 1.0 };
        let mut plan = DispersionPlan {
            two_body: self.two_body.plan(cell, of_pairs)?,
            three_body: None,
            three_body_allowed: 0.0,
        };
        if let Some(ThreeBody { s9, atm, .. }) = &mut self.three_body {
            let used = self
                .two_body
                .error_and_cost(cell, &plan.two_body)?
                .map_or(0.0, |pairs| pairs.error);
            // The two errors have unrelated signs, so their squares add up.
            plan.three_body_allowed =
                allowed * (1.0 - (used / allowed).min(TWO_BODY_FRACTION).powi(2)).sqrt() / s9.abs();
            if atm.is_correction {
                atm.margin = force_size::margin(summation, &self.two_body, chain)?;
            }
            plan.three_body = Some(atm.plan(summation, plan.three_body_allowed)?);
        }
        Ok(plan)
    }

    pub fn error_and_cost(
        &mut self,
        summation: &Summation,
        plan: &DispersionPlan,
    ) -> Result<Option<ErrorAndCost>> {
        let pairs = self.two_body.error_and_cost(summation.cell, &plan.two_body)?;
        Ok(pairs.zip(self.three_body_error_and_cost(summation, plan)?).map(|(pairs, triangles)| {
            ErrorAndCost {
                error: pairs.error.hypot(triangles.error),
                cycles: pairs.cycles + triangles.cycles,
            }
        }))
    }

    fn three_body_error_and_cost(
        &mut self,
        summation: &Summation,
        plan: &DispersionPlan,
    ) -> Result<Option<ErrorAndCost>> {
        let Some((ThreeBody { s9, atm, .. }, plan)) =
            self.three_body.as_mut().zip(plan.three_body.as_ref())
        else {
            return Ok(Some(ErrorAndCost::default()));
        };
        let unscaled = atm.error_and_cost(summation, plan)?;
        Ok(unscaled.map(|unscaled| ErrorAndCost { error: s9.abs() * unscaled.error, ..unscaled }))
    }

    pub fn describe(
        &self,
        cell: &Cell,
        plan: &DispersionPlan,
        description: Description,
    ) -> Description {
        let description = description.part("two_body", plan.two_body.describe(cell));
        match self.three_body.as_ref().zip(plan.three_body.as_ref()) {
            Some((three_body, plan)) => description
                .part("three_body", three_body.atm.describe(cell, plan, Description::default())),
            None => description,
        }
    }

    /// The parts of the `progress` for the pairs, the triangles, and a chain rule of `chain_cycles`.
    pub fn stages(
        &mut self,
        summation: &Summation,
        plan: &DispersionPlan,
        chain_cycles: Cycles,
        progress: Range<f64>,
    ) -> Result<[Range<f64>; 3]> {
        let pairs = self.two_body.cycles(summation.cell, &plan.two_body);
        let triangles = self
            .three_body_error_and_cost(summation, plan)?
            .map_or(0.0, |triangles| triangles.cycles);
        let chain = f64::from(summation.derivatives != Derivatives::None) * chain_cycles;
        let whole = (pairs + triangles + chain).max(1.0);
        let ends = [0.0, pairs / whole, (pairs + triangles) / whole, 1.0];
        Ok([0, 1, 2].map(|index| part_of(&progress, ends[index]..ends[index + 1])))
    }

    /// At fixed C6: the two-body sums with the gradient of both terms in the parameters, and the
    /// three-body energy with its factor.
    pub fn sum(
        &mut self,
        summation: &Summation,
        plan: &mut DispersionPlan,
        [first, second]: [Range<f64>; 2],
    ) -> Result<(Sums, Energy, f64)> {
        let mut sums = self.two_body.sum(summation, &plan.two_body, first)?;
        let Some((ThreeBody { s9, atm, .. }, plan)) =
            self.three_body.as_mut().zip(plan.three_body.as_mut())
        else {
            return Ok((sums, Energy::default(), 0.0));
        };
        let three_body = atm.energy(summation, plan, second)?;
        for slopes in three_body.output(Output::Gradient(Parameter::CoordinationNumber)) {
            let own = sums.parameter_gradient.iter_mut().step_by(self.two_body.parameters());
            own.zip(slopes).for_each(|(sum, slope)| *sum += *s9 * slope);
        }
        Ok((sums, three_body, *s9))
    }
}
