//! STL meshes, binary and ASCII. Stored normals are ignored: the order of the corners decides.

use std::io::{self, Write};

use ssb_geometry::{Mesh, Triangle};

use crate::error::quoted;
use crate::{FormatError, text};

const HEADER: usize = 80;
const RECORD: usize = 50;
const EXPORT_AGAIN: &str = "export or copy the file again";

/// Reads the triangles of every solid in a file.
///
/// # Errors
/// If the file is damaged, too large or of another kind. The error says how to convert one that is known.
pub fn read(bytes: &[u8]) -> Result<Vec<Triangle>, FormatError> {
    if bytes.is_empty() {
        return Err(FormatError::damaged("it is empty"));
    }
    let triangles =
        if is_ascii(bytes) { read_ascii(&text::decode(bytes))? } else { read_binary(bytes)? };
    if triangles.is_empty() {
        return Err(FormatError::new("it holds no triangles", EXPORT_AGAIN));
    }
    Ok(triangles)
}

/// Writes a binary file.
///
/// # Errors
/// If writing fails.
pub fn write(mut out: impl Write, triangles: &[Triangle]) -> io::Result<()> {
    out.write_all(&[0; HEADER])?;
    out.write_all(&u32::try_from(triangles.len()).map_err(io::Error::other)?.to_le_bytes())?;
    for corners in triangles {
        let mut record = [0; RECORD];
        for (slot, &coordinate) in
            record[12..].as_chunks_mut().0.iter_mut().zip(corners.as_flattened())
        {
            *slot = (coordinate as f32).to_le_bytes();
        }
        out.write_all(&record)?;
    }
    Ok(())
}

fn stated_count(bytes: &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(HEADER..)?.first_chunk()?) as usize)
}

/// Binary files may begin with "solid" too, but their count has a zero byte or fits their length.
fn is_ascii(bytes: &[u8]) -> bool {
    let fits = stated_count(bytes)
        .is_some_and(|count| (bytes.len() - HEADER - 4) as u64 == (count as u64) * RECORD as u64);
    let start = text::decode(&bytes[..bytes.len().min(512)]).to_ascii_lowercase();
    let has_keyword =
        ["solid", "facet"].iter().any(|keyword| start.trim_start().starts_with(keyword));
    let is_text = !start.contains('\0') || start.contains("outer loop");
    !fits && has_keyword && is_text
}

pub(crate) fn too_many() -> FormatError {
    FormatError::new(
        format!("it has more than {} triangles", Mesh::MAX_TRIANGLES),
        "decimate the mesh",
    )
}

fn read_binary(bytes: &[u8]) -> Result<Vec<Triangle>, FormatError> {
    let Some(count) =
        stated_count(bytes).filter(|_| bytes.iter().take(1024).any(|&byte| byte < b'\t'))
    else {
        let message =
            "it is not an STL file: it neither begins with `solid` nor has a binary header";
        let help = "export the mesh as STL, or name it .obj, .ply, .vtk, .vtp, .vtu, .ele or .elem if it is one of those";
        return Err(FormatError::new(message, help));
    };
    let (records, rest) = bytes[HEADER + 4..].as_chunks::<RECORD>();
    // Some exporters pad the file, which is harmless. Whole records past the count are not padding.
    let hides_records =
        rest.is_empty() && records.iter().skip(count).any(|record| *record != [record[0]; RECORD]);
    if records.len() < count || hides_records {
        let message =
            format!("its header counts {count} triangles, but it has room for {}", records.len());
        return Err(FormatError::new(
            message,
            format!("it is cut short, damaged or not an STL file; {EXPORT_AGAIN}"),
        ));
    }
    if count > Mesh::MAX_TRIANGLES {
        return Err(too_many());
    }
    let triangle = |(index, record): (usize, &[u8; RECORD])| {
        let numbers = record[12..].as_chunks().0;
        let corners: Triangle = [0, 3, 6]
            .map(|corner| [0, 1, 2].map(|axis| f32::from_le_bytes(numbers[corner + axis]).into()));
        let is_finite = corners.as_flattened().iter().all(|x| x.is_finite());
        let fault = || {
            FormatError::new(
                format!("triangle {} has a coordinate that is not finite", index + 1),
                EXPORT_AGAIN,
            )
        };
        is_finite.then_some(corners).ok_or_else(fault)
    };
    records[..count].iter().enumerate().map(triangle).collect()
}

fn read_ascii(text: &str) -> Result<Vec<Triangle>, FormatError> {
    let mut words = Words { text, rest: text };
    let mut triangles = Vec::new();
    while let Some(word) = words.next() {
        if ["solid", "endsolid", "end", "color"].iter().any(|keyword| starts_with(word, keyword)) {
            words.skip_name();
            continue;
        }
        words.check(Some(word), "facet")?;
        let mut word = words.next();
        if word.is_some_and(|word| word.eq_ignore_ascii_case("normal")) {
            // Exporters write missing and non-finite normals in many ways.
            word = std::iter::from_fn(|| words.next())
                .take(4)
                .find(|word| word.eq_ignore_ascii_case("outer"));
        }
        words.check(word, "outer")?;
        words.expect("loop")?;
        triangles.push([words.vertex()?, words.vertex()?, words.vertex()?]);
        words.expect("endloop")?;
        words.expect("endfacet")?;
        if triangles.len() > Mesh::MAX_TRIANGLES {
            return Err(too_many());
        }
    }
    Ok(triangles)
}

