//! Which rank holds which rows.

use std::ops::Range;
use std::sync::Arc;

use super::Ranks;
use crate::api::error::{Error, Result};
use crate::api::options::Options;
use crate::kernels::buffer::try_vec;
use crate::kernels::csr::Csr;
use crate::operator::{Operator, Space};

/// A row and a column among all, and a value.
pub(super) type Entry = [f64; 3];

/// Each rank holds a range of the rows, which may be empty. The ranges follow the ranks' order.
#[derive(Clone, Debug)]
pub struct Layout {
    pub(crate) ranks: Arc<Ranks>,
    starts: Arc<[usize]>,
}

impl Layout {
    /// From the rows held here.
    pub fn new(ranks: &Arc<Ranks>, rows: usize) -> Result<Self> {
        let mut starts = vec![0];
        for count in ranks.all_gather(&[rows as f64])? {
            starts.push(starts[starts.len() - 1] + count as usize);
        }
        Ok(Self { ranks: ranks.clone(), starts: starts.into() })
    }

    /// The rows held here.
    pub(crate) fn own(&self) -> Range<usize> {
        self.starts[self.ranks.rank()]..self.starts[self.ranks.rank() + 1]
    }

    /// The rows in all.
    pub fn dimension(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    pub(super) fn owner(&self, row: usize) -> usize {
        self.starts.partition_point(|&start| start <= row) - 1
    }

    pub(crate) fn space<'a>(&'a self, mass: Option<&'a dyn Operator>) -> Space<'a> {
        let (own, dimension) = (self.own(), self.dimension());
        Space { rows: own.len(), first_row: own.start, dimension, mass, reduce: Some(&*self.ranks) }
    }

    /// Checks that the ranks will take the same decisions, given what `more` they depend on, and
    /// returns the options that they run with.
    pub(crate) fn admit(&self, options: &Options, more: &[(&str, u64)]) -> Result<Options> {
        // The ranks of a machine already fill its cores.
        let options = Options { threads: options.threads.max(1), ..options.clone() };
        // Each rank solves the small dense problems for itself, and all must round alike.
        let width = vectorized!(simd => lanes_of(simd));
        let settings = [
            ("the tolerance", options.tolerance.to_bits()),
            ("the method", options.method as u64),
            ("the number of threads", options.threads as u64),
            ("the seed", options.seed),
            ("whether vectors are wanted", options.vectors.into()),
            ("the iteration limit", options.max_iterations.unwrap_or(0) as u64),
            ("their processors' instruction sets", width as u64),
        ];
        self.ranks.ensure_same(&[more, &settings].concat())?;
        let refuse = |what: &str| {
            Err(Error::InvalidArgument(format!(
                "{what} cannot be used on rows distributed over ranks"
            )))
        };
        match options.method.name() {
            _ if options.certify => refuse("a count by inertia"),
            _ if options.hierarchy.is_set() => refuse("the paper's controls"),
            name @ ("direct" | "dense") => refuse(&format!("the {name} method")),
            _ => Ok(options),
        }
    }

    /// Takes each entry to the rank that holds its row, and returns those that arrive here.
    pub(super) fn deliver(&self, entries: impl Iterator<Item = Entry>) -> Result<Vec<Entry>> {
        self.send(entries.map(|entry| (self.owner(entry[0] as usize), entry)))
    }

    /// Takes each entry to the rank that is named with it. They arrive sorted by row.
    pub(super) fn send(&self, entries: impl Iterator<Item = (usize, Entry)>) -> Result<Vec<Entry>> {
        let mut lists = vec![Vec::new(); self.ranks.count()];
        entries.for_each(|(rank, entry)| lists[rank].extend(entry));
        let lists = self.ranks.all_to_all(lists)?;
        let mut arrived: Vec<Entry> = try_vec(lists.iter().map(|list| list.len() / 3).sum())?;
        lists.iter().for_each(|list| arrived.extend(list.as_chunks().0));
        arrived.sort_by_key(|entry| entry[0] as usize);
        Ok(arrived)
    }

    /// The whole of a matrix on every rank, from the rows held here.
    pub(crate) fn gather(&self, rows: &Csr) -> Result<Csr> {
        let mut own = try_vec(3 * rows.nnz())?;
        for (i, row) in self.own().enumerate() {
            own.extend(rows.entries(i).flat_map(|(j, value)| [row as f64, j as f64, value]));
        }
        let all = self.ranks.concatenate(&own)?;
        Csr::from_rows(self.dimension(), rows.cols(), all.len() / 3, |i, row| {
            row.extend(in_row(all.as_chunks().0, i));
        })
    }
}

fn lanes_of<S: pulp::Simd>(_: S) -> usize {
    S::F64_LANES
}

/// The columns and values of one row, among entries that are sorted by row.
pub(super) fn in_row(entries: &[Entry], row: usize) -> impl Iterator<Item = (u32, f64)> {
    let rest = &entries[entries.partition_point(|entry| (entry[0] as usize) < row)..];
    rest.iter().take_while(move |entry| entry[0] as usize == row).map(|e| (e[1] as u32, e[2]))
}
