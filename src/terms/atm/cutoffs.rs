//! Where the damping may end, what that leaves out, and what it costs.
//!
//! Seen from the corner opposite its longest side, a triangle is two neighbours at r₁ ≤ r₂ with a
//! third side between r₂ and r₁ + r₂. The angle between the two is taken to be uniform.

use super::census::{Census, SHELL, SHELLS_PER_OCTAVE};
use super::damping::{Damping, STRENGTH};
use super::near::FADE;
use crate::error::{Error, Result, try_collect, try_filled};
use crate::structure::Cell;

/// The third side is sampled in this many steps.
const ANGLES: usize = 4;
/// What the sum of 1 + 3 cos cos cos over a shell of triangles keeps of their number, if the
/// neighbours grow in one, two or three dimensions. Fitted from above by `tools/calibrate atm`.
const ANGULAR_MEANS: [f64; 3] = [1.0, 0.3, 0.18];
/// The limits on the neighbours and triangles of one atom: about 150 MB and a third of a second.
const MAX_NEIGHBOURS: f64 = 5e5;
const MAX_TRIANGLES: f64 = 1e8;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cutoff {
    /// The product of the sides at which the fade ends.
    pub product: f64,
    pub error: f64,
    /// The means for one atom.
    pub neighbours: f64,
    pub triangles: f64,
}

/// The cutoffs within the limits, from the shortest.
#[derive(Clone)]
pub(super) struct Cutoffs(Vec<Cutoff>);

impl Cutoffs {
    pub fn new(cell: &Cell, census: &Census, damping: &Damping) -> Result<Self> {
        let ln_largest = damping.ln_largest_radius(cell);
        let tails = tails(census, damping.power, ln_largest)?;
        let mut within = try_collect(census.counts.iter().copied())?;
        (1..within.len()).for_each(|shell| within[shell] += within[shell - 1]);
        let ln_fade = -0.5 * (1.0 - FADE).ln();
        let fade = (ln_fade / SHELL) as usize;
        let mut lowest = f64::INFINITY;
        let cutoffs = (0..2 * within.len() - fade).map(|level| {
            // The sum visits the neighbours with r₁r₂² below the cutoff.
            let reach = |inner: usize| within[(level + fade - inner) / 2];
            let counts = census.counts.iter().enumerate().take((level + fade) / 3 + 1);
            let triangles = counts.map(|(i, count)| count * (reach(i) - within[i] + 0.5 * count));
            let middle = (level / 3).min(within.len() - 1 - SHELLS_PER_OCTAVE);
            let dimension = ((within[middle + SHELLS_PER_OCTAVE] + 1.0) / (within[middle] + 1.0))
                .log2()
                .clamp(1.0, 2.999);
            let [below, above] = [0, 1].map(|j| ANGULAR_MEANS[dimension as usize - 1 + j]);
            lowest =
                lowest.min(STRENGTH * (below + (above - below) * dimension.fract()) * tails[level]);
            Cutoff {
                product: (3.0 * census.ln_first + level as f64 * SHELL + ln_fade).exp(),
                error: lowest,
                neighbours: reach(0),
                triangles: triangles.sum(),
            }
        });
        let is_affordable = |cutoff: &Cutoff| {
            cutoff.neighbours <= MAX_NEIGHBOURS && cutoff.triangles <= MAX_TRIANGLES
        };
        let cutoffs = try_collect(cutoffs.take_while(is_affordable))?;
        // The bound takes x for f - 1, and says nothing before x has fallen below 1.
        let core = 3.0 * ln_largest + STRENGTH.ln() / damping.power;
        match cutoffs.last() {
            Some(last) if last.product.ln() > core => Ok(Self(cutoffs)),
            _ => Err(Error::limit(format!(
                "radii and exponent damp too many triangles at this lattice and these positions: \
                 the limits for each atom are {MAX_NEIGHBOURS:e} neighbours and {MAX_TRIANGLES:e} \
                 triangles. The nearest atoms are {:.1e} times the largest radius apart; is the unit \
                 of length right?",
                (census.ln_first - ln_largest).exp()
            ))),
        }
    }

    /// The shortest cutoff with an error of at most `allowed`, or else the longest.
    pub fn shortest(&self, allowed: f64) -> Cutoff {
        self.0[self.0.partition_point(|cutoff| cutoff.error > allowed).min(self.0.len() - 1)]
    }

    /// The cutoff at this `product`, unless it is out of range.
    pub fn at(&self, product: f64) -> Option<Cutoff> {
        let level = (product / self.0[0].product).ln() / SHELL;
        if level > self.0.len() as f64 + 2.0 {
            return None;
        }
        // Below the first level no triangle is damped, as at it.
        let [below, above] =
            [0, 1].map(|j| self.0[(level.max(0.0) as usize + j).min(self.0.len() - 1)]);
        let error = below.error.powf(1.0 - level.max(0.0).fract())
            * above.error.powf(level.max(0.0).fract());
        Some(Cutoff { product, error, ..below })
    }
}

/// For each level n, Σ t_a t_b t_c (largest R³ / P)^γ / P³ over the triangles that may have
/// ln P > 3 ln_first + n·SHELL.
fn tails(census: &Census, power: f64, ln_largest: f64) -> Result<Vec<f64>> {
    let len = census.counts.len();
    // Summed over the atoms, for the shells i ≤ j: the products of their strengths.
    let mut strengths = try_filled(0.0, len * len)?;
    for around in &census.sample {
        let own = try_collect(around.shells.iter().map(|shell| shell[2]))?;
        for (i, &inner) in own.iter().enumerate().filter(|(_, inner)| **inner > 0.0) {
            let factor = around.share * around.strength * inner;
            crate::lattice::add_multiple(&mut strengths[i * len..][i..len], factor, &own[i..]);
        }
    }
    let level_of = |ratio: f64| ratio.ln() / SHELL;
    let mut tails = try_filled(0.0, 3 * len + level_of(2.0) as usize + 5)?;
    let term = |level: usize| {
        let ln_product = 3.0 * census.ln_first + level as f64 * SHELL;
        let ln_x = (power * (3.0 * ln_largest - ln_product)).min(200.0);
        (ln_x - 3.0 * ln_product).exp()
    };
    let terms = try_collect((0..tails.len()).map(term))?;
    for gap in 0..len {
        let step = (-(gap as f64) * SHELL).exp() / ANGLES as f64;
        for angle in 0..ANGLES {
            // r₃/r₂ at both ends of this range of angles, and the share of the sphere between.
            let (near, far) = (1.0 + angle as f64 * step, 1.0 + (angle + 1) as f64 * step);
            let share = (near + far) / (4 * ANGLES) as f64 * if gap == 0 { 0.5 } else { 1.0 };
            let (lowest, highest) = (level_of(near) as usize, level_of(far) as usize + 3);
            for i in 0..len - gap {
                let level = 3 * i + 2 * gap;
                tails[level + highest] +=
                    share * strengths[i * len + i + gap] * terms[level + lowest];
            }
        }
    }
    (1..tails.len()).rev().for_each(|level| tails[level - 1] += tails[level]);
    Ok(tails)
}
