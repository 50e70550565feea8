//! What the iterations are written over: a block operator, an inner product, and one place where
//! sums over rows are reduced.
//!
//! All three are asynchronous, so that an iteration can suspend while its caller supplies a
//! product or a sum. Matrices answer at once. [`task`] polls by hand; there is no runtime.

pub(crate) mod channel;
pub(crate) mod diagonal;
pub(crate) mod monitor;
pub(crate) mod task;

use std::iter::repeat;
use std::pin::Pin;

use faer::Mat;

use crate::api::error::Result;
use crate::kernels::block::{Block, Panel, cols};
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::kernels::simd::Line;
use crate::kernels::strips::BlockSparse;
use crate::kernels::{dense, sparse, tall};

/// Work that may suspend.
pub(crate) type Pending<'a, T = ()> = Pin<Box<dyn Future<Output = Result<T>> + Send + 'a>>;

/// A linear map on blocks.
pub(crate) trait Operator: Send + Sync {
    /// Overwrites `y`, which has the shape of `x`, with the image of `x`.
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a>;

    /// The same, less each column of `x` times its shift.
    fn apply_shifted<'a>(
        &'a self,
        x: &'a [Panel],
        shifts: &'a [f64],
        y: &'a mut [Panel],
    ) -> Pending<'a> {
        Box::pin(async move {
            self.apply(x, y).await?;
            tall::mix_columns(y, repeat(1.0), x, shifts.iter().map(|shift| -shift));
            Ok(())
        })
    }
}

impl Operator for Csr {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        self.apply_shifted(x, &[], y)
    }

    fn apply_shifted<'a>(
        &'a self,
        x: &'a [Panel],
        shifts: &'a [f64],
        y: &'a mut [Panel],
    ) -> Pending<'a> {
        Box::pin(async move {
            sparse::multiply_shifted(self, x, shifts, y);
            Ok(())
        })
    }
}

impl Operator for BlockSparse<Line> {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async move {
            self.multiply_panels(x, y);
            Ok(())
        })
    }
}

impl Operator for &dyn Operator {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        (**self).apply(x, y)
    }
}

/// Shapes `y` like `x`, whose panels are full but for the last, and applies `operator`.
pub(crate) async fn apply(operator: &dyn Operator, x: &[Panel], y: &mut Block) -> Result<()> {
    y.reshape(cols(x))?;
    operator.apply(x, y).await
}

/// Adds up partial sums over the processes that share the rows.
pub(crate) trait Reduce: Send + Sync {
    fn sum<'a>(&'a self, values: &'a mut [f64]) -> Pending<'a>;
}

/// Vectors and their inner product xᵀMy.
#[derive(Clone, Copy)]
pub(crate) struct Space<'a> {
    /// The rows held here.
    pub(crate) rows: usize,
    /// The position of the first of them among all rows.
    pub(crate) first_row: usize,
    /// The rows in all.
    pub(crate) dimension: usize,
    pub(crate) mass: Option<&'a dyn Operator>,
    pub(crate) reduce: Option<&'a dyn Reduce>,
}

impl<'a> Space<'a> {
    /// A space whose rows are all in this process.
    pub(crate) fn local(rows: usize, mass: Option<&'a dyn Operator>) -> Self {
        Self { rows, first_row: 0, dimension: rows, mass, reduce: None }
    }

    pub(crate) fn empty(&self) -> Block {
        Block::empty(self.rows)
    }

    pub(crate) fn random(&self, cols: usize, random: &mut Random) -> Result<Block> {
        Block::random(self.rows, cols, self.first_row, random)
    }

    /// Completes sums over the rows held here. Every sum over rows passes through this.
    pub(crate) async fn sum(&self, values: &mut [f64]) -> Result<()> {
        match self.reduce {
            Some(reduce) => reduce.sum(values).await,
            None => Ok(()),
        }
    }

