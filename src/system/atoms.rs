//! The atoms of a system as the sites of Monte Carlo, and what a trial does to them.

use super::handle::System;
use super::recipe::{KeptCell, Recipe};
use crate::error::{Result, try_collect, try_reserve, try_resize};
use crate::monte_carlo::{LocalModel, NO_MOLECULE, Site, Trial};

impl System {
    #[inline]
    pub(super) fn site(&self, atom: usize) -> Site {
        Site {
            position: self.positions.as_chunks().0[atom],
            charge: self.charges.get(atom).copied().unwrap_or(0.0),
            molecule: self.molecules.get(atom).copied().unwrap_or(NO_MOLECULE),
            kind: self.kinds.of_atom[atom],
            number: atom as u32,
        }
    }

    pub(super) fn sites(&self) -> Result<Vec<Site>> {
        try_collect((0..self.atoms()).map(|atom| self.site(atom)))
    }

    pub(crate) fn has_charges(&self) -> bool {
        self.recipes.iter().any(|recipe| matches!(recipe, Recipe::Local(LocalModel::Coulomb)))
    }

    /// Makes `trial` real in the lists of the atoms. A failure changes nothing.
    #[inline]
    pub(super) fn apply(&mut self, trial: &Trial) -> Result<()> {
        if trial.is_insertion() {
            self.append(&trial.after)?;
            self.cell = KeptCell::default();
        } else if trial.is_removal() {
            trial.remove_from(&mut self.positions, 3);
            trial.remove_from(&mut self.kinds.of_atom, 1);
            trial.remove_from(&mut self.charges, 1);
            trial.remove_from(&mut self.molecules, 1);
            self.recipes.iter_mut().for_each(|recipe| recipe.remove(trial));
            self.cell = KeptCell::default();
        } else {
            for (&atom, site) in trial.atoms.iter().zip(&trial.after) {
                self.positions.as_chunks_mut().0[atom] = site.position;
            }
            self.cell.mark_moved();
        }
        if self.last.is_some() {
            self.last = None;
        }
        Ok(())
    }

    fn append(&mut self, sites: &[Site]) -> Result<()> {
        let (atoms, count, has_charges) = (self.atoms(), sites.len(), self.has_charges());
        try_reserve(&mut self.positions, 3 * count)?;
        try_reserve(&mut self.kinds.of_atom, count)?;
        try_reserve(&mut self.charges, count * usize::from(has_charges))?;
        if sites[0].molecule != NO_MOLECULE || !self.molecules.is_empty() {
            try_resize(&mut self.molecules, atoms + count, NO_MOLECULE)?;
            self.molecules[atoms..].fill(sites[0].molecule);
            self.next_molecule += 1;
        }
        self.positions.extend(sites.iter().flat_map(|site| site.position));
        self.kinds.of_atom.extend(sites.iter().map(|site| site.kind));
        self.charges.extend(sites.iter().map(|site| site.charge).filter(|_| has_charges));
        Ok(())
    }
}
