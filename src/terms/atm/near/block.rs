//! Sixteen neighbours of one corner, with all that a triangle needs of each and the derivatives that
//! it leaves with them.

use crate::special::precision::Real;
use crate::structure::{MAX_REFERENCES, Point};
use fearless_simd::{Simd, SimdBase};

/// The widest vector of singles.
pub(super) const LANES: usize = 16;
pub(super) type BlockColumn<T> = [T; LANES];
pub(super) type NativeVector<T, S> = <T as Real>::Vector<S>;

/// The longest side is that with the largest r² + (r·`TILT`)². This direction is in no special
/// relation to any lattice, so that equal sides do not tie and all three corners agree.
pub(super) const TILT: Point = [0.012_345_678_9, 0.017_320_123_4, 0.021_418_281_8];
/// So the longest side is at least as long as the others over this factor.
pub(super) const TILT_MARGIN: f64 = 1.001;

/// A row without a neighbour has a zero vector and no weight.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct CornerBlock<T> {
    pub vector: [BlockColumn<T>; 3],
    pub squared: BlockColumn<T>,
    pub inverse_squared: BlockColumn<T>,
    pub tilt: BlockColumn<T>,
    /// g = w / r⁵.
    pub coupling: BlockColumn<T>,
    /// l, and its derivative in r over r.
    pub far: [BlockColumn<T>; 2],
    /// (R/r)² over the square of the largest radius, and (r/σ)².
    pub damping_ratio: BlockColumn<T>,
    pub scaled_squared: BlockColumn<T>,
    /// dE/d(vector) is `gradient` plus `radial` times the vector.
    pub gradient: [BlockColumn<T>; 3],
    pub radial: BlockColumn<T>,
    /// dE/dg, and dE/d(parameter) through the third sides.
    pub coupling_gradient: BlockColumn<T>,
    pub parameter_gradient: BlockColumn<T>,
    /// For the side to an atom of the kind at hand: the squared radius; and the weight, or else the
    /// coefficient with each reference and its derivative in this row's parameter.
    pub third_radius: BlockColumn<T>,
    pub third: [[BlockColumn<T>; 2]; MAX_REFERENCES],
    /// The derivatives of w in the parameters of the corner and of the row.
    pub weight_slopes: [BlockColumn<T>; 2],
    pub inverse_fifth: BlockColumn<T>,
}

/// The rows of a block that one vector of the processor holds.
#[derive(Clone, Copy)]
pub(super) struct BlockPart<S> {
    simd: S,
    pub block: usize,
    offset: usize,
}

impl<S: Simd> BlockPart<S> {
    /// The one that starts at `row`, a multiple of the length of a vector.
    #[inline(always)]
    pub fn at<T: Real>(simd: S, row: usize) -> Self {
        Self { simd, block: row / LANES, offset: row & (LANES - NativeVector::<T, S>::LEN) }
    }

    #[inline(always)]
    pub fn load<T: Real>(self, column: &BlockColumn<T>) -> NativeVector<T, S> {
        NativeVector::<T, S>::from_slice(
            self.simd,
            &column[self.offset..][..NativeVector::<T, S>::LEN],
        )
    }

    #[inline(always)]
    pub fn store<T: Real>(self, column: &mut BlockColumn<T>, values: NativeVector<T, S>) {
        values.store_slice(&mut column[self.offset..][..NativeVector::<T, S>::LEN]);
    }
}
