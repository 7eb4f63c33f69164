//! The long-range part of the dipole sums of a slab or wire: Σ_G C(k + G, h) e^(2πi G·(r_b - r_a)),
//! where h is the part of r_b - r_a along the open axes, on which P projects. With u = πq/α, η = αh
//! and the functions K_j of the profile, C is a multiple of the traceless part of
//!
//! u⊗u K_1 + (P/2 + i u⊗η + i η⊗u) K_2 - η⊗η K_3.

use super::g_vectors::half_of_vectors;
use super::lanes::{LANES, Lanes, add_lanes, load, load_point, phase_between, phases};
use super::profile::{ORDERS, Profile, Profiles};
use super::tensor::{
    COMPONENTS, PARTS, PairTensors, Tensor, contract, dyad, dyad_gradient, projector,
};
use super::truncation::Truncation;
use crate::error::{Result, try_collect, try_push, try_resize};
use crate::lattice::dot;
use crate::runtime::simd::vectorize;
use crate::structure::{Cell, Point, Sums, pairs};
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x4};
use std::f64::consts::{PI, TAU};

/// Four of the G vectors that matter at one k-point.
#[derive(Clone, Copy, Default)]
struct OpenGBlock {
    vectors: [Lanes; 3],
    u: [Lanes; 3],
    /// Zero for an unused lane.
    factors: Lanes,
}

pub(super) struct OpenReciprocalSum<'a> {
    cell: &'a Cell,
    truncation: Truncation,
    factor: f64,
    /// The traceless part of P/2.
    across: Tensor,
    /// Zero, and one of each pair ±G.
    vectors: Vec<Point>,
    /// η of each pair.
    heights: Vec<Point>,
    profile: Profile,
}

#[derive(Default)]
pub(super) struct OpenScratch {
    blocks: Vec<OpenGBlock>,
    /// The cosines and sines of 2πG·r, by atom and then by block.
    phases: Vec<[Lanes; 2]>,
    profiles: Profiles,
}

/// The real and the imaginary part of C for four G vectors and one pair.
#[inline(always)]
fn coefficients<S: Simd>(
    u: [f64x4<S>; 3],
    eta: [f64x4<S>; 3],
    across: &Tensor,
    profile: &[f64x4<S>; ORDERS],
) -> [Tensor<f64x4<S>>; 2] {
    let (mut real, raised, zero) = (dyad(u), dyad(eta), f64x4::splat(u[0].simd, 0.0));
    for c in 0..COMPONENTS {
        real[c] =
            real[c].mul_add(profile[1], profile[2].mul_sub(across[c], raised[c] * profile[3]));
    }
    let (x, y) = (u[0] * profile[2], u[1] * profile[2]);
    [real, [zero, zero, x * eta[1], x * eta[2], y * eta[2]]]
}

#[inline(always)]
fn load_profile<S: Simd>(simd: S, values: &[Lanes; ORDERS], factors: &Lanes) -> [f64x4<S>; ORDERS] {
    let mut profile = [load(simd, factors); ORDERS];
    for j in 0..ORDERS {
        profile[j] *= load(simd, &values[j]);
    }
    profile
}

#[inline(always)]
fn splat_point<S: Simd>(simd: S, &[x, y, z]: &Point) -> [f64x4<S>; 3] {
    [f64x4::splat(simd, x), f64x4::splat(simd, y), f64x4::splat(simd, z)]
}

impl<'a> OpenReciprocalSum<'a> {
    #[inline(never)]
    pub fn new(cell: &'a Cell, truncation: Truncation) -> Result<Self> {
        let height = |(a, b)| {
            let mut eta = cell.offset(a, b).map(|x| x * truncation.alpha());
            eta[..cell.periods()].fill(0.0);
            eta
        };
        Ok(Self {
            cell,
            truncation,
            factor: truncation.reciprocal_factor(cell),
            across: projector(cell.periods()).map(|entry| -0.5 * entry),
            vectors: half_of_vectors(cell, truncation.reciprocal_cutoff())?,
            heights: try_collect(pairs(cell.atoms()).map(height))?,
            profile: Profile::new(cell.periods(), truncation.e_folds)?,
        })
    }

