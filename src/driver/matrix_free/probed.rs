//! Getting matrices for the caller's operators: as given, from a pattern, or by probing.

use super::caller::{Caller, Working};
use super::problem::OperatorProblem;
use crate::api::error::{Error, Result};
use crate::api::method::Method;
use crate::api::options::Options;
use crate::api::solution::Phase;
use crate::driver::scaling::Scaling;
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::operator::channel::Columns;
use crate::operator::monitor::Monitor;
use crate::probing::{Budget, Probe, Reading};
use crate::problem::Wanted;
use crate::problem::complex::real_form;
use crate::problem::matrix::Matrix;

/// The default budget of products is this, and [`PRODUCTS_PER_PAIR`] for each pair: enough for a
/// couple of hundred entries in a row, and little beside what products alone would take.
const PRODUCTS: usize = 1000;
const PRODUCTS_PER_PAIR: usize = 10;
/// Lanczos takes at least this many products, so a smaller operator is read column by column.
const TINY: usize = 40;

/// The entries of the working pencil.
pub(crate) struct Matrices {
    pub(crate) a: Csr,
    pub(crate) mass: Option<Csr>,
    /// Whether their products agree with the caller's to rounding.
    pub(crate) exact: bool,
}

/// The matrices, or why there are none.
pub(crate) type Entries = Result<Matrices, String>;

/// The caller's matrices over the working A and M, but for the units.
fn scales(scaling: &Scaling) -> [f64; 2] {
    [scaling.form.sign() * scaling.a_scale, scaling.mass_root * scaling.mass_root]
}

impl Matrices {
    /// The caller's own A and M.
    pub(super) fn restored(&self, scaling: &Scaling) -> Result<(Matrix, Option<Matrix>)> {
        let restore = |matrix: &Csr, scale: f64| {
            let is_empty = |i: usize| scaling.empty.binary_search(&i).is_ok();
            let entry = |i, j, value: f64| {
                if is_empty(i) { 0.0 } else { value / scaling.unit(i) / scaling.unit(j) * scale }
            };
            matrix.map(entry).map(|entries| Matrix::new(entries, scaling.form.complex))
        };
        let [a_scale, mass_scale] = scales(scaling);
        let mass = self.mass.as_ref().map(|mass| restore(mass, mass_scale)).transpose()?;
        Ok(scaling.form.arranged(restore(&self.a, a_scale)?, mass))
    }
}

/// One of the caller's matrices in working terms.
fn working(given: Matrix, scaling: &Scaling, scale: f64, filled: &[usize]) -> Result<Csr> {
    let entries = if scaling.form.complex && !given.is_complex() {
        real_form(&given.0, None)?
    } else {
        given.0
    };
    Csr::from_rows(scaling.rows, scaling.rows, entries.nnz(), |i, row| {
        row.extend(
            entries
                .entries(i)
                .map(|(j, value)| (j as u32, value / scale * scaling.unit(i) * scaling.unit(j))),
        );
        row.extend(filled.binary_search(&i).is_ok().then_some((i as u32, 1.0)));
    })
}

struct Reader<'a> {
    pattern: Option<Csr>,
    /// The working pairs that are wanted, if that is known.
    pairs: usize,
    budget: Budget,
    monitor: &'a Monitor,
}

impl Reader<'_> {
    async fn read(
        &self,
        (operator, sizes, epsilon): (&dyn Columns, &[f64], f64),
        close: Option<Csr>,
        random: &mut Random,
    ) -> Result<Reading> {
        let mut probe = Probe::new(operator, sizes, epsilon, self.budget, self.monitor, random);
        match (close, &self.pattern) {
            (Some(close), _) => probe.compare(close).await,
            (None, Some(pattern)) => probe.read_pattern(pattern).await,
            (None, None) if sizes.len() <= TINY.max(4 * self.pairs) => probe.read_columns().await,
            (None, None) => probe.read().await,
        }
    }
}

/// Takes the close matrices out of `problem`, or reads the operators back if that is called for.
pub(crate) async fn obtain(
    caller: &Caller<'_>,
    problem: &mut OperatorProblem,
    options: &Options,
    monitor: &Monitor,
    random: &mut Random,
) -> Result<Entries> {
    if problem.layout.is_some() {
        let refusal =
            "the hierarchical method needs the entries of A, which are not read back across ranks";
        return match options.method {
            Method::Hierarchical => Err(Error::InvalidArgument(refusal.into())),
            _ => Ok(Err("the rows are distributed over ranks".into())),
        };
    }
    let solves = problem.shift.is_some() && matches!(options.method, Method::Auto | Method::Direct);
    let at_an_end = !matches!(problem.wanted, Wanted::Nearest(..) | Wanted::Between(..));
    let preconditions = problem.preconditioner && problem.pattern.is_none() && at_an_end;
    let paper = options.hierarchy.is_set();
    let forced = paper || !(solves || matches!(options.method, Method::Auto | Method::Filtered));
    if !(options.certify || paper) {
        if options.method == Method::Filtered {
            return Ok(Err("the filtered method was asked for".into()));
        }
        if problem.close.is_none() && !forced && (solves || preconditions) {
            return Ok(Err("the caller offered it".into()));
        }
    }

    monitor.enter(Phase::Probe).await;
    let (scaling, Working { a, mass }, [a_rows, mass_rows]) =
        (&caller.scaling, caller.working(), caller.rows());
    let (form, [a_scale, mass_scale]) = (scaling.form, scales(scaling));
    let (close, close_mass) =
        form.arranged(problem.close.take(), problem.mass.then(|| problem.close_mass.take()));
    let close = close.map(|given| working(given, scaling, a_scale, &scaling.empty)).transpose()?;
    let close_mass =
        close_mass.flatten().map(|given| working(given, scaling, mass_scale, &[])).transpose()?;
    let pairs = problem.wanted.count().unwrap_or(0) * form.copies();
    let budget = Budget {
        products: problem.probe_products.unwrap_or(PRODUCTS + PRODUCTS_PER_PAIR * pairs),
        bytes: problem.probe_memory.unwrap_or((0.5 * options.memory()) as usize),
    };
    let places =
        |pattern: Csr| if form.complex { real_form(&pattern, Some(&pattern)) } else { Ok(pattern) };
    let pattern = problem.pattern.take().map(|pattern| places(pattern.0)).transpose()?;
    let reader = Reader { pattern, pairs, budget, monitor };
    let (a, exact) = match reader.read((&a, &a_rows, caller.a.epsilon), close, random).await? {
        Reading::Exact(a) => (a, true),
        Reading::Close(a) => (a, false),
        Reading::Unreadable(cause) if forced && !monitor.cancelled() => {
            let method = if paper { "paper's" } else { options.method.name() };
            return Err(Error::InvalidArgument(format!(
                "the {method} method needs the entries of A, but {cause}"
            )));
        }
        Reading::Unreadable(cause) => return Ok(Err(cause)),
    };
    let (mass, exact) = match mass.as_ref().zip(caller.mass.as_ref()) {
        None => (None, exact),
        Some((mass, estimate)) => {
            match reader.read((mass, &mass_rows, estimate.epsilon), close_mass, random).await? {
                Reading::Exact(mass) => (Some(mass), exact),
                Reading::Close(mass) => (Some(mass), false),
                // A alone still gives a preconditioner.
                Reading::Unreadable(_) => (None, false),
            }
        }
    };
    if options.hierarchy.stop_at_level.is_some() && !exact {
        return Err(Error::InvalidArgument(
            "stopping at a level needs the operator's exact entries, and these are only close"
                .into(),
        ));
    }
    Ok(Ok(Matrices { a, mass, exact }))
}
