//! Results on the user's own mesh or scan.

use std::path::PathBuf;

use ndarray::Array4;
use rayon::prelude::*;
use ssb_case::assemble::{self, Carrier, Context, Onto, Original};
use ssb_core::interpolation::corners;
use ssb_core::{Domain, Grid, Point};
use ssb_geometry::Shape;
use ssb_io::mesh::MeshArray;
use ssb_io::text::labelled;

use super::{file_stem, own_folder, write};
use crate::guards::excitation::percent;
use crate::output::folder::Folder;
use crate::output::layout::CLOSED_FACES;
use crate::stored::padded;
use crate::{Destination, Error, Observer, Options, Silent, Stored, StoredField, units};

const MESH_FILE: &str = "results.vtu";
const IMAGE_FILE: &str = "results.vti";

/// Which results to put on a mesh or a scan.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
#[doc(alias = "vtu", alias = "nifti", alias = "resample")]
pub struct Export {
    /// Those of fields. Left out, they are all that have a picture.
    pub names: Vec<String>,
    /// A mesh or a scan in the coordinates of the geometry's file. Left out, it is that file.
    pub onto: Option<PathBuf>,
    /// The `scale` of that. Left out, it is the geometry's.
    pub scale: Option<f64>,
    /// Left out, it is `export` in the output folder.
    pub destination: Option<Destination>,
}

/// A field between its cells.
struct Sampler {
    grid: Grid,
    values: Array4<f64>,
    phi: Array4<f64>,
    /// Whether it is on all of the geometry at rest, and not on a part, on a bath or where that has moved.
    is_on_shape: bool,
    /// If any of its cells do not touch.
    medium: Option<Domain>,
}

impl Sampler {
    fn new(stored: &Stored, name: &str, medium: Option<&Domain>) -> Result<Self, Error> {
        let (StoredField { values, phi, .. }, grid) = (stored.field(name)?, stored.cells()?);
        if values.len() != grid.cells() {
            return Err(Error::input(
                format!("`{name}` holds vectors"),
                "open its .vti in ParaView",
            ));
        }
        let is_on_shape = !(stored.facts.moves
            || stored.is_of_bath(name)
            || stored.compartment_of(name).is_some()
            || stored.facts.case.get("compartments").is_some());
        let medium = medium.filter(|_| is_on_shape).cloned();
        Ok(Self {
            values: padded(values, &grid),
            phi: padded(phi, &grid),
            grid,
            is_on_shape,
            medium,
        })
    }

    /// The value, which is NaN where cells with none weigh more, and φ.
    fn at(&self, point: Point) -> (f32, f64) {
        let mut place = self.grid.place_of(point);
        for (index, &cells) in place.iter_mut().zip(self.grid.shape()) {
            // A face of a box lies half a cell beyond the last centre.
            if !(-0.51..cells as f64 - 0.49).contains(index) {
                return (f32::NAN, 0.0);
            }
            *index = index.clamp(0.0, (cells - 1) as f64);
        }
        let [mut sum, mut known, mut phi, mut unknown] = [0.0; 4];
        let within = [0, 1, 2].map(|axis| match self.grid.spacing().get(axis) {
            Some(spacing) => self.grid.origin()[axis] + spacing * place[axis],
            None => 0.0,
        });
        // Both sets of corners must come from the same bits.
        let place = if self.medium.is_some() { self.grid.place_of(within) } else { place };
        let mut sides = self.medium.iter().flat_map(|medium| medium.corners_at(within));
        for ([i, j, k], weight) in corners(place, self.grid.dimensions()) {
            let is_parted = sides.next().is_some_and(|corner| corner.is_parted);
            let Some((value, share)) =
                self.values.get([i, j, k, 0]).zip(self.phi.get([i, j, k, 0]))
            else {
                continue;
            };
            phi += weight * share;
            // A point on a cell's centre must not lose the neighbours that alone may have values.
            let weight = weight.max(1e-9);
            if is_parted {
                continue;
            } else if value.is_finite() {
                (sum, known) = (sum + weight * value, known + weight);
            } else {
                unknown += weight * share;
            }
        }
        (if known > unknown { (sum / known) as f32 } else { f32::NAN }, phi)
    }
}

