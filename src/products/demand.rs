//! What the choices of a route depend on, before any value is known.

use super::integral::Summand;
use super::integrand::lowest_order;
use super::splitting::rotated;
use crate::ewald::{Cutoffs, Split};
use crate::runtime::options::FixedRules;
use crate::scalar::Scalar;
use crate::zone::pyramids::block_size;

/// The relative size of what the sums and series leave out at full accuracy.
const FULL_TRUNCATION: f64 = 0.25 * f64::EPSILON;
/// The rounding error of a factor relative to the terms that it is summed from.
/// `tools/calibrate nbody` measures how much of the estimates the true errors take.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// Looser tolerances than this gain nothing, and their rules could miss a peak.
const LOOSEST_TOLERANCE: f64 = 1e-3;
/// Below this order the divergent terms cancel enough to call for a wide Taylor series.
const STRONG_DIVERGENCE: f64 = -1.5;

pub(crate) struct Demand {
    /// The number of real and imaginary parts of the distinct exponents, and of their blocks.
    pub components: f64,
    pub blocks: f64,
    /// The most factors in a product.
    pub bodies: usize,
    /// The multiplications at one node, without a continuation.
    pub multiplications: f64,
    /// The lowest Re μ among the terms s^(μ-1) of all products.
    pub lowest_order: f64,
    /// The largest |Im ν|, and the angle by which it rotates the split.
    pub frequency: f64,
    pub angle: f64,
    /// 0 for all that double precision allows.
    pub tolerance: f64,
    /// The relative size of what the sums and series may leave out of a factor.
    pub truncation: f64,
    pub fixed: FixedRules,
}

impl Demand {
    pub fn new<T: Scalar>(
        dim: usize,
        exponents: &[T],
        outputs: &[Vec<Summand>],
        tolerance: f64,
        fixed: FixedRules,
    ) -> Self {
        let (mut bodies, mut multiplications, mut lowest) = (1, 0, f64::INFINITY);
        for Summand { powers, .. } in outputs.iter().flatten() {
            bodies = bodies.max(powers.iter().map(|&(_, power)| power).sum());
            multiplications +=
                powers.iter().map(|(_, power)| power.ilog2() + power.count_ones()).sum::<u32>();
            let factors = powers.iter().map(|&(index, power)| (exponents[index], power));
            lowest = lowest.min(lowest_order(dim, factors));
        }
        let is_full = tolerance < tightest_tolerance(dim);
        let tolerance = if is_full { 0.0 } else { tolerance.min(LOOSEST_TOLERANCE) };
        // Truncation stays well below the tolerance, and further where the continuation cancels.
        let margin = if dim > 4 { 1e-2 } else { 1e-4 } * 0.1f64.powf((1.0 - lowest).max(0.0));
        let frequency = exponents.iter().map(|nu| nu.im().abs()).fold(0.0, f64::max);
        Self {
            components: (exponents.len() * T::PARTS) as f64,
            blocks: exponents.len().div_ceil(block_size::<T>()) as f64,
            bodies,
            multiplications: f64::from(multiplications) * (T::PARTS * T::PARTS) as f64,
            lowest_order: lowest,
            frequency,
            angle: rotated(1.0, frequency).angle,
            tolerance,
            truncation: (margin * tolerance / bodies as f64).max(FULL_TRUNCATION),
            fixed,
        }
    }

    /// The error of a factor relative to its terms, from rounding and truncation.
    pub fn factor_error(&self) -> f64 {
        ROUNDING + self.truncation
    }

    pub fn is_strongly_divergent(&self) -> bool {
        self.lowest_order < STRONG_DIVERGENCE
    }

    /// The lowest order of a Taylor series that holds all divergent terms.
    pub fn least_taylor_order(&self) -> usize {
        (2.0 - 0.5 * self.lowest_order).max(1.0) as usize
    }

    /// Where the sums of a split of this modulus end. Their terms fall like e^-t/t, which gains one
    /// e-fold over the many points of a real-space shell and three over the few of a reciprocal
    /// one.
    pub fn cutoffs(&self, dim: usize, modulus: f64) -> Cutoffs {
        // Above four dimensions the number of points in a shell outgrows the 1/t.
        let e_folds = dim.saturating_sub(4) as f64 * 1.5 - self.truncation.ln();
        Cutoffs::new(Split { modulus, angle: self.angle }, [e_folds - 1.0, e_folds - 3.0])
    }
}

/// The ratio of the terms j and j - 1 of (1 + x)^(-singularity + i·frequency), in modulus.
pub(super) fn coefficient_growth(j: usize, singularity: f64, frequency: f64) -> f64 {
    ((j as f64 + singularity - 1.0).powi(2) + frequency * frequency).sqrt() / j as f64
}

/// Below this tolerance full accuracy is no dearer, since its error need not be measured as well.
pub(super) fn tightest_tolerance(dim: usize) -> f64 {
    match dim {
        ..=3 => 2e-9,
        4 => 2e-10,
        _ => 2e-11,
    }
}
