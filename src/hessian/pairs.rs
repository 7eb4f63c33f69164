//! The force constants of pair energies C(p_a, p_b) g(r), for any number of periods.
//!
//! The power laws that g tends to are split as Ewald's are. Their smooth parts L = c^a λ_a(c r²), with
//! a = ν/2 and λ_a(t) = γ(a, t) / (Γ(a) t^a), are summed over the vectors q = G + k, and the rest of g
//! over images. In a crystal the term q = 0 is left out of the derivatives: that is the analytic part
//! of a Coulomb term.

use super::force_constants::{AtomRow, ForceConstants, PARAMETER, PairBlock, phase};
use super::jet::Jet;
use super::pair_model::{Coefficient, PairModel, PowerLaw};
use crate::error::{Error, Result, try_collect, try_push};
use crate::ewald::{Space, Split};
use crate::lattice::{add_multiple, dot};
use crate::runtime::cost::{Cycles, require_affordable};
use crate::special::incomplete_bessel::IncompleteBessel;
use crate::special::{reciprocal_gamma, scaled_lower_gamma};
use crate::structure::{Cell, Point, Summation};
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};
use std::ops::Range;

/// Both sums leave out e^-DECAY, and more for the factors that two derivatives bring.
const DECAY: f64 = 42.0;
/// A q below this fraction of k is what rounding has left of a G vector.
const ROUNDING_OF_K: f64 = 16.0 * f64::EPSILON;
/// A shorter q only has a direction.
const SHORTEST_Q: f64 = 1e-40;
/// Of an image, of its phase at one k-point, and of a vector q in the span of the lattice and off it.
/// `benches/hessian.py` shows what they add up to.
const IMAGE_CYCLES: Cycles = 700.0;
const PHASE_CYCLES: Cycles = 100.0;
const Q_CYCLES: Cycles = 100.0;
const OPEN_Q_CYCLES: Cycles = 2500.0;
/// Of one call: about ten hours of one core.
const MAX_CYCLES: Cycles = 1e14;
/// The most vectors q of all k-points.
const MAX_Q: f64 = 2e7;

/// g, its gradient and its matrix of second derivatives, in one list.
type PairDerivatives<T> = [T; 10];
/// The place of each second derivative in that list.
const SECOND: [[usize; 3]; 3] = [[4, 5, 6], [5, 7, 8], [6, 8, 9]];

/// A vector q = G + k.
struct QVector {
    q: Point,
    g: Point,
    /// π² q² / c.
    y: f64,
    /// For each tail, K(b; 0, y) and K(b + 1; 0, y): all that atoms at one height need.
    in_span: [[f64; 3]; 2],
}

struct PairForceConstants<'a> {
    cell: &'a Cell,
    model: &'a dyn PairModel,
    /// Zero first, for the atoms with themselves.
    k_points: Vec<Point>,
    radius: f64,
    split: f64,
    /// For each tail, (c·area)^a / Γ(a + 2).
    weights: Vec<f64>,
    /// For each k-point.
    waves: Vec<Vec<QVector>>,
    bessel: IncompleteBessel,
}

/// The force constants of all pairs at the `k_points`.
pub(crate) fn sum_pairs(
    summation: &Summation,
    model: &dyn PairModel,
    k_points: &[Point],
    progress: Range<f64>,
) -> Result<ForceConstants> {
    let (cell, k_count) = (summation.cell, k_points.len() as f64 + 1.0);
    let tails = if cell.periods() > 0 { model.tails() } else { &[] };
    let radius = |split: Split| match (tails, cell.periods()) {
        ([], 0) if !model.tails().is_empty() => f64::INFINITY,
        ([], _) => model.range(),
        _ => split.radius(Space::Direct, DECAY).max(model.range()),
    };
    let q_count = |split: Split| {
        if tails.is_empty() {
            0.0
        } else {
            k_count * cell.basis.dual_points_within(split.radius(Space::Reciprocal, DECAY))
        }
    };
    let is_flat = cell.is_flat();
    let cycles = |split: Split| {
        let waves =
            q_count(split) * if is_flat { Q_CYCLES } else { OPEN_Q_CYCLES * tails.len() as f64 };
        cell.pair_count() as f64
            * (cell.images_within(radius(split)) * (IMAGE_CYCLES + PHASE_CYCLES * k_count) + waves)
    };
    // The smooth parts must not exceed the power law at the size of its area, or they would cancel.
    let widest = cell.spacings().fold(f64::MIN_POSITIVE, f64::max);
    let largest = tails
        .iter()
        .filter(|tail| tail.nu > 8.0)
        .map(|tail| 2.0 / tail.area)
        .fold(100.0 / cell.spacings().fold(widest, f64::min).powi(2), f64::min);
    let split = if tails.is_empty() {
        Split::real(0.0)
    } else {
        Split::cheapest((0.1 / (widest * widest)).min(largest)..=largest, cycles)
    };
    require_affordable(cycles(split), MAX_CYCLES, "atoms and k-points")?;
    if q_count(split) > MAX_Q {
        return Err(Error::limit(format!(
            "lattice is too long for this many k-points: they need over {MAX_Q:e} G vectors"
        )));
    }

    let weight = |tail: &PowerLaw| {
        (split.modulus * tail.area).powf(0.5 * tail.nu) * reciprocal_gamma(0.5 * tail.nu + 2.0)
    };
    let mut sum = PairForceConstants {
        cell,
        model,
        k_points: try_collect([[0.0; 3]].iter().chain(k_points).copied())?,
        radius: radius(split),
        split: split.modulus,
        weights: tails.iter().map(weight).collect(),
        waves: Vec::new(),
        bessel: IncompleteBessel::new(),
    };
    if !tails.is_empty() {
        sum.waves = sum.k_points.iter().map(|k| sum.waves_at(k)).collect::<Result<_>>()?;
    }
    ForceConstants::of_rows(
        summation,
        k_points.len(),
        (cycles(split), progress),
        &|a, row, check_cancel| {
            let mut sums =
                try_collect(sum.k_points.iter().map(|_| PairDerivatives::<Complex64>::default()))?;
            // Each atom takes half of its pairs, so that the rows cost alike.
            (0..cell.atoms()).filter(|&b| a == b || ((a + b) % 2 == 1) == (a < b)).try_for_each(
                |b| {
                    sum.add_pair(a, b, &mut sums, row);
                    check_cancel()
                },
            )
        },
    )
}

