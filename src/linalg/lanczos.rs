//! The ends of the spectrum of a Hermitian matrix, by a few steps of Lanczos's method.

use super::Square;
use super::square::check_cancel_if_large;
use super::tridiagonal::diagonalise;
use crate::error::{Result, try_collect, try_filled};
use crate::runtime::tasks::CancelCheck;

/// They find both ends to about a per cent of their distance.
const STEPS: usize = 16;
/// A new direction below this fraction of the diagonal entry is rounding.
const EXHAUSTED: f64 = 1e-10;

/// A unit vector for [`Square::times`] with no relation to any matrix. Each `seed` gives another.
pub(super) fn scattered_vector(matrix: &Square, seed: u64) -> Result<Vec<f64>> {
    // The mixing function of SplitMix64.
    let entry = |j: usize| {
        let mut z = (j as u64 + 1 + (seed << 32)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        (z >> 11) as f64 / (1u64 << 53) as f64 - 0.5
    };
    let mut vector =
        try_collect((0..matrix.size * (1 + usize::from(matrix.is_complex()))).map(entry))?;
    normalise(&mut vector);
    Ok(vector)
}

/// Returns the former length.
fn normalise(vector: &mut [f64]) -> f64 {
    let length = vector.iter().map(|x| x * x).sum::<f64>().sqrt();
    vector.iter_mut().for_each(|x| *x /= length);
    length
}

/// The lowest and the highest Ritz value, which lie within the spectrum; `None` after an overflow.
#[inline(never)]
pub(super) fn ends_of_spectrum(
    matrix: &Square,
    check_cancel: CancelCheck,
) -> Result<Option<[f64; 2]>> {
    let mut vector = scattered_vector(matrix, 0)?;
    let mut former = try_filled(0.0, vector.len())?;
    let (mut diagonal, mut subdiagonal, mut steps) = ([0.0; STEPS], [0.0; STEPS], 0);
    let mut coupling = 0.0;
    while steps < STEPS {
        check_cancel_if_large(matrix.size, check_cancel)?;
        let mut next = matrix.times(&vector)?;
        let own: f64 = next.iter().zip(&vector).map(|(a, b)| a * b).sum();
        for ((next, vector), former) in next.iter_mut().zip(&vector).zip(&former) {
            *next -= own * vector + coupling * former;
        }
        coupling = normalise(&mut next);
        if !coupling.is_finite() {
            return Ok(None);
        }
        (diagonal[steps], subdiagonal[steps], former, vector) = (own, coupling, vector, next);
        steps += 1;
        if coupling <= EXHAUSTED * own.abs() {
            break;
        }
    }
    let values = &mut diagonal[..steps];
    diagonalise(values, &mut subdiagonal[..steps], None, &|| Ok(()))?;
    let widen = |[low, high]: [f64; 2], &value: &f64| [low.min(value), high.max(value)];
    Ok(Some(values.iter().fold([values[0]; 2], widen)))
}
