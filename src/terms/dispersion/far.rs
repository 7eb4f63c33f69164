//! The smooth parts L_6 and L_8 of all pairs, by the long-range sum.
//!
//! With C = Σ_k f_k v_k v_kᵀ, each factor is a channel of r^-6 with the amplitudes u_a = v_k·W_a,
//! and one of r^-8 with q_a u_a.

use super::c6::C6;
use super::damping::PairDamping;
use super::errors::TwoBodyErrors;
use super::factors::WeightMoments;
use crate::error::{Result, try_collect, try_filled};
use crate::ewald::Split;
use crate::lattice::{add_multiple, dot};
use crate::linalg::RankOne;
use crate::long_range::{Channel, LongRangePlan, SourceStatistics, Sources};
use crate::runtime::cost::Cycles;
use crate::structure::{Cell, Description, Interpolation, Summation, Sums};
use std::ops::Range;
use std::sync::Arc;

const EXPONENTS: [f64; 2] = [6.0, 8.0];
/// The factors that each exponent leaves out take this fraction of the allowed error.
const FACTOR_FRACTION: f64 = 0.35;

#[derive(Clone)]
pub(super) struct DispersionLongRange {
    damping: Arc<PairDamping>,
    /// Those of the atoms when the error model was made, and the factors that suit them. Both are
    /// made when they are first needed: small molecules do without.
    moments: Option<WeightMoments>,
    factors: Option<Arc<[RankOne]>>,
    /// The last that were asked for, since the error model was made.
    channels: Option<Arc<C6Channels>>,
}

#[derive(Clone)]
pub(super) struct DispersionLongRangePlan {
    /// In bohr.
    split: f64,
    factors: Arc<[RankOne]>,
    /// How many of them each exponent takes.
    ranks: [usize; 2],
    long_range: LongRangePlan,
}

struct C6Channels {
    factors: Arc<[RankOne]>,
    ranks: [usize; 2],
    /// The relative errors of C6 at these ranks.
    remainders: [f64; 2],
    list: Vec<Channel>,
    /// By reference, its amplitude in each channel.
    references: Vec<f64>,
    statistics: SourceStatistics,
}

impl DispersionLongRangePlan {
    pub fn cycles(&self) -> Cycles {
        self.long_range.cycles()
    }

    pub fn describe(&self, cell: &Cell) -> Description {
        self.long_range.describe(cell, Description::default()).counts("channels", &self.ranks)
    }
}

/// Those of all atoms, from those of the `references`.
fn amplitudes(references: &[f64], c6: &Interpolation) -> Result<Vec<f64>> {
    let count = references.len() / c6.reference_count();
    let mut amplitudes = try_filled(0.0, c6.reference_weights.len() * count)?;
    for (atom, (amplitudes, weights)) in
        amplitudes.chunks_mut(count).zip(&c6.reference_weights).enumerate()
    {
        for (i, &weight) in c6.references_of(c6.kinds.of(atom)).zip(weights) {
            add_multiple(amplitudes, weight, &references[i * count..][..count]);
        }
    }
    Ok(amplitudes)
}

impl DispersionLongRange {
    pub fn new(damping: Arc<PairDamping>) -> Self {
        Self { damping, moments: None, factors: None, channels: None }
    }

    pub fn forget_geometry(&mut self) {
        (self.moments, self.factors, self.channels) = (None, None, None);
    }

    #[inline(never)]
    pub fn plan(
        &mut self,
        cell: &Cell,
        c6: &Interpolation,
        errors: &TwoBodyErrors,
        split: f64,
        allowed: f64,
    ) -> Result<DispersionLongRangePlan> {
        let moments = self.moments.get_or_insert_with(|| WeightMoments::new(c6));
        let factors = self.factors.take().map_or_else(|| moments.factors(c6).map(Arc::from), Ok)?;
        self.factors = Some(factors.clone());
        let (remainders, sizes) = (moments.remainders(c6, &factors), errors.of_smooth_parts(split));
        let mut ranks = sizes.map(|size| {
            remainders.partition_point(|remainder| remainder * size > FACTOR_FRACTION * allowed)
        });
        // Two exponents can each be too small to matter. The sum still needs a channel.
        ranks[0] = ranks[0].max(usize::from(ranks[1] == 0));
        let channels = self.channels(cell, c6, &factors, ranks)?;
        let in_cell = Split::real(split / cell.length(1.0).powi(2));
        let long_range = LongRangePlan::new(
            &channels.statistics,
            in_cell,
            allowed - dot(&sizes, &channels.remainders),
        );
        Ok(DispersionLongRangePlan { split, factors, ranks, long_range })
    }

