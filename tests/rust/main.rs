//! The integration tests, as one binary so that the library is linked once.

#[cfg(feature = "cli")]
mod cli;
mod csr_fuzz;
mod decomposition;
mod decomposition_cases;
mod extremes;
mod float_environment;
mod hard_cases;
mod header;
mod instruction_set;
mod invariance;
mod kinds;
mod kinds_by_name;
mod layers;
mod pencils;
mod probe;
mod products;
mod properties;
mod ranks;
mod reverse;
mod reverse_cases;
mod routes;
mod sequences;
mod solver;
mod systems;
mod theorems;
