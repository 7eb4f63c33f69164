//! One block of a series: its best estimate so far, and the steps that would improve it.

use super::estimate::BlockEstimate;
use super::own_method::{self, OwnMethod, TOLERANCES};
use super::products::FirstUse;
use crate::error::{Error, ErrorKind, Result};
use crate::graph::job::{BlockGoal, BlockSums, MAX_CYCLES};
use crate::graph::method::{BlockMethod, required_digits};
use crate::graph::minimum_image::{LEAST_SIZES, SupercellSum, SupercellSums, Supercells};
use crate::graph::runner::Runner;
use crate::graph::setting::CallSetting;
use crate::graph::shape::PlacedBlock;
use crate::runtime::cost::Cycles;
use crate::runtime::options::Options;
use crate::special::Wide;

/// Where supercells are the alternative, the own method stops at a resolution that costs this many
/// times what was expected.
const OVERRUN: f64 = 2.0;

/// What all blocks of a series share.
pub(super) struct SeriesSetting<'a> {
    pub call: CallSetting<'a>,
    /// `None` for a lattice on which only bridges and cycles are summed.
    pub supercells: Option<Supercells>,
    pub options: &'a Options,
}

pub(super) struct SeriesBlock {
    factor: PlacedBlock,
    /// The first graph that has it, which a message names.
    graph: usize,
    on_supercells: Option<SupercellSums>,
    /// The unit of the sums on supercells, which is their bound on the caller's lattice.
    supercell_bound: Wide,
    pub latest: SupercellSum,
    method: OwnMethod,
    /// `None` until a block that has no bound is summed.
    pub estimate: Option<BlockEstimate>,
    pub steps: Vec<BlockStep>,
    pub nodes: u64,
}

#[derive(Clone, Copy)]
pub(super) struct BlockStep {
    pub by: StepMethod,
    pub cycles: Cycles,
    /// The error that it is expected to leave, in units of the present bound.
    pub error: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum StepMethod {
    /// Up to this number of sizes.
    Supercells(usize),
    /// At this relative tolerance.
    OwnMethod(f64),
    /// The own method before it is chosen, at the least that it could cost.
    UnknownMethod,
}

/// What a step has given.
pub(super) enum StepOutcome {
    Supercells(SupercellSum),
    /// With what was asked for.
    OwnMethod(Result<BlockSums>, BlockGoal),
}

impl SeriesBlock {
    /// A block that has no bound is checked here, so that a divergence is refused before any sum.
    pub fn new((factor, graph): &FirstUse, setting: &SeriesSetting) -> Result<Self> {
        let supercells = setting.supercells.as_ref().filter(|_| !factor.block.is_bridge());
        let on_supercells = supercells
            .filter(|_| setting.call.can_sum(&factor.block))
            .and_then(|supercells| SupercellSums::new(&factor.block, supercells));
        let bound =
            on_supercells.as_ref().map(|sums| sums.bound * setting.call.unit_factor(&factor.block));
        let estimate = bound.map(|bound| BlockEstimate::new(bound, vec![0.0], 1.0, 1.0));
        let mut block = Self {
            factor: factor.clone(),
            graph: *graph,
            on_supercells,
            supercell_bound: bound.unwrap_or(Wide::ZERO),
            latest: SupercellSum::default(),
            method: OwnMethod::NotChosen,
            estimate,
            steps: Vec::new(),
            nodes: 0,
        };
        if block.estimate.is_none() {
            block.choose_method(setting)?;
            if let OwnMethod::Refused(refusal) = &block.method {
                return Err(block.named(refusal));
            }
        }
        block.list_steps(setting);
        Ok(block)
    }

    fn named(&self, failure: &Error) -> Error {
        Error::new(failure.kind(), format!("graph {}: {failure}", self.graph))
    }

    pub fn choose_method(&mut self, setting: &SeriesSetting) -> Result<()> {
        // Nothing tells how little a block without a bound matters, so it has to meet the tolerance.
        let digits = if self.estimate.is_none() { required_digits(setting.options) } else { 0.0 };
        self.method = OwnMethod::new(&self.factor, &setting.call, digits)?;
        self.list_steps(setting);
        Ok(())
    }

    /// The error, in units of the bound.
    pub fn error(&self) -> f64 {
        self.estimate.as_ref().map_or(1.0, |estimate| estimate.error)
    }

    /// The bound of the supercells in units of the estimate's.
    fn supercell_unit(&self) -> f64 {
        self.estimate.as_ref().map_or(1.0, |own| (self.supercell_bound / own.bound).value())
    }

    fn list_steps(&mut self, setting: &SeriesSetting) {
        let mut steps = Vec::new();
        if let Some(sums) = &self.on_supercells {
            let unit = self.supercell_unit();
            steps.extend(sums.expected_errors(&self.latest).map(|(sizes, error)| BlockStep {
                by: StepMethod::Supercells(sizes),
                cycles: sums.cycles[self.latest.sizes..sizes].iter().sum(),
                error: error * unit,
            }));
        }
        match &self.method {
            OwnMethod::NotChosen => steps.push(BlockStep {
                by: StepMethod::UnknownMethod,
                cycles: BlockMethod::least_cycles(&self.factor.block, &setting.call),
                error: 0.0,
            }),
            OwnMethod::Chosen(_, offers) => {
                let offers = offers.iter().filter(|(_, cycles)| cycles.is_finite());
                let size = self.estimate.as_ref().map_or(1.0, |estimate| estimate.size);
                steps.extend(offers.map(|&(tolerance, cycles)| BlockStep {
                    by: StepMethod::OwnMethod(tolerance),
                    cycles,
                    error: tolerance * size,
                }));
            }
            OwnMethod::Refused(_) | OwnMethod::Exhausted => {}
        }
        steps.retain(|step| step.error < 0.9 * self.error());
        self.steps = steps;
    }

