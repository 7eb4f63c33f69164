//! The one thread pool of the library. It serves one call at a time, so that it does not multiply
//! with the host's threads, and it is made anew in a forked child.

use super::options::MAX_THREADS;
use super::threads::{stack_size, threads_that_fit, with_signals_blocked};
use rayon_core::{ThreadPool, ThreadPoolBuilder};
use std::sync::{Mutex, MutexGuard, TryLockError};
use std::thread::{self, JoinHandle};

const THREAD_PREFIX: &str = "manybody-";

struct Workers {
    pool: ThreadPool,
    threads: Vec<JoinHandle<()>>,
    process: u32,
}

static WORKERS: Mutex<Option<Workers>> = Mutex::new(None);

/// The option, else `MANYBODY_NUM_THREADS`, else `OMP_NUM_THREADS`, else the processors that the
/// affinity mask and the cgroup's quota allow.
pub(crate) fn thread_count(option: Option<usize>) -> usize {
    let from_variable = |name: &str| {
        // OpenMP allows a list with one count per level of nesting.
        let count: usize = std::env::var(name).ok()?.split(',').next()?.trim().parse().ok()?;
        (count > 0).then_some(count)
    };
    option
        .or_else(|| from_variable("MANYBODY_NUM_THREADS"))
        .or_else(|| from_variable("OMP_NUM_THREADS"))
        .unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from))
        .min(MAX_THREADS)
}

/// Runs `own_work` on this thread beside up to `helpers` calls of `shared_work` on the pool. When
/// the pool is in use or its threads cannot be started, `own_work` runs alone.
#[inline(never)]
pub(crate) fn run_beside(
    helpers: usize,
    shared_work: &(dyn Fn() + Sync),
    own_work: &mut dyn FnMut(),
) {
    if helpers == 0 {
        return own_work();
    }
    let Some(mut workers) = idle_workers() else { return own_work() };
    let present = workers.as_ref().map_or(0, |workers| workers.threads.len());
    let wanted = if present < helpers { threads_that_fit(helpers) } else { present };
    if present < wanted
        && let Some(smaller) = Workers::start(wanted).and_then(|larger| workers.replace(larger))
    {
        smaller.stop();
    }
    match workers.as_ref() {
        Some(Workers { pool, .. }) => pool.in_place_scope(|scope| {
            for _ in 0..helpers.min(pool.current_num_threads()) {
                scope.spawn(|_| shared_work());
            }
            own_work();
        }),
        None => own_work(),
    }
}

/// Whether this is one of the pool's threads.
pub(crate) fn is_worker() -> bool {
    thread::current().name().is_some_and(|name| name.starts_with(THREAD_PREFIX))
}

/// Ends the pool's threads at exit, unless they are at work. A later call starts new ones.
pub(crate) fn shut_down() {
    // Windows has killed them before a DLL's exit handlers run, perhaps while they held a lock that
    // ending the pool would wait for.
    if cfg!(windows) {
        return;
    }
    if let Some(workers) = idle_workers().and_then(|mut workers| workers.take()) {
        workers.stop();
    }
}

/// This process's pool, unless a call is using it. Nothing waits for the lock, so a fork cannot
/// leave the child waiting for a thread that it does not have.
fn idle_workers() -> Option<MutexGuard<'static, Option<Workers>>> {
    let mut workers = match WORKERS.try_lock() {
        Ok(workers) => workers,
        Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
        Err(TryLockError::WouldBlock) => return None,
    };
    // The threads of a parent's pool do not exist here, so it can neither be used nor shut down.
    std::mem::forget(workers.take_if(|workers| workers.process != std::process::id()));
    Some(workers)
}

impl Workers {
    /// `count` threads, or none if the system refuses one of them.
    #[inline(never)]
    fn start(count: usize) -> Option<Self> {
        #[cfg(windows)]
        if !super::pinning::pin_library() {
            return None;
        }
        let mut threads = Vec::with_capacity(count);
        let stack = stack_size();
        let builder = ThreadPoolBuilder::new().num_threads(count).spawn_handler(|worker| {
            let name = format!("{THREAD_PREFIX}{}", worker.index());
            threads
                .push(thread::Builder::new().name(name).stack_size(stack).spawn(|| worker.run())?);
            Ok(())
        });
        match with_signals_blocked(|| builder.build()) {
            Ok(pool) => {
                // The threads take their heaps now, before the caller's buffers use up the room.
                pool.broadcast(|_| ());
                Some(Self { pool, threads, process: std::process::id() })
            }
            Err(_) => {
                join(threads);
                None
            }
        }
    }

    fn stop(self) {
        drop(self.pool);
        join(self.threads);
    }
}

fn join(threads: Vec<JoinHandle<()>>) {
    // A task's panic goes to its caller, so a thread ends with nothing to report.
    threads.into_iter().for_each(|thread| drop(thread.join()));
}
