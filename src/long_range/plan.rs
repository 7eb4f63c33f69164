//! The numerical choices of a long-range sum, which stay fixed while the atoms move.

use super::enclosure::Enclosure;
use super::errors::{ALIASES, SHELL, alias_e_folds};
use super::g_vectors::GVectors;
use super::influence::Setting;
use super::pme::SmoothPme;
use super::sources::Sources;
use super::statistics::SourceStatistics;
use super::{atom_virials, ewald_sum, layers};
use crate::error::{Error, Result};
use crate::ewald::{Space, Split};
use crate::runtime::cost::{Cycles, SHORT_JOB_CYCLES};
use crate::structure::mesh::Grid;
use crate::structure::{Cell, Description, Summation, Sums};
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// The most G vectors, or neighbours of an atom: about a gigabyte.
pub(crate) const MAX_TERMS: f64 = 2e7;

#[derive(Clone, Copy, Debug)]
pub(super) enum LongRangeMethod {
    Layers,
    Ewald,
    /// The G vector with y = 1 has at most `frequency` periods per node.
    Pme {
        shape: [usize; 3],
        order: usize,
        frequency: f64,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct LongRangePlan {
    pub(super) split: Split,
    pub(super) method: LongRangeMethod,
    /// The G vectors, the mesh and the box each leave out e^-e_folds.
    pub(super) e_folds: f64,
    pub(super) enclosure: Enclosure,
    pub(super) by_kind: bool,
    pub(super) cycles: Cycles,
    pub(super) kept: Kept,
}

/// The tables of the last sum. A sum takes them out while it runs, so copies of a plan can share them.
#[derive(Clone, Default)]
pub(super) struct Kept(Arc<Mutex<Option<(Key, LongRangeTables)>>>);

/// All that the tables depend on beside the plan.
#[derive(PartialEq)]
struct Key {
    grid: Grid,
    exponents: Vec<f64>,
    is_scaled: bool,
    drops_pole: bool,
    virial: Option<[usize; 2]>,
}

enum LongRangeTables {
    Ewald(GVectors),
    Pme(Box<SmoothPme>),
}

impl Kept {
    fn replace(&self, tables: Option<(Key, LongRangeTables)>) -> Option<(Key, LongRangeTables)> {
        std::mem::replace(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner), tables)
    }
}

impl fmt::Debug for Kept {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Kept").finish_non_exhaustive()
    }
}

impl LongRangePlan {
    pub fn split(&self) -> Split {
        self.split
    }

    /// Infinite if no sum is within the limits.
    pub fn cycles(&self) -> Cycles {
        self.cycles
    }

    /// Whether [`Self::sum`] wants its sources by kind, rather than in channels.
    pub fn is_by_kind(&self) -> bool {
        self.by_kind
    }

