//! From characters to numbers, names and signs.

use super::excerpt::{Excerpt, Text};
use crate::error::{Error, Part};
use crate::limits::{MAX_NAME_CHARS, MAX_TEXT_BYTES};

/// Each spelling and what it is read as. Longer ones come first.
const SIGNS: [(&str, &str); 16] = [
    ("**", "^"),
    ("<=", "<="),
    (">=", ">="),
    ("+", "+"),
    ("-", "-"),
    ("−", "-"),
    ("*", "*"),
    ("/", "/"),
    ("^", "^"),
    ("(", "("),
    (")", ")"),
    (",", ","),
    ("=", "="),
    ("<", "<"),
    (">", ">"),
    (";", ";"),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    Name,
    Sign(&'static str),
    EndOfLine,
    EndOfText,
}

#[derive(Clone, Copy)]
pub(super) struct Token {
    pub kind: Kind,
    pub excerpt: Excerpt,
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

/// A superscript digit counts as alphanumeric, and would make `x²` a name.
fn continues_name(c: char) -> bool {
    starts_name(c) || c.is_ascii_digit()
}

pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name)
        && text.chars().all(continues_name)
        && text.chars().count() <= MAX_NAME_CHARS
}

/// The last token is the end of the text.
pub(super) fn tokens(text: Text<'_>) -> Result<Vec<Token>, Error> {
    if text.content.len() > MAX_TEXT_BYTES {
        let cause = format!("is longer than the limit of {} KiB", MAX_TEXT_BYTES >> 10);
        return Err(Error::new(text.part, cause).beyond_limit());
    }
    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(first) = text.content[start..].chars().next() {
        let rest = &text.content[start..];
        // A cost is one expression, which may go on over several lines.
        let ends_line = matches!(first, '\n' | '\r') && text.part != Part::Cost;
        if first == '#' {
            start += rest.find(['\n', '\r']).unwrap_or(rest.len());
        } else if ends_line {
            tokens.push(Token { kind: Kind::EndOfLine, excerpt: Excerpt { start, end: start } });
            start += 1;
        } else if first.is_whitespace() || first == '\u{feff}' {
            start += first.len_utf8();
        } else {
            let token = token(text, start, first)?;
            start = token.excerpt.end;
            tokens.push(token);
        }
    }
    tokens.push(Token { kind: Kind::EndOfText, excerpt: Excerpt { start, end: start } });
    Ok(tokens)
}

fn token(text: Text<'_>, start: usize, first: char) -> Result<Token, Error> {
    let rest = &text.content[start..];
    let taking = |len: usize| Excerpt { start, end: start + len };
    if starts_name(first) {
        let excerpt = taking(rest.find(|c| !continues_name(c)).unwrap_or(rest.len()));
        if !is_name(text.of(excerpt)) {
            let cause = format!("a name may have at most {MAX_NAME_CHARS} characters");
            return Err(text.error(excerpt, cause).beyond_limit());
        }
        return Ok(Token { kind: Kind::Name, excerpt });
    }
    if first.is_ascii_digit() || first == '.' {
        let excerpt = taking(number_len(rest.as_bytes()));
        return match text.of(excerpt).parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(Token { kind: Kind::Number(number), excerpt }),
            _ => Err(text.error(excerpt, format!("{} is not a finite number", text.quote(excerpt)))),
        };
    }
    match SIGNS.into_iter().find(|(spelling, _)| rest.starts_with(spelling)) {
        Some((spelling, sign)) => Ok(Token { kind: Kind::Sign(sign), excerpt: taking(spelling.len()) }),
        None => Err(text.error(taking(0), format!("{first:?} has no meaning here{}", advice(first)))),
    }
}

fn number_len(rest: &[u8]) -> usize {
    let run =
        |from: usize, is_part: fn(&u8) -> bool| from + rest[from..].iter().take_while(|c| is_part(c)).count();
    let mantissa = run(0, |c| c.is_ascii_digit() || *c == b'.');
    match rest[mantissa..] {
        [b'e' | b'E', b'0'..=b'9', ..] => run(mantissa + 1, u8::is_ascii_digit),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => run(mantissa + 2, u8::is_ascii_digit),
        _ => mantissa,
    }
}

fn advice(character: char) -> &'static str {
    match character {
        '[' | ']' | '{' | '}' => ": use round brackets, and a name for each entry of a vector",
        '%' => ": a comment starts with `#`",
        '\'' => ": write a rate as `der(x)`",
        '×' | '·' => ": write `*`",
        '²' | '³' => ": write a power with `^`",
        '?' | ':' => ": write a choice as `when(a < b, this, that)`",
        _ => "",
    }
}
