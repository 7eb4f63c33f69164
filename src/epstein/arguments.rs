//! The arguments x and k, reduced to their cells.

use super::geometry::Geometry;
use crate::error::{Error, Result, require_finite};
use crate::ewald::Space;
use crate::lattice::{Basis, MAX_DIM, Vector, add_multiple, dot};
use crate::runtime::simd::vectorize;
use crate::special::{DoubleDouble, binary_exponent, times_power_of_two};

/// A vector this close to a lattice point, relative to its own length, is that point. It allows
/// for a matrix product with a computed inverse.
pub(super) const SNAP: f64 = 8.0 * f64::EPSILON;
/// The farthest x or k, in lattice spacings. Ten times farther, `SNAP` spans a sixth of a cell.
pub(super) const MAX_CELLS: f64 = 1e13;
/// Shorter offsets get an exponent of their own, so that their highest powers do not underflow.
const TINY: f64 = 1.0 / 1024.0;

#[inline(always)]
fn entry((vectors, remainders): (&[f64], &[f64]), index: usize) -> DoubleDouble {
    DoubleDouble { hi: vectors[index], lo: remainders[index] }
}

/// `Σ a_i b_i - subtrahend`.
#[inline(always)]
fn dot_minus(a: impl Iterator<Item = DoubleDouble>, b: &[f64], subtrahend: f64) -> DoubleDouble {
    let (mut hi, mut lo) = (-subtrahend, 0.0);
    for (a, &b) in a.zip(b) {
        let product = DoubleDouble::product(a.hi, b);
        let sum = DoubleDouble::sum(hi, product.hi);
        (hi, lo) = (sum.hi, lo + (sum.lo + (product.lo + a.lo * b)));
    }
    DoubleDouble::sum(hi, lo)
}

/// The vector `components·2^octaves`.
#[derive(Default)]
pub(super) struct Displacement {
    pub components: Vector,
    /// The squared length of `components` before their rounding.
    pub squared: DoubleDouble,
    pub octaves: i64,
}

/// x or k as a lattice point nearby plus a rest.
#[derive(Default)]
pub(super) struct Offset {
    /// In the caller's unit; all else is in the lattice's.
    pub given: Vector,
    /// The coordinates of the lattice point, and whether any is not zero.
    pub cell: Vector,
    pub outside: bool,
    pub rest: Vector,
    pub rest_error: Vector,
    /// The rest in the frame of the basis, and its squared length.
    pub centre: Vector,
    pub squared: f64,
    /// Whether the rest is zero, and not just too small for the lattice's unit.
    pub on_lattice: bool,
    /// The phase of the term m of this space's sum is 2π Σ form_i m_i.
    pub form: Vector,
}

/// x and k, reduced.
#[derive(Default)]
pub(super) struct Arguments {
    offsets: [Offset; 2],
    /// k·(x - its rest) modulo 1.
    pub cell_phase: f64,
}

impl Arguments {
    #[inline(always)]
    pub fn offset(&self, space: Space) -> &Offset {
        &self.offsets[space as usize]
    }

    pub fn set(&mut self, geometry: &Geometry, x: Option<&[f64]>, k: Option<&[f64]>) -> Result<()> {
        // A constant dimension unrolls the short loops, which matters beside the few terms there.
        match geometry.dim() {
            dim @ 4.. => self.reduce(dim, geometry, x, k),
            dim => vectorize!(_simd => match dim {
                1 => self.reduce(1, geometry, x, k),
                2 => self.reduce(2, geometry, x, k),
                _ => self.reduce(3, geometry, x, k),
            }),
        }
    }

    #[inline(always)]
    fn reduce(
        &mut self,
        dim: usize,
        geometry: &Geometry,
        x: Option<&[f64]>,
        k: Option<&[f64]>,
    ) -> Result<()> {
        let [direct, reciprocal] = &mut self.offsets;
        let basis = geometry.basis(Space::Direct).view(dim);
        let dual = geometry.basis(Space::Reciprocal).view(dim);
        let exact = geometry.exact_vectors(Space::Direct, dim);
        direct.locate(&basis, geometry.octaves(Space::Direct), "x", x)?;
        reciprocal.locate(&dual, geometry.octaves(Space::Reciprocal), "k", k)?;
        if direct.outside {
            for j in 0..dim {
                let entries = (0..dim).map(|i| entry(exact, i * dim + j));
                let rest = -dot_minus(entries, &direct.cell, direct.rest[j]);
                (direct.rest[j], direct.rest_error[j]) = (rest.hi, rest.lo);
            }
            direct.settle(&basis);
        }
        // The reciprocal basis is rounded, so k is reduced through its exact coordinates k·b_i.
        let whole_k = reciprocal.rest;
        let mut cell_phase = 0.0;
        if reciprocal.outside {
            reciprocal.rest[..dim].fill(0.0);
        }
        for i in 0..dim {
            let entries = (0..dim).map(|j| entry(exact, i * dim + j));
            let coordinate = dot_minus(entries, &whole_k, reciprocal.cell[dim - 1 - i]);
            direct.form[i] = -coordinate.hi;
            if direct.outside {
                cell_phase += (coordinate * direct.cell[i]).fraction();
            }
            if reciprocal.outside {
                let vector = &dual.vector(dim - 1 - i)[..dim];
                add_multiple(&mut reciprocal.rest, coordinate.hi, vector);
            }
            reciprocal.form[i] = dot(&dual.vector(i)[..dim], &direct.rest);
        }
        if reciprocal.outside {
            reciprocal.settle(&dual);
        }
        if reciprocal.on_lattice {
            (direct.form, cell_phase) = ([0.0; MAX_DIM], 0.0);
        }
        self.cell_phase = cell_phase;
        Ok(())
    }
}

