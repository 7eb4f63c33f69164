//! Molecules, wires, slabs and crystals with a list of energy terms.
//!
//! The `handle` holds the geometry, and each term as a `planned_term` with the plan that it keeps.
//! `by_kind`, `charges`, `d3`, `d4` and `mbd` add the terms after the shared `checks`, and `parameters`
//! changes their numbers for each atom. `tolerance` chooses the plans and adds the terms up, `results`
//! and `mbd_gradient` read what else they gave. `hessian` has the second derivatives, from
//! `force_differences` for a term without its own. The functions of `crystal` make a system of one term
//! for one call. `example` is the term of docs/new-term.md, which only the tests build.
//!
//! `moves` checks the trials of Monte Carlo, and `trial` runs them in a `chain` that the `planner` sets
//! up, with whole energies from `recompute` where a term has no local form. An accepted one changes only
//! the lists of the `atoms`. `rebuild` makes the cell and the terms follow, each from its `recipe`.

mod atoms;
mod by_kind;
mod chain;
mod charges;
mod checks;
mod crystal;
mod d3;
mod d4;
#[cfg(test)]
mod example;
mod force_differences;
mod handle;
mod hessian;
mod mbd;
mod mbd_gradient;
mod moves;
mod parameters;
mod planned_term;
mod planner;
mod rebuild;
mod recipe;
mod recompute;
mod results;
mod tolerance;
mod trial;

pub use crystal::{Crystal, CrystalEnergy};
pub(crate) use crystal::{MAX_CRYSTAL_ATOMS, MAX_CRYSTAL_DIM};
pub use d3::D3Parts;
pub use d4::D4Parts;
pub use handle::{System, SystemEnergy};
pub use hessian::Hessian;
pub use mbd::MbdScreened;
pub use mbd_gradient::MbdGradient;
pub(crate) use moves::Molecule;
pub(crate) use tolerance::Outcome;
