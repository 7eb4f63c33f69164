//! The sampled estimate against the energy.

use super::Power;
use crate::runtime::options::Options;
use crate::runtime::tasks::Executor;
use crate::structure::{Cell, Kinds, PairMatrix, Summation};
use crate::terms::Term;

fn noise(seed: usize) -> f64 {
    ((seed * seed) as f64 * 0.618 + seed as f64).sin()
}

#[test]
fn a_sample_resolves_the_energy_of_a_large_salt() {
    let sites = (0..2048).map(|a| [a % 16, a / 16 % 16, a / 256]);
    let coordinates = sites.clone().flatten().enumerate();
    let positions: Vec<f64> = coordinates.map(|(j, x)| x as f64 + 0.2 * noise(j)).collect();
    let options = Options::new().with_threads(1).unwrap();
    let executor = Executor::new(&options);
    for periods in 0..4 {
        let lattice = [16.0, 0.0, 0.0, 0.0, 16.0, 0.0, 0.0, 0.0, 8.0];
        let cell = Cell::new(&lattice[..3 * periods], &positions).unwrap();
        let summation = Summation::new(&cell, &options, &executor);
        let of_atom = sites.clone().map(|site| site.iter().sum::<u32>() % 2).collect();
        let charges = PairMatrix::new("coefficients", 2, "kinds", &[1.0, -1.0, -1.0, 1.0]).unwrap();
        let mut term = Power::new(1.0, Kinds { count: 2, of_atom }, charges).unwrap();
        term.estimate_energy(&summation).unwrap();
        let estimate = term.refine_estimate(&summation).unwrap().unwrap();
        let mut plan = term.plan(&summation, 1e-3 * estimate.error).unwrap();
        let energy = term.energy(&summation, &mut plan, 0.0..1.0).unwrap().value;
        assert!(
            (estimate.value - energy).abs() <= estimate.error,
            "{periods} {estimate:?} {energy}"
        );
        assert!(estimate.error <= 0.3 * energy.abs(), "{periods} {estimate:?} {energy}");
    }
}
