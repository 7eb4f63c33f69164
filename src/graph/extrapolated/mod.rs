//! Any block, by smooth truncation and extrapolation.
//!
//! A `truncation` switches every edge off at a radius and sums exactly on a torus. Truncations of
//! growing size go to `limit`, which removes the powers of the size that the cuts leave, by
//! `extrapolation`.

mod extrapolation;
mod limit;
mod truncation;

pub(super) use truncation::Scheme;

use super::grid::MAX_DIM;
use super::job::{BlockJob, BlockSums, MAX_BYTES, MAX_CYCLES, Measured};
use super::runner::Runner;
use super::shape::{Cuts, Network};
use super::torus_sum::ConvolutionMethod;
use crate::error::{Result, try_collect, try_filled};
use crate::runtime::cost::Cycles;
use crate::special::Wide;
use extrapolation::ErrorSeries;
use limit::{LEAST_SAMPLES, Limit};

/// The sizes are these times powers of two: even, cheap for an FFT, and often 3/2 of another.
const BASE_SIZES: [usize; 6] = [8, 9, 10, 12, 14, 15];
const OCTAVES: usize = 14;
const SIZE_PER_DIGIT: f64 = 2.0;
/// In each dimension, the size that gives about ten digits.
const TYPICAL_SIZES: [usize; MAX_DIM] = [256, 64, 32];
/// Where k passes through a block, the size is about this many times as large.
const SIZE_FOR_WAVES: f64 = 2.0;
/// After this many sizes in a row that do not lower the error, rounding is taken to dominate it.
const MAX_STALLS: usize = 5;
const SMALL_ERROR: f64 = 1e-7;
/// The relative perturbation that stands for the rounding of an FFT: far above it, and far below 1.
const PERTURBATION: f64 = 1e-14;
/// A small k takes about this many sums at the largest size.
const SUMS_PER_WAVE: f64 = 20.0;
/// The cost of the extrapolations at one k.
const FIT_CYCLES: Cycles = 2e6;

/// The errors of one value from size to size.
#[derive(Default)]
struct Convergence {
    least: Option<f64>,
    stalls: usize,
}

impl Convergence {
    fn is_improving(&self) -> bool {
        self.stalls < MAX_STALLS
    }

    fn goes_on(&mut self, latest: &Measured) -> bool {
        let error = latest.relative_error();
        // A large error may stall until the radius exceeds the graph or the wavelength.
        self.stalls += usize::from(error < SMALL_ERROR || error.is_infinite());
        if self.least.is_none_or(|least| error < 0.6 * least) {
            *self = Self { least: Some(error), stalls: 0 };
        }
        self.is_improving()
    }
}

fn sizes(job: &BlockJob) -> impl Iterator<Item = usize> + use<> {
    // No cycle of short edges may wind round the torus, or only one so straight that it is rare.
    let vertices = job.block.vertices as f64;
    let least = vertices.min(6.0 * vertices.sqrt());
    // Only a small k needs the closely spaced sizes, once the sizes are large.
    let (open, dim) = (job.block.open, job.cell.dim);
    let is_used = move |&(base, octave): &(usize, usize)| match base {
        9 => octave > 0 && (open || dim > 1),
        15 => octave > 0 && open,
        _ => true,
    };
    let remaining_sizes =
        (0..OCTAVES).flat_map(|octave| BASE_SIZES.map(|base| (base, octave))).filter(is_used);
    remaining_sizes.map(|(base, octave)| base << octave).filter(move |&size| size as f64 > least)
}

fn cycles(job: &BlockJob, scheme: &Scheme, size: usize, waves: usize) -> Cycles {
    let (at_rest, per_wave) = scheme.cycles(size);
    at_rest + if job.block.open { SUMS_PER_WAVE * waves as f64 * per_wave } else { 0.0 }
}

/// The cost of a result with so many `digits`, or infinity if its tables are too large.
pub(super) fn least_cycles(job: &BlockJob, scheme: &Scheme, digits: f64) -> Cycles {
    let cost = |size: usize| match scheme.bytes(size) <= MAX_BYTES {
        true => cycles(job, scheme, size, 1),
        false => f64::INFINITY,
    };
    let is_needed = |&(index, size): &(usize, usize)| {
        index < LEAST_SAMPLES || size as f64 <= BASE_SIZES[0] as f64 + SIZE_PER_DIGIT * digits
    };
    sizes(job).enumerate().take_while(is_needed).map(|(_, size)| cost(size)).sum()
}

