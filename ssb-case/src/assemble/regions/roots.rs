//! Places on the ventricles, and the roots of a conduction system.

use ssb_core::{Point, distance};
use ssb_geometry::{Chamber, Surface};
use ssb_io::text::roughly;

use crate::assemble::Context;
use crate::assemble::context::anatomy::{Heart, Site};
use crate::assemble::space::landmarks::point_of;
use crate::schema::Number;
use crate::text::Place;
use crate::{Error, schema};

/// A root may lie this share of the heart's length from the endocardium.
const FURTHEST: f64 = 0.15;
const MAX_ROOTS: usize = 10_000;

/// Each with its delay. The left ventricle fires first: on the anterior wall, in the septum and on the inferior
/// wall. These give generated and public human ventricles a normal axis, and are fitted to no recording.
const USUAL: [(Surface, [f64; 2], f64); 6] = [
    (Surface::LeftEndocardium, [0.8, 85.0], 0.0),
    (Surface::LeftEndocardium, [0.65, 0.0], 0.0),
    (Surface::LeftEndocardium, [0.75, -90.0], 0.0),
    (Surface::RightFreeWall, [0.7, 20.0], 13.0),
    (Surface::RightFreeWall, [0.85, -30.0], 10.0),
    (Surface::RightSeptum, [0.65, 0.0], 15.0),
];

#[derive(Clone, Copy)]
pub(crate) enum Aim {
    Point(Point),
    Site(Site),
}

#[derive(Clone, Copy)]
pub(crate) struct Root<'a> {
    pub aim: Aim,
    pub start: f64,
    pub at: Place<'a>,
}

/// Where the wave enters, and which side it does not.
pub(crate) struct Roots<'a> {
    /// Without any, the usual ones hold.
    pub given: Option<Vec<Root<'a>>>,
    pub block: Option<Chamber>,
    at: Place<'a>,
}

/// A root on an endocardium.
#[derive(Clone, Copy)]
pub(crate) struct EntryPoint {
    pub cell: usize,
    pub start: f64,
}

/// The surfaces that line a chamber.
pub(crate) fn lining(chamber: Chamber) -> &'static [Surface] {
    match chamber {
        Chamber::Left => &[Surface::LeftEndocardium],
        Chamber::Right => &[Surface::RightSeptum, Surface::RightFreeWall],
    }
}

pub(crate) fn site(
    context: &Context,
    on: schema::Surface,
    apicobasal: &Number,
    rotational: &Option<Number>,
    at: Place,
) -> Result<Site, Error> {
    let height = context.number(apicobasal, at.key("apicobasal"))?;
    if !(0.0..=1.0).contains(&height) {
        let help = "give from 0 at the apex to 1 at the base";
        return Err(at.key("apicobasal").error(format!("`apicobasal` is {height}"), help));
    }
    Ok(Site {
        on: match on {
            schema::Surface::LeftEndocardium => Surface::LeftEndocardium,
            schema::Surface::RightSeptum => Surface::RightSeptum,
            schema::Surface::RightFreeWall => Surface::RightFreeWall,
            schema::Surface::Epicardium => Surface::Epicardium,
        },
        apicobasal: height,
        rotational: rotational
            .as_ref()
            .map_or(Ok(0.0), |angle| context.number(angle, at.key("rotational")))?,
    })
}

pub(crate) fn cell_at(heart: &Heart, site: Site, at: Place) -> Result<usize, Error> {
    heart.cell_at(site).ok_or_else(|| {
        at.key("on").error("the geometry has no such surface", "one ventricle counts as the left")
    })
}

impl<'a> Root<'a> {
    fn new(context: &Context, written: &schema::Root, at: Place<'a>) -> Result<Self, Error> {
        let aim = match written {
            schema::Root {
                point: Some(point),
                on: None,
                apicobasal: None,
                rotational: None,
                ..
            } => Aim::Point(point_of(context, point, at.length("point"))?),
            schema::Root { on: Some(schema::Surface::Epicardium), .. } => {
                return Err(at
                    .key("on")
                    .error("a root lies on an endocardium", "pace here with a `Site`"));
            }
            schema::Root {
                point: None,
                on: Some(on),
                apicobasal: Some(height),
                rotational,
                ..
            } => Aim::Site(site(context, *on, height, rotational, at)?),
            _ => {
                let help = "give `point`, or else `on` with `apicobasal` and `rotational`";
                return Err(at.error("this does not say where the root is", help));
            }
        };
        let start = written
            .start
            .as_ref()
            .map_or(Ok(0.0), |start| context.moment(start, at.key("start")))?;
        Ok(Self { aim, start, at })
    }

