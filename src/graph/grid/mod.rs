//! What the methods compute on.
//!
//! A `cell` is a lattice with its point group. A `patch` is its points within a radius and a
//! `torus` its points modulo a coarser lattice, each sorted into orbits. A `supercell` adds the
//! shortest images of a torus's sites. A `switching` function takes a function to zero, and a `table`
//! of an even function gives its Fourier sum at any wave vector.

mod cell;
mod patch;
mod supercell;
mod switching;
mod table;
mod torus;

pub(super) use cell::{CellVector, FractionalK, GraphLattice, GridPoint, MAX_DIM, norm};
pub(super) use patch::{Orbit, Patch};
pub(super) use supercell::Supercell;
pub(super) use switching::KaiserSwitch;
pub(super) use table::{EvenTable, long_dot, total};
pub(super) use torus::{Torus, TorusOrbits, TorusShape};
