//! `hier-eig solve`.

use std::ops::ControlFlow;
use std::path::Path;

use hier_eig::{Options, Problem, Solution};

use crate::arguments::{Output, Solve};
use crate::failure::Failure;
use crate::output::destination::Destination;
use crate::output::vectors::Format;
use crate::output::{json, plot, print, summary};
use crate::progress::Bar;
use crate::{interrupt, source};

pub fn run(arguments: &Solve) -> Result<(), Failure> {
    let options = arguments.options();
    options.validate()?;
    source::refuse_two_standard_inputs(&arguments.source, &[&arguments.start, &arguments.deflate])?;
    let files = Files::check(arguments)?;

    let result = read_and_solve(arguments, &options)?;
    let (solution, error) = match &result {
        Ok(solution) => (solution, None),
        Err(error) => match error.partial() {
            Some(partial) => (partial, Some(error)),
            None => return result.map(drop).map_err(Failure::from),
        },
    };

    // Each output is tried whatever became of the others, so that a full disk loses the least.
    let name = arguments.source.input.display().to_string();
    // A solve that failed without a single pair must not replace an earlier result.
    let is_void = error.is_some() && solution.eigenvalues.is_empty();
    let saved = if is_void { Ok(()) } else { files.save(&name, solution) };
    let printed = print(|out| match arguments.output {
        Output { json: true, .. } => json::write_solution(out, solution, error),
        Output { all, .. } => summary::write_solution(out, &name, solution, error.is_none(), all),
    });
    saved.and(printed)?;
    result.map(drop).map_err(Failure::from)
}

/// The outer error is from reading, and the inner one from solving.
fn read_and_solve(
    arguments: &Solve,
    options: &Options,
) -> Result<Result<Solution, hier_eig::Error>, Failure> {
    let bar = Bar::new("read");
    let (a, mass) = source::load(&arguments.source)?;
    let vectors =
        |path: Option<&Path>| path.map(|path| source::load_vectors(path, a.size())).transpose();
    let (start, known) =
        (vectors(arguments.start.as_deref())?, vectors(arguments.deflate.as_deref())?);

    let mut problem = match arguments.wanted.below {
        Some(bound) => Problem::below(&a, bound),
        None => Problem::smallest(&a, arguments.wanted.k.unwrap_or_default()),
    };
    if let Some(mass) = &mass {
        problem = problem.mass(mass);
    }
    if let Some(start) = &start {
        problem = problem.start(start);
    }
    if let Some(known) = &known {
        problem = problem.deflate(known);
    }
    bar.announce("prepare");
    interrupt::catch();
    Ok(hier_eig::solve_with_progress(&problem, options, |progress| {
        bar.show(progress);
        if interrupt::was_pressed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }))
}

/// The files to write, checked before any time is spent.
struct Files {
    vectors: Option<(Destination, Format)>,
    plot: Option<Destination>,
}

impl Files {
    fn check(arguments: &Solve) -> Result<Self, Failure> {
        let Solve { source, deflate, output, .. } = arguments;
        // The start vectors may be replaced, as a loop over nearby problems wants.
        let inputs: Vec<_> =
            [&source.input].into_iter().chain(&source.mass).chain(deflate).collect();
        let destination = |path: &Path| match Destination::check(path)? {
            found if inputs.iter().any(|input| found.is(input)) => {
                Err(Failure::writing(path, "it is also an input"))
            }
            found => Ok(found),
        };
        let vectors = output.vectors.as_deref().map(|path| match Format::of(path) {
            Some(format) => Ok((destination(path)?, format)),
            None => Err(Failure::writing(path, "the name must end in .npy or .mtx")),
        });
        let plot = output.plot.as_deref().map(|path| match path.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("svg") => destination(path),
            _ => Err(Failure::writing(path, "the name must end in .svg")),
        });
        Ok(Self { vectors: vectors.transpose()?, plot: plot.transpose()? })
    }

    fn save(&self, name: &str, solution: &Solution) -> Result<(), Failure> {
        let Solution { eigenvalues, eigenvectors, residuals, .. } = solution;
        let vectors = self.vectors.as_ref().map_or(Ok(()), |(destination, format)| {
            destination
                .write(|out| format.write(out, eigenvectors.nrows(), eigenvectors.as_slice()))
        });
        let title = format!("{name}: {}", summary::count(eigenvalues.len(), "eigenpair"));
        let plot = self.plot.as_ref().map_or(Ok(()), |destination| {
            destination.write(|out| plot::write(out, &title, eigenvalues, residuals))
        });
        vectors.and(plot)
    }
}
