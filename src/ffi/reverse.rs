//! Solving with the caller's own products: by reverse communication, or through a callback.

use std::ffi::{c_int, c_void};
use std::fmt::Display;
use std::ops::ControlFlow;
use std::ptr;
use std::sync::Arc;

use super::options::Watcher;
use super::pointer;
use super::problem::order;
use super::ranks::{caught, together};
use super::results::get;
use super::solve::Part;
use super::solver::{State, hier_eig_solver, with};
use super::status::{Outcome, hier_eig_status, invalid, out_of_order};
use crate::distributed::Ranks;
use crate::driver::matrix_free::problem::OperatorProblem;
use crate::kernels::buffer::ensure_room;
use crate::kernels::float_environment::as_caller;
use crate::operator::channel::{Operation, WIDEST};
use crate::reverse::{Pattern, Request, Solver, Step};
use crate::{Error, Matrix, Options, Progress, Solution, reverse};

/// Request: none; the solve has ended.
pub const HIER_EIG_REQUEST_DONE: c_int = 0;
/// Request: Y = A X.
pub const HIER_EIG_REQUEST_A: c_int = 1;
/// Request: Y = M X.
pub const HIER_EIG_REQUEST_MASS: c_int = 2;
/// Request: Y = the preconditioner applied to X.
pub const HIER_EIG_REQUEST_PRECONDITIONER: c_int = 3;
/// Request: solve (A - shift M) Y = X.
pub const HIER_EIG_REQUEST_SHIFTED_SOLVE: c_int = 4;

/// Offer: the problem is A x = lambda M x, and the caller answers HIER_EIG_REQUEST_MASS.
pub const HIER_EIG_OFFER_MASS: c_int = 1;
/// Offer: the caller answers HIER_EIG_REQUEST_PRECONDITIONER with a symmetric positive definite
/// map, best near a multiple of the inverse of A - s M for an s somewhat below the spectrum.
pub const HIER_EIG_OFFER_PRECONDITIONER: c_int = 2;
/// Offer: the caller answers HIER_EIG_REQUEST_SHIFTED_SOLVE; see hier_eig_set_shift.
pub const HIER_EIG_OFFER_SHIFTED_SOLVE: c_int = 4;
/// Offer: the handle's matrix is close to A, and its mass matrix, if it has one, to M.
pub const HIER_EIG_OFFER_CLOSE_MATRIX: c_int = 8;

/// Answers a request, a HIER_EIG_REQUEST_ constant, on the thread that called the solve. x and y
/// are n x width with ld = n, and all of y must be overwritten. It returns 0 to go on; anything
/// else ends the solve with HIER_EIG_CANCELLED and no pairs. It must return normally.
pub type hier_eig_operator_callback = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        request: c_int,
        n: i64,
        width: i64,
        x: *const f64,
        y: *mut f64,
    ) -> c_int,
>;

/// What a handle knows of the caller's operators, and the loop that is under way.
#[derive(Default)]
pub(super) struct Loop {
    size: Option<usize>,
    complex: bool,
    offers: c_int,
    shift: f64,
    pattern: Option<Pattern>,
    max_width: Option<usize>,
    probe_products: Option<usize>,
    probe_memory: Option<usize>,
    running: Option<Running>,
}

/// A loop that is under way.
struct Running {
    solver: Solver,
    /// The order of its operator, which may have been replaced since.
    size: usize,
    /// The ranks that run it together.
    ranks: Option<Arc<Ranks>>,
}

fn request_code(operation: Operation) -> c_int {
    match operation {
        Operation::A => HIER_EIG_REQUEST_A,
        Operation::Mass => HIER_EIG_REQUEST_MASS,
        Operation::Preconditioner => HIER_EIG_REQUEST_PRECONDITIONER,
        Operation::ShiftedSolve => HIER_EIG_REQUEST_SHIFTED_SOLVE,
    }
}

