//! The size of the two-body energy, and estimates of what a cutoff leaves out.
//!
//! Each atom has a weight w with C6_ab ≤ w_a w_b. A sample of the atoms gives the radial distribution
//! of Σ w_a w_b up to `RANGE`. For the pairs beyond, let K be the overlap of two balls, normalised to
//! the integral 1. It is positive definite, so Σ_ab w_a w_b K(r_ab - x) is largest at x = 0, where it
//! is the `density`. Any function h that is smooth on the scale of the balls then has
//! Σ_ab C6_ab h(r_ab) ≤ `density` ∫|h|, for pores, layers and molecules alike.

use super::damping::{DampingFunction, PairDamping};
use super::near::{DispersionKernel, EFFECTIVE_CUTOFF, Reach, SWITCHING_START};
use crate::error::Result;
use crate::lattice::dot;
use crate::pairs::{ClusterPairs, Cutoff, PairKernel, PairSum};
use crate::structure::{CLUSTER, Cell, Octet, Sample};
use std::f64::consts::PI;
use std::sync::{Mutex, PoisonError};

/// The pairs whose energy is summed around the atoms of the sample.
pub(super) const SAMPLE_REACH: Reach = Reach { cutoff: 14.0, split: 0.0 };
/// Those whose force is summed, around one in `FORCE_STRIDE` of them.
const FORCE_REACH: Reach = Reach { cutoff: 22.0, split: 0.0 };
const FORCE_STRIDE: usize = 5;
/// The radial distribution has so many shells of this width, in bohr.
const SHELLS: usize = 52;
const SHELL_WIDTH: f64 = 0.5;
const RANGE: f64 = SHELLS as f64 * SHELL_WIDTH;
/// Of the balls, in bohr.
const DIAMETER: f64 = 10.0;
/// The distribution is that of a sample, and stays while the atoms move a little. The tails are not
/// quite smooth on the scale of the balls.
const SHELL_SAFETY: f64 = 1.2;
const DENSITY_SAFETY: f64 = 1.5;
/// Of more atoms than this, so many are drawn at equal steps of their added weights.
const DRAWS: usize = 32;

#[derive(Clone, Debug, Default)]
pub(super) struct TwoBodyErrors {
    /// The energy of the pairs within [`SAMPLE_REACH`], and how far the sample may mislead.
    pub energy: f64,
    pub scatter: f64,
    /// The rms force on an atom over the mean energy of one, in 1/bohr. It is about 0.1 in molecules,
    /// and 0.001 in a metal whose atoms are nearly in place.
    pub force_ratio: f64,
    /// By shell: Σ w_a w_b, and the mean number of an atom's neighbours.
    shells: Vec<[f64; 2]>,
    density: f64,
    /// For n = 6 and 8, the mean factor of r^-n in g, and that of the first term r^-(n + m) by which
    /// the damping changes it, with m as `steeper`.
    plain: [f64; 2],
    damping: [f64; 2],
    steeper: [f64; 2],
    /// The height and the farthest middle of a sigmoid.
    sigmoid: (f64, f64),
}

/// Adds each pair to its shell. The last entry takes the lanes that are no pair.
struct RadialDistribution {
    /// w, and w times the atoms that one of the sample stands for.
    weights: Vec<Octet>,
    central_weights: Vec<Octet>,
    /// One over the squared width of a shell, in the unit of the cell.
    scale: f64,
    shells: Mutex<[[f64; 2]; SHELLS + 1]>,
}

impl PairKernel for RadialDistribution {
    fn evaluate(&self, slot: usize, pairs: &mut [ClusterPairs], _: bool) {
        let mut shells = self.shells.lock().unwrap_or_else(PoisonError::into_inner);
        let own = self.central_weights[slot / CLUSTER].0[slot % CLUSTER];
        for pairs in pairs {
            let places = pairs.squared.0.map(|squared| (self.scale * squared).sqrt());
            for (place, weight) in places.into_iter().zip(self.weights[pairs.cluster].0) {
                let shell = &mut shells[(place as i32 as usize).min(SHELLS)];
                *shell = [shell[0] + own * weight, shell[1] + 1.0];
            }
        }
    }
}

