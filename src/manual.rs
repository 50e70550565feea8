//! Runs the Rust code in the manual as doctests. A page that has any must be listed here, and
//! each of its other code blocks must name a language.

#[doc = include_str!("../docs/install.md")]
struct Install;

#[doc = include_str!("../docs/decomposition.md")]
struct Decomposition;

#[doc = include_str!("../docs/rust.md")]
struct Rust;
