//! Dense linear algebra, on the calling thread unless the caller runs the tasks.
//!
//! `product` multiplies views of real matrices, and `square` builds complex products from those.
//! `cholesky` solves symmetric systems. `eigen` solves Hermitian eigenproblems: `householder` makes
//! the matrix real and tridiagonal, and `tridiagonal` diagonalises that. `inverse_root` needs only
//! products, and the ends of the spectrum from `lanczos`. `low_rank` approximates a
//! symmetric matrix by a few products, and `fft` has the Fourier transforms.
//!
//! The kernels are our own. On one core with AVX-512, faer 0.24 took 0.8 times as long for products
//! of 48 to 600 rows (half at 16 rows), and 1.0 to 1.7 times as long for Hermitian eigenproblems.
//! But it adds 3.5 minutes of processor time to a build, aborts when an allocation fails, detects
//! the processor behind lazy statics, and ignores `MANYBODY_SIMD`.

mod cholesky;
mod eigen;
pub(crate) mod fft;
mod householder;
mod inverse_root;
mod lanczos;
mod low_rank;
mod product;
mod square;
mod tridiagonal;

pub(crate) use cholesky::Cholesky;
pub(crate) use eigen::Eigen;
pub(crate) use inverse_root::{InverseRoot, TaskRunner};
pub(crate) use low_rank::{LowRank, RankOne};
pub(crate) use product::Matrix;
pub(crate) use square::Square;

#[cfg(test)]
mod tests;
