//! Products with divergent terms, on a row of nodes.
//!
//! Along a ray each factor is a sum of parts: the terms of its Taylor series and its singular part.
//! The terms of the product whose radial integral diverges are kept apart, for `hadamard`. All
//! others are collected in one rest as the factors are multiplied in, which needs no subtraction
//! and keeps the cost linear in the number of factors.

use super::convolution::{Convolution, Expansion, NodeRow};
use super::singularity::{SingularShape, Singularity};
use crate::error::{
    Error, ErrorKind, Result, try_copy, try_extend, try_filled, try_push, try_with_capacity,
};
use crate::runtime::sort::ShellSort;
use crate::scalar::Scalar;
use crate::zone::pyramids::CHUNK;
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, DefaultHasher};

/// Each set of exponents below d has divergent terms of its own; this allows about ten of them.
const MAX_TERMS: usize = 8192;
/// The products of two terms in one evaluation.
const MAX_PAIRS: usize = 200_000;
/// Higher powers of one singular part would underflow beside the other terms.
const MAX_SINGULAR_POWER: usize = 256;

/// s^(2·half_power) times powers of singular shapes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct RadialTerm {
    pub half_power: usize,
    /// The index of an exponent and the power of its shape.
    pub singular: Vec<(usize, usize)>,
}

pub(super) type TermMap<V> = HashMap<RadialTerm, V, BuildHasherDefault<DefaultHasher>>;

impl RadialTerm {
    const ONE: Self = Self { half_power: 0, singular: Vec::new() };

    pub fn try_clone(&self) -> Result<Self> {
        self.times(&Self::ONE)
    }

    fn times(&self, other: &Self) -> Result<Self> {
        let mut singular = try_with_capacity(self.singular.len() + other.singular.len())?;
        singular.extend_from_slice(&self.singular);
        for &(exponent, power) in &other.singular {
            match singular.last_mut() {
                Some(last) if last.0 == exponent => last.1 += power,
                _ => singular.push((exponent, power)),
            }
        }
        Ok(Self { half_power: self.half_power + other.half_power, singular })
    }

    pub fn insert_into<V>(self, map: &mut TermMap<V>, value: V) -> Result<()> {
        map.try_reserve(1).map_err(|_| {
            Error::new(ErrorKind::OutOfMemory, "could not allocate the terms of the continuation")
        })?;
        map.insert(self, value);
        Ok(())
    }
}

/// Terms with their power of s above the lowest, in ascending order of it.
type RadialTerms = Vec<(RadialTerm, f64)>;

/// Gets the index of an exponent and its kept parts, and writes their rows and the rest.
type FactorLoader<'a, T> = &'a mut dyn FnMut(usize, &[usize], &mut [NodeRow<T>]);

struct Factor {
    exponent: usize,
    /// The parts that are terms; the singular part is number `taylor_order + 1`.
    kept_parts: Vec<usize>,
    /// Binary powering: each step squares (`true`) or multiplies by the factor.
    powering: Vec<(bool, Convolution)>,
    into_total: Option<Convolution>,
}

/// The plan for Π Z_i^(m_i).
pub(crate) struct ProductPlan {
    factors: Vec<Factor>,
    pub(super) terms: RadialTerms,
    /// The most terms at any stage.
    pub(super) capacity: usize,
    /// The number of products of two rows in one evaluation.
    pub(super) cost: usize,
}

/// The buffers of one thread.
pub(crate) struct Expansions<T> {
    base: Expansion<T>,
    power: Expansion<T>,
    total: Expansion<T>,
    spare: Expansion<T>,
    tails: Vec<NodeRow<T>>,
}

impl<T: Scalar> Expansions<T> {
    /// For products of up to `capacity` terms, if there are any.
    pub(super) fn new(capacity: Option<usize>) -> Result<Self> {
        let rows = || try_filled([T::ZERO; CHUNK], capacity.map_or(0, |terms| terms + 1));
        let new = || rows().map(|rows| Expansion { rows, exponent: 0 });
        Ok(Self { base: new()?, power: new()?, total: new()?, spare: new()?, tails: rows()? })
    }
}

impl ProductPlan {
    /// Keeps the terms whose power of s is less than `cut` above the lowest.
    #[inline(never)]
    pub(super) fn new<T: Scalar>(
        singularities: &[Singularity<T>],
        powers: &[(usize, usize)],
        taylor_order: usize,
        cut: f64,
    ) -> Result<Self> {
        let factors = try_with_capacity(powers.len())?;
        let mut product = Self { factors, terms: Vec::new(), capacity: 0, cost: 0 };
        let mut total: Option<RadialTerms> = None;
        for &(exponent, multiplicity) in powers {
            let (kept_parts, base) =
                terms_of(exponent, &singularities[exponent], taylor_order, cut)?;
            product.capacity = product.capacity.max(base.len());
            let (mut power, mut powering) = (None, Vec::new());
            for bit in (0..multiplicity.ilog2()).rev() {
                for &square in &[true, false][..1 + (multiplicity >> bit & 1)] {
                    let left = power.as_ref().unwrap_or(&base);
                    let (convolution, terms) =
                        product.convolve(left, if square { left } else { &base }, cut)?;
                    try_push(&mut powering, (square, convolution))?;
                    power = Some(terms);
                }
            }
            let (mut into_total, mut terms) = (None, power.unwrap_or(base));
            if let Some(total) = &total {
                let (convolution, joined) = product.convolve(total, &terms, cut)?;
                (into_total, terms) = (Some(convolution), joined);
            }
            total = Some(terms);
            product.factors.push(Factor { exponent, kept_parts, powering, into_total });
        }
        Ok(Self { terms: total.unwrap_or_default(), ..product })
    }

