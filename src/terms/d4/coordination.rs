//! The two coordination numbers, and the chain rule through them. Both count with
//! f(r) = ½ erfc(7.5 (r / R - 1)), where R is the sum of the two counting radii.
//!
//! That of the charges is Σ_b f. That of C6 is Σ_b w_ab f, with w = k4 exp(-(|χ_a - χ_b| + k5)² / k6)
//! in Pauling's electronegativities.

use super::elements::D4Elements;
use crate::error::Result;
use crate::pairs::{ClusterPairs, Cutoff, PairKernel, PairSum};
use crate::runtime::cost::{Cycles, require_affordable};
use crate::runtime::simd::vectorize;
use crate::special::vector;
use crate::structure::{CLUSTER, Cell, Octet, Summation, Sums};
use crate::terms::dispersion::counted_neighbours;
use crate::terms::term::MAX_CYCLES;
use fearless_simd::{Select, SimdBase, SimdFloat, f64x8};
use std::f64::consts::FRAC_2_SQRT_PI;

const STEEPNESS: f64 = 7.5;
const K4: f64 = 4.10451;
const K5: f64 = 19.08857;
const K6: f64 = 2.0 * 11.28174 * 11.28174;
/// At this r / R, f is 2e-23. Even the root of such a number changes no charge.
const REACH: f64 = 1.0 + 7.0 / STEEPNESS;
/// About the cost of a pair, which sets the size of the tasks.
const PAIR_CYCLES: Cycles = 100.0;

/// The counting at one geometry.
#[derive(Clone, Default)]
pub(super) struct D4Coordination {
    /// In the unit of the cell, and zero for a ghost.
    radii: Vec<Octet>,
    electronegativities: Vec<Octet>,
    cutoff: f64,
    pub cycles: Cycles,
}

/// f (u_a + u_b + w_ab (v_a + v_b)), for two `factors` u and v of each atom.
struct D4Counting<'a> {
    columns: &'a D4Coordination,
    factors: [Vec<Octet>; 2],
}

impl D4Coordination {
    pub fn new(cell: &Cell, elements: &D4Elements) -> Result<Self> {
        let cutoff = (2.0 * REACH * elements.largest_counting_radius()).ceil().max(1.0);
        let neighbours = counted_neighbours(cell, cutoff, "D4")?;
        let cycles = PAIR_CYCLES * 0.5 * neighbours * cell.atoms() as f64;
        require_affordable(cycles, MAX_CYCLES, "the coordination numbers")?;
        let list = cell.neighbour_list()?;
        Ok(Self {
            radii: list.column(0.0, |atom| cell.length(elements.of(atom).counting_radius))?,
            electronegativities: list
                .column(0.0, |atom| elements.of(atom).pauling_electronegativity)?,
            cutoff: cell.length(cutoff),
            cycles,
        })
    }

    /// Those of the charges and those of C6. The ranks of `share`, if any, divide the work.
    pub fn numbers(&self, share: &Summation) -> Result<[Vec<f64>; 2]> {
        let count = |factors: [f64; 2]| -> Result<Vec<f64>> {
            let kernel = self.counting(share.cell, &|_, which| factors[which])?;
            let mut numbers = kernel.pair_sum().atom_sums(share, self.cycles, 0.0..0.0)?;
            share.ranks.map_or(Ok(()), |ranks| ranks.sum(&mut numbers)).map(|()| numbers)
        };
        Ok([count([0.5, 0.0])?, count([0.0, 0.5])?])
    }

    /// The share of the gradient and the virials, for the `slopes` of the energy in both numbers.
    pub fn chain(&self, share: &Summation, slopes: [&[f64]; 2]) -> Result<Sums> {
        let kernel = self.counting(share.cell, &|atom, which| slopes[which][atom])?;
        kernel.pair_sum().gradient(share, self.cycles, 0.0..0.0)
    }

    fn counting(
        &self,
        cell: &Cell,
        factor: &dyn Fn(usize, usize) -> f64,
    ) -> Result<D4Counting<'_>> {
        let list = cell.neighbour_list()?;
        let column = |which: usize| list.column(0.0, |atom| factor(atom, which));
        Ok(D4Counting { columns: self, factors: [column(0)?, column(1)?] })
    }
}

impl D4Counting<'_> {
    fn pair_sum(&self) -> PairSum<'_> {
        let cutoff = Cutoff::sharp(self.columns.cutoff);
        PairSum { kernel: self, cutoff, is_exact: true, excludes_molecules: false }
    }
}

impl PairKernel for D4Counting<'_> {
    fn is_active(&self, slot: usize) -> bool {
        self.columns.radii[slot / CLUSTER].0[slot % CLUSTER] > 0.0
    }

    fn evaluate(&self, slot: usize, pairs: &mut [ClusterPairs], _: bool) {
        let (D4Coordination { radii, electronegativities, .. }, [u, v]) =
            (self.columns, &self.factors);
        let [own_radius, own_electronegativity, own_u, own_v] = [radii, electronegativities, u, v]
            .map(|column| column[slot / CLUSTER].0[slot % CLUSTER]);
        vectorize!(simd => for pairs in pairs {
            let (squared, radius) = (pairs.squared.load(simd), radii[pairs.cluster].load(simd));
            let (inverse, rate) = (vector::inverse_root(squared), f64x8::splat(simd, STEEPNESS) / (radius + own_radius));
            let x = (squared * inverse).mul_sub(rate, STEEPNESS);
            let [tail, gaussian] = vector::erfc_and_gaussian(x.abs());
            let count = x.simd_lt(0.0).select(tail.mul_add(-0.5, 1.0), tail * 0.5);
            let shifted = (electronegativities[pairs.cluster].load(simd) - own_electronegativity).abs() + K5;
            let weight = vector::normal_exp(shifted * shifted * (-1.0 / K6)) * K4;
            let factor = weight.mul_add(v[pairs.cluster].load(simd) + own_v, u[pairs.cluster].load(simd) + own_u);
            let factor = radius.simd_gt(0.0).select(factor, f64x8::splat(simd, 0.0));
            pairs.value.store(count * factor);
            pairs.slope.store(gaussian * rate * inverse * (factor * (-0.25 * FRAC_2_SQRT_PI)));
        })
    }
}
