//! The lattice modulo multiples of its vectors. The first coordinate of a site runs fastest.

use super::cell::{CellVector, GraphLattice, GridPoint, MAX_DIM, image};
use super::patch::Orbit;
use crate::error::{Result, try_filled, try_push};
use crate::linalg::fft::{ComplexFft, Workspace};
use crate::runtime::cost::Cycles;
use num_complex::Complex64;
use std::array::from_fn;
use std::ops::Range;

pub(in crate::graph) struct Torus {
    pub sides: [usize; MAX_DIM],
    fft: ComplexFft,
}

#[derive(Default)]
pub(in crate::graph) struct TorusOrbits {
    pub of_site: Vec<u32>,
    pub list: Vec<Orbit>,
}

/// Tori of one shape, whose periods are about equally long: `size` times the longest vector of the cell.
pub(in crate::graph) struct TorusShape {
    /// With only the symmetries that the tori share.
    pub cell: GraphLattice,
    /// The sides for the size 2.
    multiples: CellVector,
}

impl TorusShape {
    pub fn new(cell: &GraphLattice) -> Self {
        let lengths = cell.lengths();
        let longest = lengths.into_iter().fold(0.0, f64::max);
        let multiples =
            lengths.map(|x| if x > 0.0 { (2.0 * longest / x + 1e-6).round() } else { 1.0 });
        Self { cell: cell.restricted(multiples), multiples }
    }

    /// The shortest period for the size 1.
    pub fn period(&self) -> f64 {
        0.5 * self.cell.stretched(self.multiples).shortest()
    }

    /// For an even `size`.
    pub fn sides(&self, size: usize) -> [usize; MAX_DIM] {
        from_fn(|i| if i < self.cell.dim { self.multiples[i] as usize * size / 2 } else { 1 })
    }

    pub fn sites(&self, size: usize) -> f64 {
        self.sides(size).iter().map(|&side| side as f64).product()
    }
}

impl Torus {
    pub fn new(sides: [usize; MAX_DIM]) -> Result<Self> {
        Ok(Self { sides, fft: ComplexFft::new(&[sides[2], sides[1], sides[0]])? })
    }

    /// The cost of one transform on this many sites.
    pub fn transform_cycles(sites: f64) -> Cycles {
        sites * (8.0 + sites.log2())
    }

    pub fn sites(&self) -> usize {
        self.sides.iter().product()
    }

    pub fn site(&self, point: GridPoint) -> usize {
        let inner = |site, i: usize| {
            site * self.sides[i] + point[i].rem_euclid(self.sides[i] as i32) as usize
        };
        (0..MAX_DIM).rev().fold(0, inner)
    }

    pub fn point(&self, site: usize) -> GridPoint {
        let [width, height, _] = self.sides;
        [site % width, site / width % height, site / (width * height)].map(|x| x as i32)
    }

    /// A field of zeros.
    pub fn field(&self) -> Result<Vec<Complex64>> {
        try_filled(Complex64::ZERO, self.sites())
    }

    /// What [`Self::forward`] and [`Self::backward`] work in.
    pub fn scratch(&self) -> Result<Workspace> {
        self.fft.workspace()
    }

    pub fn forward(&self, field: &mut [Complex64], scratch: &mut Workspace) {
        self.fft.forward(field, scratch);
    }

    /// The inverse of [`Self::forward`], times the number of sites.
    pub fn backward(&self, field: &mut [Complex64], scratch: &mut Workspace) {
        self.fft.backward(field, scratch);
    }

    /// Calls `visit` with runs of sites x and the runs of x - `shift`, until all sites are met.
    #[inline(always)]
    pub fn for_each_run(
        &self,
        shift: GridPoint,
        mut visit: impl FnMut(Range<usize>, Range<usize>),
    ) {
        let [width, height, depth] = self.sides;
        let [x, y, z]: [usize; MAX_DIM] = from_fn(|i| shift[i] as usize);
        for (plane, from_plane) in (z..depth).chain(0..z).zip(0..) {
            for (line, from_line) in (y..height).chain(0..y).zip(0..) {
                let (to, from) = (plane * height + line, from_plane * height + from_line);
                let (to, from) = (to * width, from * width);
                visit(to + x..to + width, from..from + width - x);
                visit(to..to + x, from + width - x..from + width);
            }
        }
    }

    /// The orbits under the symmetries of `cell`, all of which the torus shares.
    pub fn orbits(&self, cell: &GraphLattice) -> Result<TorusOrbits> {
        let mut orbit_of = try_filled(u32::MAX, self.sites())?;
        let mut orbits = Vec::new();
        for own in 0..self.sites() {
            if orbit_of[own] != u32::MAX {
                continue;
            }
            let (point, mut count) = (self.point(own), 0);
            for site in cell.group.iter().map(|map| self.site(image(map, point))) {
                if orbit_of[site] == u32::MAX {
                    orbit_of[site] = orbits.len() as u32;
                    count += 1;
                }
            }
            try_push(&mut orbits, Orbit { point, count })?;
        }
        Ok(TorusOrbits { of_site: orbit_of, list: orbits })
    }
}
