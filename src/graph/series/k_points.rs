//! The irreducible k-points: one of each set of wave vectors that the point group joins.

use crate::error::{Result, try_extend, try_push};
use crate::graph::grid::{FractionalK, GraphLattice, MAX_DIM, norm};
use crate::lattice::Lattice;
use crate::runtime::tasks::Executor;
use std::array::from_fn;
use std::collections::BTreeMap;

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

/// The fractional coordinates modulo 1, to 32 bits.
fn rounded(wave: &FractionalK) -> [u32; MAX_DIM] {
    wave.map(|coordinate| (coordinate * 2f64.powi(32) + 0.5f64.copysign(coordinate)) as i64 as u32)
}

impl IrreducibleK {
    pub fn new(lattice: &Lattice, k: &[f64], executor: &Executor) -> Result<Self> {
        let dual = GraphLattice::new(lattice).ok().map(|cell| cell.dual());
        let mut points = Self { k: Vec::new(), representatives: Vec::new(), mismatch: 0.0 };
        let mut known: BTreeMap<[u32; MAX_DIM], (u32, FractionalK)> = BTreeMap::new();
        for (index, k) in k.chunks(lattice.dim()).enumerate() {
            let new = (points.k.len() / k.len()) as u32;
            let mut representative = new;
            if let Some(dual) = &dual
                && let Ok(wave) = GraphLattice::wave(lattice, k)
                && let Some(standard) = dual.star(wave).min_by_key(rounded)
            {
                let (number, first) = *known.entry(rounded(&standard)).or_insert((new, standard));
                let length = |vector: FractionalK| norm(&dual.cartesian(vector));
                let shift: FractionalK = from_fn(|i| standard[i] - first[i]);
                let difference = length(shift.map(|x| x - x.round()));
                let mismatch = if difference == 0.0 { 0.0 } else { difference / length(wave) };
                if mismatch <= MAX_MISMATCH {
                    representative = number;
                    points.mismatch = points.mismatch.max(mismatch);
                }
            }
            if representative == new {
                try_extend(&mut points.k, k.iter().copied())?;
            }
            try_push(&mut points.representatives, representative)?;
            if index % POINTS_PER_REPORT == 0 {
                executor.report(0.0)?;
            }
        }
        Ok(points)
    }
}
