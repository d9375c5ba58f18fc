//! A `[[protocol]]`, as the level of pacing at each time.

use super::lexer::{Fault, Statement, Token};
use crate::Expression;
use crate::expression::operator::Binary;

const MOST_EVENTS: usize = 1000;
const LAYOUT: &str = "an event is five numbers: level, start, length, period and multiplier";

/// `next` may stand for the start, and is then the end of the event before.
fn numbers(statement: &Statement, next: Option<f64>) -> Result<[f64; 5], &'static str> {
    let (mut numbers, mut sign) = (Vec::new(), 1.0);
    for token in &statement.tokens {
        match token {
            Token::Symbol("+") => {}
            Token::Symbol("-") => sign = -1.0,
            Token::Number(number) => numbers.push(std::mem::replace(&mut sign, 1.0) * number),
            Token::Name("next") if numbers.len() == 1 => {
                numbers.push(next.ok_or("`next` cannot follow an event that repeats")?)
            }
            _ => return Err(LAYOUT),
        }
    }
    let [level, start, length, period, count] = numbers.try_into().or(Err(LAYOUT))?;
    if !(level.is_finite() && start >= 0.0 && length > 0.0 && period >= 0.0 && count >= 0.0) {
        return Err(
            "an event's length is above zero, and its start, period and multiplier are not negative",
        );
    }
    Ok([level, start, length, period, count])
}

/// `time` is in the file's unit. Where events overlap, the later line holds.
pub(super) fn level(statements: &[Statement], time: &Expression) -> Result<Expression, Fault> {
    if let Some(extra) = statements.get(MOST_EVENTS) {
        return Err(Fault::new(
            extra.line,
            format!("the protocol has more than {MOST_EVENTS} events"),
        ));
    }
    let (mut pieces, mut next) = (Vec::new(), Some(0.0));
    for statement in statements {
        let [level, start, length, period, count] =
            numbers(statement, next).map_err(|message| Fault::new(statement.line, message))?;
        next = (period == 0.0).then_some(start + length);
        let against =
            |left: Expression, operator, right| left.with(operator, Expression::number(right));
        let since = || against(time.clone(), Binary::Subtract, start);
        let phase = if period > 0.0 { against(since(), Binary::Modulo, period) } else { since() };
        let mut is_on = against(since(), Binary::GreaterOrEqual, 0.0)
            .with(Binary::And, against(phase, Binary::Less, length));
        if period > 0.0 && count > 0.0 {
            is_on = is_on.with(Binary::And, against(since(), Binary::Less, count * period));
        }
        pieces.push([is_on, Expression::number(level)]);
    }
    pieces.reverse();
    Ok(Expression::piecewise(pieces, Expression::number(0.0)))
}
