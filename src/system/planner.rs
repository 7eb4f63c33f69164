//! Chooses the plan of the trials.
//!
//! A plan is made for the error that the present energy allows, and held against the true energy. It
//! is checked again when that allowance has shrunk, when a trial asks for more than it holds, and
//! now and then. It stays unless it is no longer good enough, or has become far too costly.

use super::chain::{Check, MarkovChain, Recomputed, Tolerances, largest_coordinate};
use super::handle::System;
use super::recompute::{Change, Whole, for_wholes, tolerances_of};
use super::tolerance::Outcome;
use crate::error::{Error, ErrorKind, Result};
use crate::monte_carlo::{Demands, LocalEnergy, LocalPlan, LocalRequest, Site};
use crate::runtime::cost::Cycles;
use crate::runtime::options::Options;
use crate::runtime::tasks::Executor;
use std::sync::Arc;

/// A new plan takes this part of the allowed error, and a kept one may have the second.
const FIRST_PART: f64 = 0.7;
const KEPT_PART: f64 = 0.9;
/// The energy of a few atoms varies more. With this many, a new plan takes half its part.
const FEW_ATOMS: f64 = 20.0;
/// Beside an absolute tolerance, this relative error will do: that of the rounding of an overlap.
const OVERLAP_ACCURACY: f64 = 1e-12;
/// A plan and the true energy may differ by this part of it in any case.
const ROUNDING: f64 = 1e-11;
/// With no tolerance a plan aims at this many times the error of the whole energy, and stays while
/// the energy falls by the second factor.
const DEFAULT_ERRORS: f64 = 4.0;
const DEFAULT_FALL: f64 = 100.0;
/// A plan that misses the true energy is held against one this many times as exact, and then
/// refined up to this many times.
const FINER_REFERENCE: f64 = 8.0;
const MOST_REFINEMENTS: usize = 4;
/// A kept plan may cost this many times as much as a new one.
const COST_DRIFT: f64 = 2.0;
/// The trials between two regular checks cost this many times as much as a check.
const TRIALS_PER_CHECK: f64 = 30.0;
/// What it costs to plan a whole energy.
const PLANNING_CYCLES: Cycles = 5e6;

/// A plan with its energy at the present atoms.
struct Built {
    plan: Arc<LocalPlan>,
    local: LocalEnergy,
    recomputed: Recomputed,
    is_kept: bool,
}

/// One choice of a plan.
struct Planner<'a> {
    system: &'a System,
    options: &'a Options,
    request: LocalRequest<'a>,
    /// The true energy, at these tolerances.
    whole: Whole,
    tolerances: Tolerances,
    is_refined: bool,
    /// The error that the present energy allows.
    allowed: f64,
}

impl Planner<'_> {
    /// `None` if `plan` cannot serve the atoms. A kept one brings the `tolerances` of the other terms.
    fn build(&self, plan: Arc<LocalPlan>, tolerances: Option<Tolerances>) -> Result<Option<Built>> {
        let LocalRequest { lattice, atoms, executor, .. } = self.request;
        let local = LocalEnergy::new(&plan, lattice, atoms, executor)?;
        let Some(local) = local.filter(|local| local.first_energy.is_finite()) else {
            return Ok(None);
        };
        let is_kept = tolerances.is_some();
        let tolerances = tolerances.unwrap_or_else(|| self.tolerances_for(&plan, local.error()));
        let options = for_wholes(self.options, tolerances);
        let energy = self.system.recompute(&plan.recomputed, Change::Nothing, &options)?.best.value;
        Ok(Some(Built { plan, local, recomputed: Recomputed { tolerances, energy }, is_kept }))
    }

    /// Those of the terms that `plan` leaves out. They get what is left of the allowed error.
    fn tolerances_for(&self, plan: &LocalPlan, local_error: f64) -> Tolerances {
        if plan.recomputed.is_empty() || self.tolerances == (None, 0.0) {
            return (None, 0.0);
        }
        let part = 0.5 * FIRST_PART * (1.0 - local_error / self.request.allowed).clamp(0.2, 1.0);
        let part = if part.is_nan() { 0.5 * FIRST_PART } else { part };
        let own: f64 = plan.recomputed.iter().map(|&place| self.whole.terms[place].0).sum();
        let cancellation = (self.whole.value / own).abs().clamp(f64::EPSILON, 1.0);
        let factor = part * if cancellation.is_nan() { 1.0 } else { cancellation };
        (
            self.tolerances.0.map(|relative| factor * relative),
            part / FIRST_PART * self.request.allowed,
        )
    }

    /// How many times as far as it may be `built` is from the true energy.
    fn miss(&mut self, built: &Built) -> Result<f64> {
        let energy = built.local.first_energy + built.recomputed.energy;
        let miss = |planner: &Self| {
            let Whole { value, error, .. } = planner.whole;
            let slack = ROUNDING * value.abs() + if planner.is_refined { error } else { 0.0 };
            (energy - value).abs() / (FIRST_PART * planner.allowed + slack).max(f64::MIN_POSITIVE)
        };
        if miss(self) > 1.0 && !std::mem::replace(&mut self.is_refined, true) {
            let (relative, absolute) = self.tolerances;
            let finer =
                (relative.map(|relative| relative / FINER_REFERENCE), absolute / FINER_REFERENCE);
            let (places, options) = (self.system.all_places(), for_wholes(self.options, finer));
            self.whole = self.system.recompute(&places, Change::Nothing, &options)?.best;
        }
        Ok(miss(self))
    }

    /// The `former` plan, if it is still good enough and not much costlier than a `new` one.
    #[inline(never)]
    fn keep(&mut self, former: &MarkovChain, new: &LocalPlan) -> Result<Option<Built>> {
        let limit = KEPT_PART * self.allowed + former.floor;
        let is_cheap = former.plan.recomputed.len() <= new.recomputed.len()
            && former.plan.cycles() <= COST_DRIFT * new.cycles()
            && (new.recomputed.is_empty()
                || former.least_allowed * DEFAULT_FALL >= self.request.allowed);
        if !is_cheap || former.error() > limit {
            return Ok(None);
        }
        let Some(plan) = former.plan.reassessed(&self.request)? else { return Ok(None) };
        let Some(built) = self.build(Arc::new(plan), Some(former.recomputed.tolerances))? else {
            return Ok(None);
        };
        let is_good =
            built.local.error() + built.recomputed.error() <= limit && self.miss(&built)? <= 1.0;
        Ok(is_good.then_some(built))
    }

    #[inline(never)]
    fn choose(&mut self, former: Option<&MarkovChain>) -> Result<Built> {
        let mut plan = LocalPlan::new(&self.request)?;
        if let Some(kept) = former.map_or(Ok(None), |former| self.keep(former, &plan))? {
            return Ok(kept);
        }
        let mut request = self.request;
        for _ in 0..MOST_REFINEMENTS {
            let is_local = plan.recomputed.len() < request.terms.len();
            let Some(built) = self.build(Arc::new(plan), None)? else { break };
            let miss = if is_local { self.miss(&built)? } else { 0.0 };
            if miss <= 1.0 {
                return Ok(built);
            }
            request.allowed /= 2.0 * miss;
            plan = LocalPlan::new(&request)?;
        }
        let lost = || Error::new(ErrorKind::Internal, "a bug in manybody: moves have no plan");
        self.build(Arc::new(LocalPlan::empty(&request)?), None)?.ok_or_else(lost)
    }
}

