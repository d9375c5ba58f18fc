//! Myokit's formulas. Unlike in a case file, `^` groups from the left, and `and` binds like `or`.

use std::cell::Cell;
use std::collections::HashMap;

use super::lexer::Token;
use crate::Expression;
use crate::expression::operator::{Binary, Unary};

const PREFIX_POWER: u8 = 5;
/// The numbers, names and operators of a file, with its own functions written out.
const MOST_ITEMS: usize = 5_000_000;

/// A function that the file defines.
pub(super) struct Function<'a> {
    pub parameters: Vec<&'a str>,
    pub body: &'a [Token<'a>],
}

/// What a formula's names stand for.
pub(super) trait Names {
    fn value(&self, name: &str) -> Result<Expression, String>;
    fn derivative(&self, name: &str) -> Result<Expression, String>;
}

/// The arguments of one call of a file's own function.
struct Arguments<'a>(&'a [&'a str], &'a [Expression]);

impl Names for Arguments<'_> {
    fn value(&self, name: &str) -> Result<Expression, String> {
        let index = self.0.iter().position(|parameter| *parameter == name);
        let unknown = || format!("a function uses `{name}`, which is none of its arguments");
        Ok(self.1[index.ok_or_else(unknown)?].clone())
    }

    fn derivative(&self, _: &str) -> Result<Expression, String> {
        Err("a function cannot use a derivative".to_owned())
    }
}

/// Reads all the formulas of a file.
pub(super) struct Reader<'a> {
    /// By name and number of arguments.
    functions: &'a HashMap<(&'a str, usize), Function<'a>>,
    items: Cell<usize>,
}

struct Parser<'a> {
    reader: &'a Reader<'a>,
    names: &'a dyn Names,
    tokens: &'a [Token<'a>],
}

impl<'a> Reader<'a> {
    pub fn new(functions: &'a HashMap<(&'a str, usize), Function<'a>>) -> Self {
        Self { functions, items: Cell::new(0) }
    }

    pub fn read(&self, tokens: &[Token], names: &dyn Names) -> Result<Expression, String> {
        self.read_at(tokens, names, 0)
    }

    fn read_at(
        &self,
        tokens: &[Token],
        names: &dyn Names,
        depth: usize,
    ) -> Result<Expression, String> {
        let mut parser = Parser { reader: self, names, tokens };
        let formula = parser.formula(0, depth)?;
        match parser.tokens.first() {
            Some(token) => Err(format!("`{token}` stands where an operator should")),
            None => Ok(formula),
        }
    }
}

/// An operator between two operands, and how tightly it binds. `//` is read as `/`.
fn infix(token: Token) -> Option<(Binary, u8)> {
    let (Token::Name(text) | Token::Symbol(text)) = token else { return None };
    Some(match text {
        "and" => (Binary::And, 1),
        "or" => (Binary::Or, 1),
        "==" => (Binary::Equal, 2),
        "!=" => (Binary::Unequal, 2),
        "<" => (Binary::Less, 2),
        "<=" => (Binary::LessOrEqual, 2),
        ">" => (Binary::Greater, 2),
        ">=" => (Binary::GreaterOrEqual, 2),
        "+" => (Binary::Add, 3),
        "-" => (Binary::Subtract, 3),
        "*" => (Binary::Multiply, 4),
        "/" | "//" => (Binary::Divide, 4),
        "%" => (Binary::Modulo, 4),
        "^" => (Binary::Power, 6),
        _ => return None,
    })
}

