//! The way into the pipeline for matrices in one process.

use std::borrow::Cow;

use nalgebra::DMatrix;

use super::decoupled::Decoupled;
use super::kept::Kept;
use super::operators::Operators;
use super::pipeline;
use super::scaled_pencil::ScaledPencil;
use super::scaling::Form;
use super::setting::Request;
use crate::api::error::{Error, Result, concluded, opened};
use crate::api::method::Method;
use crate::api::options::Options;
use crate::api::solution::{Check, Level, Report, Solution};
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::operator::monitor::Monitor;
use crate::problem::complex::real_form;
use crate::problem::matrix::Matrix;
use crate::problem::{Problem, Vectors, Wanted};

/// The whole solve, as work that suspends only to report progress.
pub(crate) async fn solve(
    problem: &Problem<'_>,
    options: &Options,
    kept: Option<&Kept>,
    monitor: &Monitor,
) -> Result<Solution> {
    problem.validate()?;
    let (form, paper) =
        (Form::of(problem.wanted, problem.is_complex()), options.hierarchy.is_set());
    if paper && (form.complex || !matches!(problem.wanted, Wanted::Smallest(_))) {
        return Err(Error::InvalidArgument(
            "the paper's controls need real matrices and a number of smallest pairs, not a bound or a target".into(),
        ));
    }
    let (a, mass) =
        (entries(problem.a, form)?, problem.mass.map(|mass| entries(mass, form)).transpose()?);
    let (a, mass) = (&*a, mass.as_deref());
    let decoupled = match problem.deflated.is_some() || paper {
        true => Decoupled::default(),
        false => Decoupled::find(a, mass, problem.wanted, form),
    };
    let near_null = problem.near_null.map(|given| given.vectors(problem.a.size())).transpose()?;
    let Problem { wanted, start, deflated, .. } = *problem;
    let request = Request {
        wanted,
        start,
        deflated,
        near_null: near_null.as_ref().map(Vectors::from),
        whole: None,
        kept,
    };
    let result = if decoupled.rows.len() == a.rows() {
        decoupled.merge(wanted, nothing(problem), true, options)
    } else {
        let scaled = match paper {
            true => ScaledPencil::in_own_units(a, mass)?,
            false => ScaledPencil::new(a, mass, form, &decoupled.rows, kept)?,
        };
        solve_beside(&decoupled, &scaled, request, options, monitor).await
    };

    let (mut solution, shortfall) = opened(result)?;
    let report = &mut solution.report;
    report
        .levels
        .insert(0, Level { size: problem.a.size(), nnz: problem.a.nnz(), ..Level::default() });
    report.asymmetry = problem.mass.map_or(0.0, Matrix::asymmetry).max(problem.a.asymmetry());
    (report.seconds, report.phases) = monitor.times();
    concluded(solution, shortfall)
}

/// The entries of a matrix, or of its real form if the other matrix is complex.
fn entries(matrix: &Matrix, form: Form) -> Result<Cow<'_, Csr>> {
    match form.complex && !matrix.is_complex() {
        true => real_form(&matrix.0, None).map(Cow::Owned),
        false => Ok(Cow::Borrowed(&matrix.0)),
    }
}

/// Solves the coupled rows, for as many pairs as the `decoupled` ones leave to them.
async fn solve_beside(
    decoupled: &Decoupled,
    scaled: &ScaledPencil,
    request: Request<'_>,
    options: &Options,
    monitor: &Monitor,
) -> Result<Solution> {
    let (operators, random) =
        (Operators::of_entries(scaled, scaled.pencil()), &mut Random::new(options.seed));
    if decoupled.rows.is_empty() {
        return pipeline::solve(operators, request, options, monitor, random).await;
    }
    let (wanted, all) = (request.wanted, request.wanted.count().unwrap_or(0));
    let mut count = decoupled.first_count(all);
    loop {
        let own = Request {
            wanted: wanted.with_count(count),
            whole: Some((all, decoupled.len())),
            ..request
        };
        let (rest, shortfall) =
            opened(pipeline::solve(operators, own, options, monitor, random).await)?;
        let needed = decoupled.needed(wanted, &rest.eigenvalues);
        if needed <= count || rest.eigenvalues.len() < count || shortfall.is_some() {
            return concluded(
                decoupled.merge(wanted, rest, shortfall.is_none(), options)?,
                shortfall,
            );
        }
        count = needed;
    }
}

/// The solution of a pencil that has no rows left.
fn nothing(problem: &Problem<'_>) -> Solution {
    let n = problem.a.size();
    Solution {
        eigenvectors: DMatrix::zeros(n, 0),
        complex_eigenvectors: problem.is_complex().then(|| DMatrix::zeros(n, 0)),
        check: Check::FullSpectrum,
        report: Report {
            method: Method::Dense,
            reason: "the matrices are diagonal".into(),
            ..Report::default()
        },
        ..Solution::default()
    }
}
