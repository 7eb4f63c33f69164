//! Energies against references, other methods and other cells of the same crystal.

use crate::interface::{Call, Kind, assert_within, dot};
use manybody::{Lattice, Options, atm_energy, epstein_zeta};
use serde_json::Value;

pub fn numbers(value: &Value) -> Vec<f64> {
    match value.as_array() {
        Some(items) => items.iter().flat_map(numbers).collect(),
        None => value.as_f64().into_iter().collect(),
    }
}

#[test]
fn the_reference_values_are_met() {
    let cases: Vec<Value> =
        serde_json::from_str(include_str!("../../reference/crystal.json")).unwrap();
    assert!(cases.len() >= 13);
    for case in cases {
        let kind = case["nu"].as_f64().map_or(Kind::Atm, Kind::Pair);
        let mut call = Call::new(kind, &numbers(&case["lattice"]), &numbers(&case["positions"]));
        let matrix = [numbers(&case["coefficients"]), numbers(&case["weights"])].concat();
        call.matrix = (!matrix.is_empty()).then_some(matrix);
        let allowed = case["allowed_error"].as_f64().unwrap();
        assert_within(call.energy(), case["value"].as_f64().unwrap(), allowed, &case["name"]);
    }
}

#[test]
fn pair_energies_are_sums_of_epstein_values() {
    for dim in 1..=3 {
        let [call, ..] = Call::triclinic(dim);
        let lattice = Lattice::new(dim, &call.lattice).unwrap();
        for nu in [-7.3, -2.0, -1.0, 0.0, 0.4, 1.5, 3.0 + 1e-9, 4.0, 5.0, 12.0, 31.0, 80.0] {
            let term = |(index, coefficient): (usize, &f64)| {
                let r = |atom: usize, j: usize| call.positions[atom * dim + j];
                let x: Vec<f64> = (0..dim).map(|j| r(index % 3, j) - r(index / 3, j)).collect();
                0.5 * coefficient * epstein_zeta(&lattice, nu, Some(&x), None).unwrap().re
            };
            let terms: Vec<f64> = call.matrix.iter().flatten().enumerate().map(term).collect();
            let size: f64 = terms.iter().map(|term| term.abs()).sum();
            let energy = Call { kind: Kind::Pair(nu), ..call.clone() }.energy();
            assert_within(energy, terms.iter().sum(), 5e-14 * size, (dim, nu));
        }
    }
}

/// A compact cell of a few atoms is summed without a plan, and its supercell with one.
#[test]
fn a_primitive_cell_has_the_energy_and_the_derivatives_of_its_supercell() {
    const COPIES: usize = 8;
    for (dim, atoms) in (1..=3).flat_map(|dim| (1..=3).map(move |atoms| (dim, atoms))) {
        let [call, ..] = Call::triclinic(dim);
        let positions = call.positions[..atoms * dim].to_vec();
        let charges = [&[1.0][..], &[1.0, -1.0], &[1.0, -2.5, 1.5]][atoms - 1];
        let products = charges.iter().flat_map(|a| charges.iter().map(move |b| a * b));
        let call = Call { positions, matrix: Some(products.collect()), ..call };
        for nu in [0.5, 1.0, 2.0, 3.0, 3.7, 6.0, 12.0, 24.0] {
            if atoms == 1 && nu == dim as f64 {
                continue;
            }
            let call = Call { kind: Kind::Pair(nu), ..call.clone() };
            let (own, whole) = (call.run(true).ok(), call.repeated(0, COPIES).run(true).ok());
            let size =
                own.forces.iter().chain(&own.virial).fold(1.0f64, |size, x| x.abs().max(size));
            let per_cell = whole.virial.iter().chain([&whole.energy]).map(|x| x / COPIES as f64);
            let expected = per_cell.chain(whole.forces.iter().copied());
            for (&own, expected) in
                own.virial.iter().chain([&own.energy]).chain(&own.forces).zip(expected)
            {
                assert_within(own, expected, 2e-13 * size, (dim, atoms, nu));
            }
        }
    }
}

#[test]
fn one_atom_agrees_with_the_zeta_form_within_the_error_estimate() {
    let lattices: [&[f64]; 6] = [
        &[1.3],
        &[1.0, 0.0, 0.0, 1.0],
        &[1.0, 0.1, 7.3, 9.0],
        &[0.0, 1.0, 1.0, 1.0, 0.0, 1.0, 1.0, 1.0, 0.0],
        &[1.0, 0.0, 0.0, 5.4, 1.1, 0.0, 0.3, -3.2, 12.0],
        &[1.0, 0.0, 0.0, 0.4, 6.0, 0.0, 0.3, 2.0, 7.0],
    ];
    for vectors in lattices {
        let dim = vectors.len().isqrt();
        let exact = atm_energy(&Lattice::new(dim, vectors).unwrap(), &Options::new()).unwrap();
        let finest = if dim == 3 { 1e-9 } else { 0.0 };
        for tolerance in [0.3, 1e-2, 1e-4, 1e-6, finest] {
            let answer =
                Call::new(Kind::Atm, vectors, &vec![0.3; dim]).at(tolerance).run(false).ok();
            assert_within(
                answer.energy,
                exact.value,
                answer.error + exact.error,
                (vectors, tolerance),
            );
            assert!(answer.error <= tolerance.max(1e-12) * answer.energy.abs());
        }
    }
}

