//! The sum of a block with every edge switched off at a radius ∝ n, on a torus ∝ n.
//!
//! The radius is the whole period. Cycles may then wind round the torus, but only with two long
//! edges or more, and such terms fall off with the same powers of n as those that are left out.

use crate::error::{Result, try_collect, try_copy};
use crate::graph::grid::{
    EvenTable, FractionalK, KaiserSwitch, MAX_DIM, Patch, Torus, TorusOrbits, TorusShape, total,
};
use crate::graph::job::BlockJob;
use crate::graph::runner::Runner;
use crate::graph::shape::Network;
use crate::graph::torus_sum::{ConvolutionMethod, Field, TorusCost, TorusSum};
use crate::lattice::dot;
use crate::runtime::cost::Cycles;
use crate::special::Wide;
use crate::special::vector::cis_2pi;
use std::ops::Range;

/// The β of the switching function.
const SHARPNESS: f64 = 40.0;
/// The fraction of the radius within which the switching function is 1: its bounds, and its growth
/// with the least power. A steep sum has little to gain from a wide step, and much to lose at its
/// near end.
const LEAST_ONSET: f64 = 0.04;
const MAX_ONSET: f64 = 0.4;
const ONSET_PER_POWER: f64 = 0.015;
/// A cycle that winds round the torus gains a phase if it carries the momentum, which spoils the
/// powers. A torus of this many radii leaves that to cycles of many long edges.
const TWISTED_PERIODS: usize = 3;

/// What does not depend on the size.
pub(in crate::graph) struct Scheme {
    shape: TorusShape,
    network: Network,
    momentum: Momentum,
    convolution: ConvolutionMethod,
    /// The radius of the switching function for the size 1.
    pub(super) radius: f64,
    step: KaiserSwitch,
    /// The fractions of the radius between which the switching function falls.
    pub(super) span: Range<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Momentum {
    None,
    /// The root is the kernel between the terminals, apart from an edge with this exponent.
    AtTerminals(Option<f64>),
    /// The phase rides on edges, and each k is a sum of its own.
    OnEdges,
}

/// One size.
pub(super) struct TruncatedSum<'a> {
    scheme: &'a Scheme,
    pub size: usize,
    pub at_rest: Wide,
    source: Source,
}

enum Source {
    None,
    Table(EvenTable, i64),
    Grid(Box<TruncationGrid>),
}

struct TruncationGrid {
    torus: Torus,
    patch: Patch,
    /// The switching function on each orbit of the patch.
    switch_values: Vec<f64>,
}

impl Scheme {
    pub fn new(job: &BlockJob, network: &Network, convolution: ConvolutionMethod) -> Self {
        let mut network = network.clone();
        let momentum = match job.block.open {
            false => Momentum::None,
            true if network.is_twisted() => Momentum::OnEdges,
            true => Momentum::AtTerminals(network.detach_edge()),
        };
        let shape = TorusShape::new(job.cell);
        let onset = (ONSET_PER_POWER * (job.least_power - 8.0)).clamp(LEAST_ONSET, MAX_ONSET);
        // An edge that winds round the torus alone meets the far end of its switching function.
        // Unless it is about as steep as a cut, that end must be as flat as the near one.
        let least_nu = job.block.exponents().fold(f64::MAX, f64::min);
        let least_nu = if momentum == Momentum::AtTerminals(None) { 0.0 } else { least_nu };
        let weakness = (1.0 - 3.0 * least_nu / job.least_power).clamp(0.0, 1.0);
        let span = onset..1.0 - weakness * onset;
        let (radius, step) = (shape.period(), KaiserSwitch::new(SHARPNESS));
        Self { shape, network, momentum, convolution, radius, step, span }
    }

    fn torus_size(&self, size: usize) -> usize {
        if self.momentum == Momentum::OnEdges { TWISTED_PERIODS * size } else { size }
    }

    pub(super) fn sites(&self, size: usize) -> f64 {
        self.shape.sites(self.torus_size(size))
    }

