//! A case as it is assembled: with a text for errors to point into, and with the options applied.

use std::sync::Arc;

use ssb_models::Unit;

use super::numbers;
use crate::schema::case::Source;
use crate::schema::{Number, PerAxis, Solve};
use crate::storage::UNNAMED;
use crate::text::CaseFile;
use crate::{Case, Define, Error, Options};

/// A case that was built or changed in code is written out and read again, so it meets the same checks as a file.
pub fn open(case: &Case, options: &Options) -> Result<(Arc<CaseFile>, Case), Error> {
    let file = match &case.backing.source {
        Some(source) if source.keys == *case => source.file.clone(),
        source => {
            let changed =
                |source: &Arc<Source>| format!("{} (as changed)", source.file.path().display());
            let file = CaseFile::in_memory(
                &source.as_ref().map_or(UNNAMED.to_owned(), changed),
                &case.to_ron()?,
            )?;
            file.read_keys::<Case>(&[])?;
            Arc::new(file)
        }
    };
    let mut case = case.clone();
    case.backing.source = None;
    apply(&file, options, &mut case).map(|()| (file, case))
}

fn apply(file: &CaseFile, options: &Options, case: &mut Case) -> Result<(), Error> {
    let mut lengths = options.spacing.iter().chain(&options.step).chain(&options.end);
    if let Some(value) = lengths.find(|value| !(value.is_finite() && **value > 0.0)) {
        return Err(Error::input(
            format!("the options give a spacing, a step or an end of {value}"),
            "give a number above zero",
        ));
    }
    match options.spacing[..] {
        [] => {}
        [spacing] => case.grid.spacing = PerAxis::All(spacing.into()),
        _ => {
            case.grid.spacing =
                PerAxis::Each(options.spacing.iter().map(|&spacing| spacing.into()).collect())
        }
    }
    // The leads of arrival times have an end.
    let has_end = case.solve == Some(Solve::Eikonal) && case.time.is_some();
    if case.solve.is_some() && ((options.end.is_some() && !has_end) || options.step.is_some()) {
        let message = "a steady problem has no end and no step";
        return Err(file.root().key("solve").error(message, "leave out --end and --step"));
    }
    if let Some(time) = &mut case.time {
        time.end = options.end.map_or(time.end.clone(), Number::from);
        time.step = options.step.map(Number::from).or(time.step.take());
    }
    for define in &options.defines {
        if !case.constants.contains_key(&define.name) && !file.uses_name(&define.name) {
            let message = format!(
                "--define sets `{}`, but {} has no such constant",
                define.name,
                file.path().display()
            );
            let known = case.constants.keys().map(String::as_str);
            return Err(Error::input(message, ssb_models::suggestion(&define.name, known)));
        }
        case.constants.insert(define.name.clone(), in_its_unit(file, case, define)?);
    }
    Ok(())
}

/// A constant that has a unit keeps it.
fn in_its_unit(
    file: &CaseFile,
    case: &Case,
    Define { name, value }: &Define,
) -> Result<Number, Error> {
    let at = file.root().key("constants");
    let Some(written @ Number::Formula(text)) = case.constants.get(name) else {
        return Ok((*value).into());
    };
    let splits = text.char_indices().map(|(place, _)| text.split_at(place));
    let mut units =
        splits.filter(|(number, _)| number.trim().parse::<f64>().is_ok()).map(|own| own.1);
    if let Some(unit) = units.rfind(|unit| unit.trim() != "1" && Unit::named(unit).is_some()) {
        return Ok(format!("{value} {}", unit.trim()).into());
    }
    let quantity = numbers::constants(&case.constants, at)
        .and_then(|own| numbers::quantity(&own, written, at));
    match quantity {
        Ok((_, Some(dimension))) => Err(at.key(name).error(
            format!("--define gives a plain number for `{name}`, which is {dimension}"),
            "write the constant as one number and its unit, which --define then keeps",
        )),
        _ => Ok((*value).into()),
    }
}
