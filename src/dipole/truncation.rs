//! The Ewald split and the two cutoffs of the dipole sums, and what they cost.

use super::g_vectors::half_count;
use super::lanes::LANES;
use super::profile::WIRE_SERIES_END;
use crate::error::{Error, Result};
use crate::ewald::{Space, Split};
use crate::runtime::cost::Cycles;
use crate::structure::{Cell, Description};
use crate::zone::periodic::KGrid;

/// α times a side of the cell. Beyond these, next to no G vector or no image is left.
const LEAST_ALPHA: f64 = 0.25;
const MOST_ALPHA: f64 = 10.0;
/// The costs, checked by `tools/calibrate zone`: to list a pair and an image, and at each k-point;
const LIST_PAIR: Cycles = 400.0;
const LIST_IMAGE: Cycles = 70.0;
const SUM_PAIR: Cycles = 40.0;
const SUM_IMAGE: Cycles = 6.0;
/// of four layers at each k-point, and what their unused lanes add to the images;
const SUM_LAYERS: Cycles = 35.0;
const LAYER_PADDING: f64 = 1.3;
/// of a G vector in a wire, slab and crystal: alone, and for each pair;
const G_VECTOR: [Cycles; 3] = [130.0, 110.0, 30.0];
const G_VECTOR_AND_PAIR: [Cycles; 3] = [30.0, 30.0, 2.5];
/// and of a wire's G vector at a height that its series does not reach.
const BESSEL: Cycles = 2000.0;
/// With more atoms the matrices cost more than the sums, and with fewer lines or fewer k-points on
/// each, layers would leave threads idle or save nothing.
const MOST_LAYERED_ATOMS: usize = 160;
const FEWEST_LINES: usize = 6;
const FEWEST_POINTS_PER_LINE: usize = 3;
/// An image holds five numbers, and a G vector two for each atom.
const IMAGE_BYTES: f64 = 40.0;
const PHASE_BYTES: f64 = 16.0;
/// The tables of images and phases count as more costly beyond this size.
const COMFORTABLE: TableSize = TableSize { bytes: 1.5e8, per_pair: 200.0 };
/// Only very long cells need larger tables.
const LARGEST: TableSize = TableSize { bytes: 4e8, per_pair: 600.0 };

struct TableSize {
    bytes: f64,
    per_pair: f64,
}

/// How much the sums are to do.
#[derive(Clone, Copy, Default)]
pub(crate) struct Workload {
    pub k_points: usize,
    /// The lines along the last axis on which the k-points lie.
    pub lines: usize,
    /// The images reach this far in any case.
    pub reach: f64,
}

impl Workload {
    pub const ONE_K_POINT: Self = Self { k_points: 1, lines: 1, reach: 0.0 };

