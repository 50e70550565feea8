//! The dense method, for tiny problems and for large parts of a spectrum: Cholesky reduction to a
//! standard problem, and faer's symmetric eigensolver (Golub and Van Loan, section 8.7).

use faer::Mat;

use super::job::{Eigensolver, Job, Stopped};
use crate::api::error::{Error, Result};
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::dense;
use crate::kernels::random::Random;
use crate::ldlt::Analysis;
use crate::operator::{Pairs, Pending};
use crate::verify::inertia::Sylvester;
use crate::verify::{Cutoff, Proof, Target, Verdict};

/// The error of a dense solver, in rounding errors of the largest eigenvalue.
const ROUNDINGS: f64 = 100.0;

pub(crate) struct Dense<'a> {
    pub(crate) a: &'a Csr,
    pub(crate) mass: Option<&'a Csr>,
}

/// The bytes that the method needs for a matrix of order `n`.
pub(crate) fn memory(n: usize) -> f64 {
    8.0 * 8.0 * (n as f64).powi(2)
}

fn to_dense(matrix: &Csr) -> Result<Mat<f64>> {
    let mut dense = dense::zeros(matrix.rows(), matrix.cols())?;
    (0..matrix.rows()).for_each(|i| matrix.entries(i).for_each(|(j, value)| dense[(i, j)] = value));
    Ok(dense)
}

impl Dense<'_> {
    /// The lowest `count` pairs that are M-orthogonal to `deflated`.
    pub(crate) fn lowest(&self, deflated: &Block, count: usize) -> Result<Pairs> {
        let (n, a) = (self.a.rows(), to_dense(self.a)?);
        let (mut values, vectors) = if self.mass.is_none() && deflated.is_empty() {
            dense::eigen(a.as_ref())?
        } else {
            let mass = self.mass.map_or_else(|| Ok(Mat::identity(n, n)), to_dense)?;
            let mut basis = dense::inverse_cholesky(mass.as_ref())?.ok_or_else(|| {
                Error::MassNotPositiveDefinite("it has no Cholesky factor".into())
            })?;
            if !deflated.is_empty() {
                // In this basis the known vectors give a projector, whose null space comes first.
                let weighted = dense::multiply(
                    mass.as_ref(),
                    Mat::from_fn(n, deflated.cols(), |i, j| deflated.get(i, j)).as_ref(),
                );
                let projector = dense::multiply(weighted.as_ref(), weighted.transpose());
                basis = dense::eigen_in_basis(projector.as_ref(), basis.as_ref())?
                    .1
                    .subcols(0, n - deflated.cols())
                    .to_owned();
            }
            dense::eigen_in_basis(a.as_ref(), basis.as_ref())?
        };
        values.truncate(count);
        Ok(Pairs { vectors: Block::from_fn(n, values.len(), |i, j| vectors[(i, j)])?, values })
    }
}

impl Eigensolver for Dense<'_> {
    fn start<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        _: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            let count = if job.target == Target::Lowest { job.wanted + 1 } else { usize::MAX };
            *pairs = self.lowest(&job.deflated.vectors, count)?;
            job.target.sort(pairs)?;
            pairs.truncate(job.wanted + 1)?;
            Ok(None)
        })
    }

    fn check<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a Pairs,
        cutoff: Cutoff,
        _: &'a mut Random,
    ) -> Pending<'a, Verdict> {
        Box::pin(async move {
            // Its rounding is relative to the whole spectrum, and must not have reordered the values.
            let error = ROUNDINGS * f64::EPSILON * job.convergence.width() / job.least_mass;
            if !job.convergence.has_stiff_rows() || error <= cutoff.margin {
                let level = cutoff.next.unwrap_or(f64::INFINITY).max(cutoff.last + cutoff.margin);
                return Ok(Verdict::Complete(Proof { level, ..Proof::FULL_SPECTRUM }));
            }
            Sylvester::definite(Analysis::of(self.a, self.mass)?).check(job.deflated, pairs, cutoff)
        })
    }

    fn resume<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        _: Block,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        self.start(job, pairs, random)
    }
}
