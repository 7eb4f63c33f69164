//! The angular integrals over the regions of the radial rule. Each region raises its own orders
//! until two successive rules agree, so regions can go to any thread or process.

use super::domain::{
    AngularRule, BROAD_BODIES, Direction, Domain, Evaluator, Location, ln_missed_peak, peak_order,
    require_work_within_limit,
};
use super::gauss_rules::MAX_ORDER;
use super::panel::{NOISE_FRACTION, Sampled};
use super::radial::RadialRule;
use super::tally::Tally;
use crate::error::{Result, try_collect, try_with_capacity};
use crate::runtime::cost::{CYCLES_PER_SECOND, Cycles};
use crate::runtime::partition::Partition;
use crate::runtime::sort::ShellSort;
use crate::runtime::tasks::{CancelCheck, Executor};
use crate::special::Wide;
use num_complex::Complex64;
use std::cmp::Reverse;
use std::ops::Range;

// `tools/calibrate nbody` checks that the estimates which these constants give cover the errors.

/// The angular rules may use this fraction of the tolerance. It is small because their estimate, the
/// error of the rule before the last, is pessimistic.
const ANGULAR_FRACTION: f64 = 1.0 / 20.0;
/// Successive rules differ by about this many e-folds of error.
const STEP: f64 = 3.0;
/// The error of a rule is about e^-(rate·order + this) times the magnitude.
const HEAD_START: f64 = 2.0;
/// Products of up to this many factors converge at the rate that the geometry sets.
const SMOOTH_BODIES: usize = 5;
/// Rules that differ by more than this fraction of the magnitude have seen only the flanks of a peak.
const UNRESOLVED: f64 = 0.1;

/// The cost of one radial node on a ray, in that of a node on a plane.
const RAY_NODE_COST: f64 = 0.4;
/// A region gives up, and reports the error that is left, before one rule takes this long.
const MAX_RULE_CYCLES: Cycles = 30.0 * CYCLES_PER_SECOND;

/// The value and the error of each integral.
pub(crate) type Results = Vec<(Wide<Complex64>, Wide)>;

struct Task<'a> {
    sampled: &'a Sampled,
    /// The error that the region may have, for each integral.
    budgets: Vec<Wide>,
    directions: Vec<Direction>,
    first_orders: Vec<usize>,
    nodes: f64,
    cycles: Cycles,
    /// Whether a third rule must guard against two that agree by accident.
    needs_guard: bool,
}

/// Integrates the regions of this share.
pub(crate) fn integrate(
    radial_rule: &RadialRule,
    partition: Partition,
    executor: &Executor,
    progress: Range<f64>,
) -> Result<Results> {
    let domain = radial_rule.evaluators.domain;
    let mut tasks = try_with_capacity(radial_rule.regions.len())?;
    for sampled in &radial_rule.regions {
        tasks.push(Task::new(domain, radial_rule, sampled)?);
    }
    let nodes = 2.0 * tasks.iter().map(|task| task.nodes).sum::<f64>();
    require_work_within_limit(nodes * domain.aim().node_cycles / partition.parts as f64)?;
    // The longest first, which evens out both the shares and the threads.
    let by_cost = |(index, task): (usize, &Task)| (Reverse(task.cycles as u64), index);
    let mut queue = try_collect(tasks.iter().enumerate().map(by_cost))?;
    queue.shell_sort();
    let own = partition.share_of(queue, |&(_, index)| tasks[index].cycles);
    let results = radial_rule.evaluators.map(
        executor,
        own.len(),
        progress,
        |evaluator, task, check_cancel| tasks[own[task].1].run(domain, evaluator, check_cancel),
    )?;
    // Sharp peaks converge slowly at first, so that the last change may be less than the error
    // left.
    let safety = if radial_rule.sharpness > SMOOTH_BODIES { 2.0 } else { 1.0 };
    let total = |output: usize| {
        (
            results.iter().map(|result| result[output].0).sum(),
            results.iter().map(|result| result[output].1).sum::<Wide>() * safety,
        )
    };
    try_collect((0..domain.aim().outputs).map(total))
}

impl<'a> Task<'a> {
    #[inline(never)]
    fn new(domain: &dyn Domain, radial_rule: &RadialRule, sampled: &'a Sampled) -> Result<Self> {
        let aim = domain.aim();
        let budget = |output: usize| {
            let allowed = radial_rule.sizes[output] * (ANGULAR_FRACTION * aim.tolerance);
            let budget = allowed.max(radial_rule.rounding_errors[output])
                * (radial_rule.regions.len() as f64).recip();
            budget.max(sampled.tallies[output].sensitivity * (NOISE_FRACTION * aim.factor_error))
        };
        let budgets = try_collect((0..aim.outputs).map(budget))?;
        let importance = sampled
            .tallies
            .iter()
            .zip(&budgets)
            .map(|(tally, &budget)| tally.magnitude.ratio(budget))
            .fold(1.0, f64::max);
        // At full accuracy the bound on rounding covers an accident, unless peaks leave the first
        // orders far from enough.
        let needs_guard = aim.tolerance > 0.0 || radial_rule.sharpness > SMOOTH_BODIES;
        let e_folds = importance.min(1.0 / f64::EPSILON).ln()
            - HEAD_START
            - if needs_guard { STEP } else { 0.0 };
        let order = |direction: &Direction| {
            ((e_folds / direction.rate).ceil() as usize)
                .max(peak_order(direction.half_length, radial_rule.sharpness))
        };
        let directions = domain.directions(&sampled.region);
        let first_orders: Vec<usize> = directions.iter().map(order).collect();
        let nodes = nodes(&directions, &first_orders);
        let on_rays = match &sampled.region.place {
            place @ Location::Rays { .. } => RAY_NODE_COST * place.radial_nodes() as f64,
            _ => 0.0,
        };
        let cycles = nodes * (1.0 + on_rays) * aim.node_cycles;
        Ok(Self { sampled, budgets, directions, first_orders, nodes, cycles, needs_guard })
    }

