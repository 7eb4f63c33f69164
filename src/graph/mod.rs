//! Graph zeta functions: the sum of Π_e |x_u - x_v|^(-ν_e) over the lattice positions of all vertices
//! of a graph but one, with a phase e^(-2πi k·(x_sink - x_source)).
//!
//! `shape` cuts each graph into blocks. A `batch` sums each distinct block once, and a `series` sums
//! each only as closely as its weights require; the blocks of a call share a `setting`. The `method`
//! of a block is the Epstein zeta function for a bridge and the n-body zeta function for a cycle. Any
//! other block is a `job` for `multiscale` if it is series-parallel, and else for `extrapolated`.
//! `minimum_image` gives a few digits of any block cheaply. The last two take a `torus_sum`. All
//! three work on a `grid`, and reach the threads through a `runner`.

mod batch;
mod extrapolated;
mod grid;
mod job;
mod method;
mod minimum_image;
mod multiscale;
mod runner;
mod series;
mod setting;
mod shape;
mod torus_sum;

pub(crate) use batch::GraphBatch;
pub(crate) use series::{GraphSeries, WeightedGraphs};
pub use shape::Graph;
pub(crate) use shape::MAX_EDGES;

use crate::error::{Error, Estimate, Result, require_finite, try_collect};
use crate::lattice::Lattice;
use crate::runtime::options::Options;

/// The most values of one call: graphs, or orders, times wave vectors.
pub(crate) const MAX_VALUES: usize = 10_000_000;
/// The highest order of a series.
pub(crate) const MAX_ORDER: usize = 4096;

/// The zeta function of a graph at k = 0, in one to three dimensions. Terms with an edge of length
/// zero are left out. Bridges and cycles are continued in ν, and all other blocks must converge.
///
/// ```
/// use manybody::{Graph, Lattice, Options, graph_zeta};
///
/// let diamond = Graph::new(&[[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]], &[2.0; 5])?;
/// let zeta = graph_zeta(&Lattice::new(1, &[1.0])?, &diamond, &Options::new())?;
/// assert!((zeta.value - 1.601591320204509).abs() <= zeta.error);
/// # Ok::<(), manybody::Error>(())
/// ```
pub fn graph_zeta(lattice: &Lattice, graph: &Graph, options: &Options) -> Result<Estimate<f64>> {
    batch(lattice, &[Ok(graph)], &vec![0.0; lattice.dim()], options)?.result(0, 0)
}

/// The zeta functions of `graphs` at the Cartesian wave vectors that stand one after another in `k`.
/// Entry `g * count + i` of the result is graph `g` at vector `i` of `count`. Blocks that recur are
/// summed once, and a graph that fails leaves the others valid.
///
/// ```
/// use manybody::{Graph, Lattice, Options, graph_zeta_batch};
///
/// let square = Graph::new(&[[0, 1], [1, 2], [2, 3], [3, 0]], &[2.0; 4])?.with_terminals(0, 2)?;
/// let chain = Lattice::new(1, &[1.0])?;
/// let values = graph_zeta_batch(&chain, &[square], &[0.0, 0.25], &Options::new())?;
/// assert!((values[1].clone()?.value - 1.7122754719342386).abs() < 1e-13);
/// # Ok::<(), manybody::Error>(())
/// ```
pub fn graph_zeta_batch(
    lattice: &Lattice,
    graphs: &[Graph],
    k: &[f64],
    options: &Options,
) -> Result<Vec<Result<Estimate<f64>>>> {
    let count = k.len() / lattice.dim();
    let batch = batch(lattice, &try_collect(graphs.iter().map(Ok))?, k, options)?;
    try_collect((0..graphs.len() * count).map(|index| batch.result(index / count, index % count)))
}

