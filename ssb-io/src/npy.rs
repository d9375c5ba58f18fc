//! NumPy arrays.

use std::io;
use std::io::Write;

use ndarray::{Array3, Array4, ArrayBase, ArrayD, ArrayViewD, Axis, Data, IxDyn};
/// A type of number, or `bool`, that an array can hold.
#[doc(no_inline)]
pub use ndarray_npy::WritableElement as Element;
use ndarray_npy::npy::header::Header;
use ndarray_npy::{ReadNpyExt, ReadableElement, WritableElement, WriteNpyExt};
use ssb_core::{Point, Real};

use crate::field::bytes_of;
use crate::samples::{Order, Type};
use crate::{Field, FormatError, contain_panic, foreign};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// The bytes of a file that holds `array`.
///
/// # Errors
/// If it has so many axes that the header cannot describe them.
pub fn encode<E: Element>(array: ArrayViewD<E>) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(128 + array.len() * size_of::<E>());
    write_any(&mut bytes, &array).map(|()| bytes)
}

/// Writes the first `dimensions` axes of `array`, in its own precision.
///
/// # Errors
/// If writing fails.
pub fn write<T: Real>(out: impl Write, array: &Array3<T>, dimensions: usize) -> io::Result<()> {
    let mut view: ArrayViewD<T> = array.view().into_dyn();
    while view.ndim() > dimensions {
        view.index_axis_inplace(Axis(view.ndim() - 1), 0);
    }
    if size_of::<T>() == size_of::<f32>() {
        write_any(out, &view.mapv(|value| value.widen() as f32))
    } else {
        write_any(out, &view.mapv(T::widen))
    }
}

/// Writes a field on the whole grid, in its own precision, with a last axis if it has several components.
///
/// # Errors
/// If writing fails.
pub fn write_field<T: Real>(mut out: impl Write, field: Field<T>) -> io::Result<()> {
    const CELLS_AT_ONCE: usize = 1 << 19;
    let grid = field.domain.grid().whole();
    let lengths =
        grid.shape().iter().copied().chain(Some(field.components()).filter(|&count| count > 1));
    let shape: String = lengths.map(|length| format!("{length}, ")).collect();
    let header =
        format!("{{'descr': '<f{}', 'fortran_order': False, 'shape': ({shape})}}", size_of::<T>());
    // With the ten bytes before it and its line feed, it ends on a multiple of 64.
    let width = (header.len() + 11).next_multiple_of(64) - 11;
    out.write_all(&[&b"\x93NUMPY\x01\x00"[..], &(width as u16 + 1).to_le_bytes()].concat())?;
    writeln!(out, "{header:width$}")?;
    let planes = CELLS_AT_ONCE.div_ceil(grid.cells() / grid.shape()[0]);
    let mut parts = (0..grid.shape()[0])
        .step_by(planes)
        .filter_map(|first| field.planes(0, first..first + planes));
    parts.try_for_each(|part| out.write_all(&bytes_of(&part.into_raw_vec_and_offset().0)))
}

/// Writes the first `dimensions` axes of `array`, and then its last.
///
/// # Errors
/// If writing fails.
pub fn write_vectors(out: impl Write, array: &Array4<f32>, dimensions: usize) -> io::Result<()> {
    let mut view = array.view().into_dyn();
    while view.ndim() > dimensions + 1 {
        view.index_axis_inplace(Axis(dimensions), 0);
    }
    write_any(out, &view)
}

fn write_any<E: WritableElement, S: Data<Elem = E>>(
    out: impl Write,
    array: &ArrayBase<S, IxDyn>,
) -> io::Result<()> {
    array.write_npy(out).map_err(|error| match error {
        ndarray_npy::WriteNpyError::Io(error) => error,
        other => io::Error::other(other),
    })
}

fn fault(cause: &str) -> FormatError {
    FormatError::new(
        format!("it is not a valid .npy array of numbers: {cause}"),
        "write it with numpy.save",
    )
}

