//! Tables of numbers in CSV, as spreadsheets of any locale save them.

use std::io::Write;

use csv::{ReaderBuilder, StringRecord, Trim};

use crate::error::quoted;
use crate::{FormatError, contain_panic, npy, text};

/// In the order in which they win a tie. A comma may also be a decimal mark.
const SEPARATORS: [u8; 4] = [b';', b'\t', b' ', b','];

const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// Columns of equal length.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The cells of the last row before the numbers.
    pub titles: Vec<String>,
    /// The line of the file that those are on.
    pub title_line: u64,
    /// The numbers, column by column.
    pub columns: Vec<Vec<f64>>,
    /// The line of the file that each row is on.
    pub lines: Vec<u64>,
}

fn number(cell: &str) -> Option<f64> {
    cell.parse().or_else(|_| cell.replacen(',', ".", 1).replace('−', "-").parse()).ok()
}

/// The points and commas in a table's numbers.
#[derive(Default)]
struct Marks {
    has_point: bool,
    has_comma: bool,
    has_decimal_comma: bool,
    /// The first cell with a mark that could part thousands, and its line.
    doubtful: Option<(u64, String)>,
}

impl Marks {
    fn note(&mut self, line: u64, cell: &str) {
        let Some((whole, rest)) = cell.trim_start_matches(['+', '-', '−']).split_once(['.', ','])
        else {
            return;
        };
        let could_group = (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && rest.bytes().all(|byte| byte.is_ascii_digit());
        self.has_point |= cell.contains('.');
        self.has_comma |= cell.contains(',');
        self.has_decimal_comma |= cell.contains(',') && !could_group;
        if could_group && self.doubtful.is_none() {
            self.doubtful = Some((line, cell.to_owned()));
        }
    }

    /// Where commas part the cells, one within a number is seldom a decimal mark.
    fn check(self, separator: u8) -> Result<(), FormatError> {
        let is_unclear =
            self.has_comma && (self.has_point || (separator == b',' && !self.has_decimal_comma));
        match self.doubtful.filter(|_| is_unclear) {
            None => Ok(()),
            Some((line, cell)) => Err(FormatError::new(
                format!(
                    "line {line}: in numbers like {}, a mark may part thousands or decimals",
                    quoted(&cell)
                ),
                "save the table with one decimal mark throughout, and no thousands separators",
            )),
        }
    }
}

/// Without the empty cells that pad a row, or that runs of spaces make.
fn cells(record: &StringRecord, separator: u8) -> Vec<&str> {
    let mut cells: Vec<&str> =
        record.iter().filter(|cell| separator != b' ' || !cell.is_empty()).collect();
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

/// A spreadsheet's, such as `#N/A` or `#DIV/0!`.
fn is_error(cell: &str) -> bool {
    cell.starts_with('#')
        && !cell.contains(char::is_lowercase)
        && (["#N/A", "#N/D", "#NV"].contains(&cell)
            || (cell.len() > 2 && cell.ends_with(['!', '?'])))
}

/// A row that starts with an error is indented so that it is no comment.
fn with_errors_shown(text: &str) -> String {
    let shown = |line: &str| {
        let first = line.split(SEPARATORS.map(char::from)).next().unwrap_or(line);
        format!("{}{line}\n", if is_error(first) { " " } else { "" })
    };
    text.trim_end_matches('\x1a').lines().map(shown).collect()
}

impl Table {
    /// Rows before the first that holds a number are titles, and `#` starts a comment.
    /// A column that only numbers the rows, as pandas and R write, is left out.
    ///
    /// # Errors
    /// If it holds no numbers, a row is damaged, or its decimal marks are unclear.
    pub fn read(bytes: &[u8]) -> Result<Self, FormatError> {
        Self::read_sparing(bytes, |_| false)
    }

    /// The same, but a column whose title `is_spare` may hold words or nothing, which become NaN.
    pub(crate) fn read_sparing(
        bytes: &[u8],
        is_spare: fn(&str) -> bool,
    ) -> Result<Self, FormatError> {
        if bytes.starts_with(npy::MAGIC) {
            return Self::read_array(bytes);
        }
        contain_panic(|| Self::read_all(bytes, is_spare).map(Self::without_index))?
    }

    /// Reads what [`title_row`] and [`write_row`] wrote, which may have no rows, and values that are not numbers.
    ///
    /// # Errors
    /// If it has been changed into something else.
    pub fn read_own(bytes: &[u8]) -> Result<Self, FormatError> {
        let damaged = |error: csv::Error| FormatError::damaged(error.to_string());
        // A run that was killed may have left part of a row.
        let whole =
            bytes.iter().rposition(|&byte| byte == b'\n').map_or(bytes, |end| &bytes[..=end]);
        let mut reader = ReaderBuilder::new().from_reader(whole);
        let title = |cell: &str| {
            let is_guarded = |rest: &&str| rest.trim_start().starts_with(FORMULA_STARTS);
            cell.strip_prefix('\'').filter(is_guarded).unwrap_or(cell).to_owned()
        };
        let titles: Vec<String> = reader.headers().map_err(damaged)?.iter().map(title).collect();
        let mut table = Self { columns: vec![Vec::new(); titles.len()], titles, ..Self::default() };
        for (line, row) in (2..).zip(reader.records()) {
            for (column, cell) in table.columns.iter_mut().zip(&row.map_err(damaged)?) {
                let fault = |_| FormatError::damaged(format!("line {line} has {}", quoted(cell)));
                column.push(cell.parse().map_err(fault)?);
            }
            table.lines.push(line);
        }
        Ok(table)
    }

    /// An array that is indexed `[row, column]`. Its rows count as lines.
    fn read_array(bytes: &[u8]) -> Result<Self, FormatError> {
        let array = npy::read(bytes)?.into_dimensionality::<ndarray::Ix2>().map_err(|_| {
            FormatError::new(
                "it is an array, and not one of two axes",
                "give one row for each time",
            )
        })?;
        let columns = array.columns().into_iter().map(|column| column.to_vec()).collect();
        Ok(Self { columns, lines: (1..=array.nrows() as u64).collect(), ..Self::default() })
    }

    fn without_index(mut self) -> Self {
        // R leaves out the title too.
        let is_untitled = self.titles.len() + 1 == self.columns.len();
        let is_nameless = |title: &String| {
            ["", "index"].contains(&title.as_str()) || title.starts_with("Unnamed: ")
        };
        let is_index = |column: &[f64]| column.iter().all(|number| number.fract() == 0.0);
        if self.columns.len() > 2
            && is_index(&self.columns[0])
            && (is_untitled || self.titles.first().is_some_and(is_nameless))
        {
            self.columns.remove(0);
            self.titles.drain(..usize::from(!is_untitled));
            return self.without_index();
        }
        self
    }

    fn read_all(bytes: &[u8], is_spare: fn(&str) -> bool) -> Result<Self, FormatError> {
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            return Err(FormatError::new(
                "it is a workbook, and not text",
                "save the sheet as CSV",
            ));
        }
        let text =
            with_errors_shown(&text::decode(bytes).replace("\r\n", "\n").replace('\r', "\n"));
        let records = |separator: u8| {
            let mut builder = ReaderBuilder::new();
            builder
                .delimiter(separator)
                .has_headers(false)
                .flexible(true)
                .trim(Trim::All)
                .comment(Some(b'#'));
            builder.from_reader(text.as_bytes()).into_records().flatten()
        };
        let fitness = |&separator: &u8| {
            // The rows that are all numbers, and then the numbers in any row.
            records(separator).take(200).fold([0, 0], |[rows, all], record| {
                let cells = cells(&record, separator);
                // "1, 2" is two numbers, and not "1," and "2".
                let is_number = |cell: &&&str| number(cell).is_some() && !cell.ends_with(',');
                match cells.iter().filter(is_number).count() {
                    ..2 => [rows, all],
                    count => [rows + usize::from(count == cells.len()), all + count],
                }
            })
        };
        let separator = SEPARATORS
            .into_iter()
            .rev()
            .max_by_key(fitness)
            .filter(|best| fitness(best) > [0, 0])
            .unwrap_or(b',');
        let (mut table, mut marks) = (Self::default(), Marks::default());
        let mut spare = Vec::new();
        for record in records(separator) {
            let (line, mut cells) =
                (record.position().map_or(0, csv::Position::line), cells(&record, separator));
            let Some(&first) = cells.first() else { continue };
            if table.lines.is_empty() {
                // A first row of data with one bad cell must not pass for titles.
                let is_numbered = cells.len() > 1
                    && table.titles.len() < 2
                    && first.is_empty()
                    && (0..).zip(&cells[1..]).all(|(index, cell)| cell.parse() == Ok(index));
                if first.eq_ignore_ascii_case("time")
                    || is_numbered
                    || cells.iter().all(|cell| number(cell).is_none() && !is_error(cell))
                {
                    spare = cells.iter().map(|title| is_spare(title)).collect();
                    table.titles = cells.into_iter().map(str::to_owned).collect();
                    table.title_line = line;
                    continue;
                }
            }
            while spare.get(cells.len()) == Some(&true) {
                cells.push("");
            }
            if table.lines.is_empty() {
                table.columns = vec![Vec::new(); cells.len()];
            }
            let help = "give rows of numbers, parted by commas, semicolons, tabs or spaces";
            if cells.len() != table.columns.len() {
                return Err(FormatError::new(
                    format!(
                        "line {line} has {} cells, and the first row has {}",
                        cells.len(),
                        table.columns.len()
                    ),
                    help,
                ));
            }
            for (index, (column, cell)) in table.columns.iter_mut().zip(cells).enumerate() {
                if spare.get(index) == Some(&true) && number(cell).is_none() {
                    column.push(f64::NAN);
                    continue;
                }
                marks.note(line, cell);
                column.push(number(cell).ok_or_else(|| {
                    FormatError::new(format!("line {line}: {} is not a number", quoted(cell)), help)
                })?);
            }
            table.lines.push(line);
        }
        marks.check(separator).map(|()| table)
    }
}

/// A row of titles. One that a spreadsheet would run as a formula gets an apostrophe before it.
pub fn title_row(titles: &[String]) -> String {
    let cell = |title: &String| {
        let title = title.replace(char::is_control, " ");
        let title = if title.trim_start().starts_with(FORMULA_STARTS) {
            format!("'{title}")
        } else {
            title
        };
        if title.contains([',', ';', '"']) {
            format!("\"{}\"", title.replace('"', "\"\""))
        } else {
            title
        }
    };
    titles.iter().map(cell).collect::<Vec<_>>().join(",") + "\n"
}

/// Appends a line of CSV, with numbers that read back exactly.
pub fn write_row(out: &mut Vec<u8>, numbers: impl IntoIterator<Item = f64>) {
    for (index, number) in numbers.into_iter().enumerate() {
        let comma = if index == 0 { "" } else { "," };
        let is_plain = number == 0.0 || (1e-4..1e15).contains(&number.abs());
        // Writing to memory cannot fail.
        let _ = if is_plain {
            write!(out, "{comma}{number}")
        } else {
            write!(out, "{comma}{number:e}")
        };
    }
    out.push(b'\n');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_dialect_reads_alike() {
        let dialects = [
            "0,1.5\n2.5,-3\n",
            ",time,value\n0,0,1.5\n1,2.5,-3\n",
            ",0,1\n0,0,1.5\n1,2.5,-3\n",
            ",Unnamed: 0,t,u\n0,4,0,1.5\n1,7,2.5,-3\n",
            "\"t\" \"u\"\n\"1\" 0 1.5\n\"2\" 2.5 -3\n",
            "\u{feff}time, value\r\n0, 1.5\r\n2.5, -3",
            "sep=;\rPulse of 2026\rZeit;Wert;\r0;1,5;\r2,5;−3;\r;;\r",
            "# a note\n0\t1,5\n\n2,5\t-3\n",
            "  0   1,5\n2,5  -3\n",
            "\"t\",\"u\"\n\"0\",\"1,5\"\n\"2,5\",\"-3\"\n",
        ];
        for text in dialects {
            assert_eq!(
                Table::read(text.as_bytes()).unwrap().columns,
                [[0.0, 2.5], [1.5, -3.0]],
                "{text}"
            );
        }
        for first in ["n/a,1", ",1", ",0", "about 0,1", "#N/A,1", "#DIV/0!,#REF!"] {
            assert!(
                Table::read(format!("t,u\n{first}\n1,2\n").as_bytes())
                    .unwrap_err()
                    .message
                    .starts_with("line 2")
            );
        }
        assert_eq!(
            Table::read(b"t,u\n0,1\n1,x\n").unwrap_err().message,
            "line 3: \"x\" is not a number"
        );
    }

    #[test]
    fn a_thousands_separator_is_not_taken_for_a_decimal_mark() {
        for text in ["0.5,0\n1,\"10,000\"\n", "0,5;0\n1;-10.000\n", "0,0\n1,\"2,500\"\n"] {
            let message = Table::read(text.as_bytes()).unwrap_err().message;
            assert!(message.starts_with("line 2") && message.contains("thousands"), "{message}");
        }
        for text in ["0;0\n1;2,500\n", "0,0\n1,2.500\n", "\"0,5\",0\n1,\"2,500\"\n"] {
            assert_eq!(Table::read(text.as_bytes()).unwrap().columns[1], [0.0, 2.5]);
        }
    }

    #[test]
    fn titles_stay_text() {
        let titles = ["time", "=1+1", "a,\"b\"\nc"].map(str::to_owned);
        assert_eq!(title_row(&titles), "time,'=1+1,\"a,\"\"b\"\" c\"\n");
    }
}
