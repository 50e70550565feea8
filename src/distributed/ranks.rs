//! Collective operations, all built on the caller's global sum and neighbour exchange, and the rule
//! by which a fault on one rank ends all.
//!
//! A checked sum opens with a packet of fixed length, whose header counts faults. So a rank that
//! has failed can join the next one without knowing what it was for. Exchanges are unchecked. They
//! must follow a checked sum or [`Ranks::agree`] with nothing that can fail in between, and so must
//! a request to the caller, whose product has exchanges of its own.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::api::error::{Error, Result};
use crate::kernels::buffer::try_vec;
use crate::kernels::float_environment::{as_caller, isolated};
use crate::operator::monitor::Monitor;
use crate::operator::{Pending, Reduce};

/// The header counts faults and requests to cancel, and sums a tag of the length and its square.
const HEADER: usize = 4;
/// A sum of up to this many numbers travels with the header. That covers the norms of a batch.
const PAYLOAD: usize = 64;
/// Tags stay below this, so that their squares sum exactly on any number of ranks.
const TAGS: usize = 8191;
/// The bytes of a fault's message that reach the other ranks.
const MESSAGE_BYTES: usize = 512;

/// The messages of one exchange: for each peer, a run of `sent` and a run of `received`.
pub struct Messages<'a> {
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
    fn exchange(&self, messages: Messages<'_>) -> Result<(), String>;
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
enum Shutdown {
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
    shutdown: OnceLock<Shutdown>,
    cancelling: AtomicBool,
    monitor: OnceLock<Arc<Monitor>>,
}

impl std::fmt::Debug for Ranks {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "rank {} of {}", self.rank(), self.count())
    }
}

impl Shutdown {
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
        let (shutdown, monitor) = (OnceLock::new(), OnceLock::new());
        Arc::new(Self { communicator, shutdown, cancelling: AtomicBool::new(false), monitor })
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

    /// Cancels the solve at the next checked sum, which is the same point of it on every rank.
    pub(crate) fn cancel(&self) {
        self.cancelling.store(true, Relaxed);
    }

    fn call(&self, call: impl FnOnce(&dyn Communicator) -> Result<(), String>) -> Result<()> {
        match self.shutdown.get() {
            Some(shutdown) => Err(shutdown.error()),
            None => as_caller(|| call(&*self.communicator))
                .map_err(|cause| self.close(Shutdown::Broken(cause))),
        }
    }

    fn close(&self, shutdown: Shutdown) -> Error {
        self.shutdown.get_or_init(|| shutdown).error()
    }

    /// A sum without a header, under the rule for exchanges.
    pub(crate) fn unchecked_sum(&self, values: &mut [f64]) -> Result<()> {
        self.call(|communicator| communicator.sum(values))
    }

    /// An exchange with neighbours, which is unchecked.
    pub(crate) fn exchange(&self, messages: Messages<'_>) -> Result<()> {
        self.call(|communicator| communicator.exchange(messages))
    }

