//! The long-range sums, played against each other.

use super::{AllowedMethods, Channel, LongRangePlan, SourceStatistics, Sources};
use crate::ewald::Split;
use crate::runtime::options::Options;
use crate::runtime::tasks::Executor;
use crate::structure::{Cell, Derivatives, Summation, Sums, largest_magnitude};

const CHANNELS: [Channel; 3] = [
    Channel { nu: 6.0, factor: 1.0 },
    Channel { nu: 6.0, factor: -0.4 },
    Channel { nu: 8.0, factor: 2.0 },
];

fn noise(seed: usize) -> f64 {
    ((seed * seed) as f64 * 0.618 + seed as f64).sin()
}

/// A random cell, or for odd seeds a perfect one, with amplitudes.
fn sample(seed: usize) -> (Cell, Vec<f64>) {
    let (periods, heat) = (seed / 2 % 4, f64::from(seed.is_multiple_of(2)));
    let sides = [0, 1, 2].map(|j| 1 + (seed / 8 + j * (seed / 3)) % 4);
    let entry = |j: usize| {
        if j.is_multiple_of(4) { sides[j / 3] as f64 } else { 0.4 * heat * noise(seed + j) }
    };
    let site = |a: usize| [a % sides[0], a / sides[0] % sides[1], a / sides[0] / sides[1]];
    let sites = (0..sides.iter().product()).flat_map(site).enumerate();
    let positions: Vec<f64> =
        sites.map(|(j, x)| x as f64 + 0.4 * heat * noise(seed + 9 + j)).collect();
    let amplitudes = (0..positions.len()).map(|j| 1.0 + heat * noise(seed * 3 + j)).collect();
    (Cell::new(&(0..3 * periods).map(entry).collect::<Vec<_>>(), &positions).unwrap(), amplitudes)
}

fn run(plan: &LongRangePlan, cell: &Cell, amplitudes: &[f64]) -> Sums {
    let options = Options::new().with_threads(1).unwrap();
    let executor = Executor::new(&options);
    let derivatives = Derivatives::ForcesAndVirial;
    let summation = Summation { derivatives, ..Summation::new(cell, &options, &executor) };
    plan.sum(&Sources::channels(&CHANNELS, amplitudes), &summation, 0.0..1.0).unwrap()
}

#[test]
fn all_sums_agree_within_their_errors() {
    for seed in 0..48 {
        let (cell, amplitudes) = sample(seed);
        let statistics =
            SourceStatistics::new(&cell, &Sources::channels(&CHANNELS, &amplitudes)).unwrap();
        let split = Split::real((1.0 + 0.5 * noise(seed)).powi(2) / cell.length(1.0).powi(2));
        let first = if cell.periods() < 3 { AllowedMethods::Layers } else { AllowedMethods::Ewald };
        let exact = run(&LongRangePlan::among(first, &statistics, split, 0.0), &cell, &amplitudes);
        for (choice, fraction) in [first, AllowedMethods::Ewald, AllowedMethods::Pme]
            .into_iter()
            .flat_map(|c| [(c, 1e-2), (c, 1e-5), (c, 1e-10)])
        {
            let allowed = fraction * exact.magnitude;
            let plan = LongRangePlan::among(choice, &statistics, split, allowed);
            let error = plan.error(&statistics).unwrap() + 4.0 * f64::EPSILON * exact.magnitude;
            let sums = run(&plan, &cell, &amplitudes);
            let found = (sums.energy - exact.energy).hi.abs();
            assert!(
                found <= error && error <= 1.2 * allowed,
                "{seed} {found:e} {error:e} {allowed:e} {plan:?}"
            );
            let periodic = |sums: &Sums| -> Vec<f64> {
                sums.virial[..cell.periods()]
                    .iter()
                    .flat_map(|row| row[..cell.periods()].to_vec())
                    .collect()
            };
            let outputs = |sums: &Sums| {
                [sums.gradient.as_flattened(), &sums.parameter_gradient, &periodic(sums)].concat()
            };
            let differences: Vec<f64> =
                outputs(&sums).iter().zip(outputs(&exact)).map(|(a, b)| a - b).collect();
            assert!(
                differences.iter().all(|x| x.abs() <= 30.0 * error),
                "{seed} {:e} {error:e} {plan:?}",
                largest_magnitude(&differences)
            );
        }
    }
}

#[test]
fn the_potentials_are_derivatives_in_the_amplitudes() {
    for seed in [10, 12, 14] {
        let (cell, mut amplitudes) = sample(seed);
        let statistics =
            SourceStatistics::new(&cell, &Sources::channels(&CHANNELS, &amplitudes)).unwrap();
        let plan = LongRangePlan::new(&statistics, Split::real(cell.length(1.0).powi(-2)), 0.0);
        let sums = run(&plan, &cell, &amplitudes);
        // The energy is quadratic in them, so a central difference is exact.
        let [lower, upper] = [-1.0, 2.0].map(|step| {
            amplitudes[4] += step;
            run(&plan, &cell, &amplitudes).energy.hi
        });
        assert!(
            (0.5 * (upper - lower) - sums.parameter_gradient[4]).abs() < 1e-14 * sums.magnitude
        );
    }
}
