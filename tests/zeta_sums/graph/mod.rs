//! Graph zeta functions, of which the n-body sums are the cycles.

mod control;
mod direct_sums;
mod identities;
#[allow(unsafe_code)]
mod reference;
mod refusals;
mod series;

use super::with_tolerance;
use manybody::{Estimate, Graph, Lattice, Options, graph_zeta_batch};
use proptest::prelude::*;

type Edges = Vec<[usize; 2]>;

fn cycle(vertices: usize) -> Edges {
    (0..vertices).map(|i| [i, (i + 1) % vertices]).collect()
}

/// A square with the diagonal 0-2.
fn diamond() -> Edges {
    [cycle(4), vec![[0, 2]]].concat()
}

fn complete(vertices: usize) -> Edges {
    (0..vertices).flat_map(|v| (0..v).map(move |u| [u, v])).collect()
}

/// The even vertices are one rail.
fn ladder(rungs: usize) -> Edges {
    (0..rungs).map(|i| [2 * i, 2 * i + 1]).chain((0..2 * rungs - 2).map(|i| [i, i + 2])).collect()
}

fn graph(edges: &[[usize; 2]], nu: &[f64], [source, sink]: [usize; 2]) -> Graph {
    Graph::new(edges, nu).unwrap().with_terminals(source, sink).unwrap()
}

fn uniform(edges: &[[usize; 2]], nu: f64, terminals: [usize; 2]) -> Graph {
    graph(edges, &vec![nu; edges.len()], terminals)
}

#[track_caller]
fn values(lattice: &Lattice, graph: &Graph, k: &[f64], options: &Options) -> Vec<Estimate<f64>> {
    let results = graph_zeta_batch(lattice, std::slice::from_ref(graph), k, options).unwrap();
    let value = |result: Result<_, _>| result.unwrap_or_else(|error| panic!("{graph:?}: {error}"));
    results.into_iter().map(value).collect()
}

#[track_caller]
fn value(lattice: &Lattice, graph: &Graph, k: &[f64], tolerance: f64) -> Estimate<f64> {
    values(lattice, graph, k, &with_tolerance(tolerance))[0]
}

#[track_caller]
fn assert_covers(estimate: Estimate<f64>, expected: f64, uncertainty: f64) {
    let error = (estimate.value - expected).abs();
    assert!(error <= estimate.error + uncertainty, "{estimate:?} is {error:e} from {expected:e}");
}

/// A random tree with further edges, which may be parallel, and two terminals.
fn any_graph(
    vertices: std::ops::RangeInclusive<usize>,
) -> impl Strategy<Value = (Edges, [usize; 2])> {
    vertices.prop_flat_map(|n| {
        let tree: Vec<_> = (1..n).map(|v| (0..v).prop_map(move |u| [u, v])).collect();
        let pair = move || (0..n, 1..n).prop_map(move |(u, step)| [u, (u + step) % n]);
        (tree, prop::collection::vec(pair(), n - 1..n + 3), pair())
            .prop_map(|(tree, more, terminals)| ([tree, more].concat(), terminals))
    })
}
