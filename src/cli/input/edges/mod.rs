//! Edge lists: a row for each edge, with its two vertices and perhaps a weight.

mod attributes;
mod doubts;
mod heading;
mod layout;
mod options;
mod vertices;

use super::assemble::{Lower, fold};
use super::entries::{Entries, Symmetry};
use super::fault::Fault;
use super::laplacian::check_weight;
use super::limits::{Memory, push};
use super::number::{Decimals, is_number, quote, real};
use super::table::{Comment, Row, SPACE, Table, is_dictionary, is_numeric};
use super::text::Text;
use doubts::Edge;
use heading::Heading;
use layout::{Layout, Weight};
pub use options::EdgeOptions;
use vertices::Register;
pub use vertices::Vertices;

/// How the files of graph tools that are not tables begin, in lower case.
const OTHER_FORMATS: [(&[&str], &str); 6] = [
    (&["<?xml", "<graphml", "<gexf", "<!doctype"], "XML, such as GraphML or GEXF"),
    (&["{\n", "{\"", "[\n", "[{"], "JSON"),
    (&["graph [", "graph\n", "creator \""], "GML"),
    (&["graph {", "digraph ", "strict graph ", "/* created by"], "DOT"),
    (&["*vertices", "*network"], "Pajek's"),
    (&["nodedef>"], "GDF"),
];

pub struct Graph {
    /// The triangle of the weights.
    pub weights: Lower,
    pub vertices: Vertices,
    /// Words for what was read.
    pub description: String,
}

pub fn read(text: &mut Text, options: &EdgeOptions, memory: Memory) -> Result<Graph, Fault> {
    refuse_other_formats(text, options)?;
    let mut table = Table::new(text, options.dialect())?;
    let sample = table.sample(text)?;
    let heading = Heading::find(&table, sample, options)?;
    let layout = Layout::find(&heading, options)?;
    let is_numeric = layout.ends.map(|end| is_numeric(&heading.sample, end));
    let mut reader = Reader {
        register: Register::new(is_numeric, options, memory),
        decimals: table.decimals(),
        heading: &heading,
        layout: &layout,
        options,
        may_end_early: table.is_delimited() && heading.titles.is_some(),
    };
    let (edges, has_titles) = reader.read(&mut table, text, memory)?;
    let Reader { register, decimals, .. } = reader;
    decimals.finish().map_err(|(line, cause)| Fault::at(line, cause))?;
    if layout.is_by_order {
        let lacks_title = heading.row.is_some() && heading.titles.is_none();
        doubts::refuse_counting_weights(&edges, lacks_title)?;
        if lacks_title && heading.row.as_ref().is_some_and(|row| row.width() == 2) {
            doubts::refuse_untitled_index(&edges)?;
        }
    }
    if !register.has_names() && layout.is_by_order {
        doubts::refuse_row_numbers(&edges, heading.row.is_some() || table.separator() != SPACE)?;
    }
    if !register.has_names() && layout.width == 2 && !has_titles && options.header.is_none() {
        doubts::refuse_size_line(&edges)?;
    }

    let (vertices, keys) = register.finish(edges.iter().flat_map(|edge| edge.ends))?;
    let n = memory.order([keys.len() as u64; 2], 0).map_err(Fault::File)?;
    let mut entries = Entries::new(n, Symmetry::Symmetric, memory);
    for Edge { ends, weight, line } in edges {
        let place = ends.map(|end| keys.partition_point(|&key| key < end) as u32);
        entries.push(place, weight.into(), line)?;
    }
    let weights = merge(&entries, &vertices, options.sum_repeats)?;
    let columns = layout.describe(heading.titles.as_ref().filter(|_| has_titles));
    let skipped =
        heading.row.filter(|row| has_titles && (heading.titles.is_none() || row.line > 1));
    let skipped = skipped.map(|row| format!(", edges below line {}", row.line)).unwrap_or_default();
    Ok(Graph { weights, vertices, description: format!("edge list, {columns}{skipped}") })
}

fn refuse_other_formats(text: &mut Text, options: &EdgeOptions) -> Result<(), Fault> {
    let first = text.look_ahead(|text| {
        Ok(text.advance_to_data()?.then(|| text.line().to_lowercase() + "\n"))
    })?;
    let first = first.filter(|_| options.columns.is_none()).unwrap_or_default();
    match OTHER_FORMATS.iter().find(|(starts, _)| starts.iter().any(|it| first.starts_with(it))) {
        Some((_, format)) => {
            Err(Fault::File(format!("the file's format is {format}; export the edges as CSV")))
        }
        None => Ok(()),
    }
}

struct Reader<'a> {
    heading: &'a Heading,
    layout: &'a Layout,
    options: &'a EdgeOptions,
    register: Register,
    decimals: Decimals,
    /// A row may leave out its last cells, if they are empty.
    may_end_early: bool,
}

