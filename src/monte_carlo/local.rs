//! The approximate energy of a plan at one geometry. It is built by inserting the atoms one by one,
//! so the whole and its changes are the same function.

use super::frame::axes_of;
use super::pairs::PairEnergy;
use super::plan::LocalPlan;
use super::sites::{Site, Sites, Step, Trial};
use super::surroundings::Demands;
use super::triangles::TriangleEnergy;
use crate::error::Result;
use crate::runtime::tasks::Executor;
use crate::special::DoubleDouble;
use crate::structure::{Cell, Point};

#[derive(Clone)]
struct LocalTerms {
    pairs: Option<PairEnergy>,
    triangles: Vec<TriangleEnergy>,
}

#[derive(Clone)]
pub(crate) struct LocalEnergy {
    /// The lattice alone, and its axes.
    shape: Cell,
    axes: [Point; 3],
    sites: Sites,
    terms: LocalTerms,
    pair_error: f64,
    /// The whole energy when it was built.
    pub first_energy: f64,
    /// What the atoms and the trials have asked.
    pub demands: Demands,
}

impl LocalTerms {
    /// Infinite if the sites overlap others so much that the energy is undefined or overflows.
    #[inline]
    fn change(&mut self, step: &Step) -> Result<f64> {
        let mut change = self.pairs.as_mut().map_or(Ok(0.0), |pairs| pairs.change(step))?;
        for triangles in &mut self.triangles {
            change += if change.is_finite() { triangles.change(step)? } else { 0.0 };
        }
        Ok(if change.is_finite() { change } else { f64::INFINITY })
    }

    #[inline]
    fn accept(&mut self, step: &Step) -> Result<()> {
        self.pairs.as_mut().map_or(Ok(()), |pairs| pairs.accept(step))?;
        self.triangles.iter_mut().try_for_each(|triangles| triangles.accept(step))
    }
}

impl LocalEnergy {
    /// `None` if the plan cannot serve this geometry. With an infinite energy it serves no trial.
    pub fn new(
        plan: &LocalPlan,
        lattice: &[f64],
        atoms: &[Site],
        executor: &Executor,
    ) -> Result<Option<Self>> {
        let (shape, continues) = plan.shape.updated(lattice, &[0.0; 3])?;
        let mut demands = Demands { is_strained: plan.demands.is_strained, ..Demands::default() };
        let (axes, count) = (axes_of(&shape), atoms.len());
        demands.cover(&axes, shape.periods(), atoms);
        if !continues {
            return Ok(None);
        }
        let mut pairs = None;
        if let Some(pair_plan) = &plan.pairs {
            pairs = PairEnergy::new(pair_plan, &shape, &plan.demands, plan.origin, count)?;
            if !pairs.as_ref().is_some_and(|pairs| pairs.holds(&shape, atoms, &mut demands)) {
                return Ok(None);
            }
        }
        let triangles = plan
            .triangles
            .iter()
            .map(|term| TriangleEnergy::new(term, &shape, &plan.demands, count));
        let mut terms = LocalTerms { pairs, triangles: triangles.collect::<Result<_>>()? };
        let (mut sites, mut energy, mut is_finite) =
            (Sites::new(atoms)?, DoubleDouble::default(), true);
        sites.add_all(executor, |step| {
            let change = if is_finite { terms.change(step)? } else { f64::INFINITY };
            (energy, is_finite) = (energy + change.into(), change.is_finite());
            if is_finite { terms.accept(step) } else { Ok(()) }
        })?;
        Ok(Some(Self {
            shape,
            axes,
            sites,
            terms,
            pair_error: plan.pairs.as_ref().map_or(0.0, |pairs| pairs.error),
            first_energy: if is_finite { energy.hi } else { f64::INFINITY },
            demands,
        }))
    }

    /// The estimated error of the whole energy at the present geometry.
    #[inline]
    pub fn error(&self) -> f64 {
        self.pair_error + self.terms.triangles.iter().map(TriangleEnergy::error).sum::<f64>()
    }

    /// Whether the plan serves `trial`, which joins the demands.
    #[inline]
    pub fn holds(&mut self, trial: &Trial) -> bool {
        self.demands.cover(&self.axes, self.shape.periods(), &trial.after);
        let added = if trial.is_insertion() { trial.after.as_slice() } else { &[] };
        self.terms
            .pairs
            .as_ref()
            .is_none_or(|pairs| pairs.holds(&self.shape, added, &mut self.demands))
    }

    /// The change by a `trial` that the plan holds. `None` if it may lead to a pole.
    #[inline]
    pub fn change(&mut self, trial: &Trial) -> Result<Option<f64>> {
        self.sites.begin(trial)?;
        let step = self.sites.step();
        let (sites, periods) = (&step.members[..step.before + step.after], self.shape.periods());
        let keeps_neutral = |pairs: &PairEnergy| pairs.keeps_neutral(periods, sites);
        if step.before != step.after && !self.terms.pairs.as_ref().is_none_or(keeps_neutral) {
            return Ok(None);
        }
        self.terms.change(&step).map(Some)
    }

    /// Follows the last trial, whose change was finite. A failure leaves it unusable.
    #[inline]
    pub fn accept(&mut self, trial: &Trial) -> Result<()> {
        self.terms.accept(&self.sites.step())?;
        self.sites.accept(trial)
    }
}
