//! The two halves of a level's space: Φ, patch by patch, and its complement U (the paper's
//! section 2.3).
//!
//! U is never stored. With D the diagonal of A, it is D^(−1/2) times the trailing columns of the
//! Householder reflections that triangularise D^(−1/2)·Φ. So ΦᵀU = 0 and UᵀDU = I, which makes
//! B = UᵀAU well conditioned even where the rows of A differ in scale.

use std::ops::Range;

use pulp::Simd;

use super::patch::Patch;
use crate::api::error::Result;
use crate::iterations::linear_solve::{LinearSolver, Solved, Stop, panel};
use crate::kernels::block::Panel;
use crate::kernels::buffer::{ensure_room, try_vec};
use crate::kernels::csr::Csr;
use crate::kernels::simd::{Lanes, Line};
use crate::kernels::threads;
use crate::ldlt::ordering::inverse;

/// Where a patch begins in the arrays of a [`Split`].
#[derive(Clone, Copy, Default)]
struct Start {
    member: usize,
    column: usize,
    reflector: usize,
}

pub(crate) struct Split {
    pub(crate) phi: Csr,
    /// The patch of each row.
    pub(crate) patch_of: Vec<u32>,
    starts: Vec<Start>,
    /// The rows, patch after patch, and the place of each row in that order.
    members: Vec<u32>,
    places: Vec<u32>,
    /// D^(−1/2) in that order.
    scale: Vec<f64>,
    /// For each column of Φ a vector v on its patch; the reflection is I − v·vᵀ.
    reflectors: Vec<f64>,
}

impl Split {
    /// `a` is the matrix of the level whose rows are the vectors of the patches `below`.
    pub(super) fn new(a: &Csr, below: &[Patch], patches: &[Patch]) -> Result<Self> {
        let n = a.rows();
        ensure_room(48 * n)?;
        let mut first = vec![0];
        below
            .iter()
            .for_each(|part| first.push(first[first.len() - 1] + part.vectors.ncols() as u32));
        let entries = patches.iter().map(|patch| patch.coefficients.len()).sum();
        let (mut members, mut scale, mut reflectors) = (Vec::new(), Vec::new(), try_vec(entries)?);
        let (mut starts, mut patch_of) = (vec![Start::default()], vec![0; n]);
        for (number, patch) in (0..).zip(patches) {
            let start = starts[number as usize];
            for row in
                patch.parts.iter().flat_map(|&part| first[part as usize]..first[part as usize + 1])
            {
                patch_of[row as usize] = number;
                members.push(row);
                scale.push(a.get(row as usize, row as usize).sqrt().recip());
            }
            let own = &scale[start.member..];
            reflectors
                .extend(patch.coefficients.iter().zip(own.iter().cycle()).map(|(x, s)| x * s));
            triangularise(&mut reflectors[start.reflector..], own.len());
            let column = start.column + patch.coefficients.ncols();
            starts.push(Start { member: members.len(), column, reflector: reflectors.len() });
        }
        let places = inverse(&members);
        let phi = Csr::from_rows(n, starts[patches.len()].column, entries, |i, row| {
            let (start, patch) = (starts[patch_of[i] as usize], &patches[patch_of[i] as usize]);
            let values = patch.coefficients.row(places[i] as usize - start.member);
            row.extend((start.column as u32..).zip(values.iter().copied()));
        })?;
        Ok(Self { phi, patch_of, starts, members, places, scale, reflectors })
    }

