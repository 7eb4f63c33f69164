//! How each term is made anew for other atoms, and the cell that accepted trials may have outdated.

use super::planned_term::{AnyTerm, PlannedTerm};
use crate::error::{Result, try_copy};
use crate::monte_carlo::{LocalModel, Trial, TriangleModel};
use crate::structure::{Cell, Kinds};
use crate::terms::Term;
use crate::terms::atm::{Atm, Couplings, TriangleDamping};
use crate::terms::power::Power;
use std::ops::Deref;
use std::sync::Arc;

type Build = dyn Fn(&[Vec<f64>]) -> Result<Box<dyn AnyTerm>> + Send + Sync;

#[derive(Clone)]
pub(super) enum Recipe {
    /// From the kinds or the charges, which an insertion brings.
    Local(LocalModel),
    /// From `columns` with a number for each atom, so that atoms can only be removed. They start
    /// with the parameters of the term, if it has any.
    PerAtom { columns: Vec<Vec<f64>>, build: Arc<Build> },
    /// The term as it was added, for these atoms alone.
    Fixed(Arc<dyn AnyTerm>),
}

/// The cell of the last whole energy. Reading it once trials have outdated it is a bug.
#[derive(Clone, Default)]
pub(super) struct KeptCell {
    /// `None` once atoms have come or gone.
    cell: Option<Cell>,
    has_moved: bool,
}

impl Deref for KeptCell {
    type Target = Cell;

    fn deref(&self) -> &Cell {
        let current = self.cell.as_ref().filter(|_| !self.has_moved);
        current.expect("a system is synchronised before its cell is read")
    }
}

impl KeptCell {
    pub fn new(cell: Cell) -> Self {
        Self { cell: Some(cell), has_moved: false }
    }

    pub fn is_current(&self) -> bool {
        self.cell.is_some() && !self.has_moved
    }

    /// The cell of these atoms, wherever they have moved since.
    pub fn former(&self) -> Option<&Cell> {
        self.cell.as_ref()
    }

    pub fn mark_moved(&mut self) {
        self.has_moved = true;
    }
}

pub(super) fn boxed(term: impl Term) -> Box<dyn AnyTerm> {
    Box::new(PlannedTerm::new(term))
}

impl Recipe {
    pub fn per_atom<T: Term>(
        columns: &[&[f64]],
        build: impl Fn(&[Vec<f64>]) -> Result<T> + Send + Sync + 'static,
    ) -> Result<Self> {
        let columns = columns.iter().map(|column| try_copy(column)).collect::<Result<_>>()?;
        Ok(Self::PerAtom { columns, build: Arc::new(move |columns| build(columns).map(boxed)) })
    }

    pub fn model(&self) -> Option<&LocalModel> {
        if let Self::Local(model) = self { Some(model) } else { None }
    }

    /// The term for atoms of these `kinds` and `charges`, of which there is at least one.
    pub fn build(&self, kinds: &Kinds, charges: &[f64]) -> Result<Box<dyn AnyTerm>> {
        let model = match self {
            Self::Local(model) => model,
            Self::PerAtom { columns, build } => return build(columns),
            Self::Fixed(term) => return Ok(term.boxed_clone()),
        };
        let (kinds, rows) = kinds.occurring()?;
        Ok(match model {
            LocalModel::Coulomb => boxed(Power::coulomb(charges)?),
            LocalModel::Power { nu, coefficients } => {
                boxed(Power::new(*nu, kinds, coefficients.select(&rows)?)?)
            }
            LocalModel::Triangles(model) => {
                let TriangleModel { weights, damping } = &**model;
                let damping = match damping {
                    Some((radii, exponent)) => {
                        TriangleDamping::new(radii.select(&rows)?, *exponent)?
                    }
                    None => None,
                };
                boxed(Atm::new(Couplings::by_kind(kinds, weights.select(&rows)?, damping)))
            }
        })
    }

    /// Leaves out the atoms of a removal.
    pub fn remove(&mut self, trial: &Trial) {
        if let Self::PerAtom { columns, .. } = self {
            columns.iter_mut().for_each(|column| trial.remove_from(column, 1));
        }
    }
}

/// The cell of these `positions`. Without any it has one atom, and is never summed over.
pub(super) fn new_cell(lattice: &[f64], positions: &[f64]) -> Result<Cell> {
    Cell::new(lattice, if positions.is_empty() { &[0.0; 3] } else { positions })
}
