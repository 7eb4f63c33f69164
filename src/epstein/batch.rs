//! A batch of far terms, and its passes through G, the multipole and the phases in vectors.

use super::multipole::{MAX_ORDER, Multipole};
use crate::error::{Result, try_resize};
use crate::ewald::Space;
use crate::lattice::MAX_DIM;
use crate::runtime::simd::vectorize;
use crate::special::incomplete_gamma::{Fraction, GammaTable, Rotated};
use crate::special::{DoubleDouble, vector};
use fearless_simd::{SimdBase, SimdFloat, f64x8};
use num_complex::Complex64;
use std::sync::Arc;

pub(super) const LANES: usize = 8;
/// The points of a full batch: a whole sum in three dimensions, and little to clear.
const FULL: usize = 192;
/// Points are written in whole vectors.
pub(super) const ROOM: usize = FULL + 2 * LANES;

/// One number for each point.
pub(super) type BatchColumn = [f64; ROOM];

/// The rows of a sum in three dimensions, and a vector more.
pub(super) const ROW_ROOM: usize = 48;

/// Rows of points m_0 = first, first + 1, ..., with |t| = scale·(m_0·spacing + along)² + across and
/// the phase m_0·step + phase, in units of 2π.
pub(super) struct BatchRows {
    /// m_0, m_1 and m_2 of the first point.
    pub first: [[f64; ROW_ROOM]; 3],
    /// In the low bits.
    pub count: [f64; ROW_ROOM],
    pub along: [f64; ROW_ROOM],
    pub across: [f64; ROW_ROOM],
    pub phase_over_2pi: [f64; ROW_ROOM],
}

/// How a sum evaluates G for its far terms.
#[derive(Debug)]
pub(super) enum Radial {
    Fraction(Fraction),
    Rotated(Rotated),
    Table(GammaTable),
    /// G has a window in place of its Gaussian.
    Windowed(Arc<GammaTable>),
}

/// Scratch space, and the points that wait in it.
#[repr(C, align(64))]
pub(super) struct TermBatch {
    /// |t|, which the values replace, and the phases in units of 2π.
    pub columns: [BatchColumn; 2],
    pub rows: BatchRows,
    /// For a multipole, the Cartesian displacements axis by axis and a copy of |t|. For a complex
    /// exponent, the imaginary parts of the values.
    pub extra: Vec<BatchColumn>,
    pub len: usize,
}

impl TermBatch {
    #[inline(always)]
    pub fn new() -> Self {
        let zeros = [0.0; ROW_ROOM];
        let rows = BatchRows {
            first: [zeros; 3],
            count: zeros,
            along: zeros,
            across: zeros,
            phase_over_2pi: zeros,
        };
        Self { columns: [[0.0; ROOM]; 2], rows, extra: Vec::new(), len: 0 }
    }

    pub fn keep_extra(&mut self, columns: usize) -> Result<()> {
        try_resize(&mut self.extra, columns, [0.0; ROOM])
    }

    #[inline(always)]
    pub fn is_full(len: usize) -> bool {
        len > FULL
    }

    /// Puts the last point in the place of the one at `index`.
    pub fn remove(&mut self, index: usize) {
        self.len -= 1;
        for column in self.columns.iter_mut().chain(&mut self.extra) {
            column[index] = column[self.len];
        }
    }

    /// Sets the values of a batch that is not empty to G, and those past its end to zero.
    #[inline]
    pub fn evaluate(&mut self, radial: &Radial, is_complex: bool) {
        let (values, len, end) = (&mut self.columns[0], self.len, self.len.next_multiple_of(LANES));
        let last = values[len - 1];
        values[len..][..LANES].fill(last);
        let copy = self.extra.last_mut().map_or(&mut [][..], |copy| {
            copy[..end].copy_from_slice(&values[..end]);
            &mut copy[..end]
        });
        match radial {
            Radial::Fraction(fraction) => fraction.evaluate(&mut values[..end]),
            Radial::Rotated(rotated) => rotated.evaluate(&mut values[..end], copy),
            Radial::Windowed(table) => table.evaluate(0, &mut values[..end]),
            Radial::Table(table) => {
                table.evaluate(0, &mut values[..end]);
                if is_complex {
                    table.evaluate(1, copy);
                }
            }
        }
        values[len..][..LANES].fill(0.0);
        if is_complex {
            copy[len..].fill(0.0);
        }
    }

