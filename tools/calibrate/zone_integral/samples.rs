//! The structures to fit to: real materials, and seeded ones of every shape and density.

use crate::random::Random;
use crate::structure::{Cell, PairMatrix};
use serde_json::Value;

pub struct Sample {
    pub name: String,
    pub cell: Cell,
    pub weights: PairMatrix,
}

fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(entries) => entries.iter().flat_map(numbers).collect(),
        _ => value.as_f64().into_iter().collect(),
    }
}

fn materials() -> Vec<Value> {
    serde_json::from_str(include_str!("../../../tests/reference/mbd.json")).expect("valid JSON")
}

fn sample(
    name: &str,
    lattice: &[f64],
    positions: &[f64],
    weight: impl Fn(usize, usize) -> f64,
) -> Sample {
    let size = positions.len() / 3;
    let entries = (0..size * size).map(|index| weight(index / size, index % size)).collect();
    let cell = Cell::new(lattice, positions).expect("a valid cell");
    Sample { name: name.into(), cell, weights: PairMatrix::scaled(size, entries, 0) }
}

/// Cubic cells of fcc, periodic along the first axes, with every atom moved by up to `heat`.
fn fcc(periods: usize, cells: [usize; 3], heat: f64, random: &mut Random) -> Sample {
    let mut positions = Vec::new();
    for index in 0..8 * cells.iter().product::<usize>() {
        let [x, y, _] = cells.map(|count| 2 * count);
        let site = [index % x, index / x % y, index / x / y];
        if site.iter().sum::<usize>() % 2 == 0 {
            positions.extend(site.map(|n| n as f64 + heat * (2.0 * random.uniform() - 1.0)));
        }
    }
    let entry =
        |index: usize| if index.is_multiple_of(4) { 2.0 * cells[index / 4] as f64 } else { 0.0 };
    let lattice: Vec<f64> = (0..3 * periods).map(entry).collect();
    sample(&format!("fcc {cells:?} heat {heat}"), &lattice, &positions, |_, _| 1.0)
}

/// Atoms at random in a skewed box, of which they fill a random part.
fn gas(periods: usize, random: &mut Random) -> Sample {
    let atoms = 1 + (random.uniform().powi(2) * 10.0) as usize;
    let sides = [0; 3].map(|_| 5f64.powf(random.uniform().powi(2)));
    let mut lattice = vec![0.0; 3 * periods];
    for i in 0..periods {
        lattice[4 * i] = sides[i];
        (0..i).for_each(|j| lattice[3 * i + j] = sides[j] * (random.uniform() - 0.5));
    }
    let filled = if random.uniform() < 0.3 { 0.3 } else { 1.0 };
    let thickness = [0.0, 0.1, 1.0, 1.0, 3.0, 30.0][(6.0 * random.uniform()) as usize];
    let extent = |j: usize| if j < periods { filled * sides[j] } else { thickness };
    let positions: Vec<f64> =
        (0..3 * atoms).map(|index| extent(index % 3) * random.uniform()).collect();
    let factors: Vec<f64> = (0..atoms * atoms).map(|_| 0.2 + random.uniform()).collect();
    let style = (4.0 * random.uniform()) as usize;
    let weight = |a: usize, b: usize| match style {
        0 => factors[a.max(b) * atoms + a.min(b)] - 0.7,
        1 => 1.0,
        _ => factors[a] * factors[b],
    };
    sample(&format!("gas {style} fill {filled} thick {thickness}"), &lattice, &positions, weight)
}

/// Rows of atoms one apart along x, or their planes. All their local fields point one way, which
/// makes the singularities strongest.
fn aligned(periods: usize, counts: [usize; 2], sides: [f64; 3]) -> Sample {
    let site = |index: usize| [(index % counts[0]) as f64, (index / counts[0]) as f64, 0.0];
    let positions: Vec<f64> = (0..counts[0] * counts[1]).flat_map(site).collect();
    let entry = |index: usize| if index.is_multiple_of(4) { sides[index / 4] } else { 0.0 };
    let lattice: Vec<f64> = (0..3 * periods).map(entry).collect();
    sample(&format!("aligned {counts:?} in {sides:?}"), &lattice, &positions, |_, _| 1.0)
}

pub fn samples(gases: usize) -> Vec<Sample> {
    let (mut samples, random) = (Vec::new(), &mut Random(1));
    for case in materials().iter().filter(|case| case["screening"] == true) {
        let [lattice, positions, c6] =
            ["lattice", "positions", "c6"].map(|key| numbers(&case[key]));
        if !lattice.is_empty() {
            let name = case["name"].as_str().unwrap_or_default();
            samples.push(sample(name, &lattice, &positions, |a, b| (c6[a] * c6[b]).powf(0.25)));
        }
    }
    for (periods, cells) in [
        (3, [2, 2, 2]),
        (3, [1, 1, 5]),
        (2, [1, 1, 6]),
        (2, [2, 2, 1]),
        (1, [1, 2, 3]),
        (1, [5, 1, 1]),
    ] {
        samples.extend([0.0, 0.25].map(|heat| fcc(periods, cells, heat, random)));
    }
    for periods in 1..=3 {
        let shapes = [
            ([10, 1], [10.0; 3]),
            ([4, 4], [4.0; 3]),
            ([2, 1], [9.0; 3]),
            ([2, 1], [6.0, 7.0, 20.0]),
            ([8, 1], [8.0, 3.0, 3.0]),
            ([4, 1], [4.0, 9.0, 9.0]),
        ];
        samples.extend(shapes.map(|(counts, sides)| aligned(periods, counts, sides)));
    }
    samples.extend((0..gases).map(|index| gas(1 + index % 3, random)));
    samples
}
