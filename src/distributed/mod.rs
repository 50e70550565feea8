//! Rows spread over the ranks of a communicator.
//!
//! Every rank runs the same solve on its own rows. They stay in step because each decision is
//! taken from summed values, which are the same bits everywhere. Nothing here knows of MPI: the
//! caller supplies a [`Communicator`].

mod border;
mod halo;
mod layout;
mod overlap;
mod ranks;
mod rows;
mod seam;

pub(crate) use border::Border;
pub(crate) use halo::Halo;
pub use layout::Layout;
pub(crate) use overlap::{Overlap, Product, Products};
pub use ranks::{Communicator, Fault, Parcels, Ranks};
pub(crate) use rows::{Given, Rows};
pub(crate) use seam::{Seam, WHOLE, corner};
