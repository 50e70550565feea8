//! The preconditioner of LOBPCG: two [V-cycles](super::v_cycle) on A − σM. The second costs less than
//! the iterations that it saves.

pub(crate) use super::v_cycle::Cycles;
use super::v_cycle::{VCycle, Vectors};
use crate::api::error::Result;
use crate::hierarchy::levels::Levels;
use crate::kernels::block::Panel;
use crate::kernels::simd::{Lanes, Line, ShortLine};
use crate::operator::{Pending, Precondition};

pub(crate) struct Multigrid {
    pub(crate) shift: f64,
    inner: Precision,
}

enum Precision {
    Single(Working<ShortLine>),
    Double(Working<Line>),
}

impl Multigrid {
    /// For a block whose values end at about `shift` + `width`.
    pub(crate) fn new(levels: Levels<'_>, shift: f64, width: f64, single: bool) -> Result<Self> {
        let inner = match single {
            true => Precision::Single(Working::new(levels, shift, width)?),
            false => Precision::Double(Working::new(levels, shift, width)?),
        };
        Ok(Self { shift, inner })
    }

    /// See [`VCycle::apply`].
    pub(crate) fn apply(&mut self, cycles: Cycles, x: &[Panel], y: &mut [Panel]) -> Result<()> {
        match &mut self.inner {
            Precision::Single(inner) => inner.cycle.apply(cycles, x, y, &mut inner.vectors),
            Precision::Double(inner) => inner.cycle.apply(cycles, x, y, &mut inner.vectors),
        }
    }
}

impl Precondition for Multigrid {
    fn precondition<'a>(&'a mut self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async { self.apply(Cycles::Two, x, y) })
    }
}

struct Working<L: Lanes> {
    cycle: VCycle<L>,
    vectors: Vec<Vectors<L>>,
}

impl<L: Lanes> Working<L> {
    fn new(levels: Levels<'_>, shift: f64, width: f64) -> Result<Self> {
        let vectors = (0..=levels.coarse.len()).map(|at| Vectors::new(levels.from(at).a.rows()));
        let vectors = vectors.collect::<Result<_>>()?;
        Ok(Self { cycle: VCycle::new(levels, shift, width)?, vectors })
    }
}
