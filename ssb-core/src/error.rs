use crate::Point;

/// Why a problem could not be set up or advanced.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is outside what the function documents.
    #[error("{0}")]
    Invalid(String),
    /// φ is nowhere above the cut for active cells.
    #[error("the domain covers no cell of the grid")]
    EmptyDomain,
    /// The weights of the balanced kernel were not found.
    #[error(
        "the diffusion kernel for a step of {step} could not be balanced (residual {residual:.1e})"
    )]
    Unbalanced {
        /// The time step that the kernel was built for.
        step: f64,
        /// How far the weights were from reproducing φ.
        residual: f64,
    },
    /// A state became NaN or infinite, or came too close to overflow to go on.
    #[error("state {state} became {value:e} at {position:?}, at t = {time}")]
    NonFinite {
        /// The state's index.
        state: usize,
        /// What it became.
        value: f64,
        /// The centre of the first cell in which it did.
        position: Point,
        /// The end of the reaction step in which it did.
        time: f64,
    },
    /// The model reported a failure.
    #[error("the model failed at t = {time}: {source}")]
    Reaction {
        /// The start of the reaction step that failed.
        time: f64,
        /// The model's report.
        source: ReactionError,
    },
    /// A diffusivity that changes has no valid value.
    #[error("the diffusivity of state {state} {cause} at {position:?}, at t = {time}")]
    Diffusivity {
        /// The state's index.
        state: usize,
        /// The law's report.
        cause: String,
        /// The centre of the cell.
        position: Point,
        /// When.
        time: f64,
    },
    /// A domain that moves has no φ at some time.
    #[error("at t = {time}, {cause}")]
    Motion {
        /// When.
        time: f64,
        /// The motion's report.
        cause: String,
    },
    /// A steady state was not found.
    #[error("state {state} has no steady solution: {cause}")]
    Unsteady {
        /// The state's index.
        state: usize,
        /// Why not.
        cause: Unsteady,
    },
    /// An extracellular potential was not found.
    #[error(
        "the extracellular potential did not converge at t = {time:.3}: its residual is {residual:.1e}"
    )]
    Unconverged {
        /// As a share of its sources.
        residual: f64,
        /// When.
        time: f64,
    },
    /// Electrodes inject a current into a conductor that has no ground.
    #[error(
        "from t = {time:.3}, the electrodes' currents do not sum to zero, and no ground takes the rest"
    )]
    NoReturn {
        /// Their sum.
        current: f64,
        /// When.
        time: f64,
    },
    /// A flow that cannot pile up enters a piece of the domain, and has no way out.
    #[error("the flow of state {state} has no way out of the piece at {position:?}")]
    NoOutlet {
        /// The state's index.
        state: usize,
        /// A point of that piece.
        position: Point,
    },
    /// An implicit step fails, however short it is.
    #[error("no step succeeds at t = {time:.6}: {cause}")]
    Stalled {
        /// How the last one failed.
        cause: &'static str,
        /// When.
        time: f64,
    },
    /// The operating system refused to start the threads.
    #[error("could not start the threads: {0}")]
    Threads(String),
}

impl Error {
    /// The same, for a compartment whose first state has this number.
    pub(crate) fn of_states_from(mut self, first: usize) -> Self {
        if let Self::NonFinite { state, .. } | Self::Diffusivity { state, .. } = &mut self {
            *state += first;
        }
        self
    }
}

/// Fails with [`Error::Invalid`] unless it `holds`. The rest is the format of what was found instead.
macro_rules! require {
    ($holds:expr, $($found:tt)+) => {
        match $holds {
            true => Ok(()),
            false => Err($crate::Error::Invalid(format!($($found)+))),
        }
    };
}
pub(crate) use require;

pub(crate) fn require_state(state: usize, states: usize) -> Result<(), Error> {
    require!(state < states, "the reaction has no such state: {state}, among {states}")
}

/// `what` is a plural.
pub(crate) fn require_one_per_cell(what: &str, found: usize, cells: usize) -> Result<(), Error> {
    require!(found == cells, "there are {found} {what} for {cells} active cells")
}

/// Why a state's steady value was not found.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[doc(alias = "divergence")]
pub enum Unsteady {
    /// Its rate is not linear in the states. No solve gives this, since Newton's method takes such rates.
    #[error("its rate is not linear in the states")]
    NotLinear,
    /// It depends on states that depend on each other. No solve gives this either.
    #[error("it and other states depend on each other")]
    Coupled,
    /// A piece that nothing escapes from gains or loses for ever.
    #[error("it is sealed in, and its sources do not sum to zero")]
    Unbalanced {
        /// A point of that piece.
        position: Point,
        /// The integral of the sources over it.
        net: f64,
    },
    /// It grows faster than it is carried off.
    #[error("it grows without bound")]
    Grows,
    /// The iteration did not settle.
    #[error("the iteration stopped at a residual of {residual:.1e}")]
    Unconverged {
        /// As a share of the first.
        residual: f64,
    },
}

/// A model's own report of a failure.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ReactionError(pub String);
