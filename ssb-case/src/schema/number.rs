//! Values with more than one spelling.

use std::fmt;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{IgnoredAny, SeqAccess, Visitor};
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

/// ron tells the name in `Speed(x)` to an untagged enum alone. This one takes anything, so that the error is ours.
#[derive(Deserialize)]
#[serde(untagged)]
enum Spelling {
    Literal(f64),
    Formula(String),
    Named(Wrapped),
    List(Vec<Number>),
    Other(IgnoredAny),
}

#[derive(Deserialize)]
enum Wrapped {
    Speed(Number),
}

impl Spelling {
    fn into_number<E: de::Error>(self, expected: &str) -> Result<Number, E> {
        let found = match self {
            Self::Literal(value) if value.is_finite() => return Ok(value.into()),
            Self::Formula(text) => return Ok(text.into()),
            Self::Named(Wrapped::Speed(speed)) => return Ok(Number::speed(speed)),
            Self::Literal(_) => "a number that is not finite",
            Self::List(_) => "a list",
            Self::Other(_) => "a word or a bracket without quotes",
        };
        Err(E::invalid_type(de::Unexpected::Other(found), &expected))
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Spelling::deserialize(deserializer)?.into_number("a number or an expression in quotes")
    }
}

impl<'de> Deserialize<'de> for PerAxis {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Spelling::deserialize(deserializer)? {
            Spelling::List(each) => Ok(Self::Each(each)),
            one => one
                .into_number("a number, an expression in quotes or a list of them")
                .map(Self::All),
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

/// One name, or a list of them.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(transparent)]
pub struct Names(Paths);

impl Names {
    pub fn as_slice(&self) -> &[String] {
        self.0.as_slice()
    }
}

impl<'de> Deserialize<'de> for Names {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TextsVisitor("a name in quotes, or a list of them")).map(Self)
    }
}

/// With what it expects.
struct TextsVisitor(&'static str);

impl<'de> Visitor<'de> for TextsVisitor {
    type Value = Paths;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.0)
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
        deserializer.deserialize_any(TextsVisitor("a path in quotes, or a list of them"))
    }
}
