//! The key `method`, whose choices are the core's list of schemes.

use std::fmt;

use serde::de::{self, DeserializeSeed, EnumAccess, VariantAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use ssb_core::Scheme;

const TYPE: &str = "Method";

struct Key(Scheme);

struct KeyVisitor;

impl Serialize for Key {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_unit_variant(TYPE, self.0 as u32, self.0.key())
    }
}

impl<'de> Deserialize<'de> for Key {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_enum(TYPE, Scheme::KEYS, KeyVisitor)
    }
}

impl<'de> DeserializeSeed<'de> for KeyVisitor {
    type Value = Key;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Key, D::Error> {
        deserializer.deserialize_identifier(self)
    }
}

impl<'de> Visitor<'de> for KeyVisitor {
    type Value = Key;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("the name of a method")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Key, E> {
        let found = Scheme::ALL.iter().find(|scheme| scheme.key() == name);
        found.copied().map(Key).ok_or_else(|| E::unknown_variant(name, Scheme::KEYS))
    }

    fn visit_enum<A: EnumAccess<'de>>(self, choice: A) -> Result<Key, A::Error> {
        let (key, rest) = choice.variant_seed(self)?;
        rest.unit_variant().map(|()| key)
    }
}

pub(super) fn serialize<S: Serializer>(
    scheme: &Option<Scheme>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    scheme.map(Key).serialize(serializer)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Scheme>, D::Error> {
    Ok(Option::<Key>::deserialize(deserializer)?.map(|key| key.0))
}
