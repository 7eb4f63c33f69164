//! What the ways to evaluate the far terms of a sum cost, and the choice between them.

use crate::ewald::window_depth;
use crate::lattice::Basis;
use crate::runtime::cost::Cycles;
use crate::scalar::Scalar;
use crate::special::incomplete_gamma::{Fraction, Rotated, Table};

/// For a real and for a complex order, the costs of a far term from a table, of one from the
/// continued fraction, of a near term and of an interval of a table. From `tools/calibrate epstein`.
const TERM_CYCLES: [Cycles; 2] = [26.0, 32.0];
const FRACTION_CYCLES: [Cycles; 2] = [46.0, 187.0];
const NEAR_CYCLES: [Cycles; 2] = [250.0, 700.0];
const INTERVAL_CYCLES: [Cycles; 2] = [160.0, 370.0];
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
pub(super) struct Load<'a, T> {
    pub basis: &'a Basis,
    pub order: T,
    /// |t| over the squared distance.
    pub scale: f64,
    /// Below this |t| only near terms are accurate.
    pub lowest: f64,
    /// The |t| at which the sum ends for these arguments, and for any.
    pub reach: f64,
    pub cutoff: f64,
    /// That of the multipole.
    pub degree: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Method {
    pub uses_table: bool,
    /// Terms below this |t| are near ones.
    pub floor: f64,
    /// Those of one value.
    pub cycles: Cycles,
}

impl<T: Scalar> Load<'_, T> {
    fn points(&self, t: f64) -> f64 {
        self.basis.points_within((t.min(self.reach) / self.scale).sqrt())
    }

    /// The continued fraction, for a sum that is known to be short.
    #[inline]
    pub fn without_table(&self) -> Method {
        let floor =
            if T::PARTS == 1 { Fraction::FLOOR } else { Rotated::floor(self.order.to_complex()) };
        Method { uses_table: false, floor: floor.max(self.lowest), cycles: 0.0 }
    }

    /// The cheapest method for one value, or the fastest for a plan.
    pub fn best_method(&self, is_plan: bool) -> Method {
        let (kind, half_degree) = (T::PARTS - 1, 0.5 * self.degree as f64);
        let (all, order_modulus) = (self.points(self.reach), self.order.abs());
        let far = all * TERM_CYCLES[kind] * (1.0 + half_degree);
        let near =
            NEAR_CYCLES[kind] * (1.0 + (order_modulus / SLOW_ORDER).sqrt() + 0.5 * half_degree);
        let mut plain = self.without_table();
        plain.cycles = far
            + all * (FRACTION_CYCLES[kind] - TERM_CYCLES[kind])
            + near * self.points(plain.floor);
        let per_octave = Table::resolution_for_sums(order_modulus, self.cutoff) as f64;
        let least_table = far + LEAST_OCTAVES * INTERVAL_CYCLES[kind] * per_octave;
        if self.lowest >= self.reach || (!is_plan && plain.cycles < least_table) {
            return plain;
        }
        // The table goes down by octaves for as long as each replaces enough near terms.
        let (mut floor, mut building) = (self.cutoff, 0.0);
        while floor > self.lowest {
            let is_seeded_by_vectors = T::PARTS == 2 || 0.5 * floor >= plain.floor;
            let cost =
                per_octave * if is_seeded_by_vectors { INTERVAL_CYCLES[kind] } else { 0.5 * near };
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
        if pays { Method { uses_table: true, floor, cycles } } else { plain }
    }

    /// The cycles of one value with a window whose table starts at `floor`.
    pub fn windowed_cycles(&self, floor: f64, is_plan: bool) -> Cycles {
        let depth = window_depth(self.basis.dim());
        let terms = self.basis.points_within((depth / self.scale).sqrt());
        let per_octave = Table::resolution_for_sums(self.order.abs(), depth) as f64;
        let intervals = if is_plan { 0.0 } else { per_octave * (depth / floor).log2() };
        terms * TERM_CYCLES[0] + intervals * WINDOW_INTERVAL_CYCLES
    }
}
