//! The triangles that are summed one by one: those with two near sides, and those that the damping
//! changes. Each is taken at the corner opposite its longest side.
//!
//! With the far parts l of its sides, the near part of a triangle is
//! W = 1 - l₁l₂ - l₂l₃ - l₃l₁ + 2 l₁l₂l₃. Beside a far field or a zone integral it adds
//! U (W + (f - 1) φ), where φ switches the damping off; in a truncated sum it adds U W f.
//!
//! For a `region` of triangles, `corners` goes through the atoms. The neighbours of one are sorted
//! into `rows`, and held in a `table`, sixteen to a `block`. A `fan` is the triangles that have one side in common: it finds their
//! third sides, and `triangle` adds their energies and derivatives.

mod block;
mod corners;
mod fan;
mod region;
mod rows;
mod table;
mod triangle;

pub(super) use region::{NearTriangles, RegionTriangles, SWITCHED, TriangleCounts, TriangleRegion};
