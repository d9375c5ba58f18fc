//! The plan of one case.

use ssb_core::{Capability, Ranks, Scheme};

use super::feature::{Feature, stated};
use super::table::{PASSED_OVER, conflicts};
use crate::schema::Smoothing;
use crate::text::Place;
use crate::{Case, Error};

/// The features of a case, and what is chosen for it.
pub struct Plan {
    /// As it is written. Nothing changes it.
    pub(crate) case: Case,
    /// A copy that each choice is written into, so that it repeats the run. Set-up reads nothing from it.
    pub resolved: Case,
    features: Vec<Feature>,
    /// φ alone is built, so only what concerns the ranks is refused.
    pub(crate) is_geometry_alone: bool,
    /// The step of a checkpoint that is resumed. That has chosen the boundary too: if it names none, it was not sharp.
    pub resumed_step: Option<f64>,
    /// How far each of its events has come, from 0 to 1. It is empty at the start of a run.
    pub progress: Vec<f64>,
}

impl Plan {
    pub(crate) fn new(case: &Case, root: Place, ranks: &Ranks) -> Self {
        let shared = (!ranks.is_alone()).then_some(Feature::Ranks);
        let features =
            stated(case, root).into_iter().map(|(feature, _)| feature).chain(shared).collect();
        Self {
            case: case.clone(),
            resolved: case.clone(),
            features,
            is_geometry_alone: false,
            resumed_step: None,
            progress: Vec::new(),
        }
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    /// Whether all of its equation takes implicit steps together.
    pub fn is_coupled(&self) -> bool {
        Feature::COUPLED.iter().any(|&feature| self.has(feature))
    }

    /// Whether its cut cells follow the smooth surface of a scan. The surfaces of labels that touch would not fit together.
    pub(crate) fn rounds_voxels(&self) -> bool {
        self.is_coupled() && self.case.smoothing.is_none() && !self.has(Feature::Compartments)
    }

    /// Those of its features that are not passed over.
    fn in_force(&self) -> Vec<Feature> {
        let is_passed_over = |feature: &Feature| {
            PASSED_OVER.iter().any(|(solve, others)| self.has(*solve) && others.contains(feature))
        };
        self.features.iter().copied().filter(|feature| !is_passed_over(feature)).collect()
    }

    /// Adds features that reading the case has `found`, and fails if any two that it has do not go together.
    pub(crate) fn include(&mut self, found: &[(Feature, Place)], root: Place) -> Result<(), Error> {
        self.features.extend(found.iter().map(|(feature, _)| feature));
        let features = self.in_force();
        let counts =
            |[feature, _]: [Feature; 2]| !self.is_geometry_alone || feature == Feature::Ranks;
        let Some(([feature, other], remedy)) = conflicts(&features).find(|(pair, _)| counts(*pair))
        else {
            return Ok(());
        };
        // An output is easier to mend than the dimensions that it does not fit.
        let blamed =
            if matches!(feature, Feature::Tips | Feature::Filaments) { feature } else { other };
        let mut places = found.iter().copied().chain(stated(&self.case, root));
        let at = places.find(|(feature, _)| *feature == blamed).map_or(root, |(_, at)| at);
        Err(at
            .name_error(format!("{} does not go with {}", feature.label(), other.label()), remedy))
    }

    /// What every state needs of its scheme, if the case also had `added`. Walls and diffusivities differ by state.
    pub(crate) fn needs(&self, added: Option<Feature>) -> Vec<Capability> {
        use Feature::*;
        let is_sharp = self.has(Sharp) || self.is_coupled() || added == Some(Sharp);
        let shared = self
            .in_force()
            .into_iter()
            .filter(|feature| ![OpenWalls, Changing, ChangingVoltage].contains(feature));
        shared.chain(added).filter_map(|feature| feature.capability(is_sharp)).collect()
    }

    /// What the case's own words call a `need`.
    pub(crate) fn name_of(&self, need: Capability) -> String {
        let feature = self.features.iter().find(|feature| feature.capability(false) == Some(need));
        feature.map_or(need.to_string(), |feature| feature.label().to_owned())
    }

    /// The method that the case names, or the only one that its features can have.
    pub(crate) fn method(&self) -> Option<Scheme> {
        let is_implied = self.in_force().iter().any(|feature| {
            [Feature::Bidomain, Feature::Thickened, Feature::Refined].contains(feature)
        });
        self.case.method.or((is_implied || self.is_coupled()).then_some(Scheme::Compact))
    }

    /// How a warning words `feature` as a remedy, unless the case would be refused with it.
    pub fn remedy(&self, feature: Feature) -> Option<String> {
        let features = [&self.features[..], &[feature]].concat();
        let needs = self.needs(Some(feature));
        if conflicts(&features).any(|(pair, _)| pair.contains(&feature))
            || Scheme::choose(None, &needs).is_err()
        {
            return None;
        }
        let clash =
            if Scheme::choose(self.case.method, &needs).is_ok() { "" } else { " and no `method`" };
        Some(format!("{}{clash}", feature.label()))
    }

    /// The same as one more choice, to follow another remedy. It is empty if there is none.
    pub fn or_remedy(&self, feature: Feature) -> String {
        self.remedy(feature).map_or(String::new(), |remedy| format!(", or {remedy}"))
    }

    /// Whether the boundary is left to ssb, and nothing stands against a sharp one.
    pub(crate) fn may_sharpen(&self) -> bool {
        self.resumed_step.is_none()
            && !self.has(Feature::Sharp)
            && !self.has(Feature::Smooth)
            && self.case.method.is_none_or(|method| method.supports(Capability::CutCells))
            && self.remedy(Feature::Sharp).is_some()
    }

    /// Whether steps adapt, unless the model suggests one and the case gives no tolerance.
    pub(crate) fn may_adapt(&self) -> bool {
        let is_open = self
            .case
            .time
            .as_ref()
            .is_some_and(|time| time.step.is_none() || time.tolerance.is_some());
        let is_explicit = self.case.method.is_some_and(Scheme::is_explicit);
        is_open && !is_explicit && self.remedy(Feature::Tolerance).is_some()
    }

    /// Whether the reactions may be solved for implicitly, all states together.
    pub(crate) fn needs_jacobian(&self) -> bool {
        self.may_adapt() || self.is_coupled() || self.has(Feature::Steady)
    }

    pub(crate) fn sharpen(&mut self) {
        self.features.push(Feature::Sharp);
    }

    /// The boundary that the case names, or that has been chosen for it.
    pub(crate) fn smoothing(&self) -> Option<Smoothing> {
        self.has(Feature::Sharp).then_some(Smoothing::Sharp).or(self.case.smoothing.clone())
    }

    /// The case with all choices so far, as it runs from an output folder.
    pub fn to_resolved(&self) -> Case {
        self.resolved.clone().resolved()
    }
}
