//! Stimuli that are added while a case runs.

use std::sync::LazyLock;

use ssb_io::text::short;

use super::protocol::stimuli::Entries;
use super::protocol::train::PulseTrain;
use crate::assemble::{Context, Setup, is_due};
use crate::schema::{Shape, Stimulus};
use crate::text::CaseFile;
use crate::{Case, Error, Input, Silent};

static NO_FILE: LazyLock<CaseFile> =
    LazyLock::new(|| CaseFile::in_memory("", "").expect("an empty text has no fault"));

/// The constants, fields and files of a case that has been assembled.
pub struct Additions {
    /// It is away only while a stimulus is planned.
    context: Option<Context<'static>>,
    /// With the case's folder and attachments, and no other keys that count.
    carrier: Case,
}

/// A stimulus, ready to act.
pub struct Addition {
    pub train: PulseTrain,
    /// It alone, as a resolved case spells it, with all that is attached.
    pub resolved: Case,
    pub warnings: Vec<String>,
    /// All that have been read by now.
    pub inputs: Vec<Input>,
}

impl Additions {
    /// Takes what it needs of a case that is yet to be assembled.
    pub fn carrier(case: &Case) -> Case {
        Case { backing: case.backing.clone(), ..Case::new(Shape::Everywhere, 1) }
    }

    pub fn new(mut context: Context, carrier: Case) -> Self {
        context.warnings.clear();
        Self { context: Some(context.moved_to(&NO_FILE, &Silent)), carrier }
    }

    pub fn attach_file(&mut self, name: &str, contents: Vec<u8>) -> Result<(), Error> {
        if self.carrier.backing.is_attached(name) {
            return Err(Error::input(
                format!("`{name}` is attached already"),
                "choose another name",
            ));
        }
        self.carrier.attach_file(name, contents)
    }

    /// It may not start before `now`.
    pub fn train(
        &mut self,
        stimulus: Stimulus,
        setup: &Setup,
        now: f64,
    ) -> Result<Addition, Error> {
        let mut resolved = self.carrier.clone().with_stimulus(stimulus);
        let file = CaseFile::in_memory("<added stimulus>", &resolved.to_ron()?)?;
        file.read_keys::<Case>(&[])?;
        let broken = || Error::input("an earlier stimulus broke the solver", "start a new one");
        let mut context = self.context.take().ok_or_else(broken)?.moved_to(&file, &Silent);
        context.files.attachments = resolved.backing.attachments.clone();
        let train = train(&mut context, &resolved, setup, now);
        let (warnings, inputs) =
            (std::mem::take(&mut context.warnings), context.inputs().cloned().collect());
        self.context = Some(context.moved_to(&NO_FILE, &Silent));
        resolved.resolve_paths();
        Ok(Addition { train: train?, resolved, warnings, inputs })
    }
}

fn train(context: &mut Context, case: &Case, setup: &Setup, now: f64) -> Result<PulseTrain, Error> {
    let (written, at) = (&case.stimuli[0], context.file.root().key("stimuli").index(0));
    if written.is_electrode() {
        let help = "list it in the case's `stimuli`, where a `trigger` can time it";
        return Err(at.error("an electrode cannot be added to a run that is under way", help));
    }
    if written.trigger.is_some() {
        let help = "read the state between advances, and add the stimulus when it is due";
        return Err(at.key("trigger").error("an added stimulus takes no `trigger`", help));
    }
    let entries = Entries::new(context, case, &setup.model, setup.beat, setup.end)?;
    let mut train = entries.trains(context, &setup.model, &setup.space, None)?.remove(0);
    for patch in &setup.patches {
        let on_patch =
            patch.with_fields(|| entries.trains(context, &setup.model, &patch.space, None));
        train.on_patches.push(on_patch?.remove(0).action);
    }
    if !is_due(now, train.times[0]) {
        return Err(at.key("start").error(
            format!(
                "this starts at t = {}, and the run is at {}",
                short(train.times[0]),
                short(now)
            ),
            "times count from the start of the run; leave `start` out for now",
        ));
    }
    Ok(train)
}