/// The cost of so many `digits` at all k of the job, or infinity if a size is past a limit.
pub(super) fn expected_cycles(job: &BlockJob, scheme: &Scheme, digits: f64) -> Cycles {
    let for_waves = if job.block.open { SIZE_FOR_WAVES } else { 1.0 };
    let needed = for_waves * TYPICAL_SIZES[job.cell.dim - 1] as f64 * (0.1 * digits).powf(1.5);
    let is_needed =
        |&(index, size): &(usize, usize)| index < LEAST_SAMPLES || size as f64 <= needed;
    let used: Vec<usize> =
        sizes(job).enumerate().take_while(is_needed).map(|(_, size)| size).collect();
    let last = used[used.len() - 1];
    if scheme.bytes(last) > MAX_BYTES || cycles(job, scheme, last, 1) > MAX_CYCLES {
        return f64::INFINITY;
    }
    let waves = job.waves.len();
    let smaller = used[..used.len() - 1].iter().map(|&size| scheme.cycles(size).0);
    smaller.sum::<f64>() + cycles(job, scheme, last, waves) + FIT_CYCLES * (1 + waves) as f64
}

/// The cost by which two schemes are compared.
pub(super) fn typical_cycles(job: &BlockJob, scheme: &Scheme) -> Cycles {
    cycles(job, scheme, TYPICAL_SIZES[job.cell.dim - 1], job.waves.len())
}

/// The relative error from the rounding of FFTs, from the effect of a perturbation at the smallest
/// size.
pub(super) fn fourier_rounding(job: &BlockJob, network: &Network, runner: &Runner) -> Result<f64> {
    let sum = |perturbation: f64| {
        let scheme = Scheme::new(job, network, ConvolutionMethod::Fourier { perturbation });
        scheme.truncation(BASE_SIZES[0], runner).map(|truncation| truncation.at_rest)
    };
    let change = ((sum(PERTURBATION)? / sum(0.0)?).value() - 1.0).abs();
    // A change of 100% is past the linear range, and so gives no bound on the rounding.
    Ok(if change < 1.0 { change * 0.5 * f64::EPSILON / PERTURBATION } else { f64::INFINITY })
}

#[inline(never)]
pub(super) fn sums(job: &BlockJob, scheme: &Scheme, runner: &Runner) -> Result<BlockSums> {
    let cuts = Cuts::new(job.block, job.cell.dim);
    let least = cuts.powers[0].p;
    let series = ErrorSeries::new(&cuts, least);
    let lasting = job
        .block
        .open
        .then(|| ErrorSeries::new(&Cuts::beside_terminals(job.block, job.cell.dim), least));
    let lasting = lasting.as_ref().unwrap_or(&series);
    let mut results = try_filled((Measured::default(), Wide::ONE), job.waves.len())?;
    let mut pending = try_collect(0..job.waves.len())?;
    let (mut truncations, mut nodes) = (Vec::new(), 0);
    let (mut resting, mut moving) = (Convergence::default(), Convergence::default());
    let mut remaining_sizes = sizes(job).peekable();
    while let Some(size) = remaining_sizes.next().filter(|_| !pending.is_empty()) {
        truncations.push(scheme.truncation(size, runner)?);
        nodes += scheme.sites(size) as u64;
        if truncations.len() < LEAST_SAMPLES {
            continue;
        }
        let mut limit = Limit::new(job, scheme, &series, &truncations);
        let next = remaining_sizes.peek().filter(|&&next| scheme.bytes(next) <= MAX_BYTES);
        let next_cycles = next.map_or(f64::INFINITY, |&next| cycles(job, scheme, next, 1));
        let is_worth = |measured: &Measured| job.is_worth(measured.relative_error(), next_cycles);
        if resting.goes_on(&limit.at_rest) && is_worth(&limit.at_rest) {
            continue;
        }
        if job.block.open {
            limit.measure_amplitude(runner)?;
        }
        // Once k = 0 gains nothing, neither does a k-point whose error is as small.
        let can_gain =
            |wave: &Measured| resting.is_improving() || wave.error > 3.0 * limit.at_rest.error;
        // The first k-point decides whether the others are extrapolated at this size.
        let first = limit.at(job.waves[pending[0]], lasting, runner)?;
        let is_improving = moving.goes_on(&first) && can_gain(&first);
        if is_improving && is_worth(&first) {
            continue;
        }
        moving = Convergence::default();
        let work =
            (pending.len(), cycles(job, scheme, size, pending.len()) - scheme.cycles(size).0);
        let at = |(): &mut (), i: usize, runner: &Runner| match i {
            0 => Ok(first),
            _ => limit.at(job.waves[pending[i]], lasting, runner),
        };
        let found = runner.map(work, || Ok(()), at)?;
        pending.iter().zip(found).for_each(|(&index, value)| results[index] = (value, limit.scale));
        pending.remove(0);
        pending.retain(|&index| is_worth(&results[index].0) && can_gain(&results[index].0));
    }
    in_one_unit(&results, nodes)
}

/// The values, each of which comes with its own unit, in the unit of the first.
fn in_one_unit(results: &[(Measured, Wide)], nodes: u64) -> Result<BlockSums> {
    let scale = results[0].1;
    let rescaled = |&(measured, own): &(Measured, Wide)| {
        let factor = (own / scale).value();
        Measured {
            value: factor * measured.value,
            error: factor * measured.error,
            size: factor * measured.size,
        }
    };
    Ok(BlockSums { scale, values: try_collect(results.iter().map(rescaled))?, nodes })
}