    fn convolve(
        &mut self,
        left: &RadialTerms,
        right: &RadialTerms,
        cut: f64,
    ) -> Result<(Convolution, RadialTerms)> {
        let (mut made, mut first_dropped) = (Vec::new(), try_with_capacity(left.len())?);
        for (i, (_, left_order)) in left.iter().enumerate() {
            first_dropped.push(right.partition_point(|(_, order)| left_order + order < cut));
            // No order is negative, so their bits sort as they do.
            let pair = |j: usize| ((left_order + right[j].1).abs().to_bits(), i as u32, j as u32);
            try_extend(&mut made, (0..first_dropped[i]).map(pair))?;
            if self.cost + made.len() > MAX_PAIRS {
                return Err(too_many_terms(&format!("{MAX_PAIRS} products of terms")));
            }
        }
        made.shell_sort();
        let (mut terms, mut places) = (RadialTerms::new(), TermMap::default());
        let mut pairs = try_with_capacity(made.len())?;
        for &(order, i, j) in &made {
            let term = left[i as usize].0.times(&right[j as usize].0)?;
            let known = places.get(&term).copied();
            pairs.push([i, j, known.unwrap_or(terms.len() as u32)]);
            if known.is_none() {
                term.try_clone()?.insert_into(&mut places, terms.len() as u32)?;
                try_push(&mut terms, (term, f64::from_bits(order)))?;
            }
        }
        if terms.len() > MAX_TERMS {
            return Err(too_many_terms(&format!("{MAX_TERMS} divergent terms")));
        }
        let mut singular = terms.iter().flat_map(|(term, _)| &term.singular);
        if singular.any(|&(_, power)| power > MAX_SINGULAR_POWER) {
            let limit = format!("{MAX_SINGULAR_POWER} powers of one singular part");
            return Err(too_many_terms(&limit));
        }
        self.capacity = self.capacity.max(terms.len());
        self.cost += pairs.len() + 1;
        Ok((
            Convolution { pairs, first_dropped, right_terms: right.len(), terms: terms.len() },
            terms,
        ))
    }

    pub fn evaluate<'r, T: Scalar>(
        &self,
        expansions: &'r mut Expansions<T>,
        load: FactorLoader<T>,
    ) -> &'r Expansion<T> {
        let Expansions { base, power, total, spare, tails } = expansions;
        for factor in &self.factors {
            let rows = factor.kept_parts.len() + 1;
            load(factor.exponent, &factor.kept_parts, &mut power.rows[..rows]);
            power.exponent = 0;
            if !factor.powering.is_empty() {
                base.rows[..rows].copy_from_slice(&power.rows[..rows]);
            }
            for (square, convolution) in &factor.powering {
                convolution.apply(power, if *square { power } else { base }, tails, spare);
                std::mem::swap(power, spare);
            }
            match &factor.into_total {
                Some(convolution) => {
                    convolution.apply(total, power, tails, spare);
                    std::mem::swap(total, spare);
                }
                None => std::mem::swap(total, power),
            }
        }
        total
    }
}

fn too_many_terms(limit: &str) -> Error {
    Error::limit(format!(
        "the continuation in nu needs more than the limit of {limit}: too many exponents lie \
         below or just above the dimension"
    ))
}

/// The parts of one factor below the cut, and their terms.
fn terms_of<T: Scalar>(
    exponent: usize,
    singularity: &Singularity<T>,
    taylor_order: usize,
    cut: f64,
) -> Result<(Vec<usize>, RadialTerms)> {
    let (regular_parts, singular_half_power) = match singularity.shape {
        SingularShape::Absent => (taylor_order + 1, None),
        SingularShape::Power => (taylor_order + 1, Some(0)),
        // Z_0 = -1 and Z_(-2m) = 0 away from k = 0, and terms that vanish must not count as poles.
        SingularShape::Removable { m } => (usize::from(m == 0), Some(0)),
        SingularShape::Logarithmic { m, .. } => (taylor_order + 1, Some(m)),
    };
    let (mut parts, mut terms) = (Vec::new(), RadialTerms::new());
    let mut keep = |part: usize, term: RadialTerm, order: f64| {
        let order = order - singularity.leading_order();
        if order < cut {
            let place = terms.partition_point(|(_, lower)| *lower <= order);
            try_push(&mut parts, part)?;
            try_push(&mut terms, (term, order))?;
            parts[place..].rotate_right(1);
            terms[place..].rotate_right(1);
        }
        Ok(())
    };
    for l in 0..regular_parts {
        keep(l, RadialTerm { half_power: l, ..RadialTerm::ONE }, 2.0 * l as f64)?;
    }
    if let Some(half_power) = singular_half_power {
        let singular = try_copy(&[(exponent, 1)])?;
        keep(taylor_order + 1, RadialTerm { half_power, singular }, singularity.order())?;
    }
    Ok((parts, terms))
}
