//! CellML 1.0, 1.1 and 2.0.

mod convert;
mod document;
mod flatten;
mod mathml;
mod roles;
mod units;

use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

use roxmltree::{Document, Node, ParsingOptions};

use self::document::{Fault, HELP, children};
use self::flatten::{Flat, href};
use crate::{CellMl, CellMlKeys, Error};

const MOST_FILES: usize = 1000;
const MOST_DEPTH: isize = 500;

/// Entities that a document declares itself are expanded, within the parser's limits. Others are errors.
fn parse<'a>(path: &Path, text: &'a str) -> Result<Document<'a>, Error> {
    let fault = |cause: String| {
        Error::new(format!("{} is not a CellML model: {cause}", path.display()), HELP)
    };
    // The parser recurses, so the depth is bounded first.
    let change = |tag: &str| match tag.as_bytes().first() {
        Some(b'/') => -1,
        Some(b'!' | b'?') => 0,
        _ => isize::from(!tag.split('>').next().unwrap_or_default().ends_with('/')),
    };
    let deepen = |depth: isize, tag: &str| {
        Some((depth + change(tag)).max(0)).filter(|&depth| depth <= MOST_DEPTH)
    };
    if text.split('<').skip(1).try_fold(0, deepen).is_none() {
        return Err(fault(format!("its elements nest more than {MOST_DEPTH} deep")));
    }
    let options =
        ParsingOptions { allow_dtd: true, nodes_limit: 10_000_000, ..ParsingOptions::default() };
    let document =
        Document::parse_with_options(text, options).map_err(|error| fault(error.to_string()))?;
    let root = document.root_element().tag_name();
    if root.name() == "sbml" {
        return Err(Error::new(
            format!("{} is an SBML model, which ssb does not read", path.display()),
            "write its species as `Equations`, with `compartments` and `surfaces` for where they live",
        ));
    }
    if root.name() != "model"
        || !root.namespace().is_some_and(|namespace| namespace.contains("cellml.org/cellml/"))
    {
        return Err(fault(format!("its root element is `{}`", root.name())));
    }
    Ok(document)
}

/// The file that an import in `importer` names, spelled one way however it is reached.
fn target(importer: &Path, href: &str) -> PathBuf {
    let mut path = PathBuf::new();
    for part in importer.with_file_name("").join(href.replace("%20", " ")).components() {
        if part == Component::ParentDir && path.file_name().is_some() {
            path.pop();
        } else if part != Component::CurDir {
            path.push(part);
        }
    }
    path
}

impl CellMl {
    /// Loads the model at `path`. `read` gives the text of that file, and of each that it imports.
    ///
    /// # Errors
    /// What `read` gives, or if the model is not valid or has no voltage. The error names the file and the
    /// line.
    pub fn load<E: From<Error>>(
        path: &Path,
        keys: &CellMlKeys,
        mut read: impl FnMut(&Path) -> Result<String, E>,
    ) -> Result<Self, E> {
        let (mut paths, mut texts) = (vec![path.to_owned()], Vec::new());
        while let Some(path) = paths.get(texts.len()).cloned() {
            // A blank line before the XML declaration is not valid, but is how some files are published.
            let text = read(&path)?;
            let text = if text.trim_start().starts_with("<?xml") {
                text.replacen("<?xml", "<?was", 1)
            } else {
                text
            };
            for import in children(parse(&path, &text)?.root_element(), "import") {
                if href(import).contains("://")
                    || href(import).starts_with("//")
                    || href(import).starts_with("\\\\")
                {
                    let error = Fault::new(
                        import,
                        format!("it imports {}, and nothing is fetched", href(import)),
                    )
                    .locate(&path);
                    return Err(Error::new(
                        error.message,
                        "download that file, and import it by its path",
                    )
                    .into());
                }
                let imported = target(&path, href(import));
                paths.extend((!paths.contains(&imported)).then_some(imported));
                if paths.len() > MOST_FILES {
                    return Err(Fault::new(
                        import,
                        format!("more than {MOST_FILES} files are imported"),
                    )
                    .locate(&path)
                    .into());
                }
            }
            texts.push(text);
        }
        let documents: Vec<Document> = paths
            .iter()
            .zip(&texts)
            .map(|(path, text)| parse(path, text))
            .collect::<Result<_, _>>()?;
        let path_of = |node: Node| {
            &paths[documents
                .iter()
                .position(|document| std::ptr::addr_eq(document, node.document()))
                .unwrap_or(0)]
        };
        let roots: HashMap<&PathBuf, Node> =
            paths.iter().zip(documents.iter().map(Document::root_element)).collect();
        let model = documents[0].root_element();
        let flat = Flat::new(model, |import| roots[&target(path_of(import), href(import))]);
        let converted = flat.and_then(|flat| convert::convert(&flat, model, keys));
        Ok(converted.map_err(|fault| {
            let path = path_of(fault.place);
            fault.locate(path)
        })?)
    }
}
