use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand};
use ssb::{Export, Palette, Plot, Section, Variation, Viewpoint};

use crate::{CellOptions, Define, Destination, Language, Options, Template};

/// Solves reaction-diffusion equations on domains of any shape, with no meshing.
#[derive(Parser)]
#[command(
    name = "ssb",
    version,
    after_help = "Start with: ssb new heartbeat && ssb run heartbeat/case.ron"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Log each phase, and the time that it takes
    #[arg(short, long, global = true)]
    pub verbose: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a case and write its results
    Run {
        #[command(flatten)]
        case: CaseArguments,
        #[command(flatten)]
        time: TimeArguments,
        #[command(flatten)]
        output: OutputArguments,
        /// Go on from the checkpoint in the output folder, also to a later --end
        #[arg(long, conflicts_with = "force")]
        resume: bool,
    },
    /// Run a case on three ever finer grids, and estimate the error of its results
    Converge {
        #[command(flatten)]
        case: CaseArguments,
        #[command(flatten)]
        time: TimeArguments,
        #[command(flatten)]
        output: OutputArguments,
        /// How much finer each grid and step is than the last [default: 1.5, or 2 with a periodic axis]
        #[arg(long)]
        ratio: Option<f64>,
    },
    /// Run a case for every combination of values of its constants, and tabulate the measurements
    Sweep(SweepArguments),
    /// Find the activation and the APD that explain a recorded 12-lead ECG. For research, and not for diagnosis
    Fit {
        #[command(flatten)]
        case: CaseArguments,
        /// The recording: a CSV file with a column for each lead, or a WFDB record
        #[arg(long, value_name = "FILE")]
        ecg: PathBuf,
        /// Its samples in a second, if it has no column of times
        #[arg(long, value_name = "HZ", value_parser = positive, allow_negative_numbers = true)]
        rate: Option<f64>,
        #[command(flatten)]
        output: OutputArguments,
    },
    /// Draw a map or a trace of an output folder again
    Plot(PlotArguments),
    /// Put the results of an output folder on your own mesh, as a .vtu, or on your scan, as NIfTI
    Export(ExportArguments),
    /// Validate a case, and print the plan with estimates of memory and time
    Check {
        #[command(flatten)]
        case: CaseArguments,
        #[command(flatten)]
        time: TimeArguments,
    },
    /// Build and draw a case's geometry, without running it
    Geometry {
        #[command(flatten)]
        case: CaseArguments,
        #[command(flatten)]
        output: OutputArguments,
    },
    /// Write a commented example that runs, with the files it needs
    #[command(after_help = templates(), arg_required_else_help = true)]
    New {
        /// Which example
        template: String,
        /// Where to put it [default: the template's name]
        dir: Option<PathBuf>,
    },
    /// List the built-in models, or describe one
    Models {
        /// A built-in model, or the path of a CellML or .mmt file, a model file or a plugin
        name: Option<String>,
    },
    /// Run one cell, and measure its beat
    Cell(CellArguments),
    /// Start or vet a cell model in a shared library
    #[command(subcommand)]
    Plugin(PluginCommand),
    /// Print a script that completes commands and options in a shell
    Completions {
        /// Which shell
        shell: clap_complete::Shell,
    },
}

#[derive(Subcommand)]
pub enum PluginCommand {
    /// Write a plugin project that builds, with a case that runs it
    New {
        /// Where to put it
        dir: PathBuf,
        /// What to write it in
        #[arg(long, default_value = "c")]
        language: Language,
    },
    /// Test a library in a child process. This runs its code
    Check {
        /// Its path, or its name in SSB_PLUGIN_PATH
        library: PathBuf,
    },
    /// The child process of `check`
    #[command(hide = true)]
    Probe { library: PathBuf },
}

#[derive(Args)]
pub struct CaseArguments {
    /// The case file
    pub case: PathBuf,
    #[command(flatten)]
    pub means: MeansArguments,
    /// Set one of the case's constants; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    define: Vec<Define>,
}

#[derive(Args)]
pub struct MeansArguments {
    /// How many threads to use [default: one per processor]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Replace grid.spacing: one value, or one per axis with commas between
    #[arg(long, value_name = "H", value_delimiter = ',', value_parser = positive, allow_negative_numbers = true)]
    spacing: Vec<f64>,
}

