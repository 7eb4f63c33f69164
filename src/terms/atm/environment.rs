//! The neighbours of one atom in thin shells: counted nearby, and extrapolated beyond.
//!
//! For the damping they are also sorted into *scaled shells*, by r / √(σ_a σ_b).

use super::couplings::Couplings;
use crate::error::{Result, try_collect, try_filled, try_resize};
use crate::lattice::{UNIT_BALL, add_multiple};
use crate::structure::{Cell, Neighbours};
use std::f64::consts::LN_2;

/// The logarithmic thickness of a shell, over which D3's terms change by a factor of two.
pub(super) const SHELL: f64 = LN_2 / SHELLS_PER_OCTAVE as f64;
pub(super) const SHELLS_PER_OCTAVE: usize = 16;
/// An environment counts at least this many neighbours. In a tiny cell it counts so many for each
/// atom, and so many more, since the rest are images of those.
pub(super) const COUNTED_NEIGHBOURS: usize = 200;
const COUNTED_PER_ATOM: usize = 16;
const FEWEST_COUNTED: usize = 24;
/// Seven octaves beyond the counted shells hold more neighbours than any cutoff may reach.
const OUTER_SHELLS: usize = 7 * SHELLS_PER_OCTAVE;
/// If all neighbours were counted, these still hold the scaled ones and the longest cutoff of use.
const EMPTY_SHELLS: usize = 3 * SHELLS_PER_OCTAVE;
/// A search aims at this many times the wanted neighbours, and gives up at this many sites for each.
const SURPLUS: f64 = 1.5;
const SITES_PER_NEIGHBOUR: usize = 64;
/// See [`NeighbourSearch::scale`]. With this factor a close packing does not count as dominated by one pair.
const OTHER_PAIRS: f64 = 4.0;

/// Shell i starts at the radius e^(`ln_first` + i·[`SHELL`]).
#[derive(Clone)]
pub(super) struct Shells {
    pub ln_first: f64,
    pub radii: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct Environment {
    /// How many atoms it stands for.
    pub weight: f64,
    /// α² of the atom, and t, which is that times the strength of its damping.
    pub size: f64,
    pub strength: f64,
    range: f64,
    /// The radius within which the neighbours were counted.
    pub reach: f64,
    pub scale: f64,
    /// The neighbours in each shell, and the sum of their α².
    pub counts: Vec<f64>,
    pub sizes: Vec<f64>,
    /// The neighbours in each scaled shell, and the sum of their t.
    pub scaled_counts: Vec<f64>,
    pub strengths: Vec<f64>,
}

/// What bounds the extrapolation. Each array has the number of atoms, Σ α² and Σ t.
pub(super) struct CellTotals {
    of_cell: [f64; 3],
    /// Zeros unless the cell is a crystal.
    per_volume: [f64; 3],
    /// How many images of an atom lie within the end of each shell.
    images: Vec<f64>,
    /// The σ with which all atoms together would have their scaled density.
    mean_range: f64,
}

/// A neighbour search whose radius follows the density.
pub(super) struct NeighbourSearch<'a> {
    cell: &'a Cell,
    couplings: &'a Couplings,
    neighbours: Neighbours,
    /// The centre and the radius of the last search.
    atom: usize,
    radius: f64,
    next_radius: f64,
    /// No molecule has a neighbour beyond this.
    diameter: f64,
    /// The sixth power of the largest radius of the damping.
    core: f64,
}

impl Shells {
    pub fn new(shortest: f64) -> Self {
        Self { ln_first: shortest.ln(), radii: Vec::new() }
    }

    pub fn extend_beyond(&mut self, reach: f64, is_complete: bool) -> Result<()> {
        let outer = if is_complete { EMPTY_SHELLS } else { OUTER_SHELLS };
        let (first, ratio) = (self.ln_first.exp(), SHELL.exp());
        let radii = std::iter::successors(Some(first), |radius| Some(radius * ratio));
        self.radii = try_collect(radii.take(self.of(reach) + 1 + outer))?;
        Ok(())
    }

