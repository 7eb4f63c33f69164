//! Picks the cheapest way to an allowed error.
//!
//! | method | time | where it wins |
//! |---|---|---|
//! | direct | N³ | molecules up to some hundred atoms, and all their digits |
//! | direct with a cutoff | N | gases, wires, and a molecule in a box |
//! | zone integral | N³ for each of a few k-points | small cells, and many digits |
//! | far field | N | most cells at a tolerance |

use super::analysis::{Analysis, Forecast, SINGLE_ROUNDING};
use super::choice::{BestPlan, PlanGoal};
use super::costs;
use super::couplings::Couplings;
use super::damping_tail::{DampingCutoff, first_with};
use super::far::FarKernels;
use super::plan::{AtmMethod, AtmPlan};
use super::radius_search::{MOST_NEIGHBOURS, RadiusSearch};
use super::statistics::SMALL_MOLECULE;
use super::switching::Switching;
use super::zone::ZoneIntegral;
use crate::error::{Error, Result};
use crate::runtime::cost::Cycles;
use crate::structure::Cell;
use crate::terms::ErrorAndCost;

/// The rounding error over the magnitude of the terms. Fitted from above by `tools/calibrate atm`.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// The magnitude of the integral and its damping is up to this many times their scale.
const ZONE_MAGNITUDE: f64 = 2.0;
/// The damping's fraction of the allowed error, whose square adds to that of the rest. It does with
/// the smaller one if that costs at most these triangles for each atom.
const DAMPING_FRACTION: f64 = 0.7;
const SMALL_DAMPING_FRACTION: f64 = 0.35;
const FEW_DAMPED_TRIANGLES: f64 = 6e3;
/// That of a truncated sum, whose steep switching function errs more in the forces than in the energy.
const TRUNCATION_FRACTION: f64 = 0.3;
/// The most that the rounding of single precision may take of the allowed error.
pub(super) const SINGLE_FRACTION: f64 = 0.3;
/// No integral that wins has much fewer k-points, for one to three periods.
const FEWEST_K_POINTS: [f64; 3] = [2.0, 10.0, 40.0];
/// One thread needs some 4 GB for the zone integral of this many atoms.
const MAX_ZONE_ATOMS: usize = 4096;
/// A plan is futile if it takes more than these cycles for each atom, misses by this factor, and leaves
/// this fraction of the scale as its error. The goal then gives up that factor once more.
const FUTILE_CYCLES: Cycles = 2e8;
const FUTILE_MISS: f64 = 30.0;
const FUTILE_ERROR: f64 = 1e-6;

struct Selector<'a> {
    analysis: &'a mut Analysis,
    cell: &'a Cell,
    couplings: &'a Couplings,
    goal: PlanGoal,
    choice: BestPlan,
}

pub(super) fn select(
    analysis: &mut Analysis,
    cell: &Cell,
    couplings: &Couplings,
    goal: PlanGoal,
) -> Result<AtmPlan> {
    let scale = analysis.statistics.scale;
    let mut cheapest = |goal: PlanGoal| {
        let choice = BestPlan { allowed: goal.allowed, best: None };
        Selector { analysis, cell, couplings, goal, choice }.cheapest()
    };
    let (plan, found) = cheapest(goal)?;
    if found.cycles > FUTILE_CYCLES * cell.atoms() as f64
        && found.error > (FUTILE_MISS * goal.allowed).max(FUTILE_ERROR * scale)
    {
        return Ok(cheapest(PlanGoal::new(FUTILE_MISS * found.error))?.0);
    }
    Ok(plan)
}

