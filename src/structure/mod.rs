//! Atoms in space, periodic along up to three vectors, and the sums over them.
//!
//! A `cell` holds the positions as `point`s in the `frame` of its lattice. It rules out a `coincidence`
//! of two, lists the `images` of a pair, and sorts the atoms into `bins`, from which `runs` of atoms and
//! `neighbours` are found. It keeps the `neighbour_list` of the pair engine, and knows the `molecules`.
//! A `mesh` carries the atoms to Fourier transforms. What couples two atoms is a `pair_matrix` of their
//! kinds, or an `interpolation` between references. A `sample` of the atoms gives their `density`. A
//! `summation` deals `tasks` to the threads and adds up their `sums`, which become an `energy` in the
//! caller's axes and units, with a `description` of the numerical choices.

mod bins;
mod cell;
mod coincidence;
mod density;
mod description;
mod energy;
mod frame;
mod images;
mod interpolation;
pub(crate) mod mesh;
mod molecules;
mod neighbour_list;
mod neighbours;
mod pair_matrix;
mod point;
mod runs;
mod sample;
mod summation;
mod sums;
mod tasks;

pub(crate) use cell::{Cell, MAX_ATOMS};
pub(crate) use density::Density;
pub(crate) use description::Description;
pub(crate) use energy::{Energy, Output, Parameter, require_in_range};
pub(crate) use interpolation::{Interpolation, MAX_REFERENCES, ReferenceWeights};
pub(crate) use molecules::Molecules;
pub(crate) use neighbour_list::{
    CLUSTER, ClusterImage, NOWHERE, NeighbourList, Octet, SearchSpace,
};
pub(crate) use neighbours::Neighbours;
pub(crate) use pair_matrix::{Kinds, MAX_KINDS, PairMatrix, largest_magnitude};
pub(crate) use point::{ExactPoint, Point, pair_index, pairs, point};
pub(crate) use sample::Sample;
pub(crate) use summation::{Job, Summation, part_of};
pub use sums::Derivatives;
pub(crate) use sums::Sums;
pub(crate) use tasks::Tasks;
