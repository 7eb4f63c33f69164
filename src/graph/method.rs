//! The choice of method for a block.

use super::extrapolated::{self, Scheme};
use super::grid::{GraphLattice, MAX_DIM};
use super::job::{BlockGoal, BlockJob, BlockSums, MAX_BYTES, MAX_CYCLES, Measured};
use super::minimum_image::{SupercellSums, Supercells};
use super::multiscale;
use super::runner::Runner;
use super::setting::{CallSetting, EXPONENT_RANGE};
use super::shape::{Block, Network, PlacedBlock, Width};
use super::torus_sum::ConvolutionMethod;
use crate::epstein::EpsteinPlan;
use crate::error::{Error, ErrorKind, Estimate, Result, try_collect, try_filled};
use crate::lattice::Lattice;
use crate::nbody::{EPSTEIN_ERROR, nbody_zeta};
use crate::runtime::cost::{Cycles, require_affordable};
use crate::runtime::options::Options;
use crate::special::Wide;
use num_complex::Complex64;

/// Beyond this width not even a chain is within the limit of work.
const MAX_WIDTH: usize = 6;
/// Direct convolutions come first if FFTs round by this fraction of the tolerance, and last if the
/// error may be their rounding, as extrapolation and a small value at some k amplify it.
const STEEP_FRACTION: f64 = 0.05;
const AMPLIFIED_ROUNDING: f64 = 1e5;
/// With no tolerance set, a method that gets below this relative error is not followed by another.
const GOOD_ENOUGH: f64 = 3e-12;
/// In units of the shortest lattice vector; the terms of a smaller sum may have underflowed.
const LEAST_SUM: f64 = 1e-280;
/// The cost of a cycle in each dimension, and the least cost of any other block.
const CYCLE_CYCLES: [Cycles; MAX_DIM] = [2e5, 4e5, 2e6];
const LEAST_CYCLES: [Cycles; MAX_DIM] = [2e6, 3e6, 1e7];
/// Supercells take the place of a truncation that costs this much, if they are so many times cheaper.
const COSTLY_CYCLES: Cycles = 1e10;
const SUPERCELL_GAIN: f64 = 30.0;

/// A block that has passed all checks.
pub(super) enum BlockMethod {
    Bridge(Block),
    Cycle(Block),
    /// With the cost of the fewest sizes of a truncation.
    General {
        block: Block,
        least_power: f64,
        network: Network,
        least_cycles: Cycles,
    },
    OnSupercells {
        block: Block,
        sums: SupercellSums,
        supercells: Box<Supercells>,
    },
}

/// A block is refused unless so many digits are within the limit of work.
pub(super) fn required_digits(options: &Options) -> f64 {
    let is_relative = options.absolute_tolerance == 0.0;
    if is_relative { -options.required_accuracy().log10() } else { 0.0 }.min(8.0)
}

impl BlockMethod {
    /// The method for a block of a single graph.
    pub fn for_options(
        factor: &PlacedBlock,
        setting: &CallSetting,
        options: &Options,
    ) -> Result<Self> {
        let method = Self::new(factor, setting, required_digits(options));
        let budget = match &method {
            Ok(Self::General { least_cycles, network, .. })
                if *least_cycles > COSTLY_CYCLES && !network.cores.is_empty() =>
            {
                least_cycles / SUPERCELL_GAIN
            }
            Err(refusal) if refusal.kind() == ErrorKind::LimitExceeded => MAX_CYCLES,
            _ => return method,
        };
        let block = factor.block.clone();
        let Some(tolerance) = options.tolerance.filter(|_| setting.can_sum(&block)) else {
            return method;
        };
        let supercells = Box::new(Supercells::new(setting.cell()?, &mut block.exponents())?);
        match SupercellSums::new(&block, &supercells) {
            Some(sums) if sums.typical_cycles(tolerance) <= budget => {
                Ok(Self::OnSupercells { block, sums, supercells })
            }
            _ => method,
        }
    }

