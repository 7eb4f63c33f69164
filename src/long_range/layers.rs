//! The long-range part of a slab or wire pair by pair, at a cost that does not depend on the heights.

use super::g_vectors::{ChunkColumn, VECTORS, append, phase};
use super::influence::Setting;
use super::sources::{ExponentGroup, SourceCoupling};
use crate::error::{Result, try_filled};
use crate::ewald::{GaussianSum, Space, ZeroWave};
use crate::lattice::dot;
use crate::runtime::cost::Cycles;
use crate::runtime::simd::vectorize;
use crate::special::vector;
use crate::structure::{Point, Summation, Sums, Tasks};
use fearless_simd::{SimdBase, SimdFloat, f64x8};
use std::f64::consts::TAU;
use std::ops::Range;

/// The G vectors of one exponent.
struct Layer<'a> {
    setting: &'a Setting<'a>,
    vectors: &'a [[ChunkColumn; 3]],
    group: ExponentGroup,
    factor: f64,
    /// The term G = 0 and its slope.
    zero_wave: [ZeroWave; 2],
    gaussians: GaussianSum,
    /// For each eight G vectors and each node, 2 A(y).
    amplitudes: Vec<[f64; 8]>,
}

/// Sums over the G vectors other than zero, at one offset r.
#[derive(Default)]
struct LayerSums {
    /// Σ K cos 2πq·r, Σ K, and minus the derivative of the first in x.
    value: f64,
    size: f64,
    slope: f64,
    /// Σ K q sin 2πq·r.
    sines: [f64; 2],
    /// The lower triangle of -Σ dK/dy q⊗q cos 2πq·r.
    strain: [Point; 3],
}

#[inline(never)]
pub(super) fn sum(
    setting: &Setting,
    summation: &Summation,
    cycles: Cycles,
    progress: Range<f64>,
) -> Result<Sums> {
    let grid = setting.enclosure.grid(setting.cell, [1; 3]);
    let rows = setting.enclosure.rows(setting.split.radius(Space::Reciprocal, setting.e_folds));
    let (mut vectors, mut count) = (Vec::new(), 0);
    for (indices, _) in rows.filter(|(indices, _)| *indices != [0, 0]) {
        append(&mut vectors, count, grid.vector(indices, 0))?;
        count += 1;
    }
    let layer = |group| Layer::new(setting, group, &vectors, count);
    let layers = setting.sources.groups().into_iter().map(layer).collect::<Result<Vec<_>>>()?;
    let nodes = layers.iter().map(|layer| layer.gaussians.rates.len()).fold(0, usize::max);
    let tasks = Tasks::new(setting.cell.atoms(), cycles);
    summation.run(
        tasks.job(progress),
        || try_filled([[0.0; 8]; 3], nodes),
        |decays, task, sums, check_cancel| {
            tasks.for_each(task, check_cancel, |a| {
                for b in 0..=a {
                    let offset = setting.cell.offset(a, b);
                    layers.iter().for_each(|layer| layer.add_pair([a, b], offset, decays, sums));
                }
                Ok(())
            })
        },
    )
}

impl<'a> Layer<'a> {
    fn new(
        setting: &'a Setting,
        group: ExponentGroup,
        vectors: &'a [[ChunkColumn; 3]],
        count: usize,
    ) -> Result<Self> {
        let (gaussians, zero_wave) = (setting.gaussians(group.nu), setting.zero_wave(group.nu));
        let nodes = 8 * gaussians.rates.len();
        let mut amplitudes = try_filled([0.0; 8], count.div_ceil(8) * nodes)?;
        let mut own = gaussians.rates.clone();
        let lanes = |[x, y, _]: &'a [ChunkColumn; 3]| x.as_flattened().iter().zip(y.as_flattened());
        for (place, (x, y)) in vectors.iter().flat_map(lanes).take(count).enumerate() {
            gaussians
                .amplitudes(setting.split.scale(Space::Reciprocal) * (x * x + y * y), &mut own);
            for (lanes, amplitude) in
                amplitudes[place / 8 * nodes..].iter_mut().zip(own.as_flattened())
            {
                lanes[place % 8] = 2.0 * amplitude;
            }
        }
        let (factor, zero_wave) = (setting.factor(group.nu), [zero_wave, zero_wave.slope()]);
        Ok(Self { setting, vectors, group, factor, zero_wave, gaussians, amplitudes })
    }

