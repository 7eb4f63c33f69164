//! The long-range part of the dipole sums of a crystal: Σ_G C(k + G) e^(2πi G·(r_b - r_a)). With
//! u = πq/α and t = u², C(q) is a multiple of dyad(u) e^-t / t.

use super::g_vectors::half_of_vectors;
use super::lanes::{LANES, Lanes, add_lanes, in_lanes, load, load_point, phase_between, phases};
use super::tensor::{COMPONENTS, PARTS, PairTensors, Tensor, contract, dyad, dyad_gradient};
use super::truncation::Truncation;
use crate::error::{Result, try_collect, try_filled};
use crate::runtime::simd::vectorize;
use crate::special::vector::exp;
use crate::structure::{Cell, Point, Sums, pair_index};
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x4};
use std::f64::consts::{PI, TAU};

/// The blocks of four G vectors that are summed for all pairs at once. Their coefficients and the
/// adjoints of those take 25 KB, which stays in the first cache.
const CHUNK_BLOCKS: usize = 40;

/// Four vectors G, each of which stands for the pair ±G.
struct GBlock {
    vectors: [Lanes; 3],
    /// 1, but ½ for G = 0 and 0 for an unused lane.
    weights: Lanes,
}

/// The G vectors that matter anywhere in the zone.
pub(super) struct ReciprocalSum {
    atoms: usize,
    /// u over q.
    scale: f64,
    factor: f64,
    blocks: Vec<GBlock>,
    /// The cosines and sines of 2πG·r, by chunk, then by atom, then by block.
    phases: Vec<[Lanes; 2]>,
}

/// For each block of a chunk, the factors of the cosine, C(k + G) + C(k - G), and then those of the
/// sine, C(k + G) - C(k - G); and the derivatives of the energy in them.
#[derive(Default)]
pub(super) struct ReciprocalScratch {
    coefficients: Vec<[Lanes; PARTS]>,
    adjoints: Vec<[Lanes; PARTS]>,
}

/// The vectors k + G or k - G of one block.
struct ShiftedGVectors<S: Simd> {
    u: [f64x4<S>; 3],
    /// e^-t / t and minus its derivative, times the factor and the weight.
    value: f64x4<S>,
    slope: f64x4<S>,
}

impl ReciprocalSum {
    pub fn new(cell: &Cell, truncation: Truncation) -> Result<Self> {
        let block = |vectors: &[Point]| GBlock {
            vectors: in_lanes(vectors),
            weights: std::array::from_fn(|lane| f64::from(lane < vectors.len())),
        };
        let vectors = half_of_vectors(cell, truncation.reciprocal_cutoff())?;
        let mut blocks = try_collect(vectors.chunks(LANES).map(block))?;
        blocks[0].weights[0] = 0.5;
        let mut table = try_filled([[0.0; LANES]; 2], cell.atoms() * blocks.len())?;
        let mut entries = table.iter_mut();
        for chunk in blocks.chunks(CHUNK_BLOCKS) {
            vectorize!(simd => for &position in &cell.positions {
                for (block, entry) in chunk.iter().zip(&mut entries) {
                    *entry = phases(simd, &block.vectors, position);
                }
            });
        }
        let (scale, factor) = (PI / truncation.alpha(), truncation.reciprocal_factor(cell));
        Ok(Self { atoms: cell.atoms(), scale, factor, blocks, phases: table })
    }

    pub fn scratch(&self) -> Result<ReciprocalScratch> {
        let chunk = || try_filled([[0.0; LANES]; PARTS], CHUNK_BLOCKS.min(self.blocks.len()));
        Ok(ReciprocalScratch { coefficients: chunk()?, adjoints: chunk()? })
    }

    #[inline(always)]
    fn chunks(&self) -> impl Iterator<Item = (&[GBlock], &[[Lanes; 2]])> {
        self.blocks.chunks(CHUNK_BLOCKS).zip(self.phases.chunks(CHUNK_BLOCKS * self.atoms))
    }

