//! True errors beside their estimates, and measured cycles beside theirs. The constants keep the
//! true errors below about half of the estimates, and a report fails if one is short.

use super::analysis::{Analysis, Forecast, SINGLE_ROUNDING};
use super::choice::PlanGoal;
use super::couplings::Couplings;
use super::far::{FarDemand, FarKernels, FarPlan};
use super::near::{NearTriangles, RegionTriangles, TriangleRegion};
use super::plan::{AtmMethod, AtmPlan};
use super::samples::{Sample, chosen};
use super::selector::select;
use super::switching::Switching;
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::cost::{CYCLES_PER_SECOND, Cycles};
use crate::runtime::options::Options;
use crate::runtime::tasks::Executor;
use crate::structure::{Derivatives, Description, Summation};
use crate::terms::ErrorAndCost;
use std::time::Instant;

/// That of D3.
const EXPONENT: f64 = 16.0;
/// The neighbours within the near radii on trial.
const NEIGHBOURS: [f64; 5] = [15.0, 30.0, 55.0, 100.0, 250.0];
/// A plan is on trial if it costs less than this, and errs this many times as much as the reference.
const MOST_CYCLES: Cycles = 3e8;
const ABOVE_REFERENCE: f64 = 10.0;

/// Prints the true errors of a sample over their estimates, and returns them.
type Report = fn(&Sample, &Summation) -> Result<Vec<f64>>;

/// Runs `report` for the models and files with these `names`, or for all models.
pub fn each(report: Report, names: &[String]) -> Result<()> {
    let (options, mut ratios) = (Options::new().with_threads(1)?, Vec::new());
    for sample in chosen(names)? {
        println!("== {}, {} atoms", sample.name, sample.numbers.len());
        let (cell, executor) = (sample.cell()?, Executor::new(&options));
        let summation = Summation { parameters: 1, ..Summation::new(&cell, &options, &executor) };
        ratios.extend(report(&sample, &summation)?);
    }
    let short = ratios.len() - ratios.iter().filter(|ratio| ratio.abs() <= 1.0).count();
    println!("largest ratio {:.2}", ratios.iter().fold(0.0, |most, ratio| ratio.abs().max(most)));
    if short == 0 {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Internal, format!("{short} of {} estimates are short", ratios.len())))
}

/// The energy of a plan, and its forecast.
fn run(
    analysis: &mut Analysis,
    summation: &Summation,
    couplings: &Couplings,
    plan: &AtmPlan,
) -> Result<(f64, ErrorAndCost)> {
    let forecast = analysis.forecast(summation.cell, couplings, plan)?.expect("a plan that fits");
    let energy = analysis.sum(summation, couplings, plan, 0.0..1.0)?.energy.hi;
    Ok((energy, forecast.total(summation.cell)))
}

/// Each far field at some radii, and truncated sums, against the best plan for a much smaller
/// error. Neither estimate depends on the damping, which is left out.
pub fn far(sample: &Sample, summation: &Summation) -> Result<Vec<f64>> {
    let (cell, couplings) = (summation.cell, &sample.couplings(summation.cell, 0.0)?);
    let analysis = &mut Analysis::new(summation, couplings)?;
    let scale = Analysis::new(summation, &sample.couplings(cell, EXPONENT)?)?.statistics.scale;
    let allowed = scale * if cell.atoms() < 100 { 1e-9 } else { 3e-7 };
    let best = select(analysis, cell, couplings, PlanGoal::new(allowed))?;
    let (exact, reference) = run(analysis, summation, couplings, &best)?;
    let mut ratios = Vec::new();
    for wanted in NEIGHBOURS {
        let (densities, statistics) = analysis.new_densities(cell, couplings, 1e-7 * scale)?;
        let Some(&radius) = statistics.shells.radii.get(statistics.shells_with(wanted) + 1) else {
            continue;
        };
        let mut methods =
            vec![("cut".to_owned(), AtmMethod::Truncated(Switching::of_truncation(radius)))];
        for kernels in FarKernels::all() {
            // A looser error gives rougher grades, and single precision a shorter reach.
            let (name, trials) = match kernels.level {
                Some(level) => (format!("G{}", level.cutoff), 3),
                None => (format!("u{}", kernels.uniform.order), 1),
            };
            for (allowed, is_single) in
                [(1e-7, false), (1e-3, false), (1e-7, true)].into_iter().take(trials)
            {
                let demand = FarDemand { allowed: allowed * scale, is_single, displacement: 0.0 };
                let plan = densities.plan(cell, statistics, kernels, radius, demand)?;
                let affordable = plan.filter(|(_, rest)| rest.cycles < MOST_CYCLES);
                methods.extend(affordable.map(|(far, _)| (name.clone(), AtmMethod::FarField(far))));
            }
        }
        print!("R {:5.1}:", radius / cell.length(1.0));
        for (name, method) in methods {
            let plan = AtmPlan { method, product: 0.0, allowed: 0.0 };
            if analysis.forecast(cell, couplings, &plan)?.is_none() {
                continue;
            }
            let (energy, forecast) = run(analysis, summation, couplings, &plan)?;
            if forecast.error > ABOVE_REFERENCE * reference.error.max(1e-12 * exact.abs()) {
                ratios.push((energy - exact) / forecast.error);
                print!("  {name} {:.0e} {:5.2}", forecast.error / scale, ratios[ratios.len() - 1]);
            }
        }
        println!();
    }
    Ok(ratios)
}

