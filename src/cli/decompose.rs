//! `hier-eig decompose`.

use std::time::Instant;

use hier_eig::{Decomposition, Structure};

use crate::arguments::{Decompose, Source};
use crate::failure::Failure;
use crate::output::{json, levels, print};
use crate::progress::Bar;
use crate::source;

pub fn run(arguments: &Decompose) -> Result<(), Failure> {
    let options = arguments.options();
    options.validate()?;
    source::refuse_two_standard_inputs(&arguments.source, &[])?;

    let bar = Bar::new("read");
    let Source { input, laplacian, mass } = &arguments.source;
    let graph = laplacian.then_some(&arguments.edges);
    let (a, mass, reading) = source::load(input, graph, mass.as_deref(), options.threads)?;
    reading.warnings.iter().for_each(|warning| bar.warn(warning));
    let mut structure = Structure::of(&a);
    if let Some(mass) = &mass {
        structure = structure.mass(mass);
    }
    if let Some(q) = arguments.vectors_per_patch {
        structure = structure.vectors_per_patch(q);
    }
    bar.announce("decompose");
    let began = Instant::now();
    let decomposition = Decomposition::new(&structure, &options)?;
    let (seconds, shift) = (began.elapsed().as_secs_f64(), decomposition.shift());
    bar.announce("measure");
    let summary = decomposition.summary()?;
    drop(bar);

    let name = arguments.source.input.display().to_string();
    print(|out| match arguments.json {
        true => json::write_decomposition(out, &reading, &summary, shift, seconds),
        false => levels::write_decomposition(out, &name, &reading, &summary, shift, seconds),
    })
}
