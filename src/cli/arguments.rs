//! The command line. The doc comments here are the text of `--help`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Args, Parser};
use hier_eig::{Method, Options};

use crate::input::EdgeOptions;

const METHODS: [Method; 5] =
    [Method::Auto, Method::Hierarchical, Method::Direct, Method::Filtered, Method::Dense];

const EXAMPLES: &str = "\
Examples:
  hier-eig solve swissroll -k 300
  hier-eig solve stiffness.mtx --mass mass.mtx -k 50 --vectors modes.npy
  hier-eig solve stiffness.mtx --buckling geometric.mtx -k 6
  hier-eig solve hamiltonian.npz --between -0.5 0.5
  hier-eig solve edges.txt --laplacian -k 20 --json
  hier-eig decompose swissroll --epsilon 1e-5 --levels 3

Exit status: 0 on success, 1 when not converged, 2 for bad input.";

/// Eigenpairs of large sparse symmetric or Hermitian matrices
#[derive(Parser)]
#[command(name = "hier-eig", version, after_help = EXAMPLES)]
pub enum Command {
    /// Find eigenpairs of A x = λ M x, by default the smallest
    #[command(after_help = EXAMPLES, allow_negative_numbers = true)]
    Solve(Box<Solve>),
    /// Build the multiresolution decomposition of A, and describe its levels
    #[command(allow_negative_numbers = true)]
    Decompose(Box<Decompose>),
}

#[derive(Args)]
pub struct Source {
    /// A matrix file (Matrix Market, Harwell-Boeing, .npz, .mat[:NAME], triplets), `-` for
    /// standard input, or the built-in `swissroll[:SEED]`
    pub input: PathBuf,
    /// Read INPUT as an adjacency matrix or an edge list, and take its Laplacian
    #[arg(long)]
    pub laplacian: bool,
    /// The positive semidefinite matrix M
    #[arg(long, value_name = "M.mtx")]
    pub mass: Option<PathBuf>,
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct Wanted {
    /// The number of pairs
    #[arg(short)]
    pub k: Option<usize>,
    /// Find every pair whose eigenvalue is below this, in place of -k
    #[arg(long, value_name = "BOUND", allow_hyphen_values = true)]
    pub below: Option<f64>,
    /// Find every pair with LOW ≤ λ < HIGH, in place of -k
    #[arg(long, value_names = ["LOW", "HIGH"], num_args = 2, allow_hyphen_values = true)]
    #[arg(action = ArgAction::Set)]
    pub between: Option<Vec<f64>>,
}

/// Which K pairs, if not the smallest.
#[derive(Args)]
#[group(multiple = false, conflicts_with_all = ["below", "between"])]
pub struct Selection {
    /// Find the K pairs whose eigenvalues are nearest to this
    #[arg(long, value_name = "SIGMA", allow_hyphen_values = true)]
    pub near: Option<f64>,
    /// Find the K largest pairs
    #[arg(long)]
    pub largest: bool,
    /// Find the K lowest positive λ of A x = λ G x, where G may be indefinite
    #[arg(long, value_name = "G.mtx", conflicts_with = "mass")]
    pub buckling: Option<PathBuf>,
}

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    pub source: Source,
    #[command(flatten)]
    pub wanted: Wanted,
    #[command(flatten)]
    pub selection: Selection,
    /// Start from these columns (.npy or .mtx), such as the vectors of a nearby problem
    #[arg(long, value_name = "FILE")]
    pub start: Option<PathBuf>,
    /// Leave out these known eigenvectors (.npy or .mtx)
    #[arg(long, value_name = "FILE")]
    pub deflate: Option<PathBuf>,
    /// The positions of a structure's nodes, a row for each; a node's unknowns are adjacent
    #[arg(long, value_name = "XYZ.npy|.mtx|.txt")]
    pub coordinates: Option<PathBuf>,
    /// Vectors of low energy, such as rigid motions, in place of --coordinates
    #[arg(long, value_name = "Z.npy|.mtx", conflicts_with = "coordinates")]
    pub near_null: Option<PathBuf>,
    #[command(flatten)]
    pub edges: EdgeOptions,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    solver: Solver,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    levels: Levels,
    #[command(flatten)]
    algorithm: Algorithm,
}