impl Selector<'_> {
    /// Each method is planned only if it can win by more than that costs.
    #[inline(never)]
    fn cheapest(mut self) -> Result<(AtmPlan, ErrorAndCost)> {
        let (cell, allowed) = (self.cell, self.goal.allowed);
        let planning = costs::PLANNING + costs::PLANNING_PER_ATOM * cell.atoms() as f64;
        self.offer_direct_sums()?;
        let is_molecule = cell.periods() == 0;
        let is_settled = self.choice.cycles_to_beat() < planning
            || is_molecule
                && (cell.atoms() <= SMALL_MOLECULE
                    || self.analysis.tail(cell, self.couplings).is_err());
        let mut refusal = None;
        if !is_settled {
            let least_zone = match !is_molecule && cell.atoms() <= MAX_ZONE_ATOMS {
                true => FEWEST_K_POINTS[cell.periods() - 1] * ZoneIntegral::least_cycles(cell),
                false => f64::INFINITY,
            };
            let (cutoff, left) = self.damping_cutoff(allowed)?;
            let of_damping = Forecast::new(0.0, cutoff, ErrorAndCost::default()).total(cell).cycles;
            for is_zone in [least_zone < planning, least_zone >= planning] {
                let room = self.choice.cycles_to_beat() - of_damping;
                if is_zone && least_zone < room {
                    refusal = self.offer_zone_integral().err();
                } else if !is_zone && planning < room {
                    self.offer_far_fields(cutoff, left)?;
                }
            }
        }
        let message = "lattice and positions leave no way to sum the triangles within the limits";
        self.choice.best.ok_or_else(|| refusal.unwrap_or_else(|| Error::limit(message)))
    }

    fn offer_direct_sums(&mut self) -> Result<()> {
        let (statistics, PlanGoal { allowed, margin, .. }) = (&self.analysis.statistics, self.goal);
        let is_compact = statistics.is_compact;
        let whole = (self.cell.periods() == 0).then_some(AtmMethod::Direct { is_compact });
        let switching = |shell: usize| Switching::of_truncation(statistics.shells.radii[shell]);
        let is_small = whole.is_some() && self.cell.atoms() <= SMALL_MOLECULE;
        let shells = if is_small { 0 } else { statistics.shells_with(MOST_NEIGHBOURS) };
        let shortest = first_with(shells, |shell| {
            statistics.triangles.far_part(&statistics.shells, &switching(shell))
                <= TRUNCATION_FRACTION * margin.sqrt() * allowed
        });
        let truncated = (shortest < shells).then(|| AtmMethod::Truncated(switching(shortest)));
        let product = if self.couplings.damping.is_some() { f64::INFINITY } else { 0.0 };
        for method in whole.into_iter().chain(truncated) {
            let plan = AtmPlan { method, product, allowed };
            if let Some(forecast) = self.analysis.forecast(self.cell, self.couplings, &plan)? {
                self.choice.offer(plan.method, product, forecast.total(self.cell));
            }
        }
        Ok(())
    }

    /// The cutoff of the damping, and the error that is left for the rest.
    fn damping_cutoff(&mut self, allowed: f64) -> Result<(DampingCutoff, f64)> {
        let (whole, mut cutoff) = (allowed * self.goal.margin.sqrt(), DampingCutoff::default());
        if let Some(tail) = self.analysis.tail(self.cell, self.couplings)? {
            cutoff = tail.shortest(SMALL_DAMPING_FRACTION * whole);
            if cutoff.triangles > FEW_DAMPED_TRIANGLES {
                cutoff = tail.shortest(DAMPING_FRACTION * whole);
            }
        }
        let rounding =
            f64::from(self.goal.allows_single) * SINGLE_ROUNDING * self.analysis.statistics.scale;
        let used = (cutoff.error / allowed)
            .min(DAMPING_FRACTION)
            .hypot((rounding / allowed).min(SINGLE_FRACTION));
        // Where the cutoff has hit its limit, a finer rest would be wasted.
        let left = (allowed * (1.0 - used * used).sqrt()).max(0.1 * cutoff.error);
        Ok((cutoff, left * self.goal.margin))
    }

    fn offer_zone_integral(&mut self) -> Result<()> {
        let (cell, allowed) = (self.cell, self.goal.allowed);
        let sizes = self.analysis.dense(cell, self.couplings)?.1;
        let rounding = ROUNDING * ZONE_MAGNITUDE * sizes.scale;
        let (cutoff, left) = self.damping_cutoff((allowed - rounding).max(0.2 * rounding))?;
        let integral = ZoneIntegral::new(cell, &sizes, left / self.goal.margin.sqrt())?;
        let mut total =
            Forecast::new(0.0, cutoff, integral.error_and_cost(cell, &sizes)?).total(cell);
        // Without damping nothing cancels, and every method rounds alike.
        total.error += if self.couplings.damping.is_some() { rounding } else { 0.0 };
        self.choice.offer(AtmMethod::Zone(integral), cutoff.product, total);
        Ok(())
    }

    #[inline(never)]
    fn offer_far_fields(&mut self, cutoff: DampingCutoff, allowed: f64) -> Result<()> {
        let (densities, statistics) =
            self.analysis.new_densities(self.cell, self.couplings, allowed)?;
        let search = RadiusSearch {
            cell: self.cell,
            statistics,
            densities,
            goal: self.goal,
            cutoff,
            allowed,
        };
        FarKernels::all().try_for_each(|kernels| search.offer(kernels, &mut self.choice))
    }
}
