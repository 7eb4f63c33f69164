//! The pilot pass, which chooses the radial rule with a coarse angular rule.
//!
//! Each sector is cut into panels in the logarithm of the radius, which get Gauss rules. Panels are
//! added towards k = 0 until nothing is left, and the order of each rises until more nodes change
//! nothing. The pilot pass does not depend on the partition, so every share ends up with the same
//! rule.

use super::domain::{
    Aim, AngularRule, BROAD_BODIES, Direction, Domain, Kind, Location, Region, Stretch,
    ln_missed_peak, peak_order, require_work_within_limit,
};
use super::evaluators::Evaluators;
use super::panel::{Goal, NEGLIGIBLE, RadialPanel, Sampled};
use super::tally::Tally;
use crate::error::{Error, Result, try_collect, try_extend, try_push};
use crate::runtime::tasks::Executor;
use crate::special::Wide;
use std::ops::Range;

/// The order of the first look at a panel, and the order past which a panel is halved.
const FIRST_ORDER: usize = 4;
const HIGHEST_ORDER: usize = 48;
/// Each panel of rays is this much longer in ln s than all before it together.
const PANEL_GROWTH: f64 = 2.0;
/// Rounds after which the pilot pass gives up. The deepest peak, that
/// of 10,000 logarithms, takes 13 rounds to reach and about as many to resolve.
const MAX_ROUNDS: usize = 60;
/// The radial rules may use this fraction of the tolerance.
const RADIAL_FRACTION: f64 = 1.0 / 8.0;
/// The error of the coarse rules relative to the magnitude.
const COARSE_ERROR: f64 = 3e-3;

pub(crate) struct RadialRule<'a> {
    pub(super) evaluators: Evaluators<'a>,
    pub(super) regions: Vec<Sampled>,
    /// For each integral: the error of the radial rule, the error from rounding and truncation, and
    /// a rough absolute value.
    pub radial_errors: Vec<Wide>,
    pub rounding_errors: Vec<Wide>,
    pub sizes: Vec<Wide>,
    /// The number of factors whose peaks the angular rules must be fine enough to find.
    pub(super) sharpness: usize,
}

/// `outside` holds rough tallies of what the integrals have outside the domain, if anything. They
/// count towards the sizes and the rounding errors.
pub(crate) fn choose_radial_rule<'a>(
    domain: &'a dyn Domain,
    sharpness: usize,
    outside: &'a [Tally],
    executor: &Executor,
    progress: Range<f64>,
) -> Result<RadialRule<'a>> {
    let sectors = domain.sectors();
    let mut pilot = PilotPass {
        domain,
        evaluators: Evaluators::new(domain),
        aim: domain.aim(),
        sectors: sectors.len(),
        sharpness,
        outside,
        panels: Vec::new(),
    };
    for (sector, planes) in sectors.into_iter().enumerate() {
        pilot.add_sector(sector, planes)?;
    }
    pilot.run(executor, progress)
}

struct PilotPass<'a> {
    domain: &'a dyn Domain,
    evaluators: Evaluators<'a>,
    aim: &'a Aim,
    sectors: usize,
    sharpness: usize,
    outside: &'a [Tally],
    panels: Vec<RadialPanel>,
}

impl<'a> PilotPass<'a> {
    fn add_sector(&mut self, sector: usize, planes: Vec<Range<f64>>) -> Result<()> {
        let Aim { tolerance, first_ln_s, slowest_decay, ref splits, .. } = *self.aim;
        for range in planes {
            self.add_panel(Stretch { sector, kind: Kind::Planes, range })?;
        }
        // The panels of rays end at each split as well, and the last lies beyond all that is known.
        let deepest = tolerance.max(f64::EPSILON).ln() / slowest_decay;
        let (mut end, mut regular) = (0.0, Some(first_ln_s));
        loop {
            let split = splits.iter().copied().find(|&split| split < end);
            let next = regular.into_iter().chain(split).reduce(f64::max);
            let start = next.unwrap_or(next_ln_s(end));
            self.add_panel(Stretch { sector, kind: Kind::Rays, range: start..end })?;
            if next.is_none() {
                break;
            }
            if regular == next {
                regular = (start > deepest).then(|| next_ln_s(start));
            }
            end = start;
        }
        if !splits.is_empty() {
            self.add_panel(Stretch { sector, kind: Kind::Divergent, range: 0.0..0.0 })?;
        }
        Ok(())
    }

