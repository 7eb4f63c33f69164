//! The error and the cost of the zone integral of the three-body energy.

mod samples;

use crate::dipole::{DipoleSum, Truncation, Workload};
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::cost::CYCLES_PER_SECOND;
use crate::runtime::options::{self, Options};
use crate::runtime::tasks::Executor;
use crate::structure::{Derivatives, Summation, Sums};
use crate::terms::atm::zone::{Sizes, ZoneIntegral};
use crate::zone::periodic::{Cones, KGrid};
use samples::{Sample, samples};
use std::time::Instant;

fn energy(Sample { cell, weights, .. }: &Sample, integral: &ZoneIntegral) -> f64 {
    let options = Options::new().with_threads(1).expect("one thread");
    let executor = Executor::new(&options);
    let sums = integral.sum(&Summation::new(cell, &options, &executor), weights, 0.0..1.0);
    sums.expect("a sum").energy.hi
}

/// The integral whose grid leaves `fraction` of the first Fourier coefficient.
fn integral(Sample { cell, .. }: &Sample, fraction: f64, e_folds: f64) -> ZoneIntegral {
    let allowed = fraction / cell.basis.spacing(0).powi(3);
    let grid = KGrid::new(&cell.basis, Cones::Exact, allowed).expect("a grid");
    ZoneIntegral {
        truncation: Truncation::cheapest(cell, e_folds, Workload::new(&grid, 0.0)),
        grid,
    }
}

/// Prints the true errors over their bounds. The constants keep the largest below one half.
/// Fails if a bound is short.
pub fn errors(gases: usize) -> Result<()> {
    let mut ratios = [const { Vec::new() }; 3];
    let mut ewald_ratios = Vec::new();
    for sample in samples(gases) {
        let Sample { name, cell, weights } = &sample;
        let sizes = Sizes::new(cell, weights).expect("sizes");
        let finest = if cell.atoms() > 12 { 6 } else { 9 };
        let e_folds = 12.0 + 2.3 * f64::from(finest);
        let exact = energy(&sample, &integral(&sample, 0.1f64.powi(finest + 1), e_folds));
        let mut worst: f64 = 0.0;
        for digits in -2..finest {
            let trial = integral(&sample, 0.1f64.powi(digits), e_folds);
            let bound = trial.error_and_cost(cell, &sizes).expect("an error and a cost").error
                + 1e-14 * sizes.scale;
            let ratio = (energy(&sample, &trial) - exact).abs() / bound;
            ratios[cell.periods() - 1].push(ratio);
            worst = worst.max(ratio);
        }
        let mut trial = integral(&sample, 1.0, e_folds);
        let (uncut, mut ewald) = (energy(&sample, &trial), 0.0f64);
        for (e_folds, k_points) in [(7.0, 1), (7.0, 1000), (11.0, 30), (16.0, 1000)] {
            trial.truncation = Truncation::cheapest(
                cell,
                e_folds,
                Workload { k_points, lines: k_points.div_ceil(10), reach: 0.0 },
            );
            let bound = sizes.ewald * (-e_folds).exp();
            let ratio = (energy(&sample, &trial) - uncut).abs() / (bound + 1e-14 * sizes.scale);
            ewald_ratios.push(ratio);
            ewald = ewald.max(ratio);
        }
        println!("{} {:2} grid {worst:.4} Ewald {ewald:.4} {name}", cell.periods(), cell.atoms());
    }
    for (periods, ratios) in (1..).zip(&mut ratios) {
        ratios.sort_by(f64::total_cmp);
        let (median, largest) = (ratios[ratios.len() / 2], ratios[ratios.len() - 1]);
        println!("{periods} periods: median {median:.4}, largest {largest:.3}");
    }
    println!("Ewald: largest {:.3}", ewald_ratios.iter().copied().fold(0.0, f64::max));
    let all = [ratios.concat(), ewald_ratios].concat();
    match all.len() - all.iter().filter(|&&ratio| ratio <= 1.0).count() {
        0 => Ok(()),
        short => Err(Error::new(
            ErrorKind::Internal,
            format!("{short} of {} bounds are short", all.len()),
        )),
    }
}

fn timed(mut work: impl FnMut()) -> f64 {
    let once = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64() * CYCLES_PER_SECOND
    };
    (0..3).map(once).fold(f64::INFINITY, f64::min)
}

/// Prints the measured cycles over the estimated ones.
pub fn cycles() {
    for sample in samples(9).iter().filter(|sample| !sample.name.ends_with("heat 0")) {
        let (cell, trial) = (&sample.cell, integral(sample, 0.1, 20.0));
        let estimate = |work| trial.truncation.cycles(cell, work);
        let [for_tables, for_both] =
            [Workload::default(), Workload::new(&trial.grid, 0.0)].map(estimate);
        let tabulate = || DipoleSum::new(cell, trial.truncation, None).expect("tables");
        let (dipoles, k_points) = (tabulate(), trial.grid.k_points(&cell.basis).expect("k_points"));
        let mut bloch = dipoles.scratch().expect("scratch");
        let tables = timed(|| drop(tabulate()));
        let mut zeros = Sums::new(cell, Derivatives::None, 0).expect("zeros");
        let sums = timed(|| {
            dipoles.sweep(&k_points, &mut bloch, &mut zeros, &mut |_, _, _| Ok(())).expect("sums")
        });
        let traces = timed(|| _ = energy(sample, &trial)) - tables - sums;
        let sizes = Sizes::new(cell, &sample.weights).expect("sizes");
        let whole = trial.error_and_cost(cell, &sizes).expect("an error and a cost").cycles;
        println!(
            "{} {:2} tables {:.2} sums {:.2} traces {:.2} ({:.0}%) {}",
            cell.periods(),
            cell.atoms(),
            tables / for_tables,
            sums / (for_both - for_tables),
            traces / (whole - for_both),
            100.0 * traces / (tables + sums + traces),
            sample.name
        );
    }
}
