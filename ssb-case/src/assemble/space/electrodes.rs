//! The electrodes of a 12-lead ECG, as a case gives them.

use ssb_geometry::Electrodes;

use crate::Error;
use crate::assemble::Context;
use crate::schema::{Named, Number, Output};
use crate::text::Place;

/// Their names, in the order of the limbs and then of the chest.
pub const ELECTRODES: [&str; 9] = ["RA", "LA", "LL", "V1", "V2", "V3", "V4", "V5", "V6"];
/// The right leg is the ground, and takes no part in a lead.
const GROUND: &str = "RL";

/// The nine `electrodes` that count, in the order of [`ELECTRODES`]. The IEC's names serve too.
pub fn in_order(electrodes: &Named<Vec<Number>>, at: Place) -> Result<Named<Vec<Number>>, Error> {
    let (at, mut slots) = (at.key("electrodes"), [None; ELECTRODES.len() + 1]);
    let names = || ELECTRODES.into_iter().chain([GROUND]);
    let others = ["R", "L", "F", "C1", "C2", "C3", "C4", "C5", "C6", "N"];
    for entry @ (name, _) in electrodes {
        let is_it = |(own, other): (&str, &str)| {
            [own, other].iter().any(|own| own.eq_ignore_ascii_case(name))
        };
        let slot = names().zip(others).position(is_it).ok_or_else(|| {
            at.key(name).name_error(
                format!("unknown electrode `{name}`"),
                "the names are RA, LA, LL, RL and V1 to V6; `Ecg` takes any",
            )
        })?;
        if let Some((other, _)) = slots[slot].replace(entry) {
            return Err(at.key(name).name_error(
                format!("`{name}` and `{other}` are one electrode"),
                "keep one of them",
            ));
        }
    }
    let entry = |(name, slot): (&str, Option<(&String, &Vec<Number>)>)| {
        let help = "give RA, LA, LL and V1 to V6, or none for typical ones";
        let (name, point) =
            slot.ok_or_else(|| at.error(format!("the electrode `{name}` is missing"), help))?;
        Ok((name.clone(), point.clone()))
    };
    ELECTRODES.into_iter().zip(slots).map(entry).collect()
}

/// Those of the first `TwelveLead` that has any, and where they stand.
pub(crate) fn given<'a>(
    context: &Context<'a>,
    outputs: &[Output],
) -> Result<Option<(Electrodes, Place<'a>)>, Error> {
    for (index, output) in outputs.iter().enumerate() {
        let Output::TwelveLead { electrodes, .. } = output else { continue };
        if electrodes.is_empty() {
            continue;
        }
        let (at, mut points) =
            (context.file.root().key("outputs").index(index), Electrodes::default());
        for (point, (name, numbers)) in points.iter_mut().zip(in_order(electrodes, at)?) {
            let numbers = context.numbers(&numbers, at.key("electrodes").length(&name))?;
            point.iter_mut().zip(numbers).for_each(|(x, number)| *x = number);
        }
        return Ok(Some((points, at.key("electrodes"))));
    }
    Ok(None)
}
