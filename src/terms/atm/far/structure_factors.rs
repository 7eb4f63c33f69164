//! The densities and the fields at the atoms from the phases e^(iG·r) themselves. The sums over the
//! G vectors are matrix products, which beat a mesh up to about a thousand atoms.

use super::expansion::Polar;
use super::g_vectors::{ChannelKernels, FarGVectors, ReadAt, ZERO, phase};
use super::inputs::Fourier;
use super::multipoles::{ChannelMatrix, DensityMultipole, channels_of};
use crate::error::{Result, try_collect, try_filled, try_resize};
use crate::lattice::add_multiple;
use crate::runtime::parts::for_each_part;
use crate::runtime::simd::vectorize;
use crate::special::precision::{CacheLine, LineVector, Real};
use crate::special::vector::cos_sin_2pi;
use crate::structure::{CLUSTER, Summation, Sums};
use fearless_simd::{Simd, SimdBase, SimdFloat};
use num_complex::Complex64;
use std::f64::consts::TAU;
use std::ops::Range;

/// A tile of G vectors has this many lines, which fill twelve of the 16 registers of AVX2.
const LINES: usize = 6;
/// The rows of this many atoms stay in the first cache.
const ATOMS_AT_ONCE: usize = 32;
/// The tiles are gathered into at most this many tasks, each with fields of its own.
const MOST_TASKS: usize = 6;

/// A number for each G vector of a tile.
type TileRow<T> = [CacheLine<T>; LINES];

/// The energy Σ moment_ac K_cG Re(z_G e^(iG·r_a)) over the atoms a, some channels c and a tile.
struct MomentCoupling<'a> {
    z: &'a dyn Fn(usize) -> Complex64,
    /// The moments of each atom follow those of the one before at this `stride`.
    moments: &'a [f64],
    stride: usize,
    /// They fall like R to the power of minus this, and z like the rest of R^-9.
    moment_power: i32,
    has_derivatives: bool,
}

/// The space for one tile after another. Its numbers are in units of the near radius R.
struct GTile<'a, T: Real> {
    fourier: &'a Fourier<'a>,
    /// Its G vectors.
    places: Range<usize>,
    /// For each atom, cos and sin of G·r, and dE/d(G·r).
    phases: Vec<[TileRow<T>; 2]>,
    in_phases: Vec<TileRow<T>>,
    /// K of each channel, and dE/dK.
    kernels: Vec<TileRow<T>>,
    in_kernels: Vec<TileRow<T>>,
    /// For some atoms, their moments and Re(z e^(iG·r)).
    moments: Vec<T>,
    real_parts: Vec<TileRow<T>>,
}

/// What the tiles of a task add up.
struct TileTotals {
    sums: Sums,
    /// For each atom, those of all channels and of all densities.
    fields: Vec<f64>,
    potentials: Vec<f64>,
}

fn tile_len<T: Real>() -> usize {
    LINES * CacheLine::<T>::LEN
}

fn entries<T: Real>(row: &TileRow<T>) -> impl Iterator<Item = f64> {
    row.iter().flat_map(|line| line.iter()).map(|&entry| entry.into())
}

/// Zeros follow the `values`.
fn row_of<T: Real>(values: &[f64]) -> TileRow<T> {
    let mut row = TileRow::<T>::default();
    for (line, values) in row.iter_mut().zip(values.chunks(CacheLine::<T>::LEN)) {
        line.iter_mut().zip(values).for_each(|(entry, &value)| *entry = T::of(value));
    }
    row
}

/// Σ_i `weights`[i·`stride`] `rows`[i].
#[inline(always)]
fn combination<T: Real, S: Simd>(
    simd: S,
    weights: &[T],
    stride: usize,
    rows: &[TileRow<T>],
) -> [LineVector<T, S>; LINES] {
    let mut sums = [LineVector::<T, S>::splat(simd, T::of(0.0)); LINES];
    for (i, row) in rows.iter().enumerate() {
        let weight = weights[i * stride];
        for (sum, line) in sums.iter_mut().zip(row) {
            *sum = line.load(simd).mul_add(weight, *sum);
        }
    }
    sums
}

