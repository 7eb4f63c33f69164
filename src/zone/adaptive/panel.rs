//! A stretch of one sector, and the choice of its Gauss rule.

use super::domain::{Kind, Location, RAY_BATCH, Region, Stretch};
use super::gauss_rules::GaussRules;
use super::tally::Tally;
use crate::error::{Result, try_collect, try_reserve};
use crate::special::Wide;
use std::ops::Range;

// `tools/calibrate nbody` checks that the estimates which these constants give cover the errors.

/// The coarse angular rule gives the radial error only roughly.
const SAFETY: f64 = 5.0;
/// Two orders that agree to better than this fraction of their budget may do so by accident.
const ACCIDENT: f64 = 0.05;
/// One more node gains at least this factor, so its error times this bounds that of the order
/// before, should that one happen to be near a change of sign.
const LEAST_GAIN: f64 = 3.0;
/// Differences below this fraction of the bound on rounding are taken for rounding.
pub(super) const NOISE_FRACTION: f64 = 0.25;
/// A panel is left out if it is smaller than its budget by this factor.
pub(super) const NEGLIGIBLE: f64 = 1e-3;
/// The e-folds that one radial node gains on planes and on rays, in a well-shaped cell. Rays need
/// more by the root of the e-folds that the integrand falls along the panel, up to a limit. These
/// set the first guess only.
const PLANE_RATE: f64 = 1.9;
const RAY_RATE: f64 = 2.3;
const MOST_NODES_FOR_DECAY: f64 = 6.0;

/// A region with its tallies by the coarse angular rule.
pub(super) struct Sampled {
    pub region: Region,
    pub tallies: Vec<Tally>,
}

/// The panel by one radial order.
struct OrderSample {
    order: usize,
    regions: Vec<Sampled>,
    totals: Vec<Tally>,
}

pub(super) struct RadialPanel {
    pub stretch: Stretch,
    /// One angular rule serves the whole panel, or the radial integrand would jump.
    pub angular_orders: Vec<usize>,
    /// The orders to sample next; none once the panel is settled.
    pub pending: Vec<usize>,
    /// For each integral, the error of the chosen rule: all of the panel until there is one.
    pub errors: Vec<Wide>,
    /// In ascending order; the last is the best.
    samples: Vec<OrderSample>,
    /// The order on trial.
    candidate: Option<usize>,
    chosen: Option<usize>,
    /// For each integral, the sensitivity to rounding over the magnitude.
    conditions: Vec<f64>,
}

/// What a panel's rule must achieve.
pub(super) struct Goal {
    /// For each integral, the error that one panel may have.
    pub budgets: Vec<Wide>,
    pub factor_error: f64,
    pub slowest_decay: f64,
    /// Whether a tolerance is set. The radial error then stands above rounding and must be known
    /// well; otherwise it only has to vanish in rounding.
    pub is_loose: bool,
    /// Whether the product has many factors. The errors of its rules then fall slowly and change
    /// sign, so that two orders can agree by chance unless they are far apart.
    pub is_peaked: bool,
}

impl Goal {
    /// The largest of a ratio over all integrals.
    fn largest(&self, ratio: &dyn Fn(usize) -> f64) -> f64 {
        (0..self.budgets.len()).map(ratio).fold(0.0, f64::max)
    }
}

impl RadialPanel {
    pub fn new(stretch: Stretch, angular_orders: Vec<usize>, first_order: usize) -> Self {
        Self {
            stretch,
            angular_orders,
            pending: vec![first_order],
            errors: Vec::new(),
            samples: Vec::new(),
            candidate: None,
            chosen: None,
            conditions: Vec::new(),
        }
    }

    pub fn regions(&self, order: usize, gauss: &GaussRules) -> Result<Vec<Region>> {
        let Stretch { sector, kind, range: Range { start, end } } = self.stretch;
        let (rule, half) = (gauss.get(order), 0.5 * (end - start));
        let nodes = (rule.nodes.iter().zip(&rule.weights))
            .map(|(node, weight)| (end - half * (1.0 - node), half * weight));
        let region = |place| Region { sector, place };
        match kind {
            Kind::Planes => try_collect(
                nodes.map(|(node, weight)| region(Location::Plane { size: node.exp(), weight })),
            ),
            Kind::Rays => Ok(vec![region(Location::Rays { nodes: try_collect(nodes)? })]),
            Kind::Divergent => Ok(vec![region(Location::Divergent)]),
        }
    }

    /// The best tallies so far; none before the first sample, which must hold the sensitivities.
    pub fn totals(&self) -> &[Tally] {
        self.samples.last().map_or(&[], |sample| &sample.totals)
    }

    pub fn sensitivity(&self, output: usize) -> Wide {
        self.totals()
            .get(output)
            .map_or(Wide::ZERO, |total| total.magnitude * self.conditions[output])
    }

