//! The sums φ_a = Σ_b t(r_ab) of smooth functions with a finite range, as convolutions on a mesh, as in
//! smooth PME. t depends on one number of each atom, such as a radius, and is interpolated in both between
//! a few values. Each of those is a channel, whose amplitude is the atom's Lagrange polynomial.
//!
//! The transform T(G) of t comes from a table. The G vectors stay those that were chosen first, so the sums
//! are smooth in the strain.

use super::radial_transform::RadialTransform;
use crate::error::{Result, try_collect, try_filled, try_push};
use crate::lattice::dot;
use crate::linalg::fft::{RealFft, frequency, good_size};
use crate::runtime::cost::{Cycles, SHORT_JOB_CYCLES};
use crate::runtime::partition::Partition;
use crate::structure::mesh::{Grid, MAX_CHANNELS, Mesh, MeshSite, MeshSites};
use crate::structure::{Cell, Kinds, Point, Summation, Sums, point};
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// Of the splines.
const ORDER: usize = 4;
/// The G vectors have up to this many periods for each spacing of the nodes.
const BANDWIDTH: f64 = 0.42;
/// The nodes may be this many spacings apart, if that makes a smaller mesh.
const LARGEST_STRETCH: f64 = 1.08;
/// A mesh fits a cell while no dual vector has changed by this fraction.
const LARGEST_STRAIN: f64 = 0.08;
/// Along an open axis the atoms may spread by this factor and two spacings. Their images are two more
/// spacings beyond the range.
const ROOM: f64 = 1.1;
/// Of a pair of channels at a node, for the sums and their gradient.
const MIXING_CYCLES: Cycles = 2.0;

pub(crate) struct RadialMesh {
    mesh: Mesh,
    unit_exponent: i64,
    /// The extent of the atoms along the open axes that it serves.
    reach: Point,
    channels: usize,
    /// By kind: the amplitude of each channel, and t(0) of an atom with itself.
    amplitudes: Vec<([f64; MAX_CHANNELS], f64)>,
    vectors: Vec<MeshGVector>,
    transform: RadialTransform,
}

struct MeshGVector {
    /// In the half spectrum.
    index: usize,
    /// The multiples of the dual vectors.
    multiples: Point,
    multiplicity: f64,
    /// One over the squared transform of the spline.
    deconvolution: f64,
}

/// The sums of a share of the atoms.
pub(crate) struct MeshSums {
    partition: Partition,
    /// The mesh in the present cell.
    mesh: Mesh,
    sites: MeshSites,
    /// Of the amplitudes of all atoms.
    spectrum: Vec<Complex64>,
    /// By G vector and then by pair of channels, T/V and its slope in G, both deconvolved.
    weights: Vec<[f64; 2]>,
    /// By site, φ and its gradient.
    potentials: Vec<[f64; 4]>,
}

impl MeshSums {
    pub fn add_values(&self, values: &mut [f64]) {
        for (site, potential) in self.sites.sorted.iter().zip(&self.potentials) {
            values[site.point as usize] += potential[0];
        }
    }
}

/// The extent of the atoms that a new mesh serves along each open axis, and the sides of its box.
fn reach_and_sides(cell: &Cell, range: f64, spacing: f64) -> [Point; 2] {
    let reach = [0, 1, 2]
        .map(|j| if j < cell.periods() { 0.0 } else { ROOM * cell.extent(j) + 2.0 * spacing });
    let side = |j: usize| match j < cell.periods() {
        true => dot(cell.basis.vector(j), cell.basis.vector(j)).sqrt(),
        false => reach[j] + range + 2.0 * spacing,
    };
    [reach, [0, 1, 2].map(side)]
}

/// The periodic duals of `cell`, and the `open` ones.
fn duals_in(cell: &Cell, open: [Point; 3]) -> [Point; 3] {
    [0, 1, 2].map(|i| if i < cell.periods() { point(cell.dual.vector(i)) } else { open[i] })
}