    #[inline(never)]
    fn run(
        &self,
        domain: &dyn Domain,
        evaluator: &mut dyn Evaluator,
        check_cancel: CancelCheck,
    ) -> Result<Results> {
        let (aim, region, directions) = (domain.aim(), &self.sampled.region, &self.directions);
        evaluator.open(region)?;
        if aim.angular_nodes.is_some() || directions.is_empty() {
            let rule = AngularRule::Halves(aim.angular_nodes.unwrap_or(1));
            let tallies = evaluator.integrate(region, rule, false, check_cancel)?;
            return try_collect(tallies.iter().map(|tally| (tally.value, Wide::ZERO)));
        }
        let mut by_orders = |orders: &[usize]| {
            evaluator.integrate(region, AngularRule::Orders(orders), false, check_cancel)
        };
        let raised = |orders: &[usize], e_folds: f64| raised_orders(directions, orders, e_folds);
        let affordable = |orders: &[usize]| {
            orders.iter().all(|&order| order <= MAX_ORDER)
                && nodes(directions, orders) * aim.node_cycles <= MAX_RULE_CYCLES
        };
        let change = |old: &Tally, new: &Tally| (new.value - old.value).abs();
        let mut orders = self.first_orders.clone();
        let mut previous = by_orders(&orders)?;
        let mut earlier: Option<Vec<Tally>> = None;
        loop {
            orders = raised(&orders, STEP);
            let current = by_orders(&orders)?;
            // Two rules may agree by accident; the change before theirs, extrapolated, guards
            // against that.
            let expected = |output: usize| {
                earlier.as_ref().map_or(Wide::ZERO, |earlier| {
                    change(&earlier[output], &previous[output]) * (-STEP).exp()
                })
            };
            let results = try_collect(current.iter().enumerate().map(|(output, tally)| {
                let error = change(&previous[output], tally).max(expected(output));
                if aim.bodies <= BROAD_BODIES || error.ratio(tally.magnitude) <= UNRESOLVED {
                    return (tally.value, error);
                }
                let missed = Wide::exp(ln_missed_peak(directions, &orders, aim.bodies));
                (tally.value, error.max(tally.magnitude * missed))
            }))?;
            let excess = self.excess(&results, &current);
            let is_guarded = earlier.is_some() || !self.needs_guard;
            if (excess <= 1.0 && is_guarded) || !affordable(&raised(&orders, STEP)) {
                return Ok(results);
            }
            // The change was the error of the previous rule; skip ahead if this one is far off too.
            let ahead = raised(&orders, excess.ln() - 2.0 * STEP);
            if excess.ln() > 4.0 * STEP && affordable(&raised(&ahead, STEP)) {
                orders = ahead;
                (earlier, previous) = (None, by_orders(&orders)?);
            } else {
                (earlier, previous) = (Some(previous), current);
            }
        }
    }

    /// The largest error of the `results` over its budget.
    fn excess(&self, results: &Results, tallies: &[Tally]) -> f64 {
        // Where the coarse rule saw less than there is, rounding is larger as well.
        (results.iter().zip(&self.budgets).zip(tallies.iter().zip(&self.sampled.tallies)))
            .map(|((&(_, change), &budget), (tally, coarse))| {
                change.ratio(budget) / tally.magnitude.ratio(coarse.magnitude).max(1.0)
            })
            .fold(0.0, f64::max)
    }
}

/// The orders whose error is smaller by about e^-`e_folds`.
fn raised_orders(directions: &[Direction], orders: &[usize], e_folds: f64) -> Vec<usize> {
    let raise = |(&order, direction): (&usize, &Direction)| {
        let step = (e_folds / direction.rate).round() as usize;
        order + step.clamp(1 + order / 32, 2 + order / 2)
    };
    orders.iter().zip(directions).map(raise).collect()
}

fn nodes(directions: &[Direction], orders: &[usize]) -> f64 {
    let evaluated = |(direction, &order): (&Direction, &usize)| {
        if direction.mirrored { order.div_ceil(2) } else { order }
    };
    directions.iter().zip(orders).map(|pair| evaluated(pair) as f64).product()
}
