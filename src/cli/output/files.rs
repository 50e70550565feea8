//! The files that a solve writes, checked before any time is spent.

use std::path::Path;

use hier_eig::Solution;

use super::destination::Destination;
use super::plot;
use super::vectors::{Format, Vectors, write_vertices};
use super::words::count;
use crate::failure::Failure;
use crate::input::Vertices;

pub struct Files {
    vectors: Option<(Destination, Format)>,
    /// Beside vectors whose format has no place for them.
    vertices: Option<Destination>,
    plot: Option<Destination>,
}

impl Files {
    pub fn check(
        vectors: Option<&Path>,
        plot: Option<&Path>,
        may_have_vertices: bool,
        inputs: &[&Path],
    ) -> Result<Self, Failure> {
        let destination = |path: &Path| match Destination::check(path)? {
            found if inputs.iter().any(|input| found.is(input)) => {
                Err(Failure::writing(path, "it is also an input"))
            }
            found => Ok(found),
        };
        let mut files = Self { vectors: None, vertices: None, plot: None };
        if let Some(path) = vectors {
            let unknown = || Failure::writing(path, "the name must end in .csv, .npy or .mtx");
            let format = Format::of(path).ok_or_else(unknown)?;
            files.vectors = Some((destination(path)?, format));
            if may_have_vertices && format != Format::Csv {
                files.vertices = Some(destination(&path.with_extension("vertices.txt"))?);
            }
        }
        if let Some(path) = plot {
            if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
                return Err(Failure::writing(path, "the name must end in .svg"));
            }
            files.plot = Some(destination(path)?);
        }
        Ok(files)
    }

    /// Each is tried whatever became of the others, so that a full disk loses the least.
    pub fn save(
        &self,
        name: &str,
        solution: &Solution,
        vertices: Option<&Vertices>,
    ) -> Result<(), Failure> {
        let vectors = self.vectors.as_ref().map_or(Ok(()), |(destination, format)| {
            destination.write(|out| format.write(out, Vectors::of(solution), vertices))?;
            // After the vectors, so that earlier ones are never left with new names.
            self.vertices.as_ref().zip(vertices).map_or(Ok(()), |(destination, vertices)| {
                destination.write(|out| write_vertices(out, vertices))
            })
        });
        let title = format!("{name}: {}", count(solution.eigenvalues.len(), "eigenpair"));
        let plot = self.plot.as_ref().map_or(Ok(()), |destination| {
            destination.write(|out| plot::write(out, &title, solution))
        });
        vectors.and(plot)
    }
}
