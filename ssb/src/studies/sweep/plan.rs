//! The combinations of values that a sweep runs.

use std::str::FromStr;

use sha2::{Digest, Sha256};
use ssb_case::assemble::hexadecimal;

use crate::{Define, Error};

const MOST_RUNS: usize = 100_000;
/// A run's folder is named by its values, unless they are longer than this.
const LONGEST_NAME: usize = 100;

/// The values for one constant, written `NAME=A,B,C`.
#[derive(Debug, Clone, PartialEq)]
pub struct Variation {
    /// The constant.
    pub name: String,
    /// Its values, in the unit that the case gives it.
    pub values: Vec<f64>,
}

impl FromStr for Variation {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, list) = text.split_once('=').ok_or("write NAME=A,B,C")?;
        let mut depth = 0;
        let values = list.trim().trim_end_matches(',').split(|letter| {
            depth += i32::from(letter == '(') - i32::from(letter == ')');
            letter == ',' && depth == 0
        });
        let value = |text| format!("{name}={text}").parse().map(|own: Define| own.value);
        Ok(Self {
            name: name.trim().to_owned(),
            values: values.map(value).collect::<Result<_, _>>()?,
        })
    }
}

/// Every combination, with the last constant changing fastest.
pub(super) fn combinations(variations: &[Variation]) -> Result<Vec<Vec<Define>>, Error> {
    let count = variations.iter().fold(1, |count, own| own.values.len().saturating_mul(count));
    if variations.is_empty() || !(1..=MOST_RUNS).contains(&count) {
        return Err(Error::input(
            format!("the sweep has {} runs", if variations.is_empty() { 0 } else { count }),
            format!(
                "give each constant its values, as in --define D=0.1,0.2, for up to {MOST_RUNS} runs"
            ),
        ));
    }
    let mut all = vec![Vec::new()];
    for (index, Variation { name, values }) in variations.iter().enumerate() {
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        let refuse = |fault: String, help| Err(Error::input(format!("`{name}` {fault}"), help));
        if variations[..index].iter().any(|own| own.name == *name) {
            return refuse(
                "is defined twice".to_owned(),
                "list all its values at once, with commas between",
            );
        } else if let Some(value) = values.iter().find(|value| !value.is_finite()) {
            return refuse(format!("is given {value}"), "give finite values");
        } else if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return refuse(
                format!("is given {} twice", pair[0]),
                "list each value once, and write decimals with a point",
            );
        }
        let extended = |start: &Vec<Define>| {
            let one = |&value| [&start[..], &[Define { name: name.clone(), value }]].concat();
            values.iter().map(one).collect::<Vec<_>>()
        };
        all = all.iter().flat_map(extended).collect();
    }
    Ok(all)
}

/// A name that tells a combination from any other, in whichever order, and is fit for a folder.
pub(super) fn name_of(defines: &[Define]) -> String {
    let mut parts: Vec<String> =
        defines.iter().map(|own| format!("{}={}", own.name, own.value)).collect();
    parts.sort();
    let name = parts.join(",");
    if name.len() <= LONGEST_NAME && is_plain(&name) {
        name
    } else {
        hexadecimal(&Sha256::digest(name)[..12])
    }
}

pub(super) fn is_plain(name: &str) -> bool {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "_=,.-".contains(letter);
    name.chars().all(is_plain) && !name.is_empty() && !name.starts_with('.')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_in_brackets_belong_to_a_value() {
        let found: Variation = " D = 0.1, max(1, 2), -1/4,".parse().unwrap();
        assert_eq!(found, Variation { name: "D".to_owned(), values: vec![0.1, 2.0, -0.25] });
    }

    #[test]
    fn a_name_stays_within_its_folder() {
        let name = |name: &str, value| name_of(&[Define { name: name.to_owned(), value }]);
        assert_eq!(name("D", -0.5), "D=-0.5");
        assert!([name("../up", 1.0), name("D", 1e-300)].iter().all(|own| own.len() == 24));
    }
}
