//! Many-body dispersion: the zero-point energy of oscillators that the dipole tensor couples
//! (Tkatchenko, DiStasio, Car and Scheffler 2012), with range separation (Ambrosetti et al. 2014).
//!
//! The oscillators of the atoms may pass through `screening`, for which they are `gaussians`. The
//! `integral` adds up the energy of their `modes` over a k-grid. `stability` looks for soft modes,
//! and the `zone_sum` finds a `converged` grid by `refinement`, which the `plan` keeps for later geometries.
//! `series` gives the energy order by order, and `term` is what a system sees. It plans from the
//! `pair_energy` and the `costs`, and `tasks` divides among the ranks what all of them need.

mod converged;
mod costs;
mod gaussians;
mod integral;
mod modes;
mod pair_energy;
mod plan;
mod refinement;
mod screening;
mod series;
mod stability;
mod tasks;
mod term;
mod zone_sum;

pub(crate) use series::MAX_ORDERS;
pub(crate) use term::Mbd;
