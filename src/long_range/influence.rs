//! The influence function W(q): Σ_q W(q) e^(2πi q·r) is the long-range part of the power law, summed
//! over the lattice.
//!
//! In the span of the lattice W is an incomplete gamma function. Off it, the term of each periodic G
//! vector is a sum of Gaussians in the height, which small FFTs transform along the open axes.

use super::enclosure::Enclosure;
use super::open_axes::{heights, spectrum_of};
use super::sources::Sources;
use crate::error::{Result, try_extend, try_resize};
use crate::ewald::{GaussianSum, Space, Split, ZeroWave};
use crate::lattice::{add_multiple, dot};
use crate::linalg::fft::RealFft;
use crate::special::incomplete_gamma::GammaPair;
use crate::structure::mesh::Grid;
use crate::structure::{Cell, Point, Sums};

/// W is zero from this many e-folds beyond the cutoff, so that a G vector that a strain takes there
/// moves the energy by less than rounding.
const FURTHER_E_FOLDS: f64 = 30.0;

pub(super) struct Influence {
    /// The periodic duals, and zeros.
    duals: [Point; 3],
    /// y over q².
    scale: f64,
    factor: f64,
    form: InfluenceForm,
}

enum InfluenceForm {
    InSpan { gamma: GammaPair, constant: f64 },
    Open(Heights),
}

struct Heights {
    periods: usize,
    /// That of the grid along the open axes, and 1 along the others.
    shape: [usize; 3],
    /// The half spectrum of the term G = 0.
    zero_wave: Vec<f64>,
    gaussians: GaussianSum,
    /// Along the last two axes, the half spectrum of one Gaussian after another.
    profiles: [Vec<f64>; 2],
}

/// What the G vectors of one exponent are made from.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub cell: &'a Cell,
    pub sources: &'a Sources<'a>,
    pub enclosure: &'a Enclosure,
    pub split: Split,
    pub e_folds: f64,
}

impl Setting<'_> {
    /// b of [`GaussianSum`].
    pub fn order(&self, nu: f64) -> f64 {
        0.5 * (nu - self.cell.periods() as f64)
    }

    /// The factor of K in W.
    pub fn factor(&self, nu: f64) -> f64 {
        let Self { cell, split, .. } = *self;
        self.sources.weight(nu, split) * split.wave_factor::<f64>(cell.periods(), cell.volume)
    }

    pub fn zero_wave(&self, nu: f64) -> ZeroWave {
        ZeroWave::new(nu, self.cell.periods(), self.sources.drops_pole)
    }

    pub fn gaussians(&self, nu: f64) -> GaussianSum {
        GaussianSum::new(self.order(nu), self.lowest(), self.e_folds)
    }

    /// The least y of a G vector.
    fn lowest(&self) -> f64 {
        self.split.scale(Space::Reciprocal) * self.enclosure.shortest_g_vector().powi(2)
    }

    /// -δ_ij W - q_i dW/dq_j, from W and -dW/dy.
    pub fn virial_weight(&self, [i, j]: [usize; 2], q: Point, [value, slope]: [f64; 2]) -> f64 {
        2.0 * self.split.scale(Space::Reciprocal) * slope * q[i] * q[j] - f64::from(i == j) * value
    }

    /// Adds `factor` times an `energy` of G vectors, and its virial. `strain` has the lower triangle of
    /// that energy with -dW/dy q⊗q in the place of W.
    pub fn add_terms(&self, sums: &mut Sums, factor: f64, energy: f64, strain: &[Point; 3]) {
        sums.add_energy(factor * energy);
        sums.add_volume_virial(factor * energy);
        let factor = 2.0 * factor * self.split.scale(Space::Reciprocal);
        for (i, row) in sums.virial.iter_mut().enumerate() {
            (0..3).for_each(|j| row[j] += factor * strain[i.max(j)][i.min(j)]);
        }
    }
}

impl Influence {
    /// For this many `g_vectors` of `grid`, which must resolve the Gaussians along the open axes.
    pub fn new(setting: &Setting, nu: f64, grid: &Grid, g_vectors: f64) -> Result<Self> {
        let periods = setting.cell.periods();
        let form = if setting.enclosure.is_flat() {
            let last = setting.e_folds + FURTHER_E_FOLDS;
            let range = (0.5 * setting.lowest()).min(last)..=last;
            let gamma = GammaPair::for_values(g_vectors, -setting.order(nu), range)?;
            InfluenceForm::InSpan { gamma, constant: setting.zero_wave(nu).at(0.0) }
        } else {
            InfluenceForm::Open(Heights::new(setting, nu, grid)?)
        };
        Ok(Self {
            duals: std::array::from_fn(|i| if i < periods { grid.duals[i] } else { [0.0; 3] }),
            scale: setting.split.scale(Space::Reciprocal),
            factor: setting.factor(nu),
            form,
        })
    }