impl Reader<'_> {
    /// The edges, and whether there were titles after all.
    fn read(
        &mut self,
        table: &mut Table,
        text: &mut Text,
        memory: Memory,
    ) -> Result<(Vec<Edge>, bool), Fault> {
        let Heading { row: title_row, titles, is_in_doubt, .. } = self.heading;
        // Titles above names are entered like an edge, to see whether they come again as vertices.
        let mut suspect = None;
        if let (Some(row), None, true) = (title_row, self.options.header, self.register.has_names())
        {
            let [a, b] = self
                .layout
                .ends
                .map(|end| self.register.name(titles.as_ref().unwrap_or(row).cell(end)));
            let fault = |cause| Fault::at(row.line, cause);
            suspect = Some((row, [a.map_err(fault)?, b.map_err(fault)?]));
        }

        let (mut row, mut edges, mut repeated_titles) = (Row::default(), Vec::new(), Vec::new());
        while table.next(text, &mut row)? {
            if title_row.as_ref().is_some_and(|titles| row.line < titles.line) {
                continue;
            } else if row.comment.is_some() {
                self.refuse_doubtful_comment(&row, table.is_delimited() && !edges.is_empty())?;
            } else if title_row.as_ref().is_some_and(|titles| titles.cells().eq(row.cells())) {
                // Files that were joined have their titles again.
                push(&mut repeated_titles, row.line)?;
            } else {
                push(&mut edges, self.edge(&row).map_err(|cause| Fault::at(row.line, cause))?)?;
            }
            if (edges.len() + repeated_titles.len()) as u64 > memory.most_entries() / 2 {
                return Err(text.fault("there are more edges than this machine's memory holds"));
            }
        }
        if let Some((row, ends)) = suspect
            && doubts::is_edge(row, ends, *is_in_doubt, &edges, &self.register)?
        {
            edges.try_reserve(repeated_titles.len())?;
            edges.extend(repeated_titles.into_iter().map(|line| Edge { ends, weight: 1.0, line }));
            return Ok((edges, false));
        }
        Ok((edges, titles.is_some() || title_row.is_some()))
    }

    #[inline]
    fn edge(&mut self, row: &Row) -> Result<Edge, String> {
        let Layout { ends, weight, empty_weight, width, .. } = self.layout;
        if row.width() > *width || row.width() < *width && !self.may_end_early {
            return Err(self.miscounted(row));
        } else if empty_weight.is_some_and(|column| !row.cell(column).is_empty()) {
            return Err("this edge has a weight, but those of the first edges are missing".into());
        }
        let ends =
            [self.register.key(0, row.cell(ends[0]))?, self.register.key(1, row.cell(ends[1]))?];
        let weight = match weight {
            Weight::None => Ok(1.0),
            &Weight::Column(column) if row.cell(column).is_empty() => Err("is missing".into()),
            &Weight::Column(column) => self.decimals.real(row.cell(column), row.line),
            Weight::Attribute(column, key) => match row.cell(*column) {
                cell if is_dictionary(cell) => attributes::value(cell, key).map_or(Ok(1.0), real),
                cell => Err(format!("{} is not a dictionary, as those before it are", quote(cell))),
            },
        };
        Ok(Edge {
            ends,
            weight: weight.map_err(|cause| format!("the weight {cause}"))?,
            line: row.line,
        })
    }

    fn miscounted(&self, row: &Row) -> String {
        let Heading { titles, sample, .. } = self.heading;
        let first = titles.as_ref().or(sample.first()).map_or(0, |row| row.line);
        let found = quote(&row.joined());
        match (self.layout.width, row.width()) {
            (2, 3) | (3, 2) if titles.is_none() && !self.register.has_names() => {
                format!("only one of this line and line {first} has a weight")
            }
            (..=3, _) if titles.is_none() => {
                format!("expected `vertex vertex [weight]` as on line {first}, found {found}")
            }
            (width, count) => {
                format!("expected {width} columns as on line {first}, found {count}: {found}")
            }
        }
    }

    /// A row that starts with `#` may be an edge from a hashtag, or from a damaged number.
    fn refuse_doubtful_comment(&self, row: &Row, is_among_cells: bool) -> Result<(), Fault> {
        let Layout { ends, weight, width, .. } = self.layout;
        let is_titles = self.heading.titles.as_ref().is_some_and(|titles| titles.line == row.line);
        let has_form = row.width() == *width
            && !matches!(*weight, Weight::Column(column) if !is_number(row.cell(column)));
        let is_damaged =
            is_among_cells && !is_number(row.cell(0)) && is_number(row.cell(ends[0].max(ends[1])));
        if (row.comment, self.options.comments, is_titles) == (Some(Comment::Joined), None, false)
            && has_form
            && (self.register.has_names() || is_damaged)
        {
            let cause = "this could be a comment or an edge; say which with --comments yes or --comments no";
            return Err(Fault::at(row.line, cause));
        }
        Ok(())
    }
}

fn merge(entries: &Entries, vertices: &Vertices, sums_repeats: bool) -> Result<Lower, Fault> {
    fold(entries, |terms| {
        terms.iter().try_for_each(|&at| check_weight(entries, at, entries.value(at)))?;
        let weight = entries.value(terms[0]);
        match terms.iter().find(|&&at| entries.value(at) != weight) {
            _ if sums_repeats => Ok(terms.iter().map(|&at| entries.value(at)).sum()),
            None => Ok(weight),
            Some(&other) => {
                let [a, b] =
                    entries.places()[other].map(|row| quote(&vertices.label(row as usize)));
                let cause = format!(
                    "the edge between {a} and {b} has weight {:?} here and {:?} on line {}; \
                     an undirected graph has one for each edge, and --sum-repeats adds them up",
                    entries.value(other).re,
                    weight.re,
                    entries.line(terms[0])
                );
                Err(Fault::at(entries.line(other), cause))
            }
        }
    })
}
