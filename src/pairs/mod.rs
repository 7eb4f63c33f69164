//! The one loop over pairs. A term gives a radial `kernel`; the engine brings the neighbour list, the
//! `cutoff` with its switching function, the exclusions, the tasks, the forces and the virials.
//!
//! A `sum` goes cluster by cluster. Its `pass` takes a batch of the `images` near a cluster, and finds their
//! distances from each of its atoms. The kernel turns those into energies and slopes, which are added
//! to the `totals` of a task. `exclusions` has the pairs within molecules.

mod cutoff;
mod exclusions;
mod images;
mod kernel;
mod pass;
mod sum;
mod totals;

pub(crate) use cutoff::Cutoff;
pub(crate) use kernel::{ClusterPairs, PairKernel};
pub(crate) use sum::PairSum;

#[cfg(test)]
mod tests;
