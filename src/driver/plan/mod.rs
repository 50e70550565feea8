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
use crate::hierarchy::levels::Levels;
use crate::kernels::block::Block;
use crate::methods::job::Job;
use crate::verify::Target;
use by_cost::ByCost;
pub(super) use choice::{Choice, Preconditioning, is_small};

pub(super) struct Plan<'a> {
    methods: Methods<'a>,
    /// The entries, while a failure of shift-invert Lanczos may still be met by bisection.
    sliceable: Option<Levels<'a>>,
    has_factored: bool,
}

enum Methods<'a> {
    ByCost(Box<ByCost<'a>>),
    ByKind(std::vec::IntoIter<(Choice<'a>, String)>),
}

impl<'a> Plan<'a> {
    pub(super) fn new(setting: Setting<'a>, job: Job<'a>, start: &Block) -> Result<Self> {
        let lowest = setting.operators.local().filter(|_| job.target == Target::Lowest);
        let definite = !job.has_singular_mass() && !setting.operators.scaling.form.reversed;
        let methods = match lowest.filter(|_| definite) {
            Some(scaled) => Methods::ByCost(ByCost::new(scaled, setting, job, start)?.into()),
            None => Methods::ByKind(by_kind::choices(setting, job)?.into_iter()),
        };
        let sliceable = lowest.filter(|_| job.deflated.len() == 0).map(|scaled| scaled.top());
        Ok(Self { methods, sliceable, has_factored: false })
    }

    /// The next method and the reason for it, if any is left. The first call gives one or fails.
    pub(super) fn next(&mut self) -> Result<Option<(Choice<'a>, String)>> {
        if let Some(top) = self.sliceable.take_if(|_| self.has_factored) {
            return Ok(Some((
                Choice::AcrossGaps(top),
                "the spectrum was sliced by bisection".into(),
            )));
        }
        let next = match &mut self.methods {
            Methods::ByCost(plan) => plan.next()?,
            Methods::ByKind(choices) => choices.next(),
        };
        self.has_factored = matches!(next, Some((Choice::Direct(..) | Choice::Counted(..), _)));
        Ok(next)
    }
}
