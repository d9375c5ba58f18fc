//! Units, against ssb's own: mm, ms, mV, µA and mM. So conductance is in mS, and capacitance in µF.

use std::fmt;

const BASES: [&str; 5] = ["uA", "mM", "mV", "mm", "ms"];

/// The powers of current, concentration, voltage, length and time.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Dimension([f64; 5]);

/// A dimension, and a size in it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    /// What it measures.
    pub dimension: Dimension,
    /// How many of ssb's own units it is.
    pub size: f64,
}

/// A symbol, its name, the power of ten of its size, and its dimension.
const SYMBOLS: [(&str, &[&str], i32, [f64; 5]); 9] = [
    ("m", &["metre", "meter"], 3, [0.0, 0.0, 0.0, 1.0, 0.0]),
    ("s", &["second", "sec"], 3, [0.0, 0.0, 0.0, 0.0, 1.0]),
    ("Hz", &["hertz"], -3, [0.0, 0.0, 0.0, 0.0, -1.0]),
    ("V", &["volt"], 3, [0.0, 0.0, 1.0, 0.0, 0.0]),
    ("A", &["ampere", "amp"], 6, [1.0, 0.0, 0.0, 0.0, 0.0]),
    ("S", &["siemens"], 3, [1.0, 0.0, -1.0, 0.0, 0.0]),
    ("F", &["farad"], 6, [1.0, 0.0, -1.0, 0.0, 1.0]),
    ("Ω", &["ohm", "Ohm"], -3, [-1.0, 0.0, 1.0, 0.0, 0.0]),
    ("M", &["molar", "mol/L", "mol/l"], 3, [0.0, 1.0, 0.0, 0.0, 0.0]),
];
const PREFIXES: [(&[&str], i32); 8] = [
    (&[""], 0),
    (&["k", "kilo"], 3),
    (&["d", "deci"], -1),
    (&["c", "centi"], -2),
    (&["m", "milli"], -3),
    (&["u", "µ", "μ", "micro"], -6),
    (&["n", "nano"], -9),
    (&["p", "pico"], -12),
];

impl Dimension {
    /// That of a ratio.
    pub const NONE: Self = Self([0.0; 5]);

    pub(super) fn times(self, other: Self, power: f64) -> Self {
        Self(std::array::from_fn(|base| self.0[base] + power * other.0[base]))
    }

    /// Whether a plain number would leave it open which of the field's many units is meant.
    pub(super) fn is_electrical(self) -> bool {
        self.0[0] != 0.0
    }
}

/// Its usual name, or else its unit.
impl fmt::Display for Dimension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = [
            ("mm", "a length"),
            ("mm^2", "an area"),
            ("mm^3", "a volume"),
            ("ms", "a time"),
            ("Hz", "a frequency"),
            ("mV", "a voltage"),
            ("mM", "a concentration"),
            ("uA", "a current"),
            ("mS", "a conductance"),
            ("uF", "a capacitance"),
            ("1/mm", "a surface per volume"),
            ("mm/ms", "a speed"),
            ("mm^2/ms", "a diffusivity"),
            ("S/m", "a conductivity"),
            ("uA/cm^2", "a current per area"),
            ("uA/cm^3", "a current per volume"),
            ("uF/cm^2", "a capacitance per area"),
            ("mV/ms", "a voltage per time"),
            ("1", "a ratio"),
        ];
        let is_it = |unit: &str| Unit::named(unit).is_some_and(|own| own.dimension == *self);
        if let Some((_, name)) = names.into_iter().find(|(unit, _)| is_it(unit)) {
            return f.write_str(name);
        }
        let part = |(base, power): (&str, f64)| match power {
            0.0 => None,
            1.0 => Some(base.to_owned()),
            _ => Some(format!("{base}^{power}")),
        };
        let parts: Vec<String> = BASES.into_iter().zip(self.0).filter_map(part).collect();
        write!(f, "in {}", parts.join(" "))
    }
}

impl Unit {
    /// That of a ratio.
    pub const ONE: Self = Self::of([0.0; 5]);
    /// ssb's unit of length.
    pub const MILLIMETRE: Self = Self::of([0.0, 0.0, 0.0, 1.0, 0.0]);
    /// Its unit of time.
    pub const MILLISECOND: Self = Self::of([0.0, 0.0, 0.0, 0.0, 1.0]);
    /// Its unit of voltage.
    pub const MILLIVOLT: Self = Self::of([0.0, 0.0, 1.0, 0.0, 0.0]);
    /// Its unit of current.
    pub const MICROAMPERE: Self = Self::of([1.0, 0.0, 0.0, 0.0, 0.0]);
    /// Its unit of capacitance.
    pub const MICROFARAD: Self = Self::of([1.0, 0.0, -1.0, 0.0, 1.0]);
    /// Its unit of speed, which is also mm/ms.
    pub const METRE_PER_SECOND: Self = Self::of([0.0, 0.0, 0.0, 1.0, -1.0]);
    /// Its unit of conductivity, which is also mS/mm.
    pub const SIEMENS_PER_METRE: Self = Self::of([1.0, 0.0, -1.0, -1.0, 0.0]);

    const fn of(powers: [f64; 5]) -> Self {
        Self { dimension: Dimension(powers), size: 1.0 }
    }

