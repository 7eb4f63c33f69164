//! How many nodes the midpoint rule needs for a product of smooth parts.
//!
//! With N_j nodes along each axis, the rule errs by the Fourier coefficients of the product at the
//! multiples of N_j a_j. They sum the paths whose steps add up to |m_j| ≥ N_j on some axis, and
//! Chernoff's bound on those is 2 e^(-t N_j) Π_i Σ_z |c_i(z)| cosh(t m_j), for any t > 0.

use super::octant::{AXES, Octant};
use super::spectrum::SmoothPart;
use crate::error::{Result, try_collect};
use crate::products::integrand::{Integrand, PlannedSummand};
use crate::scalar::Scalar;

/// The t on trial. The number of nodes is flat near the best.
const SLOPES: [f64; 12] = [0.06, 0.1, 0.16, 0.25, 0.38, 0.55, 0.8, 1.15, 1.7, 2.6, 4.5, 9.0];

/// The nodes of each axis that keep the error of every integral below e^`ln_allowed`. That
/// function gets a summand and the logarithm of the bound on its values.
#[inline(never)]
pub(crate) fn least_nodes<T: Scalar>(
    integrand: &Integrand<T>,
    octant: &Octant,
    spectra: &[SmoothPart],
    ln_allowed: &dyn Fn(&PlannedSummand<T>, f64) -> f64,
) -> Result<[f64; AXES]> {
    let magnitudes = try_collect(spectra.iter().map(|spectrum| spectrum.magnitude().ln()))?;
    let (growths, mut nodes) = (SLOPES.map(f64::exp), [1.0f64; AXES]);
    for (axis, nodes) in nodes.iter_mut().enumerate().skip(octant.first_axis) {
        let moments = try_collect(
            spectra.iter().map(|spectrum| ln_moments(&spectrum.marginals[axis], &growths)),
        )?;
        for summand in &integrand.summands {
            let total = |term: &dyn Fn(usize) -> f64| {
                let terms = summand.powers.iter().map(|&(index, power)| power as f64 * term(index));
                terms.sum::<f64>() + summand.coefficient.abs().ln()
            };
            let ln_bound = total(&|index| magnitudes[index]);
            if ln_bound == f64::NEG_INFINITY {
                continue;
            }
            let contributions = 2 * (AXES - octant.first_axis) * summand.siblings;
            let ln_each = ln_allowed(summand, ln_bound) - (contributions as f64).ln();
            // No path is longer than this.
            let steps: usize = summand.powers.iter().map(|&(_, power)| power).sum();
            let exact = (steps * (octant.shape[axis] - 1) + 1) as f64;
            let at =
                |(trial, t): (usize, &f64)| (total(&|index| moments[index][trial]) - ln_each) / t;
            *nodes = nodes.max(SLOPES.iter().enumerate().map(at).fold(exact, f64::min));
        }
    }
    Ok(nodes)
}

/// ln Σ_m marginal_m cosh(t m) for each e^t in `growths`; NaN or infinite where that overflows.
fn ln_moments(marginal: &[f64], growths: &[f64; SLOPES.len()]) -> [f64; SLOPES.len()] {
    growths.map(|growth| {
        let decay = growth.recip();
        let horner = |(up, down): (f64, f64), size: &f64| (up * growth + size, down * decay + size);
        let (up, down) = marginal.iter().rev().fold((0.0, 0.0), horner);
        (0.5 * (up + down)).ln()
    })
}
