//! Writing that goes on while the run steps.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use ssb_core::Threads;
use ssb_io::picture::Movie;

use super::fields::FieldWriter;
use crate::{Error, ErrorKind};

/// Tasks that may wait while one is being done. The run waits for room, which bounds the memory.
const WAITING: usize = 1;

type Task = Box<dyn FnOnce(&mut OpenFiles) -> Result<(), Error> + Send>;

/// The output folder, and the files in it that grow.
pub(crate) struct OpenFiles {
    pub writer: FieldWriter,
    pub movies: Vec<Movie>,
    /// Only the first rank has these, and the movies.
    pub growing: BTreeMap<String, File>,
    /// Whole files that may not have reached the disk yet.
    pub unsynced: Vec<String>,
}

impl OpenFiles {
    pub fn failure(&self, name: &str, error: &std::io::Error) -> Error {
        Error::writing(&self.writer.folder.path().join(name), error)
    }

    pub fn append(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        self.growing
            .get(name)
            .map_or(Ok(()), |mut file| file.write_all(bytes))
            .map_err(|error| self.failure(name, &error))
    }

    /// A checkpoint must not reach the disk before what it counts on.
    pub fn sync(&mut self) -> Result<(), Error> {
        for name in std::mem::take(&mut self.unsynced) {
            let file = File::options().write(true).open(self.writer.folder.path().join(&name));
            // The user may have moved a snapshot away.
            file.map_or(Ok(()), |file| file.sync_data())
                .map_err(|error| self.failure(&name, &error))?;
        }
        self.growing.iter().try_for_each(|(name, file)| {
            file.sync_data().map_err(|error| self.failure(name, &error))
        })
    }
}

/// Does tasks on a thread of its own, in their order. After one fails, it does no more of them.
pub(crate) struct Background {
    files: Arc<Mutex<OpenFiles>>,
    worker: Option<Worker>,
    is_shared: bool,
}

struct Worker {
    queue: SyncSender<Task>,
    thread: JoinHandle<Result<(), Error>>,
}

fn lock(files: &Mutex<OpenFiles>) -> MutexGuard<'_, OpenFiles> {
    files.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Background {
    pub fn new(files: OpenFiles) -> Self {
        Self {
            is_shared: !files.writer.domain.ranks().is_alone(),
            files: Arc::new(Mutex::new(files)),
            worker: None,
        }
    }

    fn spawn(&self) -> Result<Worker, Error> {
        // The solver's threads must not pick up a long task in the middle of a step.
        let (threads, files) = (Threads::new(1)?, self.files.clone());
        let (queue, tasks) = sync_channel::<Task>(WAITING);
        let work = move || {
            threads.run(move || tasks.into_iter().try_for_each(|task| task(&mut lock(&files))))
        };
        let thread = std::thread::Builder::new()
            .spawn(work)
            .map_err(|error| ssb_core::Error::Threads(error.to_string()))?;
        Ok(Worker { queue, thread })
    }

    /// An error is that of an earlier task.
    pub fn send(
        &mut self,
        task: impl FnOnce(&mut OpenFiles) -> Result<(), Error> + Send + 'static,
    ) -> Result<(), Error> {
        // Ranks must take their turns in the same order as in the steps.
        if self.is_shared {
            return task(&mut self.files());
        }
        let worker = self.worker.take().map_or_else(|| self.spawn(), Ok)?;
        if self.worker.insert(worker).queue.send(Box::new(task)).is_err() {
            self.wait()
        } else {
            Ok(())
        }
    }

    /// Whether a task has failed, so that `wait` would say why at once.
    pub fn has_failed(&self) -> bool {
        self.worker.as_ref().is_some_and(|worker| worker.thread.is_finished())
    }

    /// Waits until all tasks are done.
    pub fn wait(&mut self) -> Result<(), Error> {
        let Some(Worker { queue, thread }) = self.worker.take() else { return Ok(()) };
        drop(queue);
        thread.join().unwrap_or_else(|_| {
            Err(Error::new(ErrorKind::Failure, "writing stopped on a bug", "please report it"))
        })
    }

    pub fn files(&self) -> MutexGuard<'_, OpenFiles> {
        lock(&self.files)
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.wait();
    }
}
