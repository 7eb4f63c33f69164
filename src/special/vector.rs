//! Elementary functions on vectors of any width. The polynomials are Chebyshev interpolants
//! from tools/fit_polynomials.py.

use crate::runtime::simd::{optimise_once, vectorize};
use fearless_simd::{
    Simd, SimdBase, SimdCombine, SimdFloat, SimdFrom, SimdNarrow, SimdSplit, SimdWiden, f64x2,
    f64x8,
};
use num_complex::Complex64;
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, LOG2_E};

/// Adding 1.5·2^52 rounds to an integer and leaves that integer in the low bits.
pub(crate) const ROUNDER: f64 = 6_755_399_441_055_744.0;
const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: u64 = 1023;
/// ln 2 in two parts; the first has 32 bits, so that its multiples are exact.
const LN_2_HIGH: f64 = 0.6931471803691238;
const LN_2_LOW: f64 = 1.9082149292705877e-10;
/// e^x is zero below this x, ...
const EXP_UNDERFLOW: f64 = -746.0;
/// ... and infinite above this one.
const EXP_OVERFLOW: f64 = 710.0;
/// (e^r - 1 - r) / r² for |r| ≤ ln(2)/2.
const EXP_POLYNOMIAL: [f64; 11] = [
    0.5,
    0.1666666666666667,
    0.04166666666666667,
    0.008333333333326141,
    0.0013888888888883752,
    0.00019841269874800493,
    2.4801587325533363e-05,
    2.7557255425746435e-06,
    2.7557273661348637e-07,
    2.510520637395701e-08,
    2.0914679376583935e-09,
];
/// (2 artanh(s) / s - 2) / s² in s², for |s| ≤ 3 - 2√2.
const LN_POLYNOMIAL: [f64; 7] = [
    0.666666666666667,
    0.39999999999899505,
    0.28571428625975487,
    0.2222221113479508,
    0.18182889125261723,
    0.15331721600556042,
    0.14616449685043406,
];
/// sin(πr) / r in r², for |r| ≤ 1/2.
#[allow(clippy::approx_constant)]
const SIN_POLYNOMIAL: [f64; 9] = [
    3.141592653589793,
    -5.167712780049969,
    2.5501640398773007,
    -0.5992645293189447,
    0.0821458865731029,
    -0.007370430505916944,
    0.0004662998161898394,
    -2.1903497074626018e-05,
    7.697826768224191e-07,
];
/// (cos(πr) - 1) / r² in r², for |r| ≤ 1/2.
const COS_POLYNOMIAL: [f64; 8] = [
    -4.934802200544679,
    4.058712126416736,
    -1.3352627688518803,
    0.2353306302721577,
    -0.02580689002587539,
    0.001929562652479866,
    -0.00010458286368326585,
    4.166399462726949e-06,
];
/// √π (x + 4) e^(x²) erfc(x) in (x - 4) / (x + 4), for x from 0 to 28.
const ERFC_POLYNOMIAL: [f64; 22] = [
    1.942601729916057,
    -1.7308875554562968,
    1.3704767418836905,
    -0.9586384560881404,
    0.5864191710118094,
    -0.3084263558110715,
    0.13538271025532164,
    -0.04673970257886321,
    0.010833336409840653,
    -0.0004979867872512855,
    -0.0008065588204717855,
    0.00031339372983903494,
    -6.447067086466151e-06,
    -3.343500681820487e-05,
    8.32922516650429e-06,
    2.5371211441414954e-06,
    -1.5105347843833203e-06,
    -1.536268490715573e-07,
    2.2578475509856294e-07,
    1.8249889389430527e-08,
    -2.641659398118209e-08,
    -5.71994215818563e-09,
];

/// `Σ coefficients[n]·xⁿ`.
#[inline(always)]
pub(crate) fn polynomial<S: Simd, V: SimdFloat<S, Element = f64>, const N: usize>(
    coefficients: &[f64; N],
    x: V,
) -> V {
    // Two chains in x² halve the latency; the leading term comes last, for accuracy.
    let square = x * x;
    let mut chains = [
        V::simd_from(x.token(), coefficients[N - 2]),
        V::simd_from(x.token(), coefficients[N - 1]),
    ];
    for n in (1..N - 2).rev() {
        chains = [chains[1].mul_add(square, coefficients[n]), chains[0]];
    }
    chains[1].mul_add(x, chains[0]).mul_add(x, coefficients[0])
}

