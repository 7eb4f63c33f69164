//! t^a at the ends and the middles of the intervals of a table. Their mantissas repeat in every
//! octave, so one octave of powers serves all.

use crate::error::{Result, try_collect, try_filled};
use crate::runtime::simd::vectorize;
use crate::special::{DoubleDouble, binary_exponent, times_power_of_two};
use std::ops::RangeInclusive;

/// e^x for |x| ≤ ln(2)/2 is good to 1e-20 with this many terms, of which the first few need two
/// doubles.
const EXP_TERMS: u32 = 16;
const LARGE_EXP_TERMS: u32 = 5;

pub(super) struct GridPowers {
    /// For the t from 1 to 2.
    of_mantissas: Vec<f64>,
    /// For t = 2^`lowest_octave` and up.
    of_octaves: Vec<DoubleDouble>,
    lowest_octave: i64,
}

impl GridPowers {
    /// For `per_octave` intervals, a power of two, that reach up to an octave beyond `range`.
    pub fn new(order: f64, per_octave: u64, range: &RangeInclusive<f64>) -> Result<Self> {
        let (count, step) = (2 * per_octave as u32, 0.5 / per_octave as f64);
        let of_mantissas =
            try_collect((0..count).map(|i| (1.0 + f64::from(i) * step).powf(order)))?;
        let lowest_octave = binary_exponent(range.start().min(1.0)) - 1;
        let highest_octave = binary_exponent(range.end().max(*range.start()).max(1.0)) + 1;
        let one = DoubleDouble::from(1.0);
        let mut of_octaves = try_filled(one, (highest_octave - lowest_octave + 1) as usize)?;
        let (below, above) = of_octaves.split_at_mut(-lowest_octave as usize);
        vectorize!(_simd => {
            let up = power_of_two(order);
            let (down, mut power) = (one / up, one);
            for entry in below.iter_mut().rev() {
                power = power * down;
                *entry = power;
            }
            for octave in 1..above.len() {
                above[octave] = above[octave - 1] * up;
            }
        });
        Ok(Self { of_mantissas, of_octaves, lowest_octave })
    }

    /// The two factors of t^a. Only the first is rounded.
    #[inline(always)]
    pub fn factors(&self, t: f64) -> (f64, DoubleDouble) {
        let count = self.of_mantissas.len();
        let mantissa =
            (t.to_bits() >> (f64::MANTISSA_DIGITS - 1 - count.trailing_zeros())) as usize;
        let octave = (binary_exponent(t) - self.lowest_octave) as usize;
        (self.of_mantissas[mantissa & (count - 1)], self.of_octaves[octave])
    }
}

#[inline(always)]
fn power_of_two(exponent: f64) -> DoubleDouble {
    let whole = exponent.round_ties_even();
    let x = DoubleDouble::LN_2 * (exponent - whole);
    let mut tail = 1.0;
    for n in (LARGE_EXP_TERMS + 1..EXP_TERMS).rev() {
        tail = 1.0 + tail * (x.hi / f64::from(n));
    }
    let mut sum = DoubleDouble::from(tail);
    for n in (1..=LARGE_EXP_TERMS).rev() {
        sum = sum * (x / f64::from(n).into()) + 1.0.into();
    }
    sum.scaled(times_power_of_two(1.0, whole as i64))
}
