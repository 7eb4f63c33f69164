//! The state of the pair terms under one plan, and its change by a trial.

use super::near::NearPairs;
use super::plan::{PairPlan, TermPlan};
use super::term::PairTerm;
use crate::error::{Result, try_push};
use crate::long_range::StructureFactors;
use crate::monte_carlo::frame::{Frame, difference, product};
use crate::monte_carlo::sites::{Site, Step};
use crate::monte_carlo::surroundings::Demands;
use crate::structure::{Cell, Point};
use std::f64::consts::TAU;
use std::sync::Arc;

/// Under any strain that continues a cell, no wave grows by more than this factor.
const WAVE_GROWTH: f64 = 1.25;
/// A sum below this part of the magnitudes of its terms is zero, to rounding.
const NEUTRAL: f64 = 4.0 * f64::EPSILON;

#[derive(Clone)]
enum NearState {
    /// With the coefficients of uniform Lennard-Jones terms.
    Single(NearPairs<f32>, Option<[f32; 2]>),
    Double(NearPairs<f64>),
}

#[derive(Clone)]
struct LongRangeState {
    term: Arc<PairTerm>,
    structure: StructureFactors,
    channels: usize,
    /// The duals of the box in the caller's coordinates.
    duals: [Point; 3],
    /// The unit of its energies in the caller's.
    unit: f64,
    /// Whether the last step had a site with an amplitude.
    is_touched: bool,
}

#[derive(Clone)]
pub(in crate::monte_carlo) struct PairEnergy {
    plan: Arc<PairPlan>,
    near: NearState,
    far: Vec<LongRangeState>,
    /// For each term, the energy of an atom alone over its coefficient, without the waves.
    own: Vec<f64>,
    /// For each term, the sum of the strengths of the atoms.
    strengths: Vec<f64>,
    /// A point amid the atoms, from which the phases are counted.
    origin: Point,
    turns: Vec<Point>,
    amplitudes: Vec<f64>,
}

impl LongRangeState {
    #[inline(never)]
    fn new(
        plan: &PairPlan,
        TermPlan { term, halves, .. }: &TermPlan,
        cell: &Cell,
    ) -> Result<Option<Self>> {
        let Some((halves, factors)) = halves.as_ref().zip(term.factors()) else { return Ok(None) };
        let Some(kernel) = &halves.kernel else { return Ok(None) };
        let (cutoff, highest) = (cell.length(plan.unit), WAVE_GROWTH * halves.waves.radius());
        let series = kernel.correction(TAU * highest * cutoff);
        let correction = |q: f64| cutoff.powi(3) * series.at(2.0 * (q / highest).powi(2) - 1.0);
        let channels = factors.len();
        let structure = StructureFactors::new(
            &halves.waves,
            cell,
            term.nu,
            factors,
            plan.single.is_some(),
            &correction,
        )?;
        Ok(Some(Self {
            duals: structure.duals.map(|dual| cell.in_callers_axes(dual).map(|x| cell.length(x))),
            unit: term.scale * plan.unit.powf(-term.nu) * kernel.weight,
            term: term.clone(),
            structure,
            channels,
            is_touched: false,
        }))
    }
}

impl PairEnergy {
    /// Without atoms, for about this many near `origin`. `None` if the plan cannot serve `cell`.
    #[inline(never)]
    pub fn new(
        plan: &Arc<PairPlan>,
        cell: &Cell,
        demands: &Demands,
        origin: Point,
        atoms: usize,
    ) -> Result<Option<Self>> {
        let quantum = plan.single.map(|single| single.quantum);
        let frame = Frame::new(cell, &demands.bounds, plan.unit, quantum);
        let (near, own) = match plan.single {
            Some(single) => {
                let range = single.quantum * f64::from(1 << f32::MANTISSA_DIGITS);
                if plan.largest_coordinate(cell) > range
                    || single.close > 0.49 * frame.exact.thinnest
                {
                    return Ok(None);
                }
                let near = NearPairs::new(plan, frame.clone(), demands.extents(), atoms)?;
                let own = near.terms.own_energies(&frame);
                let uniform = near.terms.uniform_lennard_jones();
                (NearState::Single(near, uniform), own)
            }
            None => {
                let near = NearPairs::new(plan, frame.clone(), demands.extents(), atoms)?;
                let own = near.terms.own_energies(&frame);
                (NearState::Double(near), own)
            }
        };
        let far =
            plan.terms.iter().filter_map(|term| LongRangeState::new(plan, term, cell).transpose());
        Ok(Some(Self {
            far: far.collect::<Result<_>>()?,
            strengths: vec![0.0; plan.terms.len()],
            plan: plan.clone(),
            near,
            own,
            origin,
            turns: Vec::new(),
            amplitudes: Vec::new(),
        }))
    }

