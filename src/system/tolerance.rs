//! Meets the tolerance of a sum of terms.
//!
//! The terms' guesses, their closer guesses or else a rough pilot run give the size of the energy,
//! which turns the relative tolerance into an absolute one. Each share of a partition repeats that, so
//! all make the same plans without a word to each other. The plans are kept for as long as they converge.

use super::member::{Member, Purpose};
use crate::error::{Estimate, Result};
use crate::runtime::cost::{Cycles, require_affordable};
use crate::runtime::options::Options;
use crate::runtime::partition::Partition;
use crate::structure::{Derivatives, Energy, Summation, part_of, require_in_range};
use crate::terms::{Guess, MAX_CYCLES, Quote};
use std::ops::Range;

/// The size of the energy is known once its error is below this share of its value.
const RESOLVED: f64 = 0.5;
/// Each pilot aims at this share of the last error, unless it can expect to resolve the value.
const PILOT_REFINEMENT: f64 = 0.03;
/// An energy that this many times its rounding error still hides is zero for all purposes.
const HOPELESS: f64 = 1e5;
/// The same where a closer look would cost more than the first of the default budgets.
const HOPELESS_IF_COSTLY: f64 = 1e8;
/// A new plan takes this share of the allowed error, and leaves the rest to later geometries.
const FIRST_SHARE: f64 = 0.7;
/// With no tolerance set, digits are given up to stay below each of these costs, a sixth of a second
/// and a minute of one core, but no further than to the relative error beside it. Terms with cheap
/// digits skip the first. That goes ...
const DEFAULT_BUDGETS: [(Cycles, f64); 2] = [(5e8, 1e-10), (2e11, 5e-9)];
/// ... in steps of this factor. A kept plan may lose one such step.
const DEFAULT_STEP: f64 = 4.0;
/// The part of the progress for the survey and for the pilots.
const PREPARATION: [Range<f64>; 2] = [0.0..0.002, 0.002..0.05];

/// The best result of a call, and whether it has converged.
pub(crate) struct Outcome<T = Energy> {
    pub best: T,
    pub convergence: Result<()>,
}

impl<T> Outcome<T> {
    pub fn converged(self) -> Result<T> {
        self.convergence.map(|()| self.best)
    }
}

/// What the kept plans were made for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Agreement {
    tolerances: (Option<f64>, f64),
    /// The magnitude of the whole energy, as far as it was last known.
    size: f64,
    /// The quoted error when the plans were made.
    error: f64,
    /// Whether their last result has converged.
    pub is_met: bool,
}

/// The terms of a system at one geometry, for one call.
pub(super) struct Evaluation<'a, 'b> {
    pub members: &'b mut [Box<dyn Member>],
    pub agreement: &'b mut Option<Agreement>,
    /// For the whole energy alone.
    pub summation: Summation<'a>,
}

impl Agreement {
    pub fn serves(&self, options: &Options) -> bool {
        self.tolerances == (options.tolerance, options.absolute_tolerance)
    }

    /// The quoted error up to which the plans are kept, for an energy of this `size`.
    fn limit(&self, options: &Options, size: f64) -> f64 {
        let default = (DEFAULT_STEP * self.error).min(options.allowed_error(size));
        options.requested_error(size).unwrap_or(default)
    }
}

