//! A^(-1/2) of a Hermitian matrix with a narrow positive spectrum, from matrix products alone.
//!
//! With B = (A - centre) / radius it is a Chebyshev series Σ_k c_k T_k(B). As Paterson and Stockmeyer
//! do for powers (SIAM J. Comput. 2, 60 (1973)), that is regrouped into Σ_j T_j(Y) q_j with Y = T_3(B)
//! and q_j of the degree 2, and Clenshaw's recurrence in Y then takes one product for three terms.
//!
//! A Hermitian matrix R + iI is *packed* into the real M = R + I, whose symmetric and antisymmetric
//! parts they are. If two of them commute, their packed product is R M' + I M'ᵀ.

use super::lanczos::{ends_of_spectrum, scattered_vector};
use super::{Matrix, Square};
use crate::error::{Result, try_collect, try_copy, try_filled};
use crate::runtime::simd::vectorize;
use crate::runtime::tasks::CancelCheck;
use std::f64::consts::PI;
use std::sync::{Mutex, PoisonError};

/// A series of more groups of three terms takes longer than the eigenproblem.
const MOST_GROUPS: usize = 11;
/// The nodes from which the coefficients are found.
const NODES: usize = 64;
/// Rounding leaves about a tenth of this.
const FINEST: f64 = 2e-14;
/// The interval of the series goes beyond the Ritz values by this fraction of their distance, and is
/// no narrower than for this fraction of the highest.
const MARGIN: f64 = 0.015;
const LEAST_WIDTH: f64 = 1e-3;
/// The rows of one task of a product. A real product leaves out the columns beyond its last row.
const COMPLEX_ROWS: usize = 144;
const REAL_ROWS: usize = 96;
/// The side of the blocks in which a matrix meets its transpose.
const BLOCK: usize = 16;

/// Runs the tasks with the numbers below a count, in any order and on any threads.
pub(crate) type TaskRunner<'a> =
    &'a dyn Fn(usize, &(dyn Fn(usize) -> Result<()> + Sync)) -> Result<()>;

pub(crate) struct InverseRoot {
    pub matrix: Square,
    /// That of A^(1/2).
    pub root_diagonal: Vec<f64>,
}

/// The factors of T_0, T_1 and T_2 in one q_j.
type ChebyshevFactors = [f64; 3];