/// 2^n, given `n + ROUNDER`.
#[inline(always)]
fn power_of_two<S: Simd, V: SimdFloat<S, Element = f64>>(rounded: V) -> V {
    V::from_bits((rounded.to_bits() + EXPONENT_BIAS) << MANTISSA_BITS)
}

/// e^x = near_one·2^octaves, as `(near_one, octaves + ROUNDER)`.
#[inline(always)]
fn exp_parts<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> (V, V) {
    let rounded = x.mul_add(LOG2_E, ROUNDER);
    let octaves = rounded - ROUNDER;
    let r = octaves.mul_add(-LN_2_LOW, octaves.mul_add(-LN_2_HIGH, x));
    (polynomial(&EXP_POLYNOMIAL, r).mul_add(r * r, r) + 1.0, rounded)
}

/// [`exp`] for |x| < 708, where the result is a normal number.
#[inline(always)]
pub(crate) fn normal_exp<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> V {
    optimise_once!(x.token() => {
        let (near_one, rounded) = exp_parts(x);
        V::from_bits(near_one.to_bits() + (rounded.to_bits() << MANTISSA_BITS))
    })
}

/// `e^x` to an ulp, for any `x` but NaN.
#[inline(always)]
pub(crate) fn exp<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> V {
    optimise_once!(x.token() => {
        let (near_one, rounded) = exp_parts(x.max(EXP_UNDERFLOW).min(EXP_OVERFLOW));
        let octaves = rounded - ROUNDER;
        // Two factors, since 2^octaves itself need not be a normal number.
        let half = octaves.mul_add(0.5, ROUNDER);
        near_one * power_of_two(half) * power_of_two(octaves - (half - ROUNDER) + ROUNDER)
    })
}

/// `ln x` to an ulp, for positive normal `x`.
#[inline(always)]
pub(crate) fn ln<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> V {
    optimise_once!(x.token() => {
        // x = 2^octaves (1 + f) with 1/√2 ≤ 1 + f < √2, and ln(1 + f) = 2 artanh(f / (2 + f)).
        let biased = (x.to_bits() + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits())) >> MANTISSA_BITS;
        let octaves = V::from_bits(biased + ROUNDER.to_bits()) - (ROUNDER + EXPONENT_BIAS as f64);
        let f = V::from_bits(x.to_bits() + 1f64.to_bits() - (biased << MANTISSA_BITS)) - 1.0;
        let s = f / (f + 2.0);
        let half_square = f * f * 0.5;
        let tail = polynomial(&LN_POLYNOMIAL, s * s).mul_add(s * s, half_square);
        octaves.mul_add(LN_2_HIGH, f - (half_square - s.mul_add(tail, octaves * LN_2_LOW)))
    })
}

/// `x^exponent` for positive normal `x`. A small whole exponent takes a few products.
#[inline(always)]
pub(crate) fn power<S: Simd, V: SimdFloat<S, Element = f64>>(x: V, exponent: f64) -> V {
    let mut rest = exponent as u8;
    if f64::from(rest) != exponent {
        return exp(ln(x) * exponent);
    }
    let (mut value, mut square) = (V::simd_from(x.token(), 1.0), x);
    while rest > 0 {
        value = if rest % 2 == 1 { value * square } else { value };
        (square, rest) = (square * square, rest / 2);
    }
    value
}

/// `1/√x` to two ulp, for positive normal `x`, without the slow divider.
#[inline(always)]
pub(crate) fn inverse_root<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> V {
    optimise_once!(x.token() => {
        // Halving and negating the exponent is right to 3.5%. Two steps of Newton's and one of third
        // order follow.
        let (half, start) = (x * -0.5, V::simd_from(x.token(), f64::from_bits(0x5FE6_EB50_C7B5_37A9)));
        let mut y = V::from_bits(start.to_bits() - (x.to_bits() >> 1));
        y = y * (half * y).mul_add(y, 1.5);
        y = y * (half * y).mul_add(y, 1.5);
        let miss = (half * y).mul_add(y, 0.5);
        (y * miss).mul_add(miss.mul_add(1.5, 1.0), y)
    })
}

