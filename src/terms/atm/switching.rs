//! The switching function that splits a side into a near and a far part. The far part is
//! l = I_x(5/2, m), the regularised incomplete beta function, at x = ((r - r₀) / (R - r₀))².
//!
//! The far field has r₀ = 0. Then l/r⁵ is a polynomial in r² within R, and the Fourier transform of
//! the far dipole tensor is small beyond G = 2(m + 2)/R. A truncated sum has r₀ close to R.

use crate::special::precision::Real;
use fearless_simd::{Simd, SimdFloat};

const HIGHEST_ORDER: usize = 16;
/// r₀/R and m of a truncated sum, whose energy then has two continuous derivatives.
const TRUNCATION_START: f64 = 0.75;
const TRUNCATION_ORDER: usize = 3;

#[derive(Clone, Copy, Debug)]
pub(super) struct Switching<T = f64> {
    pub radius: T,
    /// The near sides end here: at R, or where 1 - l is negligible.
    pub reach: T,
    start: T,
    inverse_width: T,
    order: usize,
    /// l = x^(5/2) Σ_(k<m) series_k (1 - x)^k, with series_k = (5/2)_k / k!.
    series: [T; HIGHEST_ORDER],
    /// 2 / (B(5/2, m) (R - r₀)).
    slope_factor: T,
}

impl Switching {
    pub fn of_far_field(radius: f64, order: usize) -> Self {
        Self::new(0.0, radius, order)
    }

    pub fn of_truncation(radius: f64) -> Self {
        Self::new(TRUNCATION_START * radius, radius, TRUNCATION_ORDER)
    }

    fn new(start: f64, radius: f64, order: usize) -> Self {
        let mut series = [1.0; HIGHEST_ORDER];
        (1..order).for_each(|k| series[k] = series[k - 1] * (k as f64 + 1.5) / k as f64);
        let inverse_width = 1.0 / (radius - start);
        let slope_factor = 2.0 * series[order - 1] * (order as f64 + 1.5) * inverse_width;
        Self { radius, reach: radius, start, inverse_width, order, series, slope_factor }
    }

    /// With its reach where 1 - l has fallen to `negligible`. Near R that is series_m (1 - x)^m, at most.
    pub fn trimmed(self, negligible: f64) -> Self {
        let order = self.order as f64;
        let next = self.series[self.order - 1] * (order + 1.5) / order;
        Self { reach: self.radius * (1.0 - (negligible / next).powf(1.0 / order)).sqrt(), ..self }
    }

    /// For lengths that are multiplied by `scale`.
    pub fn scaled<T: Real>(&self, scale: f64) -> Switching<T> {
        Switching {
            radius: T::of(self.radius * scale),
            reach: T::of(self.reach * scale),
            start: T::of(self.start * scale),
            inverse_width: T::of(self.inverse_width / scale),
            order: self.order,
            series: self.series.map(T::of),
            slope_factor: T::of(self.slope_factor / scale),
        }
    }

    /// l, for estimates.
    pub fn far(&self, r: f64) -> f64 {
        if r <= self.start || r >= self.radius {
            return f64::from(r >= self.radius);
        }
        let root = (r - self.start) * self.inverse_width;
        let horner = |sum: f64, coefficient: &f64| sum * (1.0 - root * root) + coefficient;
        root.powi(5) * self.series[..self.order].iter().rev().fold(0.0, horner)
    }
}

impl<T: Real> Switching<T> {
    /// l and dl/dr.
    #[inline(always)]
    pub fn far_and_slope<S: Simd, V: SimdFloat<S, Element = T>>(&self, r: V) -> [V; 2] {
        // The usual orders are unrolled.
        match self.order {
            4 => self.of_order(4, r),
            5 => self.of_order(5, r),
            6 => self.of_order(6, r),
            order => self.of_order(order, r),
        }
    }

    #[inline(always)]
    fn of_order<S: Simd, V: SimdFloat<S, Element = T>>(&self, order: usize, r: V) -> [V; 2] {
        let root = ((r - self.start) * self.inverse_width).max(T::of(0.0)).min(T::of(1.0));
        let x = root * root;
        let (rest, square) = ((-root).mul_add(root, T::of(1.0)), x * x);
        let mut sum = V::splat(r.token(), self.series[order - 1]);
        let mut slope = square * self.slope_factor;
        for &coefficient in self.series[..order - 1].iter().rev() {
            (sum, slope) = (sum.mul_add(rest, coefficient), slope * rest);
        }
        [square * root * sum, slope]
    }
}
