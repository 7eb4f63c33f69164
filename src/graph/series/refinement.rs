//! The state of a series while it is refined, and the rounds that carry out plans.

use super::block::{BlockStep, SeriesBlock, SeriesSetting, StepMethod};
use super::plan::RefinementPlan;
use super::products::WeightedProduct;
use super::sums::{OrderSum, SeriesSums};
use crate::error::{Result, try_collect, try_extend, try_filled, try_push, try_with_capacity};
use crate::graph::job::MAX_CYCLES;
use crate::graph::runner::Runner;
use crate::runtime::cost::{Cycles, SHORT_JOB_CYCLES};
use crate::runtime::sort::ShellSort;
use crate::runtime::tasks::Executor;
use std::collections::BTreeMap;

/// Up to this cost, the first supercells of a block come before any plan relies on it.
const CHEAP_CYCLES: Cycles = 1e9;
/// Steps whose costs are within this factor run side by side, if each thread gets so many of them.
/// Fewer run one after another, and spread their own work over the threads.
const SIMILAR_COST: f64 = 4.0;
const STEPS_PER_THREAD: usize = 3;
/// The progress expects this multiple of a plan's cost: more while its blocks are still unknown.
const LATER_WORK: f64 = 1.05;
const LATER_WORK_IF_UNKNOWN: f64 = 5.0;
/// A task takes the values of open blocks at so many k-points.
const POINTS_PER_TASK: usize = 32;

pub(super) struct RefinedSeries<'a> {
    pub setting: &'a SeriesSetting<'a>,
    pub executor: &'a Executor<'a>,
    pub products: Vec<WeightedProduct>,
    pub blocks: Vec<SeriesBlock>,
    pub sums: SeriesSums,
    /// The numbers of orders and of k-points.
    pub shape: (usize, usize),
    /// The expected cost of all work so far.
    pub spent: Cycles,
    /// Whether the plans are for the final tolerance, and so show how much work is left.
    pub is_final: bool,
}

/// The error that an order, by its number and its present sum, may have in its own unit.
pub(super) type AllowedError<'a> = &'a dyn Fn(usize, &OrderSum) -> f64;

