//! The lattice points in a ball, plane by plane (Fincke and Pohst 1985).

use super::{Basis, MAX_DIM, Vector};

/// The points z = Σ m_i b_i with |z - centre|² ≤ `radius_squared`.
pub(crate) struct Ball<'a> {
    pub basis: &'a Basis,
    /// In the frame of the basis.
    pub centre: &'a Vector,
    pub radius_squared: f64,
    /// Whether to take one of each pair ±z and leave out the origin, which must be the centre.
    pub half: bool,
    /// The coefficients of a linear form in m, which the planes carry along.
    pub form: &'a Vector,
}

/// The points of a ball that differ only in m_0 and m_1. There may be none.
#[derive(Clone, Copy)]
pub(crate) struct Plane {
    /// z - centre at m_0 = m_1 = 0: its first two components in the frame, and the squared length
    /// of the others.
    pub offset: [f64; 2],
    pub across: f64,
    /// The linear form at m_0 = m_1 = 0.
    pub form: f64,
    /// Whether only the points with m_1 > 0, or with m_1 = 0 and m_0 > 0, count.
    pub half: bool,
    /// The first and the last m_1.
    pub lines: (f64, f64),
    /// Whether no further plane has the same coordinates from m_3 on.
    pub ends_solid: bool,
}

/// Gets the first m of a row, its last m_0, and `along` and `across` with
/// |z - centre|² = (m_0·spacing + along)² + across.
type RowVisitor<'a> = &'a mut dyn FnMut(&mut [i64], i64, f64, f64);

/// The part of a ball in which the coordinates above some level are fixed.
#[derive(Clone, Copy, Default)]
struct BallSlice {
    across: f64,
    form: f64,
    /// The component of z - centre along this level's axis, with its coordinate at zero.
    along: f64,
    /// The last value of this level's coordinate.
    last: f64,
}

impl Ball<'_> {
    /// Calls `visit` with each plane and its coordinates from m_2 on.
    #[inline(always)]
    pub fn for_each_plane(&self, mut visit: impl FnMut(&Plane, &Vector)) {
        let (basis, dim) = (self.basis, self.basis.dim());
        let inverse_spacing = if dim > 1 { 1.0 / basis.spacing(1) } else { 0.0 };
        let mut m = [0.0; MAX_DIM];
        let mut slices = [BallSlice::default(); MAX_DIM];
        let mut slice = BallSlice::default();
        // The coordinates from `level` on are fixed, and `slice` is what they leave.
        let mut level = dim;
        loop {
            let half = self.half && m[level..dim].iter().all(|&m| m == 0.0);
            if level > 2 {
                level -= 1;
                slice.along = self.component(level, level + 1, &m);
                let first;
                (first, slice.last) = self.range(&slice, half, 1.0 / basis.spacing(level));
                (m[level], slices[level]) = (first - 1.0, slice);
            } else {
                let offset = [self.component(0, 2, &m), self.component(1, 2, &m)];
                let lines =
                    self.range(&BallSlice { along: offset[1], ..slice }, half, inverse_spacing);
                let BallSlice { across, form, .. } = slice;
                let ends_solid = dim <= 2 || m[2] >= slices[2].last;
                visit(&Plane { offset, across, form, half, lines, ends_solid }, &m);
            }
            while level < dim && m[level] >= slices[level].last {
                level += 1;
            }
            if level >= dim {
                return;
            }
            m[level] += 1.0;
            slice = slices[level];
            slice.across += (m[level] * basis.spacing(level) + slice.along).powi(2);
            slice.form += m[level] * self.form[level];
        }
    }

    /// Component `axis` of z - centre, from the coordinates `first` and up.
    #[inline(always)]
    fn component(&self, axis: usize, first: usize, m: &Vector) -> f64 {
        let (mut component, mut i) = (-self.centre[axis], self.basis.dim());
        while i > first {
            i -= 1;
            component += m[i] * self.basis.heights(i)[axis];
        }
        component
    }

    /// The first and the last value of the next coordinate in a slice.
    #[inline(always)]
    fn range(&self, slice: &BallSlice, half: bool, inverse_spacing: f64) -> (f64, f64) {
        let reach = (self.radius_squared - slice.across).abs().sqrt();
        let first = ((-reach - slice.along) * inverse_spacing).ceil();
        (if half { 0.0 } else { first }, ((reach - slice.along) * inverse_spacing).floor())
    }
}

impl Basis {
    /// The first two components of the second vector in the frame; zero if there is none.
    #[inline(always)]
    pub fn line_step(&self) -> [f64; 2] {
        if self.dim() > 1 { [self.heights(1)[0], self.spacing(1)] } else { [0.0; 2] }
    }

    /// Calls `visit(m, |z - centre|²)` for each z = Σ m_i b_i within `radius` of the Cartesian
    /// point `centre`.
    #[inline]
    pub fn for_each_in_ball(
        &self,
        centre: &[f64],
        radius: f64,
        mut visit: impl FnMut(&[i64], f64),
    ) {
        let spacing = self.spacing(0);
        self.for_each_row(Some(centre), radius, &mut |m, last, along, across| {
            for point in m[0]..=last {
                m[0] = point;
                visit(m, (point as f64 * spacing + along).powi(2) + across);
            }
        });
    }

    /// The rows of that ball along the first vector. Without a `centre`, they hold one of each pair
    /// ±z other than zero. Not generic, so that it is compiled once.
    pub fn for_each_row(&self, centre: Option<&[f64]>, radius: f64, visit: RowVisitor) {
        let ball = Ball {
            basis: self,
            centre: &self.in_frame(centre.unwrap_or_default()),
            radius_squared: radius * radius,
            half: centre.is_none(),
            form: &[0.0; MAX_DIM],
        };
        let (spacing, step) = (self.spacing(0), self.line_step());
        ball.for_each_plane(|plane, outer| {
            let mut m = outer.map(|m| m as i64);
            for line in plane.lines.0 as i64..=plane.lines.1 as i64 {
                let [along, height] = [0, 1].map(|j| line as f64 * step[j] + plane.offset[j]);
                let across = height * height + plane.across;
                let (first, last) = ball.range(
                    &BallSlice { across, along, ..BallSlice::default() },
                    false,
                    1.0 / spacing,
                );
                (m[0], m[1]) = (if plane.half && line == 0 { 1 } else { first as i64 }, line);
                visit(&mut m[..self.dim()], last as i64, along, across);
            }
        });
    }
}
