//! The irreducible k-points: one of each set of wave vectors that the point group joins.

use crate::error::{Result, try_extend, try_filled, try_with_capacity};
use crate::graph::grid::{FractionalK, GraphLattice, norm};
use crate::lattice::Lattice;
use crate::runtime::tasks::Executor;
use std::array::from_fn;

/// Two wave vectors are the same if they differ by this fraction of their distance from the nearest
/// G vector, where the sums are not smooth. Rounding stays below it on grids of 500 points a side.
const MAX_MISMATCH: f64 = 1e-13;
const POINTS_PER_REPORT: usize = 1024;

pub(super) struct IrreducibleK {
    /// Cartesian vectors, one after another.
    pub k: Vec<f64>,
    /// For each of the caller's vectors, the number of the one that stands for it.
    pub representatives: Vec<u32>,
    /// The largest relative difference among those that count as the same.
    pub mismatch: f64,
}

/// The fractional coordinates modulo 1, to 32 bits each.
fn rounded(wave: &FractionalK) -> u128 {
    let bits = |x: f64| (x * 2f64.powi(32) + 0.5f64.copysign(x)) as i64 as u32;
    wave.iter().fold(0, |key, &coordinate| key << 32 | u128::from(bits(coordinate)))
}

/// The difference between two wave vectors modulo G, relative to the length of the first.
fn mismatch(dual: &GraphLattice, wave: FractionalK, other: FractionalK) -> f64 {
    let length = |vector: FractionalK| norm(&dual.cartesian(vector.map(|x| x - x.round())));
    let difference = length(from_fn(|i| wave[i] - other[i]));
    if difference == 0.0 { 0.0 } else { difference / length(wave) }
}

impl IrreducibleK {
    pub fn new(lattice: &Lattice, k: &[f64], executor: &Executor) -> Result<Self> {
        let (dim, count) = (lattice.dim(), k.len() / lattice.dim());
        let dual = GraphLattice::new(lattice).ok().map(|cell| cell.dual());
        // Of each vector its least image, and the bits of that above those of its number.
        let (mut images, mut keys) = (try_with_capacity(count)?, try_with_capacity(count)?);
        for (index, k) in k.chunks(dim).enumerate() {
            let known = dual.as_ref().zip(GraphLattice::wave(lattice, k).ok());
            images.push(known.and_then(|(dual, wave)| dual.star(wave).min_by_key(rounded)));
            keys.push(images[index].as_ref().map_or(0, rounded) << 32 | index as u128);
            if index % POINTS_PER_REPORT == 0 {
                executor.report(0.0)?;
            }
        }
        keys.sort_unstable();
        let mut points =
            Self { k: Vec::new(), representatives: try_filled(0, count)?, mismatch: 0.0 };
        for group in keys.chunk_by(|a, b| a >> 32 == b >> 32) {
            let first = group[0] as u32 as usize;
            for index in group.iter().map(|&key| key as u32 as usize) {
                if let (Some(dual), Some(own), Some(other)) = (&dual, images[index], images[first])
                    && let found @ ..=MAX_MISMATCH = mismatch(dual, own, other)
                    && index != first
                {
                    points.representatives[index] = points.representatives[first];
                    points.mismatch = points.mismatch.max(found);
                } else {
                    points.representatives[index] = (points.k.len() / dim) as u32;
                    try_extend(&mut points.k, k[index * dim..][..dim].iter().copied())?;
                }
            }
        }
        Ok(points)
    }
}