impl RefinedSeries<'_> {
    /// Sums the blocks that have no bound, and then the series for the first time.
    pub fn start(&mut self) -> Result<()> {
        let mut is_used = try_filled(false, self.blocks.len())?;
        let used = self.products.iter().flat_map(|product| product.factors.blocks());
        used.for_each(|block| is_used[block] = true);
        let unbounded = (self.blocks.iter().enumerate())
            .filter(|&(number, block)| is_used[number] && block.estimate.is_none())
            .filter_map(|(number, block)| Some((number, block.first_step()?)));
        self.take_steps(try_collect(unbounded)?, f64::INFINITY, MAX_CYCLES)
    }

    /// A plan of steps whose costs are known. The cheap work that tells them is done here.
    pub fn plan(&mut self, allowed: AllowedError) -> Result<RefinementPlan> {
        loop {
            let orders = self.sums.orders.iter().enumerate();
            let allowed = try_collect(orders.map(|(number, order)| allowed(number, order)))?;
            let plan = RefinementPlan::new(&self.blocks, &self.sums, &allowed)?;
            let first_steps = plan.steps.iter().filter_map(|&(block, _)| {
                let first = self.blocks[block].first_step();
                Some((block, first.filter(|step| step.cycles <= CHEAP_CYCLES)?))
            });
            let first_steps = try_collect(first_steps)?;
            if !first_steps.is_empty() {
                self.take_steps(first_steps, LATER_WORK_IF_UNKNOWN * plan.cycles(), MAX_CYCLES)?;
                continue;
            }
            let mut is_known = true;
            for &(block, step) in &plan.steps {
                if step.by == StepMethod::UnknownMethod {
                    is_known = false;
                    self.blocks[block].choose_method(self.setting)?;
                    self.executor.report(0.0)?;
                }
            }
            if is_known {
                return Ok(plan);
            }
        }
    }

    /// Takes the steps of a plan, in which no resolution may cost more than `max_cycles`.
    pub fn carry_out(&mut self, plan: RefinementPlan, max_cycles: Cycles) -> Result<()> {
        let left = LATER_WORK * plan.cycles();
        self.take_steps(plan.steps, left, max_cycles)
    }

    /// `left` is the expected cost of these steps and of all later ones.
    fn take_steps(
        &mut self,
        mut steps: Vec<(usize, BlockStep)>,
        left: Cycles,
        max_cycles: Cycles,
    ) -> Result<()> {
        let total = if self.is_final { self.spent + left } else { f64::INFINITY };
        steps.shell_sort_by(|a, b| b.1.cycles.total_cmp(&a.1.cycles).then(a.0.cmp(&b.0)));
        let (executor, mut rest) = (self.executor, &steps[..]);
        while let Some((_, costliest)) = rest.first() {
            let is_similar =
                |(_, step): &(_, BlockStep)| SIMILAR_COST * step.cycles >= costliest.cycles;
            let similar = &rest[..rest.partition_point(is_similar)];
            executor.set_serial(similar.len() as f64 * costliest.cycles < SHORT_JOB_CYCLES);
            let is_many = similar.len() >= STEPS_PER_THREAD * executor.threads();
            let own;
            (own, rest) = rest.split_at(if is_many { similar.len() } else { 1 });
            let cycles: Cycles = own.iter().map(|(_, step)| step.cycles).sum();
            let span = self.spent / total..(self.spent + cycles) / total;
            let (blocks, setting) = (&self.blocks, self.setting);
            let take = |(block, step): (usize, BlockStep), runner: &Runner| {
                blocks[block].take_step(step, max_cycles, setting, runner)
            };
            let outcomes = match own {
                &[alone] => vec![take(alone, &Runner::new(executor, span))?],
                _ => executor.map_with_cancel_check(
                    own.len(),
                    span,
                    || Ok(()),
                    |(), index, check| take(own[index], &Runner::Task(check)),
                )?,
            };
            for (&(block, step), outcome) in own.iter().zip(outcomes) {
                self.blocks[block].keep(outcome, setting)?;
                self.spent += step.cycles;
            }
            executor.report(self.spent / total)?;
        }
        self.sum_up()
    }

    /// Brings the coefficients up to date with the blocks and the products.
    pub fn sum_up(&mut self) -> Result<()> {
        let runner = Runner::new(self.executor, 0.0..0.0);
        let mut by_size: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (number, block) in self.blocks.iter().enumerate().filter(|(_, b)| b.lacks_values()) {
            try_push(by_size.entry(block.latest.sizes).or_default(), number)?;
        }
        for (sizes, numbers) in by_size {
            self.take_values(sizes, &numbers, &runner)?;
        }
        self.sums = SeriesSums::new(&self.products, &self.blocks, self.shape, &runner)?;
        Ok(())
    }

    /// The Fourier sums of the open blocks on one supercell, which share its star functions.
    fn take_values(&mut self, sizes: usize, numbers: &[usize], runner: &Runner) -> Result<()> {
        let supercells = self.setting.supercells.as_ref().expect("the blocks are on supercells");
        let (waves, blocks) = (self.setting.call.waves()?, &self.blocks);
        let at_points = |(): &mut (), task: usize, _: &Runner| {
            let mut values = try_with_capacity(POINTS_PER_TASK * numbers.len())?;
            for &wave in waves.chunks(POINTS_PER_TASK).nth(task).unwrap_or_default() {
                let stars = supercells.star_functions(sizes, wave)?;
                values.extend(numbers.iter().map(|&block| blocks[block].latest.at(&stars)));
            }
            Ok(values)
        };
        let cycles = 5.0 * waves.len() as f64 * supercells.sites(sizes);
        let tasks =
            runner.map((waves.len().div_ceil(POINTS_PER_TASK), cycles), || Ok(()), at_points)?;
        for (place, &block) in numbers.iter().enumerate() {
            let mut values = try_with_capacity(waves.len())?;
            for task in &tasks {
                try_extend(&mut values, task[place..].iter().step_by(numbers.len()).copied())?;
            }
            self.blocks[block].set_values(values, self.setting);
        }
        Ok(())
    }
}
