//! The terms whose couplings are matrices of the kinds.

use super::handle::System;
use super::recipe::Recipe;
use crate::error::Result;
use crate::monte_carlo::{LocalModel, TriangleModel};
use crate::structure::PairMatrix;
use crate::terms::atm::TriangleDamping;
use std::sync::Arc;

impl System {
    /// Adds half the sum of `c/r^nu` over all pairs, continued in `nu`, for the symmetric matrix
    /// `coefficients` of the kinds.
    pub fn add_power(&mut self, nu: f64, coefficients: &[f64]) -> Result<()> {
        let coefficients = Arc::new(self.pair_matrix("coefficients", coefficients)?);
        self.add_recipe(Recipe::Local(LocalModel::Power { nu, coefficients }))
    }

    /// Adds the Axilrod-Teller-Muto energy with the coupling `w_ab w_bc w_ca` for each triangle,
    /// from the symmetric matrix `weights` of the kinds.
    pub fn add_atm(&mut self, weights: &[f64]) -> Result<()> {
        self.add_triangles(weights, None)
    }

    /// As [`Self::add_atm`], with the damping of [`Crystal::damped_atm_energy`](crate::Crystal::damped_atm_energy).
    pub fn add_damped_atm(&mut self, weights: &[f64], radii: &[f64], exponent: f64) -> Result<()> {
        self.add_triangles(weights, Some((radii, exponent)))
    }

    fn add_triangles(&mut self, weights: &[f64], damping: Option<(&[f64], f64)>) -> Result<()> {
        let weights = self.pair_matrix("weights", weights)?;
        let damping = match damping {
            Some((radii, exponent)) => {
                Some((TriangleDamping::read_radii(self.kinds.count, "kinds", radii)?, exponent))
            }
            None => None,
        };
        let model = Arc::new(TriangleModel { weights, damping });
        self.add_recipe(Recipe::Local(LocalModel::Triangles(model)))
    }

    fn pair_matrix(&self, name: &str, entries: &[f64]) -> Result<PairMatrix> {
        PairMatrix::new(name, self.kinds.count, "kinds", entries)
    }
}
