//! The list of G vectors with their factors, and their phases at the atoms.

use super::influence::{Influence, Setting};
use super::sources::{ExponentGroup, Sources};
use crate::error::{Result, try_collect, try_filled, try_push};
use crate::ewald::Space;
use crate::lattice::dot;
use crate::linalg::fft::good_size;
use crate::runtime::simd::vectorize;
use crate::special::vector::cos_sin_2pi;
use crate::structure::Point;
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x8};

/// A chunk of G vectors fills this many SIMD vectors, whose sums stay in registers.
pub(super) const VECTORS: usize = 4;
pub(super) const CHUNK: usize = 8 * VECTORS;

/// A number for each G vector of a chunk.
pub(super) type ChunkColumn = [[f64; 8]; VECTORS];
/// The real and the imaginary parts.
pub(super) type Phases = [ChunkColumn; 2];
pub(super) const ZEROS: ChunkColumn = [[0.0; 8]; VECTORS];

/// One of each pair ±q, in chunks that are filled up with zeros.
pub(super) struct GVectors {
    pub vectors: Vec<[ChunkColumn; 3]>,
    /// For each exponent and chunk, W and -dW/dy, doubled where they also stand for -q.
    pub weights: Vec<Vec<[ChunkColumn; 2]>>,
}

/// Appends a G vector to a list that has `count` of them.
pub(super) fn append<const N: usize>(
    chunks: &mut Vec<[ChunkColumn; N]>,
    count: usize,
    entries: [f64; N],
) -> Result<()> {
    if count.is_multiple_of(CHUNK) {
        try_push(chunks, [ZEROS; N])?;
    }
    for (column, entry) in chunks[count / CHUNK].iter_mut().zip(entries) {
        column.as_flattened_mut()[count % CHUNK] = entry;
    }
    Ok(())
}

impl GVectors {
    pub fn new(setting: &Setting, groups: &[ExponentGroup]) -> Result<Self> {
        let radius = setting.split.radius(Space::Reciprocal, setting.e_folds);
        let nodes = |highest: usize| if highest == 0 { 1 } else { good_size(2 * highest + 2) };
        let grid = setting
            .enclosure
            .grid(setting.cell, setting.enclosure.highest_indices(radius).map(nodes));
        let (mut vectors, mut count, mut zero) = (Vec::new(), 0, 0);
        for (indices, row) in setting.enclosure.rows(radius) {
            zero = if indices == [0, 0] { count } else { zero };
            for k in row {
                append(&mut vectors, count, grid.vector(indices, k))?;
                count += 1;
            }
        }
        let weigh = |group: &ExponentGroup| {
            let influence = Influence::new(setting, group.nu, &grid, count as f64)?;
            let (mut values, mut slopes) = (try_filled(0.0, count)?, try_filled(0.0, count)?);
            if setting.enclosure.is_flat() {
                // The rows of a thin cell are too short to fill a vector.
                let y = |place: usize| {
                    let q = vectors[place / CHUNK]
                        .each_ref()
                        .map(|column| column.as_flattened()[place % CHUNK]);
                    setting.split.scale(Space::Reciprocal) * dot(&q, &q)
                };
                influence.in_span(&mut try_collect((0..count).map(y))?, [&mut values, &mut slopes]);
            } else {
                let (mut start, mut scratch) = (0, Vec::new());
                for (indices, row) in setting.enclosure.rows(radius) {
                    let entries =
                        [&mut values, &mut slopes].map(|all| &mut all[start..][..row.len()]);
                    influence.row(indices, row.start, entries, &mut scratch)?;
                    start += row.len();
                }
            }
            let mut weights = Vec::new();
            for (place, (value, slope)) in values.into_iter().zip(slopes).enumerate() {
                let multiplicity = if place == zero { 1.0 } else { 2.0 };
                append(&mut weights, place, [multiplicity * value, multiplicity * slope])?;
            }
            Ok(weights)
        };
        let weights = groups.iter().map(weigh).collect::<Result<_>>()?;
        Ok(Self { vectors, weights })
    }

    /// With this component of the `virial`, if any, in the place of W.
    pub fn for_virial(mut self, setting: &Setting, virial: Option<[usize; 2]>) -> Self {
        let Some(component) = virial else { return self };
        let chunks =
            self.weights.iter_mut().flat_map(|weights| weights.iter_mut().zip(&self.vectors));
        for ([values, slopes], vectors) in chunks {
            for (place, value) in values.as_flattened_mut().iter_mut().enumerate() {
                let q = vectors.each_ref().map(|column| column.as_flattened()[place]);
                *value =
                    setting.virial_weight(component, q, [*value, slopes.as_flattened()[place]]);
            }
        }
        self
    }
}

/// cos 2πq·r and sin 2πq·r for vector `i` of a chunk.
#[inline(always)]
pub(super) fn phase<S: Simd>(
    simd: S,
    g_vectors: &[ChunkColumn; 3],
    i: usize,
    r: Point,
) -> (f64x8<S>, f64x8<S>) {
    let [x, y, z] = g_vectors;
    let fractional = f64x8::load_array_ref(simd, &z[i]) * r[2];
    let fractional = f64x8::load_array_ref(simd, &y[i]).mul_add(r[1], fractional);
    cos_sin_2pi(f64x8::load_array_ref(simd, &x[i]).mul_add(r[0], fractional))
}

/// Sets the `phases` of one chunk at each position.
#[inline(never)]
pub(super) fn set_phases(g_vectors: &[ChunkColumn; 3], positions: &[Point], phases: &mut [Phases]) {
    vectorize!(simd => for (&r, [real, imaginary]) in positions.iter().zip(phases) {
        for i in 0..VECTORS {
            let (cos, sin) = phase(simd, g_vectors, i, r);
            (real[i], imaginary[i]) = (cos.to_array(), sin.to_array());
        }
    })
}

/// Adds the `phases` of the atoms from `first` on to the structure factors of their rows.
#[inline(never)]
pub(super) fn add_phases(
    sources: &Sources,
    first: usize,
    phases: &[Phases],
    structure: &mut [Phases],
) {
    vectorize!(simd => for (atom, phases) in (first..).zip(phases) {
        let (row, amplitudes) = sources.of(atom);
        for (sums, &amplitude) in structure[row..].iter_mut().zip(amplitudes) {
            for (sum, phase) in sums.as_flattened_mut().iter_mut().zip(phases.as_flattened()) {
                let (old, phase) = (f64x8::load_array_ref(simd, sum), f64x8::load_array_ref(simd, phase));
                *sum = phase.mul_add(amplitude, old).to_array();
            }
        }
    })
}