impl<'a, T: Real> GTile<'a, T> {
    fn new(fourier: &'a Fourier<'a>) -> Result<Self> {
        Ok(Self {
            fourier,
            places: 0..0,
            phases: try_filled(Default::default(), fourier.positions.len())?,
            in_phases: try_filled(Default::default(), fourier.positions.len())?,
            kernels: Vec::new(),
            in_kernels: Vec::new(),
            moments: Vec::new(),
            real_parts: try_filled(Default::default(), ATOMS_AT_ONCE.min(fourier.positions.len()))?,
        })
    }

    fn octets(&self) -> Range<usize> {
        self.places.start / CLUSTER..self.places.end.div_ceil(CLUSTER)
    }

    /// Takes tile `number`.
    fn start(&mut self, number: usize) {
        let Fourier { vectors, positions, .. } = self.fourier;
        self.places =
            number * tile_len::<T>()..vectors.list.len().min((number + 1) * tile_len::<T>());
        self.in_phases.fill(Default::default());
        let (polar, turns) = (&vectors.polar[self.octets()], vectors.cutoff / TAU);
        vectorize!(simd => for (rows, r) in self.phases.iter_mut().zip(positions) {
            for (index, eight) in polar.iter().enumerate() {
                let [x, y, z] = &eight.direction;
                let along = x.load(simd).mul_add(r[0], y.load(simd).mul_add(r[1], z.load(simd) * r[2]));
                let (cos, sin) = cos_sin_2pi(along * eight.length.load(simd) * turns);
                let (line, offset) = (index * CLUSTER / CacheLine::<T>::LEN, index * CLUSTER % CacheLine::<T>::LEN);
                for (row, values) in rows.iter_mut().zip([cos.to_array(), sin.to_array()]) {
                    for (entry, value) in row[line][offset..][..CLUSTER].iter_mut().zip(values) {
                        *entry = T::of(value);
                    }
                }
            }
        });
    }

    /// Sets the `kernels` to these rows, or to one row of ones.
    fn set_kernels(&mut self, rows: Option<&[f64]>) -> Result<()> {
        let len = self.octets().len() * CLUSTER;
        try_resize(&mut self.kernels, rows.map_or(1, |rows| rows.len() / len), Default::default())?;
        self.kernels[0] = [CacheLine::splat(1.0); LINES];
        let rows = rows.unwrap_or_default().chunks(len);
        self.kernels.iter_mut().zip(rows).for_each(|(kernel, values)| *kernel = row_of(values));
        self.in_kernels.clear();
        try_resize(&mut self.in_kernels, self.kernels.len(), Default::default())
    }

    /// Adds the derivatives of a `coupling` in the moments to `fields`, whose rows are `stride` apart,
    /// and the others to this tile. Returns Σ moment K e^(-iG·r) at each G vector.
    fn couple(
        &mut self,
        coupling: &MomentCoupling,
        fields: &mut [f64],
        stride: usize,
    ) -> Result<Vec<Complex64>> {
        let (vectors, radius, count) =
            (&self.fourier.vectors, self.fourier.radius, self.kernels.len());
        let (moment_scale, z_scale) =
            (radius.powi(coupling.moment_power), radius.powi(9 - coupling.moment_power));
        let z = try_collect(
            self.places
                .clone()
                .map(|place| (coupling.z)(place) * (vectors.list[place].multiplicity * z_scale)),
        )?;
        let z = [
            row_of(&try_collect(z.iter().map(|z| z.re))?),
            row_of(&try_collect(z.iter().map(|z| z.im))?),
        ];
        try_resize(&mut self.moments, ATOMS_AT_ONCE * count, T::default())?;
        let mut sum = [TileRow::<T>::default(); 2];
        for first in (0..self.phases.len()).step_by(ATOMS_AT_ONCE) {
            let atoms = first..self.phases.len().min(first + ATOMS_AT_ONCE);
            self.add_fields(
                &z,
                atoms.clone(),
                z_scale.recip(),
                &mut fields[first * stride..],
                stride,
            );
            if coupling.has_derivatives {
                for (a, row) in atoms.clone().zip(self.moments.chunks_mut(count)) {
                    let given = &coupling.moments[a * coupling.stride..];
                    row.iter_mut()
                        .zip(given)
                        .for_each(|(moment, given)| *moment = T::of(given * moment_scale));
                }
                self.add_derivatives(&z, atoms, &mut sum);
            }
        }
        let parts = entries(&sum[0]).zip(entries(&sum[1])).take(self.places.len());
        try_collect(parts.map(|(re, im)| Complex64::new(re, im) / moment_scale))
    }

