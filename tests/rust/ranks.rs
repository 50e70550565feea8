//! A solve on distributed rows through the C ABI, with a thread for each rank.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::null_mut;
use std::slice::{from_raw_parts, from_raw_parts_mut};
use std::sync::mpsc::{Receiver, Sender, channel};

use hier_eig::Solution;
use hier_eig::nalgebra::DMatrix;

use crate::pencils::{Ask, C, Entries, Task};

type Handle = *mut c_void;
type Sum = unsafe extern "C" fn(Handle, i64, *mut f64) -> c_int;
type Exchange = unsafe extern "C" fn(
    Handle,
    i64,
    *const i64,
    *const i64,
    *const f64,
    *const i64,
    *mut f64,
) -> c_int;
type SetMatrix = unsafe extern "C" fn(
    Handle,
    i64,
    i64,
    *const i64,
    *const i64,
    *const f64,
    c_int,
    c_int,
) -> c_int;

unsafe extern "C" {
    fn hier_eig_create(solver: *mut Handle) -> c_int;
    fn hier_eig_free(solver: Handle) -> c_int;
    fn hier_eig_last_error() -> *const c_char;
    fn hier_eig_set_seed(solver: Handle, seed: i64) -> c_int;
    fn hier_eig_set_communicator(
        s: Handle,
        rank: i64,
        ranks: i64,
        sum: Sum,
        exchange: Exchange,
        context: Handle,
    ) -> c_int;
    fn hier_eig_set_matrix_csr64(
        s: Handle,
        n: i64,
        nnz: i64,
        p: *const i64,
        j: *const i64,
        v: *const f64,
        base: c_int,
        storage: c_int,
    ) -> c_int;
    fn hier_eig_set_mass_csr64(
        s: Handle,
        n: i64,
        nnz: i64,
        p: *const i64,
        j: *const i64,
        v: *const f64,
        base: c_int,
        storage: c_int,
    ) -> c_int;
    fn hier_eig_set_complex_matrix_csr64(
        s: Handle,
        n: i64,
        nnz: i64,
        p: *const i64,
        j: *const i64,
        v: *const f64,
        base: c_int,
        storage: c_int,
    ) -> c_int;
    fn hier_eig_set_complex_mass_csr64(
        s: Handle,
        n: i64,
        nnz: i64,
        p: *const i64,
        j: *const i64,
        v: *const f64,
        base: c_int,
        storage: c_int,
    ) -> c_int;
    fn hier_eig_solve_largest(solver: Handle, k: i64) -> c_int;
    fn hier_eig_solve_nearest(solver: Handle, k: i64, target: f64) -> c_int;
    fn hier_eig_solve_between(solver: Handle, low: f64, high: f64) -> c_int;
    fn hier_eig_solve_buckling(solver: Handle, k: i64) -> c_int;
    fn hier_eig_get_error_bounds(solver: Handle, count: i64, bounds: *mut f64) -> c_int;
    fn hier_eig_get_complex_eigenvectors(
        solver: Handle,
        count: i64,
        vectors: *mut f64,
        ld: i64,
    ) -> c_int;
    fn hier_eig_solve(solver: Handle, k: i64) -> c_int;
    fn hier_eig_get_count(solver: Handle, count: *mut i64) -> c_int;
    fn hier_eig_get_eigenvalues(solver: Handle, count: i64, values: *mut f64) -> c_int;
    fn hier_eig_get_eigenvectors(solver: Handle, count: i64, vectors: *mut f64, ld: i64) -> c_int;
}

/// One rank's channels to and from each rank.
#[derive(Default)]
struct Post {
    to: Vec<Sender<Vec<f64>>>,
    from: Vec<Receiver<Vec<f64>>>,
}

unsafe extern "C" fn sum(post: Handle, count: i64, values: *mut f64) -> c_int {
    // SAFETY: the context is a `Post`, and the library passes so many values.
    let (post, values) =
        unsafe { (&*post.cast::<Post>(), from_raw_parts_mut(values, count as usize)) };
    post.to.iter().for_each(|to| drop(to.send(values.to_vec())));
    values.fill(0.0);
    for from in &post.from {
        let Ok(part) = from.recv() else { return 1 };
        values.iter_mut().zip(part).for_each(|(value, part)| *value += part);
    }
    0
}

unsafe extern "C" fn exchange(
    post: Handle,
    count: i64,
    peers: *const i64,
    sent_counts: *const i64,
    mut sent: *const f64,
    received_counts: *const i64,
    mut received: *mut f64,
) -> c_int {
    // SAFETY: the context is a `Post`, and the library passes a run for each peer.
    unsafe {
        let post = &*post.cast::<Post>();
        let runs = |counts: *const i64| {
            (0..count as usize).map(move |at| (*peers.add(at) as usize, *counts.add(at) as usize))
        };
        for (peer, len) in runs(sent_counts) {
            drop(post.to[peer].send(from_raw_parts(sent, len).to_vec()));
            sent = sent.add(len);
        }
        for (peer, len) in runs(received_counts) {
            let Ok(run) = post.from[peer].recv() else { return 1 };
            from_raw_parts_mut(received, len).copy_from_slice(&run);
            received = received.add(len);
        }
    }
    0
}

