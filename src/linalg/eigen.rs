//! Eigenvalues and eigenvectors of real symmetric and of Hermitian matrices.

use super::Square;
use super::householder::{Chunk, Householder, LANES};
use super::square::check_cancel_if_large;
use super::tridiagonal::{Vectors, diagonalise};
use crate::error::{Error, ErrorKind, Result, try_collect, try_filled};
use crate::runtime::tasks::CancelCheck;
use crate::special::{binary_exponent, times_power_of_two};

/// A = U diag(values) U†, to a few roundings of the norm of A.
pub(crate) struct Eigen {
    /// Ascending.
    pub values: Vec<f64>,
    /// U, whose *columns* are the orthonormal eigenvectors.
    pub vectors: Square,
}

impl Eigen {
    /// Reads the lower triangle of `matrix`.
    #[inline(never)]
    pub fn new(matrix: &Square, check_cancel: CancelCheck) -> Result<Self> {
        let size = matrix.size;
        let (mut vectors, mut real_vectors) =
            (Square::zeros(size, matrix.is_complex())?, Vectors::identity(size)?);
        let reduction = solve(matrix, Some(&mut real_vectors), check_cancel)?;
        let values = &reduction.diagonal;
        let mut order = try_collect(0..size)?;
        order.sort_unstable_by(|&p, &q| values[p].total_cmp(&values[q]));

        let mut strip = try_filled([Chunk::default(); LANES], size.div_ceil(LANES))?;
        for (number, modes) in order.chunks(LANES).enumerate() {
            check_cancel_if_large(size, check_cancel)?;
            for (j, (Chunk([re, im]), phase)) in
                strip.as_flattened_mut().iter_mut().zip(&reduction.phases).enumerate()
            {
                for (lane, &mode) in modes.iter().enumerate() {
                    let component = real_vectors.component(mode, j);
                    (re[lane], im[lane]) = (phase.re * component, phase.im * component);
                }
            }
            reduction.reflect_back(&mut strip);
            for (part, entries) in
                [&mut vectors.real, &mut vectors.imaginary].into_iter().enumerate()
            {
                for (row, chunk) in entries.chunks_exact_mut(size).zip(strip.as_flattened()) {
                    row[number * LANES..][..modes.len()]
                        .copy_from_slice(&chunk.0[part][..modes.len()]);
                }
            }
        }
        Ok(Self { values: try_collect(order.iter().map(|&p| values[p]))?, vectors })
    }

    /// The ascending values alone, in half the time or less.
    pub fn values_of(matrix: &Square, check_cancel: CancelCheck) -> Result<Vec<f64>> {
        let mut values = solve(matrix, None, check_cancel)?.diagonal;
        values.sort_unstable_by(f64::total_cmp);
        Ok(values)
    }
}

/// The reduction of `matrix`, with the eigenvalues on its diagonal.
fn solve(
    matrix: &Square,
    vectors: Option<&mut Vectors>,
    check_cancel: CancelCheck,
) -> Result<Householder> {
    let entries = || matrix.real.iter().chain(&matrix.imaginary);
    if !entries().all(|entry| entry.is_finite()) {
        return Err(Error::new(ErrorKind::Overflow, "a matrix entry does not fit a double"));
    }
    let exponent = binary_exponent(
        entries().fold(f64::MIN_POSITIVE, |largest, entry| entry.abs().max(largest)),
    );
    let mut reduction = Householder::new(matrix, times_power_of_two(1.0, -exponent), check_cancel)?;
    if matrix.size > 0 {
        diagonalise(&mut reduction.diagonal, &mut reduction.subdiagonal, vectors, check_cancel)?;
    }
    reduction.diagonal.iter_mut().for_each(|value| *value = times_power_of_two(*value, exponent));
    Ok(reduction)
}