/// The coefficients of a perturbation series: for each order from 0 to the highest in `orders`, the
/// sum of `weights[g]` times the zeta function of `graphs[g]` over the graphs of that order. Entry
/// `order * count + i` of the result is at vector `i` of the `count` that stand in `k`.
///
/// The tolerance is that of each sum, relative to its largest magnitude over k. A graph that cannot
/// be summed fails the whole call.
///
/// ```
/// use manybody::{Graph, Lattice, Options, graph_series};
///
/// let edge = Graph::new(&[[0, 1]], &[2.0])?.with_terminals(0, 1)?;
/// let path = Graph::new(&[[0, 1], [1, 2]], &[2.0; 2])?.with_terminals(0, 2)?;
/// let (chain, options) = (Lattice::new(1, &[1.0])?, Options::new());
/// let series = graph_series(&chain, &[edge, path], &[-1.0, 0.5], &[1, 2], &[0.5], &options)?;
/// assert!((series[1].clone()?.value - std::f64::consts::PI.powi(2) / 6.0).abs() < 1e-14);
/// # Ok::<(), manybody::Error>(())
/// ```
pub fn graph_series(
    lattice: &Lattice,
    graphs: &[Graph],
    weights: &[f64],
    orders: &[usize],
    k: &[f64],
    options: &Options,
) -> Result<Vec<Result<Estimate<f64>>>> {
    let rows = orders.iter().max().map_or(0, |highest| highest.saturating_add(1));
    let count = k.len() / lattice.dim();
    let series = series(lattice, &WeightedGraphs { graphs, weights, orders }, rows, k, options)?;
    try_collect((0..rows * count).map(|index| series.result(index / count, index % count)))
}

/// Checks what all graphs share, and sums their blocks.
pub(crate) fn batch<'a>(
    lattice: &Lattice,
    graphs: &[Result<&Graph>],
    k: &[f64],
    options: &'a Options,
) -> Result<GraphBatch<'a>> {
    require_valid_k(lattice, k, ("graphs", graphs.len()))?;
    GraphBatch::new(lattice, graphs, k, options)
}

/// Checks a series, and sums it for the first `coefficients` orders.
pub(crate) fn series<'a>(
    lattice: &Lattice,
    series: &WeightedGraphs,
    coefficients: usize,
    k: &[f64],
    options: &'a Options,
) -> Result<GraphSeries<'a>> {
    let WeightedGraphs { graphs, weights, orders } = *series;
    for (name, entries) in [("weights", weights.len()), ("orders", orders.len())] {
        if entries != graphs.len() {
            let graphs = graphs.len();
            return Err(Error::invalid(format!(
                "{name} has {entries} entries for {graphs} graphs"
            )));
        }
    }
    require_finite("weights", weights)?;
    if let Some((graph, order)) = orders.iter().enumerate().find(|(_, order)| **order > MAX_ORDER) {
        return Err(Error::limit(format!("orders[{graph}] is {order}; the limit is {MAX_ORDER}")));
    }
    if let Some((graph, order)) = orders.iter().enumerate().find(|(_, o)| **o >= coefficients) {
        return Err(Error::invalid(format!(
            "orders[{graph}] is {order}; it must be less than coefficients = {coefficients}"
        )));
    }
    require_valid_k(lattice, k, ("coefficients", coefficients))?;
    GraphSeries::new(lattice, series, coefficients, k, options)
}

fn require_valid_k(lattice: &Lattice, k: &[f64], rows: (&str, usize)) -> Result<()> {
    let dim = lattice.dim();
    if dim > grid::MAX_DIM {
        return Err(Error::limit(format!("dim is {dim}; the limit is {}", grid::MAX_DIM)));
    }
    if !k.len().is_multiple_of(dim) {
        return Err(Error::invalid(format!(
            "k has {} entries, which is no multiple of dim = {dim}",
            k.len()
        )));
    }
    require_few_values(rows, k.len() / dim)?;
    require_finite("k", k)
}

/// For so many `rows` of this `name`, each at `count` wave vectors.
pub(crate) fn require_few_values((name, rows): (&str, usize), count: usize) -> Result<()> {
    if rows.max(1).saturating_mul(count.max(1)) > MAX_VALUES {
        return Err(Error::limit(format!(
            "count is {count} and {name} is {rows}; the limit on their product is {MAX_VALUES}"
        )));
    }
    Ok(())
}
