//! Elements of a file, and faults in them.

use std::path::Path;

use roxmltree::Node;

use crate::{Error, imported};

pub(super) const HELP: &str = "correct the file; a CellML editor such as OpenCOR can validate it";

pub(super) type Fault<'a> = imported::Fault<Node<'a, 'a>>;

impl Fault<'_> {
    pub(super) fn locate(self, path: &Path) -> Error {
        let line = self.place.document().text_pos_at(self.place.range().start).row;
        Error::new(format!("{}, line {line}: {}", path.display(), self.message), HELP)
    }
}

pub(super) fn children<'a>(
    node: Node<'a, 'a>,
    name: &'a str,
) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.has_tag_name(name))
}
