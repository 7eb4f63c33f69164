//! The energy order by order in the coupling. The orders exist even where their sum does not.

use super::integral::MbdIntegrand;
use super::pair_energy::pair_energy;
use super::plan::MbdPlan;
use super::refinement::{GridValues, Refinement, coarseness};
use super::tasks::divided;
use super::term::Mbd;
use super::zone_sum::{ROUNDING, TYPICAL_ROUNDING};
use crate::error::{Estimate, Result};
use crate::structure::{Summation, largest_magnitude, require_in_range};
use crate::terms::Series;
use crate::zone::periodic::KGrid;

/// Each order holds a matrix, and costs as many products as it has factors.
pub(crate) const MAX_ORDERS: usize = 32;
/// The relative error to aim at if no tolerance is set.
const DEFAULT_ACCURACY: f64 = 1e-11;
/// A power of the dipole sums has no soft mode, but grows towards its singularities as if it had.
const SOFTNESS: f64 = 0.25;

impl Mbd {
    /// The share of `summation` of the orders 1 to `count`. The tolerance is relative to the largest.
    pub fn series(&self, summation: &Summation, count: usize) -> Result<Series> {
        let Summation { cell, options, executor, .. } = *summation;
        executor.report(0.0)?;
        let (bare, unit) = (self.input.in_cell(cell)?, self.input.unit);
        let allowed = |size: f64| {
            let requested = options.requested_error(size * unit).map(|error| error / unit);
            requested.unwrap_or(DEFAULT_ACCURACY * size).max(ROUNDING * size)
        };
        let size = pair_energy(cell, &bare)?.0.max(f64::MIN_POSITIVE);
        // The relative error of order n is n times that of the coupling.
        let plan = MbdPlan::new(cell, &bare, allowed(size) / size / count as f64)?;
        let screening = self.screen(summation, &bare, &plan, 0.0..0.1)?;
        let screened = screening.as_ref().map(|screening| screening.oscillators()).transpose()?;
        let integrand = MbdIntegrand::new(
            cell,
            screened.as_ref().unwrap_or(&bare),
            plan.truncation,
            plan.root_error,
        )?;

        let (mut grid, mut error) = (plan.typical_grid.clone(), 0.0);
        let mut refinement = Refinement::new(&cell.basis, SOFTNESS, grid.size());
        if cell.periods() > 0 {
            let evaluate = |grid: &KGrid, progress| {
                let values = integrand.series(&divided(summation), grid, count, progress)?;
                require_in_range("an order of the series", &values)?;
                let rounding = TYPICAL_ROUNDING * count as f64 * largest_magnitude(&values);
                Ok(GridValues { values, rounding })
            };
            let aim = |orders: &[f64]| allowed(largest_magnitude(orders)).max(f64::MIN_POSITIVE);
            grid = refinement.next_grid(&aim, 0.1..0.7, &evaluate)?;
            error = refinement.error(coarseness(&cell.basis, SOFTNESS, &grid)?);
        }
        let mut orders = integrand.series(summation, &grid, count, 0.7..1.0)?;
        let known = if cell.periods() > 0 { refinement.values() } else { &orders };
        let size = largest_magnitude(known);
        let others = plan.other_errors(cell, screening.as_ref().map(|screening| screening.error));
        let error = unit * (error + size * (ROUNDING * count as f64 + others));
        orders.iter_mut().for_each(|order| *order *= unit);
        require_in_range("an order of the series", &orders)?;
        executor.report(1.0)?;
        let estimate =
            Estimate::<f64> { value: orders.iter().sum(), error, nodes: grid.size() as u64 };
        Ok((orders, options.require_converged(estimate, size * unit).map(drop)))
    }
}
