//! Points, placed on a mesh and sorted along it.

use super::Mesh;
use crate::error::{Result, try_collect, try_filled};
use crate::runtime::partition::Partition;
use std::ops::Range;

#[derive(Clone, Copy, Default)]
pub(crate) struct MeshSite {
    /// The number of the point in the caller's list.
    pub point: u32,
    /// Its first node along each axis.
    pub(super) first: [u32; 3],
    pub(super) offset: [f64; 3],
}

/// In the order of their first rows, so that neighbours in the list touch the same memory.
pub(crate) struct MeshSites {
    pub sorted: Vec<MeshSite>,
    /// Where the sites of each first plane start, and where the last end.
    pub(super) starts: Vec<usize>,
}

impl Mesh {
    /// The first node along `axis` of the point at `r`, and its offset.
    #[inline(always)]
    fn place(&self, axis: usize, r: &[f64; 3]) -> (u32, f64) {
        let ([a, b, c], [x, y, z]) = (self.grid.duals[axis], r);
        self.spline.locate(a * x + b * y + c * z, self.grid.shape[axis])
    }

    /// Places `points`, which may lie outside the box.
    pub fn locate(&self, points: &[[f64; 3]]) -> Result<MeshSites> {
        self.locate_share(points, Partition::default())
    }

    /// Places a share of the `points`, which fills a slab of the box.
    pub fn locate_share(&self, points: &[[f64; 3]], partition: Partition) -> Result<MeshSites> {
        let [planes, rows, _] = self.grid.shape;
        let row_of = |r| self.place(0, r).0 * rows as u32 + self.place(1, r).0;
        let first_rows = try_collect(points.iter().map(row_of))?;
        let mut next = try_filled(0u32, planes * rows + 1)?;
        first_rows.iter().for_each(|&row| next[row as usize + 1] += 1);
        (1..next.len()).for_each(|row| next[row] += next[row - 1]);
        let own = partition.block_of(points.len());
        let start = |&start: &u32| (start as usize).clamp(own.start, own.end) - own.start;
        let starts = try_collect(next.iter().step_by(rows).map(start))?;
        let mut order = try_filled(0, points.len())?;
        for (point, row) in (0..).zip(first_rows) {
            order[next[row as usize] as usize] = point;
            next[row as usize] += 1;
        }
        let site = |&point: &u32| {
            let r = &points[point as usize];
            let [a, b, c] = [self.place(0, r), self.place(1, r), self.place(2, r)];
            MeshSite { point, first: [a.0, b.0, c.0], offset: [a.1, b.1, c.1] }
        };
        Ok(MeshSites { sorted: try_collect(order[own].iter().map(site))?, starts })
    }

    /// The planes that `sites` may touch, as two ranges since they can wrap around.
    pub fn planes_of(&self, sites: &MeshSites) -> [Range<usize>; 2] {
        let (planes, plane) = (self.grid.shape[0], |site: &MeshSite| site.first[0] as usize);
        let start = sites.sorted.first().map_or(0, plane);
        let end = sites.sorted.last().map_or(0, |site| plane(site) + self.spline.order);
        match end - start < planes {
            true => [start..end.min(planes), 0..end.saturating_sub(planes)],
            false => [0..planes, 0..0],
        }
    }
}
