//! Text with one record on each line.

use crate::error::quoted;
use crate::mesh::cells::{MeshArray, require_count};
use crate::samples::whole;
use crate::{FormatError, Source, text};

pub(super) struct Line<'a> {
    number: usize,
    words: Vec<&'a str>,
}

#[derive(Clone)]
pub(super) struct Lines<'a> {
    rest: std::iter::Zip<std::str::Split<'a, char>, std::ops::RangeFrom<usize>>,
}

/// Parses the twin of `source` that has `extension`. An error names that file.
pub(super) fn parse_twin<T>(
    source: &Source,
    extension: &str,
    bytes: &[u8],
    read: impl FnOnce(&mut Lines) -> Result<T, FormatError>,
) -> Result<T, FormatError> {
    parse(bytes, read).map_err(|error| error.in_file(&source.twin(extension)))
}

pub(super) fn parse<T>(
    bytes: &[u8],
    read: impl FnOnce(&mut Lines) -> Result<T, FormatError>,
) -> Result<T, FormatError> {
    let text = text::decode(bytes);
    let rest = text.split(if text.contains('\n') { '\n' } else { '\r' }).zip(1..);
    read(&mut Lines { rest })
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    /// Passes over blank lines, and comments from `#` on.
    fn next(&mut self) -> Option<Line<'a>> {
        self.rest.find_map(|(line, number)| {
            let words: Vec<&str> = line.split('#').next()?.split_whitespace().collect();
            (!words.is_empty()).then_some(Line { number, words })
        })
    }
}

impl<'a> Lines<'a> {
    pub fn header(&mut self) -> Result<Line<'a>, FormatError> {
        let line = self.next().ok_or_else(|| FormatError::damaged("it is empty"))?;
        if line.words.contains(&"BIN") {
            return Err(FormatError::new("it is in Chaste's binary form", "save it as text"));
        }
        Ok(line)
    }

    /// Reads the remaining lines, of which there must be `count`.
    pub fn each(
        &mut self,
        count: usize,
        mut read: impl FnMut(Line) -> Result<(), FormatError>,
    ) -> Result<(), FormatError> {
        let mut found = 0;
        for line in self.take(require_count(count, "lines")?) {
            read(line)?;
            found += 1;
        }
        match found + self.count() {
            found if found == count => Ok(()),
            found => Err(FormatError::damaged(format!(
                "it should have {count} records, and has {found}"
            ))),
        }
    }
}

impl Line<'_> {
    pub fn len(&self) -> usize {
        self.words.len()
    }

    pub fn word(&self, index: usize) -> &str {
        self.words.get(index).copied().unwrap_or_default()
    }

    pub fn fault(&self, index: usize, expected: &str) -> FormatError {
        let found =
            self.words.get(index).map_or("the end of the line".to_owned(), |word| quoted(word));
        FormatError::damaged(format!("line {}: expected {expected}, found {found}", self.number))
    }

    pub fn number(&self, index: usize) -> Result<f64, FormatError> {
        self.word(index).parse().map_err(|_| self.fault(index, "a number"))
    }

    pub fn whole(&self, index: usize) -> Result<usize, FormatError> {
        self.word(index)
            .parse()
            .ok()
            .and_then(whole)
            .ok_or_else(|| self.fault(index, "a whole number"))
    }
}

/// Reads `count` lines that each hold one vector for each of `names`.
pub(super) fn read_vectors(
    lines: &mut Lines,
    count: usize,
    names: &[&str],
    components: usize,
) -> Result<Vec<MeshArray>, FormatError> {
    let mut arrays: Vec<_> =
        names.iter().map(|name| MeshArray::on_cells(name, components, Vec::new())).collect();
    lines.each(count, |line| {
        for place in 0..names.len() * components {
            arrays[place / components].values.push(line.number(place)? as f32);
        }
        Ok(())
    })?;
    Ok(arrays)
}
