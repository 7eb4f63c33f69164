//! The near pairs of one atom: their moments, and their derivatives in the fields at that atom.

use super::expansion::{ExpansionSpace, MultipoleExpansion, Polar};
use super::features::MAX_RANK;
use super::inputs::FarInputs;
use super::multipoles::{DensityMultipole, channels_of};
use crate::error::Result;
use crate::runtime::simd::vectorize;
use crate::special::precision::{CacheLine, LineVector, Real};
use crate::structure::{Cell, Neighbours, Sums};
use crate::terms::atm::switching::Switching;
use fearless_simd::{Simd, SimdBase, SimdFloat};
use std::ops::Range;

/// The sums over the pairs in either precision.
pub(super) trait PairSums: Send {
    /// Writes the moments of atom `a` to its `row` of channels.
    fn moments(&mut self, a: usize, row: &mut [f64]) -> Result<()>;

    /// Adds the derivatives of the moments of atom `a` times the fields in its `row` of channels.
    fn add_derivatives(&mut self, a: usize, row: &[f64], sums: &mut Sums) -> Result<()>;
}

/// What a density means to the pairs of one atom: Σ_j `own`_j u_(features_j)(b), for a neighbour b.
#[derive(Clone, Copy)]
struct DensityFactor<T> {
    features: [usize; 2],
    own: [T; 2],
    /// The derivatives of `own` in the parameter of the atom.
    own_slopes: [T; 2],
}

/// A line of pairs, with their distances d in units of the near radius. Unused lanes have no weight.
#[derive(Default)]
struct MomentBlock<T: Real> {
    vectors: Polar<T>,
    inverse_length: CacheLine<T>,
    /// w, and its derivatives in the parameters of the atom and of its neighbour.
    weight: [CacheLine<T>; 3],
    /// (1 - l) / d³, and its derivative.
    near: [CacheLine<T>; 2],
    /// The features of the neighbours, and their slopes.
    features: [[CacheLine<T>; MAX_RANK]; 2],
}

pub(super) struct MomentPairs<'a, T: Real> {
    cell: &'a Cell,
    far: &'a FarInputs<'a>,
    switching: Switching<T>,
    channels: Range<usize>,
    expansion: MultipoleExpansion<T>,
    neighbours: Neighbours,
    factors: Vec<DensityFactor<T>>,
    block: MomentBlock<T>,
}

impl<T: Real> DensityFactor<T> {
    #[inline(always)]
    fn of<S: Simd>(
        &self,
        simd: S,
        own: [T; 2],
        others: &[CacheLine<T>; MAX_RANK],
    ) -> LineVector<T, S> {
        let [first, second] = self.features;
        others[first].load(simd).mul_add(own[0], others[second].load(simd) * own[1])
    }
}

impl<T: Real> PairSums for MomentPairs<'_, T> {
    fn moments(&mut self, a: usize, row: &mut [f64]) -> Result<()> {
        self.expansion.channels.fill(CacheLine::default());
        for start in (0..self.find(a)?).step_by(CacheLine::<T>::LEN) {
            self.fill_block(a, start);
            self.expansion.add_functions(&self.block.vectors);
        }
        let (moments, unit) =
            (row[self.channels.clone()].iter_mut(), self.far.plan.switching.radius.powi(-6));
        vectorize!(simd => for (moment, line) in moments.zip(&self.expansion.channels) {
            *moment = line.load(simd).reduce_sum().into() * unit;
        });
        Ok(())
    }

    fn add_derivatives(&mut self, a: usize, row: &[f64], sums: &mut Sums) -> Result<()> {
        let (fields, volume) =
            (&row[self.channels.clone()], self.far.plan.switching.radius.powi(3));
        self.expansion
            .channels
            .iter_mut()
            .zip(fields)
            .for_each(|(line, field)| *line = CacheLine::splat(field * volume));
        for start in (0..self.find(a)?).step_by(CacheLine::<T>::LEN) {
            self.fill_block(a, start);
            let slopes = self.expansion.differentiate(&self.block.vectors);
            self.add_block(a, start, &slopes, sums);
        }
        Ok(())
    }
}

