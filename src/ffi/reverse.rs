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
use super::solver::{State, hier_eig_solver, wanted, with};
use super::status::{Outcome, hier_eig_status, invalid, out_of_order};
use crate::distributed::Ranks;
use crate::driver::matrix_free::problem::OperatorProblem;
use crate::kernels::buffer::ensure_room;
use crate::kernels::float_environment::as_caller;
use crate::operator::channel::{Operation, WIDEST};
use crate::problem::{OwnedVectors, Wanted};
use crate::reverse::{Pattern, Request, Solver, Step};
use crate::{Matrix, Options, Progress, Solution, reverse};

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
    offers: c_int,
    shift: f64,
    pattern: Option<Pattern>,
    max_width: Option<usize>,
    probe_products: Option<usize>,
    probe_memory: Option<usize>,
    running: Option<Solver>,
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
        k: i64,
        bound: Option<f64>,
    ) -> Outcome<(OperatorProblem, Options)> {
        let given = &self.operators;
        let no_operator = || out_of_order("there is no operator: call hier_eig_set_operator first");
        let (n, offers) = (given.size.ok_or_else(no_operator)?, |offer| given.offers & offer != 0);
        let close = offers(HIER_EIG_OFFER_CLOSE_MATRIX).then(|| self.matrix()).transpose()?;
        let close_mass = close.and(self.mass.as_ref()).filter(|_| offers(HIER_EIG_OFFER_MASS));
        let [start, deflated] =
            [&self.start, &self.deflated].map(|v| v.as_ref().map_or(0, |v| v.ncols()));
        let entries = [close, close_mass].into_iter().flatten().map(Matrix::nnz).sum::<usize>()
            + given.pattern.as_ref().map_or(0, |pattern| pattern.0.nnz());
        ensure_room(12 * entries + 8 * n * (start + deflated))?;
        let (layout, options, wanted) = match (ranks, bound) {
            (Some(ranks), _) => {
                let more = [
                    ("the offers", given.offers as u64),
                    ("the shift", given.shift.to_bits()),
                    ("the largest width", given.max_width.unwrap_or(usize::MAX).min(WIDEST) as u64),
                ];
                let (layout, options, wanted) = self.admit(ranks, n, (k, bound), &more)?;
                (Some(layout), options, wanted)
            }
            (None, Some(bound)) => (None, self.options.clone(), Wanted::Below(bound)),
            (None, None) => (
                None,
                self.options.clone(),
                Wanted::Smallest(wanted(k, n.saturating_sub(deflated))?),
            ),
        };
        let problem = OperatorProblem {
            size: n,
            wanted,
            complex: false,
            layout,
            mass: offers(HIER_EIG_OFFER_MASS),
            preconditioner: offers(HIER_EIG_OFFER_PRECONDITIONER),
            shift: offers(HIER_EIG_OFFER_SHIFTED_SOLVE).then_some(given.shift),
            close: close.cloned(),
            close_mass: close_mass.cloned(),
            pattern: given.pattern.clone(),
            start: self.start.clone().map(OwnedVectors::Real),
            deflated: self.deflated.clone().map(OwnedVectors::Real),
            max_width: given.max_width.unwrap_or(usize::MAX),
            probe_products: given.probe_products,
            probe_memory: given.probe_memory,
            progress: self.watcher.is_some(),
        };
        Ok((problem, options))
    }

    fn begin(&mut self, k: i64, bound: Option<f64>) -> Outcome {
        let ranks = self.ranks();
        let make = || {
            let (problem, options) = self.operator_problem(ranks.as_ref(), k, bound)?;
            Ok(Solver::new(problem, &options)?)
        };
        let running = ranks.as_ref().map_or_else(make, |ranks| together(ranks, make))?;
        (self.operators.running, self.operators.ranks) = (Some(running), ranks);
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
    let body = |state: &mut State| {
        let checked =
            |size: Outcome<usize>| match (0..2 * HIER_EIG_OFFER_CLOSE_MATRIX).contains(&offers) {
                true => size,
                false => Err(invalid(format!(
                    "offers = {offers} is no sum of HIER_EIG_OFFER_ constants"
                ))),
            };
        let size = match state.ranks() {
            Some(ranks) => together(&ranks, || checked(pointer::size("n", n)))?,
            None => checked(order(n))?,
        };
        (state.operators.size, state.operators.offers) = (Some(size), offers);
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Tells the shift of the caller's shifted solve, which must be below every eigenvalue. The
/// default is 0.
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

/// Begins a solve for the k smallest eigenpairs of the handle's operator, which hier_eig_step
/// carries out. It takes the handle's settings as they are now, and abandons an unfinished loop.
/// Fails with HIER_EIG_COUNT_OUT_OF_RANGE, or HIER_EIG_OUT_OF_ORDER if no operator was set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_begin(solver: *mut hier_eig_solver, k: i64) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.begin(k, None)) }
}

/// As hier_eig_begin, for every eigenpair whose eigenvalue is below bound.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_begin_below(
    solver: *mut hier_eig_solver,
    bound: f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.begin(0, Some(bound))) }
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
        let running = state.operators.running.as_mut().ok_or_else(no_loop)?;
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
        state.operators.running = None;
        match state.operators.ranks.take() {
            Some(ranks) => state.finish_together(&ranks, Ok(result)),
            None => state.finish(result),
        }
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
    unsafe { set(solver, |given| given.running.as_ref().map(Solver::cancel).ok_or_else(no_loop)) }
}

/// The caller's callbacks as an operator.
struct Callbacks {
    apply: unsafe extern "C" fn(*mut c_void, c_int, i64, i64, *const f64, *mut f64) -> c_int,
    context: *mut c_void,
    watcher: Option<Watcher>,
}

impl reverse::Operator for Callbacks {
    fn apply(&mut self, request: Request<'_>) -> ControlFlow<()> {
        let (code, width) = (request_code(request.operation), request.width as i64);
        let (n, x, y) =
            (request.x.len() as i64 / width, request.x.as_ptr(), request.y.as_mut_ptr());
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

/// hier_eig_begin and all the steps in one call, with callback answering each request.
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
            let mut callbacks = Callbacks { apply, context, watcher: state.watcher };
            let (problem, options) = state.operator_problem(ranks.as_ref(), k, None)?;
            Ok(reverse::solve(problem, &options, &mut callbacks))
        });
        match ranks {
            Some(ranks) => state.finish_together(&ranks, result),
            None => state.finish(result?),
        }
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
