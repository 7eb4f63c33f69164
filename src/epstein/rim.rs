//! The terms of a short sum outside its core, where G is an interpolant times the Gaussian.
//!
//! The lanes hold four rows, which are walked from their middles outwards. The points
//! ±j of a row, for j = 1/2, 3/2, ..., have t = level + (j·spacing)² ± j·tilt. So each Gaussian
//! follows from the last by one product, and all rows share the rest of it and of the phase.

use super::arguments::Offset;
use crate::ewald::full_e_folds;
use crate::lattice::Basis;
use crate::runtime::simd::vectorize;
use crate::special::incomplete_gamma::Interpolant;
use crate::special::vector;
use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask, SimdSplit, f64x4, f64x8};
use num_complex::Complex64;

pub(super) const AXES: usize = 3;
pub(super) const CORE: usize = 8;
pub(super) const LANE_NUMBERS: [f64; 4] = [0.0, 1.0, 2.0, 3.0];
/// The most points of a row on each side of its middle.
const STEPS: usize = 8;
/// The room for the rows of one plane with three more, and for those of all planes before it.
const PLANE_ROWS: usize = 16;
const MOST_ROWS: usize = 56;
/// Keeps the Gaussians of the rows that fill a vector within the normal doubles.
const HIGHEST_LEVEL: f64 = 200.0;

/// The origin, and the other points below the floor of the interpolant.
#[derive(Clone, Copy)]
pub(super) struct NearPoints {
    /// The coordinates, axis by axis.
    pub points: [[f64; CORE]; AXES],
    pub len: usize,
}

/// What the rows share at each j.
#[derive(Default)]
struct Steps {
    j: [f64; STEPS],
    /// (j·spacing)².
    rises: [f64; STEPS],
    /// e^-rise times the cosine and the sine of the phase.
    factors: [[f64; STEPS]; 2],
}

/// Eight rows, in two halves.
struct RimRows<S: Simd> {
    level: [f64x4<S>; 2],
    tilt: [f64x4<S>; 2],
    /// e^(±tilt/2).
    gaussians: [[f64x4<S>; 2]; 2],
    /// The coordinates of the middles.
    middles: [[f64x4<S>; 2]; AXES],
    /// e^-level times the cosine and the sine of the phase at the middle.
    factors: [[f64x4<S>; 2]; 2],
}

/// Σ G(order, scale·distance²) e^(2πi (phase + `phase_over_2pi`)) outside the `core`, which this
/// sets. `None` if the core, a row or their list would be too long, or if the origin lies outside the core.
pub(super) fn sum(
    basis: &Basis,
    offset: &Offset,
    order: f64,
    scale: f64,
    phase_over_2pi: f64,
    core: &mut NearPoints,
) -> Option<Complex64> {
    let (dim, cutoff) = (basis.dim(), full_e_folds(basis.dim()));
    // Lengths are in units in which t is the squared distance.
    let unit = scale.sqrt();
    let height = |i: usize, j: usize| basis.heights(i)[j] * unit;
    let (spacing, line_step) = (height(0, 0), [height(1, 0), height(1, 1)]);
    let plane_step =
        if dim == AXES { [height(2, 0), height(2, 1), height(2, 2)] } else { [0.0; 3] };
    let centre = [offset.centre[0] * unit, offset.centre[1] * unit, offset.centre[2] * unit];
    let is_origin_inside = scale * offset.squared < 0.999 * Interpolant::FLOOR;
    if !is_origin_inside || cutoff >= (STEPS as f64 * spacing).powi(2) {
        return None;
    }
    *core = NearPoints { points: [[0.0; CORE]; AXES], len: 1 };
    let form = &offset.form;
    let inverses = [1.0 / spacing, 1.0 / line_step[1]];
    vectorize!(simd => {
        let (interpolant, lanes) = (Interpolant::new(simd, order), f64x4::load_array(simd, LANE_NUMBERS));
        let (mut plane, mut last_plane) = (0.0, 0.0);
        if dim == AXES {
            plane = ((centre[2] - cutoff.sqrt()) / plane_step[2]).ceil();
            last_plane = (centre[2] + cutoff.sqrt()) / plane_step[2];
        }
        // The rows of all planes stand in one list. Rows beyond the cutoff fill its last vector.
        let ([mut lines, mut planes], mut count) = ([[0.0; MOST_ROWS + PLANE_ROWS]; 2], 0);
        while plane <= last_plane {
            let (up, out) = (plane * plane_step[1] - centre[1], plane * plane_step[2] - centre[2]);
            let reach = (cutoff - out * out).abs().sqrt();
            let first = ((-reach - up) * inverses[1]).ceil();
            let rows = (((reach - up) * inverses[1]).floor() - first + (vector::ROUNDER + 1.0)).to_bits() as u32 as usize;
            if rows > PLANE_ROWS - 3 || count > MOST_ROWS {
                return None;
            }
            for start in (0..PLANE_ROWS).step_by(4) {
                (lanes + (first + start as f64)).store_slice(&mut lines[count + start..][..4]);
            }
            planes[count..][..PLANE_ROWS].fill(plane);
            (count, plane) = (count + rows, plane + 1.0);
        }
        let steps = Steps::new(lanes, spacing, form[0], cutoff);
        let [mut re, mut im] = [f64x4::splat(simd, 0.0); 2];
        // Eight rows at a time hide the latency of their exponentials.
        for (index, (line, plane)) in lines.as_chunks().0.iter().zip(planes.as_chunks().0).take(count.div_ceil(8)).enumerate() {
            let (line, plane) = (f64x8::load_array_ref(simd, line), f64x8::load_array_ref(simd, plane));
            let along = line.mul_add(line_step[0], plane.mul_sub(plane_step[0], centre[0]));
            let height = line.mul_add(line_step[1], plane.mul_sub(plane_step[1], centre[1]));
            let out = plane.mul_sub(plane_step[2], centre[2]);
            let middle = (along * -inverses[0]).floor() + 0.5;
            let along = middle.mul_add(spacing, along);
            let level = along.mul_add(along, height.mul_add(height, out * out)).min(HIGHEST_LEVEL);
            let (forward, decay) = (vector::normal_exp(along * -spacing), vector::normal_exp(-level));
            let phase = line.mul_add(form[1], plane.mul_add(form[2], phase_over_2pi));
            let (cos, sin) = vector::cos_sin_2pi(middle.mul_add(form[0], phase));
            let rows = RimRows {
                level: level.split().into(),
                tilt: (along * (2.0 * spacing)).split().into(),
                gaussians: [(f64x8::splat(simd, 1.0) / forward).split().into(), forward.split().into()],
                middles: [middle.split().into(), line.split().into(), plane.split().into()],
                factors: [(cos * decay).split().into(), (sin * decay).split().into()],
            };
            for half in 0..(count - 8 * index).div_ceil(4).min(2) {
                let sums = rows.walk(half, &interpolant, &steps, cutoff, core);
                let (cos, sin) = (rows.factors[0][half], rows.factors[1][half]);
                re = sums[0].mul_add(cos, sums[1].mul_add(-sin, re));
                im = sums[0].mul_add(sin, sums[1].mul_add(cos, im));
            }
        }
        (core.len <= CORE).then_some(Complex64::new(re.reduce_sum(), im.reduce_sum()))
    })
}

