//! The integrand tr (w∘T)³ / 18 at one k-point, and its derivative in T.
//!
//! For symmetric traceless tensors tr T₁T₂T₃ is the symmetric trilinear form of 3 det T. With the
//! determinant as a sum of ten cubes, the trace over 3N rows becomes ten traces tr L³ over N rows,
//! which run side by side in the lanes of a vector.

use crate::dipole::tensor::{COMPONENTS, Cube, PARTS, PairTensors, determinant_cubes};
use crate::error::{Result, try_filled};
use crate::runtime::cost::Cycles;
use crate::runtime::simd::vectorize;
use crate::runtime::tasks::CancelCheck;
use crate::structure::{Cell, PairMatrix, Sums, pair_index};
use crate::terms::atm::costs;
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x4};
use std::ops::Range;

const LANES: usize = 4;
/// A strip of rows, which all later rows meet in turn, has at most this many entries, so that it
/// stays in the second cache; but no fewer rows than this.
const STRIP_ENTRIES: usize = 6144;
const FEWEST_STRIP_ROWS: usize = 8;

/// The real and the imaginary part of an entry of the matrices L = w∘(form·T) of four cubes.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct ComplexEntry([[f64; LANES]; 2]);

/// Four cubes. Unused lanes are zero.
#[derive(Clone, Copy)]
struct FourCubes {
    forms: [[f64; LANES]; COMPONENTS],
    weights: [f64; LANES],
}

pub(super) struct Trace {
    groups: Vec<FourCubes>,
    atoms: usize,
    /// Odd, so that the entries of a column do not compete for one set of the cache.
    stride: usize,
    /// An even number of rows.
    matrix: Vec<ComplexEntry>,
}

/// The periods, if no atom lies off their span, and else 3.
fn occupied_axes(cell: &Cell) -> usize {
    let is_flat = cell.is_flat();
    if is_flat { cell.periods() } else { 3 }
}

impl Trace {
    pub fn new(cell: &Cell) -> Result<Self> {
        let (atoms, stride) = (cell.atoms(), cell.atoms() | 1);
        let group = |cubes: &[Cube]| {
            let lanes = |part: &dyn Fn(&Cube) -> f64| {
                std::array::from_fn(|lane| cubes.get(lane).map_or(0.0, part))
            };
            FourCubes {
                forms: std::array::from_fn(|c| lanes(&|cube| cube.form[c])),
                weights: lanes(&|cube| cube.weight),
            }
        };
        let groups = determinant_cubes(occupied_axes(cell)).chunks(LANES).map(group).collect();
        let matrix = try_filled(ComplexEntry::default(), atoms.next_multiple_of(2) * stride)?;
        Ok(Self { groups, atoms, stride, matrix })
    }

    pub fn bytes(cell: &Cell) -> f64 {
        cell.atoms().pow(2) as f64 * size_of::<ComplexEntry>() as f64
    }

    /// The cost of one k-point.
    pub fn cycles(cell: &Cell) -> Cycles {
        let per_pair = costs::CUBES_PER_PAIR + costs::CUBES_PER_TRIPLE * cell.atoms() as f64;
        let groups = determinant_cubes(occupied_axes(cell)).len().div_ceil(LANES);
        groups as f64 * (costs::CUBES + cell.pair_count() as f64 * per_pair)
    }

    /// Sets `adjoints` to the derivatives of `weight` times the integrand in the parts of w∘T.
    pub fn differentiate(
        &mut self,
        weights: &PairMatrix,
        tensors: &PairTensors,
        weight: f64,
        adjoints: &mut PairTensors,
        check_cancel: CancelCheck,
    ) -> Result<()> {
        adjoints.fill([0.0; PARTS]);
        let height = (STRIP_ENTRIES / self.atoms).max(FEWEST_STRIP_ROWS).next_multiple_of(2);
        for index in 0..self.groups.len() {
            let group = self.groups[index];
            vectorize!(simd => self.assemble(simd, &group, weights, tensors));
            for first in (0..self.atoms).step_by(height) {
                if height < self.atoms {
                    check_cancel()?;
                }
                let strip = first..self.atoms.min(first + height);
                vectorize!(simd => self.add_square(simd, &group, weight, strip, adjoints));
            }
        }
        Ok(())
    }

