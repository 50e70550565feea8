//! Sums and messages between the ranks, and the rule by which a fault on one ends all.
//!
//! Each sum opens with an envelope of fixed length, so a rank that has failed can join the next
//! one without knowing what it was for. Messages have no envelope. They must follow a sum or
//! [`Ranks::agree`] with nothing that can fail in between, and so must a request to the caller,
//! whose product has messages of its own.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::api::error::{Error, Result};
use crate::kernels::buffer::try_vec;
use crate::kernels::float_environment::{as_caller, isolated};
use crate::operator::monitor::Monitor;
use crate::operator::{Pending, Reduce};

/// The envelope counts faults and wishes to cancel, and sums a mark of the length and its square.
const HEADER: usize = 4;
/// A sum of up to this many numbers travels in the envelope. That covers the norms of a batch.
const ENCLOSED: usize = 64;
/// Marks stay below this, so that their squares sum exactly on any number of ranks.
const MARKS: usize = 8191;
/// The bytes of a fault's message that reach the other ranks.
const MESSAGE_BYTES: usize = 512;

/// The messages of one exchange: for each peer, a run of `sent` and a run of `received`.
pub struct Parcels<'a> {
    /// Other ranks, ascending. Each of them lists this one.
    pub peers: &'a [i64],
    /// The length of each run of `sent`.
    pub sent_counts: &'a [i64],
    /// What goes out.
    pub sent: &'a [f64],
    /// The length of each run of `received`.
    pub received_counts: &'a [i64],
    /// What comes in.
    pub received: &'a mut [f64],
}

/// The caller's means of communication. An error means that it cannot be used any more.
pub trait Communicator: Send + Sync {
    /// The number of this rank, and how many there are.
    fn place(&self) -> (usize, usize);

    /// Replaces each value by its sum over the ranks, with the same bits on all of them.
    fn sum(&self, values: &mut [f64]) -> Result<(), String>;

    /// Sends and receives. Every rank calls it, even one without peers.
    fn exchange(&self, parcels: Parcels<'_>) -> Result<(), String>;
}

/// How a call failed, in the terms of the interface that it came through.
#[derive(Clone, Debug)]
pub struct Fault {
    /// The status, which is not zero.
    pub code: i32,
    /// The cause.
    pub message: String,
}

/// Why nothing more may be sent.
enum End {
    /// A rank failed, and all have heard.
    Fault(Fault),
    /// The communicator failed.
    Broken(String),
    /// The ranks came to different sums.
    OutOfStep,
}

/// The ranks during one collective call or solve, which ends with [`Self::settle`].
pub struct Ranks {
    communicator: Arc<dyn Communicator>,
    end: OnceLock<End>,
    cancelling: AtomicBool,
    monitor: OnceLock<Arc<Monitor>>,
}

impl std::fmt::Debug for Ranks {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "rank {} of {}", self.rank(), self.count())
    }
}

impl End {
    fn error(&self) -> Error {
        match self {
            // `settle` puts the fault itself in the place of this.
            Self::Fault(fault) => Error::Internal(fault.message.clone()),
            Self::Broken(cause) => Error::InvalidArgument(cause.clone()),
            Self::OutOfStep => Error::OutOfOrder(
                "the ranks are out of step: they made different calls, or their sums differ".into(),
            ),
        }
    }
}

impl Ranks {
    /// Begins a collective call.
    pub fn new(communicator: Arc<dyn Communicator>) -> Arc<Self> {
        let (end, monitor) = (OnceLock::new(), OnceLock::new());
        Arc::new(Self { communicator, end, cancelling: AtomicBool::new(false), monitor })
    }

    pub(crate) fn rank(&self) -> usize {
        self.communicator.place().0
    }

    pub(crate) fn count(&self) -> usize {
        self.communicator.place().1
    }

    /// Names the monitor that [`Self::cancel`] acts on.
    pub(crate) fn attach(&self, monitor: &Arc<Monitor>) {
        self.monitor.get_or_init(|| monitor.clone());
    }

    /// Cancels the solve at the next envelope, which is the same point of it on every rank.
    pub(crate) fn cancel(&self) {
        self.cancelling.store(true, Relaxed);
    }