    /// Adds to the `demands` what the atoms ask with these `added` ones, and says whether the plan
    /// meets them. The bounds cover the sites already.
    #[inline]
    pub fn holds(&self, cell: &Cell, added: &[Site], demands: &mut Demands) -> bool {
        let mut holds = true;
        for (plan, strength) in self.plan.terms.iter().zip(&self.strengths) {
            if !added.is_empty() {
                let strength = strength + plan.term.total_strength(added);
                demands.require_strength(plan.term.place, strength);
                holds &= strength <= plan.capacity;
            }
            if let Some(halves) = plan.halves.as_ref().filter(|_| cell.periods() < 3) {
                holds &= halves.waves.holds(demands.extents().map(|extent| cell.length(extent)));
            }
        }
        holds
    }

    /// Whether these `sites` could come or go without a pole, as that of a charged wire.
    pub fn keeps_neutral(&self, periods: usize, sites: &[Site]) -> bool {
        let is_neutral = |far: &LongRangeState, channel: usize| {
            let amplitudes = sites.iter().map(|site| far.term.amplitude(site, channel));
            amplitudes.clone().sum::<f64>().abs() <= NEUTRAL * amplitudes.map(f64::abs).sum::<f64>()
        };
        let mut at_pole = self.far.iter().filter(|far| far.term.nu == periods as f64);
        at_pole.all(|far| (0..far.channels).all(|channel| is_neutral(far, channel)))
    }

    pub fn change(&mut self, step: &Step) -> Result<f64> {
        let [mut before, mut after] = match &mut self.near {
            NearState::Single(near, uniform) => {
                match uniform.map_or(Ok(None), |c| near.of_plain_move(c, step))? {
                    Some(energies) => energies,
                    None => near.energies(step)?,
                }
            }
            NearState::Double(near) => near.energies(step)?,
        };
        if step.before != step.after {
            for (energy, group) in [&mut before, &mut after].into_iter().zip(step.groups()) {
                for site in &step.members[group] {
                    let terms = self.plan.terms.iter().zip(&self.own);
                    *energy += terms
                        .map(|(plan, own)| own * plan.term.coefficient(site, site))
                        .sum::<f64>();
                }
            }
        }
        let mut change = self.plan.energy_unit * (after - before);
        for far in &mut self.far {
            self.turns.clear();
            self.amplitudes.clear();
            for (member, site) in step.members[..step.before + step.after].iter().enumerate() {
                if far.term.strength(site) > 0.0 {
                    let (r, [a, b, c]) = (difference(site.position, self.origin), far.duals);
                    try_push(&mut self.turns, [product(a, r), product(b, r), product(c, r)])?;
                    let sign = if member < step.before { -1.0 } else { 1.0 };
                    for channel in 0..far.channels {
                        try_push(&mut self.amplitudes, sign * far.term.amplitude(site, channel))?;
                    }
                }
            }
            far.is_touched = !self.amplitudes.is_empty();
            if far.is_touched {
                change += far.unit * far.structure.try_atoms(&self.turns, &self.amplitudes);
            }
        }
        Ok(change)
    }

    /// Follows the last step.
    #[inline(never)]
    pub fn accept(&mut self, step: &Step) -> Result<()> {
        self.far.iter_mut().filter(|far| far.is_touched).for_each(|far| far.structure.accept());
        if step.before != step.after {
            let [before, after] = step.groups().map(|group| &step.members[group]);
            for (strength, TermPlan { term, .. }) in self.strengths.iter_mut().zip(&self.plan.terms)
            {
                *strength += term.total_strength(after) - term.total_strength(before);
            }
        }
        match &mut self.near {
            NearState::Single(near, _) => near.accept(step),
            NearState::Double(near) => near.accept(step),
        }
    }
}
