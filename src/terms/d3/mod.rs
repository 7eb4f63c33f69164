//! DFT-D3 (Grimme, Antony, Ehrlich and Krieg, J. Chem. Phys. 132, 154104 (2010)), with no cutoff
//! but that of the coordination numbers.
//!
//! The `tables` give the `parameters` of the `functionals`, and the references of a system's
//! `elements`. At each geometry:
//!
//! 1. `coordination` sums the `counting` function, and the elements interpolate C6.
//! 2. [`Dispersion`] sums the pairs and the triangles, with the `damping` of these elements.
//! 3. Both give dE/dCN, which `coordination` turns into forces and virial by one chain rule.
//!
//! `hessian` has the same model for the sums of second derivatives, and `costs` the cycles of step 1.

mod coordination;
mod costs;
mod counting;
mod damping;
mod elements;
mod functionals;
mod hessian;
mod parameters;
mod tables;

pub(crate) use elements::no_such_element;
pub use functionals::D3Damping;
pub use parameters::{D3Model, D3Parameters};

use super::dispersion::{
    self, C6_DRIFT, Dispersion, DispersionPlan, ROUNDING, ThreeBody, hoped_accuracy,
};
use super::term::{EnergyEstimate, ErrorAndCost, Term};
use crate::error::{Result, try_collect, try_copy, try_filled};
use crate::hessian::{ForceConstants, Hessians, add_triangles, sum_pairs};
use crate::lattice::add_multiple;
use crate::runtime::partition::Partition;
use crate::structure::{
    Cell, Derivatives, Description, Energy, Output, Parameter, Summation, part_of,
};
use coordination::{D3Coordination, MeshErrors};
use elements::D3Elements;
use hessian::{C6WithCurvature, CountingModel, TwoBodyModel};
use std::ops::Range;
use std::sync::Arc;

/// A new mesh for the coordination numbers may take these fractions of the relative tolerance, ...
const MESH_FRACTIONS: MeshErrors = MeshErrors { energy: 0.15, forces: 1.0 };
/// ... and a kept one this many times as much.
const KEPT_MESH_MARGIN: f64 = 1.6;
/// The force ratio, as in the error model, for which the mesh's error of the forces is stated.
const MESH_FORCES: f64 = 0.04;
/// For the size of the forces, the counting function ends here, in bohr.
const ROUGH_COUNTING_CUTOFF: f64 = 10.0;
/// For second derivatives, the damping's range and dE/dCN leave this fraction of the tolerance as the
/// relative error of the energy. That of the matrices is at most `HESSIAN_RESPONSE` times as large.
const HESSIAN_FRACTION: f64 = 0.03;
const HESSIAN_RESPONSE: f64 = 5.0;
/// Their tolerance if none is set.
const HESSIAN_DEFAULT: f64 = 3e-9;

#[derive(Clone)]
pub(crate) struct D3 {
    elements: Arc<D3Elements>,
    coordination: D3Coordination,
    dispersion: Dispersion,
    sampled: Option<ErrorModelState>,
}

/// For what the error models were made.
#[derive(Clone, Copy)]
struct ErrorModelState {
    /// That of the neighbour list.
    generation: u64,
    tolerances: (Option<f64>, f64),
    /// Σ C6_aa.
    total_c6: f64,
    /// That of the energy by the mesh of the coordination numbers.
    mesh_error: f64,
}

impl D3 {
    pub const NAME: &str = "d3";

    /// `ghosts` may be empty.
    #[inline(never)]
    pub fn new(numbers: &[usize], ghosts: &[bool], model: &D3Model) -> Result<Self> {
        model.validate()?;
        let elements = Arc::new(D3Elements::new(numbers, ghosts)?);
        let D3Parameters { s6, s9, alpha, .. } = model.parameters;
        let mut three_body = None;
        if s9 != 0.0 && elements.has_c6() {
            let c6 = elements.interpolation(&try_filled(0.0, numbers.len())?)?;
            let radii = damping::three_body_radii(&elements.coupled)?;
            three_body = Some(ThreeBody::new(c6, [s6, s9], radii, alpha + 2.0)?);
        }
        Ok(Self {
            coordination: D3Coordination::new(elements.clone(), model.coordination_cutoff),
            dispersion: Dispersion::new(
                damping::two_body_damping(&elements.coupled, model)?,
                three_body,
            ),
            sampled: None,
            elements,
        })
    }

    /// Sums the coordination numbers, and returns Σ C6_aa.
    fn update_c6(&mut self, summation: &Summation) -> Result<f64> {
        self.coordination.count(summation, 0.0..0.002)?;
        let c6 = self.elements.interpolation(&self.coordination.numbers)?;
        let total =
            (0..summation.cell.atoms()).map(|atom| self.elements.c6_root(&c6, atom).powi(2)).sum();
        self.dispersion
            .two_body
            .set_c6(summation.cell, dispersion::C6 { table: c6, charge_slopes: None })
            .map(|()| total)
    }

