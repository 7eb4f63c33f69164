//! The numerical choices of a far field, and their errors and costs.

use super::densities::Densities;
use super::enclosure::FarEnclosure;
use super::error::{FarErrors, KernelErrors};
use super::features::{Factoring, FeatureProduct};
use super::fits::{FitLevel, Grade, SPLINE_ORDER, UniformKernel};
use super::tables::{LEVELS, UNIFORM_KERNELS};
use crate::error::{Result, try_collect, try_filled};
use crate::lattice::{UNIT_BALL, dot};
use crate::linalg::fft::{RealFft, good_size};
use crate::runtime::cost::Cycles;
use crate::structure::mesh::{Grid, MAX_CHANNELS, Mesh};
use crate::structure::{Cell, Description};
use crate::terms::ErrorAndCost;
use crate::terms::atm::costs;
use crate::terms::atm::couplings::Couplings;
use crate::terms::atm::statistics::NeighbourStatistics;
use crate::terms::atm::switching::Switching;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

/// The fractions of the allowed error for the features and for the images, and the least that is
/// left for the kernels. The errors have unrelated signs, and their squares add up.
const RANK_FRACTION: f64 = 0.2;
const IMAGE_FRACTION: f64 = 0.5;
const LEAST_KERNEL_FRACTION: f64 = 0.3;
/// No error is aimed at that is below this many times that of the best kernel.
const ATTAINABLE: f64 = 1.5;
/// The gap between the images, in near radii, and the step in which it grows.
const NARROWEST_GAP: f64 = 2.0;
const WIDEST_GAP: f64 = 100.0;
const GAP_STEP: f64 = 1.15;
/// The cube of the cutoff for each neighbour. A finer mesh resolves single atoms, and the errors of
/// the triples then exceed their estimate.
const FINEST: f64 = 300.0;
/// A kept mesh may become this much coarser than its level asks for, and this much finer than that.
const KEPT_COARSENESS: f64 = 0.96;
const KEPT_FINENESS: f64 = 1.3;
/// Single precision, whose energy has a noise anyway, leaves out the near sides whose 1 - l is below
/// this fraction of the error of the best kernel, and below this number.
const TRIMMED_FRACTION: f64 = 0.15;
const MOST_TRIMMED: f64 = 1e-4;
const MAX_POINTS: f64 = 1e10;
/// The fields take at most this many bytes, and as many more for each atom.
const MAX_BYTES: f64 = 4e8;
const MAX_BYTES_PER_ATOM: f64 = 6e3;
/// Beside those of the triples, a few threads hold about this many fields.
const WORKING_FIELDS: usize = 32;

/// The fits that a far field can be made of.
#[derive(Clone, Copy)]
pub(crate) struct FarKernels {
    pub uniform: &'static UniformKernel,
    /// Without one the density is uniform.
    pub level: Option<&'static FitLevel>,
}

/// What a new plan has to meet.
#[derive(Clone, Copy)]
pub(crate) struct FarDemand {
    pub allowed: f64,
    pub is_single: bool,
    /// The error holds for atoms that are displaced at random by this much.
    pub displacement: f64,
}

#[derive(Clone)]
pub(crate) struct FarPlan {
    pub switching: Switching,
    pub(super) factoring: Arc<Factoring>,
    pub(super) rank: usize,
    pub(super) uniform: &'static UniformKernel,
    pub(super) fourier: Option<FourierPlan>,
    /// For the pairs and the structure factors, and for the triangles beside it.
    pub is_single: bool,
}

#[derive(Clone)]
pub(super) struct FourierPlan {
    pub level: &'static FitLevel,
    pub enclosure: FarEnclosure,
    pub shape: [usize; 3],
    /// The densities whose Fourier components count.
    pub products: Vec<(FeatureProduct, &'static Grade)>,
    /// Whether the atoms pass through the mesh, which the triples use in any case.
    pub is_on_mesh: bool,
}

impl FarKernels {
    /// The likeliest first.
    pub fn all() -> impl Iterator<Item = Self> {
        let levels =
            [2, 3, 1, 0, 4].map(|i| Self { uniform: LEVELS[i].uniform, level: Some(&LEVELS[i]) });
        levels
            .into_iter()
            .chain(UNIFORM_KERNELS.iter().map(|uniform| Self { uniform, level: None }))
    }

