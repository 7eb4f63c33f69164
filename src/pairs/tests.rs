//! The engine against a plain loop over pairs and images.

use super::{ClusterPairs, Cutoff, PairKernel, PairSum};
use crate::runtime::options::Options;
use crate::runtime::partition::Partition;
use crate::runtime::tasks::Executor;
use crate::structure::{CLUSTER, Cell, Derivatives, Octet, Summation, Sums};

const RADIUS: f64 = 7.0;
/// The switching function starts at this fraction of the squared radius.
const START: f64 = 0.6;

/// E = p_a p_b / (1 + r²), with r in the caller's unit.
struct Lorentzian {
    strengths: Vec<Octet>,
    area: f64,
}

impl PairKernel for Lorentzian {
    fn evaluate(&self, slot: usize, pairs: &mut [ClusterPairs], _: bool) {
        let own = self.strengths[slot / CLUSTER].0[slot % CLUSTER];
        for pairs in pairs {
            for (lane, other) in self.strengths[pairs.cluster].0.into_iter().enumerate() {
                let shape = 1.0 / (1.0 + self.area * pairs.squared.0[lane]);
                pairs.value.0[lane] = own * other * shape;
                pairs.slope.0[lane] = -own * other * shape * shape * self.area;
                pairs.parameter_slopes[0][0].0[lane] = other * shape;
                pairs.parameter_slopes[0][1].0[lane] = own * shape;
            }
        }
    }
}

#[derive(Clone)]
struct TestAtoms {
    lattice: Vec<f64>,
    positions: Vec<f64>,
    molecules: Vec<i64>,
}

fn noise(index: usize) -> f64 {
    (1e4 * (index as f64 + 1.0).sin()).rem_euclid(1.0) - 0.5
}

fn strength(atom: usize) -> f64 {
    1.0 + noise(7 * atom + 3)
}

impl TestAtoms {
    /// Molecules of three atoms and lone atoms, many of them outside a skew cell.
    fn new(periods: usize, count: usize) -> Self {
        let side = 1.5 * (count as f64).cbrt() + 1.0;
        let entry = |i: usize| side * (f64::from(i / 3 == i % 3) + 0.3 * noise(i));
        let place = |i: usize| 1.3 * side * noise(100 + i / 12 * 3 + i % 3) + 3.0 * noise(5000 + i);
        let label = |atom: usize| if atom % 4 == 3 { -1 } else { 10 * (atom / 4) as i64 };
        Self {
            lattice: (0..3 * periods).map(entry).collect(),
            positions: (0..3 * count).map(place).collect(),
            molecules: (0..count).map(label).collect(),
        }
    }

    /// The energy, and then the forces, dE/dp, energies and virials of the atoms.
    fn plain_sum(&self, is_excluded_part: bool) -> Vec<f64> {
        let (count, periods) = (self.molecules.len(), self.lattice.len() / 3);
        let (mut energy, mut rows) = (0.0, vec![[0.0; 14]; count]);
        let reach: i32 = if count > 20 { 3 } else { 7 };
        let width = 2 * reach + 1;
        for code in 0..width.pow(periods as u32) {
            let cells = |i: usize| f64::from(code / width.pow(i as u32) % width - reach);
            let shift = [0, 1, 2]
                .map(|j| (0..periods).map(|i| cells(i) * self.lattice[3 * i + j]).sum::<f64>());
            for (a, b) in (0..count * count).map(|pair| (pair / count, pair % count)) {
                let r = [0, 1, 2]
                    .map(|j| self.positions[3 * b + j] + shift[j] - self.positions[3 * a + j]);
                let squared = r[0] * r[0] + r[1] * r[1] + r[2] * r[2];
                let is_excluded = shift == [0.0; 3]
                    && self.molecules[a] >= 0
                    && self.molecules[a] == self.molecules[b];
                if squared == 0.0
                    || is_excluded != is_excluded_part
                    || (!is_excluded && squared >= RADIUS * RADIUS)
                {
                    continue;
                }
                let rate = f64::from(!is_excluded) / ((1.0 - START) * RADIUS * RADIUS);
                let z = ((squared - START * RADIUS * RADIUS) * rate).max(0.0);
                let switch = 1.0 - 10.0 * z.powi(3) + 15.0 * z.powi(4) - 6.0 * z.powi(5);
                let bare = strength(a) * strength(b) / (1.0 + squared);
                let slope = -bare * (switch / (1.0 + squared) + 30.0 * rate * (z - z * z).powi(2));
                energy += 0.5 * bare * switch;
                (0..3).for_each(|j| rows[a][j] += 2.0 * slope * r[j]);
                rows[a][3] += bare * switch / strength(a);
                rows[a][4] += 0.5 * bare * switch;
                (0..9).for_each(|k| rows[a][5 + k] += slope * r[k / 3] * r[k % 3]);
            }
        }
        [&[energy], rows.as_flattened()].concat()
    }
}