    /// Chooses how to sum the coordination numbers, sums them, and makes the error models.
    fn sample(&mut self, summation: &Summation, generation: u64) -> Result<ErrorModelState> {
        let (cell, options) = (summation.cell, summation.options);
        let hoped = hoped_accuracy(summation);
        loop {
            let is_new = self.coordination.choose_method(cell, hoped)?;
            let total_c6 = self.update_c6(summation)?;
            let root = |atom| self.elements.c6_root(self.dispersion.two_body.c6(), atom);
            let weights = try_collect((0..cell.atoms()).map(root))?;
            self.dispersion.two_body.sample(cell, &weights)?;
            let EnergyEstimate { value, error, .. } = self.dispersion.two_body.estimate();
            let (size, errors) = (
                value.abs() + error,
                self.coordination.mesh_errors(cell, self.dispersion.two_body.c6())?,
            );
            let allowed = options.requested_error(value.abs()).unwrap_or(0.0)
                * if is_new { 1.0 } else { KEPT_MESH_MARGIN };
            let suffices = errors.energy * size <= MESH_FRACTIONS.energy * allowed
                && errors.forces * value.abs()
                    <= MESH_FRACTIONS.forces
                        * self.dispersion.two_body.weakness(MESH_FORCES)
                        * allowed;
            if suffices || !self.coordination.has_mesh() {
                let tolerances = (options.tolerance, options.absolute_tolerance);
                return Ok(ErrorModelState {
                    generation,
                    tolerances,
                    total_c6,
                    mesh_error: errors.energy * size,
                });
            }
            self.coordination.refine();
        }
    }

    fn mesh_error(&self) -> f64 {
        self.sampled.map_or(0.0, |sampled| sampled.mesh_error)
    }

    /// dE/dCN of the whole energy without a mesh for the coordination numbers, and the error that a
    /// `relative` one allows the energy.
    fn exact_slopes(&mut self, summation: &Summation, relative: f64) -> Result<(Vec<f64>, f64)> {
        let summation = &Summation { partition: Partition::default(), ranks: None, ..*summation };
        self.coordination.give_up_meshes();
        self.sampled = Some(self.sample(summation, summation.cell.neighbour_list()?.generation)?);
        self.estimate_energy(summation)?;
        let allowed = relative * self.dispersion.two_body.estimate().value.abs();
        let mut plan = self.plan(summation, allowed)?;
        let summation = &Summation { derivatives: Derivatives::ForcesAndVirial, ..*summation };
        let (sums, ..) = self.dispersion.sum(summation, &mut plan, [0.0..0.0, 0.0..0.0])?;
        Ok((sums.parameter_gradient, allowed))
    }
}

impl Term for D3 {
    type Plan = DispersionPlan;

