//! Orthonormalisation of a narrow block against earlier ones, whatever its rank: repeated passes of
//! block classical Gram-Schmidt, each followed by SVQB (Stathopoulos and Wu 2002).

use faer::Mat;

use crate::api::error::{Error, Result};
use crate::kernels::block::{Block, Panel, cols};
use crate::kernels::dense::{eigen, multiply};
use crate::kernels::random::Random;
use crate::kernels::tall;
use crate::operator::Space;

/// A pass leaves columns orthonormal to ε/s, where s is the least eigenvalue of their scaled
/// Gram matrix. At this s that is 2e-13, and no further pass is needed.
const WELL_CONDITIONED: f64 = 1e-3;
/// Against earlier blocks the error is only ε/√s, so from this s on later passes skip them.
const STAYS_ORTHOGONAL: f64 = 1e-6;
/// Eigenvalues of a scaled Gram matrix below this are rounding.
const NOISE: f64 = 1e-15;
/// A column that should have norm 1 after a pass, and has less than this, was rounding alone.
const SHRUNK: f64 = 1e-4;
/// Each pass mixes a few rounding errors of the other columns into one that is lost.
const NEGLIGIBLE: f64 = 16.0 * f64::EPSILON;
/// A pass gains seven digits of conditioning. Columns can be lost and replaced one after another.
const PASSES: usize = 12;
const PASSES_PER_COLUMN: usize = 4;

/// W = Σ `against[i]`·`along[i]` + Q·`upper`, where Q replaces W.
pub(crate) struct Coefficients {
    pub(crate) along: Vec<Mat<f64>>,
    pub(crate) upper: Mat<f64>,
}

impl Space<'_> {
    /// Makes `w` orthonormal and orthogonal to the orthonormal blocks `against`. Directions that
    /// `w` lacks are drawn at random; it loses columns only if the space has no more room.
    pub(crate) async fn orthonormalize(
        &self,
        w: &mut Block,
        against: &[&[Panel]],
        workspace: &mut Block,
        random: &mut Random,
    ) -> Result<Coefficients> {
        let width = w.cols();
        let along = against.iter().map(|block| Mat::zeros(cols(block), width)).collect();
        let mut found = Coefficients { along, upper: Mat::identity(width, width) };
        let free = self.dimension.saturating_sub(against.iter().map(|block| cols(block)).sum());
        if free >= width {
            self.make_passes(w, against, &mut found, workspace, random).await?;
            return Ok(found);
        }
        // Any basis of the room that is left holds W, down to parts that its Gram matrix would lose.
        for _ in 0..2 {
            let (_, parts) = self.overlaps(w, against, &mut found, workspace).await?;
            subtract(w, against, &parts)?;
        }
        let given = std::mem::replace(w, self.random(free, random)?);
        found.upper = Mat::zeros(free, width);
        self.make_passes(w, against, &mut found, workspace, random).await?;
        found.upper = self.gram(w, self.weighted(&given, workspace).await?).await?;
        Ok(found)
    }

    async fn make_passes(
        &self,
        w: &mut Block,
        against: &[&[Panel]],
        found: &mut Coefficients,
        workspace: &mut Block,
        random: &mut Random,
    ) -> Result<()> {
        let width = found.upper.ncols();
        let (all, mut against, mut original) = (against, against, None);
        let mut normalized = false;
        for _ in 0..PASSES + PASSES_PER_COLUMN * width {
            if w.is_empty() {
                return Ok(());
            }
            let (gram, parts) = self.overlaps(w, against, found, workspace).await?;
            let norms: Vec<f64> = (0..w.cols()).map(|j| gram[(j, j)].max(0.0).sqrt()).collect();
            // How much of the given column `c` is now in column `j`, and how much there was at first.
            let part = |j: usize, c: usize| norms[j] * found.upper[(j, c)].abs();
            let original: &Vec<f64> = original.get_or_insert_with(|| {
                (0..width).map(|c| (0..w.cols()).map(|j| part(j, c)).sum()).collect()
            });
            let negligible = |j: usize| (0..width).all(|c| part(j, c) <= NEGLIGIBLE * original[c]);
            // A random column is negligible too, so only one that a pass has shrunk is replaced.
            let shrunk = |j: usize| norms[j] == 0.0 || (normalized && norms[j] < SHRUNK);
            let lost: Vec<_> = (0..w.cols()).map(|j| shrunk(j) && negligible(j)).collect();
            normalized = !lost.contains(&true);
            if !normalized {
                subtract(w, against, &parts)?;
                let fresh = self.random(w.cols(), random)?;
                let keep = lost.iter().map(|&lost| f64::from(!lost));
                tall::mix_columns(w, keep, &fresh, lost.iter().map(|&lost| f64::from(lost)));
                (0..w.cols()).filter(|&j| lost[j]).for_each(|j| found.upper.row_mut(j).fill(0.0));
                against = all;
                continue;
            }
            let removed = multiply(parts.transpose(), parts.as_ref());
            let scaled =
                |i: usize, j: usize| (gram[(i, j)] - removed[(i, j)]) / norms[i] / norms[j];
            let (sizes, axes) = eigen(Mat::from_fn(w.cols(), w.cols(), scaled).as_ref())?;
            let root = |j: usize| sizes[j].max(NOISE).sqrt();
            let n = w.cols();
            let rotation = Mat::from_fn(n, n, |i, j| axes[(i, j)] / norms[i] / root(j));
            tall::subtract_and_rotate(w, against, parts.as_ref(), rotation.as_ref())?;
            let inverse = Mat::from_fn(n, n, |j, i| axes[(i, j)] * norms[i] * root(j));
            found.upper = multiply(inverse.as_ref(), found.upper.as_ref());

            // Errors in the earlier blocks come back multiplied by removed/kept, which must damp.
            let share: f64 = (0..n).map(|j| removed[(j, j)] / norms[j].powi(2)).sum();
            if share <= 0.25 * sizes[0] && sizes[0] >= WELL_CONDITIONED {
                return Ok(());
            }
            if share <= 0.25 * sizes[0] && sizes[0] >= STAYS_ORTHOGONAL {
                against = &[];
            }
        }
        Err(stuck())
    }

    /// The inner products of a Gram-Schmidt pass, in one reduction: the Gram matrix of `w`, and its
    /// parts along `against`. Those are added to `found`, and are for the caller to subtract.
    async fn overlaps(
        &self,
        w: &Block,
        against: &[&[Panel]],
        found: &mut Coefficients,
        workspace: &mut Block,
    ) -> Result<(Mat<f64>, Mat<f64>)> {
        let weighted = self.weighted(w, workspace).await?;
        let mut all = [tall::joint_gram(&[against, &[w]].concat(), weighted)];
        self.sum_matrices(&mut all).await?;
        let mut first = 0;
        for along in &mut found.along[..against.len()] {
            *along += multiply(all[0].subrows(first, along.nrows()), found.upper.as_ref());
            first += along.nrows();
        }
        let (parts, gram) = all[0].split_at_row(first);
        Ok((gram.to_owned(), parts.to_owned()))
    }
}

fn subtract(w: &mut Block, against: &[&[Panel]], parts: &Mat<f64>) -> Result<()> {
    tall::subtract_and_rotate(
        w,
        against,
        parts.as_ref(),
        Mat::identity(w.cols(), w.cols()).as_ref(),
    )
}

fn stuck() -> Error {
    Error::MassNotPositiveDefinite("a block of vectors cannot be made orthonormal in it".into())
}
