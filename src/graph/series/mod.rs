//! Perturbation series: weighted sums of graph zeta functions, order by order, at many k.
//!
//! `k_points` keeps the irreducible wave vectors, and `products` writes each graph as a product of
//! distinct blocks. Each `block` has an `estimate`, at first a mere bound, and lists the steps that
//! would lower its error: larger supercells, or its `own_method`. `sums` adds up the series and finds
//! how much each block's error weighs, and from that a `plan` picks the steps. `refinement` carries
//! plans out, and `tolerance` says when to stop.

mod block;
mod estimate;
mod k_points;
mod own_method;
mod plan;
mod products;
mod refinement;
mod sums;
mod tolerance;

use super::minimum_image::Supercells;
use super::setting::CallSetting;
use crate::error::{Error, Estimate, Result};
use crate::lattice::Lattice;
use crate::nbody::conclude;
use crate::products::Integral;
use crate::runtime::cost::Cycles;
use crate::runtime::options::Options;
use crate::runtime::tasks::Executor;
use crate::special::Wide;
use block::{SeriesBlock, SeriesSetting};
use k_points::IrreducibleK;
pub(crate) use products::WeightedGraphs;
use refinement::RefinedSeries;
use sums::{OrderSum, SeriesSums};

/// The most values that are held: open blocks times irreducible k-points.
const MAX_BLOCK_VALUES: usize = 100_000_000;
/// The cost of cutting one graph into blocks and setting these up, for the progress.
const CYCLES_PER_GRAPH: Cycles = 2e4;

/// The sums of all orders at all k.
pub(crate) struct GraphSeries<'a> {
    options: &'a Options,
    representatives: Vec<u32>,
    sums: SeriesSums,
    /// The largest magnitude over k of each whole order, of which the sums may be a share.
    sizes: Vec<Wide>,
    nodes: u64,
}

impl<'a> GraphSeries<'a> {
    /// For the orders below `orders`.
    pub fn new(
        lattice: &Lattice,
        graphs: &WeightedGraphs,
        orders: usize,
        k: &[f64],
        options: &'a Options,
    ) -> Result<Self> {
        if orders == 0 || k.is_empty() {
            let (representatives, sums, sizes) = Default::default();
            return Ok(Self { options, representatives, sums, sizes, nodes: 0 });
        }
        let executor = Executor::new(options);
        let irreducible = IrreducibleK::new(lattice, k, &executor)?;
        let (call, points) =
            (CallSetting::new(lattice, &irreducible.k)?, irreducible.k.len() / lattice.dim());
        let (products, first_uses) =
            products::expand(graphs, &call, irreducible.mismatch, &executor)?;
        let open = first_uses.iter().filter(|(factor, _)| factor.block.open).count();
        if open.saturating_mul(points) > MAX_BLOCK_VALUES {
            return Err(Error::limit(format!(
                "k has {points} irreducible vectors, which pass through {open} distinct blocks; \
                 the limit on their product is {MAX_BLOCK_VALUES}"
            )));
        }
        let blocks = first_uses.iter().map(|(factor, _)| &factor.block);
        let mut exponents = blocks.filter(|b| !b.is_bridge()).flat_map(|block| block.exponents());
        let supercells = call.cell().ok().map(|cell| Supercells::new(cell, &mut exponents));
        let setting = SeriesSetting { supercells: supercells.transpose()?, call, options };
        let set_up = |(): &mut (), block: usize| SeriesBlock::new(&first_uses[block], &setting);
        let mut series = RefinedSeries {
            setting: &setting,
            executor: &executor,
            products,
            blocks: executor.map(first_uses.len(), 0.0..0.0, || Ok(()), set_up)?,
            sums: SeriesSums::default(),
            shape: (orders, points),
            spent: CYCLES_PER_GRAPH * graphs.graphs.len() as f64,
            is_final: false,
        };
        let sizes = tolerance::refine(&mut series)?;
        executor.report(1.0)?;
        let nodes = series.blocks.iter().map(|block| block.nodes).sum();
        let (sums, representatives) = (series.sums, irreducible.representatives);
        let series = Self { options, representatives, sums, sizes, nodes };
        series.require_values()?;
        Ok(series)
    }

    /// Fails unless all orders have values, converged or not.
    fn require_values(&self) -> Result<()> {
        for (order, sum) in self.sums.orders.iter().enumerate() {
            if let Err(failure) = self.estimate(order, sum.largest)
                && failure.best_estimate().is_none()
            {
                return Err(Error::new(failure.kind(), format!("order {order}: {failure}")));
            }
        }
        Ok(())
    }

    /// The result for an order at wave vector number `k`.
    pub fn result(&self, order: usize, k: usize) -> Result<Estimate<f64>> {
        self.estimate(order, self.sums.value(order, self.representatives[k] as usize))
    }

    /// For a `value` in the unit of its order.
    fn estimate(&self, order: usize, value: f64) -> Result<Estimate<f64>> {
        let OrderSum { unit, error, .. } = self.sums.orders[order];
        let integral =
            Integral { value: unit * value, error: unit * error, size: self.sizes[order] };
        conclude(integral, self.nodes, self.options)
    }
}
