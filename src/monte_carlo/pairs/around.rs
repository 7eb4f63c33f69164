//! The near halves of all pair terms between one site and its neighbours.
//!
//! The energy of a pair depends on its two atoms alone, bit for bit, and the sum is in double
//! precision. So single precision changes the energy function, but not the detailed balance.

use super::kernel::SplitPowerLaw;
use super::plan::{PairPlan, TermPlan};
use super::term::PairTerm;
use crate::error::{Result, try_resize};
use crate::monte_carlo::cell_list::CellList;
use crate::monte_carlo::frame::{Frame, difference, product};
use crate::monte_carlo::neighbours::{PADDING, SiteNeighbours};
use crate::monte_carlo::sites::Site;
use crate::runtime::simd::{optimise_once, vectorize};
use crate::special::precision::Real;
use crate::structure::Point;
use fearless_simd::{Simd, SimdBase, SimdFloat, SimdMask, f32x16, f64x8};
use std::sync::Arc;

/// In double precision, nearer pairs are looked at one by one, since they may coincide.
const CLOSE: f64 = 1e-5;

/// The loop over so many powers of the smooth half is unrolled, which is all at a loose tolerance.
const LOWEST_POWERS: usize = 7;

/// Applies an expression to both vectors of a step of the loop.
macro_rules! both {
    ($half:ident => $value:expr) => {
        [
            {
                let $half = 0;
                $value
            },
            {
                let $half = 1;
                $value
            },
        ]
    };
}

type Both<T, S> = [<T as Real>::Line<S>; 2];

/// One term, with energies in the unit of the plan.
#[derive(Clone)]
struct NearTerm<T> {
    term: Arc<PairTerm>,
    kernel: Option<Arc<SplitPowerLaw>>,
    /// The energy of the coefficient 1 at the distance 1.
    scale: f64,
    /// P from its highest power, with leading zeros.
    higher: Vec<[T; 2]>,
    lowest: [T; LOWEST_POWERS],
    /// The coefficient of a pair is `factor` times the neighbour's entry of `column`. By kind, that is
    /// 1, or 0 for a site without any.
    factor: T,
    column: Vec<T>,
    /// The kind for which `column` holds the present neighbours.
    gathered: Option<u32>,
}

#[derive(Clone)]
pub(super) struct NearKernels<T> {
    terms: Vec<NearTerm<T>>,
    /// The squared distances between which the vector loop takes a pair.
    range: [T; 2],
}

impl<T: Real> NearTerm<T> {
    fn new(plan: &PairPlan, TermPlan { term, halves, .. }: &TermPlan) -> Self {
        let kernel = halves.as_ref().and_then(|halves| halves.kernel.clone());
        let given = kernel.as_ref().map_or(&[][..], |kernel| &kernel.polynomial);
        let higher = given.len().saturating_sub(LOWEST_POWERS).next_multiple_of(2);
        let mut coefficients = vec![T::default(); higher + LOWEST_POWERS - given.len()];
        coefficients.extend(given.iter().map(|&coefficient| T::of(coefficient)));
        Self {
            scale: term.scale * plan.unit.powf(-term.nu) / plan.energy_unit,
            higher: coefficients[..higher].as_chunks().0.to_vec(),
            lowest: std::array::from_fn(|power| coefficients[higher + power]),
            term: term.clone(),
            kernel,
            factor: T::default(),
            column: Vec::new(),
            gathered: None,
        }
    }

    /// Sets the coefficients of `site` with the neighbours, which have these `numbers` in `sites`.
    #[inline(always)]
    fn gather(&mut self, site: &Site, numbers: &[u32], sites: &[Site]) -> Result<()> {
        let (scale, by_kind) = (self.scale, self.term.by_kind.as_ref());
        if self.column.len() < numbers.len() + PADDING {
            let first = by_kind.map_or(0.0, |by_kind| scale * by_kind.matrix.entries[0]);
            try_resize(&mut self.column, 2 * numbers.len() + PADDING, T::of(first))?;
        }
        let (factor, kind) = match by_kind {
            Some(by_kind) if by_kind.is_uniform => {
                self.factor = T::of(f64::from(by_kind.strengths[0] > 0.0));
                return Ok(());
            }
            Some(by_kind) => (f64::from(by_kind.strengths[site.kind as usize] > 0.0), site.kind),
            None => (scale.sqrt() * site.charge, 0),
        };
        self.factor = T::of(factor);
        if factor == 0.0 || self.gathered == Some(kind) {
            return Ok(());
        }
        let entries = self.column.iter_mut().zip(numbers.iter().map(|&b| &sites[b as usize]));
        match by_kind.map(|by_kind| by_kind.matrix.row(kind as usize)) {
            Some(row) => {
                entries.for_each(|(c, other)| *c = T::of(scale * row[other.kind as usize]))
            }
            None => {
                let root = scale.sqrt();
                entries.for_each(|(charge, other)| *charge = T::of(root * other.charge));
            }
        }
        self.gathered = Some(kind);
        Ok(())
    }

