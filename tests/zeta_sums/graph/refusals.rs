//! What is refused, and with which words.

use super::*;
use crate::{cubic, lattice};
use manybody::{ErrorKind, ErrorKind::*, graph_zeta};

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(
    result: manybody::Result<T>,
    kind: ErrorKind,
    words: &str,
) {
    let error = result.unwrap_err();
    assert!(
        error.kind() == kind && error.to_string().contains(words),
        "{:?}: {error}",
        error.kind()
    );
}

fn attempt(lattice: &Lattice, edges: &[[usize; 2]], nu: f64) -> manybody::Result<Estimate<f64>> {
    graph_zeta(lattice, &Graph::new(edges, &vec![nu; edges.len()])?, &Options::new())
}

#[test]
fn malformed_graphs() {
    let chain = cubic(1);
    assert_refused(attempt(&chain, &[], 2.0), InvalidArgument, "edges is 0");
    assert_refused(attempt(&chain, &[[0, 1], [1, 1]], 2.0), InvalidArgument, "loop at vertex 1");
    assert_refused(
        attempt(&chain, &[[0, 1], [1, usize::MAX]], 2.0),
        InvalidArgument,
        "out of range",
    );
    assert_refused(
        attempt(&chain, &[[0, 1], [2, 3], [3, 2]], 2.0),
        InvalidArgument,
        "not connected",
    );
    assert_refused(
        attempt(&chain, &[[1, 2], [2, 3], [3, 1]], 2.0),
        InvalidArgument,
        "not connected",
    );
    assert_refused(attempt(&chain, &[[0, 1]], f64::NAN), InvalidArgument, "nu is NaN");
    assert_refused(attempt(&chain, &cycle(4097), 2.0), LimitExceeded, "the limit is 4096");
    assert_refused(Graph::new(&[[0, 1]], &[2.0; 2]), InvalidArgument, "nu has 2 entries");
    assert_refused(
        uniform(&cycle(3), 2.0, [0, 0]).with_terminals(0, 3),
        InvalidArgument,
        "sink is 3",
    );
    assert_refused(attempt(&cubic(4), &[[0, 1]], 5.0), LimitExceeded, "dim is 4");
}

#[test]
fn a_divergent_sum_names_its_cut() {
    let (chain, options) = (cubic(1), Options::new());
    let edges = [vec![[4, 0]], diamond()].concat();
    let weak_corner = graph(&edges, &[2.0, 3.0, 3.0, 0.4, 0.6, 3.0], [0, 0]);
    assert_refused(
        graph_zeta(&chain, &weak_corner, &options),
        InvalidArgument,
        "edges 0-3, 2-3 leaves 2 groups",
    );
    // Every cut into two or three groups converges here.
    assert_refused(attempt(&chain, &complete(4), 0.45), InvalidArgument, "leaves 4 groups");
    assert_refused(attempt(&cubic(3), &ladder(300), 1.9), InvalidArgument, "diverges");
    assert_refused(attempt(&chain, &[[0, 1], [1, 0]], 0.5), Pole, "bridge");
}

#[test]
fn too_much_work_names_the_treewidth() {
    assert_refused(attempt(&cubic(3), &complete(5), 4.0), LimitExceeded, "treewidth 4 need");
    assert_refused(attempt(&cubic(2), &complete(7), 4.0), LimitExceeded, "treewidth 6 need");
    assert_refused(attempt(&cubic(1), &complete(9), 2.0), LimitExceeded, "treewidth 8;");
    assert_refused(attempt(&cubic(1), &complete(90), 2.0), LimitExceeded, "treewidth 89 or more");
}

#[test]
fn the_ends_of_the_range_of_doubles() {
    assert_refused(attempt(&lattice(&[1e-40]), &diamond(), 2.0), Overflow, "1e400");
    assert_refused(attempt(&cubic(1), &complete(5), 500.0), LimitExceeded, "steep");
    assert_refused(attempt(&cubic(1), &diamond(), 2000.0), LimitExceeded, "nu = 2000");
    let needle = lattice(&[1.0, 0.0, 0.0, 500.0]);
    assert_refused(attempt(&needle, &diamond(), 3.0), LimitExceeded, "reduced cell");
    assert!(attempt(&needle, &[[0, 1], [1, 2]], 3.0).unwrap().value > 0.0);
}
