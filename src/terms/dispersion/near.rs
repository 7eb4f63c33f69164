//! The kernel -C6_ab g(r) of the pairs within the cutoff. The parameters of each atom are its
//! coordination number and, in D4, its charge.

use super::c6::C6;
use super::damping::PairDamping;
use crate::error::{Result, try_filled};
use crate::pairs::{ClusterPairs, Cutoff, PairKernel, PairSum};
use crate::runtime::simd::vectorize;
use crate::structure::{
    CLUSTER, Cell, Interpolation, MAX_REFERENCES, NeighbourList, Octet, ReferenceWeights,
};
use fearless_simd::{Select, SimdBase, SimdFloat, f64x8};

/// The switching function starts at this fraction of the squared cutoff.
pub(super) const SWITCHING_START: f64 = 0.75;
/// A sharp cutoff at this fraction of the squared cutoff loses more than the switching function does.
pub(super) const EFFECTIVE_CUTOFF: f64 = 0.85;

/// Where the pairs end, in bohr.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach {
    /// Infinite for all pairs of a molecule.
    pub cutoff: f64,
    /// The c of Ewald's split; zero if there is no long-range sum.
    pub split: f64,
}

/// What the kernel reads at one geometry, for one parameter.
pub(super) struct KernelColumns {
    list: NeighbourList,
    /// The squared unit of the cell, in bohr².
    area: f64,
    /// By cluster, and then by the kind of the other atom: the constants of the damping.
    constants: Vec<[Octet; 2]>,
    /// By cluster, and then by the reference i of the other atom: Σ_j C_ij W_j and its slope.
    /// One more entry serves an atom that reads past its last reference, with a weight of zero.
    contracted: Vec<[Octet; 2]>,
}

/// The energy is in hartree, and lengths are in the unit of the cell.
pub(super) struct DispersionKernel<'a> {
    pub cell: &'a Cell,
    pub damping: &'a PairDamping,
    pub c6: &'a C6,
    /// Those of each parameter.
    pub columns: &'a [KernelColumns],
    pub reach: Reach,
}

impl KernelColumns {
    pub fn new(
        cell: &Cell,
        damping: &PairDamping,
        c6: &Interpolation,
        slopes: &[ReferenceWeights],
    ) -> Result<Self> {
        let (list, kinds, references) =
            (cell.neighbour_list()?, c6.kinds.count, c6.reference_count());
        let padding = [Octet([1.0; CLUSTER]), Octet::default()];
        let mut constants = try_filled(padding, list.clusters() * kinds)?;
        let mut contracted = try_filled([Octet::default(); 2], list.clusters() * references + 1)?;
        vectorize!(simd => for (cluster, atoms) in list.atoms().chunks(CLUSTER).enumerate() {
            let (mut own, mut weights) = (Octet([-1.0; CLUSTER]), [[Octet::default(); 2]; MAX_REFERENCES]);
            for (lane, &atom) in atoms.iter().enumerate() {
                let atom = atom as usize;
                own.0[lane] = c6.kinds.of(atom) as f64;
                for (j, [value, slope]) in weights.iter_mut().enumerate() {
                    (value.0[lane], slope.0[lane]) = (c6.reference_weights[atom][j], slopes[atom][j]);
                }
            }
            for kind in (0..kinds).filter(|&kind| own.0.contains(&(kind as f64))) {
                let (is_of_kind, zero) = (own.load(simd).simd_eq(kind as f64), f64x8::splat(simd, 0.0));
                for ([radius, second], pair) in constants[cluster * kinds..][..kinds].iter_mut().zip(&damping.pairs[kind * kinds..]) {
                    radius.store(is_of_kind.select(f64x8::splat(simd, pair.squared_radius), radius.load(simd)));
                    second.store(is_of_kind.select(f64x8::splat(simd, pair.second), second.load(simd)));
                }
                for (i, [value, slope]) in contracted[cluster * references..][..references].iter_mut().enumerate() {
                    let mut sums = [zero; 2];
                    for (&entry, [weight, rate]) in c6.references[i * references..][c6.references_of(kind)].iter().zip(&weights) {
                        sums = [weight.load(simd).mul_add(entry, sums[0]), rate.load(simd).mul_add(entry, sums[1])];
                    }
                    value.add(is_of_kind.select(sums[0], zero));
                    slope.add(is_of_kind.select(sums[1], zero));
                }
            }
        });
        Ok(Self { list, area: cell.length(1.0).powi(-2), constants, contracted })
    }
}

