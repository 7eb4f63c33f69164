//! What a plan aims at, and the best plan so far.

use super::plan::{AtmMethod, AtmPlan};
use crate::runtime::cost::Cycles;
use crate::terms::ErrorAndCost;

/// Of plans that all miss, one this many times as exact is worth any cost.
const WORTHWHILE_GAIN: f64 = 2.0;

#[derive(Clone, Copy)]
pub(super) struct PlanGoal {
    pub allowed: f64,
    /// Where the forces need that, a far field takes only this fraction of its part of the error,
    /// and all else the root of it.
    pub margin: f64,
    pub allows_single: bool,
}

pub(super) struct BestPlan {
    pub allowed: f64,
    pub best: Option<(AtmPlan, ErrorAndCost)>,
}

impl PlanGoal {
    /// In double precision, and without a margin.
    pub fn new(allowed: f64) -> Self {
        Self { allowed, margin: 1.0, allows_single: false }
    }
}

impl BestPlan {
    /// The cost of the best plan, if that is within the allowed error.
    pub fn cycles_to_beat(&self) -> Cycles {
        let good = self.best.as_ref().filter(|(_, best)| best.error <= self.allowed);
        good.map_or(f64::INFINITY, |(_, best)| best.cycles)
    }

    /// Keeps this plan, with its `new` error and cost, if it is the better one.
    pub fn offer(&mut self, method: AtmMethod, product: f64, new: ErrorAndCost) {
        let is_better = self.best.as_ref().is_none_or(|(_, old)| {
            match (new.error <= self.allowed, old.error <= self.allowed) {
                (true, true) => new.cycles < old.cycles,
                (false, false) if new.cycles < old.cycles => {
                    new.error < WORTHWHILE_GAIN * old.error
                }
                (false, false) => WORTHWHILE_GAIN * new.error < old.error,
                (is_good, _) => is_good,
            }
        });
        if is_better && !new.error.is_nan() {
            self.best = Some((AtmPlan { method, product, allowed: self.allowed }, new));
        }
    }
}
