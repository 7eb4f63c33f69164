//! Many values of one function on one lattice at one exponent.

use super::arguments::Arguments;
use super::batch::TermBatch;
use super::crandall::Crandall;
use super::geometry::Geometry;
use super::problem::Problem;
use super::{short, single};
use crate::error::{Error, ErrorKind, Result, try_collect};
use crate::lattice::Lattice;
use crate::runtime::cost::{Cycles, SHORT_JOB_CYCLES, TASK_CYCLES};
use crate::runtime::options::Options;
use crate::runtime::tasks::Executor;
use num_complex::Complex64;
use std::sync::Mutex;

/// From this cost on, thinning the layers for each point gains more than shared tables do.
const LAYERED_CYCLES: Cycles = 5e5;
/// What a value costs beside its terms. From `tools/calibrate epstein`.
const VALUE_CYCLES: Cycles = 490.0;
/// Larger batches get larger tasks, so that their bookkeeping stays small.
const MAX_TASKS: usize = 4096;

/// The Epstein zeta function, or its regularised form, prepared for one lattice and one exponent.
/// Threads may share a plan.
///
/// ```
/// use manybody::{Complex64, EpsteinPlan, Lattice, Options};
/// let plan = EpsteinPlan::new(&Lattice::new(1, &[1.0])?, 2.0, &Options::new())?;
/// let mut values = [Complex64::ZERO; 2];
/// plan.evaluate(Some(&[0.5, 0.25]), None, &mut values)?;
/// assert!((values[0].re - std::f64::consts::PI.powi(2)).abs() < 1e-14);
/// # Ok::<(), manybody::Error>(())
/// ```
#[derive(Debug)]
pub struct EpsteinPlan {
    geometry: Geometry<'static>,
    problem: Problem<'static, f64>,
    /// `None` if every point is cheaper with a split of its own.
    crandall: Option<Crandall<f64>>,
    /// The cost of one value.
    cycles: Cycles,
    options: Options,
}

/// What one thread reuses from point to point.
struct PlanScratch {
    arguments: Arguments,
    batch: TermBatch,
}

impl PlanScratch {
    fn new() -> Self {
        Self { arguments: Arguments::default(), batch: TermBatch::new() }
    }
}

impl EpsteinPlan {
    /// A plan for [`epstein_zeta`](crate::epstein_zeta). Of the options it keeps the threads; its
    /// values always have full precision.
    pub fn new(lattice: &Lattice, nu: f64, options: &Options) -> Result<Self> {
        Self::prepare(lattice, Problem::new(nu, false, None)?, options)
    }

    /// A plan for [`epstein_zeta_reg`](crate::epstein_zeta_reg).
    pub fn regularised(lattice: &Lattice, nu: f64, options: &Options) -> Result<Self> {
        Self::prepare(lattice, Problem::new(nu, true, None)?, options)
    }

    fn prepare(
        lattice: &Lattice,
        problem: Problem<'static, f64>,
        options: &Options,
    ) -> Result<Self> {
        let geometry = Geometry::owning(lattice.clone());
        let crandall = match Crandall::shared(&problem, &geometry) {
            // The cost of a plan is that of its worst point.
            Err(error) if error.kind() == ErrorKind::LimitExceeded => None,
            other => Some(other?)
                .filter(|shared| !geometry.is_layered() || shared.cycles < LAYERED_CYCLES),
        };
        let cycles = crandall.as_ref().map_or(TASK_CYCLES, |shared| VALUE_CYCLES + shared.cycles);
        let options = Options { threads: options.threads, ..Options::default() };
        Ok(Self { geometry, problem, crandall, cycles, options })
    }

    /// The dimension of the lattice.
    pub fn dim(&self) -> usize {
        self.geometry.dim()
    }

    /// Sets each of `values` from its own x and k, which stand one after another in `x` and `k`;
    /// `None` is zero for all. A value does not depend on the rest of the batch or on the threads.
    ///
    /// The first failure is returned, and makes all values NaN. Only if no point fails otherwise is
    /// it an [`ErrorKind::NotConverged`], which leaves the best value at every point.
    pub fn evaluate(
        &self,
        x: Option<&[f64]>,
        k: Option<&[f64]>,
        values: &mut [Complex64],
    ) -> Result<()> {
        let outcome = self.evaluate_in_tasks(x, k, values);
        conclude(outcome, values)
    }