    pub(crate) fn patches(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    fn span(&self, patch: usize) -> Range<usize> {
        self.starts[patch].member..self.starts[patch + 1].member
    }

    /// The rows of a patch.
    #[inline(always)]
    pub(super) fn rows(&self, patch: usize) -> &[u32] {
        &self.members[self.span(patch)]
    }

    /// The columns of Φ that live on a patch.
    pub(super) fn columns(&self, patch: usize) -> Range<usize> {
        self.starts[patch].column..self.starts[patch + 1].column
    }

    /// Sets `z` to U·Uᵀ·r on the rows of a patch, in their order. Returns ‖Uᵀr‖² there.
    #[inline(always)]
    pub(super) fn project<S: Simd>(
        &self,
        simd: S,
        patch: usize,
        r: &[Line],
        z: &mut [Line],
    ) -> Line {
        let (rows, scale) = (self.rows(patch), &self.scale[self.span(patch)]);
        let reflectors =
            &self.reflectors[self.starts[patch].reflector..self.starts[patch + 1].reflector];
        for ((z, &row), &scale) in z.iter_mut().zip(rows).zip(scale) {
            *z = Line::splat(scale).mul(simd, r[row as usize]);
        }
        for v in reflectors.chunks_exact(rows.len()) {
            reflect(simd, v, z);
        }
        let mut square = Line::splat(0.0);
        z[..self.columns(patch).len()].fill(square);
        for &z in z.iter() {
            square = z.mul_add(simd, z, square);
        }
        for v in reflectors.chunks_exact(rows.len()).rev() {
            reflect(simd, v, z);
        }
        for (z, &scale) in z.iter_mut().zip(scale) {
            *z = Line::splat(scale).mul(simd, *z);
        }
        square
    }

    /// `z = U·Uᵀ·r`; `workspace` is as long as both.
    pub(super) fn project_all(&self, r: &[Line], workspace: &mut [Line], z: &mut [Line]) {
        let shares = threads::shares(self.patches(), 4 * self.reflectors.len(), 2);
        let span =
            |share: &Range<usize>| self.starts[share.start].member..self.starts[share.end].member;
        let pieces = threads::cut(workspace, &shares.iter().map(span).collect::<Vec<_>>());
        threads::map(shares.into_iter().zip(pieces).collect(), |(share, piece)| {
            let offset = self.starts[share.start].member;
            vectorized!(simd => for patch in share.clone() {
                let span = self.span(patch);
                self.project(simd, patch, r, &mut piece[span.start - offset..span.end - offset]);
            });
        });
        let ordered = &workspace[..];
        update_rows!(z, ordered.len(), |_simd, i, _| ordered[self.places[i] as usize]);
    }
}

#[inline(always)]
fn reflect<S: Simd>(simd: S, v: &[f64], z: &mut [Line]) {
    let mut along = Line::splat(0.0);
    for (&v, &z) in v.iter().zip(z.iter()) {
        along = Line::splat(v).mul_add(simd, z, along);
    }
    for (&v, z) in v.iter().zip(z) {
        *z = Line::splat(v).neg_mul_add(simd, along, *z);
    }
}

/// Replaces independent columns of `rows` entries by the vectors of their Householder QR.
fn triangularise(columns: &mut [f64], rows: usize) {
    let length = |v: &[f64]| v.iter().fold(0.0, |length: f64, &value| length.hypot(value));
    for c in 0..columns.len() / rows {
        let (v, later) = columns[c * rows..].split_at_mut(rows);
        v[..c].fill(0.0);
        v[c] += length(v).copysign(v[c]);
        let unit = length(v).max(f64::MIN_POSITIVE) / std::f64::consts::SQRT_2;
        v.iter_mut().for_each(|value| *value /= unit);
        for column in later.chunks_mut(rows) {
            let along: f64 = v.iter().zip(&*column).map(|(v, x)| v * x).sum();
            column.iter_mut().zip(&*v).for_each(|(x, v)| *x -= along * v);
        }
    }
}

/// U·B⁻¹·Uᵀ, by conjugate gradients on B.
pub(crate) struct Complement<'a> {
    a: &'a Csr,
    split: &'a Split,
    cg: LinearSolver,
    workspace: Panel,
}

impl<'a> Complement<'a> {
    /// B is well conditioned by construction, unless the caller drew very large patches.
    pub(crate) const MAX_STEPS: usize = 5000;

    pub(crate) fn new(a: &'a Csr, split: &'a Split) -> Result<Self> {
        Ok(Self { a, split, cg: LinearSolver::new(a.rows())?, workspace: panel(a.rows())? })
    }

    /// Sets `x` to U·B⁻¹·Uᵀ·`b`.
    pub(crate) fn solve(&mut self, b: &Panel, x: &mut [Line], stop: Stop) -> Result<Solved> {
        let project = |r: &Panel, z: &mut Panel| {
            self.split.project_all(r, &mut self.workspace, z);
            Ok(())
        };
        self.cg.solve(self.a, project, b, x, stop)
    }
}
