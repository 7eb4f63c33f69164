//! Extrapolation of a sequence whose error is Σ c_j n^-p_j, with known powers and logarithms.
//!
//! There are more powers than samples, and some nearly coincide, so they are not fitted one by one.
//! Each c_j and each noise is taken as an independent random number of known order of magnitude, and
//! the samples are combined so that the expected error is least. The residual of each sample
//! against its prediction from the earlier ones gives the true scale of that error. The constants
//! here and in `limit` are round numbers with a margin, which `tools/graph_errors.py` checks on
//! random graphs.

use crate::graph::grid::{long_dot, norm};
use crate::graph::shape::{CutPower, Cuts};
use crate::lattice::add_multiple;
use crate::runtime::sort::ShellSort;
use std::iter::successors;

/// The terms fall off like (ONSET / n)^p.
pub(super) const ONSET: f64 = 2.5;
/// So many terms have their true powers. A continuum stands for the rest, and for unknown cuts.
const MAX_EXACT_TERMS: usize = 48;
/// Terms further above the least power than this have no effect.
const MAX_EXCESS: f64 = 24.0;
/// Cuts into different numbers of groups whose powers are this close make a logarithm.
const CLOSE_POWERS: f64 = 0.6;
/// The spacing of the continuum at the least power, and its growth with the power.
const CONTINUUM_SPACING: f64 = 0.15;
const SPACING_PER_POWER: f64 = 0.04;
/// A steeper leading power counts as this one, to keep the terms within the doubles.
pub(super) const STEEPEST: f64 = 30.0;
/// The number of latest samples whose residuals set the scale of the error.
const RESIDUAL_SAMPLES: usize = 3;
/// The error in standard deviations.
const SAFETY: f64 = 15.0;
/// The error is also no less than these multiples of what the latest two samples have changed.
const LAST_CHANGE_WEIGHT: f64 = 2.0;
const PREVIOUS_CHANGE_WEIGHT: f64 = 0.3;

pub(super) struct ErrorSeries {
    leading: f64,
    /// Each term is the divided difference of n^-p over these powers, less the leading one.
    terms: Vec<Vec<f64>>,
}

#[derive(Clone, Copy)]
pub(super) struct SizeSample {
    pub size: f64,
    pub value: f64,
    /// The error of this sample alone, and one that it hands on to all later ones.
    pub noise: f64,
    pub drift: f64,
}

/// The series of one sequence: its terms are `amplitude` at the size `reference`, and fall off like
/// (`onset` / n)^p from the leading one.
#[derive(Clone, Copy)]
pub(super) struct ErrorModel<'a> {
    pub series: &'a ErrorSeries,
    pub amplitude: f64,
    pub reference: f64,
    pub onset: f64,
}

pub(super) struct Prediction {
    pub value: f64,
    /// The standard deviation, and the part that the series would have in it at a residual of 1.
    pub deviation: f64,
    of_series: f64,
    /// The largest standardised residual of the latest samples: true over expected deviation.
    pub residual: f64,
    /// How far the latest samples have moved the value, weighted.
    last_move: f64,
}

impl Prediction {
    pub fn error(&self) -> f64 {
        (SAFETY * self.deviation).max(self.last_move)
    }

    /// Raises the standardised residual to that which another sequence has shown.
    pub fn raise_residual(&mut self, residual: f64) {
        self.residual = self.residual.max(residual);
        self.deviation = self.deviation.max(residual * self.of_series);
    }
}

impl ErrorSeries {
    /// The terms of these cuts, measured against the `least` power of all.
    pub fn new(cuts: &Cuts, least: f64) -> Self {
        let last = cuts.powers[cuts.powers.len() - 1].p;
        let corrections = |power: &CutPower| {
            let CutPower { p, groups } = *power;
            (0..).map(move |j| (p - least + 2.0 * f64::from(j), groups))
        };
        let mut known = if cuts.complete { MAX_EXCESS } else { MAX_EXCESS.min(last - least) };
        let mut powers: Vec<(f64, usize)> = (cuts.powers.iter())
            .flat_map(|power| corrections(power).take_while(|&(p, _)| p <= known))
            .collect();
        powers.shell_sort_by(|a, b| a.1.cmp(&b.1).then(a.0.total_cmp(&b.0)));
        powers.dedup_by(|later, kept| later.1 == kept.1 && later.0 - kept.0 < 1e-9);
        powers.shell_sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        if let Some(&(dropped, _)) = powers.get(MAX_EXACT_TERMS) {
            known = dropped;
            powers.truncate(MAX_EXACT_TERMS);
        }
        let next = |&p: &f64| Some(p + CONTINUUM_SPACING + SPACING_PER_POWER * p);
        let continuum = successors(Some(known), next).take_while(|&p| p < MAX_EXCESS);
        let term = |index: usize| {
            let mut chain = vec![powers[index]];
            for &(p, groups) in powers[..index].iter().rev() {
                let is_new = chain.iter().all(|link| link.1 != groups);
                if is_new && chain[chain.len() - 1].0 - p < CLOSE_POWERS {
                    chain.push((p, groups));
                }
            }
            chain.into_iter().map(|link| link.0).collect()
        };
        let terms = (0..powers.len()).map(term).chain(continuum.map(|p| vec![p])).collect();
        Self { leading: least.min(STEEPEST), terms }
    }
}

