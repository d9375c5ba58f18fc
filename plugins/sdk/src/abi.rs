//! The types of `ssb_plugin.h`, which documents each field. Authors need none of them.
#![allow(missing_docs)]

use std::ffi::{c_char, c_void, CStr};

pub const MAJOR: u32 = 1;
pub const MINOR: u32 = 0;
pub const ENTRY: &CStr = c"ssb_plugin_entry";

pub type Status = i32;
pub const OK: Status = 0;
pub const FAILED: Status = 1;

pub const GATES: &CStr = c"ssb.gates/1";
pub const SINGLE: &CStr = c"ssb.single/1";
pub const STEP: &CStr = c"ssb.step/1";
pub const OUTPUTS: &CStr = c"ssb.outputs/1";

pub type RowsFn = unsafe extern "C" fn(*const Block<f64>, *const *mut f64) -> Status;
pub type GatesFn<T> = unsafe extern "C" fn(*const Block<T>, *const *mut T, *const *mut T) -> Status;
pub type StepFn = unsafe extern "C" fn(*const Block<f64>, f64, *const *mut f64) -> Status;
pub type TableFn = unsafe extern "C" fn(*const c_char) -> *const c_void;

#[repr(C)]
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Block<T> {
    pub struct_size: usize,
    pub cells: usize,
    pub time: f64,
    pub states: *const *const T,
    pub parameters: *const *const T,
    pub uniform: u32,
    pub message: *mut c_char,
    pub message_size: usize,
}

impl<T> Default for Block<T> {
    fn default() -> Self {
        Self {
            struct_size: size_of::<Self>(),
            cells: 0,
            time: 0.0,
            states: std::ptr::null(),
            parameters: std::ptr::null(),
            uniform: 0,
            message: std::ptr::null_mut(),
            message_size: 0,
        }
    }
}

#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct State {
    pub name: *const c_char,
    pub unit: *const c_char,
    pub initial: f64,
}

#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct Parameter {
    pub name: *const c_char,
    pub unit: *const c_char,
    pub value: f64,
    pub summary: *const c_char,
}

#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct Preset {
    pub name: *const c_char,
    pub values: *const f64,
}

#[repr(C)]
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Model {
    pub struct_size: usize,
    pub name: *const c_char,
    pub summary: *const c_char,
    pub citation: *const c_char,
    pub state_count: usize,
    pub states: *const State,
    pub voltage: usize,
    pub parameter_count: usize,
    pub parameters: *const Parameter,
    pub preset_count: usize,
    pub presets: *const Preset,
    pub suggested_step: f64,
    pub rates: Option<RowsFn>,
    pub table: Option<TableFn>,
}

#[repr(C)]
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Plugin {
    pub abi_major: u32,
    pub abi_minor: u32,
    pub struct_size: usize,
    pub model_count: usize,
    pub models: *const *const Model,
}

#[repr(C)]
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Gates {
    pub struct_size: usize,
    pub is_gate: *const u8,
    pub rates: Option<GatesFn<f64>>,
}

#[repr(C)]
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Single {
    pub struct_size: usize,
    pub rates: Option<GatesFn<f32>>,
}

#[repr(C)]
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Step {
    pub struct_size: usize,
    pub step: Option<StepFn>,
}

#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct Output {
    pub name: *const c_char,
    pub unit: *const c_char,
}

#[repr(C)]
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Outputs {
    pub struct_size: usize,
    pub output_count: usize,
    pub outputs: *const Output,
    pub evaluate: Option<RowsFn>,
}