    #[inline(always)]
    fn side<S: Simd>(&self, simd: S, block: &GBlock, k: Point, sign: f64) -> ShiftedGVectors<S> {
        let mut u = load_point(simd, &block.vectors);
        for j in 0..3 {
            u[j] = u[j].mul_add(sign, k[j]) * self.scale;
        }
        let t = u[0].mul_add(u[0], u[1].mul_add(u[1], u[2] * u[2]));
        let inverse = t.recip();
        let value = exp(-t) * inverse * (load(simd, &block.weights) * self.factor);
        ShiftedGVectors { u, value, slope: value.mul_add(inverse, value) }
    }

    #[inline(always)]
    fn fill_coefficients<S: Simd>(
        &self,
        simd: S,
        chunk: &[GBlock],
        k: Point,
        scratch: &mut ReciprocalScratch,
    ) {
        for (block, coefficients) in chunk.iter().zip(&mut scratch.coefficients) {
            let plus = self.side(simd, block, k, 1.0).tensor();
            let minus = self.side(simd, block, k, -1.0).tensor();
            for c in 0..COMPONENTS {
                coefficients[c] = (plus[c] + minus[c]).to_array();
                coefficients[COMPONENTS + c] = (plus[c] - minus[c]).to_array();
            }
        }
    }

    /// Adds the sums at `k` to `tensors`.
    pub fn add(&self, k: Point, scratch: &mut ReciprocalScratch, tensors: &mut PairTensors) {
        vectorize!(simd => self.add_with(simd, k, scratch, tensors))
    }

    /// Adds the derivatives of Σ `adjoints`·tensors in the positions and the strain.
    pub fn differentiate(
        &self,
        k: Point,
        scratch: &mut ReciprocalScratch,
        adjoints: &PairTensors,
        sums: &mut Sums,
    ) {
        vectorize!(simd => self.differentiate_with(simd, k, scratch, adjoints, sums))
    }

