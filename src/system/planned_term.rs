//! A term as a system holds it: with the plan that it keeps.

use crate::error::{Error, ErrorKind, Result};
use crate::hessian::Hessians;
use crate::runtime::cost::Cycles;
use crate::structure::{Cell, Description, Energy, Parameter, Summation};
use crate::terms::{EnergyEstimate, ErrorAndCost, Series, Term};
use std::ops::Range;

/// A kept plan is dropped once the geometry makes it this many times as costly as it was.
const COST_DRIFT: f64 = 4.0;

/// Which of a term's plans a run takes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Pilot,
    Result,
}

/// [`Term`] without the type of its plan.
pub(super) trait AnyTerm: Send + Sync {
    fn name(&self) -> &'static str;
    fn parameters(&self) -> &'static [Parameter];
    fn set_parameters(&mut self, values: &[&[f64]]) -> Result<()>;
    fn describe(&self, cell: &Cell) -> Description;
    fn add_pair_energies(
        &mut self,
        summation: &Summation,
        bodies: usize,
        matrix: &mut [f64],
    ) -> Result<()>;
    fn add_hessian(&mut self, summation: &Summation, hessians: &mut Hessians) -> Result<bool>;
    fn series(&self, summation: &Summation, orders: usize) -> Result<Series>;
    fn boxed_clone(&self) -> Box<dyn AnyTerm>;
    fn couples(&self, a: usize, b: usize) -> bool;
    fn excludes_molecules(&self) -> bool;
    fn has_cheap_digits(&self) -> bool;
    fn hessian_has_triangles(&self) -> bool;
    /// Forgets the geometry, and the plan too unless the new cell `continues` the old one.
    fn forget_geometry(&mut self, continues: bool);
    fn estimate(&mut self, summation: &Summation) -> Result<EnergyEstimate>;
    /// The better of the term's first and its refined estimate.
    fn refine_estimate(&mut self, summation: &Summation) -> Result<EnergyEstimate>;
    fn plan(
        &mut self,
        summation: &Summation,
        purpose: Purpose,
        allowed: f64,
    ) -> Result<ErrorAndCost>;
    /// The forecast of the kept plan, if there is one that still serves.
    fn error_and_cost(&mut self, summation: &Summation) -> Result<Option<ErrorAndCost>>;
    fn run(
        &mut self,
        summation: &Summation,
        purpose: Purpose,
        progress: Range<f64>,
    ) -> Result<Energy>;
    /// The energy and the estimated cost of the last whole result.
    fn value_and_cost(&self) -> (f64, Cycles);
}

#[derive(Clone)]
pub(super) struct PlannedTerm<T: Term> {
    term: T,
    /// Of the present geometry, once it has been asked for.
    estimate: Option<EnergyEstimate>,
    pilot: Option<T::Plan>,
    plan: Option<T::Plan>,
    /// The error that `plan` was allowed, and its first cost.
    budget: ErrorAndCost,
    /// Of `plan` at the last geometry that it served.
    forecast: ErrorAndCost,
    /// The whole energy by `plan` at the present geometry.
    value: Option<f64>,
}

impl<T: Term> PlannedTerm<T> {
    pub fn new(term: T) -> Self {
        Self {
            term,
            estimate: None,
            pilot: None,
            plan: None,
            budget: ErrorAndCost::default(),
            forecast: ErrorAndCost::default(),
            value: None,
        }
    }
}

fn lost_plan() -> Error {
    Error::new(ErrorKind::Internal, "a bug in manybody: a term has no plan for its own geometry")
}

