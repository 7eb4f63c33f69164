//! True errors over their estimates, and measured cycles over theirs, for each sum by itself. The
//! constants keep the first below 1 and the median of the second near 1.

use super::coefficients::Coefficients;
use super::parts;
use super::plan::{PowerPlan, PowerRequest};
use super::samples::Sample;
use super::scale::Scale;
use crate::error::{Error, ErrorKind, Result};
use crate::long_range::{AllowedMethods, LongRangePlan};
use crate::runtime::cost::CYCLES_PER_SECOND;
use crate::runtime::options::Options;
use crate::runtime::tasks::Executor;
use crate::structure::{Derivatives, Summation, Sums};
use std::collections::BTreeMap;
use std::time::Instant;

/// An estimate counts if it is this far above rounding, as a fraction of the magnitude of the terms.
const NOISE: f64 = 200.0 * f64::EPSILON;

/// The ratios of each sum, with the case of each.
#[derive(Default)]
struct Ratios(BTreeMap<String, Vec<(f64, String)>>);

impl Ratios {
    fn add(&mut self, sum: &str, ratio: f64, case: &str) {
        self.0.entry(sum.to_owned()).or_default().push((ratio, case.to_owned()));
    }

    /// The ratios above 1, or NaN.
    fn short(&self) -> usize {
        self.0.values().flatten().filter(|(ratio, _)| ratio.is_nan() || *ratio > 1.0).count()
    }

    fn print(self) {
        println!("{:24} {:>6} {:>7} {:>7} {:>7} {:>7}", "sum", "runs", "10%", "50%", "90%", "most");
        for (sum, mut ratios) in self.0 {
            ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
            let last = ratios.len() - 1;
            let quantiles =
                [1, 5, 9, 10].map(|tenths| format!("{:7.3}", ratios[last * tenths / 10].0));
            println!("{sum:24} {:6} {}  {}", ratios.len(), quantiles.join(" "), ratios[last].1);
        }
    }
}

struct Case<'a> {
    summation: Summation<'a>,
    coefficients: &'a Coefficients,
    request: PowerRequest<'a>,
}

impl Case<'_> {
    fn with(sample: &Sample, work: impl FnOnce(Case) -> Result<()>) -> Result<()> {
        let (cell, coefficients) = (&sample.cell()?, &sample.coefficients()?);
        let (options, scale) = (Options::new().with_threads(1)?, &Scale::new(cell, coefficients)?);
        let executor = Executor::new(&options);
        let request = PowerRequest { nu: coefficients.nu, scale, sampled: None };
        work(Case { summation: Summation::new(cell, &options, &executor), coefficients, request })
    }

    fn near(&self, plan: &PowerPlan) -> Result<Sums> {
        let cycles = self.request.cycles(plan)[0];
        parts::pairs(
            (self.coefficients, plan, self.request.scale),
            &self.summation,
            cycles,
            0.0..1.0,
        )
    }

    fn long_range(&self, plan: &LongRangePlan) -> Result<Sums> {
        parts::long_range(plan, self.coefficients, &self.summation, 0.0..1.0)
    }

    /// The energies of the pairs and of the long-range sum, and the magnitude of their terms, in the unit of the scale.
    fn energies(&self, plan: &PowerPlan) -> Result<[f64; 3]> {
        let (cell, scale) = (self.summation.cell, self.request.scale);
        let unit = plan.unit(cell, self.coefficients, scale) / scale.unit(cell, self.coefficients);
        let near = self.near(plan)?;
        let long_range = plan
            .long_range
            .as_ref()
            .map_or(self.summation.zeros(), |plan| self.long_range(plan))?;
        Ok([near.energy.hi, long_range.energy.hi, near.magnitude + long_range.magnitude]
            .map(|energy| (unit * energy).value()))
    }
}

fn near_name(plan: &PowerPlan) -> &'static str {
    if plan.long_range.is_some() { "screened pairs" } else { "bare pairs" }
}

