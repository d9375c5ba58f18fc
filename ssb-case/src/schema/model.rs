//! The keys that describe the equations.

use serde::{Deserialize, Serialize};

use super::{Anatomical, Angles, Named, Number, PerAxis, Plane, Shape};

/// The reactions: a cell model or other kinetics.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[expect(clippy::large_enum_variant, reason = "a case has one model")]
#[non_exhaustive]
pub enum Model {
    #[non_exhaustive]
    Builtin {
        name: String,
        preset: Option<String>,
        #[serde(default)]
        parameters: Named<Number>,
        #[serde(default)]
        scale: Named<Number>,
    },
    #[serde(rename = "CellML")]
    #[non_exhaustive]
    CellMl {
        path: String,
        voltage: Option<String>,
        stimulus: Option<String>,
        #[serde(default)]
        parameters: Named<Number>,
        #[serde(default)]
        scale: Named<Number>,
    },
    #[non_exhaustive]
    File {
        path: String,
        preset: Option<String>,
        #[serde(default)]
        parameters: Named<Number>,
        #[serde(default)]
        scale: Named<Number>,
    },
    #[non_exhaustive]
    Plugin {
        path: String,
        model: Option<String>,
        preset: Option<String>,
        #[serde(default)]
        parameters: Named<Number>,
        #[serde(default)]
        scale: Named<Number>,
    },
    #[non_exhaustive]
    Equations {
        source: Option<String>,
        #[serde(default)]
        states: Named<Number>,
        #[serde(default)]
        parameters: Named<Number>,
        #[serde(default)]
        presets: Named<Named<Number>>,
        #[serde(default)]
        units: Named<String>,
        #[serde(default)]
        terms: Named<Number>,
        rates: Named<Number>,
        voltage: Option<String>,
        step: Option<Number>,
    },
}

/// Cells with another preset or other parameters of the case's model, or with a model of their own.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Region {
    pub region: Shape,
    pub preset: Option<String>,
    pub model: Option<Model>,
    pub prepaced: Option<String>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub parameters: Named<Number>,
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub scale: Named<Number>,
}

/// What turns conductivities into diffusivities, and currents into rates.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Membrane {
    pub surface_to_volume: Option<Number>,
    pub capacitance: Option<Number>,
}

/// What a monodomain's leads and electrograms take the two spaces of its tissue to conduct.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Conductivities {
    pub intracellular: Option<Anisotropic>,
    pub extracellular: Option<Anisotropic>,
    pub scale: Option<Number>,
}

/// A conductivity along the fibers, and one across them.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Anisotropic {
    pub along: Number,
    pub across: Number,
}

/// How long the action potential lasts in each place, and the parameter that is scaled to make it so.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Apd {
    pub duration: Number,
    pub by: Option<String>,
}

/// Paces each kind of cell on its own before the run, towards its limit cycle.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Prepace {
    pub period: Number,
    pub beats: Number,
}

/// The file that `ssb cell` writes, and that `prepaced` names.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct SavedState {
    pub format: u32,
    pub model: String,
    pub states: Named<Number>,
}

/// How a state diffuses.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Diffusion {
    Isotropic(Number),
    Tensor(Vec<Vec<Number>>),
    #[non_exhaustive]
    Fibers {
        along: Number,
        across: Number,
        direction: Box<Direction>,
        sheets: Option<Box<Sheets>>,
    },
    #[non_exhaustive]
    Bidomain {
        intracellular: Box<Diffusion>,
        extracellular: Box<Diffusion>,
    },
    #[non_exhaustive]
    CahnHilliard {
        mobility: Number,
        potential: Number,
        gradient: Number,
    },
}

/// One conductor round the tissue, or with no shape, the tissue's own bulk.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Bath {
    pub shape: Option<Shape>,
    pub conductivity: Number,
}

