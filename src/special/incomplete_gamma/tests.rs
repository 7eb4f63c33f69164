//! The forms of G against each other.

use super::*;
use crate::runtime::simd::vectorize;
use fearless_simd::{Fallback, SimdBase, f64x4};
use num_complex::Complex64;

fn ladder(from: f64, to: f64) -> Vec<f64> {
    (0..).map(|step| from * 1.013f64.powi(step)).take_while(|&t| t < to).collect()
}

#[test]
fn the_fraction_of_fixed_depth_gives_all_digits() {
    for order in [-300.0, -40.0, -15.0, -7.3, -3.0, -1.2, -0.4, 0.01, 0.5, 1.0, 4.7, 11.9] {
        for t in (0..60).map(|step| Fraction::FLOOR * 1.07f64.powi(step)) {
            let mut values = [t; 8];
            Fraction::exact(order).evaluate(&mut values);
            let error = values[0] / scaled_upper_gamma(order, t) - 1.0;
            assert!(error.abs() < 2e-15, "{order} {t}: {error:e}");
        }
    }
}

#[test]
fn a_pair_has_its_accuracy_everywhere_and_ends_at_its_cutoff() {
    let t = ladder(1e-4, 50.0);
    let (mut values, mut slopes) = (t.clone(), t.clone());
    for order in [-60.0, -20.2, -4.5, -1.0, 0.0, 0.3, 0.5, 1.0, 2.5, 3.0, 7.5, 9.0, 14.7, 40.0] {
        for (accuracy, cutoff) in [(1e-3, 8.0), (1e-6, 15.0), (1e-10, 40.0), (0.0, 40.0)] {
            let pair = GammaPair::new(order, 0.01..=cutoff, accuracy).unwrap();
            pair.evaluate(&t, &mut values, &mut slopes);
            for (i, &t) in t.iter().enumerate() {
                for (value, order) in [(values[i], order), (slopes[i], order + 1.0)] {
                    let expected = if t > cutoff { 0.0 } else { scaled_upper_gamma(order, t) };
                    // The last bit of t changes G by t + a ulp.
                    let allowed = accuracy + (10.0 + t + order.max(0.0)) * f64::EPSILON;
                    let error = (value - expected).abs();
                    assert!(error <= allowed * expected, "{order} {t}: {:e}", error / expected);
                }
            }
        }
    }
}

#[test]
fn a_block_holds_complex_functions_side_by_side() {
    let (order, rate) = (Complex64::new(1.7, 3.0), Complex64::from_polar(2.0, 0.6));
    let mut table = BlockTable::new(&(0.3..=9.0)).unwrap();
    table.set(1, order, rate, Complex64::I);
    for x in ladder(0.3, 9.0) {
        let lanes = vectorize!(simd => *table.value(simd, x));
        let expected = Complex64::I * scaled_upper_gamma(order, rate * x);
        assert!((Complex64::new(lanes[2], lanes[3]) / expected - 1.0).norm() < 2e-14, "{x}");
        assert_eq!(lanes[..2], [0.0; 2]);
    }
}

#[test]
fn the_vector_forms_of_a_complex_order_match_the_scalar_one() {
    for (re, im, angle) in [(1.3, 0.2, 0.0), (-2.0, 0.6, 0.0), (4.5, -3.0, -0.3), (0.7, 20.0, 1.35)]
    {
        let (order, rotation) = (Complex64::new(re, im), Complex64::cis(angle));
        let cutoff = 12.0 / angle.cos();
        let table = GammaTable::new(
            order,
            rotation,
            &(0.1..=cutoff),
            GammaTable::resolution(order.norm(), cutoff, 0.0),
        );
        let table = table.unwrap();
        for t in ladder(0.1, cutoff) {
            let mut parts = [[t; 8]; 2];
            (0..2).for_each(|part| table.evaluate(part, &mut parts[part]));
            let mut values = vec![Complex64::new(parts[0][0], parts[1][0])];
            if t >= Rotated::floor(order) {
                let [mut re, mut im] = [[t; 8]; 2];
                Rotated::new(order, rotation, f64::INFINITY).evaluate(&mut re, &mut im);
                values.push(Complex64::new(re[0], im[0]));
            }
            for value in values {
                let error = (value / scaled_upper_gamma(order, rotation * t) - 1.0).norm();
                assert!(error < 3e-14, "{order} {t}: {error:e}");
            }
        }
    }
}

#[test]
fn the_interpolant_errs_by_less_than_the_rounding_at_its_floor() {
    for order in (-20..=20).map(|step| f64::from(step) * Interpolant::HIGHEST_ORDER / 20.0) {
        let interpolant = Interpolant::new(Fallback::new(), order);
        let allowed = 5.0 * f64::EPSILON * scaled_upper_gamma(order, Interpolant::FLOOR);
        for t in ladder(Interpolant::FLOOR, 300.0) {
            let scaled = interpolant.scaled(f64x4::splat(Fallback::new(), t))[0];
            let error = scaled * (-t).exp() - scaled_upper_gamma(order, t);
            assert!(error.abs() < allowed, "{order} {t}: {:e}", error / allowed);
        }
    }
}
