//! DFT-D4 (Caldeweyher, Ehlert, Hansen, Neugebauer, Spicher, Bannwarth and Grimme, J. Chem. Phys. 150,
//! 154122 (2019)), with no cutoff error.
//!
//! The `tables` give the `parameters` of the functionals, and the references of a system's `elements`.
//! At each geometry:
//!
//! 1. `coordination` sums two coordination numbers, and `eeq` finds the charges from the first.
//! 2. The elements interpolate C6 in the second, and scale it with the charges.
//! 3. [`Dispersion`] sums the pairs, and the triangles with the C6 of neutral atoms.
//! 4. `eeq` and `coordination` turn dE/dq and dE/dCN into forces and virial.

mod coordination;
mod eeq;
mod elements;
mod parameters;
mod tables;

pub use parameters::D4Parameters;

use super::d3::no_such_element;
use super::dispersion::{
    C6_DRIFT, Dispersion, DispersionPlan, ROUNDING, ThreeBody, hoped_accuracy,
};
use super::term::{EnergyEstimate, ErrorAndCost, Term};
use crate::error::{Error, Result, require_finite, try_collect, try_filled};
use crate::lattice::dot;
use crate::runtime::ranks::Ranks;
use crate::structure::{Cell, Derivatives, Description, Energy, Output, Summation, Sums};
use coordination::D4Coordination;
use eeq::Eeq;
use elements::{D4Elements, c6_root};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use tables::LAST_ELEMENT;

/// The relative error of the energy over that of the charges, at most. ln C6 of two hydrogen atoms
/// changes by 6 with their charge. `benches/d4.py accuracy` checks it.
const SENSITIVITY: f64 = 10.0;
/// The charges take this fraction of the allowed error, and are refined once they take the second.
const CHARGE_FRACTION: f64 = 0.03;
const LARGEST_CHARGE_FRACTION: f64 = 0.3;
/// The range of their error.
const ACCURACIES: RangeInclusive<f64> = 1e-14..=1e-5;
/// With that of the charges.
const WHOLE_ROUNDING: f64 = 2.0 * ROUNDING;

#[derive(Clone)]
pub(crate) struct D4 {
    elements: Arc<D4Elements>,
    coordination: D4Coordination,
    eeq: Eeq,
    dispersion: Dispersion,
    /// The error that the charges are allowed, and the tolerances for which it was chosen.
    accuracy: f64,
    tolerances: Option<(Option<f64>, f64)>,
    /// The generation of the neighbour list and Σ C6_aa when the error model was made.
    sampled: Option<(u64, f64)>,
    /// At the present geometry: the coordination numbers of C6, and the charges.
    numbers: Vec<f64>,
    charges: Vec<f64>,
}

/// For work that every share needs in full, and that only `ranks` can divide.
fn divided_among<'a>(ranks: Option<Ranks<'a>>, summation: &Summation<'a>) -> Summation<'a> {
    let partition = ranks.map(|ranks| ranks.partition).unwrap_or_default();
    Summation { partition, ranks, parameters: 0, ..*summation }
}

/// The gradient and the virials for the `slopes` dE/dCN and dE/dq of each atom. Ranks, which all have the
/// same slopes, divide that.
fn chain(
    eeq: &Eeq,
    coordination: &D4Coordination,
    summation: &Summation,
    slopes: &[f64],
) -> Result<Sums> {
    let share = &divided_among(summation.sharing_ranks(), summation);
    let column = |first: usize| try_collect(slopes[first..].iter().copied().step_by(2));
    let (mut sums, of_charges) = eeq.chain(share, &column(1)?)?;
    sums.add(&coordination.chain(share, [&of_charges, &column(0)?])?);
    Ok(sums)
}

impl D4 {
    pub const NAME: &str = "d4";

    pub fn new(numbers: &[usize], charge: f64, parameters: &D4Parameters) -> Result<Self> {
        parameters.validate()?;
        if let Some(atom) = numbers.iter().position(|&number| number > LAST_ELEMENT) {
            return Err(no_such_element(atom, numbers[atom]));
        }
        require_finite("charge", &[charge])?;
        let protons: usize = numbers.iter().sum();
        if charge.abs() > protons as f64 {
            return Err(Error::invalid(format!(
                "charge is {charge:e}; it must not exceed the ±{protons} of the nuclei"
            )));
        }
        let elements = Arc::new(D4Elements::new(numbers, parameters)?);
        let (D4Parameters { s6, s9, alpha, .. }, mut three_body) = (*parameters, None);
        if s9 != 0.0 && elements.has_c6() {
            let c6 = elements.c6(&try_filled(0.0, numbers.len())?, None)?.table;
            three_body = Some(ThreeBody::new(c6, [s6, s9], elements.three_body_radii()?, alpha)?);
        }
        Ok(Self {
            coordination: D4Coordination::default(),
            eeq: Eeq::new(&elements, charge)?,
            dispersion: Dispersion::new(elements.two_body_damping()?, three_body),
            elements,
            accuracy: 0.0,
            tolerances: None,
            sampled: None,
            numbers: Vec::new(),
            charges: Vec::new(),
        })
    }

