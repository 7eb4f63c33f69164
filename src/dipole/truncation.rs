//! Where the two sums meet and where they end, and what they cost.

use super::lanes::LANES;
use super::profile::WIRE_SERIES_END;
use super::reciprocal::half_count;
use crate::error::{Error, Result};
use crate::ewald::{Space, Split};
use crate::runtime::cost::Cycles;
use crate::structure::Cell;
use crate::zone::periodic::ZoneRule;

/// α times a side of the cell. Above the range next to no image is left, and below it no wave.
const TRIAL_RANGE: (f64, f64) = (0.25, 10.0);
/// Cycles, checked by `tools/calibrate zone`: of a pair and of an image, to list them and at each node;
const PAIR_CYCLES: [f64; 2] = [400.0, 40.0];
const IMAGE_CYCLES: [f64; 2] = [70.0, 6.0];
/// of four layers at each node, and what their unused lanes add to the images;
const LAYER_CYCLES: f64 = 35.0;
const LAYER_PADDING: f64 = 1.3;
/// of a wave, alone and for each pair, by the number of periods; and of a wire's wave at a height
/// that its series does not reach.
const WAVE_CYCLES: [[f64; 2]; 3] = [[130.0, 30.0], [110.0, 30.0], [30.0, 2.5]];
const BESSEL_CYCLES: f64 = 2000.0;
/// With more atoms the matrices cost more than the sums, and with fewer lines or fewer nodes on
/// each, layers would leave threads idle or save nothing.
const MOST_LAYERED_ATOMS: usize = 160;
const FEWEST_LINES: usize = 6;
const FEWEST_NODES_PER_LINE: usize = 3;
/// An image holds five numbers, and a wave two for each atom.
const IMAGE_BYTES: f64 = 40.0;
const PHASE_BYTES: f64 = 16.0;
/// The tables of images and phases get more costly beyond this many bytes plus as many per pair.
const TABLE_BYTES: [f64; 2] = [1.5e8, 200.0];
/// Only very long cells need tables beyond this many bytes plus as many per pair.
const MAX_TABLE_BYTES: [f64; 2] = [4e8, 600.0];

/// How much the sums are to do.
#[derive(Clone, Copy, Default)]
pub(crate) struct Workload {
    pub nodes: usize,
    /// The lines along the last axis on which the nodes lie.
    pub lines: usize,
    /// The images reach this far in any case.
    pub reach: f64,
}

impl Workload {
    pub const ONE_NODE: Self = Self { nodes: 1, lines: 1, reach: 0.0 };

