//! What a plan is made for: the atoms as they are, and all that the trials have lately asked.

use super::frame::{axes_of, product};
use super::sites::Site;
use crate::error::{Result, try_collect};
use crate::structure::{Cell, Density, Point, Sample};

/// The lengths that a plan can hold without overflow, in the caller's unit.
const LENGTHS: std::ops::RangeInclusive<f64> = 1e-30..=1e30;
/// The search of a [`Density`] goes about this many times as far as the nearest neighbours.
const SPACINGS_PER_SEARCH: f64 = 2.2;

/// A plan that meets these need not be made anew each time that atoms come and go.
#[derive(Clone, Debug)]
pub(crate) struct Demands {
    /// The lowest and the highest coordinate along each open axis.
    pub(super) bounds: [[f64; 2]; 3],
    /// By the place of a pair term in the system, the largest sum of the strengths of its atoms.
    pub(super) strengths: Vec<f64>,
    /// Whether the lattice changes.
    pub is_strained: bool,
}

impl Default for Demands {
    fn default() -> Self {
        let bounds = [[f64::INFINITY, f64::NEG_INFINITY]; 3];
        Self { bounds, strengths: Vec::new(), is_strained: false }
    }
}

impl Demands {
    /// Takes in `sites`, for the `axes` of a cell with so many `periods`.
    #[inline]
    pub(super) fn cover(&mut self, axes: &[Point; 3], periods: usize, sites: &[Site]) {
        for (bounds, &axis) in self.bounds.iter_mut().zip(axes).skip(periods) {
            for height in sites.iter().map(|site| product(axis, site.position)) {
                *bounds = [bounds[0].min(height), bounds[1].max(height)];
            }
        }
    }

    /// Takes in all that `other` asks.
    pub fn include(&mut self, other: &Self) {
        for (own, other) in self.bounds.iter_mut().zip(other.bounds) {
            *own = [own[0].min(other[0]), own[1].max(other[1])];
        }
        other.strengths.iter().enumerate().for_each(|(place, &m)| self.require_strength(place, m));
        self.is_strained |= other.is_strained;
    }

    pub(super) fn extents(&self) -> Point {
        self.bounds.map(|[low, high]| (high - low).max(0.0))
    }

    pub(super) fn require_strength(&mut self, place: usize, strength: f64) {
        self.strengths.resize(self.strengths.len().max(place + 1), 0.0);
        self.strengths[place] = self.strengths[place].max(strength);
    }
}

/// Lengths are in the caller's unit.
pub(super) struct Surroundings {
    /// With the atoms and those of the trial.
    pub cell: Cell,
    pub density: Density,
    pub demands: Demands,
}

impl Surroundings {
    /// Of the `atoms` and the sites that a trial has `added`, of which there is at least one. `None`
    /// if the lengths are extreme.
    pub fn new(
        lattice: &[f64],
        atoms: &[Site],
        added: &[Site],
        demands: &Demands,
    ) -> Result<Option<Self>> {
        // A move adds no atom, and one of the two copies would pass for a near neighbour.
        let is_new = |site: &&Site| site.number as usize >= atoms.len();
        let sites = atoms.iter().chain(added.iter().filter(is_new));
        let cell = Cell::new(lattice, &try_collect(sites.flat_map(|site| site.position))?)?;
        let density = Density::new(&cell, &Sample::new(cell.atoms(), &|_| 1.0)?, &mut |_, _| ())?;
        let mut demands = demands.clone();
        [atoms, added]
            .iter()
            .for_each(|sites| demands.cover(&axes_of(&cell), cell.periods(), sites));
        let is_ordinary = LENGTHS.contains(&cell.length(1.0))
            && demands.extents().iter().all(|extent| extent <= LENGTHS.end());
        Ok(is_ordinary.then_some(Self { cell, density, demands }))
    }

    pub fn periods(&self) -> usize {
        self.cell.periods()
    }

    /// About how many neighbours an atom has within `radius`.
    pub fn within(&self, radius: f64) -> f64 {
        self.density.within(self.cell.length(radius))
    }

    /// About the distance of the nearest neighbours if the atoms were spread evenly.
    pub fn spacing(&self) -> f64 {
        match self.periods() + self.cell.atoms() {
            1 => self.diameter(),
            _ => self.density.radius / SPACINGS_PER_SEARCH / self.cell.length(1.0),
        }
    }

    /// The size of a molecule.
    pub fn diameter(&self) -> f64 {
        let extents = self.demands.extents();
        Some(product(extents, extents).sqrt()).filter(|size| LENGTHS.contains(size)).unwrap_or(1.0)
    }
}
