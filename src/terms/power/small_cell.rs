//! The pairs of a cell with too few atoms to repay the clusters of the pair engine. Here the lanes
//! of the kernel are the images around one atom, which for one or two atoms takes half the time.

use super::coefficients::Coefficients;
use super::kernel::{Potential, PowerKernel};
use super::plan::PowerPlan;
use super::scale::SMALL_CELL;
use crate::error::{Result, try_collect};
use crate::lattice::add_multiple;
use crate::pairs::{ClusterPairs, Cutoff, PairKernel};
use crate::runtime::simd::vectorize;
use crate::special::DoubleDouble;
use crate::structure::{CLUSTER, Cell, Neighbours, Octet, Summation, Sums};
use fearless_simd::{Select, SimdBase, SimdFloat, f64x8};

/// Longer sums need tasks and threads.
const MOST_NEIGHBOURS: f64 = 5000.0;
/// The kernel takes this many times eight neighbours at once.
const BATCH: usize = 8;

pub(super) fn serves(cell: &Cell, plan: &PowerPlan) -> bool {
    cell.atoms() <= SMALL_CELL && cell.molecules().is_none() && plan.neighbours <= MOST_NEIGHBOURS
}

#[inline(never)]
pub(super) fn sum(
    summation: &Summation,
    coefficients: &Coefficients,
    potential: &Potential,
    cutoff: Cutoff,
) -> Result<Sums> {
    let (cell, mut sums, mut neighbours) =
        (summation.cell, summation.zeros()?, Neighbours::default());
    let mut batch = [ClusterPairs::default(); BATCH];
    for atom in summation.partition.block_of(cell.atoms()) {
        neighbours.find_half(cell, atom, cutoff.radius())?;
        let (len, own) = (neighbours.len(), atom as u32);
        let atoms = try_collect(neighbours.atoms[..len].iter().copied().chain([own]))?;
        let kernel = PowerKernel::new(&atoms, coefficients, potential)?;
        for first in (0..len).step_by(CLUSTER * batch.len()) {
            let count = (len - first).div_ceil(CLUSTER).min(batch.len());
            for (pairs, cluster) in batch[..count].iter_mut().zip(first / CLUSTER..) {
                pairs.cluster = cluster;
                pairs.squared = Octet(neighbours.squared.as_chunks().0[cluster]);
            }
            kernel.evaluate(len, &mut batch[..count], true);
            add_totals(&neighbours, &mut batch[..count], cutoff, &mut sums);
            if sums.has_gradient() {
                batch[..count]
                    .iter()
                    .for_each(|pairs| add_to_atoms(atom, &neighbours, pairs, &mut sums));
            }
        }
    }
    Ok(sums)
}

/// Applies the switching function to the `batch`, and adds its energy and virial.
fn add_totals(
    neighbours: &Neighbours,
    batch: &mut [ClusterPairs],
    cutoff: Cutoff,
    sums: &mut Sums,
) {
    vectorize!(simd => {
        let zero = f64x8::splat(simd, 0.0);
        let (mut energy, mut rounding, mut magnitude, mut virial) = (zero, zero, zero, [[zero; 3]; 3]);
        for pairs in batch {
            let lanes = f64x8::load_array(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
            let is_pair = lanes.simd_lt((neighbours.len() - CLUSTER * pairs.cluster) as f64);
            let mut value = is_pair.select(pairs.value.load(simd), zero);
            let mut slope = is_pair.select(pairs.slope.load(simd), zero);
            if cutoff.is_switched() {
                let [factor, derivative] = cutoff.switching_function(pairs.squared.load(simd));
                (value, slope) = (value * factor, slope.mul_add(factor, value * derivative));
                for slopes in &mut pairs.parameter_slopes[0] {
                    slopes.store(slopes.load(simd) * factor);
                }
            }
            pairs.value.store(value);
            pairs.slope.store(slope);
            let sum = DoubleDouble::sum(energy, value);
            (energy, rounding, magnitude) = (sum.hi, rounding + sum.lo, magnitude + value.abs());
            let mut vector = [zero; 3];
            for i in 0..3 {
                vector[i] = f64x8::from_slice(simd, &neighbours.vectors[i][CLUSTER * pairs.cluster..][..CLUSTER]);
                for j in 0..i + 1 {
                    virial[i][j] = (slope * vector[i]).mul_add(vector[j], virial[i][j]);
                }
            }
        }
        for part in energy.to_array() {
            sums.add_energy(part);
        }
        sums.add_energy(rounding.reduce_sum());
        sums.magnitude += magnitude.reduce_sum();
        for i in 0..3 {
            for j in 0..3 {
                sums.virial[i][j] += 2.0 * virial[i.max(j)][i.min(j)].reduce_sum();
            }
        }
    })
}

fn add_to_atoms(atom: usize, neighbours: &Neighbours, pairs: &ClusterPairs, sums: &mut Sums) {
    let (mut own_gradient, mut own_energy) = ([0.0; 3], 0.0);
    for (lane, row) in (0..CLUSTER).zip(CLUSTER * pairs.cluster..neighbours.len()) {
        let (other, vector) = (neighbours.atoms[row] as usize, neighbours.vector(row));
        let (slope, half) = (2.0 * pairs.slope.0[lane], 0.5 * pairs.value.0[lane]);
        if other != atom {
            add_multiple(&mut sums.gradient[other], slope, &vector);
            add_multiple(&mut own_gradient, slope, &vector);
        }
        sums.atom_energies[other] += half;
        own_energy += half;
        if !sums.atom_virials.is_empty() {
            sums.add_pair_virial([atom, other], vector.map(|x| vector.map(|y| slope * x * y)));
        }
        if !sums.parameter_gradient.is_empty() {
            sums.parameter_gradient[atom] += pairs.parameter_slopes[0][0].0[lane];
            sums.parameter_gradient[other] += pairs.parameter_slopes[0][1].0[lane];
        }
    }
    add_multiple(&mut sums.gradient[atom], -1.0, &own_gradient);
    sums.atom_energies[atom] += own_energy;
}
