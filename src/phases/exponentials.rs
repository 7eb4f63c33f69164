//! All real roots of a sum of a few exponentials, Σ ± exp(log_size + rate·t).
//!
//! By Descartes' rule a sum with one change of sign has exactly one root, and by Rolle's theorem
//! the roots of any other are separated by those of a shorter sum. No interval is searched, and
//! the logarithmic form cannot overflow.

use super::bracket::{RootStep, refine};

/// Repulsion, attraction, three-body term and pressure.
pub(super) const MAX_TERMS: usize = 4;
/// Stands for t = ∞, and stays finite when it is multiplied by a rate.
const FAR: f64 = 1e300;
/// Above ln 3, so that a term larger by this logarithm outweighs three others.
const LOG_DOMINANCE: f64 = 1.1;
/// Halley's iteration cubes a step of this relative size to below 2⁻⁵³.
const LAST_STEP: f64 = 4e-6;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Exponential {
    is_positive: bool,
    log_size: f64,
    rate: f64,
}

/// Terms by strictly ascending rate.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ExponentialSum {
    terms: [Exponential; MAX_TERMS],
    len: usize,
}

/// The points at which a sum changes sign, ascending.
#[derive(Default)]
struct Roots {
    points: [f64; MAX_TERMS],
    len: usize,
}

/// The terms of one sign as weights: their sum over the largest one, and the mean and the variance
/// of their rates.
struct RateMoments {
    largest: Exponential,
    sum: f64,
    mean: f64,
    variance: f64,
}

impl Exponential {
    /// `coefficient`·exp(`rate`·t).
    pub fn new(coefficient: f64, rate: f64) -> Self {
        Self { is_positive: true, log_size: 0.0, rate }.times(coefficient)
    }

    pub fn times(self, factor: f64) -> Self {
        let is_positive = self.is_positive == (factor > 0.0);
        Self { is_positive, log_size: self.log_size + factor.abs().ln(), ..self }
    }

    /// ln |self / other| at t.
    fn log_ratio(self, other: Self, t: f64) -> f64 {
        (self.log_size - other.log_size) + (self.rate - other.rate) * t
    }

    /// The t at which ln |self / other| is `log_ratio`.
    fn reaches(self, other: Self, log_ratio: f64) -> f64 {
        (log_ratio - (self.log_size - other.log_size)) / (self.rate - other.rate)
    }

    fn sign(self) -> f64 {
        if self.is_positive { 1.0 } else { -1.0 }
    }
}

impl FromIterator<Exponential> for ExponentialSum {
    fn from_iter<I: IntoIterator<Item = Exponential>>(terms: I) -> Self {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum
    }
}

impl Roots {
    fn push(&mut self, t: f64) {
        self.points[self.len] = t;
        self.len += 1;
    }

    /// The intervals into which the roots cut the real line.
    fn intervals(self) -> impl Iterator<Item = (f64, f64)> {
        (0..=self.len).map(move |i| {
            let low = if i == 0 { -FAR } else { self.points[i - 1] };
            (low, if i == self.len { FAR } else { self.points[i] })
        })
    }
}

impl ExponentialSum {
    /// The points at which the sum passes from negative to positive, ascending.
    pub fn rising_roots(&self) -> impl Iterator<Item = f64> {
        let roots = self.roots();
        let first = usize::from(self.terms[0].is_positive);
        roots.points.into_iter().take(roots.len).skip(first).step_by(2)
    }

    /// The least and the greatest value, as limits, of the sum times exp(`shift`·t) over the
    /// intervals on which that product rises.
    pub fn rising_range(&self, shift: f64) -> Option<(f64, f64)> {
        let product: Self = self
            .terms()
            .iter()
            .map(|&term| Exponential { rate: term.rate + shift, ..term })
            .collect();
        let slope = product.derivative_over(0.0);
        let first = usize::from(!slope.terms[0].is_positive);
        let rising = slope.roots().intervals().skip(first).step_by(2);
        rising
            .map(|(low, high)| (product.value(low), product.value(high)))
            .reduce(|(least, greatest), (low, high)| (least.min(low), greatest.max(high)))
    }

    fn terms(&self) -> &[Exponential] {
        &self.terms[..self.len]
    }

    /// Drops a term that is zero, and merges one whose rate is there already.
    fn add(&mut self, term: Exponential) {
        if term.log_size == f64::NEG_INFINITY {
            return;
        }
        let mut place = self.len;
        while place > 0 && self.terms[place - 1].rate > term.rate {
            place -= 1;
        }
        if place > 0 && self.terms[place - 1].rate == term.rate {
            let other = self.terms[place - 1];
            self.terms.copy_within(place..self.len, place - 1);
            self.len -= 1;
            let log_ratio = term.log_ratio(other, 0.0);
            let larger = if log_ratio > 0.0 { term } else { other };
            let ratio = term.sign() * other.sign() * (-log_ratio.abs()).exp();
            return self.add(larger.times(1.0 + ratio));
        }
        self.len += 1;
        self.terms[place..self.len].iter_mut().fold(term, |new, slot| std::mem::replace(slot, new));
    }

    /// exp(`rate`·t) d/dt (the sum / exp(`rate`·t)), which lacks the term of that rate.
    fn derivative_over(&self, rate: f64) -> Self {
        self.terms().iter().map(|term| term.times(term.rate - rate)).collect()
    }

    fn value(&self, t: f64) -> f64 {
        let (largest, ratio) = self.over_largest(t);
        ratio * (largest.log_size + largest.rate * t).exp()
    }

