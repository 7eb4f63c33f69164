//! Real data to half spectra and back, on several threads and with the same bits on any number.
//!
//! A transform has two stages: within the planes, which share their first index, and across them.

use super::lines::{ComplexLanes, FftDirection, LANES, LineFft, MatrixRows};
use super::{padded, plan_axes};
use crate::error::{Result, try_collect, try_filled, try_push};
use crate::runtime::cost::Cycles;
use crate::runtime::parts::{Threads, for_each_part};
use num_complex::Complex64;
use std::ops::Range;

/// A thread takes about this many numbers at a time.
const PART: usize = 1 << 13;

/// Changes the spectra of eight columns, which start at the given one, and adds to a result.
pub(crate) type Filter<'a, R> = &'a (dyn Fn(usize, &mut [ComplexLanes], &mut R) + Sync);

/// The transforms of [`ComplexFft`](super::ComplexFft) for real data. Of the n frequencies of the
/// last axis the *half spectrum* keeps 0 to n/2; the others follow from X_(-k) = conj X_k.
#[derive(Clone)]
pub(crate) struct RealFft {
    axes: [LineFft; 3],
    /// The grids that are transformed together. Their entries at one point are adjacent.
    channels: usize,
    /// The distance between the starts of two real rows.
    pitch: usize,
}

impl RealFft {
    pub fn new(lengths: &[usize]) -> Result<Self> {
        let shape = padded(lengths);
        Ok(Self { axes: plan_axes(shape)?, channels: 1, pitch: shape[2] })
    }

    /// For real rows that start `pitch` numbers apart. What lies between them is left alone.
    pub fn set_layout(&mut self, channels: usize, pitch: usize) {
        (self.channels, self.pitch) = (channels, pitch);
    }

    /// The cost of one transform of this many real numbers.
    pub fn cycles(points: f64) -> Cycles {
        points * (3.0 + 0.25 * points.max(2.0).log2())
    }

    pub fn real_len(&self) -> usize {
        self.axes[0].len() * self.axes[1].len() * self.pitch
    }

    /// The entries of a plane of the half spectrum.
    pub fn columns(&self) -> usize {
        self.axes[1].len() * self.spectrum_row()
    }

    fn spectrum_row(&self) -> usize {
        (self.axes[2].len() / 2 + 1) * self.channels
    }

    /// A half spectrum of zeros.
    pub fn new_spectrum(&self) -> Result<Vec<Complex64>> {
        try_filled(Complex64::ZERO, self.axes[0].len() * self.columns())
    }

    /// The half spectrum of `real`.
    pub fn forward(
        &self,
        real: &[f64],
        spectrum: &mut [Complex64],
        threads: Threads,
    ) -> Result<()> {
        self.forward_planes(real, spectrum, 0..self.axes[0].len(), threads)?;
        self.across_planes(FftDirection::Forward, spectrum, threads)
    }

    /// The real data of `spectrum`, which is used up. After [`Self::forward`] that is the original
    /// times the number of points.
    pub fn backward(
        &self,
        spectrum: &mut [Complex64],
        real: &mut [f64],
        threads: Threads,
    ) -> Result<()> {
        self.across_planes(FftDirection::Backward, spectrum, threads)?;
        self.backward_planes(spectrum, real, 0..self.axes[0].len(), threads)
    }

    /// The first stage of [`Self::forward`], for some `planes`.
    pub fn forward_planes(
        &self,
        real: &[f64],
        spectrum: &mut [Complex64],
        planes: Range<usize>,
        threads: Threads,
    ) -> Result<()> {
        let [(reals, real_part), (entries, part)] = self.parts_of(planes);
        let parts = real[reals].chunks(real_part).zip(spectrum[entries].chunks_mut(part));
        for_each_part(threads, parts, |(real, spectrum)| {
            let mut lines = LineFft::room_for(&self.axes[1..])?;
            self.forward_rows(real, spectrum, &mut lines);
            for plane in spectrum.chunks_mut(self.columns()) {
                self.axes[1].transform_columns(FftDirection::Forward, plane, &mut lines);
            }
            Ok(())
        })
    }

