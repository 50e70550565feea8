//! The exported symbols. All `unsafe` code of this library is here.
//!
//! # The caller's promise
//!
//! Each pointer is valid for the length that ARPACK documents, and arrays do not overlap, except
//! that `z` may be `v`. The hidden lengths of the drivers' strings are never read.

// The arguments and their rules are ARPACK's.
#![allow(clippy::too_many_arguments, clippy::missing_safety_doc)]

mod commons;
pub mod drivers;
mod parpack;
mod utilities;
