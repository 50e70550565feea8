//! The localised basis Ψ: column i has the least energy among the vectors with Φᵀx = e_i that
//! live on its support (the paper's section 2.2).
//!
//! A support starts as the column's own patch and takes in each patch where enough energy is
//! still to gain, so it follows the strong couplings. Eight neighbouring columns share a pass
//! over the matrix, each with a support of its own.

use std::sync::atomic::{AtomicUsize, Ordering};

use pulp::Simd;

use super::split::Split;
use crate::api::error::{Error, Result};
use crate::iterations::cg::{Cg, Step, System, lengths};
use crate::kernels::block::Block;
use crate::kernels::buffer::{Buffer, ensure_room};
use crate::kernels::csr::{Csr, CsrBuilder};
use crate::kernels::simd::{LANES, Lanes, Line};
use crate::kernels::sparse::Product;
use crate::kernels::threads;
use crate::operator::Space;
use crate::operator::task::run_now;

/// The solve on a support ends when the energy left to gain there is this share of the cut-off.
const INNER: f64 = 0.3;
/// Steps on one support; the next one goes on from there.
const MAX_STEPS: usize = 2000;
/// The bytes that an entry of Ψ comes to, with its transpose and its share of the products.
const ENTRY_BYTES: usize = 100;

type Column = Vec<(u32, f64)>;

/// Ψᵀ, where a patch is left out of a support if it offers less energy than `cutoff`.
pub(super) fn transposed(a: &Csr, split: &Split, cutoff: f64, memory: usize) -> Result<Csr> {
    let neighbours = neighbours(a, split)?;
    let order = compact_order(split, &neighbours);
    let groups: Vec<&[(u32, u32)]> = order.chunks(LANES).collect();
    let (workers, entries) = (threads::width().min(groups.len()), AtomicUsize::new(0));
    let found = threads::map((0..workers).collect(), |worker| {
        let mut supports = Supports::new(a, split, &neighbours, cutoff)?;
        let mut found = Vec::new();
        for &group in groups.iter().skip(worker).step_by(workers) {
            let columns = supports.run(group)?;
            let added: usize = columns.iter().map(Vec::len).sum();
            let before = entries.fetch_add(added, Ordering::Relaxed);
            if (before + added) * ENTRY_BYTES > memory {
                return Err(Error::OutOfMemory(format!(
                    "the basis Ψ does not localise within {} MB",
                    memory / 1_000_000
                )));
            }
            // One look for every 4 MB.
            if (before + added) >> 18 != before >> 18 {
                ensure_room(16 * added)?;
            }
            found.extend(group.iter().map(|member| member.1).zip(columns));
        }
        Ok(found)
    });
    let mut columns: Vec<(u32, Column)> = Vec::new();
    for piece in found {
        columns.extend(piece?);
    }
    columns.sort_unstable_by_key(|column| column.0);
    let mut builder = CsrBuilder::new(columns.len(), a.rows(), entries.into_inner())?;
    columns.into_iter().for_each(|(_, mut column)| builder.push_row(&mut column));
    Ok(builder.finish())
}

/// The strength of the coupling between patches.
fn neighbours(a: &Csr, split: &Split) -> Result<Csr> {
    Csr::from_rows(split.patches(), split.patches(), a.nnz() / 4, |patch, row| {
        let entries = split.rows(patch).iter().flat_map(|&i| a.entries(i as usize));
        row.extend(entries.map(|(j, value)| (split.patch_of[j], value.abs())));
    })
}

/// Patch and column of each column of Ψ, so that each run of eight lies close together.
fn compact_order(split: &Split, neighbours: &Csr) -> Vec<(u32, u32)> {
    let (mut order, mut placed) = (Vec::new(), vec![false; split.patches()]);
    for seed in 0..split.patches() {
        let (mut frontier, end) = (vec![(seed, 0.0)], (order.len() + 1).next_multiple_of(LANES));
        while let Some((patch, _)) = frontier.pop().filter(|_| order.len() < end) {
            if !std::mem::replace(&mut placed[patch], true) {
                order.extend(split.columns(patch).map(|column| (patch as u32, column as u32)));
                frontier.extend(neighbours.entries(patch).filter(|entry| !placed[entry.0]));
                frontier.sort_by(|x, y| x.1.total_cmp(&y.1));
            }
        }
    }
    order
}

/// One thread's work space. Between groups, everything in it is zero or empty.
struct Supports<'a> {
    a: &'a Csr,
    split: &'a Split,
    neighbours: &'a Csr,
    cutoff: f64,
    x: Buffer<Line>,
    residual: Buffer<Line>,
    direction: Buffer<Line>,
    /// For each patch, 1 in the lanes whose support has it.
    inside: Buffer<Line>,
    /// The patches in any support.
    region: Vec<usize>,
    /// Those and their neighbours, as a list and as marks.
    closure: Vec<usize>,
    in_closure: Vec<bool>,
    /// The rows of the region, in its order.
    rows: Vec<u32>,
    workspace: Vec<Line>,
}

const ZERO: Line = Line([0.0; LANES]);

impl<'a> Supports<'a> {
    fn new(a: &'a Csr, split: &'a Split, neighbours: &'a Csr, cutoff: f64) -> Result<Self> {
        Ok(Self {
            a,
            split,
            neighbours,
            cutoff,
            x: Buffer::zeroed(a.rows())?,
            residual: Buffer::zeroed(a.rows())?,
            direction: Buffer::zeroed(a.rows())?,
            inside: Buffer::zeroed(split.patches())?,
            region: Vec::new(),
            closure: Vec::new(),
            in_closure: vec![false; split.patches()],
            rows: Vec::new(),
            workspace: Vec::new(),
        })
    }