/// Against the plan for rounding, which has another split, and a much finer long-range sum at the same.
pub fn errors(seeds: usize) -> Result<()> {
    let mut ratios = Ratios::default();
    for seed in 0..seeds as u64 {
        Case::with(&Sample::random(seed), |case| {
            let PowerRequest { scale, .. } = case.request;
            let [near, far, magnitude] = case.energies(&case.request.plan(0.0)?)?;
            for fraction in [1e-1, 1e-3, 1e-5, 1e-8] {
                let plan = case.request.plan(fraction * scale.size)?;
                let (found, name) = (case.energies(&plan)?, format!("seed {seed} at {fraction:e}"));
                let mut miss = found[0] + found[1] - near - far;
                let mut estimate = case.request.error(&plan).unwrap_or(f64::NAN);
                let mut add = |sum: &str, miss: f64, estimate: f64| {
                    if estimate.is_nan() || estimate > NOISE * magnitude.max(found[2]) {
                        ratios.add(sum, miss.abs() / estimate, &name);
                    }
                };
                add("whole", miss, estimate);
                if let Some(long_range) = &plan.long_range {
                    let error = long_range.error(&scale.statistics).unwrap_or(f64::NAN);
                    let mut finer = plan.clone();
                    let allowed = 1e-3 * error.min(estimate - error);
                    // A split that is meant for layers may cancel all digits in another sum.
                    let is_layers = long_range.method() == "Ewald by layers";
                    let choice =
                        if is_layers { AllowedMethods::Layers } else { AllowedMethods::Any };
                    finer.long_range = Some(LongRangePlan::among(
                        choice,
                        &scale.statistics,
                        long_range.split(),
                        allowed,
                    ));
                    let own = found[1] - case.energies(&finer)?[1];
                    add(long_range.method(), own, error);
                    (miss, estimate) = (miss - own, estimate - error);
                }
                add(near_name(&plan), miss, estimate);
            }
            Ok(())
        })?;
    }
    let short = ratios.short();
    ratios.print();
    match short {
        0 => Ok(()),
        _ => Err(Error::new(ErrorKind::Internal, format!("{short} estimates are short"))),
    }
}

/// The least of a few runs.
fn measured(work: impl Fn() -> Result<Sums>) -> Result<f64> {
    (0..3).try_fold(f64::INFINITY, |least, _| {
        let start = Instant::now();
        work().map(|_| least.min(start.elapsed().as_secs_f64() * CYCLES_PER_SECOND))
    })
}

/// With forces, on an idle machine.
pub fn cycles() -> Result<()> {
    let mut ratios = Ratios::default();
    let blocks = [[2, 2, 2], [4, 4, 2], [6, 6, 4], [10, 10, 6], [16, 16, 12], [20, 20, 20]];
    for (periods, sides) in (0..4).flat_map(|periods| blocks.map(|sides| (periods, sides))) {
        for (nu, fraction) in [(1.0, 1e-4), (1.0, 1e-7), (1.0, 1e-12), (6.0, 1e-7), (12.0, 1e-7)] {
            Case::with(&Sample::salt(periods, sides, 0.2, nu, 0), |mut case| {
                case.summation.derivatives = Derivatives::ForcesAndVirial;
                let plan = case.request.plan(fraction * case.request.scale.size)?;
                let [near, far] = case.request.cycles(&plan);
                let name = format!("{periods} periods, {sides:?}, nu {nu} at {fraction:e}");
                let size = if case.summation.cell.atoms() < 100 { "small" } else { "large" };
                let mut add = |sum, ratio| ratios.add(&format!("{sum}, {size}"), ratio, &name);
                if near + far < 3e8 {
                    add(near_name(&plan), measured(|| case.near(&plan))? / near);
                    if let Some(long_range) = &plan.long_range {
                        add(long_range.method(), measured(|| case.long_range(long_range))? / far);
                    }
                }
                Ok(())
            })?;
        }
    }
    ratios.print();
    Ok(())
}