    /// The step that gives a block its first estimate, or shows how far below its bound it lies.
    pub fn first_step(&self) -> Option<BlockStep> {
        let by = match self.estimate {
            None => StepMethod::OwnMethod(TOLERANCES[0]),
            Some(_) => StepMethod::Supercells(LEAST_SIZES),
        };
        let unlisted = BlockStep { by, cycles: MAX_CYCLES, error: TOLERANCES[0] };
        let listed = self.steps.iter().find(|step| step.by == by).copied();
        listed.or(self.estimate.is_none().then_some(unlisted))
    }

    /// The least error that any step is expected to leave.
    pub fn least_error(&self) -> f64 {
        self.steps.iter().map(|step| step.error).fold(self.error(), f64::min)
    }

    /// Why the block cannot get below its least error, if a limit is the cause.
    pub fn refusal(&self, setting: &SeriesSetting) -> Option<Error> {
        match &self.method {
            OwnMethod::Refused(refusal) => Some(self.named(refusal)),
            OwnMethod::Chosen(_, offers)
                if offers.iter().any(|(_, cycles)| cycles.is_infinite()) =>
            {
                Some(self.named(&Error::limit(format!(
                    "in dimension {}, the tolerance takes the sums over a block with {} vertices \
                     and {} edges past the limit of {MAX_CYCLES:.0e} processor cycles",
                    setting.call.lattice.dim(),
                    self.factor.block.vertices,
                    self.factor.block.edges.len()
                ))))
            }
            _ => None,
        }
    }

    /// Takes a step, in which no resolution costs more than `max_cycles`.
    pub fn take_step(
        &self,
        step: BlockStep,
        max_cycles: Cycles,
        setting: &SeriesSetting,
        runner: &Runner,
    ) -> Result<StepOutcome> {
        let supercells = self.on_supercells.as_ref().zip(setting.supercells.as_ref());
        match (step.by, supercells, &self.method) {
            (StepMethod::Supercells(sizes), Some((sums, supercells)), _) => {
                let enough = step.error / self.supercell_unit();
                let next = |last: &SupercellSum| {
                    let left = &sums.cycles[last.sizes..sizes];
                    sums.next(last, supercells, &runner.part(left[0] / left.iter().sum::<f64>()))
                };
                let mut sum = next(&self.latest)?;
                while sum.sizes < sizes && !sums.error(&sum).is_some_and(|error| error <= enough) {
                    sum = next(&sum)?;
                }
                Ok(StepOutcome::Supercells(sum))
            }
            (StepMethod::OwnMethod(tolerance), _, OwnMethod::Chosen(method, _)) => {
                let cap = supercells.map_or(MAX_CYCLES, |_| OVERRUN * step.cycles);
                let goal = own_method::goal(tolerance, max_cycles.min(cap));
                let ends_the_call =
                    |kind| matches!(kind, ErrorKind::Cancelled | ErrorKind::OutOfMemory);
                match method.sums(&setting.call, goal, setting.options, runner) {
                    Err(failure) if ends_the_call(failure.kind()) => Err(failure),
                    sums => Ok(StepOutcome::OwnMethod(sums, goal)),
                }
            }
            _ => unreachable!("a plan takes only the steps that the block has listed"),
        }
    }

    /// Keeps the outcome of a step, and its estimate if that is the best so far.
    pub fn keep(&mut self, outcome: StepOutcome, setting: &SeriesSetting) -> Result<()> {
        let offered = match outcome {
            StepOutcome::Supercells(sum) => {
                self.nodes +=
                    setting.supercells.as_ref().map_or(0.0, |all| all.sites(sum.sizes)) as u64;
                self.latest = sum;
                self.supercell_estimate()
            }
            StepOutcome::OwnMethod(Ok(sums), goal) => {
                self.nodes += sums.nodes;
                self.method.learn_from(Ok(sums.worst_error()), goal);
                Some(BlockEstimate::from_sums(&sums)?)
            }
            StepOutcome::OwnMethod(Err(failure), _) if self.estimate.is_none() => {
                return Err(self.named(&failure));
            }
            StepOutcome::OwnMethod(Err(failure), goal) => {
                self.method.learn_from(Err(failure), goal);
                None
            }
        };
        let is_better =
            |new: &BlockEstimate| self.estimate.as_ref().is_none_or(|old| new.is_better_than(old));
        if let Some(estimate) = offered.filter(is_better) {
            self.estimate = Some(estimate);
        }
        self.list_steps(setting);
        Ok(())
    }

    fn supercell_estimate(&self) -> Option<BlockEstimate> {
        let error = self.on_supercells.as_ref()?.error(&self.latest)?;
        let at_rest = self.latest.at_rest();
        let values = if self.factor.block.open { Vec::new() } else { vec![at_rest] };
        Some(BlockEstimate::new(self.supercell_bound, values, error, at_rest.abs() + error))
    }

    /// Whether the values at each k are still to be taken from the latest supercell.
    pub fn lacks_values(&self) -> bool {
        self.estimate.as_ref().is_some_and(|estimate| estimate.values.is_empty())
    }

    /// Sets them, in the unit of the supercells.
    pub fn set_values(&mut self, values: Vec<f64>, setting: &SeriesSetting) {
        if let Some(BlockEstimate { bound, error, size, .. }) = self.estimate {
            self.estimate = Some(BlockEstimate::new(bound, values, error, size));
            self.list_steps(setting);
        }
    }
}
