//! The graphs of a series as weighted products of distinct blocks.

use crate::error::{Error, ErrorKind, Result, try_push};
use crate::graph::setting::CallSetting;
use crate::graph::shape::{Graph, PlacedBlock};
use crate::runtime::sort::ShellSort;
use crate::runtime::tasks::Executor;
use crate::special::DoubleDouble;
use std::collections::BTreeMap;

/// So many graphs are cut into blocks at a time, and a task takes so many of them.
const GRAPHS_PER_BATCH: usize = 512;
const GRAPHS_PER_TASK: usize = 64;

/// The caller's series: a weight and an order for each graph.
pub(crate) struct WeightedGraphs<'a> {
    pub graphs: &'a [Graph],
    pub weights: &'a [f64],
    pub orders: &'a [usize],
}

/// All graphs of one order that have the same blocks. The order of the fields is that of sorting.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct BlockFactors {
    pub order: usize,
    /// The numbers of the blocks that the momentum passes, and of the others.
    pub open: Vec<usize>,
    pub closed: Vec<usize>,
}

pub(super) struct WeightedProduct {
    pub factors: BlockFactors,
    pub weight: f64,
    /// The error from the rounding of exponents and of wave vectors, as a weight.
    pub rounding: f64,
}

/// A distinct block, and the first graph that has it.
pub(super) type FirstUse = (PlacedBlock, usize);

impl BlockFactors {
    pub fn blocks(&self) -> impl Iterator<Item = usize> {
        self.open.iter().chain(&self.closed).copied()
    }
}

/// The products, sorted by their factors, and the blocks. `mismatch` is that of the k-points.
pub(super) fn expand(
    series: &WeightedGraphs,
    setting: &CallSetting,
    mismatch: f64,
    executor: &Executor,
) -> Result<(Vec<WeightedProduct>, Vec<FirstUse>)> {
    let (mut blocks, mut known) = (Vec::new(), BTreeMap::new());
    let mut merged: BTreeMap<BlockFactors, (DoubleDouble, f64)> = BTreeMap::new();
    let (momentum, dim) = (setting.has_momentum(), setting.lattice.dim() as f64);
    executor.set_serial(false);
    for (start, batch) in
        (0..).step_by(GRAPHS_PER_BATCH).zip(series.graphs.chunks(GRAPHS_PER_BATCH))
    {
        let tasks: Vec<_> = batch.chunks(GRAPHS_PER_TASK).collect();
        let cut = |(): &mut (), task: usize| {
            Ok(Vec::from_iter(tasks[task].iter().map(|graph| graph.factors(momentum))))
        };
        let cut_graphs = executor.map(tasks.len(), 0.0..0.0, || Ok(()), cut)?;
        for (graph, placed) in (start..).zip(cut_graphs.into_iter().flatten()) {
            let order = series.orders[graph];
            let (mut factors, mut rounding) =
                (BlockFactors { order, open: vec![], closed: vec![] }, 0.0);
            for factor in placed {
                rounding += setting.exponent_rounding(&factor);
                let number = *known.entry(factor.block.key()).or_insert(blocks.len());
                if factor.block.open {
                    // Near k = 0 an edge varies like |k|^(ν - d).
                    let least = factor.block.exponents().fold(dim, f64::min);
                    rounding += mismatch * (1.0 + dim - least);
                    factors.open.push(number);
                } else {
                    factors.closed.push(number);
                }
                if number == blocks.len() {
                    try_push(&mut blocks, (factor, graph))?;
                }
            }
            factors.open.shell_sort();
            factors.closed.shell_sort();
            let (weight, sums) = (series.weights[graph], merged.entry(factors).or_default());
            *sums = (sums.0 + weight.into(), sums.1 + weight.abs() * rounding);
        }
    }
    let mut products = Vec::new();
    for (factors, (DoubleDouble { hi: weight, .. }, rounding)) in merged {
        if !(weight + rounding).is_finite() {
            let message = "the sum of the weights of equal graphs does not fit a double";
            return Err(Error::new(ErrorKind::Overflow, message));
        }
        if weight != 0.0 || rounding != 0.0 {
            try_push(&mut products, WeightedProduct { factors, weight, rounding })?;
        }
    }
    Ok((products, blocks))
}
