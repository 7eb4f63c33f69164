//! A partial sum that knows how much has cancelled in it.

use crate::scalar::Scalar;
use crate::special::{Wide, times_power_of_two, vector};
use num_complex::Complex64;
use std::ops::Add;

/// A sum and the sum of the moduli of its terms, both in units of 2^exponent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sum {
    value: Complex64,
    magnitude: f64,
    exponent: i64,
}

impl Sum {
    pub const ZERO: Self = Self::new(Complex64::ZERO, 0.0);

    #[inline(always)]
    pub const fn new(value: Complex64, magnitude: f64) -> Self {
        Self { value, magnitude, exponent: 0 }
    }

    #[inline(always)]
    pub fn of<T: Scalar>(term: Wide<T>) -> Self {
        let (value, exponent) = term.parts();
        Self { value: value.to_complex(), magnitude: value.l1_norm(), exponent }
    }

    #[inline(always)]
    pub fn value(self) -> Wide<Complex64> {
        Wide::new(self.value, self.exponent)
    }

    #[inline(always)]
    pub fn magnitude(self) -> Wide {
        Wide::new(self.magnitude, self.exponent)
    }

    /// The value and the magnitude times `factor`, unless either needs an exponent of its own.
    #[inline(always)]
    pub fn times_plain<T: Scalar>(self, factor: Wide<T>) -> Option<(Complex64, f64)> {
        let (factor, octaves) = factor.parts();
        (T::PARTS == 1 && octaves == 0 && self.exponent == 0)
            .then(|| (self.value * factor.re(), self.magnitude * factor.l1_norm()))
    }

    #[inline(always)]
    pub fn times<T: Scalar>(self, factor: Wide<T>) -> Self {
        let Self { value, magnitude, exponent } = self.in_unit(self.magnitude().parts().1);
        let (factor, octaves) = factor.parts();
        Self {
            value: if T::PARTS == 1 { value * factor.re() } else { value * factor.to_complex() },
            magnitude: magnitude * factor.l1_norm(),
            exponent: exponent + octaves,
        }
    }

    /// The sum times a `phase` of modulus at most 1.
    #[inline(always)]
    pub fn with_phase(self, phase: Complex64) -> Self {
        Self { value: self.value * phase, ..self }
    }

    /// The sum times e^(2πi·`phase_over_2pi`).
    #[inline(always)]
    pub fn shifted_in_phase(self, phase_over_2pi: f64) -> Self {
        if phase_over_2pi == 0.0 { self } else { self.with_phase(vector::cis_2pi(phase_over_2pi)) }
    }

    #[inline(always)]
    fn in_unit(self, exponent: i64) -> Self {
        if exponent == self.exponent {
            return self;
        }
        let shift = |x: f64| times_power_of_two(x, self.exponent - exponent);
        let value = Complex64::new(shift(self.value.re), shift(self.value.im));
        Self { value, magnitude: shift(self.magnitude), exponent }
    }
}

impl Add for Sum {
    type Output = Self;
    #[inline(always)]
    fn add(mut self, mut other: Self) -> Self {
        if self.exponent != other.exponent {
            let exponent = (self.magnitude() + other.magnitude()).parts().1;
            (self, other) = (self.in_unit(exponent), other.in_unit(exponent));
        }
        Self {
            value: self.value + other.value,
            magnitude: self.magnitude + other.magnitude,
            ..self
        }
    }
}
