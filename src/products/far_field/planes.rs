//! The integrand on a plane outside the box of the Taylor series. The splitting parameter favours
//! real space, whose sum contracts axis by axis, and leaves a few reciprocal terms for each node.

use super::fourier::{self, FourierTensor};
use crate::error::{Result, try_filled, try_push, try_resize};
use crate::ewald::{Cutoffs, EwaldKernel};
use crate::lattice::dot;
use crate::products::integrand::{Integrand, NodeRow, Registers, Singularity};
use crate::products::splitting::Splitting;
use crate::products::sums::{RowSums, Tallies, View};
use crate::runtime::simd::vectorize;
use crate::runtime::tasks::CancelCheck;
use crate::scalar::Scalar;
use crate::special::incomplete_gamma::BlockTable;
use crate::zone::pyramids::{
    Axis, AxisRule, CHUNK, ExponentLanes, FaceGrid, LANES, MAX_DIM, NodeChunk, Pyramid, ZoneCell,
    ZoneVector, advance, block_size,
};
use fearless_simd::{Simd, SimdBase, SimdFloat, SimdMask, f64x4};
use std::ops::RangeInclusive;

/// Both sums of one block of exponents.
pub(crate) struct PlaneBlock {
    tensor: FourierTensor,
    waves: BlockTable,
}

pub(crate) struct Planes<'a> {
    cell: &'a ZoneCell<'a>,
    cutoffs: Cutoffs,
    shape: Vec<usize>,
    /// For the face of each axis, the runs of each of its axes.
    runs: Vec<Vec<Vec<u32>>>,
    blocks: Vec<PlaneBlock>,
}

/// What the rules on one plane share.
#[derive(Default)]
pub(crate) struct PlaneTensors {
    normal: usize,
    size: f64,
    centre: ZoneVector,
    weight: f64,
    /// The real-space tensors of all blocks, restricted to the plane.
    coefficients: Vec<ExponentLanes>,
    /// The reciprocal lattice points that may be within the cutoff of a node.
    points: Vec<ZoneVector>,
}

/// The squared distances |k + q|² that occur outside the box of size `inner_size`.
pub(crate) fn table_range(
    cell: &ZoneCell,
    inner_size: f64,
    cutoffs: &Cutoffs,
) -> RangeInclusive<f64> {
    let nearest = (0..cell.dim)
        .map(|j| cell.half_width(j, inner_size) * cell.plane_spacing(j))
        .fold(f64::INFINITY, f64::min);
    nearest * nearest..=cutoffs.reciprocal_radius.powi(2)
}

impl PlaneBlock {
    /// For the planes outside the box of size `inner_size`.
    #[inline(never)]
    pub fn new<T: Scalar>(
        cell: &ZoneCell,
        singularities: &[Singularity<T>],
        cutoffs: &Cutoffs,
        inner_size: f64,
    ) -> Result<Self> {
        let exponents = singularities.iter().map(|singularity| singularity.nu);
        let block = Splitting::all(cell, exponents, cutoffs.split.modulus)?;
        let mut waves = BlockTable::new(&table_range(cell, inner_size, cutoffs))?;
        for (slot, splitting) in block.iter().enumerate() {
            let EwaldKernel { order, rate, weight } = splitting.reciprocal;
            waves.set(slot, order, rate, weight);
        }
        Ok(Self { tensor: FourierTensor::new(cell, &block, cutoffs.direct_radius)?, waves })
    }
}

impl<'a> Planes<'a> {
    pub fn new(cell: &'a ZoneCell<'a>, cutoffs: Cutoffs, blocks: Vec<PlaneBlock>) -> Result<Self> {
        let shape = fourier::shape(cell, cutoffs.direct_radius);
        let mut runs = vec![Vec::new(); cell.dim];
        for &Pyramid { axis: normal, .. } in &cell.pyramids {
            let mut count = shape.iter().product::<usize>() / shape[normal];
            for axis in cell.face_axes(normal) {
                count /= shape[axis];
                runs[normal].push(try_filled(shape[axis] as u32, count)?);
            }
        }
        Ok(Self { cell, cutoffs, shape, runs, blocks })
    }