    /// Refuses a block that diverges, or is past a limit for so many `digits`, before any sum is taken.
    #[inline(never)]
    pub fn new(factor: &PlacedBlock, setting: &CallSetting, digits: f64) -> Result<Self> {
        let block = factor.block.clone();
        if block.is_bridge() {
            return Ok(Self::Bridge(block));
        }
        if block.is_closed_cycle() {
            return Ok(Self::Cycle(block));
        }
        if let Some(nu) = block.exponents().find(|nu| !EXPONENT_RANGE.contains(nu)) {
            return Err(Error::limit(format!(
                "an edge has nu = {nu:?}; outside bridges and cycles the limits are {} and {}",
                EXPONENT_RANGE.start(),
                EXPONENT_RANGE.end()
            )));
        }
        let width = Width::new(&block);
        let name = format!("a block with {} vertices and {width}", block.vertices);
        if width.upper.is_none_or(|upper| upper > MAX_WIDTH) {
            return Err(Error::limit(format!("the graph has {name}; the limit is {MAX_WIDTH}")));
        }
        let least_power = factor.least_power(&width.order, setting.lattice.dim())?;
        let job = setting.job(&block, least_power, BlockGoal::new(None))?;
        let cost = |network: &Network| {
            let scheme = Scheme::new(&job, network, ConvolutionMethod::FOURIER);
            (
                extrapolated::least_cycles(&job, &scheme, digits),
                extrapolated::typical_cycles(&job, &scheme),
            )
        };
        let plain = Network::new(&block);
        let needs_sweeps = plain.as_ref().is_none_or(|network| !network.cores.is_empty());
        let twisted = (block.open && needs_sweeps).then(|| Network::twisted(&block)).flatten();
        let candidates = plain.into_iter().chain(twisted).map(|network| (cost(&network), network));
        let merit = |&(least, typical): &(Cycles, Cycles)| {
            if least <= MAX_CYCLES { typical } else { f64::INFINITY }
        };
        let Some(((cycles, _), network)) =
            candidates.min_by(|a, b| merit(&a.0).total_cmp(&merit(&b.0)))
        else {
            return Err(Error::limit(format!(
                "the graph has {name}, of which series and parallel steps leave more than the limit \
                 of {} vertices",
                Network::MAX_CORE_VERTICES
            )));
        };
        if needs_sweeps || !multiscale::is_within_limits(&job, &network) {
            let cause = format!("in dimension {}, the sums over {name}", job.cell.dim);
            if cycles.is_infinite() {
                return Err(Error::limit(format!(
                    "{cause} need more than the limit of {MAX_BYTES:.0e} bytes"
                )));
            }
            require_affordable(cycles, MAX_CYCLES, &cause)?;
        }
        Ok(Self::General { block, least_power, network, least_cycles: cycles })
    }

    /// The least that a block's method costs, whichever it is.
    pub fn least_cycles(block: &Block, setting: &CallSetting) -> Cycles {
        let costs = if block.is_closed_cycle() { CYCLE_CYCLES } else { LEAST_CYCLES };
        costs[setting.lattice.dim() - 1]
    }

    /// The cost of each relative tolerance, or infinity if that is past a limit.
    pub fn expected_cycles(
        &self,
        setting: &CallSetting,
        tolerances: &[f64],
    ) -> Result<Vec<Cycles>> {
        let Self::General { block, least_power, network, .. } = self else {
            return Ok(vec![CYCLE_CYCLES[setting.lattice.dim() - 1]; tolerances.len()]);
        };
        let (mut costs, mut scheme) = (Vec::new(), None);
        for &tolerance in tolerances {
            let job = setting.job(block, *least_power, BlockGoal::new(Some(tolerance)))?;
            let at_all_scales =
                network.is_plain().then(|| multiscale::expected_cycles(&job, network));
            costs.push(at_all_scales.flatten().unwrap_or_else(|| {
                let new = || Scheme::new(&job, network, ConvolutionMethod::FOURIER);
                extrapolated::expected_cycles(
                    &job,
                    scheme.get_or_insert_with(new),
                    -tolerance.log10(),
                )
            }));
        }
        Ok(costs)
    }

    /// Whether the block has enough tasks of its own for many threads.
    pub fn has_sweeps(&self) -> bool {
        match self {
            Self::General { network, .. } => !network.cores.is_empty(),
            other => matches!(other, Self::OnSupercells { .. }),
        }
    }

    /// The best that can be had, even if it misses the tolerance.
    #[inline(never)]
    pub fn sums(
        &self,
        setting: &CallSetting,
        goal: BlockGoal,
        options: &Options,
        runner: &Runner,
    ) -> Result<BlockSums> {
        let options = Options { tolerance: goal.tolerance, ..runner.options(options) };
        let in_lattice_units = |block: &Block, sums: BlockSums| {
            Ok(BlockSums { scale: sums.scale * setting.unit_factor(block), ..sums })
        };
        match self {
            Self::Bridge(block) if block.open => open_bridge(setting, block.edges[0].nu, &options),
            // Two steps out and back, one of them with the exponent 0, are the Epstein zeta function.
            Self::Bridge(block) => {
                closed_walk(setting.lattice, &[block.edges[0].nu, 0.0], &options)
            }
            Self::Cycle(block) => {
                closed_walk(setting.lattice, &Vec::from_iter(block.exponents()), &options)
            }
            Self::General { block, least_power, network, .. } => {
                let job = setting.job(block, *least_power, goal)?;
                in_lattice_units(block, general(&job, network, runner)?)
            }
            Self::OnSupercells { block, sums, supercells } => {
                let job = setting.job(block, sums.power, goal)?;
                in_lattice_units(block, sums.sums(&job, supercells, runner)?)
            }
        }
    }
}