    pub fn switching(&self, radius: f64, is_single: bool) -> Switching {
        let switching = Switching::of_far_field(radius, self.uniform.order);
        let Some(level) = self.level.filter(|_| is_single) else { return switching };
        let error = level.grades[0].errors.iter().copied().fold(0.0, f64::max);
        switching.trimmed((TRIMMED_FRACTION * error).min(MOST_TRIMMED))
    }

    /// The neighbours that its near radius must hold.
    pub fn fewest_neighbours(&self) -> f64 {
        self.level.map_or(0.0, |level| level.cutoff.powi(3) / FINEST)
    }
}

impl FourierPlan {
    pub fn grid(&self, cell: &Cell) -> Grid {
        Grid::new(self.enclosure.vectors(cell), self.shape)
    }

    fn channels(&self) -> usize {
        self.products.iter().map(|(_, grade)| grade.channels()).sum()
    }

    pub fn triple_fields(&self) -> usize {
        self.products.len() * self.level.triple_filter_count()
    }

    fn points(&self) -> f64 {
        self.shape.iter().map(|&len| len as f64).product()
    }

    /// About how many of them are kept.
    fn g_vectors(&self, cell: &Cell, radius: f64) -> f64 {
        let per_volume = 0.5 * UNIT_BALL[3] * (self.level.cutoff / (TAU * radius)).powi(3);
        (per_volume * self.grid(cell).volume).max(0.1 * self.points())
            * (1.0 + 2.0 / self.shape[2] as f64)
    }

    /// Of all but the pairs, without and with the mesh.
    fn cycles(&self, cell: &Cell, radius: f64, is_single: bool) -> [Cycles; 2] {
        let (atoms, points, g_vectors) =
            (cell.atoms() as f64, self.points(), self.g_vectors(cell, radius));
        let (channels, densities) = (self.channels() as f64, self.products.len() as f64);
        let field =
            costs::FIELD + costs::FIELD_G_VECTOR * g_vectors + 2.0 * RealFft::cycles(points);
        let (fields, filters) =
            (self.triple_fields() as f64, self.level.triple_filter_count() as f64);
        let triples = fields * field + points * fields * fields * filters * costs::CUBIC_TERM;
        let per_atom = (1.0 + densities) * costs::PHASE + channels * costs::PHASE_CHANNEL;
        let direct = g_vectors
            * (atoms * per_atom * costs::of_precision(is_single)
                + channels * costs::G_VECTOR_CHANNEL);
        let transfer =
            Mesh::channel_transfer_cycles(SPLINE_ORDER, MAX_CHANNELS) / MAX_CHANNELS as f64;
        let on_mesh = (channels + densities) * (field + 2.0 * atoms * transfer);
        [triples + direct, triples + on_mesh]
    }

    fn bytes(&self, cell: &Cell) -> f64 {
        let fields = self.points() * (self.triple_fields() + WORKING_FIELDS) as f64;
        size_of::<f64>() as f64 * (fields + (cell.atoms() * self.channels()) as f64)
    }
}

impl FarPlan {
    pub(super) fn products(&self) -> &[(FeatureProduct, &'static Grade)] {
        self.fourier.as_ref().map_or(&[], |fourier| &fourier.products)
    }

    pub fn describe(&self, cell: &Cell, description: Description) -> Description {
        let description = description.count("rank", self.rank);
        let Some(fourier) = &self.fourier else { return description.text("density", "uniform") };
        description
            .text("density", if fourier.is_on_mesh { "mesh" } else { "structure factors" })
            .number("g_cutoff", fourier.level.cutoff / self.switching.radius * cell.length(1.0))
            .counts("mesh", &fourier.shape)
            .count("channels", fourier.channels())
            .count("omitted_atoms", self.factoring.omitted.len())
    }
}

impl Densities {
    /// For a `plan` of an earlier geometry.
    pub fn of_plan(
        cell: &Cell,
        couplings: &Couplings,
        statistics: &NeighbourStatistics,
        plan: &FarPlan,
    ) -> Result<Self> {
        Self::with(cell, couplings, statistics, plan.factoring.clone(), f64::NAN)
    }

