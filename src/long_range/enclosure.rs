//! The periodic box of the G vectors: the cell, completed along the open axes.
//!
//! Along an open axis the box is over twice as long as the atoms reach. The kernel is kept up to
//! that reach, and beyond it a switching function takes it over to its mirror image. So the atoms see
//! no images there, and the kernel stays smooth.

use super::statistics::SourceStatistics;
use crate::ewald::Split;
use crate::lattice::{dot, points_in_ball};
use crate::runtime::sort::ShellSort;
use crate::structure::mesh::Grid;
use crate::structure::{Cell, Point, point};
use std::ops::Range;

/// Heights below this many widths of the Gaussian are what rounding leaves of a flat cell.
const FLAT: f64 = 1e-13;
/// The atoms may spread by this factor, and by one width of the Gaussian, before a plan is lost.
const ROOM: f64 = 1.1;

#[derive(Clone, Copy, Debug)]
pub(super) struct Enclosure {
    pub periods: usize,
    /// Along each open axis, the largest difference of heights that is served; 0 if it is flat.
    pub reach: [f64; 3],
    /// The vectors and their duals when the plan was made. Both are zero along a flat axis.
    vectors: [Point; 3],
    duals: [Point; 3],
}

impl Enclosure {
    /// The cell alone, as if all atoms lay in its span.
    pub fn of_span(statistics: &SourceStatistics) -> Self {
        let SourceStatistics { vectors, duals, .. } = *statistics;
        Self { periods: statistics.density.periods, reach: [0.0; 3], vectors, duals }
    }

    /// With an error of e^-`e_folds`.
    pub fn new(statistics: &SourceStatistics, split: Split, e_folds: f64) -> Self {
        let width = split.modulus.sqrt().recip();
        let (mut enclosure, switching) = (Self::of_span(statistics), 2.0 * e_folds.sqrt() * width);
        for j in enclosure.periods..3 {
            if statistics.density.sides[j] > FLAT * width {
                enclosure.reach[j] = ROOM * statistics.density.sides[j] + width;
                enclosure.vectors[j][j] = 2.0 * enclosure.reach[j] + switching;
                enclosure.duals[j][j] = enclosure.vectors[j][j].recip();
            }
        }
        enclosure
    }

    pub fn is_flat(&self) -> bool {
        self.reach == [0.0; 3]
    }

    /// Whether it serves atoms that extend this far along the open axes.
    pub fn holds(&self, extents: [f64; 3], split: Split) -> bool {
        (self.periods..3).all(|j| extents[j] <= self.reach[j].max(FLAT / split.modulus.sqrt()))
    }

    /// The length of vector `i`.
    pub fn side(&self, i: usize) -> f64 {
        dot(&self.vectors[i], &self.vectors[i]).sqrt()
    }

    /// A bound on the factor by which any squared length has grown since the plan was made, from
    /// Gershgorin's discs of the strained metric.
    pub fn stretch(&self, statistics: &SourceStatistics) -> f64 {
        let moved = |j: usize| -> Point {
            [0, 1, 2].map(|k| {
                (0..self.periods).map(|i| self.duals[i][j] * statistics.vectors[i][k]).sum()
            })
        };
        let axes = [0, 1, 2].map(moved);
        let disc = |a: &Point| axes.iter().map(|b| dot(a, b).abs()).sum::<f64>();
        axes.iter().map(disc).fold(f64::from(self.periods < 3), f64::max)
    }

    /// The box around the present `cell`.
    pub fn grid(&self, cell: &Cell, shape: [usize; 3]) -> Grid {
        let duals = std::array::from_fn(|i| match i < self.periods {
            true => point(cell.dual.vector(i)),
            false => self.duals[i],
        });
        let open = (self.periods..3).map(|j| self.side(j)).filter(|&side| side > 0.0);
        Grid { shape, duals, volume: cell.volume * open.product::<f64>() }
    }

    /// The length of the shortest periodic G vector when the plan was made, or a little less.
    pub fn shortest_g_vector(&self) -> f64 {
        (0..self.periods).map(|i| self.side(i).recip()).fold(f64::INFINITY, f64::min)
    }

    /// About how many pairs ±q lie within `radius`.
    pub fn g_vector_count(&self, radius: f64) -> f64 {
        let mut spacings = [0, 1, 2].map(|i| self.side(i).recip());
        spacings.shell_sort_by(f64::total_cmp);
        0.5 * points_in_ball(spacings.into_iter(), radius)
    }

    /// The highest index along each axis of the G vectors within `radius`.
    pub fn highest_indices(&self, radius: f64) -> [usize; 3] {
        [0, 1, 2].map(|i| (radius * self.side(i)) as usize)
    }

    /// The G vectors that were within `radius` when the plan was made: zero and one of each pair ±q,
    /// in rows of the first two indices and a range of the last.
    pub fn rows(&self, radius: f64) -> impl Iterator<Item = ([i64; 2], Range<usize>)> + use<> {
        let ([a, b, c], highest) = (self.duals, self.highest_indices(radius));
        let [first, second] = [0, 1].map(|i| -(highest[i] as i64)..=highest[i] as i64);
        let indices = first.flat_map(move |l| second.clone().map(move |m| [l, m]));
        indices.filter_map(move |[l, m]| {
            let start = [0, 1, 2].map(|j| l as f64 * a[j] + m as f64 * b[j]);
            let (room, step) = (radius * radius - dot(&start, &start), dot(&c, &c));
            let (low, high) = if step == 0.0 {
                (0.0, if room >= 0.0 { 0.0 } else { -1.0 })
            } else {
                let centre = -dot(&start, &c) / step;
                let half = (centre * centre + room / step).sqrt();
                ((centre - half).ceil(), (centre + half).floor())
            };
            let low = low.max(f64::from([l, m] < [0, 0]));
            (low <= high).then(|| ([l, m], low as usize..high as usize + 1))
        })
    }
}