impl TwoBodyErrors {
    /// `near` has the reach of the sample.
    #[inline(never)]
    pub fn new(near: &DispersionKernel, weights: &[f64]) -> Result<Self> {
        let (cell, kinds, list) = (near.cell, &near.c6.table.kinds, near.cell.neighbour_list()?);
        let sample = Sample::of_size(DRAWS, cell.atoms(), &|atom| weights[atom])?;
        let atoms: Vec<_> = sample.atoms.iter().map(|&(atom, _)| atom).collect();
        let mut distribution = RadialDistribution {
            weights: list.column(0.0, |atom| weights[atom])?,
            central_weights: list.column(0.0, |_| 0.0)?,
            scale: cell.length(SHELL_WIDTH).powi(-2),
            shells: Mutex::new([[0.0; 2]; SHELLS + 1]),
        };
        let (mut model, mut by_kind, mut squares) = (Self::default(), vec![0.0; kinds.count], 0.0);
        for (&(atom, multiple), energy) in
            sample.atoms.iter().zip(near.pair_sum(false).sums_around(cell, &atoms)?)
        {
            let slot = list.slot_of(atom);
            distribution.central_weights[slot / CLUSTER].0[slot % CLUSTER] =
                multiple * weights[atom];
            model.density += multiple * weights[atom] * weights[atom];
            model.energy += 0.5 * multiple * energy;
            squares += (0.5 * multiple * energy).powi(2);
        }
        model.scatter = sample.spread(model.energy, squares);
        let few: Vec<_> = atoms.iter().copied().step_by(FORCE_STRIDE).collect();
        let gradients = DispersionKernel { reach: FORCE_REACH, ..*near }
            .pair_sum(false)
            .gradients_around(cell, &few)?;
        let squared =
            dot(gradients.as_flattened(), gradients.as_flattened()) / few.len().max(1) as f64;
        model.force_ratio = cell.length(squared.sqrt()) * cell.atoms() as f64
            / model.energy.abs().max(f64::MIN_POSITIVE);

        // Just beyond the last shell, so that no rounding takes a lane without a pair into it.
        let cutoff = Cutoff::sharp(cell.length(RANGE) * (1.0 + 1e-9));
        PairSum { kernel: &distribution, cutoff, is_exact: false, excludes_molecules: false }
            .sums_around(cell, &atoms)?;
        let shells = distribution.shells.into_inner().unwrap_or_else(PoisonError::into_inner);
        model.shells = shells[..SHELLS]
            .iter()
            .map(|&[sum, count]| [sum, count / atoms.len().max(1) as f64])
            .collect();
        for (shell, [sum, _]) in model.shells.iter().enumerate() {
            let x = ((shell as f64 + 0.5) * SHELL_WIDTH / DIAMETER).min(1.0);
            model.density += sum * (1.0 - x * (1.5 - 0.5 * x * x));
        }
        model.density /= PI / 6.0 * DIAMETER.powi(3);

        let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        weights
            .iter()
            .enumerate()
            .for_each(|(atom, weight)| by_kind[kinds.of(atom)] += weight / total);
        model.average(near.damping, &by_kind);
        Ok(model)
    }

    /// The means over pairs, if the kinds have these `fractions` of the weight. A kind may gather in
    /// one place, so a pair counts for no less than its first atom with its like.
    fn average(&mut self, damping: &PairDamping, fractions: &[f64]) {
        let mut strengths = [1.0; 2];
        self.steeper = [6.0, 8.0];
        if let DampingFunction::Power { alpha, strength, scales, .. } = damping.form {
            self.steeper = [alpha, alpha + 2.0];
            strengths = [0, 1].map(|n| strength * scales[n].powf(self.steeper[n]));
        }
        for (a, row) in damping.pairs.chunks(fractions.len()).enumerate() {
            for (pair, fraction) in row.iter().zip(fractions) {
                let radius = pair.squared_radius.max(row[a].squared_radius);
                let mut factors = [damping.s6.abs(), pair.second.abs().max(row[a].second.abs())];
                if let DampingFunction::Sigmoid { height } = damping.form {
                    (self.sigmoid, factors[1]) =
                        ((height.abs(), self.sigmoid.1.max(pair.second)), 0.0);
                }
                for n in 0..2 {
                    let factor = fractions[a] * fraction * factors[n];
                    self.plain[n] += factor;
                    self.damping[n] += factor * strengths[n] * radius.powf(0.5 * self.steeper[n]);
                }
            }
        }
    }

    /// On half the sum of C6_ab h(r_ab), where |h| has this `integral` over space.
    fn bound(&self, integral: f64) -> f64 {
        0.5 * DENSITY_SAFETY * self.density * integral
    }

