//! Headers of text, with a key and a value on each line, and the samples that follow them.

use std::collections::BTreeMap;

use crate::error::quoted;
use crate::samples::whole;
use crate::text::take_line;
use crate::{FormatError, samples};

/// Takes the next line off `rest`.
pub(super) fn next_line(rest: &mut &[u8]) -> Option<String> {
    let line = take_line(rest);
    (!line.is_empty()).then(|| String::from_utf8_lossy(line).trim().to_owned())
}

/// Case and spaces in a key do not count.
#[derive(Default)]
pub(super) struct Header(BTreeMap<String, String>);

fn plain(key: &str) -> String {
    key.replace(' ', "").to_ascii_lowercase()
}

impl Header {
    pub fn insert(&mut self, key: &str, value: &str) {
        self.0.insert(plain(key.trim()), value.trim().to_owned());
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(&plain(key)).map(String::as_str)
    }

    pub fn required(&self, key: &str) -> Result<&str, FormatError> {
        self.get(key).ok_or_else(|| FormatError::damaged(format!("its header has no `{key}`")))
    }

    pub fn fault(&self, key: &str, expected: &str) -> FormatError {
        FormatError::new(
            format!("its `{key}` is {}", quoted(self.get(key).unwrap_or_default())),
            format!("it must be {expected}"),
        )
    }

    /// The `count` numbers under `key`, if it is there. Brackets and commas part them as spaces do.
    pub fn numbers(&self, key: &str, count: usize) -> Result<Option<Vec<f64>>, FormatError> {
        let parse = |text: &str| {
            let numbers = numbers(text).filter(|numbers| numbers.len() == count);
            numbers.ok_or_else(|| self.fault(key, &format!("{count} numbers")))
        };
        self.get(key).map(parse).transpose()
    }

    pub fn integer(&self, key: &str) -> Result<Option<i64>, FormatError> {
        self.get(key)
            .map(|text| text.parse().map_err(|_| self.fault(key, "a whole number")))
            .transpose()
    }

    pub fn sizes(&self, key: &str, count_key: &str) -> Result<Vec<usize>, FormatError> {
        let axes = self.required(count_key)?.parse().ok().filter(|axes| (1..=4).contains(axes));
        let axes = axes.ok_or_else(|| self.fault(count_key, "from 1 to 4"))?;
        self.required(key)?;
        let sizes = self.numbers(key, axes)?.into_iter().flatten().map(whole);
        sizes.collect::<Option<_>>().ok_or_else(|| self.fault(key, "whole numbers"))
    }

    /// Passes over as many bytes as `key` says. With −1 there, the last `length` are taken.
    pub fn skip<'a>(
        &self,
        key: &str,
        data: &'a [u8],
        length: usize,
    ) -> Result<&'a [u8], FormatError> {
        match self.integer(key)?.unwrap_or(0) {
            -1 => Ok(&data[data.len().saturating_sub(length)..]),
            skip => usize::try_from(skip)
                .ok()
                .and_then(|skip| data.get(skip..))
                .ok_or_else(|| self.fault(key, "within the data")),
        }
    }
}

pub(super) fn numbers(text: &str) -> Option<Vec<f64>> {
    let words = text.split(|letter: char| letter.is_whitespace() || "(),".contains(letter));
    words.filter(|word| !word.is_empty()).map(|word| word.parse().ok()).collect()
}

pub(super) fn text_samples(data: &[u8], count: usize) -> Result<Vec<f32>, FormatError> {
    let text = String::from_utf8_lossy(data);
    let words = text
        .split(|letter: char| letter.is_whitespace() || letter == ',')
        .filter(|word| !word.is_empty());
    let parse = |word: &str| {
        word.parse().map_err(|_| {
            FormatError::damaged(format!("its data holds {}, which is not a number", quoted(word)))
        })
    };
    let values: Vec<f32> = words.take(count).map(parse).collect::<Result<_, _>>()?;
    if values.len() < count { Err(samples::cut_short(count, values.len())) } else { Ok(values) }
}
