//! Write a cell model for ssb: implement [`Model`], call [`export!`], and build a `cdylib`.
//!
//! ```
//! use ssb_plugin::{export, Block, Model, Outcome, Parameter, Rows, State};
//!
//! struct Logistic;
//!
//! impl Model for Logistic {
//!     const NAME: &'static str = "logistic";
//!     const STATES: &'static [State] = &[State::new("u", "", 0.0)];
//!     const PARAMETERS: &'static [Parameter] = &[Parameter::new("r", "1/ms", 1.0, "growth")];
//!
//!     fn rates(block: &Block, rates: &mut Rows) -> Outcome {
//!         for cell in 0..block.cells() {
//!             let ([u], [r]) = (block.states_of(cell), block.parameters_of(cell));
//!             rates.set(cell, [r * u * (1.0 - u)]);
//!         }
//!         Ok(())
//!     }
//! }
//!
//! export!(Logistic);
//! ```

pub mod abi;
mod block;
#[doc(hidden)]
pub mod boundary;
mod model;

pub use block::{Block, Rows};
pub use model::{Model, Outcome, Output, Parameter, Preset, State};

/// Makes the library a plugin that holds these models. Use it once.
///
/// A panic in a model stops the run with the panic's message.
#[macro_export]
macro_rules! export {
    ($($model:ty),+ $(,)?) => {
        #[cfg(panic = "abort")]
        compile_error!("with panic = \"abort\", a panic in the model would kill ssb");

        /// The plugin's entry point.
        #[unsafe(no_mangle)]
        pub extern "C" fn ssb_plugin_entry() -> *const $crate::abi::Plugin {
            static ENTRY: $crate::boundary::Entry = $crate::boundary::Entry::new();
            ENTRY.get(&[$($crate::boundary::describe::<$model>),+])
        }
    };
}
