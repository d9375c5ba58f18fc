//! Finds the examples and plugin projects that the binary carries.
//!
//! A packaged crate has copies in `bundle`, made from the links there. A checkout may lack links, as on Windows.

use std::path::Path;

fn main() {
    let root = if Path::new("bundle/examples").is_dir() { "../bundle" } else { "../.." };
    println!("cargo::rustc-env=SSB_BUNDLE={root}");
    println!("cargo::rerun-if-changed=build.rs");
}
