//! Chooses between a plain cutoff and the split at which pairs and the long-range sum cost least.
//!
//! The errors take every neighbour beyond the cutoff to pull the same way, and a whole shell of them
//! to lie right at it, as in a perfect crystal. Liquids and charges do much better than that.
//! `tools/calibrate power` holds the estimates against the true errors.

use super::coefficients::Coefficients;
use super::kernel::Potential;
use super::scale::{SHORT_NU, SMALL_CELL, STEEP_NU, Scale};
use crate::error::{Error, Result};
use crate::ewald::Split;
use crate::long_range::{AllowedMethods, FULL_E_FOLDS, LongRangePlan, MAX_TERMS};
use crate::pairs::{Cutoff, PairKernel, PairSum};
use crate::runtime::cost::Cycles;
use crate::special::incomplete_gamma::GammaPair;
use crate::special::{Wide, times_power_of_two, wide_reciprocal_gamma};
use crate::structure::{CLUSTER, Cell, Density};
use std::f64::consts::PI;
use std::sync::Arc;

/// The bound on Ewald's α times the distance of the strongest pair. The long-range sum then exceeds
/// that pair's energy less than e^(1.25²)-fold, and cannot cancel more than that.
pub(super) const LARGEST_SCREENING: f64 = 1.25;
/// Relative to the size, any allowed error below `ROUNDING_LEVEL` is taken as `EXACT_ERROR`.
const ROUNDING_LEVEL: f64 = 32.0 * f64::EPSILON;
const EXACT_ERROR: f64 = 0.02 * f64::EPSILON;
/// Distances are correctly rounded unless the error of a split is this far above that of the
/// coordinates. Those of a steep power always are, since one close pair can outweigh all others.
const ROUNDING_MARGIN: f64 = 1e4 * f64::EPSILON;
/// A new plan takes this fraction of the error, and leaves the rest to later geometries.
const FIRST_FRACTION: f64 = 0.5;
/// The switching function spans the distances over which the potential falls by e to this power.
const SWITCHING_DECAY: f64 = 0.7;
/// The pairs beyond a cutoff that holds n neighbours count as those of a continuum times
/// `CONTINUUM_EXCESS`, and as a shell of `SHELL_GROWTH` n^(2/3) + `FIRST_SHELL` at the cutoff.
const CONTINUUM_EXCESS: f64 = 1.5;
const SHELL_GROWTH: f64 = 3.0;
const FIRST_SHELL: f64 = 12.0;
/// Below this cost further trials save nothing, and the first split has the fewest terms to round.
const TRIFLING_CYCLES: Cycles = 7e4;

// The costs with forces, by `tools/calibrate power cycles`: of an atom, of placing an image of a
// cluster, and of an atom's pairs with one cluster, bare or screened.
const ATOM_CYCLES: Cycles = 250.0;
const IMAGE_CYCLES: Cycles = 150.0;
const BARE_CYCLES: Cycles = 70.0;
const SCREENED_CYCLES: Cycles = 100.0;
/// The clusters that reach into a ball of n atoms hold about (n^(1/3) + this)³.
const CLUSTER_REACH: f64 = 2.3;

#[derive(Clone, Debug)]
pub(crate) struct PowerPlan {
    pub(super) cutoff: Cutoff,
    /// Without it, the power law is bare.
    pub(super) long_range: Option<LongRangePlan>,
    /// The short-range part that goes with it.
    screened: Option<Arc<Potential>>,
    /// As for [`PairSum`].
    is_exact: bool,
    /// The neighbours of an atom when the plan was made.
    pub(super) neighbours: f64,
}

impl PowerPlan {
    pub(super) fn potential(&self, coefficients: &Coefficients, scale: &Scale) -> Arc<Potential> {
        let bare = || Arc::new(Potential::bare(coefficients.nu, scale.octaves));
        self.screened.clone().unwrap_or_else(bare)
    }

    pub(super) fn pair_sum<'a>(&self, kernel: &'a dyn PairKernel) -> PairSum<'a> {
        PairSum { kernel, cutoff: self.cutoff, is_exact: self.is_exact, excludes_molecules: true }
    }

    /// The unit of its sums in the caller's: c^a / Γ(a) at a = ν/2, or that of the scale.
    pub(super) fn unit(&self, cell: &Cell, coefficients: &Coefficients, scale: &Scale) -> Wide {
        let Some(long_range) = &self.long_range else { return scale.unit(cell, coefficients) };
        split_unit(cell, coefficients, long_range.split())
    }
}

/// c^a / Γ(a) at a = ν/2, in the caller's units.
pub(super) fn split_unit(cell: &Cell, coefficients: &Coefficients, split: Split) -> Wide {
    let order = 0.5 * coefficients.nu;
    let power = Wide::power(split.modulus.into(), -2 * cell.unit_exponent, order);
    Wide::new(1.0, coefficients.exponent) * power * wide_reciprocal_gamma(order)
}

/// What a plan is chosen for.
pub(super) struct PowerRequest<'a> {
    pub nu: f64,
    pub scale: &'a Scale,
    /// The atoms whose pairs are summed, if only a sample's are.
    pub sampled: Option<usize>,
}

