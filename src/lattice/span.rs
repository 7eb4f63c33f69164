//! A lattice of any rank up to the dimension of its space, seen in an orthonormal frame whose
//! first axes span it. All is kept in double-double, so the rotation into the frame costs no digit.

use super::reduction::{Reduction, dependence, exact_dot};
use super::{Basis, dot};
use crate::error::Result;
use crate::special::{DoubleDouble, binary_exponent, times_power_of_two};

/// A deformed lattice keeps its basis while no scalar product changes by more than this fraction.
const LARGEST_STRAIN: f64 = 0.3;
/// A frame follows a deformed lattice while its axes keep this much of their squared length.
const LEAST_PROJECTION: f64 = 0.5;

type Exact = Vec<DoubleDouble>;

#[derive(Clone, Debug)]
pub(crate) struct Span {
    dim: usize,
    /// log₂ of the unit of length.
    unit_exponent: i64,
    /// The reduced vectors are these integer combinations of the given ones; empty for identity.
    transform: Vec<f64>,
    /// The scalar products of the reduced vectors when they were chosen.
    first_metric: Vec<f64>,
    /// The axes of the frame in the caller's coordinates.
    axes: Vec<Exact>,
    /// The reduced vectors in the frame, with `rank` components each.
    vectors: Vec<Exact>,
    basis: Basis,
}

impl Span {
    /// The lattice of the finite `vectors`, each of `dim` components, in an argument called `name`.
    /// Without vectors, 2^`unit_exponent` is the unit of length.
    pub fn new(name: &str, dim: usize, vectors: &[f64], unit_exponent: i64) -> Result<Self> {
        let rank = vectors.len() / dim;
        let (mut transform, mut unit_exponent, mut axes) = (vec![], unit_exponent, identity(dim));
        if rank > 0 {
            let exponent = binary_exponent(vectors.iter().fold(0.0, |most, x| x.abs().max(most)));
            let given = combinations(dim, vectors, &[], exponent);
            if !is_aligned(rank, &given) {
                axes = frame_along(dim, &given).ok_or_else(|| dependence(name))?;
            }
            let in_frame = rounded(&components(&axes[..rank], &given));
            let reduction = Reduction::new(name, rank, &in_frame)?;
            (transform, unit_exponent) =
                (reduction.transform(), exponent + reduction.unit_exponent);
        }
        let reduced = combinations(dim, vectors, &transform, unit_exponent);
        Ok(Self::from_parts(dim, unit_exponent, transform, axes, &reduced))
    }

    /// The lattice of slightly different `vectors`, with the same unit and combinations and the
    /// nearest frame, so that all that is built on it changes smoothly. `None` if they differ much.
    #[inline(never)]
    pub fn deformed(&self, vectors: &[f64]) -> Option<Self> {
        let (dim, rank) = (self.dim, self.rank());
        let reduced = combinations(dim, vectors, &self.transform, self.unit_exponent);
        let first = &self.first_metric;
        let limit = |i: usize, j: usize| (first[i * rank + i] * first[j * rank + j]).sqrt();
        let is_near = |(index, product): (usize, &f64)| {
            (product - first[index]).abs() * (rank as f64).sqrt()
                <= LARGEST_STRAIN * limit(index / rank, index % rank)
        };
        if !metric(&reduced).iter().enumerate().all(is_near) {
            return None;
        }
        let axes = match is_aligned(rank, &reduced) && is_aligned(rank, &self.axes[..rank]) {
            true => self.axes.clone(),
            false => frame_near(&self.axes, &reduced)?,
        };
        let span =
            Self::from_parts(dim, self.unit_exponent, self.transform.clone(), axes, &reduced);
        Some(Self { first_metric: first.clone(), ..span })
    }

    fn from_parts(
        dim: usize,
        unit_exponent: i64,
        transform: Vec<f64>,
        axes: Vec<Exact>,
        reduced: &[Exact],
    ) -> Self {
        let vectors = components(&axes[..reduced.len()], reduced);
        let basis = Basis::from_vectors(reduced.len(), &rounded(&vectors));
        Self { dim, unit_exponent, transform, first_metric: metric(reduced), axes, vectors, basis }
    }

    pub fn rank(&self) -> usize {
        self.vectors.len()
    }

    pub fn unit_exponent(&self) -> i64 {
        self.unit_exponent
    }

    /// The reduced basis, in the first `rank` axes of the frame.
    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    /// Reduced vector `i` before rounding.
    #[inline(always)]
    pub fn exact_vector(&self, i: usize) -> &[DoubleDouble] {
        &self.vectors[i]
    }

    /// Component `j` in the frame and the unit of a vector in the caller's coordinates.
    pub fn component(&self, j: usize, vector: &[f64]) -> DoubleDouble {
        let scaled = vector.iter().map(|&x| times_power_of_two(x, -self.unit_exponent));
        self.axes[j].iter().zip(scaled).fold(DoubleDouble::default(), |sum, (&e, x)| sum + e * x)
    }

