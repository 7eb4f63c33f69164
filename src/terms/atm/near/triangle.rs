//! The energy of a vector of triangles, and its derivatives.
//!
//! With g = w / r⁵ for each side, U = g_a g_b g_c p, where p = abc + 3 d (a - d)(b - d) and
//! c = a + b - 2d. The energy is U K, with K the factor of the damping and the switching function.

use super::block::{BlockPart, CornerBlock, LANES, NativeVector};
use super::table::CornerTable;
use crate::lattice::add_multiple;
use crate::special::precision::Real;
use crate::structure::{Sums, pair_index};
use fearless_simd::{Simd, SimdBase, SimdFloat};

/// The first row of a fan, with the entries of its [`CornerBlock`].
pub(super) struct First<'a, T> {
    pub row: usize,
    pub vector: [T; 3],
    pub a: T,
    inverse_a: T,
    pub tilt: T,
    coupling: T,
    far: [T; 2],
    pub damping_ratio: T,
    pub scaled_squared: T,
    /// The weight of each of its references, and its slope; none for weights by kind.
    pub references: &'a [[T; 2]],
}

/// A vector of triangles on its way through the loops of a batch. All is of the third side.
#[derive(Clone, Copy)]
pub(super) struct Stage<T: Real, S: Simd> {
    /// On request these four hold at the end 2 ∂E/∂a, 2 ∂E/∂b and ∂E/∂d, all at a fixed W; and dE/dw
    /// over g_a g_b.
    pub d: NativeVector<T, S>,
    pub c: NativeVector<T, S>,
    pub side: NativeVector<T, S>,
    pub inverse_c: NativeVector<T, S>,
    /// Zero if the triangle belongs to another corner.
    pub inverse_fifth: NativeVector<T, S>,
    pub weight: NativeVector<T, S>,
    pub inverse_weight: NativeVector<T, S>,
    /// l, and its derivative in r over r.
    pub far: [NativeVector<T, S>; 2],
    /// (f - 1) φ, plus 1 in the near rows; and its derivative in ln P.
    pub damping: [NativeVector<T, S>; 2],
}

/// What applies to the triangles of a batch.
#[derive(Clone, Copy)]
pub(super) struct Mode {
    pub is_switched: bool,
    /// Whether the switching function multiplies the damped energy.
    pub is_truncated: bool,
    pub has_gradient: bool,
    /// Whether the virials of the atoms or the gradient in the weights are wanted.
    pub has_extras: bool,
}

/// The sums over a segment of a fan.
struct FanTotals<T: Real, S: Simd> {
    /// dE/dg of the first row, and the same sum of magnitudes.
    in_coupling: NativeVector<T, S>,
    magnitude: NativeVector<T, S>,
    in_parameter: NativeVector<T, S>,
    radial: NativeVector<T, S>,
    gradient: [NativeVector<T, S>; 3],
}

impl<'a, T: Real> First<'a, T> {
    #[inline(always)]
    pub fn new(table: &'a CornerTable<T>, row: usize) -> Self {
        Self::of(&table.blocks[row / LANES], row, &table.reference_weights[row][..table.references])
    }

    #[inline(always)]
    fn of(block: &CornerBlock<T>, row: usize, references: &'a [[T; 2]]) -> Self {
        let lane = row % LANES;
        Self {
            row,
            vector: [block.vector[0][lane], block.vector[1][lane], block.vector[2][lane]],
            a: block.squared[lane],
            inverse_a: block.inverse_squared[lane],
            tilt: block.tilt[lane],
            coupling: block.coupling[lane],
            far: [block.far[0][lane], block.far[1][lane]],
            damping_ratio: block.damping_ratio[lane],
            scaled_squared: block.scaled_squared[lane],
            references,
        }
    }
}

impl<T: Real, S: Simd> Stage<T, S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = NativeVector::<T, S>::splat(simd, T::of(0.0));
        Self {
            d: zero,
            c: zero,
            side: zero,
            inverse_c: zero,
            inverse_fifth: zero,
            weight: zero,
            inverse_weight: zero,
            far: [zero; 2],
            damping: [zero; 2],
        }
    }
}