    /// Turns the values of G into the terms of a multipole. Returns the size of what cancels.
    pub fn apply(&mut self, multipole: &Multipole, space: Space, order: DoubleDouble) -> f64 {
        let Some((t, components)) = self.extra.split_last_mut() else { return 0.0 };
        components.iter_mut().for_each(|components| components[self.len..][..LANES].fill(1.0));
        vectorize!(simd => {
            let zero = f64x8::splat(simd, 0.0);
            let (mut displacement, mut cancelled) = ([zero; MAX_DIM], zero);
            let mut coefficients = [DoubleDouble { hi: zero, lo: zero }; MAX_ORDER / 2 + 1];
            for start in (0..self.len).step_by(LANES) {
                for (component, stored) in displacement.iter_mut().zip(&*components) {
                    *component = f64x8::from_slice(simd, &stored[start..][..LANES]);
                }
                let values = &mut self.columns[0][start..][..LANES];
                let radial = f64x8::from_slice(simd, values);
                if space == Space::Direct {
                    (radial * multipole.monomial(&displacement)).store_slice(values);
                    continue;
                }
                let t = f64x8::from_slice(simd, &t[start..][..LANES]);
                multipole.expand(&displacement, &mut coefficients);
                let (p, q) = multipole.fold(&coefficients, order, t);
                let odd_part = multipole.odd_part(&displacement);
                (p.mul_add(radial, q * vector::exp(-t)) * odd_part).store_slice(values);
                cancelled += (p * radial * odd_part).abs();
            }
            self.columns[0][self.len..][..LANES].fill(0.0);
            cancelled.reduce_sum()
        })
    }

    /// Σ part·e^(2πi·phase) for the real and, if complex, the imaginary parts; and Σ |part|.
    #[inline]
    pub fn sum(&self, has_phases: bool, is_complex: bool) -> ([Complex64; 2], f64) {
        let count = self.len.div_ceil(LANES);
        let [values, phase_over_2pi] =
            self.columns.each_ref().map(|column| &column.as_chunks().0[..count]);
        let imaginary = if is_complex { self.extra[0].as_chunks().0 } else { &[] };
        vectorize!(simd => {
            let zero = f64x8::splat(simd, 0.0);
            let (mut sums, mut magnitude) = ([zero; 4], zero);
            for (index, (values, phase_over_2pi)) in values.iter().zip(phase_over_2pi).enumerate() {
                let (mut cos, mut sin) = (zero + 1.0, zero);
                if has_phases {
                    (cos, sin) = vector::cos_sin_2pi(f64x8::load_array_ref(simd, phase_over_2pi));
                }
                let part = f64x8::load_array_ref(simd, values);
                (sums[0], sums[1]) = (part.mul_add(cos, sums[0]), part.mul_add(sin, sums[1]));
                magnitude += part.abs();
                if let Some(imaginary) = imaginary.get(index) {
                    let part = f64x8::load_array_ref(simd, imaginary);
                    (sums[2], sums[3]) = (part.mul_add(cos, sums[2]), part.mul_add(sin, sums[3]));
                    magnitude += part.abs();
                }
            }
            let mut parts = [Complex64::new(sums[0].reduce_sum(), sums[1].reduce_sum()); 2];
            if is_complex {
                parts[1] = Complex64::new(sums[2].reduce_sum(), sums[3].reduce_sum());
            }
            (parts, magnitude.reduce_sum())
        })
    }
}