impl System {
    /// The chain for the present atoms and the sites that a trial has `added`. It takes over the
    /// demands of the `former` one, and its plan too if that `may_stay` and is good enough.
    #[inline(never)]
    pub(super) fn plan_chain(
        &self,
        options: &Options,
        (former, may_stay): (Option<&MarkovChain>, bool),
        demands: &Demands,
        added: &[Site],
    ) -> Result<MarkovChain> {
        let (relative, absolute) = tolerances_of(options);
        let least = (absolute > 0.0).then_some(OVERLAP_ACCURACY);
        let tolerances = (relative.into_iter().chain(least).reduce(f64::max), absolute);
        let wholes = for_wholes(options, tolerances);
        let Outcome { best: whole, convergence } =
            self.recompute(&self.all_places(), Change::Nothing, &wholes)?;
        let (size, energy) = (whole.value.abs(), whole.value);
        let allowed = wholes.requested_error(size).unwrap_or(DEFAULT_ERRORS * whole.error);
        let costs: Vec<_> =
            whole.terms.iter().map(|&(_, cycles)| cycles + PLANNING_CYCLES).collect();
        let models = self.recipes.iter().map(|recipe| recipe.model().cloned());
        let (terms, atoms): (Vec<_>, _) =
            (models.zip(costs.iter().copied()).collect(), self.sites()?);
        let (executor, count) = (Executor::new(&wholes), (atoms.len() + added.len()) as f64);
        let least_allowed = former.map_or(allowed, |former| former.least_allowed.min(allowed));
        let request = LocalRequest {
            terms: &terms,
            lattice: &self.lattice,
            atoms: &atoms,
            added,
            demands,
            allowed: FIRST_PART * least_allowed * count / (count + FEW_ATOMS),
            executor: &executor,
        };
        let mut planner = Planner {
            system: self,
            options,
            request,
            whole,
            tolerances,
            is_refined: false,
            allowed,
        };
        let Built { plan, mut local, recomputed, is_kept } =
            planner.choose(former.filter(|_| may_stay))?;

        // A regular check forgets all that came before it.
        let past = former.filter(|former| former.check != Check::Regular);
        if past.is_some() {
            local.demands.include(demands);
        }
        let cycles =
            plan.cycles() + plan.recomputed.iter().map(|&place| costs[place]).sum::<Cycles>();
        let check_cycles = costs.iter().sum::<Cycles>() + count * plan.cycles();
        let default = if size > 0.0 { DEFAULT_FALL * allowed / size } else { 0.0 };
        Ok(MarkovChain {
            tolerances: tolerances_of(options),
            local_energy: local.first_energy,
            convergence,
            check: Check::NotDue,
            is_kept,
            largest_coordinate: largest_coordinate(&self.lattice, &self.positions, allowed / size),
            relative: tolerances.0.unwrap_or(default),
            absolute,
            floor: if local.error() > FIRST_PART * allowed {
                local.error() / FIRST_PART
            } else {
                0.0
            },
            least_allowed: if past.is_some() { least_allowed } else { allowed },
            lowest: past.map_or(0.0, |past| past.lowest).min(energy.min(-allowed)),
            peak: size,
            cycles,
            cycles_left: (TRIALS_PER_CHECK * check_cycles)
                .min(past.map_or(f64::INFINITY, |past| past.cycles_left)),
            plan,
            local,
            recomputed,
        })
    }
}