impl State {
    /// The handle's problem for the caller's operators, with copies of all that it refers to.
    fn operator_problem(
        &self,
        ranks: Option<&Arc<Ranks>>,
        part: Part,
    ) -> Outcome<(OperatorProblem, Options)> {
        let given = &self.operators;
        let no_operator = || out_of_order("there is no operator: call hier_eig_set_operator first");
        let (n, offers) = (given.size.ok_or_else(no_operator)?, |offer| given.offers & offer != 0);
        let close = offers(HIER_EIG_OFFER_CLOSE_MATRIX).then(|| self.matrix()).transpose()?;
        let close_mass = close.and(self.mass.as_ref()).filter(|_| offers(HIER_EIG_OFFER_MASS));
        let ([start, deflated], complex) = (self.vector_counts(), given.complex);
        let entries = [close, close_mass].into_iter().flatten().map(Matrix::nnz).sum::<usize>()
            + given.pattern.as_ref().map_or(0, |pattern| pattern.0.nnz());
        let copies = 1 + usize::from(complex);
        ensure_room(copies * (12 * copies * entries + 8 * n * (start + deflated)))?;
        let (layout, options, wanted) = match ranks {
            Some(ranks) => {
                let more = [
                    ("the offers", given.offers as u64),
                    ("the shift", given.shift.to_bits()),
                    ("the largest width", given.max_width.unwrap_or(usize::MAX).min(WIDEST) as u64),
                ];
                let (layout, options, wanted) = self.admit(ranks, (n, complex), part, &more)?;
                (Some(layout), options, wanted)
            }
            None => (None, self.options.clone(), part.checked(n.saturating_sub(deflated))?),
        };
        part.ensure_geometric(offers(HIER_EIG_OFFER_MASS), "offer it as HIER_EIG_OFFER_MASS")?;
        let near_null = self.hints.near_null(n).filter(|_| ranks.is_none());
        let problem = OperatorProblem {
            size: n,
            wanted,
            complex,
            layout,
            mass: offers(HIER_EIG_OFFER_MASS),
            preconditioner: offers(HIER_EIG_OFFER_PRECONDITIONER),
            shift: offers(HIER_EIG_OFFER_SHIFTED_SOLVE).then_some(given.shift),
            close: close.cloned(),
            close_mass: close_mass.cloned(),
            pattern: given.pattern.clone(),
            start: self.start.clone(),
            deflated: self.deflated.clone(),
            near_null: near_null
                .map(|given| given.check(n).and_then(|()| given.vectors(n)))
                .transpose()?,
            max_width: given.max_width.unwrap_or(usize::MAX),
            probe_products: given.probe_products,
            probe_memory: given.probe_memory,
            progress: self.watcher.is_some(),
        };
        Ok((problem, options))
    }

    fn begin(&mut self, part: Part) -> Outcome {
        let ranks = self.ranks();
        let make = || {
            let (problem, options) = self.operator_problem(ranks.as_ref(), part)?;
            Ok((problem.size, Solver::new(problem, &options)?))
        };
        let (size, solver) = ranks.as_ref().map_or_else(make, |ranks| together(ranks, make))?;
        self.operators.running = Some(Running { solver, size, ranks });
        Ok(())
    }

    /// Keeps what a loop gave, which ran on these `ranks` if any.
    fn end(
        &mut self,
        ranks: Option<Arc<Ranks>>,
        result: Outcome<Result<Solution, Error>>,
    ) -> Outcome {
        match ranks {
            Some(ranks) => self.finish_together(&ranks, result),
            None => self.finish(result?),
        }
    }

    fn declare(&mut self, n: i64, offers: c_int, complex: bool) -> Outcome {
        let size = self.collectively(|| {
            if !(0..2 * HIER_EIG_OFFER_CLOSE_MATRIX).contains(&offers) {
                return Err(invalid(format!(
                    "offers = {offers} is no sum of HIER_EIG_OFFER_ constants"
                )));
            }
            if self.distributed.is_some() { pointer::size("n", n) } else { order(n) }
        })?;
        let given = &mut self.operators;
        (given.size, given.offers, given.complex) = (Some(size), offers, complex);
        Ok(())
    }
}

