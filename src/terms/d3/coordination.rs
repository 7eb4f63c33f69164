//! The coordination numbers CN_a = Σ_b f(r_ab), and the chain rule through them.
//!
//! The counting function f tends to 1.1e-7 and not to 0, so its sharp cutoff is part of the model.
//! Nineteen pairs in twenty lie in its tail. Where the tolerance allows, that is summed on a mesh,
//! which misses only the fine structure of the density at the cutoff.

use super::costs;
use super::counting::{self, D3Counting, STEEPNESS};
use super::elements::D3Elements;
use crate::error::{Result, try_collect};
use crate::lattice::add_multiple;
use crate::long_range::{MeshSums, RadialMesh};
use crate::pairs::{Cutoff, PairSum};
use crate::runtime::cost::{Cycles, require_affordable};
use crate::structure::{Cell, Description, Interpolation, Sample, Summation, Sums};
use crate::terms::dispersion::counted_neighbours;
use crate::terms::term::MAX_CYCLES;
use std::ops::Range;
use std::sync::Arc;

/// A pair at just the cutoff counts, as in a cubic cell of side 10, however its distance rounds.
const CUTOFF_MARGIN: f64 = 1.0 + 1e-13;
/// Fewer pairs than this take too little time to be worth an error.
const FEWEST_PAIRS_FOR_MESH: f64 = 5e4;
/// A mesh must save this fraction of the time.
const LEAST_SAVING: f64 = 0.3;
/// The atoms of a crystal within a sphere differ from their mean number N by about this times N^(1/3).
const SHELL_SCATTER: f64 = 1.0;
/// The relative error of the energy over the rms of δCN w'/w, and that of the forces over the rms of
/// δCN (w''/w + 2 w'/w), where w² is an atom's C6. `benches/d3_steps.py accuracy` checks both.
const ENERGY_RESPONSE: f64 = 4.0;
const FORCE_RESPONSE: f64 = 5.0;

/// A way to take the tail, in bohr.
#[derive(Clone, Copy)]
struct TailLevel {
    /// It is not tried for a smaller relative tolerance.
    tolerance: f64,
    /// The tail starts at this radius, and not before y has fallen to `largest_y`.
    radius: f64,
    largest_y: f64,
    /// Of the nodes.
    spacing: f64,
}

const LEVELS: [TailLevel; 3] = [
    TailLevel { tolerance: 3e-4, radius: 11.0, largest_y: 7.5, spacing: 5.5 },
    TailLevel { tolerance: 5e-5, radius: 12.0, largest_y: 7.2, spacing: 4.0 },
    TailLevel { tolerance: 1e-5, radius: 14.0, largest_y: 6.5, spacing: 4.0 },
];

#[derive(Clone)]
pub(super) struct D3Coordination {
    elements: Arc<D3Elements>,
    /// In bohr.
    cutoff: f64,
    /// The first of the levels that has not failed the tolerance.
    level: usize,
    /// The radius at which the tail starts, in the unit of the cell, and its mesh.
    tail: Option<(f64, Arc<RadialMesh>)>,
    tail_sums: Option<Arc<MeshSums>>,
    /// Within the cutoff of one atom, roughly.
    neighbours: f64,
    pub numbers: Vec<f64>,
}

/// What the mesh does to the two-body term, relatively.
#[derive(Clone, Copy, Default)]
pub(super) struct MeshErrors {
    pub energy: f64,
    pub forces: f64,
}

impl D3Coordination {
    pub fn new(elements: Arc<D3Elements>, cutoff: f64) -> Self {
        Self {
            elements,
            cutoff,
            level: 0,
            tail: None,
            tail_sums: None,
            neighbours: 0.0,
            numbers: Vec::new(),
        }
    }

    pub fn has_mesh(&self) -> bool {
        self.tail.is_some()
    }

    /// For another tolerance, at which every level may serve again.
    pub fn restart(&mut self) {
        (self.level, self.tail) = (0, None);
    }

    /// Gives up the present mesh for good.
    pub fn refine(&mut self) {
        (self.level, self.tail) = (self.level + 1, None);
    }

    /// Sums all pairs from now on.
    pub fn give_up_meshes(&mut self) {
        (self.level, self.tail) = (LEVELS.len(), None);
    }

    /// In the unit of `cell`.
    pub fn cutoff(&self, cell: &Cell) -> f64 {
        cell.length(self.cutoff) * CUTOFF_MARGIN
    }

