//! All power and Coulomb terms, with one cutoff and one search.
//!
//! Each `term` is either cut off or split by its `kernel` into a near half and waves, one for each G
//! vector, at a loose tolerance with a `fit` that needs few of them. Near halves are
//! `chebyshev` series. `plan` chooses all that by the estimates of `errors`. `energy` keeps the
//! structure factors, and `near` the cell list, whose neighbours the loop in `around` sums.

mod around;
mod chebyshev;
mod energy;
mod errors;
mod fit;
mod kernel;
mod near;
mod plan;
mod term;

pub(super) use energy::PairEnergy;
pub(super) use plan::PairPlan;
pub(super) use term::PairTerm;
