//! The two-body term: the choice of its cutoff and split, and the two sums.

use super::c6::C6;
use super::damping::PairDamping;
use super::errors::{SAMPLE_REACH, TwoBodyErrors};
use super::far::{self, DispersionLongRange};
use super::near::{DispersionKernel, KernelColumns, Reach};
use crate::error::Result;
use crate::lattice::add_multiple;
use crate::runtime::cost::{Cycles, TASK_CYCLES};
use crate::runtime::partition::Partition;
use crate::structure::{Cell, Derivatives, Description, Interpolation, Summation, Sums, part_of};
use crate::terms::term::{EnergyEstimate, ErrorAndCost};
use std::ops::Range;
use std::sync::Arc;

/// The rounding error over the magnitude of the terms, with that of the coordination numbers.
pub(crate) const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// Of a pair with its forces. `benches/d3_steps.py costs` measures it.
const PAIR_CYCLES: Cycles = 45.0;
/// Below this relative error the distances are correctly rounded, and the sum is compensated.
const EXACT_BELOW: f64 = 1e-11;
/// The cutoff takes this fraction of the allowed error, and the long-range sum the rest.
const CUTOFF_FRACTION: f64 = 0.6;
/// Where the tails of the damping and of the powers may add up, the first takes this fraction of that.
const DAMPING_FRACTION: f64 = 0.7;
/// Where the forces are weaker than this, in the sense of [`TwoBodyErrors::force_ratio`], the allowed error
/// falls with them, so that they keep their relative accuracy. `benches/d3_steps.py accuracy` checks it.
const WEAK_FORCES: f64 = 0.012;
/// It falls no further than for this ratio, nor below this fraction of the energy.
const WEAKEST_FORCES: f64 = 7e-4;
const FINEST_FOR_FORCES: f64 = 1e-9;
/// The ratio of the cutoffs on the way to that one, and of those on trial beyond it.
const FINE_STEP: f64 = 1.03;
const TRIAL_STEP: f64 = 1.1;
/// No cutoff is shorter or longer, in bohr, or holds more pairs for each atom.
const SHORTEST_CUTOFF: f64 = 12.0;
const LONGEST_CUTOFF: f64 = 1e15;
const MOST_PAIRS: f64 = 1.5e6;

#[derive(Clone)]
pub(crate) struct TwoBody {
    damping: Arc<PairDamping>,
    /// C6 at the present geometry, and the same by cluster.
    c6: Option<Arc<(C6, Vec<KernelColumns>)>>,
    errors: TwoBodyErrors,
    far: DispersionLongRange,
}

#[derive(Clone)]
pub(crate) struct TwoBodyPlan {
    reach: Reach,
    far: Option<far::DispersionLongRangePlan>,
    is_exact: bool,
}

impl TwoBodyPlan {
    pub fn describe(&self, cell: &Cell) -> Description {
        let method = match &self.far {
            Some(_) => "Ewald",
            None if self.reach.cutoff.is_finite() => "cutoff",
            None => "all pairs",
        };
        let description =
            Description::default().text("method", method).number("cutoff", self.reach.cutoff);
        self.far.iter().fold(description, |description, far| {
            description.part("long_range", far.describe(cell))
        })
    }
}

impl TwoBody {
    pub fn new(damping: PairDamping) -> Self {
        let damping = Arc::new(damping);
        Self {
            far: DispersionLongRange::new(damping.clone()),
            damping,
            c6: None,
            errors: TwoBodyErrors::default(),
        }
    }

    pub fn set_c6(&mut self, cell: &Cell, c6: C6) -> Result<()> {
        self.c6 = None;
        let columns =
            c6.slopes().map(|slopes| KernelColumns::new(cell, &self.damping, &c6.table, slopes));
        let columns = columns.collect::<Result<_>>()?;
        self.c6 = Some(Arc::new((c6, columns)));
        Ok(())
    }

    pub fn c6(&self) -> &Interpolation {
        &self.tables().0.table
    }

    /// Those of each atom on which C6 depends.
    pub fn parameters(&self) -> usize {
        self.tables().0.parameters()
    }

