//! The C interface. It only translates: one file per family of functions, behind one guard.
//!
//! Each call runs behind the `guard`, in a clean `float_environment`. It checks its `arguments`, its
//! `lattice` and its `options`, looks its handles up in the `registry`, and returns a `status`.
//!
//! The families of lattice sums are `epstein`, `embedded`, `nbody`, `graph`, `phases` and `crystal`.
//! A `system` gets further terms from `charges`, `d3`, `d4` and `mbd`, and gives `results`, a `hessian`
//! and the `moves` of Monte Carlo. `bindings` has what other languages need beside them.

// The comments here become the header's, and state each pointer's contract in its terms.
#![allow(clippy::missing_safety_doc, non_camel_case_types)]

mod arguments;
mod bindings;
/// cbindgen:ignore
mod float_environment;
mod guard;
mod lattice;
mod options;
mod status;

// The unit tests leave out the families, and so compile only the code that they reach.
#[cfg(not(test))]
mod embedded;
#[cfg(not(test))]
mod epstein;

#[cfg(not(test))]
mod nbody;

#[cfg(not(test))]
mod graph;

#[cfg(not(test))]
mod phases;

#[cfg(not(test))]
mod crystal;

/// cbindgen:ignore
#[cfg(not(test))]
mod registry;
#[cfg(not(test))]
mod system;

#[cfg(not(test))]
mod results;

#[cfg(not(test))]
mod hessian;

#[cfg(not(test))]
mod charges;

#[cfg(not(test))]
mod moves;

#[cfg(not(test))]
mod d3;
#[cfg(not(test))]
mod d4;

#[cfg(not(test))]
mod mbd;
