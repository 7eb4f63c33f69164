//! The coefficients of the real-space sum of Crandall's formula.

use super::splitting::Splitting;
use crate::error::{Result, try_with_capacity};
use crate::lattice::Basis;
use crate::scalar::Scalar;
use crate::special::incomplete_gamma::{Fraction, GammaTable};
use crate::special::scaled_upper_gamma;
use crate::zone::pyramids::{ExponentLanes, MAX_DIM, ZoneCell, is_positive};

/// The number of points that are evaluated at once.
pub(super) const BATCH: usize = 64;
/// A table pays from this many points on, for a real exponent ...
const REAL_TABLE_POINTS: f64 = 1000.0;
/// ... and for a complex one.
const COMPLEX_TABLE_POINTS: f64 = 80.0;
/// The errors of all far terms together stay this many e-folds below one term at the cutoff.
const FRACTION_MARGIN: f64 = 4.0;

pub(super) type LatticePoint = [i64; MAX_DIM];

/// The coefficients of one exponent between its near radius and the cutoff.
pub(super) struct FarTerms<'a, T> {
    splitting: &'a Splitting<T>,
    radius_squared: f64,
    table: Option<GammaTable>,
}

impl<'a, T: Scalar> FarTerms<'a, T> {
    /// For about this many `points` within `radius`.
    pub fn new(splitting: &'a Splitting<T>, radius: f64, points: f64) -> Result<Self> {
        let (kernel, modulus) = (splitting.far_kernel(), splitting.modulus);
        let radius_squared = radius * radius;
        let mut table = None;
        let table_points = if T::PARTS == 1 { REAL_TABLE_POINTS } else { COMPLEX_TABLE_POINTS };
        if kernel.weight != T::ZERO && points > table_points {
            let range = modulus * splitting.near_radius_squared()..=modulus * radius_squared;
            let resolution = GammaTable::resolution_for_sums(kernel.order.abs(), *range.end());
            table = Some(GammaTable::new(kernel.order, kernel.rate / modulus, &range, resolution)?);
        }
        Ok(Self { splitting, radius_squared, table })
    }

    /// The coefficients at up to [`BATCH`] squared lengths: zero for near points and past the
    /// cutoff.
    pub fn evaluate(&self, norms: &[f64]) -> [T; BATCH] {
        let (kernel, modulus) = (self.splitting.far_kernel(), self.splitting.modulus);
        let (start, end) = (self.splitting.near_radius_squared(), self.radius_squared);
        let is_far = |x: f64| (x > start) & (x <= end);
        let mut values = [T::ZERO; BATCH];
        if kernel.weight == T::ZERO {
            return values;
        }
        let last = end.max(start);
        let mut parts = [[modulus * last; BATCH]; 2];
        for (t, &x) in parts[0].iter_mut().zip(norms) {
            *t = modulus * if is_far(x) { x } else { last };
        }
        let len = norms.len().next_multiple_of(8);
        if let Some(table) = &self.table {
            if T::PARTS == 2 {
                parts[1] = parts[0];
                table.evaluate(1, &mut parts[1][..len]);
            }
            table.evaluate(0, &mut parts[0][..len]);
        } else if T::PARTS == 1 {
            // A few points lie below the floor of the fraction.
            let [points, small] = &mut parts;
            *small = *points;
            let least = (modulus * last).max(Fraction::FLOOR);
            points.iter_mut().filter(|t| **t < Fraction::FLOOR).for_each(|t| *t = least);
            Fraction::new(kernel.order.re(), modulus * end + FRACTION_MARGIN)
                .evaluate(&mut points[..len]);
            for (value, &t) in points.iter_mut().zip(&small[..norms.len()]) {
                if t < Fraction::FLOOR {
                    *value = scaled_upper_gamma(kernel.order.re(), t);
                }
            }
        } else {
            for (value, &x) in values.iter_mut().zip(norms).filter(|&(_, &x)| is_far(x)) {
                *value = kernel.value(x);
            }
            return values;
        }
        for ((value, &x), (&re, &im)) in
            values.iter_mut().zip(norms).zip(parts[0].iter().zip(&parts[1]))
        {
            *value = kernel.weight * T::from_parts(re, im) * if is_far(x) { 1.0 } else { 0.0 };
        }
        values
    }
}

/// Visits one of each pair ±z within `radius` in batches, with the squared lengths. The last
/// coordinate runs fastest and the first slowest.
pub(super) fn for_each_batch(
    cell: &ZoneCell,
    radius: f64,
    visit: &mut dyn FnMut(&[LatticePoint], &[f64]),
) {
    let dim = cell.dim;
    let vectors: Vec<f64> = (0..dim * dim)
        .map(|index| cell.direct.vector(dim - 1 - index / dim)[index % dim])
        .collect();
    let (mut points, mut norms, mut len) = ([[0; MAX_DIM]; BATCH], [0.0; BATCH], 0);
    let reversed = Basis::from_vectors(dim, &vectors);
    reversed.for_each_in_ball(&[0.0; MAX_DIM][..dim], radius, |m, norm_squared| {
        points[len].iter_mut().zip(m.iter().rev()).for_each(|(point, &m)| *point = m);
        norms[len] = norm_squared;
        len += usize::from(is_positive(&points[len]));
        if len == BATCH {
            visit(&points, &norms);
            len = 0;
        }
    });
    visit(&points[..len], &norms[..len]);
}

/// The same with the coefficients of a block of exponents. Returns the sum of the absolute values
/// of all terms, z = 0 included, which sets the rounding error.
pub(super) fn for_each_coefficient<T: Scalar>(
    cell: &ZoneCell,
    block: &[Splitting<T>],
    radius: f64,
    visit: &mut dyn FnMut(&[LatticePoint], &[ExponentLanes]),
) -> Result<ExponentLanes> {
    let count = 0.5 * cell.reciprocal.dual_points_within(radius);
    let mut far_terms = try_with_capacity(block.len())?;
    for splitting in block {
        far_terms.push(FarTerms::new(splitting, radius, count)?);
    }
    let near = block.iter().map(Splitting::near_radius_squared).fold(0.0, f64::max);
    let mut half_magnitude = ExponentLanes::ZERO;
    for_each_batch(cell, radius, &mut |points, norms| {
        let coefficients = &mut [ExponentLanes::ZERO; BATCH][..points.len()];
        for (slot, terms) in far_terms.iter().enumerate() {
            for (lanes, value) in coefficients.iter_mut().zip(terms.evaluate(norms)) {
                lanes.set(slot, value);
            }
        }
        for ((lanes, m), &norm_squared) in coefficients.iter_mut().zip(points).zip(norms) {
            if norm_squared <= near {
                let exact = cell.norm_squared(m);
                for (slot, splitting) in block.iter().enumerate() {
                    if norm_squared <= splitting.near_radius_squared() {
                        lanes.set(slot, splitting.near_coefficient(exact));
                    }
                }
            }
            half_magnitude.add_abs(lanes);
        }
        visit(points, coefficients);
    });
    let mut magnitude = half_magnitude.scaled(2.0);
    magnitude.add_abs(&self_terms(block));
    Ok(magnitude)
}

pub(super) fn self_terms<T: Scalar>(block: &[Splitting<T>]) -> ExponentLanes {
    ExponentLanes::from_values(block.iter().map(|splitting| splitting.self_term))
}
