//! The pairs within molecules, by cluster: those at the positions as given, and not their images.

use super::images::{PlacedImage, Positions};
use crate::error::{Result, try_extend, try_filled};
use crate::structure::{CLUSTER, Cell, ClusterImage, Molecules, NOWHERE, NeighbourList, Octet};

pub(super) struct Exclusions<'a> {
    molecules: &'a Molecules,
    list: &'a NeighbourList,
    /// -1 for an atom of no molecule.
    numbers: Vec<[i32; CLUSTER]>,
    /// The vectors from the first atom of each molecule, and what rounding took from them.
    high: Vec<[Octet; 3]>,
    low: Vec<[Octet; 3]>,
    /// Two images of a molecule are over twice this far apart.
    resolution: f64,
}

impl<'a> Exclusions<'a> {
    pub fn new(cell: &Cell, molecules: &'a Molecules, list: &'a NeighbourList) -> Result<Self> {
        let mut numbers = try_filled([-1; CLUSTER], list.clusters())?;
        let mut high = try_filled([Octet([NOWHERE; CLUSTER]); 3], list.clusters())?;
        let mut low = try_filled([Octet::default(); 3], list.clusters())?;
        for (slot, &atom) in list.atoms().iter().enumerate() {
            let (cluster, lane) = (slot / CLUSTER, slot % CLUSTER);
            numbers[cluster][lane] = molecules.of(atom as usize).map_or(-1, |number| number as i32);
            for (j, offset) in molecules.offset(atom as usize).into_iter().enumerate() {
                (high[cluster][j].0[lane], low[cluster][j].0[lane]) = (offset.hi, offset.lo);
            }
        }
        let resolution = 0.4 * cell.spacings().fold(f64::INFINITY, f64::min);
        Ok(Self { molecules, list, numbers, high, low, resolution })
    }

    /// The atoms as they lie in their molecules, whose distances are right within each.
    pub fn positions(&self) -> Positions<'_> {
        Positions { high: &self.high, low: Some(&self.low), lattice: self.list.lattice() }
    }

    /// The bits of [`PlacedImage::left_out`] for the pairs of two clusters within one molecule.
    #[inline(always)]
    pub fn same_molecule(&self, central: usize, other: usize) -> u64 {
        let (own, others, mut bits) = (&self.numbers[central], &self.numbers[other], 0);
        for (i, &number) in own.iter().enumerate() {
            let row = (0..CLUSTER).fold(0u8, |row, j| row | u8::from(others[j] == number) << j);
            bits |= u64::from(if number < 0 { 0 } else { row }) << (CLUSTER * i);
        }
        bits
    }

    /// Those of them for which `image` is the one that was given.
    #[inline(always)]
    pub fn excluded(&self, central: usize, own: &[Octet; 3], image: &PlacedImage) -> u64 {
        let (mut candidates, mut bits) = (self.same_molecule(central, image.cluster), 0);
        while candidates != 0 {
            let bit = candidates.trailing_zeros() as usize;
            let (i, j) = (bit / CLUSTER, bit % CLUSTER);
            let given = |k: usize| self.high[image.cluster][k].0[j] - self.high[central][k].0[i];
            let is_given =
                |k: usize| (image.high[k].0[j] - own[k].0[i] - given(k)).abs() < self.resolution;
            bits |= u64::from(is_given(0) & is_given(1) & is_given(2)) << bit;
            candidates &= candidates - 1;
        }
        bits
    }

    /// The clusters from `central` on that have an atom of one of its molecules.
    pub fn row<'b>(
        &self,
        central: usize,
        row: &'b mut Vec<ClusterImage>,
    ) -> Result<&'b [ClusterImage]> {
        let own = &self.numbers[central];
        row.clear();
        for (i, &number) in own.iter().enumerate() {
            if number >= 0 && !own[..i].contains(&number) {
                let members = self.molecules.members(number as usize).iter();
                let clusters = members.map(|&atom| self.list.slot_of(atom as usize) / CLUSTER);
                try_extend(
                    row,
                    clusters.filter(|&cluster| cluster >= central).map(ClusterImage::unmoved),
                )?;
            }
        }
        row.sort_unstable_by_key(|image| image.cluster());
        row.dedup_by_key(|image| image.cluster());
        Ok(row)
    }
}
