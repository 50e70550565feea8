//! The working copy of a pencil whose entries are known, in one process or distributed.

use std::sync::Arc;

use nalgebra::DMatrixView;

use super::kept::Kept;
use super::reordering;
use super::scaling::{Form, Scaling, uneven_units, unit_for};
use crate::api::error::Result;
use crate::convergence::{Histogram, RowSizes};
use crate::distributed::{HaloExchange, Layout, Overlap};
use crate::hierarchy::levels::Levels;
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::dense::power_of_two;
use crate::kernels::simd::prefetch;
use crate::ldlt::ordering::inverse;
use crate::operator::task::run_now;
use crate::operator::{Pencil, Space};

/// A is scaled to a norm near 1, unless that would leave this many rows below the inverse of
/// [`WIDEST`]: beside a penalty of 1e200 their squares would underflow.
const LIGHT_ROWS: usize = 4;
const WIDEST: f64 = 1e40;
/// The largest row that it may have then.
const HEAVIEST: f64 = 1e270;
/// Within this factor of 1, A is left as it is, so that it can share the caller's entries.
const MODERATE: f64 = 1e6;
/// Rows between the stages of fetching a row that moves: its start, its entries, and their new places.
const AHEAD: usize = 6;

pub(crate) struct ScaledPencil {
    /// Every diagonal entry is stored, zero or not.
    pub(crate) a: Csr,
    pub(crate) mass: Option<Csr>,
    pub(crate) exchange: HaloExchange,
    pub(crate) scaling: Scaling,
    pub(crate) sizes: Arc<RowSizes>,
}

/// α and β for matrices of these norms.
fn scales([norm, mass_norm]: [f64; 2]) -> [f64; 2] {
    [
        if norm > 0.0 { power_of_two(norm.max(f64::MIN_POSITIVE)) } else { 1.0 },
        power_of_two(mass_norm.sqrt()),
    ]
}

impl ScaledPencil {
    /// For the paper's decomposition, whose controls are in the caller's own units.
    pub(crate) fn in_own_units(a: &Csr, mass: Option<&Csr>) -> Result<Self> {
        Self::local(a, mass, Form::default(), &[], None, false)
    }

    /// The pencil in its working `form`, without the rows that are `left_out`, which are ascending.
    pub(crate) fn new(
        a: &Csr,
        mass: Option<&Csr>,
        form: Form,
        left_out: &[u32],
        kept: Option<&Kept>,
    ) -> Result<Self> {
        Self::local(a, mass, form, left_out, kept, true)
    }

    fn local(
        a: &Csr,
        mass: Option<&Csr>,
        form: Form,
        left_out: &[u32],
        kept: Option<&Kept>,
        balance: bool,
    ) -> Result<Self> {
        let (rows, reorder) = (a.rows(), || reordering::order(a, form.complex));
        let mut order = kept.map_or_else(reorder, |kept| {
            kept.order.get((a.pattern().clone(), form.complex), reorder)
        })?;
        let (a, mass) = form.arranged(a, mass);
        order.retain(|row| left_out.binary_search(row).is_err());
        let (n, mut position) = (order.len(), vec![0; rows]);
        (0..).zip(&order).for_each(|(at, &row)| position[row as usize] = at);
        let moved = |matrix: &Csr, scale: f64| {
            if n == rows && order.is_sorted() && !matrix.diagonal().contains(&0.0) {
                return if scale == 1.0 {
                    Ok(matrix.clone())
                } else {
                    matrix.map(|_, _, value| value / scale)
                };
            }
            Csr::from_rows(n, n, matrix.nnz() + n, |i, row| {
                let later = |steps: usize| order[(i + steps * AHEAD).min(n - 1)] as usize;
                matrix.fetch_start(later(3));
                matrix.fetch_row(later(2));
                matrix.row(later(1)).0.iter().for_each(|&j| prefetch(&position[j as usize]));
                let entries = matrix.entries(order[i] as usize).filter(|entry| entry.1 != 0.0);
                row.extend(entries.map(|(j, value)| (position[j], value / scale)));
                row.push((i as u32, 0.0));
            })
        };
        let sums = |matrix: &Csr| {
            let all = matrix.per_row(|i| matrix.absolute_row_sum(i));
            order.iter().map(move |&i| all[i as usize])
        };
        let (own, mass_norm) = (sums(a), mass.map_or(1.0, |mass| sums(mass).fold(0.0, f64::max)));
        let sums = run_now(Histogram::of(own.clone(), &Space::local(n, None)))?;
        let [light, heavy] = [sums.zeros() + LIGHT_ROWS, n].map(|at| sums.above(at).unwrap_or(1.0));
        let size = own.fold(0.0, f64::max).min(WIDEST * light).max(heavy / HEAVIEST);
        let size = if balance && (MODERATE.recip()..MODERATE).contains(&size) { 1.0 } else { size };
        let [a_scale, mass_root] = scales([size, mass_norm]);
        let (a, mass) =
            (moved(a, form.sign() * a_scale), mass.map(|mass| moved(mass, mass_root * mass_root)));
        let (units, empty) = (Vec::new(), Vec::new());
        let scaling = Scaling { form, rows, order, units, empty, a_scale, mass_root, layout: None };
        Self::finish(a?, mass.transpose()?, HaloExchange::default(), scaling, balance)
    }

