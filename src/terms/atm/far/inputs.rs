//! What the parts of a running far field read.

use super::features::{Feature, Features};
use super::g_vectors::FarGVectors;
use super::plan::{FarPlan, FourierPlan};
use crate::structure::{Point, Sums};
use crate::terms::atm::couplings::Couplings;

pub(crate) struct FarInputs<'a> {
    pub couplings: &'a Couplings,
    pub features: &'a Features,
    pub plan: &'a FarPlan,
}

/// The third atoms in reciprocal space.
pub(super) struct Fourier<'a> {
    pub plan: &'a FourierPlan,
    pub signs: &'a Feature,
    pub features: &'a Features,
    pub radius: f64,
    /// In the enclosure.
    pub positions: Vec<Point>,
    pub vectors: FarGVectors,
}

impl Fourier<'_> {
    /// The part of atom `a` in a density.
    #[inline]
    pub fn amplitude(&self, density: usize, a: usize) -> f64 {
        let ([mu, nu], u) = (self.plan.products[density].0.factors, &self.features.values[a]);
        u[mu] * u[nu]
    }

    /// Adds what follows from the derivative of the energy in that amplitude.
    pub fn add_potential(&self, density: usize, a: usize, potential: f64, sums: &mut Sums) {
        let ([mu, nu], u) = (self.plan.products[density].0.factors, &self.features.values[a]);
        let Some(energy) = sums.atom_energies.get_mut(a) else { return };
        *energy += u[mu] * u[nu] * potential / 3.0;
        if let Some(slope) = self.features.slopes.get(a) {
            sums.parameter_gradient[a] += potential * (slope[mu] * u[nu] + u[mu] * slope[nu]);
        }
    }
}
