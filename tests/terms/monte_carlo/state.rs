//! After any sequence of calls a system agrees with a fresh one.

use super::Term::{Atm, Coulomb, D3, D4, DampedAtm, LennardJones, Mbd, Power, Ts};
use super::{Matter, Random, Term, Trial, scaled};
use crate::interface::assert_within;
use crate::structure::{Structure, at};
use manybody::{Derivatives, Options, System};

const TRIALS: usize = 24;

struct Run {
    matter: Matter,
    system: System,
    tolerances: [f64; 2],
    /// The distance of the atoms.
    bond: f64,
    random: Random,
    history: Vec<String>,
}

impl Run {
    fn options(&self, factor: f64) -> Options {
        let [relative, absolute] = self.tolerances.map(|tolerance| factor * tolerance);
        at(relative).with_absolute_tolerance(absolute).unwrap()
    }

    fn is_local(&self) -> bool {
        !self.matter.terms.iter().any(|term| matches!(term, D3 | D4 | Ts | Mbd))
    }

    fn strain(&mut self, size: f64) -> Structure {
        // It never presses the atoms together by much.
        let shear = self
            .matter
            .structure
            .strained(std::array::from_fn(|_| 0.3 * size * self.random.signed()));
        scaled(&shear, 1.0 + size * (0.3 + 0.5 * self.random.signed()))
    }

    fn trial(&mut self) -> Trial {
        let (atoms, bond) = (self.matter.atoms(), self.bond);
        let choice = self.random.below(10);
        if self.is_local() && (atoms == 0 || choice < 3) {
            return self.matter.insertion(1.5, &mut self.random);
        }
        let atom = self.random.below(atoms);
        let molecule = self.matter.molecule(atom);
        let is_neutral = molecule.iter().map(|&atom| self.matter.charges[atom]).sum::<f64>() == 0.0;
        match choice {
            3 if (is_neutral || self.matter.structure.lattice.len() != 3)
                && (self.is_local() || atoms > 4) =>
            {
                Trial::Remove(molecule)
            }
            4 => Trial::Update(self.strain(0.02)),
            5 => self.matter.shift(molecule, 3.0 * bond, &mut self.random),
            6 => self.matter.shift(molecule, 0.15 * bond, &mut self.random),
            7 => self.matter.shift(
                (atom..atoms).step_by(3).take(10).collect(),
                0.1 * bond,
                &mut self.random,
            ),
            _ => self.matter.shift(vec![atom], 0.15 * bond, &mut self.random),
        }
    }

    /// The changes of those that are accepted add up to the change of the energy.
    fn trials(&mut self) {
        let (options, finer) = (self.options(1.0), self.options(0.1));
        let before = self.matter.energy(&finer);
        let (mut energy, mut largest) = (before, before.abs());
        for _ in 0..if self.is_local() { TRIALS } else { 3 } {
            let trial = self.trial();
            let change = trial.change(&mut self.system, &options);
            let change =
                change.unwrap_or_else(|failure| panic!("{failure} {trial:?} {:?}", self.history));
            assert!(change > f64::NEG_INFINITY, "{:?}", self.history);
            if self.random.below(8) == 0 {
                self.system = self.system.clone();
            }
            if change.abs() < 8.0 / self.bond.powi(4) && self.random.below(4) > 0 {
                self.system.accept_move().unwrap();
                self.matter.apply(&trial);
                energy += change;
                largest = largest.max(energy.abs());
            }
        }
        let allowed = (self.tolerances[0] * largest).max(self.tolerances[1]);
        assert_within(energy, self.matter.energy(&finer), 1.2 * allowed, &self.history);
    }

    fn update(&mut self, structure: Structure) {
        structure.impose(&mut self.system);
        self.matter.structure = structure;
    }

    fn step(&mut self) {
        let (choice, mut structure) = (self.random.below(12), self.matter.structure.clone());
        self.history.push(format!(
            "{choice} on {} atoms at {:?}",
            self.matter.atoms(),
            self.tolerances
        ));
        match choice {
            0 => {
                structure
                    .positions
                    .iter_mut()
                    .for_each(|x| *x += 0.03 * self.bond * self.random.signed());
                self.update(structure);
            }
            1 => {
                let size = self.random.pick(&[0.04, 0.25]);
                let strained = self.strain(size);
                self.update(strained);
            }
            // The atoms take each other's places.
            2 => {
                structure.positions.rotate_left(3 * self.random.below(self.matter.atoms()));
                self.update(structure);
            }
            // They gather in half of a cell that has doubled, and leave it.
            3 => {
                let last = structure.lattice.len().saturating_sub(3);
                structure.lattice[last..].iter_mut().for_each(|x| *x *= 2.0);
                structure.positions.iter_mut().for_each(|x| *x += 40.0 * self.bond);
                self.update(structure);
            }
            4 => {
                let loosest = if self
                    .matter
                    .terms
                    .iter()
                    .all(|term| matches!(term, LennardJones | Coulomb | Power(_)))
                {
                    1e-9
                } else {
                    3e-5
                };
                let relative = self.random.pick(&[1e-3, 1e-4, loosest]);
                self.tolerances =
                    [relative, self.random.pick(&[0.0, 30.0]) * relative / self.bond.powi(4)];
            }
            5 => self.system = self.system.clone(),
            6 if self.matter.terms.contains(&Coulomb) => {
                let factor = self.random.pick(&[0.125, 2.0]);
                self.matter.charges.iter_mut().for_each(|charge| *charge *= factor);
                self.system.set_charges(&self.matter.charges).unwrap();
            }
            7 => {
                self.matter = self.matter.clone().in_pairs();
                self.system.set_molecules(&self.matter.molecules).unwrap();
            }
            8 | 9 if self.matter.terms.contains(&Ts) => {
                self.matter.volume = self.random.pick(&[0.5, 0.98, 1.0, 1.4]);
                let [alpha, c6, radii] = self.matter.oscillators();
                self.system.set_oscillators(&alpha, &c6, Some(&radii)).unwrap();
            }
            _ => self.trials(),
        }
        assert_eq!(self.system.positions(), self.matter.structure.positions);
        assert_eq!(self.system.lattice(), self.matter.structure.lattice);
        if self.random.below(4) > 0 {
            self.compare();
        }
    }

