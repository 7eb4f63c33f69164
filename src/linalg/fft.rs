//! Fourier transforms on grids of one to three dimensions. `lines` transforms eight lines at once,
//! one in each lane of a vector. This file has the grids of complex data, and `real` those of real data.

mod lines;
mod real;

pub(crate) use lines::{ComplexLanes, LANES};
pub(crate) use real::RealFft;

use crate::error::{Result, try_collect, try_filled};
use lines::{FftDirection, LineFft, MatrixRows, root_of_unity};
use num_complex::Complex64;

/// The smallest length from `least` on that has no prime factors but 2, 3 and 5.
pub(crate) fn good_size(least: usize) -> usize {
    let powers = |base: usize, first: usize| {
        std::iter::successors(Some(first), move |&n| n.checked_mul(base).filter(|_| n < least))
    };
    let odd = powers(5, 1).flat_map(|n| powers(3, n));
    odd.filter_map(|n| powers(2, n).last()).filter(|&n| n >= least).min().unwrap_or(least)
}

/// The frequency at `index` along an axis of `len` points, from -(len - 1)/2 to len/2.
#[inline(always)]
pub(crate) fn frequency(index: usize, len: usize) -> f64 {
    if 2 * index <= len { index as f64 } else { index as f64 - len as f64 }
}

/// One to three `lengths`, filled up with ones at the front.
fn padded(lengths: &[usize]) -> [usize; 3] {
    let mut shape = [1; 3];
    shape[3 - lengths.len()..].copy_from_slice(lengths);
    shape
}

fn plan_axes(shape: [usize; 3]) -> Result<[LineFft; 3]> {
    Ok([LineFft::new(shape[0])?, LineFft::new(shape[1])?, LineFft::new(shape[2])?])
}

/// The transform X_k = Σ_j x_j e^(-2πi Σ j·k/n) and its conjugate, in place and not scaled. The last
/// axis runs fastest.
#[derive(Clone)]
pub(crate) struct ComplexFft {
    axes: [LineFft; 3],
    /// A single line would use one lane. So it is folded into a matrix, whose entries take these
    /// factors between the transforms of its columns and of its rows (Bailey 1990).
    /// Empty for other grids.
    twiddles: Vec<Complex64>,
}

/// What one thread needs for any number of transforms.
pub(crate) struct Workspace {
    lines: Vec<ComplexLanes>,
    folded: Vec<Complex64>,
}

impl ComplexFft {
    /// For one to three positive lengths. Any will do, but the cost grows with each prime factor.
    #[inline(never)]
    pub fn new(lengths: &[usize]) -> Result<Self> {
        let shape @ [planes, rows, len] = padded(lengths);
        if planes * rows > 1 {
            return Ok(Self { axes: plan_axes(shape)?, twiddles: Vec::new() });
        }
        let vectors = |rows: usize| {
            let columns = len / rows;
            (rows.div_ceil(LANES) * columns + columns.div_ceil(LANES) * rows, columns)
        };
        let divisors = (1..=len.isqrt()).filter(|&rows| len.is_multiple_of(rows));
        let rows = divisors.min_by_key(|&rows| vectors(rows)).unwrap_or(1);
        let columns = len / rows;
        let twiddle = |index: usize| root_of_unity((index / columns) * (index % columns), len);
        Ok(Self {
            axes: plan_axes([1, rows, columns])?,
            twiddles: try_collect((0..len).map(twiddle))?,
        })
    }

    pub fn workspace(&self) -> Result<Workspace> {
        Ok(Workspace {
            lines: LineFft::room_for(&self.axes)?,
            folded: try_filled(Complex64::ZERO, self.twiddles.len())?,
        })
    }

    /// Transforms each of the whole grids in `data`.
    pub fn forward(&self, data: &mut [Complex64], space: &mut Workspace) {
        self.transform(FftDirection::Forward, data, space);
    }

    /// Undoes [`Self::forward`], up to a factor of the number of points.
    pub fn backward(&self, data: &mut [Complex64], space: &mut Workspace) {
        self.transform(FftDirection::Backward, data, space);
    }

    fn transform(&self, direction: FftDirection, data: &mut [Complex64], space: &mut Workspace) {
        let ([first, second, last], Workspace { lines, folded }) = (&self.axes, space);
        let plane = second.len() * last.len();
        assert!(data.len().is_multiple_of(first.len() * plane));
        for grid in data.chunks_mut(first.len() * plane) {
            for plane in grid.chunks_mut(plane) {
                second.transform_columns(direction, plane, lines);
            }
            first.transform_columns(direction, grid, lines);
            let sign = if direction == FftDirection::Forward { 1.0 } else { -1.0 };
            for ((product, z), twiddle) in folded.iter_mut().zip(&*grid).zip(&self.twiddles) {
                *product = z * Complex64::new(twiddle.re, sign * twiddle.im);
            }
            let rows = grid.len() / last.len();
            for start in (0..rows).step_by(LANES) {
                let batch = start..rows.min(start + LANES);
                let entries = batch.start * last.len()..batch.end * last.len();
                let source = if folded.is_empty() { &*grid } else { &folded[..] };
                last.load_rows(direction, &source[entries.clone()], lines);
                last.transform(lines);
                match folded.is_empty() {
                    true => last.store_rows(direction, lines, &mut grid[entries]),
                    false => last.store_columns(
                        direction,
                        lines,
                        &mut MatrixRows::Matrix(grid, rows),
                        batch,
                    ),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests;
