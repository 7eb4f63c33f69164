//! The work on one row of the neighbour list, batch by batch.

use super::cutoff::Cutoff;
use super::exclusions::Exclusions;
use super::images::{BATCH, PlacedImage, Positions, REPEATED_PAIRS};
use super::kernel::{ClusterPairs, PairKernel};
use super::totals::{CentralTotals, PairTotals, Wanted, switch_off};
use crate::error::{Result, try_filled};
use crate::runtime::simd::vectorize;
use crate::runtime::tasks::CancelCheck;
use crate::structure::{CLUSTER, ClusterImage, NeighbourList};
use std::ops::Range;

/// A long row can be cancelled after this many batches, which is about 10 ms.
const BATCHES_PER_CHECK: usize = 2048;
const NO_PLACE: u32 = u32::MAX;

/// Which pairs of a central cluster a pass takes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Selection {
    /// Its half of those in the neighbour list.
    Neighbours,
    /// All those of one atom.
    Around { lane: usize },
    /// Its part of those within molecules.
    Excluded,
}

/// One pass over pairs, as all its tasks see it.
pub(super) struct PairPass<'a> {
    pub kernel: &'a dyn PairKernel,
    pub cutoff: Cutoff,
    pub list: &'a NeighbourList,
    pub positions: Positions<'a>,
    pub exclusions: Option<&'a Exclusions<'a>>,
    /// The squared distances of pairs lie strictly within.
    pub range: Range<f64>,
    pub wanted: Wanted,
}

/// What a thread needs for its tasks.
pub(super) struct PassBuffers {
    /// Of each cluster in the totals.
    places: Vec<u32>,
    images: Vec<PlacedImage>,
    pairs: Vec<ClusterPairs>,
    central: Vec<CentralTotals>,
}

impl PairPass<'_> {
    /// Adds the pairs of the central `cluster` with the images in `row`.
    pub fn add_row(
        &self,
        cluster: usize,
        row: &[ClusterImage],
        selection: Selection,
        scratch: &mut PassBuffers,
        totals: &mut PairTotals,
        check_cancel: CancelCheck,
    ) -> Result<()> {
        let slots = CLUSTER * cluster..self.list.atoms().len().min(CLUSTER * (cluster + 1));
        let is_central = |slot: &usize| match selection {
            Selection::Around { lane } => slot % CLUSTER == lane,
            _ => true,
        };
        let active = slots.filter(is_central).filter(|&slot| self.kernel.is_active(slot));
        let lanes = active.fold(0u8, |lanes, slot| lanes | 1 << (slot % CLUSTER));
        if lanes == 0 {
            return Ok(());
        }
        let own = scratch.place_of(cluster, totals, self.wanted)?;
        for (number, batch) in row.chunks(BATCH).enumerate() {
            for (index, image) in batch.iter().enumerate() {
                scratch.images[index].place =
                    scratch.place_of(image.cluster(), totals, self.wanted)?;
            }
            self.place_images(cluster, batch, selection, &mut scratch.images);
            self.add_batch((cluster, own, lanes), batch.len(), scratch, totals);
            if (number + 1).is_multiple_of(BATCHES_PER_CHECK) {
                check_cancel()?;
            }
        }
        totals.close_row(&mut scratch.central[0], own, self.wanted);
        Ok(())
    }

    #[inline(never)]
    fn place_images(
        &self,
        cluster: usize,
        batch: &[ClusterImage],
        selection: Selection,
        images: &mut [PlacedImage],
    ) {
        vectorize!(simd => for (&image, placed) in batch.iter().zip(&mut *images) {
            self.positions.place(simd, image, placed);
            let is_own = image.cluster() == cluster && image.is_unmoved();
            placed.left_out = if is_own && !matches!(selection, Selection::Around { .. }) { REPEATED_PAIRS } else { 0 };
            if let Some(exclusions) = self.exclusions {
                placed.left_out |= match selection {
                    Selection::Excluded => !exclusions.same_molecule(cluster, image.cluster()),
                    _ => exclusions.excluded(cluster, &self.positions.high[cluster], placed),
                };
            }
        })
    }

    /// For the atoms in the `lanes` of the central `cluster`, whose place in the totals is `own`.
    #[inline(never)]
    fn add_batch(
        &self,
        (cluster, own, lanes): (usize, usize, u8),
        len: usize,
        scratch: &mut PassBuffers,
        totals: &mut PairTotals,
    ) {
        let Self { kernel, cutoff, wanted, .. } = *self;
        let (images, central) = (&scratch.images[..len], &mut scratch.central[0]);
        let pairs = &mut scratch.pairs.as_chunks_mut::<BATCH>().0[0];
        vectorize!(simd => for lane in 0..CLUSTER {
            if lanes >> lane & 1 == 0 {
                continue;
            }
            let slot = CLUSTER * cluster + lane;
            let found = self.positions.find_pairs(simd, slot, images, &self.range, wanted.gradient, pairs);
            if found > 0 {
                let pairs = &mut pairs[..found];
                kernel.evaluate(slot, pairs, wanted.gradient);
                if cutoff.is_switched() {
                    switch_off(simd, cutoff, wanted, pairs);
                }
                totals.add(simd, (&mut *central, own, lane), pairs, self.range.end, wanted);
            }
        })
    }
}

impl PassBuffers {
    pub fn new(list: &NeighbourList) -> Result<Self> {
        Ok(Self {
            places: try_filled(NO_PLACE, list.clusters())?,
            images: try_filled(PlacedImage::default(), BATCH)?,
            pairs: try_filled(ClusterPairs::default(), BATCH)?,
            central: try_filled(CentralTotals::default(), 1)?,
        })
    }

    #[inline(always)]
    fn place_of(
        &mut self,
        cluster: usize,
        totals: &mut PairTotals,
        wanted: Wanted,
    ) -> Result<usize> {
        if self.places[cluster] == NO_PLACE {
            self.places[cluster] = totals.add_place(cluster, wanted)?;
        }
        Ok(self.places[cluster] as usize)
    }

    /// Forgets the places in `totals`, for the next task.
    pub fn release(&mut self, totals: &PairTotals) {
        totals.clusters.iter().for_each(|&cluster| self.places[cluster as usize] = NO_PLACE);
    }
}
