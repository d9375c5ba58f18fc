//! Builds plugins with the system's compilers.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Desk, Outcome};

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

pub fn fixture(name: &str) -> PathBuf {
    in_repository("ssb-cli/tests/fixtures").join(name)
}

pub fn library_file(name: &str) -> String {
    format!("{DLL_PREFIX}{name}{DLL_SUFFIX}")
}

/// The C compiler, with the current header on its path.
pub fn cc() -> Command {
    let mut command = Command::new(std::env::var_os("CC").unwrap_or("cc".into()));
    command.arg("-I").arg(in_repository("plugins/include"));
    command
}

impl Desk {
    /// Builds the library `model`.
    pub fn build_c(&self, source: &Path, flags: &[&str]) -> &Self {
        let mut command = cc();
        command
            .args(["-std=c99", "-O2", "-shared", "-fPIC", "-fvisibility=hidden"])
            .args(flags)
            .arg(source);
        Outcome::of(command.arg("-lm").arg("-o").arg(self.path(&library_file("model")))).succeeds();
        self
    }

    /// Builds the library `model` on the SDK.
    pub fn build_rust(&self, source: &Path, flags: &[&str]) -> &Self {
        let rustc = |kind: &str, name: &str| {
            let mut command = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
            command
                .args(["-O", "--edition=2021", "--crate-type", kind, "--crate-name", name])
                .current_dir(self.path(""));
            command
        };
        Outcome::of(rustc("rlib", "ssb_plugin").arg(in_repository("plugins/sdk/src/lib.rs")))
            .succeeds();
        Outcome::of(
            rustc("cdylib", "model")
                .args(["--extern", "ssb_plugin=libssb_plugin.rlib"])
                .args(flags)
                .arg(source),
        )
        .succeeds();
        self
    }
}
