//! Structure factors that follow atoms as they move, come and go. The energy is ½ Σ_q W |S|² for each
//! channel, and its change is exact.
//!
//! The waves (l, m, ±n) are taken together. With the phase P of (l, m) and the angle θ along the
//! third axis, their structure factors are A ± iB, where A = Σ u P cos nθ and B = Σ u P sin nθ. So an
//! atom costs four products for two waves.

use super::enclosure::Enclosure;
use super::errors::SHELL;
use super::g_vectors::{CHUNK, GVectors};
use super::influence::Setting;
use super::sources::{Channel, SourceCoupling, Sources};
use super::statistics::SourceStatistics;
use crate::error::{Result, try_collect, try_filled, try_push};
use crate::ewald::{Space, Split};
use crate::lattice::dot;
use crate::runtime::simd::vectorize;
use crate::runtime::sort::ShellSort;
use crate::special::vector::{cos_sin_2pi, rough_cos_sin_of_turns};
use crate::structure::{Cell, Point};
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x8};

const LANES: usize = 8;

/// The waves of one exponent. They keep their indices when the cell is strained.
#[derive(Clone, Debug)]
pub(crate) struct WavePlan {
    split: Split,
    e_folds: f64,
    enclosure: Enclosure,
}

impl WavePlan {
    /// With the waves that weigh more than e^-`e_folds`.
    pub fn new(statistics: &SourceStatistics, split: Split, e_folds: f64) -> Self {
        Self { split, e_folds, enclosure: Enclosure::new(statistics, split, e_folds) }
    }

    /// A bound on what such a plan leaves out, over e^-e_folds / (e_folds + 1).
    pub fn error_scale(statistics: &SourceStatistics, split: Split) -> f64 {
        SHELL * statistics.coherent_energy(split)
    }

    /// About how many pairs ±q it has.
    pub fn count(&self) -> f64 {
        self.enclosure.g_vector_count(self.radius())
    }

    /// The length of the longest q.
    pub fn radius(&self) -> f64 {
        self.split.radius(Space::Reciprocal, self.e_folds)
    }

    /// Whether it serves atoms that extend this far along the open axes.
    pub fn holds(&self, extents: [f64; 3]) -> bool {
        self.enclosure.holds(extents, self.split)
    }

    /// The indices and the weight of one of each pair ±q, the duals of the box, and its volume.
    #[inline(never)]
    fn weights(
        &self,
        cell: &Cell,
        nu: f64,
        correction: &dyn Fn(f64) -> f64,
    ) -> Result<(Vec<Wave>, [Point; 3])> {
        let coupling =
            SourceCoupling::Channels { channels: &[Channel { nu, factor: 1.0 }], amplitudes: &[] };
        let sources = &Sources { coupling, is_scaled: true, drops_pole: false };
        let (enclosure, split, e_folds) = (&self.enclosure, self.split, self.e_folds);
        let setting = Setting { cell, sources, enclosure, split, e_folds };
        let (waves, grid) =
            (GVectors::new(&setting, &sources.groups())?, enclosure.grid(cell, [1; 3]));
        // The constant that the zero wave lacks: the background of a charged crystal.
        let zero_wave = setting.zero_wave(nu);
        let has_constant = zero_wave.lacks_constant && zero_wave.divisor(0) != 0.0;
        let constant = if has_constant { setting.factor(nu) / zero_wave.divisor(0) } else { 0.0 };
        let mut list = Vec::new();
        for (plane, row) in enclosure.rows(self.radius()) {
            for n in row {
                let (q, place) = (grid.vector(plane, n), list.len());
                let added = correction(dot(&q, &q).sqrt()) / grid.volume;
                let weight = waves.weights[0][place / CHUNK][0].as_flattened()[place % CHUNK]
                    + if (plane, n) == ([0, 0], 0) { added + constant } else { 2.0 * added };
                let is_mirrored = plane < [0, 0];
                let plane = if is_mirrored { plane.map(|index| -index) } else { plane };
                try_push(&mut list, Wave { plane, n, is_mirrored, weight })?;
            }
        }
        Ok((list, grid.duals))
    }
}

/// The wave (l, m, n), or (l, m, -n) if it `is_mirrored`.
struct Wave {
    plane: [i64; 2],
    n: usize,
    is_mirrored: bool,
    weight: f64,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct AlignedLanes<const N: usize>([[f64; LANES]; N]);

impl<const N: usize> AlignedLanes<N> {
    const ZEROS: Self = Self([[0.0; LANES]; N]);

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, row: usize) -> f64x8<S> {
        f64x8::load_array_ref(simd, &self.0[row])
    }
}

