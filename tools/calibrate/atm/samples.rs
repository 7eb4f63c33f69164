//! Dense, porous, layered and molecular structures in bohr, with the weights and radii of D3.

use super::couplings::Couplings;
use super::damping::TriangleDamping;
use crate::error::{Error, Result};
use crate::structure::{Cell, Point};
use crate::terms::d3::weights::c6_and_radii;

const BOHR: f64 = 0.529_177_210_903;
/// The elements that a file may hold, with their atomic numbers.
#[rustfmt::skip]
const ELEMENTS: [(&str, usize); 12] = [
    ("H", 1), ("Li", 3), ("C", 6), ("N", 7), ("O", 8), ("Mg", 12),
    ("Si", 14), ("Ar", 18), ("Cu", 29), ("Zn", 30), ("Se", 34), ("Pb", 82),
];

pub struct Sample {
    pub name: String,
    pub lattice: Vec<Point>,
    pub positions: Vec<Point>,
    pub numbers: Vec<usize>,
}

impl Sample {
    pub fn cell(&self) -> Result<Cell> {
        Cell::new(self.lattice.as_flattened(), self.positions.as_flattened())
    }

    /// An `exponent` of zero means no damping.
    pub fn couplings(&self, cell: &Cell, exponent: f64) -> Result<Couplings> {
        let (c6, radii) = c6_and_radii(cell, &self.numbers)?;
        let damping = if exponent > 0.0 { TriangleDamping::new(radii, exponent)? } else { None };
        let mut couplings = Couplings::roots_of(c6, damping);
        couplings.prepare().map(|()| couplings)
    }
}

/// `copies` of a rectangular cell, of which the first `periods` axes repeat, with `vacuum` along the
/// last axis and every coordinate shifted by up to `noise`.
fn built(
    name: &str,
    sides: Point,
    basis: &[(usize, Point)],
    copies: [usize; 3],
    periods: usize,
    [vacuum, noise]: [f64; 2],
) -> Sample {
    let (mut positions, mut numbers, mut draws) = (Vec::new(), Vec::new(), 0.0f64);
    for code in 0..copies.iter().product() {
        let cell = [code % copies[0], code / copies[0] % copies[1], code / copies[0] / copies[1]];
        for (element, r) in basis {
            positions.push([0, 1, 2].map(|j| {
                draws += 1.0;
                (cell[j] as f64 + r[j]) * sides[j]
                    + noise * (2.0 * (draws * draws * 0.618_034).fract() - 1.0)
            }));
            numbers.push(*element);
        }
    }
    let side = |i: usize| sides[i] * copies[i] as f64 + if i == 2 { vacuum } else { 0.0 };
    let lattice = (0..periods).map(|i| [0, 1, 2].map(|j| f64::from(i == j) * side(i))).collect();
    Sample { name: name.to_owned(), lattice, positions, numbers }
}

fn models() -> Vec<Sample> {
    let corners = [[0.0, 0.0, 0.0], [0.5, 0.5, 0.0], [0.5, 0.0, 0.5], [0.0, 0.5, 0.5]];
    let [fcc, lead] = [18, 82].map(|number| corners.map(|r| (number, r)));
    let salt = [corners.map(|r| (3, r)), corners.map(|[x, y, z]| (1, [x + 0.5, y, z]))].concat();
    let sheet = |y: f64, z: f64| {
        [[0.0, 0.0], [0.0, 2.0], [3.0, 3.0], [3.0, 5.0]]
            .map(|[u, v]| (6, [u / 6.0, (v + y) / 6.0, z]))
    };
    let graphite = [sheet(0.0, 0.0), sheet(2.0, 0.5)].concat();
    let water = [(8, [0.0, 0.0, 0.23]), (1, [0.0, 1.44, -0.9]), (1, [0.0, -1.44, -0.9])];
    let boxed = |side: f64| water.map(|(element, r)| (element, r.map(|x| x / side)));
    let chain = [(6, [0.0; 3]), (7, [0.47, 0.0, 0.0])];
    vec![
        built("fcc", [10.0; 3], &fcc, [1; 3], 3, [0.0; 2]),
        built("lead", [9.35; 3], &lead, [2; 3], 3, [0.0; 2]),
        built("stretched", [11.2; 3], &lead, [2; 3], 3, [0.0; 2]),
        built("hot", [10.0; 3], &fcc, [2; 3], 3, [0.0, 0.5]),
        built("liquid", [11.0; 3], &fcc, [3; 3], 3, [0.0, 1.7]),
        built("vacuum", [10.0; 3], &fcc, [2; 3], 3, [30.0, 0.3]),
        built("film", [10.0; 3], &fcc, [2; 3], 2, [0.0, 0.3]),
        built("rod", [10.0; 3], &fcc, [2; 3], 1, [0.0, 0.3]),
        built("cluster", [10.0; 3], &fcc, [4; 3], 0, [0.0, 0.3]),
        built("hydride", [7.7; 3], &salt, [1; 3], 3, [0.0, 0.1]),
        built("graphite", [4.65, 8.05, 12.7], &graphite, [1; 3], 3, [0.0; 2]),
        built("bilayer", [4.65, 8.05, 12.7], &graphite, [1; 3], 2, [0.0; 2]),
        built("chain", [4.8, 1.0, 1.0], &chain, [1; 3], 1, [0.0; 2]),
        built("chains", [4.8, 25.0, 25.0], &chain, [1; 3], 3, [0.0; 2]),
        built("ice", [6.0; 3], &boxed(6.0), [2; 3], 3, [0.0, 0.3]),
        built("steam", [20.0; 3], &boxed(20.0), [2; 3], 3, [0.0, 0.3]),
        built("water", [37.8; 3], &boxed(37.8), [1; 3], 3, [0.0; 2]),
    ]
}

/// A crystal in extended XYZ.
fn read(path: &str) -> Option<Sample> {
    let text = std::fs::read_to_string(path).ok()?;
    let points = |words: &str| -> Vec<Point> {
        let numbers: Vec<f64> =
            words.split_whitespace().filter_map(|word| word.parse().ok()).collect();
        numbers.as_chunks().0.iter().map(|r: &Point| r.map(|x| x / BOHR)).collect()
    };
    let element =
        |line: &str| ELEMENTS.iter().find(|e| line.split_whitespace().next() == Some(e.0));
    Some(Sample {
        name: path.rsplit('/').next()?.to_owned(),
        lattice: points(text.split("Lattice=\"").nth(1)?.split('"').next()?)
            .into_iter()
            .filter(|vector| *vector != [0.0; 3])
            .collect(),
        positions: text.lines().skip(2).map(|line| points(line)[0]).collect(),
        numbers: text.lines().skip(2).map(|line| Some(element(line)?.1)).collect::<Option<_>>()?,
    })
}

/// The models and files with these `names`, or all models.
pub fn chosen(names: &[String]) -> Result<Vec<Sample>> {
    let named = |name: &String| {
        let sample = models().into_iter().find(|model| model.name == *name).or_else(|| read(name));
        sample
            .ok_or_else(|| Error::invalid(format!("{name} is neither a model nor a readable file")))
    };
    if names.is_empty() { Ok(models()) } else { names.iter().map(named).collect() }
}