    /// Times a `power` of `other`.
    pub fn times(self, other: Self, power: i32) -> Self {
        Self {
            dimension: self.dimension.times(other.dimension, power.into()),
            size: self.size * other.size.powi(power),
        }
    }

    /// From a spelling such as `nS/pF`, `1/ms` or `millimolar_per_second`.
    pub fn named(spelling: &str) -> Option<Self> {
        let text = format!("_{}", spelling.trim()).replace("_per_", "/").replace('_', " ");
        let text = text.trim_start();
        let rest = text.strip_prefix('1').unwrap_or(text);
        let (unit, length) = match text {
            "" => return None,
            "1" | "dimensionless" => return Some(Self::ONE),
            _ if rest.starts_with('/') => Self::ONE.continued(rest, 0),
            _ => Self::at_start_of(rest)?,
        };
        (length == rest.len()).then_some(unit)
    }

    /// One symbol with its prefix.
    pub(super) fn of_symbol(word: &str) -> Option<Self> {
        let prefixed = |(prefix, scale): (&str, i32)| {
            let rest = word.strip_prefix(prefix)?;
            let (.., size, powers) =
                SYMBOLS.into_iter().find(|own| own.0 == rest || own.1.contains(&rest))?;
            Some(Self { size: 10f64.powi(size + scale), ..Self::of(powers) })
        };
        let prefixes = PREFIXES.into_iter();
        prefixes
            .flat_map(|(all, scale)| all.iter().map(move |&own| (own, scale)))
            .find_map(prefixed)
    }

    /// The longest unit that `text` starts with, and its length in bytes.
    pub(super) fn at_start_of(text: &str) -> Option<(Self, usize)> {
        let (first, length) = Self::factor(text)?;
        Some(first.continued(text, length))
    }

    /// A symbol and its power, as in `cm^2`, `cm2` or `cm²`.
    fn factor(text: &str) -> Option<(Self, usize)> {
        let mut end = text.find(|letter: char| !letter.is_alphabetic()).unwrap_or(text.len());
        if text[..end].ends_with("mol") && text[end..].to_lowercase().starts_with("/l") {
            end += 2;
        }
        let (unit, rest) = (Self::of_symbol(&text[..end])?, &text[end..]);
        let raised = [("²", 2), ("³", 3), ("⁻¹", -1), ("⁻²", -2), ("⁻³", -3)];
        let (power, after) = match raised.into_iter().find(|own| rest.starts_with(own.0)) {
            Some((mark, power)) => (power, &rest[mark.len()..]),
            None => whole_power(rest).unwrap_or((1, rest)),
        };
        let is_cut = after.starts_with(|next: char| next.is_alphanumeric() || "_.(".contains(next));
        (!is_cut).then(|| (Self::ONE.times(unit, power), text.len() - after.len()))
    }

    /// Takes in the further factors of `text`, from byte `end` on.
    fn continued(mut self, text: &str, mut end: usize) -> (Self, usize) {
        loop {
            let rest = &text[end..];
            let (power, next) = match rest.trim_start().strip_prefix('/') {
                Some(next) => (-1, next.trim_start()),
                // With spaces round it, `*` is the formula's own.
                None => (1, rest.strip_prefix(['*', '·', '.']).unwrap_or(rest.trim_start())),
            };
            let bracketed = || {
                let inner = next.strip_prefix('(').filter(|_| power < 0)?.split_once(')')?.0;
                let whole = (!inner.contains('(')).then(|| Self::at_start_of(inner))?;
                whole.filter(|own| own.1 == inner.len()).map(|(unit, length)| (unit, length + 2))
            };
            let Some((unit, length)) = Self::factor(next).or_else(bracketed) else {
                return (self, end);
            };
            (self, end) = (self.times(unit, power), text.len() - next.len() + length);
        }
    }
}

/// One digit that `text` starts with, after any `^` or `**` and a sign, and what follows it.
fn whole_power(text: &str) -> Option<(i32, &str)> {
    let marked = text.strip_prefix('^').or(text.strip_prefix("**"));
    let (sign, digits) = match marked.and_then(|rest| rest.strip_prefix('-')) {
        Some(digits) => (-1, digits),
        None => (1, marked.unwrap_or(text)),
    };
    Some((sign * digits.chars().next()?.to_digit(10)? as i32, &digits[1..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_unit_agree() {
        let groups: [(f64, &[&str]); 5] = [
            (0.1, &["mS/cm", "mS cm^-1", "mS·cm⁻¹", "millisiemens_per_centimetre", "1/(kohm*cm)"]),
            (1e-3, &["uA/cm^3", "µA/cm³", "μA / cm3", "uA/cm**3", "A/m^3"]),
            (1.0, &["nS/pF", "1/ms", "per_millisecond", "kHz", "mS/uF"]),
            (1e-3, &["uM", "micromolar", "umol/L"]),
            (100.0, &["cm^2/ms", "cm*cm/ms"]),
        ];
        for (size, spellings) in groups {
            for spelling in spellings {
                let [unit, first] = [spelling, &spellings[0]].map(|own| Unit::named(own).unwrap());
                assert_eq!(unit.dimension, first.dimension, "{spelling}");
                assert!((unit.size / size - 1.0).abs() < 1e-12, "{spelling}: {unit:?}");
            }
        }
        assert_eq!(["", "furlong", "mm/", "cm^2.5", "mmx"].map(Unit::named), [None; 5]);
    }
}
