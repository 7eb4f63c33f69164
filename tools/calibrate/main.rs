//! Fits the constants of the library's models of cost, and holds its error estimates against the
//! true errors. It compiles the library's own sources, so that it can reach each method:
//!
//!     cargo run --release --manifest-path tools/calibrate/Cargo.toml -- FAMILY REPORT
//!
//! Without arguments it lists the reports.

#![allow(dead_code, unused_imports, reason = "only a part of the library is used")]

#[path = "../../src"]
mod library {
    pub mod dipole;
    pub mod epstein;
    pub mod error;
    pub mod ewald;
    pub mod hessian;
    pub mod lattice;
    pub mod linalg;
    pub mod long_range;
    pub mod pairs;
    pub mod products;
    pub mod runtime;
    pub mod scalar;
    pub mod special;
    pub mod structure;
    pub mod zone;
}
use library::*;

/// The reports on a term stand among its private modules.
#[path = "../../src/terms"]
mod terms {
    mod term;
    pub(crate) use term::{ErrorAndCost, MAX_CYCLES};

    pub mod atm {
        mod analysis;
        mod balance;
        mod choice;
        mod costs;
        mod couplings;
        mod damping;
        mod damping_tail;
        mod environment;
        mod far;
        mod near;
        mod plan;
        mod radius_search;
        mod run;
        mod selector;
        mod statistics;
        mod switching;
        pub mod zone;

        #[path = "../../../tools/calibrate/atm/reports.rs"]
        pub mod reports;
        #[path = "../../../tools/calibrate/atm/samples.rs"]
        mod samples;
    }

    pub mod d3 {
        mod elements;
        mod tables;

        #[path = "../../../tools/calibrate/atm/weights.rs"]
        pub mod weights;
    }

    pub mod power {
        mod coefficients;
        mod kernel;
        mod parts;
        mod plan;
        mod poles;
        mod scale;
        mod small_cell;

        #[path = "../../../tools/calibrate/power/reports.rs"]
        pub mod reports;
        #[path = "../../../tools/calibrate/power/samples.rs"]
        mod samples;
    }
}

mod epstein_costs;
mod nbody;
mod random;
mod zone_integral;

use terms::{atm, power};

const REPORTS: &str = "the reports are:
    epstein cycles
    nbody cycles|errors [CASES]
    power cycles|errors [CASES]
    atm cycles|far|damping [NAME or FILE.extxyz]...
    zone cycles|errors [CASES]";

fn main() -> error::Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let words: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let cases = |default: usize| {
        words.get(2).map_or(default, |count| count.parse().expect("a number of cases"))
    };
    match words[..] {
        ["epstein", "cycles"] => epstein_costs::print(),
        ["nbody", "cycles", ..] => nbody::cost::fit(cases(200)),
        ["nbody", "errors", ..] => nbody::errors::check(cases(200))?,
        ["power", "cycles"] => power::reports::cycles()?,
        ["power", "errors", ..] => power::reports::errors(cases(1200))?,
        ["atm", "cycles", ..] => atm::reports::each(atm::reports::cycles, &arguments[2..])?,
        ["atm", "far", ..] => atm::reports::each(atm::reports::far, &arguments[2..])?,
        ["atm", "damping", ..] => atm::reports::each(atm::reports::damping, &arguments[2..])?,
        ["zone", "cycles"] => zone_integral::cycles(),
        ["zone", "errors", ..] => zone_integral::errors(cases(240))?,
        [] => println!("{REPORTS}"),
        _ => return Err(error::Error::invalid(format!("there is no report {arguments:?}"))),
    }
    Ok(())
}
