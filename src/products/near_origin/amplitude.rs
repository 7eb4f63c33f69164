//! How the singular part ŝ_ν(k)/V depends on the direction w of a ray k = s·w, and the regular part
//! of the term q = 0 of Crandall's formula that holds it.

use crate::ewald::EwaldKernel;
use crate::products::integrand::{SingularShape, Singularity};
use crate::products::splitting::real_power;
use crate::scalar::Scalar;
use crate::special::{exprel, gamma_pole_slope, reciprocal_gamma};
use crate::zone::pyramids::ZoneCell;
use std::f64::consts::PI;

#[derive(Clone, Copy, Debug)]
pub(super) struct Amplitude<T> {
    pub singularity: Singularity<T>,
    factor: T,
    /// For the logarithmic shape, the constant in X = logarithm - ln w².
    logarithm: T,
}

impl<T: Scalar> Amplitude<T> {
    /// `kernel` is a reciprocal kernel, whose term q = 0 holds the singularity.
    pub fn new(cell: &ZoneCell, singularity: Singularity<T>, kernel: &EwaldKernel<T>) -> Self {
        let Singularity { nu, power, shape } = singularity;
        // ŝ_ν(k) = π^(ν-d/2) Γ((d-ν)/2) / Γ(ν/2) · |k|^(ν-d); one factor π^(ν-d) joins |k|.
        let without_gamma = || {
            real_power(PI, power) * PI.powf(0.5 * cell.dim as f64)
                / (reciprocal_gamma(kernel.order) * cell.volume)
        };
        let (factor, logarithm) = match shape {
            SingularShape::Absent => (T::ZERO, T::ZERO),
            SingularShape::Power => (without_gamma() * reciprocal_gamma(nu * 0.5), T::ZERO),
            // d/dν 1/Γ(ν/2) = (-1)^m m!/2 at ν = -2m.
            SingularShape::Removable { m } => {
                (without_gamma() * (1..=m).fold(0.5, |slope, j| -slope * j as f64), T::ZERO)
            }
            SingularShape::Logarithmic { m, offset } => (
                (1..=m).fold(kernel.weight, |factor, j| -factor * kernel.rate / j as f64),
                gamma_pole_slope(m, offset * -0.5) - kernel.rate.ln(),
            ),
        };
        Self { singularity, factor, logarithm }
    }

    /// The part of Z_ν(0) that the logarithmic shape has taken from the series: infinite at ν = d.
    pub fn omitted_constant(&self) -> T {
        match self.singularity.shape {
            SingularShape::Logarithmic { m: 0, offset } => self.factor * 2.0 / offset,
            _ => T::ZERO,
        }
    }

    /// The coefficient of the shape on a ray, and what it adds to that of s^(2m).
    ///
    /// Near ν = d + 2m, with η = -offset/2 and t = rate·w²s², the two terms of g_(η-m)(t) that
    /// diverge are Γ(η-m) t^(m-η) - (-t)^m/(m! η) = (-t)^m/m! · (e^(η(X - 2τ)) - 1)/η.
    #[inline]
    pub fn on_ray(&self, w_squared: f64, ln_w_squared: f64) -> (T, T) {
        match self.singularity.shape {
            SingularShape::Absent => (T::ZERO, T::ZERO),
            SingularShape::Power | SingularShape::Removable { .. } => {
                (self.factor * (self.singularity.power * (0.5 * ln_w_squared)).exp(), T::ZERO)
            }
            SingularShape::Logarithmic { m, offset } => {
                let factor = self.factor * w_squared.powi(m as i32);
                let x = self.logarithm - ln_w_squared;
                let eta = offset * -0.5;
                let constant = if eta == T::ZERO { x } else { x * exprel(eta * x) };
                (factor * (eta * constant + 1.0) * -2.0, factor * constant)
            }
        }
    }
}

/// The coefficients of (k²/`radius`²)ⁿ in the `kernel` at k², from G(a, t) = Γ(a) t^-a -
/// Σ (-t)ⁿ / (n! (a + n)). The logarithmic shape has the term n = m already.
pub(super) fn regular_terms<T: Scalar>(
    kernel: EwaldKernel<T>,
    shape: SingularShape<T>,
    radius: f64,
) -> impl Iterator<Item = T> {
    let mut next = -kernel.weight;
    (0..).map(move |n: usize| {
        let term = next;
        next *= kernel.rate * (-radius * radius / (n + 1) as f64);
        match shape {
            SingularShape::Logarithmic { m, .. } if m == n => T::ZERO,
            _ => term / (kernel.order + n as f64),
        }
    })
}
