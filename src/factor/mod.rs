//! Sparse L·D·Lᵀ factors of A − σM: faer's supernodal factorisation, our block solve.
//!
//! There is no pivoting. That is stable below the spectrum; inside it, [`Inertia::growth`] says
//! how far a factor can be trusted.

mod graph;
pub(crate) mod ordering;
pub(crate) mod separator;

use std::sync::{Arc, Mutex, PoisonError};

use faer::dyn_stack::MemStack;
use faer::sparse::linalg::SymbolicSupernodalParams;
use faer::sparse::linalg::cholesky::{simplicial, supernodal};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use crate::error::{Error, Result};
use crate::kernels::block::Panel;
use crate::kernels::buffer::{Buffer, ensure_room, try_vec};
use crate::kernels::csr::Csr;
use crate::kernels::dense::workspace;
use crate::kernels::simd::Line;
use crate::kernels::threads;
use crate::kernels::triangular::Layout;
use crate::operator::{Operator, Pending};
use ordering::Ordering;

/// Supernodes up to these widths merge if at most this share of the result is padding. The solve
/// reads every stored entry hundreds of times, so this is stricter than faer's default.
const AMALGAMATION: [(usize, f64); 4] = [(4, 1.0), (16, 0.4), (48, 0.1), (usize::MAX, 0.03)];
/// Below this many flops for each entry of L, supernodes are too small for faer to share.
const PARALLEL_FROM: f64 = 400.0;

/// An entry of L takes this much, with its share of padding and indices.
pub(crate) const BYTES_PER_ENTRY: f64 = 10.0;

/// Everything about a pencil's factors that does not depend on the shift.
pub(crate) struct Analysis {
    ordering: Ordering,
    /// The lower triangle in elimination order, by columns, each starting with its diagonal.
    starts: Vec<u32>,
    rows: Vec<u32>,
    a: Vec<f64>,
    /// M on the same pattern; empty for the identity.
    mass: Vec<f64>,
    symbolic: supernodal::SymbolicSupernodalCholesky<u32>,
    layout: Layout,
}

/// What a factor says about the eigenvalues below its shift.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inertia {
    pub(crate) below: usize,
    /// The factor is exact for a matrix whose rows differ by about ε times this much of their size.
    pub(crate) growth: f64,
}

/// A factor of A − σM. As an [`Operator`] it is the inverse.
pub(crate) struct Factor {
    analysis: Arc<Analysis>,
    values: Buffer<f64>,
    work: Mutex<Buffer<Line>>,
    pub(crate) shift: f64,
    pub(crate) inertia: Inertia,
}

pub(crate) fn too_large<T>(_: T) -> Error {
    Error::OutOfMemory("the sparse factor is too large".into())
}

impl Analysis {
    /// Analyses the pencil in an order that is chosen for it.
    pub(crate) fn of(a: &Csr, mass: Option<&Csr>) -> Result<Arc<Self>> {
        Self::within(a, mass, f64::INFINITY)
    }

    /// The same, unless a factor would take more than `bytes`.
    pub(crate) fn within(a: &Csr, mass: Option<&Csr>, bytes: f64) -> Result<Arc<Self>> {
        let ordering = ordering::choose(&ordering::Graph::of(a, mass)?, 1.0, 30.0)?;
        match BYTES_PER_ENTRY * ordering.entries {
            need if need > bytes => {
                Err(Error::OutOfMemory(format!("a sparse factor needs {:.0} MB", need / 1e6)))
            }
            _ => Self::new(a, mass, ordering),
        }
    }

