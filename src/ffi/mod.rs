//! The C ABI. `build.rs` turns the `pub` items here, with their comments, into `hier_eig.h`,
//! in the order that `hier_eig.h.in` gives.
//!
//! Each entry point runs inside [`guard::guard`], directly or through [`solver::with`], and reads
//! or writes the caller's memory only through [`pointer`].
//!
//! # The caller's promise
//!
//! Safety comments below rely on this, which the header asks of every caller: a pointer is null,
//! or it is valid for the length that its function documents and nobody else writes through it
//! during the call; a handle came from this library and has not been freed.

// Types keep their C names, so that one search finds both sides.
#![allow(non_camel_case_types)]

mod decomposition;
pub(crate) mod guard;
mod hierarchy;
mod one_call;
mod options;
mod pointer;
mod problem;
pub(crate) mod ranks;
mod results;
mod reverse;
mod solve;
mod solver;
mod statistics;
mod status;
mod structure;