    fn run(&mut self, group: &[(u32, u32)]) -> Result<Vec<Column>> {
        for (lane, &(patch, column)) in group.iter().enumerate() {
            self.include(patch as usize, lane);
            for &row in self.split.rows(patch as usize) {
                self.x[row as usize].0[lane] = self.split.phi.get(row as usize, column as usize);
            }
        }
        vectorized!(simd => self.find_residual(simd));
        loop {
            self.minimise()?;
            vectorized!(simd => self.find_residual(simd));
            if !vectorized!(simd => self.grow(simd)) {
                return Ok(self.take(group.len()));
            }
        }
    }

    fn include(&mut self, patch: usize, lane: usize) {
        if self.inside[patch] == ZERO {
            self.region.push(patch);
            self.rows.extend(self.split.rows(patch));
            for &other in self.neighbours.row(patch).0 {
                if !std::mem::replace(&mut self.in_closure[other as usize], true) {
                    self.closure.push(other as usize);
                }
            }
        }
        self.inside[patch].0[lane] = 1.0;
    }

    /// −A·x on the whole closure, from the rows of the region alone.
    #[inline(always)]
    fn find_residual<S: Simd>(&mut self, simd: S) {
        let (x, residual) = (&self.x[..], &mut self.residual[..]);
        for &row in self.closure.iter().flat_map(|&patch| self.split.rows(patch)) {
            residual[row as usize] = ZERO;
        }
        for &row in &self.rows {
            for (j, value) in self.a.entries(row as usize) {
                residual[j] = Line::splat(value).neg_mul_add(simd, x[row as usize], residual[j]);
            }
        }
    }

    /// Returns whether any support has grown.
    #[inline(always)]
    fn grow<S: Simd>(&mut self, simd: S) -> bool {
        let mut grown = false;
        for at in 0..self.closure.len() {
            let patch = self.closure[at];
            self.workspace.resize(self.split.rows(patch).len(), ZERO);
            let gain = self.split.project(simd, patch, &self.residual, &mut self.workspace);
            for lane in 0..LANES {
                if gain.0[lane] > self.cutoff && self.inside[patch].0[lane] == 0.0 {
                    self.include(patch, lane);
                    grown = true;
                }
            }
        }
        grown
    }

    /// Conjugate gradients on B, on the rows of the region and confined in each lane to its support.
    fn minimise(&mut self) -> Result<()> {
        let mut residual = Block::zeros(self.rows.len(), LANES)?;
        residual[0]
            .iter_mut()
            .zip(&self.rows)
            .for_each(|(to, &row)| *to = self.residual[row as usize]);
        let space = Space::local(self.rows.len(), None);
        run_now(Cg::new(residual)?.run(&space, self, MAX_STEPS)).map(drop)
    }

    /// The columns, with an entry for every row of every patch in their supports.
    fn take(&mut self, count: usize) -> Vec<Column> {
        let mut columns = vec![Vec::new(); count];
        for patch in self.region.drain(..) {
            let inside = std::mem::replace(&mut self.inside[patch], ZERO);
            for (lane, column) in columns.iter_mut().enumerate().filter(|c| inside.0[c.0] > 0.0) {
                column.extend(
                    self.split.rows(patch).iter().map(|&i| (i, self.x[i as usize].0[lane])),
                );
            }
        }
        for row in self.rows.drain(..) {
            (self.x[row as usize], self.direction[row as usize]) = (ZERO, ZERO);
        }
        for patch in self.closure.drain(..) {
            self.in_closure[patch] = false;
            self.split.rows(patch).iter().for_each(|&row| self.residual[row as usize] = ZERO);
        }
        columns
    }
}

impl System for Supports<'_> {
    async fn precondition(&mut self, cg: &mut Cg) -> Result<Vec<Option<f64>>> {
        let (residual, inside) = (&mut self.residual[..], &self.inside[..]);
        self.rows
            .iter()
            .zip(cg.residual[0].iter())
            .for_each(|(&row, &own)| residual[row as usize] = own);
        let (mut gains, mut rest) = (ZERO, &mut cg.preconditioned[0][..]);
        vectorized!(simd => for &patch in &self.region {
            let z;
            (z, rest) = std::mem::take(&mut rest).split_at_mut(self.split.rows(patch).len());
            gains = self.split.project(simd, patch, residual, z).mul_add(simd, inside[patch], gains);
            for z in z {
                *z = z.mul(simd, inside[patch]);
            }
        });
        Ok(gains.0.map(|gain| (gain > INNER * self.cutoff).then_some(gain)).to_vec())
    }

    async fn multiply(&mut self, direction: &Block, image: &mut Block) -> Result<()> {
        let whole = &mut self.direction[..];
        self.rows
            .iter()
            .zip(direction[0].iter())
            .for_each(|(&row, &own)| whole[row as usize] = own);
        let product = Product::new(self.a, whole);
        vectorized!(simd => for (&row, image) in self.rows.iter().zip(image[0].iter_mut()) {
            *image = product.row(simd, row as usize);
        });
        Ok(())
    }

    async fn advance(&mut self, direction: &Block, steps: &mut [Option<Step>]) -> Result<bool> {
        steps
            .iter_mut()
            .flatten()
            .filter(|step| step.curvature <= 0.0)
            .for_each(|step| step.length = 0.0);
        let (x, mut lengths) = (&mut self.x[..], lengths(steps));
        let lengths = Line::from_fn(|_| lengths.next().unwrap_or(0.0));
        vectorized!(simd => for (&row, &own) in self.rows.iter().zip(direction[0].iter()) {
            x[row as usize] = lengths.mul_add(simd, own, x[row as usize]);
        });
        Ok(true)
    }
}
