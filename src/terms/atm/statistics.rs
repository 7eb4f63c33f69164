//! Neighbour statistics: the numbers and strengths of the atoms' neighbours in thin shells. All
//! cutoffs, with their errors and costs, follow from these before any triangle is visited.
//!
//! A short search around every atom gives its importance, by which a sample is drawn. The
//! `environment` of each sampled atom is counted nearby, and extrapolated by its density beyond.

use super::couplings::Couplings;
use super::environment::{
    COUNTED_NEIGHBOURS, CellTotals, Environment, NeighbourSearch, SHELL, SHELLS_PER_OCTAVE, Shells,
};
use super::switching::Switching;
use crate::error::{Result, try_collect, try_filled};
use crate::lattice::{UNIT_BALL, add_multiple};
use crate::runtime::cost::{Cycles, SHORT_JOB_CYCLES};
use crate::runtime::parts::for_each_part;
use crate::structure::{Cell, Sample, Summation};

/// The neighbours that give the importance of an atom, and the cost of finding them.
const NEAREST_NEIGHBOURS: usize = 6;
const NEAREST_CYCLES: Cycles = 2e3;
/// The short searches start afresh after this many atoms, so that threads and ranks change nothing.
const ATOMS_PER_PART: usize = 64;
const SAMPLE_SIZE: usize = 16;
/// All triangles of a molecule of so few atoms are summed, and its sample only gives the scale.
pub(super) const SMALL_MOLECULE: usize = 80;
const SMALL_SAMPLE_SIZE: usize = 4;
/// Seen from its far corner, a triangle of this aspect loses two digits.
const COMPACT_ASPECT: f64 = 300.0;
/// The largest |1 + 3 cos A cos B cos C|.
const ANGULAR_BOUND: f64 = 2.0;

/// What the short search finds around one atom.
const SHORTEST: usize = 0;
const NEAREST_COUPLED: usize = 1;
const NEAREST_SITE: usize = 2;
const IMPORTANCE: usize = 3;

#[derive(Clone)]
pub(super) struct NeighbourStatistics {
    pub shells: Shells,
    pub sample: Vec<Environment>,
    /// The mean number of neighbours up to the end of each shell, and of each scaled shell.
    counts: Vec<f64>,
    pub scaled_counts: Vec<f64>,
    /// Σ α_a² α_b² over all atoms and their neighbours in each shell.
    pairs: Vec<f64>,
    /// The triangles of all atoms, by the shell of a longer side.
    pub triangles: TriangleBounds,
    /// By place in [`Cell::atoms_by_place`].
    nearest: Vec<[f64; 4]>,
    /// Whether this is a molecule of at most [`COMPACT_ASPECT`] times its shortest distance.
    pub is_compact: bool,
    /// The radius within which the densest environment was counted.
    pub reach: f64,
    /// The sum of [`NeighbourSearch::scale`], which is about three times the energy of a close packing.
    pub scale: f64,
}

/// Σ |U| over some triangles at most, for each shell of one of their two longer sides.
#[derive(Clone, Default)]
pub(super) struct TriangleBounds(Vec<f64>);

impl NeighbourStatistics {
    #[inline(never)]
    pub fn new(summation: &Summation, couplings: &Couplings) -> Result<Self> {
        let (cell, atoms) = (summation.cell, summation.cell.atoms());
        let nearest = search_around_all(summation, couplings)?;
        let shortest = nearest.iter().map(|found| found[SHORTEST]).fold(f64::INFINITY, f64::min);
        let mean = nearest.iter().map(|found| found[IMPORTANCE]).sum::<f64>() / atoms as f64;
        let is_ranked = mean > 0.0 && mean.is_finite();
        let chance = |place: usize| match is_ranked {
            true => 1.0 + nearest[place][IMPORTANCE] / mean,
            false => 1.0,
        };
        let is_small_molecule = cell.periods() == 0 && atoms <= SMALL_MOLECULE;
        let size = if is_small_molecule { SMALL_SAMPLE_SIZE } else { SAMPLE_SIZE };
        let mut sample = Sample::of_size(size, atoms, &chance)?;
        sample.atoms.iter_mut().for_each(|(atom, _)| *atom = cell.atoms_by_place()[*atom] as usize);
        let (shells, sample) = environments(cell, couplings, shortest, &sample)?;

        let zeros = || try_filled(0.0, shells.radii.len());
        let (mut counts, mut scaled_counts, mut pairs) = (zeros()?, zeros()?, zeros()?);
        let (mut reach, mut scale) = (f64::INFINITY, 0.0);
        for around in &sample {
            let fraction = around.weight / atoms as f64;
            add_multiple(&mut counts, fraction, &around.counts);
            add_multiple(&mut scaled_counts, fraction, &around.scaled_counts);
            add_multiple(&mut pairs, around.weight * around.size, &around.sizes);
            reach = reach.min(around.reach);
            scale += around.weight * around.scale;
        }
        for counts in [&mut counts, &mut scaled_counts] {
            (1..counts.len()).for_each(|shell| counts[shell] += counts[shell - 1]);
        }
        Ok(Self {
            triangles: TriangleBounds::new(&shells, &sample)?,
            is_compact: cell.periods() == 0 && cell.total_extent() <= COMPACT_ASPECT * shortest,
            shells,
            sample,
            counts,
            scaled_counts,
            pairs,
            nearest,
            reach,
            scale,
        })
    }