impl RadialMesh {
    /// Of the sums and their gradient.
    pub fn cycles(cell: &Cell, kinds: usize, range: f64, spacing: f64) -> Cycles {
        let nodes: f64 = reach_and_sides(cell, range, spacing)[1]
            .iter()
            .map(|side| (side / spacing).ceil())
            .product();
        let channels = kinds.min(MAX_CHANNELS);
        let by_channel = 4.0 * RealFft::cycles(nodes) + MIXING_CYCLES * channels as f64 * nodes;
        channels as f64 * by_channel
            + 4.0 * cell.atoms() as f64 * Mesh::channel_transfer_cycles(ORDER, channels)
    }

    /// For `t`(number, number, r), which is smooth within `ends[0]` and from there to its range `ends[1]`.
    /// A kind without one of these `numbers` takes no part.
    #[inline(never)]
    pub fn new(
        cell: &Cell,
        numbers: &[Option<f64>],
        ends: [f64; 2],
        spacing: f64,
        t: &dyn Fn(f64, f64, f64) -> f64,
    ) -> Result<Self> {
        let [reach, sides] = reach_and_sides(cell, ends[1], spacing);
        let shape =
            sides.map(|side| good_size((side / (LARGEST_STRETCH * spacing)).ceil() as usize));
        let duals =
            duals_in(cell, [0, 1, 2].map(|i| [0, 1, 2].map(|j| f64::from(i == j) / sides[i])));
        let volume = cell.volume * sides[cell.periods()..].iter().product::<f64>();
        let (mut mesh, values) =
            (Mesh::new(Grid { shape, duals, volume }, ORDER)?, interpolation_values(numbers));
        mesh.set_channels(values.len());

        let (highest, mut vectors, mut outcome) = (BANDWIDTH / spacing, Vec::new(), Ok(()));
        mesh.grid.for_each_entry(0..shape[0], |entry| {
            if entry.multiplicity > 0.0
                && dot(&entry.vector, &entry.vector) <= highest * highest
                && outcome.is_ok()
            {
                let multiples = [0, 1, 2].map(|i| frequency(entry.place[i], shape[i]));
                let deconvolution = mesh.factor(&entry).powi(-2);
                outcome = try_push(
                    &mut vectors,
                    MeshGVector {
                        index: entry.index,
                        multiples,
                        multiplicity: entry.multiplicity,
                        deconvolution,
                    },
                );
            }
        });
        outcome?;
        let last = TAU * highest * (1.0 + 4.0 * LARGEST_STRAIN);
        let transform =
            RadialTransform::new(values.len(), ends, last, &|a, b, r| t(values[a], values[b], r))?;
        let of_kind = |number: &Option<f64>| {
            let (mut amplitudes, Some(x)) = ([0.0; MAX_CHANNELS], *number) else {
                return Default::default();
            };
            for (amplitude, &own) in amplitudes.iter_mut().zip(&values) {
                *amplitude = values
                    .iter()
                    .filter(|&&other| other != own)
                    .map(|other| (x - other) / (own - other))
                    .product();
            }
            (amplitudes, t(x, x, 0.0))
        };
        let (channels, amplitudes) = (values.len(), numbers.iter().map(of_kind).collect());
        Ok(Self {
            mesh,
            unit_exponent: cell.unit_exponent,
            reach,
            channels,
            amplitudes,
            vectors,
            transform,
        })
    }

    pub fn shape(&self) -> [usize; 3] {
        self.mesh.grid.shape
    }

    pub fn fits(&self, cell: &Cell) -> bool {
        let is_near = |(first, now): (&Point, Point)| {
            (0..3).map(|j| (now[j] - first[j]).powi(2)).sum::<f64>()
                <= LARGEST_STRAIN.powi(2) * dot(first, first)
        };
        let duals = &self.mesh.grid.duals;
        cell.unit_exponent == self.unit_exponent
            && duals.iter().zip(duals_in(cell, *duals)).all(is_near)
            && (cell.periods()..3).all(|j| cell.extent(j) <= self.reach[j])
    }

