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

/// glibc raises this threshold as large arrays are freed, and then keeps the pages of later ones,
/// such as those that held a file's entries. Setting it stops that.
fn return_freed_arrays() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` only changes a setting, and no other thread is running yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
    }
}

fn main() -> ExitCode {
    return_freed_arrays();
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
