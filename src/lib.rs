//! Exact infinite lattice sums: Epstein zeta functions, n-body zeta functions and
//! Axilrod-Teller-Muto energies, by the method of Buchheit and Busse (arXiv:2504.11989).

// The unit tests are built without most of the C interface.
#![cfg_attr(test, allow(dead_code, unused_imports))]

// To pack the Python wheel, maturin runs cbindgen on the whole crate. Only `ffi` concerns it.
/// cbindgen:ignore
mod dipole;
/// cbindgen:ignore
mod epstein;
/// cbindgen:ignore
mod error;
/// cbindgen:ignore
mod ewald;
#[allow(unsafe_code)]
mod ffi;
/// cbindgen:ignore
mod graph;
/// cbindgen:ignore
mod hessian;
/// cbindgen:ignore
mod lattice;
/// cbindgen:ignore
mod linalg;
/// cbindgen:ignore
mod long_range;
/// cbindgen:ignore
mod monte_carlo;
/// cbindgen:ignore
mod nbody;
/// cbindgen:ignore
mod pairs;
/// cbindgen:ignore
mod phases;
/// cbindgen:ignore
mod products;
/// cbindgen:ignore
mod runtime;
/// cbindgen:ignore
mod scalar;
/// cbindgen:ignore
mod special;
/// cbindgen:ignore
mod structure;
/// cbindgen:ignore
mod system;
/// cbindgen:ignore
mod terms;
/// cbindgen:ignore
mod zone;

pub use epstein::embedded::epstein_zeta_embedded;
pub use epstein::{
    EpsteinPlan, epstein_zeta, epstein_zeta_aniso, epstein_zeta_aniso_reg, epstein_zeta_complex,
    epstein_zeta_reg,
};
pub use error::{Error, ErrorKind, Estimate, Result};
pub use graph::{Graph, graph_series, graph_zeta, graph_zeta_batch};
pub use lattice::Lattice;
pub use nbody::{
    atm_energy, nbody_zeta, nbody_zeta_complex, nbody_zeta_normalised, nbody_zeta_sweep,
};
pub use num_complex::Complex64;
pub use phases::{EnthalpyMinimum, LjAtmPlan};
pub use runtime::options::Options;
pub use runtime::simd::instruction_set;
pub use structure::Derivatives;
pub use system::{
    Crystal, CrystalEnergy, D3Parts, D4Parts, Hessian, MbdGradient, MbdScreened, System,
    SystemEnergy,
};
pub use terms::d3::{D3Damping, D3Model, D3Parameters};
pub use terms::d4::D4Parameters;
