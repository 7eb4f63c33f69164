//! Axes in which the lattice is lower triangular, so that it tiles space with a rectangular brick.
//!
//! For single precision, positions and lattice vectors are rounded to multiples of a quantum. Their
//! differences are then exact, so a pair has the same energy from both of its atoms.

use super::sites::Site;
use crate::error::{Result, try_reserve};
use crate::lattice::dot;
use crate::special::vector::ROUNDER;
use crate::structure::{Cell, Point, point};

/// Sites coincide within this times the size of their coordinates. A cell has a quarter of it.
const COINCIDENCE: f64 = 16.0 * f64::EPSILON;

#[derive(Clone, Debug)]
pub(super) struct TriangularLattice {
    pub periods: usize,
    /// Zero for the open axes.
    pub vectors: [Point; 3],
    pub per_side: Point,
    /// The least thickness of the brick; infinite for a molecule.
    pub thinnest: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Frame {
    /// The unit of length in the caller's.
    pub unit: f64,
    /// In the caller's coordinates, over the unit.
    axes: [Point; 3],
    /// Along each axis.
    origin: Point,
    pub exact: TriangularLattice,
    pub rounded: TriangularLattice,
    /// A power of two and its reciprocal, unless nothing is rounded.
    quantum: Option<[f64; 2]>,
}

#[inline(always)]
fn nearest(x: f64) -> f64 {
    (x + ROUNDER) - ROUNDER
}

#[inline(always)]
pub(super) fn difference(to: Point, from: Point) -> Point {
    [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
}

#[inline(always)]
pub(super) fn shifted(r: Point, factor: f64, step: Point) -> Point {
    [r[0] + factor * step[0], r[1] + factor * step[1], r[2] + factor * step[2]]
}

#[inline(always)]
pub(super) fn product(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The orthogonal axes of the basis of `cell`, and then the open ones, in the caller's coordinates.
pub(super) fn axes_of(cell: &Cell) -> [Point; 3] {
    std::array::from_fn(|j| {
        cell.in_callers_axes(match j < cell.periods() {
            true => point(cell.basis.axis(j)),
            false => std::array::from_fn(|i| f64::from(i == j)),
        })
    })
}

impl TriangularLattice {
    fn new(periods: usize, vectors: [Point; 3]) -> Self {
        let per_side = [0, 1, 2].map(|j| if j < periods { vectors[j][j].recip() } else { 0.0 });
        let thinnest = (0..periods).map(|j| vectors[j][j]).fold(f64::INFINITY, f64::min);
        Self { periods, vectors, per_side, thinnest }
    }

    /// The side of the brick along axis `j`.
    pub fn side(&self, j: usize) -> f64 {
        self.vectors[j][j]
    }

    /// The number of lattice vectors `j` that takes `r` into the brick along that axis.
    #[inline(always)]
    fn cells(&self, j: usize, r: Point) -> f64 {
        nearest(r[j] * self.per_side[j])
    }

    /// The image of `r` in the brick around the origin.
    #[inline(always)]
    pub fn wrap(&self, mut r: Point) -> Point {
        for j in [2, 1, 0] {
            r = shifted(r, -self.cells(j, r), self.vectors[j]);
        }
        r
    }

    /// Calls `visit` with the images of `offset` within `radius`, and whether that is `offset` itself.
    #[inline]
    pub fn for_each_image(&self, offset: Point, radius: f64, mut visit: impl FnMut(Point, bool)) {
        let squared = product(offset, offset);
        if squared.sqrt() + radius < self.thinnest {
            return if squared <= radius * radius {
                visit(offset, true)
            };
        }
        let multiples = |j: usize, r: Point| {
            let end = |sign: f64| nearest((sign * radius - r[j]) * self.per_side[j]) as i64;
            (end(-1.0)..=end(1.0)).map(move |m| (m, shifted(r, m as f64, self.vectors[j])))
        };
        for (n, layer) in multiples(2, offset) {
            for (m, row) in multiples(1, layer) {
                for (l, image) in multiples(0, row) {
                    if product(image, image) <= radius * radius {
                        visit(image, [l, m, n] == [0; 3]);
                    }
                }
            }
        }
    }
}

impl Frame {
    /// `bounds` are those of the atoms along the axes of `cell`, in the caller's unit.
    pub fn new(cell: &Cell, bounds: &[[f64; 2]; 3], unit: f64, quantum: Option<f64>) -> Self {
        let (periods, scale) = (cell.periods(), cell.length(unit).recip());
        let entry = |i: usize, j: usize| match j <= i && i < periods {
            true => scale * dot(cell.basis.axis(j), cell.basis.vector(i)),
            false => 0.0,
        };
        let vectors: [Point; 3] = std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)));
        let middle = |j: usize| 0.5 * (bounds[j][0] + bounds[j][1]) / unit;
        let mut frame = Self {
            unit,
            axes: axes_of(cell).map(|axis| axis.map(|x| x / unit)),
            origin: [0, 1, 2].map(|j| if j < periods { 0.0 } else { middle(j) }),
            exact: TriangularLattice::new(periods, vectors),
            rounded: TriangularLattice::new(periods, vectors),
            quantum: quantum.map(|quantum| [quantum, quantum.recip()]),
        };
        frame.rounded = TriangularLattice::new(periods, vectors.map(|vector| frame.round(vector)));
        frame
    }

    #[inline(always)]
    pub fn round(&self, r: Point) -> Point {
        let Some([quantum, inverse]) = self.quantum else { return r };
        let round = |x: f64| quantum * nearest(x * inverse);
        [round(r[0]), round(r[1]), round(r[2])]
    }

    /// A vector of the caller's.
    #[inline(always)]
    pub fn vector(&self, given: Point) -> Point {
        [product(self.axes[0], given), product(self.axes[1], given), product(self.axes[2], given)]
    }

    /// A position of the caller's. It is rounded within the brick, so a far image loses nothing.
    #[inline(always)]
    fn place(&self, position: Point) -> Point {
        let mut r = difference(self.vector(position), self.origin);
        if self.quantum.is_none() {
            return r;
        }
        let mut back = [0.0; 3];
        for j in [2, 1, 0] {
            let cells = self.exact.cells(j, r);
            r = shifted(r, -cells, self.exact.vectors[j]);
            back = shifted(back, cells, self.rounded.vectors[j]);
        }
        shifted(self.round(r), 1.0, back)
    }

    /// Replaces the `places` by those of the `sites`.
    #[inline(always)]
    pub fn place_all(&self, sites: &[Site], places: &mut Vec<Point>) -> Result<()> {
        places.clear();
        try_reserve(places, sites.len())?;
        for site in sites {
            places.push(self.place(site.position));
        }
        Ok(())
    }

    /// The distance within which a site at `position` coincides with another.
    pub fn resolution(&self, position: Point) -> f64 {
        let sides = (0..3).map(|j| self.exact.side(j));
        COINCIDENCE * position.iter().map(|x| x.abs() / self.unit).chain(sides).fold(1.0, f64::max)
    }
}
