//! The directories of a TIFF, and of Exif data, which has the same structure.

use crate::samples::{Order, Type};

pub(super) const ORIENTATION: u16 = 274;

pub(super) fn is_tiff(bytes: &[u8]) -> bool {
    matches!(bytes, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

/// The tags of one page.
#[derive(Clone, Copy)]
pub(super) struct Directory<'a> {
    pub bytes: &'a [u8],
    pub order: Order,
    pointer: Type,
    first_entry: usize,
    entries: usize,
}

/// The values of one tag.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    /// Where they are in the file.
    pub offset: usize,
    pub data: &'a [u8],
    /// A fraction counts as two numbers.
    pub kind: Type,
    order: Order,
}

impl Entry<'_> {
    pub fn numbers(self) -> impl Iterator<Item = f64> {
        (0..)
            .map_while(move |index| self.kind.read(self.data, index * self.kind.size(), self.order))
    }
}

impl<'a> Directory<'a> {
    pub fn all(bytes: &'a [u8]) -> impl Iterator<Item = Self> {
        let order = if bytes.starts_with(b"MM") { Order::Big } else { Order::Little };
        let number = move |kind: Type, offset: usize| kind.read(bytes, offset, order);
        let is_big_tiff = number(Type::U16, 2) == Some(43.0);
        let (counter, pointer) =
            if is_big_tiff { (Type::U64, Type::U64) } else { (Type::U16, Type::U32) };
        let (entry_size, mut link) = (4 + 2 * pointer.size(), pointer.size());
        // Directories do not overlap, so a file holds no more entries than this.
        let mut room = bytes.len() / entry_size;
        std::iter::from_fn(move || {
            let start = number(pointer, link).filter(|&start| start > 0.0)? as usize;
            let entries = number(counter, start)? as usize;
            room = room.checked_sub(entries.max(1))?;
            link = start + counter.size() + entries * entry_size;
            Some(Self { bytes, order, pointer, first_entry: start + counter.size(), entries })
        })
    }

    /// `None` also if its values lie outside the file.
    pub fn entry(&self, tag: u16) -> Option<Entry<'a>> {
        let number = |kind: Type, offset: usize| {
            kind.read(self.bytes, offset, self.order).map(|found| found as usize)
        };
        let mut entries =
            (self.first_entry..).step_by(4 + 2 * self.pointer.size()).take(self.entries);
        let entry = entries.find(|&entry| number(Type::U16, entry) == Some(tag.into()))?;
        let (kind, parts) = match number(Type::U16, entry + 2)? {
            1 | 2 | 7 => (Type::U8, 1),
            3 => (Type::U16, 1),
            4 => (Type::U32, 1),
            5 => (Type::U32, 2),
            16 => (Type::U64, 1),
            _ => return None,
        };
        let length = number(self.pointer, entry + 4)?.checked_mul(parts * kind.size())?;
        let inline = entry + 4 + self.pointer.size();
        let offset =
            if length <= self.pointer.size() { inline } else { number(self.pointer, inline)? };
        Some(Entry {
            offset,
            data: self.bytes.get(offset..)?.get(..length)?,
            kind,
            order: self.order,
        })
    }

    /// The first value of a tag that holds whole numbers.
    pub fn value(&self, tag: u16) -> Option<usize> {
        Some(self.entry(tag)?.numbers().next()? as usize)
    }

    /// Writes `value` over the first of a tag, in a `copy` of the file. Fails if it does not fit.
    pub fn patch(&self, copy: &mut [u8], tag: u16, value: usize) -> Option<()> {
        let Entry { offset, data, kind, .. } = self.entry(tag)?;
        let mut bytes = (value as u64).to_le_bytes();
        let (own, rest) = bytes.split_at_mut(kind.size());
        if self.order == Order::Big {
            own.reverse();
        }
        let fits = !data.is_empty() && rest.iter().all(|&byte| byte == 0);
        fits.then(|| copy[offset..][..own.len()].copy_from_slice(own))
    }
}

/// The Orientation tag of Exif data.
pub(super) fn orientation(exif: &[u8]) -> u16 {
    let first = Directory::all(exif.strip_prefix(b"Exif\0\0").unwrap_or(exif)).next();
    first.and_then(|first| first.value(ORIENTATION)).map_or(1, |value| value as u16)
}
