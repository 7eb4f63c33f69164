//! The elements of one system, and C6 as a function of the coordination numbers.

use super::tables::{D3Element, LAST_ELEMENT};
use crate::error::{Error, Result, try_collect, try_copy, try_filled};
use crate::lattice::dot;
use crate::structure::{Interpolation, Kinds, MAX_REFERENCES, ReferenceWeights};

/// A reference has the weight e^(-STEEPNESS (CN - CN_ref)²).
const STEEPNESS: f64 = 4.0;

/// The kinds are the elements that occur, and `None` for the atoms that take no part.
pub(super) struct Species {
    pub kinds: Kinds,
    pub elements: Vec<Option<D3Element>>,
}

pub(super) struct D3Elements {
    /// Those that count in the coordination numbers.
    pub counted: Species,
    /// Those that have a dispersion energy.
    pub coupled: Species,
    /// As in an [`Interpolation`].
    starts: Vec<usize>,
    references: Vec<f64>,
    /// The coordination number of each reference.
    coordination: Vec<f64>,
    /// The root of each reference's C6 with itself. C6 of two references is at most their product.
    roots: Vec<f64>,
}

impl Species {
    fn new(numbers: impl Iterator<Item = usize>) -> Result<Self> {
        let of_atom = try_collect(numbers.map(|number| number as u32))?;
        let (kinds, numbers) = Kinds { count: LAST_ELEMENT + 1, of_atom }.occurring()?;
        let element = |&number: &u32| (number > 0).then(|| D3Element::new(number as usize));
        Ok(Self { kinds, elements: numbers.iter().map(element).collect() })
    }

    pub fn element_of(&self, atom: usize) -> Option<D3Element> {
        self.elements[self.kinds.of(atom)]
    }

    /// The matrix of `entry` for all pairs of kinds, with `absent` where one has no element.
    pub fn by_pair<T: Copy>(
        &self,
        absent: T,
        entry: impl Fn(D3Element, D3Element) -> T,
    ) -> Result<Vec<T>> {
        let count = self.kinds.count;
        let pair = |index: usize| self.elements[index / count].zip(self.elements[index % count]);
        try_collect(
            (0..count * count).map(|index| pair(index).map_or(absent, |(a, b)| entry(a, b))),
        )
    }
}

impl D3Elements {
    /// The `ghosts`, if any are given, count in the coordination numbers but have no C6.
    #[inline(never)]
    pub fn new(numbers: &[usize], ghosts: &[bool]) -> Result<Self> {
        if let Some(atom) = numbers.iter().position(|&number| number > LAST_ELEMENT) {
            return Err(no_such_element(atom, numbers[atom]));
        }
        let unless_ghost = |(atom, &number): (usize, &usize)| {
            if ghosts.get(atom) == Some(&true) { 0 } else { number }
        };
        let coupled = Species::new(numbers.iter().enumerate().map(unless_ghost))?;
        let (mut starts, mut all) = (vec![0], Vec::new());
        for element in &coupled.elements {
            all.extend(element.iter().flat_map(|&e| (0..e.references()).map(move |i| (e, i))));
            starts.push(all.len());
        }
        let row =
            |&(a, i): &(D3Element, usize)| all.iter().map(move |&(b, j)| a.reference_c6(i, b, j));
        Ok(Self {
            counted: Species::new(numbers.iter().copied())?,
            coupled,
            starts,
            references: try_collect(all.iter().flat_map(row))?,
            coordination: all.iter().map(|&(a, i)| a.reference_coordination(i)).collect(),
            roots: all.iter().map(|&(a, i)| a.reference_c6(i, a, i).sqrt()).collect(),
        })
    }

    pub fn has_c6(&self) -> bool {
        !self.roots.is_empty()
    }

    /// C6 at these coordination numbers, which are the parameters of the atoms.
    pub fn interpolation(&self, coordination: &[f64]) -> Result<Interpolation> {
        let mut reference_weights = try_filled(ReferenceWeights::default(), coordination.len())?;
        let mut slopes = try_filled(ReferenceWeights::default(), coordination.len())?;
        let kinds = &self.coupled.kinds;
        for (atom, &number) in coordination.iter().enumerate() {
            let references =
                &self.coordination[self.starts[kinds.of(atom)]..self.starts[kinds.of(atom) + 1]];
            set_weights(references, number, &mut reference_weights[atom], &mut slopes[atom]);
        }
        Ok(Interpolation {
            kinds: Kinds { count: kinds.count, of_atom: try_copy(&kinds.of_atom)? },
            starts: self.starts.clone(),
            references: try_copy(&self.references)?,
            reference_weights,
            slopes,
        })
    }

    /// The w of an atom with C6_ab ≤ w_a w_b.
    pub fn c6_root(&self, c6: &Interpolation, atom: usize) -> f64 {
        dot(&self.roots[c6.references_of(c6.kinds.of(atom))], &c6.reference_weights[atom])
    }

    /// d²W_i/dCN² = 64 W_i ((CN_i - mean)² - variance).
    pub fn weight_curvatures(&self, c6: &Interpolation, atom: usize) -> ReferenceWeights {
        let (numbers, weights) =
            (&self.coordination[c6.references_of(c6.kinds.of(atom))], &c6.reference_weights[atom]);
        let (mean, mut squares) = (dot(numbers, weights), ReferenceWeights::default());
        squares
            .iter_mut()
            .zip(numbers)
            .for_each(|(square, number)| *square = (number - mean).powi(2));
        let variance = dot(&squares, weights);
        std::array::from_fn(|i| 4.0 * STEEPNESS * STEEPNESS * weights[i] * (squares[i] - variance))
    }

    /// |dw/dCN| and |d²w/dCN²|.
    pub fn c6_root_slopes(&self, c6: &Interpolation, atom: usize) -> [f64; 2] {
        let roots = &self.roots[c6.references_of(c6.kinds.of(atom))];
        [c6.slopes[atom], self.weight_curvatures(c6, atom)]
            .map(|weights| dot(roots, &weights).abs())
    }
}

pub(crate) fn no_such_element(atom: usize, number: impl std::fmt::Display) -> Error {
    Error::invalid(format!(
        "numbers[{atom}] is {number}: atom {atom} (counted from 0) must be an element from 1 to \
         {LAST_ELEMENT}, or 0 for a ghost"
    ))
}

/// W_i = g_i / Σ g with g_i = e^(-4 (CN - CN_i)²), and dW_i/dCN = 8 W_i (CN_i - Σ_j W_j CN_j).
/// The Gaussians are taken relative to the largest, so that far beyond all references the last one
/// has the whole weight.
fn set_weights(
    references: &[f64],
    coordination: f64,
    weights: &mut ReferenceWeights,
    slopes: &mut ReferenceWeights,
) {
    let nearer =
        |a: f64, b: f64| if (coordination - b).abs() < (coordination - a).abs() { b } else { a };
    let Some(nearest) = references.iter().copied().reduce(nearer) else { return };
    let (mut offsets, mut sum) = ([0.0; MAX_REFERENCES], 0.0);
    for ((weight, offset), reference) in weights.iter_mut().zip(&mut offsets).zip(references) {
        *offset = reference - nearest;
        let exponent = STEEPNESS * *offset * (2.0 * (coordination - nearest) - *offset);
        *weight = if exponent == 0.0 { 1.0 } else { exponent.exp() };
        sum += *weight;
    }
    weights.iter_mut().for_each(|weight| *weight /= sum);
    let mean = dot(weights, &offsets);
    (0..references.len())
        .for_each(|i| slopes[i] = 2.0 * STEEPNESS * weights[i] * (offsets[i] - mean));
}