    /// The triangles of some `atoms` alone.
    pub fn triangles_of(
        &self,
        cell: &Cell,
        couplings: &Couplings,
        atoms: &[u32],
    ) -> Result<TriangleBounds> {
        let size = |index: usize| couplings.sizes[atoms[index] as usize];
        let mut sample = Sample::of_size(SAMPLE_SIZE, atoms.len(), &size)?;
        sample.atoms.iter_mut().for_each(|(atom, _)| *atom = atoms[*atom] as usize);
        let (shells, sample) = environments(cell, couplings, self.shells.radii[0], &sample)?;
        TriangleBounds::new(&shells, &sample)
    }

    /// At most the least r/σ of the sites around the atom at `place`, or of those that it is coupled
    /// to.
    pub fn nearest(&self, place: usize, only_coupled: bool) -> f64 {
        self.nearest[place][if only_coupled { NEAREST_COUPLED } else { NEAREST_SITE }]
    }

    /// The mean number of neighbours within `radius`.
    pub fn neighbours(&self, radius: f64) -> f64 {
        let place = ((radius.ln() - self.shells.ln_first) / SHELL).max(0.0);
        let shell = (place as usize).min(self.counts.len() - 1);
        let before = shell.checked_sub(1).map_or(0.0, |shell| self.counts[shell]);
        before + place.fract() * (self.counts[shell] - before)
    }

    /// The shells within which an atom has at most so many `neighbours`.
    pub fn shells_with(&self, neighbours: f64) -> usize {
        self.counts.partition_point(|&count| count <= neighbours)
    }

    /// Σ α_a² α_b² (1 - l) / r³ over the pairs.
    pub fn near_pair_strength(&self, switching: &Switching) -> f64 {
        let shells = self.pairs.iter().zip(&self.shells.radii);
        let near = shells.take_while(|(_, radius)| **radius < switching.radius);
        near.map(|(pairs, &r)| 0.5 * pairs * (1.0 - switching.far(r)) / r.powi(3)).sum()
    }

    /// Σ α_a² times the density of α² around atom a: the larger of those within one and two radii.
    pub fn points_in_shell(&self, radius: f64) -> f64 {
        let inner = self.shells.of(radius) + 1;
        let [one, two] = [inner, inner + SHELLS_PER_OCTAVE]
            .map(|shells| self.pairs.iter().take(shells).sum::<f64>());
        one.max(two / 8.0) / (UNIT_BALL[3] * radius.powi(3))
    }
}

impl TriangleBounds {
    /// A triangle is seen from both ends of its shortest side.
    fn new(shells: &Shells, sample: &[Environment]) -> Result<Self> {
        let cubes = try_collect(shells.radii.iter().map(|radius| radius.powi(-3)))?;
        let mut bounds = try_filled(0.0, cubes.len())?;
        for around in sample {
            let (factor, mut shorter) = (0.5 * ANGULAR_BOUND * around.weight * around.size, 0.0);
            for ((bound, size), cube) in bounds.iter_mut().zip(&around.sizes).zip(&cubes) {
                shorter += size * cube;
                *bound += factor * shorter * size * cube * cube;
            }
        }
        Ok(Self(bounds))
    }

    /// Of those with two far sides, as the product of l/r³ of the two is at most their mean square.
    pub fn far_part(&self, shells: &Shells, switching: &Switching) -> f64 {
        let far = |shell: usize| shells.radii.get(shell).map_or(1.0, |&r| switching.far(r));
        let filled = self.0.iter().enumerate().filter(|(_, bound)| **bound > 0.0);
        filled.map(|(i, bound)| bound * far(i + 1).powi(2)).sum()
    }
}

/// The short searches, which the ranks divide among them.
fn search_around_all(summation: &Summation, couplings: &Couplings) -> Result<Vec<[f64; 4]>> {
    let (cell, order) = (summation.cell, summation.cell.atoms_by_place());
    let partition = summation.ranks.map(|ranks| ranks.partition).unwrap_or_default();
    let (mut nearest, extent) = (try_filled([0.0; 4], order.len())?, cell.total_extent());
    let parts = order.chunks(ATOMS_PER_PART).zip(nearest.chunks_mut(ATOMS_PER_PART)).enumerate();
    let own = parts.filter(|(number, _)| partition.owns(*number));
    summation.executor.set_serial(NEAREST_CYCLES * (order.len() as f64) < SHORT_JOB_CYCLES);
    for_each_part(Some(summation.executor), own, |(_, (atoms, results))| {
        let mut search = NeighbourSearch::new(cell, couplings, extent);
        for (&a, found) in atoms.iter().zip(results) {
            search.find(a as usize, NEAREST_NEIGHBOURS)?;
            found[..IMPORTANCE].copy_from_slice(&search.nearest());
            found[IMPORTANCE] = search.scale();
        }
        Ok(())
    })?;
    summation.ranks.map_or(Ok(()), |ranks| ranks.sum(nearest.as_flattened_mut()))?;
    Ok(nearest)
}

/// Those of the `sample`, in shells that start at the `shortest` distance.
fn environments(
    cell: &Cell,
    couplings: &Couplings,
    shortest: f64,
    sample: &Sample,
) -> Result<(Shells, Vec<Environment>)> {
    let mut search = NeighbourSearch::new(cell, couplings, cell.total_extent());
    let (mut shells, mut all) = (Shells::new(shortest), Vec::new());
    for &(atom, weight) in &sample.atoms {
        all.push(Environment::count(&mut search, &shells, atom, weight)?);
    }
    let reach = all.iter().map(|around| around.reach).fold(shortest, f64::max);
    shells.extend_beyond(reach, cell.periods() == 0 && cell.atoms() <= COUNTED_NEIGHBOURS)?;
    let totals = CellTotals::new(cell, couplings, &shells)?;
    all.iter_mut().try_for_each(|around| around.extrapolate(&shells, &totals))?;
    Ok((shells, all))
}
