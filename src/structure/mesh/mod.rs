//! A mesh over a periodic box, which carries sums over points to FFTs and back, as in smooth PME
//! (Essmann 1995).
//!
//! `sites` finds the nodes near each point, and `spline` their weights. `transfer` spreads an
//! amplitude per point to a field, and gathers a field and its gradient at the points. Between the
//! two, `spectrum` gives each entry of the half spectrum its G vector.
//!
//! With the spline's `factor` B(q), the spectrum of the spread amplitudes u is about
//! B(q) Σ_a u_a e^(-2πi q·r_a), and gathering the field of a spectrum X gives about
//! Σ_q B(q) X_q e^(2πi q·r), over the whole spectrum. The relative error of a G vector with f periods
//! per node is (f / (1 - f))^order along each axis.

mod sites;
mod spectrum;
mod spline;
mod transfer;

pub(crate) use sites::{MeshSite, MeshSites};
pub(crate) use spectrum::{Grid, SpectrumEntry};
pub(crate) use spline::HIGHEST_ORDER;
pub(crate) use transfer::MAX_CHANNELS;

use crate::error::{Result, try_collect, try_filled};
use crate::linalg::fft::{RealFft, frequency};
use crate::runtime::parts::Threads;
use num_complex::Complex64;
use spline::Spline;
use std::ops::Range;

/// The nodes of a [`Grid`] with their splines and transforms. A *field* has a number for each node
/// and channel, in rows along the last axis. Each row is followed by a margin, so that the nodes of a
/// point are adjacent; after a backward transform it repeats the start of the row.
#[derive(Clone)]
pub(crate) struct Mesh {
    /// Its vectors may be changed as the box is strained, but not its shape.
    pub grid: Grid,
    spline: Spline,
    pub fft: RealFft,
    channels: usize,
    /// The length of a row with its margin.
    pitch: usize,
    /// The transform of the spline at each index along each axis.
    factors: [Vec<f64>; 3],
}

impl Mesh {
    /// For one channel, with splines of `order` up to [`HIGHEST_ORDER`].
    pub fn new(grid: Grid, order: usize) -> Result<Self> {
        let spline = Spline::new(order);
        let fft = RealFft::new(&grid.shape)?;
        let [a, b, c] = grid.shape.map(|len| {
            try_collect((0..len).map(|i| spline.transform(frequency(i, len) / len as f64)))
        });
        let mut mesh = Self { factors: [a?, b?, c?], grid, spline, fft, channels: 1, pitch: 0 };
        mesh.set_channels(1);
        Ok(mesh)
    }

    /// For fields and spectra with up to [`MAX_CHANNELS`] adjacent numbers at each node.
    pub fn set_channels(&mut self, channels: usize) {
        assert!((1..=MAX_CHANNELS).contains(&channels));
        let last = (self.spline.order * channels).next_multiple_of(8);
        (self.channels, self.pitch) = (channels, (self.grid.shape[2] - 1) * channels + last);
        self.fft.set_layout(channels, self.pitch);
    }

    pub fn new_field(&self) -> Result<Vec<f64>> {
        try_filled(0.0, self.fft.real_len())
    }

    pub fn new_spectrum(&self) -> Result<Vec<Complex64>> {
        self.fft.new_spectrum()
    }

    /// B(q), the transform of the spline.
    #[inline(always)]
    pub fn factor(&self, entry: &SpectrumEntry) -> f64 {
        self.factor_at(entry.place)
    }

    /// The same by the index along each axis.
    #[inline(always)]
    pub fn factor_at(&self, [i, j, k]: [usize; 3]) -> f64 {
        self.factors[0][i] * self.factors[1][j] * self.factors[2][k]
    }

    /// X_q = Σ_n field_n e^(-2πi q·r_n).
    pub fn forward(
        &self,
        field: &[f64],
        spectrum: &mut [Complex64],
        threads: Threads,
    ) -> Result<()> {
        self.fft.forward(field, spectrum, threads)
    }

    /// field_n = Σ_q X_q e^(2πi q·r_n). This uses up `spectrum`.
    pub fn backward(
        &self,
        spectrum: &mut [Complex64],
        field: &mut [f64],
        threads: Threads,
    ) -> Result<()> {
        self.fft.backward(spectrum, field, threads)?;
        self.fill_margins(field, 0..self.grid.shape[0]);
        Ok(())
    }

    /// Makes some `planes` of a `field` ready for gathering.
    pub fn fill_margins(&self, field: &mut [f64], planes: Range<usize>) {
        let ([len, margin], plane) = (self.row_and_margin(), self.grid.shape[1] * self.pitch);
        for row in field[planes.start * plane..planes.end * plane].chunks_mut(self.pitch) {
            for start in (0..margin).step_by(len) {
                row.copy_within(..len.min(margin - start), len + start);
            }
        }
    }

    /// The numbers in a row, and those in its margin that the splines reach.
    fn row_and_margin(&self) -> [usize; 2] {
        [self.grid.shape[2] * self.channels, (self.spline.order - 1) * self.channels]
    }
}

#[cfg(test)]
mod tests;
