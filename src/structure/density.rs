//! How many neighbours an atom has, from a small sample of atoms. Costs and errors both follow from
//! that, and a mean density would be wrong for a droplet in a box or a slab in vacuum.

use super::cell::Cell;
use super::neighbours::Neighbours;
use super::sample::Sample;
use crate::error::Result;
use crate::lattice::{UNIT_BALL, points_in_ball};
use crate::runtime::sort::ShellSort;

/// The search would find this many neighbours if the atoms filled their cell evenly.
const NEIGHBOURS: f64 = 40.0;
/// The neighbours are counted within this many radii, whose squares halve.
const RADII: usize = 24;

#[derive(Clone, Debug)]
pub(crate) struct Density {
    /// That of the search.
    pub radius: f64,
    /// The mean number of neighbours within `radius` over √2^i.
    counts: [f64; RADII],
    pub atoms: usize,
    pub periods: usize,
    /// Those of the basis, and then the extents of the atoms along the open axes.
    pub sides: [f64; 3],
}

impl Density {
    /// Shows `visit` each atom of the sample, by its place in it, with the neighbours found.
    pub fn new(
        cell: &Cell,
        sample: &Sample,
        visit: &mut dyn FnMut(usize, &Neighbours),
    ) -> Result<Self> {
        let (atoms, periods) = (cell.atoms(), cell.periods());
        let sides = Self::sides_of(cell);
        let (mut counts, mut neighbours) = ([0.0; RADII], Neighbours::default());
        let mut radius = search_radius(sides, periods, atoms);
        // Layers that are far apart are as dense as if there were no gap.
        let flat = search_radius(
            std::array::from_fn(|j| if j < periods { sides[j] } else { 0.0 }),
            periods,
            atoms,
        );
        if let Some(&(atom, _)) =
            sample.atoms.first().filter(|_| periods > 0 && radius > 1.5 * flat)
        {
            neighbours.find(cell, atom, flat)?;
            radius = if 4.0 * neighbours.len() as f64 >= NEIGHBOURS { flat } else { radius };
        }
        for (place, &(atom, _)) in sample.atoms.iter().enumerate() {
            neighbours.find(cell, atom, radius)?;
            for squared in &neighbours.squared[..neighbours.len()] {
                let halvings = ((radius * radius / squared) as u64).max(1).ilog2() as usize;
                counts[halvings.min(RADII - 1)] += 1.0 / sample.atoms.len() as f64;
            }
            visit(place, &neighbours);
        }
        (1..RADII).rev().for_each(|i| counts[i - 1] += counts[i]);
        Ok(Self { radius, counts, atoms, periods, sides })
    }

    pub fn sides_of(cell: &Cell) -> [f64; 3] {
        std::array::from_fn(|j| match j < cell.periods() {
            true => cell.basis.spacing(j),
            false => cell.extent(j),
        })
    }

    /// About how many neighbours an atom has within `radius`; rather more than fewer.
    pub fn within(&self, radius: f64) -> f64 {
        if radius < self.radius {
            let halvings = (2.0 * (self.radius / radius).log2()).min((RADII - 2) as f64);
            let (outer, inner) =
                (self.counts[halvings as usize], self.counts[halvings as usize + 1]);
            return outer + (inner - outer) * halvings.fract();
        }
        let growth = |j: usize| {
            // Along an open axis a ball stops growing once it holds all atoms.
            let end = if j < self.periods { f64::INFINITY } else { 0.7 * self.sides[j] };
            (radius.min(end) / self.radius).max(1.0)
        };
        let grown = (self.counts[0] + 1.0) * (0..3).map(growth).product::<f64>();
        grown.min(self.atoms as f64 * self.images_within(radius))
    }

    fn images_within(&self, radius: f64) -> f64 {
        points_in_ball(self.sides[..self.periods].iter().copied(), radius)
    }
}

/// The radius that holds [`NEIGHBOURS`] of evenly spread atoms, or of the images of one.
fn search_radius(sides: [f64; 3], periods: usize, atoms: usize) -> f64 {
    let radius = |sides: &[f64], atoms: usize| {
        let volume = NEIGHBOURS * sides.iter().product::<f64>() / atoms as f64;
        (volume / UNIT_BALL[sides.len()]).powf(1.0 / sides.len() as f64)
    };
    // The ball is a segment, a disc or a solid, as it reaches past the open sides or not.
    let mut ordered = sides;
    ordered[periods..].shell_sort_by(|a, b| b.total_cmp(a));
    let even = (periods.max(1)..=3).map(|dim| radius(&ordered[..dim], atoms));
    let images = (1..=periods).map(|dim| radius(&sides[..dim], 1));
    images.fold(even.fold(f64::MIN_POSITIVE.sqrt(), f64::max), f64::min)
}