#[derive(Args)]
pub struct SweepArguments {
    /// The case file
    pub case: PathBuf,
    /// The values for one of the case's constants; may be repeated
    #[arg(long, value_name = "NAME=A,B,C", required_unless_present = "table")]
    pub define: Vec<Variation>,
    /// A CSV file with a constant's name over each column, and a row for each run
    #[arg(long, value_name = "FILE")]
    pub table: Option<PathBuf>,
    #[command(flatten)]
    means: MeansArguments,
    #[command(flatten)]
    time: TimeArguments,
    #[command(flatten)]
    output: OutputArguments,
    /// Keep the runs that are done, and go on with the others
    #[arg(long, conflicts_with = "force")]
    resume: bool,
}

impl SweepArguments {
    pub fn options(&self) -> Options {
        self.means.options(&self.time)
    }

    pub fn destination(&self) -> Destination {
        let mut destination = self.output.destination(&self.case, "-sweep");
        destination.resume = self.resume;
        destination
    }
}

#[derive(Args)]
pub struct PlotArguments {
    /// The output folder
    pub folder: PathBuf,
    /// A map or a table, such as activation, V, fibers, beats/0002-apd or probes [default: the activation map, or else the first state]
    name: Option<String>,
    /// The ends of the colour bar, or of a chart's upright axis
    #[arg(long, value_name = "LOW,HIGH", value_parser = pair, allow_hyphen_values = true)]
    range: Option<[f64; 2]>,
    /// viridis, inferno, cividis, blues, grey, diverging, cyclic or turbo
    #[arg(long)]
    palette: Option<Palette>,
    /// One view of a solid: +x, -x and so on, AZIMUTH,ELEVATION in degrees, or anterior, posterior, left, right, base or apex
    #[arg(long, allow_hyphen_values = true)]
    view: Option<Viewpoint>,
    /// One slice of it: z or z=2.5 and so on, short-axis=0.5, four-chamber or two-chamber. With --view, it is cut open there
    #[arg(long)]
    slice: Option<Section>,
    /// In pixels. A map keeps its proportions, and fits within both
    #[arg(long, value_name = "WIDTH[xHEIGHT]", value_delimiter = 'x', num_args = 1)]
    size: Vec<usize>,
    /// A column of a table; may be repeated [default: all]
    #[arg(long, value_name = "TITLE")]
    column: Vec<String>,
    /// The ends of a chart's level axis, which is usually the time
    #[arg(long, value_name = "FROM,TO", value_parser = pair, allow_hyphen_values = true)]
    window: Option<[f64; 2]>,
    /// The text above it
    #[arg(long)]
    title: Option<String>,
    /// A .png, or for a chart an .svg [default: plots/NAME.png in the folder]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace that file
    #[arg(long)]
    force: bool,
}

impl PlotArguments {
    pub fn into_plot(self) -> Plot {
        let mut plot = Plot::default();
        (plot.name, plot.columns, plot.title) = (self.name, self.column, self.title);
        (plot.range, plot.window, plot.palette) = (self.range, self.window, self.palette);
        (plot.width, plot.height) = (self.size.first().copied(), self.size.get(1).copied());
        (plot.view, plot.slice, plot.out, plot.force) =
            (self.view, self.slice, self.out, self.force);
        plot
    }
}

#[derive(Args)]
pub struct ExportArguments {
    /// The output folder
    pub folder: PathBuf,
    /// Maps, such as activation or V [default: all that have a picture]
    names: Vec<String>,
    /// Another mesh or scan, in the coordinates of the geometry's own file [default: that file]
    #[arg(long, value_name = "FILE")]
    onto: Option<PathBuf>,
    /// What its coordinates are multiplied by [default: the geometry's scale]
    #[arg(long, value_parser = positive, requires = "onto")]
    scale: Option<f64>,
    /// Where to write [default: export in the output folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the files that ssb wrote there before
    #[arg(long)]
    force: bool,
}

impl ExportArguments {
    pub fn into_export(self) -> Export {
        let mut export = Export::default();
        (export.names, export.onto, export.scale) = (self.names, self.onto, self.scale);
        export.destination = self.out.map(Destination::new);
        export.destination.iter_mut().for_each(|own| own.force = self.force);
        export
    }
}

#[derive(Args, Default)]
pub struct TimeArguments {
    /// Replace time.step
    #[arg(long, value_name = "DT", value_parser = positive, allow_negative_numbers = true)]
    step: Option<f64>,
    /// Replace time.end
    #[arg(long, value_name = "T", value_parser = positive, allow_negative_numbers = true)]
    end: Option<f64>,
}

