//! Smooth PME (Essmann 1995), for up to eight channels at a time.
//! The forces come from the slopes of the splines, and so are the derivative of the energy on the mesh.
//!
//! Ranks that can sum an array each take the atoms of one slab of the box and the planes that these
//! touch, and between two such sums a block of the columns across the planes.

use super::influence::{Influence, Setting};
use super::sources::{Channel, SourceCoupling};
use crate::error::{Result, try_filled, try_resize};
use crate::lattice::add_multiple;
use crate::linalg::fft::{ComplexLanes, LANES, frequency};
use crate::runtime::cost::{Cycles, SHORT_JOB_CYCLES};
use crate::runtime::partition::Partition;
use crate::runtime::parts::{Threads, for_each_part};
use crate::runtime::ranks::Ranks;
use crate::runtime::simd::vectorize;
use crate::structure::mesh::{Grid, MAX_CHANNELS, Mesh, MeshSites};
use crate::structure::{Derivatives, Point, Summation, Sums, part_of};
use fearless_simd::{SimdBase, SimdFloat, f64x8};
use num_complex::Complex64;
use std::ops::Range;

/// Channels are taken together while they have at most this many nodes in all.
const NODES_AT_ONCE: usize = 1 << 23;
/// A thread tabulates about this many G vectors at a time.
const ENTRIES_PER_PART: usize = 1 << 13;

/// W and -dW/dy of one exponent over the square of the spline's transform, for the half spectrum.
/// The first axis runs fastest.
type InfluenceTable = Vec<[f64; 2]>;

/// What stays while the box does.
pub(super) struct SmoothPme {
    mesh: Mesh,
    tables: Vec<InfluenceTable>,
    field: Vec<f64>,
    spectrum: Vec<Complex64>,
}

/// The sums over some G vectors of |X|² times W, |W| and -dW/dy q⊗q.
#[derive(Clone, Copy, Default)]
struct SpectralTotals {
    energy: f64,
    magnitude: f64,
    strain: [Point; 3],
}

impl SmoothPme {
    pub fn new(grid: Grid, order: usize) -> Result<Self> {
        Ok(Self {
            mesh: Mesh::new(grid, order)?,
            tables: Vec::new(),
            field: Vec::new(),
            spectrum: Vec::new(),
        })
    }

    /// Makes the tables for the present box. For a `virial` they have that component of it in the
    /// place of W.
    pub fn tabulate(
        &mut self,
        setting: &Setting,
        virial: Option<[usize; 2]>,
        threads: Threads,
    ) -> Result<()> {
        self.mesh.grid = setting.enclosure.grid(setting.cell, self.mesh.grid.shape);
        self.tables.clear();
        for group in setting.sources.groups() {
            self.tables.push(tabulate(setting, group.nu, &self.mesh, virial, threads)?);
        }
        Ok(())
    }

    #[inline(never)]
    pub fn sum(
        &mut self,
        setting: &Setting,
        summation: &Summation,
        cycles: Cycles,
        progress: Range<f64>,
    ) -> Result<Sums> {
        let SourceCoupling::Channels { channels, amplitudes } = setting.sources.coupling else {
            unreachable!("a mesh is only planned for channels")
        };
        let (mut sums, executor, count) = (summation.zeros()?, summation.executor, channels.len());
        let (ranks, threads) = (summation.sharing_ranks(), Some(executor));
        let (own, gatherers) = own_channels(
            if ranks.is_some() { Partition::default() } else { summation.partition },
            count,
        );
        if own.is_empty() || (gatherers.part > 0 && !sums.has_gradient()) {
            return Ok(sums);
        }
        executor.set_serial(cycles < SHORT_JOB_CYCLES * summation.partition.parts as f64);
        let spreaders = ranks.map(|ranks| ranks.partition).unwrap_or_default();
        let sites = self.mesh.locate_share(&setting.cell.positions, spreaders)?;
        let nodes: usize = self.mesh.grid.shape.iter().product();
        let batches = own.len().div_ceil((NODES_AT_ONCE / nodes).clamp(1, MAX_CHANNELS));
        for (number, batch) in own.chunks(own.len().div_ceil(batches)).enumerate() {
            self.set_channels(batch.len())?;
            let values = self
                .mesh
                .amplitudes(&sites.sorted, |atom, k| amplitudes[atom * count + batch[k]])?;
            let totals = self.convolve(setting, (channels, batch), (&sites, &values), summation)?;
            for totals in totals.iter().filter(|_| gatherers.part == 0) {
                setting.add_terms(&mut sums, 0.5, totals.energy, &totals.strain);
                sums.magnitude += 0.5 * totals.magnitude;
            }
            if sums.has_gradient() {
                let block = gatherers.block_of(sites.sorted.len());
                let (sites, values) =
                    (&sites.sorted[block.clone()], &values[block.start * batch.len()..]);
                let results = self.mesh.gather_channels(sites, values, &self.field, threads)?;
                for (site, result) in sites.iter().zip(results.chunks(batch.len() + 3)) {
                    let (atom, (potentials, gradient)) =
                        (site.point as usize, result.split_at(batch.len()));
                    for (k, &potential) in batch.iter().zip(potentials) {
                        sums.parameter_gradient[atom * count + k] = potential;
                    }
                    add_multiple(&mut sums.gradient[atom], 1.0, gradient);
                }
            }
            executor.report(part_of(&progress, 0.0..(number + 1) as f64 / batches as f64).end)?;
        }
        Ok(sums)
    }

