//! The methods by name.

/// A way to find the pairs. All give the same guarantee.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Picks one of the others from predicted cost and memory, and moves on if it stalls.
    #[default]
    Auto,
    /// Starts on coarse levels and refines with a multilevel preconditioner. Suits large 3D
    /// problems, and needs little memory.
    Hierarchical,
    /// Shift-invert block Lanczos on a sparse factor. Suits surfaces and 2D problems.
    Direct,
    /// Chebyshev-filtered block iteration. Suits a small ratio ‖A‖/λ_k.
    Filtered,
    /// A dense eigensolver. Every other method gives way to it when the matrix is tiny or a large
    /// part of its spectrum is wanted.
    Dense,
}

impl Method {
    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Hierarchical => "hierarchical",
            Self::Direct => "direct",
            Self::Filtered => "filtered",
            Self::Dense => "dense",
        }
    }
}
