//! The images of atoms around a point, as columns that vector kernels read.

use crate::error::{Result, try_resize};
use crate::special::precision::Real;
use crate::structure::Point;

/// The columns go on for this many rows after the last neighbour.
pub(super) const PADDING: usize = 32;

#[derive(Clone, Default)]
pub(super) struct SiteNeighbours<T> {
    pub len: usize,
    /// The components of the vectors from the point.
    pub vectors: [Vec<T>; 3],
    pub numbers: Vec<u32>,
}

impl<T: Real> SiteNeighbours<T> {
    /// Makes room for `rows` in all.
    #[inline(always)]
    pub fn reserve(&mut self, rows: usize) -> Result<()> {
        if rows + PADDING > self.numbers.len() { self.grow(rows) } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self, rows: usize) -> Result<()> {
        let rows = rows + rows / 2 + PADDING;
        self.vectors.iter_mut().try_for_each(|column| try_resize(column, rows, T::default()))?;
        try_resize(&mut self.numbers, rows, 0)
    }

    pub fn push(&mut self, vector: Point, number: u32) -> Result<()> {
        self.reserve(self.len + 1)?;
        (0..3).for_each(|j| self.vectors[j][self.len] = T::of(vector[j]));
        self.numbers[self.len] = number;
        self.len += 1;
        Ok(())
    }

    /// The last rows take the places of those that go.
    #[inline]
    pub fn remove(&mut self, is_unwanted: impl Fn(u32) -> bool) {
        let mut end = self.len;
        while let Some(row) = self.numbers[..end].iter().rposition(|&number| is_unwanted(number)) {
            self.len -= 1;
            self.vectors.iter_mut().for_each(|column| column[row] = column[self.len]);
            (self.numbers[row], end) = (self.numbers[self.len], row);
        }
    }

    /// Puts the rows of the padding well beyond the `cutoff`, but not so far that their powers underflow.
    #[inline(always)]
    pub fn pad(&mut self, cutoff: f64) {
        self.vectors[0][self.len..][..PADDING].fill(T::of(3.0 * cutoff));
    }
}