    pub fn of(&self, radius: f64) -> usize {
        ((radius.ln() - self.ln_first) / SHELL) as usize
    }
}

/// σ and t of an atom.
fn range_and_strength(couplings: &Couplings, atom: usize) -> (f64, f64) {
    let (kind, size) = (couplings.kinds().of(atom), couplings.sizes[atom]);
    let damping = couplings.damping.as_ref();
    damping.map_or((1.0, 0.0), |damping| (damping.ranges[kind], size * damping.strengths[kind]))
}

impl<'a> NeighbourSearch<'a> {
    /// For atoms of this `extent`.
    pub fn new(cell: &'a Cell, couplings: &'a Couplings, extent: f64) -> Self {
        let ln_largest = couplings.damping.as_ref().map(|damping| damping.ln_largest_radius(cell));
        Self {
            cell,
            couplings,
            neighbours: Neighbours::default(),
            atom: 0,
            radius: 0.0,
            next_radius: cell.spacings().next().unwrap_or(1.0) / (cell.atoms() as f64).cbrt(),
            diameter: if cell.periods() == 0 { 1.0 + extent } else { f64::INFINITY },
            core: ln_largest.map_or(0.0, |ln| (6.0 * ln).exp()),
        }
    }

    /// Finds at least `wanted` neighbours of `atom` that have any weight, if there are as many.
    pub fn find(&mut self, atom: usize, wanted: usize) -> Result<()> {
        loop {
            (self.atom, self.radius) = (atom, self.next_radius);
            self.neighbours.find(self.cell, atom, self.radius)?;
            let found = self.found().filter(|&(b, _)| self.couplings.sizes[b] > 0.0).count();
            let aim = (SURPLUS * (wanted + 2) as f64 / (found as f64 + 0.5)).cbrt();
            // Among sites that nearly all lack weight, a wider search would have no end.
            let is_crowded = self.neighbours.len() > SITES_PER_NEIGHBOUR * wanted;
            let factor = if is_crowded { 0.7 } else { aim.clamp(0.5, 2.0) };
            self.next_radius = (self.radius * factor).min(self.diameter);
            if found >= wanted || self.radius >= self.diameter || is_crowded {
                return Ok(());
            }
        }
    }

    /// The neighbours with their squared distances.
    fn found(&self) -> impl Iterator<Item = (usize, f64)> {
        let atoms = self.neighbours.atoms[..self.neighbours.len()].iter();
        atoms.zip(&self.neighbours.squared).map(|(&b, &squared)| (b as usize, squared))
    }

    /// α² of a neighbour, or zero if it is not coupled to the centre.
    fn coupled_size(&self, b: usize) -> f64 {
        f64::from(self.couplings.couples(self.atom, b)) * self.couplings.sizes[b]
    }

    /// The least r of the coupled neighbours, their least r/σ, and that of all sites; each at most
    /// the radius.
    pub fn nearest(&self) -> [f64; 3] {
        let mut least = [self.radius * self.radius; 3];
        for (b, squared) in self.found() {
            let scaled = squared / range_and_strength(self.couplings, b).0.powi(2);
            if self.couplings.couples(self.atom, b) {
                (least[0], least[1]) = (least[0].min(squared), least[1].min(scaled));
            }
            least[2] = least[2].min(scaled);
        }
        least.map(f64::sqrt)
    }

    /// Q^(3/2), with Q = Σ_b α_a² α_b² / (r⁶ + R⁶). But no triangle has one pair as all three
    /// sides, so where one pair dominates Q, the third factor √Q is that of the others.
    pub fn scale(&self) -> f64 {
        let own_range = range_and_strength(self.couplings, self.atom).0;
        let (mut largest, mut others) = (0.0f64, 0.0);
        for (b, squared) in self.found() {
            let core = self.core * (own_range * range_and_strength(self.couplings, b).0).powi(3);
            let term = self.coupled_size(b) / (squared.powi(3) + core);
            others += term.min(largest);
            largest = term.max(largest);
        }
        let (size, sum) = (self.couplings.sizes[self.atom], largest + others);
        size * sum * (size * sum.min(OTHER_PAIRS * others)).sqrt()
    }
}

