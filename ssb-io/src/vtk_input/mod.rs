//! What VTK's meshes and images have in common: their arrays, in the legacy and the XML encodings.

pub(crate) mod legacy;
pub(crate) mod xml;

/// Rows of numbers, for each point or for each cell.
pub(crate) struct DataArray {
    pub name: String,
    pub is_on_points: bool,
    pub components: usize,
    pub values: Vec<f32>,
}

impl DataArray {
    fn new(name: &str, is_on_points: bool, components: usize, values: Vec<f64>) -> Self {
        let values = values.into_iter().map(|value| value as f32).collect();
        Self { name: name.to_owned(), is_on_points, components, values }
    }
}