    /// φ of the atoms of the share. With more than one share, the host must sum over its ranks.
    pub fn sums(&self, summation: &Summation, kinds: &Kinds) -> Result<MeshSums> {
        let (cell, partition, mut mesh) = (summation.cell, summation.partition, self.mesh.clone());
        mesh.grid.duals = duals_in(cell, mesh.grid.duals);
        mesh.grid.volume =
            cell.volume / (cell.periods()..3).map(|j| mesh.grid.duals[j][j]).product::<f64>();
        let sites = mesh.locate_share(&cell.positions, partition)?;
        let (amplitudes, spectrum) = self.spread(summation, &mesh, &sites, kinds, &|_| 1.0)?;
        let mut sums = MeshSums {
            partition,
            weights: self.weights(&mesh.grid)?,
            mesh,
            sites,
            spectrum,
            potentials: Vec::new(),
        };
        let results = self.convolve(summation, &sums, &sums.spectrum, &amplitudes)?;
        let potential = |(site, result): (&MeshSite, &[f64])| {
            let ((amplitudes, own), gradient) =
                (&self.amplitudes[kinds.of(site.point as usize)], &result[self.channels..]);
            [dot(&result[..self.channels], amplitudes) - own, gradient[0], gradient[1], gradient[2]]
        };
        sums.potentials = try_collect(
            sums.sites.sorted.iter().zip(results.chunks(self.channels + 3)).map(potential),
        )?;
        Ok(sums)
    }

    /// Adds the share's part of the gradient and the virial of Σ_a g_a φ_a, for the `factors` g of all
    /// atoms. `kept` are the last sums at this geometry, if any.
    #[inline(never)]
    pub fn add_gradient(
        &self,
        summation: &Summation,
        kinds: &Kinds,
        kept: Option<&MeshSums>,
        factors: &[f64],
        totals: &mut Sums,
    ) -> Result<()> {
        let fresh;
        let sums = match kept.filter(|kept| kept.partition == summation.partition) {
            Some(kept) => kept,
            None => {
                fresh = self.sums(summation, kinds)?;
                &fresh
            }
        };
        let (mesh, sites, channels) = (&sums.mesh, &sums.sites, self.channels);
        let spectrum = self.spread(summation, mesh, sites, kinds, &|atom| factors[atom])?.1;
        let amplitudes = mesh.amplitudes(&sites.sorted, |atom, channel| {
            self.amplitudes[kinds.of(atom)].0[channel]
        })?;
        let results = self.convolve(summation, sums, &spectrum, &amplitudes)?;
        for ((site, result), potential) in
            sites.sorted.iter().zip(results.chunks(channels + 3)).zip(&sums.potentials)
        {
            let atom = site.point as usize;
            (0..3).for_each(|j| {
                totals.gradient[atom][j] += result[channels + j] + factors[atom] * potential[1 + j]
            });
        }
        // Under a strain, dG/dε = -G ⊗ G / G.
        let mut energy = 0.0;
        for place in summation.partition.block_of(self.vectors.len()) {
            let (vector, mut terms) = (&self.vectors[place], [0.0; 2]);
            let [left, right] = [&spectrum, &sums.spectrum]
                .map(|spectrum| &spectrum[vector.index * channels..][..channels]);
            for (left, weights) in
                left.iter().zip(sums.weights[place * channels * channels..].chunks(channels))
            {
                for (right, [value, slope]) in right.iter().zip(weights) {
                    let product = vector.multiplicity * (left.re * right.re + left.im * right.im);
                    terms = [terms[0] + product * value, terms[1] + product * slope];
                }
            }
            let g = vector.in_grid(&mesh.grid);
            let factor = -terms[1] / dot(&g, &g).sqrt().max(f64::MIN_POSITIVE);
            energy += terms[0];
            totals.add_virial(g.map(|x| factor * x), g);
        }
        totals.add_volume_virial(energy);
        Ok(())
    }

