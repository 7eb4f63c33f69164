//! The two kernels of Crandall's formula for one exponent, in the unit of the nearest-neighbour
//! distance, and the exact coefficients of the nearest points.

use crate::error::{Result, try_collect};
use crate::ewald::{EwaldKernel, EwaldKernels, Space, Split};
use crate::scalar::Scalar;
use crate::special::DoubleDouble;
use crate::zone::pyramids::ZoneCell;
use num_complex::Complex64;

/// Above this Re ν the terms past `NEAR_RADIUS_SQUARED` are below 9^-20 = 1e-19.
const SHORT_RANGE_EXPONENT: f64 = 40.0;
/// Above this Re ν the factor 1/Γ(ν/2) leaves nothing of the reciprocal sum, for any c ≤ 4.
const DIRECT_EXPONENT: f64 = 120.0;
/// Points this close are evaluated from their exact norm; |z|^-ν magnifies its rounding.
pub(super) const NEAR_RADIUS_SQUARED: f64 = 9.0;
/// The same radius for exponents that are not short-ranged: further points weigh too little.
const NEAREST_RADIUS_SQUARED: f64 = 3.1;
/// Rotating c by θ shrinks the cancellation from e^(π|Im ν|/4) to e^((π/2 - θ)|Im ν|/2), at the
/// price of radii larger by 1/√cos θ. This is the exponent that is left, and the largest angle.
const TOLERATED_CANCELLATION: f64 = 2.5;
const MAX_ROTATION: f64 = 1.25;

/// x^power for x > 0.
pub(super) fn real_power<T: Scalar>(x: f64, power: T) -> T {
    T::from_parts(0.0, power.im() * x.ln()).exp() * x.powf(power.re())
}

/// The split of this modulus for an exponent with this imaginary part.
pub(super) fn rotated(modulus: f64, im: f64) -> Split {
    let order = Complex64::new(0.0, 0.5 * im);
    let split = Split::real(modulus).rotated(Space::Direct, order, TOLERATED_CANCELLATION);
    Split { angle: split.angle.clamp(-MAX_ROTATION, MAX_ROTATION), ..split }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Splitting<T> {
    /// |c|.
    pub modulus: f64,
    real: EwaldKernel<T>,
    pub reciprocal: EwaldKernel<T>,
    /// The term z = 0.
    pub self_term: T,
}

impl<T: Scalar> Splitting<T> {
    pub fn new(cell: &ZoneCell, nu: T, modulus: f64) -> Self {
        let EwaldKernels { direct: mut real, mut reciprocal, mut self_term } =
            EwaldKernels::new(rotated(modulus, nu.im()), nu, cell.dim, cell.volume);
        if nu.re() > DIRECT_EXPONENT {
            (real.weight, reciprocal.weight, self_term) = (T::ZERO, T::ZERO, T::ZERO);
        }
        Self { modulus, real, reciprocal, self_term }
    }

    /// One for each of `exponents`.
    pub fn all(
        cell: &ZoneCell,
        exponents: impl Iterator<Item = T>,
        modulus: f64,
    ) -> Result<Vec<Self>> {
        try_collect(exponents.map(|nu| Self::new(cell, nu, modulus)))
    }

    fn is_short_ranged(&self) -> bool {
        2.0 * self.real.order.re() > SHORT_RANGE_EXPONENT
    }

    /// Up to this z² the real-space coefficients come from [`Self::near_coefficient`].
    pub fn near_radius_squared(&self) -> f64 {
        if self.is_short_ranged() { NEAR_RADIUS_SQUARED } else { NEAREST_RADIUS_SQUARED }
    }

    /// The real-space coefficient beyond the near radius.
    pub fn far_kernel(&self) -> EwaldKernel<T> {
        EwaldKernel {
            weight: if self.is_short_ranged() { T::ZERO } else { self.real.weight },
            ..self.real
        }
    }

    /// The real-space coefficient as |z|^-ν less a small rest, wherever that does not cancel.
    pub fn near_coefficient(&self, x: DoubleDouble) -> T {
        let EwaldKernel { order, rate, .. } = self.real;
        if order.re() < 0.5 || rate.abs() * x.hi > order.re() + 1.0 {
            return self.real.value(x.hi);
        }
        real_power(x.hi, -order) * (-order * (x.lo / x.hi) + 1.0) - self.real.complement(x.hi)
    }
}
