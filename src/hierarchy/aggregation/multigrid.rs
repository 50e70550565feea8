//! The preconditioner of LOBPCG: two [V-cycles](super::v_cycle) on A − σM. The second costs less than
//! the iterations that it saves.

pub(crate) use super::v_cycle::Cycles;
use super::v_cycle::VCycle;
use crate::api::error::Result;
use crate::hierarchy::levels::Levels;
use crate::kernels::block::Panel;
use crate::kernels::simd::{Line, ShortLine};
use crate::operator::{Pending, Precondition};

pub(crate) struct Multigrid {
    pub(crate) shift: f64,
    inner: Precision,
}

enum Precision {
    Single(VCycle<ShortLine>),
    Double(VCycle<Line>),
}

impl Multigrid {
    /// For a block whose values end at about `shift` + `width`.
    pub(crate) fn new(levels: Levels<'_>, shift: f64, width: f64, single: bool) -> Result<Self> {
        let inner = match single {
            true => Precision::Single(VCycle::new(levels, shift, width)?),
            false => Precision::Double(VCycle::new(levels, shift, width)?),
        };
        Ok(Self { shift, inner })
    }

    /// See [`VCycle::apply`].
    pub(crate) fn apply(&self, cycles: Cycles, x: &[Panel], y: &mut [Panel]) -> Result<()> {
        match &self.inner {
            Precision::Single(inner) => inner.apply(cycles, x, y),
            Precision::Double(inner) => inner.apply(cycles, x, y),
        }
    }
}

impl Precondition for Multigrid {
    fn precondition<'a>(&'a mut self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async { self.apply(Cycles::Two, x, y) })
    }
}
