//! Algebraic multigrid by smoothed aggregation (Vaněk, Mandel and Brezina 1996).
//!
//! [`partition`] groups the rows into aggregates by strength of connection. [`prolongator`]
//! cuts the [`near_null`] vectors along them into a tentative prolongator Φ, and smooths that into
//! Ψ; quadratic elements first go to their [`corners`]. In the paper's terms, the aggregates are
//! patches and Ψ is cut to one layer. The levels carry no error bound, and need none: they only
//! make a start, and a preconditioner: [`additive_schwarz`] or [`multigrid`], around a [`v_cycle`].

pub(crate) mod additive_schwarz;
mod corners;
mod gauss_seidel;
pub(crate) mod multigrid;
mod near_null;
mod partition;
mod prolongator;
mod shifted;
mod translations;
mod v_cycle;

use std::sync::Arc;

use super::coarsening::{Basis, Coarsening, add_levels};
use super::levels::{Coarse, Levels};
use crate::api::error::{Error, Result};
use crate::distributed::Layout;
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::nodes::{MOST_UNKNOWNS, Nodes, Unions};
use crate::kernels::random::Random;
use crate::ldlt::{Analysis, BYTES_PER_ENTRY};
use crate::operator::task::run_now;
pub(crate) use near_null::is_system;
use near_null::{First, NearNull};
use prolongator::Diagonal;
use v_cycle::COARSEST;

/// A level that keeps more than this share of the rows is not worth having.
const MAX_SHARE: f64 = 0.7;
/// A level of a system is the last if its factor has at most this many times the entries of A. Its
/// solves then take about a fifth of an iteration.
const CHEAP_FACTOR: f64 = 1.2;
/// Where soft rows end the coarsening early, smoothing alone would miss the low modes of the last
/// level. It may have a factor of so many entries, however small A is.
const SMALL_FACTOR: f64 = 3e5;

/// What is known of the lowest modes of a pencil.
#[derive(Clone, Copy)]
pub(crate) struct LowModes<'a> {
    /// Where the spectrum most likely begins.
    pub(crate) origin: f64,
    /// The columns of the block that is to hold them.
    pub(crate) width: usize,
    /// Vectors of low energy from the caller, such as rigid motions, on the rows held here.
    pub(crate) near_null: Option<&'a Block>,
    /// The caller's vector of ones in the working scale; empty if the rows are not scaled.
    pub(crate) constant: &'a [f64],
    /// For a system, rough modes, and how many more vectors an aggregate may take from them.
    pub(crate) tests: Option<(&'a Block, usize)>,
}

/// The levels below the pencil of `top`. One that is small already is its own coarse level.
pub(crate) fn coarsen(
    top: Levels<'_>,
    modes: LowModes<'_>,
    random: &mut Random,
) -> Result<Vec<Coarse>> {
    let (mut coarse, mut analysis) = (Vec::new(), None);
    if top.dimension() <= COARSEST {
        let identity = Csr::from_diagonal(&vec![1.0; top.rows()])?;
        coarse.push(Basis::new(top, identity)?.project(top)?);
    } else {
        let (mut near_null, first) = NearNull::find(top, modes, random)?;
        let nodes = match first {
            Some(First::Nodes(nodes)) => Some(nodes),
            Some(First::Corners(corners)) => {
                for vector in &mut near_null.vectors {
                    *vector = corners.rows.iter().map(|&row| vector[row]).collect();
                }
                coarse.push(Basis::new(top, corners.psi)?.project(top)?);
                None
            }
            None => None,
        };
        let mut aggregation = Aggregation { modes, near_null, nodes, layout: None, analysis: None };
        run_now(add_levels(top, &mut coarse, &mut aggregation))?;
        analysis = aggregation.analysis;
    }
    let levels = Levels { coarse: &coarse, ..top };
    let last = levels.coarsest();
    if !coarse.is_empty() && last.dimension() <= COARSEST {
        analysis = Some(Analysis::of(last.a, last.mass)?);
    } else if analysis.is_none() {
        analysis = cheap_factor(levels, SMALL_FACTOR)?;
    }
    if let Some(last) = coarse.last_mut() {
        last.analysis = analysis;
    }
    Ok(coarse)
}

