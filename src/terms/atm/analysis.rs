//! All that is known of one geometry before the work, and the error and cost of any plan on it.
//! Energies are in the units of the cell and of the weights.

use super::couplings::Couplings;
use super::damping_tail::{DampingCutoff, DampingTail};
use super::far::{Densities, FarPlan};
use super::near::TriangleCounts;
use super::plan::{AtmMethod, AtmPlan};
use super::statistics::NeighbourStatistics;
use super::zone::Sizes;
use crate::error::Result;
use crate::structure::{Cell, PairMatrix, Summation};
use crate::terms::ErrorAndCost;

/// The error of single precision over the scale of the energy. `tools/calibrate atm damping` checks it.
pub(super) const SINGLE_ROUNDING: f64 = 1e-6;
/// The powers of the sides stay in the range of singles up to this near radius over the shortest side.
pub(super) const SINGLE_RANGE: f64 = 50.0;

/// The error and the cost of a plan, in its parts.
#[derive(Clone, Copy)]
pub(super) struct Forecast {
    /// Of the triangles that are summed one by one.
    pub work: TriangleCounts,
    pub cutoff_error: f64,
    /// Of the integral or the far field.
    pub rest: ErrorAndCost,
}

/// All but the statistics are made when they are first needed.
#[derive(Clone)]
pub(super) struct Analysis {
    pub statistics: NeighbourStatistics,
    /// A molecule can do without.
    tail: Option<Result<DampingTail>>,
    dense: Option<(PairMatrix, Sizes)>,
    densities: Option<Densities>,
}

impl Forecast {
    /// With so many `near` neighbours for each atom, in double precision.
    pub fn new(near: f64, cutoff: DampingCutoff, rest: ErrorAndCost) -> Self {
        let work = TriangleCounts {
            // Many damped triangles are near ones too.
            triangles: (0.5 * near * near).hypot(cutoff.triangles),
            damped_triangles: cutoff.triangles,
            fans: near.max(cutoff.triangles.sqrt()),
            neighbours: near.max(cutoff.neighbours),
            is_single: false,
        };
        Self { work, cutoff_error: cutoff.error, rest }
    }

    /// Of `corners` times all triangles with two of so many `neighbours`.
    fn of_direct_sum(
        neighbours: f64,
        corners: f64,
        couplings: &Couplings,
        cutoff_error: f64,
    ) -> Self {
        let triangles = corners * 0.5 * neighbours * neighbours;
        let damped_triangles = f64::from(couplings.damping.is_some()) * triangles;
        let work = TriangleCounts {
            triangles,
            damped_triangles,
            fans: corners * neighbours,
            neighbours,
            is_single: false,
        };
        Self { work, cutoff_error, rest: ErrorAndCost::default() }
    }

    /// The same in single precision, for an energy of this `scale`.
    pub fn in_single_precision(mut self, scale: f64) -> Self {
        self.work.is_single = true;
        self.cutoff_error = self.cutoff_error.hypot(SINGLE_ROUNDING * scale);
        self
    }

    /// The two errors have unrelated signs, and each is estimated at twice its size or more.
    pub fn total(&self, cell: &Cell) -> ErrorAndCost {
        ErrorAndCost {
            error: self.cutoff_error.hypot(self.rest.error),
            cycles: cell.atoms() as f64 * self.work.cycles() + self.rest.cycles,
        }
    }
}

impl Analysis {
    pub fn new(summation: &Summation, couplings: &Couplings) -> Result<Self> {
        Ok(Self {
            statistics: NeighbourStatistics::new(summation, couplings)?,
            tail: None,
            dense: None,
            densities: None,
        })
    }

    /// `None` without damping.
    pub fn tail(&mut self, cell: &Cell, couplings: &Couplings) -> Result<Option<&DampingTail>> {
        let Some(damping) = &couplings.damping else { return Ok(None) };
        let tail =
            self.tail.get_or_insert_with(|| DampingTail::new(cell, &self.statistics, damping));
        tail.as_ref().map(Some).map_err(Clone::clone)
    }

    /// The weights of all pairs, which the zone integral needs.
    pub fn dense(&mut self, cell: &Cell, couplings: &Couplings) -> Result<&(PairMatrix, Sizes)> {
        let dense = match self.dense.take() {
            Some(dense) => dense,
            None => couplings
                .by_atom()
                .and_then(|weights| Sizes::new(cell, &weights).map(|sizes| (weights, sizes)))?,
        };
        Ok(self.dense.insert(dense))
    }

    /// For new plans with this `allowed` error.
    #[inline(never)]
    pub fn new_densities(
        &mut self,
        cell: &Cell,
        couplings: &Couplings,
        allowed: f64,
    ) -> Result<(&Densities, &NeighbourStatistics)> {
        let densities =
            match self.densities.take().filter(|densities| densities.serves_new_plans(allowed)) {
                Some(densities) => densities,
                None => Densities::new(cell, couplings, &self.statistics, allowed)?,
            };
        Ok((self.densities.insert(densities), &self.statistics))
    }

    pub fn densities_of(
        &mut self,
        cell: &Cell,
        couplings: &Couplings,
        plan: &FarPlan,
    ) -> Result<(&Densities, &NeighbourStatistics)> {
        let densities = match self.densities.take().filter(|densities| densities.serves(plan)) {
            Some(densities) => densities,
            None => Densities::of_plan(cell, couplings, &self.statistics, plan)?,
        };
        Ok((self.densities.insert(densities), &self.statistics))
    }

    /// `None` if the plan cannot serve this geometry.
    pub fn forecast(
        &mut self,
        cell: &Cell,
        couplings: &Couplings,
        plan: &AtmPlan,
    ) -> Result<Option<Forecast>> {
        let statistics = &self.statistics;
        let (near, rest) = match &plan.method {
            AtmMethod::Direct { is_compact } => {
                let corners = if *is_compact { 1.0 / 3.0 } else { 1.0 };
                let forecast =
                    Forecast::of_direct_sum(cell.atoms() as f64, corners, couplings, 0.0);
                return Ok((statistics.is_compact || !is_compact).then_some(forecast));
            }
            AtmMethod::Truncated(switching) => {
                let error = statistics.triangles.far_part(&statistics.shells, switching);
                return Ok(Some(Forecast::of_direct_sum(
                    statistics.neighbours(switching.radius),
                    1.0,
                    couplings,
                    error,
                )));
            }
            AtmMethod::Zone(integral) => {
                (0.0, Some(integral.error_and_cost(cell, &self.dense(cell, couplings)?.1)?))
            }
            AtmMethod::FarField(far) => {
                let (densities, statistics) = self.densities_of(cell, couplings, far)?;
                (
                    statistics.neighbours(far.switching.reach),
                    densities.error_and_cost(cell, statistics, far),
                )
            }
        };
        let cutoff = match self.tail(cell, couplings) {
            Ok(None) => Some(DampingCutoff::default()),
            Ok(Some(tail)) => tail.at(plan.product),
            Err(_) if cell.periods() == 0 => None,
            Err(failure) => return Err(failure),
        };
        let forecast = cutoff.zip(rest).map(|(cutoff, rest)| Forecast::new(near, cutoff, rest));
        let Some(switching) = plan.region().switching().copied().filter(|_| plan.is_single())
        else {
            return Ok(forecast);
        };
        let NeighbourStatistics { shells, scale, .. } = &self.statistics;
        let is_in_range = switching.radius <= SINGLE_RANGE * shells.radii[0];
        Ok(forecast.filter(|_| is_in_range).map(|forecast| forecast.in_single_precision(*scale)))
    }
}