#[derive(Args)]
pub struct OutputArguments {
    /// The output folder [default: the input's name, with -out, -sweep, -converge, -geometry or -cell after it]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the files that ssb wrote in that folder before
    #[arg(long)]
    force: bool,
}

#[derive(Args)]
pub struct CellArguments {
    /// A built-in model, or the path of a CellML or .mmt file, a model file or a plugin
    pub model: String,
    /// Print the measures as JSON, and write files only if --out is given
    #[arg(long)]
    pub json: bool,
    /// The preset to start from
    #[arg(long)]
    preset: Option<String>,
    /// Set a parameter; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<Define>,
    /// Multiply a parameter or a current; may be repeated
    #[arg(long, value_name = "NAME=FACTOR")]
    scale: Vec<Define>,
    /// Pace this many beats, with the model's own stimulus off
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    beats: Option<u32>,
    /// The time between paced beats [default: 1000]
    #[arg(long, value_parser = positive)]
    period: Option<f64>,
    /// What a paced beat adds to the voltage per time [default: above the threshold]
    #[arg(long, allow_negative_numbers = true)]
    rate: Option<f64>,
    /// After pacing, measure the restitution curve
    #[arg(long)]
    restitution: bool,
    /// Go on from the state.ron of an earlier run
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// Pace one cell for each row of this CSV file, whose titles are NAME for a parameter and scale:NAME for a factor
    #[arg(long, value_name = "FILE", conflicts_with_all = ["restitution", "json"])]
    pub population: Option<PathBuf>,
    /// How many threads share a population [default: one per processor]
    #[arg(long, value_name = "N", requires = "population")]
    threads: Option<usize>,
    /// The state whose calcium transient is measured [default: one named like Cai]
    #[arg(long, value_name = "NAME")]
    calcium: Option<String>,
    /// The variable of a CellML or .mmt file that is the voltage
    #[arg(long, value_name = "NAME")]
    voltage: Option<String>,
    /// The variable of a CellML or .mmt file that is the model's own stimulus
    #[arg(long, value_name = "NAME")]
    stimulus: Option<String>,
    #[command(flatten)]
    output: OutputArguments,
}

impl CellArguments {
    pub fn options(&self) -> CellOptions {
        let mut options = CellOptions::default();
        (options.preset, options.parameters) = (self.preset.clone(), self.set.clone());
        options.scale = self.scale.clone();
        (options.beats, options.period, options.rate, options.restitution) =
            (self.beats, self.period, self.rate, self.restitution);
        (options.voltage, options.stimulus) = (self.voltage.clone(), self.stimulus.clone());
        (options.from, options.calcium, options.threads) =
            (self.from.clone(), self.calcium.clone(), self.threads);
        options.destination = (!self.json || self.output.out.is_some())
            .then(|| self.output.destination(self.model.as_ref(), "-cell"));
        options
    }
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && *value > 0.0)
        .ok_or("give a number above zero")
}

fn pair(text: &str) -> Result<[f64; 2], &'static str> {
    let numbers = text
        .split_once(',')
        .and_then(|(a, b)| Some([a.trim().parse().ok()?, b.trim().parse().ok()?]));
    numbers.ok_or("give two numbers with a comma between them, as in -85,20")
}

fn templates() -> String {
    let lines = Template::ALL
        .iter()
        .map(|template| format!("\n  {:17}{}", template.name(), template.summary()));
    "Templates:".to_owned() + &lines.collect::<String>()
}

impl MeansArguments {
    fn options(&self, time: &TimeArguments) -> Options {
        let mut options = Options::default();
        (options.threads, options.spacing) = (self.threads, self.spacing.clone());
        (options.step, options.end) = (time.step, time.end);
        options
    }
}

impl CaseArguments {
    pub fn options(&self, time: &TimeArguments) -> Options {
        let mut options = self.means.options(time);
        options.defines = self.define.clone();
        options
    }
}

impl OutputArguments {
    /// The default is in the current folder. A file called `case.ron` goes by its folder's name.
    pub fn destination(&self, case: &Path, suffix: &str) -> Destination {
        let stem = case.file_stem().unwrap_or_default();
        let mut name = case
            .parent()
            .and_then(Path::file_name)
            .filter(|_| stem == "case")
            .unwrap_or(stem)
            .to_owned();
        name.push(suffix);
        let mut destination = Destination::new(self.out.clone().unwrap_or(name.into()));
        destination.force = self.force;
        destination
    }
}
