//! The undamped energy: the mean of tr (w∘T(k))³ / 18 over the zone, where T(k) is the matrix of the
//! Bloch sums of the dipole tensor. All is in the units of the cell and of the weights.

use super::sizes::Sizes;
use super::trace::Trace;
use crate::dipole::{Bloch, DipoleSum, Truncation, Workload};
use crate::error::Result;
use crate::runtime::cost::Cycles;
use crate::structure::{Cell, Description, Job, PairMatrix, Summation, Sums};
use crate::terms::ErrorAndCost;
use crate::zone::periodic::{Cones, KGrid};
use std::ops::Range;

/// The Ewald sums get this fraction of the allowed error: their cost grows slowest with the accuracy.
const EWALD_FRACTION: f64 = 0.05;
/// The bound on their error holds from the first of these on, and is below rounding at the second.
const LEAST_E_FOLDS: f64 = 7.0;
const MOST_E_FOLDS: f64 = 46.0;

/// The k-points and the split. They serve all cells that continue the one that they were chosen for.
#[derive(Clone)]
pub(crate) struct ZoneIntegral {
    pub grid: KGrid,
    pub truncation: Truncation,
}

impl ZoneIntegral {
    /// For a cell with periods.
    pub fn new(cell: &Cell, sizes: &Sizes, allowed: f64) -> Result<Self> {
        let grid = KGrid::new(
            &cell.basis,
            Cones::Exact,
            (1.0 - EWALD_FRACTION) * allowed / sizes.strength,
        )?;
        let e_folds = (sizes.ewald / (EWALD_FRACTION * allowed)).ln();
        let e_folds = e_folds.clamp(LEAST_E_FOLDS, MOST_E_FOLDS);
        Ok(Self {
            truncation: Truncation::cheapest(cell, e_folds, Workload::new(&grid, 0.0)),
            grid,
        })
    }

    /// No integral costs less. This takes no look at the pairs.
    pub fn least_cycles(cell: &Cell) -> Cycles {
        let work = Workload::ONE_K_POINT;
        Truncation::cheapest(cell, LEAST_E_FOLDS, work).cycles(cell, work) + Trace::cycles(cell)
    }

    /// The error and the cost on `cell`, whose `sizes` these are.
    pub fn error_and_cost(&self, cell: &Cell, sizes: &Sizes) -> Result<ErrorAndCost> {
        let ewald = sizes.ewald * (-self.truncation.e_folds).exp();
        Ok(ErrorAndCost {
            error: sizes.strength * self.grid.error(&cell.basis)? + ewald,
            cycles: self.cycles(cell),
        })
    }

    fn cycles(&self, cell: &Cell) -> Cycles {
        self.truncation.cycles(cell, Workload::new(&self.grid, 0.0))
            + self.grid.size() as f64 * Trace::cycles(cell)
    }

    pub fn describe(&self, cell: &Cell, description: Description) -> Description {
        let dipole_sums = self.truncation.describe(cell, 0.0, Description::default());
        description.count("k_points", self.grid.size()).part("dipole_sums", dipole_sums)
    }

    pub fn sum(
        &self,
        summation: &Summation,
        weights: &PairMatrix,
        progress: Range<f64>,
    ) -> Result<Sums> {
        let cell = summation.cell;
        let (dipoles, k_points) =
            (DipoleSum::new(cell, self.truncation, None)?, self.grid.k_points(&cell.basis)?);
        let (noise, cycles) = (self.truncation.alpha().powi(3), self.cycles(cell));
        let tasks = dipoles.tasks(&k_points, cycles / k_points.len() as f64)?;
        let scratch_bytes = Bloch::bytes(cell) + Trace::bytes(cell);
        let job = Job { tasks: tasks.len(), cycles, scratch_bytes, progress };
        let scratch = || Ok((dipoles.scratch()?, Trace::new(cell)?));
        summation.run(job, scratch, |(bloch, trace), task, sums, check_cancel| {
            dipoles.sweep(tasks[task], bloch, sums, &mut |k_point, bloch, sums| {
                let Bloch { tensors, adjoints, .. } = bloch;
                trace.differentiate(weights, tensors, k_point.weight, adjoints, check_cancel)?;
                trace.add_energy(weights, tensors, noise, adjoints, sums);
                Ok(())
            })
        })
    }
}
