//! Units, as a size and powers of base units.

use std::collections::BTreeMap;

use roxmltree::Node;

use super::document::{Fault, children};

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Unit {
    pub size: f64,
    /// Powers in thousandths, with none that is zero.
    powers: BTreeMap<String, i64>,
}

/// Each name, with its size and its powers of kg, m, s, A and mol.
#[rustfmt::skip]
const DERIVED: [(&str, f64, [i64; 5]); 28] = [
    ("dimensionless", 1.0, [0; 5]), ("radian", 1.0, [0; 5]), ("steradian", 1.0, [0; 5]),
    ("kilogram", 1.0, [1, 0, 0, 0, 0]), ("gram", 1e-3, [1, 0, 0, 0, 0]), ("metre", 1.0, [0, 1, 0, 0, 0]),
    ("litre", 1e-3, [0, 3, 0, 0, 0]), ("second", 1.0, [0, 0, 1, 0, 0]), ("ampere", 1.0, [0, 0, 0, 1, 0]),
    ("mole", 1.0, [0, 0, 0, 0, 1]), ("hertz", 1.0, [0, 0, -1, 0, 0]), ("becquerel", 1.0, [0, 0, -1, 0, 0]),
    ("coulomb", 1.0, [0, 0, 1, 1, 0]), ("volt", 1.0, [1, 2, -3, -1, 0]), ("farad", 1.0, [-1, -2, 4, 2, 0]),
    ("ohm", 1.0, [1, 2, -3, -2, 0]), ("siemens", 1.0, [-1, -2, 3, 2, 0]), ("joule", 1.0, [1, 2, -2, 0, 0]),
    ("watt", 1.0, [1, 2, -3, 0, 0]), ("newton", 1.0, [1, 1, -2, 0, 0]), ("pascal", 1.0, [1, -1, -2, 0, 0]),
    ("henry", 1.0, [1, 2, -2, -2, 0]), ("weber", 1.0, [1, 2, -2, -1, 0]), ("tesla", 1.0, [1, 0, -2, -1, 0]),
    ("gray", 1.0, [0, 2, -2, 0, 0]), ("sievert", 1.0, [0, 2, -2, 0, 0]), ("katal", 1.0, [0, 0, -1, 0, 1]),
    ("meter", 1.0, [0, 1, 0, 0, 0]),
];

#[rustfmt::skip]
const PREFIXES: [(&str, i32); 21] = [
    ("yotta", 24), ("zetta", 21), ("exa", 18), ("peta", 15), ("tera", 12), ("giga", 9), ("mega", 6), ("kilo", 3),
    ("hecto", 2), ("deka", 1), ("deca", 1), ("deci", -1), ("centi", -2), ("milli", -3), ("micro", -6), ("nano", -9),
    ("pico", -12), ("femto", -15), ("atto", -18), ("zepto", -21), ("yocto", -24),
];

impl Unit {
    fn base(name: &str) -> Self {
        Self { size: 1.0, powers: [(name.to_owned(), 1000)].into() }
    }

    /// Celsius is a base of its own, because it does not convert by a factor.
    pub fn standard(name: &str) -> Option<Self> {
        if ["kelvin", "celsius", "candela", "lumen", "lux"].contains(&name) {
            return Some(Self::base(name));
        }
        let (_, size, powers) = DERIVED
            .into_iter()
            .find(|(known, ..)| *known == name || (*known, name) == ("litre", "liter"))?;
        let powers =
            ["kg", "m", "s", "A", "mol"].into_iter().zip(powers).filter(|&(_, power)| power != 0);
        Some(Self {
            size,
            powers: powers.map(|(base, power)| (base.to_owned(), 1000 * power)).collect(),
        })
    }

    /// Reads a `units` element, where `resolve` gives the units that it is made of.
    pub fn read<'a>(
        element: Node<'a, 'a>,
        mut resolve: impl FnMut(&'a str, Node<'a, 'a>) -> Result<Self, Fault<'a>>,
    ) -> Result<Self, Fault<'a>> {
        if children(element, "unit").next().is_none() {
            return Ok(Self::base(element.attribute("name").unwrap_or_default()));
        }
        let mut product = Self { size: 1.0, powers: BTreeMap::new() };
        for part in children(element, "unit") {
            let number = |name: &str, default: f64| {
                let named = |text: &str| {
                    PREFIXES
                        .into_iter()
                        .find(|(prefix, _)| name == "prefix" && *prefix == text)
                        .map(|(_, power)| f64::from(power))
                };
                let value = part
                    .attribute(name)
                    .map_or(Some(default), |text| named(text).or(text.trim().parse().ok()));
                value.filter(|value: &f64| value.is_finite()).ok_or_else(|| {
                    Fault::new(part, format!("the {name} of this unit is not valid"))
                })
            };
            if number("offset", 0.0)? != 0.0 {
                return Ok(Self::base(element.attribute("name").unwrap_or_default()));
            }
            let (unit, exponent) = (
                resolve(part.attribute("units").unwrap_or_default(), part)?,
                number("exponent", 1.0)?,
            );
            product.size *= number("multiplier", 1.0)?
                * (10f64.powf(number("prefix", 0.0)?) * unit.size).powf(exponent);
            for (base, power) in unit.powers {
                let sum = product.powers.entry(base).or_default();
                *sum = sum.saturating_add((power as f64 * exponent).round() as i64);
            }
        }
        product.powers.retain(|_, power| *power != 0);
        Ok(product)
    }

    /// How many of `other` make one of this, if they measure the same thing.
    pub fn in_terms_of(&self, other: &Self) -> Option<f64> {
        // Rounding to twelve digits makes equal units give exactly 1.
        let ratio = format!("{:.12e}", self.size / other.size).parse().ok();
        ratio.filter(|ratio: &f64| self.powers == other.powers && ratio.is_normal())
    }

    pub fn is_concentration(&self) -> bool {
        self.powers == [("mol".to_owned(), 1000), ("m".to_owned(), -3000)].into()
    }

    /// How many thousandths of the standard unit `name` make one of this.
    pub fn in_thousandths_of(&self, name: &str) -> Option<f64> {
        self.in_terms_of(&Self { size: 1e-3, ..Self::standard(name)? })
    }
}
