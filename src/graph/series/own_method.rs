//! The method that a single graph would take for a block, and what a series has learnt of its cost.

use crate::error::{Error, Result};
use crate::graph::job::{BlockGoal, MAX_CYCLES};
use crate::graph::method::BlockMethod;
use crate::graph::setting::CallSetting;
use crate::graph::shape::PlacedBlock;
use crate::runtime::cost::Cycles;

/// The relative tolerances that it is offered at. The last stands for all digits.
pub(super) const TOLERANCES: [f64; 13] =
    [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13, 1e-14, 1e-15];
/// If a cap on the work has made it miss a tolerance, its expected costs grow by this factor.
const COST_GROWTH: f64 = 8.0;
/// A miss with a relative error below this one is put down to rounding.
const ROUNDING_ERROR: f64 = 1e-11;

pub(super) enum OwnMethod {
    /// Choosing it costs more than a few supercells do, so that waits until a plan wants it.
    NotChosen,
    /// With the tolerances that it has not met yet, and the cost of each.
    Chosen(Box<BlockMethod>, Vec<(f64, Cycles)>),
    Refused(Error),
    /// It has missed a tolerance, or given all its digits.
    Exhausted,
}

/// The goal for one of the `TOLERANCES`, which refers to the block's value at k = 0.
pub(super) fn goal(tolerance: f64, max_cycles: Cycles) -> BlockGoal {
    let is_last = tolerance == TOLERANCES[TOLERANCES.len() - 1];
    BlockGoal { tolerance: (!is_last).then_some(tolerance), least_fraction: 1.0, max_cycles }
}

impl OwnMethod {
    /// It is refused unless so many `digits` are within the limits.
    pub fn new(factor: &PlacedBlock, setting: &CallSetting, digits: f64) -> Result<Self> {
        Ok(match BlockMethod::new(factor, setting, digits) {
            Ok(method) => {
                let cycles = method.expected_cycles(setting, &TOLERANCES)?;
                Self::Chosen(Box::new(method), TOLERANCES.into_iter().zip(cycles).collect())
            }
            Err(refusal) => Self::Refused(refusal),
        })
    }

    /// Takes note of the relative error that it has reached for a `goal`, or of its failure.
    pub fn learn_from(&mut self, outcome: Result<f64>, goal: BlockGoal) {
        let Self::Chosen(_, offers) = self else { return };
        let is_capped = goal.max_cycles < MAX_CYCLES;
        match outcome {
            Ok(error) if goal.tolerance.is_some_and(|tolerance| error <= tolerance) => {
                offers.retain(|&(tolerance, _)| tolerance < error);
            }
            Ok(error) if error <= ROUNDING_ERROR || !is_capped => *self = Self::Exhausted,
            Err(failure) if !is_capped => *self = Self::Refused(failure),
            _ => offers.iter_mut().for_each(|(_, cycles)| *cycles *= COST_GROWTH),
        }
    }
}