    #[inline(always)]
    fn add_with<S: Simd>(
        &self,
        simd: S,
        k: Point,
        scratch: &mut ReciprocalScratch,
        tensors: &mut PairTensors,
    ) {
        for (chunk, phases) in self.chunks() {
            self.fill_coefficients(simd, chunk, k, scratch);
            for (a, from) in phases.chunks_exact(chunk.len()).enumerate() {
                let row = &mut tensors[pair_index(a, 0)..][..=a];
                for (tensor, to) in row.iter_mut().zip(phases.chunks_exact(chunk.len())) {
                    let mut parts = [f64x4::splat(simd, 0.0); PARTS];
                    for ((from, to), coefficients) in from.iter().zip(to).zip(&scratch.coefficients)
                    {
                        let phase = phase_between(simd, from, to);
                        for c in 0..PARTS {
                            let coefficient = load(simd, &coefficients[c]);
                            parts[c] = coefficient.mul_add(phase[c / COMPONENTS], parts[c]);
                        }
                    }
                    for c in 0..PARTS {
                        tensor[c] += parts[c].reduce_sum();
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn differentiate_with<S: Simd>(
        &self,
        simd: S,
        k: Point,
        scratch: &mut ReciprocalScratch,
        adjoints: &PairTensors,
        sums: &mut Sums,
    ) {
        let zero = f64x4::splat(simd, 0.0);
        for (chunk, phases) in self.chunks() {
            self.fill_coefficients(simd, chunk, k, scratch);
            for (a, from) in phases.chunks_exact(chunk.len()).enumerate() {
                let row = &adjoints[pair_index(a, 0)..][..a];
                for (b, (adjoint, to)) in
                    row.iter().zip(phases.chunks_exact(chunk.len())).enumerate()
                {
                    let slope =
                        phase_slope(simd, chunk, [from, to], &scratch.coefficients, adjoint);
                    sums.add_pair_gradient(a, b, slope);
                }
            }
            scratch.adjoints.fill([[0.0; LANES]; PARTS]);
            for (a, from) in phases.chunks_exact(chunk.len()).enumerate() {
                let row = &adjoints[pair_index(a, 0)..][..=a];
                for (block, (from, totals)) in from.iter().zip(&mut scratch.adjoints).enumerate() {
                    let mut parts = [zero; PARTS];
                    for (adjoint, to) in row.iter().zip(phases[block..].iter().step_by(chunk.len()))
                    {
                        let phase = phase_between(simd, from, to);
                        for c in 0..PARTS {
                            parts[c] = phase[c / COMPONENTS].mul_add(adjoint[c], parts[c]);
                        }
                    }
                    for c in 0..PARTS {
                        totals[c] = (load(simd, &totals[c]) + parts[c]).to_array();
                    }
                }
            }
            self.add_virial(simd, chunk, k, &scratch.adjoints, sums);
        }
    }

    /// A strain ε changes u by -εu and the volume by its trace.
    #[inline(always)]
    fn add_virial<S: Simd>(
        &self,
        simd: S,
        chunk: &[GBlock],
        k: Point,
        adjoints: &[[Lanes; PARTS]],
        sums: &mut Sums,
    ) {
        let zero = f64x4::splat(simd, 0.0);
        let (mut energy, mut virial) = (zero, [[zero; 3]; 3]);
        for (block, adjoint) in chunk.iter().zip(adjoints) {
            for sign in [1.0, -1.0] {
                let ShiftedGVectors { u, value, slope } = self.side(simd, block, k, sign);
                let mut form = [zero; COMPONENTS];
                for c in 0..COMPONENTS {
                    form[c] =
                        load(simd, &adjoint[COMPONENTS + c]).mul_add(sign, load(simd, &adjoint[c]));
                }
                let quadratic = contract(&form, &dyad(u));
                energy = quadratic.mul_add(value, energy);
                let stretch = (quadratic + quadratic) * slope;
                let bend = dyad_gradient(&form, u);
                for i in 0..3 {
                    let pull = stretch.mul_sub(u[i], value * bend[i]);
                    for j in 0..3 {
                        virial[i][j] = pull.mul_add(u[j], virial[i][j]);
                    }
                }
            }
        }
        sums.add_volume_virial(energy.reduce_sum());
        add_lanes(&mut sums.virial, &virial);
    }
}

impl<S: Simd> ShiftedGVectors<S> {
    #[inline(always)]
    fn tensor(&self) -> Tensor<f64x4<S>> {
        let mut tensor = dyad(self.u);
        for component in &mut tensor {
            *component *= self.value;
        }
        tensor
    }
}

/// The derivative of `adjoint`·tensor in the vector between two atoms.
#[inline(always)]
fn phase_slope<S: Simd>(
    simd: S,
    chunk: &[GBlock],
    [from, to]: [&[[Lanes; 2]]; 2],
    coefficients: &[[Lanes; PARTS]],
    adjoint: &[f64; PARTS],
) -> Point {
    let zero = f64x4::splat(simd, 0.0);
    let mut gradient = [zero; 3];
    for ((block, coefficients), (from, to)) in
        chunk.iter().zip(coefficients).zip(from.iter().zip(to))
    {
        let [cos, sin] = phase_between(simd, from, to);
        let mut factors = [zero; 2];
        for c in 0..PARTS {
            let factor = &mut factors[c / COMPONENTS];
            *factor = load(simd, &coefficients[c]).mul_add(adjoint[c], *factor);
        }
        let slope = cos.mul_sub(factors[1], sin * factors[0]);
        for (gradient, vector) in gradient.iter_mut().zip(&block.vectors) {
            *gradient = slope.mul_add(load(simd, vector), *gradient);
        }
    }
    [TAU * gradient[0].reduce_sum(), TAU * gradient[1].reduce_sum(), TAU * gradient[2].reduce_sum()]
}
