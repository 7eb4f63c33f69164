//! The mean over a k-grid of the energy or of the orders of its series.

use super::costs;
use super::modes::{self, Modes};
use super::tasks::table;
use crate::dipole::{Bloch, DipoleSum, Truncation, Workload};
use crate::error::{Result, try_filled};
use crate::linalg::TaskRunner;
use crate::runtime::cost::{Cycles, SHORT_JOB_CYCLES, require_affordable};
use crate::runtime::tasks::CancelCheck;
use crate::structure::{Cell, Derivatives, Job, Summation, Sums};
use crate::terms::MAX_CYCLES;
use crate::terms::oscillators::Oscillators;
use crate::zone::periodic::{KGrid, KPoint};
use std::ops::Range;

type Adder<'a> = fn(&Modes<'a>, &KPoint, &mut Bloch, &mut Sums, CancelCheck) -> Result<()>;

/// The tables that serve all grids at one geometry.
pub(super) struct MbdIntegrand<'a> {
    pub cell: &'a Cell,
    pub oscillators: &'a Oscillators,
    pub dipoles: DipoleSum<'a>,
    pub modes: Modes<'a>,
    truncation: Truncation,
}

impl<'a> MbdIntegrand<'a> {
    pub fn new(
        cell: &'a Cell,
        oscillators: &'a Oscillators,
        truncation: Truncation,
        root_error: Option<f64>,
    ) -> Result<Self> {
        let dipoles = DipoleSum::new(cell, truncation, oscillators.fermi())?;
        Ok(Self {
            cell,
            oscillators,
            dipoles,
            modes: Modes::new(cell, oscillators, root_error)?,
            truncation,
        })
    }

    /// The k-points of `grid`, and the cost if each takes this many times that of the modes.
    fn k_points(&self, grid: &KGrid, repeats: f64) -> Result<(Vec<KPoint>, Cycles)> {
        let work = Workload::new(grid, self.oscillators.reach(self.truncation.e_folds));
        let cycles = self.truncation.cycles(self.cell, work)
            + grid.size() as f64 * repeats * costs::modes(self.cell);
        require_affordable(cycles, MAX_CYCLES, "atoms and tolerance")?;
        Ok((grid.k_points(&self.cell.basis)?, cycles))
    }

    /// The share of `sum`, with the gradient in the parameters of these oscillators.
    pub fn energy(&self, sum: &Summation, grid: &KGrid, progress: Range<f64>) -> Result<Sums> {
        let mut sums = match self.cell.periods() {
            0 => self.of_molecule(sum, grid, progress)?,
            _ => self.sum(sum, grid, progress, Modes::add)?,
        };
        self.oscillators.scale_by_radii(&mut sums.parameter_gradient);
        Ok(sums)
    }

    /// The one k-point belongs to the first share, whose threads divide the products of matrices.
    fn of_molecule(
        &self,
        summation: &Summation,
        grid: &KGrid,
        progress: Range<f64>,
    ) -> Result<Sums> {
        let ((points, cycles), mut sums) = (self.k_points(grid, 1.0)?, summation.zeros()?);
        if !summation.partition.owns(0) {
            return Ok(sums);
        }
        let (executor, stay) = (summation.executor, progress.start..progress.start);
        executor.set_serial(cycles < SHORT_JOB_CYCLES);
        let runner: TaskRunner = &|count, task| {
            executor.map(count, stay.clone(), || Ok(()), |(), index| task(index)).map(drop)
        };
        self.dipoles.sweep(
            &points,
            &mut self.dipoles.scratch()?,
            &mut sums,
            &mut |point, bloch, sums| {
                self.modes.add_with(runner, point, bloch, sums, &|| executor.report(progress.start))
            },
        )?;
        executor.report(progress.end).map(|()| sums)
    }

    /// The sum of what `add` gives at each k-point.
    pub fn sum(
        &self,
        summation: &Summation,
        grid: &KGrid,
        progress: Range<f64>,
        add: Adder<'a>,
    ) -> Result<Sums> {
        let Self { cell, dipoles, modes, .. } = self;
        let (points, cycles) = self.k_points(grid, 1.0)?;
        let tasks = dipoles.tasks(&points, cycles / points.len() as f64)?;
        let job = Job { tasks: tasks.len(), cycles, scratch_bytes: modes::bytes(cell), progress };
        let scratch = || dipoles.scratch();
        summation.run(job, scratch, |bloch, task, sums, check_cancel| {
            dipoles.sweep(tasks[task], bloch, sums, &mut |point, bloch, sums| {
                add(modes, point, bloch, sums, check_cancel)
            })
        })
    }

    /// The share of `summation` of the first `count` orders.
    pub fn series(
        &self,
        summation: &Summation,
        grid: &KGrid,
        count: usize,
        progress: Range<f64>,
    ) -> Result<Vec<f64>> {
        let Self { cell, dipoles, modes, .. } = self;
        let repeats = costs::SERIES_OVER_MODES * (count * count) as f64;
        let (points, cycles) = self.k_points(grid, repeats)?;
        let tasks = dipoles.tasks(&points, cycles / points.len() as f64)?;
        let scratch_bytes = modes::bytes(cell) * (1.0 + count as f64 / modes::MATRICES);
        let job = Job { tasks: tasks.len(), cycles, scratch_bytes, progress };
        let partition = summation.partition;
        let parts = table(summation, job, count, &|task, check_cancel| {
            let mut orders = try_filled(0.0, count)?;
            let unused = &mut Sums::new(cell, Derivatives::None, 0)?;
            let own = if partition.owns(task) { tasks[task] } else { &[] };
            dipoles.sweep(own, &mut dipoles.scratch()?, unused, &mut |point, bloch, _| {
                modes.add_series(&bloch.tensors, point.weight, &mut orders, check_cancel)
            })?;
            Ok(orders)
        })?;
        Ok((0..count).map(|order| parts[order..].iter().step_by(count).sum()).collect())
    }
}