    /// For an energy with this `relative` error.
    fn set_accuracy(&mut self, relative: f64) {
        let (finest, loosest) = ACCURACIES.into_inner();
        self.accuracy = (CHARGE_FRACTION * relative / SENSITIVITY).max(finest).min(loosest);
    }

    fn two_body_size(&self) -> f64 {
        let EnergyEstimate { value, error, .. } = self.dispersion.two_body.estimate();
        value.abs() + error
    }

    /// That of the energy by that of the charges.
    fn charge_error(&self) -> f64 {
        SENSITIVITY * self.eeq.error() * self.two_body_size()
    }
}

impl Term for D4 {
    type Plan = DispersionPlan;

    fn name(&self) -> &'static str {
        Self::NAME
    }

    fn couples(&self, a: usize, b: usize) -> bool {
        !self.elements.is_ghost(a) && !self.elements.is_ghost(b)
    }

    /// The error model stays while the atoms stay within the skin of the neighbour list.
    fn estimate_energy(&mut self, summation: &Summation) -> Result<EnergyEstimate> {
        let (cell, options) = (summation.cell, summation.options);
        let tolerances = Some((options.tolerance, options.absolute_tolerance));
        if std::mem::replace(&mut self.tolerances, tolerances) != tolerances {
            self.set_accuracy(hoped_accuracy(summation));
        }
        let share = &divided_among(summation.ranks, summation);
        self.coordination = D4Coordination::new(cell, &self.elements)?;
        let [of_charges, numbers] = self.coordination.numbers(share)?;
        self.charges = self.eeq.solve(share, &self.elements, &of_charges, self.accuracy)?;
        self.numbers = numbers;

        let c6 = self.elements.c6(&self.numbers, Some(&self.charges))?;
        let roots = try_collect((0..cell.atoms()).map(|atom| c6_root(&c6.table, atom)))?;
        self.dispersion.two_body.set_c6(cell, c6)?;
        let (generation, total) = (cell.neighbour_list()?.generation, dot(&roots, &roots));
        let holds = |&(made_at, former): &(u64, f64)| {
            made_at == generation && (total - former).abs() <= C6_DRIFT * former
        };
        self.sampled = self.sampled.filter(holds);
        if self.sampled.is_none() {
            self.dispersion.two_body.sample(cell, &roots)?;
            self.sampled = Some((generation, total));
        }
        let neutral = || Ok(self.elements.c6(&self.numbers, None)?.table);
        let estimate = self.dispersion.estimate(summation, &neutral)?;
        Ok(EnergyEstimate { rounding: WHOLE_ROUNDING / ROUNDING * estimate.rounding, ..estimate })
    }

    fn plan(&mut self, summation: &Summation, allowed: f64) -> Result<DispersionPlan> {
        // Other terms may leave less than the tolerance promised.
        if self.charge_error() > LARGEST_CHARGE_FRACTION * allowed
            && self.accuracy > *ACCURACIES.start()
        {
            self.set_accuracy(allowed / self.two_body_size());
            self.estimate_energy(summation)?;
        }
        let taken = self.charge_error().min(LARGEST_CHARGE_FRACTION * allowed);
        self.dispersion.plan(summation, allowed - taken, &|share, slopes| {
            chain(&self.eeq, &self.coordination, share, slopes)
        })
    }

    fn error_and_cost(
        &mut self,
        summation: &Summation,
        plan: &DispersionPlan,
    ) -> Result<Option<ErrorAndCost>> {
        Ok(self
            .dispersion
            .error_and_cost(summation, plan)?
            .map(|sums| ErrorAndCost { error: sums.error + self.charge_error(), ..sums }))
    }

    fn describe(
        &self,
        cell: &Cell,
        plan: &DispersionPlan,
        description: Description,
    ) -> Description {
        self.dispersion.describe(cell, plan, description.part("charges", self.eeq.describe(cell)))
    }

    fn energy(
        &mut self,
        summation: &Summation,
        plan: &mut DispersionPlan,
        progress: Range<f64>,
    ) -> Result<Energy> {
        let (cell, cycles) = (summation.cell, self.coordination.cycles + self.eeq.cycles());
        let [pairs, triangles, _] = self.dispersion.stages(summation, plan, cycles, progress)?;
        let (mut sums, three_body, factor) =
            self.dispersion.sum(summation, plan, [pairs, triangles])?;
        if summation.derivatives != Derivatives::None {
            let slopes = &mut sums.parameter_gradient;
            summation.sharing_ranks().map_or(Ok(()), |ranks| ranks.sum(slopes))?;
            let chained = chain(&self.eeq, &self.coordination, summation, slopes)?;
            sums.add(&chained);
        }
        let c6 = self.dispersion.two_body.c6();
        sums.divide_remaining_virial(cell, &|atom| c6_root(c6, atom));
        let mut energy = sums.in_callers_units(cell, 1.0.into(), 0, WHOLE_ROUNDING)?;
        let polarisabilities = (0..cell.atoms()).map(|atom| self.elements.polarisability(c6, atom));
        let of_atoms = self.numbers.iter().chain(&self.charges).copied().chain(polarisabilities);
        let parts = [energy.value, factor * three_body.value];
        energy.outputs = vec![(Output::D4Parts, try_collect(parts.into_iter().chain(of_atoms))?)];
        energy.add(factor, &three_body);
        Ok(energy)
    }
}
