//! The sums over pairs that a term can ask for, and their tasks.

use super::cutoff::Cutoff;
use super::exclusions::Exclusions;
use super::images::Positions;
use super::kernel::PairKernel;
use super::pass::{PairPass, PassBuffers, Selection};
use super::totals::{PairTotals, Wanted};
use crate::error::{Result, try_with_capacity};
use crate::runtime::cost::{Cycles, SHORT_JOB_CYCLES};
use crate::runtime::pool::thread_count;
use crate::runtime::tasks::CancelCheck;
use crate::structure::{
    CLUSTER, Cell, ClusterImage, Derivatives, NeighbourList, Point, SearchSpace, Summation, Sums,
    Tasks, part_of,
};
use std::ops::Range;

/// A task clears and adds the totals of the clusters that it meets, at about this cost for each, ...
const CYCLES_PER_CLUSTER: Cycles = 200.0;
/// ... and seldom meets more than this many.
const CLUSTERS_PER_TASK: usize = 1000;
/// The totals of so many tasks for each thread wait for their turn in the sum.
const WAITING_TASKS: usize = 16;

/// ½ Σ E_ab(r) over all pairs of atoms and images within the cutoff. Sites that coincide are no pair.
#[derive(Clone, Copy)]
pub(crate) struct PairSum<'a> {
    /// Its columns are those of [`Cell::neighbour_list`].
    pub kernel: &'a dyn PairKernel,
    pub cutoff: Cutoff,
    /// Whether distances are correctly rounded and the energy is a compensated sum. Otherwise the
    /// distances have the rounding error of the coordinates.
    pub is_exact: bool,
    /// Whether the pairs within the molecules of the cell are left out.
    pub excludes_molecules: bool,
}

impl<'a> PairSum<'a> {
    /// The share of the energy and its derivatives that `summation` asks for. The whole takes about
    /// these `cycles`.
    pub fn energy(
        self,
        summation: &Summation,
        cycles: Cycles,
        progress: Range<f64>,
    ) -> Result<Sums> {
        self.run(summation, self.wanted(summation), Selection::Neighbours, cycles, progress)
    }

    /// The same for just the pairs that are excluded, at any distance and also at none.
    pub fn excluded_energy(
        self,
        summation: &Summation,
        cycles: Cycles,
        progress: Range<f64>,
    ) -> Result<Sums> {
        if summation.cell.molecules().is_none() {
            return summation.zeros();
        }
        let sum = Self { cutoff: Cutoff::NONE, excludes_molecules: true, ..self };
        sum.run(summation, self.wanted(summation), Selection::Excluded, cycles, progress)
    }

    /// The share of the gradient and the virials alone. The kernel need not give the energy.
    pub fn gradient(
        self,
        summation: &Summation,
        cycles: Cycles,
        progress: Range<f64>,
    ) -> Result<Sums> {
        let wanted = Wanted { energy: false, atom_energies: false, ..self.wanted(summation) };
        self.run(summation, wanted, Selection::Neighbours, cycles, progress)
    }

    /// The share of Σ_b E_ab of each atom a, without derivatives.
    pub fn atom_sums(
        self,
        summation: &Summation,
        cycles: Cycles,
        progress: Range<f64>,
    ) -> Result<Vec<f64>> {
        let derivatives = Derivatives::ForcesAndVirial;
        let summation =
            Summation { derivatives, parameters: 0, has_atom_virials: false, ..*summation };
        let wanted = Wanted { atom_energies: true, ..Wanted::ENERGY };
        let mut halves =
            self.run(&summation, wanted, Selection::Neighbours, cycles, progress)?.atom_energies;
        halves.iter_mut().for_each(|half| *half *= 2.0);
        Ok(halves)
    }

    /// The whole Σ_b E_ab of a few `atoms` a, on this thread.
    pub fn sums_around(self, cell: &Cell, atoms: &[usize]) -> Result<Vec<f64>> {
        let mut sums = try_with_capacity(atoms.len())?;
        self.for_each_around(cell, atoms, Wanted::ENERGY, &mut |_, _, totals| {
            sums.push(totals.energy())
        })?;
        Ok(sums)
    }

    /// The whole dE/dr of a few `atoms`, on this thread.
    pub fn gradients_around(self, cell: &Cell, atoms: &[usize]) -> Result<Vec<Point>> {
        let (mut gradients, wanted) =
            (try_with_capacity(atoms.len())?, Wanted { gradient: true, ..Wanted::ENERGY });
        self.for_each_around(cell, atoms, wanted, &mut |_, slot, totals| {
            gradients.push(totals.first_gradient(slot % CLUSTER))
        })?;
        Ok(gradients)
    }

    /// For each atom b, half the energy of `atom` with b and its images.
    pub fn half_energies_with(self, cell: &Cell, atom: usize) -> Result<Vec<f64>> {
        let mut sums = Sums::new(cell, Derivatives::ForcesAndVirial, 0)?;
        let wanted = Wanted { atom_energies: true, ..Wanted::ENERGY };
        self.for_each_around(cell, &[atom], wanted, &mut |pass, _, totals| {
            totals.add_to(pass.list, pass.wanted, &mut sums)
        })?;
        sums.atom_energies[atom] -= 0.5 * sums.energy.hi;
        Ok(sums.atom_energies)
    }

