//! A lattice of up to three dimensions in units of its shortest vector, with its point group.

use crate::error::{Error, Result};
use crate::lattice::{Basis, Lattice, dot};
use crate::special::{DoubleDouble, Wide};
use std::array::from_fn;

pub(in crate::graph) const MAX_DIM: usize = 3;
/// Two scalar products of lattice vectors are equal if they differ by rounding alone.
const SYMMETRY_TOLERANCE: f64 = 4.0 * f64::EPSILON;
/// The longest over the shortest vector of the reduced cell.
const MAX_ASPECT: f64 = 100.0;
/// Beyond this fractional coordinate, k has too few digits left within the zone.
const MAX_COORDINATE: f64 = 1e13;

/// Integer coordinates; those past the dimension are zero.
pub(in crate::graph) type GridPoint = [i32; MAX_DIM];
pub(in crate::graph) type CellVector = [f64; MAX_DIM];
/// A wave vector k, in the fractional coordinates k·b_i.
pub(in crate::graph) type FractionalK = CellVector;
/// A symmetry, as the images of the vectors of the cell.
pub(super) type SymmetryOperation = [GridPoint; MAX_DIM];

#[derive(Clone)]
pub(in crate::graph) struct GraphLattice {
    pub dim: usize,
    basis: Basis,
    gram: [CellVector; MAX_DIM],
    pub(super) group: Vec<SymmetryOperation>,
}

pub(in crate::graph) fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

pub(super) fn image(symmetry: &SymmetryOperation, point: GridPoint) -> GridPoint {
    from_fn(|j| (0..MAX_DIM).map(|i| point[i] * symmetry[i][j]).sum())
}

/// |shortest vector|² in the units of the reduced basis.
fn shortest_squared(lattice: &Lattice) -> DoubleDouble {
    let mut shortest = lattice.norm_squared(&[1, 0, 0][..lattice.dim()]);
    let origin = &[0.0; MAX_DIM][..lattice.dim()];
    lattice.reduced().for_each_in_ball(origin, shortest.hi.sqrt(), |m, _| {
        let squared = lattice.norm_squared(m);
        if squared.hi > 0.0 && squared.hi < shortest.hi {
            shortest = squared;
        }
    });
    shortest
}

impl GraphLattice {
    #[inline(never)]
    pub fn new(lattice: &Lattice) -> Result<Self> {
        let (dim, unit) = (lattice.dim(), shortest_squared(lattice));
        let vectors = (0..dim).flat_map(|i| lattice.reduced().vector(i));
        let mut cell = Self::spanned(dim, vectors.map(|x| x / unit.hi.sqrt()), Vec::new());
        let aspect = cell.lengths().into_iter().fold(0.0, f64::max);
        if aspect > MAX_ASPECT {
            return Err(Error::limit(format!(
                "the sides of the reduced cell of lattice differ by a factor of {aspect:.1e}; the \
                 limit is {MAX_ASPECT} for blocks other than bridges and cycles"
            )));
        }
        for (i, j) in (0..dim).flat_map(|i| (0..dim).map(move |j| (i, j))) {
            let terms = (0..dim).map(|c| lattice.exact_entry(i, c) * lattice.exact_entry(j, c));
            cell.gram[i][j] = (terms.fold(DoubleDouble::default(), |sum, x| sum + x) / unit).hi;
        }
        cell.group = cell.point_group();
        Ok(cell)
    }

    /// Π a^-ν for the shortest vector a: the factor from a sum on the cell to that on `lattice`.
    pub fn unit_factor(lattice: &Lattice, nu: impl Iterator<Item = f64>) -> Wide {
        let (squared, octaves) = (shortest_squared(lattice), 2 * lattice.unit_exponent());
        nu.fold(Wide::ONE, |product, nu| product * Wide::power(squared, octaves, -0.5 * nu))
    }

    /// The fractional coordinates of the Cartesian vector `k`, reduced to [-1/2, 1/2].
    pub fn wave(lattice: &Lattice, k: &[f64]) -> Result<FractionalK> {
        let mut wave = [0.0; MAX_DIM];
        for (i, reduced) in wave[..k.len()].iter_mut().enumerate() {
            let terms = (0..k.len()).map(|c| lattice.exact_entry(i, c) * (k[c] * lattice.unit()));
            let coordinate = terms.fold(DoubleDouble::default(), |sum, term| sum + term);
            if coordinate.hi.abs() > MAX_COORDINATE || coordinate.hi.is_nan() {
                return Err(Error::limit(format!(
                    "k is longer than {MAX_COORDINATE:e} spacings of the reciprocal lattice"
                )));
            }
            *reduced = coordinate.fraction();
        }
        Ok(wave)
    }

    #[inline(never)]
    fn spanned(
        dim: usize,
        vectors: impl Iterator<Item = f64>,
        group: Vec<SymmetryOperation>,
    ) -> Self {
        let basis = Basis::from_vectors(dim, &vectors.collect::<Vec<_>>());
        let product = |i: usize, j: usize| {
            if i.max(j) < dim { dot(basis.vector(i), basis.vector(j)) } else { 0.0 }
        };
        Self { dim, gram: from_fn(|i| from_fn(|j| product(i, j))), basis, group }
    }

    /// The reciprocal lattice.
    pub fn dual(&self) -> Self {
        let dual = self.basis.dual();
        let group = self.group.iter().map(|map| from_fn(|i| from_fn(|j| map[j][i]))).collect();
        Self::spanned(self.dim, (0..self.dim).flat_map(|i| dual.vector(i)).copied(), group)
    }

