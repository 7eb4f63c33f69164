//! Meets the tolerance of a sum of terms.
//!
//! The terms' estimates, their refined estimates or else a rough pilot run give the size of the energy,
//! which turns the relative tolerance into an absolute one. Each share of a partition repeats that, so
//! all make the same plans without a word to each other. The plans are kept for as long as they converge.

use super::planned_term::{AnyTerm, Purpose};
use crate::error::{Estimate, Result};
use crate::runtime::cost::{Cycles, require_affordable};
use crate::runtime::options::Options;
use crate::structure::{Energy, Summation, part_of, require_in_range};
use crate::terms::{EnergyEstimate, ErrorAndCost, MAX_CYCLES};
use std::ops::Range;

/// The size of the energy is known once its error is below this fraction of its value.
const RESOLVED: f64 = 0.5;
/// Each pilot aims at this fraction of the last error, unless it can expect to resolve the value.
const PILOT_REFINEMENT: f64 = 0.03;
/// An energy that this many times its rounding error still hides is zero for all purposes.
const VANISHING: f64 = 1e5;
/// The same where a pilot run would cost more than the first of the default budgets.
const VANISHING_IF_COSTLY: f64 = 1e8;
/// A new plan takes this fraction of the allowed error, and leaves the rest to later geometries.
const FIRST_FRACTION: f64 = 0.7;
/// With no tolerance set, digits are given up to stay below each of these costs, a sixth of a second
/// and a minute of one core, but no further than to the relative error beside it. Terms with cheap
/// digits skip the first. That goes ...
const DEFAULT_BUDGETS: [Budget; 2] =
    [Budget { cycles: 5e8, loosest: 1e-10 }, Budget { cycles: 2e11, loosest: 5e-9 }];
/// ... in steps of this factor. A kept plan may lose one such step.
const DEFAULT_STEP: f64 = 4.0;
/// The part of the progress for the pilot runs. The estimates come before it.
const PILOT_PROGRESS: Range<f64> = 0.002..0.05;

struct Budget {
    cycles: Cycles,
    loosest: f64,
}

/// The best result of a call, and whether it has converged.
pub(crate) struct Outcome<T = Energy> {
    pub best: T,
    pub convergence: Result<()>,
}

impl<T> Outcome<T> {
    pub fn map<U>(self, part: impl FnOnce(T) -> U) -> Outcome<U> {
        Outcome { best: part(self.best), convergence: self.convergence }
    }

    pub fn converged(self) -> Result<T> {
        self.convergence.map(|()| self.best)
    }
}

/// What the kept plans were made for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Accuracy {
    tolerances: (Option<f64>, f64),
    /// The magnitude of the whole energy, as far as it was last known.
    size: f64,
    /// The forecast error when the plans were made.
    error: f64,
    /// Whether their last result has converged.
    pub is_met: bool,
}

/// The terms of a system at one geometry, for one call.
pub(super) struct Evaluation<'a, 'b> {
    pub terms: &'b mut [Box<dyn AnyTerm>],
    pub accuracy: &'b mut Option<Accuracy>,
    /// For the whole energy alone.
    pub summation: Summation<'a>,
}

impl Accuracy {
    pub fn serves(&self, options: &Options) -> bool {
        self.tolerances == (options.tolerance, options.absolute_tolerance)
    }

    /// The forecast error up to which the plans are kept, for an energy of this `size`.
    fn limit(&self, options: &Options, size: f64) -> f64 {
        let default = (DEFAULT_STEP * self.error).min(options.allowed_error(size));
        options.requested_error(size).unwrap_or(default)
    }
}

impl Evaluation<'_, '_> {
    #[inline(never)]
    pub fn run(&mut self, wanted: &Summation) -> Result<Outcome> {
        let Summation { options, executor, .. } = self.summation;
        executor.report(0.0)?;
        if self.accuracy.is_some_and(|accuracy| !accuracy.serves(options)) {
            self.terms.iter_mut().for_each(|term| term.forget_geometry(true));
        }
        let mut estimate = self.estimate(AnyTerm::estimate)?;
        executor.report(PILOT_PROGRESS.start)?;
        let kept = self.accuracy.filter(|accuracy| accuracy.serves(options));
        // A share cannot check the result against the whole, and so needs its size beforehand.
        let size = match kept {
            Some(accuracy) if knows_whole(wanted) => accuracy.size,
            _ => self.find_size(&mut estimate)?,
        };
        let forecasts = match kept {
            Some(accuracy) => self.kept_forecasts(accuracy.limit(options, size))?,
            None => None,
        };
        let (forecasts, size) = match forecasts {
            Some(forecasts) => (forecasts, size),
            None => {
                let size = if kept.is_some() { self.find_size(&mut estimate)? } else { size };
                (self.plan(size, estimate.rounding)?, size)
            }
        };
        let (mut outcome, whole) = self.finish(wanted, &forecasts, size, estimate.rounding)?;
        // The energy may turn out smaller than it seemed; a finer plan helps if it leaves room.
        let (found, forecast_error) = (whole.value.abs(), total(&forecasts).error);
        let (least, rest) = (found - whole.error, whole.error - forecast_error);
        if outcome.convergence.is_err() && knows_whole(wanted) && least < size {
            let size =
                if least > RESOLVED * found { least } else { self.find_size(&mut estimate)? };
            let finer = self.plan(size, rest.max(estimate.rounding))?;
            if total(&finer).error < forecast_error {
                outcome = self.finish(wanted, &finer, size, estimate.rounding)?.0;
            }
        }
        executor.report(1.0)?;
        Ok(outcome)
    }

