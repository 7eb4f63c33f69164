//! The terms at G = 0 that continue the energy in ν. With p periods and h the height of one
//! atom over another, term j is the moment M_j = ½ Σ_ab c_ab h_ab^(2j) times a factor with a pole at
//! ν = p - 2j. At ν = 0, -2, ... the factor 1/Γ(ν/2) removes that pole, and all other terms.

use super::coefficients::Coefficients;
use crate::error::{Error, ErrorKind, Result};
use crate::ewald::{Split, ZeroWave};
use crate::lattice::{add_multiple, dot};
use crate::runtime::cost::require_affordable;
use crate::structure::{Cell, Derivatives, Point, Summation, Sums, largest_magnitude, pairs};
use crate::terms::term::MAX_CYCLES;
use std::f64::consts::PI;

/// A sum below this fraction of the magnitudes of its terms is zero, to rounding.
const NEUTRAL: f64 = 4.0 * f64::EPSILON;

/// Whether all that is left of the energy is [`even_power`].
pub(super) fn is_even_power(cell: &Cell, nu: f64) -> bool {
    cell.periods() > 0 && nu <= 0.0 && nu % 2.0 == 0.0
}

/// Refuses a pole, and says whether the term next to one is zero and best left out.
pub(super) fn drops_pole(summation: &Summation, coefficients: &Coefficients) -> Result<bool> {
    let (cell, nu) = (summation.cell, coefficients.nu);
    let zero_wave = ZeroWave::new(nu, cell.periods(), false);
    let pole = zero_wave.pole.filter(|_| cell.periods() > 0 && !is_even_power(cell, nu));
    let Some(j) = pole else { return Ok(false) };
    let body = ["molecule", "wire", "slab", "crystal"][cell.periods()];
    let refusal = |cause: String| match zero_wave.divisor(j) == 0.0 {
        true => {
            Err(Error::new(ErrorKind::Pole, format!("nu = {nu} is a pole of this {body}: {cause}")))
        }
        false => Ok(false),
    };
    if j == 0 {
        if coefficients.total.abs() <= NEUTRAL * coefficients.magnitude {
            return Ok(true);
        }
        return refusal(
            "it is charged, that is, the coefficients of all pairs do not add up to zero".into(),
        );
    }
    let (sums, noise) = moment(
        &Summation { derivatives: Derivatives::ForcesAndVirial, ..*summation },
        coefficients,
        j,
    )?;
    let moment =
        format!("the sum of c h^{} over all pairs, at the distances h across the {body},", 2 * j);
    if sums.energy.hi.abs() > noise[0] {
        return refusal(format!("{moment} is not zero"));
    }
    let is_steady = largest_magnitude(sums.gradient.as_flattened()) <= noise[1];
    if !is_steady && summation.derivatives != Derivatives::None {
        return refusal(format!(
            "{moment} is zero but its gradient is not, so the forces are infinite"
        ));
    }
    Ok(is_steady)
}

/// Adds the term j = 0 where [`ZeroWave`] leaves it out, in units of c^a / Γ(a). For a charged
/// crystal this is the uniform background.
pub(super) fn add_constant(
    cell: &Cell,
    coefficients: &Coefficients,
    split: Split,
    sums: &mut Sums,
) {
    let zero_wave = ZeroWave::new(coefficients.nu, cell.periods(), false);
    let order = zero_wave.divisor(0);
    if !zero_wave.lacks_constant || order == 0.0 {
        return;
    }
    let factor = 0.5 * split.wave_factor::<f64>(cell.periods(), cell.volume) / order;
    let energy = factor * coefficients.total;
    sums.add_energy(energy);
    sums.add_volume_virial(energy);
    sums.magnitude += energy.abs();
    add_multiple(&mut sums.atom_energies, factor, &coefficients.row_sums);
    for (virial, row_sum) in sums.atom_virials.iter_mut().zip(&coefficients.row_sums) {
        (0..cell.periods()).for_each(|j| virial[j][j] -= factor * row_sum);
    }
    if let Some(charges) = coefficients.charges() {
        let potential = 2.0 * factor * charges.iter().sum::<f64>();
        sums.parameter_gradient.iter_mut().for_each(|own| *own += potential);
    }
}