    /// The lattice whose vector `i` is `factors[i]` times as long, with the symmetries of both.
    pub fn stretched(&self, factors: CellVector) -> Self {
        let vectors =
            (0..self.dim).flat_map(|i| self.basis.vector(i).iter().map(move |x| x * factors[i]));
        let group = self.group.iter().filter_map(|map| stretched_symmetry(map, factors)).collect();
        Self::spanned(self.dim, vectors, group)
    }

    /// The same lattice, with only the symmetries that it shares with a stretched one.
    pub fn restricted(&self, factors: CellVector) -> Self {
        let mut cell = self.clone();
        cell.group.retain(|map| stretched_symmetry(map, factors).is_some());
        cell
    }

    pub fn volume(&self) -> f64 {
        self.basis.volume()
    }

    /// The symmetries as Cartesian matrices, one of each pair R and -R.
    pub fn rotations(&self) -> Vec<[CellVector; MAX_DIM]> {
        let dual = self.dual();
        let duals: [CellVector; MAX_DIM] =
            from_fn(|i| dual.cartesian(from_fn(|j| f64::from(i == j))));
        let matrix = |map: &SymmetryOperation| {
            let images = map.map(|image| self.cartesian(image.map(f64::from)));
            from_fn(|r| from_fn(|c| (0..MAX_DIM).map(|i| images[i][r] * duals[i][c]).sum()))
        };
        self.group.iter().filter(|map| map[0] > [0; MAX_DIM]).map(matrix).collect()
    }

    /// The images of a vector, given by its coordinates, under all symmetries.
    pub fn star(&self, coordinates: CellVector) -> impl Iterator<Item = CellVector> {
        self.group.iter().map(move |map| {
            from_fn(|j| (0..MAX_DIM).map(|i| coordinates[i] * f64::from(map[i][j])).sum())
        })
    }

    /// The same vectors, for the Epstein zeta function.
    pub fn lattice(&self) -> Result<Lattice> {
        let vectors = (0..self.dim).flat_map(|i| self.basis.vector(i)).copied();
        Lattice::new(self.dim, &vectors.collect::<Vec<_>>())
    }

    /// The number of symmetries.
    pub fn order(&self) -> f64 {
        self.group.len() as f64
    }

    /// The lengths of the vectors; zero past the dimension.
    pub fn lengths(&self) -> CellVector {
        from_fn(|i| self.gram[i][i].sqrt())
    }

    /// The length of the shortest vector of the lattice.
    pub fn shortest(&self) -> f64 {
        let mut shortest = self.lengths()[..self.dim].iter().fold(f64::MAX, |a, &b| a.min(b));
        self.basis.for_each_in_ball(&[0.0; MAX_DIM][..self.dim], shortest, |_, squared| {
            if squared > 0.0 {
                shortest = shortest.min(squared.sqrt());
            }
        });
        shortest
    }

    pub fn cartesian(&self, coordinates: CellVector) -> CellVector {
        let along =
            |c: usize| (0..self.dim).map(|i| coordinates[i] * self.basis.vector(i)[c]).sum();
        from_fn(|c| if c < self.dim { along(c) } else { 0.0 })
    }

    /// The coordinates of the vectors within `radius` that differ from these by a lattice vector.
    pub fn images(&self, coordinates: CellVector, radius: f64) -> Vec<CellVector> {
        let mut images = Vec::new();
        self.basis.for_each_in_ball(&self.cartesian(coordinates)[..self.dim], radius, |m, _| {
            images.push(from_fn(|i| coordinates[i] - *m.get(i).unwrap_or(&0) as f64));
        });
        images
    }

    /// The shortest of all images.
    pub fn nearest(&self, coordinates: CellVector) -> CellVector {
        let length = |vector: &CellVector| norm(&self.cartesian(*vector));
        let images =
            self.images(coordinates, length(&coordinates)).into_iter().chain([coordinates]);
        images.min_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or(coordinates)
    }

    pub(super) fn product(&self, a: GridPoint, b: GridPoint) -> f64 {
        (0..MAX_DIM).map(|i| f64::from(a[i]) * dot(&self.gram[i], &b.map(f64::from))).sum()
    }

    /// The maps of the vectors onto lattice vectors that keep all scalar products. Unlike the signed
    /// permutations of `lattice::SymmetryOperation`, they include the rotations of hexagonal and
    /// fcc cells.
    fn point_group(&self) -> Vec<SymmetryOperation> {
        let lengths = self.lengths();
        let mut maps: Vec<SymmetryOperation> = vec![[[0; MAX_DIM]; MAX_DIM]];
        for i in 0..self.dim {
            let mut longer = Vec::new();
            let origin = &[0.0; MAX_DIM][..self.dim];
            self.basis.for_each_in_ball(origin, (1.0 + 1e-9) * lengths[i], |m, _| {
                for mut map in maps.iter().copied() {
                    map[i] = from_fn(|c| *m.get(c).unwrap_or(&0) as i32);
                    let agrees = |j: usize| {
                        (self.product(map[i], map[j]) - self.gram[i][j]).abs()
                            <= SYMMETRY_TOLERANCE * lengths[i] * lengths[j]
                    };
                    if (0..=i).all(agrees) {
                        longer.push(map);
                    }
                }
            });
            maps = longer;
        }
        maps
    }
}

/// A symmetry in the coordinates of a stretched cell, if it is one of that lattice too.
fn stretched_symmetry(map: &SymmetryOperation, factors: CellVector) -> Option<SymmetryOperation> {
    let entries: [CellVector; MAX_DIM] =
        from_fn(|i| from_fn(|j| f64::from(map[i][j]) * factors[i] / factors[j]));
    let is_whole = |entry: &f64| (entry - entry.round()).abs() < 1e-9;
    let whole = entries.map(|row| row.map(|entry| entry.round() as i32));
    entries.iter().flatten().all(is_whole).then_some(whole)
}