    /// Whether this is a plain r⁻¹² and `next` is r⁻⁶ at a loose tolerance, which share one pass.
    fn is_lennard_jones_with(&self, next: &Self) -> bool {
        (self.term.nu, next.term.nu) == (12.0, 6.0)
            && self.kernel.is_none()
            && next.higher.is_empty()
    }

    /// r^-ν at a `squared` distance.
    #[inline]
    fn power(&self, squared: f64) -> f64 {
        match self.term.nu {
            1.0 => squared.sqrt().recip(),
            6.0 => squared.powi(3).recip(),
            12.0 => squared.powi(6).recip(),
            nu => squared.powf(-0.5 * nu),
        }
    }

    /// The entries of the column from `row` on.
    #[inline(always)]
    fn entries<S: Simd>(&self, simd: S, row: usize) -> Both<T, S> {
        let lanes = <T::Line<S> as SimdBase<S>>::LEN;
        let (low, high) = self.column[row..row + 2 * lanes].split_at(lanes);
        [T::Line::from_slice(simd, low), T::Line::from_slice(simd, high)]
    }

    /// The near half, from `squared` distances and r^-ν. The `higher` powers are those of the term.
    #[inline(always)]
    fn near_half<S: Simd>(
        &self,
        simd: S,
        higher: &[[T; 2]],
        squared: Both<T, S>,
        power: Both<T, S>,
    ) -> Both<T, S> {
        let z = both!(h => (squared[h] + squared[h]) - T::of(1.0));
        let mut smooth = [T::Line::splat(simd, self.lowest[0]); 2];
        if !higher.is_empty() {
            let mut sum = [T::Line::splat(simd, T::default()); 2];
            for &[first, second] in higher {
                sum = both!(h => sum[h].mul_add(z[h], first).mul_add(z[h], second));
            }
            smooth = both!(h => sum[h].mul_add(z[h], smooth[h]));
        }
        for &coefficient in &self.lowest[1..] {
            smooth = both!(h => smooth[h].mul_add(z[h], coefficient));
        }
        both!(h => power[h] - smooth[h])
    }

    /// The energies of the neighbours from `row` on.
    #[inline(always)]
    fn energies<S: Simd>(
        &self,
        simd: S,
        row: usize,
        squared: Both<T, S>,
        power: Both<T, S>,
    ) -> Both<T, S> {
        let (near, entries) =
            (self.near_half(simd, &self.higher, squared, power), self.entries(simd, row));
        both!(h => (entries[h] * self.factor) * near[h])
    }

    /// What the waves hold of it.
    #[inline]
    fn smooth(&self, squared: f64) -> f64 {
        match &self.kernel {
            Some(kernel) if squared < 1.0 => kernel.smooth(squared),
            Some(_) => self.power(squared),
            None => 0.0,
        }
    }
}

impl<T: Real> NearKernels<T> {
    pub fn new(plan: &PairPlan, frame: &Frame) -> Self {
        let close =
            plan.single.map_or(CLOSE.min(0.3 * frame.exact.thinnest), |single| single.close);
        Self {
            terms: plan.terms.iter().map(|term| NearTerm::new(plan, term)).collect(),
            range: [close, plan.cutoff].map(|distance| T::of(distance * distance)),
        }
    }

    /// Must come between one list of neighbours and another.
    pub fn forget_neighbours(&mut self) {
        self.terms.iter_mut().for_each(|term| term.gathered = None);
    }

    /// For each term, the energy of the coefficient 1 of an atom with its own images, less that
    /// with itself in the waves.
    pub fn own_energies(&self, frame: &Frame) -> Vec<f64> {
        let own = |term: &NearTerm<T>| {
            let mut sum = -term.smooth(0.0);
            frame.exact.for_each_image([0.0; 3], 1.0, |image, is_home| {
                let squared = product(image, image);
                sum += if is_home { 0.0 } else { term.power(squared) - term.smooth(squared) };
            });
            0.5 * term.scale * sum
        };
        self.terms.iter().map(own).collect()
    }

    /// What the waves hold of the pair `a`, `b` at the positions as given.
    pub fn in_waves(&self, frame: &Frame, a: &Site, b: &Site) -> f64 {
        let offset = frame.vector(difference(b.position, a.position));
        let squared = product(offset, offset);
        let energy = |term: &NearTerm<T>| match term.term.coefficient(a, b) {
            0.0 => 0.0,
            coefficient => term.scale * coefficient * term.smooth(squared),
        };
        self.terms.iter().map(energy).sum()
    }

