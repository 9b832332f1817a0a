//! From text to equations whose names have no meaning yet.

mod excerpt;
mod lexer;
mod parser;

pub(crate) use excerpt::{Excerpt, Text};
pub(crate) use lexer::is_name;
pub(crate) use parser::{Equation, Item, Operator, Side, Step, equations, expression};
