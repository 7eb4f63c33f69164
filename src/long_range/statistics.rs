//! What the plans need to know of a geometry and its coefficients.

use super::sources::{SourceCoupling, Sources};
use crate::error::{Result, try_collect};
use crate::ewald::Split;
use crate::special::ln_gamma;
use crate::structure::{Cell, Point, point};
use crate::structure::{Density, Sample};

/// The ball of this radius times √c has the volume of the Gaussian e^(-c r²).
const GAUSSIAN_RADIUS: f64 = 1.1;
/// About the length over which an enclosure switches, in widths of the Gaussian.
const SWITCHING_WIDTHS: f64 = 8.0;

#[derive(Clone, Debug)]
pub(crate) struct SourceStatistics {
    pub density: Density,
    /// The vectors of the basis and of its dual; zeros for the open axes.
    pub(super) vectors: [Point; 3],
    pub(super) duals: [Point; 3],
    /// Each ν, and ln(Σ_a m_a / 2Γ(ν/2)) for strengths with c_ab² ≤ m_a m_b.
    pub(super) exponents: Vec<(f64, f64)>,
    /// The rows of C in each form in which the caller can give it.
    pub(super) channels: Option<usize>,
    pub(super) kinds: Option<usize>,
}

fn vectors_and_duals(cell: &Cell) -> [[Point; 3]; 2] {
    [&cell.basis, &cell.dual].map(|basis| {
        std::array::from_fn(|i| point(if i < cell.periods() { basis.vector(i) } else { &[] }))
    })
}

impl SourceStatistics {
    /// For sources in channels.
    pub fn new(cell: &Cell, sources: &Sources) -> Result<Self> {
        let SourceCoupling::Channels { channels, .. } = sources.coupling else {
            unreachable!("kinds come with their strengths")
        };
        let strength =
            |atom: usize, k: usize| channels[k].factor.abs() * sources.of(atom).1[k].powi(2);
        let of_atom = |atom: usize| (0..channels.len()).map(|k| strength(atom, k)).sum::<f64>();
        let strengths = try_collect((0..cell.atoms()).map(of_atom))?;
        let density =
            Density::new(cell, &Sample::new(cell.atoms(), &|a| strengths[a])?, &mut |_, _| ())?;
        let total = |k: usize| (0..cell.atoms()).map(|atom| strength(atom, k)).sum::<f64>();
        let groups = sources.groups().into_iter();
        let strengths = groups.map(|group| (group.nu, group.rows.map(total).sum::<f64>().ln()));
        Ok(Self::of_strengths(cell, density, strengths, [Some(channels.len()), None]))
    }

    /// From each ν with ln Σ_a m_a, and the numbers of channels and of kinds.
    pub(crate) fn of_strengths(
        cell: &Cell,
        density: Density,
        strengths: impl Iterator<Item = (f64, f64)>,
        [channels, kinds]: [Option<usize>; 2],
    ) -> Self {
        let [vectors, duals] = vectors_and_duals(cell);
        let size = |(nu, ln_strength): (f64, f64)| match nu > 0.0 {
            true => (nu, ln_strength - 2f64.ln() - ln_gamma(0.5 * nu)),
            false => (nu, f64::NEG_INFINITY),
        };
        Self { density, vectors, duals, exponents: strengths.map(size).collect(), channels, kinds }
    }

    /// For the same atoms with about the same neighbours, in the lattice and the extent of `cell`.
    pub fn moved(mut self, cell: &Cell) -> Self {
        ([self.vectors, self.duals], self.density.sides) =
            (vectors_and_duals(cell), Density::sides_of(cell));
        self
    }

    /// Σ m_a c^(ν/2) / 2Γ(ν/2) over atoms and exponents: the factor of G in the energy of one
    /// neighbour of each atom.
    pub fn weight(&self, split: Split) -> f64 {
        let ln_modulus = split.modulus.ln();
        self.exponents.iter().map(|(nu, ln_size)| (ln_size + 0.5 * nu * ln_modulus).exp()).sum()
    }

    /// The energy to which the errors of G vectors are proportional. The atoms within one Gaussian can
    /// all be in phase, as at a Bragg peak. Below ν = periods the term G = 0 grows with the height,
    /// and so does the step that an enclosure switches off.
    pub(super) fn coherent_energy(&self, split: Split) -> f64 {
        let (density, alpha) = (&self.density, split.modulus.sqrt());
        let height = density.sides[density.periods..].iter().copied().fold(0.0, f64::max);
        let excess =
            self.exponents.iter().map(|(nu, _)| density.periods as f64 - nu).fold(0.0, f64::max);
        let growth = match height > 0.0 && excess > 0.0 {
            true => {
                ((SWITCHING_WIDTHS + 2.0 * alpha * height).powf(excess) / SWITCHING_WIDTHS).max(1.0)
            }
            false => 1.0,
        };
        self.weight(split) * (1.0 + density.within(GAUSSIAN_RADIUS / alpha)) * growth
    }
}