    fn add_fields(
        &mut self,
        [re, im]: &[TileRow<T>; 2],
        atoms: Range<usize>,
        unit: f64,
        fields: &mut [f64],
        stride: usize,
    ) {
        let rows =
            self.real_parts.iter_mut().zip(&self.phases[atoms]).zip(fields.chunks_mut(stride));
        let kernels = &self.kernels;
        vectorize!(simd => for ((real_part, [cos, sin]), fields) in rows {
            let mut parts = [re[0].load(simd); LINES];
            for i in 0..LINES {
                parts[i] = re[i].load(simd).mul_sub(cos[i].load(simd), im[i].load(simd) * sin[i].load(simd));
                real_part[i].store(parts[i]);
            }
            for (field, kernel) in fields.iter_mut().zip(kernels) {
                let mut sum = parts[0] * kernel[0].load(simd);
                for i in 1..LINES {
                    sum = parts[i].mul_add(kernel[i].load(simd), sum);
                }
                *field += sum.reduce_sum().into() * unit;
            }
        })
    }

    fn add_derivatives(
        &mut self,
        [re, im]: &[TileRow<T>; 2],
        atoms: Range<usize>,
        [sum_re, sum_im]: &mut [TileRow<T>; 2],
    ) {
        let (count, real_parts) = (self.kernels.len(), &self.real_parts[..atoms.len()]);
        vectorize!(simd => {
            for (channel, row) in self.in_kernels.iter_mut().enumerate() {
                for (line, term) in row.iter_mut().zip(combination(simd, &self.moments[channel..], count, real_parts)) {
                    line.store(line.load(simd) + term);
                }
            }
            for (a, moments) in atoms.zip(self.moments.chunks(count)) {
                let (amplitudes, [cos, sin]) = (combination(simd, moments, 1, &self.kernels), &self.phases[a]);
                for (i, in_phase) in self.in_phases[a].iter_mut().enumerate() {
                    let (cos, sin) = (cos[i].load(simd) * amplitudes[i], sin[i].load(simd) * amplitudes[i]);
                    in_phase.store(in_phase.load(simd) - re[i].load(simd).mul_add(sin, im[i].load(simd) * cos));
                    sum_re[i].store(sum_re[i].load(simd) + cos);
                    sum_im[i].store(sum_im[i].load(simd) - sin);
                }
            }
        })
    }

    /// Adds the gradient through the phases.
    fn add_gradient(&self, sums: &mut Sums) {
        let Fourier { vectors, radius, .. } = self.fourier;
        let components: [TileRow<T>; 3] = std::array::from_fn(|j| {
            let of_eight = |eight: &Polar<f64>| {
                std::array::from_fn::<_, CLUSTER, _>(|lane| {
                    eight.direction[j][lane] * eight.length[lane]
                })
            };
            row_of(
                vectors.polar[self.octets()]
                    .iter()
                    .map(of_eight)
                    .collect::<Vec<_>>()
                    .as_flattened(),
            )
        });
        let unit = vectors.cutoff / radius.powi(9);
        vectorize!(simd => for (gradient, in_phases) in sums.gradient.iter_mut().zip(&self.in_phases) {
            for (total, component) in gradient.iter_mut().zip(&components) {
                let mut sum = CacheLine::<T>::default().load(simd);
                for (in_phase, line) in in_phases.iter().zip(component) {
                    sum = in_phase.load(simd).mul_add(line.load(simd), sum);
                }
                *total += sum.reduce_sum().into() * unit;
            }
        })
    }