impl Diffusion {
    /// Its diffusivities, or the speeds that stand for them.
    pub(crate) fn sizes(&self) -> Vec<&Number> {
        match self {
            Self::Isotropic(value) => vec![value],
            Self::Tensor(rows) => rows.iter().flatten().collect(),
            Self::Fibers { along, across, sheets, .. } => {
                [along, across].into_iter().chain(sheets.as_ref().map(|own| &own.across)).collect()
            }
            Self::Bidomain { intracellular, extracellular } => {
                [intracellular.sizes(), extracellular.sizes()].concat()
            }
            Self::CahnHilliard { .. } => Vec::new(),
        }
    }

    pub(crate) fn has_speed(&self) -> bool {
        self.sizes().into_iter().any(Number::is_speed)
    }

    /// Multiplies the speeds of its wave, to four digits. Only `Fibers` have a factor `across` of their own.
    #[doc(hidden)]
    pub fn quicken(&mut self, along: f64, across: f64) {
        let quicken = |number: &mut Number, factor: f64| {
            let (size, factor) = match number {
                Number::Speed(speed) => (&mut **speed, factor),
                other => (other, factor * factor),
            };
            let rounded = |value: f64| format!("{value:.3e}").parse().unwrap_or(value);
            match size {
                Number::Literal(value) => *value = rounded(*value * factor),
                formula => formula.scale(rounded(factor)),
            }
        };
        match self {
            Self::Isotropic(value) => quicken(value, along),
            Self::Fibers { along: first, across: second, sheets, .. } => {
                quicken(first, along);
                let sheets = sheets.iter_mut().map(|sheets| &mut sheets.across);
                sheets.chain([second]).for_each(|number| quicken(number, across));
            }
            other => other.scale(along * along),
        }
    }

    /// Multiplies it by `factor`, in every direction.
    pub fn scale(&mut self, factor: f64) {
        let scale = |number: &mut Number| number.scale(factor);
        match self {
            Self::Isotropic(value) | Self::CahnHilliard { mobility: value, .. } => scale(value),
            Self::Tensor(rows) => rows.iter_mut().flatten().for_each(scale),
            Self::Fibers { along, across, sheets, .. } => {
                [along, across]
                    .into_iter()
                    .chain(sheets.as_mut().map(|own| &mut own.across))
                    .for_each(scale);
            }
            Self::Bidomain { intracellular, extracellular } => {
                [intracellular, extracellular].into_iter().for_each(|own| own.scale(factor))
            }
        }
    }
}

/// The laminae that fibers lie in.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Sheets {
    pub normal: Direction,
    pub across: Number,
}

/// Which way fibers or sheets point.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Direction {
    Vector(Vec<Number>),
    #[non_exhaustive]
    File {
        path: String,
        voxel: Option<PerAxis>,
        origin: Option<Vec<Number>>,
        scale: Option<Number>,
        array: Option<String>,
        components: Option<Components>,
        #[serde(skip_serializing_if = "Option::is_none")]
        space: Option<Anatomical>,
    },
    #[non_exhaustive]
    Rule {
        #[serde(default, skip_serializing_if = "Plane::is_unset")]
        base: Plane,
        #[serde(default = "Angles::usual_endocardium")]
        endocardium: Number,
        #[serde(default = "Angles::usual_epicardium")]
        epicardium: Number,
        #[serde(skip_serializing_if = "Option::is_none")]
        right: Option<Box<Angles>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        sheets: Option<Box<Angles>>,
    },
}

/// The axes that a scan's vectors are measured along.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[non_exhaustive]
pub enum Components {
    World,
    Voxel,
    #[serde(rename = "RAS")]
    Ras,
    #[serde(rename = "LPS")]
    Lps,
    #[serde(rename = "FSL")]
    Fsl,
}

/// A boundary condition on part of the wall. Without one, nothing crosses it.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Wall {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    pub state: Option<String>,
    pub condition: Condition,
    pub region: Option<Shape>,
}

/// A Dirichlet, Neumann or Robin condition, or the angle at which phases meet the wall.
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Condition {
    Value(Number),
    Flux(Number),
    Robin { transfer: Number, ambient: Number },
    ContactAngle(Number),
}
