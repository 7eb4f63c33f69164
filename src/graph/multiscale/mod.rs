//! Series-parallel blocks, with all scales at once.
//!
//! A kernel is held as its values on a patch of the lattice, and beyond that as a radial part: a few
//! `harmonics`, each with its values on a geometric grid of radii that spans many decades. Nothing
//! is expanded in powers, so logarithms and nearly equal exponents need no care. Its spectrum is
//! held alike, with the radial part around k = 0. A `side` is one of these two spaces, `hankel` takes
//! a radial part from one to the other, and `transform` a whole function. The error is the change
//! from one resolution to the next.

mod hankel;
mod harmonics;
mod side;
mod transform;

use super::job::{BlockJob, BlockSums, MAX_BYTES, MAX_CYCLES};
use super::runner::Runner;
use super::shape::{Network, NetworkNode};
use crate::error::{Result, try_collect};
use crate::runtime::cost::Cycles;
use crate::special::{Wide, times_power_of_two};
use std::iter::successors;
use std::ops::Range;
use transform::{Function, Resolution, Transform};

/// The sharpness β of the coarsest and the finest resolution, and its growth from one to the next:
/// a fixed step at least, which lowers the error about fifty times.
const BETAS: Range<f64> = 8.0..120.0;
const BETA_STEP: f64 = 4.0;
const BETA_GROWTH: f64 = 1.15;
/// The first resolution has two degrees of harmonics for so much of β.
const BETA_PER_DEGREE: f64 = 7.0;
/// The error of a convolution is below e^(-USUAL_DECAY β), unless the block is long.
const USUAL_DECAY: f64 = 0.78;
/// The scales that the radial nodes leave out weigh e^(-RANGE_OVER_BETA β).
const RANGE_OVER_BETA: f64 = 0.85;
/// The radial nodes span at most this many factors of e, so that r³ stays within the doubles.
const MAX_RANGE: f64 = 200.0;
/// The largest factor on a change between two resolutions. Checked by tools/graph_errors.py.
const MAX_SAFETY_FACTOR: f64 = 6.0;
/// The cost of the radial tables of one resolution, and of the radial part at one k.
const SET_UP_CYCLES: Cycles = 1.5e6;
const WAVE_CYCLES: Cycles = 5e3;

/// β, and the highest degree of the harmonics.
type Fineness = (f64, usize);

/// The values at k = 0 and at each wave, in units of 2^octaves.
struct ResolutionSums {
    at_rest: f64,
    values: Vec<f64>,
    /// The terms of the sum near the origin, which no change at one k can hide.
    near: Vec<f64>,
    overshoot: f64,
    octaves: i64,
}

/// The resolution of this sharpness and its cost, if it is within the limits.
fn resolution(
    job: &BlockJob,
    network: &Network,
    (beta, degree): Fineness,
) -> Option<(Resolution, Cycles)> {
    let dim = job.cell.dim as f64;
    // Scales beyond r weigh r^-decay, times a logarithm for each edge with ν near d.
    let decay = job.block.exponents().fold(job.least_power.min(dim + 2.0), f64::min);
    let logarithms: f64 = job.block.exponents().map(|nu| (nu - dim).max(0.2).recip().ln_1p()).sum();
    let range = (RANGE_OVER_BETA * beta + logarithms.min(2.0 * beta)) / decay + 2.0;
    if decay <= 0.0 || range > MAX_RANGE {
        return None;
    }
    let resolution = Resolution::new(job.cell, (beta, degree), range);
    let (cycles, tables, function) = resolution.costs(job.cell);
    let cycles = cycles * (network.transforms() as f64 + 2.0 + 0.1 * job.block.edges.len() as f64);
    let bytes = tables + function * network.peak_kernels() as f64;
    (cycles <= MAX_CYCLES && bytes <= MAX_BYTES).then_some((resolution, cycles))
}

/// How much an error in a convolution weighs in the sum; the rounding of the FFTs has shown it.
fn sensitivity(job: &BlockJob) -> f64 {
    1.0 + 2.0 * job.fourier_rounding / f64::EPSILON
}

fn fineness(beta: f64) -> Fineness {
    (beta, 2 * (beta / BETA_PER_DEGREE) as usize)
}

/// Both numbers grow, or the change would not show the error of the other.
fn finer((beta, degree): Fineness) -> Fineness {
    ((beta + BETA_STEP).max(BETA_GROWTH * beta), degree + 2)
}

pub(super) fn is_within_limits(job: &BlockJob, network: &Network) -> bool {
    resolution(job, network, finer(fineness(BETAS.start))).is_some()
}

/// The β at which the coarser of two resolutions should meet the aim.
fn first_beta(job: &BlockJob) -> f64 {
    let error = job.aim().max(job.rounding()) / (3.0 * sensitivity(job));
    (-error.ln() / USUAL_DECAY - BETA_STEP).round().max(BETAS.start)
}

/// The cost of the job's aim, if that is within the limits.
pub(super) fn expected_cycles(job: &BlockJob, network: &Network) -> Option<Cycles> {
    let coarse = fineness(first_beta(job));
    let cost = |fineness| {
        let (resolution, cycles) = resolution(job, network, fineness)?;
        Some(SET_UP_CYCLES + cycles + job.waves.len() as f64 * (WAVE_CYCLES + resolution.sites()))
    };
    Some(cost(coarse)? + cost(finer(coarse))?)
}

