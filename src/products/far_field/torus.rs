//! The mean of the products of the smooth parts over the whole zone, by the midpoint rule.

use super::midpoints::{Bases, GROUP, Midpoints, transform};
use super::octant::{AXES, Octant, signed_sums};
use super::spectrum::SmoothPart;
use crate::error::{Result, try_collect, try_filled, try_with_capacity};
use crate::products::integrand::{Integrand, PlannedSummand};
use crate::products::sums::{RowSums, Tallies, View};
use crate::runtime::partition::Partition;
use crate::runtime::simd::vectorize;
use crate::runtime::tasks::{CancelCheck, Executor};
use crate::scalar::Scalar;
use crate::special::{Wide, binary_exponent, times_power_of_two};
use crate::zone::adaptive::Tally;
use crate::zone::pyramids::{ExponentLanes, LANES};
use std::ops::Range;

/// The listed nodes of the first axis that make a task.
const TASK: usize = 2;
/// The nodes that are multiplied at once.
const WIDTH: usize = 16;

pub(crate) struct TorusRule<'a, T> {
    integrand: &'a Integrand<'a, T>,
    octant: &'a Octant,
    /// The entries of each real or imaginary part, and the power of two that scales it below 1.
    components: Vec<(&'a [ExponentLanes], i64)>,
    /// For each exponent, the scaled bound on its values.
    magnitudes: Vec<f64>,
    axes: [Midpoints; AXES],
    /// The runs along the last axis on one plane.
    lines: Vec<u32>,
}

/// The stages of the transform, each for all components but `cells`.
struct TorusBuffers {
    planes: Vec<ExponentLanes>,
    lines: Vec<ExponentLanes>,
    cells: Vec<ExponentLanes>,
    values: Vec<f64>,
    /// For the last two axes.
    bases: [Bases; 2],
}

impl<'a, T: Scalar> TorusRule<'a, T> {
    /// With at least this many `nodes` on each axis.
    pub fn new(
        integrand: &'a Integrand<'a, T>,
        octant: &'a Octant,
        spectra: &'a [SmoothPart],
        nodes: [f64; AXES],
    ) -> Result<Self> {
        let mut components = try_with_capacity(spectra.len() * T::PARTS)?;
        let mut magnitudes = try_with_capacity(spectra.len())?;
        for spectrum in spectra {
            let magnitude = spectrum.magnitude();
            let octaves = if magnitude.is_normal() { binary_exponent(magnitude) + 1 } else { 0 };
            components.extend(spectrum.parts[..T::PARTS].iter().map(|part| (&part[..], octaves)));
            magnitudes.push(times_power_of_two(magnitude, -octaves));
        }
        let axis =
            |axis: usize| Midpoints::new(axis, (axis >= octant.first_axis).then_some(nodes[axis]));
        let axes = [axis(0)?, axis(1)?, axis(2)?];
        let lines = try_filled(octant.shape[2] as u32, axes[1].values)?;
        Ok(Self { integrand, octant, components, magnitudes, axes, lines })
    }

    /// The nodes that one value of the transform stands for, less those that k → -k repeats.
    fn images(&self) -> usize {
        self.octant.distinct_lanes()
    }

    fn nodes(&self) -> f64 {
        self.axes.iter().map(|axis| axis.values as f64).product::<f64>() * self.images() as f64
    }

    /// The tally of each integral over one share of the planes, and the number of their nodes.
    pub fn integrate(
        &self,
        with_sensitivity: bool,
        partition: Partition,
        executor: &Executor,
        progress: Range<f64>,
    ) -> Result<(Vec<Tally>, u64)> {
        let own = try_collect((0..self.axes[0].listed).filter(|&node| partition.owns(node)))?;
        let tallies = executor.map_with_cancel_check(
            own.len().div_ceil(TASK),
            progress,
            || self.buffers(),
            |buffers, task, check_cancel| {
                let mut tallies = Tallies::new(self.integrand.outputs, with_sensitivity)?;
                let nodes = &own[TASK * task..own.len().min(TASK * (task + 1))];
                self.add_planes(nodes, buffers, &mut tallies, check_cancel)?;
                tallies.finish()
            },
        )?;
        let total = |output: usize| Tally::total(&mut tallies.iter().map(|task| &task[output]));
        let nodes = self.nodes() * own.len() as f64 / self.axes[0].listed as f64;
        Ok((try_collect((0..self.integrand.outputs).map(total))?, nodes as u64))
    }

    fn has_planes(&self) -> bool {
        self.octant.first_axis == 0
    }

    /// The lengths of the buffers for one component.
    fn lengths(&self) -> [usize; 4] {
        let cells = 2 * GROUP * self.lines.len();
        [
            if self.has_planes() { 2 * TASK * self.octant.columns.len() } else { 0 },
            2 * self.axes[1].listed.next_multiple_of(GROUP) * self.octant.rows.len(),
            cells,
            (cells * self.images() + LANES).next_multiple_of(WIDTH),
        ]
    }

    fn buffers(&self) -> Result<TorusBuffers> {
        let ([planes, lines, cells, values], count) = (self.lengths(), self.components.len());
        let bases =
            |axis: usize| Bases::new(&self.axes[axis], self.octant.shape[axis], self.has_planes());
        Ok(TorusBuffers {
            planes: try_filled(ExponentLanes::ZERO, count * planes)?,
            lines: try_filled(ExponentLanes::ZERO, count * lines)?,
            cells: try_filled(ExponentLanes::ZERO, cells)?,
            values: try_filled(0.0, count * values)?,
            bases: [bases(1)?, bases(2)?],
        })
    }