    /// [`Self::sum`] on several matrices, in one reduction.
    pub(crate) async fn sum_matrices(&self, matrices: &mut [Mat<f64>]) -> Result<()> {
        if self.reduce.is_some() {
            let mut values = Vec::new();
            for matrix in matrices.iter() {
                (0..matrix.ncols()).for_each(|j| values.extend(matrix.col_as_slice(j)));
            }
            self.sum(&mut values).await?;
            let mut values = values.into_iter();
            for matrix in matrices {
                for j in 0..matrix.ncols() {
                    matrix
                        .col_as_slice_mut(j)
                        .iter_mut()
                        .zip(&mut values)
                        .for_each(|(to, from)| *to = from);
                }
            }
        }
        Ok(())
    }

    /// XᵀY.
    pub(crate) async fn gram(&self, x: &[Panel], y: &[Panel]) -> Result<Mat<f64>> {
        let mut product = [tall::gram(x, y)];
        self.sum_matrices(&mut product).await?;
        let [product] = product;
        Ok(product)
    }

    /// The Euclidean product of each column of X with the same column of Y.
    pub(crate) async fn dots(&self, x: &[Panel], y: &[Panel]) -> Result<Vec<f64>> {
        let mut dots = tall::dots(x, y);
        self.sum(&mut dots).await?;
        Ok(dots)
    }

    /// M·X, in `workspace`, or X itself where there is no M.
    pub(crate) async fn weighted<'b>(
        &self,
        x: &'b [Panel],
        workspace: &'b mut Block,
    ) -> Result<&'b [Panel]> {
        match self.mass {
            Some(mass) => apply(mass, x, workspace).await.map(|()| &workspace[..]),
            None => Ok(x),
        }
    }

    /// XᵀOX for a symmetric O, the identity if there is none. The columns in the first `settled`
    /// panels are left zero against each other.
    pub(crate) async fn project(
        &self,
        operator: Option<&dyn Operator>,
        x: &[Panel],
        settled: usize,
        workspace: &mut Block,
    ) -> Result<Mat<f64>> {
        // A batch is wide enough to repay a pass over X, and a small part of X in memory.
        let batch = (x.len() / 8).max(2);
        let mut projected = [dense::zeros(cols(x), cols(x))?];
        for start in (settled..x.len()).step_by(batch) {
            let end = x.len().min(start + batch);
            let image = match operator {
                Some(operator) => {
                    apply(operator, &x[start..end], workspace).await.map(|()| &workspace[..])?
                }
                None => &x[start..end],
            };
            let part = tall::upper_gram(&x[..end], image);
            projected[0]
                .submatrix_mut(0, cols(&x[..start]), part.nrows(), part.ncols())
                .copy_from(&part);
        }
        self.sum_matrices(&mut projected).await?;
        let [mut projected] = projected;
        dense::mirror_upper(&mut projected);
        Ok(projected)
    }

    /// Takes from X its part along `deflated`, which is orthonormal.
    pub(crate) async fn deflate(
        &self,
        x: &mut [Panel],
        deflated: &[Panel],
        workspace: &mut Block,
    ) -> Result<()> {
        if !deflated.is_empty() {
            for batch in x.chunks_mut(2) {
                let parts = self.gram(deflated, self.weighted(batch, workspace).await?).await?;
                tall::add_product(batch, deflated, parts.as_ref(), -1.0);
            }
        }
        Ok(())
    }
}

/// M·O, which is symmetric if O is self-adjoint in the inner product of the space.
pub(crate) struct Weighted<'a> {
    pub(crate) operator: &'a dyn Operator,
    pub(crate) space: Space<'a>,
}

impl Operator for Weighted<'_> {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        let Some(mass) = self.space.mass else { return self.operator.apply(x, y) };
        Box::pin(async move {
            let mut image = self.space.empty();
            apply(self.operator, x, &mut image).await?;
            mass.apply(&image, y).await
        })
    }
}

/// The problem A x = λ M x, with M in the space.
#[derive(Clone, Copy)]
pub(crate) struct Pencil<'a> {
    pub(crate) a: &'a dyn Operator,
    pub(crate) space: Space<'a>,
}

impl<'a> Pencil<'a> {
    pub(crate) fn of_matrices(a: &'a Csr, mass: Option<&'a Csr>) -> Self {
        Self { a, space: Space::local(a.rows(), mass.map(|mass| mass as &dyn Operator)) }
    }

