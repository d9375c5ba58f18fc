//! Long work on a thread of its own, while the caller's thread shows the progress and heeds Ctrl-C.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;
use ssb::{Error, Observer};

use crate::errors::{Fault, contained};

pub(crate) const TICK: Duration = Duration::from_millis(50);
/// Twice that of the command's main thread.
const STACK: usize = 16 << 20;

#[derive(Default)]
struct News {
    notes: Vec<String>,
    warnings: Vec<String>,
    /// What set-up is doing, and the share of the steps that is done, once they have begun.
    task: String,
    share: Option<f64>,
}

/// Hears a run, and never touches Python.
#[derive(Default)]
pub(crate) struct Watch {
    news: Mutex<News>,
    must_stop: AtomicBool,
}

impl Observer for Watch {
    fn note(&self, topic: &str, text: &str) {
        self.news().notes.push(format!("{topic}: {text}"));
    }

    fn warning(&self, text: &str) {
        self.news().warnings.push(text.to_owned());
    }

    fn setting_up(&self, task: &str, _: f64) {
        task.clone_into(&mut self.news().task);
    }

    fn progress(&self, time: f64, end: f64) -> ControlFlow<()> {
        self.news().share = Some(if end > 0.0 { time / end } else { 1.0 });
        if self.must_stop.load(Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

/// What becomes of work that is interrupted before its steps, where it cannot stop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unstoppable {
    /// It has nothing to show, and ends by itself at its first step.
    Abandon,
    /// It writes files or holds a solver. A second interrupt abandons it all the same.
    Await,
}

impl Watch {
    fn news(&self) -> MutexGuard<'_, News> {
        self.news.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `listener` is an `ssb._progress.Listener`.
    pub fn tell(&self, listener: &Bound<PyAny>) -> PyResult<()> {
        let news = {
            let own = &mut *self.news();
            (
                std::mem::take(&mut own.notes),
                std::mem::take(&mut own.warnings),
                own.task.clone(),
                own.share,
            )
        };
        listener.call_method1("hear", news).map(drop)
    }

    /// Runs `job`, which gets this as its observer. An exception in the listener stops it as Ctrl-C does.
    pub fn wait<T: Send + 'static>(
        self: &Arc<Self>,
        listener: &Bound<PyAny>,
        unstoppable: Unstoppable,
        job: impl FnOnce(Arc<Self>) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (py, watch, (sender, mut receiver)) = (listener.py(), self.clone(), channel());
        let work = move || drop(sender.send(contained(|| job(watch))));
        std::thread::Builder::new().stack_size(STACK).spawn(work)?;
        let mut raised = None;
        let outcome = loop {
            let receiver = &mut receiver;
            match py.detach(move || receiver.recv_timeout(TICK)) {
                Ok(outcome) => break outcome,
                Err(RecvTimeoutError::Disconnected) => {
                    break Err(Fault::Panic("a thread was lost".into()));
                }
                Err(RecvTimeoutError::Timeout) if raised.is_some() => py.check_signals()?,
                Err(RecvTimeoutError::Timeout) => {
                    let Err(error) = py.check_signals().and_then(|()| self.tell(listener)) else {
                        continue;
                    };
                    self.must_stop.store(true, Relaxed);
                    if unstoppable == Unstoppable::Abandon && self.news().share.is_none() {
                        return Err(error);
                    }
                    raised = Some(error);
                }
            }
        };
        if let Some(error) = raised {
            self.must_stop.store(false, Relaxed);
            return Err(error);
        }
        let told = self.tell(listener);
        outcome.map_err(|fault| fault.into_exception(py)).and_then(|value| told.map(|()| value))
    }
}
