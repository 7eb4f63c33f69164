//! Plans against single calls, and their batches against each other.

use crate::*;
use manybody::{EpsteinPlan, ErrorKind, Options};

/// Evenly spread coordinates in [-1, 1], every seventh point of them zero and every fifth tiny.
fn points(basis: &[f64], count: usize, stride: f64) -> Vec<f64> {
    let dim = basis.len().isqrt();
    let point = |index: usize| {
        let size = if index.is_multiple_of(7) {
            0.0
        } else if index.is_multiple_of(5) {
            1e-3
        } else {
            1.0
        };
        let coordinate =
            |j: usize| size * (2.0 * ((index * (j + 1).pow(2)) as f64 * stride).fract() - 1.0);
        combination(basis, &(0..dim).map(coordinate).collect::<Vec<_>>())
    };
    (stride as usize..).take(count).flat_map(point).collect()
}

fn batch(plan: &EpsteinPlan, x: &[f64], k: &[f64]) -> Vec<Complex64> {
    let mut values = vec![Complex64::ZERO; x.len() / plan.dim()];
    plan.evaluate(Some(x), Some(k), &mut values).unwrap();
    values
}

#[test]
fn plans_agree_with_single_calls() {
    let slab = [1.0, 0.0, 0.0, 0.25, 1.125, 0.0, 0.0, 0.0, 60.0];
    for basis in [&[1.3][..], &[1.0, 0.0, 0.5, 0.875], &TRICLINIC, &slab] {
        let (lattice, dim) = (lattice(basis), basis.len().isqrt());
        let (x, k) = (points(basis, 40, 2f64.sqrt()), points(&reciprocal(basis), 40, 5f64.sqrt()));
        for nu in [-30.5, -5.0, 0.0, 0.7, 5.0, 10.1, 23.0, 40.0] {
            let plain = EpsteinPlan::new(&lattice, nu, &Options::new()).unwrap();
            let regularised = EpsteinPlan::regularised(&lattice, nu, &Options::new()).unwrap();
            for (plan, function) in [(plain, Function::Plain), (regularised, Function::Regularised)]
            {
                for ((value, x), k) in
                    batch(&plan, &x, &k).into_iter().zip(x.chunks(dim)).zip(k.chunks(dim))
                {
                    let single = function.at(&lattice, nu, x, k);
                    // Far from the planes of the slab, values fall far below their natural scale.
                    let on_plane = Function::Plain.at(&lattice, nu, &vec![0.0; dim], k);
                    assert_within(
                        value,
                        single,
                        2e-14 * single.norm().max(on_plane.norm()).max(1.0),
                    );
                }
            }
        }
    }
}

#[test]
fn a_plan_serves_a_lattice_of_subnormal_size() {
    let (unit, nu) = (f64::MIN_POSITIVE / 2f64.powi(30), 0.25);
    for basis in [&[1.25][..], &[1.0, 0.0, 0.5, 0.875], &TRICLINIC] {
        let tiny = |vector: &[f64]| Vec::from_iter(vector.iter().map(|entry| entry * unit));
        let plan = EpsteinPlan::new(&lattice(&tiny(basis)), nu, &Options::new()).unwrap();
        let zero = vec![0.0; plan.dim()];
        for x in [&zero[..], &[0.25, -0.375, 0.125][..plan.dim()]] {
            let expected = Function::Plain.at(&lattice(basis), nu, x, &zero);
            assert_within(batch(&plan, &tiny(x), &zero)[0] * unit.powf(nu), expected, 1e-14);
        }
    }
}

#[test]
fn a_value_is_the_same_in_any_batch_on_any_number_of_threads() {
    let (x, k) = (points(&TRICLINIC, 3000, 2f64.sqrt()), points(&TRICLINIC, 3000, 5f64.sqrt()));
    let plan = |threads| {
        EpsteinPlan::new(&lattice(&TRICLINIC), 7.3, Options::new().set_threads(threads).unwrap())
            .unwrap()
    };
    let serial = plan(1);
    let one_by_one: Vec<_> =
        x.chunks(3).zip(k.chunks(3)).flat_map(|(x, k)| batch(&serial, x, k)).collect();
    for threads in [1, 2, 5] {
        assert!(batch(&plan(threads), &x, &k) == one_by_one, "{threads} threads");
    }
}

#[test]
fn the_first_failing_point_is_named_and_spoils_the_batch() {
    let plan = EpsteinPlan::new(&cubic(1), 1.0, &Options::new()).unwrap();
    let mut k = vec![0.25; 20_000];
    (k[777], k[19_000]) = (3.0, f64::NAN);
    let mut values = vec![Complex64::ZERO; k.len()];
    let error = plan.evaluate(None, Some(&k), &mut values).unwrap_err();
    assert!(error.kind() == ErrorKind::Pole && error.to_string().contains("point 777"), "{error}");
    assert!(values.iter().all(|value| value.re.is_nan() && value.im.is_nan()));
    let error = plan.evaluate(None, Some(&k[1..]), &mut values).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidArgument);
    assert_eq!(plan.evaluate(None, None, &mut []), Ok(()));
}
