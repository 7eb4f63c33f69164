//! Unevaluated sums of two doubles, good to about 31 digits (Dekker 1971).
//!
//! Products belong inside `vectorize!`. Elsewhere each is a call on x86-64, and the first of these
//! asks the processor for its features, which takes a virtual machine some 50 µs.

use crate::runtime::simd::vectorize;
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x4, f64x8};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A double or a vector of doubles.
pub(crate) trait DoubleOrVector:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Neg<Output = Self>
    + Div<Output = Self>
{
    /// `value` in every lane.
    fn filled(self, value: f64) -> Self;

    /// `self·factor - subtrahend` with a single rounding.
    fn fused_mul_sub(self, factor: Self, subtrahend: Self) -> Self;
}

impl DoubleOrVector for f64 {
    #[inline(always)]
    fn filled(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn fused_mul_sub(self, factor: Self, subtrahend: Self) -> Self {
        self.mul_add(factor, -subtrahend)
    }
}

macro_rules! vector_lanes {
    ($($vector:ident),*) => {$(
        impl<S: Simd> DoubleOrVector for $vector<S> {
            #[inline(always)]
            fn filled(self, value: f64) -> Self {
                Self::splat(self.simd, value)
            }

            #[inline(always)]
            fn fused_mul_sub(self, factor: Self, subtrahend: Self) -> Self {
                self.mul_sub_precise(factor, subtrahend)
            }
        }
    )*};
}
vector_lanes!(f64x4, f64x8);

/// The number `hi + lo`, where `hi` is that number rounded. A sum is accurate relative to its
/// operands.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct DoubleDouble<V = f64> {
    pub hi: V,
    pub lo: V,
}

impl<V: DoubleOrVector> DoubleDouble<V> {
    /// `a + b`, exactly.
    #[inline(always)]
    pub fn sum(a: V, b: V) -> Self {
        let hi = a + b;
        let b_part = hi - a;
        Self { hi, lo: (a - (hi - b_part)) + (b - b_part) }
    }

    /// `a·b`, exactly.
    #[inline(always)]
    pub fn product(a: V, b: V) -> Self {
        let hi = a * b;
        Self { hi, lo: a.fused_mul_sub(b, hi) }
    }

    /// `self + term`, not normalised, so that a long sum waits for one addition a term.
    #[inline(always)]
    pub fn plus(self, term: V) -> Self {
        let sum = Self::sum(self.hi, term);
        Self { hi: sum.hi, lo: self.lo + sum.lo }
    }

    /// `self + other²`. Neither the operands nor the result need be normalised.
    #[inline(always)]
    pub fn plus_square(self, other: Self) -> Self {
        let square = Self::product(other.hi, other.hi);
        let sum = Self::sum(self.hi, square.hi);
        let cross = (other.hi + other.hi + other.lo) * other.lo;
        Self { hi: sum.hi, lo: (cross + square.lo) + (sum.lo + self.lo) }
    }

    #[inline(always)]
    fn normalised(large: V, small: V) -> Self {
        let hi = large + small;
        Self { hi, lo: small - (hi - large) }
    }
}

impl DoubleDouble {
    pub const PI: Self = Self { hi: std::f64::consts::PI, lo: 1.2246467991473532e-16 };
    pub const LN_2: Self = Self { hi: std::f64::consts::LN_2, lo: 2.3190468138462996e-17 };

    /// [`Self::product`] for callers outside `vectorize!`.
    pub fn lone_product(a: f64, b: f64) -> Self {
        vectorize!(_simd => Self::product(a, b))
    }

    /// `Σ a_i b_i`.
    #[inline(always)]
    pub fn dot(a: &[f64], b: &[f64]) -> Self {
        let (mut hi, mut lo) = (0.0, 0.0);
        for (&a, &b) in a.iter().zip(b) {
            let product = Self::product(a, b);
            let sum = Self::sum(hi, product.hi);
            (hi, lo) = (sum.hi, lo + (sum.lo + product.lo));
        }
        Self::sum(hi, lo)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let root = self.hi.sqrt();
        Self::sum(root, (self - Self::product(root, root)).hi / (2.0 * root))
    }

    /// The product with a power of two, or with minus one.
    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        Self { hi: self.hi * factor, lo: self.lo * factor }
    }

    /// This number in every lane of a vector `like` the given one.
    #[inline(always)]
    pub fn spread<V: DoubleOrVector>(self, like: V) -> DoubleDouble<V> {
        DoubleDouble { hi: like.filled(self.hi), lo: like.filled(self.lo) }
    }

    /// The power `twice_exponent / 2`, correctly rounded.
    #[inline(always)]
    pub fn half_power(self, twice_exponent: usize) -> f64 {
        let mut power = if twice_exponent % 2 == 1 { self.sqrt() } else { 1.0.into() };
        for _ in 0..twice_exponent / 2 {
            power = power * self;
        }
        power.hi
    }

    /// The distance from the nearest integer, with its sign.
    #[inline(always)]
    pub fn fraction(self) -> f64 {
        (self.hi - self.hi.round_ties_even()) + self.lo
    }
}

impl From<f64> for DoubleDouble {
    #[inline(always)]
    fn from(hi: f64) -> Self {
        Self { hi, lo: 0.0 }
    }
}

impl<V: DoubleOrVector> Neg for DoubleDouble<V> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { hi: -self.hi, lo: -self.lo }
    }
}

impl<V: DoubleOrVector> Add for DoubleDouble<V> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let sum = Self::sum(self.hi, other.hi);
        Self::normalised(sum.hi, sum.lo + (self.lo + other.lo))
    }
}

impl<V: DoubleOrVector> Sub for DoubleDouble<V> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<V: DoubleOrVector> Mul for DoubleDouble<V> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let product = Self::product(self.hi, other.hi);
        Self::normalised(product.hi, product.lo + (self.hi * other.lo + self.lo * other.hi))
    }
}

impl<V: DoubleOrVector> Mul<V> for DoubleDouble<V> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: V) -> Self {
        let product = Self::product(self.hi, factor);
        Self::normalised(product.hi, product.lo + self.lo * factor)
    }
}

impl<V: DoubleOrVector> Div for DoubleDouble<V> {
    type Output = Self;
    #[inline(always)]
    fn div(self, divisor: Self) -> Self {
        let quotient = self.hi / divisor.hi;
        Self::normalised(quotient, (self - divisor * quotient).hi / divisor.hi)
    }
}