    /// Prepares the face of the box of this size, whose weight in ln(size) is `weight`.
    pub fn select(
        &self,
        pyramid: Pyramid,
        size: f64,
        weight: f64,
        plane: &mut PlaneTensors,
    ) -> Result<()> {
        let (cell, normal) = (self.cell, pyramid.axis);
        let height = cell.half_width(normal, size);
        (plane.normal, plane.size) = (normal, size);
        plane.centre = cell.reciprocal_vector(normal).map(|component| height * component);
        plane.weight = pyramid.copies as f64 * weight * height;

        let block_len = self.shape.iter().product::<usize>() / self.shape[normal];
        try_resize(&mut plane.coefficients, block_len * self.blocks.len(), ExponentLanes::ZERO)?;
        let mut basis = try_filled(ExponentLanes::ZERO, self.shape[normal])?;
        fourier::fill_basis(ExponentLanes([height, 0.0, 0.0, 0.0]), &mut basis);
        for (block, restricted) in
            self.blocks.iter().zip(plane.coefficients.chunks_exact_mut(block_len))
        {
            block.tensor.restrict(&self.shape, normal, &basis, restricted);
        }

        // |k - q| is at least |f_j - m_j| times the spacing of the planes of axis j.
        plane.points.clear();
        plane.points.push([0.0; MAX_DIM]);
        for j in 0..cell.dim {
            let reach = self.cutoffs.reciprocal_radius / cell.plane_spacing(j);
            let (low, high) = if j == normal {
                (height, height)
            } else {
                (-cell.half_width(j, size), cell.half_width(j, size))
            };
            let (step, known) = (cell.reciprocal_vector(j), plane.points.len());
            for m in (low - reach).ceil() as i64..=(high + reach).floor() as i64 {
                for index in 0..known {
                    let point = advance(&plane.points[index], m as f64, &step);
                    try_push(&mut plane.points, point)?;
                }
            }
            plane.points.drain(..known);
        }
        let reach = self.cutoffs.reciprocal_radius + cell.corner_distance(size);
        plane.points.retain(|q| dot(q, q) <= reach * reach);
        Ok(())
    }

    /// Visits the nodes of the selected plane, with the values of all factors in the chunk's sums.
    /// Returns the number of nodes.
    pub fn walk(
        &self,
        plane: &PlaneTensors,
        rules: &[AxisRule],
        grid: &mut FaceGrid,
        check_cancel: CancelCheck,
        visit: &mut dyn FnMut(&NodeChunk),
    ) -> Result<usize> {
        let (mut axes, mut weight) = (Vec::new(), plane.weight);
        let face = self.cell.face_axes(plane.normal);
        for ((axis, rule), runs) in face.zip(rules).zip(&self.runs[plane.normal]) {
            let half_width = self.cell.half_width(axis, plane.size);
            let step = self.cell.reciprocal_vector(axis).map(|component| half_width * component);
            axes.push(Axis::new(rule, step, runs, self.shape[axis], |nodes, basis| {
                fourier::fill_basis(nodes.scaled(half_width), basis)
            })?);
            weight *= half_width;
        }
        let (coefficients, blocks) = (&plane.coefficients, self.blocks.len());
        grid.walk(
            &axes,
            coefficients,
            blocks,
            (&plane.centre, weight),
            check_cancel,
            &mut |chunk| {
                vectorize!(simd => self.add_reciprocal_sum(simd, &plane.points, chunk));
                visit(chunk);
            },
        )
    }

