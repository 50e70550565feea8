//! From the names on the command line to the library's matrices.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::thread;

use hier_eig::nalgebra::{Complex, DMatrix};
use hier_eig::{Matrix, Storage};

use crate::arguments::Source;
use crate::failure::Failure;
use crate::input::{self, Contents, Dense, EdgeOptions, Fault, Lower, Memory, Request, Vertices};
use crate::swissroll::swissroll;

/// How the files were read, for the user to see.
pub struct Reading {
    /// The format of A, and whatever was chosen in reading it.
    pub matrix: String,
    /// The same for the matrix on the right-hand side.
    pub second: Option<String>,
    /// `mass`, or `buckling` if that is the flag which gave it.
    pub second_flag: &'static str,
    /// What stands as it is, but may not be what the user expects.
    pub warnings: Vec<String>,
    /// 0, or the relative asymmetry beyond rounding that was averaged away.
    pub asymmetry: f64,
    pub vertices: Option<Vertices>,
}

/// A, which is the Laplacian of a `graph` if that is given, and the `second` matrix of a pencil.
/// The two files are read at once, unless `threads` is 1.
pub fn load(
    path: &Path,
    graph: Option<&EdgeOptions>,
    second: Option<&Path>,
    threads: usize,
) -> Result<(Matrix, Option<Matrix>, Reading), Failure> {
    let read_second = move || {
        let read = |path| read_matrix(path, None).map_err(|fault| Failure::reading(path, fault));
        second.map(read).transpose()
    };
    let (first, contents) = thread::scope(|scope| {
        let is_shared = threads != 1 && second.is_some_and(Path::is_file);
        let other = is_shared.then(|| thread::Builder::new().spawn_scoped(scope, read_second).ok());
        let first = load_first(path, graph)?;
        let contents = match other.flatten() {
            Some(other) => other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            None => read_second(),
        };
        Ok::<_, Failure>((first, contents?))
    })?;
    let (a, mut reading) = first;
    let Some((path, contents)) = second.zip(contents) else { return Ok((a, None, reading)) };

    let Contents { mut lower, mut description, states_order, .. } = contents;
    if !states_order && lower.order() < a.size() {
        description += &format!(", taken to be empty after row {}", lower.order());
        lower.starts.resize(a.size() + 1, lower.values.len());
    }
    reading.second = Some(description);
    reading.asymmetry = reading.asymmetry.max(lower.asymmetry);
    Ok((a, Some(into_matrix(path, lower)?), reading))
}

fn load_first(path: &Path, graph: Option<&EdgeOptions>) -> Result<(Matrix, Reading), Failure> {
    let contents = match swissroll_seed(path) {
        Some(_) if graph.is_some() => {
            Err(Fault::File("it is a Laplacian already; leave out --laplacian".into()))
        }
        Some(seed) => swissroll(seed).map(|lower| Contents {
            lower,
            description: "built in".into(),
            vertices: None,
            states_order: true,
        }),
        None => read_matrix(path, graph),
    };
    let Contents { lower, description, vertices, .. } =
        contents.map_err(|fault| Failure::reading(path, fault))?;
    let is_told = graph.is_some_and(|options| options.vertex_names);
    let alike = vertices.as_ref().filter(|_| !is_told).and_then(Vertices::lookalikes);
    let warning = alike.map(|[a, b]| {
        format!("`{a}` and `{b}` are taken as two vertices; if that is meant, add --vertex-names")
    });
    let asymmetry = lower.asymmetry;
    let reading = Reading {
        matrix: description,
        second: None,
        second_flag: "mass",
        warnings: Vec::from_iter(warning),
        asymmetry,
        vertices,
    };
    Ok((into_matrix(path, lower)?, reading))
}

pub fn refuse_two_standard_inputs(
    source: &Source,
    others: &[&Option<PathBuf>],
) -> Result<(), Failure> {
    let inputs = others.iter().copied().flatten().chain(&source.mass).chain([&source.input]);
    if inputs.filter(|path| file_and_variable(path).0 == Path::new("-")).count() > 1 {
        return Err(Failure::BadInput("only one file can come from standard input".into()));
    }
    Ok(())
}

/// `model.mat:K` is the variable K in model.mat, unless a file has that whole name.
pub fn file_and_variable(path: &Path) -> (&Path, Option<&str>) {
    let is_file = |path: &Path| path == Path::new("-") || path.exists();
    match path.to_str().and_then(|name| name.rsplit_once(':')) {
        Some((file, name)) if !is_file(path) && is_file(Path::new(file)) => {
            (Path::new(file), Some(name))
        }
        _ => (path, None),
    }
}

pub enum Vectors {
    Real(DMatrix<f64>),
    Complex(DMatrix<Complex<f64>>),
}

impl Vectors {
    fn new(Dense { rows, columns, values, imaginary }: Dense) -> Self {
        match imaginary {
            None => Self::Real(DMatrix::from_vec(rows, columns, values)),
            Some(parts) => Self::Complex(DMatrix::from_vec(rows, columns, joined(&values, &parts))),
        }
    }

    /// For vectors from `path` that cannot be complex.
    pub fn into_real(self, path: &Path) -> Result<DMatrix<f64>, Failure> {
        match self {
            Self::Real(vectors) => Ok(vectors),
            Self::Complex(_) => {
                Err(Failure::reading(path, "the array is complex; it must be real"))
            }
        }
    }
}

fn joined(real: &[f64], imaginary: &[f64]) -> Vec<Complex<f64>> {
    real.iter().zip(imaginary).map(|(&re, &im)| Complex::new(re, im)).collect()
}

pub fn load_vectors(path: &Path, n: usize) -> Result<Vectors, Failure> {
    let read = || match input::read_vectors(open(path)?, Memory::usable())? {
        dense if dense.rows == n => Ok(Vectors::new(dense)),
        dense => Err(Fault::File(format!(
            "the array is {} × {}, but the vectors must be its columns, with {n} rows",
            dense.rows, dense.columns
        ))),
    };
    read().map_err(|fault| Failure::reading(path, fault))
}

pub fn load_coordinates(path: &Path) -> Result<DMatrix<f64>, Failure> {
    let read = || input::read_coordinates(open(path)?, Memory::usable());
    Vectors::new(read().map_err(|fault| Failure::reading(path, fault))?).into_real(path)
}

fn read_matrix(path: &Path, graph: Option<&EdgeOptions>) -> Result<Contents, Fault> {
    let (file, variable) = file_and_variable(path);
    input::read_matrix(open(file)?, Request { variable, graph, memory: Memory::usable() })
}

fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(if path == Path::new("-") {
        Box::new(io::stdin().lock())
    } else {
        Box::new(File::open(path)?)
    })
}

fn swissroll_seed(name: &Path) -> Option<u64> {
    match name.to_str()?.strip_prefix("swissroll")? {
        "" => Some(0),
        rest => rest.strip_prefix(':')?.parse().ok(),
    }
}

fn into_matrix(path: &Path, lower: Lower) -> Result<Matrix, Failure> {
    let Lower { mut starts, mut columns, values, imaginary, .. } = lower;
    // The library's messages then count rows as the file does.
    starts.iter_mut().for_each(|start| *start += 1);
    columns.iter_mut().for_each(|column| *column += 1);
    let matrix = match imaginary {
        None => Matrix::from_csr(&starts, &columns, &values, 1, Storage::Lower),
        Some(parts) => {
            Matrix::from_complex_csr(&starts, &columns, &joined(&values, &parts), 1, Storage::Lower)
        }
    };
    matrix.map_err(|error| Failure::reading(path, error))
}
