//! What the words in a part of a case stand for, so that two spellings are known to mean the same.

use std::collections::BTreeSet;

use crate::schema::{Case, Named};

#[derive(Default)]
pub(crate) struct Definitions {
    /// What any length or path may depend on.
    common: String,
    constants: Named<String>,
    fields: Named<String>,
}

impl Definitions {
    pub fn of(case: &Case) -> Self {
        fn spelt<T: std::fmt::Debug>(all: &Named<T>) -> Named<String> {
            all.iter().map(|(name, own)| (name.clone(), format!("{own:?}"))).collect()
        }
        let (folder, spacing) = (&case.backing.folder, &case.grid.spacing);
        Self {
            common: format!("{folder:?} {spacing:?} {:?}", case.membrane),
            constants: spelt(&case.constants),
            fields: spelt(&case.fields),
        }
    }

    fn definition(&self, name: &str) -> Option<&String> {
        self.constants.get(name).or(self.fields.get(name))
    }

    /// Those that `texts` may use, directly or not. A name counts wherever it is not within a longer word.
    fn names_in<'a>(&'a self, mut texts: Vec<&'a str>) -> BTreeSet<&'a str> {
        let mut names = BTreeSet::new();
        while let Some(text) = texts.pop() {
            let text = text.replace("\\n", " ").replace("\\r", " ").replace("\\t", " ");
            for word in text.split(|letter: char| !letter.is_alphanumeric() && letter != '_') {
                let known = self.constants.get_key_value(word).or(self.fields.get_key_value(word));
                let new = known.filter(|(name, _)| names.insert(name.as_str()));
                texts.extend(new.map(|(_, definition)| definition.as_str()));
            }
        }
        names
    }

    pub fn has_field_in(&self, text: &str) -> bool {
        self.names_in(vec![text]).into_iter().any(|name| self.fields.contains_key(name))
    }

    /// `text`, with all that its meaning depends on but for the contents of files.
    pub fn expand(&self, text: &str) -> String {
        let names = self.names_in(vec![text, &self.common]).into_iter();
        let used: Vec<_> = names.map(|name| (name, self.definition(name))).collect();
        format!("{text} {} {used:?}", self.common)
    }
}
