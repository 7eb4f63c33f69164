//! The images of atoms around one atom or point, as columns that vector kernels read.

use super::cell::Cell;
use super::point::{ExactPoint, Point};
use super::runs::{ImageRun, ImageRuns};
use crate::error::{Result, try_resize};
use crate::runtime::simd::vectorize;
use fearless_simd::{SimdBase, SimdMask, mask32x8, u32x8};

/// The columns go on for this many rows after the last neighbour.
pub(crate) const PADDING: usize = 8;

/// A buffer for one search after another. Sites that coincide are not neighbours. The padding has
/// a zero vector, atom 0, and a squared distance just beyond the radius.
#[derive(Clone, Default)]
pub(crate) struct Neighbours {
    len: usize,
    /// The components of the vectors from the centre, correctly rounded.
    pub vectors: [Vec<f64>; 3],
    pub squared: Vec<f64>,
    pub atoms: Vec<u32>,
    runs: ImageRuns,
}

impl Neighbours {
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn vector(&self, row: usize) -> Point {
        [self.vectors[0][row], self.vectors[1][row], self.vectors[2][row]]
    }

    /// Finds all images within `radius` of `atom`.
    pub fn find(&mut self, cell: &Cell, atom: usize, radius: f64) -> Result<()> {
        self.search(cell, cell.exact_position(atom), radius, None)?;
        self.finish(radius, cell.resolution())
    }

    /// Finds half of them on average, such that the searches from all atoms give each pair once.
    pub fn find_half(&mut self, cell: &Cell, atom: usize, radius: f64) -> Result<()> {
        self.search(cell, cell.exact_position(atom), radius, Some(atom))?;
        self.finish(radius, cell.resolution())
    }

    fn search(
        &mut self,
        cell: &Cell,
        centre: ExactPoint,
        radius: f64,
        half_of: Option<usize>,
    ) -> Result<()> {
        let mut buffer = std::mem::take(&mut self.runs);
        let runs = buffer.around(cell, &centre, radius, half_of)?;
        self.len = 0;
        self.reserve(runs.iter().map(|run| run.slots.len()).sum())?;
        self.len = self.sift(cell, runs, radius * radius);
        self.runs = buffer;
        Ok(())
    }

    /// Writes the atoms of the `runs` that are within reach and not the centre itself.
    #[inline(never)]
    fn sift(&mut self, cell: &Cell, runs: &[ImageRun], radius_squared: f64) -> usize {
        let [xs, ys, zs] = &mut self.vectors;
        let columns = [xs, ys, zs, &mut self.squared].map(Vec::as_mut_slice);
        let (atoms, by_slot) = (self.atoms.as_mut_slice(), cell.bins.atoms.as_slice());
        vectorize!(simd => {
            let mut len = 0;
            for run in runs {
                for (index, found) in run.of(by_slot).iter().enumerate() {
                    let [x, y, z] = run.exact_vectors(simd, cell, index);
                    let squared = x * x + y * y + z * z;
                    let keep = squared.simd_le(radius_squared) & squared.simd_gt(0.0) & run.holds(simd, index);
                    let bits = keep.to_bitmask();
                    for (j, values) in [x, y, z, squared].into_iter().enumerate() {
                        values.compress(keep).store_slice(&mut columns[j][len..len + PADDING]);
                    }
                    u32x8::load_array_ref(simd, found)
                        .compress(mask32x8::from_bitmask(simd, bits))
                        .store_slice(&mut atoms[len..len + PADDING]);
                    len += bits.count_ones() as usize;
                }
            }
            len
        })
    }

    /// Writes the next row, and keeps it if it is within reach and not the centre itself.
    #[inline(always)]
    fn put(&mut self, [x, y, z]: Point, atom: u32, radius_squared: f64) {
        let (row, squared) = (self.len, x * x + y * y + z * z);
        (self.vectors[0][row], self.vectors[1][row], self.vectors[2][row]) = (x, y, z);
        (self.squared[row], self.atoms[row]) = (squared, atom);
        self.len += usize::from((squared <= radius_squared) & (squared > 0.0));
    }

    #[inline(always)]
    fn reserve(&mut self, more: usize) -> Result<()> {
        if self.len + more + PADDING > self.atoms.len() { self.grow(more) } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self, more: usize) -> Result<()> {
        let rows = (self.len + more + PADDING).max(self.len + self.len / 2);
        for column in self.vectors.iter_mut().chain([&mut self.squared]) {
            try_resize(column, rows, 0.0)?;
        }
        try_resize(&mut self.atoms, rows, 0)
    }

    fn retain(&mut self, keep: impl Fn(&Self, usize) -> bool) {
        for row in 0..std::mem::take(&mut self.len) {
            if keep(self, row) {
                self.put(self.vector(row), self.atoms[row], f64::INFINITY);
            }
        }
    }

    /// Drops the sites within `resolution` of the centre, and writes the padding.
    fn finish(&mut self, radius: f64, resolution: Option<f64>) -> Result<()> {
        if let Some(resolution) = resolution {
            self.retain(|neighbours, row| neighbours.squared[row] > resolution * resolution);
        }
        self.reserve(0)?;
        let padding = self.len..self.len + PADDING;
        self.vectors.iter_mut().for_each(|column| column[padding.clone()].fill(0.0));
        self.squared[padding.clone()].fill((radius * radius).next_up().min(f64::MAX));
        self.atoms[padding].fill(0);
        Ok(())
    }
}