fn starts_with(word: &str, keyword: &str) -> bool {
    word.get(..keyword.len()).is_some_and(|start| start.eq_ignore_ascii_case(keyword))
}

struct Words<'a> {
    text: &'a str,
    rest: &'a str,
}

impl<'a> Words<'a> {
    fn next(&mut self) -> Option<&'a str> {
        let is_gap = |c: char| c <= ' ';
        let trimmed = self.rest.trim_start_matches(is_gap);
        let (word, rest) = trimmed.split_at(trimmed.find(is_gap).unwrap_or(trimmed.len()));
        (!word.is_empty()).then(|| {
            self.rest = rest;
            word
        })
    }

    /// Skips to the end of the line, or to a facet that starts on it.
    fn skip_name(&mut self) {
        loop {
            let before = self.rest;
            let Some(word) = self.next() else { return };
            let is_on_new_line = before[..before.len() - self.rest.len()].contains(['\n', '\r']);
            if is_on_new_line
                || (word.eq_ignore_ascii_case("facet")
                    && starts_with(self.rest.trim_start(), "normal"))
            {
                self.rest = before;
                return;
            }
        }
    }

    fn fault(&self, found: Option<&str>, expected: &str) -> FormatError {
        let line = self.text[..self.text.len() - self.rest.len()].matches('\n').count() + 1;
        let found = found.map_or("the end of the file".to_owned(), quoted);
        let help =
            format!("every facet needs exactly three vertices of three numbers; {EXPORT_AGAIN}");
        FormatError::new(format!("line {line}: expected {expected}, found {found}"), help)
    }

    fn check(&self, found: Option<&str>, keyword: &str) -> Result<(), FormatError> {
        let is_right = found.is_some_and(|word| word.eq_ignore_ascii_case(keyword));
        if is_right { Ok(()) } else { Err(self.fault(found, &format!("`{keyword}`"))) }
    }

    fn expect(&mut self, keyword: &str) -> Result<(), FormatError> {
        let found = self.next();
        self.check(found, keyword)
    }

    fn vertex(&mut self) -> Result<[f64; 3], FormatError> {
        self.expect("vertex")?;
        let mut number = || {
            let word = self.next();
            // Some exporters follow the locale, and write a decimal comma.
            let value = word.and_then(|word| {
                word.parse().or_else(|_| word.replacen(',', ".", 1).parse::<f64>()).ok()
            });
            value
                .filter(|value| value.is_finite())
                .ok_or_else(|| self.fault(word, "a finite number"))
        };
        Ok([number()?, number()?, number()?])
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const TRIANGLE: Triangle = [[0.0, 0.0, 0.5], [1.0, 0.0, 0.0], [0.0, -2.0, 0.0]];
    const ASCII: &str = "solid a facet of b\nfacet normal 0 0 1\n outer loop\n  vertex 0 0 0.5\n  vertex 1e0 0 0\n  vertex 0 -2 0\n endloop\nendfacet\nendsolid a\n";

    fn binary() -> Vec<u8> {
        let mut bytes = Vec::new();
        write(&mut bytes, &[TRIANGLE; 2]).unwrap();
        bytes
    }

    #[test]
    fn every_dialect_of_ascii_reads_alike() {
        let two = ASCII.repeat(2);
        let dialects = [
            two.to_uppercase(),
            two.replace('\n', "\r\n"),
            two.replace('\n', "\r"),
            two.replace('\n', " "),
            two.replace("0.5", "0,5"),
            two.replace("normal 0 0 1", ""),
            two.replace("0 0 1", "-1.#IND nan nan"),
            two.replace("endsolid a\n", ""),
            format!("\u{feff}  {two}\x1a"),
        ];
        for text in dialects {
            assert_eq!(read(text.as_bytes()), Ok(vec![TRIANGLE; 2]), "{text}");
        }
    }

    #[test]
    fn a_binary_file_may_begin_with_solid_and_be_padded() {
        let mut bytes = binary();
        bytes[..HEADER].copy_from_slice(format!("{:80}", "solid part").as_bytes());
        for padding in [0, 2, 50, 77] {
            assert_eq!(read(&[&bytes[..], &vec![0; padding]].concat()), Ok(vec![TRIANGLE; 2]));
        }
    }

    #[test]
    fn defects_are_named() {
        let message = |bytes: &[u8]| read(bytes).unwrap_err().message;
        assert!(message(&binary()[..170]).contains("counts 2 triangles"));
        let mut undercounted = binary();
        undercounted[HEADER] = 1;
        assert!(message(&undercounted).contains("room for 2"));
        assert!(
            message(ASCII.replace("-2", "nan").as_bytes())
                .contains("line 6: expected a finite number")
        );
        assert!(message(&ASCII.as_bytes()[..65]).contains("the end of the file"));
        assert!(message("v 0 0 0\n".repeat(50).as_bytes()).contains("not an STL"));
        assert!(message(b"solid\nendsolid").contains("no triangles"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_damaged_file_gives_an_error_or_finite_triangles(is_binary: bool, place in 0usize..200, byte: u8, length in 0usize..400) {
            let mut bytes = if is_binary { binary() } else { ASCII.into() };
            let place = place % bytes.len();
            bytes[place] = byte;
            bytes.truncate(length);
            prop_assert!(read(&bytes).iter().flatten().flatten().flatten().all(|x| x.is_finite()));
        }
    }
}
