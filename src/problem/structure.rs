//! What a caller can say about a matrix before it is decomposed.

use nalgebra::DMatrixView;

use super::elements::Elements;
use super::matrix::Matrix;
use super::{Problem, check_vectors};
use crate::api::error::{Error, Result};

/// A patch with more vectors than this is a dense problem of its own.
const MOST_VECTORS: usize = 64;

/// A matrix or pencil to decompose, with whatever the caller knows about it.
#[derive(Clone, Copy, Debug)]
pub struct Structure<'a> {
    pub(crate) a: &'a Matrix,
    pub(crate) mass: Option<&'a Matrix>,
    pub(crate) hints: Hints<'a>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Hints<'a> {
    pub(crate) elements: Option<&'a Elements>,
    pub(crate) near_null: Option<DMatrixView<'a, f64>>,
    pub(crate) partition: Option<&'a [usize]>,
    pub(crate) vectors_per_patch: Option<usize>,
    pub(crate) exact_basis: bool,
    /// The pairs that will be asked for; 0 if that is not known.
    pub(crate) pairs: usize,
}

impl<'a> Structure<'a> {
    /// The matrix alone, which is enough.
    pub fn of(a: &'a Matrix) -> Self {
        Self { a, mass: None, hints: Hints::default() }
    }

    /// Decomposes for the pencil A x = λ M x with this symmetric positive definite M.
    pub fn mass(self, mass: &'a Matrix) -> Self {
        Self { mass: Some(mass), ..self }
    }

    /// Judges patches by these energy elements, which must sum to A.
    pub fn elements(self, elements: &'a Elements) -> Self {
        Self { hints: Hints { elements: Some(elements), ..self.hints }, ..self }
    }

    /// Takes Φ on each patch from these vectors of low energy, such as the rigid-body modes of a
    /// solid. They cannot be combined with elements, which determine Φ themselves.
    pub fn near_null(self, vectors: impl Into<DMatrixView<'a, f64>>) -> Self {
        Self { hints: Hints { near_null: Some(vectors.into()), ..self.hints }, ..self }
    }

    /// Uses these patches for level 1: a number for each row, from 0 up, with none left out.
    /// Unless ε₁ is given, it is measured.
    pub fn partition(self, patches: &'a [usize]) -> Self {
        Self { hints: Hints { partition: Some(patches), ..self.hints }, ..self }
    }

    /// q, from 1 to 64: the vectors of Φ on each patch. The default is the number of near-null
    /// vectors, or of the zero modes of a typical element, or else 1. A singular matrix that is
    /// not diagonally dominant gets as many as its null space has.
    pub fn vectors_per_patch(self, q: usize) -> Self {
        Self { hints: Hints { vectors_per_patch: Some(q), ..self.hints }, ..self }
    }

    /// Keeps the whole of Ψ = A⁻¹Φ(ΦᵀA⁻¹Φ)⁻¹. Its levels are dense, so this is for small matrices.
    pub fn exact_basis(self) -> Self {
        Self { hints: Hints { exact_basis: true, ..self.hints }, ..self }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let problem = Problem { mass: self.mass, ..Problem::smallest(self.a, 1) };
        problem.validate()?;
        if problem.is_complex() {
            return Err(Error::InvalidArgument(
                "a decomposition needs real matrices, not complex ones".into(),
            ));
        }
        let (n, hints) = (self.a.size(), &self.hints);
        let refuse = |message: String| Err(Error::InvalidArgument(message));
        if let Some(q) = hints.vectors_per_patch.filter(|q| !(1..=MOST_VECTORS).contains(q)) {
            return refuse(format!("vectors_per_patch = {q} must be from 1 to {MOST_VECTORS}"));
        }
        if let Some(vectors) = hints.near_null {
            check_vectors("near-null", vectors, n)?;
            let count = vectors.ncols();
            if hints.elements.is_some() {
                return refuse("give energy elements or near-null vectors, not both".into());
            }
            if !(1..=MOST_VECTORS).contains(&count) {
                return refuse(format!(
                    "there are {count} near-null vectors; give 1 to {MOST_VECTORS}"
                ));
            }
            if let Some(q) = hints.vectors_per_patch.filter(|&q| q > count) {
                return refuse(format!(
                    "vectors_per_patch = {q} is more than the {count} near-null vectors"
                ));
            }
            if let Some(j) = vectors.column_iter().position(|column| column.amax() == 0.0) {
                return refuse(format!("near-null vector {j}, counting from 0, is zero"));
            }
        }
        if let Some(patches) = hints.partition {
            if patches.len() != n {
                return refuse(format!("the partition has {} rows, but A has {n}", patches.len()));
            }
            let mut used = vec![false; n];
            patches.iter().filter(|&&patch| patch < n).for_each(|&patch| used[patch] = true);
            let last = patches.iter().copied().max().unwrap_or(0);
            if let Some(empty) = used.iter().take(last).position(|used| !used) {
                return refuse(format!(
                    "patch {empty} of the partition is empty, but there is a patch {last}"
                ));
            }
        }
        hints.elements.map_or(Ok(()), |elements| elements.check_sum(&self.a.0))
    }
}