    /// Those of [`MeshSums`].
    fn weights(&self, grid: &Grid) -> Result<Vec<[f64; 2]>> {
        let entries = self.channels * self.channels;
        let mut weights = try_filled([0.0; 2], self.vectors.len() * entries)?;
        for (vector, matrix) in self.vectors.iter().zip(weights.chunks_mut(entries)) {
            let g = vector.in_grid(grid);
            self.transform.evaluate(dot(&g, &g).sqrt(), vector.deconvolution / grid.volume, matrix);
        }
        Ok(weights)
    }

    /// The amplitudes of the share's `sites`, each times a `factor` of its atom, and the spectrum of
    /// those of all shares.
    fn spread(
        &self,
        summation: &Summation,
        mesh: &Mesh,
        sites: &MeshSites,
        kinds: &Kinds,
        factor: &dyn Fn(usize) -> f64,
    ) -> Result<(Vec<f64>, Vec<Complex64>)> {
        let (mut field, mut spectrum, threads) =
            (mesh.new_field()?, mesh.new_spectrum()?, Some(summation.executor));
        summation.executor.set_serial(
            sites.sorted.len() as f64 * Mesh::transfer_cycles(ORDER) < SHORT_JOB_CYCLES,
        );
        let amplitudes = mesh.amplitudes(&sites.sorted, |atom, channel| {
            factor(atom) * self.amplitudes[kinds.of(atom)].0[channel]
        })?;
        mesh.spread_channels(sites, &amplitudes, &mut field, 0..mesh.grid.shape[0], threads)?;
        summation.sharing_ranks().map_or(Ok(()), |ranks| ranks.sum(&mut field))?;
        mesh.forward(&field, &mut spectrum, threads).map(|()| (amplitudes, spectrum))
    }

    /// What [`Mesh::gather_channels`] gives for the potentials of the densities with this `spectrum`.
    fn convolve(
        &self,
        summation: &Summation,
        sums: &MeshSums,
        spectrum: &[Complex64],
        amplitudes: &[f64],
    ) -> Result<Vec<f64>> {
        let (mesh, channels, threads) = (&sums.mesh, self.channels, Some(summation.executor));
        let (mut mixed, mut field) = (mesh.new_spectrum()?, mesh.new_field()?);
        for (vector, weights) in self.vectors.iter().zip(sums.weights.chunks(channels * channels)) {
            let sources = &spectrum[vector.index * channels..][..channels];
            for (mixed, weights) in
                mixed[vector.index * channels..].iter_mut().zip(weights.chunks(channels))
            {
                *mixed =
                    sources.iter().zip(weights).map(|(source, [weight, _])| source * weight).sum();
            }
        }
        mesh.backward(&mut mixed, &mut field, threads)?;
        mesh.gather_channels(&sums.sites.sorted, amplitudes, &field, threads)
    }
}

impl MeshGVector {
    fn in_grid(&self, grid: &Grid) -> Point {
        let ([l, m, n], [a, b, c]) = (self.multiples, grid.duals);
        [0, 1, 2].map(|j| TAU * (l * a[j] + m * b[j] + n * c[j]))
    }
}

/// The distinct `numbers`, or Chebyshev's points in their range if they are too many.
fn interpolation_values(numbers: &[Option<f64>]) -> Vec<f64> {
    let mut values = Vec::new();
    numbers
        .iter()
        .flatten()
        .for_each(|number| values.extend((!values.contains(number)).then_some(*number)));
    if (1..=MAX_CHANNELS).contains(&values.len()) {
        return values;
    }
    let low = values.iter().copied().reduce(f64::min).unwrap_or(0.0);
    let high = values.iter().copied().reduce(f64::max).unwrap_or(1.0);
    let point = |i: usize| {
        low + (high - low) * (0.5 * PI * (i as f64 + 0.5) / MAX_CHANNELS as f64).sin().powi(2)
    };
    (0..MAX_CHANNELS).map(point).collect()
}