impl PowerRequest<'_> {
    fn density(&self) -> &Density {
        &self.scale.statistics.density
    }

    /// The cheapest plan with an error of at most `allowed`, in the unit of the scale.
    pub fn plan(&self, allowed: f64) -> Result<PowerPlan> {
        // As ν goes to zero, so does all but the energy of each atom with itself.
        let (size, density) = (self.scale.size * self.nu.clamp(0.0, 1.0), self.density());
        let allowed = match allowed > ROUNDING_LEVEL * size {
            true => FIRST_FRACTION * allowed.min(size),
            false => EXACT_ERROR * size,
        };
        let mut plans = Vec::new();
        if self.scale.strength == 0.0 {
            plans.push(self.with_cutoff(Cutoff::sharp(0.0)));
        } else if density.periods == 0 {
            plans.push(self.with_cutoff(Cutoff::NONE));
        }
        if size > 0.0 && self.nu > SHORT_NU {
            plans.push(self.bare(allowed));
        }
        if self.nu < STEEP_NU && (size > 0.0 || plans.is_empty()) {
            let best = plans.iter().map(|plan| self.cost(plan)).fold(f64::INFINITY, f64::min);
            plans.extend(self.cheapest_split(allowed, best));
        }
        let best = plans.into_iter().min_by(|a, b| self.cost(a).total_cmp(&self.cost(b)));
        let mut plan = best.filter(|plan| self.cost(plan).is_finite()).ok_or_else(|| {
            Error::limit(format!(
                "lattice is too long for these positions: an atom needs over {MAX_TERMS:.0e} \
                 neighbours or G vectors"
            ))
        })?;
        let nearest = 0.5 * self.scale.reference.min(density.radius);
        if let Some(long_range) = &plan.long_range {
            let extent = density.sides.into_iter().fold(nearest, f64::max) / nearest;
            plan.is_exact = self.nu > SHORT_NU || allowed <= ROUNDING_MARGIN * extent * size;
            let (rate, pairs) = (long_range.split().modulus, self.pairs(&plan));
            let potential = Potential::screened(self.nu, rate, plan.cutoff.end, nearest, pairs)?;
            plan.screened = Some(Arc::new(potential));
        }
        Ok(plan)
    }

    /// The error of a plan at this geometry, unless it cannot serve that.
    pub fn error(&self, plan: &PowerPlan) -> Option<f64> {
        let (cutoff, statistics) = (plan.cutoff, &self.scale.statistics);
        match &plan.long_range {
            Some(long_range) if self.nu <= 0.0 => long_range.error(statistics).map(|_| 0.0),
            Some(long_range) => {
                let split = long_range.split();
                let pairs = self.screened_error(
                    split,
                    statistics.weight(split),
                    split.modulus * cutoff.start,
                );
                Some(long_range.error(statistics)? + pairs)
            }
            None if cutoff.is_switched() => Some(self.bare_error(cutoff.start)),
            None => (cutoff.end > 0.0 || self.scale.strength == 0.0).then_some(0.0),
        }
    }

    /// The costs of the pairs and of the long-range sum.
    pub fn cycles(&self, plan: &PowerPlan) -> [Cycles; 2] {
        let density = self.density();
        let (atoms, radius, lanes) = (density.atoms as f64, plan.cutoff.radius(), CLUSTER as f64);
        let met = match density.within(radius) {
            within if density.atoms <= SMALL_CELL => within,
            within if density.periods > 0 && 2.0 * radius > density.sides[0] => {
                (within.cbrt() + CLUSTER_REACH).powi(3)
            }
            within => (within.cbrt() + CLUSTER_REACH).powi(3).min(atoms + lanes),
        };
        let (clusters, kernel) =
            (met / lanes, if plan.long_range.is_some() { SCREENED_CYCLES } else { BARE_CYCLES });
        let around = clusters
            * (kernel + IMAGE_CYCLES / if density.atoms <= SMALL_CELL { 1.0 } else { lanes });
        let pairs = match self.sampled {
            Some(sampled) => sampled as f64 * (ATOM_CYCLES + around + clusters * IMAGE_CYCLES),
            None => atoms * (ATOM_CYCLES + 0.5 * around),
        };
        match &plan.long_range {
            Some(long_range) => [
                pairs + GammaPair::extra_cycles(self.pairs(plan), 0.5 * self.nu),
                long_range.cycles(),
            ],
            None => [pairs, 0.0],
        }
    }

    /// How often the potential of a plan is needed.
    fn pairs(&self, plan: &PowerPlan) -> f64 {
        let atoms = self.density().atoms as f64;
        plan.neighbours * self.sampled.map_or(0.5 * atoms, |sampled| sampled as f64)
    }

    fn cost(&self, plan: &PowerPlan) -> Cycles {
        if plan.neighbours <= MAX_TERMS { self.cycles(plan).iter().sum() } else { f64::INFINITY }
    }

    fn with_cutoff(&self, cutoff: Cutoff) -> PowerPlan {
        let neighbours = self.density().within(cutoff.radius());
        PowerPlan { cutoff, long_range: None, screened: None, is_exact: true, neighbours }
    }

    /// How many pairs at the squared distance `start` make up for all from there on, if they fall
    /// like r^(-2·`decay`).
    fn tail(&self, start: f64, decay: f64) -> f64 {
        let within = self.density().within(start.sqrt());
        let continuum = within / (decay - 1.5);
        CONTINUUM_EXCESS * continuum + SHELL_GROWTH * within.cbrt().powi(2) + FIRST_SHELL
    }

    /// For the bare power law, cut off at the squared distance `start`.
    pub fn bare_error(&self, start: f64) -> f64 {
        let value = times_power_of_two(start, -self.scale.octaves).powf(-0.5 * self.nu);
        0.5 * self.scale.strength * value * self.tail(start, 0.5 * self.nu)
    }

    fn bare(&self, allowed: f64) -> PowerPlan {
        let order = 0.5 * self.nu;
        let refine =
            |start: f64| start * (self.bare_error(start) / allowed).powf(1.0 / (order - 0.75));
        let mut start =
            (0..6).fold(times_power_of_two(1.0, self.scale.octaves), |start, _| refine(start));
        while self.bare_error(start) > 1.5 * allowed && start < Cutoff::NONE.end {
            start *= 1.0 + 1.0 / order;
        }
        self.with_cutoff(Cutoff { start, end: start * (1.0 + SWITCHING_DECAY / order) })
    }

    /// For the short-range part, cut off at t = `e_folds`, by G(a, t) ≤ e^-t / (t + 1 - max(a, 1)).
    fn screened_error(&self, split: Split, weight: f64, e_folds: f64) -> f64 {
        let value = (-e_folds).exp() / (e_folds + 1.0 - (0.5 * self.nu).max(1.0));
        weight * value * self.tail(e_folds / split.modulus, e_folds + 1.0)
    }

    fn screened(&self, split: Split, allowed: f64) -> PowerPlan {
        let e_folds = if self.nu > 0.0 {
            let (weight, least) =
                (self.scale.statistics.weight(split), (0.5 * self.nu + 1.0).max(3.0));
            let first = (weight / allowed).ln().max(least);
            (0..2).fold(first, |e_folds, _| {
                (e_folds + (self.screened_error(split, weight, e_folds) / allowed).ln()).max(least)
            })
        } else {
            FULL_E_FOLDS
        };
        let [start, end] = [e_folds, e_folds + SWITCHING_DECAY].map(|t| t / split.modulus);
        self.with_cutoff(Cutoff { start, end })
    }

    /// The α² to try, and that above which only a sum by layers keeps its digits.
    fn moduli(&self, allowed: f64) -> (std::ops::RangeInclusive<f64>, f64) {
        let density = self.density();
        let spacings = &density.sides[..density.periods];
        let longest = spacings.iter().copied().fold(0.0, f64::max);
        if self.nu <= 0.0 {
            // The terms grow with the distance, and would cancel in a longer sum.
            return (PI / longest.powi(2)..=4.0 * PI / spacings[0].powi(2), f64::INFINITY);
        }
        // A loose tolerance leaves digits to cancel.
        let slack =
            (allowed / (100.0 * f64::EPSILON * self.scale.size)).max(1.0).powf(2.0 / self.nu);
        let largest = |distance: f64| slack * (LARGEST_SCREENING / distance).powi(2);
        // Pair by pair only the periodic G vectors cancel, whatever the distance of the layers.
        let in_layers = if (1..3).contains(&density.periods) { largest(longest) } else { 0.0 };
        // Up to ν = periods, distant pairs are no weaker than the long-range sum.
        let farthest =
            if self.nu > density.periods as f64 { f64::INFINITY } else { density.radius };
        let cancelling = largest(self.scale.reference.min(farthest));
        let widest = density.sides.into_iter().fold(0.0, f64::max);
        let last = cancelling.max(in_layers).min(FULL_E_FOLDS / density.radius.powi(2));
        ((0.25 / widest).powi(2)..=last, cancelling)
    }

    /// Tries the splits until their pairs alone cost more than the `best` plan.
    fn cheapest_split(&self, allowed: f64, mut best: Cycles) -> Option<PowerPlan> {
        let ((moduli, cancelling), mut found) = (self.moduli(allowed), None);
        for split in Split::trials(moduli) {
            let choice = match self.nu > 0.0 {
                true if split.modulus > cancelling => AllowedMethods::Layers,
                true => AllowedMethods::Any,
                false => AllowedMethods::Unboxed,
            };
            let near = self.screened(split, 0.5 * allowed);
            if self.cost(&near) >= best || (found.is_some() && best < TRIFLING_CYCLES) {
                break;
            }
            let long_range =
                LongRangePlan::among(choice, &self.scale.statistics, split, 0.5 * allowed);
            let plan = PowerPlan { long_range: Some(long_range), ..near };
            let cost = self.cost(&plan);
            if cost < best {
                (best, found) = (cost, Some(plan));
            }
        }
        found
    }
}
