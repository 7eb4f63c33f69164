//! Cardinal B-splines: the weights with which a point is spread over the nodes of an axis.

use crate::special::vector::ROUNDER;
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x8};
use std::f64::consts::PI;

/// The most nodes of a point along an axis: two vectors.
pub(crate) const HIGHEST_ORDER: usize = 16;

/// The spline that spans `order` nodes, and is a polynomial of one degree less between two.
#[derive(Clone, Debug)]
pub(super) struct Spline {
    pub order: usize,
    /// For each power of the offset, its coefficient in the weight of each node.
    coefficients: [[[f64; 8]; 2]; HIGHEST_ORDER],
}

/// Of one point, for each axis and node.
#[derive(Default)]
#[repr(align(64))]
pub(super) struct SplineWeights {
    pub values: [[f64; HIGHEST_ORDER]; 3],
    pub slopes: [[f64; HIGHEST_ORDER]; 3],
}

impl Spline {
    /// By (n - 1) M_n(u) = u M_(n-1)(u) + (n - u) M_(n-1)(u - 1), on polynomials in the offset.
    /// Node j of n is at u = n - j - 1/2 + offset.
    pub fn new(order: usize) -> Self {
        assert!((1..=HIGHEST_ORDER).contains(&order));
        let mut table = [[0.0; HIGHEST_ORDER]; HIGHEST_ORDER];
        table[0][0] = 1.0;
        for n in 2..=order {
            for power in (0..n).rev() {
                for j in (0..n).rev() {
                    let at = |power: usize, j: usize| {
                        table.get(power).and_then(|row| row.get(j)).copied().unwrap_or(0.0)
                    };
                    let (lower, before) = (power.wrapping_sub(1), j.wrapping_sub(1));
                    let u = (n - j) as f64 - 0.5;
                    let sum = u * at(power, before)
                        + (n as f64 - u) * at(power, j)
                        + (at(lower, before) - at(lower, j));
                    table[power][j] = sum / (n - 1) as f64;
                }
            }
        }
        let halves =
            |row: [f64; HIGHEST_ORDER]| [0, 8].map(|i| std::array::from_fn(|j| row[i + j]));
        Self { order, coefficients: table.map(halves) }
    }

    /// The first node of a point at the `fractional` coordinate on an axis of `len` nodes, and its
    /// offset from -1/2 to 1/2.
    #[inline(always)]
    pub fn locate(&self, fractional: f64, len: usize) -> (u32, f64) {
        let round = |x: f64| (x + ROUNDER) - ROUNDER;
        let shifted = (fractional - round(fractional)) * len as f64 - 0.5 * (self.order - 1) as f64;
        let (mut first, len) = (round(shifted) as i32, len as i32);
        first += len & (first >> 31);
        if !(0..len).contains(&first) {
            first = first.rem_euclid(len);
        }
        (first as u32, shifted - round(shifted))
    }

    /// Sets the `weights` of the nodes along each axis, and with `SLOPES` their derivatives in the
    /// `offsets`.
    #[inline(always)]
    pub fn evaluate<S: Simd, const SLOPES: bool>(
        &self,
        simd: S,
        offsets: [f64; 3],
        weights: &mut SplineWeights,
    ) {
        for half in 0..self.order.div_ceil(8).min(2) {
            let zero = f64x8::splat(simd, 0.0);
            let (mut values, mut slopes) = ([zero; 3], [zero; 3]);
            for row in self.coefficients[..self.order].iter().rev() {
                let row = f64x8::load_array_ref(simd, &row[half]);
                for axis in 0..3 {
                    slopes[axis] = slopes[axis].mul_add(offsets[axis], values[axis]);
                    values[axis] = values[axis].mul_add(offsets[axis], row);
                }
            }
            for axis in 0..3 {
                values[axis].store_slice(&mut weights.values[axis][8 * half..][..8]);
                if SLOPES {
                    slopes[axis].store_slice(&mut weights.slopes[axis][8 * half..][..8]);
                }
            }
        }
    }

    /// The Fourier transform at a `frequency` in periods per node.
    pub fn transform(&self, frequency: f64) -> f64 {
        let angle = PI * frequency;
        if frequency == 0.0 { 1.0 } else { (angle.sin() / angle).powi(self.order as i32) }
    }
}