    fn add_pair(
        &self,
        [a, b]: [usize; 2],
        offset: Point,
        decays: &mut [[[f64; 8]; 3]],
        sums: &mut Sums,
    ) {
        let Setting { cell, sources, split, .. } = *self.setting;
        let coefficient = sources.coefficient(&self.group, a, b);
        if coefficient == 0.0 && matches!(sources.coupling, SourceCoupling::Kinds { .. }) {
            return;
        }
        let height = &offset[cell.periods()..];
        let x = split.modulus * dot(height, height);
        let (level, terms) = (self.zero_wave[0].at(x), self.terms(x, offset, decays));
        let weight = if a == b { 0.5 } else { 1.0 } * coefficient * self.factor;
        self.setting.add_terms(sums, weight, level, &[[0.0; 3]; 3]);
        self.setting.add_terms(sums, weight, terms.value, &terms.strain);
        sums.magnitude += weight.abs() * (level.abs() + terms.size);
        if !sums.has_gradient() {
            return;
        }
        let rising = -2.0 * split.modulus * (self.zero_wave[1].at(x) + terms.slope);
        let slope = |j: usize| {
            if j < cell.periods() { -TAU * terms.sines[j] } else { rising * offset[j] }
        };
        sums.add_pair_gradient(a, b, [0, 1, 2].map(|j| weight * slope(j)));
        if !sums.atom_virials.is_empty() {
            let entry = |i: usize, j: usize| match i < cell.periods() {
                true => {
                    2.0 * split.scale(Space::Reciprocal) * terms.strain[i][j]
                        - f64::from(i == j) * (level + terms.value)
                }
                false => offset[i] * slope(j),
            };
            sums.add_pair_virial(
                [a, b],
                [0, 1, 2].map(|i| [0, 1, 2].map(|j| weight * entry(i.max(j), i.min(j)))),
            );
        }
        for pair in &[[a, b], [b, a]][..if a == b { 1 } else { 2 }] {
            let value = self.factor * (level + terms.value);
            sources.add_potentials(&self.group, *pair, value, &mut sums.parameter_gradient);
        }
    }

    /// `decays` takes e^(-xs) times 1, s and 1/s.
    #[inline(never)]
    fn terms(&self, x: f64, offset: Point, decays: &mut [[[f64; 8]; 3]]) -> LayerSums {
        if self.amplitudes.is_empty() {
            return LayerSums::default();
        }
        let GaussianSum { rates, widths, .. } = &self.gaussians;
        let mut totals = [0.0; 8];
        vectorize!(simd => {
            for (decays, (rate, width)) in decays.iter_mut().zip(rates.iter().zip(widths)) {
                let rate = f64x8::load_array_ref(simd, rate);
                // The floor keeps the products below from being subnormal, and so slow.
                let decay = vector::exp((rate * -x).max(-300.0));
                let wide = decay * f64x8::load_array_ref(simd, width);
                *decays = [decay.to_array(), (decay * rate).to_array(), wide.to_array()];
            }
            let zero = f64x8::splat(simd, 0.0);
            let mut sums = [zero; 8];
            for (block, amplitudes) in self.amplitudes.chunks(8 * rates.len()).enumerate() {
                let mut k = [zero; 3];
                for (amplitudes, decays) in amplitudes.as_chunks::<8>().0.iter().zip(&*decays) {
                    for (node, amplitude) in amplitudes.iter().enumerate() {
                        let amplitude = f64x8::load_array_ref(simd, amplitude);
                        for part in 0..3 {
                            k[part] = amplitude.mul_add(decays[part][node], k[part]);
                        }
                    }
                }
                let (g_vectors, i) = (&self.vectors[block / VECTORS], block % VECTORS);
                let (cos, sin) = phase(simd, g_vectors, i, offset);
                let (qx, qy) = (f64x8::load_array_ref(simd, &g_vectors[0][i]), f64x8::load_array_ref(simd, &g_vectors[1][i]));
                let (odd, even) = (k[0] * sin, k[2] * cos);
                let terms = [k[0] * cos, k[0], k[1] * cos, odd * qx, odd * qy, even * qx * qx, even * qx * qy, even * qy * qy];
                for part in 0..8 {
                    sums[part] += terms[part];
                }
            }
            for part in 0..8 {
                totals[part] = sums[part].reduce_sum();
            }
        });
        let [value, size, slope, sines @ .., xx, xy, yy] = totals;
        LayerSums { value, size, slope, sines, strain: [[xx, 0.0, 0.0], [xy, yy, 0.0], [0.0; 3]] }
    }
}
