//! From the caller's tolerance and partition to the rounds of refinement.

use super::plan::RefinementPlan;
use super::refinement::RefinedSeries;
use super::sums::OrderSum;
use crate::error::{Result, try_collect, try_filled};
use crate::graph::job::{DEFAULT_BUDGETS, MAX_CYCLES};
use crate::runtime::cost::Cycles;
use crate::runtime::sort::ShellSort;
use crate::special::Wide;

/// The size of an order is known once its error is this fraction of its largest value.
const ROUGH_ACCURACY: f64 = 0.25;
/// Until then, a round lowers the error by no more than this factor.
const ROUGH_STEP: f64 = 0.01;
/// After so much work, the best values are worth more than a refusal.
const EARLY_CYCLES: Cycles = 1e10;

/// What the tolerance refers to.
struct OrderSizes {
    /// For one share of a partition, the size of each whole order. Otherwise the sums tell it.
    of_whole: Option<Vec<Wide>>,
    /// The number of shares that divide the allowed error.
    shares: f64,
}

impl OrderSizes {
    /// A lower bound on the largest magnitude over k.
    fn size(&self, number: usize, order: &OrderSum) -> Wide {
        let own = || order.unit * (order.largest - order.error).max(0.0);
        self.of_whole.as_ref().map_or_else(own, |sizes| sizes[number])
    }

    /// In the unit of the order.
    fn allowed(&self, number: usize, order: &OrderSum, tolerance: OrderTolerance) -> f64 {
        in_unit(order, self.size(number, order), tolerance) / self.shares
    }
}

#[derive(Clone, Copy)]
struct OrderTolerance {
    relative: f64,
    absolute: f64,
}

/// The error that `tolerance` allows on a value of this `size`, in the unit of the `order`.
fn in_unit(order: &OrderSum, size: Wide, tolerance: OrderTolerance) -> f64 {
    if order.unit.is_zero() {
        return f64::INFINITY;
    }
    let relative = tolerance.relative * (size / order.unit).value();
    relative.max((Wide::from(tolerance.absolute) / order.unit).value())
}

/// Refines the series, or this share of it. Returns the size of each whole order.
pub(super) fn refine(series: &mut RefinedSeries) -> Result<Vec<Wide>> {
    let options = series.setting.options;
    let is_default = options.requested_error(0.0).is_none();
    let relative =
        options.tolerance.unwrap_or(if is_default { options.required_accuracy() } else { 0.0 });
    let required = OrderTolerance { relative, absolute: options.absolute_tolerance };
    series.start()?;
    find_sizes(series, required)?;
    series.is_final = true;
    let mut sizes = OrderSizes { of_whole: None, shares: 1.0 };
    if !options.partition.is_whole() {
        let plan = series.plan(&|number, order| sizes.allowed(number, order, required))?;
        require_within_reach(series, required)?;
        let orders = series.sums.orders.iter().enumerate();
        let of_whole = Some(try_collect(orders.map(|(number, order)| sizes.size(number, order)))?);
        sizes = OrderSizes { of_whole, shares: keep_share(series, &plan)? as f64 };
    }
    let start = series.spent;
    loop {
        let mut plan = series.plan(&|number, order| sizes.allowed(number, order, required))?;
        if sizes.of_whole.is_none() {
            require_within_reach(series, required)?;
        }
        let mut max_cycles = MAX_CYCLES;
        if is_default && let Some(finer) = finest_affordable(series, &sizes, start)? {
            (plan, max_cycles) = finer;
        }
        if plan.steps.is_empty() {
            let own = || try_collect(series.sums.orders.iter().map(|sum| sum.unit * sum.largest));
            return sizes.of_whole.map_or_else(own, Ok);
        }
        // The search for a finer plan may have taken first steps of this one.
        plan.steps
            .retain(|&(block, step)| series.blocks[block].steps.iter().any(|s| s.by == step.by));
        series.carry_out(plan, max_cycles)?;
    }
}

/// With no tolerance set, the plan for the most digits whose budget covers it and the work since
/// `start`, and that budget.
fn finest_affordable(
    series: &mut RefinedSeries,
    sizes: &OrderSizes,
    start: Cycles,
) -> Result<Option<(RefinementPlan, Cycles)>> {
    let mut finest = None;
    for budget in DEFAULT_BUDGETS.iter().rev() {
        let aim = OrderTolerance { relative: budget.aim, absolute: 0.0 };
        let plan = series.plan(&|number, order| sizes.allowed(number, order, aim))?;
        if series.spent - start + plan.cycles() > budget.cycles / sizes.shares {
            break;
        }
        if !plan.steps.is_empty() {
            finest = Some((plan, budget.cycles));
        }
    }
    Ok(finest)
}

/// Refines until the size of each order is known. The terms cancel, so that their sum is no guide.
fn find_sizes(series: &mut RefinedSeries, required: OrderTolerance) -> Result<()> {
    let rough = OrderTolerance { relative: required.relative.max(ROUGH_ACCURACY), ..required };
    loop {
        let plan = series.plan(&|_, order| {
            in_unit(order, order.unit * order.largest, rough).max(ROUGH_STEP * order.error)
        })?;
        require_within_reach(series, required)?;
        if plan.steps.is_empty() {
            return Ok(());
        }
        series.carry_out(plan, MAX_CYCLES)?;
    }
}

/// Refuses a block that alone would miss the tolerance within the limit of work.
fn require_within_reach(series: &RefinedSeries, required: OrderTolerance) -> Result<()> {
    let blocks = series.blocks.iter().zip(&series.sums.sensitivities);
    for (block, sensitivities) in blocks.filter(|_| series.spent < EARLY_CYCLES) {
        let error = block.least_error();
        let misses = |&(number, sensitivity): &(usize, f64)| {
            let order = &series.sums.orders[number];
            let allowed = in_unit(order, order.unit * (order.largest + order.error), required);
            sensitivity * error > allowed.max(order.rounding)
        };
        if sensitivities.iter().any(misses)
            && let Some(refusal) = block.refusal(series.setting)
        {
            return Err(refusal);
        }
    }
    Ok(())
}

/// Drops the products of the other shares, and returns the number of shares that have any. A product
/// goes with its costliest block, and these blocks are dealt out by their planned cost.
fn keep_share(series: &mut RefinedSeries, plan: &RefinementPlan) -> Result<usize> {
    let mut costs = try_filled(0.0, series.blocks.len())?;
    plan.steps.iter().for_each(|&(block, step)| costs[block] = step.cycles);
    let by_cost = |a: &usize, b: &usize| f64::total_cmp(&costs[*a], &costs[*b]).then(a.cmp(b));
    let costliest = series.products.iter().filter_map(|p| p.factors.blocks().max_by(by_cost));
    let costliest = try_collect(costliest)?;
    let mut is_owned = try_filled(false, series.blocks.len())?;
    costliest.iter().for_each(|&block| is_owned[block] = true);
    let mut dealt = try_collect((0..is_owned.len()).filter(|&block| is_owned[block]))?;
    dealt.shell_sort_by(|a, b| by_cost(b, a));
    let partition = series.setting.options.partition;
    let shares = partition.parts.min(dealt.len()).max(1);
    is_owned.fill(false);
    for block in partition.share_of(dealt, |&block| costs[block] + 1.0) {
        is_owned[block] = true;
    }
    let mut costliest = costliest.into_iter();
    series.products.retain(|_| costliest.next().is_some_and(|block| is_owned[block]));
    series.sum_up()?;
    Ok(shares)
}
