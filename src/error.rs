//! What a call returns: a value with its error estimate, or the reason for a failure.

use num_complex::Complex64;
use std::cell::Cell;
use std::fmt;

/// The result of every fallible function of this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// A computed value and an estimate of its absolute error.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate<T> {
    /// The value.
    pub value: T,
    /// An estimate of the absolute error of `value`.
    pub error: f64,
    /// The number of quadrature nodes spent on it.
    pub nodes: u64,
}

/// The cause of a failure. Each kind is one status of the C interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// NaN, infinity, a wrong length or a value outside its range.
    InvalidArgument,
    /// The lattice vectors are linearly dependent, to rounding.
    SingularLattice,
    /// The function has a pole at these arguments.
    Pole,
    /// The request is past a documented limit of dimension, size or work.
    LimitExceeded,
    /// The error estimate misses the tolerance; see [`Error::best_estimate`].
    NotConverged,
    /// The value does not fit a double.
    Overflow,
    /// The progress callback asked to stop.
    Cancelled,
    /// An allocation failed.
    OutOfMemory,
    /// A bug in this crate.
    Internal,
    /// The minimum or crossing that was asked for does not exist.
    NoSolution,
    /// Coupled oscillators have a mode with no real frequency.
    Unstable,
}

/// A failure: its kind, and a message that names the cause.
#[derive(Clone, Debug, PartialEq)]
pub struct Error(Failure);

/// Two words, since every `?` in the crate compiles a copy of them.
#[derive(Clone, Debug, PartialEq)]
enum Failure {
    Described(Box<ErrorDetails>),
    /// An allocation of so many bytes failed, which may have left no room for a message.
    RefusedBytes(usize),
}

#[derive(Clone, Debug, PartialEq)]
struct ErrorDetails {
    kind: ErrorKind,
    message: String,
    best: Option<Best>,
}

/// What a computation had reached when it gave up.
#[derive(Clone, Debug, PartialEq)]
struct Best {
    estimate: Estimate<Complex64>,
    forces: Option<Vec<f64>>,
    virial: Option<Vec<f64>>,
}

impl Error {
    #[cold]
    #[inline(never)]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Failure::Described(Box::new(ErrorDetails {
            kind,
            message: message.into(),
            best: None,
        })))
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidArgument, message)
    }

    pub(crate) fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::LimitExceeded, message)
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn not_converged(message: impl Into<String>, best: Estimate<Complex64>) -> Self {
        let (kind, message) = (ErrorKind::NotConverged, message.into());
        let best = Some(Best { estimate: best, forces: None, virial: None });
        Self(Failure::Described(Box::new(ErrorDetails { kind, message, best })))
    }

    /// Adds the derivatives that go with the best value. A failure that has none stays as it is.
    pub(crate) fn with_best_derivatives(
        mut self,
        forces: Option<Vec<f64>>,
        virial: Option<Vec<f64>>,
    ) -> Self {
        if let Failure::Described(details) = &mut self.0
            && let Some(best) = &mut details.best
        {
            (best.forces, best.virial) = (forces, virial);
        }
        self
    }

    /// The cause of the failure.
    pub fn kind(&self) -> ErrorKind {
        match &self.0 {
            Failure::Described(details) => details.kind,
            Failure::RefusedBytes(_) => ErrorKind::OutOfMemory,
        }
    }

    fn best(&self) -> Option<&Best> {
        match &self.0 {
            Failure::Described(details) => details.best.as_ref(),
            Failure::RefusedBytes(_) => None,
        }
    }

    /// The best value reached before [`ErrorKind::NotConverged`]. A real value has a zero
    /// imaginary part.
    pub fn best_estimate(&self) -> Option<Estimate<Complex64>> {
        self.best().map(|best| best.estimate)
    }

    /// The forces that go with [`Self::best_estimate`], atom by atom, if they were asked for.
    pub fn best_forces(&self) -> Option<&[f64]> {
        self.best()?.forces.as_deref()
    }

    /// The virial that goes with [`Self::best_estimate`], row by row, if it was asked for.
    pub fn best_virial(&self) -> Option<&[f64]> {
        self.best()?.virial.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Failure::Described(details) => formatter.write_str(&details.message),
            Failure::RefusedBytes(bytes) => write!(formatter, "could not allocate {bytes} bytes"),
        }
    }
}

impl std::error::Error for Error {}

