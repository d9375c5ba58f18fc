use std::ops::Range;

/// A fault in an expression or a model, with what is needed to point at it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Error {
    /// The cause.
    pub message: String,
    /// The remedy.
    pub help: String,
    /// The entry at fault, when more than one was passed.
    pub site: Option<Site>,
    /// The bytes at fault in that entry's expression. Without them, the entry's name is at fault.
    pub span: Option<Range<usize>>,
}

/// An entry of a model, of its settings or of a scope.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Site {
    /// The choice of preset.
    Preset,
    /// The choice of voltage.
    Voltage,
    /// The value given to this parameter.
    Parameter(String),
    /// The factor on this parameter.
    Scale(String),
    /// The suggested step.
    Step,
    /// The initial value of this state.
    Initial(String),
    /// The unit of this name.
    Unit(String),
    /// The definition of this preset.
    Variant(String),
    /// The definition of this term.
    Term(String),
    /// The rate of this state.
    Rate(String),
    /// The definition of this constant.
    Constant(String),
}

impl Error {
    pub(crate) fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { message: message.into(), help: help.into(), site: None, span: None }
    }

    pub(crate) fn unknown<'a>(
        kind: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        Self::new(format!("unknown {kind} `{name}`"), suggestion(name, known))
    }

    pub(crate) fn spanning(self, span: Range<usize>) -> Self {
        Self { span: Some(span), ..self }
    }

    pub(crate) fn at(self, site: Site) -> Self {
        Self { site: Some(site), ..self }
    }
}

/// The one of `known` that `name` is most likely a slip for, if any is close.
pub fn nearest_name<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let known: Vec<&str> = known.into_iter().collect();
    let typed: String = name.chars().take(100).flat_map(char::to_lowercase).collect();
    // Of two that are as near, the one that starts alike is meant: `Vm` is `V`, and not `m`.
    let distance = |other: &&str| {
        let other = other.to_lowercase();
        (strsim::osa_distance(&typed, &other), typed.chars().next() != other.chars().next())
    };
    let nearest = known.iter().copied().min_by_key(distance);
    let nearest = nearest.filter(|other| distance(other).0 <= (typed.len() + 1) / 3);
    let extends = |other: &&str| {
        other.len().min(name.len()) >= 3 && (other.starts_with(name) || name.starts_with(other))
    };
    nearest.or(known.iter().copied().find(extends))
}

/// Advice for a mistyped name: the nearest of `known`, or else a list of them.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    if let Some(other) = nearest_name(name, known.iter().copied()) {
        return format!("did you mean `{other}`?");
    }
    choices(&known)
}

pub(crate) fn choices(known: &[&str]) -> String {
    const LISTED: usize = 24;
    if known.is_empty() {
        return "there are none to choose from; leave it out".to_owned();
    }
    let listed: Vec<String> = known.iter().take(LISTED).map(|other| format!("`{other}`")).collect();
    format!("choose from {}{}", listed.join(", "), if known.len() > LISTED { ", ..." } else { "" })
}

#[cfg(test)]
mod tests {
    use super::suggestion;

    #[test]
    fn near_names_are_offered_and_far_ones_listed() {
        let known = ["spacing", "stimuli", "V"];
        assert_eq!(suggestion("spacign", known), "did you mean `spacing`?");
        assert_eq!(suggestion("v", known), "did you mean `V`?");
        assert_eq!(suggestion("Vm", ["m", "V"]), "did you mean `V`?");
        assert_eq!(suggestion("stim", known), "did you mean `stimuli`?");
        assert_eq!(suggestion("q", known), "choose from `spacing`, `stimuli`, `V`");
    }
}