fn unary(name: &str) -> Option<Unary> {
    Some(match name {
        "sqrt" => Unary::Sqrt,
        "sin" => Unary::Sin,
        "cos" => Unary::Cos,
        "tan" => Unary::Tan,
        "asin" => Unary::Asin,
        "acos" => Unary::Acos,
        "atan" => Unary::Atan,
        "exp" => Unary::Exp,
        "log" => Unary::Ln,
        "log10" => Unary::Log10,
        "floor" => Unary::Floor,
        "ceil" => Unary::Ceil,
        "abs" => Unary::Abs,
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    fn next(&mut self) -> Result<Token<'a>, String> {
        self.tokens.split_off_first().copied().ok_or_else(|| "the formula ends too soon".to_owned())
    }

    fn take(&mut self, symbol: &'static str) -> bool {
        self.tokens.first() == Some(&Token::Symbol(symbol)) && self.next().is_ok()
    }

    fn close(&mut self) -> Result<(), String> {
        match self.next()? {
            Token::Symbol(")") => Ok(()),
            token => Err(format!("`{token}` stands where an operator or `)` should")),
        }
    }

    /// Reads up to the first operator that binds no more tightly than `power`.
    fn formula(&mut self, power: u8, depth: usize) -> Result<Expression, String> {
        if depth > Expression::MAX_DEPTH {
            let limit = Expression::MAX_DEPTH;
            return Err(format!("brackets or functions nest more than {limit} deep"));
        }
        let mut left = self.operand(depth + 1)?;
        while let Some(&token) = self.tokens.first()
            && let Some((operator, own)) = infix(token).filter(|(_, own)| *own > power)
        {
            self.next()?;
            left = left.with(operator, self.formula(own, depth + 1)?);
            if token == Token::Symbol("//") {
                left = left.under(Unary::Floor);
            }
        }
        Ok(left)
    }

    fn operand(&mut self, depth: usize) -> Result<Expression, String> {
        let leaf = match self.next()? {
            Token::Symbol("+") => return self.formula(PREFIX_POWER, depth),
            Token::Symbol("-") => {
                return Ok(self.formula(PREFIX_POWER, depth)?.under(Unary::Negate));
            }
            Token::Name("not") => return Ok(self.formula(PREFIX_POWER, depth)?.under(Unary::Not)),
            Token::Symbol("(") => {
                let inner = self.formula(0, depth)?;
                return self.close().map(|()| inner);
            }
            Token::Name(name) if self.take("(") => return self.call(name, depth),
            Token::Name("infinity") => self.number(f64::INFINITY),
            Token::Name("nan") => self.number(f64::NAN),
            Token::Name(name) => self.names.value(name)?,
            Token::Number(number) => self.number(number),
            token => return Err(format!("`{token}` stands where a number or a name should")),
        };
        if self.reader.items.replace(self.reader.items.get() + leaf.size()) > MOST_ITEMS {
            return Err(format!("written out, the formulas have more than {MOST_ITEMS} parts"));
        }
        Ok(leaf)
    }

    /// A unit may follow it, which converts nothing.
    fn number(&mut self, value: f64) -> Expression {
        if let [Token::Bracketed(_), rest @ ..] = self.tokens {
            self.tokens = rest;
        }
        Expression::number(value)
    }

    fn call(&mut self, name: &str, depth: usize) -> Result<Expression, String> {
        if name == "dot" {
            let derivative = self.names.derivative(&self.next()?.to_string())?;
            return self.close().map(|()| derivative);
        }
        let mut arguments = Vec::new();
        if !self.take(")") {
            arguments.push(self.formula(0, depth)?);
            while self.take(",") {
                arguments.push(self.formula(0, depth)?);
            }
            self.close()?;
        }
        let count = arguments.len();
        if let Some(Function { parameters, body }) = self.reader.functions.get(&(name, count)) {
            return self.reader.read_at(body, &Arguments(parameters, &arguments), depth);
        }
        let unknown = || format!("there is no function `{name}` of {count} arguments");
        let last = arguments.pop().ok_or_else(unknown)?;
        match (name, count) {
            ("log", 2) => {
                Ok(arguments.remove(0).under(Unary::Ln).with(Binary::Divide, last.under(Unary::Ln)))
            }
            ("if", 3) | ("piecewise", 3..) if count % 2 == 1 => {
                let mut arguments = arguments.into_iter();
                let pieces = std::iter::from_fn(|| Some([arguments.next()?, arguments.next()?]));
                Ok(Expression::piecewise(pieces.collect(), last))
            }
            _ => Ok(last.under(unary(name).filter(|_| count == 1).ok_or_else(unknown)?)),
        }
    }
}
