//! The long-range part of Ewald's split (Ewald 1921, Crandall 2012): the sum of
//! ½ c_ab c^a γ(a, c r²) / (Γ(a) (c r²)^a) over all pairs of atoms and images, at a = ν/2, for any
//! number of periods and several exponents at once. G vectors are written q and lack the factor 2π,
//! and y = π² q² / c.
//!
//! The coefficients come as `sources`. From `statistics` of them and of the geometry, and the models
//! of `errors` and `costs`, `selection` makes a `plan` for one of three sums. `layers` goes pair by
//! pair, `ewald_sum` through the `g_vectors` of an `enclosure`, and `pme` does that by FFTs. Each G
//! vector has its factor from `influence`, with the help of `open_axes`. `atom_virials` repeats a sum
//! for the virial of each atom. `moving` keeps the structure factors while atoms move, come and go.
//!
//! `radial_mesh` sums smooth functions of a finite range in the same way, from their
//! `radial_transform`.

mod atom_virials;
mod costs;
mod enclosure;
mod errors;
mod ewald_sum;
mod g_vectors;
mod influence;
mod layers;
mod moving;
mod open_axes;
mod plan;
mod pme;
mod radial_mesh;
mod radial_transform;
mod selection;
mod sources;
mod statistics;

pub(crate) use moving::{StructureFactors, WavePlan};
pub(crate) use plan::{LongRangePlan, MAX_TERMS};
pub(crate) use radial_mesh::{MeshSums, RadialMesh};
pub(crate) use selection::{AllowedMethods, FULL_E_FOLDS};
pub(crate) use sources::{Channel, SourceCoupling, Sources};
pub(crate) use statistics::SourceStatistics;

#[cfg(test)]
mod tests;
