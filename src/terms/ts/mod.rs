//! The pairwise dispersion of Tkatchenko and Scheffler (Phys. Rev. Lett. 102, 073005 (2009)):
//! -½ Σ f C6_ab / r⁶, with London's C6_ab of two oscillators and a Fermi damping f.
//!
//! The `kernel` has the pairs within a cutoff, less the smooth part of Ewald's split. The long-range
//! sum takes that part, with C6 in a few `channels`. The `plan` chooses the cutoff, the split and the
//! channels by their `errors`. `hessian` has the second derivatives.

mod channels;
mod errors;
mod hessian;
mod kernel;
mod plan;

use super::oscillators::{ALPHA, Input, OMEGA, Oscillators, PARAMETERS, RADIUS};
use super::term::{EnergyEstimate, ErrorAndCost, Term};
use crate::error::{Result, try_filled};
use crate::hessian::Hessians;
use crate::long_range::{Channel, Sources};
use crate::structure::{Cell, Description, Energy, Parameter, Summation, Sums, part_of};
use channels::FrequencyChannels;
use errors::{ROUNDING, TsErrors};
use kernel::{IN_OMEGA, IN_RADIUS, KERNEL_PARAMETERS, TsKernel};
use plan::{TsLongRangePlan, TsPlan};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Ts {
    input: Arc<Input>,
    /// Of the last estimate.
    state: Option<Arc<State>>,
}

/// What stays while the parameters do, and the atoms stay within the skin of the neighbour list.
/// Lengths are in the unit of the cell, and energies in that of the input.
struct State {
    generation: u64,
    unit_exponent: i64,
    oscillators: Oscillators,
    errors: TsErrors,
}

impl Ts {
    /// For arrays with an entry for each atom.
    pub fn new(alpha: &[f64], c6: &[f64], radii: &[f64], scale: f64) -> Result<Self> {
        let input = Input::new(alpha, c6, Some((radii, scale)), "scale")?;
        Ok(Self { input: Arc::new(input), state: None })
    }

    fn state(&self) -> &State {
        self.state.as_ref().expect("an estimate comes first")
    }

    fn channels<'a>(&'a self, far: &'a TsLongRangePlan) -> FrequencyChannels<'a> {
        FrequencyChannels {
            oscillators: &self.state().oscillators,
            nodes: &far.nodes,
            unit: self.input.unit,
        }
    }

    /// The long-range sum, with the parameters of the kernel.
    #[inline(never)]
    fn far_sum(
        &self,
        summation: &Summation,
        far: &TsLongRangePlan,
        progress: Range<f64>,
    ) -> Result<Sums> {
        let channels = self.channels(far);
        let list = try_filled(Channel { nu: 6.0, factor: -1.0 }, far.nodes.len())?;
        let amplitudes = channels.amplitudes()?;
        let mut sums =
            far.long_range.sum(&Sources::channels(&list, &amplitudes), summation, progress)?;
        let mut gradient = try_filled(0.0, KERNEL_PARAMETERS * sums.gradient.len())?;
        for (atom, potentials) in sums.parameter_gradient.chunks(list.len()).enumerate() {
            gradient[KERNEL_PARAMETERS * atom + IN_OMEGA] = channels.omega_slope(atom, potentials);
        }
        sums.parameter_gradient = gradient;
        Ok(sums)
    }

    /// x ∂E/∂x of α, ω and the radii. At a fixed ω each pair is proportional to both of its α.
    fn logarithmic_gradient(&self, sums: &Sums) -> Result<Vec<f64>> {
        let atoms = sums.gradient.len();
        let mut gradient = try_filled(0.0, PARAMETERS * atoms)?;
        for (a, slopes) in sums.parameter_gradient.chunks(KERNEL_PARAMETERS).enumerate() {
            gradient[ALPHA * atoms + a] = 2.0 * sums.atom_energies[a];
            gradient[OMEGA * atoms + a] = slopes[IN_OMEGA];
            gradient[RADIUS * atoms + a] = slopes[IN_RADIUS];
        }
        self.state().oscillators.scale_by_radii(&mut gradient);
        Ok(gradient)
    }
}