    fn for_each_around(
        self,
        cell: &Cell,
        atoms: &[usize],
        wanted: Wanted,
        visit: &mut dyn FnMut(&PairPass, usize, &PairTotals),
    ) -> Result<()> {
        let list = cell.neighbour_list()?;
        let exclusions = self.exclusions(cell, &list)?;
        let pass = self.pass(cell, &list, exclusions.as_ref(), wanted);
        let (mut scratch, mut space) = (PassBuffers::new(&list)?, SearchSpace::default());
        for slot in atoms.iter().map(|&atom| list.slot_of(atom)) {
            let (row, mut totals) =
                (list.around(slot, pass.range.end.sqrt(), &mut space)?, PairTotals::default());
            pass.add_row(
                slot / CLUSTER,
                row,
                Selection::Around { lane: slot % CLUSTER },
                &mut scratch,
                &mut totals,
                &|| Ok(()),
            )?;
            visit(&pass, slot, &totals);
            scratch.release(&totals);
        }
        Ok(())
    }

    fn wanted(self, summation: &Summation) -> Wanted {
        let gradient = summation.derivatives != Derivatives::None;
        Wanted {
            energy: true,
            is_compensated: self.is_exact,
            atom_energies: gradient,
            gradient,
            parameters: if gradient { summation.parameters } else { 0 },
            atom_virials: gradient && summation.has_atom_virials,
        }
    }

    fn exclusions<'b>(
        self,
        cell: &'b Cell,
        list: &'b NeighbourList,
    ) -> Result<Option<Exclusions<'b>>> {
        let molecules = cell.molecules().filter(|_| self.excludes_molecules);
        molecules.map(|molecules| Exclusions::new(cell, molecules, list)).transpose()
    }

    /// A share takes one block of the clusters, and its tasks are added in their order.
    fn run(
        self,
        summation: &Summation,
        wanted: Wanted,
        selection: Selection,
        cycles: Cycles,
        progress: Range<f64>,
    ) -> Result<Sums> {
        let (cell, executor, mut sums) = (summation.cell, summation.executor, summation.zeros()?);
        let mut list = cell.neighbour_list()?;
        let clusters = summation.partition.block_of(list.clusters());
        let radius = self.cutoff.radius();
        if selection == Selection::Neighbours {
            cell.store_neighbours(&mut list, clusters.clone(), radius, executor)?;
        }
        let exclusions = self.exclusions(cell, &list)?;
        let mut pass = self.pass(cell, &list, exclusions.as_ref(), wanted);
        if let Some(exclusions) = exclusions.as_ref().filter(|_| selection == Selection::Excluded) {
            (pass.positions, pass.range) = (exclusions.positions(), -1.0..Cutoff::NONE.end);
        }

        let cycles = cycles / summation.partition.parts as f64;
        let overhead = CYCLES_PER_CLUSTER * list.clusters().min(CLUSTERS_PER_TASK) as f64;
        let tasks = Tasks::with_overhead(clusters.len(), cycles, overhead);
        let scratch = || Ok((PassBuffers::new(&list)?, SearchSpace::default(), Vec::new()));
        let task =
            |(scratch, space, excluded): &mut (PassBuffers, SearchSpace, Vec<ClusterImage>),
             task: usize,
             check: CancelCheck| {
                let mut totals = PairTotals::default();
                tasks.for_each(task, check, |index| {
                    let cluster = clusters.start + index;
                    let row = match pass.exclusions {
                        Some(exclusions) if selection == Selection::Excluded => {
                            exclusions.row(cluster, excluded)?
                        }
                        _ => list.row(cluster, radius, space)?,
                    };
                    pass.add_row(cluster, row, selection, scratch, &mut totals, check)
                })?;
                scratch.release(&totals);
                Ok(totals)
            };
        let is_short = cycles < SHORT_JOB_CYCLES;
        executor.set_serial(is_short);
        let threads = if is_short { 1 } else { thread_count(summation.options.threads) };
        for first in (0..tasks.count()).step_by(WAITING_TASKS * threads) {
            let count = (WAITING_TASKS * threads).min(tasks.count() - first);
            let span = part_of(
                &progress,
                first as f64 / tasks.count() as f64..(first + count) as f64 / tasks.count() as f64,
            );
            let results =
                executor.map_with_cancel_check(count, span, scratch, |space, index, check| {
                    task(space, first + index, check)
                })?;
            results.iter().for_each(|totals| totals.add_to(&list, wanted, &mut sums));
        }
        Ok(sums)
    }

    fn pass(
        self,
        cell: &Cell,
        list: &'a NeighbourList,
        exclusions: Option<&'a Exclusions<'a>>,
        wanted: Wanted,
    ) -> PairPass<'a> {
        let [high, low] = list.positions();
        let positions =
            Positions { high, low: self.is_exact.then_some(low), lattice: list.lattice() };
        let range = cell.resolution().unwrap_or(0.0).powi(2)..self.cutoff.end;
        PairPass {
            kernel: self.kernel,
            cutoff: self.cutoff,
            list,
            positions,
            exclusions,
            range,
            wanted,
        }
    }
}
