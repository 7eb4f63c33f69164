//! Where the two sums end. A sum ends at t = `e_folds`, where its Gaussian has fallen to
//! e^-e_folds.

use super::{Space, Split};
use crate::lattice::{Basis, MAX_DIM};
use crate::special::ln_gamma;
use std::f64::consts::E;

/// By rank from 1 on, the T at which the tail 2 max(1, T^(rank/2 - 1) / Γ(rank/2)) e^-T / T is
/// 1.5e-17 of the weight of a sum. From tools/fit_cutoffs.py.
const FULL_BY_RANK: [f64; MAX_DIM] = [35.9, 35.9, 37.7, 39.4, 41.0, 42.5, 43.9, 45.3, 46.6, 47.9];
/// From this order on, the power Γ(a) t^-a and not e^-t / t bounds G at the cutoff.
const POWER_LAW_ORDER: f64 = 30.0;

/// The e-folds that leave out less than rounding does.
#[inline(always)]
pub(crate) fn full_e_folds(rank: usize) -> f64 {
    FULL_BY_RANK[rank.max(1) - 1]
}

/// The e-folds that do for G(`order`, t) times a polynomial of `degree` in the distance what
/// `plain` does for G at a small order.
#[inline]
pub(crate) fn e_folds_of_terms(plain: f64, order: f64, degree: usize) -> f64 {
    let mut e_folds = plain;
    if degree > 0 {
        // The terms grow by t^(degree/2), and their largest by (degree / 2e)^(degree/2).
        let half_degree = 0.5 * degree as f64;
        for _ in 0..3 {
            e_folds = plain + half_degree * (e_folds / (half_degree / E).max(1.0)).ln();
        }
    }
    if order > POWER_LAW_ORDER {
        let ln_tail = e_folds + order.ln();
        e_folds = ((ln_gamma(order) + ln_tail) / order).exp().max(ln_tail);
    }
    e_folds
}

/// A split with the ends of its sums.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cutoffs {
    pub split: Split,
    pub direct_radius: f64,
    pub reciprocal_radius: f64,
}

impl Cutoffs {
    /// The Gaussians of the direct and the reciprocal sum end at e^-`e_folds`, at any angle.
    pub fn new(split: Split, e_folds: [f64; 2]) -> Self {
        let cosine = if split.angle == 0.0 { 1.0 } else { split.angle.cos() };
        let [direct_radius, reciprocal_radius] =
            Space::BOTH.map(|space| split.radius(space, e_folds[space as usize] / cosine));
        Self { split, direct_radius, reciprocal_radius }
    }

    /// About how many terms the two sums have on the lattice with this reduced basis.
    pub fn terms(&self, basis: &Basis) -> [f64; 2] {
        [basis.points_within(self.direct_radius), basis.dual_points_within(self.reciprocal_radius)]
    }
}
