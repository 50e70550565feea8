//! The methods to try, one after another. No clock enters the choice.
//!
//! The lowest pairs of a definite pencil in one process have several methods, chosen [`by_cost`].
//! Any other problem has few, chosen [`by_kind`].

mod by_cost;
mod by_kind;
mod choice;
mod cost_model;

use super::setting::Setting;
use crate::api::error::Result;
use crate::methods::job::Job;
use crate::verify::Target;
use by_cost::ByCost;
pub(super) use choice::{Choice, Preconditioning, is_small};

pub(super) enum Plan<'a> {
    ByCost(Box<ByCost<'a>>),
    ByKind(std::vec::IntoIter<(Choice<'a>, String)>),
}

impl<'a> Plan<'a> {
    pub(super) fn new(setting: Setting<'a>, job: Job<'a>) -> Result<Self> {
        let plain = job.target == Target::Lowest
            && !job.has_singular_mass()
            && !setting.operators.scaling.form.reversed;
        Ok(match setting.operators.local() {
            Some(scaled) if plain => Self::ByCost(ByCost::new(scaled, setting.options, job).into()),
            _ => Self::ByKind(by_kind::choices(setting, job)?.into_iter()),
        })
    }

    /// The next method and the reason for it, if any is left. The first call gives one or fails.
    pub(super) fn next(&mut self) -> Result<Option<(Choice<'a>, String)>> {
        match self {
            Self::ByCost(plan) => plan.next(),
            Self::ByKind(choices) => Ok(choices.next()),
        }
    }
}
