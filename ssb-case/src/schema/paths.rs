//! The paths that a case names.

use std::path::Path;

use super::{Advection, Case, Diffusion, Direction, FieldFile, Model, Shape, Stimulus, Waveform};

type Visit<'a> = dyn FnMut(&mut String) + 'a;

impl Shape {
    fn visit_paths(&mut self, visit: &mut Visit) {
        match self {
            Self::Mesh { path, .. } => path.as_mut_slice().iter_mut().for_each(visit),
            Self::Image { path, .. } | Self::Volume { path, .. } => visit(path),
            Self::Union(parts) | Self::Intersection(parts) => {
                parts.iter_mut().for_each(|part| part.visit_paths(visit))
            }
            Self::Difference { from, remove } => {
                remove.iter_mut().chain([&mut **from]).for_each(|part| part.visit_paths(visit))
            }
            Self::Translate { shape, .. }
            | Self::Rotate { shape, .. }
            | Self::Moving { shape, .. } => shape.visit_paths(visit),
            Self::Sequence { frames, .. } => {
                frames.iter_mut().for_each(|frame| frame.shape.visit_paths(visit))
            }
            Self::Vertices { path, mesh, .. } => [path].into_iter().chain(mesh).for_each(visit),
            Self::Purkinje { path, .. } => path.iter_mut().for_each(visit),
            Self::Labels(_)
            | Self::Segments(_)
            | Self::Torso { .. }
            | Self::Everywhere
            | Self::Where(_)
            | Self::Points { .. }
            | Self::Path { .. }
            | Self::Site { .. }
            | Self::Endocardium { .. }
            | Self::Ball { .. }
            | Self::Box { .. }
            | Self::Annulus { .. }
            | Self::Sector { .. }
            | Self::Ellipsoid { .. }
            | Self::Cylinder { .. }
            | Self::Implicit { .. } => {}
        }
    }
}

impl Direction {
    fn visit_paths(&mut self, visit: &mut Visit) {
        if let Self::File { path, .. } = self {
            visit(path);
        }
    }
}

impl Diffusion {
    fn visit_paths(&mut self, visit: &mut Visit) {
        if let Self::Fibers { direction, sheets, .. } = self {
            sheets.iter_mut().for_each(|sheets| sheets.normal.visit_paths(visit));
            direction.visit_paths(visit);
        } else if let Self::Bidomain { intracellular, extracellular } = self {
            intracellular.visit_paths(visit);
            extracellular.visit_paths(visit);
        }
    }
}

impl Advection {
    fn visit_paths(&mut self, visit: &mut Visit) {
        match self {
            Self::File { path, .. } => visit(path),
            Self::Incompressible(flow) => flow.visit_paths(visit),
            Self::Sum(terms) => terms.iter_mut().for_each(|term| term.visit_paths(visit)),
            Self::Vector(_) | Self::Gradient { .. } => {}
        }
    }
}

impl Stimulus {
    fn visit_paths(&mut self, visit: &mut Visit) {
        self.region.visit_paths(visit);
        if let Some(Waveform::Table { path }) = &mut self.waveform {
            visit(path);
        }
    }
}

impl Case {
    /// With its paths as they stand in an output folder.
    #[doc(hidden)]
    pub fn resolved(mut self) -> Self {
        self.resolve_paths();
        self
    }

    /// Its own model, and those of its regions, compartments and surfaces.
    pub(crate) fn models_mut(&mut self) -> impl Iterator<Item = &mut Model> {
        (self.model.iter_mut())
            .chain(self.regions.iter_mut().flat_map(|region| &mut region.model))
            .chain(self.compartments.values_mut().map(|compartment| &mut compartment.model))
            .chain(self.surfaces.values_mut().flat_map(|surface| &mut surface.model))
    }

    /// Visits every path but a plugin's, which is searched for.
    pub(crate) fn visit_paths(&mut self, visit: &mut Visit) {
        for field in self.fields.values_mut() {
            match field {
                FieldFile::Image { path, .. }
                | FieldFile::Array { path, .. }
                | FieldFile::Labels { path, .. }
                | FieldFile::Values { path, .. } => visit(path),
                FieldFile::Fibrosis { direction, .. } => {
                    direction.iter_mut().for_each(|own| own.visit_paths(visit))
                }
                FieldFile::Eikonal { stimuli, diffusion } => {
                    stimuli.iter_mut().for_each(|own| own.visit_paths(visit));
                    diffusion.iter_mut().for_each(|own| own.visit_paths(visit));
                }
                FieldFile::Depth { .. }
                | FieldFile::Transmural
                | FieldFile::Transventricular
                | FieldFile::Apicobasal
                | FieldFile::Rotational
                | FieldFile::Noise { .. } => {}
            }
        }
        self.geometry.visit_paths(visit);
        for model in self.models_mut() {
            if let Model::CellMl { path, .. } | Model::File { path, .. } = model {
                visit(path);
            }
        }
        for region in &mut self.regions {
            region.region.visit_paths(visit);
            region.prepaced.iter_mut().for_each(&mut *visit);
        }
        self.diffusion.iter_mut().flatten().for_each(|(_, own)| own.visit_paths(visit));
        self.advection.values_mut().for_each(|velocity| velocity.visit_paths(visit));
        for super::Compartment { region, diffusion, advection, walls, .. } in
            self.compartments.values_mut()
        {
            let regions = walls.iter_mut().flat_map(|wall| &mut wall.region);
            regions.chain([region]).for_each(|region| region.visit_paths(visit));
            diffusion.values_mut().for_each(|tensor| tensor.visit_paths(visit));
            advection.values_mut().for_each(|velocity| velocity.visit_paths(visit));
        }
        self.bath.iter_mut().flat_map(|own| &mut own.shape).for_each(|own| own.visit_paths(visit));
        self.walls
            .iter_mut()
            .flat_map(|wall| &mut wall.region)
            .for_each(|region| region.visit_paths(visit));
        for output in &mut self.outputs {
            if let super::Output::Totals { region: Some(region), .. } = output {
                region.visit_paths(visit);
            }
        }
        let sites = self.induction.iter_mut().flat_map(|induction| induction.sites.values_mut());
        let patches = self.grid.refine.iter_mut().map(|patch| &mut patch.region);
        let changed = self.events.iter_mut().map(|event| &mut event.region);
        sites.chain(patches).chain(changed).for_each(|region| region.visit_paths(visit));
        self.prepaced.iter_mut().chain(&mut self.earlier).for_each(&mut *visit);
        self.stimuli.iter_mut().for_each(|own| own.visit_paths(visit));
    }

    /// Has it run from an output folder, which holds its attachments in `inputs`.
    pub(crate) fn resolve_paths(&mut self) {
        self.anchor_paths();
        self.gather_attachments("inputs");
    }

    /// Makes the paths of files on the disk absolute, so that it runs from anywhere.
    pub(crate) fn anchor_paths(&mut self) {
        let backing = self.backing.clone();
        self.visit_paths(&mut |path| {
            if let Some(anchored) =
                absolute(&backing.folder.join(&*path)).filter(|_| !backing.is_attached(path))
            {
                *path = anchored;
            }
        });
    }
}

fn absolute(path: &Path) -> Option<String> {
    // A link keeps its own name, which tells its format and leads to the files beside it.
    let resolved = std::fs::canonicalize(path).ok().filter(|_| !path.is_symlink());
    resolved.or_else(|| std::path::absolute(path).ok())?.into_os_string().into_string().ok()
}
