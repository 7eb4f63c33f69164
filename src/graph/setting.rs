//! What the blocks of one call share.

use super::grid::{FractionalK, GraphLattice, MAX_DIM};
use super::job::{BlockGoal, BlockJob};
use super::shape::{Block, PlacedBlock};
use crate::error::{Error, Result, try_filled};
use crate::lattice::Lattice;
use crate::special::Wide;

/// The exponents of a block that is neither a bridge nor a cycle.
pub(super) const EXPONENT_RANGE: std::ops::RangeInclusive<f64> = -30.0..=1000.0;

/// The lattice and the wave vectors of a call.
pub(super) struct CallSetting<'a> {
    pub lattice: &'a Lattice,
    pub k: &'a [f64],
    /// Only blocks other than bridges and cycles need these, or fail with them.
    cell: Result<GraphLattice>,
    waves: Result<Vec<FractionalK>>,
}

impl<'a> CallSetting<'a> {
    #[inline(never)]
    pub fn new(lattice: &'a Lattice, k: &'a [f64]) -> Result<Self> {
        let mut waves = try_filled([0.0; MAX_DIM], k.len() / lattice.dim())?;
        let filled = (waves.iter_mut().zip(k.chunks(lattice.dim())))
            .try_for_each(|(wave, k)| GraphLattice::wave(lattice, k).map(|own| *wave = own));
        Ok(Self { lattice, k, cell: GraphLattice::new(lattice), waves: filled.map(|()| waves) })
    }

    pub fn cell(&self) -> Result<&GraphLattice> {
        self.cell.as_ref().map_err(Error::clone)
    }

    pub fn waves(&self) -> Result<&[FractionalK]> {
        self.waves.as_deref().map_err(Error::clone)
    }

    pub fn has_momentum(&self) -> bool {
        self.k.iter().any(|&k| k != 0.0)
    }

    /// Whether the cell, the wave vectors and the exponents are within the limits of a general block.
    pub fn can_sum(&self, block: &Block) -> bool {
        self.cell.is_ok()
            && (self.waves.is_ok() || !block.open)
            && block.exponents().all(|nu| EXPONENT_RANGE.contains(&nu))
    }

    pub fn job<'b>(
        &'b self,
        block: &'b Block,
        least_power: f64,
        goal: BlockGoal,
    ) -> Result<BlockJob<'b>> {
        let cell = self.cell()?;
        let waves = if block.open { self.waves()? } else { &[[0.0; MAX_DIM]] };
        Ok(BlockJob { cell, block, least_power, waves, goal, fourier_rounding: 0.0 })
    }

    /// The factor from the sum of a block on the cell to that on the lattice.
    pub fn unit_factor(&self, block: &Block) -> Wide {
        GraphLattice::unit_factor(self.lattice, block.exponents())
    }

    /// The relative error of a block from the rounding of the sums of its parallel exponents.
    pub fn exponent_rounding(&self, PlacedBlock { block, rounding, .. }: &PlacedBlock) -> f64 {
        if *rounding == 0.0 {
            return 0.0;
        }
        // d ln ζ / dν comes from the unit of length, and for a bridge from the pole.
        let from_pole = (block.edges[0].nu - self.lattice.dim() as f64).abs().max(*rounding);
        let pole = if block.is_bridge() { from_pole.recip() } else { 0.0 };
        rounding * (1.0 + self.lattice.nearest_neighbour_distance().ln().abs() + pole)
    }
}
