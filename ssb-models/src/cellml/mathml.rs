//! The content MathML that models use, as expressions.

use std::f64::consts::{E, PI};

use roxmltree::Node;

use super::document::{Fault, children};
use crate::Expression;
use crate::expression::operator::{Binary, Unary};

/// What the names in a component's formulas stand for.
pub(super) trait Names<'a> {
    fn value(&self, ci: Node<'a, 'a>) -> Result<Expression, Fault<'a>>;
    fn derivative(&self, diff: Derivative<'a>) -> Result<Expression, Fault<'a>>;
}

#[derive(Clone, Copy)]
pub(super) struct Derivative<'a> {
    pub of: Node<'a, 'a>,
    pub by: Node<'a, 'a>,
}

pub(super) fn elements<'a>(node: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(Node::is_element)
}

/// The element that a `semantics` wraps, or else the element itself.
pub(super) fn unwrapped<'a>(node: Node<'a, 'a>) -> Node<'a, 'a> {
    elements(node).next().filter(|_| node.has_tag_name("semantics")).map_or(node, unwrapped)
}

pub(super) fn as_derivative<'a>(node: Node<'a, 'a>) -> Result<Option<Derivative<'a>>, Fault<'a>> {
    if !node.has_tag_name("apply") || children(node, "diff").next().is_none() {
        return Ok(None);
    }
    let mut degrees =
        node.descendants().filter(|part| part.has_tag_name("degree")).flat_map(elements);
    if degrees.any(|degree| number(degree).ok() != Some(1.0)) {
        return Err(Fault::new(node, "only first derivatives can be solved"));
    }
    let parts = children(node, "ci")
        .next()
        .zip(children(node, "bvar").flat_map(|bvar| children(bvar, "ci")).next());
    parts
        .map(|(of, by)| Some(Derivative { of, by }))
        .ok_or_else(|| Fault::new(node, "a derivative must be of one variable, by another"))
}

fn number<'a>(cn: Node<'a, 'a>) -> Result<f64, Fault<'a>> {
    let parts: Vec<&str> = cn
        .children()
        .filter(Node::is_text)
        .filter_map(|text| text.text())
        .map(str::trim)
        .filter(|text| !text.is_empty())
        .collect();
    let value = match (cn.attribute("type"), &parts[..]) {
        _ if cn.attribute("base").is_some_and(|base| base.trim() != "10") => None,
        (Some("e-notation"), [mantissa, exponent]) => format!("{mantissa}e{exponent}").parse().ok(),
        (Some("rational"), [above, below]) => above
            .parse::<f64>()
            .ok()
            .zip(below.parse::<f64>().ok())
            .map(|(above, below)| above / below),
        (_, [text]) => text.parse().ok(),
        _ => None,
    };
    value.ok_or_else(|| Fault::new(cn, format!("`{}` is not a decimal number", parts.join(" "))))
}

pub(super) fn read<'a>(
    node: Node<'a, 'a>,
    names: &impl Names<'a>,
) -> Result<Expression, Fault<'a>> {
    let node = unwrapped(node);
    Ok(Expression::number(match node.tag_name().name() {
        "ci" => return names.value(node),
        "apply" => {
            return as_derivative(node)?
                .map_or_else(|| apply(node, names), |derivative| names.derivative(derivative));
        }
        "piecewise" => return piecewise(node, names),
        "cn" => number(node)?,
        "pi" => PI,
        "exponentiale" => E,
        "true" => 1.0,
        "false" => 0.0,
        "infinity" => f64::INFINITY,
        "notanumber" => f64::NAN,
        other => {
            return Err(Fault::new(node, format!("the MathML element `{other}` is not supported")));
        }
    }))
}

fn piecewise<'a>(node: Node<'a, 'a>, names: &impl Names<'a>) -> Result<Expression, Fault<'a>> {
    let otherwise = children(node, "otherwise")
        .flat_map(elements)
        .next()
        .map(|value| read(value, names))
        .transpose()?;
    let piece = |piece: Node<'a, 'a>| match elements(piece).collect::<Vec<_>>()[..] {
        [value, condition] => Ok([read(condition, names)?, read(value, names)?]),
        _ => Err(Fault::new(piece, "a piece needs a value and a condition")),
    };
    Ok(Expression::piecewise(
        children(node, "piece").map(piece).collect::<Result<_, _>>()?,
        otherwise.unwrap_or(Expression::number(f64::NAN)),
    ))
}

