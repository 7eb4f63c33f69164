//! Where Crandall's formula splits the sum and cuts each part off, so that it is cheap and its
//! terms do not cancel.

use super::arguments::Arguments;
use super::geometry::Geometry;
use super::problem::Problem;
use crate::ewald::{Cutoffs, Space, Split, e_folds_of_terms, full_e_folds};
use crate::scalar::Scalar;
use crate::special::{ln_gamma, wide_reciprocal_gamma};
use std::f64::consts::{E, PI};

/// The terms may exceed the natural scale by e^this = 12 before the split moves.
const LN_TOLERATED_LOSS: f64 = 2.5;
/// t^a / Γ(a + 1) stays within the tolerated loss for every a up to this t.
const HARMLESS_GAP: f64 = 4.0;
/// The step of the split towards less cancellation; it triples the work in ten dimensions.
const WIDENING: f64 = 0.8;
/// The loss e^this that the rotation for a complex exponent leaves, from the usual to the largest.
const LN_ROTATION_LOSSES: std::ops::RangeInclusive<i32> = 3..=12;
/// Beyond so many terms a larger loss is accepted; each further factor e needs 1.5 times as many.
const COMFORTABLE_TERMS: f64 = 1e7;
const TERMS_PER_LOSS: f64 = 1.5;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    pub split: Split,
    /// Whether cancellation, and not cost, has set the modulus.
    pub widened: bool,
}

fn terms(split: Split, geometry: &Geometry) -> f64 {
    let cutoffs = Cutoffs::new(split, [full_e_folds(geometry.dim()); 2]);
    cutoffs.terms(geometry.basis(Space::Direct)).iter().sum()
}

impl Tuning {
    pub fn real(modulus: f64) -> Self {
        Self { split: Split::real(modulus), widened: false }
    }

    /// The split with the fewest terms.
    pub fn cheapest(geometry: &Geometry) -> Self {
        let mut best = Split::balanced(geometry.dim(), geometry.volume).modulus;
        if !geometry.is_nearly_isotropic() {
            let terms = |modulus| terms(Split::real(modulus), geometry);
            for step in [2.0, 0.5] {
                while terms(step * best) < terms(best) {
                    best *= step;
                }
            }
        }
        Self::real(best)
    }

    /// Whether the terms would be much larger than the natural scale Γ(a) t^-a, where t belongs
    /// to the nearest point of the leading space. That takes a gap which is wide for the split.
    #[inline]
    pub fn cancels<T: Scalar>(
        self,
        problem: &Problem<T>,
        geometry: &Geometry,
        arguments: &Arguments,
    ) -> bool {
        let space = problem.leading_space(geometry.dim());
        let gap_squared = problem.gap_squared(geometry, arguments, space);
        let t = self.split.scale(space) * gap_squared;
        if t <= HARMLESS_GAP {
            return false;
        }
        let (basis, decay) = (geometry.basis(space), problem.decay(geometry.dim(), space));
        let width = (PI / self.split.scale(space)).sqrt();
        let crowds = basis.points_in_shell(width) / basis.points_in_shell(gap_squared.sqrt());
        crowds.ln() + decay * t.ln() - ln_gamma(decay + 1.0) > LN_TOLERATED_LOSS
    }

    /// Widens the Gaussian of the leading space until the terms no longer cancel.
    pub fn widen<T: Scalar>(
        &mut self,
        problem: &Problem<T>,
        geometry: &Geometry,
        arguments: &Arguments,
    ) {
        let is_direct = problem.leading_space(geometry.dim()) == Space::Direct;
        while self.cancels(problem, geometry, arguments) {
            self.split.modulus *= if is_direct { WIDENING } else { 1.0 / WIDENING };
            self.widened = true;
        }
    }

    /// Rotates the split into the complex plane. At the leading order a, the terms exceed the natural
    /// scale by e^((arg a - arg t) Im a) (e |t| / |a|)^(Re a), and they fall like e^(-Re t).
    pub fn rotate<T: Scalar>(
        &mut self,
        problem: &Problem<T>,
        geometry: &Geometry,
        arguments: &Arguments,
    ) {
        let space = problem.leading_space(geometry.dim());
        let order = problem.order(geometry.dim(), space);
        let t = self.split.scale(space) * problem.gap_squared(geometry, arguments, space);
        let spare = order.re() * (order.abs() / (E * t.max(HARMLESS_GAP))).ln().max(0.0);
        let mut affordable = COMFORTABLE_TERMS;
        for ln_loss in LN_ROTATION_LOSSES {
            self.split = self.split.rotated(space, order, f64::from(ln_loss) + spare);
            if terms(self.split, geometry) <= affordable {
                return;
            }
            affordable *= TERMS_PER_LOSS;
        }
    }

    /// The |t| beyond which the terms over `space` are negligible for all arguments.
    pub fn cutoff<T: Scalar>(self, problem: &Problem<T>, dim: usize, space: Space) -> f64 {
        let order = problem.order(dim, space).re();
        let cutoff = e_folds_of_terms(full_e_folds(dim), order, problem.degree());
        if T::PARTS == 2 { cutoff / self.split.angle.cos() } else { cutoff }
    }

    /// The ratio of t beyond which a steep power law is negligible against its nearest term.
    pub fn power_law_reach<T: Scalar>(self, problem: &Problem<T>, dim: usize, space: Space) -> f64 {
        let excess = problem.decay(dim, space) - 0.5 * dim as f64;
        if excess <= 0.0 {
            return f64::INFINITY;
        }
        let mut ln_tail = full_e_folds(dim) + full_e_folds(dim).ln();
        if T::PARTS == 2 {
            // |Γ(a, t) / Γ(a)| ≤ Γ(Re a) / |Γ(a)| · e^(-Im a arg t) / cos(arg t)^(Re a).
            let (order, angle) = (problem.order(dim, space), self.split.angle(space));
            ln_tail += ln_gamma(order.re()) + wide_reciprocal_gamma(order).ln_size()
                - order.im() * angle
                - order.re() * angle.cos().ln();
        }
        (ln_tail / excess).exp()
    }
}
