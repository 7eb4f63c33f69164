//! One sum to rounding over a compact cell of a few atoms, which all lie in the span of its lattice.
//! Finding a scale, trying splits and tabulating G vectors would cost more than such a sum does.
//! So the split follows from a formula, and each G vector is used as it is found.

use super::coefficients::Coefficients;
use super::kernel::Potential;
use super::plan::{LARGEST_SCREENING, split_unit};
use super::scale::SMALL_CELL;
use super::{poles, small_cell};
use crate::error::Result;
use crate::ewald::{Space, Split};
use crate::lattice::{add_multiple, dot};
use crate::long_range::FULL_E_FOLDS;
use crate::pairs::Cutoff;
use crate::special::incomplete_gamma::GammaPair;
use crate::special::{Wide, vector};
use crate::structure::{Cell, Point, Summation, Sums, pairs};
use num_complex::Complex64;
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

/// Here the terms neither overflow, with pairs no nearer than `LEAST_DISTANCE`, nor grow with r.
const NU_RANGE: RangeInclusive<f64> = 0.5..=24.0;
const LEAST_DISTANCE: f64 = 1e-3;
/// The longest side of a compact cell over its shortest.
const LARGEST_ASPECT: f64 = 3.0;
/// Past this many pairs, a plan saves more than it costs.
const MOST_PAIRS: f64 = 1200.0;
/// The G vectors are weighed this many at a time.
const BATCH: usize = 16;

/// The sums and their unit, or `None` if they need a plan.
pub(super) fn sum(
    summation: &Summation,
    coefficients: &Coefficients,
) -> Result<Option<(Sums, Wide)>> {
    let (cell, nu, atoms) = (summation.cell, coefficients.nu, summation.cell.atoms() as f64);
    let (shortest, longest) = (cell.basis.spacing(0), cell.spacings().fold(0.0, f64::max));
    if cell.atoms() > SMALL_CELL || !NU_RANGE.contains(&nu) || longest > LARGEST_ASPECT * shortest {
        return Ok(None);
    }
    let Some(split) = choose_split(cell, coefficients) else { return Ok(None) };
    let radius = split.radius(Space::Direct, FULL_E_FOLDS);
    if 0.5 * atoms * atoms * cell.basis.points_within(radius) > MOST_PAIRS {
        return Ok(None);
    }
    poles::drops_pole(summation, coefficients)?;
    let cutoff = Cutoff::sharp(radius);
    // So few pairs repay no table.
    let potential = Potential::screened(nu, split.modulus, cutoff.end, LEAST_DISTANCE, 0.0)?;
    let mut sums = small_cell::sum(summation, coefficients, &potential, cutoff)?;
    if summation.partition.owns(0) {
        add_g_vectors(cell, coefficients, split, &mut sums)?;
    }
    Ok(Some((sums, split_unit(cell, coefficients, split))))
}

/// The split for the work of the atoms' pairs, unless the long-range sum would cancel there. `None`
/// if no pair is coupled, or one is very close.
fn choose_split(cell: &Cell, coefficients: &Coefficients) -> Option<Split> {
    // The least r² |c|^(-2/ν), as for a scale.
    let mut reference = f64::INFINITY;
    for (a, b) in pairs(cell.atoms()).filter(|&(a, b)| coefficients.of(a, b) != 0.0) {
        let (offset, strength) = (cell.offset(a, b), coefficients.of(a, b).abs());
        let squared = if a == b { cell.basis.spacing(0).powi(2) } else { dot(&offset, &offset) };
        if squared < LEAST_DISTANCE * LEAST_DISTANCE {
            return None;
        }
        if squared < 2.0 * reference {
            reference = reference.min(squared * strength.powf(-2.0 / coefficients.nu.max(1.0)));
        }
    }
    let density = Split::balanced(cell.periods(), cell.volume / (cell.atoms() as f64).sqrt());
    let modulus = density.modulus.min(LARGEST_SCREENING * LARGEST_SCREENING / reference);
    (modulus > 0.0).then(|| Split::real(modulus))
}

/// Adds the long-range sum, without each atom's effect on itself.
fn add_g_vectors(
    cell: &Cell,
    coefficients: &Coefficients,
    split: Split,
    sums: &mut Sums,
) -> Result<()> {
    let (periods, scale) = (cell.periods(), split.scale(Space::Reciprocal));
    let order = 0.5 * (periods as f64 - coefficients.nu);
    let gamma = GammaPair::for_values(0.0, order, 0.0..=FULL_E_FOLDS)?;
    let factor = split.wave_factor::<f64>(periods, cell.volume);
    let mut flush = |waves: &[Point]| {
        let [mut t, mut values, mut slopes] = [[0.0; BATCH]; 3];
        t.iter_mut().zip(waves).for_each(|(t, q)| *t = scale * dot(q, q));
        gamma.evaluate(&t[..waves.len()], &mut values, &mut slopes);
        for (i, &q) in waves.iter().enumerate() {
            let weights = [factor * values[i], 2.0 * scale * factor * slopes[i]];
            add_g_vector(cell, coefficients, q, weights, sums);
        }
    };
    let (mut waves, mut count) = ([[0.0; 3]; BATCH], 0);
    let radius = split.radius(Space::Reciprocal, FULL_E_FOLDS);
    cell.dual.for_each_row(None, radius, &mut |m, last, _, _| {
        let mut start = [0.0; 3];
        (1..periods).for_each(|i| add_multiple(&mut start, m[i] as f64, cell.dual.vector(i)));
        for place in m[0]..=last {
            waves[count] = start;
            add_multiple(&mut waves[count], place as f64, cell.dual.vector(0));
            count = (count + 1) % BATCH;
            if count == 0 {
                flush(&waves);
            }
        }
    });
    flush(&waves[..count]);

    // G(order, 0) = -1/order. At the pole the cell is neutral.
    let constant = if order == 0.0 { 0.0 } else { -0.5 * factor * coefficients.total / order };
    sums.add_volume_virial(constant);
    let own = (0..cell.atoms()).map(|atom| -coefficients.of(atom, atom) / coefficients.nu);
    for energy in own.chain([constant]) {
        sums.add_energy(energy);
        sums.magnitude += energy.abs();
    }
    Ok(())
}

/// Adds the terms of ±q, whose factor W and -(dW/dq) / q are the `weights`.
fn add_g_vector(
    cell: &Cell,
    coefficients: &Coefficients,
    q: Point,
    weights: [f64; 2],
    sums: &mut Sums,
) {
    let (atoms, mut phases) = (cell.atoms(), [Complex64::ONE; SMALL_CELL]);
    for (phase, r) in phases[1..atoms].iter_mut().zip(&cell.positions[1..]) {
        *phase = vector::cis_2pi((0..3).map(|j| q[j] * (r[j] - cell.positions[0][j])).sum());
    }
    let mut structure = 0.0;
    for a in 0..atoms {
        let others: Complex64 = (0..atoms).map(|b| phases[b] * coefficients.of(a, b)).sum();
        let product = phases[a] * others.conj();
        structure += product.re;
        if let Some(gradient) = sums.gradient.get_mut(a) {
            add_multiple(gradient, -2.0 * TAU * weights[0] * product.im, &q);
        }
    }
    let energy = weights[0] * structure;
    sums.add_energy(energy);
    sums.magnitude += energy.abs();
    sums.add_volume_virial(energy);
    sums.add_virial(q.map(|x| weights[1] * structure * x), q);
}
