//! Where a case's stimuli, probes and electrodes lie, for the viewer.

use serde::Serialize;
use ssb_core::Point;
use ssb_io::vectors;
use ssb_io::vectors::{dot, moved};

use super::regions::region::Region;
use super::space::fields::bind_fields;
use super::space::shape::shape_of;
use super::{Context, PulseTrain, Space, chest};
use crate::schema::{Number, Output, Stimulus};
use crate::storage::RUN_KEYS;
use crate::{Case, Error, Silent};

const MOST_STIMULI: usize = 24;

#[derive(Debug, Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum MarkerKind {
    Stimulus,
    Probe,
    Electrode,
}

#[derive(Debug, Clone, Serialize)]
pub struct Marker {
    pub kind: MarkerKind,
    pub name: String,
    pub point: Point,
}

#[derive(Debug, Clone, Default)]
pub struct Markers {
    pub points: Vec<Marker>,
    /// 1 for each active cell that a stimulus covers, unless none does.
    pub stimulated: Vec<f64>,
}

impl Markers {
    /// Those of a run. Without `trains`, a stimulus that is a shape has its centre marked.
    pub fn of_run(
        context: &mut Context,
        case: &Case,
        space: &Space,
        trains: &[PulseTrain],
    ) -> Self {
        let mut markers = Self::default();
        for (index, stimulus) in case.stimuli.iter().enumerate().take(MOST_STIMULI) {
            match trains.get(index).filter(|_| !stimulus.is_electrode() && context.ranks.is_alone())
            {
                Some(train) => markers.add_site(
                    index,
                    train.site.iter().map(|&cell| cell as usize).collect(),
                    space,
                ),
                None => quietly(context, |context| markers.add_centre(context, index, stimulus)),
            }
        }
        markers.add_points(context, &case.outputs);
        markers
    }

    /// Those of a case of which only the geometry has been read. What is at fault is noted, and left out.
    pub fn of_geometry(context: &mut Context, space: &Space) -> Self {
        let (mut markers, file) = (Self::default(), context.file);
        let with = |wanted: &[&str]| {
            file.read_keys::<Case>(&Vec::from_iter(
                RUN_KEYS.into_iter().filter(|key| !wanted.contains(key)),
            ))
        };
        let stimuli = with(&["stimuli"]).and_then(|case| {
            quietly(context, |context| {
                if case.stimuli.is_empty() { Ok(()) } else { bind_fields(context, space) }
            })?;
            for (index, stimulus) in case.stimuli.iter().enumerate().take(MOST_STIMULI) {
                if let Err(error) = quietly(context, |context| {
                    markers.add_stimulus(context, index, stimulus, space)
                }) {
                    context
                        .observer
                        .note("marks", &format!("stimulus {}: {}", index + 1, error.message()));
                }
            }
            Ok(())
        });
        let outputs = with(&["outputs", "bath"]).and_then(|mut case| {
            let placed = quietly(context, |context| {
                let bath = chest::complete(None, context, &case, space)?;
                chest::place(context, &case.outputs, space, &bath).map(|all| case.outputs = all)
            });
            markers.add_points(context, &case.outputs);
            placed
        });
        for (what, error) in [("stimuli", stimuli), ("outputs", outputs)]
            .into_iter()
            .filter_map(|part| Some((part.0, part.1.err()?)))
        {
            context
                .observer
                .note("marks", &format!("`{what}` cannot be shown in full: {}", error.message()));
        }
        markers
    }

    fn add_stimulus(
        &mut self,
        context: &mut Context,
        index: usize,
        stimulus: &Stimulus,
        space: &Space,
    ) -> Result<(), Error> {
        let at = context.file.root().key("stimuli").index(index).key("region");
        let region = Region::new(context, &stimulus.region, at)?;
        match region.cover(context, space) {
            Ok(cover) => self.add_site(
                index,
                (0..cover.shares.len()).filter(|&cell| cover.shares[cell] > 0.0).collect(),
                space,
            ),
            Err(error) => {
                self.add_centre(context, index, stimulus);
                // An electrode may lie in the bath.
                return if stimulus.is_electrode() { Ok(()) } else { Err(error) };
            }
        }
        Ok(())
    }

    fn add_centre(&mut self, context: &mut Context, index: usize, stimulus: &Stimulus) {
        let Ok(shape) = shape_of(
            context,
            &stimulus.region,
            context.file.root().key("stimuli").index(index).key("region"),
        ) else {
            return;
        };
        let ([low, high], is_electrode) = (shape.corners(), stimulus.is_electrode());
        self.points.push(Marker {
            kind: if is_electrode { MarkerKind::Electrode } else { MarkerKind::Stimulus },
            name: format!("stimulus {}", index + 1),
            point: [0, 1, 2].map(|axis| {
                if axis < shape.dimensions() { low[axis].midpoint(high[axis]) } else { 0.0 }
            }),
        });
    }

    /// Its name stands at the cell that is nearest to its middle.
    fn add_site(&mut self, index: usize, cells: Vec<usize>, Space { domain, .. }: &Space) {
        self.stimulated.resize(domain.active_cells(), 0.0);
        cells.iter().for_each(|&cell| self.stimulated[cell] = 1.0);
        let mut wanted = cells.into_iter().peekable();
        let covered = domain
            .points()
            .zip(domain.phi())
            .enumerate()
            .filter(|cell| wanted.next_if_eq(&cell.0).is_some());
        let points: Vec<(Point, f64)> = covered.map(|(_, (point, &phi))| (point, phi)).collect();
        let middle = points
            .iter()
            .fold([0.0; 3], |sum, point| moved(sum, point.0, 1.0 / points.len() as f64));
        let gap = |(point, phi): &(Point, f64)| {
            dot(moved(*point, middle, -1.0), moved(*point, middle, -1.0)) / phi.max(1e-9)
        };
        let nearest = points.into_iter().min_by(|a, b| gap(a).total_cmp(&gap(b)));
        self.points.extend(nearest.map(|(point, _)| Marker {
            kind: MarkerKind::Stimulus,
            name: format!("stimulus {}", index + 1),
            point,
        }));
    }

    fn add_points(&mut self, context: &Context, outputs: &[Output]) {
        let at = context.file.root().length("outputs");
        let mut add = |kind: MarkerKind, name: &String, written: &Vec<Number>| {
            let point = context.numbers(written, at).map(|numbers| vectors::point(&numbers));
            self.points.extend(point.map(|point| Marker { kind, name: name.clone(), point }));
        };
        for output in outputs {
            let (kind, points) = match output {
                Output::Probes { points, .. } => (MarkerKind::Probe, points),
                Output::Ecg { electrodes, .. } | Output::TwelveLead { electrodes, .. } => {
                    (MarkerKind::Electrode, electrodes)
                }
                Output::Electrograms { unipolar, bipolar, .. } => {
                    bipolar.iter().for_each(|(name, pair)| {
                        pair.iter()
                            .for_each(|electrode| add(MarkerKind::Electrode, name, electrode))
                    });
                    (MarkerKind::Electrode, unipolar)
                }
                _ => continue,
            };
            points.iter().for_each(|(name, point)| add(kind, name, point));
        }
    }
}

/// What is only drawn adds no notes and no warnings.
fn quietly<T>(context: &mut Context, job: impl FnOnce(&mut Context) -> T) -> T {
    let (observer, warnings) =
        (std::mem::replace(&mut context.observer, &Silent), context.warnings.len());
    let found = job(context);
    context.observer = observer;
    context.warnings.truncate(warnings);
    found
}