    pub fn method(&self) -> &'static str {
        match self.method {
            LongRangeMethod::Layers => "Ewald by layers",
            LongRangeMethod::Ewald => "Ewald",
            LongRangeMethod::Pme { .. } => "smooth PME",
        }
    }

    /// Adds the method, Ewald's α, and the mesh with its order or the G vectors of one half space.
    pub fn describe(&self, cell: &Cell, description: Description) -> Description {
        let alpha = self.split.modulus.sqrt() * cell.length(1.0);
        let description = description.text("method", self.method()).number("alpha", alpha);
        if let LongRangeMethod::Pme { shape, order, .. } = self.method {
            return description.counts("mesh", &shape).count("order", order);
        }
        let rows = self.enclosure.rows(self.split.radius(Space::Reciprocal, self.e_folds));
        description.count("g_vectors", rows.map(|(_, row)| row.len()).sum())
    }

    /// The error at the geometry of `statistics`, unless the plan cannot serve that.
    pub fn error(&self, statistics: &SourceStatistics) -> Option<f64> {
        let stretch = self.enclosure.stretch(statistics);
        let fraction = match self.method {
            LongRangeMethod::Pme { order, frequency, .. } => {
                let of_box =
                    if self.enclosure.is_flat() { f64::INFINITY } else { self.e_folds + 1.0 };
                ALIASES * (-alias_e_folds(order, frequency * stretch.sqrt()).min(of_box)).exp()
            }
            _ => SHELL * (-self.e_folds / stretch).exp() / (self.e_folds / stretch + 1.0),
        };
        let holds = matches!(self.method, LongRangeMethod::Layers)
            || self.enclosure.holds(statistics.density.sides, self.split);
        holds.then(|| fraction * statistics.coherent_energy(self.split))
    }

    /// ½ Σ c_ab (r^-ν less its screened part) over all pairs of atoms and images. With derivatives,
    /// the gradient in the parameters is that in the amplitudes.
    pub fn sum(
        &self,
        sources: &Sources,
        summation: &Summation,
        progress: Range<f64>,
    ) -> Result<Sums> {
        if !self.cycles.is_finite() {
            return Err(Error::limit(format!(
                "lattice is too long for these positions: it needs over {MAX_TERMS:.0e} G vectors"
            )));
        }
        let summation = &Summation { parameters: sources.width(), ..*summation };
        if sources.rows() == 0 {
            return summation.zeros();
        }
        let mut sums = self.run(sources, None, summation, progress)?;
        if !sums.atom_virials.is_empty() && !matches!(self.method, LongRangeMethod::Layers) {
            let summation = &Summation { has_atom_virials: false, ..*summation };
            let mut run =
                |sources: &Sources, virial| self.run(sources, virial, summation, 0.0..0.0);
            atom_virials::set(summation.cell, sources, self.enclosure.reach, &mut run, &mut sums)?;
        }
        self.remove_self_energy(sources, summation, &mut sums);
        for (own, energy) in
            sums.atom_energies.iter_mut().zip(sources.atom_energies(&sums.parameter_gradient))
        {
            *own = energy;
        }
        Ok(sums)
    }

    /// The sum over G vectors, of the energy or of one component of the `virial`.
    fn run(
        &self,
        sources: &Sources,
        virial: Option<[usize; 2]>,
        summation: &Summation,
        progress: Range<f64>,
    ) -> Result<Sums> {
        let (&Self { split, e_folds, cycles, ref enclosure, .. }, cell) = (self, summation.cell);
        let setting = &Setting { cell, sources, enclosure, split, e_folds };
        if matches!(self.method, LongRangeMethod::Layers) {
            return layers::sum(setting, summation, cycles, progress);
        }
        let (groups, Sources { is_scaled, drops_pole, .. }) = (sources.groups(), *sources);
        let exponents = groups.iter().map(|group| group.nu).collect();
        let key =
            Key { grid: enclosure.grid(cell, [1; 3]), exponents, is_scaled, drops_pole, virial };
        let mut tables = match (self.kept.replace(None), self.method) {
            (Some((former, tables)), _) if former == key => tables,
            (kept, LongRangeMethod::Pme { shape, order, .. }) => {
                let mut mesh = match kept {
                    Some((_, LongRangeTables::Pme(mesh))) => mesh,
                    _ => Box::new(SmoothPme::new(enclosure.grid(cell, shape), order)?),
                };
                summation.executor.set_serial(cycles < SHORT_JOB_CYCLES);
                mesh.tabulate(setting, virial, Some(summation.executor))?;
                LongRangeTables::Pme(mesh)
            }
            _ => {
                LongRangeTables::Ewald(GVectors::new(setting, &groups)?.for_virial(setting, virial))
            }
        };
        let sums = match &mut tables {
            LongRangeTables::Ewald(list) => {
                ewald_sum::sum(setting, list, summation, cycles, progress)?
            }
            LongRangeTables::Pme(mesh) => mesh.sum(setting, summation, cycles, progress)?,
        };
        self.kept.replace(Some((key, tables)));
        Ok(sums)
    }

    /// The G vectors include each atom's effect on itself, γ(a, t) / t^a = 1/a at t = 0.
    fn remove_self_energy(&self, sources: &Sources, summation: &Summation, sums: &mut Sums) {
        for group in &sources.groups() {
            let factor = -sources.weight(group.nu, self.split) / group.nu;
            for atom in summation.partition.block_of(summation.cell.atoms()) {
                let energy = factor * sources.coefficient(group, atom, atom);
                sums.add_energy(energy);
                sums.magnitude += energy.abs();
                if sums.has_gradient() {
                    sources.add_potentials(
                        group,
                        [atom; 2],
                        2.0 * factor,
                        &mut sums.parameter_gradient,
                    );
                }
            }
        }
    }
}