/// Changes a handle's settings for operators, for which it needs the caller's promise.
unsafe fn set(
    solver: *mut hier_eig_solver,
    change: impl FnOnce(&mut Loop) -> Outcome,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| change(&mut state.operators)) }
}

/// Declares a symmetric operator of order n that the caller applies, for hier_eig_begin and
/// hier_eig_solve_operator. offers is 0 or a sum of HIER_EIG_OFFER_ constants.
///
/// The first of these that there is gets used: a close matrix, a shifted solve, a pattern, a
/// preconditioner. With none, a sparse operator is read back by probing, and any other is solved
/// with products alone. The caller's products always judge the result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_operator(
    solver: *mut hier_eig_solver,
    n: i64,
    offers: c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.declare(n, offers, false)) }
}

/// As hier_eig_set_operator, for complex Hermitian operators. The blocks of each request then hold
/// complex numbers, so a column has 2 n doubles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_complex_operator(
    solver: *mut hier_eig_solver,
    n: i64,
    offers: c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.declare(n, offers, true)) }
}

/// Tells the shift of the caller's shifted solve. It must be below every eigenvalue for the
/// smallest pairs, and above them for the largest. For others it is best at the target, or in the
/// middle of the interval. The default is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_shift(
    solver: *mut hier_eig_solver,
    shift: f64,
) -> hier_eig_status {
    let change = |given: &mut Loop| {
        if !shift.is_finite() {
            return Err(invalid(format!("shift = {shift} must be finite")));
        }
        given.shift = shift;
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { set(solver, change) }
}

/// Copies and checks the caller's index arrays, for which it needs the caller's promise.
unsafe fn set_pattern<I: Copy + Display + TryInto<usize>>(
    solver: *mut hier_eig_solver,
    n: i64,
    nnz: i64,
    row_starts: *const I,
    columns: *const I,
    base: c_int,
) -> hier_eig_status {
    let read = || -> Outcome<Pattern> {
        let (n, nnz) = (order(n)?, pointer::size("nnz", nnz)?);
        // SAFETY: the caller's promise.
        let (row_starts, columns) = unsafe {
            (
                pointer::input("row_starts", row_starts, n + 1)?,
                pointer::input("columns", columns, nnz)?,
            )
        };
        Ok(Pattern::from_csr(row_starts, columns, pointer::size("base", base.into())?)?)
    };
    let change = |given: &mut Loop| {
        given.pattern = (n != 0).then(read).transpose()?;
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { set(solver, change) }
}

/// Copies the places where A or M may have entries, so that fewer products read them back. The
/// arguments are those of hier_eig_set_matrix_csr32. Either triangle is enough, the diagonal is
/// implied, and spare places do no harm. n = 0 drops the pattern. Fails with
/// HIER_EIG_MALFORMED_MATRIX.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_pattern_csr32(
    solver: *mut hier_eig_solver,
    n: i64,
    nnz: i64,
    row_starts: *const i32,
    columns: *const i32,
    base: c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set_pattern(solver, n, nnz, row_starts, columns, base) }
}

/// As hier_eig_set_pattern_csr32, with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_pattern_csr64(
    solver: *mut hier_eig_solver,
    n: i64,
    nnz: i64,
    row_starts: *const i64,
    columns: *const i64,
    base: c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set_pattern(solver, n, nnz, row_starts, columns, base) }
}

/// Caps the columns in one request, down to 1. They are never more than 16. The result does not
/// depend on it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_max_width(
    solver: *mut hier_eig_solver,
    width: i64,
) -> hier_eig_status {
    let change = |given: &mut Loop| {
        if width < 1 {
            return Err(invalid(format!("width = {width} must be at least 1")));
        }
        given.max_width = usize::try_from(width).ok();
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { set(solver, change) }
}

/// Caps the products that probing spends on each of A and M, and the bytes that it holds.
/// products = 0 switches probing off. -1 restores a default: 1000 + 10 k products, and half of the
/// memory limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_probe_budget(
    solver: *mut hier_eig_solver,
    products: i64,
    bytes: i64,
) -> hier_eig_status {
    let cap = |name, value| (value != -1).then(|| pointer::size(name, value)).transpose();
    let change = |given: &mut Loop| {
        (given.probe_products, given.probe_memory) =
            (cap("products", products)?, cap("bytes", bytes)?);
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { set(solver, change) }
}

/// Begins a solve for the k smallest eigenpairs of the handle's operator, which hier_eig_step or
/// hier_eig_finish carries out. It takes the handle's settings as they are now, and abandons an
/// unfinished loop. Fails with HIER_EIG_COUNT_OUT_OF_RANGE, or HIER_EIG_OUT_OF_ORDER if no
/// operator was set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_begin(solver: *mut hier_eig_solver, k: i64) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.begin(Part::Smallest(k))) }
}