    /// Picks the k + G within reach.
    fn prepare(&self, k: Point, scratch: &mut OpenScratch) -> Result<()> {
        let OpenScratch { blocks, phases: table, profiles } = scratch;
        let (scale, e_folds) = (PI / self.truncation.alpha(), self.truncation.e_folds);
        blocks.clear();
        profiles.x.clear();
        let opposites = self.vectors[1..].iter().map(|vector| vector.map(|x| -x));
        let vectors = self.vectors.iter().copied().chain(opposites);
        let vectors = vectors.map(|vector| (vector, [0, 1, 2].map(|j| (k[j] + vector[j]) * scale)));
        for (count, (vector, u)) in vectors.filter(|(_, u)| dot(u, u) <= e_folds).enumerate() {
            let (index, lane) = (count / LANES, count % LANES);
            if lane == 0 {
                try_push(blocks, OpenGBlock::default())?;
                try_push(&mut profiles.x, [e_folds; LANES])?;
            }
            let block = &mut blocks[index];
            (0..3).for_each(|j| (block.vectors[j][lane], block.u[j][lane]) = (vector[j], u[j]));
            (block.factors[lane], profiles.x[index][lane]) = (self.factor, dot(&u, &u));
        }
        try_resize(table, self.cell.atoms() * blocks.len(), [[0.0; LANES]; 2])?;
        let mut entries = table.iter_mut();
        vectorize!(simd => for &position in &self.cell.positions {
            for (block, entry) in blocks.iter().zip(&mut entries) {
                *entry = phases(simd, &block.vectors, position);
            }
        });
        self.profile.prepare(profiles)
    }

    /// Adds the sums at `k` to `tensors`.
    #[inline(never)]
    pub fn add(
        &self,
        k: Point,
        scratch: &mut OpenScratch,
        tensors: &mut PairTensors,
    ) -> Result<()> {
        self.prepare(k, scratch)?;
        let OpenScratch { blocks, phases, profiles } = scratch;
        let of = |atom: usize| &phases[atom * blocks.len()..][..blocks.len()];
        let all = pairs(self.cell.atoms()).zip(&self.heights).zip(tensors);
        vectorize!(simd => for (((a, b), eta), tensor) in all {
            let values = self.profile.at(dot(eta, eta), profiles);
            let (eta, mut parts) = (splat_point(simd, eta), [f64x4::splat(simd, 0.0); PARTS]);
            for ((block, values), (from, to)) in blocks.iter().zip(values).zip(of(a).iter().zip(of(b))) {
                let profile = load_profile(simd, values, &block.factors);
                let [re, im] = coefficients(load_point(simd, &block.u), eta, &self.across, &profile);
                let [cos, sin] = phase_between(simd, from, to);
                for c in 0..COMPONENTS {
                    parts[c] += re[c].mul_sub(cos, im[c] * sin);
                    parts[COMPONENTS + c] += re[c].mul_add(sin, im[c] * cos);
                }
            }
            for c in 0..PARTS {
                tensor[c] += parts[c].reduce_sum();
            }
        });
        Ok(())
    }

