#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ssb_fuzz::mesh("a.msh", bytes));
