//! What the quadrature asks of an integrand and of the geometry on which it lives.

use super::gauss_rules::{GaussRules, MAX_ORDER};
use super::tally::Tally;
use crate::error::{Error, Result};
use crate::runtime::cost::{CYCLES_PER_SECOND, Cycles, require_affordable};
use crate::runtime::tasks::CancelCheck;
use std::f64::consts::PI;
use std::ops::Range;

/// The number of nodes on a ray that are evaluated together.
pub(crate) const RAY_BATCH: usize = 8;
/// The limit on the work of one process's share: ten minutes of one core.
const MAX_CYCLES: Cycles = 600.0 * CYCLES_PER_SECOND;
/// Peaks of n factors are at least 1/(2π√n) wide; this many nodes per half-length and √n find them.
const NODES_PER_PEAK: f64 = 3.0;
/// A product of this many factors is broad enough for the coarse rule to see all of it.
pub(crate) const BROAD_BODIES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Planes,
    Rays,
    Divergent,
}

/// A range of the logarithm of the radius in one sector.
#[derive(Clone, Debug)]
pub(crate) struct Stretch {
    pub sector: usize,
    pub kind: Kind,
    pub range: Range<f64>,
}

/// A piece of one sector that is integrated by one angular rule.
#[derive(Debug)]
pub(crate) struct Region {
    pub sector: usize,
    pub place: Location,
}

#[derive(Debug)]
pub(crate) enum Location {
    /// The face of the box of this size, with its weight in ln(size).
    Plane { size: f64, weight: f64 },
    /// Ascending nodes (ln s, weight) on the rays k = s·w, which end at s = 1.
    Rays { nodes: Vec<(f64, f64)> },
    /// The divergent terms, whose radial integrals are known.
    Divergent,
}

impl Location {
    /// The number of points at which one direction is evaluated.
    pub fn radial_nodes(&self) -> usize {
        if let Self::Rays { nodes } = self { nodes.len() } else { 1 }
    }
}

/// One of the angular coordinates of a region.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Direction {
    /// Each further node lowers the quadrature error by e^-rate.
    pub rate: f64,
    /// Half of the length in k on which a peak of the integrand could hide.
    pub half_length: f64,
    /// Whether symmetry saves half of the nodes.
    pub mirrored: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum AngularRule<'a> {
    /// The best rule with this many nodes in each direction.
    Orders(&'a [usize]),
    /// The paper's rule: this many Gauss nodes on each half of each direction.
    Halves(usize),
    /// The middle and the ends of each direction.
    CentreAndEnds,
}

/// What the rules must achieve, and what is known of the integrand beforehand.
pub(crate) struct Aim {
    /// The number of integrals.
    pub outputs: usize,
    /// The most factors in a product.
    pub bodies: usize,
    /// 0 for all that double precision allows.
    pub tolerance: f64,
    /// The error of a factor relative to its terms, from rounding and truncation.
    pub factor_error: f64,
    /// The order of [`AngularRule::Halves`], if the caller has fixed it.
    pub angular_nodes: Option<usize>,
    /// The ln s at which the first panel of rays ends.
    pub first_ln_s: f64,
    /// Towards k = 0 the integrand in ln s falls at least like this power of s.
    pub slowest_decay: f64,
    /// The ln s below which divergent terms are kept apart, in descending order.
    pub splits: Vec<f64>,
    /// The cost of one node on a plane.
    pub node_cycles: Cycles,
}

pub(crate) trait Domain: Sync {
    fn aim(&self) -> &Aim;

    fn gauss(&self) -> &GaussRules;

    /// For each sector, the panels of planes that lie beyond its rays.
    fn sectors(&self) -> Vec<Vec<Range<f64>>>;

    /// The angular orders of the pilot pass, which find the peaks of `sharpness` factors.
    fn coarse_orders(&self, stretch: &Stretch, sharpness: usize) -> Vec<usize>;

    fn directions(&self, region: &Region) -> Vec<Direction>;

    /// The buffers of one thread.
    fn evaluator(&self) -> Result<Box<dyn Evaluator + '_>>;
}

pub(crate) trait Evaluator: Send {
    /// Does the work that all rules on a region share.
    fn open(&mut self, region: &Region) -> Result<()>;

    /// One tally for each integral over the region that was opened last.
    fn integrate(
        &mut self,
        region: &Region,
        rule: AngularRule,
        with_sensitivity: bool,
        check_cancel: CancelCheck,
    ) -> Result<Vec<Tally>>;
}

/// The fewest nodes that find every peak of a product of `sharpness` factors on this half-length.
pub(crate) fn peak_order(half_length: f64, sharpness: usize) -> usize {
    ((NODES_PER_PEAK * half_length * (sharpness as f64).sqrt()).ceil() as usize)
        .clamp(1, MAX_ORDER / 2)
}

/// The logarithm of the factor by which a rule can underrate an integral, because the narrowest
/// peak of `bodies` factors lies between its nodes. Those are up to π·half_length / order apart.
pub(super) fn ln_missed_peak(directions: &[Direction], orders: &[usize], bodies: usize) -> f64 {
    let along = |(direction, &order): (&Direction, &usize)| {
        0.5 * bodies as f64 * (PI * PI * direction.half_length / order as f64).powi(2)
    };
    directions.iter().zip(orders).map(along).sum()
}

/// `cycles` are those of one process's share.
pub(crate) fn require_work_within_limit(cycles: Cycles) -> Result<()> {
    require_affordable(cycles, MAX_CYCLES, "lattice and nu").map_err(|error| {
        Error::limit(format!("{error}; relax the tolerance or partition the work"))
    })
}
