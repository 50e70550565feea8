//! What is known of a problem by the time that a method is chosen for it.

use super::census::Census;
use super::operators::Operators;
use crate::api::options::Options;

#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub(crate) operators: Operators<'a>,
    pub(crate) options: &'a Options,
    /// Present if the problem calls for a factor, and may have one.
    pub(crate) census: Option<&'a Census>,
}
