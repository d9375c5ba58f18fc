//! The tortuosity of arrays in memory: square lattices of ever larger discs, beside Maxwell's formula.
//!
//!     cargo run --release -p ssb --example porous_array

use ssb::ndarray::Array2;
use ssb::schema::{Shape, Solve};
use ssb::{Case, Error};

const PITCH: usize = 96;

/// Prints a line for each radius.
pub(crate) fn main() -> Result<(), Error> {
    let mut case = Case::new(Shape::voxels("pores", 1), 1);
    case.solve = Some(Solve::Tortuosity);
    for radius in [16.0, 24.0, 30.0] {
        let offset = |index: usize| (index % PITCH) as f64 - (PITCH - 1) as f64 / 2.0;
        let pores = Array2::from_shape_fn((2 * PITCH, 2 * PITCH), |(x, y)| {
            offset(x).hypot(offset(y)) > radius
        });
        case.attach_array("pores", &pores)?;

        let measured = ssb::run(&case)?.summary.measurements;
        let (porosity, tortuosity) = (measured["porosity"], measured["tortuosity along x"]);
        let maxwell = 2.0 - porosity;
        println!("porosity {porosity:.3}: tortuosity {tortuosity:.3}, and by Maxwell {maxwell:.3}");
        assert!((tortuosity / maxwell - 1.0).abs() < 0.02);
    }
    Ok(())
}