    fn set_channels(&mut self, count: usize) -> Result<()> {
        self.mesh.set_channels(count);
        let Mesh { fft, grid, .. } = &self.mesh;
        try_resize(&mut self.field, fft.real_len(), 0.0)?;
        try_resize(&mut self.spectrum, grid.shape[0] * fft.columns(), Complex64::ZERO)
    }

    /// The energy of a `batch` of the `channels`. With derivatives, the field then has their
    /// potentials around the `sites`.
    #[inline(never)]
    fn convolve(
        &mut self,
        setting: &Setting,
        (channels, batch): (&[Channel], &[usize]),
        (sites, amplitudes): (&MeshSites, &[f64]),
        summation: &Summation,
    ) -> Result<Vec<SpectralTotals>> {
        let (Self { mesh, tables, field, spectrum }, threads) = (self, Some(summation.executor));
        let (ranks, all) = (summation.sharing_ranks(), [0..mesh.grid.shape[0], 0..0]);
        let planes = if ranks.is_some() { mesh.planes_of(sites) } else { all };
        let width = mesh.fft.columns();
        let columns = ranks.map_or(0..width, |ranks| ranks.partition.block_of(width));
        let in_planes =
            || planes.clone().into_iter().map(|planes| planes.start * width..planes.end * width);
        let count = mesh.grid.shape[0];
        let in_columns =
            || (0..count).map(|plane| plane * width + columns.start..plane * width + columns.end);

        for planes in planes.clone() {
            mesh.spread_channels(sites, amplitudes, field, planes.clone(), threads)?;
            mesh.fft.forward_planes(field, spectrum, planes, threads)?;
        }
        exchange(ranks, spectrum, field, &mut in_planes(), &mut in_columns())?;
        let groups = setting.sources.groups();
        let weights = |&k: &usize| {
            let group = groups.iter().position(|group| group.rows.contains(&k));
            (channels[k].factor, &tables[group.unwrap_or(0)])
        };
        let weights: Vec<_> = batch.iter().map(weights).collect();
        let filter = |first: usize, lines: &mut [ComplexLanes], totals: &mut SpectralTotals| {
            weigh(&mesh.grid, &weights, first, lines, totals);
        };
        let has_gradient = summation.derivatives != Derivatives::None;
        let totals =
            mesh.fft.filter(spectrum, columns.clone(), (&filter, has_gradient), threads)?;
        if has_gradient {
            exchange(ranks, spectrum, field, &mut in_columns(), &mut in_planes())?;
            for planes in planes.clone() {
                mesh.fft.backward_planes(spectrum, field, planes.clone(), threads)?;
                mesh.fill_margins(field, planes);
            }
        }
        Ok(totals)
    }
}

/// Without a sum over ranks the channels are dealt out in turn, and shares that get the same one
/// divide its gathering.
fn own_channels(partition: Partition, channels: usize) -> (Vec<usize>, Partition) {
    let Partition { part, parts } = partition;
    if parts <= channels {
        return ((part..channels).step_by(parts).collect(), Partition::default());
    }
    let channel = part % channels;
    (
        vec![channel],
        Partition { part: part / channels, parts: (parts - channel).div_ceil(channels) },
    )
}

/// Sums the entries of the `spectrum` that each of the `ranks` has `given`, in a `buffer`, and keeps
/// those that this one has `needed`.
fn exchange(
    ranks: Option<Ranks>,
    spectrum: &mut [Complex64],
    buffer: &mut [f64],
    given: &mut dyn Iterator<Item = Range<usize>>,
    needed: &mut dyn Iterator<Item = Range<usize>>,
) -> Result<()> {
    let Some(ranks) = ranks else { return Ok(()) };
    let buffer = &mut buffer.as_chunks_mut().0[..spectrum.len()];
    buffer.fill([0.0; 2]);
    for range in given {
        buffer[range.clone()]
            .iter_mut()
            .zip(&spectrum[range])
            .for_each(|(parts, z)| *parts = [z.re, z.im]);
    }
    ranks.sum(buffer.as_flattened_mut())?;
    for range in needed {
        spectrum[range.clone()]
            .iter_mut()
            .zip(&buffer[range])
            .for_each(|(z, &[re, im])| *z = Complex64::new(re, im));
    }
    Ok(())
}