    pub fn new(rule: &ZoneRule, reach: f64) -> Self {
        Self { nodes: rule.size(), lines: rule.line_count(), reach }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Truncation {
    pub(super) is_layered: bool,
    /// A molecule has none: its modulus is zero.
    pub(super) split: Split,
    /// The sums end where their Gaussians, and what a damping takes away, have fallen to e^-depth.
    pub depth: f64,
}

impl Truncation {
    pub fn cheapest(cell: &Cell, depth: f64, work: Workload) -> Self {
        let is_layered = cell.atoms() <= MOST_LAYERED_ATOMS
            && work.lines >= FEWEST_LINES
            && work.nodes >= FEWEST_NODES_PER_LINE * work.lines;
        let with = |split| Self { is_layered, split, depth };
        let Some(last) = cell.periods().checked_sub(1) else { return with(Split::real(0.0)) };
        let [lowest, highest] =
            [TRIAL_RANGE.0 / cell.basis.spacing(last), TRIAL_RANGE.1 / cell.basis.spacing(0)];
        let (comfortable, thickness) = (bytes_for(cell, TABLE_BYTES), Thickness::new(cell));
        with(Split::cheapest(lowest * lowest..=highest * highest, |split| {
            let (cycles, bytes) = with(split).cost(cell, thickness, work);
            cycles * (bytes / comfortable).max(1.0).powi(4)
        }))
    }

    /// The cost of the tables and of the sums.
    pub fn cycles(self, cell: &Cell, work: Workload) -> Cycles {
        self.cost(cell, Thickness::new(cell), work).0
    }

    /// Refuses a damping of this `reach` if no tables could hold its images.
    pub fn require_room_for_damping(cell: &Cell, depth: f64, reach: f64) -> Result<()> {
        Self::cheapest(cell, depth, Workload { reach, ..Workload::ONE_NODE })
            .require_room(cell, reach)
    }

    /// Refuses tables that are too large.
    pub(super) fn require_room(self, cell: &Cell, reach: f64) -> Result<()> {
        let (_, bytes) =
            self.cost(cell, Thickness::new(cell), Workload { reach, ..Workload::ONE_NODE });
        let most = bytes_for(cell, MAX_TABLE_BYTES);
        if bytes <= most {
            return Ok(());
        }
        let is_damped = reach > self.image_radius();
        let cause = if is_damped {
            "beta times the radii is too large for this lattice"
        } else {
            "lattice is too long"
        };
        Err(Error::limit(format!(
            "{cause}: its sums need about {bytes:.0e} bytes, and the limit for these atoms is {most:.0e}"
        )))
    }

    /// Ewald's α. Images and waves each bring terms of the size α³, however small their sum.
    pub fn alpha(self) -> f64 {
        self.split.modulus.sqrt()
    }

    pub(super) fn image_radius(self) -> f64 {
        self.split.radius(Space::Direct, self.depth)
    }

    pub(super) fn wave_radius(self) -> f64 {
        self.split.radius(Space::Reciprocal, self.depth)
    }

    /// 3 α³ (π/α²)^(p/2) / (Γ(5/2) V), the factor of all waves.
    pub(super) fn wave_factor(self, cell: &Cell) -> f64 {
        let density: f64 = self.split.wave_factor(cell.periods(), cell.volume);
        4.0 * self.alpha().powi(3) * density / std::f64::consts::PI.sqrt()
    }

    /// The cycles, and the bytes of the tables.
    fn cost(self, cell: &Cell, thickness: Thickness, work: Workload) -> (Cycles, f64) {
        let (pairs, nodes) = (cell.pair_count() as f64, work.nodes as f64);
        let radius = self.image_radius().max(work.reach);
        let mut images = cell.images_within(radius) + 0.5 * LANES as f64;
        let mut summing = nodes * images * IMAGE_CYCLES[1];
        if self.is_layered {
            let groups = 0.5 + 2.0 * radius / cell.basis.spacing(cell.periods() - 1) / LANES as f64;
            images *= LAYER_PADDING;
            summing = work.lines as f64 * images * IMAGE_CYCLES[1] + nodes * groups * LAYER_CYCLES;
        }
        let cycles =
            pairs * (PAIR_CYCLES[0] + images * IMAGE_CYCLES[0] + nodes * PAIR_CYCLES[1] + summing);
        let bytes = pairs * images * IMAGE_BYTES;
        let Some(last) = cell.periods().checked_sub(1) else { return (cycles, bytes) };
        let listed = half_count(cell, self.wave_radius());
        let [alone, mut per_pair] = WAVE_CYCLES[last];
        // Open waves are picked for each wave vector.
        let waves = match cell.periods() {
            3 => listed,
            _ => cell.basis.dual_points_within(self.wave_radius()) + 0.5 * LANES as f64,
        };
        if cell.periods() == 1 {
            let within = WIRE_SERIES_END / (self.split.modulus * thickness.0);
            per_pair += BESSEL_CYCLES * (1.0 - within).max(0.0);
        }
        let wave_bytes = waves * (cell.atoms() + LANES) as f64 * PHASE_BYTES;
        (cycles + nodes * waves * (alone + pairs * per_pair), bytes + wave_bytes)
    }
}

/// The squared diagonal of the box around the atoms, across the open axes.
#[derive(Clone, Copy)]
struct Thickness(f64);

impl Thickness {
    fn new(cell: &Cell) -> Self {
        Self(
            (cell.periods()..3)
                .map(|j| cell.bounds(j))
                .map(|(low, high)| (high - low).powi(2))
                .sum(),
        )
    }
}

fn bytes_for(cell: &Cell, [fixed, per_pair]: [f64; 2]) -> f64 {
    fixed + cell.pair_count() as f64 * per_pair
}