/// Refuses a NaN or an infinity among `values`, naming the argument and the entry.
pub(crate) fn require_finite(name: &str, values: &[f64]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        None => Ok(()),
        Some(_) if values.len() == 1 => {
            Err(Error::invalid(format!("{name} is {}; it must be finite", values[0])))
        }
        Some(index) => {
            Err(Error::invalid(format!("{name}[{index}] is {}; it must be finite", values[index])))
        }
    }
}

// Every buffer that grows with the request comes from the functions below, whose allocations can
// fail without aborting the host.

/// Small blocks are allocated infallibly, so a buffer that leaves them less than this is refused.
const HEADROOM: usize = 1 << 20;
/// The headroom is checked whenever a thread's buffers add up to this, since a check takes time.
const BYTES_PER_CHECK: usize = HEADROOM / 4;
/// A call has its first check after this much, since the host may have left it little.
const BYTES_TO_FIRST_CHECK: usize = 4 << 10;

thread_local! {
    static BYTES_TO_CHECK: Cell<usize> = const { Cell::new(BYTES_TO_FIRST_CHECK) };
}

/// Starts a call, before which the host may have used up the headroom.
#[inline]
pub(crate) fn distrust_headroom() {
    BYTES_TO_CHECK.set(BYTES_TO_FIRST_CHECK);
}

/// Whether the headroom can be had now.
fn has_headroom() -> bool {
    let mut probe = Vec::<u8>::new();
    let is_granted = probe.try_reserve_exact(HEADROOM).is_ok();
    // The compiler would assume that an unused allocation succeeds.
    std::hint::black_box(&mut probe);
    is_granted
}

#[inline(never)]
fn require_granted(is_granted: bool, bytes: usize) -> Result<()> {
    let left = BYTES_TO_CHECK.get().checked_sub(bytes);
    if is_granted && (left.is_some() || has_headroom()) {
        BYTES_TO_CHECK.set(left.unwrap_or(BYTES_PER_CHECK));
        return Ok(());
    }
    Err(Error(Failure::RefusedBytes(bytes)))
}

/// `Vec::with_capacity`.
#[inline(never)]
pub(crate) fn try_with_capacity<T>(len: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    let is_granted = vector.try_reserve_exact(len).is_ok();
    require_granted(is_granted, len.saturating_mul(size_of::<T>())).map(|()| vector)
}

/// `Vec::reserve`.
#[inline]
pub(crate) fn try_reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<()> {
    if vector.capacity() - vector.len() >= more { Ok(()) } else { grow(vector, more) }
}

#[cold]
#[inline(never)]
fn grow<T>(vector: &mut Vec<T>, more: usize) -> Result<()> {
    let is_granted = vector.try_reserve(more).is_ok();
    let len = vector.capacity().max(vector.len().saturating_add(more));
    require_granted(is_granted, len.saturating_mul(size_of::<T>()))
}

/// `vec![value; len]`.
#[inline(never)]
pub(crate) fn try_filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>> {
    let mut vector = try_with_capacity(len)?;
    vector.resize(len, value);
    Ok(vector)
}

/// `Vec::resize`.
pub(crate) fn try_resize<T: Clone>(vector: &mut Vec<T>, len: usize, value: T) -> Result<()> {
    try_reserve(vector, len.saturating_sub(vector.len()))?;
    vector.resize(len, value);
    Ok(())
}

/// `to_vec`.
pub(crate) fn try_copy<T: Clone>(values: &[T]) -> Result<Vec<T>> {
    let mut vector = try_with_capacity(values.len())?;
    vector.extend_from_slice(values);
    Ok(vector)
}

/// `Vec::push`.
#[inline]
pub(crate) fn try_push<T>(vector: &mut Vec<T>, value: T) -> Result<()> {
    // Unlike an `if`, the loop tells the compiler that `push` need not grow the vector.
    while vector.len() == vector.capacity() {
        grow(vector, 1)?;
    }
    vector.push(value);
    Ok(())
}

/// `Vec::extend`.
pub(crate) fn try_extend<T>(
    vector: &mut Vec<T>,
    values: impl IntoIterator<Item = T>,
) -> Result<()> {
    // A plain loop: `extend` and `try_for_each` would compile a dozen functions for each caller.
    let values = values.into_iter();
    try_reserve(vector, values.size_hint().0)?;
    for value in values {
        try_push(vector, value)?;
    }
    Ok(())
}

/// `Iterator::collect`.
pub(crate) fn try_collect<T>(values: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    // It is compiled for hundreds of iterators, and `try_extend` would add a function for each.
    let values = values.into_iter();
    let mut vector = try_with_capacity(values.size_hint().0)?;
    for value in values {
        try_push(&mut vector, value)?;
    }
    Ok(vector)
}