    /// The sums of the amplitudes of a `density` times cos and sin of G·r.
    fn structure_factor(&self, density: usize) -> [TileRow<T>; 2] {
        let mut sums = [TileRow::<T>::default(); 2];
        vectorize!(simd => for (a, phases) in self.phases.iter().enumerate() {
            let amplitude = T::of(self.fourier.amplitude(density, a));
            for (sum, line) in sums.as_flattened_mut().iter_mut().zip(phases.as_flattened()) {
                sum.store(line.load(simd).mul_add(amplitude, sum.load(simd)));
            }
        });
        sums
    }

    /// The coupling of the amplitudes of a `density`, whose fields are their `potentials`.
    fn couple_density(
        &mut self,
        density: usize,
        z: &dyn Fn(usize) -> Complex64,
        potentials: &mut [f64],
    ) -> Result<()> {
        let moments =
            &try_collect((0..self.phases.len()).map(|a| self.fourier.amplitude(density, a)))?;
        self.set_kernels(None)?;
        self.couple(
            &MomentCoupling { z, moments, stride: 1, moment_power: 0, has_derivatives: true },
            potentials,
            1,
        )
        .map(drop)
    }
}

/// ρ(G) of each product.
pub(super) fn densities<T: Real>(
    fourier: &Fourier,
    summation: &Summation,
) -> Result<Vec<Vec<Complex64>>> {
    let FarGVectors { grid, list, .. } = &fourier.vectors;
    let (count, len) = (fourier.plan.products.len(), tile_len::<T>());
    let mut all = try_filled(ZERO, list.len().next_multiple_of(len) * count)?;
    let tiles_per_task = list.len().div_ceil(len).div_ceil(MOST_TASKS);
    for_each_part(
        Some(summation.executor),
        all.chunks_mut(tiles_per_task * count * len).enumerate(),
        |(task, part)| {
            let mut tile = GTile::<T>::new(fourier)?;
            for (number, rows) in (task * tiles_per_task..).zip(part.chunks_mut(count * len)) {
                tile.start(number);
                for (density, row) in rows.chunks_mut(len).enumerate() {
                    let [cos, sin] = tile.structure_factor(density);
                    for (entry, (cos, sin)) in row.iter_mut().zip(entries(&cos).zip(entries(&sin)))
                    {
                        *entry = Complex64::new(cos, -sin);
                    }
                }
            }
            Ok(())
        },
    )?;
    let value = |density: usize, place: usize| {
        all[(place / len * count + density) * len + place % len] / grid.volume
    };
    (0..count)
        .map(|density| try_collect((0..list.len()).map(|place| value(density, place))))
        .collect()
}

