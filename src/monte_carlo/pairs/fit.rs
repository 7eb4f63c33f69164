//! Smooth halves with the least spectrum beyond a wavenumber, with the cutoff as the unit of length.
//!
//! The waves get the exact transform of any polynomial, so it need not follow the Gaussian. One that
//! is fitted to leave little beyond the last wave needs a third of the waves, or 60% of the
//! neighbours. Least squares hold the digits of a loose tolerance only.

use super::kernel::{SplitPowerLaw, with_tangent};
use crate::lattice::{add_multiple, dot};
use crate::special::gauss::GaussRule;
use std::f64::consts::PI;

/// The spectra are known at so many wavenumbers from the first on, which differ by the step.
const WAVENUMBERS: usize = 120;
const FIRST: f64 = 4.5;
const STEP: f64 = 0.5;
/// The first of them are each the end of the waves of one fit.
const FITS: usize = 24;
/// A fit has this many free coefficients, or one for each so many radians of its last wave.
const FEWEST_POWERS: usize = 5;
const RADIANS_PER_POWER: f64 = 1.9;
/// The nodes in r, and the e-folds of the Gaussian split from which the spectra are reached.
const NODES: usize = 48;
const E_FOLDS: f64 = 6.0;

pub(super) struct Fit {
    /// That of its last wave.
    pub wavenumber: f64,
    /// In 2r² - 1, from the highest power.
    pub polynomial: Vec<f64>,
    /// The transform W of the smooth half from there on.
    spectrum: Vec<f64>,
}

fn wavenumber(index: usize) -> f64 {
    FIRST + STEP * index as f64
}

impl Fit {
    /// For r^-`nu`, with more and more waves.
    pub fn all(nu: f64) -> Vec<Self> {
        let rule = GaussRule::new(NODES);
        let tangent = SplitPowerLaw::of_polynomial(nu, E_FOLDS, with_tangent(0.5 * nu, &[]));
        let (shells, end) = (tangent.shells(&rule), wavenumber(FITS - 1));
        let mut plain = Vec::new();
        let mut powers = vec![Vec::new(); FEWEST_POWERS.max((end / RADIANS_PER_POWER) as usize)];
        for k in (0..WAVENUMBERS).map(wavenumber) {
            plain.push(
                tangent.weight
                    * (tangent.gaussian_transform(k) + SplitPowerLaw::transform(&shells, k)),
            );
            powers.iter_mut().for_each(|power| power.push(0.0));
            for (node, weight) in rule.nodes.iter().zip(&rule.weights) {
                let r = 0.5 * (node + 1.0);
                let z = 2.0 * r * r - 1.0;
                let mut term = 2.0 * PI * weight * r * (k * r).sin() / k * (z - 1.0).powi(2);
                for last in powers.iter_mut().filter_map(|power| power.last_mut()) {
                    (*last, term) = (*last + term, term * z);
                }
            }
        }
        (0..FITS).map(|first| Self::new(0.5 * nu, first, &plain, &powers)).collect()
    }

    /// Adds the multiples of the `powers` to the `plain` spectrum that leave the least of k² W from
    /// the wavenumber `first` on. The short waves weigh more, since they meet the Bragg peaks.
    #[inline(never)]
    fn new(order: f64, first: usize, plain: &[f64], powers: &[Vec<f64>]) -> Self {
        let count = FEWEST_POWERS.max((wavenumber(first) / RADIANS_PER_POWER) as usize);
        let weights: Vec<_> = (first..WAVENUMBERS).map(|index| wavenumber(index).powi(2)).collect();
        // Each vector is followed by its coefficients of the powers, through Gram and Schmidt.
        let weighed = |spectrum: &[f64], power: usize| -> Vec<f64> {
            let values =
                spectrum[first..].iter().zip(&weights).map(|(value, weight)| value * weight);
            values.chain((0..count).map(|other| f64::from(other == power))).collect()
        };
        let (rows, mut done) = (weights.len(), Vec::<Vec<f64>>::new());
        for (power, spectrum) in
            powers[..count].iter().map(|power| &power[..]).chain([plain]).enumerate()
        {
            let mut vector = weighed(spectrum, power);
            for axis in &done {
                let part = dot(&axis[..rows], &vector[..rows]) / dot(&axis[..rows], &axis[..rows]);
                add_multiple(&mut vector, -part, axis);
            }
            done.push(vector);
        }
        let (rest, coefficients) = done[count].split_at(rows);
        Self {
            wavenumber: wavenumber(first),
            polynomial: with_tangent(order, coefficients),
            spectrum: rest.iter().zip(&weights).map(|(value, weight)| value / weight).collect(),
        }
    }

    fn magnitudes(&self) -> impl Iterator<Item = (f64, f64)> {
        (0..)
            .map(|index| self.wavenumber + STEP * f64::from(index))
            .zip(self.spectrum.iter().map(|w| w.abs()))
    }

    /// ½ ∫ |W| d³k / (2π)³ from the last wave to `end`, and over one turn at least.
    pub fn left_out(&self, end: f64) -> f64 {
        let within =
            self.magnitudes().take_while(|&(k, _)| k <= end.max(self.wavenumber + 2.0 * PI));
        within.map(|(k, magnitude)| magnitude * k * k).sum::<f64>() * STEP / (4.0 * PI * PI)
    }

    /// The amplitude of W around the wavenumber `k`, or at the last wave. It falls like k⁻⁴.
    pub fn amplitude(&self, k: f64) -> f64 {
        let known = k.clamp(self.wavenumber + 0.5 * PI, wavenumber(WAVENUMBERS - 1) - 0.5 * PI);
        let around = self.magnitudes().filter(|&(other, _)| (other - known).abs() <= 0.5 * PI);
        around.fold(0.0, |largest, (_, magnitude)| magnitude.max(largest))
            * (known / k).min(1.0).powi(4)
    }
}
