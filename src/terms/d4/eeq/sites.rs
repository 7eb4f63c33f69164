//! The atoms that carry a charge, which are all but the ghosts. The vectors of this folder have one
//! entry for each such site.

use crate::error::{Result, try_collect, try_filled};
use crate::terms::d4::elements::D4Elements;
use std::f64::consts::FRAC_2_PI;

pub(super) struct ChargeSites {
    pub atoms: Vec<usize>,
    /// a², in bohr².
    pub squared_widths: Vec<f64>,
    /// J + √(2/π) / a: the hardness, and the energy of the Gaussian with itself.
    pub diagonal: Vec<f64>,
    /// With the ghosts.
    atom_count: usize,
}

impl ChargeSites {
    pub fn new(elements: &D4Elements) -> Result<Self> {
        let atom_count = elements.kinds.of_atom.len();
        let atoms = try_collect((0..atom_count).filter(|&atom| !elements.is_ghost(atom)))?;
        let own = || atoms.iter().map(|&atom| elements.of(atom));
        Ok(Self {
            squared_widths: try_collect(own().map(|e| e.width * e.width))?,
            diagonal: try_collect(own().map(|e| e.hardness + FRAC_2_PI.sqrt() / e.width))?,
            atoms,
            atom_count,
        })
    }

    pub fn count(&self) -> usize {
        self.atoms.len()
    }

    /// The `values` of the sites for all atoms, with zeros for the ghosts.
    pub fn scatter(&self, values: &[f64]) -> Result<Vec<f64>> {
        let mut all = try_filled(0.0, self.atom_count)?;
        self.atoms.iter().zip(values).for_each(|(&atom, &value)| all[atom] = value);
        Ok(all)
    }

    /// Those of the sites among the `values` of all atoms.
    pub fn gather(&self, values: &[f64]) -> Result<Vec<f64>> {
        try_collect(self.atoms.iter().map(|&atom| values[atom]))
    }
}
