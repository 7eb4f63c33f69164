//! Ewald's split of a power law into a sum over lattice points and a sum over G vectors (Ewald
//! 1921; Crandall 2012 for any exponent; see docs/references.md). With a = ν/2, G(a, t) = Γ(a, t) /
//! t^a and a lattice of rank p whose cell has the volume V,
//!
//! Σ_z |z - x|^-ν e^(-2πi k·z) = c^a / Γ(a) · [ Σ_z G(a, c |z - x|²) e^(-2πi k·z)
//!     + (π/c)^(p/2) / V · Σ_q G(p/2 - a, π² |q - k|² / c) e^(2πi x·(q - k)) ]
//!
//! for x in the span of the lattice and any c with Re c > 0, where G(a, 0) = -1/a.
//!
//! `split` chooses c, `kernel` gives the terms of both sums at that c, and `cutoff` says where
//! they end. `distant` has the waves for x off the span, and `window` trades the Gaussian for a
//! window with fewer terms and a longer set-up. `smooth_parts` serves the kernels of dispersion.
//! The loops over the terms stay with their users.

mod cutoff;
mod distant;
mod kernel;
mod smooth_parts;
mod split;
mod window;

pub(crate) use cutoff::{Cutoffs, e_folds_of_terms, full_e_folds};
pub(crate) use distant::{GaussianSum, ZeroWave};
pub(crate) use kernel::{EwaldKernel, EwaldKernels, EwaldWeights};
pub(crate) use smooth_parts::smooth_parts;
pub(crate) use split::{Space, Split};
pub(crate) use window::{WindowedKernel, window_e_folds, windowed_kernels};

#[cfg(test)]
mod tests;
