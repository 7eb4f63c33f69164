//! The damping of the pairs and of the triangles, for the elements at hand.

use super::elements::Species;
use super::functionals::D3Damping;
use super::parameters::{D3Model, D3Parameters};
use crate::error::Result;
use crate::structure::PairMatrix;
use crate::terms::dispersion::{DampingFunction, PairConstants, PairDamping};

/// The factor in zero damping.
const STRENGTH: f64 = 6.0;
/// The radii of the three-body damping over those of zero damping.
const THREE_BODY_RADII: f64 = 4.0 / 3.0;

#[inline(never)]
pub(super) fn two_body_damping(species: &Species, model: &D3Model) -> Result<PairDamping> {
    let D3Parameters { damping, s6, s8, alpha, .. } = model.parameters;
    let [a1, a2, a3, a4] = model.damping_parameters();
    let pairs = species.by_pair(PairConstants { squared_radius: 1.0, second: 0.0 }, |a, b| {
        let ratio = 3.0 * a.c8_factor() * b.c8_factor();
        let (radius, second) = match damping {
            D3Damping::Zero | D3Damping::ModifiedZero => (a.pair_radius(b), s8 * ratio),
            D3Damping::C6Only => (a3 * ratio.sqrt() + a4, a2 * ratio.sqrt()),
            _ => (a1 * ratio.sqrt() + a2, s8 * ratio),
        };
        PairConstants { squared_radius: radius * radius, second }
    })?;
    let form = match damping {
        D3Damping::Zero | D3Damping::ModifiedZero => {
            DampingFunction::Power { alpha, strength: STRENGTH, scales: [a1, a2], beta: a3 }
        }
        D3Damping::OptimisedPower if a3 > 0.0 => {
            DampingFunction::Power { alpha: 6.0 + a3, strength: 1.0, scales: [1.0; 2], beta: 0.0 }
        }
        D3Damping::C6Only => DampingFunction::Sigmoid { height: a1 },
        _ => DampingFunction::Rational,
    };
    let c8_factors =
        species.elements.iter().map(|element| element.map_or(0.0, |e| e.c8_factor())).collect();
    Ok(PairDamping { s6, s8, c8_factors, form, pairs })
}

pub(super) fn three_body_radii(species: &Species) -> Result<PairMatrix> {
    let radii = species.by_pair(1.0, |a, b| THREE_BODY_RADII * a.pair_radius(b))?;
    Ok(PairMatrix::scaled(species.kinds.count, radii, 0))
}
