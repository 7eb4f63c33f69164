//! The geometry of a molecule, wire, slab or crystal, in the frame and the unit of its lattice.

use super::bins::Bins;
use super::coincidence::are_surely_apart;
use super::frame::{coordinate_size, extent_exponent, in_frame, middle, wrapped};
use super::molecules::Molecules;
use super::neighbour_list::{KeptList, NeighbourList};
use super::point::{ExactPoint, Point, pair_index};
use crate::error::{Error, Result, require_finite, try_collect, try_copy, try_push};
use crate::lattice::{Basis, Span, dot};
use crate::runtime::tasks::Executor;
use crate::special::times_power_of_two;
use std::ops::Range;

/// D3 takes about 2 GB for this many atoms, and 10 GB with its three-body term.
pub(crate) const MAX_ATOMS: usize = 1_000_000;
/// Sites coincide if they are no farther apart than this times the size of their coordinates.
const COINCIDENCE: f64 = 4.0 * f64::EPSILON;
/// The most other sites at the place of one, which keeps their list linear in the atoms.
const MAX_COINCIDENT: usize = 15;
/// The longest side of a reduced cell over its shortest. The work grows in proportion.
const MAX_ASPECT: f64 = 2e4;
/// Atoms keep their unit and origin while their extent and their drift stay within this factor.
const LARGEST_DRIFT: f64 = 16.0;

#[derive(Clone, Debug)]
pub(crate) struct Cell {
    pub(super) span: Span,
    /// The reduced lattice and its reciprocal, in as many dimensions as there are periods.
    pub basis: Basis,
    pub dual: Basis,
    /// The volume, area or length of the cell, and 1 for a molecule.
    pub volume: f64,
    /// log₂ of the unit of length.
    pub unit_exponent: i64,
    /// In or near the cell around the origin, which lies amid the atoms along the open axes.
    pub positions: Vec<Point>,
    exact: Vec<ExactPoint>,
    origin: Point,
    /// The size of the largest coordinate as it was given, and of a cell at least.
    size: f64,
    /// The pairs of sites at one place, with the lower number first, in ascending order.
    coincident: Vec<[u32; 2]>,
    pub(super) bins: Bins,
    molecules: Option<Molecules>,
    neighbour_list: KeptList,
}

impl Cell {
    /// The cell of up to three lattice `vectors` and the `positions`, with three components each.
    pub fn new(vectors: &[f64], positions: &[f64]) -> Result<Self> {
        require_finite("lattice", vectors)?;
        require_finite("positions", positions)?;
        let span = Span::new("lattice", 3, vectors, extent_exponent(positions))?;
        let origin = middle(&span, positions).0;
        Self::from_parts(span, origin, positions)
    }

    /// The cell with other vectors and positions, and whether it continues this one: has the same
    /// unit, origin and combinations of the vectors, and the nearest frame. The molecules stay.
    pub fn updated(&self, vectors: &[f64], positions: &[f64]) -> Result<(Self, bool)> {
        let (mut cell, continues) = self.successor(vectors, positions)?;
        cell.neighbour_list = self.neighbour_list.successor(continues);
        if let Some(molecules) = &self.molecules {
            cell.molecules = Some(molecules.moved(&|atom| cell.unwrapped(positions, atom))?);
        }
        Ok((cell, continues))
    }

    #[inline(never)]
    fn successor(&self, vectors: &[f64], positions: &[f64]) -> Result<(Self, bool)> {
        require_finite("lattice", vectors)?;
        require_finite("positions", positions)?;
        let octaves = (extent_exponent(positions) - self.unit_exponent).abs() as f64;
        let keeps_unit = self.periods() > 0 || octaves <= LARGEST_DRIFT.log2();
        if let Some(span) = self.span.deformed(vectors).filter(|_| keeps_unit) {
            let (middle, extent) = middle(&span, positions);
            if (0..3).all(|j| (middle[j] - self.origin[j]).abs() <= LARGEST_DRIFT * (1.0 + extent))
            {
                return Ok((Self::from_parts(span, self.origin, positions)?, true));
            }
        }
        Ok((Self::new(vectors, positions)?, false))
    }