/// The magnitude of the divided difference of e^(-pv) over descending `powers`, by its Taylor
/// series about the first, whose terms have one sign.
fn divided_difference(powers: &[f64], v: f64) -> f64 {
    let order = powers.len() - 1;
    let mut sums = vec![1.0; order];
    let mut factor: f64 = (1..=order).map(|m| v / m as f64).product();
    let mut series = factor;
    for n in (order + 1..).take(if order > 0 { 400 } else { 0 }) {
        // The complete symmetric polynomials of the distances, one degree up.
        let mut lower = 0.0;
        for (sum, p) in sums.iter_mut().zip(&powers[1..]) {
            *sum = lower + (powers[0] - p) * *sum;
            lower = *sum;
        }
        factor *= v / n as f64;
        series += factor * lower;
        if (factor * lower).abs() <= 0.1 * f64::EPSILON * series.abs() {
            break;
        }
    }
    series * (-powers[0] * v).exp()
}

impl ErrorModel<'_> {
    fn terms(&self, size: f64) -> Vec<f64> {
        let leading = self.amplitude * (self.reference / size).powf(self.series.leading);
        let term = |powers: &Vec<f64>| {
            let later_onset = (self.onset / ONSET).powf(powers[0]);
            leading * later_onset * divided_difference(powers, (size / ONSET).ln())
        };
        self.series.terms.iter().map(term).collect()
    }

    /// The expected magnitude of the series at a size.
    pub fn envelope(&self, size: f64) -> f64 {
        norm(&self.terms(size))
    }

    /// The amplitude that would explain the change between two samples, for a model of amplitude 1.
    pub fn amplitude_of(&self, [earlier, later]: [(f64, f64); 2]) -> f64 {
        let mut change = self.terms(later.0);
        add_multiple(&mut change, -1.0, &self.terms(earlier.0));
        (later.1 - earlier.1).abs() / norm(&change)
    }

    /// Each sample as a combination of the random numbers: terms, noises and drifts.
    fn combinations(&self, samples: &[SizeSample]) -> Vec<Vec<f64>> {
        let combination = |(own, sample): (usize, &SizeSample)| {
            let noises = (0..samples.len()).map(|i| if i == own { sample.noise } else { 0.0 });
            let drifts =
                samples.iter().enumerate().map(|(i, s)| if i <= own { s.drift } else { 0.0 });
            self.terms(sample.size).into_iter().chain(noises).chain(drifts).collect()
        };
        samples.iter().enumerate().map(combination).collect()
    }

    /// The limit of samples that are a constant plus the series.
    pub fn limit(&self, samples: &[SizeSample]) -> Prediction {
        let mut rows = self.combinations(samples);
        let last = rows[rows.len() - 1].clone();
        for index in (1..rows.len()).rev() {
            let (earlier, own) = rows.split_at_mut(index);
            add_multiple(&mut own[0], -1.0, &earlier[index - 1]);
        }
        let changes = samples.windows(2).map(|pair| pair[1].value - pair[0].value);
        let excess = self.prediction(rows.into_iter().skip(1).zip(changes), last);
        Prediction { value: samples[samples.len() - 1].value - excess.value, ..excess }
    }

    /// The value at `size` of samples that are the series alone.
    #[inline(never)]
    pub fn value_at(&self, samples: &[SizeSample], size: f64) -> Prediction {
        let mut target = self.terms(size);
        target.resize(target.len() + 2 * samples.len(), 0.0);
        let values = samples.iter().map(|sample| sample.value);
        self.prediction(self.combinations(samples).into_iter().zip(values), target)
    }

    /// The projection of `target` on the observed combinations, by Gram-Schmidt, twice over.
    #[inline(never)]
    fn prediction(
        &self,
        observed: impl Iterator<Item = (Vec<f64>, f64)>,
        target: Vec<f64>,
    ) -> Prediction {
        let mut basis: Vec<(Vec<f64>, f64)> = Vec::new();
        let reduce = |basis: &[(Vec<f64>, f64)], (mut row, mut value): (Vec<f64>, f64)| {
            for (unit, known) in basis.iter().chain(basis) {
                let overlap = long_dot(&row, unit);
                add_multiple(&mut row, -overlap, unit);
                value -= overlap * known;
            }
            (row, value)
        };
        for observation in observed {
            let (row, value) = reduce(&basis, observation);
            let length = norm(&row);
            basis.push((row.iter().map(|entry| entry / length).collect(), value / length));
        }
        let moves = basis.iter().rev().map(|(unit, known)| (long_dot(&target, unit) * known).abs());
        let last_move = moves
            .zip([LAST_CHANGE_WEIGHT, PREVIOUS_CHANGE_WEIGHT])
            .fold(0.0, |most: f64, (own, weight)| most.max(weight * own));
        let (rest, value) = reduce(&basis, (target, 0.0));
        let residual = basis
            .iter()
            .rev()
            .take(RESIDUAL_SAMPLES)
            .fold(0.0, |most: f64, row| most.max(row.1.abs()));
        let (of_series, of_noise) = rest.split_at(self.series.terms.len());
        let deviation = (residual * norm(&rest)).max(norm(of_noise));
        Prediction { value: -value, deviation, of_series: norm(of_series), residual, last_move }
    }
}