    pub(crate) fn new(a: &Csr, mass: Option<&Csr>, ordering: Ordering) -> Result<Arc<Self>> {
        let n = a.rows();
        let most = (a.nnz() + mass.map_or(0, Csr::nnz)) / 2 + n;
        i32::try_from(most).map_err(too_large)?;
        let (mut starts, mut rows, mut a_values) = (vec![0], try_vec(most)?, try_vec(most)?);
        let mut mass_values = try_vec(if mass.is_some() { most } else { 0 })?;
        let mut column: Vec<(u32, f64, f64)> = Vec::new();
        for (j, &original) in (0..).zip(&ordering.order) {
            let moved = |(i, value): (usize, f64)| {
                Some((ordering.position[i], value)).filter(|entry| entry.0 >= j)
            };
            column.clear();
            column.push((j, 0.0, 0.0));
            column.extend(
                a.entries(original as usize).filter_map(moved).map(|(i, value)| (i, value, 0.0)),
            );
            if let Some(mass) = mass {
                column.extend(
                    mass.entries(original as usize)
                        .filter_map(moved)
                        .map(|(i, value)| (i, 0.0, value)),
                );
            }
            column.sort_unstable_by_key(|entry| entry.0);
            for run in column.chunk_by(|x, y| x.0 == y.0) {
                rows.push(run[0].0);
                a_values.push(run.iter().map(|entry| entry.1).sum());
                mass_values.extend(mass.map(|_| run.iter().map(|entry| entry.2).sum::<f64>()));
            }
            starts.push(rows.len() as u32);
        }

        ensure_room(4 * rows.len() + 64 * n + ordering.entries as usize)?;
        let lower = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows);
        let upper = lower.transpose().to_col_major().map_err(too_large)?;
        let (mut parents, mut counts) = (vec![0; n], vec![0; n]);
        let mut memory =
            workspace(supernodal::factorize_supernodal_symbolic_cholesky_scratch::<u32>(n))?;
        let stack = MemStack::new(&mut memory);
        let tree = simplicial::prefactorize_symbolic_cholesky(
            &mut parents,
            &mut counts,
            upper.as_ref(),
            stack,
        );
        let params = SymbolicSupernodalParams {
            relax: Some(if crate::knob("AM", 0.0) > 0.0 {
                &[(4, 1.0), (16, 0.8), (48, 0.2), (usize::MAX, 0.1)]
            } else {
                &AMALGAMATION
            }),
        };
        let symbolic = supernodal::factorize_supernodal_symbolic_cholesky(
            upper.as_ref(),
            tree,
            &counts,
            stack,
            params,
        )
        .map_err(too_large)?;
        let layout = Layout::new((0..symbolic.n_supernodes()).map(|s| {
            let width = symbolic.supernode_end()[s] - symbolic.supernode_begin()[s];
            (width as usize, symbolic.supernode(s).pattern())
        }))?;
        Ok(Self { ordering, starts, rows, a: a_values, mass: mass_values, symbolic, layout }.into())
    }

    pub(crate) fn ordering(&self) -> &Ordering {
        &self.ordering
    }

    /// Factors A − `shift`·M. There is no factor if a pivot is zero or overflows.
    pub(crate) fn factorize(self: &Arc<Self>, shift: f64) -> Result<Option<Factor>> {
        let n = self.ordering.order.len();
        let mut shifted = try_vec(self.a.len())?;
        shifted.extend(&self.a);
        if self.mass.is_empty() {
            self.starts[..n].iter().for_each(|&diagonal| shifted[diagonal as usize] -= shift);
        }
        shifted.iter_mut().zip(&self.mass).for_each(|(value, mass)| *value -= shift * mass);
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &self.starts, None, &self.rows);

        let shared = self.ordering.flops > PARALLEL_FROM * self.ordering.entries;
        let par = if shared { threads::faer_par() } else { faer::Par::Seq };
        let params = Default::default();
        let mut values = Buffer::zeroed(self.symbolic.len_val())?;
        let need = supernodal::factorize_supernodal_numeric_ldlt_scratch::<u32, f64>(
            &self.symbolic,
            par,
            params,
        );
        let outcome = supernodal::factorize_supernodal_numeric_ldlt(
            &mut values,
            SparseColMatRef::new(pattern, &shifted),
            Default::default(),
            &self.symbolic,
            par,
            MemStack::new(&mut workspace(need)?),
            params,
        );
        let Some(inertia) = outcome.ok().and_then(|_| self.inertia(&values, shift)) else {
            return Ok(None);
        };
        Ok(Some(Factor {
            analysis: self.clone(),
            values,
            work: Mutex::new(Buffer::zeroed(0)?),
            shift,
            inertia,
        }))
    }

    /// The diagonal of |L|·|D|·|Lᵀ| bounds the backward error. It exceeds that of L·D·Lᵀ by twice
    /// the terms with a negative pivot, so only those columns are read.
    fn inertia(&self, values: &[f64], shift: f64) -> Option<Inertia> {
        let mut excess = vec![0.0; self.ordering.order.len()];
        let (mut below, mut regular) = (0, true);
        self.layout.for_each_column(values, |pivot, rows, column| {
            regular &= pivot.is_normal();
            if pivot < 0.0 {
                below += 1;
                rows.iter()
                    .zip(column)
                    .for_each(|(&i, l)| excess[i as usize] -= 2.0 * pivot * l * l);
            }
        });
        let size = |at: usize| self.a[at].abs() + shift.abs() * self.mass.get(at).unwrap_or(&1.0);
        let ratios =
            excess.iter().zip(&self.starts).map(|(excess, &at)| excess / size(at as usize));
        regular.then(|| Inertia { below, growth: 1.0 + ratios.fold(0.0, f64::max) })
    }
}

impl Factor {
    /// `y = (A − σM)⁻¹·x`.
    pub(crate) fn solve(&self, x: &Panel, y: &mut Panel) -> Result<()> {
        let Analysis { ordering, layout, .. } = &*self.analysis;
        let mut work = self.work.lock().unwrap_or_else(PoisonError::into_inner);
        if work.is_empty() {
            *work = Buffer::zeroed(layout.work_lines())?;
        }
        y.set_cols(x.cols());
        let (n, x) = (x.len(), &x[..]);
        update_rows!(&mut work[..n], 2 * n, |_simd, i, _| x[ordering.order[i] as usize]);
        layout.solve(&self.values, &mut work);
        let solved = &work[..];
        update_rows!(y, 2 * n, |_simd, i, _| solved[ordering.position[i] as usize]);
        Ok(())
    }
}

impl Operator for Factor {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async move { x.iter().zip(y).try_for_each(|(x, y)| self.solve(x, y)) })
    }
}