/// As hier_eig_begin, for the pairs of hier_eig_solve_largest. A preconditioner is then best near
/// the inverse of s M - A for an s somewhat above the spectrum.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_begin_largest(
    solver: *mut hier_eig_solver,
    k: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.begin(Part::Largest(k))) }
}

/// As hier_eig_begin, for the pairs of hier_eig_solve_nearest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_begin_nearest(
    solver: *mut hier_eig_solver,
    k: i64,
    target: f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.begin(Part::Nearest(k, target))) }
}

/// As hier_eig_begin, for the pairs of hier_eig_solve_below.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_begin_below(
    solver: *mut hier_eig_solver,
    bound: f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.begin(Part::Below(bound))) }
}

/// As hier_eig_begin, for the pairs of hier_eig_solve_between.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_begin_between(
    solver: *mut hier_eig_solver,
    low: f64,
    high: f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.begin(Part::Between(low, high))) }
}

/// As hier_eig_begin, for the pairs of hier_eig_solve_buckling. HIER_EIG_REQUEST_MASS then asks
/// for G, and must be offered.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_begin_buckling(
    solver: *mut hier_eig_solver,
    k: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.begin(Part::Buckling(k))) }
}

/// Computes until the solve needs the caller or ends, and stores a HIER_EIG_REQUEST_ constant.
///
/// For a request, *x and *y are n x *width blocks with ld = n that the handle owns. The caller
/// overwrites all of *y, leaves *x as it is, and steps again. Both last until the handle's next
/// step, begin or free, and the handle may be freed at any step.
///
/// With HIER_EIG_REQUEST_DONE the status is that of the whole solve, as in hier_eig_solve. Every
/// failure but a NULL argument ends the loop so: HIER_EIG_NOT_FINITE for a NaN in *y,
/// HIER_EIG_NOT_SYMMETRIC, or HIER_EIG_OUT_OF_ORDER if *y was not written or no loop is under way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_step(
    solver: *mut hier_eig_solver,
    request: *mut c_int,
    width: *mut i64,
    x: *mut *const f64,
    y: *mut *mut f64,
) -> hier_eig_status {
    let body = |state: &mut State| {
        // SAFETY: the caller's promise.
        let (request, width, x, y) = unsafe {
            let (request, width) =
                (pointer::slot("request", request)?, pointer::slot("width", width)?);
            (request, width, pointer::slot("x", x)?, pointer::slot("y", y)?)
        };
        let (request, width) = (request.write(HIER_EIG_REQUEST_DONE), width.write(0));
        let (x, y) = (x.write(ptr::null()), y.write(ptr::null_mut()));
        let running = &mut state.operators.running.as_mut().ok_or_else(no_loop)?.solver;
        let result = loop {
            match running.step() {
                Ok(Step::Apply(asked)) => {
                    (*request, *width) = (request_code(asked.operation), asked.width as i64);
                    (*x, *y) = (asked.x.as_ptr(), asked.y.as_mut_ptr());
                    return Ok(());
                }
                Ok(Step::Progress(news)) => {
                    if state.watcher.is_some_and(|watcher| watcher.tell(&news).is_break()) {
                        running.cancel();
                    }
                }
                Ok(Step::Done(solution)) => break Ok(*solution),
                Err(error) => break Err(error),
            }
        };
        let ranks = state.operators.running.take().and_then(|running| running.ranks);
        state.end(ranks, Ok(result))
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

fn no_loop() -> super::status::Failure {
    out_of_order("no loop is under way: call hier_eig_begin first")
}

/// Asks the loop that is under way to end soon. Answer the open request and keep stepping: it needs
/// products to judge the pairs that it has, and ends with HIER_EIG_CANCELLED and those that pass.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_cancel(solver: *mut hier_eig_solver) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        set(solver, |given| {
            given.running.as_ref().map(|running| running.solver.cancel()).ok_or_else(no_loop)
        })
    }
}