impl Offset {
    /// `Σ m_i b_i - rest` in the `space` of this offset.
    pub fn displacement(&self, geometry: &Geometry, space: Space, m: &Vector) -> Displacement {
        vectorize!(_simd => self.displacement_inline(geometry, space, m))
    }

    #[inline(always)]
    fn displacement_inline(&self, geometry: &Geometry, space: Space, m: &Vector) -> Displacement {
        let dim = geometry.dim();
        let mut result = Displacement::default();
        let is_origin = m[..dim].iter().all(|&m| m == 0.0);
        if is_origin && !self.outside && self.squared < TINY * TINY {
            let given = &self.given[..dim];
            let exponent = binary_exponent(given.iter().fold(0.0, |max, x| x.abs().max(max)));
            for (component, &given) in result.components.iter_mut().zip(given) {
                *component = -times_power_of_two(given, -exponent);
            }
            let components = &result.components[..dim];
            result.squared = DoubleDouble::dot(components, components);
            result.octaves = exponent + geometry.octaves(space);
            return result;
        }
        let exact = geometry.exact_vectors(space, dim);
        for j in 0..dim {
            let mut component = -DoubleDouble { hi: self.rest[j], lo: self.rest_error[j] };
            if !is_origin {
                let entries = (0..dim).map(|i| entry(exact, i * dim + j));
                let point = dot_minus(entries, m, self.rest[j]);
                component = DoubleDouble::sum(point.hi, point.lo - self.rest_error[j]);
            }
            result.components[j] = component.hi;
            result.squared = result.squared + component * component;
        }
        result
    }

    /// Finds the cell by Babai's nearest planes, and leaves the whole vector in `rest`.
    #[inline(always)]
    fn locate(
        &mut self,
        basis: &Basis<&[f64]>,
        octaves: i64,
        name: &str,
        given: Option<&[f64]>,
    ) -> Result<()> {
        let dim = basis.dim();
        let given = given.unwrap_or(&[0.0; MAX_DIM][..dim]);
        if given.len() != dim {
            return Err(Error::invalid(format!(
                "{name} has {} entries; dim is {dim}",
                given.len()
            )));
        }
        let factor = times_power_of_two(1.0, octaves);
        (self.on_lattice, self.outside, self.squared) = (true, false, 0.0);
        // A copy in registers: a wide load of `self.rest` would wait for these narrow stores.
        let mut rest = [0.0; MAX_DIM];
        for (j, &component) in given.iter().enumerate() {
            self.given[j] = component;
            rest[j] = component * factor;
            self.rest[j] = rest[j];
            self.rest_error[j] = 0.0;
            self.squared += rest[j] * rest[j];
            self.on_lattice &= component == 0.0;
        }
        let is_in_range = self.squared <= (MAX_CELLS * basis.spacing(0)).powi(2);
        if !is_in_range {
            require_finite(name, given)?;
            return Err(Error::limit(format!(
                "{name} is more than {MAX_CELLS:e} lattice spacings long, so that rounding hides \
                 its place in the cell"
            )));
        }
        for j in 0..dim {
            self.centre[j] = dot(&basis.axis(j)[..dim], &rest);
        }
        for j in (0..dim).rev() {
            self.cell[j] = (self.centre[j] * basis.spacing(j).recip()).round_ties_even();
            add_multiple(&mut self.centre[..=j], -self.cell[j], basis.heights(j));
            self.outside |= self.cell[j] != 0.0;
        }
        Ok(())
    }

    /// Follows a new `rest`, which becomes zero if it is only the rounding of the whole vector.
    #[inline(always)]
    fn settle(&mut self, basis: &Basis<&[f64]>) {
        let dim = basis.dim();
        let rest = &self.rest[..dim];
        let squared = dot(rest, rest);
        self.on_lattice = squared <= SNAP * SNAP * self.squared;
        self.squared = if self.on_lattice { 0.0 } else { squared };
        if self.on_lattice {
            (self.rest, self.rest_error) = ([0.0; MAX_DIM], [0.0; MAX_DIM]);
        }
        for j in 0..dim {
            self.centre[j] = dot(&basis.axis(j)[..dim], &self.rest);
        }
    }
}