/// Adds the energy of the `multipoles` and replaces their moments by their fields. With that come
/// the derivatives but for those through the moments, also those that the `adjoints` stand for.
pub(super) fn add_fields<T: Real>(
    fourier: &Fourier,
    summation: &Summation,
    multipoles: &[DensityMultipole],
    adjoints: &[Vec<Complex64>],
    channels: &mut ChannelMatrix,
    progress: Range<f64>,
) -> Result<Sums> {
    let (vectors, atoms, columns) =
        (&fourier.vectors, fourier.positions.len(), channels_of(multipoles));
    let tiles = vectors.list.len().div_ceil(tile_len::<T>());
    let (tasks, zeros) = (tiles.min(MOST_TASKS), summation.zeros()?);
    let is_alike =
        |p: &DensityMultipole, q: &DensityMultipole| p.density == q.density && phase(p) == phase(q);
    let scratch = || {
        let kernels = |run| Ok((run, ChannelKernels::new(vectors, run, ReadAt::Atoms)?));
        Ok((
            GTile::<T>::new(fourier)?,
            multipoles.chunk_by(is_alike).map(kernels).collect::<Result<Vec<_>>>()?,
        ))
    };
    let results = summation.executor.map(tasks, progress, scratch, |(tile, runs), task| {
        let fields = try_filled(0.0, atoms * columns.len())?;
        let mut totals = TileTotals {
            sums: zeros.clone(),
            fields,
            potentials: try_filled(0.0, atoms * adjoints.len())?,
        };
        for number in task * tiles / tasks..(task + 1) * tiles / tasks {
            tile.start(number);
            totals.add_tile(tile, runs, channels, columns.clone(), adjoints)?;
        }
        Ok(totals)
    })?;
    let (mut sums, mut fields) = (zeros, try_filled(0.0, atoms * columns.len())?);
    for totals in results {
        sums.add(&totals.sums);
        add_multiple(&mut fields, 1.0, &totals.fields);
        for (density, potentials) in totals.potentials.chunks(atoms).enumerate() {
            (0..atoms).for_each(|a| fourier.add_potential(density, a, potentials[a], &mut sums));
        }
    }
    if !columns.is_empty() {
        channels.exchange(columns, &fields, &mut sums);
    }
    Ok(sums)
}

impl TileTotals {
    /// Each of the `runs` of multipoles has one density and one parity.
    #[inline(never)]
    fn add_tile<T: Real>(
        &mut self,
        tile: &mut GTile<T>,
        runs: &mut [(&[DensityMultipole], ChannelKernels)],
        channels: &ChannelMatrix,
        columns: Range<usize>,
        adjoints: &[Vec<Complex64>],
    ) -> Result<()> {
        let (Fourier { vectors, radius, .. }, places) = (tile.fourier, tile.places.clone());
        let (has_derivatives, len, mut rows) =
            (self.sums.has_gradient(), tile.octets().len() * CLUSTER, Vec::new());
        let mut adjoints =
            try_collect(adjoints.iter().map(|adjoint| adjoint[places.clone()].to_vec()))?;
        for (run, kernels) in runs {
            let (own, density, phase) = (channels_of(run), run[0].density, phase(&run[0]));
            try_resize(&mut rows, own.len() * len, 0.0)?;
            kernels.evaluate(tile.octets(), &mut rows);
            tile.set_kernels(Some(&rows))?;
            let z = &|place: usize| vectors.densities[density][place] * phase;
            let coupling = MomentCoupling {
                z,
                moments: &channels.entries[own.start..],
                stride: channels.width,
                moment_power: 6,
                has_derivatives,
            };
            let sums = tile.couple(
                &coupling,
                &mut self.fields[own.start - columns.start..],
                columns.len(),
            )?;
            if has_derivatives {
                adjoints[density]
                    .iter_mut()
                    .zip(sums)
                    .for_each(|(adjoint, sum)| *adjoint += sum * phase.conj());
                let unit = radius.powi(-9);
                for (row, slopes) in rows.chunks_mut(len).zip(&tile.in_kernels) {
                    for (part, line) in row.chunks_mut(CacheLine::<T>::LEN).zip(slopes) {
                        part.iter_mut()
                            .zip(line.iter())
                            .for_each(|(entry, &slope)| *entry = slope.into() * unit);
                    }
                }
                kernels.add_virial(tile.octets(), &rows, &mut self.sums);
            }
        }
        if has_derivatives {
            let potentials = self.potentials.chunks_mut(tile.phases.len());
            for (density, (adjoint, potentials)) in adjoints.iter().zip(potentials).enumerate() {
                tile.couple_density(
                    density,
                    &|place| adjoint[place - places.start] / vectors.grid.volume,
                    potentials,
                )?;
            }
            tile.add_gradient(&mut self.sums);
        }
        Ok(())
    }
}
