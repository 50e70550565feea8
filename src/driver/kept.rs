//! What one solve leaves for the next on the same pattern.
//!
//! Each part is stored with all that it was made from, and serves only if that is the same again. So
//! it changes no bit of a result. The exceptions are the hierarchy and the guard vectors, which serve
//! only a solve that has start vectors.

use std::sync::{Arc, Mutex, PoisonError};

use crate::api::error::Result;
use crate::convergence::RowSizes;
use crate::hierarchy::coarsening::Bases;
use crate::kernels::block::Block;
use crate::kernels::csr::{Csr, Pattern};
use crate::kernels::threads;
use crate::ldlt::ordering::{Graph, Orderings};

/// A hierarchy serves while no row of A or M has grown or shrunk by more than this factor.
const DRIFT: f64 = 1.25;
/// Enough rows to tell start vectors apart.
const SAMPLE: usize = 64;

/// The last value of a function, with its argument.
pub(super) struct Memo<K, V>(Mutex<Option<(K, V)>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<K: PartialEq, V> Memo<K, V> {
    /// Empties it, and returns the value if that is for `key`.
    pub(super) fn take(&self, key: &K) -> Option<V> {
        let held = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        held.filter(|held| held.0 == *key).map(|held| held.1)
    }

    pub(super) fn put(&self, key: K, value: V) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some((key, value));
    }

    /// The value for `key`, which `make` gives unless it is held.
    pub(super) fn get(&self, key: K, make: impl FnOnce() -> Result<V>) -> Result<V>
    where
        V: Clone,
    {
        let value = self.take(&key).map_or_else(make, Ok)?;
        self.put(key, value.clone());
        Ok(value)
    }
}

/// The patterns of a pencil, and the threads that its work is dealt out to.
type Shape = (Arc<Pattern>, Option<Arc<Pattern>>, usize);

fn shape(a: &Csr, mass: Option<&Csr>) -> Shape {
    (a.pattern().clone(), mass.map(|mass| mass.pattern().clone()), threads::width())
}

#[derive(Default)]
pub(crate) struct Kept {
    /// The order of the rows, for A's pattern and whether that is a real form.
    pub(super) order: Memo<(Arc<Pattern>, bool), Vec<u32>>,
    /// The μ of a definite M, with M ⪰ μ·diag(M).
    pub(super) least_mass: Memo<Csr, f64>,
    orderings: Memo<Shape, Arc<Orderings>>,
    guards: Memo<Shape, Guards>,
    /// For so many pairs, with the sizes of the rows that it was built on.
    hierarchy: Memo<(Shape, usize), (Bases, Arc<RowSizes>)>,
}

/// The Ritz vectors past the wanted ones. They set the gap of a block iteration, and take it longest to
/// find. Those that joined some start vectors stay with them, so that a repeated solve is the same.
#[derive(Default)]
struct Guards {
    latest: Option<Block>,
    joined: Option<Block>,
    /// A sample of the start vectors that they joined.
    start: Vec<f64>,
}

impl Kept {
    /// Adds the guards of the last solve to the `start` vectors, if there are any.
    pub(super) fn add_guards(&self, a: &Csr, mass: Option<&Csr>, start: &mut Block) -> Result<()> {
        let mut guards = self.guards.take(&shape(a, mass)).unwrap_or_default();
        let lines = start.iter().flat_map(|panel| panel.iter().step_by(1 + a.rows() / SAMPLE));
        let sample: Vec<f64> = lines.flat_map(|line| line.0).collect();
        let latest = guards.latest.take();
        if sample != guards.start {
            (guards.joined, guards.start) = (latest.filter(|_| !start.is_empty()), sample);
        }
        let added = guards.joined.as_ref().map_or(Ok(()), |joined| start.append(joined));
        self.guards.put(shape(a, mass), guards);
        added
    }

    pub(super) fn put_guards(&self, a: &Csr, mass: Option<&Csr>, latest: Block) {
        let guards = self.guards.take(&shape(a, mass)).unwrap_or_default();
        self.guards.put(shape(a, mass), Guards { latest: Some(latest), ..guards });
    }
}

/// The elimination orders of a pencil, with their symbolic factors.
pub(super) fn orderings(
    kept: Option<&Kept>,
    a: &Csr,
    mass: Option<&Csr>,
) -> Result<Arc<Orderings>> {
    let make = || Ok(Orderings::new(Graph::of(a, mass)?).into());
    kept.map_or_else(make, |kept| kept.orderings.get(shape(a, mass), make))
}

/// The place of one pencil's hierarchy.
pub(super) struct KeptHierarchy<'a> {
    kept: &'a Kept,
    key: (Shape, usize),
    /// The sizes of the rows that the hierarchy in use is built on.
    sizes: Arc<RowSizes>,
}

impl<'a> KeptHierarchy<'a> {
    pub(super) fn new(
        kept: &'a Kept,
        a: &Csr,
        mass: Option<&Csr>,
        sizes: &Arc<RowSizes>,
        pairs: usize,
    ) -> Self {
        Self { kept, key: (shape(a, mass), pairs), sizes: sizes.clone() }
    }

    /// Empties it, and returns the bases if they are to be `reused` and still fit.
    pub(super) fn take(&mut self, reused: bool) -> Option<Bases> {
        let (bases, old) = self.kept.hierarchy.take(&self.key).filter(|_| reused)?;
        let close = |old: &[f64], new: &[f64]| {
            old.iter().zip(new).all(|(&old, &new)| old <= DRIFT * new && new <= DRIFT * old)
        };
        (close(&old.stiffness, &self.sizes.stiffness) && close(&old.mass, &self.sizes.mass)).then(
            || {
                self.sizes = old;
                bases
            },
        )
    }

    pub(super) fn put(self, bases: Bases) {
        self.kept.hierarchy.put(self.key, (bases, self.sizes));
    }
}
