//! The supernodes of a factor and their rows, by faer.

use faer::dyn_stack::MemStack;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::SymbolicSupernodalParams;
use faer::sparse::linalg::cholesky::{simplicial::EliminationTreeRef, supernodal};

use super::ordering::Ordering;
use super::too_large;
use crate::api::error::Result;
use crate::kernels::buffer::{ensure_room, try_vec};
use crate::kernels::csr::Csr;
use crate::kernels::dense::workspace;
use crate::kernels::triangular::Layout;

/// Supernodes up to these widths merge if at most this share of the result is padding. The solve
/// reads every stored entry hundreds of times, so this is stricter than faer's default.
const AMALGAMATION: [(usize, f64); 4] = [(4, 1.0), (16, 0.4), (48, 0.1), (usize::MAX, 0.03)];

/// The structure of the pencil's factors in `ordering`, dealt out to so many `threads`.
pub(super) fn layout(
    a: &Csr,
    mass: Option<&Csr>,
    ordering: &Ordering,
    threads: usize,
) -> Result<Layout> {
    let (n, most) = (a.rows(), (a.nnz() + mass.map_or(0, Csr::nnz)) / 2 + a.rows());
    i32::try_from(most).map_err(too_large)?;
    let (mut starts, mut rows) = (vec![0], try_vec(most)?);
    for (j, &original) in (0..).zip(&ordering.order) {
        let own = a.row(original as usize).0;
        let other = mass.map(|mass| mass.row(original as usize).0).filter(|&other| other != own);
        for columns in [own, other.unwrap_or(&[])] {
            rows.extend(columns.iter().map(|&i| ordering.position[i as usize]).filter(|&i| i < j));
        }
        starts.push(rows.len() as u32);
    }
    ensure_room(64 * n + ordering.entries as usize)?;
    let upper = SymbolicSparseColMatRef::new_unsorted_checked(n, n, &starts, None, &rows);
    let mut memory =
        workspace(supernodal::factorize_supernodal_symbolic_cholesky_scratch::<u32>(n))?;
    // SAFETY: an ordering's parents are later steps or, at a root, all ones, which is faer's −1.
    let tree = unsafe { EliminationTreeRef::from_inner(bytemuck::cast_slice(&ordering.parents)) };
    let symbolic = supernodal::factorize_supernodal_symbolic_cholesky(
        upper,
        tree,
        &ordering.counts,
        MemStack::new(&mut memory),
        SymbolicSupernodalParams { relax: Some(&AMALGAMATION) },
    )
    .map_err(too_large)?;
    let nodes = (0..symbolic.n_supernodes()).map(|s| {
        let width = symbolic.supernode_end()[s] - symbolic.supernode_begin()[s];
        (width as usize, symbolic.supernode(s).pattern())
    });
    Layout::new(nodes, threads)
}
