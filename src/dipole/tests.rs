//! The Bloch sums against plain sums, and against themselves at other splits.

use super::tensor::full_matrix;
use super::*;
use crate::ewald::Split;
use crate::lattice::dot;
use crate::structure::{Cell, Derivatives, Point, Sums, pairs};
use crate::zone::periodic::KPoint;
use std::f64::consts::TAU;

const LATTICE: [f64; 9] = [1.1, 0.2, -0.3, 0.1, 1.4, 0.2, -0.3, 0.4, 1.6];
const POSITIONS: [f64; 12] = [0.0, 0.1, 0.0, 0.5, 0.4, 0.3, -0.2, 0.6, 1.1, 0.3, -2.9, 4.0];
const RADII: [f64; 4] = [0.2, 0.3, 0.25, 0.1];

fn sums_at(cell: &Cell, modulus: f64, fractional: Point, radii: Option<&[f64]>) -> (Bloch, Sums) {
    let truncation = Truncation {
        is_layered: !(0.5..10.0).contains(&modulus),
        split: Split::real(modulus),
        e_folds: 40.0,
    };
    let dipoles = DipoleSum::new(cell, truncation, radii.map(|radii| Fermi { radii })).unwrap();
    let (mut bloch, mut sums) =
        (dipoles.scratch().unwrap(), Sums::new(cell, Derivatives::ForcesAndVirial, 1).unwrap());
    dipoles.evaluate(KPoint::cartesian(&cell.basis, fractional), &mut bloch).unwrap();
    for (index, adjoint) in bloch.adjoints.as_flattened_mut().iter_mut().enumerate() {
        *adjoint = ((index * index) as f64).cos();
    }
    dipoles.differentiate(&mut bloch, &mut sums);
    (bloch, sums)
}

#[test]
fn a_wire_agrees_with_its_plain_sum() {
    let (cell, fractional) = (Cell::new(&LATTICE[..3], &POSITIONS).unwrap(), [0.31, 0.0, 0.0]);
    let k = KPoint::cartesian(&cell.basis, fractional);
    let (bloch, _) = sums_at(&cell, 2.0, fractional, Some(&RADII));
    for ((a, b), parts) in pairs(4).zip(&bloch.tensors) {
        let mut misses = [0, 1].map(|part| full_matrix(&parts.as_chunks().0[part]));
        cell.for_each_image(a, b, 2e4, |r| {
            let (length, (sin, cos)) = (dot(&r, &r).sqrt(), (-TAU * dot(&k, &r)).sin_cos());
            let damping = 1.0 / (1.0 + (6.0 - 6.0 * length / (RADII[a] + RADII[b])).exp());
            for (i, j) in (0..9).map(|index| (index / 3, index % 3)) {
                let entry = damping * (f64::from(i == j) * length * length - 3.0 * r[i] * r[j])
                    / length.powi(5);
                misses[0][i][j] -= entry * cos;
                misses[1][i][j] -= entry * sin;
            }
        });
        assert!(
            misses.as_flattened().as_flattened().iter().all(|miss| miss.abs() < 2e-12),
            "{misses:?}"
        );
    }
}

#[test]
fn sums_and_derivatives_do_not_depend_on_the_split() {
    for (periods, fractional) in
        (1..=3).flat_map(|p| [(p, [0.3, -0.4, 0.2]), (p, [2e-4, 1e-4, 0.0])])
    {
        let cell = Cell::new(&LATTICE[..3 * periods], &POSITIONS).unwrap();
        let numbers = |modulus| {
            let (bloch, sums) = sums_at(&cell, modulus, fractional, Some(&RADII));
            let strain = |(i, j): (usize, usize)| sums.virial[i][j] + sums.virial[j][i];
            let virial = pairs(periods).map(strain).collect();
            [bloch.tensors.into_flattened(), sums.gradient.into_flattened(), virial].concat()
        };
        let expected = numbers(1.0);
        // These take the heights through the series, the erfc pair and the quadrature, and
        // the images with and without layers.
        for modulus in [0.1, 4.0, 15.0] {
            for (value, expected) in numbers(modulus).iter().zip(&expected) {
                assert!(
                    (value - expected).abs() < 2e-11,
                    "{periods} {modulus}: {value} {expected}"
                );
            }
        }
    }
}