/// The sums of a block without cores, or `None` if not even two resolutions are within the limits.
#[inline(never)]
pub(super) fn sums(
    job: &BlockJob,
    network: &Network,
    runner: &Runner,
) -> Result<Option<BlockSums>> {
    // Start where the coarser of the first two should do, or else as close to that as is allowed.
    let is_allowed = |&beta: &f64| {
        resolution(job, network, finer(fineness(beta))).is_some_and(|(_, cycles)| {
            cycles <= job.budget((USUAL_DECAY * (BETA_STEP - beta)).exp())
        })
    };
    let lower = |beta: &f64| Some(beta - 1.0).filter(|&beta| beta > BETAS.start);
    let first = successors(Some(first_beta(job)), lower).find(is_allowed).unwrap_or(BETAS.start);
    let (mut previous, mut best): (Option<ResolutionSums>, Option<BlockSums>) = (None, None);
    let (mut nodes, mut setbacks) = (0, 0);
    let ladder = successors(Some(fineness(first)), |&coarse| Some(finer(coarse)));
    for (beta, degree) in ladder.take_while(|&(beta, _)| beta < BETAS.end) {
        let Some((resolution, cycles)) = resolution(job, network, (beta, degree)) else { break };
        if best.as_ref().is_some_and(|best| !job.is_worth(best.worst_error(), cycles)) {
            break;
        }
        let level = evaluate(job, network, &Transform::new(job.cell, &resolution)?, runner)?;
        nodes += resolution.sites() as u64;
        if let Some(coarse) = &previous {
            let sums = compared(job, coarse, &level, beta)?;
            // Where rounding has taken over, finer resolutions gain nothing.
            let gains = |best: &BlockSums| sums.worst_error() < 0.5 * best.worst_error();
            setbacks = if best.as_ref().is_none_or(gains) { 0 } else { setbacks + 1 };
            best = Some(sums);
        }
        if setbacks == 2 {
            break;
        }
        previous = Some(level);
    }
    Ok(best.map(|sums| BlockSums { nodes, ..sums }))
}

fn compared(
    job: &BlockJob,
    coarse: &ResolutionSums,
    fine: &ResolutionSums,
    beta: f64,
) -> Result<BlockSums> {
    // In a long cell the harmonics converge slowly, so a change understates the error.
    let safety_factor =
        job.cell.lengths().into_iter().fold(1.0, f64::max).powi(2).min(MAX_SAFETY_FACTOR);
    let change = |coarse_value: f64, value: f64| {
        safety_factor
            * (times_power_of_two(coarse_value, coarse.octaves - fine.octaves) - value).abs()
    };
    // Two resolutions may agree by chance, so other changes and the usual error count too.
    let near: f64 = coarse.near.iter().zip(&fine.near).map(|(&a, &b)| change(a, b)).sum();
    let usual =
        fine.overshoot * sensitivity(job) * ((-USUAL_DECAY * beta).exp() + 2.0 * f64::EPSILON)
            + job.rounding();
    let common = change(coarse.at_rest, fine.at_rest).max(near) + usual * fine.at_rest;
    let measure = |(&coarse_value, &value): (&f64, &f64)| {
        job.measured(value, change(coarse_value, value) + common, fine.at_rest)
    };
    let values = try_collect(coarse.values.iter().zip(&fine.values).map(measure))?;
    Ok(BlockSums { scale: Wide::new(1.0, fine.octaves), values, nodes: 0 })
}

#[inline(never)]
fn evaluate(
    job: &BlockJob,
    network: &Network,
    transform: &Transform,
    runner: &Runner,
) -> Result<ResolutionSums> {
    let mut overshoot = 1.0;
    let root = network.evaluate(|node, kernels| {
        runner.check_cancel()?;
        match node {
            NetworkNode::Edge { nu, .. } => transform.edge(f64::from_bits(*nu)),
            NetworkNode::Parallel(parts) => {
                let first = transform.product(&kernels[&parts[0]], &kernels[&parts[1]])?;
                let product = parts[2..]
                    .iter()
                    .try_fold(first, |so_far, &part| transform.product(&so_far, &kernels[&part]))?;
                overshoot = transform.overshoot(&product).max(overshoot);
                Ok(product)
            }
            NetworkNode::Series(parts) => {
                let mut product: Option<Function> = None;
                for equal in parts.chunk_by(|a, b| a == b) {
                    let spectrum = transform.spectrum(&kernels[&equal[0]])?;
                    for _ in equal {
                        runner.check_cancel()?;
                        product = Some(match product {
                            Some(so_far) => transform.product(&so_far, &spectrum)?,
                            None => spectrum.try_clone()?,
                        });
                    }
                }
                transform.kernel(&product.expect("a series has parts"))
            }
            NetworkNode::Reversed(_) | NetworkNode::Core(_) => {
                unreachable!("the block is series-parallel")
            }
        }
    })?;
    let sum = transform.fourier_sum(&root, job.block.open)?;
    let work = (job.waves.len(), job.waves.len() as f64 * sum.cycles());
    let values = runner.map(work, || Ok(()), |(), index, _| sum.at(job.waves[index]))?;
    Ok(ResolutionSums {
        at_rest: sum.at_rest,
        values,
        near: transform.near_terms(&root),
        overshoot,
        octaves: root.octaves,
    })
}
