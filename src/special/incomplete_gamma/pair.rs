//! G(a, t) and G(a + 1, t) at a real order on vectors: a potential and its force.

use super::{Fraction, GammaTable, closed_form, gamma_and_slope};
use crate::error::Result;
use crate::runtime::cost::Cycles;
use crate::runtime::simd::vectorize;
use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask, f64x4, f64x8};
use std::ops::RangeInclusive;

/// No table starts below this t: further octaves would serve too few points.
const LOWEST_FLOOR: f64 = 1.0 / 1024.0;
/// Beyond this |order| the polynomials of a table come near overflow, or grow too many.
const HIGHEST_TABULATED_ORDER: f64 = 50.0;
/// From this t on, terms weigh so little in a sum that the last bits of the scalar form are lost.
const FAR: f64 = 6.0;
/// Estimated cycles of both tables, and of one value without them.
const TABLE_CYCLES: Cycles = 1e5;
const SCALAR_CYCLES: Cycles = 250.0;

#[derive(Debug)]
enum GammaForm {
    Closed,
    /// Of the order and of the next, from the given t on.
    Tables([GammaTable; 2], f64),
    OneByOne,
}

/// G(order, t) and minus its derivative in t, cut off to zero.
#[derive(Debug)]
pub(crate) struct GammaPair {
    order: f64,
    cutoff: f64,
    form: GammaForm,
}

impl GammaPair {
    /// With the relative error `accuracy`, or that of rounding. The values are zero beyond the end
    /// of `range`, and right but slow below its start. The orders 1/2, 1, ..., 8 need no set-up.
    pub fn new(order: f64, range: RangeInclusive<f64>, accuracy: f64) -> Result<Self> {
        let cutoff = *range.end();
        let form = if closed_form::exists(order) {
            GammaForm::Closed
        } else if order.abs() <= HIGHEST_TABULATED_ORDER {
            let floor = range.start().max(LOWEST_FLOOR).min(cutoff);
            let resolution = GammaTable::resolution(order.abs() + 1.0, cutoff, accuracy);
            let table = |order| GammaTable::new(order, 1.0, &(floor..=cutoff), resolution);
            GammaForm::Tables([table(order)?, table(order + 1.0)?], floor)
        } else {
            GammaForm::OneByOne
        };
        Ok(Self { order, cutoff, form })
    }

    /// For about `count` values to rounding, which may be too few to repay a table.
    pub fn for_values(count: f64, order: f64, range: RangeInclusive<f64>) -> Result<Self> {
        if closed_form::exists(order) || count * SCALAR_CYCLES > TABLE_CYCLES {
            return Self::new(order, range, f64::EPSILON);
        }
        Ok(Self { order, cutoff: *range.end(), form: GammaForm::OneByOne })
    }

    /// What [`Self::for_values`] and its values cost beyond those of a closed form.
    pub fn extra_cycles(count: f64, order: f64) -> Cycles {
        if closed_form::exists(order) { 0.0 } else { TABLE_CYCLES.min(count * SCALAR_CYCLES) }
    }

    /// G(order, t) and G(order + 1, t) for t > 0, on four or eight lanes. An infinite t masks a
    /// lane. Where this is inlined more than once, [`Self::evaluate`] compiles faster.
    #[inline(always)]
    pub fn at<S: Simd, V: SimdFloat<S, Element = f64>>(&self, t: V) -> (V, V) {
        const { assert!(V::LEN.is_multiple_of(4)) };
        let (simd, is_beyond) = (t.token(), t.simd_gt(self.cutoff));
        let (t, zero) = (t.min(self.cutoff), V::simd_from(simd, 0.0));
        let (mut value, mut slope) = (zero, zero);
        match &self.form {
            GammaForm::Closed => (value, slope) = closed_form::with_slope(self.order, t),
            GammaForm::Tables(tables, floor) if !t.simd_lt(*floor).any_true() => {
                for start in (0..V::LEN).step_by(4) {
                    let t = f64x4::from_slice(simd, &t.as_slice()[start..][..4]);
                    tables[0].at(0, t).store_slice(&mut value.as_mut_slice()[start..][..4]);
                    tables[1].at(0, t).store_slice(&mut slope.as_mut_slice()[start..][..4]);
                }
            }
            _ => {
                let (t, mut values, mut slopes) = (t.to_array(), zero.to_array(), zero.to_array());
                self.one_by_one(t.as_ref(), values.as_mut(), slopes.as_mut());
                (value, slope) = (V::load_array(simd, values), V::load_array(simd, slopes));
            }
        }
        (is_beyond.select(zero, value), is_beyond.select(zero, slope))
    }

    /// [`Self::at`] for slices of one length, which may be any.
    pub fn evaluate(&self, t: &[f64], values: &mut [f64], slopes: &mut [f64]) {
        if matches!(self.form, GammaForm::OneByOne) && self.order.abs() <= HIGHEST_TABULATED_ORDER {
            return self.by_fraction(t, values, slopes);
        }
        let (whole, rest) = t.as_chunks();
        let (values, last_values) = values[..t.len()].as_chunks_mut();
        let (slopes, last_slopes) = slopes[..t.len()].as_chunks_mut();
        self.evaluate_vectors(whole, values, slopes);
        if !rest.is_empty() {
            let [mut t, mut values, mut slopes] = [[[self.cutoff; 8]]; 3];
            t[0][..rest.len()].copy_from_slice(rest);
            self.evaluate_vectors(&t, &mut values, &mut slopes);
            last_values.copy_from_slice(&values[0][..rest.len()]);
            last_slopes.copy_from_slice(&slopes[0][..rest.len()]);
        }
    }

    #[inline(never)]
    fn evaluate_vectors(&self, t: &[[f64; 8]], values: &mut [[f64; 8]], slopes: &mut [[f64; 8]]) {
        vectorize!(simd => for ((t, values), slopes) in t.iter().zip(values).zip(slopes) {
            let (value, slope) = self.at(f64x8::load_array_ref(simd, t));
            (*values, *slopes) = (value.to_array(), slope.to_array());
        })
    }

    /// Without a table. The recurrence to the next order cancels at a small t if this one is negative.
    fn by_fraction(&self, t: &[f64], values: &mut [f64], slopes: &mut [f64]) {
        let (fraction, floor) = (Fraction::exact(self.order), Fraction::FLOOR.max(-self.order));
        for ((t, values), slopes) in
            t.chunks(16).zip(values.chunks_mut(16)).zip(slopes.chunks_mut(16))
        {
            let mut points = [self.cutoff.max(floor); 16];
            points.iter_mut().zip(t).for_each(|(point, t)| *point = t.clamp(floor, *point));
            fraction.evaluate(&mut points);
            for (lane, &t) in t.iter().enumerate() {
                (values[lane], slopes[lane]) = match t {
                    _ if t > self.cutoff => (0.0, 0.0),
                    _ if t < floor => gamma_and_slope(self.order, t),
                    _ => (points[lane], (self.order * points[lane] + (-t).exp()) / t),
                };
            }
        }
    }

    #[cold]
    fn one_by_one(&self, t: &[f64], values: &mut [f64], slopes: &mut [f64]) {
        if self.order.abs() <= HIGHEST_TABULATED_ORDER && t.iter().all(|&t| t >= FAR) {
            return self.by_fraction(t, values, slopes);
        }
        for ((&t, value), slope) in t.iter().zip(values).zip(slopes) {
            (*value, *slope) = gamma_and_slope(self.order, t);
        }
    }
}
