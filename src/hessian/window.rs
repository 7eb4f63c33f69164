//! The weight with which a sum over triangles ends, as a function of the logarithm of their size.
//!
//! A smooth weight leaves an error that is a series in powers of the size at which it ends. This one is
//! a mean of sharp ends whose density has no moment for the first powers, so it extrapolates the sum as
//! Richardson's method does, in one pass.

use crate::special::gauss::GaussRule;

/// The highest power with which the density vanishes at its ends.
const SMOOTHEST: usize = 5;
/// The most powers that are removed.
const MOST_POWERS: usize = 2;
pub(super) const TERMS: usize = 2 * SMOOTHEST + MOST_POWERS + 2;

/// A polynomial in z that falls from 1 at z = -1 to 0 at z = 1.
#[derive(Clone, Copy)]
pub(super) struct SizeWindow {
    /// The range of the logarithm that it covers.
    pub width: f64,
    pub coefficients: [f64; TERMS],
}

impl SizeWindow {
    /// It removes the errors that fall with these `powers` of the size.
    #[inline(never)]
    pub fn new(width: f64, smoothness: usize, powers: &[f64]) -> Self {
        // The density is (1 - z²)^smoothness Σ c_j z^j, with the integral 1 and no moments e^(-p w z/2).
        let (rule, count) = (GaussRule::new(24), powers.len() + 1);
        let moment = |power: f64, j: usize| {
            let term = |(z, weight): (&f64, &f64)| {
                weight
                    * (1.0 - z * z).powi(smoothness as i32)
                    * z.powi(j as i32)
                    * (-0.5 * power * width * z).exp()
            };
            rule.nodes.iter().zip(&rule.weights).map(term).sum::<f64>()
        };
        let mut rows = [[0.0; MOST_POWERS + 2]; MOST_POWERS + 1];
        for (row, &power) in rows.iter_mut().zip([0.0].iter().chain(powers)) {
            (0..count).for_each(|j| row[j] = moment(power, j));
            row[count] = f64::from(power == 0.0);
        }
        // Gauss-Jordan elimination. The matrix is totally positive up to signs, and needs no pivoting.
        for i in 0..count {
            let pivot = rows[i].map(|entry| entry / rows[i][i]);
            for (other, row) in rows.iter_mut().enumerate() {
                *row = if other == i {
                    pivot
                } else {
                    std::array::from_fn(|j| row[j] - row[i] * pivot[j])
                };
            }
        }
        let mut density = [0.0; TERMS];
        (0..count).for_each(|j| density[j] = rows[j][count]);
        for _ in 0..smoothness {
            (2..TERMS).rev().for_each(|j| density[j] -= density[j - 2]);
        }
        let mut coefficients = [0.0; TERMS];
        (1..TERMS).for_each(|j| coefficients[j] = -density[j - 1] / j as f64);
        coefficients[0] = -coefficients.iter().sum::<f64>();
        Self { width, coefficients }
    }
}