    fn tables(&self) -> &Arc<(C6, Vec<KernelColumns>)> {
        self.c6.as_ref().expect("an estimate comes first")
    }

    fn near<'a>(&'a self, cell: &'a Cell, reach: Reach) -> DispersionKernel<'a> {
        DispersionKernel {
            cell,
            damping: &self.damping,
            c6: &self.tables().0,
            columns: &self.tables().1,
            reach,
        }
    }

    /// Makes the error model anew, from `weights` w with C6_ab ≤ w_a w_b.
    pub fn sample(&mut self, cell: &Cell, weights: &[f64]) -> Result<()> {
        self.errors = TwoBodyErrors::new(&self.near(cell, SAMPLE_REACH), weights)?;
        self.far.forget_geometry();
        Ok(())
    }

    /// The force ratio over a `usual` one, and at most 1.
    pub fn weakness(&self, usual: f64) -> f64 {
        (self.errors.force_ratio.max(WEAKEST_FORCES) / usual).min(1.0)
    }

    /// The pairs beyond those of the sample add between nothing and their bound.
    pub fn estimate(&self) -> EnergyEstimate {
        let (TwoBodyErrors { energy, scatter, .. }, rest) =
            (&self.errors, self.errors.of_powers(SAMPLE_REACH));
        let mean = if self.damping.is_attractive() { 0.5 * rest } else { 0.0 };
        let error = scatter + rest - mean + self.errors.of_sigmoid(SAMPLE_REACH.cutoff);
        EnergyEstimate { value: energy - mean, error, rounding: ROUNDING * energy.abs() }
    }

    /// The damping, and the distance in bohr beyond which it changes the energy by less than `allowed`.
    pub fn damping_and_range(&self, allowed: f64) -> (&PairDamping, f64) {
        let mut range = SHORTEST_CUTOFF;
        while self.errors.of_damping(range) > allowed && range < LONGEST_CUTOFF {
            range *= TRIAL_STEP;
        }
        (&self.damping, range)
    }

    #[inline(never)]
    pub fn plan(&mut self, cell: &Cell, allowed: f64) -> Result<TwoBodyPlan> {
        let (tables, errors) = (self.tables().clone(), &self.errors);
        let for_forces = allowed * self.weakness(WEAK_FORCES);
        let allowed = for_forces.max(allowed.min(FINEST_FOR_FORCES * errors.energy.abs()));
        let is_exact = allowed < EXACT_BELOW * errors.energy.abs();
        let without_split =
            |cutoff: f64| TwoBodyPlan { reach: Reach { cutoff, split: 0.0 }, far: None, is_exact };
        let all_pairs = (cell.periods() == 0).then(|| without_split(f64::INFINITY));
        let mut least = all_pairs.as_ref().map_or(f64::INFINITY, |plan| self.cycles(cell, plan));
        let can_reach = |cutoff: f64| {
            cutoff < LONGEST_CUTOFF
                && errors.pairs_within(cell, cutoff) < MOST_PAIRS * cell.atoms() as f64
        };
        let of_damping =
            CUTOFF_FRACTION * if self.damping.is_attractive() { 1.0 } else { DAMPING_FRACTION };
        let (mut cutoff, is_cheap) = (SHORTEST_CUTOFF, least < 5.0 * TASK_CYCLES);
        while !is_cheap
            && errors.of_damping(cutoff) > of_damping * allowed
            && can_reach(cutoff * FINE_STEP)
        {
            cutoff *= FINE_STEP;
        }
        let reachable = allowed.max(errors.of_damping(cutoff) / of_damping);
        let mut best = match all_pairs {
            Some(plan) if is_cheap || reachable > allowed => return Ok(plan),
            plan => plan.unwrap_or(without_split(cutoff)),
        };
        loop {
            let near_cycles = PAIR_CYCLES * errors.pairs_within(cell, cutoff);
            if near_cycles >= least {
                return Ok(best);
            }
            let added = if self.damping.is_attractive() { 0.0 } else { errors.of_damping(cutoff) };
            if errors.of_powers(Reach { cutoff, split: 0.0 }) + added <= reachable {
                return Ok(without_split(cutoff));
            }
            let reach = errors.split_for(cutoff, CUTOFF_FRACTION * reachable - added);
            let far = self.far.plan(
                cell,
                &tables.0.table,
                errors,
                reach.split,
                (1.0 - CUTOFF_FRACTION) * reachable,
            )?;
            if near_cycles + far.cycles() < least {
                (least, best) =
                    (near_cycles + far.cycles(), TwoBodyPlan { reach, far: Some(far), is_exact });
            }
            cutoff *= TRIAL_STEP;
            if !can_reach(cutoff) {
                return Ok(best);
            }
        }
    }