    fn add_panel(&mut self, stretch: Stretch) -> Result<()> {
        let orders = self.domain.coarse_orders(&stretch, self.sharpness);
        let first_order = self.first_order(&stretch);
        try_push(&mut self.panels, RadialPanel::new(stretch, orders, first_order))
    }

    fn first_order(&self, stretch: &Stretch) -> usize {
        let peaks = match stretch.kind {
            Kind::Planes => {
                peak_order(stretch.range.end.exp() - stretch.range.start.exp(), self.sharpness)
            }
            _ => 1,
        };
        peaks.max(FIRST_ORDER)
    }

    fn run(mut self, executor: &Executor, progress: Range<f64>) -> Result<RadialRule<'a>> {
        let Aim { factor_error, tolerance, slowest_decay, .. } = *self.aim;
        for round in 0..MAX_ROUNDS {
            let at = |round: usize| {
                progress.end - (progress.end - progress.start) * 0.6f64.powi(round as i32)
            };
            self.sample(executor, at(round)..at(round + 1))?;
            let budgets = self.for_each_output(Self::budget)?;
            let (is_loose, is_peaked) = (tolerance > 0.0, self.aim.bodies > BROAD_BODIES);
            let goal = Goal { budgets, factor_error, slowest_decay, is_loose, is_peaked };
            for panel in self.panels.iter_mut().filter(|panel| !panel.pending.is_empty()) {
                panel.judge(&goal);
            }
            self.raise_angular_orders(&goal);
            self.deepen(&goal.budgets)?;
            self.bisect()?;
            if self.panels.iter().all(|panel| panel.pending.is_empty()) {
                return self.finish();
            }
        }
        Err(Error::limit(format!(
            "the radial rule for nu is not settled after the limit of {MAX_ROUNDS} refinements"
        )))
    }

    #[inline(never)]
    fn finish(self) -> Result<RadialRule<'a>> {
        let mut radial_rule = RadialRule {
            radial_errors: self.for_each_output(Self::radial_error)?,
            rounding_errors: self.for_each_output(Self::rounding_error)?,
            sizes: self.for_each_output(Self::size)?,
            sharpness: self.sharpness,
            regions: Vec::new(),
            evaluators: self.evaluators,
        };
        for panel in self.panels {
            try_extend(&mut radial_rule.regions, panel.into_regions())?;
        }
        Ok(radial_rule)
    }

    /// Integrates every panel at its pending orders.
    #[inline(never)]
    fn sample(&mut self, executor: &Executor, progress: Range<f64>) -> Result<()> {
        let (domain, panels) = (self.domain, &self.panels);
        let (mut regions, mut samples, mut nodes) = (Vec::new(), Vec::new(), 0.0);
        // Rays take longest, and threads finish together if those come first.
        for planes in [false, true] {
            for (index, panel) in panels.iter().enumerate() {
                if (panel.stretch.kind == Kind::Planes) != planes {
                    continue;
                }
                for &order in &panel.pending {
                    let own = panel.regions(order, domain.gauss())?;
                    let per_region = panel.angular_orders.iter().map(|&order| order as f64);
                    nodes += own.len() as f64 * per_region.product::<f64>();
                    try_push(&mut samples, (index, order, own.len()))?;
                    try_extend(&mut regions, own.into_iter().map(|region| (index, region)))?;
                }
            }
        }
        require_work_within_limit(nodes * self.aim.node_cycles)?;
        let tallies = self.evaluators.map(
            executor,
            regions.len(),
            progress,
            |evaluator, task, check_cancel| {
                let (panel, region) = (&panels[regions[task].0], &regions[task].1);
                let rule = AngularRule::Orders(&panel.angular_orders);
                evaluator.open(region)?;
                evaluator.integrate(region, rule, panel.totals().is_empty(), check_cancel)
            },
        )?;
        let mut results = (regions.into_iter().zip(tallies))
            .map(|((_, region), tallies)| Sampled { region, tallies });
        for (index, order, count) in samples {
            self.panels[index].add_sample(order, try_collect(results.by_ref().take(count))?)?;
        }
        Ok(())
    }

    fn for_each_output(&self, quantity: fn(&Self, usize) -> Wide) -> Result<Vec<Wide>> {
        try_collect((0..self.aim.outputs).map(|output| quantity(self, output)))
    }

    fn radial_error(&self, output: usize) -> Wide {
        self.panels.iter().map(|panel| panel.errors[output]).sum()
    }

    fn rounding_error(&self, output: usize) -> Wide {
        let outside = self.outside.get(output).map_or(Wide::ZERO, |tally| tally.sensitivity);
        self.panels.iter().fold(outside, |sum, panel| sum + panel.sensitivity(output))
            * self.aim.factor_error
    }

    /// The absolute value of an integral, rather too small than too large.
    fn size(&self, output: usize) -> Wide {
        let inside = self.panels.iter().filter_map(|panel| panel.totals().get(output));
        let total = Tally::total(&mut inside.chain(self.outside.get(output)));
        (total.value.abs() - total.magnitude * COARSE_ERROR).max(total.magnitude * COARSE_ERROR)
    }

    /// The error that one panel may have.
    fn budget(&self, output: usize) -> Wide {
        let allowed = self.size(output) * (RADIAL_FRACTION * self.aim.tolerance);
        allowed.max(self.rounding_error(output) * 0.5) * (self.panels.len() as f64).recip()
    }

    /// Starts a panel of planes again with a finer angular rule if a narrow ridge from k = 0 could
    /// enter it between the nodes. The ridge is highest on the first plane.
    fn raise_angular_orders(&mut self, goal: &Goal) {
        let bodies = self.aim.bodies;
        for index in (0..self.panels.len()).filter(|_| bodies > self.sharpness) {
            let panel @ RadialPanel { stretch, angular_orders, .. } = &self.panels[index];
            if stretch.kind != Kind::Planes {
                continue;
            }
            let place = Location::Plane { size: stretch.range.start.exp(), weight: 1.0 };
            let directions = self.domain.directions(&Region { sector: stretch.sector, place });
            let raise = |(&order, direction): (&usize, &Direction)| {
                peak_order(direction.half_length, bodies).clamp(order, 2 * order)
            };
            let raised: Vec<usize> = angular_orders.iter().zip(&directions).map(raise).collect();
            let missed = ln_missed_peak(&directions, angular_orders, bodies);
            if raised != *angular_orders && panel.importance(goal).ln() + missed > NEGLIGIBLE.ln() {
                self.panels[index] =
                    RadialPanel::new(stretch.clone(), raised, self.first_order(stretch));
            }
        }
    }

    /// Halves the panels that one rule does not resolve.
    fn bisect(&mut self) -> Result<()> {
        let highest = HIGHEST_ORDER.max(2 * peak_order(0.5, self.sharpness));
        let is_too_high = |panel: &RadialPanel| panel.pending.iter().any(|&order| order > highest);
        for _ in 0..self.panels.len() {
            let Some(index) = self.panels.iter().position(is_too_high) else { break };
            let Stretch { sector, kind, range: Range { start, end } } =
                self.panels.remove(index).stretch;
            self.add_panel(Stretch { sector, kind, range: start..0.5 * (start + end) })?;
            self.add_panel(Stretch { sector, kind, range: 0.5 * (start + end)..end })?;
        }
        Ok(())
    }

    /// Adds a panel towards k = 0 wherever the last one still matters or the integrand still grows.
    fn deepen(&mut self, budgets: &[Wide]) -> Result<()> {
        for sector in 0..self.sectors {
            let deepest_above = |ln_s: f64| {
                let is_candidate = |RadialPanel { stretch, .. }: &&RadialPanel| {
                    (stretch.sector, stretch.kind) == (sector, Kind::Rays)
                        && stretch.range.start > ln_s
                };
                (self.panels.iter().filter(is_candidate))
                    .min_by(|a, b| a.stretch.range.start.total_cmp(&b.stretch.range.start))
                    .expect("a sector has two panels of rays")
            };
            let last = deepest_above(f64::NEG_INFINITY);
            let ln_s = last.stretch.range.start;
            let goes_on = |((last, before), &budget): ((&Tally, &Tally), &Wide)| {
                last.magnitude.ratio(budget) > 1.0 || last.magnitude.ratio(before.magnitude) > 0.1
            };
            if last.totals().iter().zip(deepest_above(ln_s).totals()).zip(budgets).any(goes_on) {
                let range = next_ln_s(ln_s)..ln_s;
                self.add_panel(Stretch { sector, kind: Kind::Rays, range })?;
            }
        }
        Ok(())
    }
}

fn next_ln_s(ln_s: f64) -> f64 {
    2.0 * ln_s - PANEL_GROWTH
}
