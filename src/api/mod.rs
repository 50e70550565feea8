//! Options, results and errors: plain data, which imports nothing else of the library.

pub(crate) mod error;
pub(crate) mod memory;
pub(crate) mod method;
pub(crate) mod options;
pub(crate) mod paper_controls;
pub(crate) mod solution;
