use std::ops::ControlFlow;

/// Hears how a command is getting on.
#[doc(alias = "progress", alias = "logger")]
pub trait Observer: Sync {
    /// Something that was found or chosen, such as the grid.
    fn note(&self, _topic: &str, _text: &str) {}

    /// A reason to doubt the result. It also goes into the summary.
    fn warning(&self, _text: &str) {}

    /// Set-up has begun its next `task`, with about this `share` of its work behind it.
    fn setting_up(&self, _task: &str, _share: f64) {}

    /// Called before the first step and in each one. Breaking interrupts the run.
    fn progress(&self, _time: f64, _end: f64) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

/// An observer that does nothing.
#[derive(Debug, Clone, Copy)]
pub struct Silent;

impl Observer for Silent {}