impl Evaluation<'_, '_> {
    pub fn run(&mut self, derivatives: Derivatives, partition: Partition) -> Result<Outcome> {
        let Summation { options, executor, .. } = self.summation;
        let wanted = Summation { derivatives, partition, ..self.summation };
        executor.report(PREPARATION[0].start)?;
        let mut guess = self.guess(Member::guess)?;
        executor.report(PREPARATION[0].end)?;
        let kept = self.agreement.filter(|agreement| agreement.serves(options));
        // A share cannot check the result against the whole, and so needs its size beforehand.
        let size = match kept {
            Some(agreement) if partition.is_whole() => agreement.size,
            _ => self.find_size(&mut guess)?,
        };
        let quotes = match kept {
            Some(agreement) => self.kept_quotes(agreement.limit(options, size))?,
            None => None,
        };
        let (quotes, size) = match quotes {
            Some(quotes) => (quotes, size),
            None => {
                let size = if kept.is_some() { self.find_size(&mut guess)? } else { size };
                (self.plan(size, guess.rounding)?, size)
            }
        };
        let mut outcome = self.finish(&wanted, &quotes, size, guess.rounding)?;
        // The energy may turn out smaller than it seemed; a finer plan helps if it leaves room.
        let (found, quoted) = (outcome.best.value.abs(), total(&quotes).error);
        let (least, rest) = (found - outcome.best.error, outcome.best.error - quoted);
        if outcome.convergence.is_err() && partition.is_whole() && least < size {
            let size = if least > RESOLVED * found { least } else { self.find_size(&mut guess)? };
            let finer = self.plan(size, rest.max(guess.rounding))?;
            if total(&finer).error < quoted {
                outcome = self.finish(&wanted, &finer, size, guess.rounding)?;
            }
        }
        executor.report(1.0)?;
        Ok(outcome)
    }

