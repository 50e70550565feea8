//! What the title of a column says about it.

use super::row::Row;
use crate::input::number::is_number;

/// Pairs that mean the ends of an edge whatever else the table holds.
const SURE_PAIRS: [(&str, &[&str]); 3] = [
    ("source", &["target", "destination", "dest"]),
    ("src", &["dst", "dest", "tgt", "trg", "target"]),
    ("from", &["to"]),
];
/// Pairs that usually do.
const LIKELY_PAIRS: [(&str, &[&str]); 8] = [
    ("origin", &["destination", "dest"]),
    ("start", &["end"]),
    ("head", &["tail"]),
    ("parent", &["child"]),
    ("sender", &["receiver", "recipient"]),
    ("row", &["col", "column"]),
    ("rows", &["cols", "columns"]),
    ("quelle", &["ziel"]),
];
/// The last words of titles that are otherwise alike, as `node1` and `node2`, or `u` and `v`.
const TWINS: [(&str, &[&str]); 6] =
    [("0", &["1"]), ("1", &["2"]), ("a", &["b"]), ("i", &["j"]), ("u", &["v"]), ("x", &["y"])];

const WEIGHTS: [&str; 6] = ["weight", "weights", "wt", "gewicht", "poids", "peso"];
const MEASURES: [&str; 17] = [
    "w",
    "value",
    "val",
    "data",
    "strength",
    "count",
    "score",
    "cost",
    "distance",
    "dist",
    "length",
    "capacity",
    "similarity",
    "affinity",
    "frequency",
    "amount",
    "conductance",
];
const TIMES: [&str; 9] =
    ["time", "timestamp", "ts", "date", "datetime", "year", "month", "day", "since"];
const SERIALS: [&str; 8] = ["unnamed", "index", "idx", "id", "no", "nr", "number", "key"];
const CATEGORIES: [&str; 8] =
    ["type", "label", "name", "class", "group", "color", "colour", "directed"];

/// The words of a title in lower case: `FromNodeId2` and `from_node_id 2` have the same four.
pub fn words(title: &str) -> Vec<String> {
    let (mut words, mut before) = (Vec::<String>::new(), ' ');
    for c in title.chars() {
        let continues = before.is_alphanumeric()
            && before.is_numeric() == c.is_numeric()
            && !(before.is_lowercase() && c.is_uppercase());
        match words.last_mut() {
            _ if !c.is_alphanumeric() => {}
            Some(word) if continues => word.extend(c.to_lowercase()),
            _ => words.push(c.to_lowercase().collect()),
        }
        before = c;
    }
    words
}

/// What a column is, if it is not an end of the edges.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Weight,
    /// A quantity that often serves as a weight.
    Measure,
    Time,
    /// It numbers the rows, as the untitled first column of a data frame does.
    Serial,
    Category,
    Unknown,
}

pub fn role(title: &str) -> Role {
    let words = words(title);
    let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    match () {
        _ if has(&WEIGHTS) => Role::Weight,
        _ if has(&TIMES) => Role::Time,
        _ if has(&MEASURES) => Role::Measure,
        _ if words.is_empty() || has(&SERIALS) => Role::Serial,
        _ if has(&CATEGORIES) => Role::Category,
        _ => Role::Unknown,
    }
}

/// How strongly two titles suggest that their columns are the ends of the edges.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Evidence {
    Twins,
    Likely,
    Sure,
}

/// A table with more titles than this is searched no further for pairs.
const MOST_TITLES: usize = 256;

/// The pairs of columns, source first, whose titles differ only as `from` and `to` do. If some
/// are sure, the others are left out.
pub fn pairs(titles: &Row) -> Vec<([usize; 2], Evidence)> {
    let titles: Vec<&str> = titles.cells().take(MOST_TITLES).collect();
    let all: Vec<Vec<String>> = titles.iter().map(|title| words(title)).collect();
    let can_be_end = |&column: &usize| {
        !matches!(role(titles[column]), Role::Weight | Role::Time)
            && all[column].first().is_some_and(|word| word != "unnamed")
    };
    let columns: Vec<usize> = (0..all.len()).filter(can_be_end).collect();
    let mut found = Vec::new();
    for &a in &columns {
        for &b in columns.iter().filter(|&&b| all[a].len() == all[b].len()) {
            let mut differences = all[a].iter().zip(&all[b]).filter(|(x, y)| x != y);
            let (Some((x, y)), None) = (differences.next(), differences.next()) else { continue };
            let is_in = |known: &[(&str, &[&str])]| {
                known.iter().any(|(first, seconds)| first == x && seconds.contains(&y.as_str()))
            };
            let evidence = match () {
                _ if is_in(&SURE_PAIRS) && all[a].len() == 1 => Evidence::Sure,
                _ if is_in(&SURE_PAIRS) || is_in(&LIKELY_PAIRS) => Evidence::Likely,
                _ if is_in(&TWINS) => Evidence::Twins,
                _ => continue,
            };
            found.push(([a, b], evidence));
        }
    }
    let is_any_sure = found.iter().any(|&(_, evidence)| evidence == Evidence::Sure);
    // Of `v0`, `v1` and `v2`, the first two are the pair.
    let seconds: Vec<usize> = found.iter().map(|&([_, b], _)| b).collect();
    found.retain(|&([a, _], evidence)| {
        (evidence == Evidence::Sure || !is_any_sure) && !seconds.contains(&a)
    });
    found
}

/// Whether these are the titles that pandas gives to an index and unnamed columns: `,0,1`.
pub fn are_default(row: &Row) -> bool {
    let mut titles = row.cells().enumerate();
    row.width() > 2
        && titles
            .all(|(i, title)| i.checked_sub(1).map_or(title.is_empty(), |i| title == i.to_string()))
}

/// Whether `row` can be titles above numbers.
pub fn are_possible(row: &Row) -> bool {
    are_default(row)
        || !row
            .cells()
            .any(|cell| is_number(cell) || !cell.is_empty() && super::row::is_missing(cell))
}
