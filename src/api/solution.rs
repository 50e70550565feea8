//! What a solve returns.

use nalgebra::{Complex, DMatrix};

use super::method::Method;

/// Eigenpairs in ascending order, with the evidence for them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Solution {
    /// The eigenvalues, ascending, with every copy of a repeated one.
    pub eigenvalues: Vec<f64>,
    /// One M-orthonormal column for each eigenvalue, whose entry of largest magnitude is
    /// positive. Buckling modes are A-orthonormal. It has no columns if
    /// [`Options::vectors`](crate::Options) is off, or the problem is complex.
    pub eigenvectors: DMatrix<f64>,
    /// The eigenvectors of a complex problem. The entry of largest modulus in each is real and
    /// positive.
    pub complex_eigenvectors: Option<DMatrix<Complex<f64>>>,
    /// The true eigenvalue of the same rank lies within this of each. A bound that reaches |λ| means
    /// that the value has no correct digit: it cannot be told from zero. In a partial result, or one
    /// from a coarse level, it bounds the distance to some eigenvalue.
    pub error_bounds: Vec<f64>,
    /// The place of each pair among the wanted ones, from 0. Only a partial result has gaps.
    pub positions: Vec<usize>,
    /// ‖A x − λ M x‖₂ for each pair, recomputed from the returned vector.
    pub residuals: Vec<f64>,
    /// The check for skipped eigenvalues that the result passed.
    pub check: Check,
    /// Whether the next eigenvalue equals the last one to within the tolerance. The vectors of
    /// that cluster are then an arbitrary part of a larger eigenspace.
    pub cuts_cluster: bool,
    /// How the result was reached.
    pub report: Report,
}

/// The evidence that no eigenvalue was skipped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Check {
    /// None: the result is partial, or comes from a coarse level.
    #[default]
    Unchecked,
    /// A search from fresh random vectors found no lower eigenvalue. It overlooks one with
    /// probability below 10⁻⁶.
    Search,
    /// The eigenvalues below a gap were counted, by the inertia of A − σM.
    Inertia,
    /// Every eigenvalue was computed, as by the dense method.
    FullSpectrum,
}

impl Check {
    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unchecked => "unchecked",
            Self::Search => "search",
            Self::Inertia => "inertia",
            Self::FullSpectrum => "full_spectrum",
        }
    }
}

/// The choices and the cost of a solve.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The method that produced the result.
    pub method: Method,
    /// Why it was chosen, in words that may change.
    pub reason: String,
    /// Wall-clock time, set-up included.
    pub seconds: f64,
    /// The time in each phase that ran, in order of first use.
    pub phases: Vec<(Phase, f64)>,
    /// The matrix itself, then each coarser level that was built.
    pub levels: Vec<Level>,
    /// Lanczos block steps plus refinement rounds on the matrix itself.
    pub iterations: usize,
    /// The weaker guarantee of a result that comes from a coarse level.
    pub approximation: Option<Approximation>,
    /// What a solve by [`reverse`](crate::reverse) communication asked of its caller.
    pub products: Products,
    /// Whether such a solve had matrices that agree with the caller's products to rounding.
    pub read_back: bool,
    /// The rows that are empty in both A and M. They were left out, and are zero in the vectors.
    pub empty_rows: usize,
    /// The larger [`Matrix::asymmetry`](crate::Matrix::asymmetry) of the two matrices.
    pub asymmetry: f64,
}

/// The columns to which a caller applied each operation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Products {
    /// Products with A.
    pub a: usize,
    /// Products with M.
    pub mass: usize,
    /// Uses of the caller's preconditioner.
    pub preconditioner: usize,
    /// Shifted solves.
    pub solve: usize,
    /// The products with A and M that went into examining and reading back the operators.
    pub probing: usize,
}

/// The size of one level of a hierarchy.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Level {
    /// The order of the level's matrix.
    pub size: usize,
    /// Its stored entries, both triangles.
    pub nnz: usize,
    /// The paper's refinement on this level, if it ran.
    pub refinement: Option<Work>,
    /// The paper's extension on this level, if it ran.
    pub extension: Option<Work>,
}

/// A stage of a solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Scaling, reordering and the choice of method.
    Prepare,
    /// Building the hierarchy.
    Decompose,
    /// Ordering and sparse factorisation.
    Factorize,
    /// The eigenproblems of coarse levels.
    Coarse,
    /// Block Lanczos.
    Extend,
    /// Block refinement.
    Refine,
    /// Residuals, orthogonality and the check for skipped eigenvalues.
    Verify,
    /// Reading a matrix back from its products.
    Probe,
}

impl Phase {
    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Prepare => "prepare",
            Self::Decompose => "decompose",
            Self::Factorize => "factorize",
            Self::Coarse => "coarse",
            Self::Extend => "extend",
            Self::Refine => "refine",
            Self::Verify => "verify",
            Self::Probe => "probe",
        }
    }
}

/// Where a running solve stands.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The current stage.
    pub phase: Phase,
    /// The pairs that look converged so far. It can fall as well as rise.
    pub converged: usize,
    /// The pairs wanted.
    pub wanted: usize,
    /// Wall-clock time since the solve began.
    pub seconds: f64,
}

/// The guarantee of pairs from a coarse level: each returned λ̃ and the true λ of the same rank
/// have |1/(λ − shift) − 1/(λ̃ − shift)| ≤ bound, and λ ≤ λ̃.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Approximation {
    /// The level that the pairs come from.
    pub level: usize,
    /// ε of that level.
    pub bound: f64,
    /// Zero, unless A is indefinite, singular, or too near singular for 1/λ₁ to be known to ε.
    pub shift: f64,
}

/// The cost of the refinement or the extension on one level, as the paper's Tables 4 to 6 give it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Work {
    /// The pairs that it was given.
    pub pairs_in: usize,
    /// The pairs that it passed on.
    pub pairs_out: usize,
    /// Rounds of refinement, or block steps of Lanczos.
    pub iterations: usize,
    /// The largest ‖Θv − v/λ‖ that counted as converged.
    pub accuracy: f64,
    /// Conjugate gradients with B of the next coarser level, which start a refinement.
    pub b_solves: Calls,
    /// Preconditioned conjugate gradients with A of this level.
    pub a_solves: Calls,
    /// Conjugate gradients with M of this level, inside those with A.
    pub m_solves: Calls,
    /// The matrix entries that all these calls multiplied by, in multiples of nnz(A).
    pub main_cost: f64,
}

/// Calls of conjugate gradients. Eight right-hand sides run together, and each counts as a call
/// as long as the longest of them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Calls {
    /// The right-hand sides.
    pub count: usize,
    /// Their mean number of iterations.
    pub mean: f64,
    /// The largest number of iterations.
    pub longest: usize,
}

impl Calls {
    pub(crate) fn record(&mut self, count: usize, length: usize) {
        let total = self.total() + (count * length) as f64;
        self.count += count;
        self.mean = total / self.count.max(1) as f64;
        self.longest = self.longest.max(length);
    }

    pub(crate) fn total(&self) -> f64 {
        self.mean * self.count as f64
    }
}
