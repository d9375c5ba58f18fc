//! Plugins that do not.

use crate::Desk;
use crate::building::{fixture, library_file};

const CASE: &str = r#"(geometry: Box(min: [0], max: [30]), grid: (spacing: 0.1), diffusion: {"u": Isotropic(0.1)},
    model: Plugin(path: "model"), time: (end: 1), outputs: [Snapshots(every: 0.25)])"#;

fn bent(flag: &str) -> Desk {
    let desk = Desk::with(CASE);
    desk.build_c(&fixture("pliable.c"), &[flag]);
    desk
}

#[test]
fn a_file_that_is_no_plugin_is_refused() {
    let desk = Desk::with(CASE);
    desk.ssb("run case.ron")
        .exits(2, &["case.ron:2:25", "cannot find the plugin model", "SSB_PLUGIN_PATH"]);
    desk.write(&library_file("model"), "text ".repeat(100));
    desk.ssb("run case.ron").exits(2, &["not a shared library"]);
    desk.ssb("plugin check model").exits(2, &["not a shared library"]);
    bent("-Dssb_plugin_entry=other")
        .ssb("run case.ron")
        .exits(2, &["no function `ssb_plugin_entry`"]);
}

#[test]
#[cfg(target_os = "linux")]
fn what_would_crash_later_is_refused_at_load() {
    let desk = bent("-DIN_CELL=if (block->time > 0.5) absent(1)");
    desk.ssb("run case.ron").exits(2, &["unresolved symbol", "absent"]);
    desk.write(&library_file("model"), &desk.read(&library_file("model"))[..3000]);
    desk.ssb("run case.ron").exits(2, &["cut short"]);
}

#[test]
fn each_fault_of_a_descriptor_is_named() {
    for (fault, words) in [
        ("p = NULL", "the result of `ssb_plugin_entry` is a null pointer"),
        ("p->abi_major = 2", "ABI version 2.0"),
        ("p->struct_size = 16", "`struct_size` of 16"),
        ("m->struct_size = 0", "model 0 has a `struct_size` of 0"),
        ("p->model_count = 0", "holds no model"),
        ("p->models = NULL", "`models` is a null pointer"),
        ("models[0] = NULL", "model 0 is a null pointer"),
        ("p->model_count = 2", "two models have the same name"),
        ("m->name = NULL", "the name of model 0 is a null pointer"),
        ("m->states = NULL", "`states` is a null pointer"),
        ("m->states = (void *)((char *)states + 1)", "misaligned"),
        ("m->state_count = -1", "the limit is 1000"),
        ("m->voltage = 2", "`voltage` is 2"),
        ("m->rates = NULL", "`rates` is a null pointer"),
        ("m->suggested_step = -1", "`suggested_step` is -1"),
        ("m->preset_count = 1", "`values` of preset 0 is a null pointer"),
        ("states[1].name = NULL", "the name of state 1 is a null pointer"),
        ("states[1].name = \"u\"", "the same name, `u`"),
        ("states[1].name = \"../w\"", "ASCII letters"),
        ("states[1].unit = \"\\xff\"", "not UTF-8"),
        ("states[1].initial = NAN", "state 1 has the value NaN"),
        ("parameters[1].name = \"k\"", "two parameters have the same name"),
        ("m->table = with_gates; gates.rates = NULL", "\"ssb.gates/1\" is a null pointer"),
        ("m->table = with_gates; gates.is_gate = NULL", "`is_gate` is a null pointer"),
    ] {
        bent(&format!("-DAT_ENTRY={fault}"))
            .ssb("run case.ron")
            .exits(2, &[&library_file("model"), words, "help:"]);
    }
}

