//! The `ssb` binary, as a user meets it.

mod anatomy;
mod arrhythmia;
mod bad_input;
mod bidomain;
mod biology;
mod building;
mod cell;
mod commands;
mod conduction;
mod ecg;
mod files;
mod fit;
mod folder;
mod pictures;
mod plan;
mod plugin_faults;
mod plugins;
#[cfg(all(feature = "mpi", unix))]
mod ranks;
mod released;
mod resume;
mod slips;
mod study;
mod sweep;

use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

const CASE: &str = r#"(
    geometry: Ball(center: [0, 0], radius: 3),
    grid: (spacing: 0.3),
    model: Builtin(name: "fenton-karma", preset: "mbr"),
    diffusion: {"u": Isotropic(0.1)},
    initial: {"u": "exp(-x^2 - y^2)"},
    stimuli: [(region: Box(min: [1, 1], max: [2, 2]), start: 0, duration: 1, rate: 0.5)],
    time: (end: 2),
    outputs: [Activation(threshold: 0.5), Snapshots(every: 1)],
)
"#;

/// A folder to work in, which holds `case.ron`.
struct Desk(TempDir);

struct Outcome {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Desk {
    fn with(case: impl AsRef<[u8]>) -> Self {
        let desk = Self(TempDir::new().unwrap());
        desk.write("case.ron", case);
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    fn summary(&self, folder: &str) -> serde_json::Value {
        serde_json::from_slice(&self.read(&format!("{folder}/summary.json"))).unwrap()
    }

    /// The values of an array that are not NaN.
    fn values(&self, name: &str) -> Vec<f64> {
        ssb_io::npy::read(&self.read(name))
            .unwrap()
            .into_iter()
            .filter(|value| !value.is_nan())
            .collect()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ssb"));
        command.args(arguments.split(' ')).current_dir(self.0.path());
        command
    }

    fn ssb(&self, arguments: &str) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }
}

impl Outcome {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    #[track_caller]
    fn succeeds(self) -> Self {
        self.exits(0, &[])
    }

    #[track_caller]
    fn exits(self, code: i32, saying: &[&str]) -> Self {
        let has_said = saying.iter().all(|words| self.stderr.contains(words));
        assert!(
            self.code == Some(code) && has_said,
            "wanted {code} and {saying:?}, got {:?}:\n{}{}",
            self.code,
            self.stdout,
            self.stderr
        );
        self
    }
}
