//! The change of the energy when a few atoms move, come or go, in a time that does not grow with the
//! atoms. Each change is the difference of one approximate energy, which a plan fixes, so detailed
//! balance is exact. docs/monte-carlo.md has the method.
//!
//! A system hands over the `model` of each term that has a local form, and its atoms as `sites`.
//! `plan` chooses the approximate energy from the `surroundings` of the atoms, and `local` keeps its
//! state: that of all `pairs`, and that of the `triangles` of each three-body term. Both find their
//! `neighbours` in a `cell_list`, in the axes of a `frame` and in single or double precision.

mod cell_list;
mod frame;
mod local;
mod model;
mod neighbours;
mod pairs;
mod plan;
mod sites;
mod surroundings;
mod triangles;

pub(crate) use local::LocalEnergy;
pub(crate) use model::{LocalModel, TriangleModel};
pub(crate) use plan::{LocalPlan, LocalRequest};
pub(crate) use sites::{NO_MOLECULE, Site, Trial};
pub(crate) use surroundings::Demands;
