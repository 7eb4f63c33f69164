//! The triangles with two or three far sides, in a time linear in the atoms. An atom that only far
//! sides reach sees a smooth kernel, so it can be replaced by its density. docs/far-field.md has the
//! derivation.
//!
//! `features` factors the weights, which gives a few `densities` in an `enclosure` without empty
//! space. Their `spectrum` tells the `error` of each `plan`, which picks among the `fits` of the
//! kernels in `tables`.
//!
//! `field` runs a plan on its `inputs`. Each atom's near `pairs` become `multipoles`, by an `expansion` in
//! harmonics and radial functions. These meet the `uniform` mean densities, and the filtered Fourier
//! components at the `g_vectors`: by `structure_factors` in a small cell, and `on_mesh` in a large
//! one. `triples` multiplies such fields at the mesh points. The derivatives take the same way back.

mod densities;
mod enclosure;
mod error;
mod expansion;
mod features;
mod field;
mod fits;
mod g_vectors;
mod inputs;
mod multipoles;
mod on_mesh;
mod pairs;
mod plan;
mod spectrum;
mod structure_factors;
mod tables;
mod triples;
mod uniform;

pub(super) use densities::Densities;
pub(super) use inputs::FarInputs;
pub(super) use plan::{FarDemand, FarKernels, FarPlan};