/// The values, their bounds and this rank's rows of the vectors, or the status and its message.
type Part = Result<(Vec<f64>, Vec<f64>, DMatrix<C>), (c_int, String)>;

fn on_rank(task: &Task, (rank, ranks): (usize, usize), mut post: Post, seed: u64) -> Part {
    let (rows, mut solver) = (task.a.n * rank / ranks..task.a.n * (rank + 1) / ranks, null_mut());
    // SAFETY: each array has the length that is passed with it, and the handle lives to the end.
    unsafe {
        hier_eig_create(&mut solver);
        hier_eig_set_seed(solver, seed as i64);
        hier_eig_set_communicator(
            solver,
            rank as i64,
            ranks as i64,
            sum,
            exchange,
            (&raw mut post).cast(),
        );
        let set = |[real, complex]: [SetMatrix; 2], entries: &Entries| {
            let (starts, columns, values) = entries.csr(rows.clone());
            let (set, parts) = if entries.is_complex() { (complex, 2) } else { (real, 1) };
            let values: Vec<f64> =
                values.iter().flat_map(|z| [z.re, z.im].into_iter().take(parts)).collect();
            let (n, nnz) = (rows.len() as i64, columns.len() as i64);
            assert_eq!(
                set(solver, n, nnz, starts.as_ptr(), columns.as_ptr(), values.as_ptr(), 0, 0),
                0
            );
        };
        set([hier_eig_set_matrix_csr64, hier_eig_set_complex_matrix_csr64], &task.a);
        if let Some(mass) = &task.mass {
            set([hier_eig_set_mass_csr64, hier_eig_set_complex_mass_csr64], mass);
        }
        let status = match task.ask {
            Ask::Smallest(k) => hier_eig_solve(solver, k as i64),
            Ask::Largest(k) => hier_eig_solve_largest(solver, k as i64),
            Ask::Nearest(k, target) => hier_eig_solve_nearest(solver, k as i64, target),
            Ask::Between(low, high) => hier_eig_solve_between(solver, low, high),
            Ask::Buckling(k) => hier_eig_solve_buckling(solver, k as i64),
        };
        let mut count = 0;
        let part = if status == 0 {
            hier_eig_get_count(solver, &mut count);
            let (cols, ld) = (count as usize, rows.len() as i64);
            let (mut values, mut bounds) = (vec![0.0; cols], vec![0.0; cols]);
            hier_eig_get_eigenvalues(solver, count, values.as_mut_ptr());
            hier_eig_get_error_bounds(solver, count, bounds.as_mut_ptr());
            let mut vectors = DMatrix::<C>::zeros(rows.len(), cols);
            if task.is_complex() {
                hier_eig_get_complex_eigenvectors(solver, count, vectors.as_mut_ptr().cast(), ld);
            } else {
                let mut real = DMatrix::zeros(rows.len(), cols);
                hier_eig_get_eigenvectors(solver, count, real.as_mut_ptr(), ld);
                vectors = real.map(C::from);
            }
            Ok((values, bounds, vectors))
        } else {
            Err((status, CStr::from_ptr(hier_eig_last_error()).to_string_lossy().into()))
        };
        hier_eig_free(solver);
        part
    }
}

/// A result, or the message of a solve that declined.
pub fn solve(task: &Task, ranks: usize, seed: u64) -> Result<Solution, String> {
    let mut posts: Vec<Post> = (0..ranks).map(|_| Post::default()).collect();
    for (sender, receiver) in (0..ranks * ranks).map(|at| (at / ranks, at % ranks)) {
        let (to, from) = channel();
        posts[sender].to.push(to);
        posts[receiver].from.push(from);
    }
    let parts: Vec<Part> = std::thread::scope(|scope| {
        let spawn = |(rank, post)| scope.spawn(move || on_rank(task, (rank, ranks), post, seed));
        let threads: Vec<_> = posts.into_iter().enumerate().map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    let parts = parts.into_iter().collect::<Result<Vec<_>, _>>().map_err(|(status, message)| {
        let declined = message.contains("meet") || message.contains("need a factorisation");
        assert!(declined, "{} on ranks: status {status}, {message}", task.name);
        message
    })?;
    assert!(
        parts.iter().all(|part| (&part.0, &part.1) == (&parts[0].0, &parts[0].1)),
        "the ranks differ"
    );
    let mut solution = Solution::default();
    let rows: Vec<_> = parts.iter().flat_map(|part| part.2.row_iter()).collect();
    solution.complex_eigenvectors =
        Some(DMatrix::from_fn(rows.len(), parts[0].0.len(), |i, j| rows[i][j]));
    (solution.eigenvalues, solution.error_bounds) = (parts[0].0.clone(), parts[0].1.clone());
    Ok(solution)
}
