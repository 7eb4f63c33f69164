//! What a method is asked for, and what it hands back.

use super::grid::{FractionalK, GraphLattice};
use super::shape::Block;
use crate::runtime::cost::Cycles;
use crate::special::{Wide, binary_exponent, times_power_of_two};

/// The most that one resolution of a block may cost.
pub(super) const MAX_CYCLES: Cycles = 2e11;
pub(super) const MAX_BYTES: f64 = 2e9;
/// The relative error to aim at if no tolerance is set.
const DEFAULT_AIM: f64 = 2e-14;
pub(super) const DEFAULT_BUDGETS: [StepBudget; 4] = [
    StepBudget { error: 1e-13, aim: DEFAULT_AIM, cycles: 1e8 },
    StepBudget { error: 1e-12, aim: 1e-13, cycles: 1e9 },
    StepBudget { error: 3e-11, aim: 1e-12, cycles: 3e9 },
    StepBudget { error: 1e-8, aim: 3e-11, cycles: 2e10 },
];
/// For a single graph near a zero in k, a tolerance refers to this fraction of the value at k = 0.
const LEAST_FRACTION: f64 = 1e-3;

/// With no tolerance set, what the way from a relative `error` to the next `aim` may cost.
pub(super) struct StepBudget {
    error: f64,
    pub aim: f64,
    pub cycles: Cycles,
}

/// How far to refine a block.
#[derive(Clone, Copy)]
pub(super) struct BlockGoal {
    pub tolerance: Option<f64>,
    /// The tolerance refers to the value, but to no less than this fraction of that at k = 0.
    pub least_fraction: f64,
    /// The most that one resolution may cost.
    pub max_cycles: Cycles,
}

/// The sum over one block.
#[derive(Clone, Copy)]
pub(super) struct BlockJob<'a> {
    pub cell: &'a GraphLattice,
    pub block: &'a Block,
    /// The least power of its cuts.
    pub least_power: f64,
    /// Just k = 0 for a closed block.
    pub waves: &'a [FractionalK],
    pub goal: BlockGoal,
    /// The relative error from the rounding of FFTs, if the method takes any.
    pub fourier_rounding: f64,
}

/// A value, its error, and the magnitude to which a tolerance refers.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Measured {
    pub value: f64,
    pub error: f64,
    pub size: f64,
}

/// The values of a block at each k, in units of `scale`.
pub(super) struct BlockSums {
    pub scale: Wide,
    pub values: Vec<Measured>,
    pub nodes: u64,
}

impl BlockGoal {
    /// For a block of a single graph.
    pub fn new(tolerance: Option<f64>) -> Self {
        Self { tolerance, least_fraction: LEAST_FRACTION, max_cycles: MAX_CYCLES }
    }
}

impl Measured {
    pub fn relative_error(&self) -> f64 {
        if self.error.is_finite() { self.error / self.size } else { f64::INFINITY }
    }
}

impl BlockSums {
    pub fn worst_error(&self) -> f64 {
        self.values.iter().map(Measured::relative_error).fold(0.0, f64::max)
    }
}

impl BlockJob<'_> {
    pub fn aim(&self) -> f64 {
        self.goal.tolerance.unwrap_or(DEFAULT_AIM)
    }

    /// The relative error that no resolution removes.
    pub fn rounding(&self) -> f64 {
        self.block.rounding() + self.fourier_rounding
    }

    /// A value at some k, beside that at k = 0.
    pub fn measured(&self, value: f64, error: f64, at_rest: f64) -> Measured {
        // All terms at k = 0 are positive, so anything else is rounding.
        let error = if at_rest > 0.0 && !error.is_nan() { error } else { f64::INFINITY };
        Measured { value, error, size: value.abs().max(self.goal.least_fraction * at_rest) }
    }

    /// What a further step may cost, once a result has this relative error.
    pub fn budget(&self, error: f64) -> Cycles {
        let bounded = DEFAULT_BUDGETS.iter().find(|budget| error <= budget.error);
        bounded
            .filter(|_| self.goal.tolerance.is_none())
            .map_or(MAX_CYCLES, |budget| budget.cycles)
            .min(self.goal.max_cycles)
    }

    /// Whether a result with this relative error is worth a further step of this cost.
    pub fn is_worth(&self, error: f64, cycles: Cycles) -> bool {
        error > self.aim().max(2.0 * self.rounding()) && cycles <= self.budget(error)
    }
}

/// The power of two that brings the largest of these magnitudes near 1, and its inverse exponent.
pub(super) fn normalisation(values: impl Iterator<Item = f64>) -> (f64, i64) {
    // The bits of magnitudes have their order, and compare sooner.
    let largest = f64::from_bits(values.fold(0, |most, value| value.abs().to_bits().max(most)));
    let octaves = if largest.is_normal() { binary_exponent(largest) } else { 0 };
    (times_power_of_two(1.0, -octaves), octaves)
}