    fn from_parts(span: Span, origin: Point, positions: &[f64]) -> Result<Self> {
        let basis = span.basis().clone();
        let aspect =
            span.rank().checked_sub(1).map_or(1.0, |i| basis.spacing(i) / basis.spacing(0));
        if aspect > MAX_ASPECT {
            return Err(Error::limit(format!(
                "lattice is {aspect:.1e} times as long as it is wide; the limit is {MAX_ASPECT:e}"
            )));
        }
        let size = coordinate_size(&span, "positions", positions)?;
        let exact = wrapped(&span, origin, positions)?;
        let is_periodic = span.rank() > 0;
        let mut cell = Self {
            dual: if is_periodic { basis.dual() } else { basis.clone() },
            volume: if is_periodic { basis.volume() } else { 1.0 },
            basis,
            unit_exponent: span.unit_exponent(),
            positions: try_collect(exact.iter().map(|r| r.map(|x| x.hi)))?,
            bins: Bins::new(&span, &exact)?,
            exact,
            origin,
            size,
            coincident: Vec::new(),
            molecules: None,
            neighbour_list: KeptList::default(),
            span,
        };
        if are_surely_apart(&cell.dual, cell.periods(), &cell.positions, COINCIDENCE * size)? {
            return Ok(cell);
        }
        for a in 0..cell.atoms() {
            for b in cell.sites_at(a, &cell.exact[a], COINCIDENCE * size)? {
                if a < b {
                    try_push(&mut cell.coincident, [a as u32, b as u32])?;
                }
            }
        }
        Ok(cell)
    }

