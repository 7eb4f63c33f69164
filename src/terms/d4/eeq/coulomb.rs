//! The matrix A of the sites at one geometry, in hartree: its entries, its product with a vector, and
//! its derivatives.
//!
//! The long-range sum leaves out a constant that all entries share. At a fixed total charge that moves
//! no charge, so a charged wire or slab needs no background.

use super::kernel::ShortRange;
use super::plan::EeqPlan;
use super::sites::ChargeSites;
use crate::error::{Result, try_collect, try_filled};
use crate::lattice::add_multiple;
use crate::linalg::Square;
use crate::long_range::{Channel, Sources};
use crate::pairs::PairSum;
use crate::runtime::partition::Partition;
use crate::structure::{Cell, Derivatives, Octet, Summation, Sums, largest_magnitude};
use std::sync::Arc;

pub(super) struct Coulomb {
    pub plan: EeqPlan,
    sites: Arc<ChargeSites>,
    /// In the unit of the cell.
    squared_widths: Vec<Octet>,
}

/// For the potentials alone, which come with the forces.
fn for_potentials<'a>(share: &Summation<'a>) -> Summation<'a> {
    Summation { derivatives: Derivatives::ForcesAndVirial, has_atom_virials: false, ..*share }
}

impl Coulomb {
    pub fn new(cell: &Cell, sites: Arc<ChargeSites>, plan: EeqPlan) -> Result<Self> {
        let (widths, area) = (sites.scatter(&sites.squared_widths)?, cell.length(1.0).powi(2));
        // Any width serves a ghost, which has no charge.
        let width = |atom: usize| if widths[atom] > 0.0 { area * widths[atom] } else { area };
        Ok(Self { squared_widths: cell.neighbour_list()?.column(area, width)?, sites, plan })
    }

    /// In hartree, for the `factor` u and v of each atom.
    fn kernel(&self, cell: &Cell, factor: &dyn Fn(usize) -> [f64; 2]) -> Result<ShortRange<'_>> {
        let (list, unit) = (cell.neighbour_list()?, cell.length(1.0));
        let factors =
            [list.column(0.0, |a| unit * factor(a)[0])?, list.column(0.0, |a| factor(a)[1])?];
        Ok(ShortRange { squared_widths: &self.squared_widths, alpha: self.plan.alpha, factors })
    }

    fn pair_sum<'a>(&self, kernel: &'a ShortRange) -> PairSum<'a> {
        let (cutoff, is_exact) = (self.plan.cutoff, self.plan.is_direct);
        PairSum { kernel, cutoff, is_exact, excludes_molecules: false }
    }

    /// The long-range sum of channels with these `factors`, or zeros if there is none.
    fn long_range(&self, share: &Summation, factors: &[f64], amplitudes: &[f64]) -> Result<Sums> {
        let Some(plan) = &self.plan.long_range else { return share.zeros() };
        let channel = |factor: &f64| Channel { nu: 1.0, factor: factor * share.cell.length(1.0) };
        let channels: Vec<_> = factors.iter().map(channel).collect();
        plan.sum(&Sources::channels(&channels, amplitudes), share, 0.0..0.0)
    }

    /// All of A, on each rank.
    pub fn matrix(&self, summation: &Summation) -> Result<Square> {
        let (cell, ChargeSites { atoms, diagonal, .. }) = (summation.cell, &*self.sites);
        let (count, kernel) = (atoms.len(), self.kernel(cell, &|_| [1.0; 2])?);
        let mut matrix = Square::zeros(count, false)?;
        for (site, row) in matrix.real.chunks_mut(count).enumerate() {
            let entries = self.pair_sum(&kernel).half_energies_with(cell, atoms[site])?;
            row.iter_mut().zip(atoms).for_each(|(entry, &atom)| *entry = entries[atom]);
            row[site] += diagonal[site];
            summation.executor.report(0.0)?;
        }
        if self.plan.long_range.is_some() {
            // Each channel has a unit charge on one site.
            let mut amplitudes = try_filled(0.0, cell.atoms() * count)?;
            atoms.iter().enumerate().for_each(|(site, atom)| amplitudes[atom * count + site] = 1.0);
            let whole = Summation { partition: Partition::default(), ranks: None, ..*summation };
            let sums = self.long_range(&for_potentials(&whole), &vec![1.0; count], &amplitudes)?;
            for (row, atom) in matrix.real.chunks_mut(count).zip(atoms) {
                add_multiple(row, 1.0, &sums.parameter_gradient[atom * count..]);
            }
        }
        Ok(matrix)
    }

    /// The share of Σ_b φ_ab (u_a + u_b) for each atom, where φ is the short-range part.
    fn pair_sums(&self, share: &Summation, u: &dyn Fn(usize) -> f64) -> Result<Vec<f64>> {
        let kernel = self.kernel(share.cell, &|atom| [u(atom), 1.0])?;
        self.pair_sum(&kernel).atom_sums(share, self.plan.pair_cycles, 0.0..0.0)
    }

    /// The whole Σ_b φ_ab of each atom, which [`Self::product`] needs.
    pub fn row_sums(&self, share: &Summation) -> Result<Vec<f64>> {
        let mut sums = self.pair_sums(share, &|_| 0.5)?;
        share.ranks.map_or(Ok(()), |ranks| ranks.sum(&mut sums)).map(|()| sums)
    }

    /// The whole of A times the `charges`. The ranks of `share`, if any, divide the work.
    pub fn product(
        &self,
        share: &Summation,
        row_sums: &[f64],
        charges: &[f64],
    ) -> Result<Vec<f64>> {
        let all = self.sites.scatter(charges)?;
        let mut potentials = self.pair_sums(share, &|atom| all[atom])?;
        let smooth = self.long_range(&for_potentials(share), &[1.0], &all)?;
        add_multiple(&mut potentials, 1.0, &smooth.parameter_gradient);
        share.ranks.map_or(Ok(()), |ranks| ranks.sum(&mut potentials))?;
        let sites = self.sites.atoms.iter().zip(&self.sites.diagonal);
        try_collect(sites.map(|(&a, diagonal)| potentials[a] + (diagonal - row_sums[a]) * all[a]))
    }

    /// The share of the gradient and the virials of -λᵀ A q, for fixed λ and q.
    #[inline(never)]
    pub fn gradient(&self, share: &Summation, adjoint: &[f64], charges: &[f64]) -> Result<Sums> {
        // -λᵀ A q = (E(q - s λ) - E(q + s λ)) / 2s for the energy E. This s loses the fewest digits.
        let scale = largest_magnitude(charges) / largest_magnitude(adjoint);
        if !scale.is_normal() {
            return share.zeros();
        }
        let (adjoint, charges) = (self.sites.scatter(adjoint)?, self.sites.scatter(charges)?);
        let kernel = self.kernel(share.cell, &|atom| [-adjoint[atom], charges[atom]])?;
        let mut sums = self.pair_sum(&kernel).gradient(share, self.plan.pair_cycles, 0.0..0.0)?;
        let both = |(q, lambda): (&f64, &f64)| [q - scale * lambda, q + scale * lambda];
        let amplitudes = try_collect(charges.iter().zip(&adjoint).flat_map(both))?;
        let smooth = self.long_range(share, &[0.5 / scale, -0.5 / scale], &amplitudes)?;
        let Sums { gradient, virial, atom_virials, .. } = smooth;
        sums.add(&Sums { gradient, virial, atom_virials, ..share.zeros()? });
        Ok(sums)
    }
}