    /// Adds the integrand, which is a cubic form in w∘T, and turns `adjoints` into the derivatives
    /// in T. The parts of T are known to `noise` times the machine precision.
    pub fn add_energy(
        &self,
        weights: &PairMatrix,
        tensors: &PairTensors,
        noise: f64,
        adjoints: &mut PairTensors,
        sums: &mut Sums,
    ) {
        for a in 0..self.atoms {
            let mut energy = 0.0;
            for (b, &w) in weights.row(a)[..=a].iter().enumerate() {
                let pair = pair_index(a, b);
                let (mut slope, mut magnitude) = (0.0, 0.0);
                for (adjoint, part) in adjoints[pair].iter_mut().zip(tensors[pair]) {
                    slope += *adjoint * part;
                    *adjoint *= w;
                    magnitude += adjoint.abs() * (part.abs() + noise);
                }
                energy += w * slope;
                if sums.has_gradient() {
                    sums.atom_energies[a] += w * slope / 6.0;
                    sums.atom_energies[b] += w * slope / 6.0;
                }
                sums.magnitude += magnitude;
                if let Some(gradient) = sums.weight_gradient.get_mut(pair) {
                    *gradient += slope;
                }
            }
            sums.add_energy(energy / 3.0);
        }
    }

    #[inline(always)]
    fn assemble<S: Simd>(
        &mut self,
        simd: S,
        group: &FourCubes,
        weights: &PairMatrix,
        tensors: &PairTensors,
    ) {
        for a in 0..self.atoms {
            let row = tensors[pair_index(a, 0)..][..=a].iter().zip(weights.row(a));
            for (b, (tensor, &w)) in row.enumerate() {
                let [mut re, mut im] = [f64x4::splat(simd, 0.0); 2];
                for c in 0..COMPONENTS {
                    let form = f64x4::load_array_ref(simd, &group.forms[c]);
                    (re, im) =
                        (form.mul_add(tensor[c], re), form.mul_add(tensor[COMPONENTS + c], im));
                }
                let (re, im) = ((re * w).to_array(), im * if a == b { 0.0 } else { w });
                self.matrix[b * self.stride + a] = ComplexEntry([re, (-im).to_array()]);
                self.matrix[a * self.stride + b] = ComplexEntry([re, im.to_array()]);
            }
        }
    }

    /// d(tr L³ / 6) = Σ_ab Re(L²_ab · conj dL_ab) / 2, in which each pair but a = b occurs twice.
    /// This adds the pairs whose b lies in `strip`.
    #[inline(always)]
    fn add_square<S: Simd>(
        &self,
        simd: S,
        group: &FourCubes,
        weight: f64,
        strip: Range<usize>,
        adjoints: &mut PairTensors,
    ) {
        let weights = f64x4::load_array_ref(simd, &group.weights) * weight;
        for top in (strip.start..self.atoms).step_by(2) {
            for left in (strip.start..strip.end.min(top + 1)).step_by(2) {
                for (corner, [re, im]) in
                    self.square_of_tile(simd, top, left).into_iter().enumerate()
                {
                    let (a, b) = (top + corner / 2, left + corner % 2);
                    if b > a || a == self.atoms {
                        continue;
                    }
                    let (re_factor, im_factor) = if a == b { (0.5, 0.0) } else { (1.0, 1.0) };
                    let (re, im) = (re * weights * re_factor, im * weights * im_factor);
                    let adjoint = &mut adjoints[pair_index(a, b)];
                    for c in 0..COMPONENTS {
                        let form = f64x4::load_array_ref(simd, &group.forms[c]);
                        adjoint[c] += (form * re).reduce_sum();
                        adjoint[COMPONENTS + c] += (form * im).reduce_sum();
                    }
                }
            }
        }
    }

    /// L²_ab = Σ_c L_ac conj L_bc for two a from `top` on and two b from `left` on.
    #[inline(always)]
    fn square_of_tile<S: Simd>(&self, simd: S, top: usize, left: usize) -> [[f64x4<S>; 2]; 4] {
        let row = |a: usize| &self.matrix[a * self.stride..][..self.atoms];
        let rows = [row(top), row(top + 1), row(left), row(left + 1)];
        let mut sums = [[f64x4::splat(simd, 0.0); 2]; 4];
        #[allow(clippy::needless_range_loop)]
        for c in 0..self.atoms {
            for (corner, [re, im]) in sums.iter_mut().enumerate() {
                let (ComplexEntry([x, y]), ComplexEntry([u, v])) =
                    (&rows[corner / 2][c], &rows[2 + corner % 2][c]);
                let (x, y) = (f64x4::load_array_ref(simd, x), f64x4::load_array_ref(simd, y));
                let (u, v) = (f64x4::load_array_ref(simd, u), f64x4::load_array_ref(simd, v));
                *re = y.mul_add(v, x.mul_add(u, *re));
                *im = (-x).mul_add(v, y.mul_add(u, *im));
            }
        }
        sums
    }
}
