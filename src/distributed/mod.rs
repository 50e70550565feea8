//! Rows distributed over the ranks of a communicator.
//!
//! Every rank runs the same solve on its own rows. They stay in step because each decision is
//! taken from summed values, which are the same bits everywhere. Nothing here knows of MPI: the
//! caller supplies a [`Communicator`].

mod halo;
mod halo_exchange;
mod layout;
mod off_process;
mod overlap;
mod ranks;
mod rows;

pub(crate) use halo::Halo;
pub(crate) use halo_exchange::{HaloExchange, WHOLE, corner};
pub use layout::Layout;
pub(crate) use off_process::{OffProcessBlock, OffProcessVectors};
pub(crate) use overlap::{Overlap, Product, Products};
pub use ranks::{Communicator, Fault, Messages, Ranks};
pub(crate) use rows::{Given, Rows, Values};
