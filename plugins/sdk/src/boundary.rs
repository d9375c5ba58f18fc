//! What `export!` expands to: descriptors, and C functions that let no panic through.

use std::cell::Cell;
use std::ffi::{c_char, c_void, CStr, CString};
use std::panic::{self, AssertUnwindSafe};
use std::ptr;
use std::sync::OnceLock;

use crate::{abi, Block, Model, Outcome, Rows};

thread_local! {
    /// Where this thread last panicked, and why.
    static LAST_PANIC: Cell<Option<String>> = const { Cell::new(None) };
}

/// The address of a library's descriptor, once it has been built.
#[derive(Default)]
pub struct Entry(OnceLock<usize>);

impl Entry {
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    pub fn get(&self, models: &[fn() -> abi::Model]) -> *const abi::Plugin {
        *self.0.get_or_init(|| {
            // A cdylib has a standard library of its own, so this leaves the host's hook alone. The
            // default hook would print once for each failing block.
            panic::set_hook(Box::new(|info| {
                LAST_PANIC.set(Some(info.to_string().replace('\n', " ")))
            }));
            leak([abi::Plugin {
                abi_major: abi::MAJOR,
                abi_minor: abi::MINOR,
                struct_size: size_of::<abi::Plugin>(),
                model_count: models.len(),
                models: leak(models.iter().map(|describe| leak([describe()]))),
            }]) as usize
        }) as *const abi::Plugin
    }
}

/// Descriptors must last as long as the process.
fn leak<T>(items: impl IntoIterator<Item = T>) -> *const T {
    items.into_iter().collect::<Vec<T>>().leak().as_ptr()
}

/// A string with a zero byte in it becomes null, which the host refuses in a name.
fn string(text: &str) -> *const c_char {
    CString::new(text).map_or(ptr::null(), |text| text.into_raw().cast_const())
}

pub fn describe<M: Model>() -> abi::Model {
    const {
        let mut preset = 0;
        while preset < M::PRESETS.len() {
            assert!(
                M::PRESETS[preset].values.len() == M::PARAMETERS.len(),
                "a preset needs one value per parameter"
            );
            preset += 1;
        }
    }
    let states = M::STATES.iter().map(|state| abi::State {
        name: string(state.name),
        unit: string(state.unit),
        initial: state.initial,
    });
    let parameters = M::PARAMETERS.iter().map(|parameter| abi::Parameter {
        name: string(parameter.name),
        unit: string(parameter.unit),
        value: parameter.default,
        summary: string(parameter.summary),
    });
    let presets = M::PRESETS
        .iter()
        .map(|preset| abi::Preset { name: string(preset.name), values: preset.values.as_ptr() });
    abi::Model {
        struct_size: size_of::<abi::Model>(),
        name: string(M::NAME),
        summary: string(M::SUMMARY),
        citation: string(M::CITATION),
        state_count: M::STATES.len(),
        states: leak(states),
        voltage: M::VOLTAGE,
        parameter_count: M::PARAMETERS.len(),
        parameters: leak(parameters),
        preset_count: M::PRESETS.len(),
        presets: leak(presets),
        suggested_step: M::SUGGESTED_STEP.unwrap_or(0.0),
        rates: Some(rates::<M>),
        table: Some(table::<M>),
    }
}

unsafe extern "C" fn table<M: Model>(name: *const c_char) -> *const c_void {
    // SAFETY: the host passes a string.
    let name = unsafe { CStr::from_ptr(name) };
    if name == abi::GATES && M::STATES.iter().any(|state| state.is_gate) {
        let is_gate = leak(M::STATES.iter().map(|state| u8::from(state.is_gate)));
        leak([abi::Gates {
            struct_size: size_of::<abi::Gates>(),
            is_gate,
            rates: Some(gated_rates::<M>),
        }])
        .cast()
    } else if name == abi::SINGLE && M::HAS_SINGLE {
        leak([abi::Single {
            struct_size: size_of::<abi::Single>(),
            rates: Some(single_rates::<M>),
        }])
        .cast()
    } else if name == abi::STEP && M::HAS_STEP {
        leak([abi::Step { struct_size: size_of::<abi::Step>(), step: Some(step::<M>) }]).cast()
    } else if name == abi::OUTPUTS && !M::OUTPUTS.is_empty() {
        leak([abi::Outputs {
            struct_size: size_of::<abi::Outputs>(),
            output_count: M::OUTPUTS.len(),
            outputs: leak(M::OUTPUTS.iter().map(|output| abi::Output {
                name: string(output.name),
                unit: string(output.unit),
            })),
            evaluate: Some(outputs::<M>),
        }])
        .cast()
    } else {
        ptr::null()
    }
}

