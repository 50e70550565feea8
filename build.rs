//! Generates the C header. It stays in `OUT_DIR`, because a build must not change the sources; a
//! test compares it with `include/hier_eig.h`, and `scripts/update-header` copies it there.

use std::error::Error;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=src/ffi");
    let config = cbindgen::Config::from_file("src/ffi/cbindgen.toml")?;
    let builder = cbindgen::Builder::new().with_config(config).with_src("src/ffi/mod.rs");
    let header = PathBuf::from(std::env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    match builder.generate() {
        Ok(bindings) => drop(bindings.write_to_file(header.join("hier_eig.h"))),
        // The compiler is about to report the same fault, with its place.
        Err(cbindgen::Error::ParseSyntaxError { .. }) => {}
        Err(error) => return Err(error.into()),
    }
    Ok(())
}
