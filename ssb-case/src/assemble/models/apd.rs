//! The key `apd`: which factor on a parameter makes an action potential last how long.

use ssb_models::{Expression, Pacer, Pacing, suggestion};

use super::cell_type::KindOfCell;
use super::potentials::{Potential, beats};
use crate::Error;
use crate::assemble::Context;
use crate::text::Place;

/// The logarithms of the factors that are tried are so many steps of this size either way from zero.
const STEPS: i32 = 11;
const STEP: f64 = 0.25;
/// Each step changes the duration by between these shares. More is a leap, as to an afterdepolarization.
const CHANGES: std::ops::Range<f64> = 1e-3..0.35;

/// Whether models call a parameter so that sets the duration of their action potential, and little else.
pub fn sets_duration(parameter: &str) -> bool {
    let last = parameter.rsplit('.').next().unwrap_or(parameter);
    let letters = last.replace('_', "").to_ascii_lowercase();
    ["gks", "gkr", "gksb", "gkrb", "gksbar", "gkrbar", "gk", "tauclose", "tauso1", "tausi"]
        .contains(&&*letters)
}

/// The beats of one kind of cell, from the shortest to the longest.
#[derive(Clone)]
pub(crate) struct Durations {
    pub parameter: String,
    pub potentials: Vec<Potential>,
    /// For each, its duration and the logarithm of its factor.
    knots: Vec<[f64; 2]>,
}

impl Durations {
    fn by(
        context: &Context,
        kind: &KindOfCell,
        parameter: &str,
        prelude: Option<Pacing>,
        at: Place,
    ) -> Result<Self, Error> {
        // One instance serves for all factors, with x as their logarithm.
        let instance = kind.scaled(context, parameter, &Expression::composed("exp(x)", []))?;
        let logarithms = (-STEPS..=STEPS).map(|step| STEP * f64::from(step));
        let inputs: Vec<_> =
            logarithms.clone().map(|x| Pacer::new(&instance).inputs_at([x, 0.0, 0.0])).collect();
        let all = beats(&instance, &kind.description, &inputs, prelude, &context.threads).map_err(
            |error| {
                at.name_error(
                    format!("with `{parameter}` scaled, {error}"),
                    "name another parameter with `by`",
                )
            },
        )?;
        let change = |to: usize| Some((all[to].duration? / all[to - 1].duration?).ln());
        let middle = STEPS as usize;
        let sign = change(middle).map_or(0.0, f64::signum);
        let is_steady =
            |to: &usize| change(*to).is_some_and(|change| CHANGES.contains(&(sign * change)));
        let first = (1..=middle).rev().take_while(is_steady).last().map_or(middle, |to| to - 1);
        let last = (middle + 1..all.len()).take_while(is_steady).last().unwrap_or(middle);
        let kept = all.iter().zip(logarithms).take(last + 1).skip(first);
        let mut rows: Vec<_> =
            kept.filter_map(|(beat, x)| Some((beat.clone(), [beat.duration?, x]))).collect();
        rows.sort_by(|a, b| a.1[0].total_cmp(&b.1[0]));
        let (potentials, knots) = rows.into_iter().unzip();
        Ok(Self { parameter: parameter.to_owned(), potentials, knots })
    }

    /// By the parameter that is `named`, or else by the usual one that reaches furthest. `at` is the key.
    pub(super) fn new(
        context: &Context,
        kind: &KindOfCell,
        named: Option<&str>,
        prelude: Option<Pacing>,
        at: Place,
    ) -> Result<Self, Error> {
        let names = || kind.description.parameters.iter().map(|parameter| parameter.name.as_str());
        if let Some(name) = named.filter(|name| !names().any(|known| known == *name)) {
            return Err(at
                .key("by")
                .error(format!("the model has no parameter `{name}`"), suggestion(name, names())));
        }
        let tried =
            names().filter(|name| named.map_or(sets_duration(name), |named| named == *name));
        let all: Vec<Self> = tried
            .map(|name| Self::by(context, kind, name, prelude, at))
            .collect::<Result<_, _>>()?;
        let width = |durations: &Self| durations.range()[1] - durations.range()[0];
        let usable = all.into_iter().filter(|durations| durations.knots.len() > 2);
        usable.max_by(|a, b| width(a).total_cmp(&width(b))).ok_or_else(|| {
            let message = match named {
                Some(name) => format!(
                    "`{name}` does not steadily change how long this model's action potential lasts"
                ),
                None => "no usual parameter sets how long this model's action potential lasts"
                    .to_owned(),
            };
            at.name_error(message, "name one that does, as in apd: (duration: 300, by: \"g_Ks\")")
        })
    }

    /// The shortest and the longest.
    pub fn range(&self) -> [f64; 2] {
        [self.knots[0][0], self.knots[self.knots.len() - 1][0]]
    }

    /// The factor for a `duration`. Beyond the range, it is that of the nearer end.
    pub fn factor(&self, duration: &Expression) -> Expression {
        let ramp = |pair: &[[f64; 2]]| {
            let [[short, from], [long, to]] = [pair[0], pair[1]];
            format!(
                " + ({}) * min(max(apd - {short}, 0), {})",
                (to - from) / (long - short),
                long - short
            )
        };
        let ramps: String = self.knots.windows(2).map(ramp).collect();
        Expression::composed(&format!("exp({}{ramps})", self.knots[0][1]), [("apd", duration)])
    }
}