    /// The energy of `site`, at `offset` from the centre of the padded `neighbours`, whose numbers
    /// are places in `sites`. It is infinite if the site coincides with one that it is coupled to.
    pub fn around(
        &mut self,
        frame: &Frame,
        (site, offset): (&Site, Point),
        neighbours: &SiteNeighbours<T>,
        sites: &[Site],
    ) -> Result<f64> {
        let numbers = &neighbours.numbers[..neighbours.len];
        self.terms.iter_mut().try_for_each(|term| term.gather(site, numbers, sites))?;
        let offset = [T::of(offset[0]), T::of(offset[1]), T::of(offset[2])];
        let (mut energy, mut has_close, mut terms) = (0.0, false, self.terms.as_slice());
        while let [term, later @ ..] = terms {
            let pass = SitePass { range: self.range, offset, neighbours };
            terms = later;
            let (sum, is_close) = match later {
                [sixth, rest @ ..] if term.is_lennard_jones_with(sixth) => {
                    terms = rest;
                    match [term, sixth].map(|term| term.factor != T::default()) {
                        [true, true] => pass.of_lennard_jones(term, sixth),
                        [true, false] => pass.of_term(term),
                        [false, true] => pass.of_term(sixth),
                        [false, false] => continue,
                    }
                }
                _ if term.factor == T::default() => continue,
                _ => pass.of_term(term),
            };
            (energy, has_close) = (energy + sum, has_close || is_close);
        }
        if has_close {
            let pass = SitePass { range: self.range, offset, neighbours };
            pass.for_each_close(&mut |row| {
                energy += self.close_pair(frame, site, &sites[numbers[row] as usize])
            });
        }
        Ok(energy)
    }

    /// What the vector loop lacks of the nearest image of `b` with `a`, from the positions as given.
    #[inline(never)]
    fn close_pair(&self, frame: &Frame, a: &Site, b: &Site) -> f64 {
        let offset = frame.exact.wrap(frame.vector(difference(b.position, a.position)));
        let squared = product(offset, offset);
        let coincides = squared < CLOSE * CLOSE
            && squared <= frame.resolution(a.position).max(frame.resolution(b.position)).powi(2);
        let energy = |term: &NearTerm<T>| match term.term.coefficient(a, b) {
            0.0 => 0.0,
            _ if coincides => f64::INFINITY,
            coefficient => {
                let near = |squared: f64| term.power(squared) - term.smooth(squared);
                term.scale * coefficient * (near(squared) - near(self.range[0].into()))
            }
        };
        self.terms.iter().map(energy).sum()
    }
}

impl NearKernels<f32> {
    /// The coefficients of r⁻¹² and r⁻⁶, if these are all the terms and all pairs have the same.
    pub fn uniform_lennard_jones(&self) -> Option<[f32; 2]> {
        let [twelfth, sixth] = self.terms.as_slice() else { return None };
        let coefficient = |term: &NearTerm<f32>| {
            let by_kind = term.term.by_kind.as_ref().filter(|by_kind| by_kind.is_uniform)?;
            Some((term.scale * by_kind.matrix.entries[0]) as f32).filter(|&c| c != 0.0)
        };
        Some([coefficient(twelfth)?, coefficient(sixth)?])
            .filter(|_| twelfth.is_lennard_jones_with(sixth))
    }

    /// What [`Self::around`] gives at both `offsets` from the centre of a `search`, with the uniform
    /// `coefficients`, unless a pair is close. It takes less time than listing the neighbours would add.
    pub fn at_both_ends(
        &self,
        [repulsion, attraction]: [f32; 2],
        list: &mut CellList<f32>,
        search: (Point, f64, u32),
        offsets: [Point; 2],
    ) -> Result<Option<[f64; 2]>> {
        let (sixth, [close, cutoff]) = (&self.terms[1], self.range);
        let offsets =
            both!(h => [offsets[h][0] as f32, offsets[h][1] as f32, offsets[h][2] as f32]);
        vectorize!(simd => {
            let one = f32x16::splat(simd, 1.0);
            let (mut totals, mut least) = ([f64x8::splat(simd, 0.0); 2], one);
            list.scan(simd, search, #[inline(always)] |[x, y, z]| {
                let squared = both!(h => {
                    let (x, y, z) = (x - offsets[h][0], y - offsets[h][1], z - offsets[h][2]);
                    x.mul_add(x, y.mul_add(y, z * z)).min(cutoff)
                });
                least = least.min(squared[0].min(squared[1]));
                let inverse = both!(h => one / squared[h]);
                let power = both!(h => inverse[h] * inverse[h] * inverse[h]);
                let near = sixth.near_half(simd, &[], squared, power);
                let found = both!(h => near[h].mul_add(attraction, (power[h] * power[h]) * repulsion));
                totals = both!(h => totals[h] + f32::widened(f32::kept(squared[h].simd_lt(cutoff), found[h])));
            })?;
            Ok((!least.simd_lt(close).any_true()).then_some(both!(h => totals[h].reduce_sum())))
        })
    }
}

