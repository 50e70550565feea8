//! The preconditioner of LOBPCG: two [V-cycles](super::v_cycle) on A − σM. The second costs less than
//! the iterations that it saves. The shift σ follows the Ritz values.

pub(crate) use super::v_cycle::Cycles;
use super::v_cycle::VCycle;
use crate::api::error::Result;
use crate::hierarchy::levels::Levels;
use crate::kernels::block::Panel;
use crate::kernels::simd::{Line, ShortLine};
use crate::operator::{Pending, Precondition};

/// σ lies this many widths of the block below its lowest value.
const STANDOFF: f64 = 0.1;
/// Moving σ rebuilds the cycle, which is definite at any shift and not sensitive to it. So σ stays
/// while its distance is within these multiples of that.
const STANDOFF_RANGE: std::ops::Range<f64> = 0.2..8.0;
/// A block is taken to be at least this wide beside the softest rows, so that σ clears rounding.
const NARROWEST: f64 = 1e3 * f64::EPSILON;

/// A multigrid preconditioner whose shift follows the Ritz values.
pub(crate) struct ShiftedMultigrid {
    single: bool,
    multigrid: Option<Multigrid>,
}

impl ShiftedMultigrid {
    pub(crate) fn new(single: bool) -> Self {
        Self { single, multigrid: None }
    }

    /// For ascending `values`, on a pencil whose softest rows have this `scale`.
    pub(crate) fn at(
        &mut self,
        levels: Levels<'_>,
        values: &[f64],
        scale: f64,
    ) -> Result<&mut Multigrid> {
        let (lowest, highest) = (values[0], values[values.len() - 1]);
        let width = (highest - lowest).max(NARROWEST * (scale + lowest.abs()));
        let standoff = STANDOFF * width;
        self.multigrid.take_if(|old| !STANDOFF_RANGE.contains(&((lowest - old.shift) / standoff)));
        Ok(match &mut self.multigrid {
            Some(multigrid) => multigrid,
            none => none.insert(Multigrid::new(levels, lowest - standoff, standoff, self.single)?),
        })
    }

    pub(crate) fn into_multigrid(self) -> Option<Multigrid> {
        self.multigrid
    }

    pub(crate) fn is_single(&self) -> bool {
        self.single
    }

    /// Drops the cycle, for levels that are about to change.
    pub(crate) fn reset(&mut self) {
        self.multigrid = None;
    }

    /// Moves to double precision, unless it is there.
    pub(crate) fn use_double(&mut self) -> bool {
        self.multigrid.take_if(|_| self.single);
        std::mem::take(&mut self.single)
    }
}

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
    fn new(levels: Levels<'_>, shift: f64, width: f64, single: bool) -> Result<Self> {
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
