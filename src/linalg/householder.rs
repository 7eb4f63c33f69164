//! The reduction of a Hermitian matrix to a real tridiagonal one, A = Q T Q†, by reflections
//! 1 - v v† from the last row upwards.

use super::Square;
use super::square::check_cancel_if_large;
use crate::error::{Result, try_filled};
use crate::runtime::simd::vectorize;
use crate::runtime::tasks::CancelCheck;
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x8};
use num_complex::Complex64;

pub(super) const LANES: usize = 8;
/// A row of a smaller squared norm is zero; the largest entry of the matrix is about 1.
const NEGLIGIBLE: f64 = 1e-200;

/// The real and the imaginary parts of eight numbers.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Chunk(pub [[f64; LANES]; 2]);

type Pair<S> = [f64x8<S>; 2];

fn get(vector: &[Chunk], index: usize) -> Complex64 {
    let Chunk([re, im]) = &vector[index / LANES];
    Complex64::new(re[index % LANES], im[index % LANES])
}

fn set(vector: &mut [Chunk], index: usize, value: Complex64) {
    let Chunk([re, im]) = &mut vector[index / LANES];
    (re[index % LANES], im[index % LANES]) = (value.re, value.im);
}

/// The chunks of row `i` in a lower triangle that holds its diagonal blocks of 8 × 8 in full.
fn row_range(i: usize) -> std::ops::Range<usize> {
    let blocks = i / LANES;
    let start = (blocks + 1) * (LANES * blocks / 2 + i % LANES);
    start..start + blocks + 1
}

pub(super) struct Householder {
    is_complex: bool,
    /// The triangle of the matrix. Each row that is done holds the v that cleared it.
    rows: Vec<Chunk>,
    /// Q is the product of the reflections and of this diagonal, which makes T real.
    pub phases: Vec<Complex64>,
    pub diagonal: Vec<f64>,
    /// Entry i couples i and i + 1.
    pub subdiagonal: Vec<f64>,
}

impl Householder {
    /// Reduces `scale` times the matrix whose lower triangle is that of `matrix`.
    #[inline(never)]
    pub fn new(matrix: &Square, scale: f64, check_cancel: CancelCheck) -> Result<Self> {
        let (size, is_complex) = (matrix.size, matrix.is_complex());
        let mut rows = try_filled(Chunk::default(), row_range(size).start)?;
        for i in 0..size {
            let row = &mut rows[row_range(i)];
            for j in 0..size.min(row.len() * LANES) {
                let index = i.max(j) * size + i.min(j);
                let im = if is_complex && i != j { matrix.imaginary[index] } else { 0.0 };
                let entry = Complex64::new(matrix.real[index], if j < i { im } else { -im });
                set(row, j, entry * scale);
            }
        }
        let mut reduction = Self {
            is_complex,
            rows,
            phases: try_filled(Complex64::ONE, size)?,
            diagonal: try_filled(0.0, size)?,
            subdiagonal: try_filled(0.0, size)?,
        };
        reduction.reduce(check_cancel)?;
        Ok(reduction)
    }

    /// A reflection changes A by -v w† - w v† with w = Av - ½ (v†Av) v. That change is made in the
    /// same pass over the matrix as the next product Av.
    fn reduce(&mut self, check_cancel: CancelCheck) -> Result<()> {
        let size = self.diagonal.len();
        let vector = || try_filled(Chunk::default(), size.div_ceil(LANES));
        let (mut v, mut w, mut next, mut product) = (vector()?, vector()?, vector()?, vector()?);
        for m in (0..size).rev() {
            if m % LANES == 0 {
                check_cancel_if_large(m, check_cancel)?;
            }
            self.pass(m..m + 1, [&v, &w, &next], &mut product);
            let row = &mut self.rows[row_range(m)];
            self.diagonal[m] = get(row, m).re;
            if m == 0 {
                break;
            }
            let coupling = reflect(row, m);
            let length = coupling.norm_sqr().sqrt();
            self.subdiagonal[m - 1] = length;
            self.phases[m - 1] =
                if length > 0.0 { self.phases[m] * coupling / length } else { Complex64::ONE };
            next[..row.len()].copy_from_slice(row);
            product.fill(Chunk::default());
            self.pass(0..m, [&v, &w, &next], &mut product);
            std::mem::swap(&mut v, &mut next);
            let half: f64 = (0..m).map(|j| 0.5 * (get(&v, j).conj() * get(&product, j)).re).sum();
            w.fill(Chunk::default());
            (0..m).for_each(|j| set(&mut w, j, get(&product, j) - get(&v, j) * half));
        }
        Ok(())
    }

    /// Subtracts v w† + w v† from these rows, and adds their part of A·next to `product`.
    #[inline(never)]
    fn pass(
        &mut self,
        rows: std::ops::Range<usize>,
        vectors: [&[Chunk]; 3],
        product: &mut [Chunk],
    ) {
        vectorize!(simd => for i in rows {
            let row = &mut self.rows[row_range(i)];
            match self.is_complex {
                true => pass_row::<_, true>(simd, i, row, vectors, product),
                false => pass_row::<_, false>(simd, i, row, vectors, product),
            }
        })
    }

