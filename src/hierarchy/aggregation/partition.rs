//! Patches by strength of connection.

use super::near_null::NearNull;
use crate::api::error::Result;
use crate::kernels::csr::Csr;

/// A connection is strong for a row if it is at least this share of the row's strongest.
const STRONG: f64 = 0.25;
/// The same where several vectors share a patch, which must then be large.
const STRONG_IN_SYSTEMS: f64 = 0.02;
/// A row is soft if it is this many times softer than most.
const SOFT: f64 = 5.0;
const NONE: u32 = u32::MAX;

/// The patch of each row. Rows that are connected to nothing may have none.
pub(super) struct Patches {
    of_row: Vec<u32>,
    pub(super) count: usize,
}

impl Patches {
    pub(super) fn of(&self, row: usize) -> Option<usize> {
        Some(self.of_row[row]).filter(|&patch| patch != NONE).map(|patch| patch as usize)
    }
}

/// The Rayleigh quotient of a row's unit vector.
fn stiffness(a: &Csr, mass: Option<&Csr>, i: usize) -> f64 {
    a.get(i, i) / mass.map_or(1.0, |mass| mass.get(i, i))
}

/// Up to `most` rows that are already as soft as the next level's will be. Wanted modes may live
/// on them alone, so they stay patches of their own: merging would break the error factor.
pub(super) fn soft_rows(a: &Csr, mass: Option<&Csr>, origin: f64, most: usize) -> Vec<bool> {
    let n = a.rows();
    let values: Vec<f64> = (0..n).map(|i| stiffness(a, mass, i) - origin).collect();
    let mut sorted = values.clone();
    let mut rank = |rank: usize| *sorted.select_nth_unstable_by(rank.min(n - 1), f64::total_cmp).1;
    let limit = rank(most).min(rank(3 * n / 4) / SOFT);
    values.iter().map(|&value| value < limit).collect()
}

/// For each row, the positive weights of the connections that are strong for it.
pub(super) fn strong_connections(a: &Csr, near_null: &NearNull, soft: &[bool]) -> Result<Csr> {
    let scales: Vec<f64>;
    let (scale, share) = match near_null {
        NearNull::Positive(z) => (z, STRONG),
        NearNull::Smooth(_) => {
            scales = (0..a.rows())
                .map(|i| a.absolute_row_sum(i).max(f64::MIN_POSITIVE).sqrt().recip())
                .collect();
            (&scales, STRONG_IN_SYSTEMS)
        }
    };
    let signed = matches!(near_null, NearNull::Positive(_));
    Csr::from_rows(a.rows(), a.rows(), a.nnz(), |i, row| {
        let weight = |(j, value): (usize, f64)| {
            (j as u32, scale[j] * if signed { -value } else { value.abs() })
        };
        let weights = a.entries(i).filter(|entry| entry.0 != i && !soft[i]).map(weight);
        let least = share * weights.clone().fold(0.0, |most: f64, entry| most.max(entry.1));
        row.extend(weights.filter(|entry| entry.1 > 0.0 && entry.1 >= least));
    })
}

/// A patch grows from each row whose mutually strong neighbours are all free; the other rows join
/// the patch that pulls hardest. Of the unconnected rows, the `keep` lowest are patches.
pub(super) fn patches(a: &Csr, mass: Option<&Csr>, strong: &Csr, keep: usize) -> Patches {
    let n = a.rows();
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

    // Each pass reads only the one before, so that no patch creeps along a chain.
    for _ in 0..3 {
        let before = of_row.clone();
        for i in (0..n).filter(|&i| before[i] == NONE) {
            let placed = || strong.entries(i).filter(|entry| before[entry.0] != NONE);
            let pull = |patch: u32| {
                placed()
                    .take(32)
                    .filter(|entry| before[entry.0] == patch)
                    .map(|entry| entry.1)
                    .sum::<f64>()
            };
            let best = placed()
                .take(32)
                .map(|entry| (pull(before[entry.0]), before[entry.0]))
                .max_by(|x, y| x.0.total_cmp(&y.0));
            of_row[i] = best.map_or(NONE, |best| best.1);
        }
    }

    let (mut alone, left): (Vec<u32>, Vec<u32>) = (0..n as u32)
        .filter(|&i| of_row[i as usize] == NONE)
        .partition(|&i| strong.row(i as usize).0.is_empty());
    let value = |&i: &u32| stiffness(a, mass, i as usize);
    alone.sort_by(|i, j| value(i).total_cmp(&value(j)));
    alone.into_iter().take(keep).chain(left).for_each(|row| open(&mut of_row, &[row]));
    Patches { of_row, count }
}