    /// Adds the derivatives of Σ `adjoints`·tensors at the k-point of the last [`Self::add`]. A
    /// strain ε along the periods changes u by -εu and the volume by its trace.
    pub fn differentiate(
        &self,
        scratch: &mut OpenScratch,
        adjoints: &PairTensors,
        sums: &mut Sums,
    ) {
        let OpenScratch { blocks, phases, profiles } = scratch;
        let of = |atom: usize| &phases[atom * blocks.len()..][..blocks.len()];
        let all = pairs(self.cell.atoms()).zip(&self.heights).zip(adjoints);
        vectorize!(simd => {
            let zero = f64x4::splat(simd, 0.0);
            let (mut energy, mut virial) = (zero, [[zero; 3]; 3]);
            for (((a, b), eta), adjoint) in all {
                let values = self.profile.at(dot(eta, eta), profiles);
                let (eta, mut along, mut across) = (splat_point(simd, eta), [zero; 2], [zero; 3]);
                for ((block, values), (from, to)) in blocks.iter().zip(values).zip(of(a).iter().zip(of(b))) {
                    let (u, profile) = (load_point(simd, &block.u), load_profile(simd, values, &block.factors));
                    let slopes = self.slopes(u, eta, &profile, phase_between(simd, from, to), adjoint);
                    energy += slopes.value;
                    for i in 0..2 {
                        along[i] = slopes.in_phase.mul_add(load(simd, &block.vectors[i]), along[i]);
                        across[i + 1] += slopes.in_eta[i + 1];
                        for j in 0..2 {
                            virial[i][j] -= slopes.in_u[i] * u[j];
                        }
                    }
                }
                let mut gradient = [0.0; 3];
                for (j, gradient) in gradient.iter_mut().enumerate() {
                    *gradient = match j < self.cell.periods() {
                        true => TAU * along[j].reduce_sum(),
                        false => self.truncation.alpha() * across[j].reduce_sum(),
                    };
                }
                sums.add_pair_gradient(a, b, gradient);
            }
            sums.add_volume_virial(energy.reduce_sum());
            add_lanes(&mut sums.virial, &virial);
        })
    }

    #[inline(always)]
    fn slopes<S: Simd>(
        &self,
        u: [f64x4<S>; 3],
        eta: [f64x4<S>; 3],
        profile: &[f64x4<S>; ORDERS],
        [cos, sin]: [f64x4<S>; 2],
        adjoint: &[f64; PARTS],
    ) -> Slopes<S> {
        // The factors of the real and of the imaginary part of C.
        let zero = f64x4::splat(cos.simd, 0.0);
        let (mut real, mut imaginary, mut mixed) = ([zero; COMPONENTS], [zero; COMPONENTS], zero);
        for c in 0..COMPONENTS {
            real[c] = cos.mul_add(adjoint[c], sin * adjoint[COMPONENTS + c]);
            imaginary[c] = cos.mul_sub(adjoint[COMPONENTS + c], sin * adjoint[c]);
            mixed = real[c].mul_add(self.across[c], mixed);
        }
        let (mixed_in_u, mixed_in_eta) =
            (dyad_gradient(&imaginary, eta), dyad_gradient(&imaginary, u));
        mixed = mixed_in_u[0].mul_add(u[0], mixed_in_u[1].mul_add(u[1], mixed));
        let factors = [contract(&real, &dyad(u)), mixed, -contract(&real, &dyad(eta))];
        let mut shifted = [zero; 3];
        for (j, sum) in shifted.iter_mut().enumerate() {
            let rest = factors[1].mul_add(profile[j + 1], factors[2] * profile[j + 2]);
            *sum = factors[0].mul_add(profile[j], rest);
        }
        let (mut in_u, mut in_eta) = (dyad_gradient(&real, u), dyad_gradient(&real, eta));
        for i in 0..3 {
            in_u[i] = in_u[i]
                .mul_add(profile[1], mixed_in_u[i].mul_sub(profile[2], (u[i] + u[i]) * shifted[0]));
            let falling = in_eta[i].mul_add(profile[3], (eta[i] + eta[i]) * shifted[2]);
            in_eta[i] = mixed_in_eta[i].mul_sub(profile[2], falling);
        }
        let [re, im] = coefficients(u, eta, &self.across, profile);
        let in_phase = contract(&imaginary, &re) - contract(&real, &im);
        Slopes { value: shifted[1], in_phase, in_u, in_eta }
    }
}

/// adjoint·C e^(i phase) of four G vectors, and its derivatives.
struct Slopes<S: Simd> {
    value: f64x4<S>,
    in_phase: f64x4<S>,
    in_u: [f64x4<S>; 3],
    in_eta: [f64x4<S>; 3],
}
