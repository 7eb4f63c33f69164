//! Runs a plan.

use super::analysis::Analysis;
use super::couplings::Couplings;
use super::far::FarInputs;
use super::near::RegionTriangles;
use super::plan::{AtmMethod, AtmPlan};
use super::zone::ZoneIntegral;
use crate::error::{Error, ErrorKind, Result};
use crate::lattice::add_multiple;
use crate::runtime::cost::require_affordable;
use crate::structure::{Derivatives, Summation, Sums, part_of};
use crate::terms::MAX_CYCLES;
use std::ops::Range;

/// The fraction of the progress for a far field, if a zone integral follows it.
const FAR_FIELD_PROGRESS: f64 = 0.2;

impl Analysis {
    /// A far field has no derivative in the weight of each pair, so the zone integral brings that.
    pub fn sum(
        &mut self,
        summation: &Summation,
        couplings: &Couplings,
        plan: &AtmPlan,
        progress: Range<f64>,
    ) -> Result<Sums> {
        if !matches!(
            (&plan.method, summation.derivatives),
            (AtmMethod::FarField(_), Derivatives::All)
        ) {
            return self.sum_by_method(summation, couplings, plan, progress);
        }
        let (cell, sizes) = (summation.cell, self.dense(summation.cell, couplings)?.1);
        let integral =
            ZoneIntegral::new(cell, &sizes, plan.allowed.max(f64::EPSILON * sizes.scale))?;
        require_affordable(
            integral.error_and_cost(cell, &sizes)?.cycles,
            MAX_CYCLES,
            "atoms and tolerance",
        )?;
        let by_zone = AtmPlan { method: AtmMethod::Zone(integral), ..*plan };
        let with_forces = Summation { derivatives: Derivatives::ForcesAndVirial, ..*summation };
        let [first, second] =
            [0.0..FAR_FIELD_PROGRESS, FAR_FIELD_PROGRESS..1.0].map(|part| part_of(&progress, part));
        let sums = self.sum_by_method(&with_forces, couplings, plan, first)?;
        let weight_gradient =
            self.sum_by_method(summation, couplings, &by_zone, second)?.weight_gradient;
        Ok(Sums { weight_gradient, ..sums })
    }

    fn sum_by_method(
        &mut self,
        summation: &Summation,
        couplings: &Couplings,
        plan: &AtmPlan,
        progress: Range<f64>,
    ) -> Result<Sums> {
        let cell = summation.cell;
        let lost =
            || Error::new(ErrorKind::Internal, "a bug in manybody: a plan does not fit its cell");
        let forecast = self.forecast(cell, couplings, plan)?.ok_or_else(lost)?;
        let middle = forecast.rest.cycles / forecast.total(cell).cycles.max(1.0);
        let [first, second] = [0.0..middle, middle..1.0].map(|part| part_of(&progress, part));
        let mut sums = match &plan.method {
            AtmMethod::Direct { .. } | AtmMethod::Truncated(_) => summation.zeros()?,
            AtmMethod::Zone(integral) => self.integrate(summation, couplings, integral, first)?,
            AtmMethod::FarField(plan) => {
                let features = &self.densities_of(cell, couplings, plan)?.0.features;
                FarInputs { couplings, features, plan }.sum(
                    summation,
                    forecast.rest.cycles,
                    first,
                )?
            }
        };
        // An undamped triangle falls like the ninth power of its size, which gives the trace of its virial.
        for (virial, energy) in sums.atom_virials.iter_mut().zip(&sums.atom_energies) {
            *virial = Default::default();
            (0..3).for_each(|j| virial[j][j] = -3.0 * energy);
        }
        if !matches!(plan.method, AtmMethod::Zone(_)) || plan.product > 0.0 {
            let triangles = RegionTriangles { cell, couplings, region: plan.region() };
            sums.add(&triangles.sum(summation, &self.statistics, forecast.work, second)?);
        }
        if plan.is_single() && sums.has_gradient() {
            // The energies of the atoms were rounded on their own, and must still add up to the whole.
            let rest = sums.energy.hi - sums.atom_energies.iter().sum::<f64>();
            let total: f64 = couplings.sizes.iter().sum();
            add_multiple(&mut sums.atom_energies, rest / total, &couplings.sizes);
        }
        Ok(sums)
    }

    /// The derivatives in the parameters follow from those in the weights.
    fn integrate(
        &mut self,
        summation: &Summation,
        couplings: &Couplings,
        integral: &ZoneIntegral,
        progress: Range<f64>,
    ) -> Result<Sums> {
        let weights = &self.dense(summation.cell, couplings)?.0;
        if couplings.parameters() == 0 || summation.derivatives == Derivatives::None {
            return integral.sum(summation, weights, progress);
        }
        let with_weights = Summation { derivatives: Derivatives::All, ..*summation };
        let mut sums = integral.sum(&with_weights, weights, progress)?;
        couplings.chain(&std::mem::take(&mut sums.weight_gradient), &mut sums.parameter_gradient);
        Ok(sums)
    }
}