/// `√π e^(x²) erfc(x)` to a few ulp, for x from 0 to 28, where erfc underflows.
#[inline(always)]
pub(crate) fn scaled_erfc<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> V {
    optimise_once!(x.token() => {
        let inverse = V::simd_from(x.token(), 1.0) / (x + 4.0);
        polynomial(&ERFC_POLYNOMIAL, (x + x).mul_sub(inverse, 1.0)) * inverse
    })
}

/// `erfc(x)` and `e^(-x²)` for x ≥ 0. Beyond x = 10 they stay at 1e-44, so that no product is subnormal.
#[inline(always)]
pub(crate) fn erfc_and_gaussian<S: Simd>(x: f64x8<S>) -> [f64x8<S>; 2] {
    let x = x.min(10.0);
    let gaussian = normal_exp(-x * x);
    [scaled_erfc(x) * gaussian * (0.5 * FRAC_2_SQRT_PI), gaussian]
}

/// The cosine and the sine of 2πx, to 3e-16, and exact where 2x is an integer.
#[inline(always)]
pub(crate) fn cos_sin_2pi<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> (V, V) {
    optimise_once!(x.token() => {
        let doubled = x + x;
        let rounded = doubled + ROUNDER;
        let r = doubled - (rounded - ROUNDER);
        let sign = rounded.to_bits() << (u64::BITS - 1);
        let square = r * r;
        let cos = polynomial(&COS_POLYNOMIAL, square).mul_add(square, 1.0);
        let sin = polynomial(&SIN_POLYNOMIAL, square) * r;
        (V::from_bits(cos.to_bits() ^ sign), V::from_bits(sin.to_bits() ^ sign))
    })
}

const fn in_single(c: &[f64]) -> [f32; 6] {
    [c[0] as f32, c[1] as f32, c[2] as f32, c[3] as f32, c[4] as f32, c[5] as f32]
}

/// [`cos_sin_2pi`] to 2e-7, with the polynomials in single precision.
#[inline(always)]
pub(crate) fn rough_cos_sin_of_turns<S: Simd>(turns: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    optimise_once!(turns.simd => {
        let (low, high) = (turns - turns.round_ties_even()).split();
        let half_turns = low.narrow(high) * 2.0;
        let whole = half_turns.round_ties_even();
        let (r, sign) = (half_turns - whole, whole.abs().mul_add(-2.0, 1.0));
        let (square, fourth) = (r * r, (r * r) * (r * r));
        let (s, c) = const { (in_single(&SIN_POLYNOMIAL), in_single(&COS_POLYNOMIAL)) };
        let sin = square.mul_add(s[5], s[4]).mul_add(fourth, square.mul_add(s[3], s[2]));
        let cos = square.mul_add(c[5], c[4]).mul_add(fourth, square.mul_add(c[3], c[2]));
        let sin = (sin.mul_add(fourth, square.mul_add(s[1], s[0])) * (r * sign)).widen();
        let cos = cos.mul_add(fourth, square.mul_add(c[1], c[0])).mul_add(square * sign, sign).widen();
        (cos.0.combine(cos.1), sin.0.combine(sin.1))
    })
}

/// `e^(rate·x)` for eight numbers.
pub(crate) fn exponentials(rate: f64, x: &[f64; 8]) -> [f64; 8] {
    vectorize!(simd => exp(f64x8::load_array_ref(simd, x) * rate).to_array())
}

/// `e^(2πix)` for a single number.
pub(crate) fn cis_2pi(x: f64) -> Complex64 {
    let (cos, sin) = vectorize!(simd => {
        let (cos, sin) = cos_sin_2pi(f64x2::simd_from(simd, x));
        (cos[0], sin[0])
    });
    Complex64::new(cos, sin)
}
