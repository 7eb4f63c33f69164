//! Weighted sums of graphs, order by order.

use super::refusals::assert_refused;
use super::*;
use crate::{cubic, hexagonal, lattice, seeded};
use manybody::{ErrorKind, graph_series};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

#[derive(Default)]
struct Series {
    graphs: Vec<Graph>,
    weights: Vec<f64>,
    orders: Vec<usize>,
}

impl Series {
    fn with(mut self, graph: Graph, weight: f64, order: usize) -> Self {
        self.graphs.push(graph);
        self.weights.push(weight);
        self.orders.push(order);
        self
    }

    /// All walks of up to `steps` steps, with the weight (-1)^vertices / vertices.
    fn of_walks(steps: usize, nu: f64) -> Self {
        let (mut series, mut walks) = (Self::default(), vec![vec![0, 1]]);
        while let Some(walk) = walks.pop() {
            let (last, vertices) = (walk[walk.len() - 1], 1 + walk.iter().max().unwrap());
            let edges = Edges::from_iter(walk.windows(2).map(|pair| [pair[0], pair[1]]));
            let weight = (-1f64).powi(vertices as i32) / vertices as f64;
            series = series.with(uniform(&edges, nu, [0, last]), weight, edges.len());
            let next = (0..=vertices).filter(|&next| next != last && edges.len() < steps);
            walks.extend(next.map(|next| [&walk[..], &[next]].concat()));
        }
        series
    }

    fn attempt(
        &self,
        lattice: &Lattice,
        k: &[f64],
        options: &Options,
    ) -> manybody::Result<Vec<manybody::Result<Estimate<f64>>>> {
        graph_series(lattice, &self.graphs, &self.weights, &self.orders, k, options)
    }

    #[track_caller]
    fn sums(&self, lattice: &Lattice, k: &[f64], options: &Options) -> Vec<Estimate<f64>> {
        self.attempt(lattice, k, options).unwrap().into_iter().map(Result::unwrap).collect()
    }

    /// The sums and their errors from each graph on its own.
    fn graph_by_graph(&self, lattice: &Lattice, k: &[f64], tolerance: f64) -> Vec<(f64, f64)> {
        let count = k.len() / lattice.dim();
        let mut sums = vec![(0.0, 0.0); count * (1 + self.orders.iter().max().unwrap())];
        let batch = graph_zeta_batch(lattice, &self.graphs, k, &with_tolerance(tolerance));
        for (index, result) in batch.unwrap().into_iter().enumerate() {
            let (Estimate { value, error, .. }, weight) =
                (result.unwrap(), self.weights[index / count]);
            let sum = &mut sums[self.orders[index / count] * count + index % count];
            *sum = (sum.0 + weight * value, sum.1 + weight.abs() * (error + 1e-15 * value.abs()));
        }
        sums
    }
}

#[track_caller]
fn assert_within(found: &[Estimate<f64>], expected: &[(f64, f64)], count: usize, tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.chunks(count).zip(expected.chunks(count)) {
        let largest = found.iter().map(|sum| sum.value.abs()).fold(0.0, f64::max);
        for (&sum, &(value, uncertainty)) in found.iter().zip(expected) {
            assert_covers(sum, value, uncertainty);
            assert!(sum.error <= tolerance * largest, "{sum:?} against {largest:e}");
        }
    }
}

#[test]
fn each_order_meets_its_tolerance_and_a_loose_one_saves_work() {
    let oblique = lattice(&[1.3, 0.0, 0.4, 1.9]);
    let cases = [
        (cubic(1), 1.3, 6, vec![0.0, 0.02, 0.5]),
        (hexagonal(), 3.0, 5, vec![0.0, 0.0, 0.3, 0.1]),
        (oblique, 7.0, 5, vec![0.3, 0.1, -0.2, 0.2]),
        (cubic(3), 4.0, 4, vec![0.25, 0.125, 0.0, 0.5, 0.5, 0.5]),
    ];
    for (lattice, nu, steps, k) in cases {
        let series = Series::of_walks(steps, nu);
        let expected = series.graph_by_graph(&lattice, &k, 1e-9);
        let nodes = [1e-2, 1e-4, 1e-7].map(|tolerance| {
            let sums = series.sums(&lattice, &k, &with_tolerance(tolerance));
            assert_within(&sums, &expected, k.len() / lattice.dim(), tolerance);
            sums[sums.len() - 1].nodes
        });
        assert!(nodes[0] < nodes[2], "{nodes:?}");
    }
}

