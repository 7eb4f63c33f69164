//! Single and double precision behind one trait, so that each vector kernel is written once. Sums
//! over the atoms' results are always in double.

use super::vector::{exp, ln, normal_exp};
use fearless_simd::{
    Select, Simd, SimdBase, SimdFloat, SimdFloatElement, SimdInt, SimdMask, SimdNarrow, SimdSplit,
    SimdWiden, f32x8, f32x16, f64x8, mask32x8, mask32x16, mask64x8,
};
use std::ops::{Add, AddAssign, Deref, DerefMut, Mul};

pub(crate) trait Real:
    SimdFloatElement
    + Copy
    + Default
    + PartialOrd
    + Send
    + Sync
    + Add<Output = Self>
    + AddAssign
    + Mul<Output = Self>
    + Into<f64>
{
    /// The widest that the processor has.
    type Vector<S: Simd>: SimdFloat<S, Element = Self>;
    /// A cache line in the registers, and in memory.
    type Line<S: Simd>: SimdFloat<S, Element = Self>;
    type Lanes: Copy + Default + Send + Sync + AsRef<[Self]> + AsMut<[Self]>;
    type Eight<S: Simd>: SimdFloat<S, Element = Self>;
    const IS_SINGLE: bool;
    /// A coordinate beyond every cutoff, whose square is finite.
    const FAR: Self;

    fn of(x: f64) -> Self;
    fn eight<S: Simd>(values: f64x8<S>) -> [Self; 8];
    /// Eight numbers with the sum of `values`.
    fn widened<S: Simd>(values: Self::Line<S>) -> f64x8<S>;
    fn line_power<S: Simd>(base: Self::Line<S>, exponent: f64) -> Self::Line<S>;
    /// The `values` in the lanes of `mask`, and zeros.
    fn kept<S: Simd>(
        mask: <Self::Line<S> as SimdBase<S>>::Mask,
        values: Self::Line<S>,
    ) -> Self::Line<S>;
    /// The lanes of both masks, in either form.
    fn both<S: Simd>(simd: S, a: Mask<Self, S>, b: mask32x8<S>) -> (Mask<Self, S>, mask32x8<S>);

    /// x^(-1/3) to 3.5%, from a third of its bits.
    fn rough_inverse_cube_root<S: Simd>(x: Self::Vector<S>) -> Self::Vector<S>;

    /// x^`power` e^`ln_factor` within e^±`limit`, and 0 for x = 0.
    fn bounded_power<S: Simd>(
        x: Self::Vector<S>,
        power: f64,
        ln_factor: f64,
        limit: f64,
    ) -> Self::Vector<S>;
}

pub(crate) type LineVector<T, S> = <T as Real>::Line<S>;
type Mask<T, S> = <<T as Real>::Eight<S> as SimdBase<S>>::Mask;

/// The numbers of one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct CacheLine<T: Real>(T::Lanes);

impl<T: Real> CacheLine<T> {
    pub const LEN: usize = 64 / size_of::<T>();

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        let mut line = Self::default();
        line.fill(T::of(value));
        line
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> LineVector<T, S> {
        LineVector::<T, S>::from_slice(simd, self)
    }

    #[inline(always)]
    pub fn store<S: Simd, V: SimdBase<S, Element = T>>(&mut self, values: V) {
        values.store_slice(self);
    }
}

impl<T: Real> Deref for CacheLine<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        self.0.as_ref()
    }
}

impl<T: Real> DerefMut for CacheLine<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        self.0.as_mut()
    }
}

impl Real for f64 {
    type Vector<S: Simd> = S::f64s;
    type Line<S: Simd> = f64x8<S>;
    type Lanes = [f64; 8];
    type Eight<S: Simd> = f64x8<S>;
    const IS_SINGLE: bool = false;
    const FAR: Self = 1e100;

    #[inline(always)]
    fn of(x: f64) -> Self {
        x
    }

    #[inline(always)]
    fn eight<S: Simd>(values: f64x8<S>) -> [f64; 8] {
        values.to_array()
    }

