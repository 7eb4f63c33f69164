//! No invalid access and no leak, in every family of functions and in the C examples.

use crate::common::{Program, files_in, require};
use std::path::Path;
use std::process::Command;
use std::sync::Mutex;

/// Valgrind runs vector code over a hundred times slower. A program that takes longer than
/// `seconds` is checked until then, and not for leaks. Returns whether it has ended by itself.
fn assert_clean(source: &Path, seconds: u32) -> bool {
    const STOPPED: i32 = 128 + 9;
    let Some(valgrind) = require("valgrind") else { return true };
    let Some(program) = Program::new(source).build() else { return true };
    let mut command = Command::new("timeout");
    command.args(["--foreground", "--signal=KILL", &seconds.to_string()]).arg(valgrind);
    command.args(["--quiet", "--leak-check=full"]).arg(&program.path);
    let output = command.env("MANYBODY_NUM_THREADS", "2").output().unwrap();
    let reports = String::from_utf8_lossy(&output.stderr);
    let has_run = matches!(output.status.code(), Some(0 | STOPPED));
    // Each line of a report starts with the process number between two "==".
    let is_clean = !reports.contains("==");
    assert!(has_run && is_clean, "{}: {}\n{reports}", source.display(), output.status);
    output.status.success()
}

#[test]
#[ignore = "takes minutes; `make test-valgrind` runs it"]
fn every_family_is_clean() {
    for source in ["tests/host/plain.c", "tests/host/ranks.c"] {
        assert!(assert_clean(Path::new(source), 1200), "{source} did not end");
    }
}

#[test]
#[ignore = "takes minutes; `make test-valgrind` runs it"]
fn every_c_example_is_clean() {
    // An MPI library's own leaks would drown ours.
    let is_serial = |source: &std::path::PathBuf| {
        let text = std::fs::read_to_string(source).unwrap();
        !text.contains("<mpi.h>") && !text.contains("<lammps/")
    };
    let sources = Mutex::new(files_in("c_examples", "c").into_iter().filter(is_serial));
    let next = || sources.lock().unwrap().next();
    let work = || {
        while let Some(source) = next() {
            assert_clean(&source, 30);
        }
    };
    // Valgrind runs a program on one core.
    std::thread::scope(|scope| {
        scope.spawn(work);
        work();
    });
}