    fn name(&self) -> &'static str {
        Self::NAME
    }

    fn couples(&self, a: usize, b: usize) -> bool {
        self.elements.counted.element_of(a).and(self.elements.counted.element_of(b)).is_some()
    }

    /// The error models stay while the atoms stay within the skin of the neighbour list.
    fn estimate_energy(&mut self, summation: &Summation) -> Result<EnergyEstimate> {
        let (generation, options) =
            (summation.cell.neighbour_list()?.generation, summation.options);
        let mut kept = self.sampled.take().filter(|sampled| {
            sampled.tolerances == (options.tolerance, options.absolute_tolerance)
        });
        match kept {
            None => self.coordination.restart(),
            Some(sampled) if sampled.generation != generation => kept = None,
            Some(ErrorModelState { total_c6, .. }) => {
                let change = self.update_c6(summation)? - total_c6;
                kept.take_if(|_| change.abs() > C6_DRIFT * total_c6);
            }
        }
        self.sampled = Some(kept.map_or_else(|| self.sample(summation, generation), Ok)?);
        self.dispersion
            .estimate(summation, &|| self.elements.interpolation(&self.coordination.numbers))
    }

    fn plan(&mut self, summation: &Summation, allowed: f64) -> Result<DispersionPlan> {
        // Other terms may leave less than the tolerance promised.
        while self.coordination.has_mesh() && self.mesh_error() > 0.5 * allowed {
            self.coordination.refine();
            self.sampled.iter_mut().for_each(|sampled| sampled.generation = u64::MAX);
            self.estimate_energy(summation)?;
        }
        let chain = |share: &Summation, slopes: &[f64]| {
            self.coordination.chain_within(share, slopes, ROUGH_COUNTING_CUTOFF)
        };
        self.dispersion.plan(summation, allowed - self.mesh_error(), &chain)
    }

    fn error_and_cost(
        &mut self,
        summation: &Summation,
        plan: &DispersionPlan,
    ) -> Result<Option<ErrorAndCost>> {
        let sums = self.dispersion.error_and_cost(summation, plan)?;
        Ok(sums.map(|sums| ErrorAndCost { error: self.mesh_error() + sums.error, ..sums }))
    }

    fn describe(
        &self,
        cell: &Cell,
        plan: &DispersionPlan,
        description: Description,
    ) -> Description {
        let description =
            description.part("coordination_numbers", self.coordination.describe(cell));
        self.dispersion.describe(cell, plan, description)
    }

    fn energy(
        &mut self,
        summation: &Summation,
        plan: &mut DispersionPlan,
        progress: Range<f64>,
    ) -> Result<Energy> {
        let (cell, has_gradient) = (summation.cell, summation.derivatives != Derivatives::None);
        let cycles = self.coordination.cycles(cell);
        let [pairs, triangles, rest] = self.dispersion.stages(summation, plan, cycles, progress)?;
        let (mut sums, three_body, factor) =
            self.dispersion.sum(summation, plan, [pairs, triangles])?;
        if has_gradient {
            let chained = self.coordination.chain(summation, &mut sums.parameter_gradient, rest)?;
            sums.add(&chained);
        }
        sums.divide_remaining_virial(cell, &|atom| {
            self.elements.c6_root(self.dispersion.two_body.c6(), atom)
        });
        let mut energy = sums.in_callers_units(cell, 1.0.into(), 0, ROUNDING)?;
        energy.outputs = vec![
            (Output::Parts, vec![energy.value, factor * three_body.value]),
            (Output::Values(Parameter::CoordinationNumber), try_copy(&self.coordination.numbers)?),
        ];
        energy.add(factor, &three_body);
        Ok(energy)
    }

    fn hessian_has_triangles(&self) -> bool {
        self.dispersion.three_body.is_some()
    }

    fn add_hessian(&mut self, summation: &Summation, hessians: &mut Hessians) -> Result<bool> {
        let (cell, progress) = (summation.cell, hessians.progress.clone());
        let tolerance = summation.options.tolerance.unwrap_or(HESSIAN_DEFAULT);
        let relative = (HESSIAN_FRACTION * tolerance).max(f64::EPSILON);
        let (energy_slopes, allowed) = self.exact_slopes(summation, relative)?;
        let (species, cutoff) = (&self.elements.counted, self.coordination.cutoff(cell));
        let model = CountingModel { cell, species, energy_slopes: &energy_slopes, cutoff };
        let counts =
            sum_pairs(summation, &model, &hessians.k_points, part_of(&progress, 0.0..0.05))?;
        let chained = |constants: &ForceConstants| {
            constants.chained_matrices(&counts, &|| summation.executor.report(progress.start))
        };

        let (c6, (damping, range)) = (
            C6WithCurvature::new(&self.elements, self.dispersion.two_body.c6())?,
            self.dispersion.two_body.damping_and_range(allowed),
        );
        let model = TwoBodyModel::new(cell, &c6, damping, range);
        let mut matrices = counts.matrices()?;
        matrices.add(
            (-1.0).into(),
            &chained(&sum_pairs(
                summation,
                &model,
                &hessians.k_points,
                part_of(&progress, 0.05..0.2),
            )?)?,
        );
        matrices.error += HESSIAN_RESPONSE * relative * matrices.largest();
        hessians.sum.add(1.0.into(), &matrices);
        if let Some(ThreeBody { s9, atm, .. }) = &mut self.dispersion.three_body
            && let Some(mut model) = atm.couplings.triangle_weights(cell)?
        {
            c6.differentiate(&mut model);
            (model.unit, hessians.progress) = (model.unit * *s9, part_of(&progress, 0.2..1.0));
            add_triangles(summation, &model, &chained, hessians)?;
        }
        Ok(true)
    }

    fn add_pair_energies(
        &mut self,
        summation: &Summation,
        plan: &DispersionPlan,
        bodies: usize,
        matrix: &mut [f64],
    ) -> Result<()> {
        let atoms = summation.cell.atoms();
        if let Some(three_body) = self.dispersion.three_body.as_ref().filter(|_| bodies == 3) {
            add_multiple(
                matrix,
                1.0,
                &three_body.pair_energies(
                    summation,
                    self.dispersion.two_body.c6(),
                    plan.three_body_allowed,
                )?,
            );
        }
        for a in (0..atoms).filter(|&a| bodies == 2 && summation.partition.owns(a)) {
            for (b, energy) in
                self.dispersion.two_body.row(summation, &plan.two_body, a)?.into_iter().enumerate()
            {
                matrix[a * atoms + b] += 0.5 * energy;
                matrix[b * atoms + a] += 0.5 * energy;
            }
            summation.executor.report(a as f64 / atoms as f64)?;
        }
        Ok(())
    }
}
