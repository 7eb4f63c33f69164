//! The neighbours of one corner in the precision of the sum, and the derivatives in them.

use super::block::{BlockColumn, BlockPart, CornerBlock, LANES, NativeVector, TILT};
use super::region::RegionTriangles;
use super::rows::CornerRows;
use crate::error::{Result, try_push, try_resize};
use crate::lattice::dot;
use crate::runtime::simd::vectorize;
use crate::special::precision::Real;
use crate::structure::{Interpolation, MAX_REFERENCES, Point, Sums, pair_index};
use crate::terms::atm::couplings::{Couplings, SideWeights};
use crate::terms::atm::switching::Switching;
use fearless_simd::{Simd, SimdBase, SimdFloat};
use std::ops::Range;

/// With no more kinds than this, one pass for each is faster than a sort.
const FEW_KINDS: usize = 8;

/// The triangles between row `first` and the later ones.
#[derive(Clone, Copy, Default)]
pub(super) struct Fan {
    pub kind: u32,
    pub first: u32,
    /// Where the damped ones end among the near rows, and among the outer ones.
    pub damped_ends: [u32; 2],
}

pub(super) struct CornerTable<T> {
    pub rows: CornerRows,
    pub corner: usize,
    /// Lengths are multiplied by this power of two, which keeps singles in their range. An energy
    /// is then in units of its ninth power.
    pub scale: f64,
    pub energy_unit: f64,
    pub switching: Option<Switching<T>>,
    /// The cutoff of the damping times σ of the corner.
    pub product: f64,
    pub blocks: Vec<CornerBlock<T>>,
    /// The atom of each row, and the corner in rows without one.
    pub atoms: Vec<u32>,
    /// How many references the kind at hand has, and their weights and slopes in its first rows.
    pub references: usize,
    pub reference_weights: Vec<[[T; 2]; MAX_REFERENCES]>,
    pub lane_numbers: BlockColumn<T>,
}

impl<T: Real> CornerTable<T> {
    pub fn new(triangles: &RegionTriangles) -> Self {
        let switching = triangles.region.switching();
        let radius = switching.filter(|_| T::IS_SINGLE).map_or(1.0, |switching| switching.radius);
        let scale = (-radius.log2().round()).exp2();
        Self {
            rows: CornerRows::default(),
            corner: 0,
            scale,
            energy_unit: scale.powi(9),
            switching: switching.map(|switching| switching.scaled(scale)),
            product: 0.0,
            blocks: Vec::new(),
            atoms: Vec::new(),
            references: 0,
            reference_weights: Vec::new(),
            lane_numbers: std::array::from_fn(|lane| T::of(lane as f64)),
        }
    }

    /// From the `rows` that have been found around the corner `a`.
    pub fn fill(&mut self, couplings: &Couplings, a: usize) -> Result<()> {
        let (kinds, scale, len) = (couplings.kinds(), self.scale, self.rows.sources.len());
        (self.corner, self.product) = (a, self.rows.product * scale.powi(3));
        if self.blocks.len() < len / LANES {
            try_resize(&mut self.blocks, len / LANES, CornerBlock::default())?;
        }
        try_resize(&mut self.atoms, len, 0)?;
        let damping = couplings.damping.as_ref();
        let damping =
            damping.map(|damping| (damping.squared_radii.row(kinds.of(a)), &damping.ranges));
        let neighbours = &self.rows.neighbours;
        for (row, (&source, atom)) in self.rows.sources.iter().zip(&mut self.atoms).enumerate() {
            let (block, lane, source) =
                (&mut self.blocks[row / LANES], row % LANES, source as usize);
            let (mut b, mut squared, mut weights) = (a, 1.0, [0.0; 3]);
            if source < neighbours.len() {
                (b, squared) =
                    (neighbours.atoms[source] as usize, neighbours.squared[source] * scale * scale);
                weights = couplings.weight_and_slopes(a, b);
            }
            *atom = b as u32;
            for (column, components) in block.vector.iter_mut().zip(&neighbours.vectors) {
                column[lane] = T::of(components[source] * scale);
            }
            // For now g is w, and (r/σ)² is σ.
            (block.squared[lane], block.coupling[lane]) = (T::of(squared), T::of(weights[0]));
            (block.weight_slopes[0][lane], block.weight_slopes[1][lane]) =
                (T::of(weights[1]), T::of(weights[2]));
            if let Some((radii, ranges)) = damping {
                block.damping_ratio[lane] = T::of(radii[kinds.of(b)]);
                block.scaled_squared[lane] = T::of(ranges[kinds.of(b)]);
            }
        }
        vectorize!(simd => self.derive_columns(simd, damping.is_some()));
        Ok(())
    }

