//! Real or reciprocal space: a patch of points, and the radial nodes that reach from it to the
//! singular end, which is r = ∞ or k = 0.

use super::harmonics::Harmonics;
use crate::error::{Result, try_collect, try_extend, try_filled, try_with_capacity};
use crate::graph::grid::{CellVector, GraphLattice, Patch, long_dot, norm};
use crate::lattice::add_multiple;
use std::f64::consts::PI;

/// The nodes of one Lagrange interpolation.
pub(super) const TAPS: usize = 16;

/// Node j lies at `edge` e^(`spacing` (j - TAPS/2)); the spacing is negative in reciprocal space.
#[derive(Clone, Copy)]
pub(super) struct Radii {
    pub edge: f64,
    pub spacing: f64,
    pub nodes: usize,
}

/// The weights that interpolate at one radius, from node `first` on.
pub(super) struct LagrangeWeights {
    first: usize,
    weights: [f64; TAPS],
}

pub(super) struct RadialSpace {
    pub radii: Radii,
    pub patch: Patch,
    /// The orbit of the origin. It has no direction, and the sums below pass it by.
    pub origin: usize,
    /// For each orbit, the weight of the radial part in a function there.
    pub switch_values: Vec<f64>,
    stencils: Vec<LagrangeWeights>,
    /// For each orbit, all harmonics.
    directions: Vec<f64>,
    /// For each node, the weight of the radial part times the number of points that it stands for.
    weights: Vec<f64>,
}

impl Radii {
    fn at(&self, node: usize) -> f64 {
        self.edge * (self.spacing * (node as f64 - (TAPS / 2) as f64)).exp()
    }

    pub fn all(&self) -> impl Iterator<Item = f64> {
        (0..self.nodes).map(|node| self.at(node))
    }

    /// Past the last nodes, a function is taken as constant.
    pub fn stencil(&self, radius: f64) -> LagrangeWeights {
        let steps =
            ((radius / self.edge).ln() / self.spacing).clamp(0.0, (self.nodes - TAPS - 1) as f64);
        let first = steps as usize + 1;
        let place = steps - first as f64 + (TAPS / 2) as f64;
        // Π_(m≠j) (place - m) / (j - m), from both ends.
        let mut weights = [1.0; TAPS];
        let (mut from_left, mut from_right) = (1.0, 1.0);
        for j in 1..TAPS {
            from_left *= (place - (j - 1) as f64) / j as f64;
            from_right *= ((TAPS - j) as f64 - place) / j as f64;
            weights[j] *= from_left;
            weights[TAPS - 1 - j] *= from_right;
        }
        LagrangeWeights { first, weights }
    }
}

impl LagrangeWeights {
    /// The value of a function in the direction that has these harmonics.
    pub fn value(
        &self,
        function: &[f64],
        nodes: usize,
        direction: impl Iterator<Item = f64>,
    ) -> f64 {
        let along =
            function.chunks(nodes).map(|radial| long_dot(&self.weights, &radial[self.first..]));
        along.zip(direction).map(|(radial, harmonic)| radial * harmonic).sum()
    }
}

impl RadialSpace {
    #[inline(never)]
    pub fn new(
        (cell, radius): (&GraphLattice, f64),
        radii: Radii,
        harmonics: &Harmonics,
        switch_value: impl Fn(f64) -> f64,
    ) -> Result<Self> {
        let patch = Patch::new(cell, radius)?;
        let origin = patch.squares.iter().position(|&square| square == 0.0).unwrap_or(0);
        let vectors = patch.orbits.iter().enumerate().map(|(index, orbit)| -> CellVector {
            cell.cartesian(if index == origin {
                [1.0, 0.0, 0.0]
            } else {
                orbit.point.map(f64::from)
            })
        });
        let mut directions = try_with_capacity(patch.orbits.len() * harmonics.count())?;
        let mut scratch = Vec::new();
        for vector in vectors.clone() {
            try_extend(&mut directions, harmonics.at(vector, &mut scratch))?;
        }
        let shell = [2.0, 2.0 * PI, 4.0 * PI][cell.dim - 1] * radii.spacing.abs() / cell.volume();
        let mut weights =
            try_collect(radii.all().map(|r| switch_value(r) * shell * r.powi(cell.dim as i32)))?;
        if radii.spacing < 0.0 {
            // The last node stands for the whole ball within it: a geometric series.
            weights[radii.nodes - 1] /= -(cell.dim as f64 * radii.spacing).exp_m1();
        }
        Ok(Self {
            switch_values: try_collect(
                patch.squares.iter().map(|square| switch_value(square.sqrt())),
            )?,
            stencils: try_collect(vectors.map(|vector| radii.stencil(norm(&vector))))?,
            radii,
            patch,
            origin,
            directions,
            weights,
        })
    }

    fn points(&self) -> impl Iterator<Item = (&LagrangeWeights, &[f64])> {
        self.stencils
            .iter()
            .zip(self.directions.chunks(self.directions.len() / self.stencils.len()))
    }

    /// A radial part on each orbit.
    pub fn sample(&self, function: &[f64]) -> Result<Vec<f64>> {
        let mut values = try_collect(self.points().map(|(stencil, direction)| {
            stencil.value(function, self.radii.nodes, direction.iter().copied())
        }))?;
        values[self.origin] = 0.0;
        Ok(values)
    }

    /// The weight of a radial part, as masses on the nodes.
    pub fn masses(&self, function: &[f64]) -> Result<Vec<f64>> {
        try_collect(function.iter().zip(self.weights.iter().cycle()).map(|(value, w)| value * w))
    }

    /// Values on the orbits, as masses on the nodes: the transpose of [`Self::sample`].
    #[inline(never)]
    pub fn spread(&self, values: &[f64]) -> Result<Vec<f64>> {
        let nodes = self.radii.nodes;
        let mut masses = try_filled(0.0, nodes * (self.directions.len() / self.stencils.len()))?;
        for (index, (stencil, direction)) in self.points().enumerate() {
            let count = if index == self.origin { 0 } else { self.patch.orbits[index].count };
            for (radial, harmonic) in masses.chunks_mut(nodes).zip(direction) {
                let mass = f64::from(count) * values[index] * harmonic;
                add_multiple(&mut radial[stencil.first..], mass, &stencil.weights);
            }
        }
        Ok(masses)
    }
}
