//! Where the damping may end, what that leaves out, and what it costs. Lengths are scaled ones.
//!
//! Seen from the corner opposite its longest side, a triangle is two neighbours at r₁ ≤ r₂ with a
//! third side between r₂ and r₁ + r₂. The angle between the two is taken to be uniform. A product of
//! three sides is at *level* n if it is that of three shells whose numbers add up to n.

use super::damping::{STRENGTH, TriangleDamping};
use super::environment::{SHELL, SHELLS_PER_OCTAVE};
use super::near::SWITCHED;
use super::statistics::NeighbourStatistics;
use crate::error::{Error, Result, try_collect, try_filled};
use crate::lattice::dot;
use crate::structure::Cell;

/// The third side is sampled in this many steps.
const ANGLES: usize = 4;
/// What the sum of 1 + 3 cos cos cos over a shell of triangles keeps of their number, if the
/// neighbours grow in one, two or three dimensions. Fitted from above by `tools/calibrate atm`.
const ANGULAR_MEANS: [f64; 3] = [1.0, 0.3, 0.18];
/// That holds for some thousand triangles. A few of them may all have one shape, as in the first
/// shells of a crystal, and many cancel better: the factor is `MANY` + `FEW` / (1 + n / `TRIANGLES`)^(3/4).
const MANY: f64 = 0.35;
const FEW: f64 = 3.5;
const TRIANGLES: f64 = 100.0;
/// The sum over the shells of r₁ ends where it gains less than this fraction, beyond those counted.
const NEGLIGIBLE: f64 = 1e-3;
/// The limits on the neighbours and triangles of one atom: about 150 MB and a third of a second.
const MAX_NEIGHBOURS: f64 = 5e5;
const MAX_TRIANGLES: f64 = 1e8;
/// Keeps x finite.
const LARGEST_LN_X: f64 = 200.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct DampingCutoff {
    /// The scaled product at which the damping is switched off.
    pub product: f64,
    pub error: f64,
    /// The means for one atom.
    pub neighbours: f64,
    pub triangles: f64,
}

#[derive(Clone)]
pub(super) struct DampingTail {
    ln_first: f64,
    /// The mean number of neighbours up to the end of each shell.
    counts: Vec<f64>,
    /// x / (6 P³) at each level, for the largest radii.
    terms: Vec<f64>,
    /// For each shell, and in it for each atom of the sample: the strength of the atom times that of
    /// its neighbours there; and the strength of the neighbours from there on, each times the ratio
    /// of its term to that of this shell.
    inner: Vec<f64>,
    outer: Vec<f64>,
    /// The shells with any strength, and the last in which neighbours were counted.
    filled: Vec<usize>,
    counted: usize,
    /// For each difference between the shells of r₁ and r₂.
    angles: Vec<[Angle; ANGLES]>,
    /// The levels within the limits.
    levels: usize,
}

/// A range of angles.
#[derive(Clone, Copy)]
struct Angle {
    /// Its fraction of the sphere.
    fraction: f64,
    /// How many levels the product lies above r₁r₂², at least and at most.
    lowest: usize,
    highest: usize,
}

/// The levels from the start of the switching function to its end.
fn switched_levels() -> f64 {
    -0.5 * (1.0 - SWITCHED).ln() / SHELL
}

fn angles(difference: usize) -> [Angle; ANGLES] {
    let step = (-(difference as f64) * SHELL).exp() / ANGLES as f64;
    std::array::from_fn(|angle| {
        // r₃/r₂ at both ends.
        let [near, far] = [angle, angle + 1].map(|end| 1.0 + end as f64 * step);
        let [lowest, highest] = [near, far].map(|ratio| (ratio.ln() / SHELL) as usize);
        Angle { fraction: (near + far) / (4 * ANGLES) as f64, lowest, highest: highest + 3 }
    })
}

impl DampingTail {
    pub fn new(
        cell: &Cell,
        statistics: &NeighbourStatistics,
        damping: &TriangleDamping,
    ) -> Result<Self> {
        let (ln_first, ln_largest) = (statistics.shells.ln_first, damping.ln_largest_radius(cell));
        let (shells, atoms) = (statistics.shells.radii.len(), statistics.sample.len());
        let term = |level: usize| {
            let ln_product = 3.0 * ln_first + level as f64 * SHELL;
            let ln_x = damping.power * (3.0 * ln_largest - ln_product);
            (ln_x.min(LARGEST_LN_X) - 3.0 * ln_product).exp()
        };
        let decay = (-2.0 * (3.0 + damping.power) * SHELL).exp();
        let (mut inner, mut outer) =
            (try_filled(0.0, shells * atoms)?, try_filled(0.0, (shells + 1) * atoms)?);
        for (atom, around) in statistics.sample.iter().enumerate() {
            for (shell, strength) in around.strengths.iter().enumerate().rev() {
                let index = shell * atoms + atom;
                inner[index] = around.weight * around.strength * strength;
                outer[index] = flush(strength + decay * outer[index + atoms]);
            }
        }
        let mut tail = Self {
            ln_first,
            counts: try_collect(statistics.scaled_counts.iter().copied())?,
            terms: try_collect((0..3 * shells + SHELLS_PER_OCTAVE).map(term))?,
            filled: try_collect(
                (0..shells).filter(|i| inner[i * atoms..][..atoms].iter().any(|&x| x > 0.0)),
            )?,
            counted: statistics
                .sample
                .iter()
                .map(|around| statistics.shells.of(around.reach))
                .fold(0, usize::max),
            inner,
            outer,
            angles: try_collect((0..5 * SHELLS_PER_OCTAVE).map(angles))?,
            levels: 0,
        };
        tail.levels = first_with(2 * shells - switched_levels() as usize, |level| {
            let DampingCutoff { neighbours, triangles, .. } = tail.work(level);
            neighbours > MAX_NEIGHBOURS || triangles > MAX_TRIANGLES
        });
        // The bound takes x for f - 1, and says nothing before x has fallen below 1.
        let core = 3.0 * ln_largest + STRENGTH.ln() / damping.power;
        if tail.levels > 0 && tail.work(tail.levels - 1).product.ln() > core {
            return Ok(tail);
        }
        Err(Error::limit(format!(
            "radii and exponent damp too many triangles at this lattice and these positions: the \
             limits for each atom are {MAX_NEIGHBOURS:e} neighbours and {MAX_TRIANGLES:e} \
             triangles. The nearest atoms are {:.1e} times the largest radius apart; is the unit of \
             length right?",
            (ln_first - ln_largest).exp()
        )))
    }

