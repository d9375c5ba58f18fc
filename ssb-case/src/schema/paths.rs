//! The paths that a case names.

use std::path::Path;

use super::{Case, Diffusion, Direction, FieldFile, Model, Shape, Waveform};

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
            Self::Ball { .. }
            | Self::Box { .. }
            | Self::Annulus { .. }
            | Self::Sector { .. }
            | Self::Ellipsoid { .. }
            | Self::Cylinder { .. }
            | Self::Implicit { .. } => {}
        }
    }
}

impl Case {
    /// Visits every path but a plugin's, which is searched for.
    pub(crate) fn visit_paths(&mut self, visit: &mut Visit) {
        for field in self.fields.values_mut() {
            match field {
                FieldFile::Image { path, .. }
                | FieldFile::Array { path, .. }
                | FieldFile::Labels { path, .. }
                | FieldFile::Values { path, .. } => visit(path),
                FieldFile::Fibrosis { direction, .. } => {
                    if let Some(Direction::File { path, .. }) = direction.as_deref_mut() {
                        visit(path);
                    }
                }
                FieldFile::Depth { .. } | FieldFile::Noise { .. } => {}
            }
        }
        self.geometry.visit_paths(visit);
        if let Some(Model::CellMl { path, .. } | Model::File { path, .. }) = &mut self.model {
            visit(path);
        }
        for (_, diffusion) in self.diffusion.iter_mut().flatten() {
            let Diffusion::Fibers { direction, sheets, .. } = diffusion else { continue };
            for direction in
                sheets.iter_mut().map(|sheets| &mut sheets.normal).chain([&mut **direction])
            {
                if let Direction::File { path, .. } = direction {
                    visit(path);
                }
            }
        }
        self.walls
            .iter_mut()
            .flat_map(|wall| &mut wall.region)
            .for_each(|region| region.visit_paths(visit));
        self.prepaced.iter_mut().chain(&mut self.earlier).for_each(&mut *visit);
        for stimulus in &mut self.stimuli {
            stimulus.region.visit_paths(visit);
            if let Some(Waveform::Table { path }) = &mut stimulus.waveform {
                visit(path);
            }
        }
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
