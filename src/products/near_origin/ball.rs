//! The long-range parts S of the factors, in the ball outside of which they vanish. S is the term
//! q = 0 of Crandall's formula, and depends on |k| alone.

use super::amplitude::{Amplitude, regular_terms};
use super::meridians::fill_series;
use super::radial_table::{NODES, RadialTable};
use super::rays::Rays;
use super::taylor::{LocalForm, TaylorSeries};
use crate::error::{Result, try_collect, try_push};
use crate::ewald::EwaldKernel;
use crate::products::integrand::SingularShape;
use crate::products::splitting::Splitting;
use crate::scalar::Scalar;
use crate::special::incomplete_gamma::Fraction;
use crate::zone::sphere::SphereRule;

/// The terms of the series of S that count below [`Fraction::FLOOR`].
const SERIES_TERMS: usize = 18;
/// An S without a singular part is constant below this k², which could underflow.
const LEAST_SQUARE: f64 = 1e-24;

/// The long-range part of one factor.
struct LongRange<T> {
    kernel: EwaldKernel<T>,
    shape: SingularShape<T>,
    /// `Amplitude::on_ray`, which is the same on all rays.
    singular: (T, T),
    /// The singular part less S, in powers of s².
    series: [T; SERIES_TERMS],
}

pub(crate) struct LongRangeBall<'a, T> {
    local: &'a LocalForm<'a, T>,
    factors: Vec<LongRange<T>>,
}

impl<'a, T: Scalar> LongRangeBall<'a, T> {
    pub fn new(local: &'a LocalForm<'a, T>, splittings: &[Splitting<T>]) -> Result<Self> {
        let TaylorSeries { cell, radius, .. } = local.series;
        let (squared, logarithm) = (radius * radius, (radius * radius).ln());
        let factors = local.amplitudes().zip(splittings).map(|(amplitude, splitting)| {
            let (kernel, shape) = (splitting.reciprocal, amplitude.singularity.shape);
            let mut series = [T::ZERO; SERIES_TERMS];
            for (n, term) in regular_terms(kernel, shape, radius).take(SERIES_TERMS).enumerate() {
                series[n] = match shape {
                    SingularShape::Logarithmic { m, .. } if m == n => {
                        let own = Amplitude::new(cell, amplitude.singularity, &kernel);
                        -own.on_ray(squared, logarithm).1
                    }
                    _ => -term,
                };
            }
            LongRange { kernel, shape, singular: amplitude.on_ray(squared, logarithm), series }
        });
        Ok(Self { local, factors: try_collect(factors)? })
    }

    /// Adds the long-range parts to a filled table.
    pub fn add_long_range(&self, table: &mut RadialTable<T>) -> Result<()> {
        for tile in 0..table.tiles.len() {
            let squares = table.tiles[tile].squares;
            for (exponent, factor) in self.factors.iter().enumerate() {
                let index = table.index(tile, exponent);
                let (scales, shapes) = (&table.regular(index)[0], &table.singular[index]);
                let parts = factor.on_tile(self.local.series.radius, &squares, scales, shapes);
                try_push(&mut table.long_range, parts)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    pub fn fill_rays(&self, rule: &SphereRule, rays: &mut Rays<T>) -> Result<()> {
        fill_series(self.local, rule, rays)?;
        for ray in 0..rule.meridians.len() * rule.latitudes.len() {
            for (exponent, factor) in self.factors.iter().enumerate() {
                rays.add_singular(ray, exponent, factor.shape, factor.singular);
            }
        }
        Ok(())
    }
}

impl<T: Scalar> LongRange<T> {
    /// The singular part less S, and S, at s² = `squares`. Whichever is the smaller comes first,
    /// so that the other does not cancel. All are multiplied by `scales`, as `shapes` are.
    fn on_tile(
        &self,
        radius: f64,
        squares: &[f64; NODES],
        scales: &[f64; NODES],
        shapes: &[T; NODES],
    ) -> [[T; NODES]; 2] {
        let Self { kernel, shape, singular: (amplitude, _), ref series } = *self;
        let largest_t = kernel.rate.abs() * radius * radius;
        let is_small = |square: f64| largest_t * square < Fraction::FLOOR;
        let (mut smooth, mut values) = ([T::ZERO; NODES], [0.0; NODES]);
        if is_small(squares[0]) {
            for &term in series.iter().rev() {
                smooth
                    .iter_mut()
                    .zip(squares)
                    .for_each(|(sum, &square)| *sum = *sum * square + term);
            }
        }
        if T::PARTS == 1 && !is_small(squares[NODES - 1]) {
            values = squares.map(|square| {
                largest_t * if is_small(square) { squares[NODES - 1] } else { square }
            });
            Fraction::exact(kernel.order.re()).evaluate(&mut values);
        }
        let mut parts = [[T::ZERO; NODES]; 2];
        for (node, &square) in squares.iter().enumerate() {
            let singular = amplitude * shapes[node];
            [parts[0][node], parts[1][node]] = if is_small(square) && shape != SingularShape::Absent
            {
                [smooth[node] * scales[node], singular - smooth[node] * scales[node]]
            } else {
                let long_range = match T::PARTS == 1 && !is_small(square) {
                    true => kernel.weight * values[node],
                    false => kernel.value((square * radius * radius).max(LEAST_SQUARE)),
                };
                [singular - long_range * scales[node], long_range * scales[node]]
            };
        }
        parts
    }
}