/// The whole energy at ν = 0, -2, ...: -π M_j / (j·area) of a slab at j = 1 - ν/2, and -½ Σ_a c_aa
/// at ν = 0.
pub(super) fn even_power(summation: &Summation, coefficients: &Coefficients) -> Result<Sums> {
    let (cell, nu) = (summation.cell, coefficients.nu);
    let mut sums = summation.zeros()?;
    if !summation.partition.owns(0) {
        return Ok(sums);
    }
    if cell.periods() == 2 {
        let j = (1.0 - 0.5 * nu) as usize;
        sums = scaled(moment(summation, coefficients, j)?.0, -PI / (j as f64 * cell.volume));
        sums.add_volume_virial(sums.energy.hi);
        for (virial, energy) in sums.atom_virials.iter_mut().zip(&sums.atom_energies) {
            (0..2).for_each(|j| virial[j][j] -= energy);
        }
    }
    for atom in (0..cell.atoms()).filter(|_| nu == 0.0) {
        let energy = -0.5 * coefficients.of(atom, atom);
        sums.add_energy(energy);
        sums.atom_energies.get_mut(atom).into_iter().for_each(|own| *own += energy);
    }
    Ok(sums)
}

pub(super) fn scaled(mut sums: Sums, factor: f64) -> Sums {
    let tensors = sums.atom_virials.as_flattened_mut().iter_mut().chain(&mut sums.virial);
    let vectors = tensors.chain(&mut sums.gradient).flatten();
    vectors.chain(&mut sums.atom_energies).for_each(|x| *x *= factor);
    Sums { energy: sums.energy * factor, magnitude: sums.magnitude * factor.abs(), ..sums }
}

/// M_j for j > 0, and what rounding the positions can make of it and of its gradient.
fn moment(
    summation: &Summation,
    coefficients: &Coefficients,
    j: usize,
) -> Result<(Sums, [f64; 2])> {
    let (cell, mut sums, mut noise) = (summation.cell, summation.zeros()?, [0.0; 2]);
    let (periods, power) = (cell.periods(), 2 * j as i32);
    if cell.is_flat() {
        return Ok((sums, noise));
    }
    require_affordable(50.0 * cell.pair_count() as f64, MAX_CYCLES, "atoms and nu")?;
    let blur = NEUTRAL
        * largest_magnitude(cell.positions.as_flattened()).max(cell.basis.spacing(periods - 1));
    for (a, b) in pairs(cell.atoms()) {
        if a == b {
            summation.executor.report(0.0)?;
            continue;
        }
        let (from, to, coefficient) = (cell.positions[a], cell.positions[b], coefficients.of(a, b));
        let rise: Point = std::array::from_fn(|i| if i < periods { 0.0 } else { to[i] - from[i] });
        let squared = dot(&rise, &rise);
        let (lower, most) = (coefficient * squared.powi(j as i32 - 1), squared.sqrt() + blur);
        sums.add_energy(lower * squared);
        sums.magnitude += (lower * squared).abs();
        let curvature = coefficient.abs() * f64::from(power * power) * most.powi(power - 2);
        noise = [noise[0] + curvature * most * blur, noise[1] + curvature * blur];
        if sums.has_gradient() {
            sums.add_pair_gradient(a, b, rise.map(|x| f64::from(power) * lower * x));
            [a, b].into_iter().for_each(|atom| sums.atom_energies[atom] += 0.5 * lower * squared);
            sums.add_pair_virial(
                [a, b],
                rise.map(|x| rise.map(|y| f64::from(power) * lower * x * y)),
            );
        }
    }
    Ok((sums, noise))
}