    #[inline(always)]
    fn derive_columns<S: Simd>(&mut self, simd: S, is_damped: bool) {
        let zero = NativeVector::<T, S>::splat(simd, T::of(0.0));
        for row in (0..self.atoms.len()).step_by(NativeVector::<T, S>::LEN) {
            let part = BlockPart::at::<T>(simd, row);
            let block = &mut self.blocks[part.block];
            let (squared, mut tilt) = (part.load(&block.squared), zero);
            for (column, direction) in block.vector.iter().zip(TILT) {
                tilt = part.load(column).mul_add(T::of(direction), tilt);
            }
            part.store(&mut block.tilt, tilt);
            let distance = squared.sqrt();
            let inverse = distance.recip();
            let inverse_squared = inverse * inverse;
            let inverse_fifth = inverse_squared * inverse_squared * inverse;
            let coupling = part.load(&block.coupling) * inverse_fifth;
            part.store(&mut block.inverse_squared, inverse_squared);
            part.store(&mut block.inverse_fifth, inverse_fifth);
            part.store(&mut block.coupling, coupling);
            if let Some(switching) = self.switching.as_ref().filter(|_| row < self.rows.near) {
                let [far, slope] = switching.far_and_slope(distance);
                part.store(&mut block.far[0], far);
                part.store(&mut block.far[1], slope * inverse);
            }
            if is_damped {
                let (range, radii) =
                    (part.load(&block.scaled_squared), part.load(&block.damping_ratio));
                part.store(&mut block.scaled_squared, squared / (range * range));
                part.store(&mut block.damping_ratio, radii * inverse_squared);
            }
            let [x, y, z] = &mut block.gradient;
            for column in [
                x,
                y,
                z,
                &mut block.radial,
                &mut block.coupling_gradient,
                &mut block.parameter_gradient,
            ] {
                part.store(column, zero);
            }
        }
    }

    pub fn vector(&self, row: usize) -> Point {
        let ([x, y, z], lane) = (&self.blocks[row / LANES].vector, row % LANES);
        [x[lane].into(), y[lane].into(), z[lane].into()]
    }

    /// Those of a `fan` among the near or the outer rows.
    #[inline(always)]
    pub fn later_rows(&self, fan: &Fan, is_near: bool) -> Range<usize> {
        let next = fan.first as usize + 1;
        if is_near {
            next..self.rows.near
        } else {
            next.max(self.rows.outer.start)..fan.damped_ends[1] as usize
        }
    }

    /// A bit for each of `count` rows from `start` on: whether its side to `first` is the longest.
    #[cold]
    pub fn longest_in_double(&self, first: usize, start: usize, count: usize) -> u64 {
        let vector = |row: usize| self.rows.neighbours.vector(self.rows.sources[row] as usize);
        let tilted = |u: &Point, v: &Point| dot(u, v) + dot(u, &TILT) * dot(v, &TILT);
        let u = vector(first);
        let is_longest = |v: Point| 2.0 * tilted(&u, &v) < tilted(&u, &u).min(tilted(&v, &v));
        (0..count).map(|lane| u64::from(is_longest(vector(start + lane))) << lane).sum()
    }

    /// Those of every `pieces`th row from `piece` on, sorted by their kinds.
    pub fn choose_fans(
        &mut self,
        couplings: &Couplings,
        [piece, pieces]: [usize; 2],
        only_coupled: bool,
        fans: &mut Vec<Fan>,
    ) -> Result<()> {
        fans.clear();
        let firsts = self.rows.first_rows();
        try_resize(&mut self.reference_weights, firsts.end, Default::default())?;
        for first in (0..self.rows.near).chain(firsts).skip(piece).step_by(pieces) {
            let (block, lane, atom) =
                (&self.blocks[first / LANES], first % LANES, self.atoms[first] as usize);
            let damped_ends =
                self.rows.damped_ends(block.scaled_squared[lane].into().sqrt() / self.scale);
            let has_later_rows = first < self.rows.near || first + 1 < damped_ends[1] as usize;
            if has_later_rows && (block.coupling[lane].into() != 0.0 || !only_coupled) {
                try_push(
                    fans,
                    Fan { kind: couplings.kinds().of_atom[atom], first: first as u32, damped_ends },
                )?;
                if let SideWeights::Roots(table) = &couplings.weights {
                    let own = Self::references_of(couplings, table, table.kinds.of(atom));
                    let given = table.reference_weights[atom][own.clone()]
                        .iter()
                        .zip(&table.slopes[atom][own]);
                    for (entry, (&reference_weight, &slope)) in
                        self.reference_weights[first].iter_mut().zip(given)
                    {
                        *entry = [T::of(reference_weight), T::of(slope)];
                    }
                }
            }
        }
        if couplings.kinds().count > FEW_KINDS {
            fans.sort_unstable_by_key(|fan| u64::from(fan.kind) << 32 | u64::from(fan.first));
            return Ok(());
        }
        // Each fan is copied behind all, and stays there in the pass for its kind.
        let (count, mut end) = (fans.len(), fans.len());
        try_resize(fans, 2 * count + 1, Fan::default())?;
        for kind in 0..couplings.kinds().count as u32 {
            for index in 0..count {
                fans[end] = fans[index];
                end += usize::from(fans[index].kind == kind);
            }
        }
        fans.copy_within(count..end, 0);
        fans.truncate(count);
        Ok(())
    }