    /// Sets column `j` of `residual` to A·x_j − values_j·M·x_j, and returns M·X.
    pub(crate) async fn residual<'b>(
        &self,
        x: &'b [Panel],
        values: &[f64],
        residual: &mut Block,
        workspace: &'b mut Block,
    ) -> Result<&'b [Panel]> {
        if self.space.mass.is_none() {
            residual.reshape(cols(x))?;
            return self.a.apply_shifted(x, values, residual).await.map(|()| x);
        }
        apply(self.a, x, residual).await?;
        let weighted = self.space.weighted(x, workspace).await?;
        tall::mix_columns(residual, repeat(1.0), weighted, values.iter().map(|value| -value));
        Ok(weighted)
    }
}

/// Approximate eigenpairs, ascending.
pub(crate) struct Pairs {
    pub(crate) values: Vec<f64>,
    pub(crate) vectors: Block,
}

impl Pairs {
    pub(crate) fn empty(rows: usize) -> Self {
        Self { values: Vec::new(), vectors: Block::empty(rows) }
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    /// Keeps the listed pairs, in the listed order.
    pub(crate) fn select(&mut self, pairs: &[usize]) -> Result<()> {
        self.values = pairs.iter().map(|&pair| self.values[pair]).collect();
        self.vectors.select(pairs)
    }

    /// A copy of the first `count`, with each value replaced by its image under `map`.
    pub(crate) fn mapped(&self, count: usize, map: impl Fn(f64) -> f64) -> Result<Self> {
        let vectors = Block::from_fn(self.vectors.rows(), count, |i, j| self.vectors.get(i, j))?;
        Ok(Self { values: self.values[..count].iter().map(|&value| map(value)).collect(), vectors })
    }

    pub(crate) fn truncate(&mut self, count: usize) -> Result<()> {
        self.values.truncate(count);
        self.vectors.resize(self.values.len())
    }

    /// Adds `others`, in any order, and restores the ascending one.
    pub(crate) fn merge(&mut self, others: Pairs) -> Result<()> {
        self.values.extend(others.values);
        self.vectors.absorb(others.vectors)?;
        self.sort()
    }

    pub(crate) fn sort(&mut self) -> Result<()> {
        let mut order: Vec<_> = (0..self.len()).collect();
        order.sort_by(|&i, &j| self.values[i].total_cmp(&self.values[j]));
        self.select(&order)
    }
}

/// Any positive definite map; the nearer to (A − shift·M)⁻¹, the shorter the search.
pub(crate) trait Precondition: Send {
    fn precondition<'a>(
        &'a mut self,
        residual: &'a [Panel],
        result: &'a mut [Panel],
    ) -> Pending<'a>;
}

impl Precondition for &dyn Operator {
    fn precondition<'a>(
        &'a mut self,
        residual: &'a [Panel],
        result: &'a mut [Panel],
    ) -> Pending<'a> {
        self.apply(residual, result)
    }
}

/// The identity.
pub(crate) struct Unpreconditioned;

impl Precondition for Unpreconditioned {
    fn precondition<'a>(
        &'a mut self,
        residual: &'a [Panel],
        result: &'a mut [Panel],
    ) -> Pending<'a> {
        result.iter_mut().zip(residual).for_each(|(to, from)| to.copy_from(from));
        Box::pin(async { Ok(()) })
    }
}

/// An operator that is self-adjoint in the M inner product.
pub(crate) trait Transform: Send + Sync {
    /// Overwrites `y` with the image of `x`, plus [`Self::offset`] times `x`; `weighted` is M·x.
    fn apply<'a>(
        &'a self,
        x: &'a [Panel],
        weighted: &'a [Panel],
        y: &'a mut [Panel],
    ) -> Pending<'a>;

    /// It changes no Krylov space, but can save a cancellation.
    fn offset(&self) -> f64 {
        0.0
    }
}

/// K⁻¹M, given the operator K⁻¹.
pub(crate) struct Inverted<'a>(pub(crate) &'a dyn Operator);

impl Transform for Inverted<'_> {
    fn apply<'a>(
        &'a self,
        _: &'a [Panel],
        weighted: &'a [Panel],
        y: &'a mut [Panel],
    ) -> Pending<'a> {
        self.0.apply(weighted, y)
    }
}