    /// Sums a header and a short payload, and fails if any rank has a fault or another tag.
    fn checked_sum(&self, own: Option<&Fault>, tag: usize, payload: &mut [f64]) -> Result<()> {
        let mut packet = [0.0; HEADER + PAYLOAD];
        let flags = [own.is_some(), self.cancelling.load(Relaxed)].map(usize::from);
        let header = [flags[0], flags[1], tag, tag * tag].map(|number| number as f64);
        packet[..HEADER].copy_from_slice(&header);
        packet[HEADER..][..payload.len()].copy_from_slice(payload);
        self.unchecked_sum(&mut packet)?;
        payload.copy_from_slice(&packet[HEADER..][..payload.len()]);
        let [faults, cancels, tags, squares] = std::array::from_fn(|at| packet[at] as u64);
        if faults > 0 {
            return Err(self.close(Shutdown::Fault(self.first_fault(own)?)));
        }
        // The tags are all equal exactly if they have no variance, which every rank sees alike.
        if u128::from(tags).pow(2) != u128::from(squares) * self.count() as u128 {
            return Err(self.close(Shutdown::OutOfStep));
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
        self.unchecked_sum(&mut codes)?;
        if let Some(own) = own.filter(|_| codes.iter().all(|&code| code == codes[0])) {
            return Ok(own.clone());
        }
        let largest = codes.iter().fold(0.0, |most: f64, code| most.max(code.abs()));
        let first = codes.iter().position(|code| code.abs() == largest).unwrap_or(0);
        let mut text = [0.0; MESSAGE_BYTES];
        if let Some(own) = own.filter(|_| first == self.rank()) {
            text.iter_mut().zip(own.message.bytes()).for_each(|(to, byte)| *to = byte.into());
        }
        self.unchecked_sum(&mut text)?;
        let text: Vec<u8> = text.iter().map(|&byte| byte as u8).take_while(|&b| b != 0).collect();
        let message = format!("on rank {first}: {}", String::from_utf8_lossy(&text));
        Ok(Fault { code: codes[first] as i32, message })
    }

    /// Ends the call, given how it went here. Returns the fault that all ranks report, if any.
    pub fn settle(&self, own: Option<&Fault>) -> Result<Option<Fault>> {
        match (isolated(|| self.checked_sum(own, 0, &mut [])), self.shutdown.get()) {
            (_, Some(Shutdown::Fault(fault))) => Ok(Some(fault.clone())),
            (result, _) => result.map(|()| None),
        }
    }

    /// A barrier: it succeeds if all ranks have come this far.
    pub(crate) fn agree(&self) -> Result<()> {
        self.add(&mut [])
    }

    /// All-reduce: replaces each value by its sum over the ranks.
    pub(crate) fn add(&self, values: &mut [f64]) -> Result<()> {
        let tag = 1 + values.len() % TAGS;
        if values.len() <= PAYLOAD {
            return self.checked_sum(None, tag, values);
        }
        self.checked_sum(None, tag, &mut [])?;
        self.unchecked_sum(values)
    }

    /// The sums of a few numbers.
    pub fn total<const N: usize>(&self, mut values: [f64; N]) -> Result<[f64; N]> {
        self.add(&mut values).map(|()| values)
    }

    /// The largest of each of a few numbers.
    pub(crate) fn largest<const N: usize>(&self, values: [f64; N]) -> Result<[f64; N]> {
        let all = self.all_gather(&values)?;
        let larger = |x: [f64; N], y: &[f64]| std::array::from_fn(|at| x[at].max(y[at]));
        Ok(all.chunks(N).fold(values, larger))
    }

    /// The `values` of all ranks, which have equally many, in the order of the ranks.
    pub(crate) fn all_gather(&self, values: &[f64]) -> Result<Vec<f64>> {
        self.gather_at(values, self.rank() * values.len(), self.count() * values.len())
    }

    /// The same where the ranks have different numbers of values.
    pub(crate) fn concatenate(&self, values: &[f64]) -> Result<Vec<f64>> {
        let counts = self.all_gather(&[values.len() as f64])?;
        let before = |rank: usize| counts[..rank].iter().sum::<f64>() as usize;
        self.gather_at(values, before(self.rank()), before(self.count()))
    }

    fn gather_at(&self, values: &[f64], at: usize, len: usize) -> Result<Vec<f64>> {
        let mut all = try_vec(len)?;
        all.resize(len, 0.0);
        all[at..][..values.len()].copy_from_slice(values);
        self.add(&mut all).map(|()| all)
    }

    /// Fails unless all ranks have the same value for each named setting.
    pub(crate) fn ensure_same(&self, settings: &[(&str, u64)]) -> Result<()> {
        let halves = |&(_, value): &(&str, u64)| [(value >> 32) as f64, f64::from(value as u32)];
        let own: Vec<f64> = settings.iter().flat_map(halves).collect();
        let all = self.all_gather(&own)?;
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
    pub(crate) fn all_to_all(&self, mut lists: Vec<Vec<f64>>) -> Result<Vec<Vec<f64>>> {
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
            self.exchange(Messages { peers: &peers, sent_counts, sent, received_counts, received })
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