#[derive(Args)]
pub struct Decompose {
    #[command(flatten)]
    pub source: Source,
    /// Print JSON in place of the table
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub edges: EdgeOptions,
    #[command(flatten)]
    levels: Levels,
    /// q, the vectors of Φ on each patch [default: from the matrix]
    #[arg(long, value_name = "Q")]
    pub vectors_per_patch: Option<usize>,
    #[command(flatten)]
    resources: Resources,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// Write the n × k eigenvectors; without this, only eigenvalues are returned
    #[arg(long, value_name = "OUT.npy|OUT.mtx|OUT.csv")]
    pub vectors: Option<PathBuf>,
    /// Draw the spectrum and the residuals
    #[arg(long, value_name = "OUT.svg")]
    pub plot: Option<PathBuf>,
    /// Print the whole result as JSON, in place of the summary
    #[arg(long)]
    pub json: bool,
    /// List every eigenvalue in the summary
    #[arg(long)]
    pub all: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Solver")]
struct Solver {
    /// The residual allowed, relative to each eigenvalue [default: 1e-8]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    tol: Option<f64>,
    /// How to find the pairs; all methods give the same guarantee
    #[arg(long, default_value = "auto", value_parser = method_parser())]
    method: Method,
    /// Prove by inertia that no eigenvalue was skipped; costs a sparse factorisation
    #[arg(long)]
    certify: bool,
    /// Stop after this many block iterations [default: only on a stall]
    #[arg(long, value_name = "N")]
    max_iterations: Option<usize>,
}

#[derive(Args)]
#[command(next_help_heading = "Resources")]
struct Resources {
    /// The threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// The seed of the solver's random vectors [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// The memory to plan for, such as 500M or 4G [default: most of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    memory_limit: Option<usize>,
}

#[derive(Args)]
#[command(next_help_heading = "The paper's decomposition")]
struct Levels {
    /// ε₁, the error of level 1 in units of 1/λ [default: from the matrix]
    #[arg(long, value_name = "E", allow_hyphen_values = true)]
    epsilon: Option<f64>,
    /// η, the ratio of each level's ε to the next one's [default: 0.1]
    #[arg(long, value_name = "R")]
    eta: Option<f64>,
    /// The number of coarse levels [default: until one is small]
    #[arg(long, value_name = "K")]
    levels: Option<usize>,
    /// c, the limit on a patch's error factor times its condition factor [default: 20]
    #[arg(long, value_name = "C")]
    condition_bound: Option<f64>,
}

#[derive(Args)]
#[command(next_help_heading = "The paper's eigensolver")]
struct Algorithm {
    /// α > 1 + β: refinement keeps the pairs with 1/λ ≥ α·ε of the coarser level [default: 1.5(1 + β)]
    #[arg(long, value_name = "A")]
    alpha: Option<f64>,
    /// β: extension goes on to 1/λ = β·ε [default: 1]
    #[arg(long, value_name = "B")]
    beta: Option<f64>,
    /// d, the pairs that an extension adds at a time [default: about k/10]
    #[arg(long, value_name = "D")]
    search_step: Option<usize>,
    /// Return this level's pairs, with 1/λ within its ε, in place of pairs that meet --tol
    #[arg(long, value_name = "L")]
    stop_at_level: Option<usize>,
}

fn shared_options(resources: &Resources, levels: &Levels) -> Options {
    let mut options = Options::default();
    options.threads = resources.threads.unwrap_or(options.threads);
    options.seed = resources.seed.unwrap_or(options.seed);
    options.memory_limit = resources.memory_limit;
    options.hierarchy.epsilon = levels.epsilon;
    options.hierarchy.eta = levels.eta;
    options.hierarchy.levels = levels.levels;
    options.hierarchy.condition_bound = levels.condition_bound;
    options
}

impl Solve {
    /// The file of M, or for buckling of G.
    pub fn second(&self) -> Option<&PathBuf> {
        self.source.mass.as_ref().or(self.selection.buckling.as_ref())
    }

    pub fn options(&self) -> Options {
        let Self { solver, algorithm, .. } = self;
        let mut options = shared_options(&self.resources, &self.levels);
        options.tolerance = solver.tol.unwrap_or(options.tolerance);
        options.method = solver.method;
        options.certify = solver.certify;
        options.max_iterations = solver.max_iterations;
        options.vectors = self.output.vectors.is_some();
        options.hierarchy.alpha = algorithm.alpha;
        options.hierarchy.beta = algorithm.beta;
        options.hierarchy.search_step = algorithm.search_step;
        options.hierarchy.stop_at_level = algorithm.stop_at_level;
        options
    }
}

impl Decompose {
    pub fn options(&self) -> Options {
        shared_options(&self.resources, &self.levels)
    }
}

fn method_parser() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(METHODS.map(Method::name))
        .map(|name| METHODS.into_iter().find(|method| method.name() == name).unwrap_or_default())
}

/// A size with a unit that is a power of 1024. A bare number could be meant in any of them.
fn bytes(text: &str) -> Result<usize, &'static str> {
    let text = text.to_ascii_uppercase();
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = text[number.len()..].trim_end_matches("IB").trim_end_matches('B');
    let power = ["K", "M", "G", "T"].iter().zip(1..).find(|(name, _)| **name == unit);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some((_, power))) if number > 0.0 => {
            Ok((number * 1024f64.powi(power)) as usize)
        }
        _ => Err("expected a positive number and one of K, M, G or T, such as 1.5G"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_need_a_unit() {
        assert_eq!(
            ["1.5G", "512m", "2 MiB", "8kB"].map(bytes),
            [3 << 29, 1 << 29, 2 << 20, 8192].map(Ok)
        );
        assert!(["4096", "G", "-1G", "0M", "1,5G", "3X", ""].map(bytes).iter().all(Result::is_err));
    }
}
