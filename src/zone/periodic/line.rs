//! Quadrature for functions of period 1 whose singularities in the complex plane are known.
//!
//! In z = e^(2πix), let B be a Blaschke product of degree n with a zero at 0. The trapezoidal rule
//! in the variable arg B (a rational Szegő rule) has n nodes, and integrates a pole at z and its
//! mirror image with an error of about |B(z)|. So the zeros of B go one by one to the singularity
//! with the largest error, as Leja points do, until the sum of the errors is small enough.

use super::candidates::{Candidates, ComplexSingularity, Shape};
use crate::error::{Result, try_push, try_with_capacity};
use std::f64::consts::{PI, TAU};

/// Three times what a cut that touches the axis needs for all digits; it only guarantees an end.
const MAX_NODES: usize = 160;
/// Newton's method converges quadratically, so a step of this fraction of the distance between nodes
/// leaves an error below rounding.
const FINAL_STEP: f64 = 1e-8;
/// Bisection alone would be done by then.
const MAX_STEPS: usize = 100;

/// The zeros of B other than that at 0.
#[derive(Clone)]
pub(crate) struct PeriodicRule {
    zeros: Vec<Zero>,
    pub error: f64,
}

#[derive(Clone, Copy)]
struct Zero {
    position: f64,
    decay: f64,
    /// The cosine and sine of π·position.
    half_angle: [f64; 2],
    /// tanh(decay/2).
    width: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub x: f64,
    pub weight: f64,
}

impl PeriodicRule {
    /// A rule with an error of at most `allowed`, whose size is a multiple of `multiple`.
    pub fn new(
        singularities: &[ComplexSingularity],
        allowed: f64,
        multiple: usize,
    ) -> Result<Self> {
        let (mut candidates, mut zeros) = (Candidates::new(singularities)?, Vec::<Zero>::new());
        loop {
            let (error, worst) =
                candidates.add_zero(zeros.last().map(|zero| (zero.position, zero.decay)));
            let size = zeros.len() + 1;
            let enough = (error <= allowed || size >= MAX_NODES) && size % multiple == 0;
            let Some(worst) = singularities.get(worst).filter(|_| !enough) else {
                return Ok(Self { zeros, error });
            };
            // A zero at z = 0 serves all positions alike.
            let (position, decay) = match worst.shape {
                Shape::Anywhere => (0.0, f64::INFINITY),
                _ => (worst.position, worst.decay),
            };
            let ((sin, cos), width) = ((PI * position).sin_cos(), (0.5 * decay).tanh());
            try_push(&mut zeros, Zero { position, decay, half_angle: [cos, sin], width })?;
        }
    }

    /// The error in the value alone for other `singularities`, if the rule is moved by `shift`.
    pub fn error_for(&self, singularities: &[ComplexSingularity], shift: f64) -> Result<f64> {
        let mut candidates = Candidates::new(singularities)?;
        for zero in &self.zeros {
            candidates.add_zero(Some((zero.position + shift, zero.decay)));
        }
        Ok(candidates.error_of_value())
    }

    pub fn size(&self) -> usize {
        self.zeros.len() + 1
    }

    /// The first `count` nodes, counted upwards from the zero of slowest decay, which lies midway
    /// between two. They are moved into [-½, ½], and their weights are scaled to add up to 1.
    pub fn nodes(&self, count: usize) -> Result<Vec<Node>> {
        let slowest = self.zeros.iter().min_by(|a, b| a.decay.total_cmp(&b.decay));
        let start = slowest.map_or(0.0, |zero| zero.position);
        let (origin, mut slope) = self.phase(start);
        let mut nodes: Vec<Node> = try_with_capacity(count)?;
        let mut x = start;
        for index in 0..count {
            let ahead = if index == 0 { 0.5 } else { 1.0 };
            let goal = origin + index as f64 + 0.5;
            (x, slope) = self.solve(goal, x + ahead / slope, x, start + 1.0);
            nodes.push(Node { x: x - x.round_ties_even(), weight: 1.0 / slope });
        }
        let total: f64 = nodes.iter().map(|node| node.weight).sum();
        nodes.iter_mut().for_each(|node| node.weight /= total);
        Ok(nodes)
    }

    /// The x between `low` and `high` at which the phase is `goal`, and the slope there.
    fn solve(&self, goal: f64, mut x: f64, mut low: f64, mut high: f64) -> (f64, f64) {
        let mut last_miss = f64::INFINITY;
        for _ in 0..MAX_STEPS {
            if !(low < x && x < high) {
                x = 0.5 * (low + high);
            }
            let (phase, slope) = self.phase(x);
            let miss = phase - goal;
            *(if miss < 0.0 { &mut low } else { &mut high }) = x;
            // Newton's method can cycle around a steep rise; bisection then takes over.
            x = if miss.abs() < last_miss { x - miss / slope } else { low };
            last_miss = miss.abs();
            if last_miss < FINAL_STEP {
                break;
            }
        }
        (x, self.phase(x).1)
    }

    /// arg B / 2π and its derivative. Each zero adds arctan(tan π(x - position) / width) / π, on
    /// the continuous branch.
    fn phase(&self, x: f64) -> (f64, f64) {
        let (sin, cos) = (PI * x).sin_cos();
        let (mut product, mut windings, mut slope) = ([1.0, 0.0], 0.0, 1.0);
        for &Zero { half_angle: [zero_cos, zero_sin], width, .. } in &self.zeros {
            let (c, s) = (cos * zero_cos + sin * zero_sin, sin * zero_cos - cos * zero_sin);
            let inverse = 1.0 / ((width * c).powi(2) + s * s);
            slope += width * inverse;
            // (width·c + i s) / (c + i s) has a positive real part, so the product passes the
            // negative real axis only by a change of sign of its imaginary part.
            let factor = [width * c * c + s * s, (1.0 - width) * s * c].map(|x| x * inverse.sqrt());
            let [re, im] = product;
            product = [re * factor[0] - im * factor[1], re * factor[1] + im * factor[0]];
            if re + product[0] < 0.0 && im.is_sign_negative() != product[1].is_sign_negative() {
                windings += 1f64.copysign(im);
            }
        }
        let bend = (product[1].atan2(product[0]) + TAU * windings) / PI;
        (self.size() as f64 * x + bend, slope)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poles_are_integrated_within_the_bound() {
        let poles: Vec<ComplexSingularity> = [(0.3, 1e-3), (-0.45, 0.4), (0.1, 2.0), (0.0, 6.0)]
            .map(|(position, decay)| ComplexSingularity {
                position,
                decay,
                strength: 2.0,
                shape: Shape::Pole,
            })
            .into();
        // The Poisson kernel, whose mean is 1.
        let kernel = |pole: &ComplexSingularity, x: f64| {
            let distance = (0.5 * pole.decay).sinh().hypot((PI * (x - pole.position)).sin());
            pole.decay.sinh() / (2.0 * distance * distance)
        };
        for allowed in [1e-1, 1e-3, 1e-6, 1e-14] {
            let rule = PeriodicRule::new(&poles, allowed, 1).unwrap();
            assert!(rule.error <= allowed && rule.size() <= 9);
            let nodes = rule.nodes(rule.size()).unwrap();
            let terms = nodes.iter().flat_map(|node| poles.iter().map(move |pole| (node, pole)));
            let sum: f64 = terms.map(|(node, pole)| node.weight * kernel(pole, node.x)).sum();
            assert!((sum - 4.0).abs() <= rule.error + 1e-12, "{allowed}: {sum}");
        }
    }
}
