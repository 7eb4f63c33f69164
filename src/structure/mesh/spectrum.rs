//! The nodes of a periodic box, and the G vectors that they resolve.

use crate::lattice::dot;
use crate::linalg::fft::frequency;
use std::ops::Range;

/// A box of three vectors, each divided into equal steps. Node 0 is at the origin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Grid {
    pub shape: [usize; 3],
    /// The dual vectors: `duals[i]·r` counts the box vectors i in r.
    pub duals: [[f64; 3]; 3],
    pub volume: f64,
}

/// An entry of the half spectrum.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SpectrumEntry {
    /// Where it is stored.
    pub index: usize,
    /// Its index along each axis.
    pub place: [usize; 3],
    /// The G vector, without the factor 2π.
    pub vector: [f64; 3],
    /// 2 if it also stands for -q, which is not stored; 1 if that is stored too; and 0 if it has
    /// half a period per node along an axis, where the grid cannot tell its direction.
    pub multiplicity: f64,
}

impl Grid {
    pub fn new(vectors: [[f64; 3]; 3], shape: [usize; 3]) -> Self {
        let normals: [[f64; 3]; 3] = std::array::from_fn(|i| {
            let (a, b) = (vectors[(i + 1) % 3], vectors[(i + 2) % 3]);
            std::array::from_fn(|j| {
                a[(j + 1) % 3] * b[(j + 2) % 3] - a[(j + 2) % 3] * b[(j + 1) % 3]
            })
        });
        let volume = dot(&normals[0], &vectors[0]);
        Self {
            shape,
            duals: normals.map(|normal| normal.map(|x| x / volume)),
            volume: volume.abs(),
        }
    }

    /// The G vector with these indices.
    #[inline(always)]
    pub fn vector(&self, [l, m]: [i64; 2], k: usize) -> [f64; 3] {
        let [a, b, c] = self.duals;
        [0, 1, 2].map(|j| l as f64 * a[j] + m as f64 * b[j] + k as f64 * c[j])
    }

    /// The entries of the half spectrum that share their first index.
    pub fn plane_len(&self) -> usize {
        self.shape[1] * (self.shape[2] / 2 + 1)
    }

    /// Visits the entries of the half spectrum whose first index is among `planes`, in order.
    #[inline(always)]
    pub fn for_each_entry(&self, planes: Range<usize>, mut visit: impl FnMut(SpectrumEntry)) {
        let (shape, [a, b, c]) = (self.shape, self.duals);
        let mut index = planes.start * self.plane_len();
        for i in planes {
            for j in 0..shape[1] {
                let (l, m) = (frequency(i, shape[0]), frequency(j, shape[1]));
                let row = [0, 1, 2].map(|axis| l * a[axis] + m * b[axis]);
                let ambiguous = 2 * i == shape[0] || 2 * j == shape[1];
                for k in 0..=shape[2] / 2 {
                    let n = k as f64;
                    let vector = [row[0] + n * c[0], row[1] + n * c[1], row[2] + n * c[2]];
                    let multiplicity = match k {
                        _ if ambiguous || 2 * k == shape[2] => 0.0,
                        0 => 1.0,
                        _ => 2.0,
                    };
                    visit(SpectrumEntry { index, place: [i, j, k], vector, multiplicity });
                    index += 1;
                }
            }
        }
    }
}
