//! What both routes are given, and the steps that they share.

use super::work::Work;
use crate::error::{Result, try_collect, try_push};
use crate::products::demand::Demand;
use crate::products::integral::Integral;
use crate::products::integrand::{Integrand, SLOWEST_DECAY};
use crate::products::near_origin::{LocalForm, TaylorBlock, TaylorSeries};
use crate::runtime::cost::{Cycles, SHORT_JOB_CYCLES};
use crate::runtime::partition::Partition;
use crate::runtime::tasks::Executor;
use crate::scalar::Scalar;
use crate::zone::adaptive::{self, Aim, RadialRule, require_work_within_limit};
use crate::zone::pyramids::{ZoneCell, block_size};
use num_complex::Complex64;
use std::ops::Range;

/// The few tasks of a stage are uneven, so it must be longer than other jobs to gain from threads.
const SHORT_STAGE_CYCLES: Cycles = 2.0 * SHORT_JOB_CYCLES;

/// This share of each integral, Z_ν(0) and its error for each exponent, and the number of nodes.
pub(super) type RouteOutcome<T> = (Vec<Integral<Complex64>>, Vec<(T, f64)>, u64);

pub(crate) struct RouteJob<'a, T> {
    pub cell: &'a ZoneCell<'a>,
    pub demand: &'a Demand,
    pub integrand: &'a Integrand<'a, T>,
    pub partition: Partition,
    pub executor: &'a Executor<'a>,
    pub progress: Range<f64>,
}

enum RouteTable<T, F> {
    Taylor(TaylorBlock<T>),
    Far(F),
}

impl<'a, T: Scalar> RouteJob<'a, T> {
    /// The progress while these fractions of the job are done.
    pub(super) fn span(&self, fractions: Range<f64>) -> Range<f64> {
        let Range { start, end } = self.progress;
        start + fractions.start * (end - start)..start + fractions.end * (end - start)
    }

    /// Refuses the next stage if it is too much work, and keeps it on this thread if it is little.
    pub(super) fn admit(&self, work: Work) -> Result<()> {
        self.executor.set_serial(work.cycles() < SHORT_STAGE_CYCLES);
        require_work_within_limit(work.cycles())
    }

    /// The fraction of the whole that one share of the partition has.
    pub(super) fn share(&self) -> f64 {
        (self.partition.parts as f64).recip()
    }

    /// Makes the Taylor series of every block beside `count` tables of the far field.
    pub(super) fn tables<F: Send>(
        &self,
        series: TaylorSeries<'a>,
        count: usize,
        far_table: &(dyn Fn(usize) -> Result<F> + Sync),
        progress: Range<f64>,
    ) -> Result<(LocalForm<'a, T>, Vec<F>)> {
        let near = try_collect(self.integrand.singularities.chunks(block_size::<T>()))?;
        let tables = self.executor.map_with_cancel_check(
            near.len() + count,
            progress,
            || Ok(()),
            |(), task, check_cancel| match near.get(task) {
                Some(block) => series.block(block, check_cancel).map(RouteTable::Taylor),
                None => far_table(task - near.len()).map(RouteTable::Far),
            },
        )?;
        let (mut blocks, mut far) = (Vec::new(), Vec::new());
        for table in tables {
            match table {
                RouteTable::Taylor(block) => try_push(&mut blocks, block)?,
                RouteTable::Far(table) => try_push(&mut far, table)?,
            }
        }
        Ok((LocalForm { series, blocks }, far))
    }

    pub(super) fn aim(&self, first_ln_s: f64, node_cycles: Cycles) -> Result<Aim> {
        let (mut slowest_decay, mut splits) = (f64::INFINITY, Vec::new());
        for summand in &self.integrand.summands {
            slowest_decay = slowest_decay.min(summand.lowest_order.max(SLOWEST_DECAY));
            let Some(continuation) = &summand.continuation else { continue };
            if !splits.contains(&continuation.split) {
                let place = splits.partition_point(|&split| split > continuation.split);
                try_push(&mut splits, continuation.split)?;
                splits[place..].rotate_right(1);
            }
        }
        Ok(Aim {
            outputs: self.integrand.outputs,
            bodies: self.demand.bodies,
            tolerance: self.demand.tolerance,
            factor_error: self.demand.factor_error(),
            angular_nodes: self.demand.fixed.angular_nodes,
            first_ln_s,
            slowest_decay,
            splits,
            node_cycles,
        })
    }

    /// This share of the radial rule's regions. The errors that the pilot pass has found are
    /// divided evenly.
    pub(super) fn refine(
        &self,
        radial_rule: &RadialRule,
        progress: Range<f64>,
    ) -> Result<Vec<Integral<Complex64>>> {
        let results = adaptive::integrate(radial_rule, self.partition, self.executor, progress)?;
        try_collect(results.into_iter().enumerate().map(|(output, (value, angular_error))| {
            let common_error =
                radial_rule.radial_errors[output] + radial_rule.rounding_errors[output];
            let error = angular_error + common_error * self.share();
            Integral { value, error, size: radial_rule.sizes[output] }
        }))
    }
}
