//! Reads matrices and vectors from files as people save them.
//!
//! A file is recognised by its content. Whatever has one meaning is accepted. Whatever is broken
//! or has two is refused, with the line and the cause.
//!
//! Each format is read into [`Entries`], which `assemble` checks and turns into one triangle.

mod assemble;
mod binary;
mod container;
mod coordinates;
mod dense;
mod edges;
mod entries;
mod fault;
mod fortran;
mod harwell_boeing;
mod laplacian;
mod limits;
mod market;
mod matlab;
mod npy;
mod npz;
mod number;
mod octave;
mod plain;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod triplets;
mod variable;

use std::io::{BufReader, Read};

pub use assemble::{Lower, fold};
use container::Container;
pub use dense::Dense;
pub use edges::{EdgeOptions, Vertices};
pub use entries::{Entries, Symmetry};
pub use fault::Fault;
pub use laplacian::laplacian;
pub use limits::Memory;
use text::Text;

/// What is wanted of a file.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// The matrix to take from a file that holds several.
    pub variable: Option<&'a str>,
    /// Given if the file holds a graph, whose Laplacian is wanted.
    pub graph: Option<&'a EdgeOptions>,
    pub memory: Memory,
}

#[derive(Debug)]
pub struct Contents {
    pub lower: Lower,
    /// The format, and whatever was chosen in reading it.
    pub description: String,
    /// Those of an edge list.
    pub vertices: Option<Vertices>,
    /// If not, the matrix may go on with empty rows.
    pub states_order: bool,
}

/// The formats in text.
#[derive(Clone, Copy, PartialEq)]
enum Format {
    MatrixMarket,
    HarwellBoeing,
    Octave,
    Table,
}

impl Format {
    fn of(text: &mut Text, is_graph: bool) -> Result<Self, Fault> {
        Ok(if market::has_banner(text)? {
            Self::MatrixMarket
        } else if harwell_boeing::is_start(text)? {
            Self::HarwellBoeing
        } else {
            match octave::first_type(text)? {
                // A graph's dense array is a list of its edges.
                Some(kind) if !is_graph || kind.contains("sparse") => Self::Octave,
                _ => Self::Table,
            }
        })
    }
}

pub fn read_matrix(source: impl Read, request: Request) -> Result<Contents, Fault> {
    let Request { variable, graph, memory } = request;
    let unnamed = || match variable {
        Some(_) => Err(Fault::File("the file's format gives its matrix no name".into())),
        None => Ok(()),
    };
    let mut states_order = true;
    let (entries, description) = match container::open(source)? {
        Container::Zip(bytes) => npz::read_matrix(bytes, variable, memory)?,
        Container::Matlab(version, bytes) => matlab::read_matrix(version, bytes, variable, memory)?,
        Container::Npy(mut bytes) => {
            unnamed()?;
            (npy::read_matrix(&mut bytes, memory)?, "NumPy .npy".into())
        }
        Container::Text(mut text) => {
            let format = Format::of(&mut text, graph.is_some())?;
            if format != Format::Octave {
                unnamed()?;
            }
            match (format, graph) {
                (Format::MatrixMarket, _) => {
                    (market::read_matrix(&mut text, memory)?, "Matrix Market".into())
                }
                (Format::HarwellBoeing, _) => harwell_boeing::read_matrix(&mut text, memory)?,
                (Format::Octave, _) => octave::read_matrix(&mut text, variable, memory)?,
                (Format::Table, Some(options)) => {
                    let edges::Graph { weights, vertices, description } =
                        edges::read(&mut text, options, memory)?;
                    let (lower, vertices) = (laplacian(&weights)?, Some(vertices));
                    return Ok(Contents { lower, description, vertices, states_order });
                }
                (Format::Table, None) => {
                    states_order = false;
                    triplets::read_matrix(&mut text, memory)?
                }
            }
        }
    };
    let lower = match graph {
        None => assemble::assemble(&entries, |_, _| Ok(()))?,
        Some(options) if *options != EdgeOptions::default() => {
            let cause =
                format!("it is a matrix ({description}), so the flags for edge lists do not apply");
            return Err(Fault::File(cause));
        }
        Some(_) => {
            let check = |at, weight| laplacian::check_weight(&entries, at, weight);
            laplacian(&assemble::assemble(&entries, check)?)?
        }
    };
    Ok(Contents { lower, description, vertices: None, states_order })
}

/// Reads vectors from a `.npy` file or a Matrix Market array.
pub fn read_vectors(source: impl Read, memory: Memory) -> Result<Dense, Fault> {
    read_dense(source, memory, |_, _| Err(Fault::File(NOT_DENSE.into())))
}

/// Reads coordinates from those, or from a table in text.
pub fn read_coordinates(source: impl Read, memory: Memory) -> Result<Dense, Fault> {
    read_dense(source, memory, coordinates::read)
}

const NOT_DENSE: &str = "expected a .npy file or a Matrix Market array";

fn read_dense(
    source: impl Read,
    memory: Memory,
    read_table: fn(&mut Text, Memory) -> Result<Dense, Fault>,
) -> Result<Dense, Fault> {
    match container::open(source)? {
        Container::Npy(bytes) => npy::read_dense(&mut BufReader::new(bytes), memory),
        Container::Text(mut text) => match market::has_banner(&mut text)? {
            true => market::read_dense(&mut text, memory),
            false => read_table(&mut text, memory),
        },
        _ => Err(Fault::File(NOT_DENSE.into())),
    }
}