    fn guess(
        &mut self,
        of: impl Fn(&mut (dyn Member + 'static), &Summation) -> Result<Guess>,
    ) -> Result<Guess> {
        self.members.iter_mut().try_fold(Guess::default(), |sum, member| {
            let Guess { value, error, rounding } = of(member.as_mut(), &self.summation)?;
            require_in_range("the energy", &[value, error])?;
            Ok(Guess {
                value: sum.value + value,
                error: sum.error + error,
                rounding: sum.rounding + rounding,
            })
        })
    }

    /// At most the magnitude of the energy. Runs finer and finer pilots until the energy stands out
    /// from its error, or cannot, or need not.
    fn find_size(&mut self, guess: &mut Guess) -> Result<f64> {
        let options = self.summation.options;
        let (mut is_stuck, mut has_looked_closer) = (false, false);
        loop {
            let Guess { value, error, rounding } = *guess;
            let largest = options.required_accuracy() * (value.abs() + error);
            let is_moot = largest <= options.absolute_tolerance;
            if error <= RESOLVED * value.abs()
                || error <= HOPELESS * rounding
                || is_moot
                || is_stuck
            {
                return Ok((value.abs() - error).max(0.0));
            }
            if !std::mem::replace(&mut has_looked_closer, true) {
                let closer = self.guess(Member::closer_guess)?;
                *guess = if closer.error < error { closer } else { *guess };
                continue;
            }
            let allowed =
                (PILOT_REFINEMENT * error).max(0.5 * RESOLVED * value.abs()).min(0.5 * error);
            let quotes = self.plans(Purpose::Pilot, allowed)?;
            if error <= HOPELESS_IF_COSTLY * rounding && is_costly(&quotes) {
                return Ok((value.abs() - error).max(0.0));
            }
            let summation = self.summation;
            let energy = self.sum(&summation, Purpose::Pilot, &quotes, PREPARATION[1].clone())?;
            let found = total(&quotes).error + energy.error;
            is_stuck = found.is_nan() || found >= 0.9 * error;
            *guess = Guess { value: energy.value, error: found, rounding };
        }
    }

    fn kept_quotes(&mut self, limit: f64) -> Result<Option<Vec<Quote>>> {
        let quotes = self.members.iter_mut().map(|member| member.quote(&self.summation));
        let quotes = quotes.collect::<Result<Option<Vec<Quote>>>>()?;
        Ok(quotes.filter(|quotes| total(quotes).error <= limit))
    }

    /// Gives each term an equal share of what the earlier ones have left.
    fn plans(&mut self, purpose: Purpose, mut allowed: f64) -> Result<Vec<Quote>> {
        let (count, least) = (self.members.len(), allowed / self.members.len() as f64);
        let plan = |(index, member): (usize, &mut Box<dyn Member>)| {
            let share = (allowed / (count - index) as f64).max(least);
            let quote = member.plan(&self.summation, purpose, share)?;
            allowed -= quote.error;
            Ok(quote)
        };
        self.members.iter_mut().enumerate().map(plan).collect()
    }

    /// Makes the plans to keep, for an energy of at least this `size`.
    fn plan(&mut self, size: f64, rounding: f64) -> Result<Vec<Quote>> {
        let options = self.summation.options;
        *self.agreement = None;
        let finest = rounding.max(f64::EPSILON * size);
        let mut quotes = match options.requested_error(size) {
            Some(allowed) => {
                self.plans(Purpose::Result, (FIRST_SHARE * (allowed - rounding)).max(0.1 * finest))?
            }
            None => {
                let mut allowed = finest.min(0.1 * options.allowed_error(size)).max(1e-3 * finest);
                let mut quotes = self.plans(Purpose::Result, allowed)?;
                let is_cheap = self.members.iter().all(|member| member.has_cheap_digits());
                for (budget, loosest) in DEFAULT_BUDGETS.into_iter().skip(usize::from(is_cheap)) {
                    while total(&quotes).cycles > budget && allowed < loosest * size {
                        // No term's cost falls faster than the square root of its error.
                        let step = (total(&quotes).cycles / budget).powi(2).max(DEFAULT_STEP);
                        allowed = (allowed * step).min(loosest * size);
                        quotes = self.plans(Purpose::Result, allowed)?;
                    }
                }
                quotes
            }
        };
        // No plan meets a relative tolerance on an energy that vanishes.
        for hopeless in [HOPELESS, HOPELESS_IF_COSTLY] {
            if size == 0.0 && options.absolute_tolerance == 0.0 && is_costly(&quotes) {
                quotes = self.plans(Purpose::Result, hopeless * rounding)?;
            }
        }
        let tolerances = (options.tolerance, options.absolute_tolerance);
        *self.agreement = Some(Agreement {
            tolerances,
            size,
            error: total(&quotes).error.max(finest),
            is_met: false,
        });
        Ok(quotes)
    }

    fn sum(
        &mut self,
        summation: &Summation,
        purpose: Purpose,
        quotes: &[Quote],
        progress: Range<f64>,
    ) -> Result<Energy> {
        let cycles = total(quotes).cycles;
        require_affordable(cycles, MAX_CYCLES, "atoms and tolerance")?;
        let mut sum = summation.zeros()?.in_callers_units(summation.cell, 0.0.into(), 0, 0.0)?;
        let mut done = 0.0;
        for (member, quote) in self.members.iter_mut().zip(quotes) {
            let start = done;
            done += quote.cycles / cycles.max(1.0);
            sum.add(&member.run(summation, purpose, part_of(&progress, start..done))?);
        }
        sum.require_in_range().map(|()| sum)
    }

    /// Runs the kept plans, and judges the result.
    fn finish(
        &mut self,
        wanted: &Summation,
        quotes: &[Quote],
        size: f64,
        rounding: f64,
    ) -> Result<Outcome> {
        let mut best = self.sum(wanted, Purpose::Result, quotes, PREPARATION[1].end..1.0)?;
        let (quoted, parts) = (total(quotes).error, wanted.partition.parts as f64);
        let (error, size) = match wanted.partition.is_whole() {
            true => (quoted + best.error, best.value.abs()),
            false => (quoted + best.error.max(rounding), size),
        };
        best.error += quoted / parts;
        // The terms of an energy can overflow where their sum does not.
        if error.is_nan() {
            require_in_range("the error of the energy", &[error])?;
        }

        let estimate = Estimate { value: best.value, error, nodes: 0 };
        let convergence = wanted.options.require_converged(estimate, size).map(drop);
        if let Some(agreement) = self.agreement {
            (agreement.size, agreement.is_met) = (size, convergence.is_ok());
        }
        Ok(Outcome { best, convergence })
    }
}

fn is_costly(quotes: &[Quote]) -> bool {
    total(quotes).cycles > DEFAULT_BUDGETS[0].0
}

fn total(quotes: &[Quote]) -> Quote {
    quotes.iter().fold(Quote::default(), |sum, quote| Quote {
        error: sum.error + quote.error,
        cycles: sum.cycles + quote.cycles,
    })
}