    /// The last stage of [`Self::backward`], for some `planes`.
    pub fn backward_planes(
        &self,
        spectrum: &mut [Complex64],
        real: &mut [f64],
        planes: Range<usize>,
        threads: Threads,
    ) -> Result<()> {
        let [(reals, real_part), (entries, part)] = self.parts_of(planes);
        let parts = real[reals].chunks_mut(real_part).zip(spectrum[entries].chunks_mut(part));
        for_each_part(threads, parts, |(real, spectrum)| {
            let mut lines = LineFft::room_for(&self.axes[1..])?;
            for plane in spectrum.chunks_mut(self.columns()) {
                self.axes[1].transform_columns(FftDirection::Backward, plane, &mut lines);
            }
            self.backward_rows(spectrum, real, &mut lines);
            Ok(())
        })
    }

    /// Between the two stages within the planes: completes the transform of some `columns`, shows
    /// it to the `filter`, and takes it back if that `is_wanted`. Returns the results of the parts.
    pub fn filter<R: Clone + Default + Send>(
        &self,
        spectrum: &mut [Complex64],
        columns: Range<usize>,
        (filter, is_wanted): (Filter<R>, bool),
        threads: Threads,
    ) -> Result<Vec<R>> {
        let (axis, parts) = (&self.axes[0], self.split_columns(spectrum, columns.clone())?);
        let mut results = try_filled(R::default(), parts.len())?;
        let firsts = columns.step_by(self.columns_per_part());
        for_each_part(
            threads,
            parts.into_iter().zip(firsts).zip(&mut results),
            |((mut rows, first), result)| {
                let (count, mut rows) = (rows[0].len(), MatrixRows::Parts(&mut rows));
                let mut lines = LineFft::room_for(&self.axes[..1])?;
                let mut filtered = LineFft::room_for(&self.axes[..1])?;
                for start in (0..count).step_by(LANES) {
                    let batch = start..count.min(start + LANES);
                    axis.load_columns(FftDirection::Forward, &mut rows, batch.clone(), &mut lines);
                    axis.transform(&mut lines);
                    filter(first + start, &mut lines[..axis.len()], result);
                    if is_wanted {
                        for (&ComplexLanes([re, im]), &place) in lines.iter().zip(&axis.places) {
                            filtered[place as usize] = ComplexLanes([im, re]);
                        }
                        axis.transform(&mut filtered);
                        axis.store_columns(FftDirection::Backward, &filtered, &mut rows, batch);
                    }
                }
                Ok(())
            },
        )?;
        Ok(results)
    }

    fn across_planes(
        &self,
        direction: FftDirection,
        spectrum: &mut [Complex64],
        threads: Threads,
    ) -> Result<()> {
        let (axis, parts) = (&self.axes[0], self.split_columns(spectrum, 0..self.columns())?);
        for_each_part(threads, parts.into_iter().filter(|_| axis.len() > 1), |mut rows| {
            let (count, mut rows) = (rows[0].len(), MatrixRows::Parts(&mut rows));
            let mut lines = LineFft::room_for(&self.axes[..1])?;
            for start in (0..count).step_by(LANES) {
                let batch = start..count.min(start + LANES);
                axis.load_columns(direction, &mut rows, batch.clone(), &mut lines);
                axis.transform(&mut lines);
                axis.store_columns(direction, &lines, &mut rows, batch);
            }
            Ok(())
        })
    }

    /// Where `planes` lie in the real data and in the spectrum, each with the length of a part.
    fn parts_of(&self, planes: Range<usize>) -> [(Range<usize>, usize); 2] {
        let per_part = PART.div_ceil(self.columns());
        [self.axes[1].len() * self.pitch, self.columns()]
            .map(|plane| (planes.start * plane..planes.end * plane, per_part * plane))
    }

    fn columns_per_part(&self) -> usize {
        (PART / self.axes[0].len()).max(1).next_multiple_of(2 * LANES)
    }

