//! Bad input at every entry point of the C interface; tests/bad_input/call.c holds the contract.

use crate::common::{
    Executable, Program, assert_every_function_is_in, files_in, number_after, root,
};

fn driver() -> Option<Executable> {
    let shared =
        ["arguments.c", "call.c"].map(|source| root().join("tests/bad_input").join(source));
    let sources = shared.into_iter().chain(files_in("tests/bad_input/entries", "c"));
    let sources = sources.chain(files_in("hosts/dftd3/c", "c"));
    let program = sources.fold(Program::new("tests/bad_input/main.c"), Program::flag);
    program.flag("-lmanybody").flag("-lm").build()
}

/// Runs `program`, which must succeed while the library prints nothing.
fn run(program: &Executable, arguments: &[&str]) -> String {
    let output = program.command().args(arguments).output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(output.status.success() && stderr.is_empty(), "{}\n{stdout}{stderr}", output.status);
    stdout
}

#[test]
fn every_function_of_the_header_is_fed() {
    let cases = root().join("tests/bad_input/cases.c");
    assert_every_function_is_in(
        files_in("tests/bad_input/entries", "c").into_iter().chain([cases]),
    );
}

#[test]
#[ignore = "slow"]
fn each_listed_fault_gets_its_status_and_message_within_a_second() {
    let Some(driver) = driver() else { return };
    assert!(number_after(&run(&driver, &["listed"]), "calls") > 5000.0);
}

#[test]
#[ignore = "slow"]
fn no_random_input_gives_a_panic_a_hang_or_nan_with_status_ok() {
    let Some(driver) = driver() else { return };
    let output = run(&driver, &["random", "1", "3000"]);
    // Both the refusals and the numerics behind them are reached.
    assert!((600.0..2400.0).contains(&number_after(&output, "successes")), "{output}");
}

#[test]
fn special_cases_and_the_findings_of_the_fuzzer_are_answered() {
    let Some(program) = Program::new("tests/bad_input/cases.c").build() else { return };
    assert_eq!(run(&program, &[]), "");
}
