//! The choice of method.

use std::sync::Arc;

use super::dense::Dense;
use super::direct::Direct;
use super::direct::cost::Sizes;
use super::driver::{Engine, Job};
use super::prepared::Prepared;
use super::spectrum::Outline;
use crate::error::Result;
use crate::factor::{Analysis, ordering};
use crate::options::{Method, Options};

pub(super) struct Plan<'a> {
    prepared: &'a Prepared,
    options: &'a Options,
    tried: Vec<Method>,
}

impl<'a> Plan<'a> {
    pub(super) fn new(prepared: &'a Prepared, options: &'a Options) -> Self {
        Self { prepared, options, tried: Vec::new() }
    }

    pub(super) fn analysis(prepared: &Prepared) -> Result<Arc<Analysis>> {
        Analysis::of(&prepared.a, prepared.mass.as_ref())
    }

    pub(super) fn next(
        &mut self,
        job: Job<'_>,
    ) -> Result<Option<(Method, String, Box<dyn Engine + 'a>)>> {
        let (a, mass) = (&self.prepared.a, self.prepared.mass.as_ref());
        let n = a.rows();
        if self.tried.is_empty()
            && (n <= 128 || 4 * job.wanted >= n)
            && !job.contract.has_stiff_rows()
            && super::dense::memory(n) < 1e10
        {
            self.tried.push(Method::Dense);
            return Ok(Some((
                Method::Dense,
                "the matrix is small".into(),
                Box::new(Dense { a, mass }),
            )));
        }
        if self.tried.contains(&Method::Direct) {
            return Ok(None);
        }
        self.tried.push(Method::Direct);
        let order =
            ordering::choose(&ordering::Graph::of(a, mass)?, 2.0, job.wanted as f64 / 3.0 + 25.0)?;
        let sizes = Sizes { rows: n as f64, entries: order.entries, flops: order.flops };
        let strategy = sizes.strategy(job.wanted, job.known.len() == 0, self.options.certify, 1e10);
        trace!("{strategy:?}");
        let t = std::time::Instant::now();
        let engine =
            Direct::new(Analysis::new(a, mass, order)?, Outline::of(a, mass, job.wanted), strategy);
        trace!("analysis {:?}", t.elapsed());
        Ok(Some((Method::Direct, "a sparse factor is cheap".into(), Box::new(engine))))
    }
}
