//! Bounds a matrix of pairs by products of one number for each kind.

use crate::error::{Result, try_collect, try_filled};

/// The sizes of a matrix come within a few per cent of their limit in this many steps.
const BALANCING_STEPS: usize = 8;

/// Small numbers m with `entry`(a, b) ≤ m_a m_b, for a symmetric matrix without negative entries.
/// Each step keeps that bound and lowers them.
#[inline(never)]
pub(super) fn balanced_sizes(size: usize, entry: impl Fn(usize, usize) -> f64) -> Result<Vec<f64>> {
    let mut sizes = try_filled(1.0, size)?;
    for _ in 0..BALANCING_STEPS {
        // A row of zeros has the size zero, and `max` passes over its 0/0.
        let needed = |a: usize| (0..size).map(|b| entry(a, b) / sizes[b]).fold(0.0, f64::max);
        sizes = try_collect((0..size).map(|a| (sizes[a] * needed(a)).sqrt()))?;
    }
    Ok(sizes)
}
