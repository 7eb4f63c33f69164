//! The halves p of lattice vectors that the lists of a plan need, one of each pair ±p, from the
//! origin outwards.

use super::rim::AXES;
use crate::error::{Result, try_filled, try_reserve};
use crate::lattice::{Basis, add_multiple, dot};

/// The points are sorted into this many shells, of which 2^`SHELL_BITS` make an octave of |p|².
const SHELLS: usize = 1024;
const SHELL_BITS: u32 = 6;

#[derive(Clone, Copy, Default)]
pub(super) struct HalfPoint {
    pub p: [f64; AXES],
    /// Those of 2p, and their last bits.
    pub coordinates: [i16; AXES],
    pub parity: u8,
    shell: u16,
}

pub(super) struct HalfLattice {
    points: Vec<HalfPoint>,
    order: Vec<u32>,
    /// The number of points of each parity.
    pub counts: [usize; 1 << AXES],
}

impl HalfLattice {
    /// The p that some δ with coordinates up to 1/4 brings within `radius`. None lies beyond `reach`.
    pub fn new(basis: &Basis, radius: f64, reach: f64) -> Result<Self> {
        let mut halves = [[0.0; AXES]; AXES];
        (0..basis.dim()).for_each(|i| add_multiple(&mut halves[i], 0.5, basis.vector(i)));
        let projections =
            |p: &[f64; AXES]| [dot(p, &halves[0]), dot(p, &halves[1]), dot(p, &halves[2])];
        let (step, spacing) = (projections(&halves[0]), basis.spacing(0));
        let leading_bits =
            |squared: f64| squared.to_bits() >> (f64::MANTISSA_DIGITS - 1 - SHELL_BITS);
        let innermost = leading_bits(reach * reach) + 2 - SHELLS as u64;
        let (mut points, mut outcome) = (try_filled(HalfPoint::default(), 1)?, Ok(()));
        try_reserve(&mut points, basis.points_within(2.0 * reach) as usize / 2)?;
        basis.for_each_row(None, 2.0 * reach, &mut |m, last, along, across| {
            if let Err(error) = try_reserve(&mut points, (last + 1 - m[0]).max(0) as usize) {
                return outcome = Err(error);
            }
            let (line, plane) = (*m.get(1).unwrap_or(&0), *m.get(2).unwrap_or(&0));
            let mut origin = [0.0; AXES];
            add_multiple(&mut origin, line as f64, &halves[1]);
            add_multiple(&mut origin, plane as f64, &halves[2]);
            let (start, parity) = (projections(&origin), 2 * (line & 1) + 4 * (plane & 1));
            for place in m[0]..last + 1 {
                let w = place as f64;
                let squared = 0.25 * ((w * spacing + along).powi(2) + across);
                // No δ reaches further towards p than Σ |p·b_i| / 4|p|.
                let towards = |i: usize| (start[i] + w * step[i]).abs();
                let least = (squared - 0.5 * (towards(0) + towards(1) + towards(2))).max(0.0);
                if least * least <= radius * radius * squared {
                    let component = |j: usize| origin[j] + w * halves[0][j];
                    points.push(HalfPoint {
                        p: [component(0), component(1), component(2)],
                        coordinates: [place as i16, line as i16, plane as i16],
                        parity: (parity + (place & 1)) as u8,
                        shell: leading_bits(squared).saturating_sub(innermost) as u16,
                    });
                }
            }
        });
        outcome?;
        Self::sorted(points)
    }

    /// By a counting sort, which keeps the origin first.
    fn sorted(points: Vec<HalfPoint>) -> Result<Self> {
        let (mut places, mut counts, mut total) = ([0u32; SHELLS], [0; 1 << AXES], 0);
        for point in &points {
            places[usize::from(point.shell)] += 1;
            counts[usize::from(point.parity)] += 1;
        }
        for place in &mut places {
            (*place, total) = (total, total + *place);
        }
        let mut order = try_filled(0, points.len())?;
        for (index, point) in (0..).zip(&points) {
            let place = &mut places[usize::from(point.shell)];
            order[*place as usize] = index;
            *place += 1;
        }
        Ok(Self { points, order, counts })
    }

    pub fn points(&self) -> impl Iterator<Item = &HalfPoint> {
        self.order.iter().map(|&index| &self.points[index as usize])
    }
}