    /// Its chamber, and its cell on that one's endocardium.
    fn place(
        &self,
        heart: &Heart,
        linings: &[(Chamber, usize)],
    ) -> Result<(Chamber, usize), Error> {
        let point = match self.aim {
            Aim::Site(site) => {
                let chamber = if site.on == Surface::LeftEndocardium {
                    Chamber::Left
                } else {
                    Chamber::Right
                };
                return Ok((chamber, cell_at(heart, site, self.at)?));
            }
            Aim::Point(point) => point,
        };
        let gap = |candidate: &(Chamber, usize)| distance(heart.points[candidate.1], point);
        let nearest = linings.iter().min_by(|a, b| gap(a).total_cmp(&gap(b)));
        let limit = FURTHEST * heart.ventricles.landmarks().length();
        nearest.copied().filter(|candidate| gap(candidate) <= limit).ok_or_else(|| {
            let message = format!(
                "this root lies {} from the endocardium",
                roughly(nearest.map_or(f64::NAN, gap))
            );
            self.at
                .key("point")
                .error(message, "move it there; `ssb geometry` tells where the ventricles are")
        })
    }
}

impl<'a> Roots<'a> {
    pub fn new(
        context: &Context,
        written: &Option<Vec<schema::Root>>,
        block: Option<schema::Chamber>,
        at: Place<'a>,
    ) -> Result<Self, Error> {
        if let Some(count) =
            written.as_ref().map(Vec::len).filter(|count| !(1..=MAX_ROOTS).contains(count))
        {
            let help = format!("give from 1 to {MAX_ROOTS}, or leave `roots` out");
            return Err(at.key("roots").error(format!("there are {count} roots"), help));
        }
        let root = |(index, root)| Root::new(context, root, at.key("roots").index(index));
        let given = written.as_ref().map(|all| all.iter().enumerate().map(root).collect());
        let block = block.map(|blocked| {
            if blocked == schema::Chamber::Left { Chamber::Left } else { Chamber::Right }
        });
        Ok(Self { given: Option::transpose(given)?, block, at })
    }

    /// Fails if a block leaves nothing, or blocks nothing.
    pub fn require_two_sides(&self, heart: &Heart) -> Result<(), Error> {
        if self.block.is_some() && heart.ventricles.cavities() < 2 {
            return Err(self
                .at
                .key("block")
                .error("a bundle branch block needs two ventricles", "leave it out"));
        }
        Ok(())
    }

    /// The entries of each chamber that has any, and is not blocked.
    pub fn entries(&self, heart: &Heart) -> Result<Vec<(Chamber, Vec<EntryPoint>)>, Error> {
        self.require_two_sides(heart)?;
        let chambers = &[Chamber::Left, Chamber::Right][..heart.ventricles.cavities()];
        let cells_of = |&chamber: &Chamber| {
            let cells =
                lining(chamber).iter().flat_map(|&surface| heart.ventricles.cells_on(surface));
            cells.map(move |cell| (chamber, cell))
        };
        let linings: Vec<(Chamber, usize)> = chambers.iter().flat_map(cells_of).collect();
        let usual = USUAL.into_iter().filter(|site| !heart.ventricles.cells_on(site.0).is_empty());
        let usual = usual.map(|(on, [apicobasal, rotational], start)| Root {
            aim: Aim::Site(Site { on, apicobasal, rotational }),
            start,
            at: self.at,
        });
        let mut sides: Vec<_> = chambers.iter().map(|&chamber| (chamber, Vec::new())).collect();
        for root in self.given.clone().unwrap_or_else(|| usual.collect()) {
            let (chamber, cell) = root.place(heart, &linings)?;
            sides[usize::from(chamber == Chamber::Right)]
                .1
                .push(EntryPoint { cell, start: root.start });
        }
        sides.retain(|(chamber, entries)| Some(*chamber) != self.block && !entries.is_empty());
        if sides.is_empty() {
            return Err(self
                .at
                .key("block")
                .error("this blocks every root", "give one in the other ventricle"));
        }
        Ok(sides)
    }
}