    /// The cost of a size at k = 0, and that of each further k.
    pub(super) fn cycles(&self, size: usize) -> (Cycles, Cycles) {
        let cell = &self.shape.cell;
        let points = Patch::box_points(cell, self.radius * size as f64);
        let network =
            TorusCost::new(&self.network).cycles(cell, self.sites(size), self.convolution)
                + points * (30.0 + 200.0 / cell.order());
        (network, if self.momentum == Momentum::OnEdges { network } else { 0.5 * points })
    }

    /// The bytes that a size takes on one thread; the smaller sizes that are kept take as many.
    pub(super) fn bytes(&self, size: usize) -> f64 {
        let points = Patch::box_points(&self.shape.cell, self.radius * size as f64);
        TorusCost::new(&self.network).bytes(self.sites(size))
            + points * (24.0 + 32.0 / self.shape.cell.order())
    }

    pub(super) fn truncation(&self, size: usize, runner: &Runner) -> Result<TruncatedSum<'_>> {
        let radius = self.radius * size as f64;
        let patch = Patch::new(&self.shape.cell, radius)?;
        let falling = |square: &f64| self.step.falling(square.sqrt() / radius, self.span.clone());
        let switch_values = try_collect(patch.squares.iter().map(falling))?;
        let torus = Torus::new(self.shape.sides(self.torus_size(size)))?;
        let grid = TruncationGrid { torus, patch, switch_values };
        let root = self.root(&grid, [0.0; MAX_DIM], runner)?;
        let Momentum::AtTerminals(edge) = self.momentum else {
            let at_rest = Wide::new(total(&root.values).re, root.octaves);
            let is_kept = self.momentum == Momentum::OnEdges;
            let source = if is_kept { Source::Grid(Box::new(grid)) } else { Source::None };
            return Ok(TruncatedSum { scheme: self, size, at_rest, source });
        };
        let mut values = match edge {
            Some(nu) => grid.switched_power(nu)?,
            None => try_copy(&grid.switch_values)?,
        };
        for (value, orbit) in values.iter_mut().zip(&grid.patch.orbits) {
            *value *= root.values[grid.torus.site(orbit.point)].re;
        }
        let table = EvenTable::new(&grid.patch, &values)?;
        let at_rest = Wide::new(table.at([0.0; MAX_DIM])?, root.octaves);
        Ok(TruncatedSum { scheme: self, size, at_rest, source: Source::Table(table, root.octaves) })
    }

    fn root(&self, grid: &TruncationGrid, wave: FractionalK, runner: &Runner) -> Result<Field> {
        let (cell, torus) = (&self.shape.cell, &grid.torus);
        let has_cores = !self.network.cores.is_empty();
        let orbits = &if has_cores { torus.orbits(cell)? } else { TorusOrbits::default() };
        let edge = |nu: f64, twisted: bool| grid.edge(nu, twisted.then_some(wave));
        TorusSum { cell, torus, orbits, convolution: self.convolution }.root(
            &self.network,
            &edge,
            runner,
        )
    }
}

impl TruncationGrid {
    fn switched_power(&self, nu: f64) -> Result<Vec<f64>> {
        let power = |(&square, switch_values): (&f64, &f64)| {
            if square > 0.0 { switch_values * square.powf(-0.5 * nu) } else { 0.0 }
        };
        try_collect(self.patch.squares.iter().zip(&self.switch_values).map(power))
    }

    fn edge(&self, nu: f64, wave: Option<FractionalK>) -> Result<Field> {
        let (values, mut field) = (self.switched_power(nu)?, self.torus.field()?);
        self.patch.for_each(self.torus.sides, |point, orbit, site| match wave {
            Some(wave) => field[site] += values[orbit] * cis_2pi(dot(&wave, &point.map(f64::from))),
            None => field[site].re += values[orbit],
        });
        Ok(Field::normalised(field, 0))
    }
}

impl TruncatedSum<'_> {
    pub fn at(&self, wave: FractionalK, runner: &Runner) -> Result<Wide> {
        match &self.source {
            Source::None => Ok(self.at_rest),
            Source::Table(table, octaves) => Ok(Wide::new(table.at(wave)?, *octaves)),
            Source::Grid(grid) => {
                let root = self.scheme.root(grid, wave, runner)?;
                Ok(Wide::new(total(&root.values).re, root.octaves))
            }
        }
    }
}