    /// `None` if the plan cannot serve this geometry.
    pub fn error(
        &mut self,
        cell: &Cell,
        c6: &Interpolation,
        errors: &TwoBodyErrors,
        plan: &DispersionLongRangePlan,
    ) -> Result<Option<f64>> {
        let channels = self.channels(cell, c6, &plan.factors, plan.ranks)?;
        let left_out = dot(&errors.of_smooth_parts(plan.split), &channels.remainders);
        Ok(plan.long_range.error(&channels.statistics).map(|error| error + left_out))
    }

    /// In hartree, with the gradient in the parameters of `c6`.
    #[inline(never)]
    pub fn sum(
        &mut self,
        summation: &Summation,
        c6: &C6,
        plan: &DispersionLongRangePlan,
        progress: Range<f64>,
    ) -> Result<Sums> {
        let (by_parameter, c6): (Vec<_>, _) = (c6.slopes().collect(), &c6.table);
        let channels = self.channels(summation.cell, c6, &plan.factors, plan.ranks)?;
        let values = amplitudes(&channels.references, c6)?;
        let mut sums = plan.long_range.sum(
            &Sources::channels(&channels.list, &values),
            summation,
            progress,
        )?;
        if sums.has_gradient() {
            let (count, parameters) = (channels.list.len(), by_parameter.len());
            let mut gradient = try_filled(0.0, c6.reference_weights.len() * parameters)?;
            for (atom, potentials) in sums.parameter_gradient.chunks(count).enumerate() {
                // Those of the atoms of other shares are zero.
                if potentials.iter().all(|&potential| potential == 0.0) {
                    continue;
                }
                for (j, i) in c6.references_of(c6.kinds.of(atom)).enumerate() {
                    let in_weight = dot(&channels.references[i * count..], potentials);
                    for (sum, slopes) in gradient[atom * parameters..].iter_mut().zip(&by_parameter)
                    {
                        *sum += slopes[atom][j] * in_weight;
                    }
                }
            }
            sums.parameter_gradient = gradient;
        }
        Ok(sums)
    }

    /// Half the energy of `atom` with each atom and its images, from its potentials alone.
    pub fn row(
        &mut self,
        summation: &Summation,
        c6: &Interpolation,
        plan: &DispersionLongRangePlan,
        atom: usize,
    ) -> Result<Vec<f64>> {
        let channels = self.channels(summation.cell, c6, &plan.factors, plan.ranks)?;
        let (all, count) = (amplitudes(&channels.references, c6)?, channels.list.len());
        let own = try_collect(
            all.iter().enumerate().map(|(index, &u)| if index / count == atom { u } else { 0.0 }),
        )?;
        let sums =
            plan.long_range.sum(&Sources::channels(&channels.list, &own), summation, 0.0..0.0)?;
        try_collect(
            all.chunks(count)
                .zip(sums.parameter_gradient.chunks(count))
                .map(|(u, potentials)| 0.5 * dot(u, potentials)),
        )
    }

    fn channels(
        &mut self,
        cell: &Cell,
        c6: &Interpolation,
        factors: &Arc<[RankOne]>,
        ranks: [usize; 2],
    ) -> Result<Arc<C6Channels>> {
        if let Some(kept) = self
            .channels
            .as_ref()
            .filter(|kept| kept.ranks == ranks && Arc::ptr_eq(&kept.factors, factors))
        {
            return Ok(kept.clone());
        }
        let remainders =
            self.moments.get_or_insert_with(|| WeightMoments::new(c6)).remainders(c6, factors);
        let remainders = ranks.map(|rank| remainders[rank]);
        let terms = || (0..2).flat_map(|n| factors[..ranks[n]].iter().map(move |term| (n, term)));
        let scales = [-self.damping.s6, -3.0 * self.damping.s8];
        let scales = [0, 1].map(|n| scales[n] * cell.length(1.0).powf(EXPONENTS[n]));
        let list: Vec<_> = terms()
            .map(|(n, term)| Channel { nu: EXPONENTS[n], factor: scales[n] * term.factor })
            .collect();
        let of_kind = self.damping.c8_factors.iter().enumerate().flat_map(|(kind, &c8_factor)| {
            let factors = [1.0, c8_factor];
            c6.references_of(kind)
                .flat_map(move |i| terms().map(move |(n, term)| factors[n] * term.vector[i]))
        });
        let references = try_collect(of_kind)?;
        let statistics =
            SourceStatistics::new(cell, &Sources::channels(&list, &amplitudes(&references, c6)?))?;
        Ok(self
            .channels
            .insert(Arc::new(C6Channels {
                factors: factors.clone(),
                ranks,
                remainders,
                list,
                references,
                statistics,
            }))
            .clone())
    }
}
