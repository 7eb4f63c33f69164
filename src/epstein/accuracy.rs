//! The final check of a sum, which gives a value, an overflow or too few digits.

use super::arguments::Arguments;
use super::geometry::Geometry;
use super::problem::Problem;
use super::sum::Sum;
use crate::error::{Error, ErrorKind, Estimate, Result};
use crate::ewald::Space;
use crate::scalar::Scalar;
use crate::special::wide_reciprocal_gamma;
use num_complex::Complex64;
use std::f64::consts::{LN_2, LOG10_E, PI};

/// The error of a sum over the sum of the moduli of its terms, with a margin over what is seen.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// A result with fewer than eight digits has not converged.
const LEAST_ACCURACY: f64 = 1e-8;

/// Whether a sum is finite and has kept enough digits of its own size.
#[inline(always)]
pub(super) fn is_accurate(value: Complex64, magnitude: f64) -> bool {
    value.is_finite() && ROUNDING * magnitude <= LEAST_ACCURACY * value.l1_norm()
}

impl<T: Scalar> Problem<'_, T> {
    /// The value of `sum`, unless it overflows or cancellation has taken too many digits.
    #[inline]
    pub fn checked_value(
        &self,
        geometry: &Geometry,
        arguments: &Arguments,
        sum: Sum,
    ) -> Result<Complex64> {
        let value = sum.value().value();
        if is_accurate(value, sum.magnitude().value()) {
            return Ok(value);
        }
        self.check_against_scale(geometry, arguments, sum)
    }

    #[cold]
    fn check_against_scale(
        &self,
        geometry: &Geometry,
        arguments: &Arguments,
        sum: Sum,
    ) -> Result<Complex64> {
        let (value, error) = (sum.value().value(), sum.magnitude() * ROUNDING);
        if !value.is_finite() || !error.value().is_finite() {
            let digits = sum.value().ln_size().max(error.ln_size()) * LOG10_E;
            return Err(Error::new(
                ErrorKind::Overflow,
                format!("the value for this lattice, nu, x and k is about 1e{digits:.0} in size"),
            ));
        }
        let ln_scale = self.ln_natural_scale(geometry, arguments).max(sum.value().ln_size());
        if error.ln_size() <= ln_scale + LEAST_ACCURACY.ln() {
            return Ok(value);
        }
        Err(Error::not_converged(
            "cancellation leaves fewer than eight digits for this lattice and nu",
            Estimate { value, error: error.value(), nodes: 0 },
        ))
    }

    /// The size of the nearest terms of Σ (z - x)^α / |z - x|^ν or, for a small exponent, of its
    /// Poisson dual Σ ∂^α ŝ(q + k) / ((2π)^|α| V). Phases can make the value itself any smaller.
    fn ln_natural_scale(&self, geometry: &Geometry, arguments: &Arguments) -> f64 {
        let (dim, degree) = (geometry.dim(), self.degree() as f64);
        let space = self.leading_space(dim);
        let gap_squared = self.gap_squared(geometry, arguments, space).max(f64::MIN_POSITIVE);
        let unit = geometry.lattice.unit_exponent() as f64 * LN_2;
        let terms = geometry.basis(space).points_in_shell(gap_squared.sqrt()).ln()
            - self.decay(dim, space) * gap_squared.ln()
            + (degree - self.nu.re()) * unit;
        if space == Space::Direct {
            return terms;
        }
        let dual_order = (T::real(dim as f64) - self.nu) * 0.5 + degree;
        let gammas = wide_reciprocal_gamma(self.nu * 0.5) / wide_reciprocal_gamma(dual_order);
        terms + gammas.ln_size() + (self.nu.re() - degree - 0.5 * dim as f64) * PI.ln()
            - geometry.volume.ln()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lattice::Lattice;

    #[test]
    fn cancellation_is_judged_against_the_natural_scale() {
        let lattice = Lattice::new(1, &[1.0]).unwrap();
        let (geometry, mut arguments) = (Geometry::borrowing(&lattice), Arguments::default());
        arguments.set(&geometry, Some(&[0.5]), None).unwrap();
        let accuracy = |magnitude: f64| {
            let sum = Sum::new(1e-9.into(), magnitude);
            Problem::new(2.0, false, None).unwrap().checked_value(&geometry, &arguments, sum)
        };
        // The nearest term is 4.
        assert_eq!(accuracy(1e7), Ok(1e-9.into()));
        let failure = accuracy(1e8).unwrap_err();
        assert_eq!(failure.kind(), ErrorKind::NotConverged);
        assert_eq!(failure.best_estimate().unwrap().value, 1e-9.into());
    }
}
