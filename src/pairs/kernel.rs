//! What a term gives the engine: the energy of a pair as a function of its squared distance.

use crate::structure::Octet;

/// The most parameters of an atom in which the engine sums a gradient.
pub(super) const MAX_PARAMETERS: usize = 3;

/// The pairs of one atom with the eight of a cluster. A lane that is no pair within the cutoff has
/// the squared cutoff as its distance, and whatever the kernel writes there is ignored.
#[derive(Clone, Copy, Default)]
pub(crate) struct ClusterPairs {
    /// In: where the kernel finds the eight atoms in its columns of the neighbour list.
    pub cluster: usize,
    /// In: r².
    pub squared: Octet,
    /// Out: the energy E.
    pub value: Octet,
    /// Out, with derivatives: dE/d(r²).
    pub slope: Octet,
    /// Out, with derivatives: for each parameter, dE/dp of the one atom and of the eight.
    pub parameter_slopes: [[Octet; 2]; MAX_PARAMETERS],
    /// The place of the cluster in the totals of the task.
    pub(super) place: usize,
    /// From the one atom to the eight.
    pub(super) vector: [Octet; 3],
}

pub(crate) trait PairKernel: Sync {
    /// Whether the atom in `slot` has any energy with another.
    fn is_active(&self, _slot: usize) -> bool {
        true
    }

    /// Fills in the `pairs` of the atom in `slot`. The energy of two atoms must not depend on which
    /// of them is the one, nor on whether derivatives are wanted.
    fn evaluate(&self, slot: usize, pairs: &mut [ClusterPairs], has_derivatives: bool);
}
