//! How the working pencil stands to the caller's, and the way in and out for values and vectors.
//!
//! The working pencil is (±S·A·S/α, S·M·S/β²) in another order of the rows. The diagonal S, α and β
//! are powers of two, so a residual there is exactly the caller's, scaled.

use nalgebra::{Complex, DMatrix};

use crate::api::error::{Error, Result};
use crate::convergence::Histogram;
use crate::distributed::Layout;
use crate::kernels::block::Block;
use crate::kernels::buffer::{ensure_room, try_vec};
use crate::kernels::dense::power_of_two;
use crate::kernels::threads;
use crate::ldlt::ordering::inverse;
use crate::operator::Space;
use crate::operator::diagonal::scale_rows;
use crate::problem::{Vectors, Wanted};
use crate::verify::hermitian::turned;

/// Rows are put in even units if their sizes span more than this in both A and M. If they do in one
/// alone, the units are even already, and the coefficients or the mesh are not.
const UNEVEN: f64 = 4096.0;

/// What turns a request into one for the lowest or nearest pairs of a real pencil.
#[derive(Clone, Copy, Default)]
pub(crate) struct Form {
    /// The first matrix changes its sign.
    pub(crate) negated: bool,
    /// The matrices change places: buckling is −G x = μ A x, with μ = −1/λ.
    pub(crate) reversed: bool,
    /// The pencil is the real form of a complex one.
    pub(crate) complex: bool,
}

impl Form {
    pub(crate) fn of(wanted: Wanted, complex: bool) -> Self {
        let reversed = matches!(wanted, Wanted::Buckling(_));
        let upwards = matches!(wanted, Wanted::Between(low, f64::INFINITY) if low.is_finite());
        Self {
            negated: reversed || upwards || matches!(wanted, Wanted::Largest(_)),
            reversed,
            complex,
        }
    }

    pub(crate) fn sign(self) -> f64 {
        if self.negated { -1.0 } else { 1.0 }
    }

    /// The working pairs for each of the caller's.
    pub(crate) fn copies(self) -> usize {
        1 + usize::from(self.complex)
    }

    /// The most that the ∞-norm of a working matrix exceeds the caller's by.
    pub(crate) fn norm_ratio(self) -> f64 {
        if self.complex { std::f64::consts::SQRT_2 } else { 1.0 }
    }

    /// A and M in their working places, or back.
    pub(crate) fn arranged<T>(self, a: T, mass: Option<T>) -> (T, Option<T>) {
        match mass {
            Some(geometric) if self.reversed => (geometric, Some(a)),
            mass => (a, mass),
        }
    }
}

/// Whether rows of these sizes in A and in M are in uneven units. An empty diagonal has no say.
pub(crate) fn uneven_units([a, mass]: [&Histogram; 2]) -> bool {
    let is_uneven = |[least, most]: [f64; 2]| most > UNEVEN * least;
    is_uneven(mass.range()) && (is_uneven(a.range()) || a.zeros() == a.count())
}

/// The unit in which a row of this size has a size near 1.
pub(crate) fn unit_for(size: f64) -> f64 {
    power_of_two(size.abs().sqrt()).recip()
}

#[derive(Clone)]
pub(crate) struct Scaling {
    pub(crate) form: Form,
    /// The caller's rows that are held here.
    pub(crate) rows: usize,
    /// The caller's row at each working row. Those that are left out are zero in the vectors.
    pub(crate) order: Vec<u32>,
    /// S; empty for the identity.
    pub(crate) units: Vec<f64>,
    /// The working rows that were empty in both matrices. They have a 1 on the diagonal of A, which
    /// makes their eigenvalue infinite.
    pub(crate) empty: Vec<usize>,
    /// α.
    pub(crate) a_scale: f64,
    /// β.
    pub(crate) mass_root: f64,
    pub(crate) layout: Option<Layout>,
}