    /// Adds the products on one chunk of a walk to `tallies`.
    pub fn add_products<T: Scalar>(
        &self,
        integrand: &Integrand<T>,
        chunk: &NodeChunk,
        registers: &mut Registers<T>,
        tallies: &mut Tallies<T>,
    ) {
        let weights = chunk.weights.first_chunk().expect("a chunk has room for a row");
        for summand in &integrand.summands {
            tallies.add(summand.output, summand.coefficient, &mut |view| {
                let (row, octaves) =
                    registers.powers.multiply(summand.powers, false, &mut |exponent, rows| {
                        self.load(integrand, chunk, exponent, view, &mut rows[0])
                    });
                RowSums::of(weights, row, octaves)
            });
        }
    }

    #[inline(always)]
    fn add_reciprocal_sum<S: Simd>(&self, simd: S, points: &[ZoneVector], chunk: &mut NodeChunk) {
        let (dim, limit) = (self.cell.dim, self.cutoffs.reciprocal_radius.powi(2));
        let (mut lowest, mut highest) = ([0.0; MAX_DIM], [0.0; MAX_DIM]);
        for c in 0..dim {
            let (mut low, mut high) =
                (f64x4::splat(simd, f64::INFINITY), f64x4::splat(simd, f64::NEG_INFINITY));
            for k in chunk.k[c][..CHUNK].as_chunks::<LANES>().0 {
                (low, high) = (
                    low.min(f64x4::load_array_ref(simd, k)),
                    high.max(f64x4::load_array_ref(simd, k)),
                );
            }
            (lowest[c], highest[c]) = (low.reduce_min(), high.reduce_max());
        }
        for q in points {
            // Twice the distance from the chunk's bounding box, component by component.
            let gap = |c: usize| {
                (lowest[c] - q[c]).abs() + (highest[c] - q[c]).abs() - (highest[c] - lowest[c])
            };
            if (0..dim).map(|c| gap(c).powi(2)).sum::<f64>() >= 4.0 * limit {
                continue;
            }
            let mut squares = [f64x4::splat(simd, 0.0); CHUNK / LANES];
            for (component, &q) in chunk.k.iter().zip(&q[..dim]) {
                for (square, k) in squares.iter_mut().zip(component.as_chunks::<LANES>().0) {
                    let difference = f64x4::load_array_ref(simd, k) - q;
                    *square = difference.mul_add(difference, *square);
                }
            }
            let (mut distances, mut inside) = ([[0.0; LANES]; CHUNK / LANES], 0);
            for (group, square) in squares.into_iter().enumerate() {
                square.store_array(&mut distances[group]);
                inside |= square.simd_lt(limit).to_bitmask() << (group * LANES);
            }
            for (block, PlaneBlock { waves, .. }) in self.blocks.iter().enumerate() {
                let mut remaining = inside & ((1 << chunk.len) - 1);
                while remaining != 0 {
                    let node = remaining.trailing_zeros() as usize % CHUNK;
                    remaining &= remaining - 1;
                    let sum = &mut chunk.sums[node * chunk.width + block];
                    sum.store(sum.load(simd) + waves.value(simd, distances.as_flattened()[node]));
                }
            }
        }
    }

    fn load<T: Scalar>(
        &self,
        integrand: &Integrand<T>,
        chunk: &NodeChunk,
        exponent: usize,
        view: View,
        row: &mut NodeRow<T>,
    ) {
        let (block, slot) = (exponent / block_size::<T>(), exponent % block_size::<T>());
        let (used, padding) = row.split_at_mut(chunk.len);
        for (value, sums) in used.iter_mut().zip(chunk.sums[block..].iter().step_by(chunk.width)) {
            *value = sums.get(slot);
        }
        if let View::Magnitude { perturbation } = view {
            let terms = self.blocks[block].tensor.magnitude.get::<T>(slot).l1_norm();
            let sensitivity = integrand.singularities[exponent].sensitivity();
            used.iter_mut().for_each(|value| {
                *value =
                    T::real(value.abs() * (1.0 + perturbation * sensitivity) + perturbation * terms)
            });
        }
        padding.fill(T::ZERO);
    }
}
