//! Dense, porous, layered and molecular structures in bohr, with weights and radii like D3's.

use super::couplings::Couplings;
use super::damping::Damping;
use crate::error::Result;
use crate::structure::{Cell, Kinds, PairMatrix, Point};

const BOHR: f64 = 0.529_177_210_903;
/// The symbol, C6, the frequency of London's formula, and the radius of a like pair.
const ELEMENTS: [(&str, f64, f64, f64); 11] = [
    ("H", 3.1, 0.55, 5.5),
    ("C", 25.0, 0.45, 7.3),
    ("N", 17.0, 0.55, 6.6),
    ("O", 11.0, 0.65, 6.3),
    ("Ar", 64.0, 0.7, 7.0),
    ("Li", 1016.0, 0.07, 12.7),
    ("Mg", 175.0, 0.2, 9.5),
    ("Si", 150.0, 0.3, 9.0),
    ("Zn", 130.0, 0.3, 8.5),
    ("Se", 200.0, 0.35, 8.8),
    ("Pb", 450.0, 0.25, 9.8),
];

pub struct Sample {
    pub name: String,
    pub lattice: Vec<Point>,
    pub positions: Vec<Point>,
    pub elements: Vec<u32>,
}

impl Sample {
    pub fn cell(&self) -> Result<Cell> {
        Cell::new(self.lattice.as_flattened(), self.positions.as_flattened())
    }

    /// An `exponent` of zero means no damping.
    pub fn couplings(&self, exponent: f64) -> Result<Couplings> {
        let all = Kinds { count: ELEMENTS.len(), of_atom: self.elements.clone() };
        let (kinds, rows) = all.occurring()?;
        let matrix = |entry: &dyn Fn([f64; 3], [f64; 3]) -> f64| {
            let own = rows.iter().map(|&row| ELEMENTS[row as usize]).map(|e| [e.1, e.2, e.3]);
            let entries = own.clone().flat_map(|a| own.clone().map(move |b| entry(a, b)));
            PairMatrix::scaled(rows.len(), entries.collect(), 0)
        };
        let weights =
            matrix(&|a, b| (2.0 * (a[0] * b[0] * a[1] * b[1]).sqrt() / (a[1] + b[1])).sqrt());
        let radii = matrix(&|a, b| 0.5 * (a[2] + b[2]));
        let damping = if exponent > 0.0 { Damping::new(radii, exponent)? } else { None };
        let mut couplings = Couplings::by_kind(kinds, weights, damping);
        couplings.prepare().map(|()| couplings)
    }
}

/// `copies` of a rectangular cell, of which the first `periods` axes repeat, with `vacuum` along the
/// last axis and every coordinate shifted by up to `noise`.
fn built(
    name: &str,
    sides: Point,
    basis: &[(u32, Point)],
    copies: [usize; 3],
    periods: usize,
    [vacuum, noise]: [f64; 2],
) -> Sample {
    let (mut positions, mut elements, mut draws) = (Vec::new(), Vec::new(), 0.0f64);
    for code in 0..copies.iter().product() {
        let cell = [code % copies[0], code / copies[0] % copies[1], code / copies[0] / copies[1]];
        for (element, r) in basis {
            positions.push([0, 1, 2].map(|j| {
                draws += 1.0;
                (cell[j] as f64 + r[j]) * sides[j]
                    + noise * (2.0 * (draws * draws * 0.618_034).fract() - 1.0)
            }));
            elements.push(*element);
        }
    }
    let side = |i: usize| sides[i] * copies[i] as f64 + if i == 2 { vacuum } else { 0.0 };
    let lattice = (0..periods).map(|i| [0, 1, 2].map(|j| f64::from(i == j) * side(i))).collect();
    Sample { name: name.to_owned(), lattice, positions, elements }
}

fn models() -> Vec<Sample> {
    let corners = [[0.0, 0.0, 0.0], [0.5, 0.5, 0.0], [0.5, 0.0, 0.5], [0.0, 0.5, 0.5]];
    let fcc = corners.map(|r| (4, r));
    let salt = [corners.map(|r| (5, r)), corners.map(|[x, y, z]| (0, [x + 0.5, y, z]))].concat();
    let sheet = |y: f64, z: f64| {
        [[0.0, 0.0], [0.0, 2.0], [3.0, 3.0], [3.0, 5.0]]
            .map(|[u, v]| (1, [u / 6.0, (v + y) / 6.0, z]))
    };
    let graphite = [sheet(0.0, 0.0), sheet(2.0, 0.5)].concat();
    let water = [(3, [0.0, 0.0, 0.23]), (0, [0.0, 1.44, -0.9]), (0, [0.0, -1.44, -0.9])];
    let boxed = |side: f64| water.map(|(element, r)| (element, r.map(|x| x / side)));
    let chain = [(1, [0.0; 3]), (2, [0.47, 0.0, 0.0])];
    vec![
        built("fcc", [10.0; 3], &fcc, [1; 3], 3, [0.0; 2]),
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
        |line: &str| ELEMENTS.iter().position(|e| line.split_whitespace().next() == Some(e.0));
    Some(Sample {
        name: path.rsplit('/').next()?.to_owned(),
        lattice: points(text.split("Lattice=\"").nth(1)?.split('"').next()?)
            .into_iter()
            .filter(|vector| *vector != [0.0; 3])
            .collect(),
        positions: text.lines().skip(2).map(|line| points(line)[0]).collect(),
        elements: text
            .lines()
            .skip(2)
            .map(|line| Some(element(line)? as u32))
            .collect::<Option<_>>()?,
    })
}

/// The models and files with these `names`, or all models.
pub fn chosen(names: &[String]) -> Vec<Sample> {
    let models =
        models().into_iter().filter(|model| names.is_empty() || names.contains(&model.name));
    models.chain(names.iter().filter_map(|name| read(name))).collect()
}
