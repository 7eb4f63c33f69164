//! The costs of src/epstein/method.rs and plan.rs, from the shortest of many timings. The constants
//! are the medians of ten runs with `MANYBODY_SIMD=avx2`.

use crate::epstein::EpsteinPlan;
use crate::lattice::Lattice;
use crate::runtime::cost::{CYCLES_PER_SECOND, Cycles};
use crate::runtime::options::Options;
use crate::scalar::Scalar;
use crate::special::incomplete_gamma::{Fraction, GammaTable, KaiserBessel, Rotated};
use crate::special::{UpperGamma, Wide};
use crate::{ewald, lattice, special};
use num_complex::Complex64;
use std::f64::consts::PI;
use std::hint::black_box;
use std::time::Instant;

const POINTS: usize = 1024;
const RANGE: std::ops::RangeInclusive<f64> = 1.0..=32.0;
const PER_OCTAVE: u64 = 16;
const INTERVALS: f64 = 5.0 * PER_OCTAVE as f64;

fn cycles<R>(mut job: impl FnMut() -> R) -> Cycles {
    let mut once = || {
        let start = Instant::now();
        black_box(job());
        start.elapsed().as_secs_f64()
    };
    (0..100).map(|_| once()).fold(f64::INFINITY, f64::min) * CYCLES_PER_SECOND
}

/// Numbers that fill the unit interval evenly, in no order.
fn scattered(count: usize) -> Vec<f64> {
    (1..=count).map(|index| ((index * index) as f64 * 2f64.sqrt()).fract()).collect()
}

/// One value of a plan on the cubic lattice.
fn plan_cycles(dim: usize, count: usize) -> Cycles {
    let vectors: Vec<f64> = (0..dim * dim).map(|i| f64::from(i % (dim + 1) == 0)).collect();
    let options = Options::new().with_threads(1).unwrap();
    let plan = EpsteinPlan::new(&Lattice::new(dim, &vectors).unwrap(), 2.7, &options).unwrap();
    let (arguments, mut values) = (scattered(2 * dim * count), vec![Complex64::ZERO; count]);
    let (x, k) = arguments.split_at(dim * count);
    cycles(|| plan.evaluate(Some(x), Some(k), &mut values).unwrap()) / count as f64
}

/// A near term with its exact distance, as what an x below the table of a plan adds to a value.
fn near_cycles() -> Cycles {
    let options = Options::new().with_threads(1).unwrap();
    let plan = EpsteinPlan::regularised(&Lattice::new(1, &[1.0]).unwrap(), 4.6, &options).unwrap();
    let mut values = [Complex64::ZERO; POINTS];
    let [near, far] = [0.01, 0.3]
        .map(|x| cycles(|| plan.evaluate(Some(&[x; POINTS]), None, &mut values).unwrap()));
    (near - far) / POINTS as f64
}

/// One G of a three-dimensional sum from `floor` on.
fn radial_cycles(floor: f64, evaluate: impl Fn(&mut [f64], &mut [f64])) -> Cycles {
    let t: Vec<f64> =
        scattered(POINTS).iter().map(|u| (32.0 * u.powf(2.0 / 3.0)).max(floor)).collect();
    cycles(|| evaluate(&mut t.clone(), &mut t.clone())) / POINTS as f64
}

/// One G below `floor` with its power, and one interval of a table.
fn scalar_cycles<T: Scalar>(order: T, rotation: T, floor: f64) -> [Cycles; 2] {
    let t: Vec<f64> = scattered(POINTS).iter().map(|u| floor * u).collect();
    let near = |&t: &f64| {
        let parts = UpperGamma::new(order, rotation * t, || (rotation * t).ln());
        black_box((parts, Wide::power(t.into(), 0, -order), special::vector::cis_2pi(t)));
    };
    let table = cycles(|| GammaTable::new(order, rotation, &RANGE, PER_OCTAVE));
    [cycles(|| t.iter().for_each(near)) / POINTS as f64, table / INTERVALS]
}

pub fn print() {
    let (real, complex, rotation) = (2.3, Complex64::new(1.3, 4.0), Complex64::cis(0.5));
    let terms = 2.0 * lattice::UNIT_BALL[5] * (ewald::window_e_folds(5) / PI).powf(2.5);
    let term = plan_cycles(5, 8) / terms;
    let table = GammaTable::new(real, 1.0, &RANGE, PER_OCTAVE).unwrap();
    let look_up = radial_cycles(1.0, |t, _| table.evaluate(0, t));
    let (floor, rotated) = (Rotated::floor(complex), Rotated::new(complex, rotation, 40.0));
    let fractions = [
        radial_cycles(Fraction::FLOOR, |t, _| Fraction::new(real, 38.0).evaluate(t)),
        radial_cycles(floor, |t, imaginary| rotated.evaluate(t, imaginary)),
    ];
    let [real, complex] =
        [scalar_cycles(real, 1.0, Fraction::FLOOR), scalar_cycles(complex, rotation, floor)];
    let window = cycles(|| KaiserBessel::new(0.0, 26.0).table(2.3, 26.0 / 32.0)) / INTERVALS;
    let near = near_cycles();
    let print =
        |name: &str, tabulated: Cycles, fraction: Cycles, near: Cycles, interval: Cycles| {
            let fraction = term - look_up + fraction;
            println!(
                "{name}: tabulated {tabulated:.0}, fraction {fraction:.0}, near {near:.0}, \
             interval {interval:.0}"
            );
        };
    print("REAL_COSTS", term, fractions[0], near, real[1]);
    print("COMPLEX_COSTS", term + look_up, fractions[1], near + complex[0] - real[0], complex[1]);
    println!("WINDOW_INTERVAL_CYCLES = {window:.0}");
    println!("VALUE_CYCLES = {:.0}", plan_cycles(1, POINTS));
}
