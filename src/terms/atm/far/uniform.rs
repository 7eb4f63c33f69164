//! The far energy in the mean densities ρ_μν = Σ_c u_μ(c) u_ν(c) / V of the third atoms.

use super::features::{Feature, Features, MAX_RANK};
use super::multipoles::ChannelMatrix;
use super::plan::FarPlan;
use crate::lattice::{add_multiple, dot};
use crate::structure::Sums;

/// Smaller terms of F(0, d), which is about 10, are lost in single precision.
const SINGLE_RESOLUTION: f64 = 1e-6;

type FeatureMatrix = [Feature; MAX_RANK];

pub(super) struct Uniform<'a> {
    features: &'a Features,
    plan: &'a FarPlan,
    volume: f64,
    /// ρ, and that times the signs of both features.
    densities: FeatureMatrix,
    signed: FeatureMatrix,
}

/// F(0, d) as a Chebyshev series in x = 2d² - 1: the table's series times (1 + x) / 2.
pub(super) fn series(plan: &FarPlan) -> Vec<f64> {
    let mut series = vec![0.0; plan.uniform.pair.len() + 1];
    for (k, term) in plan.uniform.pair.iter().enumerate() {
        series[k] += 0.5 * term;
        series[k + 1] += 0.25 * term;
        series[k.abs_diff(1)] += 0.25 * term;
    }
    while plan.is_single && series.pop_if(|term| term.abs() < SINGLE_RESOLUTION).is_some() {}
    series
}

fn apply(rows: &FeatureMatrix, vector: &[f64]) -> Feature {
    rows.each_ref().map(|row| dot(row, vector))
}

impl<'a> Uniform<'a> {
    pub fn new(features: &'a Features, plan: &'a FarPlan, volume: f64) -> Self {
        let mut densities = FeatureMatrix::default();
        for u in &features.values {
            let u = &u[..plan.rank];
            densities.iter_mut().zip(u).for_each(|(row, own)| add_multiple(row, own / volume, u));
        }
        Self { features, plan, volume, densities, signed: with_signs(plan, &densities) }
    }

    /// Adds the energy of the moments in the first columns of `channels`, and with `has_triples`
    /// that of three far sides; and the derivatives of both, but for those through the moments.
    #[inline(never)]
    pub fn add(&self, channels: &ChannelMatrix, has_triples: bool, sums: &mut Sums) {
        let (rank, mut in_signed) = (self.plan.rank, FeatureMatrix::default());
        for (a, u) in self.features.values.iter().enumerate() {
            let moments = &channels.of(a)[..rank];
            (0..rank).for_each(|mu| add_multiple(&mut in_signed[mu], u[mu], moments));
            if let Some(total) = sums.parameter_gradient.get_mut(a) {
                *total += dot(&apply(&self.signed, moments), &self.features.slopes[a]);
            }
        }
        let mut slopes = with_signs(self.plan, &in_signed);
        let of_pairs = dot(slopes.as_flattened(), self.densities.as_flattened());
        let mut of_triples = 0.0;
        if has_triples {
            // V W(0, 0, 0) tr (σρ)³ / 6R³, and its derivative in ρ.
            let factor =
                self.volume * self.plan.uniform.triple / (2.0 * self.plan.switching.radius.powi(3));
            for (mu, row) in self.densities.iter().enumerate() {
                let square =
                    apply(&self.signed, row).map(|x| factor * self.plan.factoring.signs[mu] * x);
                add_multiple(&mut slopes[mu], 1.0, &square);
                of_triples += dot(&square, row) / 3.0;
            }
        }
        sums.add_energy(of_pairs + of_triples);
        sums.add_volume_virial(of_pairs + 2.0 * of_triples);
        sums.magnitude += of_pairs.abs() + of_triples.abs();
        self.add_third_atoms(&slopes, sums);
    }

    /// Replaces those moments by their fields.
    pub fn set_fields(&self, channels: &mut ChannelMatrix) {
        for (row, u) in channels.entries.chunks_mut(channels.width).zip(&self.features.values) {
            row.iter_mut()
                .zip(&self.signed[..self.plan.rank])
                .for_each(|(field, mean)| *field = dot(mean, u));
        }
    }

    /// Adds what each atom changes through its part in the densities, given the `slopes` in these.
    fn add_third_atoms(&self, slopes: &FeatureMatrix, sums: &mut Sums) {
        let symmetric: FeatureMatrix = std::array::from_fn(|mu| {
            std::array::from_fn(|nu| (slopes[mu][nu] + slopes[nu][mu]) / self.volume)
        });
        for (a, (energy, u)) in sums.atom_energies.iter_mut().zip(&self.features.values).enumerate()
        {
            let in_features = apply(&symmetric, &u[..self.plan.rank]);
            *energy += dot(&in_features, u) / 6.0;
            if let Some(slope) = self.features.slopes.get(a) {
                sums.parameter_gradient[a] += dot(&in_features, slope);
            }
        }
    }
}

fn with_signs(plan: &FarPlan, matrix: &FeatureMatrix) -> FeatureMatrix {
    let signs = &plan.factoring.signs;
    std::array::from_fn(|mu| std::array::from_fn(|nu| signs[mu] * signs[nu] * matrix[mu][nu]))
}
