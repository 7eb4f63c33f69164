//! What the ways to evaluate the far terms of a sum cost, and the choice between them.

use crate::ewald::window_e_folds;
use crate::lattice::Basis;
use crate::runtime::cost::Cycles;
use crate::scalar::Scalar;
use crate::special::incomplete_gamma::{Fraction, GammaTable, Rotated};

/// The costs of the steps of a sum, from `tools/calibrate epstein`.
struct TermCosts {
    /// A far term from a table.
    tabulated: Cycles,
    /// A far term from the continued fraction.
    fraction: Cycles,
    near: Cycles,
    /// Making one interval of a table.
    interval: Cycles,
}

const REAL_COSTS: TermCosts =
    TermCosts { tabulated: 26.0, fraction: 46.0, near: 250.0, interval: 160.0 };
const COMPLEX_COSTS: TermCosts =
    TermCosts { tabulated: 32.0, fraction: 187.0, near: 700.0, interval: 370.0 };
/// The cost of an interval of a window's table, from the same program.
const WINDOW_INTERVAL_CYCLES: Cycles = 510.0;
/// Near t = |order|, the series and the fraction take about √|order| steps; at this order that
/// doubles the cost of a near term.
const SLOW_ORDER: f64 = 12.0;
/// A table spans at least so many octaves.
const LEAST_OCTAVES: f64 = 5.0;
/// A plan's tables go down to this t, which fewer than one in ten arguments undercut.
const PLAN_FLOOR: f64 = 1.0 / 256.0;

/// One sum, as far as its cost depends on it.
pub(super) struct SumSize<'a, T> {
    pub basis: &'a Basis,
    pub order: T,
    /// |t| over the squared distance.
    pub scale: f64,
    /// Below this |t| only near terms are accurate.
    pub lowest: f64,
    /// The |t| at which the sum ends for these arguments, and for any.
    pub reach: f64,
    pub cutoff: f64,
    /// The degree |α| of the multipole.
    pub degree: usize,
}

#[derive(Clone, Copy)]
pub(super) struct FarTermMethod {
    pub uses_table: bool,
    /// Terms below this |t| are near ones.
    pub floor: f64,
    /// The cost of one value.
    pub cycles: Cycles,
}

impl<T: Scalar> SumSize<'_, T> {
    fn points(&self, t: f64) -> f64 {
        self.basis.points_within((t.min(self.reach) / self.scale).sqrt())
    }

    /// The continued fraction, for a sum that is known to be short.
    #[inline]
    pub fn without_table(&self) -> FarTermMethod {
        let floor =
            if T::PARTS == 1 { Fraction::FLOOR } else { Rotated::floor(self.order.to_complex()) };
        FarTermMethod { uses_table: false, floor: floor.max(self.lowest), cycles: 0.0 }
    }

    /// The cheapest method for one value, or the fastest for a plan.
    pub fn best_method(&self, is_plan: bool) -> FarTermMethod {
        let costs = if T::PARTS == 1 { REAL_COSTS } else { COMPLEX_COSTS };
        let half_degree = 0.5 * self.degree as f64;
        let (all, order_modulus) = (self.points(self.reach), self.order.abs());
        let far = all * costs.tabulated * (1.0 + half_degree);
        let near = costs.near * (1.0 + (order_modulus / SLOW_ORDER).sqrt() + 0.5 * half_degree);
        let mut plain = self.without_table();
        plain.cycles =
            far + all * (costs.fraction - costs.tabulated) + near * self.points(plain.floor);
        let per_octave = GammaTable::resolution_for_sums(order_modulus, self.cutoff) as f64;
        let least_table = far + LEAST_OCTAVES * costs.interval * per_octave;
        if self.lowest >= self.reach || (!is_plan && plain.cycles < least_table) {
            return plain;
        }
        // The table goes down by octaves for as long as each replaces enough near terms.
        let (mut floor, mut building) = (self.cutoff, 0.0);
        while floor > self.lowest {
            let is_seeded_by_vectors = T::PARTS == 2 || 0.5 * floor >= plain.floor;
            let cost = per_octave * if is_seeded_by_vectors { costs.interval } else { 0.5 * near };
            let pays = if is_plan {
                floor > PLAN_FLOOR || self.points(floor) > 1.0
            } else {
                floor > plain.floor || near * (self.points(floor) - self.points(0.5 * floor)) > cost
            };
            if !pays {
                break;
            }
            (floor, building) = ((0.5 * floor).max(self.lowest), building + cost);
        }
        let cycles = far + near * self.points(floor) + if is_plan { 0.0 } else { building };
        let pays = floor < self.reach && (is_plan || cycles < plain.cycles);
        if pays { FarTermMethod { uses_table: true, floor, cycles } } else { plain }
    }

    /// The cycles of one value with a window whose table starts at `floor`.
    pub fn windowed_cycles(&self, floor: f64, is_plan: bool) -> Cycles {
        let e_folds = window_e_folds(self.basis.dim());
        let terms = self.basis.points_within((e_folds / self.scale).sqrt());
        let per_octave = GammaTable::resolution_for_sums(self.order.abs(), e_folds) as f64;
        let intervals = if is_plan { 0.0 } else { per_octave * (e_folds / floor).log2() };
        terms * REAL_COSTS.tabulated + intervals * WINDOW_INTERVAL_CYCLES
    }
}
