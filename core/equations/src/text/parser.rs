//! The grammar. An expression comes out in postfix order, so nothing that reads it has to recurse.
//!
//! ```text
//! equation    (name | der(name) | next(name)) = comparison [;]
//! comparison  sum [(< | <= | > | >=) sum]
//! sum         product {(+ | -) product}
//! product     signed {(* | /) signed}
//! signed      (+ | -) signed | atom [^ signed]
//! atom        number | name | name(comparison, …) | (comparison)
//! ```

use super::excerpt::{Excerpt, Text};
use super::lexer::{Kind, Token, tokens};
use crate::error::Error;
use crate::limits::{MAX_DEPTH, MAX_OPERATIONS};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Below,
    AtMost,
    Above,
    AtLeast,
}

const COMPARISONS: [(&str, Operator); 4] =
    [("<", Operator::Below), ("<=", Operator::AtMost), (">", Operator::Above), (">=", Operator::AtLeast)];
const SUMS: [(&str, Operator); 2] = [("+", Operator::Add), ("-", Operator::Subtract)];
const PRODUCTS: [(&str, Operator); 2] = [("*", Operator::Multiply), ("/", Operator::Divide)];

#[derive(Clone, Copy)]
pub(crate) enum Step {
    Number(f64),
    Name,
    Negate,
    Apply(Operator),
    Call { name: Excerpt, arguments: usize },
}

/// A step, and the whole of the expression that it completes.
#[derive(Clone, Copy)]
pub(crate) struct Item {
    pub step: Step,
    pub excerpt: Excerpt,
}

/// What stands on the left of an equation.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Definition,
    Rate,
    Next,
}

pub(crate) struct Equation {
    pub side: Side,
    pub name: Excerpt,
    pub items: Vec<Item>,
}

pub(crate) fn equations(text: Text<'_>) -> Result<Vec<Equation>, Error> {
    let mut parser = Parser::new(text)?;
    let mut equations = Vec::new();
    while parser.peek().kind != Kind::EndOfText {
        if !parser.takes(Kind::EndOfLine) {
            equations.push(parser.equation()?);
        }
    }
    Ok(equations)
}

pub(crate) fn expression(text: Text<'_>) -> Result<Vec<Item>, Error> {
    Parser::new(text)?.rest_of_line()
}

struct Parser<'a> {
    text: Text<'a>,
    tokens: Vec<Token>,
    next: usize,
    items: Vec<Item>,
    depth: usize,
    operations: usize,
}

/// The text that a rule has read.
type Read = Result<Excerpt, Error>;

impl<'a> Parser<'a> {
    fn new(text: Text<'a>) -> Result<Self, Error> {
        Ok(Self { text, tokens: tokens(text)?, next: 0, items: Vec::new(), depth: 0, operations: 0 })
    }

    fn peek(&self) -> Token {
        self.tokens[self.next]
    }

    fn takes(&mut self, kind: Kind) -> bool {
        let is_next = self.peek().kind == kind;
        self.next += usize::from(is_next);
        is_next
    }

    fn expect(&mut self, kind: Kind, expected: &str) -> Read {
        let excerpt = self.peek().excerpt;
        if self.takes(kind) { Ok(excerpt) } else { Err(self.unexpected(expected)) }
    }

    fn unexpected(&self, expected: &str) -> Error {
        let Token { kind, excerpt } = self.peek();
        let found = match kind {
            Kind::EndOfLine | Kind::EndOfText => "the end of the line".into(),
            _ => self.text.quote(excerpt),
        };
        self.text.error(excerpt, format!("expected {expected}, found {found}"))
    }

    fn emit(&mut self, step: Step, excerpt: Excerpt) -> Read {
        self.operations += 1;
        if self.operations > MAX_OPERATIONS {
            let cause = format!("there are more than the limit of {MAX_OPERATIONS} operations");
            return Err(self.text.error(excerpt, cause).beyond_limit());
        }
        self.items.push(Item { step, excerpt });
        Ok(excerpt)
    }

