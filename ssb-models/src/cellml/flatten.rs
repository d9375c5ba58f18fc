//! Files, imports, components and connections, as one list of variables.

use std::collections::{BTreeMap, HashMap};

use roxmltree::Node;

use super::document::{Fault, children};
use super::units::Unit;

const MOST_VARIABLES: usize = 200_000;
const MOST_NESTING: usize = 64;
const XLINK: &str = "http://www.w3.org/1999/xlink";

pub(super) type Element<'a> = Node<'a, 'a>;

pub(super) fn href<'a>(import: Element<'a>) -> &'a str {
    import.attribute((XLINK, "href")).unwrap_or_default()
}

pub(super) struct Component<'a> {
    pub name: String,
    pub element: Element<'a>,
    pub variables: HashMap<&'a str, usize>,
}

pub(super) struct Variable<'a> {
    pub component: usize,
    pub element: Element<'a>,
    pub unit: Unit,
    /// Another that it is connected to, or itself.
    link: usize,
}

pub(super) struct Flat<'a, F> {
    /// Gives the `model` element of the file that an `import` names.
    imported: F,
    units: HashMap<(*const roxmltree::Document<'a>, u32), Unit>,
    pub components: Vec<Component<'a>>,
    pub variables: Vec<Variable<'a>>,
}

fn named<'a>(mut elements: impl Iterator<Item = Element<'a>>, name: &str) -> Option<Element<'a>> {
    elements.find(|element| element.attribute("name") == Some(name))
}

/// What a model imports, of one kind.
fn imports<'a>(model: Element<'a>, kind: &'a str) -> impl Iterator<Item = Element<'a>> {
    children(model, "import").flat_map(move |import| children(import, kind))
}

/// The component `root`, and all that it encapsulates.
fn family<'a>(model: Element<'a>, root: &'a str) -> Vec<&'a str> {
    let is_encapsulation = |group: &Element| {
        children(*group, "relationship_ref")
            .any(|kind| kind.attribute("relationship") == Some("encapsulation"))
    };
    let groups =
        children(model, "group").filter(is_encapsulation).chain(children(model, "encapsulation"));
    let references: Vec<Element> = groups
        .flat_map(|group| group.descendants())
        .filter(|node| node.has_tag_name("component_ref"))
        .collect();
    let mut family = vec![root];
    let mut next = 0;
    while let Some(&parent) = family.get(next) {
        let below = references
            .iter()
            .filter(|node| node.attribute("component") == Some(parent))
            .flat_map(|node| children(*node, "component_ref"));
        let new: Vec<&str> = below
            .filter_map(|child| child.attribute("component"))
            .filter(|child| !family.contains(child))
            .collect();
        family.extend(new);
        next += 1;
    }
    family
}

