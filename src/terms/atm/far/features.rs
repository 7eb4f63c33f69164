//! The weights as a short sum of products, w_ab ≈ Σ_μ sign_μ u_μ(a) u_μ(b), so that a third atom c
//! acts through the densities of u_μ(c) u_ν(c). It is Nyström's approximation: the features u are a
//! fixed linear map of the weights to a few landmark atoms, and so as smooth as those weights are.

use crate::error::{Result, try_collect, try_filled, try_push};
use crate::lattice::add_multiple;
use crate::linalg::LowRank;
use crate::structure::{MAX_REFERENCES, pairs};
use crate::terms::atm::couplings::{Couplings, Landmark, SideWeights};

pub(super) const MAX_RANK: usize = 8;
const MAX_LANDMARKS: usize = 12;
/// Landmarks that differ by less than this, and remainders below it, add nothing but noise.
const RESOLUTION: f64 = 1e-13;
/// Atoms of one kind are alike if their mean references differ by less than one over this.
const CLASSES_PER_REFERENCE: usize = 64;
/// The mean of all atoms is scaled up by this, which makes it the first pivot. The first feature is
/// then nearly the principal one, and its square by far the strongest density.
const MEAN_PRIORITY: f64 = 2.0;
/// The scale of a unit matrix beside the weights. It is too small to give a pivot, and records
/// which combination of the landmarks each term is.
const RECORD: f64 = 1e-40;

pub(super) type Feature = [f64; MAX_RANK];

/// The map from an atom to its features, the strongest first.
pub(crate) struct Factoring {
    landmarks: Vec<(Landmark, Feature)>,
    pub(super) signs: Feature,
    pub(super) rank: usize,
    /// The atoms that the far field leaves out, whose features are zero.
    pub(super) omitted: Vec<u32>,
}

/// The features of all atoms, and their derivatives in the parameters if there are any.
#[derive(Clone)]
pub(crate) struct Features {
    pub(super) values: Vec<Feature>,
    pub(super) slopes: Vec<Feature>,
    /// For each rank from 1.
    pub(super) residuals: [Residual; MAX_RANK],
    /// The products μ ≤ ν, from the one with the largest fraction of the far field.
    pub(super) products: Vec<FeatureProduct>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct FeatureProduct {
    pub factors: [usize; 2],
    pub fraction: f64,
}

/// The errors of the weights over α_a α_b.
#[derive(Clone, Copy, Default)]
pub(super) struct Residual {
    pub largest: f64,
    /// Of the atoms with themselves. All may err alike once they have drifted from the landmarks.
    pub mean: f64,
}

/// An atom, and Σ α² of the atoms that it stands for.
#[derive(Clone, Copy)]
struct Class {
    atom: usize,
    size: f64,
}

impl Factoring {
    #[inline(never)]
    pub(super) fn new(couplings: &Couplings, omitted: Vec<u32>) -> Result<Self> {
        let chosen = far_apart(couplings, &classes(couplings)?)?;
        let (count, total) = (chosen.len(), chosen.iter().map(|class| class.size).sum::<f64>());
        // Row 0 is the mean, then come the landmarks, and then the record.
        let size = 2 * count + 1;
        let mut matrix = try_filled(0.0, size * size)?;
        let mut add = |i: usize, j: usize, entry: f64| matrix[i * size + j] += entry;
        let in_mean = |i: usize| MEAN_PRIORITY * chosen[i].size / total;
        for i in 0..count {
            for j in 0..count {
                let entry = cosine(couplings, chosen[i].atom, chosen[j].atom);
                add(1 + i, 1 + j, entry);
                add(0, 1 + j, in_mean(i) * entry);
                add(1 + i, 0, in_mean(j) * entry);
                add(0, 0, in_mean(i) * in_mean(j) * entry);
            }
            for (row, entry) in [(0, RECORD * in_mean(i)), (1 + i, RECORD)] {
                add(row, 1 + count + i, entry);
                add(1 + count + i, row, entry);
            }
        }
        let terms = LowRank::new(size, matrix, RESOLUTION, MAX_RANK)?.terms;
        let landmarks = chosen.iter().enumerate().map(|(i, class)| {
            let (mut map, scale) =
                (Feature::default(), RECORD * couplings.sizes[class.atom].sqrt());
            for (entry, term) in map.iter_mut().zip(&terms) {
                *entry = term.vector[1 + count + i] * term.factor.abs().sqrt() / scale;
            }
            (couplings.landmark(class.atom), map)
        });
        Ok(Self {
            landmarks: try_collect(landmarks)?,
            signs: std::array::from_fn(|mu| terms.get(mu).map_or(0.0, |term| term.factor.signum())),
            rank: terms.len().max(1),
            omitted,
        })
    }

    #[inline(never)]
    pub(super) fn features(&self, couplings: &Couplings) -> Result<Features> {
        let atoms = couplings.sizes.len();
        let mut values = try_filled(Feature::default(), atoms)?;
        let mut slopes = try_filled(Feature::default(), atoms * couplings.parameters())?;
        for (a, value) in values.iter_mut().enumerate() {
            for (landmark, map) in &self.landmarks {
                let [weight, slope] = couplings.weight_to(landmark, a);
                add_multiple(value, weight, map);
                slopes.get_mut(a).into_iter().for_each(|own| add_multiple(own, slope, map));
            }
        }
        let residuals = self.residuals(couplings, &values)?;
        for table in [&mut values, &mut slopes].into_iter().filter(|table| !table.is_empty()) {
            self.omitted.iter().for_each(|&a| table[a as usize] = Feature::default());
        }
        Ok(Features { products: self.products(&values)?, residuals, values, slopes })
    }

