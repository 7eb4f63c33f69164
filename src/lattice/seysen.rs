//! Seysen's reduction (Seysen 1993), which makes a basis and its dual nearly orthogonal together.

use super::{Basis, MAX_DIM, dot};

/// A step must gain more than rounding, or ties would never end.
const THRESHOLD: f64 = 0.5 + 1e-9;

/// The integer coordinates of a lattice vector.
pub(crate) type Coordinates = [i64; MAX_DIM];

impl Basis {
    /// The basis of the vectors with these coordinates, times `factor`.
    pub fn combined(&self, transform: &[Coordinates], factor: f64) -> Self {
        let dim = self.dim();
        let entry = |row: &[i64], c: usize| {
            factor * (0..dim).map(|i| row[i] as f64 * self.vector(i)[c]).sum::<f64>()
        };
        let entries: Vec<f64> =
            (0..dim * dim).map(|index| entry(&transform[index / dim], index % dim)).collect();
        Self::from_vectors(dim, &entries)
    }

    /// The vectors a_j that lower Σ |a_j|² |b_j|², in ascending order of their duals' |b_j|.
    #[inline(never)]
    pub fn seysen_reduction(&self) -> Vec<Coordinates> {
        let dim = self.dim();
        let mut transform: Vec<Coordinates> =
            (0..dim).map(|i| std::array::from_fn(|j| i64::from(i == j))).collect();
        loop {
            let direct = self.combined(&transform, 1.0);
            let dual = direct.dual();
            let product = |basis: &Self, i: usize, j: usize| dot(basis.vector(i), basis.vector(j));
            // a_j += t a_i and b_i -= t b_j; the measure is least at this t.
            let best_multiple = |i: usize, j: usize| {
                0.5 * (product(&dual, i, j) / product(&dual, j, j)
                    - product(&direct, i, j) / product(&direct, i, i))
            };
            let mut pairs = (0..dim).flat_map(|i| (0..dim).map(move |j| (i, j)));
            let Some((i, j)) = pairs.find(|&(i, j)| best_multiple(i, j).abs() > THRESHOLD) else {
                let length = |i: usize| product(&dual, i, i).sqrt();
                let mut sorted = transform.clone();
                for (i, row) in transform.into_iter().enumerate() {
                    sorted[(0..dim).filter(|&j| (length(j), j) < (length(i), i)).count()] = row;
                }
                return sorted;
            };
            let multiple = best_multiple(i, j).round() as i64;
            transform[j] = std::array::from_fn(|c| transform[j][c] + multiple * transform[i][c]);
        }
    }
}
