//! The ranks that MPI has started.
//!
//! Every call opens with an agreement on whether any rank has failed. A rank that fails joins the next
//! one, whichever call the others have reached, so that all end together and only one reports.

use std::sync::{Arc, Mutex, PoisonError};

use mpi::Threading;
use mpi::collective::{CommunicatorCollectives, SystemOperation};
use mpi::datatype::{Partition, PartitionMut};
use mpi::environment::Universe;
use mpi::topology::{Communicator as _, SimpleCommunicator};
use ssb_cli::program::{FAILURE, log};
use ssb_core::{Communicator, Ranks, Reduction};

use crate::cores;

/// A launcher sets one of these. Without one, starting MPI would only cost time.
const LAUNCHERS: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"];
const ALL_WELL: u64 = u64::MAX;

/// It ends MPI when it is dropped.
pub struct World {
    pub ranks: Ranks,
    /// For each rank, if it must share its machine with others.
    pub threads: Option<usize>,
    universe: Option<Universe>,
}

struct Mpi {
    rank: usize,
    count: usize,
    scratch: Mutex<Scratch>,
}

#[derive(Default)]
struct Scratch {
    values: Vec<f64>,
    /// For what is sent and what is received: each part's size, and its start.
    parts: [[Vec<i32>; 2]; 2],
}

/// The first rank that failed and its exit code, unless none has. A rank that has gives its `code`.
fn agree(code: Option<u8>) -> Option<(usize, u8)> {
    let (world, mut first) = (SimpleCommunicator::world(), 0u64);
    let own = code.map_or(ALL_WELL, |code| (world.rank() as u64) << 8 | u64::from(code));
    world.all_reduce_into(&own, &mut first, SystemOperation::min());
    (first != ALL_WELL).then_some(((first >> 8) as usize, first as u8))
}

/// The launcher kills all ranks when one exits, so none may before the report is out.
fn leave(code: u8) -> ! {
    SimpleCommunicator::world().barrier();
    std::process::exit(code.into())
}

fn give_up(cause: &str) -> ! {
    log(&format!("error: {cause}"));
    abort()
}

/// Unlike an exit, this ends the other ranks under any launcher.
fn abort() -> ! {
    SimpleCommunicator::world().abort(FAILURE.into())
}

/// For each rank on a machine that it shares with `neighbours`.
fn fair_threads(neighbours: &SimpleCommunicator) -> Option<usize> {
    let own = cores::allowed();
    let mut users = vec![0u32; own.len()];
    neighbours.all_reduce_into(&own[..], &mut users[..], SystemOperation::sum());
    (neighbours.size() > 1).then(|| cores::fair_share(&own, &users, neighbours.size() as usize))
}

impl World {
    pub fn join() -> Self {
        if !LAUNCHERS.iter().any(|name| std::env::var_os(name).is_some()) {
            return Self { ranks: Ranks::default(), threads: None, universe: None };
        }
        let Some((universe, Threading::Serialized | Threading::Multiple)) =
            mpi::initialize_with_threading(Threading::Serialized)
        else {
            give_up(
                "this MPI cannot be called from threads; use one that has MPI_THREAD_SERIALIZED",
            )
        };
        // Unwinding would leave the other ranks waiting.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !ssb_io::is_panic_contained() {
                report(panic);
                abort();
            }
        }));
        let (rank, count) = (universe.world().rank() as usize, universe.world().size() as usize);
        Self {
            ranks: Ranks::new(Arc::new(Mpi { rank, count, scratch: Mutex::default() })),
            threads: fair_threads(&universe.world().split_shared(0)),
            universe: Some(universe),
        }
    }

    /// Ends all ranks if any has failed, which then has an exit `code`. The first of those reports.
    pub fn conclude(self, code: Option<u8>, report: impl FnOnce()) {
        if self.universe.is_none() {
            return report();
        }
        if let Some((rank, code)) = agree(code) {
            if rank == self.ranks.rank() {
                report();
            }
            leave(code);
        }
    }
}

impl Mpi {
    fn begin(&self) -> std::sync::MutexGuard<'_, Scratch> {
        let scratch = self.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, code)) = agree(None) {
            leave(code);
        }
        scratch
    }
}

impl Communicator for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.count
    }

    fn reduce(&self, values: &mut [f64], how: Reduction) {
        let own = &mut self.begin().values;
        values.clone_into(own);
        let operation =
            if how == Reduction::Sum { SystemOperation::sum() } else { SystemOperation::max() };
        SimpleCommunicator::world().all_reduce_into(&own[..], values, operation);
    }

    fn exchange(
        &self,
        sent: &[u8],
        sent_sizes: &[usize],
        received: &mut [u8],
        received_sizes: &[usize],
    ) {
        let parts = &mut self.begin().parts;
        if i32::try_from(sent.len().max(received.len())).is_err() {
            give_up("a rank would exchange over 2 GiB at once; use more ranks");
        }
        for ([counts, starts], sizes) in parts.iter_mut().zip([sent_sizes, received_sizes]) {
            counts.clear();
            counts.extend(sizes.iter().map(|&size| size as i32));
            starts.clear();
            starts.extend(
                counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count))),
            );
        }
        let [[sent_counts, sent_starts], [counts, starts]] = &*parts;
        // An empty slice of bytes has the address 1, which Open MPI takes for MPI_IN_PLACE.
        let (spare, mut spare_room) = ([0u8], [0u8]);
        let sent = Partition::new(
            if sent.is_empty() { &spare[..] } else { sent },
            &sent_counts[..],
            &sent_starts[..],
        );
        let received = if received.is_empty() { &mut spare_room[..] } else { received };
        SimpleCommunicator::world().all_to_all_varcount_into(
            &sent,
            &mut PartitionMut::new(received, &counts[..], &starts[..]),
        );
    }
}
