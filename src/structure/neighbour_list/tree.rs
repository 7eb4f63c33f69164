//! The atoms of one geometry in clusters of eight, and the search for the clusters near a place.
//!
//! Repeated bisection along the longest side gives compact clusters at any density, so that empty
//! space costs nothing. Each eight consecutive clusters, and each eight such groups, have a bounding
//! box along the orthogonal axes of the basis, in which the lattice vectors are triangular.

use super::octet::{CLUSTER, Octet};
use crate::error::{Error, Result, try_collect, try_filled, try_push, try_resize};
use crate::lattice::{Basis, dot};
use crate::structure::point::{Point, point};

/// In the place of an atom, in the slots after the last one.
pub(crate) const NO_ATOM: u32 = u32::MAX;
/// The low bits of [`ClusterImage::key`] hold the cluster, and the others the shell.
const CLUSTER_BITS: u32 = 20;
/// Shells are numbered by the leading bits of the squared distance, 16 for each factor of two.
const SHELL_SHIFT: u32 = 48;
/// The first shell reaches this fraction of the size of a cluster.
const FIRST_SHELL: f64 = 0.1;
/// The size of a cluster counts up to this many of the shortest lattice vector.
const LARGEST_SIZE: f64 = 4.0;
/// Covers the rounding of the coordinates along the axes.
const MARGIN: f64 = 1e-12;

/// A cluster, moved by a lattice vector.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ClusterImage {
    key: u32,
    /// The multiples of the basis vectors, of which the first is the shortest.
    cells: (i32, i16, i16),
}

impl ClusterImage {
    pub fn unmoved(cluster: usize) -> Self {
        Self { key: cluster as u32, cells: (0, 0, 0) }
    }

    #[inline(always)]
    pub fn cluster(self) -> usize {
        (self.key & ((1 << CLUSTER_BITS) - 1)) as usize
    }

    #[inline(always)]
    pub fn cells(self) -> Point {
        [self.cells.0.into(), self.cells.1.into(), self.cells.2.into()]
    }

    #[inline(always)]
    pub fn is_unmoved(self) -> bool {
        self.cells == (0, 0, 0)
    }

    /// It grows with the distance between the two boxes.
    #[inline(always)]
    pub fn shell(self) -> u32 {
        self.key >> CLUSTER_BITS
    }
}

#[derive(Clone, Copy)]
struct Bounds {
    low: Point,
    high: Point,
}

/// Eight boxes. An unused one is infinitely far from everything.
#[derive(Clone, Copy)]
struct EightBoxes {
    low: [Octet; 3],
    high: [Octet; 3],
}

pub(super) struct Tree {
    /// By slot, which is eight times the cluster plus the place in it.
    pub atoms: Vec<u32>,
    pub slots: Vec<u32>,
    /// By slot, in the frame of the cell.
    pub positions: Vec<Point>,
    pub basis: Basis,
    /// The median diagonal of a cluster.
    pub cluster_size: f64,
    axes: [Point; 3],
    /// The lattice vectors along the axes.
    steps: [Point; 3],
    /// The boxes of the clusters, then those of their groups, and so on up to one group.
    levels: Vec<Vec<EightBoxes>>,
    bounds: Bounds,
}

/// The space for one search after another.
#[derive(Default)]
pub(crate) struct SearchSpace {
    found: Vec<ClusterImage>,
    starts: Vec<u32>,
    sorted: Vec<ClusterImage>,
}

struct TreeSearch<'a> {
    tree: &'a Tree,
    own: Bounds,
    /// The cluster whose half of the pairs is wanted, if not all are.
    half_of: Option<usize>,
    squared_radius: f64,
    found: &'a mut Vec<ClusterImage>,
}

impl Bounds {
    const EMPTY: Self = Self { low: [f64::INFINITY; 3], high: [f64::NEG_INFINITY; 3] };

    fn around(boxes: impl Iterator<Item = Self>) -> Self {
        boxes.fold(Self::EMPTY, |all, next| Self {
            low: [0, 1, 2].map(|j| if next.low[j] < all.low[j] { next.low[j] } else { all.low[j] }),
            high: [0, 1, 2]
                .map(|j| if next.high[j] > all.high[j] { next.high[j] } else { all.high[j] }),
        })
    }

    fn of_sites(sites: &[(Point, u32)]) -> Self {
        Self::around(sites.iter().map(|&(r, _)| Self { low: r, high: r }))
    }

    fn sides(&self) -> Point {
        [0, 1, 2].map(|j| self.high[j] - self.low[j])
    }

    fn diagonal(&self) -> f64 {
        dot(&self.sides(), &self.sides()).sqrt()
    }
}

impl EightBoxes {
    fn new(boxes: &[Bounds]) -> Self {
        let member = |lane: usize| boxes.get(lane).unwrap_or(&Bounds::EMPTY);
        Self {
            low: [0, 1, 2].map(|j| Octet(std::array::from_fn(|lane| member(lane).low[j]))),
            high: [0, 1, 2].map(|j| Octet(std::array::from_fn(|lane| member(lane).high[j]))),
        }
    }
}

