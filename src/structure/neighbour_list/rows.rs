//! The stored results of the searches from a block of clusters.

use super::tree::{ClusterImage, SearchSpace, Tree};
use crate::error::{Result, try_collect, try_copy, try_extend, try_push};
use crate::runtime::tasks::Executor;
use std::ops::Range;

/// Rows are stored up to this many images for each cluster, which is 1.5 kB for each atom, ...
const IMAGES_PER_CLUSTER: usize = 1000;
/// ... and this many more in all. Longer ones are searched whenever they are needed.
const FURTHER_IMAGES: usize = 1 << 20;
/// The length of the rows is estimated from this many of them.
const TRIAL_ROWS: usize = 5;
/// One task searches from this many clusters.
const ROWS_PER_TASK: usize = 64;

pub(super) struct ClusterRows {
    pub clusters: Range<usize>,
    /// In the geometry of the tree.
    pub radius: f64,
    /// By task: the images of one row after another, and the end of each row.
    parts: Vec<(Vec<ClusterImage>, Vec<u32>)>,
}

impl ClusterRows {
    /// `None` if they would take too much memory.
    pub fn new(
        tree: &Tree,
        clusters: Range<usize>,
        radius: f64,
        executor: &Executor,
    ) -> Result<Option<Self>> {
        if clusters.len() > ROWS_PER_TASK {
            let (mut space, mut images) = (SearchSpace::default(), 0);
            for cluster in clusters.clone().step_by(clusters.len() / TRIAL_ROWS).take(TRIAL_ROWS) {
                images += tree.near_cluster(cluster, radius, &mut space)?.len();
            }
            if images / TRIAL_ROWS > IMAGES_PER_CLUSTER + FURTHER_IMAGES / clusters.len() {
                return Ok(None);
            }
        }
        let search = |space: &mut SearchSpace, task: usize| {
            let (mut images, mut ends) = (Vec::new(), Vec::new());
            for cluster in clusters.clone().skip(task * ROWS_PER_TASK).take(ROWS_PER_TASK) {
                try_extend(
                    &mut images,
                    tree.near_cluster(cluster, radius, space)?.iter().copied(),
                )?;
                try_push(&mut ends, images.len() as u32)?;
                if images.len() > ROWS_PER_TASK * IMAGES_PER_CLUSTER + FURTHER_IMAGES {
                    return Ok(None);
                }
            }
            // The copy has no spare capacity.
            Ok(Some((try_copy(&images)?, ends)))
        };
        executor.set_serial(false);
        let tasks = clusters.len().div_ceil(ROWS_PER_TASK);
        let parts = executor.map(tasks, 0.0..0.0, || Ok(SearchSpace::default()), search)?;
        let parts = try_collect(parts.into_iter().flatten())?;
        Ok((parts.len() == tasks).then_some(Self { clusters, radius, parts }))
    }

    pub fn of(&self, cluster: usize) -> &[ClusterImage] {
        let row = cluster - self.clusters.start;
        let ((images, ends), row) = (&self.parts[row / ROWS_PER_TASK], row % ROWS_PER_TASK);
        &images[row.checked_sub(1).map_or(0, |last| ends[last] as usize)..ends[row] as usize]
    }
}