    /// W and -dW/dy of the G vectors with the indices `l`, `m` and `first` on. `scratch` may be empty.
    pub fn row(
        &self,
        [l, m]: [i64; 2],
        first: usize,
        [values, slopes]: [&mut [f64]; 2],
        scratch: &mut Vec<f64>,
    ) -> Result<()> {
        let [a, b, c] = self.duals;
        let start = [0, 1, 2].map(|j| l as f64 * a[j] + m as f64 * b[j]);
        let y = |k: f64| {
            let q = [start[0] + k * c[0], start[1] + k * c[1], start[2] + k * c[2]];
            self.scale * dot(&q, &q)
        };
        let InfluenceForm::Open(heights) = &self.form else {
            try_resize(scratch, values.len(), 0.0)?;
            for (k, entry) in (first as i32..).zip(scratch.iter_mut()) {
                *entry = y(k.into());
            }
            self.in_span(scratch, [values, slopes]);
            return Ok(());
        };
        heights.row([l, m], first, y(0.0), [values, slopes], scratch);
        values.iter_mut().chain(slopes).for_each(|entry| *entry *= self.factor);
        Ok(())
    }

    /// As [`Self::row`] for any G vectors, from their `y`, if the enclosure is flat.
    pub fn in_span(&self, y: &mut [f64], [values, slopes]: [&mut [f64]; 2]) {
        let InfluenceForm::InSpan { gamma, constant } = &self.form else {
            unreachable!("the enclosure is flat")
        };
        y.iter_mut().for_each(|y| *y = if *y == 0.0 { f64::INFINITY } else { *y });
        gamma.evaluate(y, values, slopes);
        for ((value, slope), y) in values.iter_mut().zip(slopes).zip(y) {
            *value = self.factor * if y.is_finite() { *value } else { *constant };
            *slope *= self.factor;
        }
    }
}

impl Heights {
    #[inline(never)]
    fn new(setting: &Setting, nu: f64, grid: &Grid) -> Result<Self> {
        let periods = setting.cell.periods();
        let shape = std::array::from_fn(|j| if j < periods { 1 } else { grid.shape[j] });
        let [a, b, c] = [0, 1, 2].map(|j| heights(setting.enclosure, setting.split, j, shape[j]));
        let (axes, point) = ([a?, b?, c?], heights(setting.enclosure, setting.split, 0, 1)?);
        let (zero_wave, gaussians) = (setting.zero_wave(nu), setting.gaussians(nu));
        let all = [0, 1, 2].map(|j| axes[j].as_slice());
        let zero_wave = spectrum_of(&RealFft::new(&shape)?, all, shape, &|x| zero_wave.at(x))?;
        let mut profiles = [Vec::new(), Vec::new()];
        for (profile, j) in profiles.iter_mut().zip(1..3).filter(|_| periods > 0) {
            let (line, axes) = ([1, 1, shape[j]], [&point[..], &point, &axes[j]]);
            let fft = RealFft::new(&line)?;
            for rate in gaussians.rates.as_flattened() {
                try_extend(profile, spectrum_of(&fft, axes, line, &|x| (-rate * x).exp())?)?;
            }
        }
        Ok(Self { periods, shape, zero_wave, gaussians, profiles })
    }

    fn row(
        &self,
        [l, m]: [i64; 2],
        first: usize,
        y: f64,
        [values, slopes]: [&mut [f64]; 2],
        amplitudes: &mut Vec<f64>,
    ) {
        let [across, along] = [1, 2].map(|j| self.shape[j] / 2 + 1);
        let [l, m] = [(0, l), (1, m)]
            .map(|(j, n)| if j < self.periods { 0 } else { n.unsigned_abs() as usize });
        slopes.fill(0.0);
        if y == 0.0 {
            let start = (l * self.shape[1] + m) * along + first;
            return values.copy_from_slice(&self.zero_wave[start..][..values.len()]);
        }
        values.fill(0.0);
        let widths = self.gaussians.widths.as_flattened();
        amplitudes.resize(widths.len(), 0.0);
        self.gaussians.amplitudes(y, amplitudes.as_chunks_mut().0);
        for (node, (amplitude, width)) in amplitudes.iter().zip(widths).enumerate() {
            let amplitude = amplitude * self.profiles[0][node * across + m];
            if amplitude.abs() > f64::MIN_POSITIVE.sqrt() {
                let profile = &self.profiles[1][node * along + first..][..values.len()];
                add_multiple(values, amplitude, profile);
                add_multiple(slopes, amplitude * width, profile);
            }
        }
    }
}
