//! Any block whose exponents exceed the dimension, on supercells of growing size N with the
//! minimum-image convention. It is the cheapest way to a few digits, and to many if all cuts are steep.
//!
//! The error falls like N^-p, with the least power p of the cuts. The kernel between the terminals
//! changes from one size to the next by Σ_x |ΔK(x)|, in which nothing cancels and which bounds the
//! change at every k. The error is the rest of the series of these changes. The constants are round
//! numbers with a margin, which `tools/graph_errors.py` checks on random graphs.

use super::grid::{FractionalK, GraphLattice, Supercell, TorusShape, long_dot, total};
use super::job::{BlockJob, BlockSums, MAX_BYTES, MAX_CYCLES};
use super::runner::Runner;
use super::shape::{Block, Network};
use super::torus_sum::{ConvolutionMethod, Field, TorusCost, TorusSum};
use crate::epstein::epstein_zeta;
use crate::error::{Error, Result, try_collect, try_copy};
use crate::runtime::cost::Cycles;
use crate::special::Wide;
use std::collections::BTreeMap;
use std::sync::OnceLock;

const SIZES: [usize; 21] =
    [4, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64, 80, 96, 128, 160, 192, 256, 320, 384, 512];
/// Two changes show how fast the sums converge.
pub(super) const LEAST_SIZES: usize = 3;
/// The factor on the rest of the series of changes.
const SAFETY: f64 = 4.0;
/// Changes that fall with a lower power say nothing about the rest, and no higher one is relied on.
const POWERS: std::ops::RangeInclusive<f64> = 0.7..=14.0;
/// Before any sum, the error of the first `LEAST_SIZES` is expected to be this fraction of the bound.
const FIRST_ERROR: f64 = 3e-3;
/// The relative error at the size N is about this factor times (N / 2)^-p.
const TYPICAL_AMPLITUDE: f64 = 30.0;
/// The memory of a [`Supercell`].
const BYTES_PER_SITE: f64 = 40.0;

/// What all blocks of a call share.
pub(super) struct Supercells {
    shape: TorusShape,
    /// Z_ν(0) of the cell, by the bits of ν.
    epstein: BTreeMap<u64, f64>,
    /// Each is made when a block first needs it.
    built: [OnceLock<Result<Supercell>>; SIZES.len()],
}

/// One block.
pub(super) struct SupercellSums {
    network: Network,
    /// The least power of its cuts.
    pub power: f64,
    /// No sum on the cell is larger: Π Z_ν(0) over a spanning tree, as no other edge exceeds 1.
    pub bound: Wide,
    /// The rounding of the FFTs, in units of the bound.
    rounding: f64,
    /// The cost of each size that is within the limits.
    pub cycles: Vec<Cycles>,
}

/// The sum at the latest size, in units of the block's bound.
#[derive(Default)]
pub(super) struct SupercellSum {
    /// The number of sizes so far.
    pub sizes: usize,
    /// The sum of the kernel over each orbit.
    orbit_sums: Vec<f64>,
    /// Σ |ΔK| of the last two steps.
    changes: [f64; 2],
}

impl Supercells {
    /// For blocks that have these `exponents`.
    pub fn new(cell: &GraphLattice, exponents: &mut dyn Iterator<Item = f64>) -> Result<Self> {
        let (lattice, mut epstein) = (cell.lattice()?, BTreeMap::new());
        for nu in exponents.filter(|&nu| nu > cell.dim as f64) {
            if !epstein.contains_key(&nu.to_bits())
                && let Ok(zeta) = epstein_zeta(&lattice, nu, None, None)
            {
                epstein.insert(nu.to_bits(), zeta.re);
            }
        }
        Ok(Self { shape: TorusShape::new(cell), epstein, built: Default::default() })
    }

    fn get(&self, index: usize) -> Result<&Supercell> {
        let build = || Supercell::new(&self.shape.cell, self.shape.sides(SIZES[index]));
        self.built[index].get_or_init(build).as_ref().map_err(Error::clone)
    }

    /// The star functions with which a sum after so many `sizes` is taken at one k.
    pub fn star_functions(&self, sizes: usize, wave: FractionalK) -> Result<Vec<f64>> {
        self.get(sizes - 1)?.star_functions(wave)
    }

    pub fn sites(&self, sizes: usize) -> f64 {
        self.shape.sites(SIZES[sizes - 1])
    }
}

impl SupercellSums {
    /// `None` if an exponent does not exceed the dimension, or the block is too large.
    pub fn new(block: &Block, supercells: &Supercells) -> Option<Self> {
        let zeta = |nu: f64| supercells.epstein.get(&nu.to_bits()).copied();
        block.exponents().try_for_each(|nu| zeta(nu).map(drop))?;
        let (shape, network) = (&supercells.shape, Network::new(block)?);
        let power = block.least_power(shape.cell.dim)?;
        let tree = block.steepest_tree().into_iter().filter_map(zeta);
        let cost = TorusCost::new(&network);
        let cycles = (SIZES.iter().map(|&size| shape.sites(size)))
            .take_while(|&sites| cost.bytes(sites) + BYTES_PER_SITE * sites <= MAX_BYTES)
            .map(|sites| cost.cycles(&shape.cell, sites, ConvolutionMethod::FOURIER))
            .take_while(|&cycles| cycles <= MAX_CYCLES)
            .collect();
        let bound = tree.fold(Wide::ONE, |product, zeta| product * zeta);
        Some(Self { network, power, bound, rounding: 2.0 * block.rounding(), cycles })
    }

