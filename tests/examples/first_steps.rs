//! The programs of the manual, the demo, the Madelung constants and the progress bar.

use super::{direct, reference_atm_energy};
use crate::common::{
    FCC_ATM_ENERGY, Program, assert_close, number_after, numbers, numbers_after, root,
};

/// Block number `index` of the code in `language` on a page.
fn code_block(page: &str, language: &str, index: usize) -> String {
    let text = std::fs::read_to_string(root().join(page)).unwrap();
    let rest = text.split(&format!("```{language}\n")).nth(index + 1).expect("a code block");
    rest.split_once("```").unwrap().0.to_owned()
}

#[test]
fn first_programs_of_the_manual_print_the_fcc_energy() {
    for (page, language, file) in [
        ("README.md", "c", "readme.c"),
        ("docs/c.md", "c", "manual.c"),
        ("docs/fortran.md", "fortran", "manual.f90"),
    ] {
        let program = Program::from_text(file, &code_block(page, language, 0));
        if let Some(executable) = program.build() {
            assert_close(numbers(&executable.run())[0], FCC_ATM_ENERGY, 1e-13);
        }
    }
}

#[test]
fn d3_programs_of_the_manual_print_what_their_comments_say() {
    for (page, language, index, file) in
        [("docs/d3.md", "c", 0, "d3.c"), ("docs/fortran.md", "fortran", 1, "d3.f90")]
    {
        let source = code_block(page, language, index);
        if let Some(executable) = Program::from_text(file, &source).build() {
            let output = executable.run();
            assert!(output.starts_with('-') && source.contains(output.trim()), "{output}");
        }
    }
}

#[test]
fn demo_prints_six_energies_with_errors_and_times() {
    let Some(demo) = Program::new("c_examples/demo.c").link_statically().build() else { return };
    let output = demo.run();
    for name in ["chain", "square", "hexagonal", "sc", "bcc", "fcc"] {
        let (expected, allowed) = reference_atm_energy(name);
        let [energy, error, time] = numbers_after(&output, name)[..] else { panic!("{output}") };
        assert_close(energy, expected, allowed / expected.abs());
        assert!(error > 0.0 && error < 1e-10 && time >= 0.0, "{output}");
    }
}

#[test]
fn madelung_constants_in_cpp() {
    let Some(madelung) = Program::new("c_examples/madelung.cpp").build() else { return };
    let output = madelung.run();
    assert_close(number_after(&output, "NaCl"), 1.7475645946331821, 1e-14);
    assert_close(number_after(&output, "CsCl"), 1.7626747730709882, 1e-14);
}

#[test]
fn progress_bar_fills_during_a_four_dimensional_sum() {
    let Some(example) = Program::new("c_examples/progress_bar.c").build() else { return };
    let output = example.run();
    let filled: Vec<_> = output.split('\r').skip(1).map(|bar| bar.matches('#').count()).collect();
    assert!(filled.is_sorted() && filled.last() == Some(&50), "{output}");
    assert!(filled.iter().any(|&width| 0 < width && width < 50), "{output}");

    let cell =
        [[1.0, 0.0, 0.0, 0.0], [0.1, 1.0, 0.0, 0.0], [0.2, 0.1, 1.0, 0.0], [0.3, 0.2, 0.1, 1.0]];
    // The direct sum misses a part of the order of radius^-11.
    assert_close(number_after(&output, "zeta"), direct::three_body_sum(cell, [7, 8, 9], 5.0), 1e-7);
}
