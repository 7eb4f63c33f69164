//! The short-range part of the dipole sums: Σ_R T(r) e^(-2πi k·r) over the images r = r_b - r_a + R,
//! where T(r) = -3 dyad(r) / r⁵ with r^-5 screened, less what a damping takes from the whole of T.

use super::fermi::Fermi;
use super::lanes::{LANES, Lanes, add_lanes, in_lanes, load, load_point, project};
use super::layers::{LayerParts, Layers};
use super::tensor::{COMPONENTS, PARTS, PairTensors, contract, dyad, dyad_gradient};
use super::truncation::Truncation;
use crate::error::{Result, try_extend, try_filled, try_push};
use crate::runtime::simd::vectorize;
use crate::special::incomplete_gamma::GammaPair;
use crate::special::vector::cos_sin_2pi;
use crate::structure::{Cell, Point, Sums, pair_index, pairs};
use fearless_simd::{Select, SimdBase, SimdFloat, f64x4};
use std::f64::consts::{PI, TAU};
use std::ops::Range;

/// Four images of one pair. Unused lanes are zero.
#[derive(Clone, Copy, Default)]
struct ImageBlock {
    r: [Lanes; 3],
    /// T over the dyad.
    radial: Lanes,
    /// The derivative of `radial` in |r|, over |r|.
    slope: Lanes,
}

/// The images of all pairs, which every k-point uses again. Without `layers`, the blocks of a
/// pair are one group.
pub(super) struct Images {
    atoms: usize,
    blocks: Vec<ImageBlock>,
    /// For each block, the derivative of `radial` in the range of the damping, if there is one.
    range_slopes: Vec<Lanes>,
    /// Where the blocks of each group start, and where the last end.
    starts: Vec<usize>,
    pub layers: Option<Layers>,
}

impl Images {
    pub fn new(cell: &Cell, truncation: Truncation, fermi: Option<Fermi>) -> Result<Self> {
        let layers = truncation.is_layered.then(|| Layers::new(cell));
        let mut images =
            Self::list(cell, truncation.real_cutoff(), truncation.e_folds, fermi, layers)?;
        if cell.periods() > 0 {
            images.set_screened(truncation)?;
        }
        if cell.periods() == 0 || fermi.is_some() {
            images.add_bare(f64::from(cell.periods() == 0), fermi);
        }
        Ok(images)
    }

    /// The images within `radius` or the reach of the damping, with tensors of zero.
    pub fn list(
        cell: &Cell,
        radius: f64,
        e_folds: f64,
        fermi: Option<Fermi>,
        mut layers: Option<Layers>,
    ) -> Result<Self> {
        let (mut blocks, mut starts, mut found) = (Vec::new(), vec![0], Vec::new());
        let block = |images: &[Point]| ImageBlock { r: in_lanes(images), ..ImageBlock::default() };
        for (a, b) in pairs(cell.atoms()) {
            let reach = fermi.map_or(0.0, |fermi| Fermi::reach(fermi.range(a, b), e_folds));
            let mut status = Ok(());
            found.clear();
            cell.for_each_image(a, b, radius.max(reach), |r| {
                if status.is_ok() {
                    status = try_push(&mut found, r);
                }
            });
            status?;
            let Some(layers) = &mut layers else {
                try_extend(&mut blocks, found.chunks(LANES).map(block))?;
                try_push(&mut starts, blocks.len())?;
                continue;
            };
            layers.add_pair(&found, |group| {
                let across = |index: usize| {
                    block(&group.map(|layer| layer.get(index).copied().unwrap_or_default()))
                };
                try_extend(&mut blocks, (0..group[0].len()).map(across))?;
                try_push(&mut starts, blocks.len())
            })?;
        }
        let range_slopes =
            try_filled([0.0; LANES], if fermi.is_some() { blocks.len() } else { 0 })?;
        Ok(Self { atoms: cell.atoms(), blocks, range_slopes, starts, layers })
    }

    #[inline(always)]
    fn groups_of(&self, pair: usize) -> Range<usize> {
        self.layers.as_ref().map_or(pair..pair + 1, |layers| layers.groups_of(pair))
    }

    #[inline(always)]
    fn blocks_of(&self, groups: Range<usize>) -> Range<usize> {
        self.starts[groups.start]..self.starts[groups.end]
    }

    /// r^-5 becomes α⁵ G(5/2, α²r²) / Γ(5/2).
    #[inline(never)]
    fn set_screened(&mut self, truncation: Truncation) -> Result<()> {
        const BATCH: usize = 32;
        let gammas = GammaPair::new(2.5, 0.0..=truncation.e_folds, 0.0)?;
        let (modulus, factor) =
            (truncation.split.modulus, -4.0 * truncation.alpha().powi(5) / PI.sqrt());
        let [mut t, mut values, mut slopes] = [[[0.0; LANES]; BATCH]; 3];
        for batch in self.blocks.chunks_mut(BATCH) {
            for (t, ImageBlock { r: [x, y, z], .. }) in t.iter_mut().zip(&*batch) {
                let squares: Lanes =
                    std::array::from_fn(|i| x[i] * x[i] + y[i] * y[i] + z[i] * z[i]);
                *t = squares
                    .map(|square| if square > 0.0 { modulus * square } else { f64::INFINITY });
            }
            gammas.evaluate(
                t[..batch.len()].as_flattened(),
                values.as_flattened_mut(),
                slopes.as_flattened_mut(),
            );
            for ((block, values), slopes) in batch.iter_mut().zip(values).zip(slopes) {
                block.radial = values.map(|value| factor * value);
                block.slope = slopes.map(|slope| -2.0 * modulus * factor * slope);
            }
        }
        Ok(())
    }

