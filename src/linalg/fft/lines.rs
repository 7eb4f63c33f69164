//! The FFT of eight lines at once, in place and by decimation in time (Cooley and Tukey 1965).
//! The lines are put in digit-reversed order while they are copied into the
//! lanes. The backward transform is the forward one with real and imaginary parts exchanged.

use crate::error::{Result, try_collect, try_filled, try_push};
use crate::runtime::simd::vectorize;
use crate::runtime::sort::ShellSort;
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x8};
use num_complex::Complex64;
use std::f64::consts::TAU;
use std::ops::Range;

pub(crate) const LANES: usize = 8;

/// The real and the imaginary parts of one entry of each line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct ComplexLanes(pub [[f64; LANES]; 2]);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum FftDirection {
    Forward,
    Backward,
}

impl FftDirection {
    /// Where the real and the imaginary parts stand in [`ComplexLanes`].
    #[inline(always)]
    fn parts(self) -> [usize; 2] {
        if self == Self::Forward { [0, 1] } else { [1, 0] }
    }
}

/// The rows of a matrix, or the parts of them that one thread has.
pub(super) enum MatrixRows<'a, 'b> {
    /// With the length of a row.
    Matrix(&'a mut [Complex64], usize),
    Parts(&'a mut [&'b mut [Complex64]]),
}

impl MatrixRows<'_, '_> {
    #[inline(always)]
    fn entries(&mut self, row: usize, columns: &Range<usize>) -> &mut [Complex64] {
        match self {
            Self::Matrix(matrix, len) => &mut matrix[row * *len + columns.start..][..columns.len()],
            Self::Parts(rows) => &mut rows[row][columns.clone()],
        }
    }
}

/// e^(-2πi `index` / `len`), from an angle within an eighth of a turn.
pub(super) fn root_of_unity(index: usize, len: usize) -> Complex64 {
    let quarters = (8 * index + len) / (2 * len);
    let rest = (4 * index) as f64 - (quarters * len) as f64;
    let (sin, cos) = (0.25 * TAU * rest / len as f64).sin_cos();
    let [re, im] = [[cos, -sin], [-sin, -cos], [-cos, sin], [sin, cos]][quarters % 4];
    Complex64::new(re, im)
}

#[derive(Clone)]
pub(super) struct LineFft {
    /// Where each entry of a line stands before the first pass.
    pub places: Vec<u32>,
    /// Each pass joins this many transforms into one.
    radices: Vec<usize>,
    /// All roots of unity of the length.
    roots: Vec<Complex64>,
}

