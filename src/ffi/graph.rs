//! Graph zeta functions.

use super::arguments::{
    bounded_count, count, input, optional_input, optional_output, required, store_estimate,
};
use super::guard::guard;
use super::lattice::read_lattice;
use super::options::{manybody_options, options_or_default};
use super::status::{MANYBODY_OK, status_of};
use crate::error::{Error, Estimate, Result, try_collect, try_filled, try_push};
use crate::graph::{self, Graph, MAX_EDGES, MAX_ORDER, MAX_VALUES, WeightedGraphs};
use crate::runtime::options::require_at_most;
use std::borrow::Cow;
use std::ffi::c_int;

/// # Safety
/// `ends` and `nu` are NULL or hold `2 * edges` and `edges` values.
unsafe fn read_graph(edges: c_int, ends: *const c_int, nu: *const f64) -> Result<Graph> {
    let edges = bounded_count("edges", edges, 1, MAX_EDGES)?;
    // SAFETY: the caller's contract, with the count checked.
    unsafe { new_graph(input("ends", ends, 2 * edges)?, input("nu", nu, edges)?) }
}

fn new_graph(ends: &[c_int], nu: &[f64]) -> Result<Graph> {
    if let Some(index) = ends.iter().position(|&vertex| vertex < 0) {
        return Err(Error::invalid(format!(
            "ends[{index}] is {}, which is out of range: the vertices are numbered from 0",
            ends[index]
        )));
    }
    Graph::new(&try_collect(ends.chunks(2).map(|pair| [pair[0] as usize, pair[1] as usize]))?, nu)
}

fn with_terminals(graph: Graph, source: c_int, sink: c_int) -> Result<Graph> {
    graph.with_terminals(count("source", source, 0)?, count("sink", sink, 0)?)
}

/// Of two numbered failures, keeps the first unless only the second is without a value.
fn keep_worse(kept: &mut Option<(usize, Error)>, index: usize, failure: Error) {
    let has_value = |failure: &Error| failure.best_estimate().is_some();
    if kept.as_ref().is_none_or(|(_, kept)| has_value(kept) && !has_value(&failure)) {
        *kept = Some((index, failure));
    }
}

/// Writes the `result` at each k, and returns the worst failure among them.
fn store_row(
    result: &dyn Fn(usize) -> Result<Estimate<f64>>,
    values: &mut [f64],
    mut errors: Option<&mut [f64]>,
) -> Result<()> {
    let mut worst = None;
    for k in 0..values.len() {
        let error = errors.as_mut().map(|errors| &mut errors[k..=k]);
        if let Err(failure) = store_estimate(result(k), &mut values[k..=k], error) {
            keep_worse(&mut worst, k, failure);
        }
    }
    worst.map_or(Ok(()), |(_, failure)| Err(failure))
}

/// The graph zeta function: the sum of prod_e |x_u - x_v|^(-nu[e]) over the lattice positions of
/// all vertices but one. Terms with an edge of length zero are left out; vertices that no edge joins
/// may coincide. Parallel edges add their exponents.
///
/// lattice[dim*dim] with dim <= 3. ends[edges*2] holds the two vertices of each edge, numbered from
/// 0 without gaps, and nu[edges] its exponent, with edges <= 4096. The graph must be connected and
/// have no loops. `options` and `error` may be NULL.
///
/// Bridges and cycles are continued in nu. Any other 2-connected block must converge, or the call
/// returns MANYBODY_INVALID_ARGUMENT and names the cut. A block whose treewidth puts it past the
/// limit of work gives MANYBODY_LIMIT_EXCEEDED. Part 0 of a partition returns all of the value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn manybody_graph_zeta(
    dim: c_int,
    lattice: *const f64,
    edges: c_int,
    ends: *const c_int,
    nu: *const f64,
    options: *const manybody_options,
    value: *mut f64,
    error: *mut f64,
) -> c_int {
    // SAFETY: the header states the shapes; each count is checked before its array is read.
    guard(|| unsafe {
        let (value, error) = (optional_output(value, 1), optional_output(error, 1));
        let value = required("value", value)?;
        let lattice = read_lattice("lattice", dim, lattice)?;
        let graph = read_graph(edges, ends, nu)?;
        store_estimate(
            graph::graph_zeta(&lattice, &graph, &options_or_default(options)),
            value,
            error,
        )
    })
}