    fn estimate(
        &mut self,
        of: impl Fn(&mut (dyn AnyTerm + 'static), &Summation) -> Result<EnergyEstimate>,
    ) -> Result<EnergyEstimate> {
        self.terms.iter_mut().try_fold(EnergyEstimate::default(), |sum, term| {
            let EnergyEstimate { value, error, rounding } = of(term.as_mut(), &self.summation)?;
            require_in_range("the energy", &[value, error])?;
            Ok(EnergyEstimate {
                value: sum.value + value,
                error: sum.error + error,
                rounding: sum.rounding + rounding,
            })
        })
    }

    /// At most the magnitude of the energy. Runs finer and finer pilots until the energy stands out
    /// from its error, or cannot, or need not.
    fn find_size(&mut self, estimate: &mut EnergyEstimate) -> Result<f64> {
        let options = self.summation.options;
        let (mut is_stuck, mut is_refined) = (false, false);
        loop {
            let EnergyEstimate { value, error, rounding } = *estimate;
            let largest = options.required_accuracy() * (value.abs() + error);
            let is_irrelevant = largest <= options.absolute_tolerance;
            if error <= RESOLVED * value.abs()
                || error <= VANISHING * rounding
                || is_irrelevant
                || is_stuck
            {
                return Ok((value.abs() - error).max(0.0));
            }
            if !std::mem::replace(&mut is_refined, true) {
                let refined = self.estimate(AnyTerm::refine_estimate)?;
                *estimate = if refined.error < error { refined } else { *estimate };
                continue;
            }
            let allowed =
                (PILOT_REFINEMENT * error).max(0.5 * RESOLVED * value.abs()).min(0.5 * error);
            let forecasts = self.plans(Purpose::Pilot, allowed)?;
            if error <= VANISHING_IF_COSTLY * rounding && is_costly(&forecasts) {
                return Ok((value.abs() - error).max(0.0));
            }
            let partition = self.summation.ranks.map(|ranks| ranks.partition).unwrap_or_default();
            let summation = Summation { partition, ..self.summation };
            let energy = self.sum(&summation, Purpose::Pilot, &forecasts, PILOT_PROGRESS)?;
            let [value, error_of_run] = over_ranks(&summation, &energy)?;
            let found = total(&forecasts).error + error_of_run;
            is_stuck = found.is_nan() || found >= 0.9 * error;
            *estimate = EnergyEstimate { value, error: found, rounding };
        }
    }

    fn kept_forecasts(&mut self, limit: f64) -> Result<Option<Vec<ErrorAndCost>>> {
        let forecasts = self.terms.iter_mut().map(|term| term.error_and_cost(&self.summation));
        let forecasts = forecasts.collect::<Result<Option<Vec<ErrorAndCost>>>>()?;
        Ok(forecasts.filter(|forecasts| total(forecasts).error <= limit))
    }

    /// Gives each term an equal part of what the earlier ones have left.
    fn plans(&mut self, purpose: Purpose, mut allowed: f64) -> Result<Vec<ErrorAndCost>> {
        let (count, least) = (self.terms.len(), allowed / self.terms.len() as f64);
        let plan = |(index, term): (usize, &mut Box<dyn AnyTerm>)| {
            let part = (allowed / (count - index) as f64).max(least);
            let forecast = term.plan(&self.summation, purpose, part)?;
            allowed -= forecast.error;
            Ok(forecast)
        };
        self.terms.iter_mut().enumerate().map(plan).collect()
    }

    /// Makes the plans to keep, for an energy of at least this `size`.
    fn plan(&mut self, size: f64, rounding: f64) -> Result<Vec<ErrorAndCost>> {
        let options = self.summation.options;
        *self.accuracy = None;
        let finest = rounding.max(f64::EPSILON * size);
        let mut forecasts = match options.requested_error(size) {
            Some(allowed) => self.plans(
                Purpose::Result,
                (FIRST_FRACTION * (allowed - rounding)).max(0.1 * finest),
            )?,
            None => {
                let mut allowed = finest.min(0.1 * options.allowed_error(size)).max(1e-3 * finest);
                let mut forecasts = self.plans(Purpose::Result, allowed)?;
                let is_cheap = self.terms.iter().all(|term| term.has_cheap_digits());
                for Budget { cycles: budget, loosest } in
                    DEFAULT_BUDGETS.into_iter().skip(usize::from(is_cheap))
                {
                    while total(&forecasts).cycles > budget && allowed < loosest * size {
                        // No term's cost falls faster than the square root of its error.
                        let step = (total(&forecasts).cycles / budget).powi(2).max(DEFAULT_STEP);
                        allowed = (allowed * step).min(loosest * size);
                        forecasts = self.plans(Purpose::Result, allowed)?;
                    }
                }
                forecasts
            }
        };
        // No plan meets a relative tolerance on an energy that vanishes.
        for vanishing in [VANISHING, VANISHING_IF_COSTLY] {
            if size == 0.0 && options.absolute_tolerance == 0.0 && is_costly(&forecasts) {
                forecasts = self.plans(Purpose::Result, vanishing * rounding)?;
            }
        }
        let tolerances = (options.tolerance, options.absolute_tolerance);
        *self.accuracy = Some(Accuracy {
            tolerances,
            size,
            error: total(&forecasts).error.max(finest),
            is_met: false,
        });
        Ok(forecasts)
    }

    fn sum(
        &mut self,
        summation: &Summation,
        purpose: Purpose,
        forecasts: &[ErrorAndCost],
        progress: Range<f64>,
    ) -> Result<Energy> {
        let cycles = total(forecasts).cycles;
        require_affordable(cycles, MAX_CYCLES, "atoms and tolerance")?;
        let mut sum = summation.zeros()?.in_callers_units(summation.cell, 0.0.into(), 0, 0.0)?;
        let mut done = 0.0;
        for (term, forecast) in self.terms.iter_mut().zip(forecasts) {
            let start = done;
            done += forecast.cycles / cycles.max(1.0);
            let mut energy = term.run(summation, purpose, part_of(&progress, start..done))?;
            sum.add(1.0, &energy);
            sum.outputs.append(&mut energy.outputs);
        }
        sum.require_in_range().map(|()| sum)
    }

    /// Runs the kept plans, and judges the result by the whole energy, as far as this share knows it.
    fn finish(
        &mut self,
        wanted: &Summation,
        forecasts: &[ErrorAndCost],
        size: f64,
        rounding: f64,
    ) -> Result<(Outcome, Estimate<f64>)> {
        let mut best = self.sum(wanted, Purpose::Result, forecasts, PILOT_PROGRESS.end..1.0)?;
        let (forecast_error, parts) = (total(forecasts).error, wanted.partition.parts as f64);
        let [value, error_of_run] = over_ranks(wanted, &best)?;
        let (error, size) = match knows_whole(wanted) {
            true => (forecast_error + error_of_run, value.abs()),
            false => (forecast_error + best.error.max(rounding), size),
        };
        best.error += forecast_error / parts;
        // The terms of an energy can overflow where their sum does not.
        if error.is_nan() {
            require_in_range("the error of the energy", &[error])?;
        }

        let estimate = Estimate { value: best.value, error, nodes: 0 };
        let convergence = wanted.options.require_converged(estimate, size).map(drop);
        if let Some(accuracy) = self.accuracy {
            (accuracy.size, accuracy.is_met) = (size, convergence.is_ok());
        }
        Ok((Outcome { best, convergence }, Estimate { value, ..estimate }))
    }
}

fn knows_whole(summation: &Summation) -> bool {
    summation.partition.is_whole() || summation.sharing_ranks().is_some()
}

/// The value and the error of a `share`, summed over the ranks if the host can do that.
fn over_ranks(summation: &Summation, share: &Energy) -> Result<[f64; 2]> {
    let mut sums = [share.value, share.error];
    summation.sharing_ranks().map_or(Ok(()), |ranks| ranks.sum(&mut sums)).map(|()| sums)
}

fn is_costly(forecasts: &[ErrorAndCost]) -> bool {
    total(forecasts).cycles > DEFAULT_BUDGETS[0].cycles
}

fn total(forecasts: &[ErrorAndCost]) -> ErrorAndCost {
    forecasts.iter().fold(ErrorAndCost::default(), |sum, forecast| ErrorAndCost {
        error: sum.error + forecast.error,
        cycles: sum.cycles + forecast.cycles,
    })
}
