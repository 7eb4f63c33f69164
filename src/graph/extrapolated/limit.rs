//! From the truncations T(n, k) to their limit.
//!
//! A cut between the terminals adds n^-p g(nk) to T, which dies out once the radius spans a few
//! wavelengths, but is no power of n before. At a fixed q = nk, though, T(λn, k) - T(n, k) is a
//! series of pure powers. So the small sizes at larger k predict the steps to the sizes beyond
//! reach at a small k, until the wavelength fits or the rest is negligible.

use super::extrapolation::{ErrorModel, ErrorSeries, ONSET, Prediction, STEEPEST, SizeSample};
use super::truncation::{Scheme, TruncatedSum};
use crate::error::Result;
use crate::graph::grid::{FractionalK, GraphLattice, norm};
use crate::graph::job::{BlockJob, Measured};
use crate::graph::runner::Runner;
use crate::special::Wide;

/// λ; the sequence of sizes holds such pairs.
const GROWTH: f64 = 1.5;
/// The most samples that are used, and the most steps that are predicted.
const MAX_SAMPLES: usize = 20;
const MAX_STEPS: usize = 48;
/// No error is estimated from fewer sizes.
pub(super) const LEAST_SAMPLES: usize = 5;
/// Steep powers set in later, and so do those of groups that are wide, as on a chain.
const ONSET_GROWTH: f64 = 0.12;
/// The standardised residual of a predicted step is at least this fraction of that at k = 0.
const LEAST_STEP_RESIDUAL: f64 = 0.1;
const FEW_SIZES: f64 = 8.0;
const MAX_REFITS: usize = 3;
/// Sizes whose error is this far above that of the latest would only add rounding.
const MAX_CONTRAST: f64 = 1e12;
/// The switching function's spectrum at q waves per radius is below exp(-(q / WAVES)²).
const WAVES: f64 = 3.0;
/// The fraction of the bound on rounding that changes from one size to the next.
const RANDOM_ROUNDING: f64 = 0.25;
/// The pure powers are a series in k, which serves up to this fraction of a reciprocal vector.
const LARGEST_WAVE: f64 = 0.6;

pub(super) struct Limit<'a> {
    job: &'a BlockJob<'a>,
    truncations: &'a [TruncatedSum<'a>],
    dual: GraphLattice,
    /// The shortest reciprocal vector; a size counts the cutoff radius in its inverse.
    spacing: f64,
    sizes: Vec<f64>,
    scheme: &'a Scheme,
    /// The unit of all values.
    pub scale: Wide,
    model: ErrorModel<'a>,
    /// The model whose amplitude is that of the changes seen.
    envelope: ErrorModel<'a>,
    pub at_rest: Measured,
    residual: f64,
    /// The factor on the error while the sizes are few, and so may agree by chance.
    safety_factor: f64,
}

