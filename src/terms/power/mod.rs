//! The pair energy ½ Σ_ab c_ab Z_ν(r_b - r_a) of any power law, for any number of periods. The Coulomb
//! term is its case of ν = 1 and c_ab = q_a q_b.
//!
//! `scale` finds the size of the energy from the `coefficients` and the neighbours of a few atoms.
//! With that, `plan` divides the power law into two `parts`: pairs with a `kernel`, and a long-range
//! sum. A `small_cell` has its own loop over pairs. `poles` has the terms that continue the energy in
//! ν, `sampled` runs a rough plan, and `hessian` has the second derivatives. A `primitive_cell` that is
//! summed once takes neither a scale nor a plan.

mod coefficients;
mod hessian;
mod kernel;
mod parts;
mod plan;
mod poles;
mod primitive_cell;
mod sampled;
mod scale;
mod small_cell;
#[cfg(test)]
mod tests;

use super::term::{EnergyEstimate, ErrorAndCost, MAX_CYCLES, Term};
use crate::error::{Error, Result, require_finite, try_collect};
use crate::hessian::Hessians;
use crate::runtime::cost::require_affordable;
use crate::special::Wide;
use crate::structure::{
    Cell, Derivatives, Description, Energy, Kinds, Output, PairMatrix, Parameter, Summation, Sums,
    part_of, require_in_range,
};
use coefficients::Coefficients;
use plan::{PowerPlan, PowerRequest};
use scale::{SHORT_NU, Scale};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

/// Below the range the long-range sum overflows; above it the rounding of a distance costs three digits.
const NU_RANGE: RangeInclusive<f64> = -100.0..=1000.0;
/// A smaller exponent is zero: it changes no power, and 1/ν could overflow.
const LEAST_NU: f64 = 1e-200;

#[derive(Clone)]
pub(crate) struct Power {
    coefficients: Arc<Coefficients>,
    /// Of the last geometry with an estimate.
    scale: Option<Scale>,
}

impl Power {
    pub fn new(nu: f64, kinds: Kinds, coefficients: PairMatrix) -> Result<Self> {
        require_finite("nu", &[nu])?;
        if !NU_RANGE.contains(&nu) {
            let (lowest, highest) = NU_RANGE.into_inner();
            return Err(Error::limit(format!(
                "nu is {nu:e}; the limits are {lowest} and {highest}"
            )));
        }
        let nu = if nu.abs() < LEAST_NU { 0.0 } else { nu };
        Ok(Self {
            coefficients: Arc::new(Coefficients::of_kinds(nu, kinds, coefficients)?),
            scale: None,
        })
    }

    pub fn coulomb(charges: &[f64]) -> Result<Self> {
        Ok(Self { coefficients: Arc::new(Coefficients::of_charges(charges)?), scale: None })
    }

    /// The share of the energy that `summation` asks for, to rounding.
    fn exact_energy(&mut self, summation: &Summation, progress: Range<f64>) -> Result<Energy> {
        self.scale = Some(Scale::new(summation.cell, &self.coefficients)?);
        let mut plan = self.plan(summation, 0.0)?;
        let cycles = self.error_and_cost(summation, &plan)?.map_or(f64::NAN, |cost| cost.cycles);
        require_affordable(cycles, MAX_CYCLES, "lattice and atoms")?;
        self.energy(summation, &mut plan, progress)
    }

    /// The same for a cell whose atoms lie in the span of its lattice. Of the derivatives it has
    /// the forces and the virial.
    pub fn crystal_energy(&mut self, summation: &Summation) -> Result<Energy> {
        match primitive_cell::sum(summation, &self.coefficients)? {
            Some((sums, unit)) => sums.in_callers_units(summation.cell, unit, 0, self.rounding()),
            None => self.exact_energy(summation, 0.0..1.0),
        }
    }

    fn request(&self) -> PowerRequest<'_> {
        let scale = self.scale.as_ref().expect("an estimate comes first");
        PowerRequest { nu: self.coefficients.nu, scale, sampled: None }
    }

    /// The fraction of its magnitude by which rounding changes a term. Half an ulp of r² is ν/4 of it.
    fn rounding(&self) -> f64 {
        f64::EPSILON * (1.5 + 0.5 * self.coefficients.nu.abs())
    }

    #[inline(never)]
    fn sum(&self, summation: &Summation, plan: &PowerPlan, progress: Range<f64>) -> Result<Sums> {
        let (coefficients, request) = (&*self.coefficients, self.request());
        let [near, far] = request.cycles(plan);
        let [first, second] = [0.0..near / (near + far), near / (near + far)..1.0]
            .map(|part| part_of(&progress, part));
        let mut sums = parts::pairs((coefficients, plan, request.scale), summation, near, first)?;
        if let Some(long_range) = &plan.long_range {
            sums.add(&parts::long_range(long_range, coefficients, summation, second)?);
        }
        Ok(sums)
    }

    /// dE/dq in the caller's units. It is infinite at a site without charge that lies on a charge.
    fn potentials(&self, cell: &Cell, sums: &Sums, unit: Wide) -> Result<Vec<f64>> {
        let unit = unit * Wide::new(1.0, -self.coefficients.exponent / 2);
        let mut potentials =
            try_collect(sums.parameter_gradient.iter().map(|&x| (unit * x).value()))?;
        require_in_range("a potential", &potentials)?;
        for (a, b) in cell.coincident().flat_map(|(a, b)| [(a, b), (b, a)]) {
            if self.coefficients.strength(b) > 0.0 && !cell.excludes(a, b, [0.0; 3]) {
                potentials[a] = f64::INFINITY;
            }
        }
        Ok(potentials)
    }
}