impl LineFft {
    pub fn new(len: usize) -> Result<Self> {
        let (mut radices, mut rest) = (Vec::new(), len);
        for radix in [4, 2].into_iter().chain((3..=len).step_by(2)) {
            while rest.is_multiple_of(radix) {
                try_push(&mut radices, radix)?;
                rest /= radix;
            }
        }
        // The first pass needs no twiddle factors, which saves most for the largest radix.
        radices.shell_sort_by(|a, b| b.cmp(a));
        let place = |mut index: usize| {
            radices.iter().rev().fold(0, |place, radix| {
                let digit = index % radix;
                index /= radix;
                place * radix + digit
            }) as u32
        };
        let roots = try_collect((0..len).map(|index| root_of_unity(index, len)))?;
        Ok(Self { places: try_collect((0..len).map(place))?, radices, roots })
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// For the lines of any of these `axes`, followed by the scratch space of their passes.
    pub fn room_for(axes: &[Self]) -> Result<Vec<ComplexLanes>> {
        let room = |axis: &Self| axis.len() + axis.radices.first().unwrap_or(&0);
        try_filled(ComplexLanes::default(), axes.iter().map(room).fold(0, usize::max))
    }

    /// Transforms all columns of a `matrix` that is stored row by row.
    pub fn transform_columns(
        &self,
        direction: FftDirection,
        matrix: &mut [Complex64],
        lines: &mut [ComplexLanes],
    ) {
        let columns = matrix.len() / self.len();
        let mut rows = MatrixRows::Matrix(matrix, columns);
        for start in (0..columns).step_by(LANES).filter(|_| self.len() > 1) {
            let batch = start..columns.min(start + LANES);
            self.load_columns(direction, &mut rows, batch.clone(), lines);
            self.transform(lines);
            self.store_columns(direction, lines, &mut rows, batch);
        }
    }

    /// Takes up to eight `columns`. The other lanes get zeros.
    #[inline(never)]
    pub fn load_columns(
        &self,
        direction: FftDirection,
        rows: &mut MatrixRows,
        columns: Range<usize>,
        lines: &mut [ComplexLanes],
    ) {
        let [re, im] = direction.parts();
        vectorize!(simd => for (row, &place) in self.places.iter().enumerate() {
            let (entries, target) = (rows.entries(row, &columns), &mut lines[place as usize].0);
            if let Some(entries) = entries.first_chunk::<LANES>() {
                let (real, imaginary) = as_vector(simd, &entries[..4]).deinterleave(as_vector(simd, &entries[4..]));
                (target[re], target[im]) = (real.to_array(), imaginary.to_array());
            } else {
                for lane in 0..LANES {
                    let z = entries.get(lane).unwrap_or(&Complex64::ZERO);
                    (target[re][lane], target[im][lane]) = (z.re, z.im);
                }
            }
        })
    }

    #[inline(never)]
    pub fn store_columns(
        &self,
        direction: FftDirection,
        lines: &[ComplexLanes],
        rows: &mut MatrixRows,
        columns: Range<usize>,
    ) {
        let [re, im] = direction.parts();
        vectorize!(simd => for (row, ComplexLanes(source)) in lines[..self.len()].iter().enumerate() {
            let (low, high) = f64x8::load_array_ref(simd, &source[re]).interleave(f64x8::load_array_ref(simd, &source[im]));
            let (parts, entries) = ([low.to_array(), high.to_array()], rows.entries(row, &columns));
            let entry = |lane: usize| Complex64::new(parts[lane / 4][lane % 4 * 2], parts[lane / 4][lane % 4 * 2 + 1]);
            match entries.first_chunk_mut::<LANES>() {
                Some(entries) => (0..LANES).for_each(|lane| entries[lane] = entry(lane)),
                None => (0..LANES).zip(entries).for_each(|(lane, z)| *z = entry(lane)),
            }
        })
    }

    /// Takes up to eight `rows`, one after another.
    pub fn load_rows(
        &self,
        direction: FftDirection,
        rows: &[Complex64],
        lines: &mut [ComplexLanes],
    ) {
        let [re, im] = direction.parts();
        for (lane, row) in (0..LANES).zip(rows.chunks(self.len())) {
            for (z, &place) in row.iter().zip(&self.places) {
                let target = &mut lines[place as usize].0;
                (target[re][lane], target[im][lane]) = (z.re, z.im);
            }
        }
    }

    pub fn store_rows(
        &self,
        direction: FftDirection,
        lines: &[ComplexLanes],
        rows: &mut [Complex64],
    ) {
        let [re, im] = direction.parts();
        for (lane, row) in (0..LANES).zip(rows.chunks_mut(self.len())) {
            for (z, ComplexLanes(source)) in row.iter_mut().zip(lines) {
                *z = Complex64::new(source[re][lane], source[im][lane]);
            }
        }
    }

    /// From `lines` in the order of the places to their spectra in the natural order.
    #[inline(never)]
    pub fn transform(&self, lines: &mut [ComplexLanes]) {
        let ((lines, scratch), mut done) = (lines.split_at_mut(self.len()), 1);
        for &radix in &self.radices {
            vectorize!(simd => match radix {
                2 => self.pass::<_, 2>(simd, done, lines),
                3 => self.pass::<_, 3>(simd, done, lines),
                4 => self.pass::<_, 4>(simd, done, lines),
                5 => self.pass::<_, 5>(simd, done, lines),
                7 => self.pass::<_, 7>(simd, done, lines),
                _ => self.plain_pass(radix, done, lines, scratch),
            });
            done *= radix;
        }
    }

    /// Joins each `R` adjacent transforms of the length `done`.
    #[inline(always)]
    fn pass<S: Simd, const R: usize>(&self, simd: S, done: usize, lines: &mut [ComplexLanes]) {
        let (step, width) = (self.len() / (R * done), S::f64s::LEN);
        let roots: [Complex64; R] = std::array::from_fn(|q| self.roots[q * step * done]);
        for k in 0..done {
            let twiddles: [Complex64; R] = std::array::from_fn(|q| self.roots[q * k * step]);
            for block in lines.chunks_exact_mut(R * done) {
                for lane in (0..LANES).step_by(width) {
                    let zero = S::f64s::splat(simd, 0.0);
                    let (mut re, mut im) = ([zero; R], [zero; R]);
                    for q in 0..R {
                        let [x, y] = &block[k + q * done].0;
                        re[q] = S::f64s::from_slice(simd, &x[lane..][..width]);
                        im[q] = S::f64s::from_slice(simd, &y[lane..][..width]);
                    }
                    for q in (1..R).filter(|_| k > 0) {
                        let (x, y, w) = (re[q], im[q], twiddles[q]);
                        (re[q], im[q]) = (x.mul_sub(w.re, y * w.im), x.mul_add(w.im, y * w.re));
                    }
                    let [re, im] = butterfly(&roots, re, im);
                    for q in 0..R {
                        let [x, y] = &mut block[k + q * done].0;
                        re[q].store_slice(&mut x[lane..][..width]);
                        im[q].store_slice(&mut y[lane..][..width]);
                    }
                }
            }
        }
    }

    /// [`Self::pass`] for a large prime, as a plain sum.
    #[inline(never)]
    fn plain_pass(
        &self,
        radix: usize,
        done: usize,
        lines: &mut [ComplexLanes],
        scratch: &mut [ComplexLanes],
    ) {
        let (len, step) = (self.len(), self.len() / (radix * done));
        for block in lines.chunks_exact_mut(radix * done) {
            for k in 0..done {
                (0..radix).for_each(|q| scratch[q] = block[k + q * done]);
                for frequency in (k..block.len()).step_by(done) {
                    let ([mut re, mut im], mut index) = ([[0.0; LANES]; 2], 0);
                    for ComplexLanes([x, y]) in &scratch[..radix] {
                        let w = self.roots[index];
                        for lane in 0..LANES {
                            re[lane] += x[lane] * w.re - y[lane] * w.im;
                            im[lane] += x[lane] * w.im + y[lane] * w.re;
                        }
                        index += frequency * step;
                        index -= if index >= len { len } else { 0 };
                    }
                    block[frequency] = ComplexLanes([re, im]);
                }
            }
        }
    }
}

/// The parts of four complex numbers, in their order.
#[inline(always)]
fn as_vector<S: Simd>(simd: S, z: &[Complex64]) -> f64x8<S> {
    f64x8::load_array(
        simd,
        [z[0].re, z[0].im, z[1].re, z[1].im, z[2].re, z[2].im, z[3].re, z[3].im],
    )
}

/// The transform of `R` numbers, for `R` = 2, 4 or odd.
#[inline(always)]
fn butterfly<S: Simd, V: SimdFloat<S, Element = f64>, const R: usize>(
    roots: &[Complex64; R],
    re: [V; R],
    im: [V; R],
) -> [[V; R]; 2] {
    let (mut x, mut y) = (re, im);
    if R == 2 {
        (x[0], x[1], y[0], y[1]) = (re[0] + re[1], re[0] - re[1], im[0] + im[1], im[0] - im[1]);
    } else if R == 4 {
        let (a, b, c, d) = (re[0] + re[2], re[0] - re[2], re[1] + re[3], re[1] - re[3]);
        let (e, f, g, h) = (im[0] + im[2], im[0] - im[2], im[1] + im[3], im[1] - im[3]);
        (x[0], x[1], x[2], x[3]) = (a + c, b + h, a - c, b - h);
        (y[0], y[1], y[2], y[3]) = (e + g, f - d, e - g, f + d);
    } else {
        // The entries q and R - q enter as their sum with a cosine, and their difference with a sine.
        for j in 1..R / 2 + 1 {
            let zero = V::splat(re[0].token(), 0.0);
            let (mut even, mut odd) = ([re[0], im[0]], [zero; 2]);
            for q in 1..R / 2 + 1 {
                let w = roots[j * q % R];
                even = [
                    (re[q] + re[R - q]).mul_add(w.re, even[0]),
                    (im[q] + im[R - q]).mul_add(w.re, even[1]),
                ];
                odd = [
                    (re[q] - re[R - q]).mul_add(w.im, odd[0]),
                    (im[q] - im[R - q]).mul_add(w.im, odd[1]),
                ];
            }
            (x[0], y[0]) = (x[0] + (re[j] + re[R - j]), y[0] + (im[j] + im[R - j]));
            (x[j], y[j]) = (even[0] - odd[1], even[1] + odd[0]);
            (x[R - j], y[R - j]) = (even[0] + odd[1], even[1] - odd[0]);
        }
    }
    [x, y]
}