impl<'a, T: Real> MomentPairs<'a, T> {
    pub fn new(
        cell: &'a Cell,
        far: &'a FarInputs<'a>,
        multipoles: &[DensityMultipole],
    ) -> Result<Self> {
        Ok(Self {
            cell,
            far,
            switching: far.plan.switching.scaled(far.plan.switching.radius.recip()),
            channels: channels_of(multipoles),
            expansion: MultipoleExpansion::new(multipoles, ExpansionSpace::Real)?,
            neighbours: Neighbours::default(),
            factors: Vec::new(),
            block: MomentBlock::default(),
        })
    }

    /// Finds the neighbours and the factors of atom `a`, and returns the number of pairs.
    fn find(&mut self, a: usize) -> Result<usize> {
        let FarInputs { features, plan, .. } = self.far;
        if !features.is_active(a) {
            return Ok(0);
        }
        let (signs, slopes) =
            (plan.factoring.signs, features.slopes.get(a).copied().unwrap_or_default());
        self.factors.clear();
        self.factors.extend(plan.products().iter().map(|(product, _)| {
            let [mu, nu] = product.factors;
            let sign = signs[mu] * signs[nu];
            let own = |u: [f64; MAX_RANK]| {
                [T::of(sign * u[mu]), T::of(if mu == nu { 0.0 } else { sign * u[nu] })]
            };
            DensityFactor {
                features: [nu, mu],
                own: own(features.values[a]),
                own_slopes: own(slopes),
            }
        }));
        // Each pair meets the mean densities from both ends.
        let uniform = |nu| DensityFactor {
            features: [nu; 2],
            own: [T::of(0.5), T::of(0.0)],
            own_slopes: [T::of(0.0); 2],
        };
        self.factors.extend((0..plan.rank).map(uniform));
        self.neighbours.find(self.cell, a, plan.switching.reach)?;
        Ok(self.neighbours.len())
    }

    fn rows(&self, start: usize) -> Range<usize> {
        start..self.neighbours.len().min(start + CacheLine::<T>::LEN)
    }

    /// Takes the pairs from row `start` on, and sets the factors of the expansion.
    fn fill_block(&mut self, a: usize, start: usize) {
        let (rows, FarInputs { couplings, features, plan, .. }) = (self.rows(start), self.far);
        let (block, neighbours, scale) =
            (&mut self.block, &self.neighbours, plan.switching.radius.recip());
        let atoms = &neighbours.atoms[rows.clone()];
        (block.weight, block.vectors.length) = (Default::default(), CacheLine::splat(1.0));
        for (lane, &b) in atoms.iter().enumerate() {
            let weights = couplings.weight_and_slopes(a, b as usize);
            (0..3).for_each(|j| block.weight[j][lane] = T::of(weights[j]));
        }
        let Polar { direction: [x, y, z], length } = &mut block.vectors;
        let [xs, ys, zs] = &neighbours.vectors;
        for (line, column, unit) in [
            (x, xs, scale),
            (y, ys, scale),
            (z, zs, scale),
            (length, &neighbours.squared, scale * scale),
        ] {
            line.iter_mut()
                .zip(&column[rows.clone()])
                .for_each(|(entry, value)| *entry = T::of(value * unit));
        }
        for (lines, table) in block.features.iter_mut().zip([&features.values, &features.slopes]) {
            for (mu, line) in
                lines.iter_mut().enumerate().take(if table.is_empty() { 0 } else { plan.rank })
            {
                line.iter_mut()
                    .zip(atoms)
                    .for_each(|(entry, &b)| *entry = T::of(table[b as usize][mu]));
            }
        }
        vectorize!(simd => {
            let length = block.vectors.length.load(simd).sqrt();
            let ([far, far_slope], inverse) = (self.switching.far_and_slope(length), length.recip());
            for direction in &mut block.vectors.direction {
                direction.store(direction.load(simd) * inverse);
            }
            block.vectors.length.store(length);
            block.inverse_length.store(inverse);
            let cube = inverse * inverse * inverse;
            let near = (-far + T::of(1.0)) * cube;
            block.near[0].store(near);
            block.near[1].store((-near * inverse).mul_sub(T::of(3.0), far_slope * cube));
            let scale = near * block.weight[0].load(simd);
            for (result, factor) in self.expansion.factors.iter_mut().zip(&self.factors) {
                result.store(factor.of(simd, factor.own, &block.features[0]) * scale);
            }
        })
    }

