//! Nested dissection by feral-metis, which is serial: the first cuts are made here, from its
//! parts, so that the pieces can be ordered side by side.

use feral_metis::internals::fm_refine::{PART_SEP, refine_bisection, refine_separator_fm};
use feral_metis::internals::initial_partition::{PART_A, PART_B, initial_bisect_ggp};
use feral_metis::internals::{coarsen, graph, rng::SplitMix, separator};
use feral_metis::{CscPattern, MetisOptions};

use super::graph::Graph;
use crate::error::{Error, Result};
use crate::kernels::buffer::ensure_room;
use crate::kernels::threads;

/// A piece with fewer vertices is left to one thread.
const SMALLEST_CUT: usize = 2000;
/// Cuts of one piece that are tried side by side. Each has its own copy of the piece.
const TRIES: usize = 2;

/// Fewer trial cuts and passes than the defaults: the factors are no larger for it.
fn options() -> MetisOptions {
    MetisOptions { niparts: 3, fm_passes: 4, nd_to_amd_switch: 120, ..Default::default() }
}

/// An elimination order of the vertices.
pub(super) fn nested_dissection(graph: &Graph) -> Result<Vec<u32>> {
    ensure_room((60 * graph.edges() + 100 * graph.len()) * threads::width().min(TRIES))?;
    let (mut pieces, mut separators) = (vec![(0..graph.len() as u32).collect::<Vec<_>>()], vec![]);
    // Twice as many pieces as threads even out their sizes.
    while threads::width() > 1 && pieces.len() < 2 * threads::width() {
        // Threads without a piece of their own try other seeds, and the smallest cut wins.
        let (count, tries) = (pieces.len(), (threads::width() / pieces.len()).clamp(1, TRIES));
        let tasks =
            pieces.iter().flat_map(|piece| (0..tries as u64).map(move |seed| (piece, seed)));
        let cuts = threads::map(tasks.collect(), |(piece, seed)| cut(graph, piece, seed));
        let mut cuts = cuts.into_iter().collect::<Result<Vec<_>>>()?;
        for (piece, tried) in std::mem::take(&mut pieces).into_iter().zip(cuts.chunks_mut(tries)) {
            match tried.iter_mut().filter_map(Option::take).min_by_key(|parts| parts[2].len()) {
                Some([left, right, separator]) => {
                    pieces.extend([left, right]);
                    separators.push(separator);
                }
                None => pieces.push(piece),
            }
        }
        if pieces.len() == count {
            break;
        }
    }
    let orders = threads::map(pieces, |piece| order(graph, &piece));
    let mut order = orders.into_iter().collect::<Result<Vec<_>>>()?.concat();
    order.extend(separators.into_iter().rev().flatten());
    Ok(order)
}

fn failed() -> Error {
    Error::Internal("nested dissection failed".into())
}

fn pattern(graph: &Graph) -> Result<CscPattern<'_>> {
    let [starts, neighbours] = [&graph.starts, &graph.neighbours].map(|v| bytemuck::cast_slice(v));
    CscPattern::new(graph.len(), starts, neighbours).ok_or_else(failed)
}

fn order(graph: &Graph, piece: &[u32]) -> Result<Vec<u32>> {
    let (order, ..) = feral_metis::metis_order_full(&pattern(&graph.induced(piece)?)?, &options())
        .map_err(|_| failed())?;
    Ok(order.into_iter().map(|vertex| piece[vertex as usize]).collect())
}

/// Two parts of `piece` and the vertices that separate them, each ascending, if it is worth cutting.
fn cut(graph: &Graph, piece: &[u32], seed: u64) -> Result<Option<[Vec<u32>; 3]>> {
    if piece.len() < SMALLEST_CUT {
        return Ok(None);
    }
    let finest =
        graph::Graph::from_csc_pattern(&pattern(&graph.induced(piece)?)?).map_err(|_| failed())?;
    let (options, mut random) = (options(), SplitMix::new(seed + 1));
    let (slack, passes) = (options.max_imbalance, options.fm_passes);
    let levels = coarsen::coarsen(&finest, &options, &mut random, &mut Default::default());
    let graphs: Vec<_> = [&finest].into_iter().chain(levels.iter().map(|l| &l.graph)).collect();

    let coarsest = graphs[levels.len()];
    let trial = |_| {
        let mut sides = initial_bisect_ggp(coarsest, &mut random, piece.len() as i64 / 2);
        refine_bisection(coarsest, &mut sides, slack, passes);
        separator::construct_separator(coarsest, &mut sides);
        (refine_separator_fm(coarsest, &mut sides, slack, passes), sides)
    };
    let (_, mut sides) = (0..2 * options.niparts).map(trial).min().expect("there are trials");
    for (level, finer) in levels.iter().zip(graphs).rev() {
        sides = level.cmap.iter().map(|&coarse| sides[coarse as usize]).collect();
        refine_separator_fm(finer, &mut sides, slack, passes);
    }
    let parts: [Vec<u32>; 3] = [PART_A, PART_B, PART_SEP].map(|side| {
        piece.iter().zip(&sides).filter(|vertex| *vertex.1 == side).map(|v| *v.0).collect()
    });
    Ok((!parts[0].is_empty() && !parts[1].is_empty()).then_some(parts))
}
