//! What is asked, and what is known of a problem by the time that a method is chosen for it.

use super::inertia_count::InertiaCount;
use super::kept::Kept;
use super::operators::Operators;
use crate::api::options::Options;
use crate::problem::{Vectors, Wanted};

/// What the caller asks, in their own terms.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) wanted: Wanted,
    pub(crate) start: Option<Vectors<'a>>,
    pub(crate) deflated: Option<Vectors<'a>>,
    pub(crate) near_null: Option<Vectors<'a>>,
    /// The pairs that the caller asked for in all, and those that are known outside the pencil.
    pub(crate) whole: Option<(usize, usize)>,
    /// From the solve before, if this one is part of a sequence.
    pub(crate) kept: Option<&'a Kept>,
}

#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub(crate) operators: Operators<'a>,
    pub(crate) options: &'a Options,
    /// Present if the problem calls for a factor, and may have one.
    pub(crate) inertia: Option<&'a InertiaCount>,
    pub(crate) kept: Option<&'a Kept>,
}
