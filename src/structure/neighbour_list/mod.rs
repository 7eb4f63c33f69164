//! The neighbour list of a cell, which all terms share. It pairs clusters of eight atoms, so that
//! vector kernels read and add whole vectors (Páll and Hess, Comput. Phys. Commun. 184, 2641 (2013)).
//!
//! A `tree` sorts the atoms into clusters, and finds the images of clusters near each. The `rows` of
//! those searches are sorted by distance, so that one list serves every shorter cutoff. Both are
//! `kept` while the `placement` of the clusters at a later geometry stays within a skin (Verlet).
//! Sums read them through the `list`, in `octet`s.

mod kept;
mod list;
mod octet;
mod placement;
mod rows;
mod tree;

pub(super) use kept::KeptList;
pub(crate) use list::NeighbourList;
pub(crate) use octet::{CLUSTER, Octet};
pub(crate) use placement::NOWHERE;
pub(crate) use tree::{ClusterImage, SearchSpace};
