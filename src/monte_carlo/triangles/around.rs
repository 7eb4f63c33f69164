//! The triangles of one site with all pairs of its neighbours, at one place or at two. Both places
//! share the third sides, which are half of the work.
//!
//! With the squared sides A, B and C, a triangle has the energy
//! w_a w_b w_c (ABC + ⅜ (A + B - C)(C² - (A - B)²)) / (ABC)^(5/2).

use super::moments::PairMoments;
use super::tail::Medium;
use crate::error::{Result, try_resize};
use crate::monte_carlo::model::TriangleModel;
use crate::monte_carlo::neighbours::SiteNeighbours;
use crate::runtime::simd::{optimise_once, vectorize};
use crate::special::vector::{exp, ln};
use crate::structure::{Point, largest_magnitude};
use fearless_simd::{
    Select, Simd, SimdBase, SimdCombine, SimdFloat, SimdMask, SimdNarrow, SimdSplit, SimdWiden,
    f32x8, f64x8,
};
use std::f64::consts::LN_2;
use std::sync::Arc;

const LANES: usize = 8;
const LANE_NUMBERS: NeighbourLanes = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
/// Added to a squared side, so that sites that coincide and have no weight add nothing.
const LEAST_SQUARED: f64 = 1e-40;
const LEAST_SINGLE: f32 = 1e-14;
/// A damped triangle keeps 1 / (1 + 6 (R_ab R_bc R_ca / abc)^γ) of its energy.
const DAMPING_STRENGTH: f64 = 6.0;
/// Stands for ln 0.
const LN_ZERO: f64 = -1e300;

/// How the sides are computed. A cutoff leaves a larger error than single precision does. The
/// rounding of a side depends on its length alone, so the detailed balance stays.
const SINGLE: u8 = 0;
const DOUBLE: u8 = 1;
const DAMPED: u8 = 2;

type NeighbourLanes = [f64; LANES];

/// The weights and γ ln R of eight neighbours with one kind.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct KindCouplings {
    weight: NeighbourLanes,
    ln_radius: NeighbourLanes,
    single_weight: [f32; LANES],
}

/// Eight neighbours. Unused lanes have no weight.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct NeighbourBlock {
    vector: [NeighbourLanes; 3],
    /// For each place of the site, r² and w s / r⁵.
    squared: [NeighbourLanes; 2],
    factor: [NeighbourLanes; 2],
    with_site: KindCouplings,
    kinds: [u32; LANES],
    /// For each place, γ ln(R / r).
    ln_ratio: [NeighbourLanes; 2],
    size: NeighbourLanes,
    /// The change of the tail of the pair.
    tail: NeighbourLanes,
}

/// One neighbour by itself, for the loop that meets it with a block.
#[derive(Clone, Copy, Default)]
struct SingleNeighbour {
    vector: Point,
    squared: [f64; 2],
    factor: [f64; 2],
    ln_ratio: [f64; 2],
    kind: usize,
}

/// The third sides from the neighbour in `row` to a block: r², and w s / r⁵.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct Sides {
    squared: NeighbourLanes,
    factor: NeighbourLanes,
    row: usize,
}

/// The site at `PLACES` places, each with the sign of its energy.
pub(super) struct Centre<const PLACES: usize> {
    pub kind: usize,
    pub offsets: [Point; PLACES],
    pub signs: [f64; PLACES],
    /// The neighbours from this row on are the site's own images.
    pub first_image: usize,
}

#[derive(Clone)]
pub(super) struct SiteTriangles {
    model: Arc<TriangleModel>,
    /// For each kind, the largest weight in its row.
    pub sizes: Vec<f64>,
    /// For each pair of kinds, γ ln R; empty without damping.
    ln_radii: Vec<f64>,
    damping_power: f64,
    /// 1, or 0 for no switching function.
    switching: f64,
    medium: Option<Medium>,
    form: u8,
    blocks: Vec<NeighbourBlock>,
    rows: Vec<SingleNeighbour>,
    sides: Vec<Sides>,
    /// By kind, those of the block whose third sides are being summed.
    couplings: Vec<KindCouplings>,
    /// The kind of each neighbour.
    pub kinds: Vec<u32>,
    /// By kind, the change of the tails of the last site's pairs.
    pub tails: Vec<f64>,
}

#[inline(always)]
fn load<S: Simd>(simd: S, lanes: &NeighbourLanes) -> f64x8<S> {
    f64x8::load_array_ref(simd, lanes)
}

