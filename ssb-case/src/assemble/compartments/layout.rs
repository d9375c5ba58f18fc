//! Where states live: in the compartments, in the rest of the geometry, and on the surfaces.

use ssb_geometry::Shape;

use crate::Error;
use crate::assemble::Context;
use crate::assemble::space::shape::shape_of;
use crate::schema::{Case, Diffusion, Interface, Model, Named};
use crate::text::Place;

const MAX_PARTS: usize = 64;
const LONGEST_NAME: usize = 64;

/// The number of the volume that no compartment takes. Theirs count from 1.
pub(crate) const REST: usize = 0;
/// What lies beyond the geometry.
pub(crate) const OUTSIDE: usize = usize::MAX;

/// A volume or a surface, by its number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Home {
    Volume(usize),
    Surface(usize),
}

/// Which boundary a surface is.
#[derive(Clone, Copy)]
pub(crate) enum Boundary {
    Outer,
    Of(usize),
    Between([usize; 2]),
}

/// The keys of the states that live in one place, as a case of their own.
pub(crate) struct Tenant<'a> {
    pub home: Home,
    /// Unless it is the rest.
    pub name: Option<String>,
    pub keys: Case,
    pub at: Place<'a>,
}

pub(crate) struct Layout<'a> {
    /// That of each compartment, with its place. Where two overlap, the later holds.
    pub regions: Vec<(Shape, Place<'a>)>,
    pub surfaces: Vec<(Boundary, Place<'a>)>,
    /// The first has the case's other keys too, such as its stimuli and its outputs.
    pub tenants: Vec<Tenant<'a>>,
}

/// Names become those of files.
fn require_names(case: &Case, root: Place) -> Result<(), Error> {
    let compartments = case.compartments.keys().map(|name| (name, root.key("compartments")));
    let mut seen = Vec::new();
    for (name, at) in
        compartments.chain(case.surfaces.keys().map(|name| (name, root.key("surfaces"))))
    {
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "_- ".contains(letter);
        let fault = |message: String, help: &str| Err(at.key(name).name_error(message, help));
        if seen.len() == MAX_PARTS {
            let help = "join those that have the same states in a `Union`";
            return fault(
                format!("there are more than {MAX_PARTS} compartments and surfaces"),
                help,
            );
        } else if !(1..=LONGEST_NAME).contains(&name.len())
            || !name.chars().all(is_plain)
            || name.trim() != name
        {
            let help = format!(
                "use up to {LONGEST_NAME} letters from A to Z, digits, `_`, `-` and inner spaces"
            );
            return fault(format!("{name:?} cannot be the name of a file"), &help);
        } else if seen.contains(&name.to_lowercase()) {
            return fault(
                format!("two compartments or surfaces are called `{name}`"),
                "rename one of them",
            );
        }
        seen.push(name.to_lowercase());
    }
    Ok(())
}

fn boundary(case: &Case, written: &Interface, at: Place) -> Result<Boundary, Error> {
    let number = |name: &String, at: Place| {
        let help = match case.compartments.is_empty() {
            true => {
                "define it in `compartments`, or leave this out for the outer boundary".to_owned()
            }
            false => ssb_models::suggestion(name, case.compartments.keys().map(String::as_str)),
        };
        let index = case.compartments.get_index_of(name);
        index
            .map(|index| index + 1)
            .ok_or_else(|| at.error(format!("there is no compartment `{name}`"), help))
    };
    let between = at.key("between");
    match (&written.of, &written.between[..]) {
        (None, []) => Ok(Boundary::Outer),
        (Some(name), []) => number(name, at.key("of")).map(Boundary::Of),
        (None, [first, second]) if first != second => Ok(Boundary::Between([
            number(first, between.index(0))?,
            number(second, between.index(1))?,
        ])),
        (None, _) => Err(between.error(
            "this does not name two compartments",
            "give two, or use `of` for all the boundary of one",
        )),
        (Some(_), _) => Err(between
            .name_error("the surface has both `of` and `between`", "leave one of the two out")),
    }
}

/// With no model, its states are those that it gives initial values, and they have no rates of their own.
fn surface_model(written: &Interface) -> Option<Model> {
    let still = || Model::equations(written.initial.keys().map(|name| (name.as_str(), 0)));
    written.model.clone().or_else(|| (!written.initial.is_empty()).then(still))
}

/// Only a run's own states have a wave to measure or a second space.
fn require_plain(diffusion: &Named<Diffusion>, at: Place) -> Result<(), Error> {
    let is_cardiac =
        |written: &Diffusion| written.has_speed() || matches!(written, Diffusion::Bidomain { .. });
    diffusion.iter().find(|(_, written)| is_cardiac(written)).map_or(Ok(()), |(name, _)| {
        let message = "`Speed` and `Bidomain` do not go with `compartments` or `surfaces`";
        Err(at.key("diffusion").key(name).error(message, "give a diffusivity"))
    })
}

impl<'a> Layout<'a> {
    pub fn new(context: &mut Context<'a>, case: &Case, geometry: &Shape) -> Result<Self, Error> {
        let root = context.file.root();
        require_names(case, root)?;
        let mut layout = Self { regions: Vec::new(), surfaces: Vec::new(), tenants: Vec::new() };
        let bare = || Case::new(crate::schema::Shape::Everywhere, 1);
        for (name, written) in &case.compartments {
            let at = root.key("compartments").key(name);
            let region = shape_of(context, &written.region, at.key("region"))?;
            if region.dimensions() != geometry.dimensions() {
                let message = format!(
                    "the geometry has {} dimensions, and this region does not",
                    geometry.dimensions()
                );
                return Err(at.key("region").error(message, "give it as many coordinates"));
            }
            require_plain(&written.diffusion, at)?;
            layout.regions.push((region, at.key("region")));
            let crate::schema::Compartment { model, diffusion, advection, walls, initial, .. } =
                written.clone();
            let keys = Case {
                model: Some(model),
                diffusion: Some(diffusion),
                advection,
                walls,
                initial,
                ..bare()
            };
            let home = Home::Volume(layout.regions.len());
            layout.tenants.push(Tenant { home, name: Some(name.clone()), keys, at });
        }
        for (index, (name, written)) in case.surfaces.iter().enumerate() {
            let at = root.key("surfaces").key(name);
            layout.surfaces.push((boundary(case, written, at)?, at));
            let along = |(name, size): (&String, &crate::schema::Number)| {
                (name.clone(), Diffusion::Isotropic(size.clone()))
            };
            let diffusion: Named<Diffusion> = written.diffusion.iter().map(along).collect();
            require_plain(&diffusion, at)?;
            let Some(model) = surface_model(written) else {
                if let Some(state) = diffusion.keys().next() {
                    let message = format!("the surface has no state `{state}`");
                    return Err(at
                        .key("diffusion")
                        .key(state)
                        .name_error(message, "give it a value in the surface's `initial`"));
                }
                continue;
            };
            let keys = Case {
                model: Some(model),
                diffusion: Some(diffusion),
                initial: written.initial.clone(),
                ..bare()
            };
            layout.tenants.push(Tenant {
                home: Home::Surface(index),
                name: Some(name.clone()),
                keys,
                at,
            });
        }
        // Without a `model`, any of these keys must still be told that it lacks one.
        let is_rest_empty = case.model.is_none()
            && case.diffusion.iter().flatten().count() + case.advection.len() + case.initial.len()
                == 0
            && case.walls.len() + case.regions.len() == 0
            && case.prepaced.is_none()
            && case.prepace.is_none()
            && case.apd.is_none();
        match layout.tenants.first_mut() {
            Some(Tenant { keys, .. }) if is_rest_empty => {
                let Case { model, diffusion, advection, walls, initial, .. } = keys.clone();
                *keys = Case { model, diffusion, advection, walls, initial, ..case.clone() };
            }
            _ => layout.tenants.insert(
                0,
                Tenant { home: Home::Volume(REST), name: None, keys: case.clone(), at: root },
            ),
        }
        Ok(layout)
    }

    /// Whether there is more to it than one volume with no surface.
    pub fn is_divided(&self) -> bool {
        !(self.regions.is_empty() && self.surfaces.is_empty())
    }

    /// The place among the tenants of the one that lives there, if any does.
    pub fn tenant_of(&self, home: Home) -> Option<usize> {
        self.tenants.iter().position(|tenant| tenant.home == home)
    }
}
