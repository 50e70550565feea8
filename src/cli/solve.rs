//! `hier-eig solve`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use hier_eig::{Matrix, Options, Problem, Solution};

use crate::arguments::{Output, Solve, Source};
use crate::failure::Failure;
use crate::output::files::Files;
use crate::output::{digits, json, print, summary};
use crate::progress::Bar;
use crate::source::{Reading, Vectors};
use crate::{interrupt, source};

pub fn run(arguments: &Solve) -> Result<(), Failure> {
    let options = arguments.options();
    options.validate()?;
    let Solve { source, selection, start, deflate, coordinates, near_null, output, .. } = arguments;
    let kept = [&selection.buckling, deflate, coordinates, near_null];
    source::refuse_two_standard_inputs(source, &[&kept[..], &[start]].concat())?;
    // The start vectors may be replaced, as a loop over nearby problems wants.
    let inputs = [&source.input].into_iter().chain(&source.mass).chain(kept.into_iter().flatten());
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
    let Solve { source: Source { input, laplacian, .. }, start, deflate, .. } = arguments;
    let graph = laplacian.then_some(&arguments.edges);
    let second = arguments.second().map(PathBuf::as_path);
    let (a, second, mut reading) = source::load(input, graph, second, options.threads)?;
    if arguments.selection.buckling.is_some() {
        reading.second_flag = "buckling";
    }
    reading.warnings.iter().for_each(|warning| bar.warn(warning));
    let vectors = |path: &Path| source::load_vectors(path, a.size());
    let start = start.as_deref().map(vectors).transpose()?;
    let known = deflate.as_deref().map(vectors).transpose()?;
    let points = arguments.coordinates.as_deref().map(source::load_coordinates).transpose()?;
    let near_null = arguments.near_null.as_deref().map(|path| vectors(path)?.into_real(path));
    let near_null = near_null.transpose()?;

    let mut problem = pose(arguments, &a, second.as_ref());
    problem = match &start {
        Some(Vectors::Real(start)) => problem.start(start),
        Some(Vectors::Complex(start)) => problem.start_complex(start),
        None => problem,
    };
    problem = match &known {
        Some(Vectors::Real(known)) => problem.deflate(known),
        Some(Vectors::Complex(known)) => problem.deflate_complex(known),
        None => problem,
    };
    if let Some(points) = &points {
        problem = problem.coordinates(points);
    }
    if let Some(near_null) = &near_null {
        problem = problem.near_null(near_null);
    }
    bar.announce("prepare");
    interrupt::catch();
    let result = hier_eig::solve_with_progress(&problem, options, |progress| {
        bar.show(progress);
        if interrupt::was_pressed() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });

    let solution = result.as_ref().map_or_else(hier_eig::Error::partial, Some);
    if let Some(warning) = solution.and_then(|it| digits::warning(it, &a, second.as_ref())) {
        bar.warn(&warning);
        reading.warnings.push(warning);
    }
    Ok((reading, result))
}

/// The parser has refused the flags that do not go together.
fn pose<'a>(arguments: &Solve, a: &'a Matrix, second: Option<&'a Matrix>) -> Problem<'a> {
    let Solve { wanted, selection, .. } = arguments;
    let k = wanted.k.unwrap_or_default();
    if let (Some(_), Some(geometric)) = (&selection.buckling, second) {
        return Problem::buckling(a, geometric, k);
    }
    let problem = match (wanted.below, wanted.between.as_deref(), selection.near) {
        (Some(bound), ..) => Problem::below(a, bound),
        (_, Some(&[low, high]), _) => Problem::between(a, low, high),
        (.., Some(target)) => Problem::nearest(a, k, target),
        _ if selection.largest => Problem::largest(a, k),
        _ => Problem::smallest(a, k),
    };
    second.map_or(problem, |mass| problem.mass(mass))
}
