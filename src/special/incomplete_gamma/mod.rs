//! The incomplete gamma function in the form G(a, t) = Γ(a, t) / t^a = ∫₁^∞ s^(a-1) e^(-ts) ds,
//! whose derivative in t is -G(a + 1, t).
//!
//! | file | form | serves |
//! |---|---|---|
//! | `scalar` | series and a continued fraction | one value, for any real or complex a and t |
//! | `fraction` | vectors, without set-up | short sums at a real order |
//! | `interpolant` | one polynomial, from `interpolant_table` | sums of some dozens of terms |
//! | `rotated` | the fraction on the complex lanes of `parts` | short sums at a complex order |
//! | `closed_form` | vectors, from erfc and exp | the orders 1/2, 1, 3/2, ... |
//! | `table` | piecewise `taylor` series, seeded by the above | long sums at any order |
//! | `windowed` | a table with a window of finite reach in place of e^-t, from `grid_powers` | the longest sums |
//! | `block_table` | a table with several orders in the lanes | one t at a time |
//! | `pair` | the best of these for a real order | G and its derivative, for forces |
//!
//! All tables find their pieces through `intervals`.

mod block_table;
mod closed_form;
mod fraction;
mod grid_powers;
mod interpolant;
mod interpolant_table;
mod intervals;
mod pair;
mod parts;
mod rotated;
mod scalar;
mod table;
mod taylor;
mod windowed;

pub(crate) use block_table::BlockTable;
pub(crate) use fraction::Fraction;
pub(crate) use interpolant::Interpolant;
pub(crate) use pair::GammaPair;
pub(crate) use rotated::Rotated;
pub(crate) use scalar::{
    UpperGamma, gamma_and_slope, kummer_series, scaled_lower_gamma, scaled_upper_gamma,
    taylor_series,
};
pub(crate) use table::GammaTable;
pub(crate) use windowed::KaiserBessel;

#[cfg(test)]
mod tests;
