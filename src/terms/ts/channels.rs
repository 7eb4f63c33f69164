//! C6_ab = w_a w_b K(ω_a, ω_b) as a short sum of products, with w² = C6_aa and K = 2 √(ω ω') / (ω + ω').
//!
//! For any frequencies z_k as nodes, let B_n(ω) = Π_(k<n) (ω - z_k) / (ω + z_k). Then
//!
//! C6_ab = Σ_(k<n) u_ak u_bk + B_n(ω_a) B_n(ω_b) C6_ab, with u_ak = w_a K(ω_a, z_k) B_k(ω_a).
//!
//! This is the Cholesky factorisation of a Cauchy matrix. Hirshfeld ratios leave ω as it is, so one
//! node for each element leaves no remainder.

use crate::error::{Result, try_collect, try_filled, try_push, try_with_capacity};
use crate::terms::oscillators::Oscillators;

/// Enough for all digits at the widest ratio of frequencies that the input allows.
const MOST_CHANNELS: usize = 96;
/// A smaller B is what rounding leaves of a frequency that is a node.
const ROUNDING_OF_B: f64 = 8.0 * f64::EPSILON;

pub(super) struct FrequencyChannels<'a> {
    pub oscillators: &'a Oscillators,
    /// In the caller's unit, so that they outlast a change of the parameters.
    pub nodes: &'a [f64],
    /// That of the frequencies of the oscillators.
    pub unit: f64,
}

/// B and ω dB/dω of one atom.
#[derive(Clone, Copy)]
struct ChannelAmplitude {
    value: f64,
    slope: f64,
}

impl ChannelAmplitude {
    const EMPTY: Self = Self { value: 1.0, slope: 0.0 };

    fn with_node(self, omega: f64, node: f64) -> Self {
        let factor = (omega - node) / (omega + node);
        let slope = self.slope * factor + self.value * 0.5 * (1.0 - factor * factor);
        Self { value: self.value * factor, slope }
    }
}

/// The nodes in the order of their use, each at the atom with the largest remainder so far.
pub(super) struct Nodes {
    pub frequencies: Vec<f64>,
    /// After each node, about the relative error of the long-range sum or of its derivatives in ω.
    /// The second is of the first order in B.
    errors: Vec<f64>,
}

impl Nodes {
    /// Until the error is `least`.
    pub fn new(oscillators: &Oscillators, unit: f64, least: f64) -> Result<Self> {
        let (omega, atoms) = (&oscillators.omega, 0..oscillators.omega.len());
        let weights = try_collect(atoms.clone().map(|a| oscillators.c6(a, a)))?;
        let total: f64 = weights.iter().sum();
        let mut products = try_filled(ChannelAmplitude::EMPTY, omega.len())?;
        let mut nodes = Self { frequencies: Vec::new(), errors: Vec::new() };
        loop {
            let remainder = |a: usize| weights[a] * products[a].value.powi(2);
            let larger =
                |best: usize, a: usize| if remainder(a) > remainder(best) { a } else { best };
            let node = omega[atoms.clone().fold(0, larger)];
            let (mut values, mut slopes) = (0.0, 0.0);
            for ((product, &omega), weight) in products.iter_mut().zip(omega).zip(&weights) {
                *product = product.with_node(omega, node);
                values += weight / total * product.value.powi(2);
                slopes += weight / total * product.slope.powi(2);
            }
            let is_exact = values <= ROUNDING_OF_B * ROUNDING_OF_B;
            let error = if is_exact { 0.0 } else { (values * (values + slopes)).sqrt() };
            try_push(&mut nodes.frequencies, node * unit)?;
            try_push(&mut nodes.errors, error)?;
            if error <= least || nodes.errors.len() == MOST_CHANNELS {
                return Ok(nodes);
            }
        }
    }

    /// How many leave at most this `relative` error, or all.
    pub fn count_for(&self, relative: f64) -> usize {
        self.errors
            .iter()
            .position(|&error| error <= relative)
            .map_or(self.errors.len(), |last| last + 1)
    }
}

impl FrequencyChannels<'_> {
    /// Calls `visit` with u and ω du/dω of `atom` in each channel.
    fn for_each(&self, atom: usize, mut visit: impl FnMut(f64, f64)) {
        let (omega, weight) =
            (self.oscillators.omega[atom], self.oscillators.c6(atom, atom).sqrt());
        let mut product = ChannelAmplitude::EMPTY;
        for node in self.nodes.iter().map(|node| node / self.unit) {
            // At a fixed α, w K is proportional to ω / (ω + z).
            let factor = weight * 2.0 * (omega * node).sqrt() / (omega + node);
            visit(
                factor * product.value,
                factor * (product.slope + product.value * node / (omega + node)),
            );
            product = product.with_node(omega, node);
        }
    }

    /// u, atom by atom.
    pub fn amplitudes(&self) -> Result<Vec<f64>> {
        let atoms = self.oscillators.omega.len();
        let mut amplitudes = try_with_capacity(atoms * self.nodes.len())?;
        (0..atoms).for_each(|atom| self.for_each(atom, |value, _| amplitudes.push(value)));
        Ok(amplitudes)
    }

    /// ω ∂E/∂ω of `atom`, from its `potentials` ∂E/∂u.
    pub fn omega_slope(&self, atom: usize, potentials: &[f64]) -> f64 {
        let (mut sum, mut potentials) = (0.0, potentials.iter());
        self.for_each(atom, |_, slope| sum += slope * potentials.next().unwrap_or(&0.0));
        sum
    }

    /// The mean of B² over the atoms, weighted by their C6.
    pub fn remainder(&self) -> f64 {
        let (mut sum, mut total) = (0.0, 0.0);
        for (a, &omega) in self.oscillators.omega.iter().enumerate() {
            let with_node =
                |product: ChannelAmplitude, node: &f64| product.with_node(omega, node / self.unit);
            let weight = self.oscillators.c6(a, a);
            sum +=
                weight * self.nodes.iter().fold(ChannelAmplitude::EMPTY, with_node).value.powi(2);
            total += weight;
        }
        sum / total
    }
}
