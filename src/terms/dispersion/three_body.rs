//! The three-body term: a damped ATM term with the weights √C6, times s9.

use crate::error::{Result, try_collect};
use crate::lattice::dot;
use crate::structure::{Derivatives, Interpolation, Kinds, PairMatrix, Summation};
use crate::terms::atm::{Atm, Couplings, TriangleDamping};
use crate::terms::term::Term;

/// With s6 at least this fraction of s9, the pairs have most of the energy.
const DOMINANT_S6: f64 = 0.25;

#[derive(Clone)]
pub(crate) struct ThreeBody {
    pub s9: f64,
    /// Without the factor `s9`.
    pub atm: Atm,
    radii: PairMatrix,
    exponent: f64,
}

impl ThreeBody {
    /// The damping has these `radii` of the pairs of kinds, and this `exponent`.
    pub fn new(
        c6: Interpolation,
        [s6, s9]: [f64; 2],
        radii: PairMatrix,
        exponent: f64,
    ) -> Result<Self> {
        let mut atm =
            Atm::new(Couplings::roots_of(c6, TriangleDamping::new(radii.clone(), exponent)?));
        atm.is_correction = s6.abs() >= DOMINANT_S6 * s9.abs();
        Ok(Self { s9, atm, radii, exponent })
    }

    pub fn set_c6(&mut self, c6: Interpolation) -> Result<()> {
        self.atm.couplings =
            Couplings::roots_of(c6, TriangleDamping::new(self.radii.clone(), self.exponent)?);
        Ok(())
    }

    /// The matrix that has a sixth of each triangle's energy at each ordered pair of its atoms. That
    /// energy is linear in the weight w of each side, so the matrix is w dE/dw / 3.
    #[inline(never)]
    pub fn pair_energies(
        &self,
        summation: &Summation,
        c6: &Interpolation,
        allowed: f64,
    ) -> Result<Vec<f64>> {
        let (atoms, kinds) = (summation.cell.atoms(), &c6.kinds);
        let weight = |index: usize| {
            let (a, b) = ((index / atoms).max(index % atoms), (index / atoms).min(index % atoms));
            let of_references = c6
                .references_of(kinds.of(a))
                .map(|i| c6.contract(i, kinds.of(b), &c6.reference_weights[b]));
            dot(&of_references.collect::<Vec<_>>(), &c6.reference_weights[a]).max(0.0).sqrt()
        };
        let weights = try_collect((0..atoms * atoms).map(weight))?;
        let by_atom = Kinds { count: atoms, of_atom: try_collect(0..atoms as u32)? };
        let damping = TriangleDamping::new(self.radii.select(&kinds.of_atom)?, self.exponent)?;
        let matrix = PairMatrix::scaled(atoms, try_collect(weights.iter().copied())?, 0);
        let mut atm = Atm::new(Couplings::by_kind(by_atom, matrix, damping));
        atm.estimate_energy(&Summation { partition: Default::default(), ..*summation })?;
        let mut plan = atm.plan(summation, allowed)?;
        let slopes = atm
            .energy(
                &Summation { derivatives: Derivatives::All, ..*summation },
                &mut plan,
                0.0..1.0,
            )?
            .weight_gradient;
        try_collect(
            weights
                .iter()
                .zip(slopes)
                .map(|(&w, slope)| if w > 0.0 { self.s9 * w * slope / 3.0 } else { 0.0 }),
        )
    }
}
