//! Maps on their way to a writer.

/// One value for each active cell.
#[derive(Debug)]
pub(crate) struct Map {
    pub name: String,
    pub values: Vec<f64>,
    pub picture: Option<Drawing>,
}

#[derive(Debug)]
pub(crate) struct Drawing {
    pub title: String,
    pub style: Style,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Style {
    Plain,
    Isochrones,
    /// Values above this are shown as this.
    Capped(f64),
}

/// Maps that share one VTK image.
pub(crate) struct MapSet {
    pub stem: String,
    pub maps: Vec<Map>,
    /// The number of the patch that they are on, or zero.
    pub level: usize,
}

impl Map {
    pub fn new(name: &str, values: Vec<f64>) -> Self {
        Self { name: name.to_owned(), values, picture: None }
    }

    pub fn drawn(self, title: String, style: Style) -> Self {
        Self { picture: Some(Drawing { title, style }), ..self }
    }
}

impl From<Map> for MapSet {
    fn from(map: Map) -> Self {
        Self { stem: map.name.clone(), maps: vec![map], level: 0 }
    }
}

impl MapSet {
    /// Whether it is one of many, which have a subfolder.
    pub fn is_series(&self) -> bool {
        self.stem.contains('/')
    }

    pub fn on(self, level: usize) -> Self {
        Self { level, ..self }
    }

    /// Without an extension, and within the folder of its level.
    pub fn file_of(&self, map: &Map) -> String {
        if self.is_series() { format!("{}-{}", self.stem, map.name) } else { self.stem.clone() }
    }
}