    #[inline(never)]
    fn products(&self, values: &[Feature]) -> Result<Vec<FeatureProduct>> {
        let mut squares = [Feature::default(); MAX_RANK];
        for own in values.iter().map(|value| value.map(|u| u * u)) {
            (0..self.rank).for_each(|mu| add_multiple(&mut squares[mu], own[mu], &own));
        }
        let total = squares.as_flattened().iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let product = |(nu, mu): (usize, usize)| {
            let copies = if mu == nu { 1.0 } else { 2.0 };
            FeatureProduct { factors: [mu, nu], fraction: copies * squares[mu][nu] / total }
        };
        let mut products = try_collect(pairs(self.rank).map(product))?;
        products.sort_unstable_by(|p, q| q.fraction.total_cmp(&p.fraction));
        Ok(products)
    }

    /// Over all pairs of kinds. Weights that vary within a kind are positive definite or nearly so,
    /// and then err most for an atom with itself; one more pair of each class checks that.
    fn residuals(&self, couplings: &Couplings, values: &[Feature]) -> Result<[Residual; MAX_RANK]> {
        let classes = classes(couplings)?;
        let (count, is_by_kind) = (classes.len(), couplings.parameters() == 0);
        let total: f64 = classes.iter().map(|class| class.size).sum();
        let mut residuals = [Residual::default(); MAX_RANK];
        for i in 0..count {
            for k in 0..if is_by_kind { i + 1 } else { 2 } {
                let j = if is_by_kind { i - k } else { (i + k * count / 2) % count };
                let (a, b) = (classes[i].atom, classes[j].atom);
                let (mut rest, scale) =
                    (couplings.weight(a, b), (couplings.sizes[a] * couplings.sizes[b]).sqrt());
                for (mu, residual) in residuals.iter_mut().enumerate() {
                    rest -= self.signs[mu] * values[a][mu] * values[b][mu];
                    residual.largest = residual.largest.max(rest.abs() / scale);
                    residual.mean +=
                        f64::from(k == 0) * classes[i].size / total * rest.abs() / scale;
                }
            }
        }
        Ok(residuals)
    }
}

impl Features {
    /// Whether the far field sees this atom.
    pub(super) fn is_active(&self, atom: usize) -> bool {
        self.values[atom] != Feature::default()
    }
}

/// w_ab / (α_a α_b).
fn cosine(couplings: &Couplings, a: usize, b: usize) -> f64 {
    couplings.weight(a, b) / (couplings.sizes[a] * couplings.sizes[b]).sqrt()
}

/// The atoms with any weight, one for all that are alike.
fn classes(couplings: &Couplings) -> Result<Vec<Class>> {
    let kinds = couplings.kinds();
    let per_kind = (MAX_REFERENCES * CLASSES_PER_REFERENCE).pow(couplings.parameters() as u32);
    let (mut places, mut classes) = (try_filled(u32::MAX, kinds.count * per_kind)?, Vec::new());
    for (atom, &size) in couplings.sizes.iter().enumerate().filter(|(_, size)| **size > 0.0) {
        let mut class = kinds.of(atom) * per_kind;
        if let SideWeights::Roots(table) = &couplings.weights {
            let mean: f64 = table.reference_weights[atom]
                .iter()
                .zip(0..)
                .map(|(reference_weight, i)| reference_weight * f64::from(i))
                .sum();
            class += ((mean * CLASSES_PER_REFERENCE as f64) as usize).min(per_kind - 1);
        }
        if places[class] == u32::MAX {
            places[class] = classes.len() as u32;
            try_push(&mut classes, Class { atom, size: 0.0 })?;
        }
        classes[places[class] as usize].size += size;
    }
    Ok(classes)
}

/// The classes whose weights differ most: each is the farthest from all earlier ones, and takes
/// over the sizes of those that are nearest to it.
fn far_apart(couplings: &Couplings, classes: &[Class]) -> Result<Vec<Class>> {
    if couplings.parameters() == 0 && classes.len() <= MAX_LANDMARKS {
        return try_collect(classes.iter().copied());
    }
    let own = try_collect(classes.iter().map(|class| cosine(couplings, class.atom, class.atom)))?;
    let (mut nearest, mut chosen) = (try_filled((f64::INFINITY, 0), classes.len())?, Vec::new());
    while chosen.len() < MAX_LANDMARKS {
        let farthest = (0..classes.len()).max_by(|&i, &j| nearest[i].0.total_cmp(&nearest[j].0));
        let Some(next) = farthest.filter(|&next| nearest[next].0 > RESOLUTION) else { break };
        for (i, nearest) in nearest.iter_mut().enumerate() {
            let between = cosine(couplings, classes[next].atom, classes[i].atom);
            let distance = (own[i] + own[next] - 2.0 * between).abs();
            *nearest = if distance < nearest.0 { (distance, chosen.len()) } else { *nearest };
        }
        chosen.push(Class { size: 0.0, ..classes[next] });
    }
    classes.iter().zip(nearest).for_each(|(class, (_, place))| chosen[place].size += class.size);
    Ok(chosen)
}