    fn equation(&mut self) -> Result<Equation, Error> {
        const FORMS: &str = "`der(state) = …`, `next(state) = …` or `name = …`";
        let mut name = self.expect(Kind::Name, FORMS)?;
        let mut side = Side::Definition;
        if self.takes(Kind::Sign("(")) {
            side = match self.text.of(name) {
                "der" => Side::Rate,
                "next" => Side::Next,
                _ => return Err(self.text.error(name, format!("expected {FORMS}"))),
            };
            name = self.expect(Kind::Name, "the name of a state")?;
            self.expect(Kind::Sign(")"), "`)`")?;
        }
        self.expect(Kind::Sign("="), &format!("`=`, as in {FORMS}"))?;
        Ok(Equation { side, name, items: self.rest_of_line()? })
    }

    fn rest_of_line(&mut self) -> Result<Vec<Item>, Error> {
        self.comparison()?;
        let has_semicolon = self.takes(Kind::Sign(";"));
        match self.peek().kind {
            Kind::EndOfLine | Kind::EndOfText => Ok(std::mem::take(&mut self.items)),
            _ if has_semicolon => Err(self.unexpected("one equation to a line")),
            Kind::Sign(")") => Err(self.text.error(self.peek().excerpt, "this `)` closes no bracket")),
            Kind::Sign(",") => Err(self.unexpected("an operator, or `.` as the decimal point")),
            _ => Err(self.unexpected("an operator such as `*`")),
        }
    }

    fn operator(&mut self, operators: &[(&'static str, Operator)]) -> Option<Operator> {
        operators.iter().find(|(sign, _)| self.takes(Kind::Sign(sign))).map(|&(_, operator)| operator)
    }

    fn comparison(&mut self) -> Read {
        let left = self.sum()?;
        let Some(operator) = self.operator(&COMPARISONS) else { return Ok(left) };
        let right = self.sum()?;
        self.emit(Step::Apply(operator), left.through(right))
    }

    fn sum(&mut self) -> Read {
        self.chain(&SUMS, |parser| parser.chain(&PRODUCTS, Self::signed))
    }

    fn chain(&mut self, operators: &[(&'static str, Operator)], operand: fn(&mut Self) -> Read) -> Read {
        let mut whole = operand(self)?;
        while let Some(operator) = self.operator(operators) {
            let right = operand(self)?;
            whole = self.emit(Step::Apply(operator), whole.through(right))?;
        }
        Ok(whole)
    }

    /// Every way back into an earlier rule passes through here.
    fn signed(&mut self) -> Read {
        let first = self.peek().excerpt;
        if self.depth > MAX_DEPTH {
            let cause =
                format!("is nested more than the limit of {MAX_DEPTH} deep: give a part of it a name");
            return Err(self.text.error(first, cause).beyond_limit());
        }
        self.depth += 1;
        let whole = match self.operator(&SUMS) {
            Some(Operator::Subtract) => {
                let operand = self.signed()?;
                self.emit(Step::Negate, first.through(operand))?
            }
            Some(_) => first.through(self.signed()?),
            None => self.power()?,
        };
        self.depth -= 1;
        Ok(whole)
    }

    fn power(&mut self) -> Read {
        let base = self.atom()?;
        if !self.takes(Kind::Sign("^")) {
            return Ok(base);
        }
        let exponent = self.signed()?;
        self.emit(Step::Apply(Operator::Power), base.through(exponent))
    }

    fn atom(&mut self) -> Read {
        let Token { kind, excerpt } = self.peek();
        if !matches!(kind, Kind::Number(_) | Kind::Name | Kind::Sign("(")) {
            return Err(self.unexpected("a number, a name or `(`"));
        }
        self.next += 1;
        match kind {
            Kind::Number(number) => self.emit(Step::Number(number), excerpt),
            Kind::Name if self.takes(Kind::Sign("(")) => self.call(excerpt),
            Kind::Name => self.emit(Step::Name, excerpt),
            _ => {
                self.comparison()?;
                Ok(excerpt.through(self.expect(Kind::Sign(")"), "an operator or `)`")?))
            }
        }
    }

    fn call(&mut self, name: Excerpt) -> Read {
        let mut arguments = 0;
        while arguments == 0 || self.takes(Kind::Sign(",")) {
            self.comparison()?;
            arguments += 1;
        }
        let closing = self.expect(Kind::Sign(")"), "an operator, `,` or `)`")?;
        self.emit(Step::Call { name, arguments }, name.through(closing))
    }
}