/// Orders the `sites` so that each aligned run of 8, 64, 512, ... of them is compact.
fn bisect(sites: &mut [(Point, u32)]) {
    if sites.len() <= CLUSTER {
        return;
    }
    let run = CLUSTER.pow((sites.len() - 1).ilog(CLUSTER));
    let (middle, sides) = (sites.len().div_ceil(run) / 2 * run, Bounds::of_sites(sites).sides());
    let axis = (1..3).fold(0, |best, j| if sides[j] > sides[best] { j } else { best });
    // In a perfect crystal whole planes are level, and are then divided along the next axis.
    let height = |r: &Point| r[axis] + 1e-3 * (r[(axis + 1) % 3] + 1e-3 * r[(axis + 2) % 3]);
    sites.select_nth_unstable_by(middle, |a, b| height(&a.0).total_cmp(&height(&b.0)));
    let (first, second) = sites.split_at_mut(middle);
    bisect(first);
    bisect(second);
}

impl Tree {
    #[inline(never)]
    pub fn new(basis: &Basis, periods: usize, positions: &[Point]) -> Result<Self> {
        let axes: [Point; 3] = std::array::from_fn(|j| match j < periods {
            true => point(basis.axis(j)),
            false => std::array::from_fn(|i| f64::from(i == j)),
        });
        let along_axes = |r: &[f64]| axes.map(|axis| dot(&axis, r));
        let mut sites =
            try_collect(positions.iter().zip(0..).map(|(r, atom)| (along_axes(r), atom)))?;
        bisect(&mut sites);

        let mut boxes = try_collect(sites.chunks(CLUSTER).map(Bounds::of_sites))?;
        let mut sizes = try_collect(boxes.iter().map(|bounds| bounds.diagonal().to_bits()))?;
        let median = f64::from_bits(*sizes.select_nth_unstable(boxes.len() / 2).1);
        // A cluster that joins distant layers must not give the list a skin of many cells.
        let largest = if periods > 0 { LARGEST_SIZE * basis.spacing(0) } else { f64::INFINITY };
        let mut levels = Vec::new();
        while levels.is_empty() || boxes.len() > 1 {
            levels.push(try_collect(boxes.chunks(CLUSTER).map(EightBoxes::new))?);
            boxes =
                try_collect(boxes.chunks(CLUSTER).map(|run| Bounds::around(run.iter().copied())))?;
        }
        let mut atoms = try_collect(sites.iter().map(|&(_, atom)| atom))?;
        let mut slots = try_filled(0, atoms.len())?;
        atoms.iter().zip(0..).for_each(|(&atom, slot)| slots[atom as usize] = slot);
        let positions = try_collect(atoms.iter().map(|&atom| positions[atom as usize]))?;
        try_resize(&mut atoms, sites.len().next_multiple_of(CLUSTER), NO_ATOM)?;
        Ok(Self {
            atoms,
            slots,
            positions,
            basis: basis.clone(),
            // A lone atom has no size, but its cell has.
            cluster_size: if median > 0.0 { median.min(largest) } else { 1.0 },
            axes,
            steps: std::array::from_fn(|i| {
                along_axes(if i < periods { basis.vector(i) } else { &[] })
            }),
            levels,
            bounds: boxes[0],
        })
    }

    /// The shell of two boxes at this `squared` distance.
    #[inline(always)]
    pub fn shell(&self, squared: f64) -> u32 {
        let bits = |squared: f64| (squared.to_bits() >> SHELL_SHIFT) as u32;
        let first = FIRST_SHELL * self.cluster_size;
        bits(squared).saturating_sub(bits(first * first)).min(u32::MAX >> CLUSTER_BITS)
    }

    /// The images whose boxes lie within `radius` of that of `cluster`, shell after shell. The
    /// searches from all clusters give each pair of clusters once.
    pub fn near_cluster<'a>(
        &self,
        cluster: usize,
        radius: f64,
        space: &'a mut SearchSpace,
    ) -> Result<&'a [ClusterImage]> {
        let (EightBoxes { low, high }, lane) =
            (&self.levels[0][cluster / CLUSTER], cluster % CLUSTER);
        let own = Bounds {
            low: [0, 1, 2].map(|j| low[j].0[lane]),
            high: [0, 1, 2].map(|j| high[j].0[lane]),
        };
        self.search(own, Some(cluster), radius, space)
    }

    /// All images whose boxes lie within `radius` of the atom in `slot`.
    pub fn near_atom<'a>(
        &self,
        slot: usize,
        radius: f64,
        space: &'a mut SearchSpace,
    ) -> Result<&'a [ClusterImage]> {
        let r = self.axes.map(|axis| dot(&axis, &self.positions[slot]));
        self.search(Bounds { low: r, high: r }, None, radius, space)
    }

    fn search<'a>(
        &self,
        own: Bounds,
        half_of: Option<usize>,
        radius: f64,
        space: &'a mut SearchSpace,
    ) -> Result<&'a [ClusterImage]> {
        let SearchSpace { found, starts, sorted } = space;
        let radius = radius + MARGIN * (radius + self.bounds.diagonal() + 1.0);
        let squared_radius = (radius * radius).min(f64::MAX);
        found.clear();
        TreeSearch { tree: self, own, half_of, squared_radius, found }.cells(
            3,
            [0; 3],
            [0.0; 3],
            squared_radius,
        )?;

        // A stable counting sort, so that the order of two images does not depend on the radius.
        let shells = found.iter().map(|image| image.shell() as usize + 1).max().unwrap_or(0);
        starts.clear();
        try_resize(starts, shells + 1, 0)?;
        found.iter().for_each(|image| starts[image.shell() as usize + 1] += 1);
        (1..shells).for_each(|shell| starts[shell] += starts[shell - 1]);
        try_resize(sorted, found.len(), ClusterImage::default())?;
        for &image in found.iter() {
            let start = &mut starts[image.shell() as usize];
            sorted[*start as usize] = image;
            *start += 1;
        }
        Ok(sorted)
    }
}

