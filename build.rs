//! Generates the C header from `src/ffi/hier_eig.h.in`, in which `@FILE.rs@` stands for the
//! declarations of a file in that folder and `@NAME@` for one of cargo's variables.
//!
//! The header stays in `OUT_DIR`, because a build must not change the sources; a test compares it
//! with `include/hier_eig.h`, and `scripts/update-header` copies it there.

use std::error::Error;
use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=src/ffi");
    let mut header = String::new();
    for (at, piece) in fs::read_to_string("src/ffi/hier_eig.h.in")?.split('@').enumerate() {
        header += &match at % 2 {
            0 => piece.into(),
            _ if piece.ends_with(".rs") => declarations(&Path::new("src/ffi").join(piece))?,
            _ => env::var(piece)?,
        };
    }
    let folder = env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?;
    Ok(fs::write(Path::new(&folder).join("hier_eig.h"), header)?)
}

fn declarations(file: &Path) -> Result<String, Box<dyn Error>> {
    let builder = cbindgen::Builder::new().with_language(cbindgen::Language::C).with_no_includes();
    let mut text = Vec::new();
    match builder.with_line_length(100).with_src(file).generate() {
        Ok(bindings) => bindings.write(&mut text),
        // The compiler is about to report the same fault, with its place.
        Err(cbindgen::Error::ParseSyntaxError { .. }) => {}
        Err(error) => return Err(error.into()),
    }
    Ok(String::from_utf8(text)?.trim_start().into())
}
