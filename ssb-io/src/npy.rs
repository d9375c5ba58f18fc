//! NumPy arrays.

use std::io::{self, Write};

use ndarray::{Array3, ArrayD, ArrayViewD, Axis};
use ndarray_npy::{ReadNpyExt, ReadableElement, WriteNpyExt};
use ssb_core::Real;

use crate::FormatError;

/// Writes the first `dimensions` axes of `array`, in its own precision.
pub fn write<T: Real>(out: impl Write, array: &Array3<T>, dimensions: usize) -> io::Result<()> {
    let mut view: ArrayViewD<T> = array.view().into_dyn();
    while view.ndim() > dimensions {
        view.index_axis_inplace(Axis(view.ndim() - 1), 0);
    }
    let written = if size_of::<T>() == size_of::<f32>() {
        view.mapv(|value| value.widen() as f32).write_npy(out)
    } else {
        view.mapv(T::widen).write_npy(out)
    };
    written.map_err(|error| match error {
        ndarray_npy::WriteNpyError::Io(error) => error,
        other => io::Error::other(other),
    })
}

/// Reads an array of floats, integers or booleans.
pub fn read(bytes: &[u8]) -> Result<ArrayD<f64>, FormatError> {
    fn attempt<E: ReadableElement + Copy>(
        bytes: &[u8],
        widen: fn(E) -> f64,
    ) -> Option<ArrayD<f64>> {
        ArrayD::<E>::read_npy(bytes).ok().map(|array| array.mapv(widen))
    }
    let fault = |cause: &str| {
        FormatError::new(
            format!("it is not a valid .npy array of numbers: {cause}"),
            "write it with numpy.save",
        )
    };
    // The reader allocates what the header promises, so the promise is checked first.
    let header = ndarray_npy::npy::header::Header::from_reader(&mut &bytes[..])
        .map_err(|error| fault(&error.to_string()))?;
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
