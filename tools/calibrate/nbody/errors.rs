//! Holds the error estimates of both routes against the true errors. Each line gives the least,
//! the tenth percentile, the median, the ninetieth percentile and the largest of a ratio. It
//! fails if an estimate is short.

use super::cases::{Case, FAMILIES, PEAKED_FAMILIES, ROUTES, spread};
use crate::error::{Error, ErrorKind, Result};
use crate::random::Random;
use num_complex::Complex64;

const TOLERANCES: [f64; 4] = [1e-3, 1e-5, 1e-7, 3e-9];

pub fn check(count: usize) -> Result<()> {
    let (mut random, mut tally) = (Random(1903), Tally::default());
    for family in FAMILIES.into_iter().chain(PEAKED_FAMILIES) {
        println!("{family}");
        let cases: Vec<Case> =
            (0..count).map(|index| Case::new(&mut random, 1 + index % 3, family)).collect();
        against_each_other(&cases, &mut tally);
        against_identity(&cases, &mut tally);
    }
    let Tally { compared, short } = tally;
    if short == 0 && compared > 0 {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Internal, format!("{short} of {compared} estimates are short")))
}

#[derive(Default)]
struct Tally {
    compared: usize,
    short: usize,
}

impl Tally {
    /// An error over its estimate, which is reported if it is not covered.
    fn ratio(&mut self, case: &Case, what: &str, error: f64, estimate: f64) -> f64 {
        let ratio = if error == 0.0 { 0.0 } else { error / estimate };
        self.compared += 1;
        if ratio > 1.0 || ratio.is_nan() {
            self.short += 1;
            println!("  NOT COVERED by {ratio:.2}, {what}: {case:?}");
        }
        ratio
    }
}

fn against_each_other(cases: &[Case], tally: &mut Tally) {
    let (mut gaps, mut estimates, mut loose) = (Vec::new(), Vec::new(), [Vec::new(), Vec::new()]);
    for (index, case) in cases.iter().enumerate() {
        let [Some(best), other] = case.outcomes(0.0) else { continue };
        if let Some(torus) = other {
            let gap = (torus.value - best.value).norm();
            gaps.push(tally.ratio(case, "between the routes", gap, torus.error.max(best.error)));
            estimates.push(torus.error / best.error);
        }
        let tolerance = TOLERANCES[index / 3 % TOLERANCES.len()];
        for (route, outcome) in case.outcomes(tolerance).into_iter().enumerate() {
            let Some(outcome) = outcome.filter(|own| own.error > 100.0 * best.error) else {
                continue;
            };
            let what = format!("{} at {tolerance:e}", ROUTES[route]);
            loose[route].push(tally.ratio(
                case,
                &what,
                (outcome.value - best.value).norm(),
                outcome.error,
            ));
        }
    }
    println!("  {:48}{}", "gap between the routes / estimate", spread(gaps));
    println!("  {:48}{}", "estimate of the torus / of the pyramids", spread(estimates));
    for (route, ratios) in ROUTES.iter().zip(loose) {
        println!(
            "  {:48}{}",
            format!("{route} with a tolerance: error / estimate"),
            spread(ratios)
        );
    }
}

/// The integral of two factors is Z(0) at the sum of their exponents, which takes no quadrature.
fn against_identity(cases: &[Case], tally: &mut Tally) {
    let (mut ratios, mut ulps) = ([Vec::new(), Vec::new()], [Vec::new(), Vec::new()]);
    for Case { vectors, factors, .. } in cases {
        let [first, second] = [factors[0].0, factors[factors.len() - 1].0];
        let sum: Complex64 = first + second;
        if sum.re < vectors.len().isqrt() as f64 + 0.5 {
            continue;
        }
        let case = Case {
            vectors: vectors.clone(),
            factors: vec![(first, 1), (second, 1), (sum, 0)],
            split_factor: 1.0,
        };
        for (route, outcome) in case.outcomes(0.0).into_iter().enumerate() {
            let Some(outcome) = outcome else { continue };
            let error = (outcome.value - outcome.at_origin[2]).norm();
            ratios[route].push(tally.ratio(&case, ROUTES[route], error, outcome.error));
            ulps[route].push(error / (f64::EPSILON * outcome.value.norm()));
        }
    }
    for ((route, ratios), ulps) in ROUTES.iter().zip(ratios).zip(ulps) {
        println!("  {:48}{}", format!("{route}, two bodies: error / estimate"), spread(ratios));
        println!("  {:48}{}", format!("{route}, two bodies: relative error / ε"), spread(ulps));
    }
}
