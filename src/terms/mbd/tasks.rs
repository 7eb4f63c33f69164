//! Work whose results every rank needs: the ranks divide it if the host can sum over them.

use crate::error::{Result, try_collect, try_filled};
use crate::runtime::tasks::CancelCheck;
use crate::structure::{Derivatives, Job, Summation};
use std::sync::OnceLock;

type RankTask<'a, R> = &'a (dyn Fn(usize, CancelCheck) -> Result<R> + Sync);

/// For an energy without derivatives that [`sum_over_ranks`] makes whole.
pub(super) fn divided<'a>(summation: &Summation<'a>) -> Summation<'a> {
    let partition = summation.sharing_ranks().map(|ranks| ranks.partition).unwrap_or_default();
    Summation { derivatives: Derivatives::None, partition, ..*summation }
}

pub(super) fn sum_over_ranks(summation: &Summation, values: &mut [f64]) -> Result<()> {
    summation.sharing_ranks().map_or(Ok(()), |ranks| ranks.sum(values))
}

/// The results of this rank's tasks with their numbers, on as many threads as memory allows.
pub(super) fn own_results<R: Send + Sync>(
    summation: &Summation,
    job: Job,
    task: RankTask<R>,
) -> Result<impl Iterator<Item = (usize, R)> + use<R>> {
    let slots = try_collect((0..job.tasks).map(|_| OnceLock::new()))?;
    run(summation, job, &|index, check| task(index, check).map(|it| _ = slots[index].set(it)))?;
    Ok(slots.into_iter().enumerate().filter_map(|(index, slot)| Some((index, slot.into_inner()?))))
}

/// The rows of `width` numbers that all tasks give, one after another.
pub(super) fn table(
    summation: &Summation,
    job: Job,
    width: usize,
    task: RankTask<Vec<f64>>,
) -> Result<Vec<f64>> {
    let mut table = try_filled(0.0, job.tasks * width)?;
    for (index, row) in own_results(summation, job, task)? {
        table[index * width..][..width].copy_from_slice(&row);
    }
    sum_over_ranks(summation, &mut table).map(|()| table)
}

/// Compiled once for all kinds of result.
fn run(summation: &Summation, job: Job, task: RankTask<()>) -> Result<()> {
    divided(summation).run(job, || Ok(()), |(), index, _, check| task(index, check)).map(drop)
}
