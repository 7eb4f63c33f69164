//! The clusters of a tree at the present geometry, and how far that is from the tree's own.

use super::octet::{CLUSTER, Octet};
use super::tree::Tree;
use crate::error::{Result, try_filled};
use crate::lattice::{Span, add_multiple, dot};
use crate::special::DoubleDouble;
use crate::structure::point::{ExactPoint, Point};
use std::sync::Arc;

/// The clusters are made anew once two atoms may have closed in by this fraction of a cluster's
/// size, which is the skin of the list: about 0.6 Å in a molecular crystal.
pub(super) const SKIN: f64 = 0.1;
/// The same for the norm of the strain.
pub(super) const LARGEST_STRAIN: f64 = 0.005;
/// The coordinate of the slots without an atom, which is beyond every cutoff.
pub(crate) const NOWHERE: f64 = 1e120;

pub(super) struct Placement {
    pub tree: Arc<Tree>,
    /// By cluster, the components of the positions and what rounding took from them. An atom that
    /// has left the cell stays with its cluster.
    pub high: Vec<[Octet; 3]>,
    pub low: Vec<[Octet; 3]>,
    /// Zeros for the open axes.
    pub vectors: [ExactPoint; 3],
    strain: f64,
    /// The largest displacement of an atom beside that of the strain.
    displacement: f64,
}

impl Placement {
    /// `None` if the atoms or the lattice have moved too far.
    #[inline(never)]
    pub fn new(tree: Arc<Tree>, span: &Span, positions: &[ExactPoint]) -> Result<Option<Self>> {
        let strain = strain_since(&tree, span);
        let norm = dot(strain.as_flattened(), strain.as_flattened()).sqrt();
        if norm > LARGEST_STRAIN || positions.len() != tree.slots.len() {
            return Ok(None);
        }
        let clusters = tree.atoms.len() / CLUSTER;
        let mut high = try_filled([Octet([NOWHERE; CLUSTER]); 3], clusters)?;
        let mut low = try_filled([Octet::default(); 3], clusters)?;
        let (limit, mut largest) = ((0.5 * SKIN * tree.cluster_size).powi(2), 0.0);
        for (slot, (&atom, former)) in tree.atoms.iter().zip(&tree.positions).enumerate() {
            let strained: Point = [0, 1, 2].map(|j| former[j] + dot(&strain[j], former));
            let moved =
                |r: &ExactPoint| (0..3).map(|j| (r[j].hi - strained[j]).powi(2)).sum::<f64>();
            let mut r = positions[atom as usize];
            if moved(&r) > limit {
                let step = span.wrap([0, 1, 2].map(|j| r[j] - strained[j].into()));
                r = [0, 1, 2].map(|j| step[j] + strained[j].into());
            }
            if moved(&r) > largest {
                largest = moved(&r);
                if largest > limit {
                    return Ok(None);
                }
            }
            for j in 0..3 {
                high[slot / CLUSTER][j].0[slot % CLUSTER] = r[j].hi;
                low[slot / CLUSTER][j].0[slot % CLUSTER] = r[j].lo;
            }
        }
        let component = |i: usize, j: usize| match i < span.rank() && j < span.rank() {
            true => span.exact_vector(i)[j],
            false => DoubleDouble::default(),
        };
        let vectors = [0, 1, 2].map(|i| [0, 1, 2].map(|j| component(i, j)));
        Ok(Some(Self { tree, high, low, vectors, strain: norm, displacement: largest.sqrt() }))
    }

    /// Two atoms within `distance` of each other were within this distance in the tree.
    pub fn former_distance(&self, distance: f64) -> f64 {
        (distance + 2.0 * self.displacement) / (1.0 - self.strain)
    }
}

/// ε = Σ_i (a_i - a_i⁰) ⊗ b_i⁰, for the tree's vectors a⁰ and their duals b⁰.
fn strain_since(tree: &Tree, span: &Span) -> [Point; 3] {
    let (mut strain, periods) = ([[0.0; 3]; 3], span.rank());
    if (0..periods).any(|i| span.basis().vector(i) != tree.basis.vector(i)) {
        let dual = tree.basis.dual();
        for (i, j) in (0..periods).flat_map(|i| (0..periods).map(move |j| (i, j))) {
            add_multiple(
                &mut strain[j],
                span.basis().vector(i)[j] - tree.basis.vector(i)[j],
                dual.vector(i),
            );
        }
    }
    strain
}