/// manybody_graph_zeta with each term times exp(-2 pi i k.(x_sink - x_source)), at `count` Cartesian
/// wave vectors k[count*dim] for little more than the cost of one.
///
/// values[count] are real; errors[count] may be NULL. count <= 10000000. A value that has not
/// converged leaves the others valid. A cycle between the terminals is not continued in nu.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn manybody_graph_zeta_at(
    dim: c_int,
    lattice: *const f64,
    edges: c_int,
    ends: *const c_int,
    nu: *const f64,
    source: c_int,
    sink: c_int,
    count: usize,
    k: *const f64,
    options: *const manybody_options,
    values: *mut f64,
    errors: *mut f64,
) -> c_int {
    // SAFETY: the header states the shapes; each count is checked before its array is read.
    guard(|| unsafe {
        // A count past the limit is no array length that can be trusted.
        graph::require_few_values(("graphs", 1), count)?;
        let (values, errors) = (optional_output(values, count), optional_output(errors, count));
        let lattice = read_lattice("lattice", dim, lattice)?;
        let graph = with_terminals(read_graph(edges, ends, nu)?, source, sink)?;
        if count == 0 {
            return Ok(());
        }
        let (values, k) = (required("values", values)?, input("k", k, count * lattice.dim())?);
        let options = options_or_default(options);
        let batch = graph::batch(&lattice, &[Ok(&graph)], k, &options)?;
        store_row(&|k| batch.result(0, k), values, errors)
    })
}

/// manybody_graph_zeta_at for the many graphs of a series. Each distinct block is summed once.
///
/// Graph g has edges[g] edges. edges[graphs] add up to `total`, and ends[total*2] and nu[total] hold
/// one graph after another, each with its vertices numbered from 0. terminals[graphs*2] holds each
/// source and sink; NULL means that k has no effect. k[count*dim]; NULL means that all are 0.
///
/// values[graphs*count] and errors[graphs*count] get one graph after another, and statuses[graphs]
/// the status of each; `errors` and `statuses` may be NULL. graphs*count <= 10000000. A graph that
/// fails leaves the others valid. The call returns the first status that is not MANYBODY_OK,
/// preferring a graph without a value to one that has not converged. Under a partition, graph g
/// belongs to part g % parts, and is 0 in the others.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn manybody_graph_zeta_batch(
    dim: c_int,
    lattice: *const f64,
    graphs: usize,
    edges: *const c_int,
    ends: *const c_int,
    nu: *const f64,
    terminals: *const c_int,
    count: usize,
    k: *const f64,
    options: *const manybody_options,
    values: *mut f64,
    errors: *mut f64,
    statuses: *mut c_int,
) -> c_int {
    // A count past the limit is no array length that can be trusted.
    let rows = if graphs <= MAX_VALUES { graphs } else { 0 };
    let set_status = |row: usize, status: c_int| {
        if !statuses.is_null() {
            // SAFETY: the header asks for `graphs` statuses, and `row` is less.
            unsafe { statuses.add(row).write(status) };
        }
    };
    let mut has_rows = false;
    // SAFETY: the header states the shapes; each count is checked before its array is read.
    let status = guard(|| unsafe {
        graph::require_few_values(("graphs", graphs), count)?;
        let (values, errors) =
            (optional_output(values, graphs * count), optional_output(errors, graphs * count));
        let lattice = read_lattice("lattice", dim, lattice)?;
        if graphs * count == 0 {
            return Ok(());
        }
        let values = required("values", values)?;
        let read = read_graphs(
            input("edges", edges, graphs)?,
            ends,
            nu,
            optional_input(terminals, 2 * graphs),
        )?;
        let (k, options) = (k_or_zeros(k, count * lattice.dim())?, options_or_default(options));
        let graphs = try_collect(read.iter().map(|graph| graph.as_ref().map_err(Error::clone)))?;
        let batch = graph::batch(&lattice, &graphs, &k, &options)?;
        has_rows = true;
        let (mut errors, mut worst) = (errors.map(|errors| errors.chunks_mut(count)), None);
        for (row, values) in values.chunks_mut(count).enumerate() {
            let errors = errors.as_mut().and_then(Iterator::next);
            let outcome = store_row(&|k| batch.result(row, k), values, errors);
            set_status(
                row,
                outcome.as_ref().map_or_else(|failure| status_of(failure.kind()), |()| MANYBODY_OK),
            );
            if let Err(failure) = outcome {
                keep_worse(&mut worst, row, failure);
            }
        }
        worst.map_or(Ok(()), |(row, failure)| Err(named("graph", row, &failure)))
    });
    if !has_rows {
        (0..rows).for_each(|row| set_status(row, status));
    }
    status
}

