//! The methods for a problem whose kind leaves little choice.

use super::choice::{Choice, MOST_STEPS, Preconditioning, is_small};
use crate::api::error::{Error, Result};
use crate::api::method::Method;
use crate::driver::inertia_count::InertiaCount;
use crate::driver::operators::{Access, Supplied};
use crate::driver::scaled_pencil::ScaledPencil;
use crate::driver::setting::Setting;
use crate::methods::dense;
use crate::methods::job::Job;
use crate::methods::shift_invert::cost::Sizes;
use crate::verify::Target;

/// At least one, each with its reason.
pub(super) fn choices<'a>(setting: Setting<'a>, job: Job<'a>) -> Result<Vec<(Choice<'a>, String)>> {
    match setting.operators.access {
        Access::Products(supplied) => {
            matrix_free(setting, supplied, job).map(|choice| vec![choice])
        }
        Access::Entries(scaled) if setting.inertia.is_some() => {
            Ok(with_factor(setting, scaled, job))
        }
        Access::Entries(scaled) => without_factor(setting, scaled, job),
    }
}

fn with_factor<'a>(
    setting: Setting<'a>,
    scaled: &'a ScaledPencil,
    job: Job<'a>,
) -> Vec<(Choice<'a>, String)> {
    let (n, top) = (scaled.a.rows(), scaled.top());
    let reason = match job.target {
        _ if scaled.scaling.form.reversed => "it suits buckling",
        _ if job.has_singular_mass() => "it suits a singular M",
        _ => "it suits the inside of a spectrum",
    };
    let counted = setting.inertia.map(|InertiaCount { sylvester, .. }| {
        // Load factors crowd towards a point as an inverse's eigenvalues do, so one shift suits them.
        let may_slice = job.deflated.len() == 0 && !scaled.scaling.form.reversed;
        let sizes = Sizes::of(&sylvester.analysis);
        let strategy = sizes.strategy(job.wanted, may_slice, true, setting.options.memory());
        (Choice::Counted(top, sylvester, strategy), reason.into())
    });
    let asked = setting.options.method == Method::Dense;
    let dense = (asked || is_small(n, job.wanted + job.deflated.len()))
        && !job.has_singular_mass()
        && dense::memory(n) <= setting.options.memory();
    let reason = if asked {
        "it was asked for"
    } else {
        "the matrix is small, or much of its spectrum is wanted"
    };
    dense.then(|| (Choice::Dense(top), reason.into())).into_iter().chain(counted).collect()
}

fn without_factor<'a>(
    setting: Setting<'a>,
    scaled: &'a ScaledPencil,
    job: Job<'a>,
) -> Result<Vec<(Choice<'a>, String)>> {
    let (top, method) = (scaled.top(), setting.options.method);
    let cause = match method {
        _ if scaled.is_distributed() => "the rows are distributed over ranks".into(),
        Method::Auto => "a factor does not fit in memory".into(),
        method => format!("the {} method was asked for", method.name()),
    };
    let is_multiplier = |&i: &usize| scaled.sizes.mass[i] == 0.0 && scaled.a.get(i, i) <= 0.0;
    if !scaled.exchange.everywhere(!(0..scaled.sizes.mass.len()).any(|i| is_multiplier(&i)))? {
        let what = match scaled.scaling.form.negated {
            true => "the largest eigenvalues with a singular M",
            false => "Lagrange multipliers",
        };
        return Err(needs_factor(what, &cause));
    }
    if let Target::Nearest(target) = job.target {
        return folded(target, method, job, cause).map(|choice| vec![choice]);
    }
    let definite = !job.has_singular_mass() && !scaled.scaling.form.reversed;
    let first = match (method, definite) {
        (Method::Filtered, true) => Choice::Filtered(top, MOST_STEPS),
        (Method::Filtered, false) => Choice::JacobiDavidson(Preconditioning::Jacobi),
        (_, true) => Choice::Hierarchical(top, MOST_STEPS),
        (_, false) => Choice::JacobiDavidson(Preconditioning::Multigrid(top, usize::MAX)),
    };
    let last = (
        Choice::JacobiDavidson(Preconditioning::Jacobi),
        "Jacobi-Davidson is the last method left".into(),
    );
    Ok([(first, cause)].into_iter().chain((method == Method::Auto).then_some(last)).collect())
}

fn matrix_free<'a>(
    setting: Setting<'a>,
    supplied: &'a Supplied<'a>,
    job: Job<'a>,
) -> Result<(Choice<'a>, String)> {
    let (method, reversed) = (setting.options.method, setting.operators.scaling.form.reversed);
    let solve = supplied.solve.filter(|_| method != Method::Filtered);
    let davidson = |preconditioning, way| (Choice::JacobiDavidson(preconditioning), way);
    let (choice, way) = match (supplied.surrogate, solve, supplied.preconditioner, job.target) {
        (Some(surrogate), ..) => {
            davidson(Preconditioning::Surrogate(surrogate), "Jacobi-Davidson with products")
        }
        (_, Some((solve, _)), ..) if reversed => {
            davidson(Preconditioning::Supplied(solve), "Jacobi-Davidson with the shifted solve")
        }
        (_, Some((solve, shift)), ..) => {
            (Choice::SuppliedSolve(solve, shift), "Lanczos on the shifted solve")
        }
        (.., Target::Nearest(target)) => {
            return folded(target, method, job, supplied.cause.clone());
        }
        (_, _, Some(given), _) => {
            davidson(Preconditioning::Supplied(given), "Jacobi-Davidson with the preconditioner")
        }
        _ if job.pencil.space.mass.is_some() => {
            davidson(Preconditioning::None, "Jacobi-Davidson with products alone")
        }
        _ => (Choice::FilteredLanczos(supplied.a), "Lanczos with products alone"),
    };
    Ok((choice, format!("{way}, since {}", supplied.cause)))
}

fn folded<'a>(
    target: f64,
    method: Method,
    job: Job<'_>,
    cause: String,
) -> Result<(Choice<'a>, String)> {
    match method {
        _ if job.has_singular_mass() => Err(needs_factor("the eigenvalues near a target with a singular M", &cause)),
        Method::Hierarchical => Err(Error::InvalidArgument(
            "the hierarchical method finds only the ends of a spectrum; for a target, leave the method open".into(),
        )),
        _ => Ok((Choice::FoldedSpectrum(target), format!("a polynomial filter around the target, since {cause}"))),
    }
}

fn needs_factor(what: &str, cause: &str) -> Error {
    Error::InvalidArgument(format!("{what} need a factorisation, but {cause}"))
}
