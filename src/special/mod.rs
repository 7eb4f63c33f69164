//! Gamma functions, vector kernels, Gauss rules, and numbers of extra precision or range.
//!
//! `elementary` and `vector` hold the elementary functions, for one number and for many, and
//! `precision` lets a vector kernel run in single or double precision.
//! `double_double` adds digits to a double, and `wide` range. On these stand `gamma`, then
//! `incomplete_gamma`, and then `incomplete_bessel`, which also takes a rule from `gauss`.

mod double_double;
mod elementary;
mod gamma;
pub(crate) mod gauss;
pub(crate) mod incomplete_bessel;
pub(crate) mod incomplete_gamma;
pub(crate) mod precision;
pub(crate) mod vector;
mod wide;

pub(crate) use double_double::{DoubleDouble, DoubleOrVector};
pub(crate) use elementary::{binary_exponent, exprel, times_power_of_two};
pub(crate) use gamma::{gamma_pole_slope, ln_gamma, reciprocal_gamma, wide_reciprocal_gamma};
pub(crate) use incomplete_gamma::{UpperGamma, scaled_lower_gamma, scaled_upper_gamma};
pub(crate) use wide::Wide;
pub(crate) use wide::accumulate::WideSum;

#[cfg(test)]
mod tests;
