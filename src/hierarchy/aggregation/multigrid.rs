//! The preconditioner of LOBPCG: a few [V-cycles](super::v_cycle) on A − σM, accelerated by the
//! Chebyshev [recurrence](crate::iterations::chebyshev::recurrence).

use super::v_cycle::{VCycle, Vectors};
use crate::api::error::Result;
use crate::hierarchy::levels::Levels;
use crate::iterations::chebyshev::recurrence::Interval;
use crate::kernels::block::{Panel, cols};
use crate::kernels::buffer::Buffer;
use crate::kernels::precision;
use crate::kernels::simd::{LANES, Lanes, Line, ShortLine};
use crate::operator::{Pending, Precondition};

/// The spectrum that a cycle leaves ends at 1. This is above its rounding errors.
const TOP: f64 = 1.02;

pub(crate) struct Multigrid {
    pub(crate) shift: f64,
    /// The cycles in one application.
    pub(crate) cycles: usize,
    inner: Precision,
}

enum Precision {
    Single(Cycles<ShortLine>),
    Double(Cycles<Line>),
}

impl Multigrid {
    /// For a block whose values end at about `shift` + `width`.
    pub(crate) fn new(levels: Levels<'_>, shift: f64, width: f64, single: bool) -> Result<Self> {
        let inner = match single {
            true => Precision::Single(Cycles::new(levels, shift, width)?),
            false => Precision::Double(Cycles::new(levels, shift, width)?),
        };
        Ok(Self { shift, cycles: 1, inner })
    }

    /// `Y = q(C·K)·C·X`, by so many `cycles` C.
    pub(crate) fn apply(&mut self, cycles: usize, x: &[Panel], y: &mut [Panel]) -> Result<()> {
        match &mut self.inner {
            Precision::Single(inner) => inner.apply(cycles, x, y),
            Precision::Double(inner) => inner.apply(cycles, x, y),
        }
    }
}

impl Precondition for Multigrid {
    fn precondition<'a>(&'a mut self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async { self.apply(self.cycles, x, y) })
    }
}

struct Cycles<L: Lanes> {
    cycle: VCycle<L>,
    vectors: Vec<Vectors<L>>,
    /// The right-hand side and two iterates, once there is more than one cycle.
    iterates: Option<[Buffer<L>; 3]>,
}

impl<L: Lanes> Cycles<L> {
    fn new(levels: Levels<'_>, shift: f64, width: f64) -> Result<Self> {
        let vectors = (0..=levels.coarse.len()).map(|at| Vectors::new(levels.from(at).a.rows()));
        let vectors = vectors.collect::<Result<_>>()?;
        Ok(Self { cycle: VCycle::new(levels, shift, width)?, vectors, iterates: None })
    }

    fn apply(&mut self, cycles: usize, x: &[Panel], y: &mut [Panel]) -> Result<()> {
        let Self { cycle, vectors, iterates } = self;
        if cycles == 1 {
            return cycle.apply(x, y, vectors);
        }
        let rows = vectors[0].rhs.len();
        let [rhs, current, next] = match iterates {
            Some(iterates) => iterates,
            None => iterates.insert([
                Buffer::zeroed(rows)?,
                Buffer::zeroed(rows)?,
                Buffer::zeroed(rows)?,
            ]),
        };
        // The polynomial cuts the error by about four there, and helps in proportion below.
        let interval = Interval { low: (cycles as f64).powi(-2), high: TOP };
        let (per_line, ones) = (L::COUNT / LANES, [1.0; 2 * LANES]);
        cycle.exchange.agree()?;
        for (x, y) in x.chunks(per_line).zip(y.chunks_mut(per_line)) {
            let (own, ones) = (x[0].len(), &ones[..cols(x)]);
            precision::narrow(x, ones, &mut rhs[..own]);
            for (step, coefficients) in interval.coefficients().take(cycles).enumerate() {
                let ([carry, gain], rhs) = (coefficients.map(|c| L::splat(L::narrow(c))), &rhs[..]);
                update_rows!(&mut vectors[0].rhs[..own], own, |_simd, i, _| rhs[i]);
                if step > 0 {
                    cycle.subtract_product(current, &mut vectors[0].rhs)?;
                }
                cycle.run(vectors)?;
                let (now, change) = (&current[..], &vectors[0].result[..]);
                update_rows!(&mut next[..own], 3 * own, |simd, i, before| {
                    let kept = match step {
                        0 => L::zeroed(),
                        1 => carry.mul_add(simd, now[i], now[i]),
                        _ => carry.mul_add(simd, now[i].sub(simd, before), now[i]),
                    };
                    gain.mul_add(simd, change[i], kept)
                });
                std::mem::swap(current, next);
            }
            precision::widen(&current[..own], &rhs[..own], ones, 0.0, y);
        }
        Ok(())
    }
}