    /// Keeps the mesh if it still fits `cell`, and else takes the coarsest that may meet the relative
    /// `tolerance`, or none. Returns whether the mesh is new.
    #[inline(never)]
    pub fn choose_method(&mut self, cell: &Cell, tolerance: f64) -> Result<bool> {
        self.count_neighbours(cell)?;
        if self.tail.as_ref().is_some_and(|(_, mesh)| mesh.fits(cell)) {
            return Ok(false);
        }
        self.tail = None;
        while LEVELS.get(self.level).is_some_and(|level| tolerance < level.tolerance) {
            self.level += 1;
        }
        let Some(level) = LEVELS
            .get(self.level)
            .filter(|_| self.pairs(cell, self.cutoff) >= FEWEST_PAIRS_FOR_MESH)
        else {
            return Ok(false);
        };
        let radii: Vec<_> = self
            .elements
            .counted
            .elements
            .iter()
            .map(|element| element.map(|e| e.counting_radius()))
            .collect();
        let largest = radii.iter().flatten().fold(0.0, |largest, radius| radius.max(largest));
        let start = level.radius.max(2.0 * STEEPNESS * largest / level.largest_y);
        let [tail_radius, cutoff, spacing] =
            [start, self.cutoff, level.spacing].map(|length| cell.length(length));
        let cycles = costs::NEAR_COUNTED_PAIR * self.pairs(cell, start)
            + RadialMesh::cycles(cell, radii.len(), cutoff, spacing);
        if cycles < (1.0 - LEAST_SAVING) * self.cycles(cell) {
            let tail = |a: f64, b: f64, r: f64| counting::tail(cell.length(a + b), tail_radius, r);
            let mesh = RadialMesh::new(cell, &radii, [tail_radius, cutoff], spacing, &tail)?;
            self.tail = Some((tail_radius, Arc::new(mesh)));
        } else {
            self.level = LEVELS.len();
        }
        Ok(self.has_mesh())
    }

    fn count_neighbours(&mut self, cell: &Cell) -> Result<()> {
        self.neighbours = counted_neighbours(cell, self.cutoff, "D3")?;
        require_affordable(
            costs::COUNTED_PAIR * self.pairs(cell, self.cutoff),
            MAX_CYCLES,
            "the coordination numbers",
        )
    }

    /// About how many lie within `radius` bohr.
    fn pairs(&self, cell: &Cell, radius: f64) -> f64 {
        0.5 * cell.atoms() as f64 * self.neighbours * (radius / self.cutoff).powi(3)
    }

    /// Of the pairs in the numbers and in the chain rule together.
    pub fn cycles(&self, cell: &Cell) -> Cycles {
        match self.tail {
            Some((radius, _)) => {
                costs::NEAR_COUNTED_PAIR * self.pairs(cell, radius / cell.length(1.0))
            }
            None => costs::COUNTED_PAIR * self.pairs(cell, self.cutoff),
        }
    }

    /// The kernel of the pairs, and their cutoff. `is_whole` takes all, also where there is a mesh.
    fn counting(&self, cell: &Cell, is_whole: bool) -> Result<(D3Counting, Cutoff)> {
        let tail_radius = self.tail.as_ref().filter(|_| !is_whole).map(|&(radius, _)| radius);
        let counting =
            D3Counting::new(cell, &cell.neighbour_list()?, &self.elements.counted, tail_radius)?;
        Ok((counting, Cutoff::sharp(tail_radius.unwrap_or(self.cutoff(cell)))))
    }

    /// Sums all numbers. The ranks divide that, if the host can sum over them.
    pub fn count(&mut self, summation: &Summation, progress: Range<f64>) -> Result<()> {
        let (cell, ranks) = (summation.cell, summation.ranks);
        let share = Summation {
            partition: ranks.map(|ranks| ranks.partition).unwrap_or_default(),
            ..*summation
        };
        let (kernel, cutoff) = self.counting(cell, false)?;
        self.numbers =
            pair_sum(&kernel, cutoff).atom_sums(&share, 0.4 * self.cycles(cell), progress)?;
        self.tail_sums = None;
        if let Some((_, mesh)) = &self.tail {
            let sums = mesh.sums(&share, &self.elements.counted.kinds)?;
            sums.add_values(&mut self.numbers);
            self.tail_sums = Some(Arc::new(sums));
        }
        ranks.map_or(Ok(()), |ranks| ranks.sum(&mut self.numbers))
    }