fn closed_walk(lattice: &Lattice, nu: &[f64], options: &Options) -> Result<BlockSums> {
    let (Estimate { value, error, nodes }, accuracy) = match nbody_zeta(lattice, nu, options) {
        Ok(estimate) => (estimate, options.required_accuracy()),
        Err(failure) => match failure.best_estimate() {
            Some(Estimate { value, error, nodes }) => {
                (Estimate { value: value.re, error, nodes }, f64::INFINITY)
            }
            None if nu.len() == 2 && failure.kind() == ErrorKind::Pole => {
                return Err(Error::new(
                    ErrorKind::Pole,
                    format!(
                        "the sum diverges: the cut through a bridge has nu = dim = {}",
                        lattice.dim()
                    ),
                ));
            }
            None => {
                let block = if nu.len() == 2 {
                    "a bridge".to_owned()
                } else {
                    format!("a cycle of {} edges", nu.len())
                };
                return Err(Error::new(failure.kind(), format!("in {block}: {failure}")));
            }
        },
    };
    // What has converged near a zero of the continuation stays converged in the product.
    let size = value.abs().max(error / accuracy);
    Ok(BlockSums { scale: Wide::ONE, values: vec![Measured { value, error, size }], nodes })
}

fn open_bridge(setting: &CallSetting, nu: f64, options: &Options) -> Result<BlockSums> {
    let mut values = try_filled(Complex64::ZERO, setting.k.len() / setting.lattice.dim())?;
    EpsteinPlan::new(setting.lattice, nu, options)
        .and_then(|plan| plan.evaluate(None, Some(setting.k), &mut values))
        .map_err(|failure| Error::new(failure.kind(), format!("in a bridge: {failure}")))?;
    let nearest =
        GraphLattice::unit_factor(setting.lattice, [nu].into_iter()).value().min(f64::MAX);
    let measure = |value: &Complex64| {
        let size = value.re.abs().max(nearest);
        Measured { value: value.re, error: EPSTEIN_ERROR * size, size }
    };
    Ok(BlockSums { scale: Wide::ONE, values: try_collect(values.iter().map(measure))?, nodes: 0 })
}

/// A method, which has no result if it is past its limits.
type Attempt<'a> = &'a dyn Fn() -> Result<Option<BlockSums>>;

/// Tries the methods that apply, the most promising first, until one is good enough.
fn general(job: &BlockJob, network: &Network, runner: &Runner) -> Result<BlockSums> {
    let fourier_rounding = extrapolated::fourier_rounding(job, network, runner)?;
    let by_ffts = BlockJob { fourier_rounding, ..*job };
    let by_truncation = |job: &BlockJob, convolution: ConvolutionMethod, budget: Cycles| {
        let scheme = Scheme::new(job, network, convolution);
        (extrapolated::least_cycles(job, &scheme, 0.0) <= budget)
            .then(|| extrapolated::sums(job, &scheme, runner))
            .transpose()
    };
    let directly = || by_truncation(job, ConvolutionMethod::Direct, job.budget(fourier_rounding));
    let good_enough = job.goal.tolerance.unwrap_or(GOOD_ENOUGH).max(10.0 * job.rounding());
    let is_steep = fourier_rounding > STEEP_FRACTION * good_enough;
    let is_rounded = !is_steep && fourier_rounding > 3.0 * job.rounding();
    // Each method, and the errors so far that it can hope to lower.
    let methods: [(&dyn Fn(f64) -> bool, Attempt); 4] = [
        (&|_| is_steep, &directly),
        (&|error| network.is_plain() && error > fourier_rounding, &|| {
            multiscale::sums(&by_ffts, network, runner)
        }),
        (&|error| error > fourier_rounding, &|| {
            by_truncation(&by_ffts, ConvolutionMethod::FOURIER, MAX_CYCLES)
        }),
        (&|error| is_rounded && error < AMPLIFIED_ROUNDING * fourier_rounding, &directly),
    ];
    let (mut best, mut error): (Option<BlockSums>, f64) = (None, f64::INFINITY);
    for (has_hope, method) in methods {
        if error > good_enough
            && has_hope(error)
            && let Some(sums) = method()?.filter(|sums| sums.worst_error() <= error)
        {
            (error, best) = (sums.worst_error(), Some(sums));
        }
    }
    let best = best.ok_or_else(|| {
        Error::limit(
            "nu is too steep for FFTs on a block, and direct sums are past the limit of work",
        )
    })?;
    if error.is_finite() && (best.scale * best.values[0].size).value() > LEAST_SUM {
        return Ok(best);
    }
    Err(Error::limit(
        "nu is so steep that the terms of a block leave the range or the precision of a double",
    ))
}