struct Aggregation<'a> {
    modes: LowModes<'a>,
    /// Those of the last level.
    near_null: NearNull,
    /// The nodes of the pencil itself, if it is a system, until they are used.
    nodes: Option<Nodes>,
    /// How the last level's rows were distributed when it was made.
    layout: Option<Layout>,
    /// For the factor of the level on which coarsening stopped for that reason.
    analysis: Option<Arc<Analysis>>,
}

/// What a level was partitioned by.
enum Connections {
    /// The strong ones of a matrix like a Laplacian.
    Rows(Csr),
    Nodes(Nodes, Diagonal),
}

struct Aggregates {
    connections: Connections,
    phi: Basis,
    /// In the coordinates of Φ.
    near_null: NearNull,
}

/// The analysis of the coarsest of `levels`, if its factor costs little beside the pencil itself,
/// or has at most the `allowed` entries.
fn cheap_factor(levels: Levels<'_>, allowed: f64) -> Result<Option<Arc<Analysis>>> {
    let [entries] = levels.exchange.total([levels.exchange.values(levels.a).len() as f64])?;
    let (Levels { a, mass, exchange, .. }, most) =
        (levels.coarsest(), allowed.max(CHEAP_FACTOR * entries));
    if levels.coarse.is_empty() || exchange.halo().is_some() || a.nnz() as f64 > 0.25 * most {
        return Ok(None);
    }
    match Analysis::within(a, mass, crate::ldlt::ordering::Usage::ONCE, BYTES_PER_ENTRY * most) {
        Err(Error::OutOfMemory(_)) => Ok(None),
        analysis => analysis.map(Some),
    }
}

/// The diagonal of A − origin·M.
fn diagonal(level: Levels<'_>, origin: f64) -> Result<Diagonal> {
    let size = |i: usize| (level.a.get(i, i) - origin * level.mass_at(i)).abs();
    let root = |i: usize| size(i).max(f64::EPSILON * level.a.absolute_row_sum(i)).sqrt();
    let usable = |root: f64| if root.is_normal() { root } else { 1.0 };
    let mut roots: Vec<f64> = level.a.per_row(|i| usable(root(i)));
    level.exchange.agree().and_then(|()| level.exchange.share(&mut roots))?;
    Ok(Diagonal::new(level.a, roots))
}

impl Coarsening for Aggregation<'_> {
    type Partition = Aggregates;

    async fn partition(&mut self, levels: Levels<'_>) -> Result<Option<Aggregates>> {
        let level = levels.coarsest();
        if level.dimension() <= COARSEST {
            return Ok(None);
        }
        if let Some(layout) = self.layout.take() {
            self.near_null.redistribute(level, &layout)?;
        }
        let soft = partition::SoftRows::new(level, self.modes.origin, self.modes.width);
        let (connections, (phi, near_null)) = if let Some(z) = self.near_null.positive() {
            let (aggregates, strong) = partition::of_rows(level, z, &soft)?;
            (Connections::Rows(strong), prolongator::piecewise(&aggregates, z)?)
        } else {
            self.analysis = cheap_factor(levels, 0.0)?;
            if self.analysis.is_some() {
                return Ok(None);
            }
            let nodes = match self.nodes.take() {
                Some(nodes) => nodes,
                None => Unions::of(level.a, level.rows())?.nodes(MOST_UNKNOWNS),
            };
            let diagonal = diagonal(level, self.modes.origin.min(0.0))?;
            let aggregates = partition::of_nodes(level.a, &nodes, &diagonal.roots, &soft)?;
            let tentative = prolongator::tentative(&aggregates, &self.near_null, &diagonal)?;
            (Connections::Nodes(nodes, diagonal), tentative)
        };
        let phi = Basis::new(level, phi)?;
        let shrinks =
            (1..=(MAX_SHARE * level.dimension() as f64) as usize).contains(&phi.dimension());
        Ok(shrinks.then_some(Aggregates { connections, phi, near_null }))
    }

    async fn basis(&mut self, level: Levels<'_>, aggregates: Aggregates) -> Result<Basis> {
        let Aggregates { connections, phi, near_null } = aggregates;
        let finer = std::mem::replace(&mut self.near_null, near_null);
        self.layout.clone_from(&phi.layout);
        phi.smoothed(level, |phi| match &connections {
            Connections::Rows(strong) => {
                prolongator::of_laplacian(level.a, strong, &finer.vectors[0], phi)
            }
            Connections::Nodes(nodes, diagonal) => {
                prolongator::of_system(level.a, nodes, diagonal, phi)
            }
        })
    }
}
