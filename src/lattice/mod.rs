//! Bravais lattices: validation, reduction and enumeration.
//!
//! The given vectors go through an exact `reduction` to a `basis`, whose points in a `ball` can be
//! listed, or estimated by `count`. `span` does the same for a lattice of lower rank than its space.
//! `seysen` reduces a basis together with its dual, `symmetry` finds its symmetries, and `named`
//! holds the common lattices.

mod ball;
mod basis;
mod count;
mod named;
mod reduction;
mod seysen;
mod span;
mod symmetry;

pub(crate) use ball::{Ball, Plane};
pub(crate) use basis::{Basis, MAX_DIM, Vector, ZEROS, add_multiple, dot};
pub(crate) use count::{UNIT_BALL, points_in_ball};
pub(crate) use seysen::Coordinates;
pub(crate) use span::Span;
pub(crate) use symmetry::Symmetry;

use crate::error::{Error, Result, require_finite};
use crate::runtime::simd::vectorize;
use crate::special::{DoubleDouble, times_power_of_two};
use reduction::Reduction;

/// A Bravais lattice in 1 to 10 dimensions. Every basis of a lattice gives the same results.
///
/// ```
/// let hexagonal = manybody::Lattice::new(2, &[1.0, 0.0, 0.5, 0.75f64.sqrt()])?;
/// assert!((hexagonal.nearest_neighbour_distance() - 1.0).abs() < 1e-15);
/// # Ok::<(), manybody::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Lattice {
    given: Vec<f64>,
    reduction: Reduction,
}

impl Lattice {
    /// The lattice whose vector `i` has the Cartesian components `vectors[i*dim..(i + 1)*dim]`.
    pub fn new(dim: usize, vectors: &[f64]) -> Result<Self> {
        Self::from_argument("lattice", dim, vectors)
    }

    /// As [`Self::new`], with messages that call the argument `name`.
    pub(crate) fn from_argument(name: &str, dim: usize, vectors: &[f64]) -> Result<Self> {
        if dim == 0 {
            return Err(Error::invalid("dim is 0; it must be at least 1"));
        }
        if dim > MAX_DIM {
            return Err(Error::limit(format!("dim is {dim}; the limit is {MAX_DIM}")));
        }
        if vectors.len() != dim * dim {
            return Err(Error::invalid(format!(
                "{name} has {} entries; dim = {dim} needs {}",
                vectors.len(),
                dim * dim
            )));
        }
        require_finite(name, vectors)?;
        Ok(Self { reduction: Reduction::new(name, dim, vectors)?, given: vectors.to_vec() })
    }

    /// The dimension.
    pub fn dim(&self) -> usize {
        self.reduced().dim()
    }

    /// The lattice vectors as they were given, one after another.
    pub fn vectors(&self) -> &[f64] {
        &self.given
    }

    /// The volume of a cell. It is zero or infinite if it does not fit a double.
    pub fn volume(&self) -> f64 {
        times_power_of_two(self.reduced().volume(), self.unit_exponent() * self.dim() as i64)
    }

    /// The length of the shortest lattice vector.
    pub fn nearest_neighbour_distance(&self) -> f64 {
        /// Keeps the first basis vector inside the ball in spite of rounding.
        const MARGIN: f64 = 1.0 + 1e-9;
        let first = self.reduced().vector(0);
        let mut shortest = f64::INFINITY;
        let radius = MARGIN * dot(first, first).sqrt();
        self.reduced().for_each_in_ball(&[0.0; MAX_DIM][..self.dim()], radius, |m, squared| {
            if squared > 0.0 {
                shortest = shortest.min(self.norm_squared(m).hi);
            }
        });
        shortest.sqrt() * self.unit()
    }

    /// The lattice whose reduced vector `i` is `factors[i]` times as long.
    pub(crate) fn stretched(&self, factors: &Vector) -> Result<Self> {
        let vector = |i: usize| self.reduced().vector(i).iter().map(move |x| x * factors[i]);
        let mut given: Vec<f64> = (0..self.dim()).flat_map(vector).collect();
        let mut reduction = Reduction::new("lattice", self.dim(), &given)?;
        reduction.unit_exponent += self.unit_exponent();
        given.iter_mut().for_each(|entry| *entry *= self.unit());
        Ok(Self { given, reduction })
    }

    /// A power of two near the size of the cell: the unit of the reduced basis.
    pub(crate) fn unit(&self) -> f64 {
        times_power_of_two(1.0, self.unit_exponent())
    }

    /// log₂ of [`Self::unit`].
    pub(crate) fn unit_exponent(&self) -> i64 {
        self.reduction.unit_exponent
    }

    /// An LLL-reduced basis: integer combinations of the given vectors, correctly rounded.
    pub(crate) fn reduced(&self) -> &Basis {
        &self.reduction.basis
    }

    /// What rounding took from the entries of the reduced basis.
    #[inline(always)]
    pub(crate) fn remainders(&self) -> &[f64] {
        let remainders = &self.reduction.remainders;
        if remainders.is_empty() { &ZEROS } else { remainders }
    }

    /// Component `j` of reduced vector `i`, before rounding.
    #[inline(always)]
    pub(crate) fn exact_entry(&self, i: usize, j: usize) -> DoubleDouble {
        let lo = self.remainders()[i * self.dim() + j];
        DoubleDouble { hi: self.reduced().vector(i)[j], lo }
    }

    /// `|Σ m_i reduced_i|²` of the lattice as given, to about 30 digits.
    pub(crate) fn norm_squared(&self, m: &[i64]) -> DoubleDouble {
        vectorize!(_simd => {
            let mut norm = DoubleDouble::default();
            for j in 0..self.dim() {
                let mut component = DoubleDouble::default();
                for (i, &m) in m.iter().enumerate() {
                    component = component + self.exact_entry(i, j) * m as f64;
                }
                norm = norm + component * component;
            }
            norm
        })
    }
}

#[cfg(test)]
mod tests;