    /// `None` if the plan cannot serve the present geometry.
    pub fn error_and_cost(
        &mut self,
        cell: &Cell,
        plan: &TwoBodyPlan,
    ) -> Result<Option<ErrorAndCost>> {
        let (damping, powers) =
            (self.errors.of_damping(plan.reach.cutoff), self.errors.of_powers(plan.reach));
        // The two tails then have opposite signs.
        let near =
            if self.damping.is_attractive() { damping.max(powers) } else { damping + powers };
        let far = match &plan.far {
            Some(far) => self.far.error(cell, &self.tables().clone().0.table, &self.errors, far)?,
            None => Some(0.0),
        };
        Ok(far.map(|far| ErrorAndCost { error: near + far, cycles: self.cycles(cell, plan) }))
    }

    pub fn cycles(&self, cell: &Cell, plan: &TwoBodyPlan) -> Cycles {
        self.near_cycles(cell, plan)
            + plan.far.as_ref().map_or(0.0, far::DispersionLongRangePlan::cycles)
    }

    fn near_cycles(&self, cell: &Cell, plan: &TwoBodyPlan) -> Cycles {
        PAIR_CYCLES * self.errors.pairs_within(cell, plan.reach.cutoff)
    }

    /// In hartree, with the gradient in the parameters of C6.
    #[inline(never)]
    pub fn sum(
        &mut self,
        summation: &Summation,
        plan: &TwoBodyPlan,
        progress: Range<f64>,
    ) -> Result<Sums> {
        let (cell, summation) =
            (summation.cell, &Summation { parameters: self.parameters(), ..*summation });
        let cycles = self.near_cycles(cell, plan);
        let middle = cycles / self.cycles(cell, plan).max(1.0);
        let near = self.near(cell, plan.reach);
        let mut sums = near.pair_sum(plan.is_exact).energy(
            summation,
            cycles,
            part_of(&progress, 0.0..middle),
        )?;
        if let Some(far) = &plan.far {
            sums.add(&self.far.sum(
                summation,
                &self.tables().clone().0,
                far,
                part_of(&progress, middle..1.0),
            )?);
        }
        Ok(sums)
    }

    /// The same for the pairs within a `cutoff` alone.
    pub fn sum_within(&self, summation: &Summation, cutoff: f64) -> Result<Sums> {
        let (cell, summation) =
            (summation.cell, &Summation { parameters: self.parameters(), ..*summation });
        let cycles = PAIR_CYCLES * self.errors.pairs_within(cell, cutoff);
        self.near(cell, Reach { cutoff, split: 0.0 }).pair_sum(false).energy(
            summation,
            cycles,
            0.0..0.0,
        )
    }

    /// Half the energy of `atom` with each atom and its images.
    pub fn row(
        &mut self,
        summation: &Summation,
        plan: &TwoBodyPlan,
        atom: usize,
    ) -> Result<Vec<f64>> {
        let mut row = self
            .near(summation.cell, plan.reach)
            .pair_sum(plan.is_exact)
            .half_energies_with(summation.cell, atom)?;
        if let Some(far) = &plan.far {
            let whole = Summation {
                derivatives: Derivatives::ForcesAndVirial,
                partition: Partition::default(),
                ..*summation
            };
            add_multiple(
                &mut row,
                1.0,
                &self.far.row(&whole, &self.tables().clone().0.table, far, atom)?,
            );
        }
        Ok(row)
    }
}