impl PairForceConstants<'_> {
    fn waves_at(&self, k: &Point) -> Result<Vec<QVector>> {
        let (periods, split) = (self.cell.periods(), Split::real(self.split));
        let (mut waves, mut outcome) = (Vec::new(), Ok(()));
        self.cell.dual.for_each_in_ball(
            &k.map(|x| -x)[..periods],
            split.radius(Space::Reciprocal, DECAY),
            |multiples, _| {
                let mut g = [0.0; 3];
                (0..periods).for_each(|i| {
                    add_multiple(&mut g, multiples[i] as f64, self.cell.dual.vector(i))
                });
                let q = [0, 1, 2].map(|j| g[j] + k[j]);
                let [length, of_k] = [q, *k].map(|[x, y, z]| x.hypot(y).hypot(z));
                let q = if length <= ROUNDING_OF_K * of_k {
                    [0.0; 3]
                } else {
                    q.map(|x| x / length * length.max(SHORTEST_Q))
                };
                let mut wave = QVector {
                    q,
                    g,
                    y: split.scale(Space::Reciprocal) * dot(&q, &q),
                    in_span: [[0.0; 3]; 2],
                };
                wave.in_span = self.profiles(0.0, wave.y);
                outcome = outcome.clone().and_then(|()| try_push(&mut waves, wave));
            },
        );
        outcome.map(|()| waves)
    }

    /// For each tail, K(b; x, y) at b = (ν - periods)/2 and the next two orders.
    fn profiles(&self, x: f64, y: f64) -> [[f64; 3]; 2] {
        let mut profiles = [[0.0; 3]; 2];
        for (profile, tail) in profiles.iter_mut().zip(self.model.tails()) {
            self.bessel.ladder(0.5 * (tail.nu - self.cell.periods() as f64), x, y, profile);
        }
        profiles
    }

    /// The smooth parts of the tails, times their `factors`, as a function of r². The recurrence
    /// a l_a = t l_(a+1) + e^-t of l_a = γ(a, t) / t^a adds only positive terms.
    fn smooth_part(&self, factors: [f64; 2], squared: f64) -> Jet {
        let (c, t) = (self.split, self.split * squared);
        let part = |((tail, weight), factor): ((&PowerLaw, &f64), f64)| {
            let (a, decay) = (0.5 * tail.nu, (-t).exp());
            let last = scaled_lower_gamma(a + 2.0, t).value();
            let middle = t * last + decay;
            let jet = Jet {
                value: t * middle + (a + 1.0) * decay,
                slope: -c * a * middle,
                curvature: c * c * a * (a + 1.0) * last,
            };
            jet * (weight * factor)
        };
        self.model
            .tails()
            .iter()
            .zip(&self.weights)
            .zip(factors)
            .map(part)
            .fold(Jet::default(), |sum, part| sum + part)
    }

    #[inline(never)]
    fn add_pair(
        &self,
        a: usize,
        b: usize,
        sums: &mut [PairDerivatives<Complex64>],
        row: &mut AtomRow,
    ) {
        let (cell, coefficient) = (self.cell, self.model.coefficient(a, b));
        if coefficient == Coefficient::default() {
            return;
        }
        let (factors, offset, mut magnitude) =
            (self.model.tail_factors(a, b), cell.offset(a, b), 0.0);
        sums.fill(Default::default());
        let mut add_image = |x: Point, is_coupled: bool| {
            let squared = dot(&x, &x);
            let (whole, smooth) = (
                if is_coupled { self.model.radial(a, b, squared) } else { Jet::default() },
                self.smooth_part(factors, squared),
            );
            magnitude += [whole, smooth]
                .iter()
                .map(|jet| 2.0 * jet.slope.abs() + 4.0 * squared * jet.curvature.abs())
                .sum::<f64>();
            let derivatives = radial_derivatives(whole + smooth * -1.0, x);
            for (sum, k) in sums.iter_mut().zip(&self.k_points) {
                let phase = phase(k, &x);
                sum.iter_mut()
                    .zip(derivatives)
                    .for_each(|(sum, derivative)| *sum += phase * derivative);
            }
        };
        // The sum over q has the smooth part of every image, also of one that is excluded or coincides.
        let molecules = cell.molecules().filter(|_| self.model.excludes_molecules());
        let excluded = molecules
            .filter(|m| m.of(a).is_some() && m.of(a) == m.of(b))
            .map(|m| [0, 1, 2].map(|j| (m.offset(b)[j] - m.offset(a)[j]).hi));
        cell.for_each_image(a, b, self.radius, |x| {
            if excluded.is_none() || !cell.excludes(a, b, x) {
                add_image(x, true);
            }
        });
        let coincides = dot(&offset, &offset).sqrt() <= cell.resolution().unwrap_or(0.0);
        if let Some(x) = excluded.or(coincides.then_some([0.0; 3])) {
            add_image(x, false);
        }
        for (sum, waves) in sums.iter_mut().zip(&self.waves) {
            magnitude += self.add_waves(waves, factors, &offset, sum) / self.waves.len() as f64;
        }

        // The images of an atom with itself hold each pair twice.
        let half = if a == b { 0.5 } else { 1.0 };
        let block = |sum: &PairDerivatives<Complex64>, part: fn(&Complex64) -> f64| {
            block_of(&coefficient, &sum.each_ref().map(|z| half * part(z)))
        };
        for (target, sum) in row.blocks_with(b).iter_mut().zip(&sums[1..]) {
            *target = [block(sum, |z| z.re), block(sum, |z| z.im)];
        }
        let curvatures = coefficient.curvatures.map(|curvature| half * curvature * sums[0][0].re);
        row.add_on_site(
            b,
            &block(&sums[0], |z| z.re),
            curvatures,
            coefficient.value.abs() * magnitude,
        );
    }

    /// Adds the Bloch sums of the smooth parts for a pair at `offset`, and returns their magnitude.
    fn add_waves(
        &self,
        waves: &[QVector],
        factors: [f64; 2],
        offset: &Point,
        sum: &mut PairDerivatives<Complex64>,
    ) -> f64 {
        let (periods, c) = (self.cell.periods(), self.split);
        let height: Point = std::array::from_fn(|j| if j < periods { 0.0 } else { offset[j] });
        let (x, volume_factor) =
            (c * dot(&height, &height), (PI / c).powf(0.5 * periods as f64) / self.cell.volume);
        let mut weights = [0.0; 2];
        for (n, (tail, weight)) in self.model.tails().iter().zip(&self.weights).enumerate() {
            weights[n] =
                factors[n] * weight * (0.5 * tail.nu) * (0.5 * tail.nu + 1.0) * volume_factor;
        }
        let mut magnitude = 0.0;
        for wave in waves {
            let [first, second] = if x == 0.0 { wave.in_span } else { self.profiles(x, wave.y) };
            let [value, across, twice] =
                [0, 1, 2].map(|n| weights[0] * first[n] + weights[1] * second[n]);
            // Along the periods a derivative brings 2πi q, and across them -2 c h and the next order.
            let (q, h) = (wave.q.map(|x| TAU * x), height.map(|x| -2.0 * c * x));
            let phase = phase(&wave.g, offset).conj();
            sum[0] += phase * value;
            for i in 0..3 {
                sum[1 + i] += phase * Complex64::new(h[i] * across, q[i] * value);
                for j in i..3 {
                    let open = if i == j && i >= periods { -2.0 * c * across } else { 0.0 };
                    let term = Complex64::new(
                        open + h[i] * h[j] * twice - q[i] * q[j] * value,
                        (q[i] * h[j] + h[i] * q[j]) * across,
                    );
                    sum[SECOND[i][j]] += phase * term;
                    magnitude += term.l1_norm() / 3.0;
                }
            }
        }
        magnitude
    }
}

/// Of the function `g` of r², at the vector `x`.
fn radial_derivatives(g: Jet, x: Point) -> PairDerivatives<f64> {
    let mut derivatives = [g.value; 10];
    for i in 0..3 {
        derivatives[1 + i] = 2.0 * g.slope * x[i];
        (i..3).for_each(|j| {
            derivatives[SECOND[i][j]] =
                4.0 * g.curvature * x[i] * x[j] + if i == j { 2.0 * g.slope } else { 0.0 }
        });
    }
    derivatives
}

/// The force constants of C g(r_b - r_a).
fn block_of(coefficient: &Coefficient, g: &PairDerivatives<f64>) -> PairBlock {
    let mut block = PairBlock::default();
    for i in 0..3 {
        (0..3).for_each(|j| block[i][j] = -coefficient.value * g[SECOND[i][j]]);
        block[i][PARAMETER] = -coefficient.slopes[1] * g[1 + i];
        block[PARAMETER][i] = coefficient.slopes[0] * g[1 + i];
    }
    block[PARAMETER][PARAMETER] = coefficient.mixed * g[0];
    block
}