    /// The largest term at t, and the sum over the size of that term.
    fn over_largest(&self, t: f64) -> (Exponential, f64) {
        let largest = largest(self.terms().iter().copied(), t);
        let ratios = self.terms().iter().map(|term| term.sign() * term.log_ratio(largest, t).exp());
        (largest, ratios.sum())
    }

    fn roots(&self) -> Roots {
        let terms = self.terms();
        let mut roots = Roots::default();
        match terms.windows(2).filter(|pair| pair[0].is_positive != pair[1].is_positive).count() {
            0 => {}
            1 => roots.push(self.root_between(-FAR, FAR, !terms[0].is_positive)),
            _ => {
                let mut was_positive = terms[0].is_positive;
                for (low, high) in self.derivative_over(terms[0].rate).roots().intervals() {
                    let is_positive = self.over_largest(high).1 > 0.0;
                    if is_positive != was_positive {
                        roots.push(self.root_between(low, high, is_positive));
                    }
                    was_positive = is_positive;
                }
            }
        }
        roots
    }

    /// The only root in an interval, by Halley's iteration on φ = ln(positive terms / negative
    /// terms), which is nearly linear in t.
    fn root_between(&self, low: f64, high: f64, rises: bool) -> f64 {
        let terms = self.terms();
        let (first, last) = (terms[0], terms[self.len - 1]);
        // Outside these bounds the first or the last term outweighs all others.
        let left = terms[1..].iter().map(|&term| first.reaches(term, LOG_DOMINANCE));
        let right = terms[..self.len - 1].iter().map(|&term| last.reaches(term, LOG_DOMINANCE));
        let (low, high) = (low.max(left.fold(FAR, f64::min)), high.min(right.fold(-FAR, f64::max)));
        let (negative, positive) = if rises { (low, high) } else { (high, low) };
        let span = last.rate - first.rate;
        refine(negative, positive, low.max(0.0).min(high), |t| {
            let (plus, minus) = (self.moments(true, t), self.moments(false, t));
            let phi = plus.largest.log_ratio(minus.largest, t) + (plus.sum / minus.sum).ln();
            let (slope, curvature) = (plus.mean - minus.mean, plus.variance - minus.variance);
            let step = -phi * slope / (slope * slope - 0.5 * phi * curvature);
            // Newton's step measures the distance: Halley's also vanishes where the slope does.
            let is_last = phi.abs() * span * span <= LAST_STEP * slope * slope;
            RootStep { is_positive: phi > 0.0, step, is_last }
        })
    }

    #[inline(always)]
    fn moments(&self, is_positive: bool, t: f64) -> RateMoments {
        let terms = self.terms().iter().copied().filter(|term| term.is_positive == is_positive);
        let largest = largest(terms.clone(), t);
        let (mut sum, mut first, mut second) = (1.0, 0.0, 0.0);
        for term in terms.filter(|term| term.rate != largest.rate) {
            let (weight, offset) = (term.log_ratio(largest, t).exp(), term.rate - largest.rate);
            sum += weight;
            first += weight * offset;
            second += weight * offset * offset;
        }
        let offset = first / sum;
        let variance = second / sum - offset * offset;
        RateMoments { largest, sum, mean: largest.rate + offset, variance }
    }
}

#[inline(always)]
fn largest(terms: impl Iterator<Item = Exponential>, t: f64) -> Exponential {
    terms.reduce(|a, b| if b.log_ratio(a, t) > 0.0 { b } else { a }).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A polynomial in x = eᵗ, from its constant term up.
    fn polynomial(coefficients: [f64; 4]) -> ExponentialSum {
        (0..4).rev().map(|power| Exponential::new(coefficients[power], power as f64)).collect()
    }

    #[test]
    fn roots_are_found_whether_close_together_or_far_apart() {
        for ([a, b, c], accuracy) in
            [([1.0, 2.0, 3.0], 1e-14), ([1e-80, 1.0, 1e90], 1e-13), ([1.0, 1.0001, 5.0], 1e-10)]
        {
            let cubic = polynomial([-a * b * c, a * b + b * c + c * a, -(a + b + c), 1.0]);
            let rising: Vec<f64> = cubic.rising_roots().map(f64::exp).collect();
            assert_eq!(rising.len(), 2);
            assert!((rising[0] / a - 1.0).abs() < accuracy, "{rising:?}");
            assert!((rising[1] / c - 1.0).abs() < accuracy, "{rising:?}");
        }
        assert_eq!(polynomial([1.0, -1.9, 1.0, 0.0]).rising_roots().count(), 0);
    }

    #[test]
    fn terms_of_one_rate_merge_and_may_cancel() {
        let roots = |third: f64| {
            let terms = [
                Exponential::new(-2.0, -9.0),
                Exponential::new(1.0, -6.0),
                Exponential::new(third, -9.0),
            ];
            ExponentialSum::from_iter(terms).rising_roots().map(f64::exp).collect::<Vec<_>>()
        };
        assert!((roots(-6.0)[0] - 2.0).abs() < 1e-15);
        assert!(roots(2.0).is_empty() && roots(3.0).is_empty());
    }

    #[test]
    fn the_rising_range_ends_at_extrema_and_at_limits() {
        // 1 + 3x - x³ rises from 1 at x = 0 to 3 at x = 1.
        let (least, greatest) = polynomial([1.0, 3.0, 0.0, -1.0]).rising_range(0.0).unwrap();
        assert!((least - 1.0).abs() < 1e-15 && (greatest - 3.0).abs() < 1e-14);
        let unbounded = polynomial([-1.0, 0.0, 1.0, 0.0]).rising_range(-1.0);
        assert_eq!(unbounded, Some((f64::NEG_INFINITY, f64::INFINITY)));
        assert_eq!(polynomial([1.0, -1.0, 0.0, 0.0]).rising_range(0.0), None);
    }
}
