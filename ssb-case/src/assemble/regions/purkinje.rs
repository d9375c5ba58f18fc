//! A Purkinje network, whose ends excite the tissue.

use ssb_core::{Point, distance};
use ssb_geometry::{Chamber, Network};
use ssb_io::mesh::CellMesh;
use ssb_io::text::{roughly, short};

use super::cover::{Cover, Spot};
use super::roots::{Aim, Root, Roots, cell_at, lining};
use crate::Error;
use crate::assemble::context::anatomy::{Coordinate, Heart};
use crate::assemble::space::landmarks::anatomy_of;
use crate::assemble::{Context, Space};
use crate::text::Place;

/// In mm/ms and ms.
const SPEED: f64 = 2.5;
const DELAY: f64 = 3.0;
/// As shares of the heart's length: the distance between the nodes that are grown, and a junction's radius.
const PITCH: f64 = 0.04;
const RADIUS: f64 = 0.02;
const FEWEST_CELLS: f64 = 1.5;
/// An end joins another part that passes within this share of the network's size.
const TOUCHING: f64 = 0.002;

pub(super) struct Purkinje<'a> {
    /// Without one, it is grown.
    pub network: Option<Network>,
    pub seed: u64,
    pub roots: Roots<'a>,
    pub speed: Option<f64>,
    pub delay: Option<f64>,
    pub radius: Option<f64>,
}

/// A network, and where the wave enters it.
#[derive(Default)]
struct Tree {
    network: Network,
    roots: Vec<ssb_geometry::Root>,
}

impl Tree {
    fn junctions(&self, times: &[f64], delay: f64) -> Vec<[f64; 4]> {
        let is_junction = |end: &usize| {
            times[*end].is_finite() && self.roots.iter().all(|root| root.point != *end)
        };
        let row = |end: usize| {
            let [x, y, z] = self.network.points()[end];
            [x, y, z, times[end] + delay]
        };
        self.network.ends().into_iter().filter(is_junction).map(row).collect()
    }
}

pub(super) fn read(
    context: &mut Context,
    path: &str,
    scale: f64,
    at: Place,
) -> Result<Network, Error> {
    let mesh = context.files.read_source(path, at, CellMesh::read_lines)?;
    let points = mesh.points().iter().map(|point| point.map(|x| x * scale)).collect();
    let mut network = Network::new(points, mesh.segments())
        .map_err(|error| at.error(format!("cannot use {path}: {error}"), "check its `scale`"))?;
    let extent = |axis: usize| {
        let along = || network.points().iter().map(|point| point[axis]);
        along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
    };
    let reach = TOUCHING * (0..3).map(extent).fold(0.0, f64::max);
    let joints = match network.close_joints(reach) {
        0 => String::new(),
        count => format!(", after closing {count} gaps of up to {}", roughly(reach)),
    };
    let parts = network.first_points().len();
    let plural = if parts == 1 { "" } else { "s" };
    context
        .observer
        .note("purkinje", &format!("{path} has {parts} connected part{plural}{joints}"));
    Ok(network)
}

