//! The products on rays. One row holds a group of rays times a tile of radial nodes.

use super::radial_table::{NODES, RadialTable};
use super::rays::{GROUP, Rays};
use super::taylor::LocalForm;
use crate::products::integrand::{Continuation, Integrand, NodeRow, Registers};
use crate::products::sums::{RowSums, Tallies, View};
use crate::runtime::simd::vectorize;
use crate::scalar::Scalar;
use crate::special::{Wide, WideSum};
use crate::zone::adaptive::Location;
use std::ops::Mul;

/// What stands for a factor Z = R + S, where S is its long-range part.
#[derive(Clone, Copy, PartialEq)]
enum FactorForm {
    /// Z, with the parts that the product keeps apart.
    Whole,
    /// R.
    Smooth,
    /// R and S.
    Split,
}

#[derive(Clone, Copy)]
struct Cursor {
    tile: usize,
    group: usize,
    form: FactorForm,
    view: View,
}

pub(crate) struct Tiles<'a, T> {
    pub local: &'a LocalForm<'a, T>,
    pub integrand: &'a Integrand<'a, T>,
    pub radial: &'a RadialTable<T>,
    pub rays: &'a Rays<T>,
}

impl<T: Scalar> Tiles<'_, T> {
    pub fn add_products(
        &self,
        place: &Location,
        registers: &mut Registers<T>,
        tallies: &mut Tallies<T>,
    ) {
        let in_ball = !self.radial.long_range.is_empty();
        for (index, summand) in self.integrand.summands.iter().enumerate() {
            let mut add = |form: FactorForm, continuation: Option<&Continuation<T>>, sign: f64| {
                tallies.add(summand.output, sign * summand.coefficient, &mut |view| {
                    self.sum(index, place, continuation, (form, view), registers)
                });
            };
            let continuation = summand.continuation.as_ref().filter(|continuation| {
                // A region lies on one side of the split.
                matches!(place, Location::Divergent)
                    || self.radial.tiles[0].start < continuation.split
            });
            match continuation {
                Some(_) => add(FactorForm::Whole, continuation, 1.0),
                None if matches!(place, Location::Divergent) => {}
                None => add(if in_ball { FactorForm::Split } else { FactorForm::Whole }, None, 1.0),
            }
            if in_ball && continuation.is_some() {
                add(FactorForm::Smooth, None, -1.0);
            }
        }
    }

    /// Over all rows: of a product, of what is left of it without the divergent terms of a
    /// `continuation`, or of those terms times their integrals.
    #[inline(never)]
    fn sum(
        &self,
        index: usize,
        place: &Location,
        continuation: Option<&Continuation<T>>,
        (form, view): (FactorForm, View),
        Registers { powers, expansions }: &mut Registers<T>,
    ) -> RowSums<T> {
        let summands = &self.integrand.summands;
        let (mut value, mut magnitude) = (WideSum::ZERO, Wide::ZERO);
        let mut add = |sums: RowSums<T>| {
            value += sums.value;
            magnitude += sums.magnitude;
        };
        for tile in 0..self.radial.tiles.len() {
            let (node_weights, scale) = &self.radial.weights[tile * summands.len() + index];
            for (group, ray_weights) in self.rays.weights.iter().enumerate() {
                let (cursor, weights) =
                    (Cursor { tile, group, form, view }, outer(ray_weights, node_weights));
                let Some(Continuation { product, integrals, .. }) = continuation else {
                    let load = &mut |exponent, rows: &mut _| self.load(cursor, exponent, &[], rows);
                    let (row, octaves) =
                        powers.multiply(summands[index].powers, form == FactorForm::Split, load);
                    add(RowSums::of(&weights, row, octaves + scale));
                    continue;
                };
                let values = product.evaluate(expansions, &mut |exponent, kept, rows| {
                    self.load(cursor, exponent, kept, rows)
                });
                let of =
                    |row: usize| RowSums::of(&weights, &values.rows[row], values.exponent + scale);
                if matches!(place, Location::Divergent) {
                    for (term, integral) in integrals.iter().enumerate() {
                        let (RowSums { value, magnitude }, mut size) =
                            (of(term), integral.value.abs());
                        if let View::Magnitude { perturbation } = view {
                            size += integral.excess_error() * perturbation;
                        }
                        add(RowSums { value: value * integral.value, magnitude: magnitude * size });
                    }
                } else {
                    add(of(integrals.len()));
                }
            }
        }
        RowSums { value: value.total(), magnitude }
    }

    /// Writes the kept parts of one factor, then the sum of the others.
    fn load(&self, cursor: Cursor, exponent: usize, kept: &[usize], rows: &mut [NodeRow<T>]) {
        let (index, form) = (self.radial.index(cursor.tile, exponent), cursor.form);
        let (parts, factors) =
            (self.rays.parts(cursor.group, exponent), self.radial.regular(index));
        let singular = factors.len();
        let (amplitudes, shapes) = match form {
            FactorForm::Whole => (&parts[singular], &self.radial.singular[index]),
            _ => (&[T::ONE; GROUP], &self.radial.long_range[index][0]),
        };
        // The kept terms of the series are its first. Towards k = 0 it needs ever fewer others.
        let first = kept.iter().filter(|&&part| part < singular).count();
        let negligible = factors.get(first).map_or(0.0, |factor| f64::EPSILON * factor[NODES - 1]);
        let end = factors
            .iter()
            .rposition(|factor| factor[NODES - 1] >= negligible)
            .map_or(0, |last| last + 1);
        vectorize!(_simd => {
            let mut rest = outer(amplitudes, shapes);
            for (row, &part) in rows.iter_mut().zip(kept) {
                *row = match factors.get(part) {
                    Some(factor) => outer(&parts[part], factor),
                    None => std::mem::replace(&mut rest, [T::ZERO; GROUP * NODES]),
                };
            }
            // From the highest order, which is the smallest.
            for (values, factor) in parts[..end].iter().zip(factors).skip(first).rev() {
                rest.iter_mut().zip(outer(values, factor)).for_each(|(sum, term)| *sum += term);
            }
            rows[kept.len()] = rest;
        });
        if form == FactorForm::Split {
            rows[1].as_chunks_mut().0.fill(self.radial.long_range[index][1]);
        }
        let View::Magnitude { perturbation } = cursor.view else { return };
        rows.as_flattened_mut().iter_mut().for_each(|value| *value = T::real(value.abs()));
        if perturbation == 0.0 {
            return;
        }
        let own = perturbation * self.integrand.singularities[exponent].sensitivity();
        if form == FactorForm::Split {
            rows[1].iter_mut().for_each(|value| *value = *value * (1.0 + own));
        }
        let mut add_error = |part: usize, on_rays: [f64; GROUP], on_nodes: &[f64; NODES]| {
            let row = kept.iter().position(|&kept| kept == part).unwrap_or(kept.len());
            let errors = outer(&on_rays, on_nodes);
            rows[row].iter_mut().zip(errors).for_each(|(entry, error)| *entry += T::real(error));
        };
        add_error(singular, amplitudes.map(|value| own * value.l1_norm()), &shapes.map(T::abs));
        let (mut terms, growth) = (self.local.magnitude(exponent), self.local.growth());
        for (l, (values, factor)) in parts[..end].iter().zip(factors).enumerate() {
            add_error(l, values.map(|value| perturbation * (value.l1_norm() + terms)), factor);
            terms *= growth / (l + 1) as f64;
        }
    }
}

#[inline(always)]
fn outer<T: Scalar + Mul<F, Output = T>, F: Copy>(
    on_rays: &[T; GROUP],
    on_nodes: &[F; NODES],
) -> NodeRow<T> {
    let mut row = [T::ZERO; GROUP * NODES];
    for (entries, &on_ray) in row.as_chunks_mut::<NODES>().0.iter_mut().zip(on_rays) {
        for (entry, &on_node) in entries.iter_mut().zip(on_nodes) {
            *entry = <T as Mul<F>>::mul(on_ray, on_node);
        }
    }
    row
}
