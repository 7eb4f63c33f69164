//! The worked example of docs/new-term.md: Yukawa's energy ½ Σ q_a q_b e^(-κ r) / r as a term.

use super::handle::System;
use crate::error::{Result, require_finite, try_collect, try_copy};
use crate::pairs::{ClusterPairs, Cutoff, PairKernel, PairSum};
use crate::runtime::options::Options;
use crate::structure::{
    CLUSTER, Cell, Density, Derivatives, Description, Energy, Octet, Output, Parameter, Sample,
    Summation,
};
use crate::terms::{EnergyEstimate, ErrorAndCost, Term};
use std::ops::Range;

/// The switching function starts at this fraction of the squared cutoff.
const SWITCHING_START: f64 = 0.9;
const PAIR_CYCLES: f64 = 60.0;
const ROUNDING: f64 = 8.0 * f64::EPSILON;

#[derive(Clone)]
struct Yukawa {
    kappa: f64,
    charges: Vec<f64>,
    /// At the geometry of the last estimate.
    density: Option<Density>,
}

/// In the unit of the cell.
struct YukawaKernel {
    kappa: f64,
    charges: Vec<Octet>,
}

impl PairKernel for YukawaKernel {
    fn evaluate(&self, slot: usize, pairs: &mut [ClusterPairs], _: bool) {
        let own = self.charges[slot / CLUSTER].0[slot % CLUSTER];
        for pairs in pairs {
            for (lane, other) in self.charges[pairs.cluster].0.into_iter().enumerate() {
                let r = pairs.squared.0[lane].sqrt();
                let radial = (-self.kappa * r).exp() / r;
                pairs.value.0[lane] = own * other * radial;
                pairs.slope.0[lane] =
                    -own * other * radial * (self.kappa * r + 1.0) / (2.0 * r * r);
                pairs.parameter_slopes[0][0].0[lane] = other * radial;
                pairs.parameter_slopes[0][1].0[lane] = own * radial;
            }
        }
    }
}

impl Yukawa {
    fn neighbours(&self, cell: &Cell, radius: f64) -> f64 {
        self.density.as_ref().expect("an estimate comes first").within(cell.length(radius))
    }

    /// Of the pairs beyond `radius`, shell by shell, as if all had the same sign.
    fn tail(&self, cell: &Cell, radius: f64) -> f64 {
        let shell = |n: i32| {
            let r = radius + f64::from(n) / self.kappa;
            self.neighbours(cell, r + 1.0 / self.kappa) * (-self.kappa * r).exp() / r
        };
        0.5 * self.charges.iter().map(|q| q * q).sum::<f64>() * (0..12).map(shell).sum::<f64>()
    }
}

impl Term for Yukawa {
    /// The cutoff, in the caller's unit.
    type Plan = f64;

    fn name(&self) -> &'static str {
        "yukawa"
    }

    fn couples(&self, a: usize, b: usize) -> bool {
        self.charges[a] * self.charges[b] != 0.0
    }

    fn parameters(&self) -> &'static [Parameter] {
        &[Parameter::Charge]
    }

    fn set_parameters(&mut self, values: &[&[f64]]) -> Result<()> {
        require_finite("charges", values[0])?;
        try_copy(values[0]).map(|charges| self.charges = charges)
    }

    fn estimate_energy(&mut self, summation: &Summation) -> Result<EnergyEstimate> {
        let sample = Sample::new(summation.cell.atoms(), &|atom| self.charges[atom].powi(2))?;
        self.density = Some(Density::new(summation.cell, &sample, &mut |_, _| ())?);
        let size = self.tail(summation.cell, 0.5 / self.kappa);
        Ok(EnergyEstimate { value: 0.0, error: size, rounding: ROUNDING * size })
    }

    fn plan(&mut self, summation: &Summation, allowed: f64) -> Result<f64> {
        let suffices =
            |&cutoff: &f64| self.tail(summation.cell, cutoff * SWITCHING_START.sqrt()) <= allowed;
        Ok((2..50)
            .map(|lengths| f64::from(lengths) / self.kappa)
            .find(suffices)
            .unwrap_or(50.0 / self.kappa))
    }

    fn error_and_cost(
        &mut self,
        summation: &Summation,
        &cutoff: &f64,
    ) -> Result<Option<ErrorAndCost>> {
        let cell = summation.cell;
        let cycles = PAIR_CYCLES * 0.5 * cell.atoms() as f64 * self.neighbours(cell, cutoff);
        Ok(Some(ErrorAndCost { error: self.tail(cell, cutoff * SWITCHING_START.sqrt()), cycles }))
    }

    fn describe(&self, _: &Cell, &cutoff: &f64, description: Description) -> Description {
        description.text("method", "cutoff").number("cutoff", cutoff)
    }

    fn energy(
        &mut self,
        summation: &Summation,
        plan: &mut f64,
        progress: Range<f64>,
    ) -> Result<Energy> {
        // One unit of the caller's length in that of the cell, which also turns 1/r into the caller's unit.
        let (cell, unit) = (summation.cell, summation.cell.length(1.0));
        let charges = cell.neighbour_list()?.column(0.0, |atom| self.charges[atom])?;
        let kernel = &YukawaKernel { kappa: self.kappa / unit, charges };
        let cutoff = Cutoff::switched(cell.length(*plan), SWITCHING_START);
        let cycles = self.error_and_cost(summation, plan)?.unwrap_or_default().cycles;
        let sum = PairSum { kernel, cutoff, is_exact: true, excludes_molecules: false };
        let sums = sum.energy(&Summation { parameters: 1, ..*summation }, cycles, progress)?;
        let potentials = try_collect(sums.parameter_gradient.iter().map(|slope| unit * slope))?;
        let outputs = vec![(Output::Gradient(Parameter::Charge), potentials)];
        Ok(Energy { outputs, ..sums.in_callers_units(cell, unit.into(), 0, ROUNDING)? })
    }
}

/// A chain of like charges a apart has E = -q² ln(1 - e^(-κ a)) / a.
#[test]
fn a_chain_has_its_closed_form() -> Result<()> {
    let (kappa, a, options) = (0.2, 3.0, Options::new().with_tolerance(1e-9)?);
    let mut chain = System::new(&[0.0, 0.6 * a, 0.8 * a], &[0.0; 3])?;
    chain.add(Yukawa { kappa, charges: vec![1.0], density: None })?;
    for charge in [1.0, -2.0] {
        chain.set_parameters(0, &[("charges", &[charge])])?;
        let found = chain.outcome(Derivatives::ForcesAndVirial, &options)?.converged()?;
        let exact = -charge * charge * (-(-kappa * a).exp_m1()).ln() / a;
        let virial = -exact - charge * charge * kappa / (kappa * a).exp_m1();
        assert!((found.value - exact).abs() <= found.error && found.error <= 1e-9 * exact);
        assert!(((0..3).map(|j| found.virial[j][j]).sum::<f64>() / virial - 1.0).abs() < 1e-7);
        assert!((found.outputs[0].1[0] * charge / (2.0 * exact) - 1.0).abs() < 1e-8);
    }
    assert!(chain.describe()?.contains("\"method\": \"cutoff\""));
    Ok(())
}