    pub fn serves(&self, plan: &FarPlan) -> bool {
        Arc::ptr_eq(&self.factoring, &plan.factoring)
    }

    /// The cheapest far field of these `kernels` with this near `radius` and an error of at most
    /// `allowed`, or else the best. `None` if there is none within the limits.
    #[inline(never)]
    pub fn plan(
        &self,
        cell: &Cell,
        statistics: &NeighbourStatistics,
        kernels @ FarKernels { uniform, level }: FarKernels,
        radius: f64,
        FarDemand { allowed, is_single, displacement }: FarDemand,
    ) -> Result<Option<(FarPlan, ErrorAndCost)>> {
        let switching = kernels.switching(radius, is_single);
        let errors =
            FarErrors::new(statistics, self, uniform, &switching).displaced_by(displacement);
        let rank =
            (1..self.factoring.rank).find(|&rank| errors.of_rank(rank) <= RANK_FRACTION * allowed);
        let (rank, factoring) = (rank.unwrap_or(self.factoring.rank), self.factoring.clone());
        let mut plan = FarPlan { switching, factoring, rank, uniform, fourier: None, is_single };
        let grades = level.map_or(&[][..], |level| level.grades).iter();
        // After the last grade a density is taken as uniform.
        let by_grade =
            try_collect(grades.map(|grade| errors.of_grade(grade)).chain([errors.of_uniform()]))?;
        let mut grades = try_filled(by_grade.len() - 1, self.features.products.len())?;
        if let Some(level) = level {
            let allowed = allowed.max(ATTAINABLE * by_grade[0].of(&self.features, 0));
            let (enclosure, of_images) =
                self.enclosure(cell, &errors, radius, IMAGE_FRACTION * allowed)?;
            let others = of_images.hypot(errors.of_rank(rank)).hypot(errors.of_omitted_atoms);
            let left = allowed * (1.0 - (others / allowed).powi(2)).max(0.0).sqrt();
            self.improve(
                level,
                rank,
                &by_grade,
                left.max(LEAST_KERNEL_FRACTION * allowed),
                &mut grades,
            );
            let graded = self.features.products.iter().zip(&grades);
            let products = try_collect(
                graded.filter_map(|(&product, &grade)| Some((product, level.grades.get(grade)?))),
            )?;
            let needed = points_needed(cell, level, &enclosure, radius).map(f64::ceil);
            let fits = needed.iter().product::<f64>() < MAX_POINTS;
            if !fits || products.is_empty() {
                return Ok(None);
            }
            let shape = needed.map(|points| good_size(points as usize));
            let mut fourier = FourierPlan { level, enclosure, shape, products, is_on_mesh: false };
            let [direct, on_mesh] = fourier.cycles(cell, radius, is_single);
            fourier.is_on_mesh = on_mesh < direct;
            plan.fourier = Some(fourier);
        }
        let of_kernels = self.total_error(&by_grade, &grades);
        Ok(self.complete(cell, statistics, &errors, &plan, of_kernels).map(|cost| (plan, cost)))
    }

    /// The one with the narrowest gap whose images err by at most `allowed`, and that error.
    fn enclosure(
        &self,
        cell: &Cell,
        errors: &FarErrors,
        radius: f64,
        allowed: f64,
    ) -> Result<(FarEnclosure, f64)> {
        let mut gap = NARROWEST_GAP * radius;
        loop {
            let enclosure = self.voids.enclosure(cell, gap)?;
            let error = self
                .voids
                .separation(cell, &enclosure)
                .map_or(f64::INFINITY, |found| errors.of_images(&found));
            if error <= allowed || gap >= WIDEST_GAP * radius {
                return Ok((enclosure, error));
            }
            gap *= GAP_STEP;
        }
    }

    fn total_error(&self, by_grade: &[KernelErrors], grades: &[usize]) -> f64 {
        norm(
            grades
                .iter()
                .enumerate()
                .map(|(place, &grade)| by_grade[grade].of(&self.features, place)),
        )
    }

