//! Many graphs at many k: each distinct block is summed once, and each graph is a product of them.

use super::job::{BlockGoal, BlockSums};
use super::method::BlockMethod;
use super::runner::Runner;
use super::setting::CallSetting;
use super::shape::Graph;
use crate::error::{Error, ErrorKind, Estimate, Result, try_collect, try_filled, try_push};
use crate::lattice::Lattice;
use crate::nbody::conclude;
use crate::products::Integral;
use crate::runtime::options::Options;
use crate::runtime::sort::ShellSort;
use crate::runtime::tasks::Executor;
use crate::special::Wide;
use std::collections::BTreeMap;
use std::ops::Range;

/// An absolute tolerance needs the magnitudes first, from a pass at this relative tolerance.
const ROUGH_TOLERANCE: f64 = 1e-4;
const ROUGH_PROGRESS: f64 = 0.1;
/// From this many blocks on, each is a task; fewer spread their own work over the threads.
const LEAST_TASKS: usize = 8;

/// The sums of all blocks, from which the value of any graph at any k follows.
pub(crate) struct GraphBatch<'a> {
    options: &'a Options,
    /// The number of wave vectors.
    count: usize,
    products: Vec<Result<BlockProduct>>,
    /// `None` for a block that no graph of this share has.
    sums: Vec<Option<Result<BlockSums>>>,
}

struct BlockProduct {
    /// The number of each block.
    blocks: Vec<usize>,
    /// The number of blocks that share the tolerance: all but the bridges.
    inexact: usize,
    /// The relative error from the rounding of the sums of parallel exponents.
    rounding: f64,
    is_owned: bool,
}

impl<'a> GraphBatch<'a> {
    #[inline(never)]
    pub fn new(
        lattice: &Lattice,
        graphs: &[Result<&Graph>],
        k: &[f64],
        options: &'a Options,
    ) -> Result<Self> {
        let (setting, executor) = (CallSetting::new(lattice, k)?, Executor::new(options));
        let (mut methods, mut known, mut products) = (Vec::new(), BTreeMap::new(), Vec::new());
        for (index, graph) in graphs.iter().enumerate() {
            let product = graph.clone().and_then(|graph| {
                BlockProduct::new(graph, (&setting, options), &mut methods, &mut known)
            });
            let is_owned = options.partition.owns(index);
            try_push(&mut products, product.map(|product| BlockProduct { is_owned, ..product }))?;
            executor.report(0.0)?;
        }
        let sums = try_collect(methods.iter().map(|_| None))?;
        let mut batch = Self { options, count: k.len() / lattice.dim(), products, sums };
        let (mut tolerances, mut start) = (try_filled(options.tolerance, graphs.len())?, 0.0);
        if options.absolute_tolerance > 0.0 {
            let rough = try_filled(Some(ROUGH_TOLERANCE), graphs.len())?;
            batch.compute(&setting, &methods, &rough, (&executor, 0.0..ROUGH_PROGRESS))?;
            tolerances =
                try_collect((0..graphs.len()).map(|graph| batch.relative_tolerance(graph)))?;
            start = ROUGH_PROGRESS;
        }
        batch.compute(&setting, &methods, &tolerances, (&executor, start..1.0))?;
        executor.report(1.0)?;
        Ok(batch)
    }

    /// The relative tolerance that meets the caller's two, by the rough values of a graph.
    fn relative_tolerance(&self, graph: usize) -> Option<f64> {
        let sizes = (0..self.count)
            .filter_map(|k| self.product(graph, k).ok())
            .map(|(product, _)| product.size.value());
        let size = sizes.fold(f64::MIN_POSITIVE, f64::max).min(f64::MAX);
        self.options
            .requested_error(size)
            .map(|error| (0.9 * error / size).clamp(f64::EPSILON, 0.1))
    }

