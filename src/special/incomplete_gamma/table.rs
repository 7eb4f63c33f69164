//! G(a, w·t) as piecewise polynomials in t, on intervals that the leading bits of t select.

use super::intervals::Intervals;
use super::parts::VectorParts;
use super::scalar::power_term;
use super::taylor::{COEFFICIENTS, GROUP, IntervalGroup, Polynomials, TERMS};
use super::{Fraction, Rotated, scaled_upper_gamma};
use crate::error::{Result, try_filled};
use crate::runtime::simd::vectorize;
use crate::scalar::Scalar;
use crate::special::{Wide, binary_exponent};
use fearless_simd::{Simd, SimdBase, SimdCombine, SimdFloat, SimdSplit, f64x4, f64x8};
use std::hint::black_box;
use std::ops::RangeInclusive;

/// 2^this intervals an octave resolve t^-a to rounding up to |a| = `RESOLVED_ORDER`.
const LEAST_BITS: u32 = 4;
const RESOLVED_ORDER: f64 = 10.0;
/// This many resolve e^-t until it underflows.
const MOST_PER_OCTAVE: u64 = 1024;
/// An order with a larger imaginary part is far enough from the poles of Γ for `Rotated`.
const CLEAR_OF_POLES: f64 = 0.5;

/// A polynomial in t - (the middle of its interval).
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
struct Piece([f64; COEFFICIENTS]);

#[derive(Debug)]
pub(crate) struct GammaTable {
    intervals: Intervals,
    /// The pieces of the real and of the imaginary part.
    pieces: [Vec<Piece>; 2],
}

impl GammaTable {
    /// The intervals an octave for a sum, whose far terms need few digits: enough to resolve
    /// t^-order, and e^(-w·t) with intervals of width 2 at the cutoff.
    pub fn resolution_for_sums(order_modulus: f64, cutoff: f64) -> u64 {
        let for_power = LEAST_BITS as i64 + 1 + binary_exponent(order_modulus / RESOLVED_ORDER);
        1 << for_power.max(binary_exponent(cutoff) - 1).max(LEAST_BITS.into())
    }

    /// The fewest intervals an octave that keep each value within the relative error `accuracy`,
    /// or within what the last bit of t changes.
    pub fn resolution(order_modulus: f64, cutoff: f64, accuracy: f64) -> u64 {
        // Term n of a Taylor series is at most (t + |a|)_n / n! · (half width / t)ⁿ of its first.
        let growth = cutoff + order_modulus;
        let error = |count: u64| {
            let ratio = 1.0 / (2 * count + 1) as f64;
            let term = |n| (0..n).map(|j| (growth + j as f64) * ratio / (j + 1) as f64).product();
            let [economised, dropped]: [f64; 2] = [COEFFICIENTS, TERMS].map(term);
            (economised / (1 << (COEFFICIENTS - 2)) as f64 + dropped) * (growth * ratio).exp()
        };
        let mut count = 2;
        while count < MOST_PER_OCTAVE && error(count) > accuracy.max(growth * f64::EPSILON) {
            count *= 2;
        }
        count
    }

    /// For t in `range` and w = `rotation`, with one of the two resolutions above.
    pub fn new<T: Scalar>(
        order: T,
        rotation: T,
        range: &RangeInclusive<f64>,
        per_octave: u64,
    ) -> Result<Self> {
        let is_rotated = T::PARTS == 2 && order.im().abs() > CLEAR_OF_POLES;
        let (a, w) = (order.to_complex(), rotation.to_complex());
        let unit_power = if is_rotated { power_term(a, w) } else { Wide::ZERO };
        Self::from_groups::<T>(range, per_octave, &mut |group, polynomials| {
            let parts = |values: [T; GROUP]| [values.map(T::re), values.map(T::im)];
            let middles = group.middles;
            let [values, decays] = if is_rotated {
                Rotated::new(a, w, f64::INFINITY).seeds(&middles, unit_power)
            } else {
                let mut values = [middles, [0.0; GROUP]];
                if T::PARTS == 1 && middles[0] >= Fraction::FLOOR {
                    Fraction::exact(order.re()).evaluate(&mut values[0]);
                } else {
                    values = parts(middles.map(|t| scaled_upper_gamma(order, rotation * t)));
                }
                [values, parts(middles.map(|t| (-rotation * t).exp()))]
            };
            vectorize!(simd => {
                let half_widths = f64x8::load_array(simd, group.half_widths);
                let step = VectorParts::splat(simd, -rotation).scaled(half_widths);
                let mut sources = [VectorParts::load(simd, &decays); TERMS];
                for n in 1..TERMS {
                    sources[n] = sources[n - 1] * step.scaled(f64x8::splat(simd, 1.0 / n as f64));
                }
                let (series, mut part) = (group.solve(order, VectorParts::load(simd, &values), &sources), [half_widths; TERMS]);
                for (index, polynomials) in polynomials.iter_mut().enumerate().take(T::PARTS) {
                    for (part, term) in part.iter_mut().zip(&series) {
                        *part = if index == 0 { term.re } else { term.im };
                    }
                    group.economise(&part, polynomials);
                }
            })
        })
    }