/// The coefficients of a perturbation series: for each order, the sum of weights[g] times the zeta
/// function of graph g over the graphs with that orders[g].
///
/// The graphs and k are as in manybody_graph_zeta_batch, with graphs <= 10000000. weights[graphs] and
/// orders[graphs], with 0 <= orders[g] < coefficients <= 4097. values[coefficients*count] and
/// errors[coefficients*count] get one order after another; `errors` may be NULL.
/// coefficients*count <= 10000000. An order without graphs is 0.
///
/// The tolerance is that of each order, relative to its largest magnitude over k. Each block is summed
/// only as closely as its weights require, and wave vectors that symmetry joins are computed once. A
/// graph that diverges, or is past a limit at this tolerance, fails the call before the long work. An
/// order that has not converged leaves the others valid. The shares of a partition add up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn manybody_graph_series(
    dim: c_int,
    lattice: *const f64,
    graphs: usize,
    edges: *const c_int,
    ends: *const c_int,
    nu: *const f64,
    terminals: *const c_int,
    weights: *const f64,
    orders: *const c_int,
    coefficients: usize,
    count: usize,
    k: *const f64,
    options: *const manybody_options,
    values: *mut f64,
    errors: *mut f64,
) -> c_int {
    // SAFETY: the header states the shapes; each count is checked before its array is read.
    guard(|| unsafe {
        // A count past its limit is no array length that can be trusted.
        require_at_most("coefficients", coefficients, MAX_ORDER + 1)?;
        graph::require_few_values(("coefficients", coefficients), count)?;
        let len = coefficients * count;
        let (values, errors) = (optional_output(values, len), optional_output(errors, len));
        require_at_most("graphs", graphs, MAX_VALUES)?;
        let lattice = read_lattice("lattice", dim, lattice)?;
        if count == 0 || graphs == 0 {
            values.into_iter().chain(errors).for_each(|output| output.fill(0.0));
            return Ok(());
        }
        let values = required("values", values)?;
        let terminals = optional_input(terminals, 2 * graphs);
        let read = read_graphs(input("edges", edges, graphs)?, ends, nu, terminals)?;
        let (mut checked, mut numbers) = (Vec::new(), Vec::new());
        for (index, (graph, &order)) in
            read.into_iter().zip(input("orders", orders, graphs)?).enumerate()
        {
            try_push(&mut checked, graph.map_err(|failure| named("graph", index, &failure))?)?;
            let is_negative =
                |_| Error::invalid(format!("orders[{index}] is {order}; it must be at least 0"));
            try_push(&mut numbers, usize::try_from(order).map_err(is_negative)?)?;
        }
        let weights = input("weights", weights, graphs)?;
        let weighted = WeightedGraphs { graphs: &checked, weights, orders: &numbers };
        let (k, options) = (k_or_zeros(k, count * lattice.dim())?, options_or_default(options));
        let series = graph::series(&lattice, &weighted, coefficients, &k, &options)?;
        let (mut errors, mut worst) = (errors.map(|errors| errors.chunks_mut(count)), None);
        for (order, values) in values.chunks_mut(count).enumerate() {
            let errors = errors.as_mut().and_then(Iterator::next);
            if let Err(failure) = store_row(&|k| series.result(order, k), values, errors) {
                keep_worse(&mut worst, order, failure);
            }
        }
        worst.map_or(Ok(()), |(order, failure)| Err(named("order", order, &failure)))
    })
}

/// A failure of the graph or the order with this `number`.
fn named(kind: &str, number: usize, failure: &Error) -> Error {
    Error::new(failure.kind(), format!("{kind} {number}: {failure}"))
}

/// # Safety
/// `k` is NULL or holds `len` values.
unsafe fn k_or_zeros<'a>(k: *const f64, len: usize) -> Result<Cow<'a, [f64]>> {
    // SAFETY: the caller's contract.
    let given = unsafe { optional_input(k, len) };
    given.map_or_else(|| try_filled(0.0, len).map(Cow::Owned), |k| Ok(Cow::Borrowed(k)))
}

/// Each graph of a batch, or what is wrong with it.
///
/// # Safety
/// `ends` and `nu` are NULL or hold two values and one for each of all the edges.
unsafe fn read_graphs(
    edges: &[c_int],
    ends: *const c_int,
    nu: *const f64,
    terminals: Option<&[c_int]>,
) -> Result<Vec<Result<Graph>>> {
    // A wrong count hides where the later graphs start.
    let check = |(index, &own): (usize, &c_int)| match own as usize {
        own @ 1..=MAX_EDGES => Ok(own),
        _ => bounded_count(&format!("edges[{index}]"), own, 1, MAX_EDGES),
    };
    let total: usize = edges.iter().enumerate().map(check).sum::<Result<_>>()?;
    // SAFETY: the caller's contract, with the counts checked.
    let (ends, nu) = unsafe { (input("ends", ends, 2 * total)?, input("nu", nu, total)?) };
    let in_terminals = |failure: Error| Error::invalid(format!("terminals: {failure}"));
    let (mut graphs, mut start) = (Vec::new(), 0);
    for (index, &own) in edges.iter().enumerate() {
        let range = start..start + own as usize;
        let graph = new_graph(&ends[2 * range.start..2 * range.end], &nu[range.clone()]);
        let [source, sink] = terminals.map_or([0; 2], |all| [all[2 * index], all[2 * index + 1]]);
        try_push(
            &mut graphs,
            graph.and_then(|graph| with_terminals(graph, source, sink).map_err(in_terminals)),
        )?;
        start = range.end;
    }
    Ok(graphs)
}
