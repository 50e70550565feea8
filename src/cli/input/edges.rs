//! Edge lists: `vertex vertex [weight]` on each line.

use super::assemble::{Entry, Lower, MAX_ROWS, graph_laplacian};
use super::number::{quote, real, whole};
use super::text::Text;
use super::{Fault, push};

struct Edge {
    ends: [u64; 2],
    weight: f64,
    line: u64,
}

/// Reads from the current line on.
///
/// The vertices are the numbers that occur, in ascending order. So it does not matter whether they
/// start at 0 or 1, and gaps do not turn into isolated vertices with zero eigenvalues of their own.
pub fn read_laplacian(text: &mut Text) -> Result<Lower, Fault> {
    let edges = read_edges(text)?;
    let mut vertices = Vec::new();
    vertices.try_reserve_exact(2 * edges.len())?;
    vertices.extend(edges.iter().flat_map(|edge| edge.ends));
    vertices.sort_unstable();
    vertices.dedup();
    if vertices.len() as u64 > MAX_ROWS {
        return Err(Fault::File(format!("the graph has more than {MAX_ROWS} vertices")));
    }
    let mut entries = Vec::new();
    for Edge { ends, weight, line } in edges {
        let [a, b] = ends.map(|end| vertices.partition_point(|&vertex| vertex < end) as u32);
        push(&mut entries, Entry { row: a.max(b), column: a.min(b), value: weight, line })?;
    }
    entries.sort_unstable_by_key(|entry| (entry.position(), entry.line));
    let conflict = |pair: &&[Entry]| {
        pair[0].position() == pair[1].position() && pair[0].value != pair[1].value
    };
    if let Some([first, second]) = entries.windows(2).find(conflict) {
        let (a, b) = (vertices[first.column as usize], vertices[first.row as usize]);
        let cause = format!(
            "the edge between {a} and {b} has weight {:?} here and {:?} on line {}; \
             the graph must be undirected, with one weight for each edge",
            second.value, first.value, first.line
        );
        return Err(Fault::Line(second.line, cause));
    }
    entries.dedup_by_key(|entry| entry.position());
    graph_laplacian(vertices.len(), entries)
}

fn read_edges(text: &mut Text) -> Result<Vec<Edge>, Fault> {
    skip_titles(text)?;
    let (first_line, weighted) = (text.number(), fields(text.data()).count() > 2);
    let mut edges = Vec::new();
    loop {
        let mut found = fields(text.data());
        let edge = match std::array::from_fn(|_| found.next()) {
            // A spreadsheet's empty row.
            [None, _, _, _] => Ok(None),
            [Some(a), Some(b), weight, None] if weight.is_some() == weighted => {
                parse_edge([a, b], weight, text.number()).map(Some)
            }
            [Some(_), Some(_), _, None] => {
                Err(format!("only one of this line and line {first_line} has a weight"))
            }
            _ => Err(format!("expected `vertex vertex [weight]`, found {}", quote(text.data()))),
        };
        drop(found);
        if let Some(edge) = edge.map_err(|cause| text.fault(cause))? {
            push(&mut edges, edge)?;
        }
        if !text.advance_to_data()? {
            break;
        }
    }
    if edges.is_empty() {
        return Err(Fault::File("the file has no edges".into()));
    }
    Ok(edges)
}

fn skip_titles(text: &mut Text) -> Result<(), Fault> {
    if fields(text.data()).any(|field| field.parse::<f64>().is_ok()) {
        return Ok(());
    }
    if fields(text.data()).take(2).any(|title| title.eq_ignore_ascii_case("weight")) {
        return Err(text.fault("the weight must be the third column, after the two vertices"));
    }
    if !text.advance_to_data()? {
        return Err(
            text.fault("expected edges, as `vertex vertex [weight]` with numbers for vertices")
        );
    }
    Ok(())
}

fn parse_edge([a, b]: [&str; 2], weight: Option<&str>, line: u64) -> Result<Edge, String> {
    let vertex = |word| whole(word).map_err(|cause| format!("the vertex {cause}"));
    Ok(Edge { ends: [vertex(a)?, vertex(b)?], weight: weight.map_or(Ok(1.0), real)?, line })
}

/// A comma separates fields only if it follows the first; elsewhere it is a decimal comma, to be
/// refused as one.
fn fields(data: &str) -> impl Iterator<Item = &str> {
    let separators: &[char] = match data.find([',', ';']) {
        _ if data.contains(';') => &[';'],
        Some(comma) if !data[..comma].trim_end().contains([' ', '\t']) => &[','],
        _ => &[' ', '\t'],
    };
    let spaced = separators.len() > 1;
    let data = data.trim_end_matches(separators);
    data.split(separators)
        .filter(move |field| !(field.is_empty() && (spaced || data.is_empty())))
        .map(|field| field.trim_matches([' ', '\t', '"']))
}