    pub fn new(grid: &KGrid, reach: f64) -> Self {
        Self { k_points: grid.size(), lines: grid.line_count(), reach }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Truncation {
    pub(super) is_layered: bool,
    /// A molecule has none: its modulus is zero.
    pub(super) split: Split,
    /// The sums end where their Gaussians, and what a damping takes away, have fallen to e^-e_folds.
    pub e_folds: f64,
}

impl Truncation {
    pub fn cheapest(cell: &Cell, e_folds: f64, work: Workload) -> Self {
        let is_layered = cell.atoms() <= MOST_LAYERED_ATOMS
            && work.lines >= FEWEST_LINES
            && work.k_points >= FEWEST_POINTS_PER_LINE * work.lines;
        let with = |split| Self { is_layered, split, e_folds };
        let Some(last) = cell.periods().checked_sub(1) else { return with(Split::real(0.0)) };
        let [lowest, highest] =
            [LEAST_ALPHA / cell.basis.spacing(last), MOST_ALPHA / cell.basis.spacing(0)];
        let (comfortable, thickness) = (bytes_for(cell, COMFORTABLE), Thickness::new(cell));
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
    pub fn require_room_for_damping(cell: &Cell, e_folds: f64, reach: f64) -> Result<()> {
        Self::cheapest(cell, e_folds, Workload { reach, ..Workload::ONE_K_POINT })
            .require_room(cell, reach)
    }

    /// Refuses tables that are too large.
    pub(super) fn require_room(self, cell: &Cell, reach: f64) -> Result<()> {
        let (_, bytes) =
            self.cost(cell, Thickness::new(cell), Workload { reach, ..Workload::ONE_K_POINT });
        let most = bytes_for(cell, LARGEST);
        if bytes <= most {
            return Ok(());
        }
        let is_damped = reach > self.real_cutoff();
        let cause = if is_damped {
            "beta times the radii is too large for this lattice"
        } else {
            "lattice is too long"
        };
        Err(Error::limit(format!(
            "{cause}: its sums need about {bytes:.0e} bytes, and the limit for these atoms is {most:.0e}"
        )))
    }

    /// Adds the method and its cutoffs; that of k + G is in cycles per length. A damping has this `reach`.
    pub fn describe(self, cell: &Cell, reach: f64, description: Description) -> Description {
        if cell.periods() == 0 {
            return description.text("method", "all pairs");
        }
        description
            .text("method", "ewald")
            .length("real_cutoff", cell, self.real_cutoff().max(reach))
            .number("reciprocal_cutoff", cell.length(self.reciprocal_cutoff()))
    }

    /// Ewald's α. Images and G vectors each bring terms of the size α³, however small their sum.
    pub fn alpha(self) -> f64 {
        self.split.modulus.sqrt()
    }

    pub(super) fn real_cutoff(self) -> f64 {
        self.split.radius(Space::Direct, self.e_folds)
    }

    pub(super) fn reciprocal_cutoff(self) -> f64 {
        self.split.radius(Space::Reciprocal, self.e_folds)
    }

    /// 3 α³ (π/α²)^(p/2) / (Γ(5/2) V), the factor of all G vectors.
    pub(super) fn reciprocal_factor(self, cell: &Cell) -> f64 {
        let density: f64 = self.split.wave_factor(cell.periods(), cell.volume);
        4.0 * self.alpha().powi(3) * density / std::f64::consts::PI.sqrt()
    }

    /// The cycles, and the bytes of the tables.
    fn cost(self, cell: &Cell, thickness: Thickness, work: Workload) -> (Cycles, f64) {
        let (pairs, k_points) = (cell.pair_count() as f64, work.k_points as f64);
        let radius = self.real_cutoff().max(work.reach);
        let mut images = cell.images_within(radius) + 0.5 * LANES as f64;
        let mut summing = k_points * images * SUM_IMAGE;
        if self.is_layered {
            let groups = 0.5 + 2.0 * radius / cell.basis.spacing(cell.periods() - 1) / LANES as f64;
            images *= LAYER_PADDING;
            summing = work.lines as f64 * images * SUM_IMAGE + k_points * groups * SUM_LAYERS;
        }
        let cycles = pairs * (LIST_PAIR + images * LIST_IMAGE + k_points * SUM_PAIR + summing);
        let bytes = pairs * images * IMAGE_BYTES;
        let Some(last) = cell.periods().checked_sub(1) else { return (cycles, bytes) };
        let listed = half_count(cell, self.reciprocal_cutoff());
        let (alone, mut per_pair) = (G_VECTOR[last], G_VECTOR_AND_PAIR[last]);
        // A slab or wire picks its G vectors for each k-point.
        let vectors = match cell.periods() {
            3 => listed,
            _ => cell.basis.dual_points_within(self.reciprocal_cutoff()) + 0.5 * LANES as f64,
        };
        if cell.periods() == 1 {
            let within = WIRE_SERIES_END / (self.split.modulus * thickness.0);
            per_pair += BESSEL * (1.0 - within).max(0.0);
        }
        let phase_bytes = vectors * (cell.atoms() + LANES) as f64 * PHASE_BYTES;
        (cycles + k_points * vectors * (alone + pairs * per_pair), bytes + phase_bytes)
    }
}

/// The squared diagonal of the box around the atoms, across the open axes.
#[derive(Clone, Copy)]
struct Thickness(f64);

impl Thickness {
    fn new(cell: &Cell) -> Self {
        Self((cell.periods()..3).map(|j| cell.extent(j).powi(2)).sum())
    }
}

fn bytes_for(cell: &Cell, TableSize { bytes, per_pair }: TableSize) -> f64 {
    bytes + cell.pair_count() as f64 * per_pair
}
