//! The environment variables, which are read as each solve begins.

use std::io::Write;

use hier_eig::Options;

use crate::arguments::Shape;

/// With fewer numbers than this in the caller's basis, threads cost more than they save.
const THREADS_FROM: usize = 200_000;

pub(crate) struct Settings {
    pub(crate) options: Options,
    pub(crate) probe_products: Option<usize>,
}

fn number(name: &str) -> Result<Option<usize>, String> {
    let Some(text) = std::env::var_os(name).filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    let number = text.to_str().and_then(|text| text.trim().parse().ok());
    number.map(Some).ok_or_else(|| format!("{name}={} is not a whole number", text.display()))
}

impl Settings {
    pub(crate) fn read(shape: Shape, distributed: bool) -> Result<Self, String> {
        let mut options = Options::default();
        // That variable is how ARPACK's users limit its BLAS. It may be a list, which is not ours.
        let shared = number("OMP_NUM_THREADS").unwrap_or(None);
        // Ranks fill the cores themselves.
        let small = (distributed || shape.n.saturating_mul(shape.ncv) < THREADS_FROM).then_some(1);
        options.threads = number("HIER_EIG_THREADS")?.or(small).or(shared).unwrap_or(0);
        options.seed = number("HIER_EIG_SEED")?.unwrap_or(0) as u64;
        options.memory_limit = number("HIER_EIG_MEMORY_MB")?.map(|mb| mb.saturating_mul(1_000_000));
        options.validate().map_err(|error| format!("HIER_EIG_THREADS: {error}"))?;
        Ok(Self { options, probe_products: number("HIER_EIG_PROBE_PRODUCTS")? })
    }
}

/// Writes a line to standard error.
pub(crate) fn tell(line: std::fmt::Arguments<'_>) {
    // There is nobody to tell that standard error is closed.
    let _ = std::io::stderr().write_all(format!("hier_eig_arpack: {line}\n").as_bytes());
}

/// [`tell`], if that was asked for.
pub(crate) fn report(line: std::fmt::Arguments<'_>) {
    if std::env::var_os("HIER_EIG_VERBOSE").is_some_and(|text| !text.is_empty() && text != "0") {
        tell(line);
    }
}