impl TreeSearch<'_> {
    /// Chooses the multiples of the first `axes` lattice vectors. The later ones have given `cells`
    /// and `shift`, and leave this `room` of the squared radius.
    fn cells(&mut self, axes: usize, mut cells: [i32; 3], shift: Point, room: f64) -> Result<()> {
        let Some(i) = axes.checked_sub(1) else {
            let too_far = |_| Error::limit("lattice is too small for the range of the pair energy");
            let cells = (
                cells[0],
                cells[1].try_into().map_err(too_far)?,
                cells[2].try_into().map_err(too_far)?,
            );
            let moved = |corner: Point| [0, 1, 2].map(|j| corner[j] - shift[j]);
            let own = Bounds { low: moved(self.own.low), high: moved(self.own.high) };
            return self.descend(self.tree.levels.len() - 1, 0, &own, cells);
        };
        let (step, all) = (self.tree.steps[i], &self.tree.bounds);
        let ahead = all.low[i] + shift[i] - self.own.high[i];
        let behind = self.own.low[i] - all.high[i] - shift[i];
        let multiples = match step[i] > 0.0 {
            true => {
                ((behind - room.sqrt()) / step[i]).ceil() as i32
                    ..=((room.sqrt() - ahead) / step[i]).floor() as i32
            }
            false => 0..=0,
        };
        for multiple in multiples {
            let n = f64::from(multiple);
            let gap = positive_part(larger(ahead + n * step[i], behind - n * step[i]));
            cells[i] = multiple;
            if gap * gap <= room {
                self.cells(i, cells, [0, 1, 2].map(|j| shift[j] + n * step[j]), room - gap * gap)?;
            }
        }
        Ok(())
    }

    fn descend(
        &mut self,
        level: usize,
        group: usize,
        own: &Bounds,
        cells: (i32, i16, i16),
    ) -> Result<()> {
        let EightBoxes { low, high } = &self.tree.levels[level][group];
        let mut squared = [0.0; CLUSTER];
        for j in 0..3 {
            for (lane, squared) in squared.iter_mut().enumerate() {
                let gap = positive_part(larger(
                    low[j].0[lane] - own.high[j],
                    own.low[j] - high[j].0[lane],
                ));
                *squared += gap * gap;
            }
        }
        let mut wanted = (0..CLUSTER)
            .fold(0u8, |bits, lane| bits | u8::from(squared[lane] <= self.squared_radius) << lane);
        if let Some(cluster) = self.half_of.filter(|_| level == 0) {
            wanted &= owned_lanes(cluster, group, cells >= (0, 0, 0));
        }
        while wanted != 0 {
            let lane = wanted.trailing_zeros() as usize;
            let member = CLUSTER * group + lane;
            wanted &= wanted - 1;
            match level {
                0 => try_push(
                    self.found,
                    ClusterImage {
                        key: self.tree.shell(squared[lane]) << CLUSTER_BITS | member as u32,
                        cells,
                    },
                )?,
                _ => self.descend(level - 1, member, own, cells)?,
            }
        }
        Ok(())
    }
}

/// Of two clusters, the earlier owns their pairs if their numbers differ by an odd one, and else the
/// later: so each owns half of its pairs in any geometry. Of its own images it owns the `forward` ones.
#[inline(always)]
fn owned_lanes(cluster: usize, group: usize, is_forward: bool) -> u8 {
    let even_steps: u8 = 0x55 << (cluster % 2);
    if group != cluster / CLUSTER {
        return if group < cluster / CLUSTER { even_steps } else { !even_steps };
    }
    let own: u8 = 1 << (cluster % CLUSTER);
    let (earlier, later) = (own - 1, !(own - 1) & !own);
    (earlier & even_steps) | (later & !even_steps) | if is_forward { own } else { 0 }
}

// The standard `max` minds NaN, which doubles the time of a search.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn positive_part(x: f64) -> f64 {
    larger(x, 0.0)
}
