//! The elements of one system, and C6 as a function of the coordination numbers and the charges.
//!
//! An atom has the polarisability α(iω) = Σ_i W_i(CN) ζ_i(q) α_i(iω) over its references, and
//! C6_ab = 3/π ∫ α_a α_b dω.

use super::parameters::D4Parameters;
use super::tables::{
    ChargeResponse, D4Element, DynamicPolarisability, FREQUENCIES, LAST_ELEMENT, Reference,
};
use crate::error::{Result, try_collect, try_copy, try_filled};
use crate::lattice::dot;
use crate::structure::{Interpolation, Kinds, PairMatrix, ReferenceWeights};
use crate::terms::dispersion::{C6, DampingFunction, PairConstants, PairDamping};
use std::f64::consts::PI;

/// A reference has the weight Σ_k e^(-k STEEPNESS (CN - CN_ref)²), for k from 1 to its Gaussians.
const STEEPNESS: f64 = 6.0;

pub(super) struct D4Elements {
    /// The elements that occur. Ghosts are a kind without references.
    pub kinds: Kinds,
    elements: Vec<D4Element>,
    parameters: D4Parameters,
    /// As in an [`Interpolation`].
    starts: Vec<usize>,
    c6: Vec<f64>,
    references: Vec<Reference>,
    /// Of each reference, at zero frequency.
    polarisabilities: Vec<f64>,
}

impl D4Elements {
    /// The `numbers` are at most [`LAST_ELEMENT`].
    pub fn new(numbers: &[usize], parameters: &D4Parameters) -> Result<Self> {
        let of_atom = try_collect(numbers.iter().map(|&number| number as u32))?;
        let (kinds, numbers) = Kinds { count: LAST_ELEMENT + 1, of_atom }.occurring()?;
        let element = |&number: &u32| match number {
            0 => D4Element::default(),
            _ => D4Element::new(number as usize),
        };
        let elements: Vec<_> = numbers.iter().map(element).collect();
        let (mut starts, mut references) = (vec![0], Vec::new());
        for element in &elements {
            references.extend(element.references());
            starts.push(references.len());
        }
        let spectra = try_collect(references.iter().map(|own| spectrum(own, parameters)))?;
        let c6 = spectra.iter().flat_map(|a| spectra.iter().map(move |b| casimir_polder(a, b)));
        Ok(Self {
            kinds,
            elements,
            parameters: *parameters,
            starts,
            c6: try_collect(c6)?,
            references,
            polarisabilities: spectra.iter().map(|spectrum| spectrum[0]).collect(),
        })
    }

    /// That of a ghost is all zeros.
    pub fn of(&self, atom: usize) -> &D4Element {
        &self.elements[self.kinds.of(atom)]
    }

    pub fn is_ghost(&self, atom: usize) -> bool {
        self.of(atom).width == 0.0
    }

    pub fn has_c6(&self) -> bool {
        !self.references.is_empty()
    }

    pub fn largest_counting_radius(&self) -> f64 {
        self.elements.iter().map(|element| element.counting_radius).fold(0.0, f64::max)
    }

    /// By pair of kinds, C8/C6 and the radius of the damping.
    fn pairs(&self) -> impl Iterator<Item = (f64, f64)> {
        let D4Parameters { a1, a2, .. } = self.parameters;
        self.elements.iter().flat_map(move |a| {
            let ratios = self.elements.iter().map(move |b| 3.0 * (a.c8_factor * b.c8_factor));
            ratios.map(move |ratio| (ratio, a1 * ratio.sqrt() + a2))
        })
    }

    pub fn two_body_damping(&self) -> Result<PairDamping> {
        let D4Parameters { s6, s8, .. } = self.parameters;
        let constants = |(ratio, radius): (f64, f64)| PairConstants {
            squared_radius: radius * radius,
            second: s8 * ratio,
        };
        Ok(PairDamping {
            s6,
            s8,
            c8_factors: self.elements.iter().map(|element| element.c8_factor).collect(),
            form: DampingFunction::Rational,
            pairs: try_collect(self.pairs().map(constants))?,
        })
    }

    pub fn three_body_radii(&self) -> Result<PairMatrix> {
        let radii = try_collect(self.pairs().map(|(_, radius)| radius))?;
        Ok(PairMatrix::scaled(self.kinds.count, radii, 0))
    }

