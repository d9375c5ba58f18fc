//! Named formulas, and the order in which they can be evaluated.

use std::collections::HashMap;

use crate::{Error, Expression, Site};

/// An expression with a name.
#[derive(Debug, Clone, PartialEq)]
pub struct Definition {
    /// The name.
    pub name: String,
    /// What it stands for.
    pub value: Expression,
}

/// Orders `definitions` so that each comes after those that it uses.
pub(crate) fn dependency_order(
    definitions: &[Definition],
    site: fn(String) -> Site,
) -> Result<Vec<&Definition>, Error> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        Open,
        Done,
    }
    let numbers: HashMap<&str, usize> =
        definitions.iter().map(|definition| definition.name.as_str()).zip(0..).collect();
    let mut marks = vec![Mark::New; definitions.len()];
    let mut ordered = Vec::new();
    for first in 0..definitions.len() {
        if marks[first] == Mark::Done {
            continue;
        }
        let mut path = vec![(first, definitions[first].value.spanned_names())];
        while let Some((number, unseen)) = path.last_mut() {
            let definition = &definitions[*number];
            marks[*number] = Mark::Open;
            let Some((name, span)) = unseen.next() else {
                marks[*number] = Mark::Done;
                ordered.push(definition);
                path.pop();
                continue;
            };
            match numbers.get(name).map(|&used| (used, marks[used])) {
                Some((used, Mark::New)) => {
                    path.push((used, definitions[used].value.spanned_names()))
                }
                Some((_, Mark::Open)) => {
                    let error = Error::new(
                        format!("`{name}` is defined in terms of itself"),
                        "break the circle of definitions",
                    );
                    return Err(error.spanning(span.clone()).at(site(definition.name.clone())));
                }
                _ => {}
            }
        }
    }
    Ok(ordered)
}