    /// Applies the reflections to eight vectors, of which each chunk holds one component.
    pub fn reflect_back(&self, vectors: &mut [[Chunk; LANES]]) {
        vectorize!(simd => for m in 1..self.diagonal.len() {
            let v = &self.rows[row_range(m)];
            match self.is_complex {
                true => reflect_lanes::<_, true>(simd, v, vectors),
                false => reflect_lanes::<_, false>(simd, v, vectors),
            }
        })
    }
}

/// Replaces row `m` by the v that clears column `m` above the entry m - 1, and returns that entry.
fn reflect(row: &mut [Chunk], m: usize) -> Complex64 {
    (m..row.len() * LANES).for_each(|j| set(row, j, Complex64::ZERO));
    let squared: f64 = (0..m).map(|j| get(row, j).norm_sqr()).sum();
    if squared < NEGLIGIBLE {
        row.fill(Chunk::default());
        return Complex64::ZERO;
    }
    let (norm, last) = (squared.sqrt(), get(row, m - 1));
    let size = last.norm_sqr().sqrt();
    let phase =
        if size * size > NEGLIGIBLE * f64::EPSILON.powi(4) { last / size } else { Complex64::ONE };
    set(row, m - 1, last + phase * norm);
    let scale = (norm * (norm + size)).sqrt().recip();
    for Chunk([re, im]) in row {
        (*re, *im) = (re.map(|x| x * scale), im.map(|x| -x * scale));
    }
    -phase.conj() * norm
}

#[inline(always)]
fn load<S: Simd>(simd: S, Chunk([re, im]): &Chunk) -> Pair<S> {
    [f64x8::load_array_ref(simd, re), f64x8::load_array_ref(simd, im)]
}

#[inline(always)]
fn store<S: Simd, const COMPLEX: bool>([re, im]: Pair<S>, chunk: &mut Chunk) {
    re.store_array(&mut chunk.0[0]);
    if COMPLEX {
        im.store_array(&mut chunk.0[1]);
    }
}

#[inline(always)]
fn splat<S: Simd>(simd: S, value: Complex64) -> Pair<S> {
    [f64x8::splat(simd, value.re), f64x8::splat(simd, value.im)]
}

#[inline(always)]
fn conjugate<S: Simd>([re, im]: Pair<S>) -> Pair<S> {
    [re, -im]
}

/// sum + a·b.
#[inline(always)]
fn add_times<S: Simd, const COMPLEX: bool>(sum: Pair<S>, a: Pair<S>, b: Pair<S>) -> Pair<S> {
    let re = a[0].mul_add(b[0], sum[0]);
    if !COMPLEX {
        return [re, sum[1]];
    }
    [(-a[1]).mul_add(b[1], re), a[1].mul_add(b[0], a[0].mul_add(b[1], sum[1]))]
}

#[inline(always)]
fn pass_row<S: Simd, const COMPLEX: bool>(
    simd: S,
    i: usize,
    row: &mut [Chunk],
    [v, w, next]: [&[Chunk]; 3],
    product: &mut [Chunk],
) {
    let (own_v, own_w) = (splat(simd, -get(v, i)), splat(simd, -get(w, i)));
    let (own_next, mut sum) = (splat(simd, get(next, i)), splat(simd, Complex64::ZERO));
    let count = row.len();
    let (v, w, next, product) = (&v[..count], &w[..count], &next[..count], &mut product[..count]);
    for j in 0..count {
        let mut entry = load(simd, &row[j]);
        entry = add_times::<S, COMPLEX>(entry, own_v, conjugate(load(simd, &w[j])));
        entry = add_times::<S, COMPLEX>(entry, own_w, conjugate(load(simd, &v[j])));
        store::<S, COMPLEX>(entry, &mut row[j]);
        sum = add_times::<S, COMPLEX>(sum, entry, load(simd, &next[j]));
        if j + 1 < count {
            let old = load(simd, &product[j]);
            let new = add_times::<S, COMPLEX>(old, conjugate(entry), own_next);
            store::<S, COMPLEX>(new, &mut product[j]);
        }
    }
    // Only later rows add to this entry.
    set(product, i, Complex64::new(sum[0].reduce_sum(), sum[1].reduce_sum()));
}

#[inline(always)]
fn reflect_lanes<S: Simd, const COMPLEX: bool>(
    simd: S,
    v: &[Chunk],
    vectors: &mut [[Chunk; LANES]],
) {
    let [mut even, mut odd] = [splat(simd, Complex64::ZERO); 2];
    for (v, components) in v.iter().zip(&*vectors) {
        for (j, component) in components.iter().enumerate() {
            let factor = splat(simd, Complex64::new(v.0[0][j], -v.0[1][j]));
            let sum = if j % 2 == 0 { &mut even } else { &mut odd };
            *sum = add_times::<S, COMPLEX>(*sum, load(simd, component), factor);
        }
    }
    let overlap = [-(even[0] + odd[0]), -(even[1] + odd[1])];
    for (v, components) in v.iter().zip(vectors) {
        for (j, component) in components.iter_mut().enumerate() {
            let factor = splat(simd, Complex64::new(v.0[0][j], v.0[1][j]));
            let new = add_times::<S, COMPLEX>(load(simd, component), overlap, factor);
            store::<S, COMPLEX>(new, component);
        }
    }
}