    /// Adds the planes of some listed `nodes` of the first axis.
    #[inline(never)]
    fn add_planes(
        &self,
        nodes: &[usize],
        buffers: &mut TorusBuffers,
        tallies: &mut Tallies<T>,
        check_cancel: CancelCheck,
    ) -> Result<()> {
        let Octant { columns, rows, shape, .. } = self.octant;
        let [planes_len, lines_len, ..] = self.lengths();
        if self.has_planes() {
            let mut basis = try_filled([ExponentLanes::ZERO; TASK], shape[0])?;
            self.axes[0].fill_basis(nodes.iter().copied(), &mut basis);
            for (index, &(entries, _)) in self.components.iter().enumerate() {
                transform(columns, entries, &basis, &mut buffers.planes[index * planes_len..]);
            }
        }
        for plane in 0..self.axes[0].values.min(2 * nodes.len()) {
            for group in 0..self.axes[1].listed.div_ceil(GROUP) {
                let basis = buffers.bases[0].of_group(&self.axes[1], group);
                for (index, &(entries, _)) in self.components.iter().enumerate() {
                    let entries = match self.has_planes() {
                        true => &buffers.planes[index * planes_len + plane * columns.len()..],
                        false => entries,
                    };
                    let start = index * lines_len + 2 * GROUP * group * rows.len();
                    transform(rows, entries, basis, &mut buffers.lines[start..]);
                }
            }
            self.add_lines(buffers, tallies);
            check_cancel()?;
        }
        Ok(())
    }

    fn add_lines(
        &self,
        TorusBuffers { lines, cells, values, bases, .. }: &mut TorusBuffers,
        tallies: &mut Tallies<T>,
    ) {
        let [_, lines_len, _, stride] = self.lengths();
        for group in 0..self.axes[2].listed.div_ceil(GROUP) {
            let basis = bases[1].of_group(&self.axes[2], group);
            let count = (self.axes[2].values - 2 * GROUP * group).min(2 * GROUP) * self.lines.len();
            for (index, &(_, octaves)) in self.components.iter().enumerate() {
                transform(&self.lines, &lines[index * lines_len..], basis, cells);
                let scale = times_power_of_two(1.0, -octaves);
                unfold(&cells[..count], self.images(), scale, &mut values[index * stride..]);
            }
            for summand in &self.integrand.summands {
                tallies.add(summand.output, summand.coefficient / self.nodes(), &mut |view| {
                    self.sum(summand, view, values, count * self.images())
                });
            }
        }
    }

    /// The sums of one product over the first `len` nodes of `values`. No factor exceeds 1, so
    /// nothing overflows, and what underflows does not count.
    fn sum(
        &self,
        summand: &PlannedSummand<T>,
        view: View,
        values: &[f64],
        len: usize,
    ) -> RowSums<T> {
        let (values, stride) = (values.as_chunks::<WIDTH>().0, self.lengths()[3] / WIDTH);
        let (mut sums, mut sizes) = ([T::ZERO; WIDTH], [0.0; WIDTH]);
        vectorize!(_simd => for chunk in 0..len.div_ceil(WIDTH) {
            let mut product = [T::ONE; WIDTH];
            for &(index, power) in summand.powers {
                let re = &values[T::PARTS * index * stride + chunk];
                let im = &values[(T::PARTS * (index + 1) - 1) * stride + chunk];
                let mut base = [T::ZERO; WIDTH];
                for node in 0..WIDTH {
                    base[node] = T::from_parts(re[node], im[node]);
                }
                if let View::Magnitude { perturbation } = view {
                    let error = perturbation * self.magnitudes[index];
                    let own = perturbation * self.integrand.singularities[index].sensitivity();
                    for value in &mut base {
                        let square = (*value * value.conj()).re();
                        let size = if T::PARTS == 1 { value.abs() } else { square.sqrt() };
                        *value = T::real(size * (1.0 + own) + error);
                    }
                }
                let mut bits = power;
                loop {
                    if bits & 1 == 1 {
                        (0..WIDTH).for_each(|node| product[node] *= base[node]);
                    }
                    bits >>= 1;
                    if bits == 0 {
                        break;
                    }
                    base.iter_mut().for_each(|base| *base *= *base);
                }
            }
            for node in 0..WIDTH {
                sums[node] += product[node];
                sizes[node] += product[node].l1_norm();
            }
        });
        for half in [8, 4, 2, 1] {
            let (low, high) = sums.split_at_mut(half);
            low.iter_mut().zip(&*high).for_each(|(low, &high)| *low += high);
        }
        let octaves =
            |&(index, power): &(usize, usize)| self.components[T::PARTS * index].1 * power as i64;
        let exponent = summand.powers.iter().map(octaves).sum();
        RowSums {
            value: Wide::new(sums[0], exponent),
            magnitude: Wide::new(sizes.iter().sum(), exponent),
        }
    }
}

/// The scaled values at the first `images` signs of each cell, then zeros to a multiple of `WIDTH`.
fn unfold(cells: &[ExponentLanes], images: usize, scale: f64, values: &mut [f64]) {
    vectorize!(_simd => for (index, cell) in cells.iter().enumerate() {
        values[index * images..][..LANES].copy_from_slice(&signed_sums(cell.scaled(scale)));
    });
    let len = cells.len() * images;
    values[len..len.next_multiple_of(WIDTH)].fill(0.0);
}
