//! The Coulomb term of a system with its charges and potentials, and the molecules.

use super::checks::{require_apart, require_length};
use super::handle::System;
use super::recipe::{KeptCell, Recipe};
use super::results::first_output;
use super::tolerance::Outcome;
use crate::error::{Error, Result, try_collect, try_copy};
use crate::monte_carlo::{LocalModel, NO_MOLECULE};
use crate::runtime::options::Options;
use crate::structure::{Derivatives, Output, Parameter};

impl System {
    /// Adds half the sum of `q_a q_b / r` over all pairs, for the `charges` of the atoms: the power
    /// term with `nu = 1`, without kinds. A system has at most one.
    ///
    /// ```
    /// use manybody::{Options, System};
    /// let mut pair = System::new(&[], &[0.0, 0.0, 0.0, 0.0, 0.0, 2.0])?;
    /// pair.add_coulomb(&[1.0, -3.0])?;
    /// assert_eq!(pair.potentials(&Options::new())?, [-1.5, 0.5]);
    /// # Ok::<(), manybody::Error>(())
    /// ```
    pub fn add_coulomb(&mut self, charges: &[f64]) -> Result<()> {
        if self.coulomb_term().is_ok() {
            return Err(Error::invalid(
                "system has a Coulomb term already; set its charges to change it",
            ));
        }
        require_length("charges", charges.len(), self.atoms())?;
        self.charges = try_copy(charges)?;
        self.add_recipe(Recipe::Local(LocalModel::Coulomb)).inspect_err(|_| self.charges.clear())
    }

    /// Replaces the charges of the Coulomb term, and keeps the numerical choices as an update does.
    /// A failure changes nothing.
    pub fn set_charges(&mut self, charges: &[f64]) -> Result<()> {
        self.set_parameters(self.coulomb_term()?, &[("charges", charges)])
    }

    /// `dE/dq` of the Coulomb term: the potential at each atom, also at those without charge. It
    /// costs nothing after an energy with forces and the same options.
    pub fn potentials(&mut self, options: &Options) -> Result<Vec<f64>> {
        try_copy(self.potentials_outcome(options)?.converged()?)
    }

    pub(crate) fn potentials_outcome(&mut self, options: &Options) -> Result<Outcome<&[f64]>> {
        self.coulomb_term()?;
        let outcome = self.result(Derivatives::ForcesAndVirial, false, options)?;
        let outcome =
            outcome.map(|energy| first_output(energy, Output::Gradient(Parameter::Charge)));
        match outcome.best.iter().position(|potential| !potential.is_finite()) {
            Some(atom) => Err(Error::invalid(format!(
                "positions: the potential at atom {atom} (counted from 0) is infinite, since it \
                 lies on a charge"
            ))),
            None => Ok(outcome),
        }
    }

    /// Atoms with the same `molecule` number do not feel each other through power and Coulomb terms;
    /// a negative number is no molecule. Only the pair at the positions as given is left out, so
    /// molecules must be whole, and their periodic images still count. A failure changes nothing.
    pub fn set_molecules(&mut self, molecule: &[i64]) -> Result<()> {
        require_length("molecule", molecule.len(), self.atoms())?;
        self.synchronise()?;
        if self.atoms() == 0 {
            return Ok(());
        }
        let mut cell = self.cell.try_clone()?;
        cell.set_molecules(molecule, &self.positions)?;
        require_apart("molecule", &cell, &self.terms)?;
        // The labels of inserted molecules follow these.
        let label = |atom: usize| cell.molecules().and_then(|molecules| molecules.of(atom));
        let labels =
            (0..self.atoms()).map(|atom| label(atom).map_or(NO_MOLECULE, |label| label as i64));
        (self.molecules, self.next_molecule) = (try_collect(labels)?, self.atoms() as i64);
        for term in self.terms.iter_mut().filter(|term| term.excludes_molecules()) {
            term.forget_geometry(true);
        }
        (self.cell, self.last) = (KeptCell::new(cell), None);
        self.trials.forget();
        Ok(())
    }

    fn coulomb_term(&self) -> Result<usize> {
        self.term_with(Parameter::Charge, "Coulomb terms")
    }
}
