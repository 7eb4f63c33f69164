//! The library inside other people's programs. Each host in tests/host runs every family of
//! functions under its own conditions, and must print what the plain host prints.

mod valgrind;

use crate::common::{Executable, Program, assert_close, number_after, numbers, stdout_of};
use std::process::Command;
use std::sync::OnceLock;

fn host(name: &str) -> Program {
    Program::new(format!("tests/host/{name}"))
}

fn with_threads(program: &Executable, threads: usize) -> Command {
    let mut command = program.command();
    command.env("MANYBODY_NUM_THREADS", threads.to_string());
    command
}

/// What the plain host prints on one thread.
fn expected() -> &'static str {
    static OUTPUT: OnceLock<String> = OnceLock::new();
    OUTPUT.get_or_init(|| stdout_of(&mut with_threads(&host("plain.c").build().unwrap(), 1)))
}

#[track_caller]
fn assert_bit_identical(command: &mut Command) {
    let output = stdout_of(command);
    assert_eq!(output.lines().count(), expected().lines().count());
    for (line, expected) in output.lines().zip(expected().lines()) {
        assert!(line == expected, "{command:?}\n{line:.200}\nis not\n{expected:.200}");
    }
}

#[test]
fn results_are_right_and_bit_identical_for_1_2_and_5_threads() {
    let Some(program) = host("plain.c").build() else { return };
    assert_close(number_after(expected(), "madelung:"), -1.7475645946331822, 1e-14);
    assert_close(number_after(expected(), "fcc_atm:"), 19.18293107188847, 1e-13);
    assert_close(number_after(expected(), "subnormal_value:"), 2.00198915025564e-310, 1e-12);
    assert_close(number_after(expected(), "subnormal_shift:"), 1e155, 1e-12);
    for threads in [2, 5] {
        assert_bit_identical(&mut with_threads(&program, threads));
    }
}

#[test]
fn the_portable_path_agrees_with_the_vector_path_to_rounding() {
    let Some(program) = host("plain.c").build() else { return };
    let portable = stdout_of(program.command().env("MANYBODY_SIMD", "portable"));
    assert_eq!(portable.lines().count(), expected().lines().count());
    for (line, vector_line) in portable.lines().zip(expected().lines()) {
        let (values, vector_values) = (numbers(line), numbers(vector_line));
        let size = vector_values.iter().fold(0.0, |size, value| value.abs().max(size));
        let allowed = match line.split([':', '_']).next() {
            // Sums over graphs are extrapolated, which magnifies the rounding.
            Some("graph") => 1e-11,
            // At a loose tolerance, parts of a trial are summed in single precision.
            Some("trials") => 1e-9,
            _ => 1e-13,
        };
        for (value, vector_value) in values.iter().zip(&vector_values) {
            let miss = (value - vector_value).abs();
            assert!(miss <= allowed * size, "{line:.40} is off by {:.1e}", miss / size);
        }
    }
}

#[test]
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
fn traps_flush_to_zero_and_rounding_neither_reach_us_nor_are_changed() {
    let Some(program) = host("float_environment.c").build() else { return };
    for setting in ["traps", "flush", "upward"] {
        assert_bit_identical(with_threads(&program, 3).arg(setting));
    }
}

#[test]
fn a_fortran_host_with_traps_gets_right_results() {
    let program = host("traps.f90").flag("-ffpe-trap=invalid,zero,overflow").build();
    let Some(program) = program else { return };
    let output = stdout_of(&mut with_threads(&program, 3));
    assert_eq!(output.lines().count(), 7);
    for line in output.lines() {
        let label = line.split_whitespace().next().unwrap();
        assert_eq!(numbers(line)[0], number_after(expected(), label), "{label}");
    }
}

#[test]
fn a_forked_child_does_not_hang() {
    let Some(program) = host("fork.c").build() else { return };
    assert_bit_identical(&mut with_threads(&program, 3));
}

#[test]
fn a_fork_during_the_first_call_does_not_hang_the_child() {
    let Some(program) = host("fork_first_call.c").build() else { return };
    assert!(number_after(&stdout_of(&mut with_threads(&program, 3)), "trials") > 0.0);
}

#[test]
fn any_amount_of_thread_local_data_leaves_the_pool_its_stacks() {
    let with_bytes =
        |bytes: usize| host("thread_local_data.c").flag(format!("-DTHREAD_LOCAL_BYTES={bytes}"));
    let all_static = with_bytes((2 << 20) - (16 << 10)).link_statically().flag("-static");
    for program in [with_bytes(2 << 20), with_bytes(40 << 20), all_static] {
        let Some(program) = program.build() else { return };
        assert_bit_identical(&mut with_threads(&program, 3));
    }
}

#[test]
fn openmp_threads_on_small_stacks_share_plans_and_one_pool() {
    let Some(program) = host("openmp.c").flag("-fopenmp").build() else { return };
    let settings = [("OMP_NUM_THREADS", "6"), ("OMP_STACKSIZE", "128K"), ("OMP_DYNAMIC", "false")];
    assert_bit_identical(program.command().env_remove("MANYBODY_NUM_THREADS").envs(settings));
}

#[test]
fn the_work_runs_on_the_calling_thread_when_no_other_can_start() {
    let Some(program) = host("refused_threads.c").flag("-ldl").build() else { return };
    for allowed in ["0", "2"] {
        assert_bit_identical(with_threads(&program, 5).arg(allowed));
    }
}

#[test]
fn signals_are_left_to_the_threads_of_the_host() {
    let Some(program) = host("signals.c").link_statically().build() else { return };
    assert_bit_identical(&mut with_threads(&program, 3));
}

#[test]
fn the_shares_of_ranks_that_sum_over_each_other_add_up() {
    let Some(program) = host("ranks.c").build() else { return };
    assert!(number_after(&program.run(), "sums") > 0.0);
}

#[test]
fn a_million_calls_leak_nothing() {
    let Some(program) = host("leaks.c").build() else { return };
    let mut command = with_threads(&program, 1);
    let output = stdout_of(command.env("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0"));
    assert!(number_after(&output, "calls") >= 1e6);
}

#[test]
#[ignore = "slow"]
fn every_family_survives_every_limit_of_the_address_space() {
    let Some(program) = host("address_limit.c").build() else { return };
    for threads in ["1", "3"] {
        assert!(number_after(&stdout_of(program.command().arg(threads)), "refusals") > 50.0);
    }
}

#[test]
#[ignore = "slow"]
fn every_large_allocation_can_be_refused() {
    let Some(program) = host("refused_memory.c").build() else { return };
    assert!(number_after(&program.run(), "places") > 50.0);
}
