//! A torus on which each site stands for its shortest images: the minimum-image convention.

use super::cell::{FractionalK, GraphLattice, GridPoint, MAX_DIM, image, norm};
use super::torus::{Torus, TorusOrbits};
use crate::error::{Result, try_collect, try_extend, try_push};
use crate::runtime::sort::ShellSort;
use crate::special::vector::cis_2pi;
use num_complex::Complex64;
use std::array::from_fn;

/// Images whose lengths differ by less than this fraction are equally short.
const SAME_LENGTH: f64 = 1e-9;

pub(in crate::graph) struct Supercell {
    pub torus: Torus,
    pub orbits: TorusOrbits,
    /// The squared length of the shortest images of each orbit.
    pub squares: Vec<f64>,
    /// Those images, one of each pair x and -x. The ones of orbit `i` start at `starts[i]`.
    images: Vec<GridPoint>,
    starts: Vec<usize>,
    /// The largest magnitude of each of their coordinates.
    reach: GridPoint,
}

impl Supercell {
    /// `cell` has only the symmetries that a torus with these `sides` shares.
    pub fn new(cell: &GraphLattice, sides: [usize; MAX_DIM]) -> Result<Self> {
        let torus = Torus::new(sides)?;
        let orbits = torus.orbits(cell)?;
        let sides = sides.map(|side| side as f64);
        let periods = cell.stretched(sides);
        let (mut squares, mut images, mut starts) = (Vec::new(), Vec::new(), vec![0]);
        for orbit in &orbits.list {
            let nearest = periods.nearest(from_fn(|i| f64::from(orbit.point[i]) / sides[i]));
            let radius = (1.0 + SAME_LENGTH) * norm(&periods.cartesian(nearest)) + SAME_LENGTH;
            let mut own = Vec::new();
            for shortest in periods.images(nearest, radius) {
                let point = from_fn(|i| (shortest[i] * sides[i]).round() as i32);
                own.extend(cell.group.iter().map(|map| image(map, point)));
            }
            own.retain(|point| *point >= [0; MAX_DIM]);
            own.shell_sort();
            own.dedup();
            try_push(&mut squares, cell.product(own[0], own[0]))?;
            try_extend(&mut images, own)?;
            try_push(&mut starts, images.len())?;
        }
        let reach = from_fn(|i| images.iter().map(|point| point[i].abs()).max().unwrap_or(0));
        Ok(Self { torus, orbits, squares, images, starts, reach })
    }

    /// For each orbit, that of its shortest images in a `larger` supercell.
    pub fn orbits_in(&self, larger: &Self) -> impl Iterator<Item = usize> {
        let starts = &self.starts[..self.squares.len()];
        starts
            .iter()
            .map(|&start| larger.orbits.of_site[larger.torus.site(self.images[start])] as usize)
    }

    /// The star function of each orbit: the mean of cos(2π k·x) over its shortest images.
    pub fn star_functions(&self, wave: FractionalK) -> Result<Vec<f64>> {
        let phases = |axis: usize| {
            let coordinates = -self.reach[axis]..=self.reach[axis];
            try_collect(coordinates.map(|x| cis_2pi(wave[axis] * f64::from(x))))
        };
        let phases: [Vec<Complex64>; MAX_DIM] = [phases(0)?, phases(1)?, phases(2)?];
        let cosine = |point: &GridPoint| {
            let along = |axis: usize| phases[axis][(point[axis] + self.reach[axis]) as usize];
            (along(0) * along(1) * along(2)).re
        };
        try_collect(self.starts.windows(2).map(|range| {
            let own = &self.images[range[0]..range[1]];
            own.iter().map(cosine).sum::<f64>() / own.len() as f64
        }))
    }
}