/// Adds the triangles of the row `first` with those from `start` on: the energy to `sums`, and the
/// derivatives to the table.
#[inline(always)]
pub(super) fn add_segment<T: Real, S: Simd>(
    simd: S,
    table: &mut CornerTable<T>,
    first: usize,
    start: usize,
    stages: &mut [Stage<T, S>],
    mode: Mode,
    sums: &mut Sums,
) {
    let (blocks, width, zero) = (
        &mut table.blocks[..],
        NativeVector::<T, S>::LEN,
        NativeVector::<T, S>::splat(simd, T::of(0.0)),
    );
    let first = First::of(
        &blocks[first / LANES],
        first,
        &table.reference_weights[first][..table.references],
    );
    let mut totals = FanTotals::<T, S> {
        in_coupling: zero,
        magnitude: zero,
        in_parameter: zero,
        radial: zero,
        gradient: [zero; 3],
    };
    for (index, stage) in stages.iter_mut().enumerate().rev() {
        let part = BlockPart::at::<T>(simd, start + index * width);
        totals.add(simd, &first, part, &mut blocks[part.block], stage, mode);
    }
    let (coupling, in_coupling) =
        (first.coupling.into() * table.energy_unit, totals.in_coupling.reduce_sum());
    sums.add_energy(coupling * in_coupling.into());
    if !T::IS_SINGLE {
        // The zone integral holds each triangle three times in its magnitude, and so does this.
        sums.magnitude += 3.0 * coupling.abs() * totals.magnitude.reduce_sum().into();
    }
    if !mode.has_gradient {
        return;
    }
    let (block, lane) = (&mut blocks[first.row / LANES], first.row % LANES);
    block.coupling_gradient[lane] += in_coupling;
    block.parameter_gradient[lane] += totals.in_parameter.reduce_sum();
    for j in 0..3 {
        let gradient = totals.radial.mul_add(first.vector[j], totals.gradient[j]);
        block.gradient[j][lane] += gradient.reduce_sum();
    }
    if mode.has_extras {
        for (index, Stage { d, c, side, inverse_c, .. }) in stages.iter().enumerate() {
            let slopes = [d.as_slice(), c.as_slice(), side.as_slice(), inverse_c.as_slice()];
            add_extras(table, first.row, start + index * width, slopes, sums);
        }
    }
}

/// Adds the virials of the atoms and the gradient in the weights of the third sides, if they are
/// wanted, for the triangles with these `slopes` between the row `first` and those from `start` on.
#[inline(never)]
fn add_extras<T: Real>(
    table: &CornerTable<T>,
    first: usize,
    start: usize,
    slopes: [&[T]; 4],
    sums: &mut Sums,
) {
    let coupling = |row: usize| table.blocks[row / LANES].coupling[row % LANES].into();
    let (atom, u) = (table.atoms[first] as usize, table.vector(first));
    for (index, row) in (start..start + slopes[0].len()).enumerate() {
        let [in_a, in_b, in_d, in_weight] =
            slopes.map(|slopes| slopes[index].into() * table.energy_unit);
        let later = table.atoms[row] as usize;
        if let Some(total) = sums.weight_gradient.get_mut(pair_index(atom, later)) {
            *total += in_weight * coupling(first) * coupling(row);
        }
        if !sums.atom_virials.is_empty() {
            let (v, mut virial) = (table.vector(row), [[0.0; 3]; 3]);
            for (i, entries) in virial.iter_mut().enumerate() {
                add_multiple(entries, in_a * u[i] + in_d * v[i], &u);
                add_multiple(entries, in_b * v[i] + in_d * u[i], &v);
            }
            for atom in [table.corner, atom, later] {
                add_multiple(
                    sums.atom_virials[atom].as_flattened_mut(),
                    1.0 / 3.0,
                    virial.as_flattened(),
                );
            }
        }
    }
}