    /// From the rows held here, with columns numbered among all.
    pub(crate) fn distributed(
        layout: &Layout,
        a: &Csr,
        mass: Option<&Csr>,
        form: Form,
    ) -> Result<Self> {
        let (rows, (a, mass)) = (a.rows(), form.arranged(a, mass));
        let [a_scale, mass_root] =
            scales(layout.ranks.largest([a.norm(), mass.map_or(1.0, Csr::norm)])?);
        let divisors = [form.sign() * a_scale, mass_root * mass_root];
        let Overlap { halo, a, mass } = Overlap::new(layout, (a, mass), divisors, &[])?;
        let (order, units, empty) = ((0..rows as u32).collect(), Vec::new(), Vec::new());
        let layout = Some(layout.clone());
        let scaling = Scaling { form, rows, order, units, empty, a_scale, mass_root, layout };
        Self::finish(a, mass, HaloExchange(Some(halo)), scaling, true)
    }

    /// Evens the units out if `balance` allows it, fills the empty rows, and sizes all.
    fn finish(
        mut a: Csr,
        mut mass: Option<Csr>,
        exchange: HaloExchange,
        mut scaling: Scaling,
        balance: bool,
    ) -> Result<Self> {
        let rows = exchange.rows(&a);
        let norms = |a: &Csr, mass: Option<&Csr>| -> Result<[f64; 2]> {
            let norm = |matrix: &Csr| {
                matrix
                    .per_row(|i| matrix.absolute_row_sum(i))
                    .into_iter()
                    .take(rows)
                    .fold(0.0, f64::max)
            };
            Ok([exchange.largest(norm(a))?, exchange.largest(mass.map_or(1.0, norm))?])
        };
        let mut own_norms = norms(&a, mass.as_ref())?.map(|norm| norm / scaling.form.norm_ratio());
        if let Some(given) = mass.as_ref().filter(|_| balance) {
            let diagonal = |matrix: &Csr| {
                run_now(Histogram::of(matrix.diagonal().into_iter().take(rows), &scaling.space()))
            };
            if uneven_units([&diagonal(&a)?, &diagonal(given)?]) {
                let mut units: Vec<f64> = given.diagonal().into_iter().map(unit_for).collect();
                let scaled = |matrix: &Csr| matrix.map(|i, j, value| units[i] * value * units[j]);
                (a, mass) = (scaled(&a)?, Some(scaled(given)?));
                let [a_scale, _] = scales(norms(&a, None)?);
                a = a.map(|_, _, value| value / a_scale)?;
                (scaling.a_scale, own_norms[0]) =
                    (scaling.a_scale * a_scale, own_norms[0] / a_scale);
                units.truncate(rows);
                scaling.units = units;
            }
        }
        if let Some(mass) = mass.as_ref().filter(|_| !scaling.form.reversed) {
            let is_empty =
                |&i: &usize| mass.absolute_row_sum(i) == 0.0 && a.absolute_row_sum(i) == 0.0;
            scaling.empty = (0..rows).filter(is_empty).collect();
        }
        let is_filled = |i: usize| scaling.empty.binary_search(&i).is_ok();
        if !scaling.empty.is_empty() {
            a = a.map(|i, j, value| if i == j && is_filled(i) { 1.0 } else { value })?;
        }
        if exchange.halo().is_some() {
            // The levels take a ghost's diagonal entry for its absolute row sum.
            let mut sums: Vec<f64> = (0..a.rows()).map(|i| a.absolute_row_sum(i)).collect();
            exchange.agree().and_then(|()| exchange.share(&mut sums))?;
            a = a.map(|i, _, value| if i < rows { value } else { sums[i] })?;
        }
        let sizes = RowSizes::of_matrices(&a, mass.as_ref(), &exchange)?;
        let sizes = RowSizes { norms: own_norms, units: scaling.units.clone(), ..sizes }.into();
        Ok(Self { a, mass, exchange, scaling, sizes })
    }

    /// The pencil as the top of a hierarchy.
    pub(crate) fn top(&self) -> Levels<'_> {
        Levels { a: &self.a, mass: self.mass.as_ref(), exchange: &self.exchange, coarse: &[] }
    }

    pub(crate) fn is_distributed(&self) -> bool {
        self.exchange.halo().is_some()
    }

    /// The rest is for a pencil in one process that keeps all of its rows.
    pub(crate) fn pencil(&self) -> Pencil<'_> {
        Pencil::of_matrices(&self.a, self.mass.as_ref())
    }

    /// The caller's number for a working row.
    pub(crate) fn original_row(&self, row: usize) -> usize {
        let first = self.exchange.halo().map_or(0, |halo| halo.layout.own().start);
        (first + self.scaling.order[row] as usize) / self.scaling.form.copies()
    }

    /// The working row of each of the caller's.
    pub(crate) fn positions(&self) -> Vec<u32> {
        inverse(&self.scaling.order)
    }

    /// The caller's A over the working one.
    pub(crate) fn matrix_scale(&self) -> f64 {
        self.scaling.a_scale
    }

    /// The square root of the caller's M over the working one.
    pub(crate) fn mass_root(&self) -> f64 {
        self.scaling.mass_root
    }

    /// The caller's vectors in the working order, each scaled to a largest entry near 1.
    pub(crate) fn import(&self, vectors: DMatrixView<'_, f64>) -> Result<Block> {
        run_now(self.scaling.import(Some(crate::problem::Vectors::Real(vectors))))
    }
}