    /// Those of a `kind` that count, from its first.
    fn references_of(couplings: &Couplings, table: &Interpolation, kind: usize) -> Range<usize> {
        if T::IS_SINGLE {
            couplings.weighty[kind].clone()
        } else {
            0..table.references_of(kind).len()
        }
    }

    /// Fills the third sides from the one kind of these `fans` to all their later rows.
    pub fn fill_third_sides(&mut self, couplings: &Couplings, fans: &[Fan]) {
        let (kinds, kind) = (couplings.kinds(), fans[0].kind as usize);
        let end =
            fans.iter().map(|fan| fan.damped_ends[1] as usize).fold(self.rows.near, usize::max);
        let radii = couplings.damping.as_ref().map(|damping| damping.squared_radii.row(kind));
        let rows = self.blocks.iter_mut().zip(self.atoms.as_chunks::<LANES>().0);
        for (block, atoms) in rows.take(end.div_ceil(LANES)).skip(fans[0].first as usize / LANES) {
            if let Some(radii) = radii {
                (0..LANES).for_each(|lane| {
                    block.third_radius[lane] = T::of(radii[kinds.of(atoms[lane] as usize)])
                });
            }
            match &couplings.weights {
                SideWeights::ByKind(_, matrix) => {
                    let weights = matrix.row(kind);
                    (0..LANES).for_each(|lane| {
                        block.third[0][0][lane] = T::of(weights[kinds.of(atoms[lane] as usize)])
                    });
                }
                SideWeights::Roots(table) => {
                    let (references, stride) =
                        (Self::references_of(couplings, table, kind), table.reference_count());
                    self.references = references.len();
                    for ([values, slopes], reference) in block.third.iter_mut().zip(references) {
                        let entries = &couplings.contracted[table.starts[kind] + reference..];
                        for (lane, &atom) in atoms.iter().enumerate() {
                            let [value, slope] = entries[atom as usize * stride];
                            (values[lane], slopes[lane]) = (T::of(value), T::of(slope));
                        }
                    }
                }
            }
        }
    }

    /// Moves the derivatives in the neighbours to `sums`, the smallest first.
    pub fn add_derivatives(&self, sums: &mut Sums) {
        if !sums.has_gradient() {
            return;
        }
        let (a, unit, force_unit) = (self.corner, self.energy_unit, self.energy_unit * self.scale);
        let (mut own_gradient, mut own_energy, mut own_slope) = ([0.0; 3], 0.0, 0.0);
        let mut virial = [[0.0; 3]; 3];
        for row in (0..self.rows.outer.end)
            .rev()
            .filter(|&row| row < self.rows.near || row >= self.rows.outer.start)
        {
            let (block, b, vector) =
                (&self.blocks[row / LANES], self.atoms[row] as usize, self.vector(row));
            let entry = |column: &BlockColumn<T>| -> f64 { column[row % LANES].into() };
            for i in 0..3 {
                let pull = entry(&block.gradient[i]) + entry(&block.radial) * vector[i];
                (i..3).for_each(|j| virial[i][j] += pull * vector[j]);
                if a != b {
                    own_gradient[i] -= pull;
                    sums.gradient[b][i] += pull * force_unit;
                }
            }
            // Each triangle is in two rows, and a third of it belongs to each corner.
            let in_coupling = entry(&block.coupling_gradient) * unit;
            let energy = in_coupling * entry(&block.coupling) * (1.0 / 3.0);
            own_energy += 0.5 * energy;
            sums.atom_energies[b] += energy;
            let in_weight = in_coupling * entry(&block.inverse_fifth);
            if let Some(total) = sums.parameter_gradient.get_mut(b) {
                own_slope += in_weight * entry(&block.weight_slopes[0]);
                *total += in_weight * entry(&block.weight_slopes[1])
                    + entry(&block.parameter_gradient) * unit;
            } else if let Some(total) = sums.weight_gradient.get_mut(pair_index(a, b)) {
                *total += in_weight;
            }
        }
        for i in 0..3 {
            sums.gradient[a][i] += own_gradient[i] * force_unit;
            (0..3).for_each(|j| sums.virial[i][j] += virial[i.min(j)][i.max(j)] * unit);
        }
        sums.atom_energies[a] += own_energy;
        if let Some(total) = sums.parameter_gradient.get_mut(a) {
            *total += own_slope;
        }
    }
}