#[test]
fn a_failure_in_mid_run_is_reported_and_keeps_the_frames() {
    let refusal = r#"-DAT_END=if (block->time > 0.6) { snprintf(block->message, block->message_size, "too late"); return 7; }"#;
    for (flag, words) in [
        (refusal, "`decay` returned status 7: too late"),
        (
            "-DAT_END=if (block->time > 0.6) { memset(block->message, 'x', block->message_size); return -1; }",
            "status -1: xxx",
        ),
        ("-DIN_CELL=if (block->time > 0.6) out[1][i] = NAN", "state `w` became NaN"),
    ] {
        let desk = bent(flag);
        desk.ssb("run case.ron").exits(1, &[words, "t = 0.6"]);
        assert!(
            desk.summary("case-out")["status"] == "failed"
                && desk.path("case-out/snapshots/000002.vti").exists()
        );
    }
}

#[test]
fn the_single_precision_table_is_used_in_single_precision_only() {
    let desk = bent("-DAT_ENTRY=m->table = with_single");
    desk.ssb("run case.ron").succeeds();
    desk.write("single.ron", CASE.replace("model:", "precision: Single, model:"));
    desk.ssb("run single.ron").exits(1, &["called in single precision"]);
}

#[test]
fn a_rust_panic_stops_at_the_boundary() {
    let desk = Desk::with(CASE.replace("\"u\"", "\"y\""));
    desk.build_rust(&fixture("sdk_user.rs"), &["--cfg", "failing"]);
    desk.ssb("run case.ron").exits(2, &["holds 3 models", "`panics`, `refuses`"]);
    for (model, words) in [
        ("panics", "the pump is broken"),
        ("refuses", "ééé"),
        ("miscounts", "uses 2 rows, but the model declares 1"),
    ] {
        desk.write(
            "one.ron",
            CASE.replace("\"u\"", "\"y\"")
                .replace("\"model\"", &format!("\"model\", model: \"{model}\"")),
        );
        let log = desk.ssb("run one.ron --force").exits(1, &[words]).stderr;
        assert_eq!(log.matches("sdk_user.rs").count(), usize::from(model != "refuses"), "{log}");
    }
}

#[test]
fn the_check_passes_a_sound_plugin_that_prints() {
    let report = bent(r#"-DAT_ENTRY=printf("hello"); fflush(stdout)"#)
        .ssb("plugin check model")
        .succeeds()
        .stdout;
    assert_eq!(report.matches("ok:").count(), 6, "{report}");
}

#[test]
fn the_check_names_each_misdeed() {
    let racy = "-DAT_END=for (size_t i = 0; i < block->cells; i++) shared[i] = u[i]; \
                for (int round = 0; round < 50; round++) for (size_t i = 0; i < block->cells; i++) out[0][i] = -shared[i]";
    for (flag, test, words) in [
        ("-DAT_END=out[0][block->cells] = 0", "within the block", "past the end"),
        ("-DAT_END=out[1][-1] = 0", "within the block", "before the start"),
        ("-DIN_CELL=((double *)u)[i] = 0", "within the block", "changes its states"),
        ("-DIN_CELL=if (i == 63) break", "within the block", "leaves `u` unwritten"),
        ("-DIN_CELL=out[1][i] = log(1 - u[i])", "finite rates", "-inf for `w` at u = 1"),
        ("-DIN_CELL=out[0][i] = -k[0] * u[i]", "block size", "another `u`"),
        (racy, "thread safety", "static or global"),
        ("-DAT_ENTRY=m->table = with_gates", "optional tables", "the decay of `u`"),
        ("-DAT_END=abort()", "within the block", "crashed"),
        ("-DAT_ENTRY=m->states = (void *)64", "loading", "crashed"),
        ("-DAT_ENTRY=exit(0)", "loading", "ended the process"),
    ] {
        bent(flag).ssb("plugin check model").exits(2, &[test, words]);
    }
}

#[test]
fn the_check_outlives_a_hang() {
    bent("-DAT_END=for (;;) shared[0] = 1").ssb("plugin check model").exits(2, &["hangs"]);
}
