//! The n-body zeta function ζ⁽ⁿ⁾(ν) = Σ' Π_j |x_j - x_(j-1)|^(-ν_j) over the closed paths of n
//! steps from a lattice point, which is V ∫ Π_j Z_(ν_j)(k) dk over the Brillouin zone (Buchheit and
//! Busse, arXiv:2504.11989).
//!
//! `exponents` checks a request and lists its distinct exponents, and `sweep` does so for many
//! rows. One and two bodies have a `closed_form`. All others go to the integral of `products`, or
//! to a `direct_sum` where that cancels; `atm` is a sum of three such products. `units` turns the
//! result into an estimate in the caller's units.

mod atm;
mod closed_form;
mod direct_sum;
mod exponents;
mod sweep;
mod units;

pub use atm::atm_energy;
pub(crate) use closed_form::EPSTEIN_ERROR;
pub(crate) use exponents::MAX_BODIES;
pub(crate) use sweep::MAX_SWEEP_EXPONENTS;
pub use sweep::nbody_zeta_sweep;
pub(crate) use units::{conclude, in_caller_units};

use crate::error::{Estimate, Result, try_collect};
use crate::lattice::Lattice;
use crate::products::{self, Integral};
use crate::runtime::options::{FixedRules, Options};
use crate::runtime::tasks::Executor;
use crate::scalar::Scalar;
use crate::special::Wide;
use exponents::ExponentRows;
use num_complex::Complex64;
use std::ops::Range;
use units::{Normalisation, require_normalisable};

/// With no tolerance set, a relative error above this makes a direct sum worth trying.
const CANCELLED_DIGITS: f64 = 1e-13;

/// The n-body zeta function for the n real exponents `nu`, continued meromorphically.
///
/// ```
/// use manybody::{Lattice, Options, nbody_zeta};
///
/// let square = Lattice::new(2, &[1.0, 0.0, 0.0, 1.0])?;
/// let zeta = nbody_zeta(&square, &[3.0, 3.0, 3.0], &Options::new())?;
/// assert!((zeta.value - 13.652893715358676).abs() <= zeta.error);
/// # Ok::<(), manybody::Error>(())
/// ```
pub fn nbody_zeta(lattice: &Lattice, nu: &[f64], options: &Options) -> Result<Estimate<f64>> {
    single(lattice, nu, Normalisation::CallerUnits, options)
}

/// The n-body zeta function for complex exponents.
pub fn nbody_zeta_complex(
    lattice: &Lattice,
    nu: &[Complex64],
    options: &Options,
) -> Result<Estimate<Complex64>> {
    single(lattice, nu, Normalisation::CallerUnits, options)
}

/// The ratio ζ⁽ⁿ⁾(ν) / Π Z_(ν_i)(0). It does not depend on the unit of length, and for ν_i > d it
/// lies between 0 and 1, however large the zeta function is.
pub fn nbody_zeta_normalised(
    lattice: &Lattice,
    nu: &[f64],
    options: &Options,
) -> Result<Estimate<f64>> {
    single(lattice, nu, Normalisation::Normalised, options)
}

fn single<T: Scalar>(
    lattice: &Lattice,
    nu: &[T],
    scale: Normalisation,
    options: &Options,
) -> Result<Estimate<T>> {
    exponents::require_valid(nu)?;
    let executor = Executor::new(options);
    let estimate = if closed_form::applies(nu.len(), options) {
        closed_form::evaluate(lattice, nu, scale, options)
    } else {
        let mut batch = ExponentRows::default();
        batch.push(lattice.dim(), nu)?;
        by_quadrature(lattice, &batch, scale, options, &executor, 0.0..1.0)?.remove(0)
    };
    if estimate.is_ok() {
        executor.report(1.0)?;
    }
    estimate
}

/// The result of each row of a batch.
#[inline(never)]
fn by_quadrature<T: Scalar>(
    lattice: &Lattice,
    batch: &ExponentRows<T>,
    scale: Normalisation,
    options: &Options,
    executor: &Executor,
    progress: Range<f64>,
) -> Result<Vec<Result<Estimate<T>>>> {
    let result =
        products::integrate(lattice, &batch.exponents, &batch.rows, options, executor, progress)?;
    let finish = |(integral, row): (Result<Integral<T>>, &Vec<products::Summand>)| {
        let (mut integral, powers) = (integral?, row[0].powers.iter());
        if options.partition.is_whole()
            && options.fixed_rules == FixedRules::default()
            && integral.error.ratio(integral.size) > options.tolerance.unwrap_or(CANCELLED_DIGITS)
        {
            let repeated = |&(index, power): &(usize, usize)| {
                std::iter::repeat_n(batch.exponents[index], power)
            };
            let nu = try_collect(powers.clone().flat_map(repeated))?;
            integral = direct_sum::evaluate(lattice, result.unit_squared, &nu, integral.error)?
                .unwrap_or(integral);
        }
        let integral = match scale {
            Normalisation::CallerUnits => in_caller_units(
                integral,
                result.unit_squared,
                powers.map(|&(index, power)| (batch.exponents[index], power)),
            ),
            Normalisation::Normalised => {
                powers.into_iter().try_fold(integral, |integral, &(index, power)| {
                    require_normalisable(lattice, batch.exponents[index])?;
                    let (value, error) = result.at_origin[index];
                    Ok(integral.times(
                        Wide::ONE / Wide::from(value).powi(power),
                        power as f64 * error / value.abs(),
                    ))
                })?
            }
        };
        conclude(integral, result.nodes, options)
    };
    try_collect(result.integrals.into_iter().zip(&batch.rows).map(finish))
}
