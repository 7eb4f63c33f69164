//! The undamped energy as an `integral` over the Brillouin zone, of the `trace` of a cube. Its
//! errors are proportional to the `sizes` of the structure.

mod integral;
mod sizes;
mod trace;

pub(crate) use integral::ZoneIntegral;
pub(crate) use sizes::Sizes;
