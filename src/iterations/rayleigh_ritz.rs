//! The Rayleigh-Ritz projection of a block that need not be orthonormal, or even independent
//! (Parlett, *The Symmetric Eigenvalue Problem*, chapter 11). The basis is whitened by a Cholesky
//! factor of its Gram matrix, or failing that by SVQB (Stathopoulos and Wu 2002).

use faer::Mat;

use crate::api::error::{Error, Result};
use crate::kernels::block::Panel;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::kernels::{dense, tall};
use crate::operator::{Pairs, Pencil};

/// The Ritz vectors are orthonormal to about ε·‖C‖², with C the whitening of the scaled block.
/// Up to this ‖C‖ that is good enough to build on without another look.
const SOUND: f64 = 30.0;
/// Beyond this ‖C‖ the Ritz values are unreliable, and the block is made orthonormal first.
const USABLE: f64 = 1e4;
/// Eigenvalues of the scaled Gram matrix below this are rounding; their directions are lost.
const LOST: f64 = 1e-14;
/// Columns with a squared norm below this have finite products with each other.
const DIVERGED: f64 = 1e300;
/// Each pass gains seven digits of conditioning, so only an indefinite M needs more.
const MAX_PASSES: usize = 6;

/// [`rayleigh_ritz`] on the whole block, twice if once leaves it short of orthonormal.
pub(crate) async fn orthonormal_ritz_pairs(
    pencil: &Pencil<'_>,
    deflated: &[Panel],
    pairs: &mut Pairs,
    random: &mut Random,
) -> Result<()> {
    if !rayleigh_ritz(pencil, deflated, pairs, 0, random).await? {
        rayleigh_ritz(pencil, deflated, pairs, 0, random).await?;
    }
    Ok(())
}

/// Replaces `pairs` by as many Ritz pairs of the span of its vectors, less their part along
/// `deflated`. The first `settled` panels are Ritz vectors already, with their values in place.
/// Returns whether the result is orthonormal to working accuracy.
pub(crate) async fn rayleigh_ritz(
    pencil: &Pencil<'_>,
    deflated: &[Panel],
    pairs: &mut Pairs,
    mut settled: usize,
    random: &mut Random,
) -> Result<bool> {
    let (space, x) = (&pencil.space, &mut pairs.vectors);
    let (p, workspace) = (x.cols(), &mut space.empty());
    for _ in 0..MAX_PASSES {
        space.deflate(&mut x[settled..], deflated, workspace).await?;
        let fixed = p.min(settled * LANES);
        let mut gram = space.project(space.mass, x, settled, workspace).await?;
        (0..fixed).for_each(|j| gram[(j, j)] = 1.0);
        if !gram.is_all_finite() {
            // A correction has diverged. Its columns are lost, like dependent ones.
            let sound: Vec<usize> = (0..p).filter(|&j| gram[(j, j)] < DIVERGED).collect();
            x.select(&sound)?;
            x.absorb(space.random(p - sound.len(), random)?)?;
            settled = 0;
            continue;
        }
        let norms: Vec<f64> = (0..p).map(|j| gram[(j, j)].max(f64::MIN_POSITIVE).sqrt()).collect();
        let scaled = Mat::from_fn(p, p, |i, j| gram[(i, j)] / norms[i] / norms[j]);
        let unscaled = |c: &Mat<f64>| Mat::from_fn(p, c.ncols(), |i, j| c[(i, j)] / norms[i]);
        if let Some(whitening) =
            dense::inverse_cholesky(scaled.as_ref())?.filter(|c| c.norm_max() < USABLE)
        {
            let mut energy = space.project(Some(pencil.a), x, settled, workspace).await?;
            (0..fixed).for_each(|j| energy[(j, j)] = pairs.values[j]);
            let (values, rotation) =
                dense::eigen_in_basis(energy.as_ref(), unscaled(&whitening).as_ref())?;
            tall::rotate(x, rotation.as_ref())?;
            pairs.values = values;
            return Ok(whitening.norm_max() < SOUND);
        }
        let (whitening, _) = dense::svqb(scaled.as_ref(), LOST)?;
        tall::rotate(x, unscaled(&whitening).as_ref())?;
        x.absorb(space.random(p - whitening.ncols(), random)?)?;
        settled = 0;
    }
    Err(Error::MassNotPositiveDefinite(
        "a block of vectors cannot be made orthonormal in it".into(),
    ))
}