impl<'a, F: Fn(Element<'a>) -> Element<'a>> Flat<'a, F> {
    pub fn new(model: Element<'a>, imported: F) -> Result<Self, Fault<'a>> {
        let mut flat =
            Self { imported, units: HashMap::new(), components: Vec::new(), variables: Vec::new() };
        let names = children(model, "component")
            .chain(imports(model, "component"))
            .filter_map(|component| component.attribute("name"));
        flat.add_family(model, &names.collect::<Vec<_>>(), None, 0)?;
        Ok(flat)
    }

    /// Adds these components of `model`, and the connections among them. Returns the first.
    fn add_family(
        &mut self,
        model: Element<'a>,
        names: &[&'a str],
        first_name: Option<&'a str>,
        depth: usize,
    ) -> Result<usize, Fault<'a>> {
        let mut added = BTreeMap::new();
        for (index, &name) in names.iter().enumerate() {
            let title = first_name.filter(|_| index == 0).unwrap_or(name);
            let component = if let Some(element) = named(children(model, "component"), name) {
                self.add_component(element, title)?
            } else {
                let element = named(imports(model, "component"), name)
                    .ok_or_else(|| Fault::new(model, format!("it has no component `{name}`")))?;
                if depth == MOST_NESTING {
                    return Err(Fault::new(
                        element,
                        format!("imports nest more than {MOST_NESTING} deep, or in a circle"),
                    ));
                }
                let other = (self.imported)(element.parent().unwrap_or(element));
                self.add_family(
                    other,
                    &family(other, element.attribute("component_ref").unwrap_or_default()),
                    Some(title),
                    depth + 1,
                )?
            };
            if added.insert(name, component).is_some() {
                return Err(Fault::new(model, format!("two components are called `{name}`")));
            }
        }
        for connection in children(model, "connection") {
            let pair = children(connection, "map_components").next().unwrap_or(connection);
            let [Some(&first), Some(&second)] =
                ["component_1", "component_2"].map(|side| added.get(pair.attribute(side)?))
            else {
                if depth == 0 {
                    return Err(Fault::new(pair, "this connects a component that does not exist"));
                }
                continue;
            };
            for mapping in children(connection, "map_variables") {
                let first = self.variable(
                    first,
                    mapping.attribute("variable_1").unwrap_or_default(),
                    mapping,
                )?;
                let second = self.variable(
                    second,
                    mapping.attribute("variable_2").unwrap_or_default(),
                    mapping,
                )?;
                let [a, b] = [first, second].map(|variable| self.class(variable));
                [a, b, first, second]
                    .into_iter()
                    .for_each(|variable| self.variables[variable].link = a.min(b));
            }
        }
        names
            .first()
            .map(|name| added[name])
            .ok_or_else(|| Fault::new(model, "it has no components"))
    }

    fn add_component(&mut self, element: Element<'a>, title: &str) -> Result<usize, Fault<'a>> {
        let (component, mut variables) = (self.components.len(), HashMap::new());
        if let Some(part) = children(element, "reset").chain(children(element, "reaction")).next() {
            return Err(Fault::new(
                part,
                format!(
                    "the component `{title}` has a {}, which cannot be solved",
                    part.tag_name().name()
                ),
            ));
        }
        for variable in children(element, "variable") {
            let name = variable.attribute("name").unwrap_or_default();
            if variables.insert(name, self.variables.len()).is_some() {
                return Err(Fault::new(
                    variable,
                    format!("two variables of `{title}` are called `{name}`"),
                ));
            }
            let unit =
                self.unit(variable.attribute("units").unwrap_or("dimensionless"), variable, 0)?;
            self.variables.push(Variable {
                component,
                element: variable,
                unit,
                link: self.variables.len(),
            });
        }
        if self.variables.len() + component > MOST_VARIABLES {
            return Err(Fault::new(
                element,
                format!("the model has more than {MOST_VARIABLES} variables"),
            ));
        }
        // Imports may bring in two components of one name.
        let is_taken = self.components.iter().any(|other| other.name == title);
        self.components.push(Component {
            name: if is_taken { format!("{title}_{component}") } else { title.to_owned() },
            element,
            variables,
        });
        Ok(component)
    }

    /// The units called `name`, as the element `user` sees them.
    fn unit(&mut self, name: &'a str, user: Element<'a>, depth: usize) -> Result<Unit, Fault<'a>> {
        let model = user.document().root_element();
        if depth > MOST_NESTING {
            return Err(Fault::new(
                user,
                format!("the units `{name}` are defined in terms of themselves"),
            ));
        }
        if let Some(element) = named(
            user.ancestors()
                .filter(|node| !node.has_tag_name("import"))
                .flat_map(|node| children(node, "units")),
            name,
        ) {
            let key = (std::ptr::from_ref(element.document()), element.id().get());
            if !self.units.contains_key(&key) {
                let unit = Unit::read(element, |name, user| self.unit(name, user, depth + 1))?;
                self.units.insert(key, unit);
            }
            return Ok(self.units[&key].clone());
        }
        match named(imports(model, "units"), name) {
            Some(import) => self.unit(
                import.attribute("units_ref").unwrap_or_default(),
                (self.imported)(import.parent().unwrap_or(import)),
                depth + 1,
            ),
            None => Unit::standard(name)
                .ok_or_else(|| Fault::new(user, format!("the units `{name}` are not defined"))),
        }
    }
}

impl<'a, F> Flat<'a, F> {
    pub fn variable(
        &self,
        component: usize,
        name: &str,
        user: Element<'a>,
    ) -> Result<usize, Fault<'a>> {
        let Component { name: title, variables, .. } = &self.components[component];
        variables.get(name.trim()).copied().ok_or_else(|| {
            Fault::new(user, format!("the component `{title}` has no variable `{}`", name.trim()))
        })
    }

    /// The first of the variables that are connected to this one.
    pub fn class(&self, mut variable: usize) -> usize {
        while self.variables[variable].link != variable {
            variable = self.variables[variable].link;
        }
        variable
    }

    pub fn name(&self, variable: usize) -> &'a str {
        self.variables[variable].element.attribute("name").unwrap_or_default()
    }

    /// `component.variable`.
    pub fn key(&self, variable: usize) -> String {
        format!(
            "{}.{}",
            self.components[self.variables[variable].component].name,
            self.name(variable)
        )
    }
}
