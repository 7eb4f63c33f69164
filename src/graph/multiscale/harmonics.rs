//! The spherical harmonics that the point group leaves alone, with a mean square of 1.

use crate::error::{Result, try_filled};
use crate::graph::grid::{CellVector, GraphLattice, norm};
use crate::lattice::{add_multiple, dot};
use crate::special::gauss::GaussRule;
use num_complex::Complex64;
use std::f64::consts::PI;

/// What is left of a harmonic that the mean over the group, or the earlier ones, cancel.
const CANCELLED: f64 = 1e-6;

pub(super) struct Harmonics {
    dim: usize,
    highest: usize,
    /// The degree l of each; the first is the constant.
    pub degrees: Vec<usize>,
    /// Each as a combination of the plain harmonics of its degree, from this one on.
    combinations: Vec<(usize, Vec<f64>)>,
    /// A rule for the mean over the sphere of a product of three: the weight of each direction, and
    /// all harmonics there.
    rule: Vec<(f64, Vec<f64>)>,
}

/// The number of plain harmonics of an even degree.
fn plain_count(dim: usize, degree: usize) -> usize {
    match dim {
        _ if degree == 0 => 1,
        1 => 0,
        2 => 2,
        _ => 2 * degree + 1,
    }
}

/// The plain harmonics of all even degrees at a unit vector: Re and Im (x + iy)^m, in three
/// dimensions times the associated Legendre polynomial of z.
fn plain(dim: usize, highest: usize, [x, y, z]: CellVector, values: &mut Vec<f64>) {
    values.clear();
    values.resize((0..=highest).step_by(2).map(|l| plain_count(dim, l)).sum(), 1.0);
    let mut around = Complex64::ONE;
    for m in 0..=highest {
        let (mut legendre, mut previous) = (1.0, 0.0);
        for l in m..=if dim == 3 { highest } else { m } {
            if l % 2 == 0 && l > 0 {
                let place = if dim == 3 { l * (l - 1) / 2 + 2 * m } else { l };
                values[place] = legendre * around.re;
                if m > 0 {
                    values[place - 1] = legendre * around.im;
                }
            }
            let next = ((2 * l + 1) as f64 * z * legendre - (l + m) as f64 * previous)
                / (l + 1 - m) as f64;
            (legendre, previous) = (next, legendre);
        }
        around *= Complex64::new(x, y);
    }
}

/// Directions and weights for the mean of an even polynomial of this degree over the sphere.
fn directions(dim: usize, degree: usize) -> Vec<(CellVector, f64)> {
    let count = degree / 2 + 1;
    let heights = if dim == 3 { GaussRule::new(count) } else { GaussRule::new(1) };
    let ring = |(&z, &weight): (&f64, &f64)| {
        (0..count).map(move |i| {
            let across = Complex64::from_polar((1.0 - z * z).sqrt(), PI * i as f64 / count as f64);
            ([across.re, across.im, z], 0.5 * weight / count as f64)
        })
    };
    heights.nodes.iter().zip(&heights.weights).flat_map(ring).collect()
}

impl Harmonics {
    /// Those up to the even degree `highest`.
    #[inline(never)]
    pub fn new(cell: &GraphLattice, highest: usize) -> Self {
        let (dim, mut values) = (cell.dim, Vec::new());
        let highest = if dim == 1 { 0 } else { highest };
        let mut harmonics =
            Self { dim, highest, degrees: vec![], combinations: vec![], rule: vec![] };
        // For each direction, the plain harmonics and their means over its orbit.
        let rotations = cell.rotations();
        let samples: Vec<(f64, Vec<f64>, Vec<f64>)> = (directions(dim, 2 * highest).into_iter())
            .map(|(direction, weight)| {
                plain(dim, highest, direction, &mut values);
                let (own, mut means) = (values.clone(), vec![0.0; values.len()]);
                for rotation in &rotations {
                    plain(dim, highest, rotation.map(|row| dot(&row, &direction)), &mut values);
                    add_multiple(&mut means, (rotations.len() as f64).recip(), &values);
                }
                (weight, own, means)
            })
            .collect();
        let mut first = 0;
        for degree in (0..=highest).step_by(2) {
            let range = first..first + plain_count(dim, degree);
            let norm_of = |i: usize| {
                samples.iter().map(|(w, own, _)| w * own[i] * own[i]).sum::<f64>().sqrt()
            };
            let norms: Vec<f64> = range.clone().map(norm_of).collect();
            // The rows of the projector onto the invariants, in the normalised plain harmonics.
            let row = |i: usize| {
                let entry = |j: usize| {
                    samples.iter().map(|(w, own, means)| w * means[i] * own[j]).sum::<f64>()
                        / (norms[i - first] * norms[j - first])
                };
                range.clone().map(entry).collect()
            };
            for unit in orthonormal(range.clone().map(row).collect()) {
                let combination = unit.iter().zip(&norms).map(|(c, norm)| c / norm).collect();
                harmonics.combinations.push((first, combination));
                harmonics.degrees.push(degree);
            }
            first = range.end;
        }
        harmonics.rule = (directions(dim, 3 * highest).into_iter())
            .map(|(direction, weight)| (weight, harmonics.at(direction, &mut values).collect()))
            .collect();
        harmonics
    }

    pub fn count(&self) -> usize {
        self.degrees.len()
    }

    /// All harmonics in the direction of a vector that is not zero.
    pub fn at(&self, vector: CellVector, scratch: &mut Vec<f64>) -> impl Iterator<Item = f64> {
        let length = norm(&vector);
        plain(self.dim, self.highest, vector.map(|x| x / length), scratch);
        self.combinations.iter().map(|(first, combination)| dot(combination, &scratch[*first..]))
    }

    /// The product of two functions, each of which holds one radial function after another.
    pub fn multiply(&self, a: &[f64], b: &[f64]) -> Result<Vec<f64>> {
        let nodes = a.len() / self.count();
        let (mut along_a, mut along_b) = (try_filled(0.0, nodes)?, try_filled(0.0, nodes)?);
        let mut product = try_filled(0.0, a.len())?;
        for (weight, values) in &self.rule {
            for (function, along) in [(a, &mut along_a), (b, &mut along_b)] {
                along.fill(0.0);
                for (radial, &value) in function.chunks(nodes).zip(values) {
                    add_multiple(along, value, radial);
                }
            }
            along_a.iter_mut().zip(&along_b).for_each(|(a, b)| *a *= b);
            for (radial, value) in product.chunks_mut(nodes).zip(values) {
                add_multiple(radial, weight * value, &along_a);
            }
        }
        Ok(product)
    }
}

/// An orthonormal basis of the span of the rows of a projector, by Gram-Schmidt with pivoting.
fn orthonormal(mut rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let mut basis = Vec::new();
    while let Some(longest) = rows.iter().max_by(|a, b| norm(a).total_cmp(&norm(b)))
        && norm(longest) > CANCELLED
    {
        let unit: Vec<f64> = longest.iter().map(|entry| entry / norm(longest)).collect();
        for row in &mut rows {
            let overlap = dot(row, &unit);
            add_multiple(row, -overlap, &unit);
        }
        basis.push(unit);
    }
    basis
}
