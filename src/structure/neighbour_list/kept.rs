//! The neighbour list as a cell keeps it from one geometry to the next.

use super::list::NeighbourList;
use super::placement::{LARGEST_STRAIN, Placement, SKIN};
use super::rows::ClusterRows;
use super::tree::Tree;
use crate::error::Result;
use crate::lattice::Span;
use crate::runtime::tasks::Executor;
use crate::structure::point::{ExactPoint, Point};
use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

static TREES: AtomicU64 = AtomicU64::new(0);

/// Each part is made when it is first needed. The lock is only taken on the calling thread.
#[derive(Default)]
pub(crate) struct KeptList(Mutex<Parts>);

#[derive(Clone, Default)]
struct Parts {
    tree: Option<Arc<Tree>>,
    /// No other tree has this number.
    generation: u64,
    rows: Option<Arc<ClusterRows>>,
    placement: Option<Arc<Placement>>,
}

impl KeptList {
    fn parts(&self) -> MutexGuard<'_, Parts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// For the next geometry, which starts afresh unless it `continues` this one.
    pub fn successor(&self, continues: bool) -> Self {
        let kept = if continues { self.parts().clone() } else { Parts::default() };
        Self(Mutex::new(Parts { placement: None, ..kept }))
    }

    /// The list at this geometry, with the rows that are stored so far.
    #[inline(never)]
    pub fn at(
        &self,
        span: &Span,
        positions: &[Point],
        exact: &[ExactPoint],
    ) -> Result<NeighbourList> {
        let mut parts = self.parts();
        loop {
            if let Some(placement) = parts.placement.clone() {
                return Ok(NeighbourList {
                    placement,
                    rows: parts.rows.clone(),
                    generation: parts.generation,
                });
            }
            if let Some(tree) = parts.tree.clone() {
                parts.placement = Placement::new(tree, span, exact)?.map(Arc::new);
            }
            if parts.placement.is_none() {
                let tree = Some(Arc::new(Tree::new(span.basis(), span.rank(), positions)?));
                *parts =
                    Parts { tree, generation: TREES.fetch_add(1, Relaxed), ..Parts::default() };
            }
        }
    }

    /// Stores the rows of these `clusters` within `cutoff` and a skin, unless `list` has them.
    pub fn store_rows(
        &self,
        list: &mut NeighbourList,
        clusters: Range<usize>,
        cutoff: f64,
        executor: &Executor,
    ) -> Result<()> {
        if clusters.is_empty() || list.stored_rows(&clusters, cutoff).is_some() {
            return Ok(());
        }
        let tree = &list.placement.tree;
        let radius = (cutoff + SKIN * tree.cluster_size) / (1.0 - LARGEST_STRAIN);
        // What another sum needs stays, so that two sums do not take turns in replacing the rows.
        let (clusters, radius) = match &list.rows {
            Some(rows) => (
                rows.clusters.start.min(clusters.start)..rows.clusters.end.max(clusters.end),
                rows.radius.max(radius),
            ),
            None => (clusters, radius),
        };
        if let Some(rows) = ClusterRows::new(tree, clusters, radius, executor)? {
            list.rows = Some(Arc::new(rows));
            self.parts().rows = list.rows.clone();
        }
        Ok(())
    }
}

impl Clone for KeptList {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.parts().clone()))
    }
}

impl fmt::Debug for KeptList {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("KeptList").finish_non_exhaustive()
    }
}
