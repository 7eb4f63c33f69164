//! Finds the cheapest far field: for each set of kernels, the shortest near radius that meets the
//! error by bisection, and then longer ones for as long as their triangles alone cost less.

use super::analysis::{Forecast, SINGLE_RANGE};
use super::choice::{BestPlan, PlanGoal};
use super::damping_tail::{DampingCutoff, first_with};
use super::environment::{SHELL, SHELLS_PER_OCTAVE};
use super::far::{Densities, FarDemand, FarKernels};
use super::plan::AtmMethod;
use super::statistics::NeighbourStatistics;
use crate::error::Result;
use crate::structure::Cell;
use crate::terms::ErrorAndCost;

/// The neighbours within a near radius.
const FEWEST_NEIGHBOURS: f64 = 8.0;
pub(super) const MOST_NEIGHBOURS: f64 = 2e4;
/// The radii lie this many steps to a shell, and the longer ones on trial this many steps apart.
const STEPS_PER_SHELL: usize = 3;
const STEPS_PER_TRIAL: usize = 2;
/// Single precision saves noticeable time from these near neighbours on, and triangles in all.
const SINGLE_NEIGHBOURS: f64 = 90.0;
const SINGLE_TRIANGLES: f64 = 2.5e5;
/// Between the Bragg peaks, a kernel errs in the energy by the square of the atoms' displacements, but
/// in the forces by their first power. So weak forces are planned as for displacements of this fraction
/// of the shortest side.
const DISPLACEMENT: f64 = 0.12;

pub(super) struct RadiusSearch<'a> {
    pub cell: &'a Cell,
    pub statistics: &'a NeighbourStatistics,
    pub densities: &'a Densities,
    pub goal: PlanGoal,
    pub cutoff: DampingCutoff,
    /// The error that is left for the far field.
    pub allowed: f64,
}

impl RadiusSearch<'_> {
    pub fn offer(&self, kernels: FarKernels, choice: &mut BestPlan) -> Result<()> {
        let statistics = self.statistics;
        let fewest = kernels.fewest_neighbours().max(FEWEST_NEIGHBOURS);
        let first = STEPS_PER_SHELL * (statistics.shells_with(fewest) + 1);
        let shells = statistics.shells.radii.len() - SHELLS_PER_OCTAVE;
        let last = STEPS_PER_SHELL * statistics.shells_with(MOST_NEIGHBOURS).min(shells);
        let is_too_dear = |step: usize, choice: &BestPlan| {
            self.near(kernels, step).total(self.cell).cycles >= choice.cycles_to_beat()
        };
        let end = first_with(last, |step| is_too_dear(step, choice));
        if first >= end || !self.is_enough(kernels, end - 1, choice)? {
            return Ok(());
        }
        let (mut low, mut high) = (first, end - 1);
        while low < high {
            let middle = (low + high) / 2;
            match self.is_enough(kernels, middle, choice)? {
                true => high = middle,
                false => low = middle + 1,
            }
        }
        for step in (low + 1..end - 1).step_by(STEPS_PER_TRIAL) {
            if is_too_dear(step, choice) {
                break;
            }
            self.is_enough(kernels, step, choice)?;
        }
        Ok(())
    }

    fn radius(&self, step: usize) -> f64 {
        self.statistics.shells.radii[0] * (step as f64 * SHELL / STEPS_PER_SHELL as f64).exp()
    }

    /// The triangles that are summed one by one, in the precision that suits them.
    fn near(&self, kernels: FarKernels, step: usize) -> Forecast {
        let (statistics, radius) = (self.statistics, self.radius(step));
        let with = |near: f64| Forecast::new(near, self.cutoff, ErrorAndCost::default());
        let neighbours = statistics.neighbours(radius);
        let is_single = self.goal.allows_single
            && neighbours >= SINGLE_NEIGHBOURS
            && with(neighbours).work.triangles * self.cell.atoms() as f64 >= SINGLE_TRIANGLES
            && radius <= 0.5 * SINGLE_RANGE * statistics.shells.radii[0];
        if !is_single {
            return with(neighbours);
        }
        with(statistics.neighbours(kernels.switching(radius, true).reach))
            .in_single_precision(statistics.scale)
    }

    /// Offers the far field at this `step`, and tells whether it meets the error.
    fn is_enough(&self, kernels: FarKernels, step: usize, choice: &mut BestPlan) -> Result<bool> {
        let (near, radius) = (self.near(kernels, step), self.radius(step));
        let fraction = if self.goal.margin < 1.0 { DISPLACEMENT } else { 0.0 };
        let displacement = fraction * self.statistics.shells.radii[0];
        let demand =
            FarDemand { allowed: self.allowed, is_single: near.work.is_single, displacement };
        let plan = self.densities.plan(self.cell, self.statistics, kernels, radius, demand)?;
        let Some((far, ErrorAndCost { error, cycles })) = plan else { return Ok(false) };
        let rest = ErrorAndCost { error: error / self.goal.margin, cycles };
        choice.offer(
            AtmMethod::FarField(far),
            self.cutoff.product,
            Forecast { rest, ..near }.total(self.cell),
        );
        Ok(error <= self.allowed)
    }
}
