//! Ewald's plain sum: E = ½ Σ_q W(q) S(q)ᴴ C S(q), with the structure factors S = Σ_a u_a e^(2πi q·r_a).

use super::g_vectors::{
    CHUNK, ChunkColumn, GVectors, Phases, VECTORS, ZEROS, add_phases, set_phases,
};
use super::influence::Setting;
use super::sources::{ExponentGroup, SourceCoupling, Sources};
use crate::error::{Result, try_filled};
use crate::lattice::add_multiple;
use crate::linalg::Matrix;
use crate::runtime::cost::Cycles;
use crate::runtime::simd::vectorize;
use crate::special::DoubleDouble;
use crate::structure::{Job, Summation, Sums, Tasks};
use fearless_simd::{SimdBase, SimdFloat, f64x8};
use std::f64::consts::TAU;
use std::ops::Range;

struct ChunkBuffers {
    phases: Vec<Phases>,
    structure: Vec<Phases>,
    /// W C S.
    fields: Vec<Phases>,
}

#[inline(never)]
pub(super) fn sum(
    setting: &Setting,
    g_vectors: &GVectors,
    summation: &Summation,
    cycles: Cycles,
    progress: Range<f64>,
) -> Result<Sums> {
    let (sources, positions) = (setting.sources, &setting.cell.positions);
    let groups = sources.groups();
    let tasks = Tasks::of_items(g_vectors.vectors.len(), positions.len(), cycles);
    let scratch_bytes = ((positions.len() + 2 * sources.rows()) * size_of::<Phases>()) as f64;
    let scratch = || {
        let [phases, structure, fields] = [positions.len(), sources.rows(), sources.rows()]
            .map(|len| try_filled([ZEROS; 2], len));
        Ok(ChunkBuffers { phases: phases?, structure: structure?, fields: fields? })
    };
    summation.run(
        Job { scratch_bytes, ..tasks.job(progress) },
        scratch,
        |space, task, sums, check_cancel| {
            tasks.for_each(task, check_cancel, |chunk| {
                let vectors = &g_vectors.vectors[chunk];
                set_phases(vectors, positions, &mut space.phases);
                space.structure.fill([ZEROS; 2]);
                add_phases(sources, 0, &space.phases, &mut space.structure);
                space.mix(sources);
                for (group, weights) in groups.iter().zip(&g_vectors.weights) {
                    space.weigh(setting, group, vectors, &weights[chunk], sums);
                }
                if sums.has_gradient() {
                    space.add_derivatives(sources, vectors, sums);
                }
                Ok(())
            })
        },
    )
}

fn flat(rows: &mut [Phases]) -> &mut [f64] {
    rows.as_flattened_mut().as_flattened_mut().as_flattened_mut()
}

impl ChunkBuffers {
    /// Sets the fields to C S.
    fn mix(&mut self, sources: &Sources) {
        let (structure, fields) = (flat(&mut self.structure), flat(&mut self.fields));
        match sources.coupling {
            SourceCoupling::Kinds { matrix, .. } => {
                let (size, columns) = (matrix.size, 2 * CHUNK);
                let structure = Matrix::new(structure, [size, columns], columns);
                Matrix::new(&matrix.entries, [size, size], size)
                    .multiply(structure, fields, columns);
            }
            SourceCoupling::Channels { channels, .. } => {
                let rows = fields.chunks_mut(2 * CHUNK).zip(structure.chunks(2 * CHUNK));
                for ((fields, structure), channel) in rows.zip(channels) {
                    fields.iter_mut().zip(structure).for_each(|(f, s)| *f = channel.factor * s);
                }
            }
        }
    }

    /// Adds the energy of one exponent, and multiplies its fields by W.
    #[inline(never)]
    fn weigh(
        &mut self,
        setting: &Setting,
        group: &ExponentGroup,
        vectors: &[ChunkColumn; 3],
        [values, slopes]: &[ChunkColumn; 2],
        sums: &mut Sums,
    ) {
        let (values, slopes) = (values.as_flattened(), slopes.as_flattened());
        let (mut products, mut sizes) = ([0.0; CHUNK], [0.0; CHUNK]);
        let fields = flat(&mut self.fields[group.rows.clone()]).as_chunks_mut::<CHUNK>().0;
        let structure = flat(&mut self.structure[group.rows.clone()]).as_chunks::<CHUNK>().0;
        for (fields, structure) in fields.iter_mut().zip(structure) {
            for place in 0..CHUNK {
                products[place] += 0.5 * fields[place] * structure[place];
                sizes[place] += (0.5 * fields[place] * structure[place]).abs();
                fields[place] *= values[place];
            }
        }
        let (mut energy, mut strain) = (DoubleDouble::default(), [[0.0; 3]; 3]);
        for place in 0..CHUNK {
            let q = [0, 1, 2].map(|j| vectors[j].as_flattened()[place]);
            energy = energy + (products[place] * values[place]).into();
            sums.magnitude += sizes[place] * values[place].abs();
            (0..3).for_each(|i| {
                add_multiple(&mut strain[i], products[place] * slopes[place] * q[i], &q)
            });
        }
        setting.add_terms(sums, 1.0, energy.hi, &strain);
        sums.add_energy(energy.lo);
    }

    /// The potential of a row is Re(F* e^(2πi q·r)), summed over the G vectors.
    #[inline(never)]
    fn add_derivatives(&self, sources: &Sources, vectors: &[ChunkColumn; 3], sums: &mut Sums) {
        let potentials = sums.parameter_gradient.chunks_mut(sources.width());
        let atoms = self.phases.iter().zip(&mut sums.gradient).zip(potentials).enumerate();
        vectorize!(simd => for (atom, (([cos, sin], gradient), potentials)) in atoms {
            let (first, amplitudes) = sources.of(atom);
            let zero = f64x8::splat(simd, 0.0);
            let mut sines = [zero; VECTORS];
            let rows = self.fields[first..].iter().zip(amplitudes).zip(potentials);
            for (([real, imaginary], &amplitude), potential) in rows {
                let mut sum = zero;
                for i in 0..VECTORS {
                    let (cos, sin) = (f64x8::load_array_ref(simd, &cos[i]), f64x8::load_array_ref(simd, &sin[i]));
                    let real = f64x8::load_array_ref(simd, &real[i]);
                    let imaginary = f64x8::load_array_ref(simd, &imaginary[i]);
                    sum += cos.mul_add(real, sin * imaginary);
                    sines[i] = (cos * imaginary - sin * real).mul_add(amplitude, sines[i]);
                }
                *potential += sum.reduce_sum();
            }
            for (gradient, column) in gradient.iter_mut().zip(vectors) {
                let mut sum = zero;
                for i in 0..VECTORS {
                    sum = sines[i].mul_add(f64x8::load_array_ref(simd, &column[i]), sum);
                }
                *gradient += TAU * sum.reduce_sum();
            }
        })
    }
}
