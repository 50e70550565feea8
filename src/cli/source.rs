//! From the names on the command line to the library's matrices.

use std::path::{Path, PathBuf};

use hier_eig::nalgebra::DMatrix;
use hier_eig::{Matrix, Storage};

use crate::arguments::Source;
use crate::failure::Failure;
use crate::input::{self, Fault, Lower, Meaning};
use crate::swissroll::swissroll;

/// A, and M if there is one.
pub fn load(source: &Source) -> Result<(Matrix, Option<Matrix>), Failure> {
    let path = &source.input;
    let lower = match swissroll_seed(path) {
        Some(_) if source.laplacian => {
            Err(Fault::File("it is a Laplacian already; leave out --laplacian".into()))
        }
        Some(seed) => swissroll(seed),
        None if source.laplacian => input::read_matrix(path, Meaning::Graph),
        None => input::read_matrix(path, Meaning::Matrix),
    };
    let load_mass = |path| into_matrix(path, input::read_matrix(path, Meaning::Matrix));
    Ok((into_matrix(path, lower)?, source.mass.as_deref().map(load_mass).transpose()?))
}

pub fn refuse_two_standard_inputs(
    source: &Source,
    others: &[&Option<PathBuf>],
) -> Result<(), Failure> {
    let inputs = others.iter().copied().flatten().chain(&source.mass).chain([&source.input]);
    if inputs.filter(|path| *path == Path::new("-")).count() > 1 {
        return Err(Failure::BadInput("only one file can come from standard input".into()));
    }
    Ok(())
}

pub fn load_vectors(path: &Path, n: usize) -> Result<DMatrix<f64>, Failure> {
    let columns = input::read_columns(path, n).map_err(|fault| Failure::reading(path, fault))?;
    Ok(DMatrix::from_vec(n, columns.count, columns.values))
}

fn swissroll_seed(name: &Path) -> Option<u64> {
    match name.to_str()?.strip_prefix("swissroll")? {
        "" => Some(0),
        rest => rest.strip_prefix(':')?.parse().ok(),
    }
}

fn into_matrix(path: &Path, lower: Result<Lower, Fault>) -> Result<Matrix, Failure> {
    let Lower { mut starts, mut columns, values } =
        lower.map_err(|fault| Failure::reading(path, fault))?;
    // The library's messages then count rows as the file does.
    starts.iter_mut().for_each(|start| *start += 1);
    columns.iter_mut().for_each(|column| *column += 1);
    Matrix::from_csr(&starts, &columns, &values, 1, Storage::Lower)
        .map_err(|error| Failure::reading(path, error))
}
