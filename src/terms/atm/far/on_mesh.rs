//! The densities and the fields at the atoms through a mesh, as in smooth particle-mesh Ewald.

use super::g_vectors::{ChannelKernels, ReadAt, ZERO};
use super::inputs::Fourier;
use super::multipoles::{ChannelMatrix, DensityMultipole, channels_of};
use crate::error::{Result, try_collect, try_filled, try_resize};
use crate::lattice::add_multiple;
use crate::runtime::pool::thread_count;
use crate::structure::mesh::{MAX_CHANNELS, Mesh, MeshSites};
use crate::structure::{CLUSTER, Summation, Sums, part_of};
use num_complex::Complex64;
use std::ops::Range;

/// The results of this many batches for each thread wait for their turn in the sum.
const WAITING_TASKS: usize = 6;

pub(super) struct OnMesh {
    pub mesh: Mesh,
    pub sites: MeshSites,
}

/// A thread's mesh, for any number of channels.
struct MeshBuffers {
    mesh: Mesh,
    field: Vec<f64>,
    spectrum: Vec<Complex64>,
    kernels: Vec<f64>,
}

/// What the channels of one batch give.
struct Reading {
    sums: Sums,
    fields: Vec<f64>,
    adjoint: Vec<Complex64>,
}

/// Consecutive multipoles of one density, whose channels pass through the mesh together.
fn batches<'a>(mut rest: &'a [DensityMultipole<'a>]) -> Vec<&'a [DensityMultipole<'a>]> {
    let mut batches = Vec::new();
    while let Some(first) = rest.first() {
        let fits = |other: &DensityMultipole| {
            other.density == first.density
                && other.channels.end <= first.channels.start + MAX_CHANNELS
        };
        let batch;
        (batch, rest) = rest.split_at(rest.partition_point(fits));
        batches.push(batch);
    }
    batches
}

impl OnMesh {
    /// ρ(G) of each product.
    pub fn densities(
        &self,
        fourier: &Fourier,
        summation: &Summation,
    ) -> Result<Vec<Vec<Complex64>>> {
        let (Self { mesh, sites }, threads) = (self, Some(summation.executor));
        let (mut field, mut spectrum) = (mesh.new_field()?, mesh.new_spectrum()?);
        let of = |density: usize| {
            mesh.spread(sites, &|a| fourier.amplitude(density, a), &mut field, threads)?;
            mesh.forward(&field, &mut spectrum, threads)?;
            let list = fourier.vectors.list.iter();
            try_collect(list.map(|g| spectrum[g.index] * (g.sharpening / mesh.grid.volume)))
        };
        (0..fourier.plan.products.len()).map(of).collect()
    }

    /// As [`super::structure_factors::add_fields`].
    pub fn add_fields(
        &self,
        fourier: &Fourier,
        summation: &Summation,
        multipoles: &[DensityMultipole],
        mut adjoints: Vec<Vec<Complex64>>,
        channels: &mut ChannelMatrix,
        progress: Range<f64>,
    ) -> Result<Sums> {
        let (zeros, mut sums) = (summation.zeros()?, summation.zeros()?);
        let (batches, at_once) =
            (batches(multipoles), WAITING_TASKS * thread_count(summation.options.threads));
        for (number, list) in batches.chunks(at_once).enumerate() {
            let [start, end] =
                [0, list.len()].map(|done| (number * at_once + done) as f64 / batches.len() as f64);
            let scratch = || {
                Ok(MeshBuffers {
                    mesh: self.mesh.clone(),
                    field: Vec::new(),
                    spectrum: Vec::new(),
                    kernels: Vec::new(),
                })
            };
            let read = |space: &mut MeshBuffers, index: usize| {
                self.read(fourier, list[index], channels, space, zeros.clone())
            };
            let readings = summation.executor.map(
                list.len(),
                part_of(&progress, start..end),
                scratch,
                read,
            )?;
            for (batch, reading) in list.iter().zip(readings) {
                channels.exchange(channels_of(batch), &reading.fields, &mut sums);
                let terms = adjoints[batch[0].density].iter_mut().zip(reading.adjoint);
                terms.for_each(|(sum, term)| *sum += term);
                sums.add(&reading.sums);
            }
        }
        if sums.has_gradient() {
            self.add_third_atoms(fourier, summation, &adjoints, &mut sums)?;
        }
        Ok(sums)
    }

    #[inline(never)]
    fn read(
        &self,
        fourier: &Fourier,
        batch: &[DensityMultipole],
        channels: &ChannelMatrix,
        space: &mut MeshBuffers,
        mut sums: Sums,
    ) -> Result<Reading> {
        let (MeshBuffers { mesh, field, spectrum, kernels: rows }, sites, vectors) =
            (space, &self.sites, &fourier.vectors);
        let (columns, octets) = (channels_of(batch), 0..vectors.polar.len());
        let (count, len) = (columns.len(), octets.len() * CLUSTER);
        mesh.set_channels(count);
        try_resize(field, mesh.fft.real_len(), 0.0)?;
        try_resize(rows, count * len, 0.0)?;
        spectrum.clear();
        try_resize(spectrum, mesh.grid.shape[0] * mesh.fft.columns(), ZERO)?;
        let mut kernels = ChannelKernels::new(vectors, batch, ReadAt::Atoms)?;
        kernels.evaluate(octets.clone(), rows);
        let owners = || {
            batch.iter().flat_map(|multipole| multipole.channels.clone().map(move |_| multipole))
        };
        for (channel, (multipole, kernel)) in owners().zip(rows.chunks(len)).enumerate() {
            vectors.filter(multipole, kernel, &mut spectrum[channel..], count);
        }
        mesh.backward(spectrum, field, None)?;
        let moments =
            mesh.amplitudes(&sites.sorted, |a, channel| channels.of(a)[columns.start + channel])?;
        let (mut fields, mut adjoint) =
            (try_filled(0.0, sites.sorted.len() * count)?, vectors.zeros()?);
        let gathered = mesh.gather_channels(&sites.sorted, &moments, field, None)?;
        for (site, reading) in sites.sorted.iter().zip(gathered.chunks(count + 3)) {
            let a = site.point as usize;
            fields[a * count..][..count].copy_from_slice(&reading[..count]);
            if let Some(total) = sums.gradient.get_mut(a) {
                add_multiple(total, 1.0, &reading[count..]);
            }
        }
        if sums.has_gradient() {
            mesh.spread_channels(sites, &moments, field, 0..mesh.grid.shape[0], None)?;
            mesh.forward(field, spectrum, None)?;
            for (channel, (multipole, kernel)) in owners().zip(rows.chunks_mut(len)).enumerate() {
                vectors.pull_back(multipole, &spectrum[channel..], count, kernel, &mut adjoint);
            }
            kernels.add_virial(octets, rows, &mut sums);
        }
        Ok(Reading { sums, fields, adjoint })
    }

    /// Adds the derivatives through the densities.
    #[inline(never)]
    fn add_third_atoms(
        &self,
        fourier: &Fourier,
        summation: &Summation,
        adjoints: &[Vec<Complex64>],
        sums: &mut Sums,
    ) -> Result<()> {
        let (Self { mesh, sites }, threads) = (self, Some(summation.executor));
        let (mut field, mut spectrum) = (mesh.new_field()?, mesh.new_spectrum()?);
        for (density, adjoint) in adjoints.iter().enumerate() {
            if adjoint.iter().all(|&entry| entry == ZERO) {
                continue;
            }
            spectrum.fill(ZERO);
            for (g, adjoint) in fourier.vectors.list.iter().zip(adjoint) {
                spectrum[g.index] = adjoint * (g.sharpening / mesh.grid.volume);
            }
            mesh.backward(&mut spectrum, &mut field, threads)?;
            for (site, [potential, gradient @ ..]) in
                sites.sorted.iter().zip(mesh.gather(&sites.sorted, &field, threads)?)
            {
                let a = site.point as usize;
                add_multiple(&mut sums.gradient[a], fourier.amplitude(density, a), &gradient);
                fourier.add_potential(density, a, potential, sums);
            }
        }
        Ok(())
    }
}
