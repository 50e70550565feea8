//! Second readings of an edge list, which only the whole of it can rule out.

use std::collections::HashSet;

use super::vertices::Register;
use crate::input::fault::Fault;
use crate::input::number::quote;
use crate::input::table::Row;
use crate::input::table::titles::{self, Evidence};

#[derive(Clone, Copy)]
pub struct Edge {
    /// The keys that the register gave.
    pub ends: [u64; 2],
    pub weight: f64,
    pub line: u64,
}

/// With fewer edges than this, columns count upwards by chance too often to mean anything.
pub const FEWEST_COUNTED: usize = 4;

/// Refuses three columns of whole numbers that may be a data frame's index and two vertices.
///
/// The first column of a weighted path or ring counts upwards too, but so does its second. That
/// of a tree may, but its weights take few values.
pub fn refuse_row_numbers(edges: &[Edge], may_count_from_1: bool) -> Result<(), Fault> {
    let start = edges.first().map_or(0, |edge| edge.ends[0]);
    let counts = start <= may_count_from_1.into()
        && edges.iter().zip(start..).all(|(edge, number)| edge.ends[0] == number);
    if edges.len() < FEWEST_COUNTED
        || !counts
        || edges.iter().any(|edge| edge.weight.fract() != 0.0)
    {
        return Ok(());
    }
    let cell = |edge: &Edge, column: usize| *edge.ends.get(column).unwrap_or(&(edge.weight as u64));
    let steps =
        |a, b| edges.iter().filter(|edge| cell(edge, a).wrapping_add(1) == cell(edge, b)).count();
    let is_closed = edges.last().is_some_and(|edge| edge.ends[1] == start);
    let is_path =
        steps(0, 1) + usize::from(is_closed) == edges.len() && steps(1, 2) + 1 < edges.len();
    let distinct =
        |column| edges.iter().map(|edge| cell(edge, column)).collect::<HashSet<_>>().len();
    if is_path || distinct(2) < (distinct(1) / 2).max(2) {
        return Ok(());
    }
    Err(Fault::at(
        edges[0].line,
        "the first column counts the rows, so it could be an index or a vertex; \
         say which with --columns 2,3 or --columns 1,2,3",
    ))
}

/// Refuses untitled weights that count the rows, as an index in the last column does.
pub fn refuse_counting_weights(edges: &[Edge], may_count_from_1: bool) -> Result<(), Fault> {
    let counts_from =
        |start: u32| edges.iter().zip(start..).all(|(edge, i)| edge.weight == f64::from(i));
    if edges.len() < FEWEST_COUNTED || !(counts_from(0) || may_count_from_1 && counts_from(1)) {
        return Ok(());
    }
    Err(Fault::at(
        edges[0].line,
        "the last column counts the rows, so it could be an index or a weight; \
         say which with --columns 1,2 or --columns 1,2,3",
    ))
}

/// Refuses three columns under two titles, if the first could be the index of a shuffled data frame.
pub fn refuse_untitled_index(edges: &[Edge]) -> Result<(), Fault> {
    let mut seen = HashSet::new();
    let fits = |edge: &Edge| edge.weight.fract() == 0.0 && seen.insert(edge.ends[0]);
    if edges.len() < FEWEST_COUNTED || !edges.iter().all(fits) {
        return Ok(());
    }
    Err(Fault::at(
        edges[0].line,
        "there are two titles for three columns, and the first could be an index; \
         say which with --columns 2,3 or --columns 1,2,3",
    ))
}

/// Refuses a first row `n m` that may count the vertices and the edges below it.
pub fn refuse_size_line(edges: &[Edge]) -> Result<(), Fault> {
    let [Edge { ends: [n, m], line, .. }, rest @ ..] = edges else { return Ok(()) };
    if *m != rest.len() as u64 || rest.len() < 2 {
        return Ok(());
    }
    let vertices: HashSet<u64> = rest.iter().flat_map(|edge| edge.ends).collect();
    let is_edge_like = n != m && vertices.contains(n) && vertices.contains(m);
    if vertices.len() as u64 != *n || is_edge_like {
        return Ok(());
    }
    let cause = "this could be an edge, or the counts of vertices and edges; \
                 to skip it add --header yes, and to keep it --header no";
    Err(Fault::at(*line, cause))
}

/// Whether the `row` above edges between names is an edge itself. Its `keys` were given first.
pub fn is_edge(
    row: &Row,
    keys: [u64; 2],
    is_in_doubt: bool,
    edges: &[Edge],
    register: &Register,
) -> Result<bool, Fault> {
    let last = keys[0].max(keys[1]);
    let recurs = edges.is_empty() || edges.iter().flat_map(|edge| edge.ends).any(|key| key <= last);
    // `gene1` and `gene2` are titles, unless there is a `gene3`.
    let stem = |name: &str| {
        titles::words(name)
            .split_last()
            .map(|(last, rest)| (rest.to_vec(), last.len() == 1 || last.parse::<u64>().is_ok()))
    };
    let are_twin_titles = || match titles::pairs(row)[..] {
        [([column, _], Evidence::Twins)] => {
            let own = stem(row.cell(column));
            register.names().all(|(name, key)| key <= last || stem(name) != own)
        }
        _ => false,
    };
    match (recurs, is_in_doubt) {
        // Among more columns, its words may have chosen the two.
        (true, true) if row.width() == 2 || titles::pairs(row).is_empty() => Ok(true),
        (false, false) => Ok(false),
        (false, true) if are_twin_titles() => Ok(false),
        _ => Err(Fault::at(
            row.line,
            format!(
                "{} could be titles or an edge; say which with --header yes or --header no",
                quote(&row.joined())
            ),
        )),
    }
}
