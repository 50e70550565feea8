//! Hundreds of the smallest eigenpairs of large sparse symmetric matrices.