    /// For each part of the `columns`, its entries in each plane.
    fn split_columns<'a>(
        &self,
        spectrum: &'a mut [Complex64],
        columns: Range<usize>,
    ) -> Result<Vec<Vec<&'a mut [Complex64]>>> {
        let width = self.columns_per_part();
        let mut parts = try_collect((0..columns.len().div_ceil(width)).map(|_| Vec::new()))?;
        for plane in spectrum.chunks_mut(self.columns()) {
            for (part, row) in parts.iter_mut().zip(plane[columns.clone()].chunks_mut(width)) {
                try_push(part, row)?;
            }
        }
        Ok(parts)
    }

    /// Two real rows x and y of one channel make a complex line x + iy. For each eight such lines
    /// among `rows` rows, this gives the row and the channel of each x and y. The last stand in for
    /// those that are missing.
    fn batches(&self, rows: usize) -> impl Iterator<Item = [[(usize, usize); LANES]; 2]> {
        let (mut row, mut channel) = (0, 0);
        std::iter::from_fn(move || {
            let (mut x, mut y, is_left) =
                ([(rows - 1, 0); LANES], [(rows - 1, 0); LANES], row < rows);
            for (x, y) in x.iter_mut().zip(&mut y) {
                if row < rows {
                    (*x, *y) = ((row, channel), ((row + 1).min(rows - 1), channel));
                }
                (row, channel) =
                    if channel + 1 < self.channels { (row, channel + 1) } else { (row + 2, 0) };
            }
            is_left.then_some([x, y])
        })
    }

    /// With z = x + iy, 2 X_k = Z_k + conj Z_(-k) and 2i Y_k = Z_k - conj Z_(-k).
    #[inline(never)]
    fn forward_rows(&self, real: &[f64], spectrum: &mut [Complex64], lines: &mut [ComplexLanes]) {
        let (axis, channels, len) = (&self.axes[2], self.channels, self.axes[2].len());
        for batch in self.batches(real.len() / self.pitch) {
            for (part, rows) in batch.iter().enumerate() {
                let rows = rows.map(|(row, channel)| {
                    &real[row * self.pitch + channel..][..(len - 1) * channels + 1]
                });
                for (j, &place) in axis.places.iter().enumerate() {
                    lines[place as usize].0[part] =
                        std::array::from_fn(|lane| rows[lane][j * channels]);
                }
            }
            axis.transform(lines);
            let [x, y] =
                batch.map(|rows| rows.map(|(row, channel)| row * self.spectrum_row() + channel));
            for k in 0..=len / 2 {
                let ([a, b], [c, d]) = (&lines[k].0, &lines[if k == 0 { 0 } else { len - k }].0);
                let entries = &mut spectrum[k * channels..];
                for lane in 0..LANES {
                    entries[x[lane]] = Complex64::new(a[lane] + c[lane], b[lane] - d[lane]) * 0.5;
                    entries[y[lane]] = Complex64::new(b[lane] + d[lane], c[lane] - a[lane]) * 0.5;
                }
            }
        }
    }

    #[inline(never)]
    fn backward_rows(&self, spectrum: &[Complex64], real: &mut [f64], lines: &mut [ComplexLanes]) {
        let (axis, channels, len) = (&self.axes[2], self.channels, self.axes[2].len());
        for batch in self.batches(real.len() / self.pitch) {
            let [x, y] =
                batch.map(|rows| rows.map(|(row, channel)| row * self.spectrum_row() + channel));
            for k in 0..=len / 2 {
                let (entries, mirror) =
                    (&spectrum[k * channels..], if k == 0 { 0 } else { len - k });
                let (mut own, mut mirrored) = ([[0.0; LANES]; 2], [[0.0; LANES]; 2]);
                // An entry that is its own mirror image is real.
                let odd = f64::from(k != mirror);
                for lane in 0..LANES {
                    let (x, y) = (entries[x[lane]], entries[y[lane]]);
                    (own[1][lane], own[0][lane]) = (x.re - odd * y.im, y.re + odd * x.im);
                    (mirrored[1][lane], mirrored[0][lane]) = (x.re + odd * y.im, y.re - odd * x.im);
                }
                lines[axis.places[k] as usize].0 = own;
                lines[axis.places[mirror] as usize].0 = mirrored;
            }
            axis.transform(lines);
            for (part, rows) in [1, 0].into_iter().zip(batch) {
                let starts = rows.map(|(row, channel)| row * self.pitch + channel);
                for (j, ComplexLanes(line)) in lines[..len].iter().enumerate() {
                    let entries = &mut real[j * channels..];
                    (0..LANES).for_each(|lane| entries[starts[lane]] = line[part][lane]);
                }
            }
        }
    }
}