/// The cutoffs of the damping against a much longer one, and single precision against double.
pub fn damping(sample: &Sample, summation: &Summation) -> Result<Vec<f64>> {
    let (cell, mut ratios) = (summation.cell, Vec::new());
    for (exponent, finest) in [(12.0, 1e-6), (EXPONENT, 1e-7), (60.0, 1e-8)] {
        let couplings = &sample.couplings(cell, exponent)?;
        let mut analysis = Analysis::new(summation, couplings)?;
        let Some(tail) = analysis.tail(cell, couplings)?.cloned() else { continue };
        let statistics = &analysis.statistics;
        let sum = |allowed: f64| {
            let cutoff = tail.shortest(allowed * statistics.scale);
            let region = TriangleRegion {
                near: NearTriangles::Nothing,
                product: cutoff.product,
                is_single: false,
            };
            let work = Forecast::new(0.0, cutoff, ErrorAndCost::default()).work;
            let sums = RegionTriangles { cell, couplings, region }.sum(
                summation,
                statistics,
                work,
                0.0..1.0,
            );
            sums.map(|sums| (sums.energy.hi, cutoff.error))
        };
        let (exact, noise) = sum(finest)?;
        print!("exponent {exponent}:");
        let steps = std::iter::successors(Some(0.1), |allowed| Some(0.45 * allowed));
        for allowed in steps.take_while(|&allowed| allowed > ABOVE_REFERENCE * finest) {
            let (energy, error) = sum(allowed)?;
            ratios.push((energy - exact) / (error + noise).max(1e-13 * statistics.scale));
            print!(" {:5.2}", ratios[ratios.len() - 1]);
        }
        println!();
    }
    let couplings = &sample.couplings(cell, EXPONENT)?;
    let analysis = &mut Analysis::new(summation, couplings)?;
    let scale = analysis.statistics.scale;
    let plan = select(
        analysis,
        cell,
        couplings,
        PlanGoal { allows_single: true, ..PlanGoal::new(3e-5 * scale) },
    )?;
    if let AtmMethod::FarField(far @ FarPlan { is_single: true, .. }) = &plan.method {
        let mut far = far.clone();
        far.is_single = false;
        let double = run(
            analysis,
            summation,
            couplings,
            &AtmPlan { method: AtmMethod::FarField(far), ..plan },
        )?
        .0;
        ratios.push(
            (run(analysis, summation, couplings, &plan)?.0 - double) / (SINGLE_ROUNDING * scale),
        );
        println!("single precision: {:5.2}", ratios[ratios.len() - 1]);
    }
    Ok(ratios)
}

/// What the selector picks, and the cycles of each atom with forces.
pub fn cycles(sample: &Sample, summation: &Summation) -> Result<Vec<f64>> {
    let (cell, couplings) = (summation.cell, &sample.couplings(summation.cell, EXPONENT)?);
    let per_atom =
        |start: Instant| start.elapsed().as_secs_f64() * CYCLES_PER_SECOND / cell.atoms() as f64;
    for fraction in [1e-2, 1e-3, 1e-4, 1e-5] {
        let start = Instant::now();
        let mut analysis = Analysis::new(summation, couplings)?;
        let goal =
            PlanGoal { allows_single: true, ..PlanGoal::new(fraction * analysis.statistics.scale) };
        let plan = select(&mut analysis, cell, couplings, goal)?;
        let (planning, start) = (per_atom(start), Instant::now());
        let with_forces = Summation { derivatives: Derivatives::ForcesAndVirial, ..*summation };
        let forecast = run(&mut analysis, &with_forces, couplings, &plan)?.1;
        println!(
            "{fraction:.0e}: planning {planning:.1e}, expected {:.1e}, took {:.1e}; {}",
            forecast.cycles / cell.atoms() as f64,
            per_atom(start),
            plan.describe(cell, Description::default()),
        );
    }
    Ok(Vec::new())
}
