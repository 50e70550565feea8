//! Aggregates of rows or of nodes, by strength of connection (Vaněk, Mandel and Brezina 1996).

use crate::api::error::Result;
use crate::distributed::corner;
use crate::hierarchy::levels::Levels;
use crate::kernels::accumulator::Accumulator;
use crate::kernels::csr::Csr;
use crate::kernels::nodes::Nodes;

/// A connection is strong for a row if it is at least this share of the row's strongest.
const STRONG: f64 = 0.25;
/// The same where several vectors share an aggregate, which must then be large.
const STRONG_IN_SYSTEMS: f64 = 0.1;
/// A row is soft if it is this many times softer than three quarters of the rows.
const SOFT: f64 = 5.0;
/// Rows that may stay alone, for each column of the block. Any row beyond so many is several
/// times stiffer than the block's highest mode.
const SINGLES: usize = 20;
/// A hub weighs only so many of its neighbours, since the cost is quadratic.
const MAX_NEIGHBOURS: usize = 32;
const NONE: u32 = u32::MAX;

/// The aggregate of each row held here. Rows that are connected to nothing may have none.
pub(super) struct Partition {
    of_row: Vec<u32>,
    pub(super) count: usize,
}

impl Partition {
    pub(super) fn rows(&self) -> usize {
        self.of_row.len()
    }

    /// The rows of each aggregate, as the pattern of a matrix.
    pub(super) fn members(&self) -> Result<Csr> {
        let own = |i: usize, row: &mut Vec<_>| row.extend(self.of(i).map(|at| (at as u32, 1.0)));
        Csr::from_rows(self.rows(), self.count, self.rows(), own)?.transpose()
    }

    pub(super) fn of(&self, row: usize) -> Option<usize> {
        Some(self.of_row[row]).filter(|&found| found != NONE).map(|found| found as usize)
    }
}

/// Rows that are already as soft as the next level's will be. Wanted modes may live on them alone,
/// so each stays an aggregate of its own.
pub(super) struct SoftRows {
    /// The Rayleigh quotient of each row's unit vector, above the origin of the spectrum.
    energies: Vec<f64>,
    /// A row below this is soft.
    limit: f64,
    /// The most unconnected rows, soft or not, that the next level keeps.
    kept: usize,
}

impl SoftRows {
    pub(super) fn new(level: Levels<'_>, origin: f64, width: usize) -> Self {
        let n = level.rows();
        let energies: Vec<f64> =
            (0..n).map(|i| level.a.get(i, i) / level.mass_at(i) - origin).collect();
        let mut sorted = energies.clone();
        let mut rank =
            |rank: usize| *sorted.select_nth_unstable_by(rank.min(n - 1), f64::total_cmp).1;
        let limit = if n > 0 { rank(SINGLES * width).min(rank(3 * n / 4) / SOFT) } else { 0.0 };
        Self { energies, limit, kept: (SINGLES + 1) * width }
    }
}

/// For a matrix like a Laplacian with the near-null vector `z`. Also returns its strong connections.
pub(super) fn of_rows(level: Levels<'_>, z: &[f64], soft: &SoftRows) -> Result<(Partition, Csr)> {
    let strong = strong_connections(level.a, |j, value| -value * z[j], STRONG, soft)?;
    let own =
        level.exchange.halo().map(|halo| corner(&strong, halo.rows(), halo.rows())).transpose()?;
    Ok((aggregate(own.as_ref().unwrap_or(&strong), soft), strong))
}

