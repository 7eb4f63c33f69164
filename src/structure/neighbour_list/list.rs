//! The neighbour list at one geometry.

use super::octet::{CLUSTER, Octet};
use super::placement::Placement;
use super::rows::ClusterRows;
use super::tree::{ClusterImage, NO_ATOM, SearchSpace};
use crate::error::{Result, try_filled};
use crate::structure::point::ExactPoint;
use std::ops::Range;
use std::sync::Arc;

/// Atoms are addressed by their slot, which is eight times their cluster plus their place in it.
#[derive(Clone)]
pub(crate) struct NeighbourList {
    pub(super) placement: Arc<Placement>,
    pub(super) rows: Option<Arc<ClusterRows>>,
    /// It stays the same only while no atom has moved by more than half the skin, and the lattice
    /// by more than half a per cent. Statistics of the neighbours can be kept for as long.
    pub generation: u64,
}

impl NeighbourList {
    pub fn clusters(&self) -> usize {
        self.placement.high.len()
    }

    /// The atom in each slot.
    #[inline(always)]
    pub fn atoms(&self) -> &[u32] {
        let tree = &self.placement.tree;
        &tree.atoms[..tree.slots.len()]
    }

    pub fn slot_of(&self, atom: usize) -> usize {
        self.placement.tree.slots[atom] as usize
    }

    /// The `value` of each atom by cluster, with `padding` in the slots after the last atom.
    pub fn column(&self, padding: f64, value: impl Fn(usize) -> f64) -> Result<Vec<Octet>> {
        let mut column = try_filled(Octet([padding; CLUSTER]), self.clusters())?;
        for (entry, &atom) in
            column.iter_mut().flat_map(|octet| &mut octet.0).zip(&self.placement.tree.atoms)
        {
            if atom != NO_ATOM {
                *entry = value(atom as usize);
            }
        }
        Ok(column)
    }

    /// By cluster, the components of the positions, and what rounding took from them.
    pub fn positions(&self) -> [&[[Octet; 3]]; 2] {
        [&self.placement.high, &self.placement.low]
    }

    /// The basis that [`ClusterImage::cells`] refers to, with zeros for the open axes.
    pub fn lattice(&self) -> &[ExactPoint; 3] {
        &self.placement.vectors
    }

    /// No image beyond this shell has an atom within `distance`.
    pub fn last_shell(&self, distance: f64) -> u32 {
        self.placement.tree.shell((self.placement.former_distance(distance) * (1.0 + 1e-9)).powi(2))
    }

    pub(super) fn stored_rows(&self, clusters: &Range<usize>, cutoff: f64) -> Option<&ClusterRows> {
        self.rows.as_deref().filter(|rows| {
            rows.clusters.start <= clusters.start
                && clusters.end <= rows.clusters.end
                && self.placement.former_distance(cutoff) <= rows.radius
        })
    }

    /// The images that may have an atom within `cutoff` of one of `cluster`, the nearest first. The
    /// rows of all clusters hold each pair once, but for those within a cluster.
    pub fn row<'a>(
        &'a self,
        cluster: usize,
        cutoff: f64,
        space: &'a mut SearchSpace,
    ) -> Result<&'a [ClusterImage]> {
        let Some(rows) = self.stored_rows(&(cluster..cluster + 1), cutoff) else {
            return self.placement.tree.near_cluster(
                cluster,
                self.placement.former_distance(cutoff),
                space,
            );
        };
        let (row, last) = (rows.of(cluster), self.last_shell(cutoff));
        // A search from the front brings the row into the cache, and a bisection would not.
        Ok(&row[..row.iter().position(|image| image.shell() > last).unwrap_or(row.len())])
    }

    /// All images that may have an atom within `cutoff` of that in `slot`.
    pub fn around<'a>(
        &self,
        slot: usize,
        cutoff: f64,
        space: &'a mut SearchSpace,
    ) -> Result<&'a [ClusterImage]> {
        self.placement.tree.near_atom(slot, self.placement.former_distance(cutoff), space)
    }
}
