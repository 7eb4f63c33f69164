//! The energies of a crystal in one to three dimensions: a system of one term, for one call.

use super::checks::require_uncoupled;
use super::handle::{System, with_derivatives, without_weights};
use super::tolerance::Outcome;
use crate::error::{Error, Result, require_finite, try_collect, try_copy, try_filled};
use crate::lattice::Lattice;
use crate::runtime::options::Options;
use crate::runtime::tasks::Executor;
use crate::structure::{Derivatives, Energy, Kinds, PairMatrix, Summation, point};
use crate::terms::Term;
use crate::terms::atm::{Atm, Couplings, TriangleDamping};
use crate::terms::power::Power;
use std::panic::{RefUnwindSafe, UnwindSafe};

/// Forces and dipole tensors live in ordinary space.
pub(crate) const MAX_CRYSTAL_DIM: usize = 3;
/// These functions take a matrix of all pairs of atoms; larger cells are systems with kinds.
pub(crate) const MAX_CRYSTAL_ATOMS: usize = 4096;

/// A lattice in one to three dimensions with any number of atoms in its cell.
///
/// ```
/// use manybody::{Crystal, Derivatives, Lattice, Options};
/// let fcc = Lattice::new(3, &[1.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 1.0])?;
/// let salt = Crystal::new(&fcc, &[0.0, 0.0, 0.0, 1.0, 0.0, 0.0])?;
/// let charges = [1.0, -1.0, -1.0, 1.0];
/// let madelung = salt.pair_energy(1.0, Some(&charges), Derivatives::None, &Options::new())?;
/// assert!((madelung.energy + 1.747564594633182).abs() < 1e-14);
/// # Ok::<(), manybody::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Crystal {
    dim: usize,
    /// It has no terms.
    system: System,
}

// A crystal never changes, so a panic cannot leave it half changed. The compiler cannot see that
// through the trait objects of a system's terms.
impl UnwindSafe for Crystal {}
impl RefUnwindSafe for Crystal {}

/// An energy per cell and its derivatives. Those that were not asked for are empty.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CrystalEnergy {
    /// The energy.
    pub energy: f64,
    /// An estimate of the absolute error of an ATM energy. Pair energies are summed to rounding
    /// and have none.
    pub error: Option<f64>,
    /// `-dE/dr`, one atom after another.
    pub forces: Vec<f64>,
    /// `dE/dε_ij` at `i*dim + j`, under the strain `r → (1 + ε) r`.
    pub virial: Vec<f64>,
    /// The symmetric matrix g with `dE = Σ_ab g_ab dw_ab`, summed over all a and b.
    pub weight_gradient: Vec<f64>,
}

impl Outcome<CrystalEnergy> {
    fn with_derivatives(self) -> Result<CrystalEnergy> {
        match self.convergence {
            Ok(()) => Ok(self.best),
            Err(failure) => Err(with_derivatives(failure, self.best.forces, self.best.virial)),
        }
    }
}

impl Crystal {
    /// The crystal with atoms at the Cartesian `positions`, one after another, in or out of the
    /// cell.
    pub fn new(lattice: &Lattice, positions: &[f64]) -> Result<Self> {
        let dim = lattice.dim();
        if dim > MAX_CRYSTAL_DIM {
            return Err(Error::limit(format!("dim is {dim}; the limit is {MAX_CRYSTAL_DIM}")));
        }
        let atoms = positions.len() / dim;
        if atoms == 0 || atoms * dim != positions.len() {
            return Err(Error::invalid(format!(
                "positions has {} entries; it needs {dim} for each of one or more atoms",
                positions.len()
            )));
        }
        if atoms > MAX_CRYSTAL_ATOMS {
            return Err(Error::limit(format!(
                "atoms is {atoms}; the limit is {MAX_CRYSTAL_ATOMS}, and a system takes more"
            )));
        }
        require_finite("positions", positions)?;
        let in_space = |vectors: &[f64]| try_collect(vectors.chunks(dim).flat_map(point));
        Ok(Self { dim, system: System::new(&in_space(lattice.vectors())?, &in_space(positions)?)? })
    }