impl Term for Ts {
    type Plan = TsPlan;

    fn name(&self) -> &'static str {
        "ts"
    }

    fn couples(&self, _: usize, _: usize) -> bool {
        true
    }

    fn parameters(&self) -> &'static [Parameter] {
        self.input.parameters()
    }

    fn set_parameters(&mut self, values: &[&[f64]]) -> Result<()> {
        (self.input, self.state) = (Arc::new(self.input.with_values(values)?), None);
        Ok(())
    }

    fn has_cheap_digits(&self) -> bool {
        true
    }

    fn estimate_energy(&mut self, &Summation { cell, .. }: &Summation) -> Result<EnergyEstimate> {
        let (generation, unit_exponent) = (cell.neighbour_list()?.generation, cell.unit_exponent);
        self.state.take_if(|state| {
            (state.generation, state.unit_exponent) != (generation, unit_exponent)
        });
        if self.state.is_none() {
            let oscillators = self.input.in_cell(cell)?;
            let errors = TsErrors::new(cell, &oscillators)?;
            self.state = Some(Arc::new(State { generation, unit_exponent, oscillators, errors }));
        }
        let TsErrors { energy, uncertainty, .. } = self.state().errors;
        let (value, error) = (energy * self.input.unit, uncertainty * self.input.unit);
        Ok(EnergyEstimate { value, error, rounding: ROUNDING * value.abs() })
    }

    fn plan(&mut self, summation: &Summation, allowed: f64) -> Result<TsPlan> {
        let (State { oscillators, errors, .. }, unit) = (self.state(), self.input.unit);
        TsPlan::new(summation.cell, errors, (oscillators, unit), allowed / unit)
    }

    fn error_and_cost(
        &mut self,
        summation: &Summation,
        plan: &TsPlan,
    ) -> Result<Option<ErrorAndCost>> {
        let (cell, errors) = (summation.cell, &self.state().errors);
        let far = plan.far.as_ref().map_or(Some(0.0), |far| {
            let left_out = self.channels(far).remainder() * errors.smooth_energy(plan.split());
            Some(left_out + far.long_range.error(&errors.statistics(cell, far.nodes.len()))?)
        });
        Ok(far.map(|far| ErrorAndCost {
            error: (errors.of_cutoff(plan.cutoff, plan.split()) + far) * self.input.unit,
            cycles: plan.cycles(errors),
        }))
    }

    fn describe(&self, cell: &Cell, plan: &TsPlan, description: Description) -> Description {
        let description = match &plan.far {
            Some(far) => {
                far.long_range.describe(cell, description).count("channels", far.nodes.len())
            }
            None if plan.cutoff.is_finite() => description.text("method", "cutoff"),
            None => description.text("method", "all pairs"),
        };
        description.length("cutoff", cell, plan.cutoff)
    }

    fn energy(
        &mut self,
        summation: &Summation,
        plan: &mut TsPlan,
        progress: Range<f64>,
    ) -> Result<Energy> {
        let summation = &Summation { parameters: KERNEL_PARAMETERS, ..*summation };
        let (cell, State { oscillators, errors, .. }) = (summation.cell, self.state());
        let cycles = errors.pair_cycles(plan.cutoff);
        let middle = cycles / plan.cycles(errors);
        let kernel = TsKernel::new(cell, oscillators, plan.split())?;
        let pairs = kernel.pair_sum(plan.cutoff, plan.is_exact);
        let mut sums = pairs.energy(summation, cycles, part_of(&progress, 0.0..middle))?;
        if let Some(far) = &plan.far {
            sums.add(&self.far_sum(summation, far, part_of(&progress, middle..1.0))?);
        }
        let outputs = self.input.gradients(&self.logarithmic_gradient(&sums)?)?;
        Ok(Energy { outputs, ..sums.in_callers_units(cell, self.input.unit.into(), 0, ROUNDING)? })
    }

    fn add_hessian(&mut self, summation: &Summation, hessians: &mut Hessians) -> Result<bool> {
        hessian::add(summation, &self.input, hessians).map(|()| true)
    }
}