/// Energies are in units of c^a / Γ(a).
#[derive(Clone)]
pub(crate) struct StructureFactors {
    /// A position has these components along the axes of the box, in turns.
    pub duals: [Point; 3],
    /// The factor of each channel.
    factors: Vec<f64>,
    is_single: bool,
    /// Whether W differs at ±n.
    is_oblique: bool,
    /// Eight (l, m) at a time, and how many n they have.
    planes: Vec<(AlignedLanes<2>, usize)>,
    /// For each of these and each n, the sum and the difference of W at ±n.
    weights: Vec<AlignedLanes<2>>,
    /// The real and imaginary parts of A and of B, by (l, m), channel and n.
    structure: Vec<AlignedLanes<4>>,
    /// What the last trial would add to them.
    changes: Vec<AlignedLanes<4>>,
    /// u cos nθ and u sin nθ of eight atoms, by channel and n.
    along: Vec<AlignedLanes<2>>,
}

impl StructureFactors {
    /// Without atoms. `correction` is the Fourier transform, by |q|, of a radial function that is
    /// added to the smooth half. If it `is_single`, the phases have single precision; they are still
    /// a function of the position alone.
    #[inline(never)]
    pub fn new(
        plan: &WavePlan,
        cell: &Cell,
        nu: f64,
        factors: Vec<f64>,
        is_single: bool,
        correction: &dyn Fn(f64) -> f64,
    ) -> Result<Self> {
        let (mut waves, duals) = plan.weights(cell, nu, correction)?;
        waves.shell_sort_by_key(|wave| (wave.plane, wave.n, wave.is_mirrored));
        let mut columns = try_collect(waves.chunk_by(|a, b| a.plane == b.plane))?;
        let length = |column: &[Wave]| column[column.len() - 1].n + 1;
        columns.shell_sort_by_key(|column| (usize::MAX - length(column), column[0].plane));
        let (mut planes, mut weights) = (Vec::new(), Vec::new());
        for columns in columns.chunks(LANES) {
            let (mut indices, first) = (AlignedLanes::<2>::ZEROS, weights.len());
            (0..length(columns[0]))
                .try_for_each(|_| try_push(&mut weights, AlignedLanes::<2>::ZEROS))?;
            for (lane, column) in columns.iter().enumerate() {
                (0..2).for_each(|j| indices.0[j][lane] = column[0].plane[j] as f64);
                for wave in *column {
                    let [sum, difference] = &mut weights[first + wave.n].0;
                    sum[lane] += wave.weight;
                    // Along the third axis itself A and B are real.
                    difference[lane] += if wave.is_mirrored { -wave.weight } else { wave.weight };
                }
            }
            try_push(&mut planes, (indices, length(columns[0])))?;
        }
        let entries = weights.len() * factors.len();
        Ok(Self {
            duals,
            structure: try_filled(AlignedLanes::ZEROS, entries)?,
            changes: try_filled(AlignedLanes::ZEROS, entries)?,
            along: try_filled(AlignedLanes::ZEROS, planes[0].1 * factors.len())?,
            factors,
            is_single,
            is_oblique: duals[..2].iter().any(|dual| dot(dual, &duals[2]) != 0.0),
            planes,
            weights,
        })
    }

    /// The change of the energy by one or more atoms at these `turns`, each with an amplitude for
    /// each channel. An atom that leaves has the opposite amplitudes.
    pub fn try_atoms(&mut self, turns: &[Point], amplitudes: &[f64]) -> f64 {
        let groups = turns.chunks(LANES).zip(amplitudes.chunks(LANES * self.factors.len()));
        let mut change = 0.0;
        for (number, (turns, amplitudes)) in groups.enumerate() {
            change = vectorize!(simd => {
                self.set_along(simd, turns, amplitudes);
                // The loops over one atom or two are unrolled.
                match (turns.len(), number) {
                    (1, 0) => self.add_atoms::<_, 1>(simd, &turns[..1], false),
                    (2, 0) => self.add_atoms::<_, 2>(simd, &turns[..2], false),
                    _ => self.add_atoms::<_, LANES>(simd, turns, number > 0),
                }
            });
        }
        change
    }

    #[inline(always)]
    fn phases<S: Simd>(&self, turns: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
        if self.is_single { rough_cos_sin_of_turns(turns) } else { cos_sin_2pi(turns) }
    }