    /// From the exact numbers of a sample of the atoms whose C6 responds most. Shells of neighbours
    /// cross the cutoff as the atoms move, so their scatter is added to what the sample shows.
    pub fn mesh_errors(&self, cell: &Cell, c6: &Interpolation) -> Result<MeshErrors> {
        let Some((tail_radius, _)) = self.tail else { return Ok(MeshErrors::default()) };
        let (elements, species, mut total) = (&self.elements, &self.elements.counted, 0.0);
        let responses = try_collect((0..cell.atoms()).map(|atom| {
            let (root, [slope, curvature]) =
                (elements.c6_root(c6, atom), elements.c6_root_slopes(c6, atom));
            total += root;
            [slope, curvature + 2.0 * slope]
                .map(|response| if root > 0.0 { response * response / root } else { 0.0 })
        }))?;
        let sample = Sample::new(cell.atoms(), &|atom| responses[atom][1])?;
        let atoms: Vec<_> = sample.atoms.iter().map(|&(atom, _)| atom).collect();
        let (kernel, cutoff) = self.counting(cell, true)?;
        let exact = pair_sum(&kernel, cutoff).sums_around(cell, &atoms)?;

        let radius = |atom: usize| {
            species.element_of(atom).map_or(0.0, |element| cell.length(element.counting_radius()))
        };
        let mean_radius = (0..cell.atoms()).map(radius).sum::<f64>() / cell.atoms() as f64;
        let mut squares = [0.0; 2];
        for (&(atom, multiple), exact) in sample.atoms.iter().zip(exact) {
            let step = counting::tail(radius(atom) + mean_radius, tail_radius, cutoff.radius());
            let miss =
                (self.numbers[atom] - exact).hypot(SHELL_SCATTER * self.neighbours.cbrt() * step);
            add_multiple(&mut squares, multiple * miss * miss / total, &responses[atom]);
        }
        Ok(MeshErrors {
            energy: ENERGY_RESPONSE * squares[0].sqrt(),
            forces: FORCE_RESPONSE * squares[1].sqrt(),
        })
    }

    /// The gradient and the virials of Σ_a g_a CN_a, for this share's `slopes` g. The ranks divide
    /// that, if the host can sum over them.
    #[inline(never)]
    pub fn chain(
        &self,
        summation: &Summation,
        slopes: &mut [f64],
        progress: Range<f64>,
    ) -> Result<Sums> {
        let (cell, ranks) = (summation.cell, summation.sharing_ranks());
        let partition = ranks.map(|ranks| ranks.partition).unwrap_or_default();
        let share = Summation { partition, ranks, parameters: 0, ..*summation };
        ranks.map_or(Ok(()), |ranks| ranks.sum(slopes))?;
        if slopes.iter().all(|&slope| slope == 0.0) {
            return share.zeros();
        }
        let pairs = |is_whole: bool| {
            let (mut kernel, cutoff) = self.counting(cell, is_whole)?;
            kernel.factors = Some(cell.neighbour_list()?.column(0.0, |atom| slopes[atom])?);
            pair_sum(&kernel, cutoff).gradient(&share, 0.6 * self.cycles(cell), progress.clone())
        };
        let mut sums = pairs(false)?;
        if let Some((_, mesh)) = &self.tail {
            mesh.add_gradient(
                &share,
                &self.elements.counted.kinds,
                self.tail_sums.as_deref(),
                slopes,
                &mut sums,
            )?;
            if summation.has_atom_virials {
                sums.atom_virials = pairs(true)?.atom_virials;
            }
        }
        Ok(sums)
    }

    /// The same for the pairs within a `cutoff` in bohr alone, and for whole `slopes`.
    pub fn chain_within(&self, share: &Summation, slopes: &[f64], cutoff: f64) -> Result<Sums> {
        let (cell, share) = (share.cell, &Summation { parameters: 0, ..*share });
        let mut kernel = self.counting(cell, true)?.0;
        kernel.factors = Some(cell.neighbour_list()?.column(0.0, |atom| slopes[atom])?);
        let cutoff = Cutoff::sharp(cell.length(cutoff.min(self.cutoff)));
        pair_sum(&kernel, cutoff).gradient(share, 0.1 * self.cycles(cell), 0.0..0.0)
    }

    pub fn describe(&self, cell: &Cell) -> Description {
        match &self.tail {
            Some((radius, mesh)) => Description::default()
                .text("method", "pairs and mesh")
                .length("cutoff", cell, *radius)
                .counts("mesh", &mesh.shape()),
            None => Description::default().text("method", "pairs").number("cutoff", self.cutoff),
        }
    }
}

fn pair_sum(kernel: &D3Counting, cutoff: Cutoff) -> PairSum<'_> {
    PairSum { kernel, cutoff, is_exact: false, excludes_molecules: false }
}