/// Runs `work` on the block and on `count` rows of `out`, and turns a failure or a panic into a status.
///
/// # Safety
/// The arguments are what the header has the host pass for the model `M`.
#[inline(always)]
unsafe fn guard<M: Model, T: Copy>(
    block: *const abi::Block<T>,
    out: *const *mut T,
    count: usize,
    work: impl FnOnce(&Block<T>, &mut Rows<T>) -> Outcome,
) -> abi::Status {
    // SAFETY: the caller vouches for the block and the rows.
    let (raw, block, mut out) = unsafe {
        (
            &*block,
            Block::new(&*block, M::STATES.len(), M::PARAMETERS.len()),
            Rows::new(out, count, (*block).cells),
        )
    };
    let message = match panic::catch_unwind(AssertUnwindSafe(|| work(&block, &mut out))) {
        Ok(Ok(())) => return abi::OK,
        Ok(Err(message)) => message,
        Err(payload) => {
            // Dropping it could panic again.
            std::mem::forget(payload);
            LAST_PANIC.take().unwrap_or_else(|| "panicked".to_owned())
        }
    };
    if let Some(room) = raw.message_size.checked_sub(1) {
        let length = message.len().min(room);
        // SAFETY: the host's buffer has room for `length` bytes and a zero.
        unsafe {
            raw.message.copy_from_nonoverlapping(message.as_ptr().cast(), length);
            raw.message.add(length).write(0);
        }
    }
    abi::FAILED
}

unsafe extern "C" fn rates<M: Model>(
    block: *const abi::Block<f64>,
    rates: *const *mut f64,
) -> abi::Status {
    // SAFETY: the host passes a block and one row per state.
    unsafe { guard::<M, _>(block, rates, M::STATES.len(), M::rates) }
}

unsafe extern "C" fn gated_rates<M: Model>(
    block: *const abi::Block<f64>,
    rates: *const *mut f64,
    decays: *const *mut f64,
) -> abi::Status {
    let count = M::STATES.len();
    // SAFETY: the host passes a block, and one row per state in each list.
    unsafe {
        guard::<M, _>(block, rates, count, |block, rates| {
            M::gated_rates(block, rates, &mut Rows::new(decays, count, block.cells()))
        })
    }
}

unsafe extern "C" fn single_rates<M: Model>(
    block: *const abi::Block<f32>,
    rates: *const *mut f32,
    decays: *const *mut f32,
) -> abi::Status {
    let count = M::STATES.len();
    // SAFETY: the host passes a block, and one row per state in each list.
    unsafe {
        guard::<M, _>(block, rates, count, |block, rates| {
            M::single_rates(block, rates, &mut Rows::new(decays, count, block.cells()))
        })
    }
}

unsafe extern "C" fn step<M: Model>(
    block: *const abi::Block<f64>,
    duration: f64,
    next: *const *mut f64,
) -> abi::Status {
    // SAFETY: the host passes a block and one row per state.
    unsafe {
        guard::<M, _>(block, next, M::STATES.len(), |block, next| M::step(block, duration, next))
    }
}

unsafe extern "C" fn outputs<M: Model>(
    block: *const abi::Block<f64>,
    values: *const *mut f64,
) -> abi::Status {
    // SAFETY: the host passes a block and one row per output.
    unsafe { guard::<M, _>(block, values, M::OUTPUTS.len(), M::outputs) }
}