impl SiteTriangles {
    /// With this `unit` of length in the caller's.
    pub fn new(
        model: &Arc<TriangleModel>,
        unit: f64,
        has_cutoff: bool,
        medium: Option<Medium>,
    ) -> Self {
        let weights = &model.weights;
        let (mut ln_radii, mut damping_power) = (Vec::new(), 0.0);
        if let Some((radii, exponent)) = &model.damping {
            damping_power = exponent / 3.0;
            let ln_unit = radii.exponent as f64 * LN_2 - unit.ln();
            let ln_radius = |radius: &f64| (damping_power * (radius.ln() + ln_unit)).max(LN_ZERO);
            ln_radii = radii.entries.iter().map(ln_radius).collect();
        }
        Self {
            model: model.clone(),
            sizes: weights.entries.chunks(weights.size).map(largest_magnitude).collect(),
            ln_radii,
            damping_power,
            switching: f64::from(has_cutoff),
            medium,
            form: if model.damping.is_some() {
                DAMPED
            } else if has_cutoff {
                SINGLE
            } else {
                DOUBLE
            },
            blocks: Vec::new(),
            rows: Vec::new(),
            sides: Vec::new(),
            couplings: vec![KindCouplings::default(); weights.size],
            kinds: Vec::new(),
            tails: vec![0.0; weights.size],
        }
    }

    /// Those of `kind` with the neighbours of these `kinds`.
    #[inline(always)]
    fn couplings_of(&self, kind: usize, kinds: &[u32]) -> KindCouplings {
        let (weights, mut couplings) = (self.model.weights.row(kind), KindCouplings::default());
        for (lane, &other) in kinds.iter().take(LANES).enumerate() {
            couplings.weight[lane] = weights[other as usize];
            couplings.single_weight[lane] = weights[other as usize] as f32;
            if self.form == DAMPED {
                couplings.ln_radius[lane] = self.ln_radii[kind * weights.len() + other as usize];
            }
        }
        couplings
    }

    /// Takes the `neighbours`, whose kinds have been set. Gives the change of the moments by their
    /// pairs with the site, and the least squared distance of a coupled one from its last place.
    #[inline(never)]
    pub fn set_pairs<const PLACES: usize>(
        &mut self,
        centre: &Centre<PLACES>,
        neighbours: &SiteNeighbours<f64>,
    ) -> Result<(PairMoments, f64)> {
        let (count, mut blocks) =
            (neighbours.len.div_ceil(LANES), std::mem::take(&mut self.blocks));
        if blocks.len() < count {
            try_resize(&mut blocks, count, NeighbourBlock::default())?;
        }
        for (number, (block, kinds)) in blocks.iter_mut().zip(self.kinds.chunks(LANES)).enumerate()
        {
            for (lanes, column) in block.vector.iter_mut().zip(&neighbours.vectors) {
                *lanes = column.as_chunks().0[number];
                lanes[kinds.len()..].fill(1.0);
            }
            (block.with_site, block.size) = (self.couplings_of(centre.kind, kinds), [0.0; LANES]);
            for (lane, &kind) in kinds.iter().enumerate() {
                (block.kinds[lane], block.size[lane]) = (kind, self.sizes[kind as usize]);
            }
        }
        let found = vectorize!(simd => self.measure_pairs(simd, centre, &mut blocks[..count]));
        self.tails.fill(0.0);
        for (block, kinds) in blocks.iter().zip(self.kinds.chunks(LANES)) {
            match self.tails.as_mut_slice() {
                [only] => *only += block.tail.iter().sum::<f64>(),
                tails => kinds
                    .iter()
                    .zip(block.tail)
                    .for_each(|(&kind, tail)| tails[kind as usize] += tail),
            }
        }
        self.blocks = blocks;
        if self.rows.len() < neighbours.len {
            try_resize(&mut self.sides, neighbours.len, Sides::default())?;
            try_resize(&mut self.rows, neighbours.len, SingleNeighbour::default())?;
        }
        for (rows, block) in self.rows.chunks_mut(LANES).zip(&self.blocks[..count]) {
            for (lane, row) in rows.iter_mut().enumerate().take(LANES) {
                let both = |[first, second]: &[NeighbourLanes; 2]| [first[lane], second[lane]];
                *row = SingleNeighbour {
                    vector: [block.vector[0][lane], block.vector[1][lane], block.vector[2][lane]],
                    squared: both(&block.squared),
                    factor: both(&block.factor),
                    ln_ratio: both(&block.ln_ratio),
                    kind: block.kinds[lane] as usize,
                };
            }
        }
        Ok(found)
    }

