//! Sums the tasks of one energy over the threads, in an order that does not depend on their number.

use super::cell::Cell;
use super::sums::{Derivatives, Sums};
use crate::error::{Result, try_collect};
use crate::runtime::cost::{Cycles, SHORT_JOB_CYCLES};
use crate::runtime::options::Options;
use crate::runtime::partition::Partition;
use crate::runtime::pool::thread_count;
use crate::runtime::ranks::Ranks;
use crate::runtime::tasks::{CancelCheck, Executor};
use std::ops::Range;

/// The results that wait for their turn in the sum take at most this many bytes, or one per thread.
const WAITING_BYTES: usize = 1 << 26;
/// The scratch space of all threads stays below this many bytes, ...
const SCRATCH_BYTES: f64 = 6e8;
/// ... unless that would leave fewer threads than this.
const FEWEST_THREADS: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Summation<'a> {
    pub cell: &'a Cell,
    pub derivatives: Derivatives,
    /// The entries of [`Sums::parameter_gradient`] for each atom.
    pub parameters: usize,
    /// Whether [`Sums::atom_virials`] comes with the gradient.
    pub has_atom_virials: bool,
    /// The ranks among which work that all shares need is divided, if the host can sum over them.
    pub ranks: Option<Ranks<'a>>,
    /// The share to compute. It replaces that of the options, which a pilot or a move ignores.
    pub partition: Partition,
    pub options: &'a Options,
    pub executor: &'a Executor<'a>,
}

/// A part of the work.
pub(crate) struct Job {
    pub tasks: usize,
    /// The estimated cost of all tasks.
    pub cycles: Cycles,
    /// What a thread needs for itself.
    pub scratch_bytes: f64,
    pub progress: Range<f64>,
}

impl<'a> Summation<'a> {
    /// For the whole energy alone.
    pub fn new(cell: &'a Cell, options: &'a Options, executor: &'a Executor<'a>) -> Self {
        let (derivatives, partition) = (Derivatives::None, Partition::default());
        Self {
            cell,
            derivatives,
            parameters: 0,
            has_atom_virials: false,
            ranks: None,
            partition,
            options,
            executor,
        }
    }

    /// The ranks, if each of them computes its share of this very sum.
    pub fn sharing_ranks(&self) -> Option<Ranks<'a>> {
        self.ranks.filter(|ranks| ranks.partition == self.partition)
    }

    pub fn zeros(&self) -> Result<Sums> {
        Sums::new(self.cell, self.derivatives, self.parameters)?
            .with_atom_virials(self.has_atom_virials)
    }

    /// The sum of what `task` adds for each of the job's tasks that this share owns.
    #[inline(never)]
    pub fn run<W: Send>(
        &self,
        job: Job,
        scratch: impl Fn() -> Result<W> + Sync,
        task: impl Fn(&mut W, usize, &mut Sums, CancelCheck) -> Result<()> + Sync,
    ) -> Result<Sums> {
        let Self { cell, derivatives, parameters, has_atom_virials, .. } = *self;
        let mut total = self.zeros()?;
        let owned = try_collect((0..job.tasks).filter(|&task| self.partition.owns(task)))?;
        let short = job.cycles < SHORT_JOB_CYCLES;
        self.executor.set_serial(short);
        let threads = if short { 1 } else { thread_count(self.options.threads) };
        let affordable = ((SCRATCH_BYTES / job.scratch_bytes) as usize).max(FEWEST_THREADS);
        // A wave of few tasks occupies no more threads than it has tasks.
        let wave = match threads > affordable {
            true => affordable,
            false => (WAITING_BYTES / total.bytes() / threads).max(1) * threads,
        };
        let fraction = |done: usize| done.min(owned.len()) as f64 / owned.len() as f64;
        for (number, tasks) in owned.chunks(wave).enumerate() {
            let span =
                part_of(&job.progress, fraction(number * wave)..fraction((number + 1) * wave));
            let results = self.executor.map_with_cancel_check(
                tasks.len(),
                span,
                &scratch,
                |space, index, check_cancel| {
                    let mut sums = Sums::new(cell, derivatives, parameters)?
                        .with_atom_virials(has_atom_virials)?;
                    task(space, tasks[index], &mut sums, check_cancel).map(|()| sums)
                },
            )?;
            results.iter().for_each(|sums| total.add(sums));
        }
        Ok(total)
    }
}

/// The part of `progress` between these fractions of it.
pub(crate) fn part_of(progress: &Range<f64>, fractions: Range<f64>) -> Range<f64> {
    let at = |fraction: f64| progress.start + (progress.end - progress.start) * fraction;
    at(fractions.start)..at(fractions.end)
}
