//! The terms of the two sums, as functions of a squared distance.

use super::{Space, Split};
use crate::scalar::Scalar;
use crate::special::incomplete_gamma::{kummer_series, taylor_series};
use crate::special::{Wide, scaled_upper_gamma, wide_reciprocal_gamma};

/// The factors of the sums at the direct order a, beyond the range of doubles.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EwaldWeights<T> {
    /// 1/Γ(a).
    pub reciprocal_gamma: Wide<T>,
    /// c^a / Γ(a).
    pub direct: Wide<T>,
    /// c^a / Γ(a) · (π/c)^(rank/2) / V.
    pub reciprocal: Wide<T>,
}

impl<T: Scalar> EwaldWeights<T> {
    #[inline]
    pub fn new(split: Split, nu: T, rank: usize, volume: f64) -> Self {
        let order = nu * 0.5;
        let reciprocal_gamma = wide_reciprocal_gamma(order);
        let mut direct = reciprocal_gamma * Wide::power(split.modulus.into(), 0, order);
        if T::PARTS == 2 {
            direct = direct * Wide::exp(order * T::from_parts(0.0, split.angle));
        }
        Self { reciprocal_gamma, direct, reciprocal: direct * split.wave_factor::<T>(rank, volume) }
    }
}

/// The function x → weight·G(order, rate·x) of a squared distance x.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EwaldKernel<T> {
    pub order: T,
    pub rate: T,
    pub weight: T,
}

impl<T: Scalar> EwaldKernel<T> {
    pub fn value(&self, x: f64) -> T {
        if self.weight == T::ZERO {
            return T::ZERO;
        }
        self.weight * scaled_upper_gamma(self.order, self.rate * x)
    }

    /// The Taylor coefficients of y → value(x·(1 + y)).
    pub fn series(&self, x: f64, coefficients: &mut [T]) {
        taylor_series(self.order, self.rate * x, self.weight, coefficients);
    }

    /// The whole power law less this kernel: weight·γ(a, t) / t^a, for Re a > 0 and |t| up to
    /// about |a| + 1.
    pub fn complement(&self, x: f64) -> T {
        self.weight * kummer_series(self.order, self.rate * x)
    }
}

/// The terms of |r|^-ν. They overflow for |ν| in the hundreds, unlike the [`EwaldWeights`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct EwaldKernels<T> {
    pub direct: EwaldKernel<T>,
    pub reciprocal: EwaldKernel<T>,
    /// The direct term at the distance zero, -c^a / Γ(a + 1).
    pub self_term: T,
}

impl<T: Scalar> EwaldKernels<T> {
    pub fn new(split: Split, nu: T, rank: usize, volume: f64) -> Self {
        let (order, weights) = (nu * 0.5, EwaldWeights::new(split, nu, rank, volume));
        let kernel = |space, order, weight: Wide<T>| EwaldKernel {
            order,
            rate: split.rotation::<T>(space) * split.scale(space),
            weight: weight.value(),
        };
        let self_term =
            if order == T::ZERO { -T::ONE } else { -(weights.direct / order.into()).value() };
        Self {
            direct: kernel(Space::Direct, order, weights.direct),
            reciprocal: kernel(Space::Reciprocal, -order + 0.5 * rank as f64, weights.reciprocal),
            self_term,
        }
    }
}