    /// Sums each block to the strictest tolerance that one of its graphs has for it.
    fn compute(
        &mut self,
        setting: &CallSetting,
        methods: &[BlockMethod],
        tolerances: &[Option<f64>],
        (executor, span): (&Executor, Range<f64>),
    ) -> Result<()> {
        let mut wanted: Vec<Option<Option<f64>>> = try_filled(None, methods.len())?;
        for (product, tolerance) in self.products.iter().zip(tolerances) {
            let Ok(product @ BlockProduct { is_owned: true, .. }) = product else { continue };
            let per_block =
                tolerance.map(|tolerance| 0.9 * tolerance / product.inexact.max(1) as f64);
            for &block in &product.blocks {
                wanted[block] =
                    Some(wanted[block].filter(|&known| known < per_block).unwrap_or(per_block));
            }
        }
        let mut blocks = try_collect((0..methods.len()).filter(|&block| wanted[block].is_some()))?;
        blocks.shell_sort_by_key(|&block| (methods[block].has_sweeps(), block));
        let light = blocks.partition_point(|&block| !methods[block].has_sweeps());
        let tasks = if light >= LEAST_TASKS { light } else { 0 };
        let sum = |block: usize, runner: &Runner| match methods[block].sums(
            setting,
            BlockGoal::new(wanted[block].flatten()),
            self.options,
            runner,
        ) {
            Err(failure) if failure.kind() == ErrorKind::Cancelled => Err(failure),
            outcome => Ok(outcome),
        };
        let at = |done: usize| {
            span.start + (span.end - span.start) * done as f64 / blocks.len().max(1) as f64
        };
        executor.set_serial(false);
        let mut outcomes = executor.map_with_cancel_check(
            tasks,
            at(0)..at(tasks),
            || Ok(()),
            |(), index, check_cancel| sum(blocks[index], &Runner::Task(check_cancel)),
        )?;
        for (index, &block) in blocks.iter().enumerate().skip(tasks) {
            try_push(&mut outcomes, sum(block, &Runner::new(executor, at(index)..at(index + 1)))?)?;
            executor.report(at(index + 1))?;
        }
        blocks.iter().zip(outcomes).for_each(|(&block, outcome)| self.sums[block] = Some(outcome));
        Ok(())
    }

    /// The value of a graph at wave vector number `k`, and the nodes spent on it.
    fn product(&self, graph: usize, k: usize) -> Result<(Integral<f64>, u64)> {
        let product = self.products[graph].as_ref().map_err(Error::clone)?;
        if !product.is_owned {
            return Ok((Integral::ZERO, 0));
        }
        let (mut value, mut size, mut nodes) = (Wide::ONE, Wide::ONE, 0);
        // The error, and the bound |value| + error, of the product so far.
        let (mut error, mut bound) = (Wide::ZERO, Wide::ONE);
        for sums in product.blocks.iter().filter_map(|&block| self.sums[block].as_ref()) {
            let BlockSums { scale, values, nodes: own_nodes } =
                sums.as_ref().map_err(Error::clone)?;
            let own = values[k.min(values.len() - 1)];
            let own_error = own.error + f64::EPSILON * own.value.abs();
            error = (error * own.value.abs() + bound * own_error) * *scale;
            bound = bound * (own.value.abs() + own_error) * *scale;
            (value, size) = (value * own.value * *scale, size * own.size * *scale);
            nodes += own_nodes;
        }
        Ok((Integral { value, error: error + bound * product.rounding, size }, nodes))
    }

    /// The result for a graph at wave vector number `k`.
    pub fn result(&self, graph: usize, k: usize) -> Result<Estimate<f64>> {
        let (product, nodes) = self.product(graph, k)?;
        conclude(product, nodes, self.options)
    }
}

impl BlockProduct {
    fn new(
        graph: &Graph,
        (setting, options): (&CallSetting, &Options),
        methods: &mut Vec<BlockMethod>,
        known: &mut BTreeMap<Vec<u64>, usize>,
    ) -> Result<Self> {
        let mut product = Self { blocks: Vec::new(), inexact: 0, rounding: 0.0, is_owned: true };
        for factor in graph.factors(setting.has_momentum()) {
            let key = factor.block.key();
            if !known.contains_key(&key) {
                try_push(methods, BlockMethod::for_options(&factor, setting, options)?)?;
            }
            product.blocks.push(*known.entry(key).or_insert(methods.len() - 1));
            product.inexact += usize::from(!factor.block.is_bridge());
            product.rounding += setting.exponent_rounding(&factor);
        }
        Ok(product)
    }
}
