//! The cheapest cutoff, split and channels for an allowed error.

use super::channels::Nodes;
use super::errors::{MOST_NEIGHBOURS, ROUNDING, TsErrors};
use crate::error::{Result, try_copy};
use crate::ewald::Split;
use crate::long_range::LongRangePlan;
use crate::runtime::cost::{Cycles, TASK_CYCLES};
use crate::structure::Cell;
use crate::terms::oscillators::Oscillators;

/// Below this relative error the distances are correctly rounded, and the sum is compensated.
const EXACT_BELOW: f64 = 1e-11;
/// No plan aims at a smaller relative error.
const FINEST: f64 = 1e-3 * f64::EPSILON;
/// The fractions of the allowed error for the cutoff, the channels and the long-range sum.
const CUTOFF_FRACTION: f64 = 0.5;
const CHANNEL_FRACTION: f64 = 0.1;
const LONG_RANGE_FRACTION: f64 = 0.4;
/// The ratio of the cutoffs on the way to the shortest that the damping allows, and of those beyond.
const FINE_STEP: f64 = 1.04;
const TRIAL_STEP: f64 = 1.12;
/// No cutoff is shorter than this many ranges of the damping, or longer than this in the unit of the cell.
const FEWEST_RANGES: f64 = 1.5;
const LONGEST_CUTOFF: f64 = 1e15;
/// The long-range sum includes each atom with itself, c³ C6 / 12. That may be this many times the energy,
/// or else the rounding of it this fraction of the allowed error.
const SELF_ENERGY_RATIO: f64 = 4.0;
const SELF_ROUNDING_FRACTION: f64 = 0.01;

#[derive(Clone)]
pub(crate) struct TsPlan {
    /// In the unit of the cell; infinite for all pairs of a molecule.
    pub(super) cutoff: f64,
    pub(super) far: Option<TsLongRangePlan>,
    pub(super) is_exact: bool,
}

#[derive(Clone)]
pub(super) struct TsLongRangePlan {
    /// One frequency for each channel.
    pub nodes: Vec<f64>,
    pub long_range: LongRangePlan,
}

impl TsPlan {
    /// For `oscillators` whose frequencies and energies have this `unit`.
    #[inline(never)]
    pub(super) fn new(
        cell: &Cell,
        errors: &TsErrors,
        (oscillators, unit): (&Oscillators, f64),
        allowed: f64,
    ) -> Result<Self> {
        let size = errors.energy.abs();
        let (allowed, is_exact) = (allowed.max(FINEST * size), allowed < EXACT_BELOW * size);
        let without_split = |cutoff: f64| Self { cutoff, far: None, is_exact };
        let mut best = (cell.periods() == 0).then(|| without_split(f64::INFINITY));
        let mut least = best.as_ref().map_or(f64::INFINITY, |plan| plan.cycles(errors));
        if least < TASK_CYCLES {
            return Ok(without_split(f64::INFINITY));
        }
        let can_reach =
            |cutoff: f64| cutoff < LONGEST_CUTOFF && errors.neighbours(cutoff) < MOST_NEIGHBOURS;
        let mut cutoff = (FEWEST_RANGES * errors.range).max(errors.shortest_cutoff());
        while errors.of_cutoff(cutoff, f64::INFINITY) > CUTOFF_FRACTION * allowed
            && can_reach(cutoff * FINE_STEP)
        {
            cutoff *= FINE_STEP;
        }
        let most_self_energy =
            (SELF_ENERGY_RATIO * size).max(SELF_ROUNDING_FRACTION * allowed / ROUNDING);
        let mut nodes = None;
        while errors.pair_cycles(cutoff) < least {
            if errors.of_cutoff(cutoff, 0.0) <= allowed {
                return Ok(without_split(cutoff));
            }
            let split = errors.split_for(cutoff, CUTOFF_FRACTION * allowed);
            let is_last = !can_reach(cutoff * TRIAL_STEP);
            if errors.self_energy(split) <= most_self_energy || (is_last && best.is_none()) {
                // Later splits have less in their smooth part, and so need no more nodes.
                let relative = CHANNEL_FRACTION * allowed / errors.smooth_energy(split);
                let nodes = match &mut nodes {
                    Some(nodes) => nodes,
                    None => nodes.insert(Nodes::new(oscillators, unit, relative)?),
                };
                let count = nodes.count_for(relative);
                let statistics = errors.statistics(cell, count);
                let long_range = LongRangePlan::new(
                    &statistics,
                    Split::real(split),
                    LONG_RANGE_FRACTION * allowed,
                );
                let far =
                    TsLongRangePlan { nodes: try_copy(&nodes.frequencies[..count])?, long_range };
                let plan = Self { cutoff, far: Some(far), is_exact };
                if plan.cycles(errors) < least {
                    (least, best) = (plan.cycles(errors), Some(plan));
                }
            }
            if is_last {
                break;
            }
            cutoff *= TRIAL_STEP;
        }
        Ok(best.unwrap_or(without_split(cutoff)))
    }

    /// The c of Ewald's split, or zero.
    pub(super) fn split(&self) -> f64 {
        self.far.as_ref().map_or(0.0, |far| far.long_range.split().modulus)
    }

    pub(super) fn cycles(&self, errors: &TsErrors) -> Cycles {
        errors.pair_cycles(self.cutoff)
            + self.far.as_ref().map_or(0.0, |far| far.long_range.cycles())
    }
}