impl CellTotals {
    #[inline(never)]
    pub fn new(cell: &Cell, couplings: &Couplings, shells: &Shells) -> Result<Self> {
        let (mut of_cell, mut scaled_strength) = ([0.0; 3], 0.0);
        for (atom, &size) in couplings.sizes.iter().enumerate() {
            let (range, strength) = range_and_strength(couplings, atom);
            add_multiple(&mut of_cell, 1.0, &[1.0, size, strength]);
            scaled_strength += strength * range * range.sqrt();
        }
        let ends = shells.radii.iter().map(|radius| radius * SHELL.exp());
        Ok(Self {
            of_cell,
            per_volume: of_cell.map(|total| f64::from(cell.periods() == 3) * total / cell.volume),
            images: try_collect(ends.map(|radius| cell.images_within(radius)))?,
            // `min` passes over the 0/0 of atoms without damping.
            mean_range: (scaled_strength / of_cell[2]).powf(2.0 / 3.0).min(1.0),
        })
    }
}

impl Environment {
    pub fn count(
        search: &mut NeighbourSearch,
        shells: &Shells,
        atom: usize,
        weight: f64,
    ) -> Result<Self> {
        let of_images = FEWEST_COUNTED + COUNTED_PER_ATOM * search.cell.atoms();
        search.find(atom, COUNTED_NEIGHBOURS.min(of_images))?;
        let (couplings, reach) = (search.couplings, search.radius);
        let (range, strength) = range_and_strength(couplings, atom);
        // No range is below a quarter.
        let zeros = || try_filled(0.0, shells.of(reach) + 2 * SHELLS_PER_OCTAVE + 2);
        let (mut counts, mut sizes) = (zeros()?, zeros()?);
        let (mut scaled_counts, mut strengths) = (zeros()?, zeros()?);
        let shell_of = |squared: f64| ((0.5 * squared.ln() - shells.ln_first) / SHELL) as usize;
        for (b, squared) in search.found() {
            let shell = shell_of(squared);
            counts[shell] += 1.0;
            sizes[shell] += search.coupled_size(b);
            if couplings.damping.is_some() {
                let (other_range, other_strength) = range_and_strength(couplings, b);
                let shell = shell_of(squared / (range * other_range));
                scaled_counts[shell] += 1.0;
                strengths[shell] += f64::from(couplings.couples(atom, b)) * other_strength;
            }
        }
        Ok(Self {
            weight,
            size: couplings.sizes[atom],
            strength,
            range,
            reach,
            scale: search.scale(),
            counts,
            sizes,
            scaled_counts,
            strengths,
        })
    }

    /// Beyond the reach, the content of a ball grows like its volume, or like that of a crystal, but
    /// no further than all images of all atoms allow.
    pub fn extrapolate(&mut self, shells: &Shells, totals: &CellTotals) -> Result<()> {
        let (first, ball) = (shells.of(self.reach), UNIT_BALL[3] * self.reach.powi(3));
        let scaling = (-0.5 * (self.range * totals.mean_range).ln() / SHELL).round() as usize;
        let per_reach = SHELL.exp() / self.reach;
        let columns = [
            (&mut self.counts, 0, 0),
            (&mut self.sizes, 1, 0),
            (&mut self.scaled_counts, 0, scaling),
            (&mut self.strengths, 2, scaling),
        ];
        for (column, quantity, shift) in columns {
            try_resize(column, shells.radii.len(), 0.0)?;
            let counted: f64 = column.iter().sum();
            let (rate, mut inside) = (counted.max(ball * totals.per_volume[quantity]), counted);
            let outer = shells.radii[first..].iter().zip(&totals.images[first..]);
            for (content, (radius, images)) in column[first + shift..].iter_mut().zip(outer) {
                let grown = counted + ((radius * per_reach).powi(3) - 1.0) * rate;
                let next = grown.min(totals.of_cell[quantity] * images).max(inside);
                *content += next - inside;
                inside = next;
            }
        }
        Ok(())
    }
}