    /// Adds the derivatives of that block, given the `slopes` of its expansion.
    fn add_block(&self, a: usize, start: usize, slopes: &Polar<T>, sums: &mut Sums) {
        let (block, mut energy) = (&self.block, CacheLine::<T>::default());
        let (mut gradient, mut in_parameters) =
            ([CacheLine::<T>::default(); 3], [CacheLine::<T>::default(); 2]);
        vectorize!(simd => {
            // The energy over w·near, and its derivatives through the features of the two atoms.
            let [mut value, mut in_own, mut in_other] = [energy.load(simd); 3];
            for (in_factor, factor) in self.expansion.in_factors.iter().zip(&self.factors) {
                let (in_factor, [values, slopes]) = (in_factor.load(simd), &block.features);
                value = factor.of(simd, factor.own, values).mul_add(in_factor, value);
                in_own = factor.of(simd, factor.own_slopes, values).mul_add(in_factor, in_own);
                in_other = factor.of(simd, factor.own, slopes).mul_add(in_factor, in_other);
            }
            let (weight, near) = (block.weight[0].load(simd), block.near[0].load(simd));
            energy.store(value * weight * near);
            in_parameters[0].store(block.weight[1].load(simd).mul_add(value, in_own * weight) * near);
            in_parameters[1].store(block.weight[2].load(simd).mul_add(value, in_other * weight) * near);
            let (direction, inverse) = (&block.vectors.direction, block.inverse_length.load(simd));
            let mut along = (value * weight).mul_add(block.near[1].load(simd), slopes.length.load(simd));
            for (unit, turn) in direction.iter().zip(&slopes.direction) {
                along -= unit.load(simd) * turn.load(simd) * inverse;
            }
            for ((result, unit), turn) in gradient.iter_mut().zip(direction).zip(&slopes.direction) {
                result.store(unit.load(simd).mul_add(along, turn.load(simd) * inverse));
            }
        });
        let radius = self.far.plan.switching.radius;
        let (unit, force_unit) = (radius.powi(-9), radius.powi(-10));
        let (mut own_gradient, mut own_energy, mut own_slope, mut virial) =
            ([0.0; 3], 0.0, 0.0, sums.virial);
        for (lane, row) in self.rows(start).enumerate() {
            let (b, vector) = (self.neighbours.atoms[row] as usize, self.neighbours.vector(row));
            for i in 0..3 {
                let pull = gradient[i][lane].into() * force_unit;
                (0..3).for_each(|j| virial[i][j] += pull * vector[j]);
                if a != b {
                    own_gradient[i] -= pull;
                    sums.gradient[b][i] += pull;
                }
            }
            let third = energy[lane].into() * (unit / 3.0);
            own_energy += third;
            sums.atom_energies[b] += third;
            if let Some(total) = sums.parameter_gradient.get_mut(b) {
                own_slope += in_parameters[0][lane].into() * unit;
                *total += in_parameters[1][lane].into() * unit;
            }
        }
        sums.virial = virial;
        (0..3).for_each(|i| sums.gradient[a][i] += own_gradient[i]);
        sums.atom_energies[a] += own_energy;
        if let Some(total) = sums.parameter_gradient.get_mut(a) {
            *total += own_slope;
        }
    }
}