#[test]
fn the_default_gives_most_digits_and_an_absolute_tolerance_fewer() {
    let series = Series::default().with(uniform(&diamond(), 2.5, [0, 0]), 2.0, 1).with(
        uniform(&complete(4), 2.5, [0, 0]),
        -5.0,
        1,
    );
    let expected = [(0.0, 0.0), (2.0 * 50.89386782340472 - 5.0 * 14.569810342732753, 1e-12)];
    assert_within(&series.sums(&cubic(2), &[0.0; 2], &Options::new()), &expected, 1, 1e-10);
    let absolute = Options::new().with_absolute_tolerance(0.03).unwrap();
    let rough = series.sums(&cubic(2), &[0.0; 2], &absolute);
    assert_within(&rough, &expected, 1, 0.03 / expected[1].0);
    assert!(rough[1].error > 1e-8);
}

/// Without an edge between them two vertices may coincide, so that an edge with ν = 0 takes away the
/// graph in which they do. Such blocks, and continued bridges, have no bound to start from.
#[test]
fn terms_that_cancel_are_refined_until_their_sum_is_known() {
    let with_chord = graph(&diamond(), &[2.0, 2.0, 2.0, 2.0, 0.0], [0, 0]);
    let series = Series::default()
        .with(uniform(&cycle(4), 2.0, [0, 0]), 1.0, 0)
        .with(with_chord, -1.0, 0)
        .with(uniform(&[[0, 1], [1, 2]], 4.0, [0, 0]), -1.0, 0)
        .with(uniform(&[[0, 1]], -1.0, [0, 0]), 6e-5, 0);
    let sums = series.sums(&cubic(1), &[0.0], &with_tolerance(1e-4));
    assert_within(&sums, &[(-1e-5, 0.0)], 1, 1e-4);
    let beyond_rounding = series.attempt(&cubic(1), &[0.0], &with_tolerance(1e-13)).unwrap();
    let failure = beyond_rounding[0].clone().unwrap_err();
    assert_eq!(failure.kind(), ErrorKind::NotConverged);
    assert!((failure.best_estimate().unwrap().value.re + 1e-5).abs() < 1e-12);
}

#[test]
fn a_whole_grid_agrees_with_its_points_and_repeats_symmetric_ones() {
    let (series, side) = (Series::of_walks(4, 3.0), 24);
    // The reciprocal vectors of (1, 0) and (1/2, √3/2).
    let point = |i: usize, j: usize| [i as f64, (2.0 * j as f64 - i as f64) / 3f64.sqrt()];
    let grid = (0..side * side).flat_map(|n| point(n / side, n % side).map(|x| x / side as f64));
    let (k, lattice) = (Vec::from_iter(grid), lattice(&[1.0, 0.0, 0.5, 0.75f64.sqrt()]));
    let sums = series.sums(&lattice, &k, &with_tolerance(1e-6));
    assert_within(&sums, &series.graph_by_graph(&lattice, &k, 1e-9), side * side, 1e-6);
    let mut distinct =
        Vec::from_iter(sums[4 * side * side..].iter().map(|sum| sum.value.to_bits()));
    distinct.sort();
    distinct.dedup();
    assert_eq!(distinct.len(), 61);
    // So close to a G vector, a last digit of k matters.
    let (edge, k) = (Series::of_walks(1, 2.1), [0.0, 0.0, 1e-17, 0.0, 2e-17, 0.0]);
    let sums = edge.sums(&lattice, &k, &Options::new());
    assert_within(&sums, &edge.graph_by_graph(&lattice, &k, 1e-12), 3, 1e-12);
}