/// Fails if none of so many `points` is inside the domain.
fn tell(
    observer: &dyn Observer,
    name: &str,
    values: &[f32],
    inside: usize,
    points: &str,
) -> Result<(), Error> {
    if inside == 0 {
        let help = "give a file in the coordinates of the geometry's own, with its --scale";
        return Err(Error::input(format!("none of the {points} lies in the domain"), help));
    }
    let known = values.iter().filter(|value| value.is_finite()).count();
    let share = percent(known as f64 / values.len() as f64);
    observer.note("values", &format!("{name}, at {known} of {} {points} ({share})", values.len()));
    Ok(())
}

impl Stored {
    /// Interpolates fields to the points of a mesh, for one `.vtu`, or to the voxels of a scan, for a NIfTI file each
    /// and one that masks where it has values. A VTK image also gets one `.vti`.
    /// Both keep the coordinates that they came in. A geometry with no such file has its grid as the scan.
    /// Returns the paths of the files.
    ///
    /// # Errors
    /// If it has no such field, the mesh or the scan cannot be read or lies elsewhere, or writing fails.
    pub fn export(&self, export: &Export, observer: &dyn Observer) -> Result<Vec<PathBuf>, Error> {
        let names = self.exported_names(&export.names)?;
        export.destination.iter().try_for_each(Folder::check)?;
        let Original { carrier, placement, shape } = self.original(export, observer)?;
        let medium = shape.as_ref().map(|shape| self.medium(shape)).transpose()?.flatten();
        let part = if export.destination.is_some() { "" } else { "export/" };
        let files: Vec<String> = match carrier {
            Carrier::Mesh(_) => vec![format!("{part}{MESH_FILE}")],
            Carrier::Scan(ref frame) => {
                let each = |end| {
                    names.iter().map(move |name| format!("{part}{}{end}.nii.gz", file_stem(name)))
                };
                let image = frame.is_vtk().then(|| format!("{part}{IMAGE_FILE}"));
                each("").chain(each("-mask")).chain(image).collect()
            }
        };
        let open = || {
            export
                .destination
                .as_ref()
                .map_or_else(|| own_folder(self), |destination| Folder::create(destination, &files))
        };
        match carrier {
            Carrier::Mesh(mesh) => {
                let mut arrays = Vec::new();
                for name in &names {
                    let sampler = Sampler::new(self, name, medium.as_ref())?;
                    let (values, phi): (Vec<f32>, Vec<f64>) = mesh
                        .points()
                        .par_iter()
                        .map(|&point| sampler.at(placement.point(point)))
                        .unzip();
                    tell(
                        observer,
                        name,
                        &values,
                        phi.iter().filter(|&&share| share > 0.0).count(),
                        "points",
                    )?;
                    arrays.push(MeshArray::on_points(&file_stem(name), values));
                }
                Ok(vec![write(&mut open()?, &files[0], |out| mesh.write_vtu(out, &arrays))?])
            }
            Carrier::Scan(frame) => {
                let (mut folder, mut arrays, [nx, ny, nz]) = (None, Vec::new(), frame.shape());
                for ((name, file), mask) in names.iter().zip(&files).zip(&files[names.len()..]) {
                    let sampler = Sampler::new(self, name, medium.as_ref())?;
                    let voxel = |offset: usize| {
                        let mut point = placement.point(
                            [offset % nx, offset / nx % ny, offset / nx / ny]
                                .map(|index| index as f64),
                        );
                        point[sampler.grid.dimensions()..].fill(0.0);
                        let (value, phi) = sampler.at(point);
                        // Smoothing must not take voxels off the user's own mask, or add any.
                        let outline = shape.as_ref().filter(|_| sampler.is_on_shape && phi > 0.0);
                        let is_inside =
                            outline.map_or(phi >= 0.5, |outline| outline.contains(point));
                        (if is_inside { value } else { f32::NAN }, is_inside)
                    };
                    let (values, inside): (Vec<f32>, Vec<bool>) =
                        (0..nx * ny * nz).into_par_iter().map(voxel).unzip();
                    tell(
                        observer,
                        name,
                        &values,
                        inside.into_iter().filter(|&is_inside| is_inside).count(),
                        "voxels",
                    )?;
                    let opened = folder.take().map_or_else(open, Ok)?;
                    let opened = folder.insert(opened);
                    let description = labelled(name, units::of_field(&self.facts.units, name));
                    write(opened, file, |out| frame.write_nifti(out, &description, &values))?;
                    write(opened, mask, |out| {
                        frame.write_mask(out, &format!("where {name} has a value"), &values)
                    })?;
                    arrays.extend(
                        frame.is_vtk().then(|| MeshArray::on_points(&file_stem(name), values)),
                    );
                }
                let mut folder = folder.map_or_else(open, Ok)?;
                if let Some(image) = files.get(2 * names.len()) {
                    write(&mut folder, image, |out| frame.write_vti(out, &arrays))?;
                }
                Ok(files.iter().map(|file| folder.path().join(file)).collect())
            }
        }
    }