    fn compare(&mut self) {
        let run = |system: &mut System, options: &Options| {
            let result = system.energy(Derivatives::ForcesAndVirial, options);
            result.unwrap_or_else(|failure| panic!("{failure} {:?}", self.history))
        };
        let (options, finer) = (self.options(1.0), self.options(0.1));
        let (kept, fresh) =
            (run(&mut self.system, &options), run(&mut self.matter.system(), &finer));
        // Atoms far from where the cell began are rounded more coarsely than the estimates assume.
        let allowed = kept.error + fresh.error + 1e-13 * fresh.energy.abs();
        assert_within(kept.energy, fresh.energy, allowed, &self.history);
        assert_eq!(kept.forces.len(), fresh.forces.len());
        // A stale list or parameter would show in the forces at once.
        let size =
            fresh.forces.iter().fold(kept.error / self.bond, |size, force| size.max(force.abs()));
        for (kept, fresh) in kept.forces.iter().zip(&fresh.forces) {
            assert_within(
                *kept,
                *fresh,
                0.02 * size + 100.0 * self.tolerances[0] / self.bond.powi(5),
                &self.history,
            );
        }
    }
}

fn run(seed: usize, terms: &[Term], sides: [usize; 3], steps: usize) {
    let bond = if terms.iter().any(|term| matches!(term, D3 | D4 | Ts | Mbd)) { 6.0 } else { 1.0 };
    let salt = scaled(&Structure::salt(seed % 4, sides, 0.05), 1.05 * bond);
    let structure = if seed.is_multiple_of(3) {
        salt
    } else {
        salt.strained([0.0, 0.2, 0.1, -0.15, 0.0, 0.2, 0.1, -0.2, 0.0])
    };
    let matter = Matter::new(structure, terms);
    let history = vec![format!("seed {seed} of {terms:?} on {sides:?}")];
    let (system, random) = (matter.system(), Random(1_000_000 * seed));
    let mut run = Run { matter, system, tolerances: [1e-4, 0.0], bond, random, history };
    (0..steps).for_each(|_| run.step());
    run.compare();
}

fn pairs(seeds: std::ops::Range<usize>) {
    let choices: [&[Term]; 3] =
        [&[LennardJones], &[LennardJones, Coulomb], &[Power(9.0), Power(4.5), Coulomb]];
    for seed in seeds {
        run(
            seed,
            choices[seed / 4 % 3],
            [[2, 2, 1], [6, 4, 4], [4, 2, 2], [8, 8, 6], [2, 1, 1]][seed % 5],
            14,
        );
    }
}

fn triangles(seeds: std::ops::Range<usize>) {
    for seed in seeds {
        let terms = [LennardJones, [Atm, DampedAtm][seed / 4 % 2], Coulomb];
        run(seed, &terms[..2 + seed % 3 / 2], [[4, 2, 2], [4, 4, 4], [2, 2, 1]][seed % 3], 10);
    }
}

fn dispersion(seeds: std::ops::Range<usize>) {
    for seed in seeds {
        run(seed, [&[D3][..], &[Mbd], &[D3, Coulomb]][seed / 4 % 3], [2, 2, 2], 8);
    }
}

fn d4_and_ts(seeds: std::ops::Range<usize>) {
    for seed in seeds {
        let terms = [&[D4][..], &[Ts], &[Ts, Coulomb], &[D4, Ts]][seed / 4 % 4];
        run(seed, terms, if terms.contains(&D4) { [2, 2, 2] } else { [4, 4, 2] }, 10);
    }
}

#[test]
fn with_pair_terms() {
    pairs(0..40);
}

#[test]
fn with_three_body_terms() {
    triangles(0..8);
}

#[test]
fn with_d3_and_many_body_dispersion() {
    dispersion(0..8);
}

#[test]
fn with_d4_and_tkatchenko_scheffler() {
    d4_and_ts(0..16);
}

#[test]
#[ignore = "slow"]
fn with_more_seeds() {
    pairs(40..120);
    triangles(8..16);
    dispersion(8..12);
}