    /// s at a distance with this `fourth` power.
    #[inline(always)]
    fn switch<S: Simd>(&self, fourth: f64x8<S>) -> f64x8<S> {
        let root = (fourth * fourth).mul_add(-self.switching, 1.0).max(0.0);
        root * root
    }

    /// w s / r⁵ at a `squared` distance.
    #[inline(always)]
    fn side<S: Simd>(
        &self,
        is_single: bool,
        squared: f64x8<S>,
        couplings: &KindCouplings,
    ) -> f64x8<S> {
        optimise_once!(squared.simd => {
            let simd = squared.simd;
            if !is_single {
                let fourth = squared * squared;
                return load(simd, &couplings.weight) * self.switch(fourth) / (fourth * squared.sqrt());
            }
            let (low, high) = squared.split();
            let squared = low.narrow(high).max(LEAST_SINGLE);
            let fourth = squared * squared;
            let root = (-fourth).mul_add(fourth, 1.0).max(0.0);
            let weight = f32x8::load_array_ref(simd, &couplings.single_weight);
            let (low, high) = (weight * root * root / (fourth * squared.sqrt())).widen();
            low.combine(high)
        })
    }

    #[inline(always)]
    fn measure_pairs<S: Simd, const PLACES: usize>(
        &self,
        simd: S,
        centre: &Centre<PLACES>,
        blocks: &mut [NeighbourBlock],
    ) -> (PairMoments, f64) {
        let (zero, one) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 1.0));
        let (mut close, mut shell, mut nearest) = (zero, zero, one);
        for (number, block) in blocks.iter_mut().enumerate() {
            // A pair with an own image is shared with that image.
            let rows = load(simd, &LANE_NUMBERS) + (number * LANES) as f64;
            let part = rows.simd_lt(centre.first_image as f64).select(one, one * 0.5);
            let (is_coupled, mut tail) = (load(simd, &block.with_site.weight).simd_ne(0.0), zero);
            for place in 0..PLACES {
                let squared = squared_distance(simd, &block.vector, centre.offsets[place]);
                let factor = part * self.side(self.form == SINGLE, squared, &block.with_site);
                (block.squared[place], block.factor[place]) =
                    (squared.to_array(), factor.to_array());
                if self.form == DAMPED {
                    block.ln_ratio[place] = self.ln_ratio(squared, &block.with_site).to_array();
                }
                let (distance, signed) = (squared.sqrt(), part * centre.signs[place]);
                let (inverse, rest) = (one / distance, (one - squared).max(0.0));
                let cube = self.switch(squared * squared) * inverse * inverse * inverse;
                let coupled = is_coupled.select(signed, zero);
                if let Some(medium) = self.medium {
                    let height = load(simd, &block.vector[2]) - centre.offsets[place][2];
                    tail = medium.of_pair(distance, inverse, height).mul_add(coupled, tail);
                }
                close = (coupled * load(simd, &block.size)).mul_add(cube, close);
                shell = (signed * load(simd, &block.size)).mul_add(squared * rest * rest, shell);
                if place + 1 == PLACES {
                    nearest = nearest.min(is_coupled.select(squared, one));
                }
            }
            block.tail = tail.to_array();
        }
        let size = self.sizes[centre.kind];
        let [close, shell] = [size * close.reduce_sum(), size * shell.reduce_sum()];
        (
            PairMoments { close, shell, ..PairMoments::default() },
            nearest.reduce_min() - LEAST_SQUARED,
        )
    }

    #[inline(always)]
    fn ln_ratio<S: Simd>(&self, squared: f64x8<S>, couplings: &KindCouplings) -> f64x8<S> {
        ln(squared).mul_add(-0.5 * self.damping_power, load(squared.simd, &couplings.ln_radius))
    }

    /// The signed sum of the energies at the places, after [`Self::set_pairs`].
    pub fn energy<const PLACES: usize>(&mut self, centre: &Centre<PLACES>) -> f64 {
        let mut energy = self.sum_from(0, centre.signs);
        // A triangle with two or three images of the site has so many copies around it. The factor
        // of an image is halved, which leaves the latter short by a third.
        let (first, lanes) = (centre.first_image / LANES, centre.first_image % LANES);
        if centre.first_image < self.kinds.len() {
            self.blocks[first].factor.iter_mut().for_each(|factors| factors[..lanes].fill(0.0));
            self.rows[..centre.first_image].iter_mut().for_each(|row| row.factor = [0.0; 2]);
            energy += self.sum_from(first, centre.signs) / 3.0;
        }
        0.375 * energy
    }

    /// Over all pairs of the neighbours from the block `first` on, without the factor ⅜.
    fn sum_from<const PLACES: usize>(&mut self, first: usize, signs: [f64; PLACES]) -> f64 {
        let (mut sum, mut sides) = (0.0, std::mem::take(&mut self.sides));
        for number in first..self.kinds.len().div_ceil(LANES) {
            for kind in 0..self.sizes.len() {
                self.couplings[kind] = self.couplings_of(kind, &self.kinds[number * LANES..]);
            }
            sum += vectorize!(simd => match self.form {
                SINGLE => self.with_later::<_, PLACES, SINGLE>(simd, number, signs, &mut sides),
                DOUBLE => self.with_later::<_, PLACES, DOUBLE>(simd, number, signs, &mut sides),
                _ => self.with_later::<_, PLACES, DAMPED>(simd, number, signs, &mut sides),
            });
        }
        self.sides = sides;
        sum
    }

    /// Over the pairs of the neighbours in block `number` with those after them. Three short loops
    /// keep the processor busier than one long chain would.
    #[inline(always)]
    fn with_later<S: Simd, const PLACES: usize, const FORM: u8>(
        &self,
        simd: S,
        number: usize,
        signs: [f64; PLACES],
        sides: &mut [Sides],
    ) -> f64 {
        let (zero, block) = (f64x8::splat(simd, 0.0), self.blocks[number]);
        let (rows, couplings) =
            (&self.rows[number * LANES..self.kinds.len()], self.couplings.as_slice());
        let (mut count, reach) = (0, self.switching.recip());
        for (row, other) in rows.iter().enumerate().skip(1) {
            let squared = squared_distance(simd, &block.vector, other.vector);
            (sides[count].squared, sides[count].row) = (squared.to_array(), row);
            count += usize::from(squared.simd_lt(reach).any_true());
        }
        let (sides, mut sums) = (&mut sides[..count], [zero; PLACES]);
        for sides in sides.iter_mut() {
            let couplings = &couplings[rows[sides.row].kind];
            sides.factor =
                self.side(FORM == SINGLE, load(simd, &sides.squared), couplings).to_array();
        }
        // Within the block, each pair counts once.
        for sides in sides.iter_mut().take_while(|sides| sides.row < LANES) {
            let is_earlier = load(simd, &LANE_NUMBERS).simd_lt(sides.row as u32 as f64);
            sides.factor = is_earlier.select(load(simd, &sides.factor), zero).to_array();
        }
        for sides in sides.iter() {
            let (other, c, third) =
                (&rows[sides.row], load(simd, &sides.squared), load(simd, &sides.factor));
            let ln_ratio =
                if FORM == DAMPED { self.ln_ratio(c, &couplings[other.kind]) } else { zero };
            for (place, sum) in sums.iter_mut().enumerate() {
                let (a, b) = (other.squared[place], load(simd, &block.squared[place]));
                let angles = ((b - c) + a) * (b - a).mul_add(-(b - a), c * c);
                let mut factor = third * other.factor[place];
                if FORM == DAMPED {
                    let exponent =
                        ln_ratio + load(simd, &block.ln_ratio[place]) + other.ln_ratio[place];
                    factor /= exp(exponent).mul_add(DAMPING_STRENGTH, 1.0);
                }
                *sum = ((b * (8.0 / 3.0)) * c).mul_add(a, angles).mul_add(factor, *sum);
            }
        }
        let mut total = zero;
        for place in 0..PLACES {
            total = (sums[place] * signs[place]).mul_add(load(simd, &block.factor[place]), total);
        }
        total.reduce_sum()
    }
}

#[inline(always)]
fn squared_distance<S: Simd>(simd: S, [x, y, z]: &[NeighbourLanes; 3], point: Point) -> f64x8<S> {
    optimise_once!(simd => {
        let (x, y, z) = (load(simd, x) - point[0], load(simd, y) - point[1], load(simd, z) - point[2]);
        x.mul_add(x, y.mul_add(y, z.mul_add(z, LEAST_SQUARED)))
    })
}
