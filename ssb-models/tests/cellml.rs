//! CellML, from small files with known answers.

use std::path::Path;

use ssb_core::{Cells, Lanes, Rates};
use ssb_models::*;

const UNITS: &str = r#"<units name="mV"><unit units="volt" prefix="milli"/></units>
    <units name="ms"><unit units="second" prefix="-3"/></units>"#;

fn model(version: &str, body: &str) -> String {
    format!(
        r#"<?xml version="1.0"?>
<model name="m" xmlns="http://www.cellml.org/cellml/{version}#" xmlns:xlink="http://www.w3.org/1999/xlink">{UNITS}
{body}</model>"#
    )
}

fn math(equations: &[[&str; 2]]) -> String {
    let equations: String = equations
        .iter()
        .map(|[left, right]| format!("\n<apply><eq/>{left}{right}</apply>"))
        .collect();
    format!(r#"<math xmlns="http://www.w3.org/1998/Math/MathML">{equations}</math>"#)
}

const DV: &str = "<apply><diff/><bvar><ci>t</ci></bvar><ci>v</ci></apply>";

fn one_component(variables: &str, equations: &[[&str; 2]]) -> String {
    let own =
        r#"<variable name="t" units="ms"/><variable name="v" units="mV" initial_value="-80"/>"#;
    model("2.0", &format!(r#"<component name="c">{own}{variables}{}</component>"#, math(equations)))
}

fn load(files: &[(&str, &str)], keys: &CellMlKeys) -> Result<CellMl, Error> {
    let read = |path: &Path| {
        Ok::<_, Error>(files.iter().find(|(name, _)| Path::new(name) == path).unwrap().1.to_owned())
    };
    CellMl::load(files[0].0.as_ref(), keys, read)
}

fn rates(loaded: &CellMl, time: f64) -> Vec<f64> {
    let states: Vec<_> =
        loaded.model.description().states.iter().map(|state| Lanes::splat(state.initial)).collect();
    let mut out = Rates::new(states.len());
    let instance = loaded.model.instantiate(&Settings::default(), &Scope::default()).unwrap();
    instance.reaction().rates(&Cells::new(time, &states, &[]), &mut out).unwrap();
    out.rates.iter().map(|row| row[0]).collect()
}

#[test]
fn volts_and_seconds_become_millivolts_and_milliseconds_through_imports() {
    // dv/dt = −i + stimulus in V/s. The imported child gives i = (v + 60 mV) / 2 ms, and counts the ms.
    let top = model(
        "1.1",
        &format!(
            r#"<import xlink:href="parts/../parts/leak.cellml"><component name="leak" component_ref="outer"/></import>
            <units name="V_per_s"><unit units="volt"/><unit units="second" exponent="-1"/></units>
            <component name="cell"><variable name="t" units="second"/><variable name="v" units="volt" initial_value="v0"/>
              <variable name="v0" units="mV" initial_value="-80"/><variable name="i" units="V_per_s"/><variable name="kick" units="V_per_s"/>{}</component>
            <connection><map_components component_1="cell" component_2="leak"/><map_variables variable_1="v" variable_2="v"/>
              <map_variables variable_1="i" variable_2="i"/><map_variables variable_1="t" variable_2="t"/></connection>"#,
            math(&[
                [DV, "<apply><minus/><ci>kick</ci><ci>i</ci></apply>"],
                [
                    "<ci>kick</ci>",
                    "<piecewise><piece><cn>9</cn><apply><gt/><ci>t</ci><cn>0.002</cn></apply></piece><otherwise><cn>0</cn></otherwise></piecewise>"
                ],
            ])
        ),
    );
    let ports = r#"<variable name="t" units="ms"/><variable name="v" units="mV"/><variable name="i" units="rate"/>"#;
    let part = model(
        "2.0",
        &format!(
            r#"<units name="rate"><unit units="mV" multiplier="2"/><unit units="ms" exponent="-1"/></units>
            <component name="outer">{ports}</component><component name="unused"><variable name="q" units="furlong"/></component>
            <component name="inner">{ports}<variable name="x" units="ms" initial_value="0"/>{}</component>
            <encapsulation><component_ref component="outer"><component_ref component="inner"/></component_ref></encapsulation>
            <connection component_1="outer" component_2="inner"><map_variables variable_1="v" variable_2="v"/>
              <map_variables variable_1="i" variable_2="i"/><map_variables variable_1="t" variable_2="t"/></connection>"#,
            math(&[
                [
                    "<ci>i</ci>",
                    "<apply><divide/><apply><plus/><ci>v</ci><cn>60</cn></apply><cn>4</cn></apply>"
                ],
                [&DV.replace(">v<", ">x<"), &format!("<apply><plus/><ci>t</ci>{DV}</apply>")],
            ])
        ),
    );
    let loaded =
        load(&[("dir/top.cellml", &top), ("dir/parts/leak.cellml", &part)], &CellMlKeys::default())
            .unwrap();
    let voltage = &loaded.model.description().states[loaded.model.description().voltage];
    assert_eq!((voltage.name.as_str(), voltage.unit.as_str(), voltage.initial), ("V", "mV", -80.0));
    assert_eq!((loaded.millivolts, loaded.stimulus.as_deref()), (1000.0, Some("cell.kick")));
    assert!(
        rates(&loaded, 5.0)
            .iter()
            .zip([10.0, 15.0])
            .all(|(found, exact)| (found - exact).abs() < 1e-9),
        "{:?}",
        rates(&loaded, 5.0)
    );

    let mut cell = loaded.model.cell(&Settings::default(), OwnStimulus::On).unwrap();
    assert!((cell.own_stimulus_start(100.0).unwrap() - 2.0).abs() < 1e-6);
    cell.advance(100.0, 0.0).unwrap();
    assert!((cell.states()[0] + 42.0).abs() < 1e-4);
}

#[test]
fn mathml_has_its_meaning() {
    for (formula, value) in [
        (r#"<cn type="e-notation"> 1.5 <sep/> -2 </cn>"#, 0.015),
        (r#"<cn type="rational">1<sep/>8</cn>"#, 0.125),
        ("<apply><root/><degree><cn>3</cn></degree><cn>8</cn></apply>", 2.0),
        ("<apply><log/><cn>1000</cn></apply>", 3.0),
        ("<apply><log/><logbase><cn>2</cn></logbase><cn>8</cn></apply>", 3.0),
        (
            "<apply><minus/><apply><times/><cn>2</cn><cn>3</cn><exponentiale/></apply></apply>",
            -6.0 * std::f64::consts::E,
        ),
        ("<apply><sec/><pi/></apply>", -1.0),
        ("<apply><rem/><cn>7</cn><cn>4</cn></apply>", 3.0),
        (
            "<semantics><apply><arctan/><cn>1</cn></apply><annotation>x</annotation></semantics>",
            std::f64::consts::FRAC_PI_4,
        ),
        (
            "<piecewise><piece><cn>1</cn><false/></piece><piece><cn>2</cn><apply><xor/><true/><false/></apply></piece><piece><cn>3</cn><true/></piece></piecewise>",
            2.0,
        ),
    ] {
        let loaded =
            load(&[("m.cellml", &one_component("", &[[DV, formula]]))], &CellMlKeys::default())
                .unwrap();
        assert!((rates(&loaded, 0.0)[0] - value).abs() < 1e-14, "{formula}");
    }
}

#[test]
fn what_cannot_be_solved_is_refused_by_name_and_line() {
    let pair = r#"<variable name="a" units="mV"/><variable name="b" units="mV"/>"#;
    let deep =
        format!("{}<cn>1</cn>{}", "<apply><minus/>".repeat(100_000), "</apply>".repeat(100_000));
    let import = |href: &str| {
        model(
            "1.1",
            &format!(
                r#"<import xlink:href="{href}"><component name="c" component_ref="c"/></import>"#
            ),
        )
    };
    for (text, words) in [
        (
            one_component(
                pair,
                &[[DV, "<ci>a</ci>"], ["<ci>a</ci>", "<ci>b</ci>"], ["<ci>b</ci>", "<ci>a</ci>"]],
            ),
            "line 7: `c.b` is in an algebraic loop",
        ),
        (
            one_component(pair, &[[DV, "<ci>a</ci>"]]),
            "line 5: `c.a` has neither a value nor an equation",
        ),
        (one_component("", &[[DV, "<ci>w</ci>"]]), "line 5: the component `c` has no variable `w`"),
        (
            one_component("", &[[DV, "<cn>1</cn>"], [DV, "<cn>2</cn>"]]),
            "line 6: `c.v` has more than one equation",
        ),
        (
            one_component("", &[["<apply><exp/><ci>v</ci></apply>", "<cn>1</cn>"]]),
            "line 5: this equation",
        ),
        (
            one_component(r#"<reset variable="v"/>"#, &[[DV, "<cn>1</cn>"]]),
            "line 4: the component `c` has a reset",
        ),
        (one_component(r#"<variable name="a" units="parsec"/>"#, &[]), "`parsec` are not defined"),
        (
            one_component(
                r#"<variable name="../a" units="mV" initial_value="1"/>"#,
                &[[DV, "<cn>1</cn>"]],
            ),
            "not a valid name",
        ),
        (one_component("", &[[DV, "<apply><factorial/><cn>1</cn></apply>"]]), "`factorial`"),
        (one_component("", &[[DV, &deep]]), "nest more than"),
        (import("https://example.invalid/m.cellml"), "nothing is fetched"),
        (import("m.cellml"), "in a circle"),
        (
            one_component("", &[[DV, "<cn>&outside;</cn>"]]).replace(
                "<model",
                r#"<!DOCTYPE model [<!ENTITY outside SYSTEM "other.txt">]><model"#,
            ),
            "not a CellML model",
        ),
        ("<sbml level=\"3\"><model/></sbml>".to_owned(), "is an SBML model"),
        ("<html/>".to_owned(), "its root element is `html`"),
    ] {
        let error = load(&[("m.cellml", &text)], &CellMlKeys::default()).unwrap_err();
        assert!(error.message.starts_with("m.cellml") && error.message.contains(words), "{error}");
    }
}

#[test]
fn keys_choose_the_voltage_and_the_stimulus() {
    let variables = r#"<variable name="w" units="mV" initial_value="-70"/><variable name="push" units="mV" initial_value="3"/>"#;
    let text = one_component(
        variables,
        &[[DV, "<cn>1</cn>"], [&DV.replace(">v<", ">w<"), "<ci>push</ci>"]],
    );
    let mut keys = CellMlKeys::default();
    assert_eq!(rates(&load(&[("m.cellml", &text)], &keys).unwrap(), 0.0), [1.0, 3.0]);
    (keys.voltage, keys.stimulus) = (Some("w".to_owned()), Some("c.push".to_owned()));
    let loaded = load(&[("m.cellml", &text)], &keys).unwrap();
    assert_eq!(rates(&loaded, 0.0), [1.0, 0.0]);
    assert_eq!(loaded.model.description().quantities().take(2).collect::<Vec<_>>(), ["c.v", "V"]);
}

#[test]
fn a_sustained_current_is_not_the_stimulus() {
    let variables =
        ["i_st", "g", "i_app"].map(|name| format!(r#"<variable name="{name}" units="mV"/>"#));
    let equations = [
        [DV, "<apply><plus/><ci>i_st</ci><ci>i_app</ci></apply>"],
        ["<ci>i_st</ci>", "<ci>g</ci>"],
        ["<ci>g</ci>", "<ci>v</ci>"],
        ["<ci>i_app</ci>", "<ci>t</ci>"],
    ];
    let text = one_component(&variables.concat(), &equations);
    let loaded = load(&[("m", &text)], &CellMlKeys::default()).unwrap();
    assert_eq!((loaded.stimulus.as_deref(), rates(&loaded, 5.0)), (Some("c.i_app"), vec![-80.0]));
}