    #[inline(always)]
    fn widened<S: Simd>(values: f64x8<S>) -> f64x8<S> {
        values
    }

    #[inline(always)]
    fn line_power<S: Simd>(base: f64x8<S>, exponent: f64) -> f64x8<S> {
        exp(ln(base) * exponent)
    }

    #[inline(always)]
    fn kept<S: Simd>(mask: mask64x8<S>, values: f64x8<S>) -> f64x8<S> {
        f64x8::from_bits(values.to_bits() & mask.to_vector().cast_unsigned())
    }

    #[inline(always)]
    fn both<S: Simd>(simd: S, a: mask64x8<S>, b: mask32x8<S>) -> (mask64x8<S>, mask32x8<S>) {
        let bits = a.to_bitmask() & b.to_bitmask();
        (mask64x8::from_bitmask(simd, bits), mask32x8::from_bitmask(simd, bits))
    }

    #[inline(always)]
    fn rough_inverse_cube_root<S: Simd>(x: S::f64s) -> S::f64s {
        // The upper bits are divided as the integer part of a number between 2^52 and 2^53.
        const UNIT: f64 = (1u64 << 52) as f64;
        const START: f64 = (0x553E_F0FF_289D_D796u64 >> 12) as f64 + UNIT * (4.0 / 3.0);
        let upper = S::f64s::from_bits((x.to_bits() >> 12) + UNIT.to_bits());
        S::f64s::from_bits(upper.mul_add(-1.0 / 3.0, START).to_bits() << 12)
    }

    #[inline(always)]
    fn bounded_power<S: Simd>(x: S::f64s, power: f64, ln_factor: f64, limit: f64) -> S::f64s {
        let exponent = ln(x.max(f64::MIN_POSITIVE)).mul_add(power, ln_factor);
        x.simd_gt(0.0).select(normal_exp(exponent.max(-limit).min(limit)), x)
    }
}

impl Real for f32 {
    type Vector<S: Simd> = S::f32s;
    type Line<S: Simd> = f32x16<S>;
    type Lanes = [f32; 16];
    type Eight<S: Simd> = f32x8<S>;
    const IS_SINGLE: bool = true;
    const FAR: Self = 1e18;

    #[inline(always)]
    fn of(x: f64) -> Self {
        x as f32
    }

    #[inline(always)]
    fn eight<S: Simd>(values: f64x8<S>) -> [f32; 8] {
        let (low, high) = values.split();
        low.narrow(high).to_array()
    }

    #[inline(always)]
    fn widened<S: Simd>(values: f32x16<S>) -> f64x8<S> {
        let (low, high) = values.widen();
        low + high
    }

    #[inline(always)]
    fn line_power<S: Simd>(base: f32x16<S>, exponent: f64) -> f32x16<S> {
        let (low, high) = base.widen();
        f64::line_power(low, exponent).narrow(f64::line_power(high, exponent))
    }

    #[inline(always)]
    fn kept<S: Simd>(mask: mask32x16<S>, values: f32x16<S>) -> f32x16<S> {
        f32x16::from_bits(values.to_bits() & mask.to_vector().cast_unsigned())
    }

    #[inline(always)]
    fn both<S: Simd>(_: S, a: mask32x8<S>, b: mask32x8<S>) -> (mask32x8<S>, mask32x8<S>) {
        (a & b, a & b)
    }

    #[inline(always)]
    fn rough_inverse_cube_root<S: Simd>(x: S::f32s) -> S::f32s {
        const UNIT: f32 = (1u32 << 23) as f32;
        const START: f32 = (0x54A2_1D2Au32 >> 9) as f32 + UNIT * (4.0 / 3.0);
        let upper = S::f32s::from_bits((x.to_bits() >> 9) + UNIT.to_bits());
        S::f32s::from_bits(upper.mul_add(-1.0f32 / 3.0, START).to_bits() << 9)
    }

    fn bounded_power<S: Simd>(_: S::f32s, _: f64, _: f64, _: f64) -> S::f32s {
        unreachable!("no plan has single precision for another damping than that of D3")
    }
}
