//! A quick proof that no two sites coincide, in a time that is linear at any density.
//!
//! Space is divided into a periodic grid of tiny boxes. Sites in different boxes, none of them near a
//! face, are apart.

use super::point::{Point, point};
use crate::error::{Result, try_filled};
use crate::lattice::{Basis, dot};

/// A box is this many times as wide as the distance within which sites coincide.
const BOX_WIDTH: f64 = 67_108_864.0;
/// No site of a symmetric structure lies on a face of boxes that are shifted by this fraction.
const SHIFT: f64 = std::f64::consts::FRAC_1_PI;
/// Odd multipliers that mix the three indices of a box.
const MIXERS: [u64; 3] = [0x9E37_79B9_7F4A_7C15, 0xC2B2_AE3D_27D4_EB4F, 0x1656_67B1_9E37_79F9];
/// Makes every index positive, and leaves it 24 bits after the point.
const OFFSET: f64 = 268_435_456.0;

/// False if sites may lie within `resolution` of each other or of each other's images.
#[inline(never)]
pub(super) fn are_surely_apart(
    dual: &Basis,
    periods: usize,
    positions: &[Point],
    resolution: f64,
) -> Result<bool> {
    // Along a period the boxes number a power of two, so that an index wraps by a mask.
    let (mut axes, mut masks) = ([[0.0; 3]; 3], [u64::MAX; 3]);
    for i in 0..3 {
        if i < periods {
            let count = 1.0 / (BOX_WIDTH * resolution * dot(dual.vector(i), dual.vector(i)).sqrt());
            masks[i] = (1 << (count as u64).max(1).ilog2()) - 1;
            axes[i] = point(dual.vector(i)).map(|x| x * (masks[i] + 1) as f64);
        } else {
            axes[i][i] = 1.0 / (BOX_WIDTH * resolution);
        }
    }
    let bits = (2 * positions.len()).next_power_of_two().ilog2();
    let mut table = try_filled(0u64, 1 << bits)?;
    for r in positions {
        let mut key = 0u64;
        for i in 0..3 {
            let place = dot(&axes[i], r) + (OFFSET + SHIFT);
            let index = place as i64;
            if (place - index as f64 - 0.5).abs() > 0.5 - 16.0 / BOX_WIDTH {
                return Ok(false);
            }
            key = (key.rotate_left(29) ^ (index as u64 & masks[i])).wrapping_mul(MIXERS[i]);
        }
        let mut place = (key >> (u64::BITS - bits)) as usize;
        while table[place] != 0 {
            if table[place] == key | 1 {
                return Ok(false);
            }
            place = (place + 1) & (table.len() - 1);
        }
        table[place] = key | 1;
    }
    Ok(true)
}