impl<T: Real, S: Simd> FanTotals<T, S> {
    #[inline(always)]
    fn add(
        &mut self,
        simd: S,
        first: &First<T>,
        part: BlockPart<S>,
        block: &mut CornerBlock<T>,
        stage: &mut Stage<T, S>,
        Mode { is_switched, is_truncated, has_gradient, has_extras }: Mode,
    ) {
        let (zero, is_truncated) =
            (NativeVector::<T, S>::splat(simd, T::of(0.0)), is_truncated && !T::IS_SINGLE);
        let (a, b, d) = (first.a, part.load(&block.squared), stage.d);
        let (ab, thrice) = (b * a, d * T::of(3.0));
        let abc = ab * stage.c;
        let p = (thrice * (b - d)).mul_add(-d + a, abc);
        let [mut factor, mut factor_slope] = stage.damping;
        // The derivative of 1 - W in l of the third side.
        let (mut either, mut bound) = (zero, factor.abs());
        if is_switched {
            let far_b = part.load(&block.far[0]);
            either = far_b.mul_add(T::of(1.0) + T::of(-2.0) * first.far[0], first.far[0]);
            let far = stage.far[0].mul_add(either, far_b * first.far[0]);
            if is_truncated {
                (factor, factor_slope) = (factor - factor * far, factor_slope - factor_slope * far);
            } else {
                (factor, bound) = (factor - far, bound + far);
            }
        }
        let (g_b, g_c) = (part.load(&block.coupling), stage.inverse_fifth * stage.weight);
        let (pk, g_bc) = (p * factor, g_b * g_c);
        self.in_coupling = pk.mul_add(g_bc, self.in_coupling);
        if !T::IS_SINGLE {
            self.magnitude = (g_bc.abs() * abc).mul_add(bound, self.magnitude);
        }
        if !has_gradient {
            return;
        }

        let in_g = (pk * g_c).mul_add(first.coupling, part.load(&block.coupling_gradient));
        part.store(&mut block.coupling_gradient, in_g);
        let g = g_bc * first.coupling;
        let (undamped, in_p) = (g * p, g * factor);
        // dE/d(ln r) of each side through its g and the damping.
        let in_ln = undamped * factor.mul_add(T::of(-5.0), factor_slope);
        // ∂p/∂a = b (a + b + d) + ab - 3d², and ∂p/∂d = ab + 3d (3d - 2a - 2b).
        let (sum, twice, in_c) = (b + a, in_p + in_p, in_ln * stage.inverse_c);
        let (common, cross) = ((-thrice).mul_add(d, ab).mul_add(twice, in_c), (sum + d) * twice);
        let mut in_a = cross.mul_add(b, in_ln.mul_add(first.inverse_a, common));
        let mut in_b = cross.mul_add(a, in_ln.mul_add(part.load(&block.inverse_squared), common));
        let mut in_d = sum.mul_add(T::of(-2.0), thrice).mul_add(thrice, ab).mul_sub(in_p, in_c);
        if has_extras {
            (stage.d, stage.c, stage.side) = (in_a, in_b, in_d);
            stage.inverse_c = pk * stage.inverse_fifth;
        }
        if is_switched {
            let in_far = if is_truncated { -undamped * stage.damping[0] } else { -undamped };
            let (far_c, flipped) = (stage.far[0], stage.far[0].mul_add(T::of(-2.0), T::of(1.0)));
            let with_a = part.load(&block.far[0]).mul_add(flipped, far_c) * first.far[1];
            let with_b = flipped.mul_add(first.far[0], far_c) * part.load(&block.far[1]);
            let with_c = either * stage.far[1];
            in_a = (with_a + with_c).mul_add(in_far, in_a);
            in_b = (with_b + with_c).mul_add(in_far, in_b);
            in_d = (-with_c).mul_add(in_far, in_d);
        }

        self.radial += in_a;
        let radial = part.load(&block.radial) + in_b;
        part.store(&mut block.radial, radial);
        for j in 0..3 {
            self.gradient[j] = part.load(&block.vector[j]).mul_add(in_d, self.gradient[j]);
            let gradient = in_d.mul_add(first.vector[j], part.load(&block.gradient[j]));
            part.store(&mut block.gradient[j], gradient);
        }
        if !first.references.is_empty() {
            // E / 2w², the derivative in the coefficient of the third side.
            let in_coefficient =
                in_p * p * (stage.inverse_weight * stage.inverse_weight * T::of(0.5));
            let (mut own, mut other) = (zero, zero);
            for ([value, slope], &[reference_weight, own_slope]) in
                block.third.iter().zip(first.references)
            {
                own = part.load(value).mul_add(own_slope, own);
                other = part.load(slope).mul_add(reference_weight, other);
            }
            self.in_parameter = in_coefficient.mul_add(own, self.in_parameter);
            let total = in_coefficient.mul_add(other, part.load(&block.parameter_gradient));
            part.store(&mut block.parameter_gradient, total);
        }
    }
}