    /// The shortest cutoff with an error of at most `allowed`, or else the longest.
    pub fn shortest(&self, allowed: f64) -> DampingCutoff {
        let level = first_with(self.levels - 1, |level| self.error(level) <= allowed);
        DampingCutoff { error: self.error(level), ..self.work(level) }
    }

    /// The cutoff at this `product`, unless it is out of range.
    pub fn at(&self, product: f64) -> Option<DampingCutoff> {
        // Below the first level no triangle is damped, as at it.
        let level = ((product / self.work(0).product).ln() / SHELL).max(0.0);
        if level > self.levels as f64 + 2.0 {
            return None;
        }
        let [below, above] = [0, 1].map(|j| (level as usize + j).min(self.levels - 1));
        let error =
            self.error(below).powf(1.0 - level.fract()) * self.error(above).powf(level.fract());
        Some(DampingCutoff { product, error, ..self.work(below) })
    }

    /// The cutoff whose switching function starts at `level`, without its error. The sum visits the
    /// neighbours with r₁r₂² below it.
    fn work(&self, level: usize) -> DampingCutoff {
        let (end, counts) = (level + switched_levels() as usize, &self.counts);
        let fans = |i: usize| {
            let count = counts[i] - if i > 0 { counts[i - 1] } else { 0.0 };
            count * (counts[(end - i) / 2] - counts[i] + 0.5 * count)
        };
        DampingCutoff {
            product: (3.0 * self.ln_first + (level as f64 + switched_levels()) * SHELL).exp(),
            error: 0.0,
            neighbours: counts[end / 2],
            triangles: (0..=end / 3).map(fans).sum(),
        }
    }

    /// Σ t_a t_b t_c x / P³ over the triangles that may lie above `level`, times their angular mean.
    fn error(&self, level: usize) -> f64 {
        let shells = self.counts.len();
        let atoms = self.inner.len() / shells;
        let mut sum = 0.0;
        for &i in &self.filled {
            let (inner, before) = (&self.inner[i * atoms..][..atoms], sum);
            let difference = (level.saturating_sub(3 * i) / 2).min(self.angles.len() - 1);
            for Angle { fraction, lowest, highest } in self.angles[difference] {
                let j = level.saturating_sub(i + highest).div_ceil(2).clamp(i, shells);
                let outer = &self.outer[j * atoms..][..atoms];
                let term = self.terms.get(i + 2 * j + lowest).unwrap_or(&0.0);
                // Two neighbours in one shell are one triangle, not two.
                let copies = if j == i { 0.75 } else { 1.0 };
                sum += copies * fraction * term * dot(inner, outer);
            }
            if 3 * i > level && i > self.counted && sum - before < NEGLIGIBLE * sum {
                break;
            }
        }
        let middle = (level / 3).min(shells - 1 - SHELLS_PER_OCTAVE);
        let growth = (self.counts[middle + SHELLS_PER_OCTAVE] + 1.0) / (self.counts[middle] + 1.0);
        let dimension = growth.log2().clamp(1.0, 2.999);
        let [below, above] = [0, 1].map(|j| ANGULAR_MEANS[dimension as usize - 1 + j]);
        let of_count = MANY + FEW * (1.0 + self.work(level).triangles / TRIANGLES).powf(-0.75);
        STRENGTH * (below + (above - below) * dimension.fract()) * of_count * sum
    }
}

/// Subnormal numbers are slow.
fn flush(x: f64) -> f64 {
    if x < f64::MIN_POSITIVE.sqrt() { 0.0 } else { x }
}

/// By bisection, the first number below `end` from which on a condition `holds`, or else `end`.
pub(super) fn first_with(end: usize, mut holds: impl FnMut(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, end);
    while low < high {
        let middle = (low + high) / 2;
        if holds(middle) { high = middle } else { low = middle + 1 }
    }
    low
}