    pub fn add_sample(&mut self, order: usize, regions: Vec<Sampled>) -> Result<()> {
        let total = |output: usize| {
            Tally::total(&mut regions.iter().map(|sampled| &sampled.tallies[output]))
        };
        let totals = try_collect((0..regions[0].tallies.len()).map(total))?;
        if self.samples.is_empty() {
            self.conditions =
                try_collect(totals.iter().map(|total| total.sensitivity.ratio(total.magnitude)))?;
        }
        try_reserve(&mut self.samples, 1)?;
        self.samples.insert(
            self.samples.partition_point(|sample| sample.order < order),
            OrderSample { order, regions, totals },
        );
        self.errors = try_collect(self.totals().iter().map(|total| total.magnitude))?;
        Ok(())
    }

    /// The largest magnitude over its budget.
    pub fn importance(&self, goal: &Goal) -> f64 {
        goal.largest(&|output| self.totals()[output].magnitude.ratio(goal.budgets[output]))
    }

    /// Settles the panel, or lists the orders that the next candidate needs.
    #[inline(never)]
    pub fn judge(&mut self, goal: &Goal) {
        self.pending.clear();
        let importance = self.importance(goal);
        if self.stretch.kind == Kind::Divergent {
            self.chosen = Some(0);
            self.errors.fill(Wide::ZERO);
        }
        if self.chosen.is_some() || importance < NEGLIGIBLE {
            return;
        }
        let Stretch { kind, range: Range { start, end }, .. } = self.stretch;
        let rate = if kind == Kind::Planes { PLANE_RATE } else { RAY_RATE };
        // With a tolerance the order is approached from below, so that its error stays measurable.
        // Without one, the nodes that fill a batch are free, and may save a round.
        let fills_batches = kind == Kind::Rays && !goal.is_loose;
        let rounded = |order: usize| match fills_batches {
            true => (order + 2).next_multiple_of(RAY_BATCH) - 2,
            false => order,
        };
        let guess = importance.min(1.0 / f64::EPSILON).ln() / rate
            + match kind {
                _ if goal.is_loose => -1.0,
                Kind::Planes => -2.0,
                _ => 1.0 + (goal.slowest_decay * (end - start)).sqrt().min(MOST_NODES_FOR_DECAY),
            };
        let mut order =
            self.candidate.unwrap_or(rounded((guess as usize).max(self.samples[0].order)));
        loop {
            self.candidate = Some(order);
            let gap = match (goal.is_loose, goal.is_peaked) {
                (false, false) => 2,
                _ if fills_batches => RAY_BATCH,
                _ => 3 + order / 8,
            };
            let reference = order + gap;
            let best = self.samples[self.samples.len() - 1].order;
            let needed = [
                Some(order),
                goal.is_loose.then_some(order + 1),
                (best < reference).then_some(reference),
            ];
            for order in needed.into_iter().flatten() {
                if self.place_of(order).is_none() {
                    self.pending.push(order);
                }
            }
            if !self.pending.is_empty() {
                return;
            }
            let excess = self.try_order(order, goal);
            if self.chosen.is_some() {
                return;
            }
            let wanted = order + ((excess.ln() / rate).ceil() as usize).clamp(1, order);
            order = if goal.is_loose { wanted } else { rounded(wanted.max(best)) };
        }
    }

    fn place_of(&self, order: usize) -> Option<usize> {
        self.samples.iter().position(|sample| sample.order == order)
    }

    /// Chooses a rule if `order` is good enough, and returns its error over what it may have.
    fn try_order(&mut self, order: usize, goal: &Goal) -> f64 {
        let place = self.place_of(order).expect("the order has been sampled");
        let mut errors = std::mem::take(&mut self.errors);
        let change = |place: usize, output: usize| {
            (self.samples[place].totals[output].value - self.totals()[output].value).abs()
        };
        let noise = |output: usize| self.sensitivity(output) * (NOISE_FRACTION * goal.factor_error);
        let is_above_noise = goal.is_loose
            && goal.largest(&|output| change(place, output).ratio(noise(output))) > 1.0;
        let error = |output: usize| match is_above_noise {
            true => change(place, output).max(change(place + 1, output) * LEAST_GAIN),
            false => change(place, output),
        };
        let excess =
            goal.largest(&|output| error(output).ratio(noise(output).max(goal.budgets[output])));
        if excess <= 1.0 {
            for (output, reported) in errors.iter_mut().enumerate() {
                *reported = match is_above_noise {
                    true => error(output).max(goal.budgets[output] * ACCIDENT) * SAFETY,
                    false => error(output),
                };
            }
            // Near the level of rounding, take the highest order sampled: it costs few more nodes.
            self.chosen = Some(if is_above_noise { place } else { self.samples.len() - 1 });
        }
        self.errors = errors;
        excess
    }

    /// The regions of the chosen rule.
    pub fn into_regions(mut self) -> Vec<Sampled> {
        let Some(place) = self.chosen else { return Vec::new() };
        let mut regions = self.samples.swap_remove(place).regions;
        for sampled in &mut regions {
            sampled
                .tallies
                .iter_mut()
                .zip(&self.conditions)
                .for_each(|(tally, &condition)| tally.sensitivity = tally.magnitude * condition);
        }
        regions
    }
}