    /// The table of the real and imaginary parts that `make` sets for each group, from the last down.
    pub(super) fn from_groups<T: Scalar>(
        range: &RangeInclusive<f64>,
        per_octave: u64,
        make: &mut dyn FnMut(&IntervalGroup, &mut [Polynomials; 2]),
    ) -> Result<Self> {
        let intervals = Intervals::new(per_octave, range);
        let count = intervals.count.next_multiple_of(GROUP);
        let part = |count| try_filled(Piece([0.0; COEFFICIENTS]), count);
        let mut pieces = [part(count)?, part((T::PARTS - 1) * count)?];
        let mut polynomials = [Polynomials::default(); 2];
        for first in (0..count).step_by(GROUP).rev() {
            make(&IntervalGroup::new(intervals, first), &mut polynomials);
            for (part, pieces) in pieces.iter_mut().enumerate().take(T::PARTS) {
                for (i, piece) in pieces[first..][..GROUP].iter_mut().enumerate() {
                    for (coefficient, row) in piece.0.iter_mut().zip(&polynomials[part]) {
                        *coefficient = row[i];
                    }
                }
            }
        }
        Ok(Self { intervals, pieces })
    }

    /// Replaces whole vectors of four t by the real (`part` 0) or the imaginary part of G.
    pub fn evaluate(&self, part: usize, points: &mut [f64]) {
        vectorize!(simd => self.evaluate_inline(simd, part, points.as_chunks_mut().0))
    }

    /// The same inside a caller's vectorised code.
    #[inline(always)]
    pub fn evaluate_inline<S: Simd>(&self, simd: S, part: usize, points: &mut [[f64; 4]]) {
        let (pieces, intervals) = (&self.pieces[part][..], self.intervals);
        for t in points {
            *t = at(simd, pieces, intervals, t).to_array();
        }
    }

    /// The same for one vector.
    #[inline(always)]
    pub fn at<S: Simd>(&self, part: usize, t: f64x4<S>) -> f64x4<S> {
        at(t.simd, &self.pieces[part], self.intervals, t.as_array())
    }
}

/// Each piece is summed along its own vector in u⁴, so that one transposition replaces gathers.
#[inline(always)]
fn at<S: Simd>(simd: S, pieces: &[Piece], intervals: Intervals, t: &[f64; 4]) -> f64x4<S> {
    let u = intervals.past_middles(f64x4::load_array_ref(simd, t));
    let square = u * u;
    let (fourth, mut rows) = ((square * square).to_array(), [u; 4]);
    // Hidden from the compiler, which would take the lanes from registers: on Intel's cores all
    // those shuffles share one port.
    let (t, fourth) = (black_box(t), black_box(&fourth));
    for (lane, row) in rows.iter_mut().enumerate() {
        let piece = &pieces[intervals.index(t[lane])].0;
        let fourth = f64x4::splat(simd, fourth[lane]);
        *row = f64x4::from_slice(simd, &piece[8..])
            .mul_add(fourth, f64x4::from_slice(simd, &piece[4..8]))
            .mul_add(fourth, f64x4::from_slice(simd, &piece[..4]));
    }
    let (low, high) = u.split();
    let first_pair = pair_sums(rows[0], rows[1], low.combine(low)).split();
    let second_pair = pair_sums(rows[2], rows[3], high.combine(high)).split();
    first_pair.1.combine(second_pair.1).mul_add(square, first_pair.0.combine(second_pair.0))
}

/// (a₀ + u a₁, b₀ + u b₁, a₂ + u a₃, b₂ + u b₃).
#[inline(always)]
fn pair_sums<S: Simd>(a: f64x4<S>, b: f64x4<S>, u: f64x4<S>) -> f64x4<S> {
    let odd = f64x4::load_array(u.simd, [a[1], b[1], a[3], b[3]]);
    odd.mul_add(u, f64x4::load_array(u.simd, [a[0], b[0], a[2], b[2]]))
}
