//! Every far field and truncated sum against the zone integral or the direct sum, on random structures.

use super::analysis::Analysis;
use super::choice::PlanGoal;
use super::couplings::Couplings;
use super::far::{FarDemand, FarKernels};
use super::plan::{AtmMethod, AtmPlan};
use super::selector::select;
use super::switching::Switching;
use crate::runtime::options::Options;
use crate::runtime::tasks::Executor;
use crate::structure::{Cell, Description, Kinds, PairMatrix, Summation};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Some sites of a 3 × 2 × 2 grid in a box that may leave voids, with three kinds of either sign.
fn structure(
    periods: usize,
    sides: [f64; 3],
    shear: f64,
    sites: &[(usize, [f64; 3])],
    weights: [f64; 6],
) -> (Cell, Couplings) {
    let lattice = [sides[0] + 1.0, 0.0, 0.0, shear, sides[1], 0.0, -shear, shear, sides[2]];
    let place = |(a, (_, shift)): (usize, &(usize, [f64; 3]))| {
        [0, 1, 2].map(|j| [a % 3, a / 3 % 2, a / 6][j] as f64 + shift[j])
    };
    let positions: Vec<f64> = sites.iter().enumerate().flat_map(place).collect();
    let kinds = Kinds { count: 3, of_atom: sites.iter().map(|site| site.0 as u32).collect() };
    let [a, b, c, d, e, f] = weights;
    let matrix = PairMatrix::scaled(3, vec![1.0 + a, d, e, d, 1.0 + b, f, e, f, 1.0 + c], 0);
    let mut couplings = Couplings::by_kind(kinds, matrix, None);
    couplings.prepare().unwrap();
    (Cell::new(&lattice[..3 * periods], &positions).unwrap(), couplings)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(14), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn far_fields_are_within_their_estimates(
        periods in 0usize..=3,
        sides in prop::array::uniform3(2.0..4.0),
        shear in -0.3..0.3,
        sites in prop::collection::vec((0usize..3, prop::array::uniform3(-0.2..0.2)), 4..=12),
        weights in prop::array::uniform6(-0.5..1.5),
        radius in 2.5f64..5.0,
    ) {
        let (cell, couplings) = &structure(periods, sides, shear, &sites, weights);
        let options = Options::new().with_threads(1).unwrap();
        let executor = Executor::new(&options);
        let summation = &Summation::new(cell, &options, &executor);
        let analysis = &mut Analysis::new(summation, couplings).unwrap();
        let (scale, radius) = (analysis.statistics.scale, cell.length(radius));
        let best = select(analysis, cell, couplings, PlanGoal::new(1e-11 * scale)).unwrap();
        prop_assert!(!matches!(best.method, AtmMethod::FarField(_)));
        let exact = analysis.sum(summation, couplings, &best, 0.0..1.0).unwrap().energy.hi;
        let (densities, statistics) = analysis.new_densities(cell, couplings, 1e-5 * scale).unwrap();
        let demand = FarDemand { allowed: 1e-5 * scale, is_single: false, displacement: 0.0 };
        let plan = |kernels| densities.plan(cell, statistics, kernels, radius, demand).unwrap();
        let plans = FarKernels::all().filter_map(plan);
        let mut methods: Vec<_> = plans.filter(|(_, rest)| rest.cycles < 1e8).map(|(far, _)| AtmMethod::FarField(far)).collect();
        methods.push(AtmMethod::Truncated(Switching::of_truncation(radius)));
        for plan in methods.into_iter().map(|method| AtmPlan { method, product: 0.0, allowed: 0.0 }) {
            let error = analysis.forecast(cell, couplings, &plan).unwrap().unwrap().total(cell).error;
            let miss = analysis.sum(summation, couplings, &plan, 0.0..1.0).unwrap().energy.hi - exact;
            let name = plan.describe(cell, Description::default());
            prop_assert!(miss.abs() <= error + 1e-11 * scale, "{name}: {miss:e} against {error:e}");
        }
    }
}
