//! Getting matrices for the caller's operators: as given, from a pattern, or by probing.

use super::caller::{Caller, Scaled};
use super::problem::OperatorProblem;
use crate::api::error::{Error, Result};
use crate::api::method::Method;
use crate::api::options::Options;
use crate::api::solution::Phase;
use crate::kernels::random::Random;
use crate::operator::monitor::Monitor;
use crate::probing::{Budget, Probe, Reading};
use crate::problem::Wanted;
use crate::problem::matrix::Matrix;

/// The default budget of products is this, and [`PRODUCTS_PER_PAIR`] for each pair: enough for a
/// couple of hundred entries in a row, and little beside what products alone would take.
const PRODUCTS: usize = 1000;
const PRODUCTS_PER_PAIR: usize = 10;
/// Lanczos takes at least this many products, so a smaller operator is read column by column.
const TINY: usize = 40;

/// Matrices in the scale of [`Caller`].
pub(crate) struct Matrices {
    pub(crate) a: Matrix,
    pub(crate) mass: Option<Matrix>,
    /// Whether their products agree with the caller's to rounding.
    pub(crate) exact: bool,
}

impl Matrices {
    /// A copy in the caller's own scale.
    pub(crate) fn unscaled(&self, caller: &Caller<'_>) -> Result<Self> {
        let copy = |(matrix, scaled): (&Matrix, &Scaled<'_>)| {
            matrix.0.map(|_, _, value| value * scaled.estimate.scale).map(Matrix)
        };
        let mass = self.mass.as_ref().zip(caller.mass.as_ref()).map(copy).transpose()?;
        Ok(Self { a: copy((&self.a, &caller.a))?, mass, exact: self.exact })
    }
}

/// The matrices, or why there are none.
pub(crate) type Entries = Result<Matrices, String>;

struct Reader<'a> {
    problem: &'a OperatorProblem,
    budget: Budget,
    monitor: &'a Monitor,
}

impl Reader<'_> {
    async fn read(
        &self,
        scaled: &Scaled<'_>,
        close: Option<Matrix>,
        random: &mut Random,
    ) -> Result<Reading> {
        let (n, estimate) = (self.problem.size, &scaled.estimate);
        let mut probe =
            Probe::new(&scaled.operator, n, estimate.epsilon, self.budget, self.monitor, random);
        let pairs = if let Wanted::Smallest(count) = self.problem.wanted { count } else { 0 };
        match (close, &self.problem.pattern) {
            (Some(close), _) => {
                probe.compare(close.0.map(|_, _, value| value / estimate.scale)?).await
            }
            (None, Some(pattern)) => probe.read_pattern(&pattern.0).await,
            (None, None) if n <= TINY.max(4 * pairs) => probe.read_columns().await,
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
        return match options.method {
        Method::Hierarchical => Err(Error::InvalidArgument(
            "the hierarchical method needs the entries of A, which are not read back across ranks".into(),
        )),
        _ => Ok(Err("the rows are spread over ranks".into())),
    };
    }
    let (close, close_mass) = (problem.close.take(), problem.close_mass.take());
    let solves = problem.shift.is_some() && matches!(options.method, Method::Auto | Method::Direct);
    let preconditions = problem.preconditioner && problem.pattern.is_none();
    let paper = options.hierarchy.is_set();
    let forced = paper || !(solves || matches!(options.method, Method::Auto | Method::Filtered));
    if !(options.certify || paper) {
        if options.method == Method::Filtered {
            return Ok(Err("the filtered method was asked for".into()));
        }
        if close.is_none() && !forced && (solves || preconditions) {
            return Ok(Err("the caller offered it".into()));
        }
    }

    monitor.enter(Phase::Probe).await;
    let pairs = if let Wanted::Smallest(count) = problem.wanted { count } else { 0 };
    let budget = Budget {
        products: problem.probe_products.unwrap_or(PRODUCTS + PRODUCTS_PER_PAIR * pairs),
        bytes: problem.probe_memory.unwrap_or((0.5 * options.memory()) as usize),
    };
    let reader = Reader { problem, budget, monitor };
    let (a, exact) = match reader.read(&caller.a, close, random).await? {
        Reading::Exact(a) => (Matrix(a), true),
        Reading::Close(a) => (Matrix(a), false),
        Reading::Unreadable(cause) if forced && !monitor.cancelled() => {
            let method = if paper { "paper's" } else { options.method.name() };
            return Err(Error::InvalidArgument(format!(
                "the {method} method needs the entries of A, but {cause}"
            )));
        }
        Reading::Unreadable(cause) => return Ok(Err(cause)),
    };
    let (mass, exact) = match &caller.mass {
        None => (None, exact),
        Some(mass) => match reader.read(mass, close_mass, random).await? {
            Reading::Exact(mass) => (Some(Matrix(mass)), exact),
            Reading::Close(mass) => (Some(Matrix(mass)), false),
            // A alone still gives a preconditioner.
            Reading::Unreadable(_) => (None, false),
        },
    };
    if options.hierarchy.stop_at_level.is_some() && !exact {
        return Err(Error::InvalidArgument(
            "stopping at a level needs the operator's exact entries, and these are only close"
                .into(),
        ));
    }
    Ok(Ok(Matrices { a, mass, exact }))
}