    fn evaluate_in_tasks(
        &self,
        x: Option<&[f64]>,
        k: Option<&[f64]>,
        values: &mut [Complex64],
    ) -> BatchOutcome {
        for (name, vectors) in [("x", x), ("k", k)] {
            let needed = values.len() * self.dim();
            if let Some(len) = vectors.map(<[f64]>::len).filter(|&len| len != needed) {
                return Err(Error::invalid(format!(
                    "{name} has {len} entries; {} values need {needed}",
                    values.len()
                )));
            }
        }
        if values.len() as f64 * self.cycles < SHORT_JOB_CYCLES {
            return self.evaluate_from(0, x, k, values, &mut PlanScratch::new());
        }
        let per_task = (TASK_CYCLES / self.cycles).ceil() as usize;
        let per_task = per_task.max(values.len().div_ceil(MAX_TASKS));
        let chunks = try_collect(values.chunks_mut(per_task).map(Mutex::new))?;
        let task = |scratch: &mut PlanScratch, index: usize| {
            let mut chunk = chunks[index].lock().expect("each chunk has one task");
            self.evaluate_from(index * per_task, x, k, &mut chunk, scratch)
        };
        let executor = Executor::new(&self.options);
        let shortfalls = executor.map(chunks.len(), 0.0..1.0, || Ok(PlanScratch::new()), task)?;
        Ok(shortfalls.into_iter().flatten().next())
    }

    fn evaluate_from(
        &self,
        first: usize,
        x: Option<&[f64]>,
        k: Option<&[f64]>,
        values: &mut [Complex64],
        scratch: &mut PlanScratch,
    ) -> BatchOutcome {
        let dim = self.dim();
        fill(first, values, |index, value| {
            let [x, k] =
                [x, k].map(|vectors| vectors.map(|vectors| &vectors[index * dim..][..dim]));
            self.set_value(x, k, scratch, value)
        })
    }

    /// Writes in place, since copying a result would stall on its two halves.
    #[inline]
    fn set_value(
        &self,
        x: Option<&[f64]>,
        k: Option<&[f64]>,
        scratch: &mut PlanScratch,
        value: &mut Complex64,
    ) -> Result<()> {
        let Self { geometry, problem, crandall, .. } = self;
        let PlanScratch { arguments, batch } = scratch;
        arguments.set(geometry, x, k)?;
        if let Some(shared) = crandall
            && shared.serves(problem, geometry, arguments)
        {
            return shared.set_value(problem, geometry, arguments, batch, value);
        }
        *value = match short::value(problem, geometry, arguments) {
            Some(value) => value,
            None => {
                let sum = single::sum(problem, geometry, arguments, batch)?;
                problem.checked_value(geometry, arguments, sum)?
            }
        };
        Ok(())
    }
}

/// A failure, or else the first point that has not converged, if there is one.
type BatchOutcome = Result<Option<Error>>;

/// Sets `values` from the points `first` and up.
#[inline]
fn fill(
    first: usize,
    values: &mut [Complex64],
    mut set_value: impl FnMut(usize, &mut Complex64) -> Result<()>,
) -> BatchOutcome {
    let mut shortfall = None;
    for (index, value) in (first..).zip(values) {
        if let Err(error) = set_value(index, value) {
            let message = || format!("at point {index}: {error}");
            let best = error.best_estimate().ok_or_else(|| Error::new(error.kind(), message()))?;
            shortfall.get_or_insert_with(|| Error::not_converged(message(), best));
            *value = best.value;
        }
    }
    Ok(shortfall)
}

fn conclude(outcome: BatchOutcome, values: &mut [Complex64]) -> Result<()> {
    let shortfall = outcome.inspect_err(|_| values.fill(Complex64::new(f64::NAN, f64::NAN)))?;
    shortfall.map_or(Ok(()), Err)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Estimate;

    /// No real exponent is known to cancel that much, so the shortfalls are made up.
    #[test]
    fn a_batch_that_does_not_converge_keeps_its_best_values() {
        let run = |pole: usize| {
            let mut values = [Complex64::ZERO; 5];
            let outcome = fill(0, &mut values, |index, place| {
                let value = Complex64::from(index as f64 + 1.0);
                match index {
                    _ if index == pole => Err(Error::new(ErrorKind::Pole, "pole")),
                    1 | 2 => {
                        Err(Error::not_converged("", Estimate { value, error: 0.5, nodes: 0 }))
                    }
                    _ => {
                        *place = value;
                        Ok(())
                    }
                }
            });
            (conclude(outcome, &mut values).unwrap_err(), values)
        };
        let (error, values) = run(usize::MAX);
        assert!(error.kind() == ErrorKind::NotConverged && error.to_string().contains("point 1"));
        assert_eq!(values.map(|value| value.re), [1.0, 2.0, 3.0, 4.0, 5.0]);
        assert_eq!(error.best_estimate().unwrap().value, values[1]);
        let (error, values) = run(3);
        assert!(error.kind() == ErrorKind::Pole && error.to_string().contains("point 3"));
        assert!(values.iter().all(|value| value.re.is_nan() && value.im.is_nan()));
    }
}
