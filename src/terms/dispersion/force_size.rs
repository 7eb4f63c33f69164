//! How strong the forces are. The direct forces and those through the coordination numbers can nearly
//! cancel, as in ammonia, and both vanish at centres of symmetry, as in a metal. The errors of the
//! three-body term do neither, so its plan keeps a margin there.

use super::two_body::TwoBody;
use crate::error::Result;
use crate::lattice::dot;
use crate::structure::{Derivatives, Summation, Sums};

/// The rms force over the mean energy of an atom, in 1/bohr, down to which the three-body term needs
/// no margin; and the least margin. tests/terms/atm/accuracy.rs checks both.
const USUAL_FORCES: f64 = 0.11;
const LEAST_MARGIN: f64 = 0.04;
/// The cutoff of the pairs, in bohr.
const PAIR_CUTOFF: f64 = 16.0;
/// Cells and molecules of up to so many atoms are too quick to repay a sum of their forces.
const TINY_CELL: usize = 4;
const SMALL_MOLECULE: usize = 80;

/// A share of the gradient through the parameters of C6, for the whole slopes in them. It may be rough.
pub(crate) type ChainRule<'a> = &'a dyn Fn(&Summation, &[f64]) -> Result<Sums>;

/// The fraction of its allowed error that a far field may take.
pub(super) fn margin(summation: &Summation, two_body: &TwoBody, chain: ChainRule) -> Result<f64> {
    let Summation { cell, options, ranks, .. } = *summation;
    // A lone atom has no force, and the default accuracy has digits to spare.
    if cell.atoms() == 1 || options.requested_error(1.0).is_none() {
        return Ok(1.0);
    }
    // The images of a tiny molecule in a box exert next to no force, and so no error in it.
    let is_boxed = cell.periods() > 0 && cell.spacings().all(|gap| gap > cell.length(PAIR_CUTOFF));
    if cell.atoms() <= TINY_CELL && is_boxed {
        return Ok(1.0);
    }
    if cell.atoms() <= if cell.periods() == 0 { SMALL_MOLECULE } else { TINY_CELL } {
        return Ok(two_body.weakness(USUAL_FORCES).max(LEAST_MARGIN));
    }
    let partition = ranks.map(|ranks| ranks.partition).unwrap_or_default();
    let derivatives = Derivatives::ForcesAndVirial;
    let share = Summation { derivatives, partition, has_atom_virials: false, ..*summation };
    let over_ranks = |values: &mut [f64]| ranks.map_or(Ok(()), |ranks| ranks.sum(values));
    let mut sums = two_body.sum_within(&share, PAIR_CUTOFF)?;
    over_ranks(&mut sums.parameter_gradient)?;
    sums.add(&chain(&share, &sums.parameter_gradient)?);
    let gradient = sums.gradient.as_flattened_mut();
    over_ranks(gradient)?;
    let forces = cell.length((dot(gradient, gradient) * cell.atoms() as f64).sqrt());
    let usual = USUAL_FORCES * two_body.estimate().value.abs();
    Ok(if forces < usual { LEAST_MARGIN.max(forces / usual) } else { 1.0 })
}