    /// At these `coordination` numbers and `charges`, or for neutral atoms.
    pub fn c6(&self, coordination: &[f64], charges: Option<&[f64]>) -> Result<C6> {
        let zeros = || try_filled(ReferenceWeights::default(), coordination.len());
        let (mut reference_weights, mut slopes, mut charge_slopes) = (zeros()?, zeros()?, zeros()?);
        for (atom, &number) in coordination.iter().enumerate() {
            let (kind, charge) = (self.kinds.of(atom), charges.map_or(0.0, |all| all[atom]));
            let references = &self.references[self.starts[kind]..self.starts[kind + 1]];
            let [weights, rates] = weights(references, number);
            for (i, reference) in references.iter().enumerate() {
                let [scale, slope] = charge_scaling(
                    &self.parameters,
                    self.of(atom).response,
                    reference.charge,
                    charge,
                );
                reference_weights[atom][i] = weights[i] * scale;
                slopes[atom][i] = rates[i] * scale;
                charge_slopes[atom][i] = weights[i] * slope;
            }
        }
        let table = Interpolation {
            kinds: Kinds { count: self.kinds.count, of_atom: try_copy(&self.kinds.of_atom)? },
            starts: self.starts.clone(),
            references: try_copy(&self.c6)?,
            reference_weights,
            slopes,
        };
        Ok(C6 { table, charge_slopes: charges.map(|_| charge_slopes) })
    }

    /// The static one.
    pub fn polarisability(&self, c6: &Interpolation, atom: usize) -> f64 {
        dot(
            &self.polarisabilities[c6.references_of(c6.kinds.of(atom))],
            &c6.reference_weights[atom],
        )
    }
}

/// √C6_aa. By Cauchy and Schwarz, C6_ab is at most the product of two of them.
pub(super) fn c6_root(c6: &Interpolation, atom: usize) -> f64 {
    let (kind, weights) = (c6.kinds.of(atom), &c6.reference_weights[atom]);
    let terms = c6.references_of(kind).zip(weights);
    terms.map(|(i, weight)| weight * c6.contract(i, kind, weights)).sum::<f64>().abs().sqrt()
}

/// ζ = exp(ga (1 - s)) with s = exp(gc γ (1 - z_ref / z)) and z = Z + q, and dζ/dq. It reaches e^ga as
/// z falls to 0, and stays there.
fn charge_scaling(
    &D4Parameters { ga, gc, .. }: &D4Parameters,
    ChargeResponse { nuclear_charge, hardness }: ChargeResponse,
    reference_charge: f64,
    charge: f64,
) -> [f64; 2] {
    let (z, steepness) = (nuclear_charge + charge, gc * hardness);
    if z <= 0.0 {
        return [ga.exp(), 0.0];
    }
    let ratio = (nuclear_charge + reference_charge) / z;
    let s = (steepness * (1.0 - ratio)).exp();
    let zeta = (ga * (1.0 - s)).exp();
    [zeta, -ga * steepness * s * zeta * ratio / z]
}

fn spectrum(reference: &Reference, parameters: &D4Parameters) -> DynamicPolarisability {
    let Reference { scale, ligand_count, ligand_charge, ligand, molecule, .. } = reference;
    let ligands =
        ligand_count * charge_scaling(parameters, ligand.response, 0.0, *ligand_charge)[0];
    std::array::from_fn(|n| (scale * (molecule[n] - ligands * ligand.polarisability[n])).max(0.0))
}

/// 3/π ∫ α_a α_b dω, by the trapezoidal rule.
fn casimir_polder(a: &DynamicPolarisability, b: &DynamicPolarisability) -> f64 {
    let step =
        |n: usize| (FREQUENCIES[n] - FREQUENCIES[n - 1]) * (a[n] * b[n] + a[n - 1] * b[n - 1]);
    1.5 / PI * (1..FREQUENCIES.len()).map(step).sum::<f64>()
}

/// W_i = g_i / Σ g, and dW_i/dCN. The g_i are taken relative to the largest Gaussian, so that far beyond
/// all references the last one has the whole weight.
fn weights(references: &[Reference], coordination: f64) -> [ReferenceWeights; 2] {
    let exponent =
        |reference: &Reference| STEEPNESS * (coordination - reference.coordination).powi(2);
    let least = references.iter().map(exponent).fold(f64::INFINITY, f64::min);
    let [mut weights, mut slopes] = [ReferenceWeights::default(); 2];
    for (i, reference) in references.iter().enumerate() {
        let mut term = (least - exponent(reference)).exp();
        let ratio = if reference.gaussians > 1 { (-exponent(reference)).exp() } else { 0.0 };
        for k in 1..=reference.gaussians {
            weights[i] += term;
            slopes[i] +=
                2.0 * STEEPNESS * k as f64 * (reference.coordination - coordination) * term;
            term *= ratio;
        }
    }
    let [sum, sum_slope] = [&weights, &slopes].map(|terms| terms.iter().sum::<f64>());
    for i in 0..references.len() {
        weights[i] /= sum;
        slopes[i] = (slopes[i] - weights[i] * sum_slope) / sum;
    }
    [weights, slopes]
}
