//! The rays through the faces of the box in which the Taylor series holds.

use super::monomials::for_each_powers;
use super::rays::Rays;
use super::taylor::LocalForm;
use crate::error::{Result, try_push, try_with_capacity};
use crate::runtime::tasks::CancelCheck;
use crate::scalar::Scalar;
use crate::zone::pyramids::{Axis, AxisRule, ExponentLanes, FaceGrid, LANES, NodeChunk};

/// The homogeneous polynomials of all blocks on one face y_normal = 1, as runs.
struct FacePolynomials {
    runs: Vec<Vec<u32>>,
    coefficients: Vec<ExponentLanes>,
}

pub(crate) struct Faces<'a, T> {
    local: &'a LocalForm<'a, T>,
    /// One for each of the cell's pyramids.
    polynomials: Vec<FacePolynomials>,
}

impl<'a, T: Scalar> Faces<'a, T> {
    #[inline(never)]
    pub fn new(local: &'a LocalForm<'a, T>) -> Result<Self> {
        let (series, mut polynomials) = (&local.series, Vec::new());
        let len = local.blocks[0].polynomials.len();
        for pyramid in &series.cell.pyramids {
            let axes: Vec<usize> = series.cell.face_axes(pyramid.axis).collect();
            let (mut runs, mut places) = (vec![Vec::new(); axes.len()], try_with_capacity(len)?);
            for degree in (0..=series.order).map(|l| 2 * l) {
                let (start, mut outcome) = (places.len(), Ok(()));
                for (level, runs) in runs.iter_mut().enumerate() {
                    for_each_powers(&axes[level + 1..], degree, |_, sum| {
                        if outcome.is_ok() {
                            outcome = try_push(runs, (degree - sum + 1) as u32);
                        }
                    });
                }
                outcome?;
                for_each_powers(&axes, degree, |powers, sum| {
                    let mut powers = *powers;
                    powers[pyramid.axis] = degree - sum;
                    places.push(start + series.monomials.index(&powers));
                });
            }
            let mut coefficients = try_with_capacity(local.blocks.len() * len)?;
            for block in &local.blocks {
                coefficients.extend(places.iter().map(|&place| block.polynomials[place]));
            }
            polynomials.push(FacePolynomials { runs, coefficients });
        }
        Ok(Self { local, polynomials })
    }

    /// Visits the rays through the nodes of `rules` on the face of one of the cell's pyramids, some
    /// at a time. Returns their number.
    #[inline(never)]
    pub fn walk(
        &self,
        sector: usize,
        rules: &[AxisRule],
        (grid, rays): (&mut FaceGrid, &mut Rays<T>),
        check_cancel: CancelCheck,
        visit: &mut dyn FnMut(&Rays<T>),
    ) -> Result<usize> {
        let (series, polynomials) = (&self.local.series, &self.polynomials[sector]);
        let (cell, pyramid) = (series.cell, series.cell.pyramids[sector]);
        let half_axis = |axis: usize| {
            cell.reciprocal_vector(axis).map(|component| series.half_widths[axis] * component)
        };
        let mut axes = Vec::new();
        for ((axis, rule), runs) in cell.face_axes(pyramid.axis).zip(rules).zip(&polynomials.runs) {
            axes.push(Axis::new(rule, half_axis(axis), runs, 2 * series.order + 1, fill_powers)?);
        }
        let weight = pyramid.copies as f64 * series.half_widths[..cell.dim].iter().product::<f64>();
        let (centre, blocks) = (half_axis(pyramid.axis), self.local.blocks.len());
        let mut outcome = Ok(());
        let count = grid.walk(
            &axes,
            &polynomials.coefficients,
            blocks,
            (&centre, weight),
            check_cancel,
            &mut |chunk| {
                if outcome.is_ok() {
                    outcome = self.collect(chunk, rays).map(|()| visit(rays));
                }
            },
        )?;
        outcome.map(|()| count)
    }

    fn collect(&self, chunk: &NodeChunk, rays: &mut Rays<T>) -> Result<()> {
        rays.reset(chunk.len)?;
        rays.weights.as_flattened_mut()[..chunk.len].copy_from_slice(&chunk.weights[..chunk.len]);
        for (ray, sums) in chunk.sums.chunks_exact(chunk.width).take(chunk.len).enumerate() {
            for (block, terms) in sums.chunks_exact(self.local.series.order + 1).enumerate() {
                rays.set_series(ray, block, terms);
            }
            let squared: f64 = chunk.k.iter().map(|component| component[ray].powi(2)).sum();
            let logarithm = squared.ln();
            for (exponent, amplitude) in self.local.amplitudes().enumerate() {
                let shape = amplitude.singularity.shape;
                rays.add_singular(ray, exponent, shape, amplitude.on_ray(squared, logarithm));
            }
        }
        Ok(())
    }
}

fn fill_powers(nodes: ExponentLanes, powers: &mut [ExponentLanes]) {
    let mut power = ExponentLanes([1.0; LANES]);
    for entry in powers {
        *entry = power;
        power = ExponentLanes(std::array::from_fn(|lane| power.0[lane] * nodes.0[lane]));
    }
}
