//! Ewald's split of the Coulomb matrix, which stays while it serves the geometry.

use super::sites::ChargeSites;
use crate::error::Result;
use crate::ewald::Split;
use crate::long_range::{LongRangePlan, SourceStatistics};
use crate::pairs::Cutoff;
use crate::runtime::cost::Cycles;
use crate::structure::{Cell, Density, Description, Sample};

/// The matrix is stored and factored for up to so many sites of a molecule, and of a periodic cell.
const MOST_DIRECT: [usize; 2] = [800, 128];
/// About the cost of a pair, and of one in a molecule without a split.
const PAIR_CYCLES: Cycles = 120.0;
const BARE_PAIR_CYCLES: Cycles = 25.0;
/// The switching function starts at this fraction of the squared cutoff. The pairs have fallen to the
/// accuracy at the second.
const SWITCHING_START: f64 = 0.8;
const EFFECTIVE_CUTOFF: f64 = 0.9;
/// The long-range energy of unit charges may be off by this many times the accuracy, for each site.
const LONG_RANGE_ERROR: f64 = 0.3;
/// A kept plan may have this many times its first error and cost.
const DRIFT: f64 = 3.0;
/// Each α on trial is this fraction of the last.
const TRIAL_STEP: f64 = 0.87;
const TRIALS: usize = 150;

#[derive(Clone)]
pub(super) struct EeqPlan {
    pub is_direct: bool,
    /// In the unit of the cell, and zero for all pairs of a molecule.
    pub alpha: f64,
    pub cutoff: Cutoff,
    pub long_range: Option<LongRangePlan>,
    /// Of one sum over the pairs.
    pub pair_cycles: Cycles,
    /// What it was made for: the accuracy, and the bohr in the unit of the cell.
    made_for: [f64; 2],
}

/// Of unit charges in so many `channels`.
fn statistics(
    cell: &Cell,
    sites: &ChargeSites,
    density: &Density,
    channels: usize,
) -> SourceStatistics {
    let strength = (1.0, (sites.count() as f64 * cell.length(1.0)).ln());
    SourceStatistics::of_strengths(
        cell,
        density.clone(),
        [strength].into_iter(),
        [Some(channels), None],
    )
}

fn pair_cycles(cell: &Cell, density: &Density, cutoff: Cutoff) -> Cycles {
    PAIR_CYCLES * 0.5 * cell.atoms() as f64 * (1.0 + density.within(cutoff.radius()))
}

impl EeqPlan {
    /// For charges that are off by about `accuracy`. The `kept` plan stays if it is good enough.
    pub fn new(
        cell: &Cell,
        sites: &ChargeSites,
        accuracy: f64,
        kept: Option<Self>,
    ) -> Result<Self> {
        let (count, made_for) = (sites.count(), [accuracy, cell.length(1.0)]);
        let is_direct = count <= MOST_DIRECT[cell.periods().min(1)];
        let mut best = Self {
            is_direct,
            alpha: 0.0,
            cutoff: Cutoff::NONE,
            long_range: None,
            pair_cycles: BARE_PAIR_CYCLES * cell.pair_count() as f64,
            made_for,
        };
        if cell.periods() == 0 && is_direct {
            return Ok(best);
        }
        let density = Density::new(cell, &Sample::new(cell.atoms(), &|_| 1.0)?, &mut |_, _| ())?;
        // A stored matrix takes a channel for each column, and each pair from both of its atoms.
        let (channels, passes) = if is_direct { (count, 2.0) } else { (1, 1.0) };
        let statistics = statistics(cell, sites, &density, channels);
        let allowed = LONG_RANGE_ERROR * accuracy * count as f64;
        let serves = |plan: &Self| {
            let is_accurate = |long_range: &LongRangePlan| {
                long_range.error(&statistics).is_some_and(|error| error <= DRIFT * allowed)
                    && pair_cycles(cell, &density, plan.cutoff) <= DRIFT * plan.pair_cycles
            };
            plan.made_for == made_for && plan.long_range.as_ref().is_none_or(is_accurate)
        };
        if let Some(plan) = kept.filter(serves) {
            return Ok(plan);
        }
        // A larger α than the γ of the widest pair would not shorten the cutoff.
        let widest = sites.squared_widths.iter().copied().fold(0.0, f64::max);
        let mut alpha = cell.length((2.0 * widest).sqrt()).recip();
        let mut least = if cell.periods() == 0 { best.pair_cycles } else { f64::INFINITY };
        for trial in 0..TRIALS {
            let radius = (-accuracy.ln() / EFFECTIVE_CUTOFF).sqrt() / alpha;
            let cutoff = Cutoff::switched(radius, SWITCHING_START);
            let pair_cycles = pair_cycles(cell, &density, cutoff);
            if passes * pair_cycles >= least {
                break;
            }
            let long_range = LongRangePlan::new(&statistics, Split::real(alpha * alpha), allowed);
            let cycles = passes * pair_cycles + long_range.cycles();
            if cycles < least || (trial == 0 && cell.periods() > 0) {
                least = cycles;
                best = Self { alpha, cutoff, long_range: Some(long_range), pair_cycles, ..best };
            }
            alpha *= TRIAL_STEP;
        }
        Ok(best)
    }

    /// Whether the charges have no error but that of rounding.
    pub fn is_exact(&self) -> bool {
        self.is_direct && self.long_range.is_none()
    }

    /// Of one product with the matrix.
    pub fn cycles(&self) -> Cycles {
        self.pair_cycles + self.long_range.as_ref().map_or(0.0, LongRangePlan::cycles)
    }

    pub fn describe(&self, cell: &Cell) -> Description {
        let method = if self.is_direct { "direct" } else { "conjugate gradients" };
        self.long_range.iter().fold(Description::default().text("method", method), |all, plan| {
            all.length("cutoff", cell, self.cutoff.radius())
                .part("long_range", plan.describe(cell, Description::default()))
        })
    }
}
