//! The damping of DFT-D3 multiplies the energy U of a triangle with the product of sides P by
//! f = 1 / (1 + x), where x = 6 (R_ab R_bc R_ca / P)^γ. The difference (f - 1) U falls like P^(-3-γ).
//!
//! Each kind has a range σ ≤ 1 with R_ab ≤ √(σ_a σ_b) times the largest radius. The difference is
//! summed up to a cutoff in the *scaled product* P / (σ_a σ_b σ_c), and so to the same x for all kinds.

use super::balance::balanced_sizes;
use crate::error::{Error, Result, try_collect};
use crate::structure::{Cell, PairMatrix, largest_magnitude};
use std::f64::consts::LN_2;

/// The factor in x, from Grimme et al., J. Chem. Phys. 132, 154104 (2010).
pub(super) const STRENGTH: f64 = 6.0;
/// γ of DFT-D3, for which x needs a cube root in place of a logarithm and an exponential.
pub(super) const D3_POWER: f64 = 16.0 / 3.0;
/// At this exponent the damping is a step, and rounding a distance changes x by 1e-13.
const MAX_EXPONENT: f64 = 1000.0;
/// Kinds with smaller radii count as if they had this range.
const LEAST_RANGE: f64 = 0.25;

#[derive(Clone)]
pub(crate) struct TriangleDamping {
    /// γ, a third of the exponent.
    pub(super) power: f64,
    /// For each pair of kinds, the square of its radius over the largest.
    pub(super) squared_radii: PairMatrix,
    /// The largest radius, over 2^`squared_radii.exponent` of the caller's unit.
    largest: f64,
    /// σ of each kind.
    pub(super) ranges: Vec<f64>,
    /// What each corner of a kind multiplies |(f - 1) U| by at a given scaled product, at most.
    pub(super) strengths: Vec<f64>,
}

impl TriangleDamping {
    /// Checks the argument `radii`, which has a row for each of `size` atoms or kinds.
    pub fn read_radii(size: usize, rows: &str, radii: &[f64]) -> Result<PairMatrix> {
        let matrix = PairMatrix::new("radii", size, rows, radii)?;
        let Some(index) = radii.iter().position(|&radius| radius < 0.0) else { return Ok(matrix) };
        Err(Error::invalid(format!(
            "radii: {rows} {} and {} (counted from 0) have {:e}; it must not be negative",
            index / size,
            index % size,
            radii[index]
        )))
    }

    /// For the `radii` of the pairs of kinds. There is no damping if all are zero.
    pub fn new(mut radii: PairMatrix, exponent: f64) -> Result<Option<Self>> {
        if !(exponent > 0.0 && exponent.is_finite()) {
            return Err(Error::invalid(format!(
                "exponent is {exponent}; it must be positive and finite"
            )));
        }
        if exponent > MAX_EXPONENT {
            return Err(Error::limit(format!(
                "exponent is {exponent:e}; the limit is {MAX_EXPONENT}"
            )));
        }
        let largest = largest_magnitude(&radii.entries);
        if largest == 0.0 {
            return Ok(None);
        }
        let power = exponent / 3.0;
        let roots = balanced_sizes(radii.size, |a, b| radii.row(a)[b] / largest)?;
        let ranges = try_collect(roots.iter().map(|root| (root * root).clamp(LEAST_RANGE, 1.0)))?;
        let strength =
            |(root, range): (&f64, &f64)| (root * root / range).powf(power) / range.powi(3);
        let strengths = try_collect(roots.iter().zip(&ranges).map(strength))?;
        radii.entries.iter_mut().for_each(|radius| *radius = (*radius / largest).powi(2));
        Ok(Some(Self { power, squared_radii: radii, largest, ranges, strengths }))
    }

    /// The logarithm of the largest radius in the unit of the cell.
    pub(super) fn ln_largest_radius(&self, cell: &Cell) -> f64 {
        self.largest.ln() + (self.squared_radii.exponent - cell.unit_exponent) as f64 * LN_2
    }
}
