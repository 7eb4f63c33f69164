//! The splitting parameter, and the ways to choose it.

use crate::runtime::simd::vectorize;
use crate::scalar::Scalar;
use crate::special::DoubleDouble;
use std::f64::consts::PI;
use std::ops::RangeInclusive;

/// The moduli on trial differ by this factor, 2^(1/4).
const TRIAL_RATIO: f64 = 1.189_207_115_002_721;

/// One of the two sums.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Space {
    Direct,
    Reciprocal,
}

impl Space {
    pub const BOTH: [Self; 2] = [Self::Direct, Self::Reciprocal];

    pub fn other(self) -> Self {
        Self::BOTH[1 - self as usize]
    }
}

/// The Gaussians of the two sums are e^(-c r²) and e^(-π² q² / c), with c = modulus·e^(i·angle).
/// Wave vectors have no factor 2π. Ewald's α is √c.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Split {
    pub modulus: f64,
    pub angle: f64,
}

impl Split {
    pub fn real(modulus: f64) -> Self {
        Self { modulus, angle: 0.0 }
    }

    /// The split at which the balls of both sums hold the same number of cells.
    #[inline]
    pub fn balanced(rank: usize, volume: f64) -> Self {
        let area = match rank {
            1 => volume * volume,
            2 => volume,
            _ => volume.powf(2.0 / rank as f64),
        };
        Self::real(PI / area)
    }

    /// The real split among `moduli` at which `cost` is lowest; the end of the range if it is empty.
    pub fn cheapest(moduli: RangeInclusive<f64>, cost: impl Fn(Self) -> f64) -> Self {
        let last = Self::real(*moduli.end());
        let priced = Self::trials(moduli).map(|split| (split, cost(split)));
        priced
            .reduce(|best, next| if next.1 < best.1 { next } else { best })
            .map_or(last, |best| best.0)
    }

    /// The real splits on trial, from the end of `moduli` down to the first at or below its start.
    pub fn trials(moduli: RangeInclusive<f64>) -> impl Iterator<Item = Self> {
        let (least, first) = moduli.into_inner();
        let next = move |&modulus: &f64| (modulus > least).then_some(modulus / TRIAL_RATIO);
        std::iter::successors(Some(first), next).map(Self::real)
    }

    /// The split rotated into the complex plane, no further than it takes to leave a cancellation
    /// of e^`ln_loss`. Terms of a complex `order` a exceed their sum by e^((arg a - arg t) Im a);
    /// the price is that they fall like e^(-|t| cos arg t).
    pub fn rotated<T: Scalar>(self, space: Space, order: T, ln_loss: f64) -> Self {
        let height = order.im().abs();
        if height == 0.0 {
            return Self::real(self.modulus);
        }
        let angle = (height.atan2(order.re()) - ln_loss / height).max(0.0).copysign(order.im());
        Self { angle: if space == Space::Direct { angle } else { -angle }, ..self }
    }

    /// |t| over the squared distance.
    #[inline(always)]
    pub fn scale(self, space: Space) -> f64 {
        if space == Space::Direct { self.modulus } else { PI * PI / self.modulus }
    }

    /// arg t.
    #[inline(always)]
    pub fn angle(self, space: Space) -> f64 {
        if space == Space::Direct { self.angle } else { -self.angle }
    }

    /// e^(i arg t).
    #[inline(always)]
    pub fn rotation<T: Scalar>(self, space: Space) -> T {
        if T::PARTS == 1 { T::ONE } else { T::from_parts(0.0, self.angle(space)).exp() }
    }

    /// The distance at which |t| is `e_folds`.
    #[inline]
    pub fn radius(self, space: Space, e_folds: f64) -> f64 {
        (e_folds / self.scale(space)).sqrt()
    }

    /// (π/c)^(rank/2) / V: the weight of the waves over that of the lattice points.
    #[inline]
    pub fn wave_factor<T: Scalar>(self, rank: usize, volume: f64) -> T {
        let power = vectorize!(_simd => (DoubleDouble::PI / self.modulus.into()).half_power(rank));
        let size = power / volume;
        if T::PARTS == 1 {
            return T::real(size);
        }
        T::from_parts(0.0, -0.5 * rank as f64 * self.angle).exp() * size
    }
}