/// The caller's callbacks as an operator.
struct Callbacks {
    apply: unsafe extern "C" fn(*mut c_void, c_int, i64, i64, *const f64, *mut f64) -> c_int,
    context: *mut c_void,
    size: usize,
    watcher: Option<Watcher>,
}

impl reverse::Operator for Callbacks {
    fn apply(&mut self, request: Request<'_>) -> ControlFlow<()> {
        let (code, width) = (request_code(request.operation), request.width as i64);
        let (n, x, y) = (self.size as i64, request.x.as_ptr(), request.y.as_mut_ptr());
        // SAFETY: the caller gave this function and this context to be called so.
        match as_caller(|| unsafe { (self.apply)(self.context, code, n, width, x, y) }) {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    }

    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.watcher.map_or(ControlFlow::Continue(()), |watcher| watcher.tell(progress))
    }
}

/// Takes all the remaining steps of the loop that is under way, with callback answering each
/// request. A request that is open must be answered first. The status is that of the whole solve.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_finish(
    solver: *mut hier_eig_solver,
    callback: hier_eig_operator_callback,
    context: *mut c_void,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let apply = state.collectively(|| callback.ok_or_else(|| pointer::null("callback")))?;
        let Running { solver, size, ranks } = state.operators.running.take().ok_or_else(no_loop)?;
        let mut callbacks = Callbacks { apply, context, size, watcher: state.watcher };
        state.end(ranks, caught(|| Ok(reverse::finish(solver, &mut callbacks))))
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// hier_eig_begin and hier_eig_finish in one call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_solve_operator(
    solver: *mut hier_eig_solver,
    k: i64,
    callback: hier_eig_operator_callback,
    context: *mut c_void,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let ranks = state.ranks();
        let result = caught(|| {
            let apply = callback.ok_or_else(|| pointer::null("callback"))?;
            let (problem, options) = state.operator_problem(ranks.as_ref(), Part::Smallest(k))?;
            let mut callbacks =
                Callbacks { apply, context, size: problem.size, watcher: state.watcher };
            Ok(reverse::solve(problem, &options, &mut callbacks))
        });
        state.end(ranks, result)
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Stores the columns that the result took of one kind of request, a HIER_EIG_REQUEST_ constant.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_products(
    solver: *const hier_eig_solver,
    request: c_int,
    count: *mut i64,
) -> hier_eig_status {
    let fact = |Solution { report, .. }: &Solution| match request {
        HIER_EIG_REQUEST_A => Ok(report.products.a as i64),
        HIER_EIG_REQUEST_MASS => Ok(report.products.mass as i64),
        HIER_EIG_REQUEST_PRECONDITIONER => Ok(report.products.preconditioner as i64),
        HIER_EIG_REQUEST_SHIFTED_SOLVE => Ok(report.products.solve as i64),
        _ => Err(invalid(format!("request = {request} is no HIER_EIG_REQUEST_ for a product"))),
    };
    // SAFETY: the caller's promise.
    unsafe { get(solver, "count", count, fact) }
}

/// Stores how many of the products with A and M went into examining and reading back the operators.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_probe_products(
    solver: *const hier_eig_solver,
    count: *mut i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { get(solver, "count", count, |solution| Ok(solution.report.products.probing as i64)) }
}

/// Stores 1 if the solve had matrices that agree with the caller's products to rounding, else 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_read_back(
    solver: *const hier_eig_solver,
    read_back: *mut c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { get(solver, "read_back", read_back, |solution| Ok(solution.report.read_back.into())) }
}