impl Steps {
    /// Past the cutoff the factors may be left zero.
    #[inline(always)]
    fn new<S: Simd>(lanes: f64x4<S>, spacing: f64, phase_over_2pi: f64, cutoff: f64) -> Self {
        let (mut steps, mut j) = (Self::default(), lanes + 0.5);
        for first in (0..STEPS).step_by(4) {
            let rises = (j * spacing) * (j * spacing);
            j.store_slice(&mut steps.j[first..][..4]);
            rises.store_slice(&mut steps.rises[first..][..4]);
            if ((j[0] - 0.5) * spacing).powi(2) < cutoff {
                let ((cos, sin), decay) =
                    (vector::cos_sin_2pi(j * phase_over_2pi), vector::normal_exp(-rises));
                (cos * decay).store_slice(&mut steps.factors[0][first..][..4]);
                (sin * decay).store_slice(&mut steps.factors[1][first..][..4]);
            }
            j += 4.0;
        }
        steps
    }
}

impl<S: Simd> RimRows<S> {
    /// The real and the imaginary part of Σ G e^(2πi·phase) for one `half`, without its factors.
    #[inline(always)]
    fn walk(
        &self,
        half: usize,
        interpolant: &Interpolant,
        steps: &Steps,
        cutoff: f64,
        core: &mut NearPoints,
    ) -> [f64x4<S>; 2] {
        let (level, tilt) = (self.level[half], self.tilt[half]);
        let zero = f64x4::splat(level.simd, 0.0);
        let (mut gaussians, mut sums) =
            ([self.gaussians[0][half], self.gaussians[1][half]], [zero; 2]);
        let ratios = [gaussians[0] * gaussians[0], gaussians[1] * gaussians[1]];
        for (index, (&j, &rise)) in steps.j.iter().zip(&steps.rises).enumerate() {
            let t = [(-tilt).mul_add(j, level + rise), tilt.mul_add(j, level + rise)];
            let least = t[0].min(t[1]);
            if !least.simd_lt(cutoff).any_true() {
                break;
            }
            let mut values =
                [interpolant.scaled(t[0]) * gaussians[0], interpolant.scaled(t[1]) * gaussians[1]];
            if least.simd_lt(Interpolant::FLOOR).any_true() {
                for (side, j) in [-j, j].into_iter().enumerate() {
                    let is_core = t[side].simd_lt(Interpolant::FLOOR);
                    values[side] = is_core.select(zero, values[side]);
                    let m =
                        [self.middles[0][half] + j, self.middles[1][half], self.middles[2][half]];
                    core.add(
                        is_core.to_bitmask(),
                        [m[0].to_array(), m[1].to_array(), m[2].to_array()],
                    );
                }
            }
            sums[0] = (values[1] + values[0]).mul_add(steps.factors[0][index], sums[0]);
            sums[1] = (values[1] - values[0]).mul_add(steps.factors[1][index], sums[1]);
            gaussians = [gaussians[0] * ratios[0], gaussians[1] * ratios[1]];
        }
        sums
    }
}

impl NearPoints {
    /// Adds the points whose bits are set in `chosen`, but for the origin. `len` counts on when the
    /// core is full.
    #[inline(always)]
    fn add(&mut self, mut chosen: u64, m: [[f64; 4]; AXES]) {
        while chosen != 0 {
            let lane = chosen.trailing_zeros() as usize % 4;
            chosen &= chosen - 1;
            let point = [m[0][lane], m[1][lane], m[2][lane]];
            if point != [0.0; AXES] {
                for (points, coordinate) in self.points.iter_mut().zip(point) {
                    points[self.len.min(CORE - 1)] = coordinate;
                }
                self.len += 1;
            }
        }
    }
}
