//! `hier-eig solve`.

use std::ops::ControlFlow;
use std::path::Path;

use hier_eig::{Options, Problem, Solution};

use crate::arguments::{Output, Solve, Source};
use crate::failure::Failure;
use crate::output::files::Files;
use crate::output::{json, print, summary};
use crate::progress::Bar;
use crate::source::Reading;
use crate::{interrupt, source};

pub fn run(arguments: &Solve) -> Result<(), Failure> {
    let options = arguments.options();
    options.validate()?;
    source::refuse_two_standard_inputs(&arguments.source, &[&arguments.start, &arguments.deflate])?;
    let Solve { source, deflate, output, .. } = arguments;
    // The start vectors may be replaced, as a loop over nearby problems wants.
    let inputs = [&source.input].into_iter().chain(&source.mass).chain(deflate);
    let inputs: Vec<_> = inputs.map(|path| source::file_and_variable(path).0).collect();
    let files =
        Files::check(output.vectors.as_deref(), output.plot.as_deref(), source.laplacian, &inputs)?;

    let (mut reading, result) = read_and_solve(arguments, &options)?;
    // The vertices go out with the vectors.
    reading.vertices.take_if(|_| !options.vectors);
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
    let saved =
        if is_void { Ok(()) } else { files.save(&name, solution, reading.vertices.as_ref()) };
    let printed = print(|out| match arguments.output {
        Output { json: true, .. } => json::write_solution(out, &reading, solution, error),
        Output { all, .. } => {
            summary::write_solution(out, &name, &reading, solution, error.is_none(), all)
        }
    });
    saved.and(printed)?;
    result.map(drop).map_err(Failure::from)
}

/// The outer error is from reading, and the inner one from solving.
fn read_and_solve(
    arguments: &Solve,
    options: &Options,
) -> Result<(Reading, Result<Solution, hier_eig::Error>), Failure> {
    let bar = Bar::new("read");
    let Source { input, laplacian, mass } = &arguments.source;
    let graph = laplacian.then_some(&arguments.edges);
    let (a, mass, reading) = source::load(input, graph, mass.as_deref(), options.threads)?;
    reading.warning.iter().for_each(|warning| bar.warn(warning));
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
    let result = hier_eig::solve_with_progress(&problem, options, |progress| {
        bar.show(progress);
        if interrupt::was_pressed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    Ok((reading, result))
}
