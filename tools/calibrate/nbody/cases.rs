//! Seeded random requests, and their results on every route.

use crate::lattice::Lattice;
use crate::products::Summand;
use crate::products::demand::Demand;
use crate::products::request::IntegralRequest;
use crate::products::routes::RoutePlan;
use crate::products::routes::work::Work;
use crate::random::Random;
use crate::runtime::options::{FixedRules, Options};
use crate::runtime::partition::Partition;
use crate::runtime::tasks::Executor;
use crate::scalar::Scalar;
use num_complex::Complex64;

pub const ROUTES: [&str; 2] = ["pyramids", "torus"];
/// In a long cell the torus is of no use, and would take most of the time.
const LONGEST_TORUS: f64 = 1e8;

/// A sheared cell, or one time in four a cubic, hexagonal or close-packed one.
pub fn lattice(random: &mut Random, dim: usize) -> Vec<f64> {
    let (kind, longest) = (random.between(0.0, 8.0) as usize, random.between(1.0, 2.5));
    let mut entry = |diagonal: bool| match kind {
        0 => f64::from(diagonal),
        1 if dim == 3 => f64::from(!diagonal),
        1 => {
            if diagonal {
                1.0
            } else {
                2.0 - 3f64.sqrt()
            }
        }
        _ if diagonal => random.between(0.9, longest),
        _ => random.between(-0.3, 0.3),
    };
    (0..dim * dim).map(|index| entry(index % (dim + 1) == 0)).collect()
}

#[derive(Debug)]
pub struct Case {
    pub vectors: Vec<f64>,
    /// Each distinct exponent with its power. Those of the power 0 only have their Z(0) computed.
    pub factors: Vec<(Complex64, usize)>,
    /// Moves the split of the planes, which tells the costs of their two sums apart.
    pub split_factor: f64,
}

pub struct RouteOutcome {
    pub value: Complex64,
    pub error: f64,
    pub at_origin: Vec<Complex64>,
    pub work: Work,
    pub seconds: f64,
}

pub const FAMILIES: [&str; 8] =
    ["convergent", "continued", "integer", "many", "steep", "complex", "logarithmic", "long"];
/// Steep factors with narrow peaks: five or six, and up to 250. Their errors are checked, but their
/// nodes are too many to fit the costs.
pub const PEAKED_FAMILIES: [&str; 2] = ["peaks", "ridges"];

impl Case {
    pub fn new(random: &mut Random, dim: usize, family: &str) -> Self {
        let d = dim as f64;
        let count = random.between(if family == "many" { 1.0 } else { 2.0 }, 5.0) as usize;
        let factor = |index: usize| {
            let re = match family {
                "continued" if index == 0 => random.between(-1.5, 1.0),
                "continued" | "complex" => random.between(d - 0.5, 7.0),
                "integer" => random.between(if index == 0 { -1.0 } else { d }, 9.0).floor(),
                "steep" | "peaks" => random.between(d, 45.0),
                "ridges" => random.between(d + 0.1, 20.0),
                "logarithmic" => d + random.between(-0.05, 0.1) * [1.0, 4.0][index % 2],
                _ => random.between(d + 0.1, 9.0),
            };
            let im =
                if family == "complex" { random.between(-1.0, 1.0).powi(3) * 15.0 } else { 0.0 };
            let power = match family {
                "many" => random.between(1.0, 7.0).exp2() as usize,
                "peaks" => (random.between(5.0, 7.0) as usize + index) / count,
                "ridges" => random.between(60.0, 250.0) as usize / count,
                "logarithmic" => random.between(1.0, 4.0).exp2() as usize,
                _ => 1 + usize::from(count == 2 && index == 1),
            };
            (Complex64::new(re, im), power)
        };
        let factors = (0..count).map(factor).collect();
        let mut vectors = lattice(random, dim);
        if family == "long" {
            let stretch = random.between(2.0, 20.0);
            vectors[..dim].iter_mut().for_each(|entry| *entry *= stretch);
        }
        Self { vectors, factors, split_factor: 1.0 }
    }

    /// By route; `None` where it does not apply, at a pole, and beyond the doubles.
    pub fn outcomes(&self, tolerance: f64) -> [Option<RouteOutcome>; 2] {
        match self.factors.iter().all(|(nu, _)| nu.im == 0.0) {
            true => self.run::<f64>(tolerance),
            false => self.run::<Complex64>(tolerance),
        }
    }

    fn run<T: Scalar>(&self, tolerance: f64) -> [Option<RouteOutcome>; 2] {
        let lattice = Lattice::new(self.vectors.len().isqrt(), &self.vectors).expect("a lattice");
        let exponents: Vec<T> =
            self.factors.iter().map(|(nu, _)| T::from_parts(nu.re, nu.im)).collect();
        let powers = self.factors.iter().map(|&(_, power)| power).enumerate();
        let powers = powers.filter(|&(_, power)| power > 0).collect();
        let outputs = [vec![Summand { coefficient: 1.0, powers }]];
        let options = Options::new().with_threads(1).expect("one thread");
        let executor = Executor::new(&options);
        let request =
            IntegralRequest::new(&lattice, &exponents, &outputs, &executor).expect("a tidy cell");
        let demand =
            Demand::new(lattice.dim(), &exponents, &outputs, tolerance, FixedRules::default());
        let mut outcomes = [None, None];
        for mut plan in RoutePlan::candidates(&request.cell, &demand, &exponents) {
            if let RoutePlan::Pyramids(plan) = &mut plan {
                let modulus = self.split_factor * plan.outer_cutoffs.split.modulus;
                plan.outer_cutoffs = demand.cutoffs(lattice.dim(), modulus);
            }
            let work = plan.work(&request.cell, &demand);
            if matches!(plan, RoutePlan::Torus(_)) && work.cycles() > LONGEST_TORUS {
                continue;
            }
            let start = thread_seconds();
            let result = request.run(&demand, &plan, Partition::default(), 0.0..1.0);
            let seconds = thread_seconds() - start;
            let result = result.unwrap_or_else(|error| panic!("{self:?}: {error}"));
            let Ok(integral) = result.integrals[0] else { continue };
            if integral.value.value().abs().is_infinite() {
                continue;
            }
            outcomes[usize::from(matches!(plan, RoutePlan::Torus(_)))] = Some(RouteOutcome {
                value: integral.value.value().to_complex(),
                error: integral.error.value(),
                at_origin: result.at_origin.iter().map(|(value, _)| value.to_complex()).collect(),
                work,
                seconds,
            });
        }
        outcomes
    }
}

/// The processor time of this thread, which other processes do not disturb.
fn thread_seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is that of a timespec.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

/// The least, the tenth percentile, the median, the ninetieth percentile and the largest.
pub fn spread(mut values: Vec<f64>) -> String {
    values.sort_by(f64::total_cmp);
    let at = |share: f64| values.get((share * (values.len() as f64 - 1.0)) as usize).copied();
    let figures =
        [0.0, 0.1, 0.5, 0.9, 1.0].map(|share| format!("{:9.3}", at(share).unwrap_or(f64::NAN)));
    format!("{} ({})", figures.join(""), values.len())
}