impl Term for Power {
    /// An even power of a periodic system has a closed form, and needs none.
    type Plan = Option<PowerPlan>;
    const EXCLUDES_MOLECULES: bool = true;

    fn name(&self) -> &'static str {
        if self.coefficients.charges().is_some() { "coulomb" } else { "power" }
    }

    fn couples(&self, a: usize, b: usize) -> bool {
        self.coefficients.of(a, b) != 0.0
    }

    fn parameters(&self) -> &'static [Parameter] {
        if self.coefficients.charges().is_some() { &[Parameter::Charge] } else { &[] }
    }

    fn set_parameters(&mut self, values: &[&[f64]]) -> Result<()> {
        Self::coulomb(values[0]).map(|term| *self = term)
    }

    fn has_cheap_digits(&self) -> bool {
        true
    }

    fn estimate_energy(&mut self, summation: &Summation) -> Result<EnergyEstimate> {
        poles::drops_pole(summation, &self.coefficients)?;
        let scale = Scale::after(self.scale.take(), summation.cell, &self.coefficients)?;
        if self.scale.insert(scale).size == 0.0 {
            let Energy { value, error, .. } = self.exact_energy(summation, 0.0..0.0)?;
            return Ok(EnergyEstimate { value, error, rounding: error });
        }
        let request @ PowerRequest { nu, scale, .. } = self.request();
        let (value, error) = match nu > SHORT_NU {
            true => {
                let beyond = request.bare_error(scale.statistics.density.radius.powi(2));
                (scale.near_energy, scale.sampling_error + beyond)
            }
            false => (0.0, scale.size),
        };
        let unit = scale.unit(summation.cell, &self.coefficients);
        let [value, error, rounding] =
            [value, error, self.rounding() * scale.size].map(|x| (unit * x).value());
        Ok(EnergyEstimate { value, error, rounding })
    }

    fn refine_estimate(&mut self, summation: &Summation) -> Result<Option<EnergyEstimate>> {
        sampled::estimate(summation, &self.coefficients, self.request().scale, self.rounding())
    }

    fn plan(&mut self, summation: &Summation, allowed: f64) -> Result<Self::Plan> {
        if poles::is_even_power(summation.cell, self.coefficients.nu) {
            return Ok(None);
        }
        let request = self.request();
        let unit = request.scale.unit(summation.cell, &self.coefficients);
        request.plan((Wide::from(allowed) / unit).value()).map(Some)
    }

    fn error_and_cost(
        &mut self,
        summation: &Summation,
        plan: &Self::Plan,
    ) -> Result<Option<ErrorAndCost>> {
        let Some(plan) = plan else { return Ok(Some(ErrorAndCost::default())) };
        let request = self.request();
        let unit = request.scale.unit(summation.cell, &self.coefficients);
        let cycles = request.cycles(plan).iter().sum();
        Ok(request.error(plan).map(|error| ErrorAndCost { error: (unit * error).value(), cycles }))
    }

    fn add_hessian(&mut self, summation: &Summation, hessians: &mut Hessians) -> Result<bool> {
        hessian::add(summation, &self.coefficients, hessians).map(|()| true)
    }

    fn describe(&self, cell: &Cell, plan: &Self::Plan, description: Description) -> Description {
        let description = description.number("nu", self.coefficients.nu);
        let Some(PowerPlan { cutoff, long_range, .. }) = plan else {
            return description.text("method", "closed form");
        };
        let description = match long_range {
            Some(long_range) => long_range.describe(cell, description),
            None => description.text("method", "pairs"),
        };
        description.length(
            "cutoff",
            cell,
            if cutoff.is_switched() { cutoff.radius() } else { f64::INFINITY },
        )
    }

    fn energy(
        &mut self,
        summation: &Summation,
        plan: &mut Self::Plan,
        progress: Range<f64>,
    ) -> Result<Energy> {
        let (cell, coefficients, scale) =
            (summation.cell, &*self.coefficients, self.request().scale);
        let derivatives = match summation.derivatives {
            Derivatives::None => Derivatives::None,
            _ => Derivatives::ForcesAndVirial,
        };
        let summation =
            &Summation { derivatives, parameters: self.parameters().len(), ..*summation };
        let (sums, unit) = match plan {
            Some(plan) => {
                (self.sum(summation, plan, progress)?, plan.unit(cell, coefficients, scale))
            }
            None => (parts::even_power(coefficients, summation)?, scale.unit(cell, coefficients)),
        };
        let mut energy = sums.in_callers_units(cell, unit, 0, self.rounding())?;
        if !sums.parameter_gradient.is_empty() {
            energy
                .outputs
                .push((Output::Gradient(Parameter::Charge), self.potentials(cell, &sums, unit)?));
        }
        Ok(energy)
    }
}