/// Takes the header off `bytes`.
pub(crate) fn read_header(bytes: &mut &[u8]) -> Result<Header, FormatError> {
    // The parser allocates the length that it is told, and its time doubles with each nested bracket.
    let counter = if bytes.get(6) == Some(&1) { Type::U16 } else { Type::U32 };
    let length = counter.read(bytes, 8, Order::Little).filter(|&length| length <= 4096.0);
    let text = length.and_then(|length| bytes.get(8 + counter.size()..)?.get(..length as usize));
    if text.is_none_or(|text| text.iter().filter(|byte| b"([{".contains(byte)).count() > 2) {
        return Err(fault("its header is cut short, or describes records"));
    }
    Header::from_reader(bytes).map_err(|error| fault(&error.to_string()))
}

/// Reads an array of floats, integers or booleans.
///
/// # Errors
/// If it is empty, cut short, or of another type.
pub fn read(bytes: &[u8]) -> Result<ArrayD<f64>, FormatError> {
    contain_panic(|| read_any(bytes))?.map_err(|error| foreign::refusal("", bytes).unwrap_or(error))
}

/// The triangles of an array that is indexed `[triangle, corner, axis]`, if `bytes` is one.
pub(crate) fn triangles(bytes: &[u8]) -> Option<Vec<[Point; 3]>> {
    let header = read_header(&mut &bytes[..]).ok().filter(|_| bytes.starts_with(MAGIC))?;
    let array = matches!(header.shape[..], [_, 3, 3]).then(|| read(bytes).ok())??;
    let corners =
        |face: ArrayViewD<f64>| [0, 1, 2].map(|corner| [0, 1, 2].map(|axis| face[[corner, axis]]));
    Some(array.outer_iter().map(corners).collect())
}

fn read_any(bytes: &[u8]) -> Result<ArrayD<f64>, FormatError> {
    fn attempt<E: ReadableElement + Copy>(
        bytes: &[u8],
        widen: fn(E) -> f64,
    ) -> Option<ArrayD<f64>> {
        ArrayD::<E>::read_npy(bytes).ok().map(|array| array.mapv(widen))
    }
    // The reader allocates what the header promises, so the promise is checked first.
    let header = read_header(&mut &bytes[..])?;
    let elements =
        header.shape.iter().try_fold(1usize, |product, &length| product.checked_mul(length));
    if elements.is_none_or(|elements| elements == 0 || elements > bytes.len()) {
        return Err(fault("it is empty or cut short"));
    }
    attempt::<f64>(bytes, |x| x)
        .or_else(|| attempt::<f32>(bytes, f64::from))
        .or_else(|| attempt::<i64>(bytes, |x| x as f64))
        .or_else(|| attempt::<i32>(bytes, f64::from))
        .or_else(|| attempt::<i16>(bytes, f64::from))
        .or_else(|| attempt::<i8>(bytes, f64::from))
        .or_else(|| attempt::<u64>(bytes, |x| x as f64))
        .or_else(|| attempt::<u32>(bytes, f64::from))
        .or_else(|| attempt::<u16>(bytes, f64::from))
        .or_else(|| attempt::<u8>(bytes, f64::from))
        .or_else(|| attempt::<bool>(bytes, f64::from))
        .ok_or_else(|| {
            fault(&format!("its type is {}, or its length is wrong", header.type_descriptor))
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_array_keeps_its_order_and_loses_its_unused_axes() {
        let mut bytes = Vec::new();
        write(&mut bytes, &Array3::from_shape_fn((2, 3, 1), |(i, j, _)| (10 * i + j) as f32), 2)
            .unwrap();
        assert!(String::from_utf8_lossy(&bytes).contains("'<f4'"));
        assert_eq!(
            read(&bytes).unwrap(),
            ndarray::array![[0.0, 1.0, 2.0], [10.0, 11.0, 12.0]].into_dyn()
        );
        assert!(read(&bytes[..bytes.len() - 1]).is_err());
    }
}
