//! The second derivatives of the Tkatchenko-Scheffler energy.

use super::kernel::STEEPNESS;
use crate::error::Result;
use crate::hessian::{Coefficient, Hessians, Jet, PairModel, PowerLaw, sum_pairs};
use crate::structure::{Summation, largest_magnitude};
use crate::terms::oscillators::{Input, Oscillators};

/// The damping ends where 1 - f has fallen to e^-E_FOLDS.
const E_FOLDS: f64 = 42.0;

/// The energy over -1.
struct TsPairModel(Oscillators);

impl PairModel for TsPairModel {
    fn coefficient(&self, a: usize, b: usize) -> Coefficient {
        Coefficient { value: self.0.c6(a, b), ..Coefficient::default() }
    }

    fn radial(&self, a: usize, b: usize, squared: f64) -> Jet {
        let (squared, rate) =
            (Jet::variable(squared), STEEPNESS / (self.0.radii[a] + self.0.radii[b]));
        (squared.sqrt() * rate + -STEEPNESS).logistic() * squared.powf(-3.0)
    }

    fn range(&self) -> f64 {
        2.0 * largest_magnitude(&self.0.radii) * (1.0 + E_FOLDS / STEEPNESS)
    }

    fn tails(&self) -> &[PowerLaw] {
        &[PowerLaw { nu: 6.0, area: 1.0 }]
    }
}

pub(super) fn add(summation: &Summation, input: &Input, hessians: &mut Hessians) -> Result<()> {
    let model = TsPairModel(input.in_cell(summation.cell)?);
    let constants = sum_pairs(summation, &model, &hessians.k_points, hessians.progress.clone())?;
    hessians.sum.add((-input.unit).into(), &constants.matrices()?);
    Ok(())
}