impl<T: Term> AnyTerm for PlannedTerm<T> {
    fn name(&self) -> &'static str {
        self.term.name()
    }

    fn parameters(&self) -> &'static [Parameter] {
        self.term.parameters()
    }

    fn set_parameters(&mut self, values: &[&[f64]]) -> Result<()> {
        self.forget_geometry(true);
        self.term.set_parameters(values)
    }

    fn describe(&self, cell: &Cell) -> Description {
        let mut description = Description::default().text("term", self.name());
        if let Some(plan) = &self.plan {
            description = self.term.describe(cell, plan, description);
        }
        description.number("error", self.forecast.error).number("cycles", self.forecast.cycles)
    }

    fn add_pair_energies(
        &mut self,
        summation: &Summation,
        bodies: usize,
        matrix: &mut [f64],
    ) -> Result<()> {
        self.term.add_pair_energies(
            summation,
            self.plan.as_ref().ok_or_else(lost_plan)?,
            bodies,
            matrix,
        )
    }

    fn add_hessian(&mut self, summation: &Summation, hessians: &mut Hessians) -> Result<bool> {
        self.term.add_hessian(summation, hessians)
    }

    fn series(&self, summation: &Summation, orders: usize) -> Result<Series> {
        self.term.series(summation, orders)
    }

    fn boxed_clone(&self) -> Box<dyn AnyTerm> {
        Box::new(self.clone())
    }

    fn couples(&self, a: usize, b: usize) -> bool {
        self.term.couples(a, b)
    }

    fn hessian_has_triangles(&self) -> bool {
        self.term.hessian_has_triangles()
    }

    fn excludes_molecules(&self) -> bool {
        T::EXCLUDES_MOLECULES
    }

    fn has_cheap_digits(&self) -> bool {
        self.term.has_cheap_digits()
    }

    fn forget_geometry(&mut self, continues: bool) {
        (self.estimate, self.value) = (None, None);
        self.plan.take_if(|_| !continues);
    }

    fn estimate(&mut self, summation: &Summation) -> Result<EnergyEstimate> {
        if let Some(estimate) = self.estimate {
            return Ok(estimate);
        }
        let estimate = self.term.estimate_energy(summation)?;
        Ok(*self.estimate.insert(estimate))
    }

    fn refine_estimate(&mut self, summation: &Summation) -> Result<EnergyEstimate> {
        let first = self.estimate(summation)?;
        let refined = self.term.refine_estimate(summation)?;
        Ok(refined.filter(|refined| refined.error < first.error).unwrap_or(first))
    }

    fn plan(
        &mut self,
        summation: &Summation,
        purpose: Purpose,
        allowed: f64,
    ) -> Result<ErrorAndCost> {
        self.estimate(summation)?;
        let plan = self.term.plan(summation, allowed)?;
        let forecast = self.term.error_and_cost(summation, &plan)?.ok_or_else(lost_plan)?;
        match purpose {
            Purpose::Pilot => self.pilot = Some(plan),
            Purpose::Result => {
                (self.plan, self.value, self.forecast) = (Some(plan), None, forecast);
                self.budget = ErrorAndCost { error: allowed.max(forecast.error), ..forecast };
            }
        }
        Ok(forecast)
    }

    fn error_and_cost(&mut self, summation: &Summation) -> Result<Option<ErrorAndCost>> {
        self.estimate(summation)?;
        let Some(plan) = &self.plan else { return Ok(None) };
        let forecast = self.term.error_and_cost(summation, plan)?;
        self.forecast = forecast.unwrap_or(self.forecast);
        Ok(forecast.filter(|forecast| forecast.cycles <= COST_DRIFT * self.budget.cycles))
    }

    fn run(
        &mut self,
        summation: &Summation,
        purpose: Purpose,
        progress: Range<f64>,
    ) -> Result<Energy> {
        let mut pilot = self.pilot.take();
        let plan = if purpose == Purpose::Pilot { &mut pilot } else { &mut self.plan };
        let energy = self.term.energy(summation, plan.as_mut().ok_or_else(lost_plan)?, progress)?;
        energy.require_in_range()?;
        if purpose == Purpose::Result && summation.partition.is_whole() {
            self.value = Some(energy.value);
        }
        Ok(energy)
    }

    fn value_and_cost(&self) -> (f64, Cycles) {
        (self.value.unwrap_or(0.0), self.forecast.cycles)
    }
}
