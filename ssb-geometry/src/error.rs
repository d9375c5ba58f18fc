use ssb_core::Point;

/// Why a shape could not be made or put on a grid.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument breaks the rule given.
    #[error("{0}")]
    Invalid(String),
    /// Nothing is inside the shape, or too little for the grid to see.
    #[error("the shape is empty, or too small for the grid to see")]
    Empty,
    /// The grid would have more cells than a grid may.
    #[error(
        "the grid would have {cells:.3e} cells, and the limit is {}",
        ssb_core::Grid::MAX_CELLS
    )]
    TooManyCells {
        /// How many it would have.
        cells: f64,
    },
    /// The surface has more detail than can be held.
    #[error("the surface needs more than {limit} facets at this spacing")]
    TooManyFacets {
        /// The most that it may have.
        limit: usize,
    },
    /// A periodic axis does not hold a whole number of cells.
    #[error("the period along {} is {period}, which is not a whole number of cells", ["x", "y", "z"][*.axis])]
    UnevenPeriod {
        /// The axis.
        axis: usize,
        /// Its period.
        period: f64,
        /// The nearest whole number of cells.
        cells: f64,
    },
    /// Some rank would get no plane of the grid.
    #[error("the domain is too small to be shared by {ranks} ranks")]
    TooManyRanks {
        /// How many there are.
        ranks: usize,
    },
    /// A shape that moves cannot be used at some time.
    #[error("at t = {time:.6}: {cause}")]
    Motion {
        /// When.
        time: f64,
        /// What is wrong with it then.
        cause: String,
    },
    /// A mesh is so open that it has no inside.
    #[error("the surface encloses nothing: {edges} edges border its holes, the largest of which is at ({:.6}, {:.6}, {:.6})",
        .near[0], .near[1], .near[2]
    )]
    OpenMesh {
        /// How many edges border a hole.
        edges: usize,
        /// The middle of the largest hole.
        near: Point,
    },
    /// Ventricles were looked for in a shape that is like an atrium.
    #[error("it is one chamber with a thin wall, as an atrium is")]
    Atrium,
}

/// Fails with [`Error::Invalid`] unless it `holds`. The `fault` says what is wrong otherwise.
pub(crate) fn require(holds: bool, fault: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(fault.to_owned())) }
}
