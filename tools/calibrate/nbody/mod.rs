//! The n-body integral on each route through the zone: seeded `cases`, the fit of their `cost`, and
//! the check of their `errors`.

mod cases;
pub mod cost;
pub mod errors;