    #[inline(always)]
    fn set_along<S: Simd>(&mut self, simd: S, turns: &[Point], amplitudes: &[f64]) {
        let (channels, mut angles) = (self.factors.len(), [0.0; LANES]);
        angles.iter_mut().zip(turns).for_each(|(angle, turns)| *angle = turns[2]);
        let (step_cos, step_sin) = self.phases(f64x8::load_array(simd, angles));
        for (channel, rows) in self.along.chunks_mut(self.planes[0].1).enumerate() {
            let mut own = [0.0; LANES];
            (0..turns.len()).for_each(|atom| own[atom] = amplitudes[atom * channels + channel]);
            let (mut cos, mut sin) = (f64x8::load_array(simd, own), f64x8::splat(simd, 0.0));
            for row in rows {
                row.0 = [cos.to_array(), sin.to_array()];
                (cos, sin) =
                    (cos.mul_sub(step_cos, sin * step_sin), sin.mul_add(step_cos, cos * step_sin));
            }
        }
    }

    /// Sets the changes, or adds to them if this `continues` a trial, and gives their energy.
    #[inline(always)]
    fn add_atoms<S: Simd, const MOST: usize>(
        &mut self,
        simd: S,
        turns: &[Point],
        continues: bool,
    ) -> f64 {
        let zero = f64x8::splat(simd, 0.0);
        let (mut total, mut phases) = (zero, [(zero, zero); MOST]);
        let (phases, longest) = (&mut phases[..turns.len()], self.planes[0].1);
        let (mut first_weight, mut first, is_oblique) = (0, 0, self.is_oblique);
        for &(ref indices, length) in &self.planes {
            for (phase, turns) in phases.iter_mut().zip(turns) {
                let angle =
                    indices.load(simd, 0).mul_add(turns[0], indices.load(simd, 1) * turns[1]);
                *phase = self.phases(angle);
            }
            let weights = &self.weights[first_weight..][..length];
            for (channel, &factor) in self.factors.iter().enumerate() {
                let along = &self.along[channel * longest..][..length];
                let (structure, changes) =
                    (&self.structure[first..][..length], &mut self.changes[first..][..length]);
                let mut sum = zero;
                for n in 0..length {
                    let mut change = [zero; 4];
                    if continues {
                        (0..4).for_each(
                            #[inline(always)]
                            |j| change[j] = changes[n].load(simd, j),
                        );
                    }
                    let [cos, sin] = &along[n].0;
                    for ((&(real, imaginary), &cos), &sin) in phases.iter().zip(cos).zip(sin) {
                        change = [
                            real.mul_add(cos, change[0]),
                            imaginary.mul_add(cos, change[1]),
                            real.mul_add(sin, change[2]),
                            imaginary.mul_add(sin, change[3]),
                        ];
                    }
                    (0..4).for_each(
                        #[inline(always)]
                        |j| changes[n].0[j] = change[j].to_array(),
                    );
                    sum += energy_of(simd, change, &structure[n], &weights[n], is_oblique);
                }
                total = sum.mul_add(factor, total);
                first += length;
            }
            first_weight += length;
        }
        total.reduce_sum()
    }

    /// Makes the last trial real.
    pub fn accept(&mut self) {
        vectorize!(simd => for (structure, change) in self.structure.iter_mut().zip(&self.changes) {
            for j in 0..4 {
                structure.0[j] = (structure.load(simd, j) + change.load(simd, j)).to_array();
            }
        })
    }
}

/// The change of ½ sum·(|A|² + |B|²) + difference·(Im A Re B - Re A Im B): that of A and B times the
/// gradient half way.
#[inline(always)]
fn energy_of<S: Simd>(
    simd: S,
    [a, b, c, d]: [f64x8<S>; 4],
    structure: &AlignedLanes<4>,
    weights: &AlignedLanes<2>,
    is_oblique: bool,
) -> f64x8<S> {
    let (mid_a, mid_b) =
        (a.mul_add(0.5, structure.load(simd, 0)), b.mul_add(0.5, structure.load(simd, 1)));
    let (mid_c, mid_d) =
        (c.mul_add(0.5, structure.load(simd, 2)), d.mul_add(0.5, structure.load(simd, 3)));
    let squares = a.mul_add(mid_a, b * mid_b) + c.mul_add(mid_c, d * mid_d);
    if !is_oblique {
        return squares * weights.load(simd, 0);
    }
    let mixed = b.mul_add(mid_c, c * mid_b) - a.mul_add(mid_d, d * mid_a);
    squares.mul_add(weights.load(simd, 0), mixed * weights.load(simd, 1))
}