#[test]
fn any_unit_of_length_gives_the_same_series() {
    let (series, options) = (Series::of_walks(5, 3.0), with_tolerance(1e-5));
    let expected = series.sums(&cubic(2), &[0.2, 0.1], &options);
    for unit in [1e-19, 3e15] {
        let scaled =
            series.sums(&lattice(&[unit, 0.0, 0.0, unit]), &[0.2 / unit, 0.1 / unit], &options);
        for (order, (scaled, &expected)) in scaled.iter().zip(&expected).enumerate() {
            let factor = unit.powi(3 * order as i32);
            assert_covers(expected, factor * scaled.value, factor * scaled.error);
        }
    }
}

#[test]
fn threads_change_no_bit_and_shares_divide_the_work() {
    let (series, k) = (Series::of_walks(7, 3.0), [0.0, 0.0, 0.3, 0.1]);
    let sums =
        |options: manybody::Result<Options>| series.sums(&hexagonal(), &k, &options.unwrap());
    let serial = sums(with_tolerance(1e-6).with_threads(1));
    assert_eq!(serial, sums(with_tolerance(1e-6).with_threads(3)));
    let shares = [0, 1, 2].map(|part| sums(with_tolerance(1e-6).with_partition(part, 3)));
    let total = |index: usize| {
        let mut sum = shares[0][index];
        for share in &shares[1..] {
            sum.value += share[index].value;
            sum.error += share[index].error;
        }
        sum
    };
    let expected = Vec::from_iter(serial.iter().map(|sum| (sum.value, sum.error)));
    assert_within(&Vec::from_iter((0..serial.len()).map(total)), &expected, 2, 1e-6);
    assert!(shares.iter().all(|share| 3 * share[0].nodes < 2 * serial[0].nodes));
    let idle = sums(with_tolerance(1e-2).with_partition(99_999, 100_000));
    assert!(idle.iter().all(|sum| sum.value == 0.0 && sum.error == 0.0));
}

