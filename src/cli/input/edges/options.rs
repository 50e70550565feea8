//! The flags that settle what an edge list leaves open. The doc comments are the text of `--help`.

use clap::Args;
use clap::builder::BoolishValueParser;

use crate::input::table::{Dialect, SPACE};

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Edge lists")]
pub struct EdgeOptions {
    /// The columns of the two vertices and of any weight, by title or by number from 1
    #[arg(long, value_name = "A,B[,WEIGHT]", requires = "laplacian", value_parser = columns)]
    pub columns: Option<String>,
    /// Whether the list has a row of titles [default: from the file]
    #[arg(long, value_name = "yes|no", requires = "laplacian")]
    #[arg(value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub header: Option<bool>,
    /// What parts the columns: space, tab or one character [default: from the file]
    #[arg(long, value_name = "S", requires = "laplacian", value_parser = separator)]
    pub separator: Option<u8>,
    /// Whether # and % start comments [default: yes, unless they could start a name]
    #[arg(long, value_name = "yes|no", requires = "laplacian")]
    #[arg(value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub comments: Option<bool>,
    /// Take every vertex as a name, also numbers and words like NA
    #[arg(long, requires = "laplacian")]
    pub vertex_names: bool,
    /// Add up the weights of an edge that is listed again, in either direction
    #[arg(long, requires = "laplacian")]
    pub sum_repeats: bool,
}

impl EdgeOptions {
    pub fn dialect(&self) -> Dialect {
        Dialect { separator: self.separator, has_comments: self.comments }
    }

    /// Two or three, if any were given.
    pub fn column_names(&self) -> Vec<&str> {
        self.columns.iter().flat_map(|list| list.split(',')).map(str::trim).collect()
    }

    /// Those of the vertices that were given by title.
    pub fn end_titles(&self) -> Vec<&str> {
        self.column_names()
            .into_iter()
            .take(2)
            .filter(|name| name.parse::<usize>().is_err())
            .collect()
    }
}

fn columns(list: &str) -> Result<String, &'static str> {
    match list.split(',').count() {
        2 | 3 if list.split(',').all(|name| !name.trim().is_empty()) => Ok(list.into()),
        _ => Err("expected two or three columns, such as source,target or 2,3,5"),
    }
}

fn separator(name: &str) -> Result<u8, &'static str> {
    match name.as_bytes() {
        b"space" | b" " => Ok(SPACE),
        b"tab" | b"\t" | b"\\t" => Ok(b'\t'),
        b"comma" => Ok(b','),
        b"semicolon" => Ok(b';'),
        &[mark] if mark.is_ascii_punctuation() && mark != b'"' => Ok(mark),
        _ => Err("expected space, tab or a punctuation mark"),
    }
}