    /// Its cells with the faces that were closed, if any were.
    fn medium(&self, shape: &Shape) -> Result<Option<Domain>, Error> {
        if !self.folder.join(CLOSED_FACES).is_file() {
            return Ok(None);
        }
        let (codes, grid) = (self.read(CLOSED_FACES, ssb_io::npy::read)?, self.cells()?);
        let codes = codes.into_shape_with_order(grid.array_shape()).map_err(|_| {
            Error::input(
                format!("{CLOSED_FACES} is not on the grid of the run"),
                "run the case again",
            )
        })?;
        let domain = Domain::new(grid, &codes.mapv(|code| f64::from(code.is_finite())))?;
        let seals = |&code: &f64| [0, 1, 2].map(|axis| (code as u8) >> axis & 1 == 1);
        let seals = codes.iter().filter(|code| code.is_finite()).map(seals).collect();
        Ok(Some(domain.with_seals(seals)?.with_separation(assemble::separation(shape, Vec::new()))))
    }

    fn exported_names(&self, given: &[String]) -> Result<Vec<String>, Error> {
        let pictures = &self.facts.pictures;
        let is_usual = |name: &&str| {
            let is_drawn = pictures.contains_key(*name)
                || (pictures.is_empty() && !name.starts_with("snapshots/"));
            is_drawn && !["phi", "fibers"].contains(name)
        };
        let mut names: Vec<String> =
            given.iter().map(|name| self.full_name(name)).collect::<Result<_, _>>()?;
        names.extend(
            self.field_names().filter(|_| given.is_empty()).filter(is_usual).map(str::to_owned),
        );
        names.extend(names.is_empty().then(|| "phi".to_owned()));
        Ok(indexmap::IndexSet::<String>::from_iter(names).into_iter().collect())
    }

    fn original(&self, export: &Export, observer: &dyn Observer) -> Result<Original, Error> {
        if let Some(scale) = export
            .scale
            .filter(|scale| export.onto.is_none() || !(scale.is_normal() && *scale > 0.0))
        {
            return Err(Error::input(
                format!("the scale is {scale}"),
                "give a number above zero, with --onto",
            ));
        }
        let onto = export
            .onto
            .as_ref()
            .map(|onto| std::path::absolute(onto).unwrap_or(onto.clone()).display().to_string());
        let options = Options::default();
        let (file, case) = assemble::open(&self.case()?, &options)?;
        let mut context = Context::new(&file, &case, &options, &Silent)?;
        let original = Original::new(
            &mut context,
            &case,
            onto.map(|path| Onto { path, scale: export.scale }),
            &self.cells()?,
        )?;
        for input in context.inputs().skip(1) {
            if self
                .facts
                .inputs
                .iter()
                .any(|known| known["path"] == *input.path && known["sha256"] != *input.sha256)
            {
                observer.warning(&format!("{} has changed since the run", input.path));
            }
        }
        Ok(original)
    }
}
