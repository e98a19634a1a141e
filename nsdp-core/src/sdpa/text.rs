//! From a file's bytes to its lines, words and numbers.

use std::borrow::Cow;

use crate::error::Error;

/// The text, with `\n` for every line end. Bytes that are not UTF-8 do no harm in a comment, and
/// spoil any number that they touch.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Error> {
    let mut text = String::from_utf8_lossy(bytes);
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    match text.find('\0') {
        Some(at) => Err(fault(
            text[..at].split('\n').count(),
            "this is not text in UTF-8; decode or unpack the file first",
        )),
        None => Ok(text),
    }
}

pub fn fault(line: usize, cause: impl Into<String>) -> Error {
    Error::Format { line, cause: cause.into() }
}

/// The words of the lines that are neither blank nor comments.
pub struct Words<'a> {
    /// The text after the current line, and the rest of that line.
    later: &'a str,
    rest: &'a str,
    /// The number of the current line, from 1.
    pub line: usize,
    /// Whether the comments at the top are behind.
    has_begun: bool,
}

fn is_separator(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | 0x0b | 0x0c | b',' | b'(' | b')' | b'{' | b'}')
}

impl<'a> Words<'a> {
    pub fn new(text: &'a str) -> Self {
        let later = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
        Self { later, rest: "", line: 0, has_begun: false }
    }

    pub fn fault(&self, cause: impl Into<String>) -> Error {
        fault(self.line.max(1), cause)
    }

    /// What the section asks for that this line opens. Such a one restricts the problem, but looks like
    /// comments: a heading, and then a line such as `*3` for each variable or block.
    fn section(&self, line: &str) -> Option<String> {
        let heading = line.strip_prefix('*')?.trim_end_matches('*');
        let word = heading
            .split(|letter: char| letter.is_whitespace() || letter == ':')
            .find(|word| !word.is_empty())?;
        let is_bare = word == heading
            && word.starts_with(|first: char| first.is_ascii_uppercase())
            && !word.contains(char::is_lowercase);
        let is_listed = || {
            let next = self.later.trim_start().lines().next().and_then(|next| next.strip_prefix('*'));
            self.has_begun && next.is_some_and(|number| number.trim().parse::<u64>().is_ok())
        };
        let known = match word.to_ascii_uppercase().as_str() {
            "INTEGER" | "INTEGERS" | "BINARY" => "integer variables",
            "RANK1" => "blocks of rank one",
            "INDICATOR" | "INDICATORS" => "indicator constraints",
            _ => return (is_bare && is_listed()).then(|| format!("extensions such as `*{}`", brief(word))),
        };
        (is_bare || is_listed()).then(|| known.into())
    }

    /// Drops the rest of this line, and moves to the next one with words. False at the end.
    pub fn next_line(&mut self) -> Result<bool, Error> {
        self.rest = "";
        while !self.later.is_empty() {
            let line;
            (line, self.later) = self.later.split_once('\n').unwrap_or((self.later, ""));
            self.line += 1;
            let line = line.trim();
            if let Some(what) = self.section(line) {
                return Err(self.fault(format!(
                    "{what} are not supported; remove this section to solve the relaxation"
                )));
            }
            if !line.starts_with(['"', '*']) && !line.bytes().all(is_separator) {
                (self.rest, self.has_begun) = (line, true);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Reads the next line in one pass, if it is just four counts and a real. Nearly all in a large file are.
    pub fn plain_line(&mut self) -> Option<([i64; 4], f64)> {
        let mut bytes = self.later.bytes();
        let mut counts = [0; 4];
        for count in &mut counts {
            let mut byte = bytes.find(|&byte| !is_separator(byte)).filter(u8::is_ascii_digit)?;
            while byte.is_ascii_digit() && *count < i64::from(u32::MAX) {
                *count = 10 * *count + i64::from(byte - b'0');
                byte = bytes.next()?;
            }
            if !is_separator(byte) {
                return None;
            }
        }
        let tail = &self.later[self.later.len() - bytes.len()..];
        let end = bytes.position(|byte| byte == b'\n')?;
        let real = parse_real(tail[..end].trim_ascii())?;
        (self.later, self.rest) = (&tail[end + 1..], "");
        self.line += 1;
        Some((counts, real))
    }

    /// The next word of this line.
    pub fn word(&mut self) -> Option<&'a str> {
        let start = self.rest.bytes().position(|byte| !is_separator(byte))?;
        let rest = &self.rest[start..];
        // A label may touch the number before it, as in `3=mDIM`.
        let end = rest
            .bytes()
            .skip(1)
            .position(|byte| is_separator(byte) || byte == b'=')
            .map_or(rest.len(), |end| end + 1);
        self.rest = &rest[end..];
        Some(&rest[..end])
    }

    /// The next word, on this line or a later one.
    pub fn any_word(&mut self) -> Result<Option<&'a str>, Error> {
        match self.word() {
            None if self.next_line()? => Ok(self.word()),
            word => Ok(word),
        }
    }

    pub fn expect(&mut self, what: &str) -> Result<&'a str, Error> {
        self.any_word()?.ok_or_else(|| self.fault(format!("the file ends before {what}")))
    }

    /// Only a label or a comment may follow on this line.
    pub fn finish_line(&mut self, what: &str) -> Result<(), Error> {
        match self.word() {
            Some(word) if parse_real(split_letter(word).0).is_some() => {
                Err(self.fault(format!("`{}` is one number more than {what}", brief(word))))
            }
            _ => {
                self.rest = "";
                Ok(())
            }
        }
    }

    pub fn real(&self, word: &str, what: &str) -> Result<f64, Error> {
        parse_real(word)
            .ok_or_else(|| self.fault(format!("{what} must be a finite number, but is `{}`", brief(word))))
    }

    pub fn integer(&self, word: &str, what: &str) -> Result<i64, Error> {
        let whole = || parse_real(word).filter(|value| value.fract() == 0.0).map(|value| value as i64);
        word.parse()
            .ok()
            .or_else(whole)
            .ok_or_else(|| self.fault(format!("{what} must be a whole number, but is `{}`", brief(word))))
    }
}

fn parse_real(word: &str) -> Option<f64> {
    let fortran = || word.replace(['D', 'd'], "e").replace('\u{2212}', "-").parse().ok();
    word.parse().ok().or_else(fortran).filter(|value: &f64| value.is_finite())
}

/// A number and the one letter that follows it, as in `2S`. Any other word stays whole.
pub fn split_letter(word: &str) -> (&str, Option<char>) {
    match word.strip_suffix(|last: char| last.is_ascii_alphabetic()) {
        Some(number) if parse_real(number).is_some() => (number, word.chars().next_back()),
        _ => (word, None),
    }
}

pub fn brief(word: &str) -> String {
    word.chars().take(30).flat_map(char::escape_debug).collect()
}