impl DispersionKernel<'_> {
    pub fn pair_sum(&self, is_exact: bool) -> PairSum<'_> {
        let cutoff = Cutoff::switched(self.cell.length(self.reach.cutoff), SWITCHING_START);
        PairSum { kernel: self, cutoff, is_exact, excludes_molecules: false }
    }
}

impl PairKernel for DispersionKernel<'_> {
    fn is_active(&self, slot: usize) -> bool {
        let (c6, atom) = (&self.c6.table, self.columns[0].list.atoms()[slot] as usize);
        !c6.references_of(c6.kinds.of(atom)).is_empty()
    }

    fn evaluate(&self, slot: usize, pairs: &mut [ClusterPairs], has_derivatives: bool) {
        let (c6, KernelColumns { list, area, constants, contracted }) =
            (&self.c6.table, &self.columns[0]);
        let (atom, area) = (list.atoms()[slot] as usize, *area);
        let (kind, stride) = (c6.kinds.of(atom), c6.reference_count());
        self.damping.evaluate(self.reach.split, area, &constants[kind..], c6.kinds.count, pairs);
        let (references, own) =
            (c6.references_of(kind), [&c6.reference_weights[atom], &c6.slopes[atom]]);
        if let Some(slopes) = self.c6.charge_slopes.as_ref().filter(|_| has_derivatives) {
            let columns = &self.columns[1].contracted[references.start..];
            set_charge_slopes([own[0], &slopes[atom]], references.len(), columns, stride, pairs);
        }
        let columns = &contracted[references.start..];
        // With a fixed count the loads of several clusters overlap. Most elements have two to five.
        match references.len() {
            ..=2 => multiply::<2>(own, columns, stride, area, pairs),
            3 => multiply::<3>(own, columns, stride, area, pairs),
            4 | 5 => multiply::<5>(own, columns, stride, area, pairs),
            _ => multiply::<MAX_REFERENCES>(own, columns, stride, area, pairs),
        }
    }
}

/// -g dC6/dq, for an atom with the `weights` and `slopes` of its `count` references.
#[inline(never)]
fn set_charge_slopes(
    [weights, slopes]: [&ReferenceWeights; 2],
    count: usize,
    columns: &[[Octet; 2]],
    stride: usize,
    pairs: &mut [ClusterPairs],
) {
    vectorize!(simd => for pairs in pairs {
        let [mut in_own, mut in_other] = [f64x8::splat(simd, 0.0); 2];
        for (i, [value, slope]) in columns[stride * pairs.cluster..][..count].iter().enumerate() {
            in_own = value.load(simd).mul_add(slopes[i], in_own);
            in_other = slope.load(simd).mul_add(weights[i], in_other);
        }
        let radial = -pairs.value.load(simd);
        pairs.parameter_slopes[1][0].store(in_own * radial);
        pairs.parameter_slopes[1][1].store(in_other * radial);
    })
}

/// Multiplies g by -C6, for an atom with the `weights` and `slopes` of its first `N` references.
#[inline(never)]
fn multiply<const N: usize>(
    [weights, slopes]: [&ReferenceWeights; 2],
    columns: &[[Octet; 2]],
    stride: usize,
    area: f64,
    pairs: &mut [ClusterPairs],
) {
    vectorize!(simd => for pairs in pairs {
        let [mut coefficient, mut in_own, mut in_other] = [f64x8::splat(simd, 0.0); 3];
        for (i, [value, slope]) in columns[stride * pairs.cluster..][..N].iter().enumerate() {
            coefficient = value.load(simd).mul_add(weights[i], coefficient);
            in_own = value.load(simd).mul_add(slopes[i], in_own);
            in_other = slope.load(simd).mul_add(weights[i], in_other);
        }
        let radial = -pairs.value.load(simd);
        pairs.value.store(coefficient * radial);
        pairs.slope.store(coefficient * (pairs.slope.load(simd) * -area));
        pairs.parameter_slopes[0][0].store(in_own * radial);
        pairs.parameter_slopes[0][1].store(in_other * radial);
    })
}
