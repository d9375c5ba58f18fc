//! The dimension of a formula in which some numbers have units.

use std::ops::Range;

use super::operator::{Binary, Unary};
use super::parser::Item;
use super::unit::{Dimension, Unit};
use crate::Error;

/// What is known of a part of a formula.
#[derive(Clone, Copy, Default)]
struct Operand {
    /// A coordinate or the time implies one, even without a unit.
    dimension: Dimension,
    has_unit: bool,
    /// If it is a number as it stands.
    value: Option<f64>,
}

impl Operand {
    /// Whether it can stand beside a quantity. A plain number is then in ssb's own unit.
    fn suits(self, other: Dimension) -> bool {
        let is_plain = !self.has_unit && self.dimension == Dimension::NONE;
        self.dimension == other || (is_plain && (!other.is_electrical() || self.value == Some(0.0)))
    }

    /// For a sum, a comparison or a choice.
    fn beside(self, other: Self) -> Result<Self, String> {
        let is_leading = self.has_unit || (!other.has_unit && other.dimension == Dimension::NONE);
        let (leading, rest) = if is_leading { (self, other) } else { (other, self) };
        match rest.suits(leading.dimension) || !leading.has_unit {
            true => Ok(Self { value: None, ..leading }),
            false if rest.has_unit || rest.dimension != Dimension::NONE => {
                Err(format!("one part is {}, and another is {}", self.dimension, other.dimension))
            }
            false => Err(format!("one part is {}, and another has no unit", leading.dimension)),
        }
    }

    fn times(self, other: Self, power: f64) -> Self {
        Self {
            dimension: self.dimension.times(other.dimension, power),
            has_unit: self.has_unit || other.has_unit,
            value: self.value.zip(other.value).map(|(a, b)| a * b.powf(power)),
        }
    }

    fn as_ratio(self) -> Result<Self, String> {
        if self.has_unit && self.dimension != Dimension::NONE {
            return Err(format!("a function or a power is given what is {}", self.dimension));
        }
        Ok(Self::default())
    }

    fn under(self, operator: Unary) -> Result<Self, String> {
        match operator {
            Unary::Negate => Ok(Self { value: self.value.map(|own| -own), ..self }),
            Unary::Abs => Ok(Self { value: None, ..self }),
            Unary::Sqrt => Ok(Self::default().times(self, 0.5)),
            Unary::Not | Unary::Sign | Unary::Heaviside => Ok(Self::default()),
            _ => self.as_ratio(),
        }
    }

    fn with(self, operator: Binary, right: Self) -> Result<Self, String> {
        match operator {
            Binary::Multiply => Ok(self.times(right, 1.0)),
            Binary::Divide => Ok(self.times(right, -1.0)),
            Binary::Power => right.as_ratio().and_then(|plain| match right.value {
                Some(power) => Ok(plain.times(self, power)),
                None => self.as_ratio(),
            }),
            Binary::And | Binary::Or => Ok(Self::default()),
            _ if operator == Binary::Atan2 || operator.is_comparison() => {
                self.beside(right).map(|_| Self::default())
            }
            _ => self.beside(right),
        }
    }
}

/// `None` if nothing in it has a unit. `of_name` gives the dimension of a name that has one.
pub(super) fn infer(
    items: &[Item],
    span: Range<usize>,
    of_name: impl Fn(&str) -> Option<Dimension>,
) -> Result<Option<Dimension>, Error> {
    let explicit = |dimension| Operand { dimension, has_unit: true, value: None };
    let implied = |unit: Unit| Operand { dimension: unit.dimension, ..Operand::default() };
    let mut stack: Vec<Operand> = Vec::new();
    for item in items {
        let mut pop = || stack.pop().expect("the parser emits operands first");
        let operand = match item {
            Item::Number(value) => Ok(Operand { value: Some(*value), ..Operand::default() }),
            Item::Unit(unit) => Ok(explicit(unit.dimension)),
            Item::Name(name, _) => Ok(match name.as_str() {
                "x" | "y" | "z" => implied(Unit::MILLIMETRE),
                "t" => implied(Unit::MILLISECOND),
                _ => of_name(name).map_or(Operand::default(), explicit),
            }),
            Item::Unary(operator) => pop().under(*operator),
            Item::Binary(operator) => {
                let [right, left] = [pop(), pop()];
                left.with(*operator, right)
            }
            Item::Select => {
                let [otherwise, then, _] = [pop(), pop(), pop()];
                then.beside(otherwise)
            }
        };
        stack.push(operand.map_err(|cause| {
            let help = "give each part its unit; a unit belongs to the number before it, so write (1 / 3) mm";
            Error::new(format!("the units do not fit: {cause}"), help).spanning(span.clone())
        })?);
    }
    Ok(stack[0].has_unit.then_some(stack[0].dimension))
}