    /// A copy whose allocation can fail.
    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            span: self.span.clone(),
            basis: self.basis.clone(),
            dual: self.dual.clone(),
            positions: try_copy(&self.positions)?,
            exact: try_copy(&self.exact)?,
            coincident: try_copy(&self.coincident)?,
            bins: Bins::new(&self.span, &self.exact)?,
            molecules: self.molecules.clone(),
            neighbour_list: self.neighbour_list.clone(),
            ..*self
        })
    }

    /// Atoms with the same label form a molecule, unless that is negative. `positions` are those
    /// that the cell was given.
    pub fn set_molecules(&mut self, labels: &[i64], positions: &[f64]) -> Result<()> {
        let molecules = Molecules::new(labels, &|atom| self.unwrapped(positions, atom))?;
        self.molecules = Some(molecules).filter(|molecules| molecules.count() > 0);
        // What the terms know of the neighbours goes with the list.
        self.neighbour_list = self.neighbour_list.successor(false);
        Ok(())
    }

    pub fn molecules(&self) -> Option<&Molecules> {
        self.molecules.as_ref()
    }

    /// Whether the image of atom `b` at `vector` from atom `a` is part of the same molecule.
    pub fn excludes(&self, a: usize, b: usize, vector: Point) -> bool {
        self.molecules.as_ref().is_some_and(|molecules| {
            let (from, to) = (molecules.offset(a), molecules.offset(b));
            let resolution = 0.4 * self.spacings().fold(f64::INFINITY, f64::min);
            molecules.of(a).is_some_and(|own| molecules.of(b) == Some(own))
                && (0..3).all(|j| ((to[j] - from[j]).hi - vector[j]).abs() < resolution)
        })
    }

    fn unwrapped(&self, positions: &[f64], atom: usize) -> ExactPoint {
        in_frame(&self.span, self.origin, &positions[3 * atom..][..3])
    }

    /// The same for every call at one geometry.
    pub fn neighbour_list(&self) -> Result<NeighbourList> {
        self.neighbour_list.at(&self.span, &self.positions, &self.exact)
    }

    /// Stores in `list`, and for later geometries, the neighbours of these `clusters` within `cutoff`.
    pub fn store_neighbours(
        &self,
        list: &mut NeighbourList,
        clusters: Range<usize>,
        cutoff: f64,
        executor: &Executor,
    ) -> Result<()> {
        self.neighbour_list.store_rows(list, clusters, cutoff, executor)
    }

    /// Refuses `coordinates` that are too far out for this cell.
    pub fn require_within_limit(&self, name: &str, coordinates: &[f64]) -> Result<()> {
        coordinate_size(&self.span, name, coordinates).map(drop)
    }

    pub fn periods(&self) -> usize {
        self.span.rank()
    }

    pub fn atoms(&self) -> usize {
        self.positions.len()
    }

    pub fn pair_count(&self) -> usize {
        pair_index(self.atoms(), 0)
    }

    /// The atoms in an order in which consecutive ones are close.
    pub fn atoms_by_place(&self) -> &[u32] {
        &self.bins.atoms[..self.atoms()]
    }

    /// A length of the caller's in the unit of the cell.
    pub fn length(&self, given: f64) -> f64 {
        times_power_of_two(given, -self.unit_exponent)
    }

    /// The thickness of the cell along each axis of its basis, roughly ascending.
    pub fn spacings(&self) -> impl Iterator<Item = f64> {
        (0..self.periods()).map(|j| self.basis.spacing(j))
    }

    /// The lowest and the highest component `j` of the positions.
    pub fn bounds(&self, j: usize) -> (f64, f64) {
        let widen = |(low, high): (f64, f64), r: &Point| (low.min(r[j]), high.max(r[j]));
        self.positions.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
    }

    /// The axes of the frame in the caller's.
    pub fn frame_axes(&self) -> [Point; 3] {
        [0, 1, 2].map(|j| self.in_callers_axes([0, 1, 2].map(|i| f64::from(i == j))))
    }

    /// How far the atoms spread along axis `j` of the frame.
    pub fn extent(&self, j: usize) -> f64 {
        let (low, high) = self.bounds(j);
        high - low
    }

    /// The sum of the three extents, which no distance within the cell exceeds.
    pub fn total_extent(&self) -> f64 {
        (0..3).map(|j| self.extent(j)).sum()
    }

    /// Whether the atoms have no extent along any open axis.
    pub fn is_flat(&self) -> bool {
        (self.periods()..3).all(|j| self.extent(j) == 0.0)
    }

    /// The pairs of sites at one place, which no term may couple.
    pub fn coincident(&self) -> impl Iterator<Item = (usize, usize)> {
        self.coincident.iter().map(|&[a, b]| (a as usize, b as usize))
    }

    pub(super) fn exact_position(&self, atom: usize) -> ExactPoint {
        self.exact[atom]
    }

    /// The distance within which sites coincide, if any do.
    pub fn resolution(&self) -> Option<f64> {
        (!self.coincident.is_empty()).then_some(COINCIDENCE * self.size)
    }

    /// The sites other than `atom` within `resolution` of `r`, in ascending order.
    fn sites_at(&self, atom: usize, r: &ExactPoint, resolution: f64) -> Result<Vec<usize>> {
        let mut sites = Vec::new();
        self.bins.for_each_run(&self.span, r, resolution, false, |run| {
            for other in run.slots.map(|slot| self.bins.atoms[slot] as usize) {
                let apart = [0, 1, 2].map(|j| (self.exact[other][j] - run.centre[j]).hi);
                let is_here = other != atom && dot(&apart, &apart) <= resolution * resolution;
                sites.extend((is_here && sites.len() <= MAX_COINCIDENT).then_some(other));
            }
        });
        if sites.len() > MAX_COINCIDENT {
            return Err(Error::invalid(format!(
                "positions: atoms {atom} and {} (counted from 0) coincide with {MAX_COINCIDENT} \
                 or more others",
                sites[0]
            )));
        }
        sites.sort_unstable();
        Ok(sites)
    }

    /// The vector from atom `a` to an image of atom `b` within half a cell, correctly rounded.
    #[inline]
    pub fn offset(&self, a: usize, b: usize) -> Point {
        let difference = [0, 1, 2].map(|j| self.exact[b][j] - self.exact[a][j]);
        self.span.wrap(difference).map(|x| x.hi)
    }

    /// A vector of the frame in the caller's axes.
    pub fn in_callers_axes(&self, vector: Point) -> Point {
        [0, 1, 2].map(|i| (0..3).map(|j| vector[j] * self.span.axis(j, i)).sum())
    }
}
