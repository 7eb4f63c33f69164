//! One approximate energy: the plans of all terms whose local form costs less than recomputing them.

use super::model::LocalModel;
use super::pairs::{PairPlan, PairTerm};
use super::sites::Site;
use super::surroundings::{Demands, Surroundings};
use super::triangles::{self, TrianglePlan};
use crate::error::{Result, try_collect};
use crate::runtime::cost::Cycles;
use crate::runtime::tasks::Executor;
use crate::structure::{Cell, Description, Point};
use std::sync::Arc;

/// A term that is no pair term costs more for each digit, and gets this many times the error of
/// all pair terms.
const COSTLY_PART: f64 = 5.0;
/// Among fewer atoms than this, those of the trial count in the error of the triangles.
const FEW_ATOMS: usize = 32;
/// Cycles of a trial beside those of its terms.
const TRIAL_CYCLES: Cycles = 300.0;

/// What a plan is chosen for.
#[derive(Clone, Copy)]
pub(crate) struct LocalRequest<'a> {
    /// For each term of the system, its model if it has a local form, and the cost of recomputing it.
    pub terms: &'a [(Option<LocalModel>, Cycles)],
    pub lattice: &'a [f64],
    pub atoms: &'a [Site],
    /// The sites of the trial at hand.
    pub added: &'a [Site],
    pub demands: &'a Demands,
    /// The error of the whole energy, with that of the terms that are recomputed.
    pub allowed: f64,
    pub executor: &'a Executor<'a>,
}

#[derive(Clone)]
pub(crate) struct LocalPlan {
    /// The lattice alone. The plan serves the cells that continue this one.
    pub(super) shape: Cell,
    pub demands: Demands,
    /// A point amid the atoms.
    pub(super) origin: Point,
    pub(super) pairs: Option<Arc<PairPlan>>,
    pub(super) triangles: Vec<TrianglePlan>,
    /// The places of the terms that it leaves out.
    pub recomputed: Vec<usize>,
}

impl LocalPlan {
    /// A plan that leaves out all terms.
    pub fn empty(request: &LocalRequest) -> Result<Self> {
        Ok(Self {
            shape: Cell::new(request.lattice, &[0.0; 3])?,
            demands: request.demands.clone(),
            origin: request
                .atoms
                .iter()
                .chain(request.added)
                .next()
                .map_or([0.0; 3], |site| site.position),
            pairs: None,
            triangles: Vec::new(),
            recomputed: (0..request.terms.len()).collect(),
        })
    }

    pub fn new(request: &LocalRequest) -> Result<Self> {
        let LocalRequest { terms, atoms, added, .. } = *request;
        let mut plan = Self::empty(request)?;
        if terms.iter().all(|(model, _)| model.is_none()) {
            return Ok(plan);
        }
        let Some(mut surroundings) = request.surroundings()? else { return Ok(plan) };
        let inserted = || added.iter().filter(|site| site.number as usize >= atoms.len());
        let mut pair_terms = Vec::new();
        for (place, model) in
            terms.iter().enumerate().filter_map(|(place, term)| Some((place, term.0.as_ref()?)))
        {
            if let Some(term) = PairTerm::new(place, model)? {
                let strength = atoms.iter().chain(inserted()).map(|site| term.strength(site)).sum();
                surroundings.demands.require_strength(place, strength);
                pair_terms.push(Arc::new(term));
            }
        }
        let mut others = terms.len() - pair_terms.len();
        let mut allowed = request.allowed;
        if !pair_terms.is_empty() {
            let part = allowed / (1.0 + COSTLY_PART * others as f64);
            plan.pairs = PairPlan::new(&pair_terms, &surroundings, part).map(Arc::new);
            allowed -= plan.pairs.as_ref().map_or(part, |pairs| pairs.error.min(part));
            let is_local = |place: &usize| pair_terms.iter().any(|term| term.place == *place);
            plan.recomputed.retain(|place| plan.pairs.is_none() || !is_local(place));
        }
        others = others.max(1);
        let sites = try_collect(
            atoms.iter().chain(inserted().filter(|_| atoms.len() < FEW_ATOMS)).copied(),
        )?;
        for (place, (model, cycles)) in terms.iter().enumerate() {
            let Some(LocalModel::Triangles(model)) = model else { continue };
            let (part, geometry) = (allowed / others as f64, (&surroundings, sites.as_slice()));
            if let Some(found) =
                triangles::choose((place, model), geometry, part, *cycles, request.executor)?
            {
                plan.triangles.push(found);
                plan.recomputed.retain(|&other| other != place);
            }
        }
        Ok(Self { demands: surroundings.demands, ..plan })
    }

    /// The estimated cost of a move of one atom.
    pub fn cycles(&self) -> Cycles {
        let triangles = self.triangles.iter().map(TrianglePlan::cycles);
        TRIAL_CYCLES
            + self.pairs.as_ref().map_or(0.0, |pairs| pairs.cycles)
            + triangles.sum::<Cycles>()
    }

    #[inline(never)]
    pub fn describe(&self) -> Description {
        Description::default()
            .parts("pairs", self.pairs.iter().map(|pairs| pairs.describe()))
            .parts("triangles", self.triangles.iter().map(TrianglePlan::describe))
            .counts("recomputed", &self.recomputed)
    }

    /// The same plan with its error estimated anew for the atoms of `request`, unless its lengths
    /// have become extreme.
    pub fn reassessed(&self, request: &LocalRequest) -> Result<Option<Self>> {
        let mut plan = self.clone();
        if let Some(pairs) = &mut plan.pairs {
            let Some(surroundings) = request.surroundings()? else { return Ok(None) };
            Arc::make_mut(pairs).error = pairs.error_in(&surroundings);
        }
        Ok(Some(plan))
    }
}

impl LocalRequest<'_> {
    fn surroundings(&self) -> Result<Option<Surroundings>> {
        match self.atoms.len() + self.added.len() {
            0 => Ok(None),
            _ => Surroundings::new(self.lattice, self.atoms, self.added, self.demands),
        }
    }
}
