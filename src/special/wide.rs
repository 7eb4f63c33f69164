//! Numbers with an exponent of their own, so that nothing overflows on the way to a value that
//! fits a double.

pub(super) mod accumulate;

use super::{DoubleDouble, binary_exponent, times_power_of_two};
use crate::runtime::simd::vectorize;
use crate::scalar::Scalar;

use std::f64::consts::{LN_2, LOG2_E, SQRT_2, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// Mantissas stay within 2^±250, so that products and squared moduli of them are normal.
const MANTISSA_EXPONENT: i64 = 250;
const MANTISSA_RANGE: f64 = f64::from_bits((1023 + MANTISSA_EXPONENT as u64) << 52);
/// ln 2 / 2π: the phase of 2^i in units of 2π.
const LN_2_OVER_2PI: DoubleDouble =
    DoubleDouble { hi: 0.1103178000763258, lo: -3.730860769706703e-18 };
/// A power of a number between 1/√2 and √2 is normal up to this exponent.
const LARGEST_DIRECT_POWER: f64 = 2000.0;
/// Exponents saturate here, far from the end of `i64` and beyond all that cancels again.
const LARGEST_EXPONENT: f64 = 1e15;

/// The number `mantissa·2^exponent`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wide<T = f64> {
    mantissa: T,
    exponent: i64,
}

#[inline(always)]
fn shifted<T: Scalar>(value: T, exponent: i64) -> T {
    T::from_parts(
        times_power_of_two(value.re(), exponent),
        times_power_of_two(value.im(), exponent),
    )
}

impl<T: Scalar> Wide<T> {
    pub const ZERO: Self = Self { mantissa: T::ZERO, exponent: 0 };
    pub const ONE: Self = Self { mantissa: T::ONE, exponent: 0 };

    #[inline(always)]
    pub fn new(mantissa: T, exponent: i64) -> Self {
        let size = mantissa.l1_norm();
        if size < MANTISSA_RANGE && (size > 1.0 / MANTISSA_RANGE || size == 0.0) {
            return Self { mantissa, exponent };
        }
        Self::normalised(mantissa, exponent)
    }

    #[cold]
    fn normalised(mantissa: T, exponent: i64) -> Self {
        let excess = binary_exponent(mantissa.l1_norm());
        Self { mantissa: shifted(mantissa, -excess), exponent: exponent + excess }
    }

    /// `e^x`.
    pub fn exp(x: T) -> Self {
        let octaves = (x.re() * LOG2_E).clamp(-LARGEST_EXPONENT, LARGEST_EXPONENT).round();
        let rest = vectorize!(_simd => DoubleDouble::from(x.re()) - DoubleDouble::LN_2 * octaves);
        Self::new(T::from_parts(rest.hi.clamp(-1.0, 1.0), x.im()).exp(), octaves as i64)
    }

    /// `(base·2^octaves)^power` for a positive base, to about an ulp however large the result.
    pub fn power(base: DoubleDouble, octaves: i64, power: T) -> Self {
        let own_octaves = binary_exponent(base.hi);
        let correction = base.lo / base.hi;
        let direct = (own_octaves.abs() + 1) as f64 * power.re().abs() < MANTISSA_EXPONENT as f64;
        if T::PARTS == 1 && octaves == 0 && direct {
            let value = base.hi.powf(power.re());
            return Self::from(T::real(value + value * (power.re() * correction)));
        }
        let mut near_one = times_power_of_two(base.hi, -own_octaves);
        let mut octaves = (octaves + own_octaves) as f64;
        if near_one > SQRT_2 {
            (near_one, octaves) = (0.5 * near_one, octaves + 1.0);
        }
        let (mut root, mut squarings) = (power.re(), 0);
        while root.abs() > LARGEST_DIRECT_POWER && squarings < f64::MANTISSA_DIGITS {
            (root, squarings) = (0.5 * root, squarings + 1);
        }
        let modulus = (0..squarings).fold(Wide::from(near_one.powf(root)), |root, _| root * root);
        let shift = DoubleDouble::lone_product(octaves, power.re());
        let whole = shift.hi.clamp(-LARGEST_EXPONENT, LARGEST_EXPONENT).round_ties_even();
        let mut rest = T::real(shift.fraction().exp2());
        rest += rest * power * correction;
        if T::PARTS == 2 {
            let phase_over_2pi = (LN_2_OVER_2PI * octaves * power.im()).fraction();
            rest *= T::from_parts(0.0, TAU * phase_over_2pi + power.im() * near_one.ln()).exp();
        }
        Self::new(rest * modulus.mantissa, modulus.exponent + whole as i64)
    }

    /// The nearest double, which may be zero or infinite.
    #[inline(always)]
    pub fn value(self) -> T {
        shifted(self.mantissa, self.exponent)
    }

    #[inline(always)]
    pub fn is_zero(self) -> bool {
        self.mantissa == T::ZERO
    }

    /// The mantissa and the exponent.
    #[inline(always)]
    pub fn parts(self) -> (T, i64) {
        (self.mantissa, self.exponent)
    }

    /// `ln(|re| + |im|)`.
    pub fn ln_size(self) -> f64 {
        self.mantissa.l1_norm().ln() + self.exponent as f64 * LN_2
    }
}

impl<T: Scalar> From<T> for Wide<T> {
    #[inline(always)]
    fn from(value: T) -> Self {
        Self::new(value, 0)
    }
}

impl<T: Scalar> Mul for Wide<T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl<T: Scalar> Mul<T> for Wide<T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: T) -> Self {
        self * Self::from(factor)
    }
}

impl<T: Scalar> Div for Wide<T> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.exponent - other.exponent)
    }
}

impl<T: Scalar> Neg for Wide<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { mantissa: -self.mantissa, exponent: self.exponent }
    }
}

impl<T: Scalar> Add for Wide<T> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        if self.exponent == other.exponent {
            return Self::new(self.mantissa + other.mantissa, self.exponent);
        }
        self.aligned_sum(other)
    }
}

impl<T: Scalar> Wide<T> {
    #[inline(never)]
    fn aligned_sum(self, other: Self) -> Self {
        let leads = other.is_zero() || (self.exponent > other.exponent && !self.is_zero());
        let (large, small) = if leads { (self, other) } else { (other, self) };
        let aligned = shifted(small.mantissa, small.exponent - large.exponent);
        Self::new(large.mantissa + aligned, large.exponent)
    }
}

impl<T: Scalar> Sub for Wide<T> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}
