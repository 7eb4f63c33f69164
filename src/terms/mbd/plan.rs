//! The numerical choices. The cutoffs follow from the allowed error; the k-grid and the frequencies
//! are found by the first energy, and kept from then on.

use super::converged::ConvergedGrid;
use super::costs;
use super::refinement::typical_grid;
use crate::dipole::{Truncation, Workload};
use crate::error::Result;
use crate::runtime::cost::Cycles;
use crate::structure::Cell;
use crate::terms::oscillators::Oscillators;
use crate::zone::periodic::KGrid;

/// The relative error of the sums over e^-e_folds. Checked by tools/check_mbd.py.
const TRUNCATION_ERROR: f64 = 4.0;
const LEAST_E_FOLDS: f64 = 10.0;
const MOST_E_FOLDS: f64 = 40.0;
/// Of the allowed error. The rest allows for an energy that is larger than its estimate.
const TRUNCATION_FRACTION: f64 = 0.02;
const SMALL: Fractions = Fractions { frequencies: 0.02, root: None, grid: 0.8 };
/// From so many atoms on the frequencies are costly, and a polynomial is faster than the eigenproblem.
const FEWEST_LARGE_ATOMS: usize = 20;
const LARGE_CELL: Fractions = Fractions { frequencies: 0.05, root: Some(0.04), grid: 0.85 };
const LARGE_MOLECULE: Fractions = Fractions { frequencies: 0.6, ..LARGE_CELL };

struct Fractions {
    frequencies: f64,
    root: Option<f64>,
    /// A molecule has no k-grid.
    grid: f64,
}

#[derive(Clone)]
pub(crate) struct MbdPlan {
    pub(super) truncation: Truncation,
    /// The relative errors allowed to the integrals over the frequencies and over the zone.
    pub(super) frequency_error: f64,
    pub(super) grid_error: f64,
    /// That allowed to the root of Q as a polynomial, if the cell is large enough for one.
    pub(super) root_error: Option<f64>,
    /// The grid that most solids need for that; the one k-point of a molecule.
    pub(super) typical_grid: KGrid,
    /// Zero before the first energy, and without screening.
    pub(super) frequencies: usize,
    pub(super) converged: Option<ConvergedGrid>,
}

impl MbdPlan {
    /// For this `relative` error of the energy.
    pub(super) fn new(cell: &Cell, bare: &Oscillators, relative: f64) -> Result<Self> {
        let relative = relative.clamp(f64::EPSILON, 1.0);
        let e_folds = (TRUNCATION_ERROR / (TRUNCATION_FRACTION * relative)).ln();
        let e_folds = e_folds.clamp(LEAST_E_FOLDS, MOST_E_FOLDS);
        let typical_grid = typical_grid(&cell.basis, relative)?;
        let work = Workload::new(&typical_grid, bare.reach(e_folds));
        let fractions = match (cell.atoms(), cell.periods()) {
            (..FEWEST_LARGE_ATOMS, _) => SMALL,
            (_, 0) => LARGE_MOLECULE,
            _ => LARGE_CELL,
        };
        Ok(Self {
            truncation: Truncation::cheapest(cell, e_folds, work),
            frequency_error: fractions.frequencies * relative,
            grid_error: if cell.periods() > 0 { fractions.grid * relative } else { 0.0 },
            root_error: fractions.root.map(|fraction| fraction * relative),
            typical_grid,
            frequencies: 0,
            converged: None,
        })
    }

    pub(super) fn grid(&self) -> &KGrid {
        self.converged.as_ref().map_or(&self.typical_grid, |converged| &converged.grid)
    }

    /// The relative error of all but the k-grid, given that of the `screening` if there is one.
    pub(super) fn other_errors(&self, cell: &Cell, screening: Option<f64>) -> f64 {
        let is_truncated = cell.periods() > 0 || screening.is_some();
        f64::from(is_truncated) * TRUNCATION_ERROR * (-self.truncation.e_folds).exp()
            + self.root_error.unwrap_or(0.0)
            + screening.unwrap_or(0.0)
    }

    /// The cost of the integral over the zone. The first estimate stays an upper limit, or the
    /// system would drop a grid that has turned out large, only to find it again.
    pub(super) fn zone_cycles(&self, cell: &Cell, bare: &Oscillators) -> Cycles {
        let cycles = |grid: &KGrid| {
            let work = Workload::new(grid, bare.reach(self.truncation.e_folds));
            self.truncation.cycles(cell, work) + grid.size() as f64 * costs::modes(cell)
        };
        let repeats = if cell.periods() > 0 { costs::REFINEMENT_OVER_GRID } else { 1.0 };
        let first = repeats * cycles(&self.typical_grid);
        self.converged.as_ref().map_or(first, |converged| cycles(&converged.grid).min(first))
    }
}
