//! The Fourier transform of a radial function times a harmonic, on geometric grids.
//!
//! The mean of Y_l(x̂) cos(z k̂·x̂) over the directions of x is B_l(z) Y_l(k̂), where B_l is
//! (-1)^(l/2) times cos z, J_l(z) or j_l(z) in one, two or three dimensions. Node j lies at
//! r₀ e^(jh) in real space and at k₀ e^(-jh) in reciprocal space, so the trapezoidal rule is a
//! Toeplitz matrix. B_l is switched off at large z, where its waves cancel on a smooth function. That
//! also keeps the rounding of each scale at that scale.

use crate::error::{Result, try_copy, try_filled};
use crate::graph::grid::KaiserSwitch;
use crate::runtime::simd::vectorize;
use fearless_simd::{f64x8, prelude::*};
use std::ops::Range;

/// Smaller entries are dropped, which shortens the rows of the high degrees.
const NEGLIGIBLE: f64 = 1e-30;
const LANES: usize = 8;
/// Memory loads bound the speed, so each load serves this many rows, which lie one vector apart.
const ROWS: usize = 4;
const PADDING: usize = ROWS * LANES;

pub(super) struct Hankel {
    nodes: usize,
    /// For each even degree, the entries by `from - to + nodes - 1` with `PADDING` zeros after them,
    /// and where they are not zero.
    diagonals: Vec<(Vec<f64>, Range<usize>)>,
}

/// B_l(z) for l = 0, 2, ..., from the continued fraction of the ratios of successive orders.
fn plane_wave(dim: usize, z: f64, values: &mut [f64]) {
    if dim == 1 {
        return values.fill(z.cos());
    }
    let top = 2 * values.len() + (z + 12.0 * z.cbrt()) as usize + 8;
    let mut ratios = vec![0.0; top + 2];
    for l in (1..=top).rev() {
        let divisor = (2 * l + dim - 2) as f64 - z * ratios[l + 1];
        ratios[l] = z / if divisor == 0.0 { f64::EPSILON } else { divisor };
    }
    // A plane wave is 1 at right angles to k: Σ 2 J_l, or Σ (2l + 1) |P_l(0)| j_l.
    let (mut bessel, mut legendre, mut total) = (1.0, 1.0, 1.0);
    values[0] = 1.0;
    for l in (2..=top).step_by(2) {
        bessel *= ratios[l - 1] * ratios[l];
        legendre *= (l - 1) as f64 / l as f64;
        total += bessel * if dim == 2 { 2.0 } else { (2 * l + 1) as f64 * legendre };
        if let Some(value) = values.get_mut(l / 2) {
            *value = if l % 4 == 0 { bessel } else { -bessel };
        }
    }
    values.iter_mut().for_each(|value| *value /= total);
}

/// The scalar products of `a` with `b` from its entries 0, `LANES`, ... on. `b` must hold `PADDING`
/// entries more than `a`.
fn shifted_dots(a: &[f64], b: &[f64]) -> [f64; ROWS] {
    let ((chunks, rest), mut last) = (a.as_chunks::<LANES>(), [0.0; LANES]);
    last[..rest.len()].copy_from_slice(rest);
    let b = &b.as_chunks::<LANES>().0[..chunks.len() + ROWS];
    vectorize!(simd => {
        let mut sums = [f64x8::splat(simd, 0.0); ROWS];
        let mut rows = sums;
        for row in 1..ROWS {
            rows[row] = f64x8::load_array_ref(simd, &b[row - 1]);
        }
        for (index, next) in b[ROWS - 1..].iter().enumerate() {
            let chunk = f64x8::load_array_ref(simd, chunks.get(index).unwrap_or(&last));
            rows = [rows[1], rows[2], rows[3], f64x8::load_array_ref(simd, next)];
            for (sum, &row) in sums.iter_mut().zip(&rows) {
                *sum = chunk.mul_add(row, *sum);
            }
        }
        [sums[0].reduce_sum(), sums[1].reduce_sum(), sums[2].reduce_sum(), sums[3].reduce_sum()]
    })
}

impl Hankel {
    /// The transform from real to reciprocal space, for z = `first_z` e^(`spacing` (from - to)).
    pub fn new(
        (dim, highest): (usize, usize),
        (nodes, spacing, first_z): (usize, f64, f64),
        (step, switch_range): (&KaiserSwitch, Range<f64>),
    ) -> Result<Self> {
        let mut values = vec![0.0; highest / 2 + 1];
        let empty = |_| Ok((try_filled(0.0, 2 * nodes - 1 + PADDING)?, 0..0));
        let mut diagonals: Vec<_> = (0..values.len()).map(empty).collect::<Result<_>>()?;
        for index in 0..2 * nodes - 1 {
            let z = first_z * (spacing * (index as f64 - (nodes - 1) as f64)).exp();
            if z >= switch_range.end {
                break;
            }
            plane_wave(dim, z, &mut values);
            let weight = step.falling(z, switch_range.clone());
            for ((entries, filled), value) in diagonals.iter_mut().zip(&values) {
                entries[index] = weight * value;
                let is_leading = filled.start == filled.end && value.abs() < NEGLIGIBLE;
                *filled = if is_leading { index + 1 } else { filled.start }..index + 1;
            }
        }
        Ok(Self { nodes, diagonals })
    }

    /// The transform in the other direction.
    pub fn transposed(&self) -> Result<Self> {
        let len = 2 * self.nodes - 1;
        let reverse = |(entries, filled): &(Vec<f64>, Range<usize>)| {
            let mut reversed = try_copy(entries)?;
            reversed[..len].reverse();
            Ok((reversed, len - filled.end..len - filled.start))
        };
        Ok(Self {
            nodes: self.nodes,
            diagonals: self.diagonals.iter().map(reverse).collect::<Result<_>>()?,
        })
    }

    /// Adds the transform of point `masses` on the nodes to `result`, one harmonic after another.
    pub fn add(&self, degrees: &[usize], masses: &[f64], result: &mut [f64]) {
        let rows = masses.chunks(self.nodes).zip(result.chunks_mut(self.nodes));
        for (degree, (masses, result)) in degrees.iter().zip(rows) {
            let (entries, filled) = &self.diagonals[degree / 2];
            let used = masses.iter().rposition(|&mass| mass != 0.0).map_or(0, |last| last + 1);
            for (first, values) in (0..).step_by(PADDING).zip(result.rchunks_mut(PADDING)) {
                for lane in 0..values.len().min(LANES) {
                    let offset = first + lane;
                    let start = filled.start.saturating_sub(offset + PADDING - LANES);
                    let end = filled.end.saturating_sub(offset).min(used);
                    if start < end {
                        let sums = shifted_dots(&masses[start..end], &entries[start + offset..]);
                        let values = values.iter_mut().rev().skip(lane).step_by(LANES);
                        values.zip(sums).for_each(|(value, sum)| *value += sum);
                    }
                }
            }
        }
    }
}
