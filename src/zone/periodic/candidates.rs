//! The singularities of a line as points inside the unit circle, z = e^(2πix), and what the zeros
//! of a rule leave of their errors. Each zero multiplies one by |z - zero| / |1 - z·conj(zero)|.

use crate::error::{Result, try_filled};
use crate::runtime::simd::vectorize;
use fearless_simd::{Select, SimdBase, SimdFloat, f64x8};
use std::f64::consts::TAU;

const LANES: usize = 8;

/// A singularity at x = `position` ± i·`decay`/2π. Its Fourier coefficients decay at that rate.
#[derive(Clone, Copy)]
pub(super) struct ComplexSingularity {
    pub position: f64,
    pub decay: f64,
    /// It adds this much times e^(-m·decay) to Fourier coefficient m.
    pub strength: f64,
    pub shape: Shape,
}

#[derive(Clone, Copy)]
pub(super) enum Shape {
    /// Simple, but double in the derivative in a strain.
    Pole,
    /// A short piece of a cut, with its length in ln decay.
    Piece(f64),
    /// One that could as well be at any other position.
    Anywhere,
}

/// Eight singularities. Unused lanes have no error.
#[derive(Clone, Copy, Default)]
struct SingularityLanes {
    z: [[f64; LANES]; 2],
    /// 1 - |z|².
    gap: [f64; LANES],
    /// No zero lowers the error of a piece by more than this, since it is no point.
    least: [f64; LANES],
    /// For a pole, the factor of the nearest zero so far and the least that counts for the
    /// derivative. Both are infinite for the others.
    nearest: [f64; LANES],
    blur: [f64; LANES],
    /// The error without the factor of that nearest zero.
    rest: [f64; LANES],
}

pub(super) struct Candidates(Vec<SingularityLanes>);

impl Candidates {
    pub fn new(singularities: &[ComplexSingularity]) -> Result<Self> {
        let mut blocks = try_filled(
            SingularityLanes { gap: [1.0; LANES], ..SingularityLanes::default() },
            singularities.len().div_ceil(LANES),
        )?;
        let (mut last, mut sin_cos) = (0.0, (0.0, 1.0));
        for (index, &ComplexSingularity { position, decay, strength, shape }) in
            singularities.iter().enumerate()
        {
            if position != last {
                (last, sin_cos) = (position, (TAU * position).sin_cos());
            }
            let (block, lane, (radius, gap)) =
                (&mut blocks[index / LANES], index % LANES, radius_and_gap(decay));
            (block.z[0][lane], block.z[1][lane]) = (radius * sin_cos.1, radius * sin_cos.0);
            (block.gap[lane], block.rest[lane]) = (gap, strength * radius);
            // The distance to the mean point of a piece, or to a pole that a unit strain has moved.
            let blur = decay * radius / gap;
            (block.least[lane], block.nearest[lane], block.blur[lane]) = match shape {
                Shape::Pole => (0.0, 1.0, blur),
                Shape::Piece(extent) => (0.25 * extent * blur, f64::INFINITY, f64::INFINITY),
                Shape::Anywhere => (0.0, f64::INFINITY, f64::INFINITY),
            };
        }
        Ok(Self(blocks))
    }

    /// Applies a `zero` at a position and a decay, if there is one. Returns the sum of the errors,
    /// and the number of the singularity with the largest. Nothing here is fused, so that every
    /// processor makes the same choice.
    pub fn add_zero(&mut self, zero: Option<(f64, f64)>) -> (f64, usize) {
        let place =
            zero.map(|(position, decay)| ((TAU * position).sin_cos(), radius_and_gap(decay)));
        let [sums, largest, numbers] = vectorize!(simd => {
            let [mut sums, mut largest, mut numbers] = [f64x8::splat(simd, 0.0); 3];
            for (number, block) in self.0.iter_mut().enumerate() {
                let mut nearest = f64x8::load_array_ref(simd, &block.nearest);
                let mut rest = f64x8::load_array_ref(simd, &block.rest);
                if let Some(((sin, cos), (radius, gap))) = place {
                    let x = f64x8::load_array_ref(simd, &block.z[0]) - radius * cos;
                    let y = f64x8::load_array_ref(simd, &block.z[1]) - radius * sin;
                    let squared = x * x + y * y;
                    let distance = (squared / (squared + f64x8::load_array_ref(simd, &block.gap) * gap)).sqrt();
                    let is_pole = nearest.simd_le(1.0);
                    rest *= distance.max(is_pole.select(nearest, f64x8::load_array_ref(simd, &block.least)));
                    nearest = is_pole.select(distance.min(nearest), nearest);
                    (block.nearest, block.rest) = (nearest.to_array(), rest.to_array());
                }
                let error = rest * nearest.max(f64x8::load_array_ref(simd, &block.blur)).min(1.0);
                numbers = error.simd_gt(largest).select(f64x8::splat(simd, number as f64), numbers);
                (sums, largest) = (sums + error, error.max(largest));
            }
            [sums.to_array(), largest.to_array(), numbers.to_array()]
        });
        let lane = (0..LANES)
            .fold(0, |worst, lane| if largest[lane] > largest[worst] { lane } else { worst });
        (sums.iter().sum(), numbers[lane] as usize * LANES + lane)
    }

    /// The sum of the errors of the value alone, to which a pole is simple.
    pub fn error_of_value(&self) -> f64 {
        let lanes = self.0.iter().flat_map(|block| block.rest.iter().zip(&block.nearest));
        lanes.map(|(rest, nearest)| rest * nearest.min(1.0)).sum()
    }
}

/// |z| and 1 - |z|², which the slowest decays need only to a few digits.
fn radius_and_gap(decay: f64) -> (f64, f64) {
    let radius = (-decay).exp();
    (radius, if decay < 1e-6 { 2.0 * decay } else { 1.0 - radius * radius })
}
