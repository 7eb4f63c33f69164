//! The pieces of a table, eight at a time, as Taylor series of the equation t G' = -a G - f(t).

use super::intervals::Intervals;
use super::parts::VectorParts;
use crate::scalar::Scalar;
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x8};

/// The coefficients of a piece.
pub(super) const COEFFICIENTS: usize = 12;
/// Taylor series of this length are economised to `COEFFICIENTS`.
pub(super) const TERMS: usize = 16;
pub(super) const GROUP: usize = 8;
/// The coefficients of Chebyshev's polynomials T_n / 2^(n-1).
const MONIC_CHEBYSHEV: [[f64; TERMS]; TERMS] = {
    let mut rows = [[0.0; TERMS]; TERMS];
    (rows[0][0], rows[1][1]) = (2.0, 1.0);
    let mut index = 2 * TERMS;
    while index < TERMS * TERMS {
        let (n, power) = (index / TERMS, index % TERMS);
        let shifted = if power > 0 { rows[n - 1][power - 1] } else { 0.0 };
        rows[n][power] = shifted - 0.25 * rows[n - 2][power];
        index += 1;
    }
    rows
};

/// 1/n, but for n = 0.
pub(super) const INVERSES: [f64; TERMS] = {
    let (mut inverses, mut n) = ([0.0; TERMS], 1);
    while n < TERMS {
        inverses[n] = 1.0 / n as f64;
        n += 1;
    }
    inverses
};

/// A series in (t - middle) / half_width for each interval of a group.
pub(super) type GroupSeries<S, T> = [VectorParts<S, T>; TERMS];
/// Polynomials in t - middle, from the constant term up.
pub(super) type Polynomials = [[f64; GROUP]; COEFFICIENTS];

/// Eight neighbouring intervals.
pub(super) struct IntervalGroup {
    pub middles: [f64; GROUP],
    pub half_widths: [f64; GROUP],
}

impl IntervalGroup {
    pub fn new(intervals: Intervals, first: usize) -> Self {
        let middles: [f64; GROUP] = std::array::from_fn(|i| intervals.middle(first + i));
        let half_widths = std::array::from_fn(|i| middles[i] - intervals.start(first + i));
        Self { middles, half_widths }
    }

    /// The series of G with these `values` at the middles, given that of f.
    #[inline(always)]
    pub fn solve<S: Simd, T: Scalar>(
        &self,
        order: T,
        values: VectorParts<S, T>,
        sources: &GroupSeries<S, T>,
    ) -> GroupSeries<S, T> {
        let simd = values.re.simd;
        let ratios =
            f64x8::load_array(simd, self.half_widths) / f64x8::load_array(simd, self.middles);
        let mut series = [values; TERMS];
        for n in 1..TERMS {
            let factor = VectorParts::splat(simd, order + (n - 1) as f64);
            series[n] = series[n - 1].mul_add(factor, sources[n - 1]).scaled(ratios * -INVERSES[n]);
        }
        series
    }

    /// Sets `polynomials` from the real or the imaginary part of a series.
    #[inline(always)]
    pub fn economise<S: Simd>(&self, series: &[f64x8<S>; TERMS], polynomials: &mut Polynomials) {
        let simd = series[0].simd;
        let mut highest =
            *series.last_chunk::<{ TERMS - COEFFICIENTS }>().expect("a longer series");
        for n in [0, 1] {
            let factor = -MONIC_CHEBYSHEV[COEFFICIENTS + n + 2][COEFFICIENTS + n];
            highest[n] = highest[n + 2].mul_add(factor, highest[n]);
        }
        let mut scale = f64x8::splat(simd, 1.0);
        let inverse = scale / f64x8::load_array(simd, self.half_widths);
        for (power, (coefficients, &term)) in polynomials.iter_mut().zip(series).enumerate() {
            let [low, high] = [power % 2, power % 2 + 2];
            let change = highest[high] * MONIC_CHEBYSHEV[COEFFICIENTS + high][power];
            let change = highest[low].mul_add(MONIC_CHEBYSHEV[COEFFICIENTS + low][power], change);
            *coefficients = ((term - change) * scale).to_array();
            scale *= inverse;
        }
    }
}