    /// Improves the `grades` of the products, each time where a channel gains most, until their
    /// error is `allowed`. The strongest gets at least the roughest grade.
    fn improve(
        &self,
        level: &FitLevel,
        rank: usize,
        by_grade: &[KernelErrors],
        allowed: f64,
        grades: &mut [usize],
    ) {
        let fields = |grade: usize| {
            level
                .grades
                .get(grade)
                .map_or(0, |grade| grade.channels() + level.triple_filter_count())
        };
        grades[0] -= 1;
        while self.total_error(by_grade, grades) > allowed {
            let mut best: Option<(usize, f64)> = None;
            for (place, &grade) in grades.iter().enumerate() {
                if grade > 0 && self.features.products[place].factors[1] < rank {
                    let [now, then] =
                        [grade, grade - 1].map(|grade| by_grade[grade].of(&self.features, place));
                    let rate = (now - then) / allowed * (now + then)
                        / (fields(grade - 1) - fields(grade)) as f64;
                    if best.is_none_or(|(_, best_rate)| rate > best_rate) {
                        best = Some((place, rate));
                    }
                }
            }
            let Some((place, _)) = best else { return };
            grades[place] -= 1;
        }
    }

    /// `None` if the plan no longer fits the cell.
    pub fn error_and_cost(
        &self,
        cell: &Cell,
        statistics: &NeighbourStatistics,
        plan: &FarPlan,
    ) -> Option<ErrorAndCost> {
        let errors = FarErrors::new(statistics, self, plan.uniform, &plan.switching);
        let uniform = errors.of_uniform();
        let error = |(place, product): (usize, &FeatureProduct)| {
            let grade = plan.products().iter().find(|(other, _)| other.factors == product.factors);
            grade.map_or(uniform, |(_, grade)| errors.of_grade(grade)).of(&self.features, place)
        };
        self.complete(
            cell,
            statistics,
            &errors,
            plan,
            norm(self.features.products.iter().enumerate().map(error)),
        )
    }

    /// Adds the other errors to that `of_kernels`. Every condition on a plan is checked here, so that
    /// it holds for kept plans too.
    fn complete(
        &self,
        cell: &Cell,
        statistics: &NeighbourStatistics,
        errors: &FarErrors,
        plan: &FarPlan,
        of_kernels: f64,
    ) -> Option<ErrorAndCost> {
        let (atoms, radius) = (cell.atoms() as f64, plan.switching.radius);
        let (neighbours, error) = (
            statistics.neighbours(radius),
            of_kernels.hypot(errors.of_rank(plan.rank)).hypot(errors.of_omitted_atoms),
        );
        let of_pairs = |channels: usize| {
            atoms
                * statistics.neighbours(plan.switching.reach)
                * (costs::PAIR
                    + channels as f64 * costs::PAIR_CHANNEL * costs::of_precision(plan.is_single))
        };
        let Some(fourier) = &plan.fourier else {
            return self.spectrum.is_of_cell.then_some(ErrorAndCost { error, cycles: of_pairs(0) });
        };
        let separation = self.voids.separation(cell, &fourier.enclosure)?;
        let needed = points_needed(cell, fourier.level, &fourier.enclosure, radius);
        let fits = separation.gap >= radius
            && fourier.bytes(cell) <= MAX_BYTES + MAX_BYTES_PER_ATOM * atoms
            && (0..3).all(|j| fourier.shape[j] as f64 >= KEPT_COARSENESS * needed[j])
            && fourier.level.cutoff.powi(3) <= KEPT_FINENESS * FINEST * neighbours;
        fits.then(|| ErrorAndCost {
            error: error.hypot(errors.of_images(&separation)),
            cycles: of_pairs(fourier.channels())
                + fourier.cycles(cell, radius, plan.is_single)[usize::from(fourier.is_on_mesh)],
        })
    }
}

/// The root of the sum of squares, which stays in range as the first is of the size of the largest.
fn norm(mut errors: impl Iterator<Item = f64>) -> f64 {
    let first = errors.next().unwrap_or(0.0).max(f64::MIN_POSITIVE);
    first * errors.fold(1.0, |sum, error| sum + (error / first).powi(2)).sqrt()
}

fn points_needed(cell: &Cell, level: &FitLevel, enclosure: &FarEnclosure, radius: f64) -> [f64; 3] {
    let per_length = level.cutoff * level.oversampling / (PI * radius);
    enclosure.vectors(cell).map(|vector| per_length * dot(&vector, &vector).sqrt())
}