fn apply<'a>(node: Node<'a, 'a>, names: &impl Names<'a>) -> Result<Expression, Fault<'a>> {
    let operator = elements(node)
        .next()
        .ok_or_else(|| Fault::new(node, "this `apply` is empty"))?
        .tag_name()
        .name();
    let is_qualifier = |part: &Node| part.has_tag_name("degree") || part.has_tag_name("logbase");
    let qualifier = elements(node)
        .filter(is_qualifier)
        .flat_map(elements)
        .next()
        .map(|part| read(part, names))
        .transpose()?;
    let mut operands =
        elements(node).skip(1).filter(|part| !is_qualifier(part)).map(|part| read(part, names));
    let first = operands
        .next()
        .unwrap_or_else(|| Err(Fault::new(node, format!("`{operator}` has no operands"))))?;
    let rest: Vec<Expression> = operands.collect::<Result<_, _>>()?;
    let unsupported = || {
        Fault::new(node, format!("`{operator}` with {} operands is not supported", rest.len() + 1))
    };

    let folding = [
        ("plus", Binary::Add),
        ("times", Binary::Multiply),
        ("and", Binary::And),
        ("or", Binary::Or),
        ("min", Binary::Min),
        ("max", Binary::Max),
        ("xor", Binary::Unequal),
    ];
    if let Some((_, operator)) = folding.into_iter().find(|(name, _)| *name == operator) {
        return Ok(rest.into_iter().fold(first, |sum, operand| sum.with(operator, operand)));
    }
    match &rest[..] {
        [] => function(operator, first, qualifier),
        [second] => pair(operator, first, second.clone()),
        _ => None,
    }
    .ok_or_else(unsupported)
}

fn pair(operator: &str, a: Expression, b: Expression) -> Option<Expression> {
    let operator = match operator {
        "minus" => Binary::Subtract,
        "divide" => Binary::Divide,
        "power" => Binary::Power,
        "eq" => Binary::Equal,
        "neq" => Binary::Unequal,
        "lt" => Binary::Less,
        "leq" => Binary::LessOrEqual,
        "gt" => Binary::Greater,
        "geq" => Binary::GreaterOrEqual,
        "rem" => Binary::Modulo,
        "quotient" => return Some(a.with(Binary::Divide, b).under(Unary::Floor)),
        _ => return None,
    };
    Some(a.with(operator, b))
}

fn function(name: &str, x: Expression, qualifier: Option<Expression>) -> Option<Expression> {
    let inverse = |x: Expression| Expression::number(1.0).with(Binary::Divide, x);
    let formula = match (name, qualifier) {
        ("root", Some(degree)) => return Some(x.with(Binary::Power, inverse(degree))),
        ("log", Some(base)) => {
            return Some(x.under(Unary::Ln).with(Binary::Divide, base.under(Unary::Ln)));
        }
        ("minus", _) => "-x",
        ("not", _) => "!x",
        ("root", _) => "sqrt(x)",
        ("log", _) => "log10(x)",
        ("ceiling", _) => "ceil(x)",
        ("abs" | "exp" | "ln" | "floor" | "sin" | "cos" | "tan" | "sinh" | "cosh" | "tanh", _) => {
            &format!("{name}(x)")
        }
        ("arcsin" | "arccos" | "arctan", _) => &format!("a{}(x)", &name[3..]),
        ("sec", _) => "1 / cos(x)",
        ("csc", _) => "1 / sin(x)",
        ("cot", _) => "1 / tan(x)",
        ("sech", _) => "1 / cosh(x)",
        ("csch", _) => "1 / sinh(x)",
        ("coth", _) => "1 / tanh(x)",
        _ => return None,
    };
    // Each formula uses x once, so nesting them cannot multiply its size.
    Some(Expression::parse(formula).ok()?.of(x))
}