    /// Adds `undamped` - (1 - f) times the unscreened tensor.
    pub fn add_bare(&mut self, undamped: f64, fermi: Option<Fermi>) {
        vectorize!(simd => for (pair, (a, b)) in pairs(self.atoms).enumerate() {
            let zero = f64x4::splat(simd, 0.0);
            for index in self.blocks_of(self.groups_of(pair)) {
                let block = &mut self.blocks[index];
                let [x, y, z] = load_point(simd, &block.r);
                let square = x.mul_add(x, y.mul_add(y, z * z));
                let (r, inverse) = (square.sqrt(), square.simd_gt(0.0).select(square.recip(), zero));
                let bare = inverse * inverse * (inverse * r) * -3.0;
                let (mut kept, mut growth) = (zero + undamped, zero);
                if let Some(fermi) = fermi {
                    let (complement, slope) = Fermi::complement(r / fermi.range(a, b));
                    (kept, growth) = (kept - complement, -slope);
                    self.range_slopes[index] = (bare * slope / fermi.range(a, b)).to_array();
                }
                block.radial = bare.mul_add(kept, load(simd, &block.radial)).to_array();
                let slope = bare * inverse * kept.mul_add(-5.0, growth);
                block.slope = (slope + load(simd, &block.slope)).to_array();
            }
        })
    }

    /// Sets `tensors` to the sums at `k`, or with layers sets their `parts`.
    pub fn sum(&self, k: Point, tensors: &mut PairTensors, parts: &mut [LayerParts]) {
        let minus_k = k.map(|x| -x);
        vectorize!(simd => for group in 0..self.starts.len() - 1 {
            let mut sums = [f64x4::splat(simd, 0.0); PARTS];
            for block in &self.blocks[self.blocks_of(group..group + 1)] {
                let (r, radial) = (load_point(simd, &block.r), load(simd, &block.radial));
                let (cos, sin) = cos_sin_2pi(project(r, minus_k));
                let (re, im, dyad) = (cos * radial, sin * radial, dyad(r));
                for c in 0..COMPONENTS {
                    sums[c] = dyad[c].mul_add(re, sums[c]);
                    sums[COMPONENTS + c] = dyad[c].mul_add(im, sums[COMPONENTS + c]);
                }
            }
            for c in 0..PARTS {
                match self.layers {
                    Some(_) => parts[group][c] = sums[c].to_array(),
                    None => tensors[group][c] = sums[c].reduce_sum(),
                }
            }
        })
    }

    /// Adds the derivatives of Σ `adjoints`·tensors, or with layers of Σ `totals`·parts, in the
    /// positions, the strain and the radii.
    pub fn differentiate(
        &self,
        k: Point,
        adjoints: &PairTensors,
        totals: &[LayerParts],
        sums: &mut Sums,
    ) {
        let minus_k = k.map(|x| -x);
        vectorize!(simd => for a in 0..self.atoms {
            let zero = f64x4::splat(simd, 0.0);
            let mut virial = [[zero; 3]; 3];
            for b in 0..=a {
                let (mut gradient, mut phase_slope, mut range_slope) = ([zero; 3], zero, zero);
                for group in self.groups_of(pair_index(a, b)) {
                    let mut adjoint = [zero; PARTS];
                    for (c, adjoint) in adjoint.iter_mut().enumerate() {
                        *adjoint = match self.layers {
                            Some(_) => load(simd, &totals[group][c]),
                            None => f64x4::splat(simd, adjoints[group][c]),
                        };
                    }
                    for index in self.blocks_of(group..group + 1) {
                        let block = &self.blocks[index];
                        let (r, radial) = (load_point(simd, &block.r), load(simd, &block.radial));
                        let (cos, sin) = cos_sin_2pi(project(r, minus_k));
                        let (mut form, mut phase_form) = ([zero; COMPONENTS], [zero; COMPONENTS]);
                        for c in 0..COMPONENTS {
                            form[c] = cos.mul_add(adjoint[c], sin * adjoint[COMPONENTS + c]);
                            phase_form[c] = cos.mul_sub(adjoint[COMPONENTS + c], sin * adjoint[c]);
                        }
                        let dyad = dyad(r);
                        phase_slope = radial.mul_add(contract(&phase_form, &dyad), phase_slope);
                        let quadratic = contract(&form, &dyad);
                        if let Some(range_slopes) = self.range_slopes.get(index) {
                            range_slope = quadratic.mul_add(load(simd, range_slopes), range_slope);
                        }
                        let stretch = load(simd, &block.slope) * quadratic;
                        let bend = dyad_gradient(&form, r);
                        for i in 0..3 {
                            let pull = stretch.mul_add(r[i], radial * bend[i]);
                            gradient[i] += pull;
                            for j in 0..3 {
                                virial[i][j] = pull.mul_add(r[j], virial[i][j]);
                            }
                        }
                    }
                }
                // A strain moves k along with r, so the phase only enters the forces.
                let mut total = [0.0; 3];
                for i in 0..3 {
                    total[i] = phase_slope.mul_add(TAU * minus_k[i], gradient[i]).reduce_sum();
                }
                sums.add_pair_gradient(a, b, total);
                if !self.range_slopes.is_empty() {
                    let slope = range_slope.reduce_sum();
                    sums.parameter_gradient[a] += slope;
                    sums.parameter_gradient[b] += slope;
                }
            }
            add_lanes(&mut sums.virial, &virial);
        })
    }
}
