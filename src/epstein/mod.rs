//! The Epstein zeta function Z_ν(x, k) = Σ' e^(-2πi k·z) / |z - x|^ν and its relatives (Epstein
//! 1903), by the formula of Crandall 2012; see docs/references.md.
//!
//! A `problem` is a function (perhaps with a `multipole`) at an exponent, a `geometry` the lattice
//! with its reciprocal, and the `arguments` are x and k in their cells. One value takes this way:
//!
//! 1. `single` has a stretched lattice summed by its `parts` or with thinner `layers`, and takes the
//!    split from `tuning`.
//! 2. `crandall` sets up each `side` of the formula with the cheapest `method`.
//! 3. A `walk` through each ball takes a few `near` terms one at a time; `gather` puts the many far
//!    ones into a `batch` for the vector instructions.
//! 4. The `sum` knows how much has cancelled in it, which its `accuracy` check uses.
//!
//! A `plan` does step 2 once, and in few dimensions replaces the walks by a `stencil` of `pairs`
//! from the `half_lattice`. A single value there skips steps 1 to 3 if its sums are `short`, and
//! walks their `rim` without a batch.
//!
//! `embedded` builds on these functions for a lattice of lower rank than its space.

mod accuracy;
mod arguments;
mod batch;
mod crandall;
pub(crate) mod embedded;
mod gather;
mod geometry;
mod half_lattice;
mod layers;
mod method;
mod multipole;
mod near;
mod pairs;
mod parts;
mod plan;
mod problem;
mod rim;
mod short;
mod side;
mod single;
mod stencil;
mod sum;
mod tuning;
mod walk;

pub use plan::EpsteinPlan;

use crate::error::{Result, require_finite};
use crate::lattice::Lattice;
use crate::scalar::Scalar;
use arguments::Arguments;
use geometry::Geometry;
use multipole::Multipole;
use num_complex::Complex64;
use problem::Problem;

/// The Epstein zeta function `Σ' exp(-2πi k·z) / |z - x|^ν` over the lattice, continued in ν.
///
/// The vectors are Cartesian, and `None` is zero. The term z = x is left out. The only pole is
/// ν = dim with `k` in the reciprocal lattice.
///
/// ```
/// let cubic = manybody::Lattice::new(3, &[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0])?;
/// let madelung = manybody::epstein_zeta(&cubic, 1.0, None, Some(&[0.5; 3]))?;
/// assert!((madelung.re + 1.747564594633182).abs() < 2e-15);
/// # Ok::<(), manybody::Error>(())
/// ```
pub fn epstein_zeta(
    lattice: &Lattice,
    nu: f64,
    x: Option<&[f64]>,
    k: Option<&[f64]>,
) -> Result<Complex64> {
    evaluate(lattice, Problem::new(nu, false, None)?, x, k)
}

/// [`epstein_zeta`] at a complex exponent.
pub fn epstein_zeta_complex(
    lattice: &Lattice,
    nu: Complex64,
    x: Option<&[f64]>,
    k: Option<&[f64]>,
) -> Result<Complex64> {
    require_finite("nu", &[nu.re, nu.im])?;
    if nu.im == 0.0 {
        return epstein_zeta(lattice, nu.re, x, k);
    }
    evaluate(lattice, Problem::new(nu, false, None)?, x, k)
}

/// The regularised function `exp(2πi x·k) Z_ν(x, k) - ŝ_ν(k) / V`, which is analytic around k = 0.
/// Here ŝ_ν is the Fourier transform of |r|^-ν, and V the volume of a cell.
pub fn epstein_zeta_reg(
    lattice: &Lattice,
    nu: f64,
    x: Option<&[f64]>,
    k: Option<&[f64]>,
) -> Result<Complex64> {
    evaluate(lattice, Problem::new(nu, true, None)?, x, k)
}

/// The anisotropic function `Σ' exp(-2πi k·z) (z - x)^α / |z - x|^ν`, with one power in `alpha` for
/// each Cartesian component.
pub fn epstein_zeta_aniso(
    lattice: &Lattice,
    nu: f64,
    x: Option<&[f64]>,
    k: Option<&[f64]>,
    alpha: &[u32],
) -> Result<Complex64> {
    let multipole = Multipole::new(lattice.dim(), alpha)?;
    evaluate(lattice, Problem::new(nu, false, multipole.as_ref())?, x, k)
}

/// The regularised anisotropic function: `∂^α / (-2πi)^|α|` in `k` of [`epstein_zeta_reg`].
pub fn epstein_zeta_aniso_reg(
    lattice: &Lattice,
    nu: f64,
    x: Option<&[f64]>,
    k: Option<&[f64]>,
    alpha: &[u32],
) -> Result<Complex64> {
    let multipole = Multipole::new(lattice.dim(), alpha)?;
    evaluate(lattice, Problem::new(nu, true, multipole.as_ref())?, x, k)
}

fn evaluate<T: Scalar>(
    lattice: &Lattice,
    problem: Problem<T>,
    x: Option<&[f64]>,
    k: Option<&[f64]>,
) -> Result<Complex64> {
    let geometry = Geometry::borrowing(lattice);
    let mut arguments = Arguments::default();
    arguments.set(&geometry, x, k)?;
    if let Some(value) = short::value(&problem, &geometry, &arguments) {
        return Ok(value);
    }
    let sum = single::sum(&problem, &geometry, &arguments, &mut batch::TermBatch::new())?;
    problem.checked_value(&geometry, &arguments, sum)
}
