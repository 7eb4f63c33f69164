//! The machine and the caller's settings. A call's `options` say how accurate it must be and which
//! `partition` of the work is its own. It cuts that work into numbered `tasks`, which run on the
//! `pool`, whose threads come from `threads`. Within a task, `simd` picks the vector instructions.
//! `parts` hands the pieces of one buffer to tasks, and `ranks` sums arrays over the processes of a
//! host. `cost` has the unit in which all work is estimated, and `sort` a sort that compiles quickly.
//! On Windows, `pinning` keeps the code of the pool's threads loaded.

pub(crate) mod cost;
pub(crate) mod options;
pub(crate) mod partition;
pub(crate) mod parts;
#[cfg(windows)]
#[allow(unsafe_code)]
mod pinning;
pub(crate) mod pool;
pub(crate) mod ranks;
pub(crate) mod simd;
pub(crate) mod sort;
pub(crate) mod tasks;
#[allow(unsafe_code)]
mod threads;