/// One run through the neighbours of a site at `offset` from their centre.
struct SitePass<'a, T> {
    range: [T; 2],
    offset: [T; 3],
    neighbours: &'a SiteNeighbours<T>,
}

impl<T: Real> SitePass<'_, T> {
    fn of_lennard_jones(&self, twelfth: &NearTerm<T>, sixth: &NearTerm<T>) -> (f64, bool) {
        vectorize!(simd => self.sum(simd, #[inline(always)] |row, squared, inverse| {
            let power = both!(h => inverse[h] * inverse[h] * inverse[h]);
            let near = sixth.near_half(simd, &[], squared, power);
            let (attraction, repulsion) = (sixth.entries(simd, row), twelfth.entries(simd, row));
            both!(h => attraction[h].mul_add(near[h], repulsion[h] * (power[h] * power[h])))
        }))
    }

    fn of_term(&self, term: &NearTerm<T>) -> (f64, bool) {
        let (nu, whole) = (term.term.nu, term.term.nu as u32);
        if nu != f64::from(whole) {
            return vectorize!(simd => self.sum(simd, #[inline(always)] |row, squared, inverse| {
                term.energies(simd, row, squared, both!(h => T::line_power(inverse[h], 0.5 * nu)))
            }));
        }
        vectorize!(simd => self.sum(simd, #[inline(always)] |row, squared, inverse| {
            let mut power = if whole % 2 == 1 { both!(h => inverse[h].sqrt()) } else { inverse };
            for _ in 0..(whole - 1) / 2 {
                power = both!(h => power[h] * inverse[h]);
            }
            term.energies(simd, row, squared, power)
        }))
    }

    #[inline(always)]
    fn squared<S: Simd>(&self, simd: S, columns: [&[T]; 3], row: usize) -> T::Line<S> {
        optimise_once!(simd => {
            let rows = row..row + <T::Line<S> as SimdBase<S>>::LEN;
            let x = T::Line::from_slice(simd, &columns[0][rows.clone()]) - self.offset[0];
            let y = T::Line::from_slice(simd, &columns[1][rows.clone()]) - self.offset[1];
            let z = T::Line::from_slice(simd, &columns[2][rows]) - self.offset[2];
            x.mul_add(x, y.mul_add(y, z * z))
        })
    }

    /// The sum of the `energies` of the pairs within the cutoff, and whether any is close. They get the
    /// first row, r² and 1/r². A close pair counts as if it were at the start of the range.
    #[inline(always)]
    fn sum<S: Simd>(
        &self,
        simd: S,
        energies: impl Fn(usize, Both<T, S>, Both<T, S>) -> Both<T, S>,
    ) -> (f64, bool) {
        let lanes = <T::Line<S> as SimdBase<S>>::LEN;
        let end = self.neighbours.len.next_multiple_of(2 * lanes);
        let ([x, y, z], [close, cutoff]) = (&self.neighbours.vectors, self.range);
        let columns = [&x[..end], &y[..end], &z[..end]];
        let one = T::Line::splat(simd, T::of(1.0));
        let (mut total, mut least) = (f64x8::splat(simd, 0.0), one);
        for row in (0..end).step_by(2 * lanes) {
            let squared = both!(h => self.squared(simd, columns, row + h * lanes));
            least = least.min(squared[0].min(squared[1]));
            let squared = both!(h => squared[h].max(close));
            let found = energies(row, squared, both!(h => one / squared[h]));
            let [low, high] =
                both!(h => T::widened::<S>(T::kept(squared[h].simd_lt(cutoff), found[h])));
            total += low + high;
        }
        (total.reduce_sum(), least.simd_lt(close).any_true())
    }

    fn for_each_close(&self, visit: &mut dyn FnMut(usize)) {
        let [x, y, z] = &self.neighbours.vectors;
        vectorize!(simd => {
            let mut row = 0;
            while row < self.neighbours.len {
                let squared = self.squared(simd, [x, y, z], row);
                let mut bits = squared.simd_lt(self.range[0]).to_bitmask();
                while bits != 0 {
                    visit(row + bits.trailing_zeros() as usize);
                    bits &= bits - 1;
                }
                row += squared.as_slice().len();
            }
        })
    }
}