#[test]
fn progress_rises_in_small_steps_and_can_cancel() {
    let (series, seen) = (Series::of_walks(6, 3.0), Arc::new(Mutex::new(Vec::new())));
    let record = Arc::clone(&seen);
    let options = with_tolerance(1e-8).with_threads(1).unwrap().with_progress(move |fraction| {
        record.lock().unwrap().push(fraction);
        ControlFlow::Continue(())
    });
    series.sums(&cubic(2), &[0.1, 0.2], &options);
    let seen = seen.lock().unwrap();
    assert!(seen.last() == Some(&1.0));
    assert!(seen.windows(2).all(|pair| (0.0..0.25).contains(&(pair[1] - pair[0]))));
    let stop = |fraction: f64| {
        if fraction > 0.3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let stopped = series.attempt(&cubic(2), &[0.1, 0.2], &with_tolerance(1e-8).with_progress(stop));
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn a_graph_is_refused_before_the_long_work_and_only_if_it_matters() {
    let after = |graph: Graph, weight: f64| Series::of_walks(3, 4.0).with(graph, weight, 3);
    let early = || {
        with_tolerance(1e-6).with_progress(|fraction| match fraction < 0.1 {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        })
    };
    let attempt = |series: Series| series.attempt(&cubic(3), &[0.0; 3], &early());
    let k7 = uniform(&complete(7), 4.0, [0, 0]);
    assert_refused(attempt(after(k7.clone(), 1.0)), ErrorKind::LimitExceeded, "graph 8: ");
    let divergent = uniform(&diamond(), 1.0, [0, 0]);
    assert_refused(
        attempt(after(divergent, 0.0)),
        ErrorKind::InvalidArgument,
        "graph 8: the sum div",
    );
    assert_refused(
        attempt(after(uniform(&[[0, 1]], 3.0, [0, 0]), 1.0)),
        ErrorKind::Pole,
        "graph 8",
    );
    let expected = Series::of_walks(3, 4.0).graph_by_graph(&cubic(3), &[0.0; 3], 1e-10);
    let sums = after(k7, 1e-12).sums(&cubic(3), &[0.0; 3], &with_tolerance(1e-6));
    assert_within(&sums, &expected, 1, 1e-6);
}

#[test]
fn malformed_series() {
    let edge = || Series::default().with(uniform(&[[0, 1]], 2.0, [0, 1]), 1.0, 0);
    let attempt = |series: Series| series.attempt(&cubic(1), &[0.1], &Options::new());
    let invalid = ErrorKind::InvalidArgument;
    assert_refused(attempt(Series { weights: vec![], ..edge() }), invalid, "weights has 0 entries");
    assert_refused(attempt(Series { orders: vec![0, 1], ..edge() }), invalid, "orders has 2");
    assert_refused(attempt(Series { weights: vec![f64::NAN], ..edge() }), invalid, "weights");
    let too_high = Series { orders: vec![usize::MAX], ..edge() };
    assert_refused(attempt(too_high), ErrorKind::LimitExceeded, "orders[0]");
    assert_refused(
        attempt(Series { weights: vec![f64::MAX], ..edge() }),
        ErrorKind::Overflow,
        "order 0",
    );
    assert!(attempt(Series::default()).unwrap().is_empty());
    assert!(edge().sums(&cubic(1), &[], &Options::new()).is_empty());
}

/// K5 less the edge between its terminals is past the limit of smooth truncation in three dimensions.
/// Its terminals each see a triangle, so its sum is Σ f f f |Σ_x f f f e^(-2πi k·x)|² over triangles.
#[test]
fn a_single_graph_with_steep_cuts_is_summed_on_supercells() {
    let (nu, k) = (7.0, [0.25, 0.125, 0.0]);
    let sites = Vec::from_iter((0..343).map(|n| [n % 7 - 3, n / 7 % 7 - 3, n / 49 - 3]));
    let table =
        Vec::from_iter((0..109).map(|n| if n > 0 { f64::from(n).powf(-0.5 * nu) } else { 0.0 }));
    let f = |a: [i32; 3], b: [i32; 3]| {
        table[(0..3).map(|i| (a[i] - b[i]).pow(2)).sum::<i32>() as usize]
    };
    let phase = |x: &[i32; 3]| (0..3).map(|i| std::f64::consts::TAU * k[i] * f64::from(x[i])).sum();
    let waves = Vec::from_iter(sites.iter().map(|x| manybody::Complex64::cis(phase(x))));
    let mut direct = 0.0;
    for (&y, &z) in sites.iter().flat_map(|y| sites.iter().map(move |z| (y, z))) {
        let triangle = f([0; 3], y) * f([0; 3], z) * f(y, z);
        let terms =
            sites.iter().zip(&waves).map(|(&x, wave)| wave * f(x, [0; 3]) * f(x, y) * f(x, z));
        if triangle > 1e-9 {
            direct += triangle * terms.sum::<manybody::Complex64>().norm_sqr();
        }
    }
    let found = value(&cubic(3), &uniform(&complete(5)[1..], nu, [0, 1]), &k, 1e-4);
    assert!(found.error <= 1e-4 * direct);
    assert_covers(found, direct, 1e-7 * direct);
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_error_of_a_lone_graph_is_covered(
        (edges, terminals) in any_graph(3..=6),
        nu in 1.2..5.0,
        k in -0.5..0.5,
        digits in 1..7,
    ) {
        let series = Series::default().with(uniform(&edges, nu, terminals), -0.5, 0);
        let (k, tolerance) = ([0.0, k], 0.1f64.powi(digits));
        let sums = series.sums(&cubic(1), &k, &with_tolerance(tolerance));
        assert_within(&sums, &series.graph_by_graph(&cubic(1), &k, 1e-7), 2, tolerance);
    }
}