impl Scaling {
    /// The working rows, with the Euclidean inner product.
    pub(crate) fn space(&self) -> Space<'_> {
        self.layout
            .as_ref()
            .map_or(Space::local(self.order.len(), None), |layout| layout.space(None))
    }

    pub(crate) fn unit(&self, row: usize) -> f64 {
        self.units.get(row).copied().unwrap_or(1.0)
    }

    /// ±α/β².
    pub(crate) fn value_scale(&self) -> Result<f64> {
        let scale = self.form.sign() * self.a_scale / self.mass_root / self.mass_root;
        scale.is_normal().then_some(scale).ok_or_else(|| {
            Error::NotFinite("the eigenvalues are outside the range of double precision".into())
        })
    }

    /// A working eigenvalue as the caller's.
    pub(crate) fn value(&self, working: f64) -> Result<f64> {
        let value = working * self.value_scale()?;
        Ok(if self.form.reversed { value.recip() } else { value })
    }

    /// The reverse.
    pub(crate) fn working_value(&self, value: f64) -> Result<f64> {
        Ok((if self.form.reversed { value.recip() } else { value }) / self.value_scale()?)
    }

    /// The residual norm of a working pair as the caller's.
    pub(crate) fn residual(&self, working: f64, value: f64) -> f64 {
        working
            * (self.a_scale / self.mass_root)
            * if self.form.reversed { value.abs() } else { 1.0 }
    }

    /// The caller's vectors as working ones, each times its factor. A complex z gives z and i·z.
    pub(crate) fn place(&self, vectors: Vectors<'_>, factors: &[f64]) -> Result<Block> {
        let copies = self.form.copies();
        let entry = |row: usize, j: usize| match vectors.get(row / copies, j) {
            entry if row.is_multiple_of(copies) => entry.re,
            entry => entry.im,
        };
        Block::from_fn(self.order.len(), copies * vectors.shape().1, |i, j| {
            let own = turned(|row| entry(row, j / copies), self.order[i] as usize, j % copies);
            own * factors[j / copies] / self.unit(i)
        })
    }

    /// The same, each scaled to a largest entry near 1.
    pub(crate) async fn import(&self, vectors: Option<Vectors<'_>>) -> Result<Block> {
        let Some(vectors) = vectors else { return Ok(self.space().empty()) };
        let (rows, cols) = vectors.shape();
        let largest = |j: usize| (0..rows).map(|i| vectors.get(i, j).l1_norm()).fold(0.0, f64::max);
        let mut sizes: Vec<f64> = (0..cols).map(largest).collect();
        self.space().sum(&mut sizes).await?;
        self.place(
            vectors,
            &sizes.iter().map(|&size| power_of_two(size).recip()).collect::<Vec<_>>(),
        )
    }

    /// Working vectors in the caller's order and units, one after another, but for the factor 1/β.
    fn restore(&self, mut vectors: Block) -> Result<Vec<f64>> {
        if !self.units.is_empty() {
            scale_rows(&mut vectors, &self.units);
        }
        for panel in vectors.iter_mut() {
            self.empty.iter().for_each(|&i| panel[i].0.fill(0.0));
        }
        if self.order.len() == self.rows {
            let position = inverse(&self.order);
            return vectors.into_column_major(|i| position[i] as usize);
        }
        let mut values = try_vec(self.rows * vectors.cols())?;
        values.resize(self.rows * vectors.cols(), 0.0);
        threads::map(values.chunks_mut(self.rows).enumerate().collect(), |(j, column)| {
            (0..).zip(&self.order).for_each(|(i, &row)| column[row as usize] = vectors.get(i, j));
        });
        Ok(values)
    }

    /// Working eigenvectors as the caller's, with the entry of largest magnitude positive.
    pub(crate) fn export(&self, vectors: Block) -> Result<DMatrix<f64>> {
        let (cols, mut values) = (vectors.cols(), self.restore(vectors)?);
        orient(&mut values, cols, self.layout.as_ref(), self.mass_root.recip())?;
        Ok(DMatrix::from_vec(self.rows, cols, values))
    }

    /// The same for real forms, with the entry of largest modulus real and positive.
    pub(crate) fn export_complex(&self, vectors: Block) -> Result<DMatrix<Complex<f64>>> {
        let (rows, cols, parts) = (self.rows / 2, vectors.cols(), self.restore(vectors)?);
        ensure_room(8 * parts.len())?;
        let entries = parts.chunks(2).map(|part| Complex::new(part[0], part[1]) / self.mass_root);
        let mut vectors = DMatrix::from_iterator(rows, cols, entries);
        let own: Vec<_> =
            vectors.column_iter().map(|column| pivot(column.iter().copied())).collect();
        let pivots =
            among_ranks(self.layout.as_ref(), own.iter().map(|own| own.1).collect(), cols)?;
        for ((mut column, pivot), (row, own)) in vectors.column_iter_mut().zip(pivots).zip(own) {
            column *= pivot.conj() / pivot.norm();
            if own == pivot && rows > 0 {
                // It stays the largest, whichever way an equal one has just been rounded.
                column[row] = (pivot.norm() * (1.0 + 4.0 * f64::EPSILON)).into();
            }
        }
        Ok(vectors)
    }
}

/// Scales `cols` vectors, each with the sign that makes its first entry of largest magnitude positive.
pub(crate) fn orient(
    values: &mut [f64],
    cols: usize,
    layout: Option<&Layout>,
    scale: f64,
) -> Result<()> {
    let rows = values.len() / cols.max(1);
    let columns: Vec<&mut [f64]> = values.chunks_mut(rows.max(1)).collect();
    let own =
        threads::map(columns.iter().collect(), |column| pivot(column.iter().map(|&x| x.into())).1);
    let pivots = among_ranks(layout, own, cols)?;
    threads::map(columns.into_iter().zip(pivots).collect(), |(column, pivot)| {
        let factor = scale.copysign(pivot.re);
        column.iter_mut().filter(|_| factor != 1.0).for_each(|value| *value *= factor);
    });
    Ok(())
}

/// The pivot of each of `cols` whole vectors, from those of the rows held here.
fn among_ranks(
    layout: Option<&Layout>,
    mut own: Vec<Complex<f64>>,
    cols: usize,
) -> Result<Vec<Complex<f64>>> {
    own.resize(cols, Complex::default());
    let Some(layout) = layout else { return Ok(own) };
    let all =
        layout.ranks.all_gather(&own.iter().flat_map(|z| [z.re, z.im]).collect::<Vec<_>>())?;
    let entries = |j: usize| all.chunks(2).skip(j).step_by(cols).map(|z| Complex::new(z[0], z[1]));
    Ok((0..cols).map(|j| pivot(entries(j)).1).collect())
}

/// The first entry of largest modulus, and its place.
fn pivot(entries: impl Iterator<Item = Complex<f64>>) -> (usize, Complex<f64>) {
    let size = |z: Complex<f64>| if z.im == 0.0 { z.re.abs() } else { z.norm() };
    let larger = |best: (usize, Complex<f64>), next: (usize, Complex<f64>)| {
        if size(next.1) > size(best.1) { next } else { best }
    };
    entries.enumerate().fold((0, Complex::default()), larger)
}