/// The latest truncations, without those whose error of this `power` would only add rounding.
fn useful_truncations<'a>(all: &'a [TruncatedSum<'a>], power: f64) -> &'a [TruncatedSum<'a>] {
    let last = all[all.len() - 1].size as f64;
    let too_small = all.partition_point(|t| (last / t.size as f64).powf(power) > MAX_CONTRAST);
    &all[too_small.min(all.len() - LEAST_SAMPLES).max(all.len().saturating_sub(MAX_SAMPLES))..]
}

impl<'a> Limit<'a> {
    pub fn new(
        job: &'a BlockJob,
        scheme: &'a Scheme,
        series: &'a ErrorSeries,
        all: &'a [TruncatedSum<'a>],
    ) -> Self {
        let power = job.least_power.min(STEEPEST);
        let truncations = useful_truncations(all, power);
        let dual = job.cell.dual();
        let spacing = dual.shortest();
        let sizes: Vec<f64> =
            truncations.iter().map(|t| t.size as f64 * scheme.radius * spacing).collect();
        let scale = Wide::new(
            1.0,
            (truncations[truncations.len() - 1].at_rest.ln_size().max(-1e15)
                / std::f64::consts::LN_2) as i64,
        );
        let extent = (job.block.vertices as f64 / job.cell.dim.pow(2) as f64).min(STEEPEST);
        let onset = ONSET + ONSET_GROWTH * (power + extent);
        let model = ErrorModel { series, amplitude: 1.0, reference: sizes[sizes.len() - 1], onset };
        let at_rest = Measured::default();
        let mut limit = Self {
            job,
            truncations,
            dual,
            spacing,
            sizes,
            scheme,
            scale,
            model,
            envelope: model,
            at_rest,
            residual: 0.0,
            safety_factor: 1.0 + (FEW_SIZES / all.len() as f64).powi(4),
        };
        limit.extrapolate_at_rest();
        limit
    }

    /// Fits the amplitude of the model, which is 1 so far, and finds the limit at k = 0.
    fn extrapolate_at_rest(&mut self) {
        let values: Vec<f64> =
            self.truncations.iter().map(|t| (t.at_rest / self.scale).value()).collect();
        let points: Vec<(f64, f64)> =
            self.sizes.iter().copied().zip(values.iter().copied()).collect();
        let amplitudes =
            points.windows(2).rev().take(3).map(|pair| self.model.amplitude_of([pair[0], pair[1]]));
        self.model.amplitude = amplitudes.fold(0.0, f64::max);
        self.envelope = self.model;
        let samples: Vec<SizeSample> = (points.iter())
            .map(|&(size, value)| SizeSample {
                size,
                value,
                noise: self.noise(size, self.left_of(1.0, size)),
                drift: 0.0,
            })
            .collect();
        let mut prediction = self.model.limit(&samples);
        // Terms that cancel at the latest sizes make the amplitude look too small.
        for _ in 0..MAX_REFITS {
            if prediction.residual > 2.0 {
                self.model.amplitude *= prediction.residual;
                prediction = self.model.limit(&samples);
            }
        }
        self.at_rest = self.measured(&prediction, prediction.value);
        self.residual = prediction.residual;
    }

    fn measured(&self, prediction: &Prediction, at_rest: f64) -> Measured {
        self.job.measured(
            prediction.value,
            self.safety_factor * prediction.error() + self.job.rounding() * at_rest,
            at_rest,
        )
    }

    /// The fraction that the switching function leaves of a wave, whose length is in units of the
    /// spacing.
    fn left_of(&self, wave: f64, size: f64) -> f64 {
        (-(wave * size * (self.scheme.span.end - self.scheme.span.start) / WAVES).powi(2)).exp()
    }

    /// Rounding, and a `fraction` of the series that follows no power.
    fn noise(&self, size: f64, fraction: f64) -> f64 {
        let magnitude = (self.truncations[self.truncations.len() - 1].at_rest / self.scale).value();
        RANDOM_ROUNDING * self.job.rounding() * magnitude.abs()
            + fraction * self.envelope.envelope(size)
    }

    fn value(&self, index: usize, wave: FractionalK, runner: &Runner) -> Result<f64> {
        Ok((self.truncations[index].at(wave, runner)? / self.scale).value())
    }

    /// The errors of winding cycles and of the cutoff can cancel at k = 0, so the amplitude is
    /// measured at other k too.
    pub fn measure_amplitude(&mut self, runner: &Runner) -> Result<()> {
        let (last, unit) = (self.sizes.len() - 1, ErrorModel { amplitude: 1.0, ..self.model });
        let along = self.spacing / self.dual.lengths()[0] / self.sizes[last];
        for q in [0.7, 1.4, 2.5] {
            let point =
                |i: usize| Ok((self.sizes[i], self.value(i, [q * along, 0.0, 0.0], runner)?));
            let amplitude = unit.amplitude_of([point(last - 1)?, point(last)?]);
            self.model.amplitude = self.model.amplitude.max(amplitude);
            self.envelope.amplitude = self.envelope.amplitude.max(amplitude);
        }
        Ok(())
    }

    /// The limit at one k. Only the series of the cuts beside the terminals is `lasting` there.
    pub fn at(
        &self,
        wave: FractionalK,
        lasting: &ErrorSeries,
        runner: &Runner,
    ) -> Result<Measured> {
        let wave = self.dual.nearest(wave);
        let k = norm(&self.dual.cartesian(wave)) / self.spacing;
        if k == 0.0 {
            return Ok(self.at_rest);
        }
        let sample = |size: f64, value: f64, drift: f64| {
            // The waves of a shell also cancel over its directions.
            let shell = 2.0 * (1.0 + k * size).powf(-0.5 * (self.dual.dim + 1) as f64);
            let left = shell * self.left_of(k, size) + self.left_of((1.0 - k).max(0.5), size);
            SizeSample { size, value, noise: self.noise(size, left), drift }
        };
        let mut samples = Vec::new();
        for (index, &size) in self.sizes.iter().enumerate() {
            samples.push(sample(size, self.value(index, wave, runner)?, 0.0));
        }
        let conclude = |samples: &[SizeSample], least_residual: f64| {
            let mut prediction = ErrorModel { series: lasting, ..self.model }.limit(samples);
            prediction.raise_residual(least_residual);
            (self.measured(&prediction, self.at_rest.value), prediction.residual)
        };
        let (mut best, residual) = conclude(&samples, self.residual);
        let enough = |best: &Measured| (0.5 * self.job.aim() * best.size).max(self.at_rest.error);
        for _ in 0..MAX_STEPS {
            let SizeSample { size, value, .. } = samples[samples.len() - 1];
            if best.error <= enough(&best) {
                break;
            }
            let Some(step) = self.step_from(size, (wave, k), runner)? else { break };
            if step.deviation > 0.2 * best.error {
                break;
            }
            samples.push(sample(GROWTH * size, value + step.value, step.deviation));
            let (measured, _) = conclude(&samples, residual);
            if measured.error < best.error {
                best = measured;
            }
        }
        Ok(Measured { error: best.error.max(self.at_rest.error), ..best })
    }

    /// T(λn, k) - T(n, k) for n = `size`, if enough smaller sizes can show it.
    #[inline(never)]
    fn step_from(
        &self,
        size: f64,
        (wave, k): (FractionalK, f64),
        runner: &Runner,
    ) -> Result<Option<Prediction>> {
        let q = size * k;
        let model = ErrorModel { onset: self.model.onset.hypot(q), ..self.model };
        let mut samples = Vec::new();
        for (index, small) in self.truncations.iter().enumerate() {
            let is_grown = |large: &TruncatedSum| large.size as f64 == GROWTH * small.size as f64;
            let own = self.sizes[index];
            if let Some(grown) = self.truncations.iter().position(is_grown)
                && q <= LARGEST_WAVE * own
            {
                let wave = wave.map(|coordinate| coordinate * size / own);
                let value = self.value(grown, wave, runner)? - self.value(index, wave, runner)?;
                let noise = 2.0 * self.noise(own, self.left_of(1.0 - q / own, own));
                samples.push(SizeSample { size: own, value, noise, drift: 0.0 });
            }
        }
        Ok((samples.len() >= 2).then(|| {
            let mut prediction = model.value_at(&samples, size);
            prediction.raise_residual(LEAST_STEP_RESIDUAL * self.residual);
            prediction
        }))
    }
}
