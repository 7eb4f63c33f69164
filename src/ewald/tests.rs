//! The split against known sums.

use super::*;
use crate::scalar::Scalar;
use num_complex::Complex64;
use std::f64::consts::PI;

/// Σ' |2m|^-ν by the split.
fn chain<T: Scalar>(split: Split, nu: T, accuracy: f64) -> T {
    let kernels = EwaldKernels::new(split, nu, 1, 2.0);
    let cutoffs = Cutoffs::new(split, [(-accuracy.ln()).min(full_e_folds(1)); 2]);
    let sum = |kernel: EwaldKernel<T>, spacing: f64, radius: f64| -> T {
        let distances = (1..).map(|m| f64::from(m) * spacing).take_while(|&r| r <= radius);
        distances.map(|r| kernel.value(r * r) * 2.0).sum()
    };
    sum(kernels.direct, 2.0, cutoffs.direct_radius)
        + sum(kernels.reciprocal, 0.5, cutoffs.reciprocal_radius)
        + kernels.self_term
        - kernels.reciprocal.weight / kernels.reciprocal.order
}

#[test]
fn every_split_gives_the_riemann_zeta_function() {
    for modulus in [0.2, Split::balanced(1, 2.0).modulus, 2.0] {
        for accuracy in [1e-4, 1e-9, 1e-14] {
            let error = chain(Split::real(modulus), 2.0, accuracy) - PI * PI / 12.0;
            assert!(error.abs() < 2.0 * accuracy, "{modulus} {accuracy:e}: {error:e}");
        }
        // The tenth zero, where the terms of a real split cancel by 1e17.
        let zero = Complex64::new(0.5, 49.7738324776723);
        let split = Split::real(modulus).rotated(Space::Direct, zero * 0.5, 3.0);
        assert!(chain(split, zero, 1e-17).norm() < 1e-13, "{modulus}");
    }
}