    /// What the `cutoff` takes from half the sum of C6_ab h(r_ab), for a falling function h whose
    /// integral over the space beyond r is `integral`(r).
    fn beyond(&self, cutoff: f64, h: impl Fn(f64) -> f64, integral: impl Fn(f64) -> f64) -> f64 {
        if cutoff == f64::INFINITY {
            return 0.0;
        }
        let (switching, mut sum) = (Cutoff::switched(cutoff, SWITCHING_START), 0.0);
        for (shell, [weight, _]) in
            self.shells.iter().enumerate().skip((switching.start.sqrt() / SHELL_WIDTH) as usize)
        {
            let inner = shell as f64 * SHELL_WIDTH;
            sum += weight * h(inner) * (1.0 - switching.value((inner + SHELL_WIDTH).powi(2)));
        }
        0.5 * SHELL_SAFETY * sum
            + self.bound(integral((cutoff * EFFECTIVE_CUTOFF.sqrt()).max(RANGE)))
    }

    /// Of r^-n - φ_n.
    pub fn of_damping(&self, cutoff: f64) -> f64 {
        let powers = [6.0 + self.steeper[0], 8.0 + self.steeper[1]];
        let term = |n: usize, r: f64| self.damping[n] * r.powf(-powers[n]);
        let integral = |r: f64| {
            4.0 * PI * r.powi(3) * (term(0, r) / (powers[0] - 3.0) + term(1, r) / (powers[1] - 3.0))
        };
        self.beyond(cutoff, |r| term(0, r) + term(1, r), integral) + self.of_sigmoid(cutoff)
    }

    pub fn of_sigmoid(&self, cutoff: f64) -> f64 {
        let (r, (height, middle)) = (cutoff * EFFECTIVE_CUTOFF.sqrt(), self.sigmoid);
        self.bound(4.0 * PI * height * ((middle - r).exp() / r).min(1.0 / 3.0) / r.powi(3))
    }

    /// Of r^-n - L_n = Q(n/2, t) / rⁿ with t = c r², where r² times that falls at least like r^-2t.
    pub fn of_powers(&self, Reach { cutoff, split }: Reach) -> f64 {
        let terms = |r: f64| {
            let t = if split > 0.0 { split * r * r } else { 0.0 };
            let (decay, third) = ((-t).exp(), 1.0 + t + 0.5 * t * t);
            (
                t,
                [
                    self.plain[0] * decay * third * r.powi(-6),
                    self.plain[1] * decay * (third + t.powi(3) / 6.0) * r.powi(-8),
                ],
            )
        };
        let integral = |r: f64| {
            let (t, [sixth, eighth]) = terms(r);
            4.0 * PI
                * r.powi(3)
                * (sixth / (2.0 * t - 1.0).max(3.0) + eighth / (2.0 * t - 1.0).max(5.0))
        };
        self.beyond(cutoff, |r| terms(r).1.iter().sum(), integral)
    }

    /// On the energies of L_6 and L_8, for the split c.
    pub fn of_smooth_parts(&self, c: f64) -> [f64; 2] {
        let gaussian = (PI * c).powf(1.5);
        [
            self.bound(self.plain[0] * gaussian / 3.0),
            self.bound(self.plain[1] * gaussian * c / 15.0),
        ]
    }

    /// The smallest split for which the powers beyond `cutoff` leave an error of `allowed`.
    pub fn split_for(&self, cutoff: f64, allowed: f64) -> Reach {
        let reach = |t: f64| Reach { cutoff, split: t / (cutoff * cutoff) };
        let (mut low, mut high) = (0.0, 64.0);
        for _ in 0..9 {
            let middle = 0.5 * (low + high);
            *(if self.of_powers(reach(middle)) <= allowed { &mut high } else { &mut low }) = middle;
        }
        reach(high)
    }

    /// About how many pairs lie within `cutoff` bohr.
    pub fn pairs_within(&self, cell: &Cell, cutoff: f64) -> f64 {
        let (atoms, shells) =
            (cell.atoms() as f64, (cutoff.min(RANGE) / SHELL_WIDTH).ceil() as usize);
        let counted = 1.0 + self.shells.iter().take(shells).map(|[_, count]| count).sum::<f64>();
        let neighbours = counted * (cutoff / (shells as f64 * SHELL_WIDTH)).powi(3);
        0.5 * atoms * neighbours.min(atoms * cell.images_within(cell.length(cutoff)))
    }
}