    /// The sum at the size after that of `last`.
    pub fn next(
        &self,
        last: &SupercellSum,
        supercells: &Supercells,
        runner: &Runner,
    ) -> Result<SupercellSum> {
        let supercell = supercells.get(last.sizes)?;
        let Supercell { torus, orbits, squares, .. } = supercell;
        let edge = |nu: f64, _| {
            let power = |&square: &f64| if square > 0.0 { square.powf(-0.5 * nu) } else { 0.0 };
            let powers = try_collect(squares.iter().map(power))?;
            let values = orbits.of_site.iter().map(|&orbit| powers[orbit as usize].into());
            Ok(Field { values: try_collect(values)?, octaves: 0 })
        };
        let (cell, convolution) = (&supercells.shape.cell, ConvolutionMethod::FOURIER);
        let root =
            TorusSum { cell, torus, orbits, convolution }.root(&self.network, &edge, runner)?;
        let unit = (Wide::new(1.0, root.octaves) / self.bound).value();
        let orbit_sums =
            try_collect(orbits.list.iter().map(|orbit| {
                unit * f64::from(orbit.count) * root.values[torus.site(orbit.point)].re
            }))?;
        let mut differences = try_copy(&orbit_sums)?;
        if let Some(index) = last.sizes.checked_sub(1) {
            let places = supercells.get(index)?.orbits_in(supercell);
            places.zip(&last.orbit_sums).for_each(|(orbit, sum)| differences[orbit] -= sum);
        }
        let change = differences.iter().map(|difference| difference.abs()).sum();
        Ok(SupercellSum { sizes: last.sizes + 1, orbit_sums, changes: [last.changes[1], change] })
    }

    /// The power with which the latest changes fall, if they do.
    fn observed_power(&self, sum: &SupercellSum) -> Option<f64> {
        let sizes = SIZES[..sum.sizes].last_chunk::<LEAST_SIZES>()?.map(|size| (size as f64).ln());
        let slope = |step: usize| sum.changes[step] / (sizes[step + 1] - sizes[step]);
        let observed = match sum.changes[1] <= self.rounding {
            true => self.power,
            false => 2.0 * (slope(0) / slope(1)).ln() / (sizes[2] - sizes[0]),
        };
        (observed >= *POWERS.start()).then(|| observed.min(self.power).min(*POWERS.end()))
    }

    /// The error at every k, in units of the bound, once the sums have begun to converge.
    pub fn error(&self, sum: &SupercellSum) -> Option<f64> {
        let power = self.observed_power(sum)?;
        let sizes = SIZES[..sum.sizes].last_chunk::<LEAST_SIZES>()?;
        let relative = sizes.map(|size| (sizes[2] as f64 / size as f64).powf(power));
        // Cycles that wind round the cell add terms and long edges are lost, so one change may be
        // small by chance.
        let rest = |step: usize| sum.changes[step] / (relative[step] - relative[step + 1]);
        Some(SAFETY * rest(0).max(rest(1)) + self.rounding)
    }

    /// For each larger number of sizes, the error that is expected, in units of the bound.
    pub fn expected_errors(&self, sum: &SupercellSum) -> impl Iterator<Item = (usize, f64)> {
        let (error, power) = match self.error(sum).zip(self.observed_power(sum)) {
            Some((error, observed)) => (error - self.rounding, 0.5 * (observed + self.power)),
            None if sum.sizes < LEAST_SIZES => (FIRST_ERROR, self.power),
            None => (SAFETY * sum.changes[1], 0.5 * self.power),
        };
        let latest = SIZES[sum.sizes.max(LEAST_SIZES) - 1] as f64;
        (LEAST_SIZES.max(sum.sizes + 1)..=self.cycles.len()).map(move |sizes| {
            let decay = (latest / SIZES[sizes - 1] as f64).powf(power.min(*POWERS.end()));
            (sizes, error * decay + self.rounding)
        })
    }

    /// The cost of a relative `tolerance`, as far as it can be told before any sum.
    pub fn typical_cycles(&self, tolerance: f64) -> Cycles {
        let size = 2.0 * (TYPICAL_AMPLITUDE / tolerance).powf(self.power.recip());
        let sizes = LEAST_SIZES.max(1 + SIZES.partition_point(|&own| (own as f64) < size));
        self.cycles.get(..sizes).map_or(f64::INFINITY, |cycles| cycles.iter().sum())
    }

    /// Takes larger sizes until the job's tolerance or a limit is reached.
    pub fn sums(
        &self,
        job: &BlockJob,
        supercells: &Supercells,
        runner: &Runner,
    ) -> Result<BlockSums> {
        let (mut sum, mut nodes) = (SupercellSum::default(), 0);
        loop {
            sum = self.next(&sum, supercells, runner)?;
            nodes += supercells.sites(sum.sizes) as u64;
            let (at_rest, error) = (sum.at_rest(), self.error(&sum));
            let at = |(): &mut (), index: usize, _: &Runner| {
                let value = sum.at(&supercells.star_functions(sum.sizes, job.waves[index])?);
                Ok(job.measured(value, error.unwrap_or(1.0 + at_rest), at_rest))
            };
            let work = (job.waves.len(), job.waves.len() as f64 * supercells.sites(sum.sizes));
            let sums =
                BlockSums { scale: self.bound, values: runner.map(work, || Ok(()), at)?, nodes };
            let is_rounded = error.is_some_and(|error| error < 2.0 * self.rounding);
            let next = self.cycles.get(sum.sizes).filter(|_| !is_rounded);
            if !next.is_some_and(|&cycles| job.is_worth(sums.worst_error(), cycles)) {
                return Ok(sums);
            }
        }
    }
}

impl SupercellSum {
    pub fn at_rest(&self) -> f64 {
        total(&self.orbit_sums)
    }

    /// The value at the k of these `star_functions`.
    pub fn at(&self, star_functions: &[f64]) -> f64 {
        long_dot(&self.orbit_sums, star_functions)
    }
}