/// A multiple of the identity, and multiples of packed matrices.
struct Combination<'a>(f64, &'a [(f64, &'a [f64])]);

impl InverseRoot {
    /// With this `relative` error of the eigenvalues, in the mean. `None` if the spectrum is too wide
    /// for that, or not positive.
    #[inline(never)]
    pub fn new(
        mut matrix: Square,
        relative: f64,
        runner: TaskRunner,
        check_cancel: CancelCheck,
    ) -> Result<Option<Self>> {
        if relative < FINEST || !relative.is_finite() {
            return Ok(None);
        }
        let Some([low, high]) = ends_of_spectrum(&matrix, check_cancel)? else { return Ok(None) };
        let (centre, size) = (0.5 * (low + high), matrix.size);
        let radius = (0.5 + MARGIN) * (high - low).max(LEAST_WIDTH * high);
        let Some(groups) = series(centre, radius, relative) else { return Ok(None) };
        matrix.real.iter_mut().step_by(size + 1).for_each(|entry| *entry -= centre);
        let scale = radius.recip();
        for part in [&mut matrix.real, &mut matrix.imaginary] {
            part.iter_mut().for_each(|entry| *entry *= scale);
        }
        let inverse = evaluate(&matrix, &groups, runner)?;

        // The Ritz values are no bounds. An eigenvalue beyond them, or a negative one, shows in Z A Z - 1.
        let probe = scattered_vector(&matrix, 1)?;
        let halfway = inverse.times(&probe)?;
        let mut image = matrix.times(&halfway)?;
        image.iter_mut().zip(&halfway).for_each(|(image, x)| *image = radius * *image + centre * x);
        let misses = inverse.times(&image)?.into_iter().zip(probe).map(|(a, b)| (a - b) * (a - b));
        let is_accurate = misses.sum::<f64>().sqrt() <= 2.0 * relative;
        if !is_accurate {
            return Ok(None);
        }
        let root = |j: usize| {
            let row = |a: &[f64], b: &[f64]| {
                a.iter().zip(b).skip(j * size).take(size).map(|(a, b)| a * b).sum::<f64>()
            };
            let product =
                row(&matrix.real, &inverse.real) + row(&matrix.imaginary, &inverse.imaginary);
            radius * product + centre * inverse.real[j * (size + 1)]
        };
        let root_diagonal = try_collect((0..size).map(root))?;
        Ok(Some(Self { matrix: inverse, root_diagonal }))
    }
}

/// The q_j of (centre + radius x)^(-1/2). There are at least three, and the last is a number.
#[inline(never)]
fn series(centre: f64, radius: f64, relative: f64) -> Option<Vec<ChebyshevFactors>> {
    if !(0.0 < radius && radius < centre) {
        return None;
    }
    let mut terms = [0.0; 3 * MOST_GROUPS + 2];
    for node in 0..NODES {
        let x = (PI * (node as f64 + 0.5) / NODES as f64).cos();
        let weight = 2.0 / NODES as f64 / (centre + radius * x).sqrt();
        let (mut former, mut chebyshev) = (x, 1.0);
        for term in &mut terms {
            *term += weight * chebyshev;
            (former, chebyshev) = (chebyshev, 2.0 * x * chebyshev - former);
        }
    }
    terms[0] *= 0.5;
    // Each coefficient is less than this times the one before.
    let ratio = radius / (centre + (centre * centre - radius * radius).sqrt());
    let allowed = relative * (1.0 - ratio) / (centre + radius).sqrt();
    let last = (2..=MOST_GROUPS).find(|j| terms[3 * j + 1].abs() <= allowed)?;
    let mut groups = vec![[0.0; 3]; last + 1];
    for k in (0..=3 * last).rev() {
        // T_(3j + r) = 2 T_r T_3j - T_(3j - r).
        let (j, r) = (k / 3, k % 3);
        groups[j][r] = terms[k];
        if j > 0 && r > 0 {
            groups[j][r] *= 2.0;
            terms[3 * j - r] -= terms[k];
        }
    }
    Some(groups)
}

/// Σ_j T_j(Y) q_j = q_0 + Y b_1 - b_2, with b_j = q_j + 2 Y b_(j+1) - b_(j+2).
fn evaluate(matrix: &Square, groups: &[ChebyshevFactors], runner: TaskRunner) -> Result<Square> {
    let (size, is_complex) = (matrix.size, matrix.is_complex());
    let packed = try_collect(matrix.real.iter().zip(&matrix.imaginary).map(|(re, im)| re + im))?;
    let first = if is_complex { &packed[..] } else { &matrix.real[..] };
    let zeros = || try_filled(0.0, size * size);
    let (mut second, mut third) = (zeros()?, zeros()?);
    step(&mut second, (2.0, matrix, first), Combination(-1.0, &[]), runner)?;
    step(&mut third, (2.0, matrix, &second), Combination(0.0, &[(-1.0, first)]), runner)?;

    // The last b is a number, and so the one before it needs no product.
    let last = groups.len() - 1;
    let (top, [q0, q1, q2]) = (groups[last][0], groups[last - 1]);
    let (mut newer, mut older) = (try_copy(&third)?, zeros()?);
    Combination(q0, &[(q1, first), (q2, &second)]).add_to(2.0 * top, &mut newer, 0, size, size);
    older.iter_mut().step_by(size + 1).for_each(|entry| *entry = top);
    let y = unpack(third, size, is_complex)?;
    for (j, &[q0, q1, q2]) in groups[..last - 1].iter().enumerate().rev() {
        let factor = if j == 0 { 1.0 } else { 2.0 };
        step(
            &mut older,
            (factor, &y, &newer),
            Combination(q0, &[(q1, first), (q2, &second)]),
            runner,
        )?;
        std::mem::swap(&mut newer, &mut older);
    }
    drop((y, older));
    unpack(newer, size, is_complex)
}

impl Combination<'_> {
    /// Adds it to `factor` times the `rows` from the `first` on, in their first `width` columns.
    fn add_to(&self, factor: f64, rows: &mut [f64], first: usize, size: usize, width: usize) {
        vectorize!(_simd => for (i, row) in (first..).zip(rows.chunks_exact_mut(size)) {
            let row = &mut row[..width];
            for entry in &mut *row {
                *entry *= factor;
            }
            for &(multiple, matrix) in self.1 {
                for (entry, term) in row.iter_mut().zip(&matrix[i * size..]) {
                    *entry += multiple * term;
                }
            }
            row[i] += self.0;
        })
    }
}

/// Replaces the packed `target` by `factor`·`left`·`right` + `rest` - `target`.
fn step(
    target: &mut [f64],
    (factor, left, right): (f64, &Square, &[f64]),
    rest: Combination,
    runner: TaskRunner,
) -> Result<()> {
    let (size, height) = (left.size, if left.is_complex() { COMPLEX_ROWS } else { REAL_ROWS });
    // The longest tasks come first.
    let strips = try_collect(target.chunks_mut(height * size).enumerate().rev().map(Mutex::new))?;
    runner(strips.len(), &|task| {
        let (number, rows) = &mut *strips[task].lock().unwrap_or_else(PoisonError::into_inner);
        let (first, shape) = (*number * height, [rows.len() / size, size]);
        let width = if left.is_complex() { size } else { first + shape[0] };
        rest.add_to(-1.0, rows, first, size, width);
        let right = Matrix::new(right, [size, width], size);
        Matrix::new(&left.real[first * size..], shape, size).add_product(factor, right, rows, size);
        if left.is_complex() {
            Matrix::new(&left.imaginary[first * size..], shape, size).add_product(
                factor,
                right.transposed(),
                rows,
                size,
            );
        }
        Ok(())
    })?;
    drop(strips);
    if !left.is_complex() {
        for_each_below_diagonal(size, |lower, upper| target[upper] = target[lower]);
    }
    Ok(())
}

fn unpack(mut real: Vec<f64>, size: usize, is_complex: bool) -> Result<Square> {
    let mut imaginary = try_filled(0.0, if is_complex { size * size } else { 0 })?;
    if is_complex {
        for_each_below_diagonal(size, |lower, upper| {
            let (mean, half) =
                (0.5 * (real[lower] + real[upper]), 0.5 * (real[lower] - real[upper]));
            (real[lower], real[upper], imaginary[lower], imaginary[upper]) =
                (mean, mean, half, -half);
        });
    }
    Ok(Square { size, real, imaginary })
}

/// Calls `visit` with the place of each such entry, and with that of its mirror image.
fn for_each_below_diagonal(size: usize, mut visit: impl FnMut(usize, usize)) {
    for first in (0..size).step_by(BLOCK) {
        for j in 0..size.min(first + BLOCK) {
            for i in first.max(j + 1)..size.min(first + BLOCK) {
                visit(i * size + j, j * size + i);
            }
        }
    }
}
