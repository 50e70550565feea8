//! The C ABI. `build.rs` turns the `pub` items here, with their comments, into `hier_eig.h`.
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

pub(crate) mod guard;
mod pointer;
mod status;

mod one_call;
mod solver;

mod problem;

mod options;

mod results;

mod statistics;

mod hierarchy;

mod structure;

mod decomposition;

mod reverse;

pub(crate) mod ranks;
