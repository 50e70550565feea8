//! The `hier-eig` command.

mod arguments;
mod decompose;
mod failure;
mod input;
mod interrupt;
mod output;
mod progress;
mod solve;
mod source;
mod swissroll;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

use arguments::Command;

fn main() -> ExitCode {
    let result = match Command::parse() {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Decompose(arguments) => decompose::run(&arguments),
    };
    let status = match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            // If standard error is closed too, the exit status is all that is left.
            let _ = writeln!(std::io::stderr(), "error: {failure}");
            failure.exit_code()
        }
    };
    interrupt::pass_on();
    status
}
