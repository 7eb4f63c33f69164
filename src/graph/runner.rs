//! Threads, progress and cancellation for a method that refines until it is done, whether it runs on
//! the calling thread or is itself one task among many.

use crate::error::{Result, try_with_capacity};
use crate::runtime::cost::{Cycles, SHORT_JOB_CYCLES};
use crate::runtime::options::Options;
use crate::runtime::tasks::{CancelCheck, Executor};
use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

/// A method cannot know how many steps it will take, so each gets this fraction of the progress left.
const STEP_FRACTION: f64 = 0.1;
const FEW_SITES: usize = 500;

/// The place where a computation runs.
pub(super) enum Runner<'a> {
    /// On the calling thread, with the pool at hand and this stretch of the progress left.
    Caller { executor: &'a Executor<'a>, done: Cell<f64>, end: f64, step_fraction: f64 },
    /// Within a task.
    Task(CancelCheck<'a>),
}

impl<'a> Runner<'a> {
    pub fn new(executor: &'a Executor<'a>, span: Range<f64>) -> Self {
        Self::Caller {
            executor,
            done: span.start.into(),
            end: span.end,
            step_fraction: STEP_FRACTION,
        }
    }

    /// A runner for work that is one step, and takes this `fraction` of the progress left.
    pub fn part(&self, fraction: f64) -> Self {
        match *self {
            Self::Caller { executor, ref done, end, .. } => {
                let start = done.replace(done.get() + fraction * (end - done.get()));
                Self::Caller { executor, done: start.into(), end: done.get(), step_fraction: 1.0 }
            }
            Self::Task(check_cancel) => Self::Task(check_cancel),
        }
    }

    /// Fails once the call is cancelled.
    pub fn check_cancel(&self) -> Result<()> {
        match self {
            Self::Caller { executor, done, .. } => executor.report(done.get()),
            Self::Task(check_cancel) => check_cancel(),
        }
    }

    /// [`Self::check_cancel`] after a pass over so many `sites`, unless that was quicker than a check.
    pub fn check_cancel_on(&self, sites: usize) -> Result<()> {
        if sites < FEW_SITES { Ok(()) } else { self.check_cancel() }
    }

    /// Runs `count` tasks that cost `cycles` in all, each thread with its own `scratch`.
    pub fn map<W, R: Send>(
        &self,
        (count, cycles): (usize, Cycles),
        scratch: impl Fn() -> Result<W> + Sync,
        task: impl Fn(&mut W, usize, &Runner) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let Self::Caller { executor, done, end, step_fraction } = self else {
            let (mut space, mut results) = (scratch()?, try_with_capacity(count)?);
            for index in 0..count {
                results.push(task(&mut space, index, self)?);
                self.check_cancel()?;
            }
            return Ok(results);
        };
        let start = done.replace(done.get() + step_fraction * (end - done.get()));
        executor.set_serial(cycles < SHORT_JOB_CYCLES);
        executor.map_with_cancel_check(
            count,
            start..done.get(),
            scratch,
            |space, index, check_cancel| task(space, index, &Runner::Task(check_cancel)),
        )
    }

    /// The threads and the progress of the caller's `options`, for a call that is made from here.
    pub fn options(&self, options: &Options) -> Options {
        let Self::Caller { done, end, .. } = self else {
            return Options { threads: Some(1), ..Options::default() };
        };
        let (start, end) = (done.get(), *end);
        let progress = options.progress.clone().map(|report| {
            Arc::new(move |fraction: f64| report(end.min(start + fraction * (end - start)))) as _
        });
        Options { threads: options.threads, progress, ..Options::default() }
    }
}