#[test]
fn a_supercell_has_the_same_energy_per_atom() {
    for (dim, tolerance, copies) in [(1, 0.0, 40), (2, 1e-9, 5), (3, 1e-5, 4)] {
        for call in Call::triclinic(dim).map(|call| call.at(tolerance)) {
            let (small, large) =
                (call.run(false).ok(), call.repeated(dim - 1, copies).run(false).ok());
            let expected = copies as f64 * small.energy;
            let allowed = large.error + copies as f64 * small.error + 1e-14 * expected.abs();
            assert_within(large.energy, expected, allowed, &call);
        }
    }
}

/// Σ (f - 1) U over the triangles of one atom, with the others up to `reach` cells away.
fn direct_damping(lattice: &[f64], radius: f64, exponent: f64, reach: i32) -> f64 {
    let (dim, side) = (lattice.len().isqrt(), 2 * reach + 1);
    let site = |code: i32| -> [f64; 3] {
        let cells = |i: usize| f64::from(code / side.pow(i as u32) % side - reach);
        let component = |j: usize| (0..dim).map(|i| cells(i) * lattice[i * dim + j]).sum();
        std::array::from_fn(|j| if j < dim { component(j) } else { 0.0 })
    };
    let sites: Vec<_> = (0..side.pow(dim as u32)).map(site).filter(|r| dot(r, r) > 0.0).collect();
    let triangle = |p: &[f64; 3], q: &[f64; 3]| {
        let (a, b, d) = (dot(p, p), dot(q, q), dot(p, q));
        let squared = a * b * (a + b - 2.0 * d);
        let energy = (1.0 + 3.0 * d * (a - d) * (b - d) / squared) / squared.powf(1.5);
        let x = 6.0 * (radius.powi(3) / squared.sqrt()).powf(exponent / 3.0);
        -energy * x / (1.0 + x) / 3.0
    };
    (0..sites.len()).map(|i| sites[..i].iter().map(|q| triangle(&sites[i], q)).sum::<f64>()).sum()
}

#[test]
fn the_damping_is_that_of_a_direct_sum_also_where_sides_tie() {
    let hexagonal = [1.0, 0.0, 0.5, 0.75f64.sqrt()];
    let fcc = [0.0, 0.7, 0.7, 0.7, 0.0, 0.7, 0.7, 0.7, 0.0];
    for (lattice, exponent, reach) in
        [(&[1.0][..], 9.0, 99), (&hexagonal, 16.0, 14), (&fcc, 24.0, 6)]
    {
        let plain = Call::new(Kind::Atm, lattice, &vec![0.0; lattice.len().isqrt()]).at(1e-9);
        let expected = plain.energy() + direct_damping(lattice, 1.05, exponent, reach);
        for tolerance in [1e-2, 1e-4, 1e-7] {
            let kind = Kind::Damped { radii: vec![1.05], exponent };
            let answer = Call { kind, ..plain.at(tolerance) }.run(false).ok();
            assert_within(answer.energy, expected, answer.error, (lattice, tolerance));
        }
    }
}

#[test]
fn close_pairs_keep_their_digits() {
    for gap in [0.1, 0.05, 0.02, 0.013] {
        // Three atoms on a line have 1 + 3 cos cos cos = -2.
        let triangles = |first: u32| {
            let distance =
                |site: u32| f64::from(site / 2) + gap * (f64::from(site % 2) - f64::from(first));
            let with_last = |k: u32| {
                (first + 1..k).map(move |j| {
                    (
                        distance(j),
                        distance(k),
                        f64::from(k / 2 - j / 2) + gap * (f64::from(k % 2) - f64::from(j % 2)),
                    )
                })
            };
            (first + 2..700)
                .rev()
                .map(|k| with_last(k).map(|(a, b, c)| -2.0 / (a * b * c).powi(3)).sum::<f64>())
                .sum::<f64>()
        };
        let (answer, expected) = (
            Call::new(Kind::Atm, &[1.0], &[0.0, gap]).run(false).ok(),
            triangles(0) + triangles(1),
        );
        assert_within(answer.energy, expected, answer.error + 1e-14 * expected.abs(), gap);
        assert_within(answer.error, 0.0, 1e-14 / gap.powi(3) * expected.abs(), gap);
        let layer =
            Call::new(Kind::Atm, &[1.0, 0.0, 0.0, 1.0], &[0.0, 0.0, gap, 0.0]).run(false).ok();
        assert_within(layer.error, 0.0, 3e-14 / gap.powi(3) * layer.energy.abs(), gap);
    }
}
