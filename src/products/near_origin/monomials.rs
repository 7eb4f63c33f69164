//! The layout of homogeneous polynomials in the d fractional coordinates.
//!
//! Monomials are listed by their degree in all variables but the first, so those of degree D are
//! the first `count(D)` of one list, with the first variable making up the degree.

use crate::error::{Result, try_filled};
use crate::zone::pyramids::{ExponentLanes, MAX_DIM};
use fearless_simd::{Simd, SimdFloat};

pub(super) type MultiIndex = [usize; MAX_DIM];

pub(crate) fn binomial(n: usize, k: usize) -> f64 {
    if k > n { 0.0 } else { (0..k).fold(1.0, |value, i| value * (n - i) as f64 / (i + 1) as f64) }
}

/// Visits the powers of the variables `axes` with a sum of at most `degree`, and that sum. The
/// first of `axes` runs fastest.
pub(super) fn for_each_powers(
    axes: &[usize],
    degree: usize,
    mut visit: impl FnMut(&MultiIndex, usize),
) {
    let (mut powers, mut sum) = ([0; MAX_DIM], 0);
    'next: loop {
        visit(&powers, sum);
        for &axis in axes {
            if sum < degree {
                powers[axis] += 1;
                sum += 1;
                continue 'next;
            }
            sum -= std::mem::take(&mut powers[axis]);
        }
        return;
    }
}

pub(super) struct Monomials {
    dim: usize,
    /// `below[v][s]` counts the monomials in v + 1 variables of degree less than s.
    below: Vec<Vec<usize>>,
    /// For each monomial, its index after multiplication by each variable.
    raised: Vec<[u32; MAX_DIM]>,
    /// For each monomial but the first, one that it is a multiple of, and the variable between
    /// them.
    parents: Vec<(usize, usize)>,
    /// For each monomial, its degree and 1/α! in all variables but the first.
    tails: Vec<(usize, f64)>,
    factorials: Vec<f64>,
}

impl Monomials {
    #[inline(never)]
    pub fn new(dim: usize, degree: usize) -> Result<Self> {
        let below = (0..dim - 1)
            .map(|v| (0..degree + 2).map(|s| binomial(s + v, v + 1) as usize).collect())
            .collect();
        let mut factorials = vec![1.0; degree + 1];
        (1..=degree).for_each(|n| factorials[n] = factorials[n - 1] * n as f64);
        let mut list = Self {
            dim,
            below,
            raised: Vec::new(),
            parents: Vec::new(),
            tails: Vec::new(),
            factorials,
        };
        let count = list.count(degree);
        (list.raised, list.parents, list.tails) = (
            try_filled([0; MAX_DIM], count)?,
            try_filled((0, 0), count)?,
            try_filled((0, 0.0), count)?,
        );
        for_each_powers(&(1..dim).collect::<Vec<_>>(), degree, |powers, sum| {
            let index = list.index(powers);
            list.tails[index] =
                (sum, powers.iter().map(|&power| list.factorials[power]).product::<f64>().recip());
            list.raised[index][0] = index as u32;
            for axis in (1..dim).filter(|_| sum < degree) {
                let mut higher = *powers;
                higher[axis] += 1;
                let child = list.index(&higher);
                list.raised[index][axis] = child as u32;
                list.parents[child] = (index, axis);
            }
        });
        Ok(list)
    }

    /// The number of monomials of this degree.
    pub fn count(&self, degree: usize) -> usize {
        self.count_below(self.dim - 1, degree + 1)
    }

    /// The number of monomials in the last `variables` variables whose degree is less than
    /// `degree`.
    #[inline(always)]
    pub fn count_below(&self, variables: usize, degree: usize) -> usize {
        if variables == 0 { degree.min(1) } else { self.below[variables - 1][degree] }
    }

    /// The values of all monomials at N points whose first variable is 1.
    pub fn fill_tails<const N: usize>(&self, points: &[[f64; N]], values: &mut [[f64; N]]) {
        values[0] = [1.0; N];
        for (index, &(parent, axis)) in self.parents.iter().enumerate().skip(1) {
            let (parent, factor) = (values[parent], &points[axis]);
            values[index] = std::array::from_fn(|point| parent[point] * factor[point]);
        }
    }

    /// The place of a monomial among those of its degree (the combinatorial number system).
    pub fn index(&self, powers: &MultiIndex) -> usize {
        let mut sum = 0;
        let places = powers[1..self.dim].iter().rev().zip(&self.below).map(|(power, below)| {
            sum += power;
            below[sum]
        });
        places.sum()
    }

    /// degree! / α!.
    pub fn multinomial(&self, degree: usize, index: usize) -> f64 {
        let (tail_degree, inverse_factorials) = self.tails[index];
        self.factorials[degree] / self.factorials[degree - tail_degree] * inverse_factorials
    }

    /// Turns the values of the monomials of `degree` at four points into those of `degree + 1`.
    #[inline(always)]
    pub fn raise_values<S: Simd>(
        &self,
        simd: S,
        degree: usize,
        points: &[ExponentLanes; MAX_DIM],
        values: &mut [ExponentLanes],
    ) {
        let (known, new) = values[..self.count(degree + 1)].split_at_mut(self.count(degree));
        for (value, &(parent, axis)) in new.iter_mut().zip(&self.parents[known.len()..]) {
            value.store(known[parent].load(simd) * points[axis].load(simd));
        }
        let first = points[0].load(simd);
        for value in known {
            value.store(value.load(simd) * first);
        }
    }

    /// Adds each of `polynomials` of `degree`, times the quadratic form Σ c y_i y_j that is given
    /// as (i, j, c), to one of `sums`.
    #[inline(always)]
    pub fn add_times_quadratic<S: Simd>(
        &self,
        simd: S,
        (polynomials, degree): (&[ExponentLanes], usize),
        form: &[(usize, usize, f64)],
        sums: &mut [ExponentLanes],
    ) {
        let (len, sum_len) = (self.count(degree), self.count(degree + 2));
        // One term of the form meets each place once, so no sum waits for the one before.
        for (polynomial, sum) in polynomials.chunks_exact(len).zip(sums.chunks_exact_mut(sum_len)) {
            for &(i, j, factor) in form {
                for (coefficient, raised) in polynomial.iter().zip(&self.raised) {
                    let sum = &mut sum[self.raised[raised[i] as usize][j] as usize];
                    sum.store(coefficient.load(simd).mul_add(factor, sum.load(simd)));
                }
            }
        }
    }
}