    fn call(&self, call: impl FnOnce(&dyn Communicator) -> Result<(), String>) -> Result<()> {
        match self.end.get() {
            Some(end) => Err(end.error()),
            None => as_caller(|| call(&*self.communicator))
                .map_err(|cause| self.close(End::Broken(cause))),
        }
    }

    fn close(&self, end: End) -> Error {
        self.end.get_or_init(|| end).error()
    }

    /// A sum without an envelope, under the rule for messages.
    pub(crate) fn bare_sum(&self, values: &mut [f64]) -> Result<()> {
        self.call(|communicator| communicator.sum(values))
    }

    /// An exchange, under the rule for messages.
    pub(crate) fn exchange(&self, parcels: Parcels<'_>) -> Result<()> {
        self.call(|communicator| communicator.exchange(parcels))
    }

    /// Sums an envelope, and fails if any rank has a fault or another mark.
    fn envelope(&self, own: Option<&Fault>, mark: usize, enclosed: &mut [f64]) -> Result<()> {
        let mut envelope = [0.0; HEADER + ENCLOSED];
        let flags = [own.is_some(), self.cancelling.load(Relaxed)].map(usize::from);
        let header = [flags[0], flags[1], mark, mark * mark].map(|number| number as f64);
        envelope[..HEADER].copy_from_slice(&header);
        envelope[HEADER..][..enclosed.len()].copy_from_slice(enclosed);
        self.bare_sum(&mut envelope)?;
        enclosed.copy_from_slice(&envelope[HEADER..][..enclosed.len()]);
        let [faults, cancels, marks, squares] = std::array::from_fn(|at| envelope[at] as u64);
        if faults > 0 {
            return Err(self.close(End::Fault(self.first_fault(own)?)));
        }
        // The marks are all equal exactly if they have no variance, which every rank sees alike.
        if u128::from(marks).pow(2) != u128::from(squares) * self.count() as u128 {
            return Err(self.close(End::OutOfStep));
        }
        if let Some(monitor) = self.monitor.get().filter(|_| cancels > 0) {
            monitor.cancel();
        }
        Ok(())
    }

    /// The first fault with the largest code, since the small ones promise a partial result. If
    /// all ranks have the same code, each keeps its own.
    fn first_fault(&self, own: Option<&Fault>) -> Result<Fault> {
        let mut codes = vec![0.0; self.count()];
        codes[self.rank()] = own.map_or(0.0, |fault| fault.code.into());
        self.bare_sum(&mut codes)?;
        if let Some(own) = own.filter(|_| codes.iter().all(|&code| code == codes[0])) {
            return Ok(own.clone());
        }
        let gravest = codes.iter().fold(0.0, |most: f64, code| most.max(code.abs()));
        let first = codes.iter().position(|code| code.abs() == gravest).unwrap_or(0);
        let mut text = [0.0; MESSAGE_BYTES];
        if let Some(own) = own.filter(|_| first == self.rank()) {
            text.iter_mut().zip(own.message.bytes()).for_each(|(to, byte)| *to = byte.into());
        }
        self.bare_sum(&mut text)?;
        let text: Vec<u8> = text.iter().map(|&byte| byte as u8).take_while(|&b| b != 0).collect();
        let message = format!("on rank {first}: {}", String::from_utf8_lossy(&text));
        Ok(Fault { code: codes[first] as i32, message })
    }

    /// Ends the call, given how it went here. Returns the fault that all ranks report, if any.
    pub fn settle(&self, own: Option<&Fault>) -> Result<Option<Fault>> {
        match (isolated(|| self.envelope(own, 0, &mut [])), self.end.get()) {
            (_, Some(End::Fault(fault))) => Ok(Some(fault.clone())),
            (result, _) => result.map(|()| None),
        }
    }

    /// Succeeds if all ranks have come this far.
    pub(crate) fn agree(&self) -> Result<()> {
        self.add(&mut [])
    }

    /// Replaces each value by its sum over the ranks.
    pub(crate) fn add(&self, values: &mut [f64]) -> Result<()> {
        let mark = 1 + values.len() % MARKS;
        if values.len() <= ENCLOSED {
            return self.envelope(None, mark, values);
        }
        self.envelope(None, mark, &mut [])?;
        self.bare_sum(values)
    }