impl Purkinje<'_> {
    fn speed(&self) -> f64 {
        self.speed.unwrap_or(SPEED)
    }

    fn grow(&self, heart: &Heart) -> Result<Tree, Error> {
        let least = 2.0 * heart.domain.grid().largest_spacing();
        let (pitch, mut tree) =
            ((PITCH * heart.ventricles.landmarks().length()).max(least), Tree::default());
        for (chamber, entries) in self.roots.entries(heart)? {
            let first = tree.network.points().len();
            let cells =
                lining(chamber).iter().flat_map(|&surface| heart.ventricles.cells_on(surface));
            let surface: Vec<Point> = cells.map(|cell| heart.points[cell]).collect();
            let roots: Vec<_> = entries
                .iter()
                .map(|entry| (heart.points[entry.cell], entry.start * self.speed()))
                .collect();
            tree.network.append(&Network::grown(&surface, &roots, pitch, self.seed));
            let each = entries.iter().zip(first..);
            tree.roots
                .extend(each.map(|(entry, point)| ssb_geometry::Root { point, time: entry.start }));
        }
        Ok(tree)
    }

    /// The wave enters at the points nearest to the roots, or else at the first of each connected part.
    fn enter(
        &self,
        network: &Network,
        context: &mut Context,
        space: &Space,
    ) -> Result<Tree, Error> {
        let firsts =
            network.first_points().into_iter().map(|point| ssb_geometry::Root { point, time: 0.0 });
        let nearest = |&Root { aim, start, at }: &Root| {
            let aim = match aim {
                Aim::Point(point) => point,
                Aim::Site(site) => {
                    let find = |heart: &Heart| Ok(vec![heart.points[cell_at(heart, site, at)?]]);
                    anatomy_of(context, space, at)?.for_all(find)?[0]
                }
            };
            let gap = |point: &usize| distance(network.points()[*point], aim);
            let point = network
                .segments()
                .as_flattened()
                .iter()
                .copied()
                .min_by(|a, b| gap(a).total_cmp(&gap(b)));
            Ok(ssb_geometry::Root { point: point.unwrap_or(0), time: start })
        };
        let roots: Vec<_> = match &self.roots.given {
            Some(given) => given.iter().map(nearest).collect::<Result<_, Error>>()?,
            None => firsts.collect(),
        };
        if self.roots.given.is_none() && roots.len() > 2 {
            context.warn(format!(
                "the Purkinje network has {} separate parts, and the wave starts in each at once; join them, or give `roots`",
                roots.len()
            ));
        }
        Ok(Tree { network: network.clone(), roots })
    }

    pub fn cover(&self, context: &mut Context, space: &Space, at: Place) -> Result<Cover, Error> {
        let delay = self.delay.unwrap_or(DELAY);
        let (tree, anatomy) = match &self.network {
            Some(network) => (self.enter(network, context, space)?, None),
            None => {
                let anatomy = anatomy_of(context, space, at)?;
                let grown = anatomy.find(|heart| Ok(vec![self.grow(heart)?]))?.pop();
                (grown.unwrap_or_default(), Some(anatomy))
            }
        };
        let times = tree.network.arrivals(&tree.roots, self.speed());
        let (junctions, size) = match anatomy {
            Some(anatomy) => {
                (anatomy.for_all(|_| Ok(tree.junctions(&times, delay)))?, anatomy.length())
            }
            None => (
                tree.junctions(&times, delay),
                space.diagnosis.extent.iter().copied().fold(0.0, f64::max),
            ),
        };
        let spots: Vec<Spot> = junctions
            .into_iter()
            .map(|[x, y, z, delay]| Spot { point: [x, y, z], delay })
            .collect();
        let radius = self
            .radius
            .unwrap_or((RADIUS * size).max(FEWEST_CELLS * space.domain.grid().largest_spacing()));
        let (cover, missed) = Cover::of_balls(&spots, radius, space, at)?;
        if missed.len() == spots.len() {
            let message = format!("none of the network's {} ends touches the tissue", spots.len());
            return Err(at.error(message, format!("check its `scale`; {}", space.help_to_aim())));
        }
        if let Some(&first) = missed.first() {
            context.warn(format!(
                "{} of the Purkinje network's {} ends do not touch the tissue, as at {}; check its `scale`, or give a larger `radius`",
                missed.len(),
                spots.len(),
                space.position(spots[first].point)
            ));
        }
        let unreached = tree.network.ends().into_iter().filter(|&end| times[end].is_nan()).count();
        if unreached > 0 {
            context.warn(format!("no root leads to {unreached} of the Purkinje network's ends"));
        }
        let [first, last] = [f64::min, f64::max]
            .map(|pick| short(spots.iter().map(|spot| spot.delay).fold(f64::NAN, pick)));
        let text = format!(
            "{} ends of radius {} excite from {first} to {last} after the start",
            spots.len(),
            short(radius)
        );
        context.observer.note("purkinje", &text);
        context.found.purkinje.0.append(&tree.network);
        context.found.purkinje.1.extend(times);
        match self.roots.block.filter(|_| self.network.is_some()) {
            Some(chamber) => Ok(cover.without(self.side(chamber, context, space, at)?)),
            None => Ok(cover),
        }
    }

    /// The cells of one ventricle.
    fn side(
        &self,
        chamber: Chamber,
        context: &mut Context,
        space: &Space,
        at: Place,
    ) -> Result<Cover, Error> {
        let rows =
            anatomy_of(context, space, at.key("block"))?.on_cells(&space.domain, |heart| {
                self.roots.require_two_sides(heart)?;
                let is_in = |share: f64| [f64::from((share > 0.5) == (chamber == Chamber::Right))];
                Ok(heart.coordinate(Coordinate::Transventricular).into_iter().map(is_in).collect())
            })?;
        Ok(rows.into_flattened().into())
    }
}