    /// `½ Σ_ab c_ab Z_ν(r_b - r_a, 0)` for the symmetric matrix `coefficients`, by default all ones.
    pub fn pair_energy(
        &self,
        nu: f64,
        coefficients: Option<&[f64]>,
        derivatives: Derivatives,
        options: &Options,
    ) -> Result<CrystalEnergy> {
        let (kinds, coefficients, _) = self.by_kind("coefficients", coefficients, None)?;
        let (mut term, cell) = (Power::new(nu, kinds, coefficients)?, &self.system.cell);
        require_uncoupled("positions", cell.coincident(), |a, b| term.couples(a, b))?;
        let executor = Executor::new(options);
        let summation = Summation::new(cell, options, &executor);
        let (derivatives, partition) = (without_weights(derivatives), options.partition);
        let energy = term.crystal_energy(&Summation { derivatives, partition, ..summation })?;
        energy.require_in_range()?;
        executor.report(1.0)?;
        Ok(CrystalEnergy { error: None, ..self.in_own_dimensions(&energy)? })
    }

    /// The Axilrod-Teller-Muto energy with the coupling `w_ab w_bc w_ca` for each triangle, from
    /// the symmetric matrix `weights`, by default all ones.
    pub fn atm_energy(
        &self,
        weights: Option<&[f64]>,
        derivatives: Derivatives,
        options: &Options,
    ) -> Result<CrystalEnergy> {
        self.atm_outcome(weights, None, derivatives, options)?.with_derivatives()
    }

    /// As [`Self::atm_energy`], with each triangle multiplied by the damping of DFT-D3,
    /// `1 / (1 + 6 (R_ab R_bc R_ca / (r_ab r_bc r_ca))^(exponent/3))`. D3 itself has the exponent 16
    /// and `radii` that are 4/3 of its tabulated pair radii.
    pub fn damped_atm_energy(
        &self,
        weights: Option<&[f64]>,
        radii: &[f64],
        exponent: f64,
        derivatives: Derivatives,
        options: &Options,
    ) -> Result<CrystalEnergy> {
        self.atm_outcome(weights, Some((radii, exponent)), derivatives, options)?.with_derivatives()
    }

    /// The ATM energy, damped if radii and an exponent are given.
    pub(crate) fn atm_outcome(
        &self,
        weights: Option<&[f64]>,
        damping: Option<(&[f64], f64)>,
        derivatives: Derivatives,
        options: &Options,
    ) -> Result<Outcome<CrystalEnergy>> {
        let atoms = self.system.atoms();
        let radii = damping
            .map(|(radii, _)| TriangleDamping::read_radii(atoms, "atoms", radii))
            .transpose()?;
        let (kinds, weights, radii) = self.by_kind("weights", weights, radii)?;
        let damping = match radii.zip(damping) {
            Some((radii, (_, exponent))) => TriangleDamping::new(radii, exponent)?,
            None => None,
        };
        // The derivative in the weight of two sites at one place is infinite.
        require_uncoupled("positions", self.system.cell.coincident(), |_, _| {
            derivatives == Derivatives::All
        })?;
        let mut system = System::new(self.system.lattice(), self.system.positions())?;
        system.add(Atm::new(Couplings::by_kind(kinds, weights, damping)))?;
        let Outcome { best, convergence } = system.outcome(derivatives, options)?;
        Ok(Outcome { best: self.in_own_dimensions(best)?, convergence })
    }

    /// Merges the atoms that the matrix called `name` and the `radii` do not tell apart.
    fn by_kind(
        &self,
        name: &str,
        matrix: Option<&[f64]>,
        radii: Option<PairMatrix>,
    ) -> Result<(Kinds, PairMatrix, Option<PairMatrix>)> {
        let atoms = self.system.atoms();
        let matrix =
            matrix.map(|given| PairMatrix::new(name, atoms, "atoms", given)).transpose()?;
        let (kinds, firsts) =
            Kinds::of_rows(atoms, &matrix.iter().chain(&radii).collect::<Vec<_>>())?;
        let matrix = match matrix {
            Some(matrix) => matrix.select(&firsts)?,
            None => PairMatrix::scaled(kinds.count, try_filled(1.0, kinds.count.pow(2))?, 0),
        };
        Ok((kinds, matrix, radii.map(|radii| radii.select(&firsts)).transpose()?))
    }

    fn in_own_dimensions(&self, energy: &Energy) -> Result<CrystalEnergy> {
        let cut =
            |rows: &[[f64; 3]]| try_collect(rows.iter().flat_map(|row| &row[..self.dim]).copied());
        Ok(CrystalEnergy {
            energy: energy.value,
            error: Some(energy.error),
            virial: cut(&energy.virial[..if energy.forces.is_empty() { 0 } else { self.dim }])?,
            forces: cut(&energy.forces)?,
            weight_gradient: try_copy(&energy.weight_gradient)?,
        })
    }
}
