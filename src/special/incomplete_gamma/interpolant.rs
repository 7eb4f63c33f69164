//! G(a, t) for some dozens of points at a real order. From t = 3 on, e^t G / y is one polynomial in
//! y = 1 / (t + shift), whose coefficients are polynomials in a. Its error grows with t, but no
//! faster than e^-t falls.

use super::interpolant_table::{
    CENTRE, COEFFICIENTS, FLOOR, LOWEST_ORDER, SHIFT_PER_ORDER, TERMS, UNSHIFTED_ORDER,
};
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x4, f64x8};
use std::hint::black_box;

/// Every number stands in all lanes, so that instructions can take it straight from memory.
#[repr(align(32))]
pub(crate) struct Interpolant {
    shift: [f64; 4],
    /// x = slope·y - 1.
    slope: [f64; 4],
    /// Those of the powers of x.
    coefficients: [[f64; 4]; TERMS],
}

impl Interpolant {
    /// The least t.
    pub const FLOOR: f64 = FLOOR;
    /// The largest |order|.
    pub const HIGHEST_ORDER: f64 = -LOWEST_ORDER;

    #[inline(always)]
    pub fn new<S: Simd>(simd: S, order: f64) -> Self {
        debug_assert!(order.abs() <= Self::HIGHEST_ORDER);
        let interval = ((0.5 * (order - LOWEST_ORDER)) as u8).min(COEFFICIENTS.len() as u8 - 1);
        let past_middle = order - (LOWEST_ORDER + f64::from(2 * interval + 1));
        // The first and the last eight coefficients.
        let [mut low, mut high] = [f64x8::splat(simd, 0.0); 2];
        for row in COEFFICIENTS[usize::from(interval)].iter().rev() {
            low = low.mul_add(past_middle, f64x8::from_slice(simd, &row[..8]));
            high = high.mul_add(past_middle, f64x8::from_slice(simd, &row[TERMS - 8..]));
        }
        let mut coefficients = [[0.0; 4]; TERMS];
        for (n, lanes) in coefficients.iter_mut().enumerate() {
            *lanes = [if n < 8 { low[n] } else { high[n + 8 - TERMS] }; 4];
        }
        let shift = SHIFT_PER_ORDER * (UNSHIFTED_ORDER - order).max(0.0);
        Self { shift: [shift; 4], slope: [CENTRE * (FLOOR + shift); 4], coefficients }
    }

    /// e^t G.
    #[inline(always)]
    pub fn scaled<S: Simd>(&self, t: f64x4<S>) -> f64x4<S> {
        // Hidden from the compiler, which would give the coefficients the caller's registers.
        let (Self { shift, slope, coefficients }, simd) = (black_box(self), t.simd);
        let y = f64x4::splat(simd, 1.0) / (t + f64x4::load_array_ref(simd, shift));
        let x = y.mul_sub(f64x4::load_array_ref(simd, slope), 1.0);
        // Two chains in x² halve the latency.
        let mut chains = [x; 2];
        for (n, coefficient) in coefficients.iter().enumerate().rev() {
            let coefficient = f64x4::load_array_ref(simd, coefficient);
            chains = [
                if n + 2 < TERMS { chains[1].mul_add(x * x, coefficient) } else { coefficient },
                chains[0],
            ];
        }
        chains[1].mul_add(x, chains[0]) * y
    }
}
