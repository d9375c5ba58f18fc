//! Values with more than one spelling. Untagged enums would lose ron's error messages.

use std::fmt;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// Values by name, in the order in which they are given.
pub type Named<T> = indexmap::IndexMap<String, T>;

/// A number, or an expression in quotes. That may have a unit, as `"250 um"` has.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Number {
    Literal(f64),
    Formula(String),
    /// The diffusivity at which a plane wave has this speed.
    Speed(Box<Number>),
}

impl Number {
    /// A conduction velocity, in place of a diffusivity.
    pub fn speed(speed: impl Into<Self>) -> Self {
        Self::Speed(Box::new(speed.into()))
    }

    pub(crate) fn scale(&mut self, factor: f64) {
        match self {
            Self::Literal(value) => *value *= factor,
            Self::Formula(text) => *text = format!("{factor} * ({text})"),
            Self::Speed(speed) => speed.scale(factor.sqrt()),
        }
    }

    pub(crate) fn is_speed(&self) -> bool {
        matches!(self, Self::Speed(_))
    }
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Literal(value) => value.serialize(serializer),
            Self::Formula(text) => text.serialize(serializer),
            Self::Speed(speed) => serializer.serialize_newtype_variant("Number", 2, "Speed", speed),
        }
    }
}

impl From<f64> for Number {
    fn from(value: f64) -> Self {
        Self::Literal(value)
    }
}

impl From<i32> for Number {
    fn from(value: i32) -> Self {
        Self::Literal(value.into())
    }
}

impl From<&str> for Number {
    fn from(formula: &str) -> Self {
        Self::Formula(formula.to_owned())
    }
}

impl From<String> for Number {
    fn from(formula: String) -> Self {
        Self::Formula(formula)
    }
}

impl<N: Into<Number>> From<N> for PerAxis {
    fn from(all: N) -> Self {
        Self::All(all.into())
    }
}

impl<N: Into<Number>, const AXES: usize> From<[N; AXES]> for PerAxis {
    fn from(each: [N; AXES]) -> Self {
        Self::Each(each.map(Into::into).into())
    }
}

/// One number for all axes, or a list with one for each.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum PerAxis {
    All(Number),
    Each(Vec<Number>),
}

struct NumberVisitor {
    takes_lists: bool,
}

impl<'de> Visitor<'de> for NumberVisitor {
    type Value = PerAxis;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if self.takes_lists {
            "a number, an expression in quotes or a list of them"
        } else {
            "a number or an expression in quotes"
        })
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<PerAxis, E> {
        if value.is_finite() {
            Ok(PerAxis::All(value.into()))
        } else {
            Err(E::invalid_value(de::Unexpected::Float(value), &"a finite number"))
        }
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<PerAxis, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<PerAxis, E> {
        self.visit_f64(value as f64)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<PerAxis, E> {
        Ok(PerAxis::All(Number::Formula(text.to_owned())))
    }

    /// ron tells no name to a value that takes any type, so `Speed(x)` reaches it as a map with an empty key.
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<PerAxis, A::Error> {
        match map.next_key::<String>().ok().flatten().as_deref() {
            Some("" | "Speed") => Ok(PerAxis::All(Number::speed(map.next_value::<Number>()?))),
            _ => Err(de::Error::invalid_type(de::Unexpected::Map, &self)),
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<PerAxis, A::Error> {
        if !self.takes_lists {
            return Err(de::Error::invalid_type(de::Unexpected::Other("a list"), &self));
        }
        Vec::deserialize(SeqAccessDeserializer::new(list)).map(PerAxis::Each)
    }
}

impl<'de> Deserialize<'de> for PerAxis {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumberVisitor { takes_lists: true })
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match deserializer.deserialize_any(NumberVisitor { takes_lists: false })? {
            PerAxis::All(number) => Ok(number),
            PerAxis::Each(_) => Err(de::Error::custom("expected one number")),
        }
    }
}

/// One path, or a list of them.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Paths {
    One(String),
    Several(Vec<String>),
}

impl Paths {
    pub(crate) fn as_slice(&self) -> &[String] {
        match self {
            Self::One(path) => std::slice::from_ref(path),
            Self::Several(paths) => paths,
        }
    }

    pub(crate) fn as_mut_slice(&mut self) -> &mut [String] {
        match self {
            Self::One(path) => std::slice::from_mut(path),
            Self::Several(paths) => paths,
        }
    }
}

struct PathsVisitor;

impl<'de> Visitor<'de> for PathsVisitor {
    type Value = Paths;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a path in quotes, or a list of them")
    }

    fn visit_str<E: de::Error>(self, path: &str) -> Result<Paths, E> {
        Ok(Paths::One(path.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Paths, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(list)).map(Paths::Several)
    }
}

impl<'de> Deserialize<'de> for Paths {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(PathsVisitor)
    }
}
