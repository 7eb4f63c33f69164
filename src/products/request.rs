//! From a request to its integrals: the attempts that it takes to meet the tolerance.

use super::demand::{Demand, tightest_tolerance};
use super::integral::{Integral, Integrals, Summand};
use super::integrand::Integrand;
use super::routes::{RouteJob, RoutePlan};
use crate::error::{Error, ErrorKind, Result, try_collect};
use crate::lattice::Lattice;
use crate::runtime::options::{FixedRules, Options};
use crate::runtime::partition::Partition;
use crate::runtime::tasks::Executor;
use crate::scalar::Scalar;
use crate::special::Wide;
use crate::zone::pyramids::{MAX_DIM, ZoneCell};
use std::ops::Range;

/// Integrates each of `outputs`; all share the nodes and the values of the `exponents`.
pub(crate) fn integrate<T: Scalar>(
    lattice: &Lattice,
    exponents: &[T],
    outputs: &[Vec<Summand>],
    options: &Options,
    executor: &Executor,
    progress: Range<f64>,
) -> Result<Integrals<T>> {
    let request = IntegralRequest::new(lattice, exponents, outputs, executor)?;
    let tolerance = options.tolerance.unwrap_or(0.0);
    if options.fixed_rules == FixedRules::default() {
        return request.to_tolerance(tolerance, options.partition, progress);
    }

    // Fixed rules are measured against the automatic ones, which takes the whole integral.
    let middle = 0.5 * (progress.start + progress.end);
    let mut fixed = request.attempt(
        tolerance,
        options.fixed_rules,
        Partition::default(),
        progress.start..middle,
    )?;
    let automatic = request.to_tolerance(tolerance, Partition::default(), middle..progress.end)?;
    for (fixed, automatic) in fixed.integrals.iter_mut().zip(automatic.integrals) {
        *fixed = automatic.and_then(|automatic| {
            let value = fixed.clone()?.value;
            let whole = Integral {
                value,
                error: (value - automatic.value).abs() + automatic.error,
                size: automatic.size,
            };
            Ok(whole.in_first_share(options.partition))
        });
    }
    Ok(fixed)
}

pub(crate) struct IntegralRequest<'a, T> {
    pub cell: ZoneCell<'a>,
    exponents: &'a [T],
    outputs: &'a [Vec<Summand>],
    executor: &'a Executor<'a>,
}

impl<'a, T: Scalar> IntegralRequest<'a, T> {
    pub fn new(
        lattice: &'a Lattice,
        exponents: &'a [T],
        outputs: &'a [Vec<Summand>],
        executor: &'a Executor<'a>,
    ) -> Result<Self> {
        if lattice.dim() > MAX_DIM {
            return Err(Error::limit(format!(
                "dim is {}; the limit for n-body sums is {MAX_DIM}",
                lattice.dim()
            )));
        }
        // A symmetry must hold so well that |z|^-ν changes by no more than rounding.
        let steepest = exponents.iter().map(|nu| nu.abs()).fold(4.0, f64::max);
        let cell = ZoneCell::new(lattice, 4.0 * f64::EPSILON / steepest)?;
        Ok(Self { cell, exponents, outputs, executor })
    }

    /// The rules aim at the value that the pilot pass expects. Should the value cancel further than
    /// that, a second attempt aims lower.
    fn to_tolerance(
        &self,
        tolerance: f64,
        partition: Partition,
        progress: Range<f64>,
    ) -> Result<Integrals<T>> {
        let first = self.attempt(tolerance, FixedRules::default(), partition, progress.clone())?;
        let reached = first
            .integrals
            .iter()
            .flatten()
            .map(|integral| integral.error.ratio(integral.size))
            .fold(0.0, f64::max);
        let was_full = tolerance < tightest_tolerance(self.cell.dim);
        if reached <= tolerance || was_full || !partition.is_whole() {
            return Ok(first);
        }
        // If no digit is right, the value cannot set the next aim.
        let tighter = if reached < 0.1 { 0.01 * tolerance * tolerance / reached } else { 0.0 };
        match self.attempt(tighter, FixedRules::default(), partition, progress) {
            Ok(second) => Ok(Integrals { nodes: first.nodes + second.nodes, ..second }),
            Err(error) if error.kind() == ErrorKind::LimitExceeded => Ok(first),
            Err(error) => Err(error),
        }
    }

    fn attempt(
        &self,
        tolerance: f64,
        fixed: FixedRules,
        partition: Partition,
        progress: Range<f64>,
    ) -> Result<Integrals<T>> {
        let demand = Demand::new(self.cell.dim, self.exponents, self.outputs, tolerance, fixed);
        self.run(
            &demand,
            &RoutePlan::cheapest(&self.cell, &demand, self.exponents),
            partition,
            progress,
        )
    }

    #[inline(never)]
    pub fn run(
        &self,
        demand: &Demand,
        plan: &RoutePlan,
        partition: Partition,
        progress: Range<f64>,
    ) -> Result<Integrals<T>> {
        let Self { ref cell, exponents, outputs, executor } = *self;
        let mut integrand = Integrand::new(cell.dim, exponents, plan.reach())?;
        let places = try_collect(outputs.iter().map(|summands| integrand.add_output(summands)))?;
        let (mut estimates, mut at_origin, mut nodes) = (Vec::new(), Vec::new(), 0);
        if integrand.outputs > 0 {
            let job =
                RouteJob { cell, demand, integrand: &integrand, partition, executor, progress };
            (estimates, at_origin, nodes) = plan.run(&job)?;
        }
        let integral = |output: usize| {
            let Integral { value, error, size } = estimates[output];
            let (mantissa, exponent) = value.parts();
            let value = Wide::new(T::from_parts(mantissa.re, mantissa.im), exponent);
            Integral { value, error, size: if partition.is_whole() { value.abs() } else { size } }
        };
        Ok(Integrals {
            integrals: try_collect(places.into_iter().map(|place| place.map(integral)))?,
            unit_squared: cell.unit_squared(),
            at_origin,
            nodes,
        })
    }
}