fn tabulate(
    setting: &Setting,
    nu: f64,
    mesh: &Mesh,
    virial: Option<[usize; 2]>,
    threads: Threads,
) -> Result<InfluenceTable> {
    let (grid, shape) = (&mesh.grid, mesh.grid.shape);
    let influence = Influence::new(setting, nu, grid, (shape[0] * grid.plane_len()) as f64)?;
    let (half, mut table) = (shape[2] / 2 + 1, try_filled([0.0; 2], shape[0] * grid.plane_len())?);
    let rows = ENTRIES_PER_PART.div_ceil(half * shape[0]);
    for_each_part(
        threads,
        table.chunks_mut(rows * half * shape[0]).enumerate(),
        |(number, part)| {
            let (mut values, mut slopes, mut scratch) =
                (try_filled(0.0, half)?, try_filled(0.0, half)?, Vec::new());
            for (j, table) in (number * rows..).zip(part.chunks_mut(half * shape[0])) {
                // At half a period per node the mesh cannot tell G from -G, and W stays zero.
                for i in (0..shape[0]).filter(|i| 2 * i != shape[0] && 2 * j != shape[1]) {
                    let indices = [frequency(i, shape[0]) as i64, frequency(j, shape[1]) as i64];
                    influence.row(indices, 0, [&mut values, &mut slopes], &mut scratch)?;
                    for k in 0..shape[2].div_ceil(2) {
                        let value = virial.map_or(values[k], |component| {
                            setting.virial_weight(
                                component,
                                grid.vector(indices, k),
                                [values[k], slopes[k]],
                            )
                        });
                        let factor = mesh.factor_at([i, j, k]).powi(-2);
                        table[k * shape[0] + i] = [value * factor, slopes[k] * factor];
                    }
                }
            }
            Ok(())
        },
    )?;
    Ok(table)
}

/// Multiplies the columns from the `first` on by the factor and the table of their channels.
#[inline(never)]
fn weigh(
    grid: &Grid,
    channels: &[(f64, &InfluenceTable)],
    first: usize,
    lines: &mut [ComplexLanes],
    totals: &mut SpectralTotals,
) {
    let ([len, rows, last], [step, ..]) = (grid.shape, grid.duals);
    let half = last / 2 + 1;
    // Of each lane: its table, factor and multiplicity, and its G vector in the first plane.
    let (mut tables, mut factors) = ([&channels[0].1[..len]; LANES], [0.0; LANES]);
    let (mut multiplicities, mut starts) = ([0.0; LANES], [[0.0; LANES]; 3]);
    let (mut column, mut channel) = (first / channels.len(), first % channels.len());
    let (mut j, mut k) = (column / half, column % half);
    for lane in 0..LANES {
        if j < rows {
            (factors[lane], tables[lane]) =
                (channels[channel].0, &channels[channel].1[column * len..][..len]);
            multiplicities[lane] = if k == 0 { 1.0 } else { 2.0 };
            let start = grid.vector([0, frequency(j, rows) as i64], k);
            (0..3).for_each(|axis| starts[axis][lane] = start[axis]);
        }
        channel += 1;
        if channel == channels.len() {
            (column, channel) = (column + 1, 0);
            (j, k) = if k + 1 < half { (j, k + 1) } else { (j + 1, 0) };
        }
    }
    vectorize!(simd => {
        let (zero, factors) = (f64x8::splat(simd, 0.0), f64x8::load_array(simd, factors));
        // The moments are those of the first index.
        let (mut energy, mut magnitude, mut moments) = (zero, zero, [zero; 3]);
        for (i, ComplexLanes([re, im])) in lines[..len].iter_mut().enumerate() {
            let value = f64x8::from_fn(simd, #[inline(always)] |lane| tables[lane][i][0]) * factors;
            let slope = f64x8::from_fn(simd, #[inline(always)] |lane| tables[lane][i][1]);
            let (x, y, l) = (f64x8::load_array_ref(simd, re), f64x8::load_array_ref(simd, im), frequency(i, len));
            (*re, *im) = ((x * value).to_array(), (y * value).to_array());
            let power = x.mul_add(x, y * y);
            (energy, magnitude) = (power.mul_add(value, energy), power.mul_add(value.abs(), magnitude));
            let term = power * slope;
            moments = [moments[0] + term, term.mul_add(l, moments[1]), term.mul_add(l * l, moments[2])];
        }
        let multiplicities = f64x8::load_array(simd, multiplicities);
        totals.energy += (energy * multiplicities).reduce_sum();
        totals.magnitude += (magnitude * multiplicities).reduce_sum();
        for a in 0..3 {
            let start = f64x8::load_array(simd, starts[a]);
            let constant = moments[1].mul_add(step[a], moments[0] * start) * (factors * multiplicities);
            let linear = moments[2].mul_add(step[a], moments[1] * start) * (factors * multiplicities);
            for b in 0..a + 1 {
                totals.strain[a][b] += linear.mul_add(step[b], constant * f64x8::load_array(simd, starts[b])).reduce_sum();
            }
        }
    })
}
