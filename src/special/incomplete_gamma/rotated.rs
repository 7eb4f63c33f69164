//! G(a, w·t) on vectors of real t, for a complex order a and a rotation w of modulus 1.

use super::parts::VectorParts;
use super::scalar::{NEGLIGIBLE, convergents, fraction_floor};
use crate::runtime::simd::vectorize;
use crate::special::{DoubleDouble, Wide, vector};
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x8};
use num_complex::Complex64;
use std::f64::consts::TAU;

/// A term's error stays e^this below the term at the cutoff, which allows for the slowly falling
/// tail of the fraction.
const MARGIN: f64 = 4.0;
/// The recurrence is scaled back after so many steps, each of which grows by less than 1e8.
const STEPS_PER_SCALING: usize = 16;

type ComplexVector<S> = VectorParts<S, Complex64>;

#[derive(Debug)]
pub(crate) struct Rotated {
    order: Complex64,
    rotation: Complex64,
    /// The phase of e^(-w·t) over t, in units of 2π.
    frequency: DoubleDouble,
    /// A term at t needs the relative error e^(Re w·t - horizon).
    horizon: f64,
}

impl Rotated {
    /// For a sum that ends at t = `cutoff`, or with all digits at every t if that is infinite.
    pub fn new(order: Complex64, rotation: Complex64, cutoff: f64) -> Self {
        let frequency = DoubleDouble::from(-0.5 * rotation.im) / DoubleDouble::PI;
        Self { order, rotation, frequency, horizon: cutoff * rotation.re + MARGIN }
    }

    /// The least t of [`Self::evaluate`].
    pub fn floor(order: Complex64) -> f64 {
        fraction_floor(order)
    }

    /// Replaces whole vectors of t by the real part of G, from Legendre's continued fraction.
    pub fn evaluate(&self, points: &mut [f64], imaginary: &mut [f64]) {
        for (t, imaginary) in points.as_chunks_mut().0.iter_mut().zip(imaginary.as_chunks_mut().0) {
            let least = self.rotation * t.iter().fold(f64::INFINITY, |least, t| t.min(least));
            let tolerance = (least.re - self.horizon).exp().max(NEGLIGIBLE);
            let depth = convergents(self.order, least, tolerance).1;
            [*t, *imaginary] = vectorize!(simd => {
                let t = f64x8::load_array_ref(simd, t);
                (self.fraction(t, depth) * self.decay(t)).to_arrays()
            });
        }
    }

    /// e^(-w·t).
    #[inline(always)]
    fn decay<S: Simd>(&self, t: f64x8<S>) -> ComplexVector<S> {
        let phase_over_2pi = DoubleDouble::product(t, f64x8::splat(t.simd, self.frequency.hi));
        let rest = t.mul_add(self.frequency.lo, phase_over_2pi.lo);
        let (cos, sin) =
            vector::cos_sin_2pi(phase_over_2pi.hi - phase_over_2pi.hi.round_ties_even() + rest);
        ComplexVector::new(cos, sin).scaled(vector::exp(t * -self.rotation.re))
    }

    /// e^(w·t) G = u_1 / u_0, from u_(n-1) = (w·t + 2n - 1 - a) u_n - n (n - a) u_(n+1).
    #[inline(always)]
    fn fraction<S: Simd>(&self, t: f64x8<S>, depth: usize) -> ComplexVector<S> {
        let (simd, a, w) = (t.simd, self.order, self.rotation);
        let shifted = ComplexVector::new(t.mul_sub(w.re, a.re), t.mul_sub(w.im, a.im));
        let mut next = ComplexVector::splat(simd, Complex64::ONE);
        let mut current = ComplexVector::new(shifted.re + (2 * depth + 1) as f64, shifted.im);
        for step in (1..=depth).rev() {
            let n = step as f64;
            let behind = next * ComplexVector::splat(simd, (a - n) * n);
            let factor = ComplexVector::new(shifted.re + (2.0 * n - 1.0), shifted.im);
            (next, current) = (current, factor.mul_add(current, behind));
            if step % STEPS_PER_SCALING == 0 {
                let inverse = f64x8::splat(simd, 1.0) / (current.re.abs() + current.im.abs());
                (next, current) = (next.scaled(inverse), current.scaled(inverse));
            }
        }
        next.over(current)
    }

    /// The parts of G and of e^(-w·t) at ascending t within a factor of two: the seeds of a table.
    /// Below the floor of the fraction, the order must not be near a pole of Γ.
    /// `unit_power` is Γ(a) w^-a.
    pub(super) fn seeds(&self, t: &[f64; 8], unit_power: Wide<Complex64>) -> [[[f64; 8]; 2]; 2] {
        let (a, w, floor) = (self.order, self.rotation, Self::floor(self.order));
        let below = t.partition_point(|&t| t < floor);
        let mut values = [t.map(|t| t.max(floor)), [0.0; 8]];
        if below < t.len() {
            let [re, im] = &mut values;
            self.evaluate(re, im);
        }
        // The power t^-a is taken once, so that the other lanes need only a small phase.
        let (mut power, mut logs, mut terms) = (Complex64::ZERO, [0.0; 8], 0);
        if below > 0 {
            power = (unit_power * Wide::power(t[0].into(), 0, -a)).value();
            logs = t.map(|other| ((other - t[0]) / t[0]).ln_1p());
            let mut term = 1.0;
            while term > NEGLIGIBLE * NEGLIGIBLE {
                terms += 1;
                term *= t[below - 1].powi(2) / (a + f64::from(terms)).norm_sqr();
            }
        }
        let [series, decays] = vectorize!(simd => {
            let (t, logs) = (f64x8::load_array_ref(simd, t), f64x8::load_array(simd, logs));
            // Kummer's series e^(-w·t) / a · (1 + w·t / (a + 1) (1 + w·t / (a + 2) (1 + ...))).
            let (one, decay) = (ComplexVector::splat(simd, Complex64::ONE), self.decay(t));
            let mut sum = one;
            for n in (1..=terms).rev() {
                sum = ComplexVector::splat(simd, w / (a + f64::from(n))).scaled(t).mul_add(sum, one);
            }
            let (cos, sin) = vector::cos_sin_2pi(logs * (-a.im / TAU));
            let ratios = ComplexVector::new(cos, sin).scaled(vector::exp(logs * -a.re));
            let rest = sum * decay * ComplexVector::splat(simd, -a.inv());
            [ratios.mul_add(ComplexVector::splat(simd, power), rest).to_arrays(), decay.to_arrays()]
        });
        for (values, series) in values.iter_mut().zip(&series) {
            values[..below].copy_from_slice(&series[..below]);
        }
        [values, decays]
    }
}
