//! Goes through the corners of all triangles.

use super::block::{CornerBlock, LANES, TILT_MARGIN};
use super::fan::add_fans;
use super::region::{NearTriangles, RegionTriangles, TriangleCounts};
use super::table::{CornerTable, Fan};
use crate::error::Result;
use crate::runtime::cost::Cycles;
use crate::runtime::tasks::CancelCheck;
use crate::special::precision::Real;
use crate::structure::{Derivatives, Job, Summation, Sums, Tasks};
use crate::terms::atm::costs;
use crate::terms::atm::statistics::NeighbourStatistics;
use std::ops::Range;

/// The corners of a small cell are cut into pieces, up to about this many in all. Each piece lists
/// the neighbours anew, which may add this fraction to the work.
const PIECES: usize = 32;
const RELISTING: f64 = 0.03;
/// What a task costs for each atom of the cell.
const TASK_CYCLES_PER_ATOM: Cycles = 150.0;
/// The cancellation check comes after this many fans, which take milliseconds at most.
const FANS_PER_CHECK: usize = 256;

/// Adds the triangles of the atom at a place, or one of so many pieces of them.
type Corner<'a> =
    Box<dyn FnMut(usize, [usize; 2], &mut Sums, CancelCheck) -> Result<()> + Send + 'a>;

impl RegionTriangles<'_> {
    pub fn sum(
        &self,
        summation: &Summation,
        statistics: &NeighbourStatistics,
        work: TriangleCounts,
        progress: Range<f64>,
    ) -> Result<Sums> {
        let atoms = self.cell.atoms();
        let listing = work.neighbours * costs::NEIGHBOUR + costs::PLANNING_PER_ATOM;
        let pieces = (PIECES / atoms).min((RELISTING * work.cycles() / listing) as usize).max(1);
        let tasks = Tasks::with_overhead(
            atoms * pieces,
            atoms as f64 * work.cycles(),
            atoms as f64 * TASK_CYCLES_PER_ATOM,
        );
        let job = Job {
            scratch_bytes: work.neighbours * (size_of::<CornerBlock<f64>>() / LANES) as f64,
            ..tasks.job(progress)
        };
        let (near_radius, only_coupled) =
            (self.near_radius(), summation.derivatives != Derivatives::All);
        let scratch = || match self.region.is_single {
            true => Ok(self.corner::<f32>(statistics, near_radius, only_coupled)),
            false => Ok(self.corner::<f64>(statistics, near_radius, only_coupled)),
        };
        summation.run(job, scratch, |corner, task, sums, check_cancel| {
            tasks.for_each(task, check_cancel, |item| {
                corner(item / pieces, [item % pieces, pieces], sums, check_cancel)
            })
        })
    }

    /// How long both shorter sides of a near triangle can be.
    fn near_radius(&self) -> f64 {
        match self.region.near {
            NearTriangles::Nothing => 0.0,
            NearTriangles::Within(switching) | NearTriangles::Truncated(switching) => {
                switching.reach * TILT_MARGIN
            }
            NearTriangles::Everything { .. } => self.cell.total_extent() * TILT_MARGIN,
        }
    }

    fn corner<'a, T: Real + 'a>(
        &'a self,
        statistics: &'a NeighbourStatistics,
        near_radius: f64,
        only_coupled: bool,
    ) -> Corner<'a> {
        let (mut table, mut fans) = (CornerTable::<T>::new(self), Vec::<Fan>::new());
        Box::new(move |place, piece, sums, check_cancel| {
            let a = self.cell.atoms_by_place()[place] as usize;
            if self.couplings.sizes[a] == 0.0 {
                return Ok(());
            }
            table.rows.find(self, a, near_radius, statistics.nearest(place, only_coupled))?;
            table.fill(self.couplings, a)?;
            table.choose_fans(self.couplings, piece, only_coupled, &mut fans)?;
            for of_one_kind in fans.chunk_by(|p, q| p.kind == q.kind) {
                table.fill_third_sides(self.couplings, of_one_kind);
                for some in of_one_kind.chunks(FANS_PER_CHECK) {
                    add_fans(self, &mut table, some, sums);
                    if some.len() == FANS_PER_CHECK {
                        check_cancel()?;
                    }
                }
            }
            table.add_derivatives(sums);
            Ok(())
        })
    }
}
