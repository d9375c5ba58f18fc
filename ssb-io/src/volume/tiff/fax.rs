//! CCITT compression: the run lengths of TIFF itself, and fax groups 3 and 4.

use hayro_ccitt::{DecodeSettings, EncodingMode};

use super::tag;
use crate::FormatError;
use crate::volume::ifd::Directory;

/// Puts the rows of a strip or a tile into a page. What the coding calls white is stored as 0.
struct Chunk<'a> {
    page: &'a mut [f32],
    width: usize,
    /// The first column, and the next row.
    corner: [usize; 2],
    rows_left: usize,
}

impl hayro_ccitt::Decoder for Chunk<'_> {
    fn push_row(&mut self, changes: &[u32]) {
        let [column, row] = self.corner;
        if let Some(line) = self.page.chunks_mut(self.width).nth(row).filter(|_| self.rows_left > 0)
        {
            let (line, length) = (&mut line[column..], self.width - column);
            for run in changes.chunks(2) {
                let end = run.get(1).map_or(length, |&end| length.min(end as usize));
                line[end.min(run[0] as usize)..end].fill(1.0);
            }
        }
        (self.corner[1], self.rows_left) = (row + 1, self.rows_left.saturating_sub(1));
    }
}

/// The bits of a page, unless it is compressed in another way.
pub(super) fn decode(
    directory: &Directory,
    [width, height]: [usize; 2],
) -> Result<Option<Vec<f32>>, FormatError> {
    let compression = directory.value(tag::COMPRESSION);
    let encoding = match (compression, directory.value(tag::T4_OPTIONS).unwrap_or(0) & 1) {
        (Some(2), _) | (Some(3), 0) => EncodingMode::Group3_1D,
        (Some(3), _) => EncodingMode::Group3_2D,
        (Some(4), _) => EncodingMode::Group4,
        _ => return Ok(None),
    };
    let damaged =
        |cause: &str| FormatError::damaged(format!("its fax-compressed data is damaged ({cause})"));
    let (columns, rows, tags) = match directory.value(tag::TILE_WIDTH) {
        Some(columns) => {
            (columns, directory.value(tag::TILE_LENGTH), [tag::TILE_OFFSETS, tag::TILE_BYTE_COUNTS])
        }
        None => (
            width,
            directory.value(tag::ROWS_PER_STRIP),
            [tag::STRIP_OFFSETS, tag::STRIP_BYTE_COUNTS],
        ),
    };
    let rows = rows.unwrap_or(height).clamp(1, height);
    if !(1..=width.max(1 << 16)).contains(&columns) {
        return Err(damaged("its tiles have no valid width"));
    }
    let [offsets, lengths] =
        tags.map(|tag| directory.entry(tag).into_iter().flat_map(|entry| entry.numbers()));
    let (mut places, mut page) = (offsets.zip(lengths), vec![0.0; width * height]);
    let corners = (0..height)
        .step_by(rows)
        .flat_map(|row| (0..width).step_by(columns).map(move |column| [column, row]));
    for corner in corners {
        let stored = places.next().and_then(|(offset, length)| {
            directory.bytes.get(offset as usize..)?.get(..length as usize)
        });
        let mut data = stored.ok_or_else(|| damaged("it is cut short"))?.to_vec();
        if directory.value(tag::FILL_ORDER) == Some(2) {
            data.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        let mut chunk =
            Chunk { page: &mut page, width, corner, rows_left: rows.min(height - corner[1]) };
        let settings = DecodeSettings {
            columns: columns as u32,
            rows: chunk.rows_left as u32,
            end_of_block: false,
            end_of_line: compression == Some(3),
            rows_are_byte_aligned: compression == Some(2),
            encoding,
            strict: true,
            cancel: None,
        };
        hayro_ccitt::decode(&data, &mut chunk, &settings)
            .map_err(|error| damaged(&error.to_string()))?;
        if chunk.rows_left > 0 {
            return Err(damaged("rows are missing"));
        }
    }
    Ok(Some(page))
}
