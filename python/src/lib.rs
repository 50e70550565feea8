//! `hier_eig._native`, the extension module under the Python package. `_native.pyi` describes it.

// Built with the workspace too, so that a change to the library's unstable interface shows at once.
#[cfg_attr(not(feature = "extension"), allow(dead_code))]
mod lanczos;

#[cfg(feature = "extension")]
mod arrays;
#[cfg(feature = "extension")]
mod entries;
#[cfg(feature = "extension")]
mod outcome;
#[cfg(feature = "extension")]
mod products;
#[cfg(feature = "extension")]
mod request;

#[cfg(feature = "extension")]
#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::entries::{Matrix, solve_entries};
    #[pymodule_export]
    use crate::products::{lanczos, solve_products};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