    /// The sums of a few numbers.
    pub fn total<const N: usize>(&self, mut values: [f64; N]) -> Result<[f64; N]> {
        self.add(&mut values).map(|()| values)
    }

    /// The largest of each of a few numbers.
    pub(crate) fn largest<const N: usize>(&self, values: [f64; N]) -> Result<[f64; N]> {
        let all = self.each(&values)?;
        let larger = |x: [f64; N], y: &[f64]| std::array::from_fn(|at| x[at].max(y[at]));
        Ok(all.chunks(N).fold(values, larger))
    }

    /// The `values` of all ranks, which have equally many, in the order of the ranks.
    pub(crate) fn each(&self, values: &[f64]) -> Result<Vec<f64>> {
        self.placed(values, self.rank() * values.len(), self.count() * values.len())
    }

    /// The same for any numbers of values.
    pub(crate) fn concatenate(&self, values: &[f64]) -> Result<Vec<f64>> {
        let counts = self.each(&[values.len() as f64])?;
        let before = |rank: usize| counts[..rank].iter().sum::<f64>() as usize;
        self.placed(values, before(self.rank()), before(self.count()))
    }

    fn placed(&self, values: &[f64], at: usize, len: usize) -> Result<Vec<f64>> {
        let mut all = try_vec(len)?;
        all.resize(len, 0.0);
        all[at..][..values.len()].copy_from_slice(values);
        self.add(&mut all).map(|()| all)
    }

    /// Fails unless all ranks have the same value for each named setting.
    pub(crate) fn ensure_same(&self, settings: &[(&str, u64)]) -> Result<()> {
        let halves = |&(_, value): &(&str, u64)| [(value >> 32) as f64, f64::from(value as u32)];
        let own: Vec<f64> = settings.iter().flat_map(halves).collect();
        let all = self.each(&own)?;
        match (0..all.len()).find(|&at| all[at] != all[at % own.len()]) {
            None => Ok(()),
            Some(at) => Err(Error::InvalidArgument(format!(
                "ranks 0 and {} differ in {}",
                at / own.len(),
                settings[at % own.len() / 2].0
            ))),
        }
    }

    /// Sends list `r` to rank `r`, and returns what each rank sent here. It takes a message to
    /// every rank, so it is for setting up.
    pub(crate) fn scatter(&self, mut lists: Vec<Vec<f64>>) -> Result<Vec<Vec<f64>>> {
        let kept = std::mem::take(&mut lists[self.rank()]);
        let peers: Vec<i64> =
            (0..self.count() as i64).filter(|&r| r != self.rank() as i64).collect();
        let lengths: Vec<f64> = peers.iter().map(|&r| lists[r as usize].len() as f64).collect();
        let (ones, mut expected) = (vec![1; peers.len()], vec![0.0; peers.len()]);
        let swap = |sent_counts: &[i64],
                    sent: &[f64],
                    received_counts: &[i64],
                    received: &mut [f64]| {
            self.agree()?;
            self.exchange(Parcels { peers: &peers, sent_counts, sent, received_counts, received })
        };
        swap(&ones, &lengths, &ones, &mut expected)?;

        let counts = |lengths: &[f64]| lengths.iter().map(|&len| len as i64).collect::<Vec<_>>();
        let [out, back] = [&lengths, &expected].map(|lengths| lengths.iter().sum::<f64>() as usize);
        let (mut sent, mut received) = (try_vec(out)?, try_vec(back)?);
        lists.into_iter().for_each(|list| sent.extend(list));
        received.resize(back, 0.0);
        swap(&counts(&lengths), &sent, &counts(&expected), &mut received)?;
        let mut received = received.into_iter();
        let mut lists: Vec<Vec<f64>> =
            expected.iter().map(|&len| received.by_ref().take(len as usize).collect()).collect();
        lists.insert(self.rank(), kept);
        Ok(lists)
    }
}

impl Reduce for Ranks {
    fn sum<'a>(&'a self, values: &'a mut [f64]) -> Pending<'a> {
        Box::pin(std::future::ready(self.add(values)))
    }
}
