//! Sums over images that serve a whole line of k-points along the last axis e of the basis.
//!
//! The images of a pair lie in layers of equal r·e. Each lane of a group of blocks holds one layer,
//! and is summed once for the line, without the part of k along e. Each k-point then only adds
//! up the layers with their phases, and the derivatives go back the same way.

use super::lanes::{LANES, Lanes, load};
use super::tensor::{COMPONENTS, PARTS, PairTensors};
use crate::error::{Result, try_push};
use crate::lattice::dot;
use crate::runtime::simd::vectorize;
use crate::runtime::sort::ShellSort;
use crate::special::vector::cos_sin_2pi;
use crate::structure::{Cell, Point, Sums, pairs, point};
use fearless_simd::{SimdBase, SimdFloat, f64x4};
use std::f64::consts::TAU;
use std::ops::Range;

/// A tensor, or its adjoint, for each layer of a group.
pub(super) type LayerParts = [Lanes; PARTS];

pub(super) struct Layers {
    atoms: usize,
    pub axis: Point,
    spacing: f64,
    /// r·e of the layers of each group.
    heights: Vec<Lanes>,
    /// Where the groups of each pair start, and where the last end.
    starts: Vec<usize>,
    /// The layers of the pair that is being listed.
    runs: Vec<Range<usize>>,
}

impl Layers {
    /// Without any pair yet.
    pub fn new(cell: &Cell) -> Self {
        let last = cell.periods() - 1;
        let (axis, spacing) = (point(cell.basis.axis(last)), cell.basis.spacing(last));
        Self {
            atoms: cell.atoms(),
            axis,
            spacing,
            heights: Vec::new(),
            starts: vec![0],
            runs: Vec::new(),
        }
    }

    /// Takes the `images` of the next pair, layer after layer, and hands each group's to `store`.
    pub fn add_pair(
        &mut self,
        images: &[Point],
        mut store: impl FnMut([&[Point]; LANES]) -> Result<()>,
    ) -> Result<()> {
        let Self { axis, spacing, runs, .. } = self;
        runs.clear();
        for layer in images.chunk_by(|r, s| (dot(r, axis) - dot(s, axis)).abs() < 0.5 * *spacing) {
            let start = runs.last().map_or(0, |run| run.end);
            try_push(runs, start..start + layer.len())?;
        }
        // Layers of like size form a group.
        runs.shell_sort_by_key(|run| (std::cmp::Reverse(run.len()), run.start));
        for group in runs.chunks(LANES) {
            let layers: [&[Point]; LANES] = std::array::from_fn(|lane| {
                group.get(lane).map_or(&[][..], |run| &images[run.clone()])
            });
            try_push(
                &mut self.heights,
                layers.map(|layer| layer.first().map_or(0.0, |r| dot(r, axis))),
            )?;
            store(layers)?;
        }
        try_push(&mut self.starts, self.heights.len())
    }

    pub fn groups(&self) -> usize {
        self.heights.len()
    }

    #[inline(always)]
    pub fn groups_of(&self, pair: usize) -> Range<usize> {
        self.starts[pair]..self.starts[pair + 1]
    }

    /// Sets `tensors` to the sums at `k`, from the `parts` of its line.
    pub fn sum(&self, k: Point, parts: &[LayerParts], tensors: &mut PairTensors) {
        let along = -dot(&k, &self.axis);
        vectorize!(simd => for (pair, tensor) in tensors.iter_mut().enumerate() {
            let mut sums = [f64x4::splat(simd, 0.0); PARTS];
            for group in self.groups_of(pair) {
                let ((cos, sin), parts) = (cos_sin_2pi(load(simd, &self.heights[group]) * along), &parts[group]);
                for c in 0..COMPONENTS {
                    let (re, im) = (load(simd, &parts[c]), load(simd, &parts[COMPONENTS + c]));
                    sums[c] = re.mul_add(cos, im.mul_add(-sin, sums[c]));
                    sums[COMPONENTS + c] = re.mul_add(sin, im.mul_add(cos, sums[COMPONENTS + c]));
                }
            }
            for c in 0..PARTS {
                tensor[c] = sums[c].reduce_sum();
            }
        })
    }

    /// Adds the derivatives of Σ `adjoints`·tensors in the parts to `totals`, and those through
    /// the phases of the layers to `sums`.
    pub fn differentiate(
        &self,
        k: Point,
        parts: &[LayerParts],
        adjoints: &PairTensors,
        totals: &mut [LayerParts],
        sums: &mut Sums,
    ) {
        let along = -dot(&k, &self.axis);
        vectorize!(simd => for (pair, ((a, b), adjoint)) in pairs(self.atoms).zip(adjoints).enumerate() {
            let mut phase_slope = f64x4::splat(simd, 0.0);
            for group in self.groups_of(pair) {
                let (cos, sin) = cos_sin_2pi(load(simd, &self.heights[group]) * along);
                let (parts, totals) = (&parts[group], &mut totals[group]);
                for (re, im) in (0..COMPONENTS).zip(COMPONENTS..) {
                    let in_re = cos.mul_add(adjoint[re], sin * adjoint[im]);
                    let in_im = cos.mul_sub(adjoint[im], sin * adjoint[re]);
                    totals[re] = (load(simd, &totals[re]) + in_re).to_array();
                    totals[im] = (load(simd, &totals[im]) + in_im).to_array();
                    phase_slope += in_im.mul_sub(load(simd, &parts[re]), in_re * load(simd, &parts[im]));
                }
            }
            let slope = TAU * along * phase_slope.reduce_sum();
            sums.add_pair_gradient(a, b, self.axis.map(|x| slope * x));
        })
    }
}
