//! Pair clustering: patches merge two at a time for as long as a [`PatchTest`] admits the unions
//! (Hou, Huang, Lam and Zhang, *An Adaptive Fast Solver for a General Class of Positive Definite
//! Matrices via Energy Decomposition*).

use super::patch::{Patch, PatchTest};
use crate::api::error::Result;
use crate::kernels::buffer::ensure_room;
use crate::kernels::threads;

/// A hub takes in one neighbour a sweep, so the sweeps need a limit. Stopping early costs only
/// compression, and meshes need fewer than half of these.
const MAX_SWEEPS: usize = 64;
/// A cluster goes inactive after this many refusals: its weaker neighbours would refuse too.
const MAX_REFUSALS: usize = 8;
/// The bytes of a small patch, heap blocks included.
pub(super) const PATCH_BYTES: usize = 400;

struct Cluster {
    patch: Patch,
    /// The clusters that it could not merge with.
    refused: Vec<u32>,
}

/// The patches of the next level, in the order of their first parts.
pub(super) fn cluster(test: &PatchTest<'_>) -> Result<Vec<Patch>> {
    ensure_room(2 * PATCH_BYTES * test.below.len())?;
    let start = |(part, patch): (u32, &Patch)| {
        Some(Cluster { patch: patch.promoted(part), refused: Vec::new() })
    };
    // A union gets a new number, so an old refusal does not count against it.
    let mut clusters: Vec<Option<Cluster>> = (0..).zip(test.below).map(start).collect();
    let mut owner = vec![0; test.a.rows()];
    for (number, patch) in (0..).zip(test.below) {
        patch.rows.iter().for_each(|&row| owner[row as usize] = number);
    }
    for _ in 0..MAX_SWEEPS {
        let pairs = matching(test, &clusters, &owner);
        if pairs.is_empty() {
            break;
        }
        let union = |pair: &[u32; 2]| {
            let both = pair.iter().flat_map(|&number| &clusters[number as usize]);
            let mut parts: Vec<u32> = both.flat_map(|c| &c.patch.parts).copied().collect();
            parts.sort_unstable();
            test.admit(parts)
        };
        let unions = each(&pairs, union)?;
        for (pair, union) in pairs.into_iter().zip(unions) {
            let Some(patch) = union else {
                for (one, other) in [(pair[0], pair[1]), (pair[1], pair[0])] {
                    clusters[one as usize].iter_mut().for_each(|c| c.refused.push(other));
                }
                continue;
            };
            pair.into_iter().for_each(|number| clusters[number as usize] = None);
            patch.rows.iter().for_each(|&row| owner[row as usize] = clusters.len() as u32);
            clusters.push(Some(Cluster { patch, refused: Vec::new() }));
        }
    }
    let mut patches: Vec<Patch> = clusters.into_iter().flatten().map(|c| c.patch).collect();
    patches.sort_unstable_by_key(|patch| patch.parts[0]);
    Ok(patches)
}

/// The patches that the caller drew; `labels` runs through 0, 1, … without a gap.
pub(super) fn given(test: &PatchTest<'_>, labels: &[u32]) -> Result<Vec<Patch>> {
    let mut parts = vec![Vec::new(); labels.iter().max().map_or(0, |&last| last as usize + 1)];
    (0..).zip(labels).for_each(|(row, &label)| parts[label as usize].push(row));
    each(&parts, |parts| test.unite(parts.clone()))
}

/// `work` on each item, side by side.
fn each<I: Sync, T: Send>(items: &[I], work: impl Fn(&I) -> Result<T> + Sync) -> Result<Vec<T>> {
    let size = items.len().div_ceil(16 * threads::width()).max(1);
    let pieces = threads::map(items.chunks(size).collect(), |piece| {
        piece.iter().map(&work).collect::<Result<Vec<T>>>()
    });
    Ok(pieces.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

/// The pairs to try in one sweep. By falling δ, each active cluster takes the free neighbour that
/// it is most strongly connected to and has not tried.
fn matching(test: &PatchTest<'_>, clusters: &[Option<Cluster>], owner: &[u32]) -> Vec<[u32; 2]> {
    let mut active: Vec<(u32, &Cluster)> = (0..)
        .zip(clusters)
        .filter_map(|(number, cluster)| Some((number, cluster.as_ref()?)))
        .filter(|(_, cluster)| cluster.refused.len() < MAX_REFUSALS)
        .collect();
    active.sort_by(|x, y| y.1.patch.delta.total_cmp(&x.1.patch.delta));
    let (mut taken, mut strength) = (vec![false; clusters.len()], vec![0.0; clusters.len()]);
    let (mut pairs, mut neighbours) = (Vec::new(), Vec::new());
    for (number, cluster) in active {
        if taken[number as usize] {
            continue;
        }
        for (j, value) in cluster.patch.rows.iter().flat_map(|&row| test.a.entries(row as usize)) {
            let other = owner[j];
            if other != number && value != 0.0 && !taken[other as usize] {
                if strength[other as usize] == 0.0 {
                    neighbours.push(other);
                }
                strength[other as usize] += value.abs();
            }
        }
        let best = neighbours
            .drain(..)
            .map(|other| (other, std::mem::take(&mut strength[other as usize])))
            .filter(|(other, _)| !cluster.refused.contains(other))
            .reduce(|best, next| if next.1 > best.1 { next } else { best });
        if let Some((other, _)) = best {
            (taken[number as usize], taken[other as usize]) = (true, true);
            pairs.push([number, other]);
        }
    }
    pairs
}