/// The same numbers from the engine, as the sum of three shares.
fn engine_sum(cell: &Cell, is_exact: bool, is_excluded_part: bool) -> Vec<f64> {
    let options = Options::new();
    let executor = Executor::new(&options);
    let kernel = Lorentzian {
        strengths: cell.neighbour_list().unwrap().column(0.0, strength).unwrap(),
        area: cell.length(1.0).powi(-2),
    };
    let sum = PairSum {
        kernel: &kernel,
        cutoff: Cutoff::switched(cell.length(RADIUS), START),
        is_exact,
        excludes_molecules: true,
    };
    let whole = Summation {
        derivatives: Derivatives::ForcesAndVirial,
        parameters: 1,
        has_atom_virials: true,
        ..Summation::new(cell, &options, &executor)
    };
    let mut sums: Sums = whole.zeros().unwrap();
    for part in 0..3 {
        let share = Summation { partition: Partition { part, parts: 3 }, ..whole };
        let run = if is_excluded_part { PairSum::excluded_energy } else { PairSum::energy };
        sums.add(&run(sum, &share, 1e8, 0.0..1.0).unwrap());
    }
    let energy = sums.in_callers_units(cell, 1.0.into(), 0, 0.0).unwrap();
    if !is_excluded_part {
        let around = sum.sums_around(cell, &[cell.atoms() - 1]).unwrap()[0];
        assert!((0.5 * around - energy.atom_energies[cell.atoms() - 1]).abs() <= 1e-12);
    }
    let of_atom = |a: usize| {
        [
            &energy.forces[a][..],
            &[sums.parameter_gradient[a], energy.atom_energies[a]],
            energy.atom_virials[a].as_flattened(),
        ]
        .concat()
    };
    [energy.value].into_iter().chain((0..cell.atoms()).flat_map(of_atom)).collect()
}

fn assert_agree(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= 1e-12 * (1.0 + expected.abs()),
            "entry {index}: {found} for {expected}"
        );
    }
}

#[test]
fn all_results_are_those_of_a_plain_loop() {
    for (periods, count) in (0..=3).flat_map(|periods| [1, 7, 90].map(|count| (periods, count))) {
        let atoms = TestAtoms::new(periods, count);
        let mut cell = Cell::new(&atoms.lattice, &atoms.positions).unwrap();
        cell.set_molecules(&atoms.molecules, &atoms.positions).unwrap();
        assert_agree(&engine_sum(&cell, count != 7, false), &atoms.plain_sum(false));
        assert_agree(&engine_sum(&cell, true, true), &atoms.plain_sum(true));
    }
}

#[test]
fn a_kept_list_misses_no_pair_while_atoms_drift_and_the_cell_shrinks() {
    for periods in 0..=3 {
        let mut atoms = TestAtoms::new(periods, 70);
        let mut cell = Cell::new(&atoms.lattice, &atoms.positions).unwrap();
        cell.set_molecules(&atoms.molecules, &atoms.positions).unwrap();
        let mut generations = Vec::new();
        for _ in 0..12 {
            assert_agree(&engine_sum(&cell, false, false), &atoms.plain_sum(false));
            generations.push(cell.neighbour_list().unwrap().generation);
            atoms.lattice.iter_mut().for_each(|x| *x *= 0.9995);
            atoms
                .positions
                .iter_mut()
                .enumerate()
                .for_each(|(i, x)| *x = 0.9995 * *x + 0.08 * noise(9000 + i));
            cell = cell.updated(&atoms.lattice, &atoms.positions).unwrap().0;
        }
        generations.dedup();
        assert!((2..=6).contains(&generations.len()), "{} lists in 12 steps", generations.len());
    }
}