/// For any other matrix. A node stays whole, and is connected by the norms of its blocks, over the
/// `roots` of the diagonal.
pub(super) fn of_nodes(
    a: &Csr,
    nodes: &Nodes,
    roots: &[f64],
    soft: &SoftRows,
) -> Result<Partition> {
    let (count, node_of) = (nodes.len(), nodes.of_rows());
    let scales: Vec<f64> = roots.iter().map(|root| root.recip()).collect();
    let (sums, expected) =
        (|| Accumulator::<f64>::new(count), a.nnz() * count / a.rows().max(1) / 2);
    let blocks = Csr::from_rows_with(count, count, expected, sums, |node, row, sums| {
        for i in nodes.rows(node) {
            for (j, value) in a.entries(i).filter(|entry| entry.0 < node_of.len()) {
                *sums.at(node_of[j] as usize) += (scales[i] * value * scales[j]).powi(2);
            }
        }
        row.extend(sums.sorted().map(|(other, square)| (other, square.sqrt())));
        sums.clear();
    })?;
    let energies =
        nodes.iter().map(|rows| rows.fold(f64::INFINITY, |least, i| least.min(soft.energies[i])));
    let soft = SoftRows { energies: energies.collect(), ..*soft };
    let found =
        aggregate(&strong_connections(&blocks, |_, size| size, STRONG_IN_SYSTEMS, &soft)?, &soft);
    Ok(Partition {
        of_row: node_of.iter().map(|&node| found.of_row[node as usize]).collect(),
        ..found
    })
}

/// For each row, the positive weights of the connections that are strong for it.
fn strong_connections(
    a: &Csr,
    weight: impl Fn(usize, f64) -> f64 + Sync,
    share: f64,
    soft: &SoftRows,
) -> Result<Csr> {
    Csr::from_rows(a.rows(), a.rows(), a.nnz(), |i, row| {
        let is_soft = soft.energies.get(i).is_some_and(|&energy| energy < soft.limit);
        let others = a.entries(i).filter(|entry| entry.0 != i && !is_soft);
        let weights = others.map(|(j, value)| (j as u32, weight(j, value)));
        let least = share * weights.clone().fold(0.0, |most: f64, entry| most.max(entry.1));
        row.extend(weights.filter(|entry| entry.1 > 0.0 && entry.1 >= least));
    })
}

/// An aggregate grows from each row whose mutually strong neighbours are all free; the other rows
/// join the one that pulls hardest. Of the unconnected rows, the softest are aggregates.
fn aggregate(strong: &Csr, soft: &SoftRows) -> Partition {
    let n = strong.rows();
    let mut count = 0;
    let mut open = |of_row: &mut [u32], rows: &[u32]| {
        rows.iter().for_each(|&row| of_row[row as usize] = count as u32);
        count += 1;
    };
    let (mut of_row, mut members) = (vec![NONE; n], Vec::new());
    'rows: for i in 0..n as u32 {
        if of_row[i as usize] != NONE {
            continue;
        }
        members.clear();
        for &j in strong.row(i as usize).0 {
            if strong.row(j as usize).0.binary_search(&i).is_ok() {
                if of_row[j as usize] != NONE {
                    continue 'rows;
                }
                members.push(j);
            }
        }
        if !members.is_empty() {
            members.push(i);
            open(&mut of_row, &members);
        }
    }

    // They join only the first members, so that no aggregate creeps along a chain.
    let first = of_row.clone();
    for i in (0..n).filter(|&i| first[i] == NONE) {
        let neighbours = strong.entries(i).map(|(j, weight)| (first[j], weight));
        let placed = neighbours.filter(|entry| entry.0 != NONE).take(MAX_NEIGHBOURS);
        let pull = |to: u32| placed.clone().filter(|e| e.0 == to).map(|e| e.1).sum::<f64>();
        let best = placed.clone().map(|(to, _)| (pull(to), to)).max_by(|x, y| x.0.total_cmp(&y.0));
        of_row[i] = best.map_or(NONE, |best| best.1);
    }

    let (mut alone, left): (Vec<u32>, Vec<u32>) = (0..n as u32)
        .filter(|&i| of_row[i as usize] == NONE)
        .partition(|&i| strong.row(i as usize).0.is_empty());
    alone.sort_by(|&i, &j| soft.energies[i as usize].total_cmp(&soft.energies[j as usize]));
    alone.into_iter().take(soft.kept).chain(left).for_each(|row| open(&mut of_row, &[row]));
    Partition { of_row, count }
}
