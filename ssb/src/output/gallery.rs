//! The pictures of an output folder, and the same fields for the report's viewer.

use std::sync::Arc;

use indexmap::IndexMap;
use ndarray::Array3;
use serde::Serialize;
use ssb_case::assemble::Markers;
use ssb_core::{Domain, Real};
use ssb_io::picture::{Extent, Film, Lattice, Look, Packed, Palette, Stack, Staging, Still, View};

use super::folder::Folder;
use super::sketch::Sketcher;
use crate::Error;

/// The viewer has every cell of a domain with up to this many.
const VIEWER_CELLS: usize = 2_000_000;

/// The cells that a field is on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ground {
    Tissue,
    /// Those of a bidomain's potential, which may be the same.
    Bath,
    /// Those of the patch with this number, or for zero the tissue's. A bidomain has none.
    Patch(usize),
    /// Those of a compartment or a surface, counted from 1. A case with these has no bath and no patch.
    Guest(usize),
}

/// A domain with its boundary at one place.
#[derive(Clone)]
pub(crate) struct Stage {
    pub view: Arc<View>,
    /// Its place among the viewer's, unless it is a line.
    pub body: Option<usize>,
}

/// Draws the fields on one domain.
pub(crate) struct Easel {
    pub sketcher: Sketcher,
    /// Only the first rank has one.
    pub stage: Option<Stage>,
    lattice: Option<usize>,
}

#[derive(Serialize)]
pub(crate) struct Body {
    lattice: usize,
    phi: Packed,
    stimulated: Option<Packed>,
}

pub(crate) struct Picture {
    pub file: String,
    pub look: Look,
    pub body: Option<usize>,
    /// The boundary itself needs none.
    pub stack: Option<Stack>,
}

/// A movie, for the report.
pub(crate) struct Reel {
    pub name: String,
    pub look: Look,
    pub body: Option<usize>,
    pub film: Option<Film>,
    pub stills: Vec<Still>,
    /// Those of all its frames.
    pub times: Vec<f64>,
}

pub(crate) struct Gallery {
    pub staging: Staging,
    pub markers: Markers,
    /// Those that have been written, by the names of their arrays.
    pub pictures: IndexMap<String, Picture>,
    pub reels: Vec<Reel>,
    pub lattices: Vec<Lattice>,
    pub bodies: Vec<Body>,
    /// That of the tissue, and then any of a bath, of patches or of compartments.
    easels: Vec<Easel>,
}

impl Gallery {
    pub fn new(domain: &Domain, staging: Staging, markers: Markers) -> Self {
        let easels = vec![Easel { sketcher: Sketcher::new(domain), stage: None, lattice: None }];
        Self {
            staging,
            markers,
            pictures: IndexMap::new(),
            reels: Vec::new(),
            lattices: Vec::new(),
            bodies: Vec::new(),
            easels,
        }
    }

    /// Patches must come in their order.
    pub fn add(&mut self, ground: Ground, domain: &Domain) {
        self.easels.push(Easel { sketcher: Sketcher::new(domain), stage: None, lattice: None });
        self.stage(ground, &domain.expand_over(domain.phi(), 0.0));
    }

    fn place(&self, ground: Ground) -> usize {
        match ground {
            Ground::Tissue => 0,
            Ground::Bath => self.easels.len() - 1,
            Ground::Patch(number) | Ground::Guest(number) => number,
        }
    }

    pub fn easel(&self, ground: Ground) -> &Easel {
        &self.easels[self.place(ground)]
    }

    /// Later pictures have their boundary where this `phi` has. Returns the stage that they had.
    pub fn stage(&mut self, ground: Ground, phi: &Array3<f64>) -> Option<Stage> {
        let place = self.place(ground);
        let Easel { sketcher, stage, lattice } = &mut self.easels[place];
        let (domain, phi) = sketcher.drawn(phi)?;
        let body = (domain.grid().dimensions() > 1).then(|| {
            let lattice = *lattice.get_or_insert_with(|| {
                self.lattices.push(Lattice::new(domain, VIEWER_CELLS));
                self.lattices.len() - 1
            });
            let (own, flat) = (&self.lattices[lattice], phi.as_slice().expect("φ is contiguous"));
            let stimulated =
                Some(&self.markers.stimulated).filter(|own| place == 0 && !own.is_empty());
            let phi = own.pack_shares(&Vec::from_iter(domain.offsets().map(|offset| flat[offset])));
            self.bodies.push(Body {
                lattice,
                phi,
                stimulated: stimulated.map(|shares| own.pack_shares(shares)),
            });
            self.bodies.len() - 1
        });
        stage.replace(Stage { view: View::staged(domain, &phi, &self.staging).into(), body })
    }

    pub fn restore(&mut self, stage: Option<Stage>) {
        self.easels[0].stage = stage;
    }

    /// Writes the picture of the array that is called `name`. Every rank must call it.
    pub fn draw<T: Real>(
        &mut self,
        folder: &mut Folder,
        [name, file]: [&str; 2],
        mut look: Look,
        ground: Ground,
        values: &[T],
    ) -> Result<(), Error> {
        let Easel { sketcher, stage, lattice } = self.easel(ground);
        let Some((values, Stage { view, body })) = sketcher.shown(values).zip(stage.clone()) else {
            return Ok(());
        };
        let (lattice, is_boundary) = (lattice.map(|own| &self.lattices[own]), name == "phi");
        if is_boundary {
            (look.palette, look.range) = (Some(Palette::Blues), lattice.map(|_| [0.0, 1.0]));
        }
        let view = view.showing(if is_boundary { Extent::Active } else { Extent::Inside });
        let mut stack = None;
        folder.write(file, |out| {
            let pack = || lattice.filter(|_| !is_boundary).map(|own| own.pack(&look, &values));
            let drawn;
            (stack, drawn) = rayon::join(pack, || {
                let mut bytes = Vec::new();
                view.write_picture(&mut bytes, &look, &values).map(|()| bytes)
            });
            std::io::Write::write_all(out, &drawn?)
        })?;
        self.pictures.insert(name.to_owned(), Picture { file: file.to_owned(), look, body, stack });
        Ok(())
    }
}
