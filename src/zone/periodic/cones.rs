//! The singularities of functions of the Bloch sums of the dipole tensor.
//!
//! Those sums are singular on the complex cones (k + G)² = 0. A line along the innermost axis of a
//! crystal meets a cone in a pole. The outer integrals see cuts that start at the same distances,
//! and so do all integrals of a slab or wire, whose open axes have been integrated over. A height h
//! between two atoms multiplies the jump across such a cut by a cosine or a Bessel function of h,
//! which never exceeds 1: one bound serves all heights.

use super::candidates::{ComplexSingularity, Shape};
use crate::error::{Result, try_push};
use crate::lattice::{Basis, dot};
use std::f64::consts::TAU;

/// The residues grow with the decay y like (1 + y/GROWTH_DECAY)^GROWTH_POWER, since the dipole sums
/// grow like a power of the imaginary wave vector. Checked by `tools/calibrate zone`.
const GROWTH_DECAY: f64 = 4.0;
const GROWTH_POWER: i32 = 3;
/// For an error ε the zeros on a cut lie π² / (2 ln(1/ε)) apart in ln y. A piece of a cut spans
/// this over ln(1/ε), about half of that, and grows no further beyond the decay `EVEN_DECAY`.
const PIECE_EXTENT: f64 = 3.0;
const EVEN_DECAY: f64 = 8.0;
/// The logarithmic extent of the poles of a screened integrand.
const SCREENED_EXTENT: f64 = 1.0;
/// The positions that stand for the singularity of a soft mode, and its strength.
const SOFT_MODE_POSITIONS: [f64; 4] = [0.5, 0.25, -0.25, 0.0];
const SOFT_MODE_STRENGTH: f64 = 0.25;

/// How well the singularities of an integrand are known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cones {
    /// A polynomial in the sums has no others.
    Exact,
    /// To all orders, a dielectric tensor spreads them over the cones k·ε k = 0, and the softest
    /// mode adds some anywhere in the zone, with this decay along the shortest side. The error of a
    /// rule is then only a measure of its coarseness.
    Screened { soft_decay: f64 },
}

/// The singularities that the lines of one lattice meet.
pub(super) struct Singularities<'a> {
    basis: &'a Basis,
    cones: Cones,
    /// For each axis but the first, the reciprocal lattice of the earlier vectors, in the frame.
    outer_duals: Vec<Basis>,
    list: Vec<ComplexSingularity>,
}

impl<'a> Singularities<'a> {
    pub fn new(basis: &'a Basis, cones: Cones) -> Self {
        let outer_dual = |axis: usize| {
            let rows = (0..axis).flat_map(|i| &basis.heights(i)[..axis]);
            Basis::from_vectors(axis, &rows.copied().collect::<Vec<f64>>()).dual()
        };
        Self {
            basis,
            cones,
            outer_duals: (1..basis.dim()).map(outer_dual).collect(),
            list: Vec::new(),
        }
    }

    /// The unit of the strengths along `axis`, if the Fourier coefficient at R is 1/|R|³.
    pub fn unit(&self, axis: usize) -> f64 {
        let outer_area: f64 = (0..axis).map(|j| self.basis.spacing(j)).product();
        (outer_area * self.basis.spacing(axis).powi(3 - axis as i32)).recip()
    }

    /// What the line along `axis` through the frame components `outer` meets, down to `negligible`.
    pub fn along(
        &mut self,
        axis: usize,
        outer: [f64; 3],
        negligible: f64,
    ) -> Result<&[ComplexSingularity]> {
        let Self { basis, cones, outer_duals, list } = self;
        list.clear();
        // Solves y·growth(y)·e^-y = negligible.
        let fastest = (0..3).fold(1.0, |y: f64, _| (TAU * y * growth(y) / negligible).ln());
        let cone = Cone { axis, cones: *cones, slowest: negligible.cbrt(), fastest };
        if let Cones::Screened { soft_decay } = *cones {
            let decay = soft_decay * basis.spacing(axis) / basis.spacing(0);
            for position in SOFT_MODE_POSITIONS.into_iter().filter(|_| decay < fastest) {
                try_push(
                    list,
                    ComplexSingularity {
                        position,
                        decay,
                        strength: SOFT_MODE_STRENGTH,
                        shape: Shape::Anywhere,
                    },
                )?;
            }
        }
        if axis == 0 {
            return cone.add(list, 0.0, 0.0).map(|()| list.as_slice());
        }
        let dual = &outer_duals[axis - 1];
        let (heights, scale) = (basis.heights(axis), TAU * basis.spacing(axis));
        let (mut shears, mut status) = ([0.0; 3], Ok(()));
        (0..axis).for_each(|j| shears[j] = dot(dual.vector(j), heights));
        dual.for_each_in_ball(&outer.map(|k| -k)[..axis], fastest / scale, |m, squared| {
            let position: f64 = m.iter().zip(shears).map(|(&m, shear)| m as f64 * shear).sum();
            if status.is_ok() {
                status =
                    cone.add(list, position - position.round_ties_even(), scale * squared.sqrt());
            }
        });
        status.map(|()| list.as_slice())
    }
}

fn growth(decay: f64) -> f64 {
    (1.0 + decay / GROWTH_DECAY).powi(GROWTH_POWER)
}

struct Cone {
    axis: usize,
    cones: Cones,
    /// The pieces of a cut lie between these decays.
    slowest: f64,
    fastest: f64,
}

impl Cone {
    /// Adds one cone that starts at the decay `tip`. The Fourier transform of r^-3 across the outer
    /// axes is ∫ 2π y e^(-my) d^n q / (2π)^n with y² = tip² + q², over the n = 2 - `axis` inner
    /// directions of space. The outermost cut counts twice: its error is not averaged over any
    /// outer nodes.
    fn add(&self, list: &mut Vec<ComplexSingularity>, position: f64, tip: f64) -> Result<()> {
        let Self { axis, cones, slowest, fastest } = *self;
        if axis == 2 {
            let shape =
                if cones == Cones::Exact { Shape::Pole } else { Shape::Piece(SCREENED_EXTENT) };
            return try_push(
                list,
                ComplexSingularity {
                    position,
                    decay: tip,
                    strength: TAU * tip * growth(tip),
                    shape,
                },
            );
        }
        let measure = |y: f64| if axis == 0 { y * y } else { 2.0 * (y * y - tip * tip).sqrt() };
        let mut start = tip;
        while start < fastest {
            let end = (start + PIECE_EXTENT / fastest * start.min(EVEN_DECAY)).max(slowest);
            let decay = 0.5 * (start + end);
            let strength = decay * growth(decay) * (measure(end) - measure(start));
            try_push(
                list,
                ComplexSingularity {
                    position,
                    decay,
                    strength,
                    shape: Shape::Piece((end - start) / decay),
                },
            )?;
            start = end;
        }
        Ok(())
    }
}
