//! The spectral density by Gauss quadrature: how many eigenvalues lie below a point, from a few
//! Lanczos steps on a random start (Golub and Meurant, *Matrices, Moments and Quadrature*; Lin,
//! Saad and Yang 2016).
//!
//! The Ritz values are the nodes of the rule, and the squared parts of the start along the Ritz
//! vectors are its weights.

use super::tridiagonal::Tridiagonal;
use crate::kernels::random::Random;
use crate::operator::{Pencil, Unpreconditioned};

/// These resolve a few hundredths of the spectrum's width, which is enough to tell where a
/// polynomial filter is quick.
pub(crate) const STEPS: usize = 24;
/// By Weyl's law in three dimensions, λ_p is this many times its distance from λ_(p/2).
const WEYL: f64 = 2.7;

pub(crate) struct SpectralDensity {
    /// Ascending, on whatever scale suits interpolation.
    pub(crate) nodes: Vec<f64>,
    /// The eigenvalues that are expected below each.
    counts: Vec<f64>,
}

impl SpectralDensity {
    /// From each node and the number of eigenvalues that it stands for. About half of those lie
    /// below it; and by interlacing, so does at least one for each earlier node.
    pub(crate) fn new(rule: impl Iterator<Item = (f64, f64)>) -> Self {
        let mut total = 0.0;
        let count = |(j, (node, weight)): (usize, (f64, f64))| {
            total += weight;
            (node, (total - 0.5 * weight).max(j as f64 + 0.5))
        };
        let (nodes, counts) = rule.enumerate().map(count).unzip();
        Self { nodes, counts }
    }

    /// The nodes that have fewer than `count` eigenvalues below them.
    pub(crate) fn nodes_below(&self, count: f64) -> usize {
        self.counts.partition_point(|&below| below < count)
    }

    /// The point with `count` eigenvalues below it, if it lies between two nodes. From one node to
    /// the next, counts are taken to grow geometrically.
    pub(crate) fn quantile(&self, count: f64) -> Option<f64> {
        let j = self.nodes_below(count).checked_sub(1)?;
        let share = (count / self.counts[j]).ln() / (self.counts.get(j + 1)? / self.counts[j]).ln();
        Some(self.nodes[j] + share * (self.nodes[j + 1] - self.nodes[j]))
    }
}

/// The width of A's spectrum over that of its lowest `count` eigenvalues, if those stand out enough to
/// be seen from most starts. Outliers at the very end are discounted. `shift` is below the spectrum.
pub(crate) async fn condition(pencil: &Pencil<'_>, shift: f64, count: usize) -> Option<f64> {
    let random = &mut Random::new(0);
    let all = Tridiagonal::of(pencil, shift, &mut Unpreconditioned, STEPS, random).await.ok()?;
    let condition = |tridiagonal: &Tridiagonal| {
        let (nodes, vectors) = tridiagonal.eigen().ok()?;
        let weights = vectors.row(0).iter().map(|part| pencil.space.dimension as f64 * part * part);
        let density = SpectralDensity::new(nodes.iter().copied().zip(weights));
        let (last, middle) =
            (density.quantile(count as f64)?, density.quantile(0.5 * count as f64)?);
        Some((nodes.get(STEPS - 1)? - nodes[0]) / (last - nodes[0]).min(WEYL * (last - middle)))
    };
    let mut seen: Vec<f64> = all.iter().filter_map(condition).collect();
    seen.sort_by(f64::total_cmp);
    seen.get(all.len() / 2).copied()
}