    /// Component `i` of axis `j` in the caller's coordinates.
    pub fn axis(&self, j: usize, i: usize) -> f64 {
        self.axes[j][i].hi
    }

    /// Subtracts from `r` the lattice vector that leaves at most half a spacing along each axis of
    /// the basis (the nearest plane of Babai 1986), without rounding away what a long way out would.
    #[inline(always)]
    pub fn wrap<const DIM: usize>(&self, mut r: [DoubleDouble; DIM]) -> [DoubleDouble; DIM] {
        for (i, vector) in self.vectors.iter().enumerate().rev() {
            let cells = dot(self.basis.axis(i), &r.map(|x| x.hi)) / self.basis.spacing(i);
            if cells.abs() > 0.5 {
                let whole = cells.round_ties_even();
                for (x, &step) in r.iter_mut().zip(vector) {
                    *x = *x - step * whole;
                }
            }
        }
        r
    }
}

/// `transform · vectors` over 2^`exponent`.
fn combinations(dim: usize, vectors: &[f64], transform: &[f64], exponent: i64) -> Vec<Exact> {
    let rank = vectors.len() / dim;
    let scaled: Vec<f64> = vectors.iter().map(|&x| times_power_of_two(x, -exponent)).collect();
    let entry = |i: usize, j: usize| match transform.get(i * rank..(i + 1) * rank) {
        Some(row) => exact_dot(row, scaled[j..].iter().step_by(dim)),
        None => scaled[i * dim + j].into(),
    };
    (0..rank).map(|i| (0..dim).map(|j| entry(i, j)).collect()).collect()
}

fn identity(dim: usize) -> Vec<Exact> {
    (0..dim).map(|i| (0..dim).map(|j| f64::from(i == j).into()).collect()).collect()
}

fn is_aligned(rank: usize, vectors: &[Exact]) -> bool {
    vectors.iter().all(|vector| vector[rank..].iter().all(|x| x.hi == 0.0))
}

fn product(a: &Exact, b: &Exact) -> DoubleDouble {
    a.iter().zip(b).fold(DoubleDouble::default(), |sum, (&a, &b)| sum + a * b)
}

fn components(axes: &[Exact], vectors: &[Exact]) -> Vec<Exact> {
    vectors.iter().map(|vector| axes.iter().map(|axis| product(axis, vector)).collect()).collect()
}

fn metric(vectors: &[Exact]) -> Vec<f64> {
    rounded(&components(vectors, vectors))
}

fn rounded(vectors: &[Exact]) -> Vec<f64> {
    vectors.iter().flatten().map(|x| x.hi).collect()
}

/// The part of `vector` that is orthogonal to the `axes`; the second pass removes what rounding
/// left of a vector that nearly lies in their span.
fn rejection(axes: &[Exact], vector: &Exact) -> Exact {
    let mut rest = vector.clone();
    for axis in axes.iter().chain(axes) {
        let along = product(axis, &rest);
        rest.iter_mut().zip(axis).for_each(|(x, &e)| *x = *x - e * along);
    }
    rest
}

/// The unit vector, if the squared length exceeds `least`.
fn normalised(vector: Exact, least: f64) -> Option<Exact> {
    let squared = product(&vector, &vector);
    let root = squared.hi.sqrt();
    let length =
        DoubleDouble::sum(root, (squared - DoubleDouble::product(root, root)).hi / (2.0 * root));
    (squared.hi > least).then(|| vector.iter().map(|&x| x / length).collect())
}

/// The Gram-Schmidt frame of `vectors`, completed by the caller's axes that stand out most.
fn frame_along(dim: usize, vectors: &[Exact]) -> Option<Vec<Exact>> {
    let mut axes = Vec::new();
    for vector in vectors {
        axes.push(normalised(rejection(&axes, vector), f64::EPSILON.powi(4))?);
    }
    while axes.len() < dim {
        let rests = identity(dim).into_iter().map(|axis| rejection(&axes, &axis));
        let longest =
            rests.reduce(|a, b| if product(&b, &b).hi > product(&a, &a).hi { b } else { a });
        axes.push(normalised(longest?, 0.0)?);
    }
    Some(axes)
}

/// The frame of the span of `vectors` that is nearest to the `former` one.
fn frame_near(former: &[Exact], vectors: &[Exact]) -> Option<Vec<Exact>> {
    let open = frame_along(former.len(), vectors)?.split_off(vectors.len());
    let mut axes = Vec::new();
    for (j, axis) in former.iter().enumerate() {
        let guess = if j < vectors.len() { rejection(&open, axis) } else { axis.clone() };
        axes.push(normalised(rejection(&axes, &guess), LEAST_PROJECTION)?);
    }
    Some(axes)
}
