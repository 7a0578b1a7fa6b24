//! An element's name and attributes.

use std::borrow::Cow;
use std::str::FromStr;

use quick_xml::events::BytesStart;
use smallvec::SmallVec;

use crate::formats::{ReadError, Result};
use crate::model::scan::{among, caseless, equal, leading, position, within};
use crate::model::text::quoted;

pub struct Element<'a> {
    pub name: &'a str,
    attributes: SmallVec<[(&'a str, &'a str); 16]>,
    /// Whether a value may hold an entity.
    is_escaped: bool,
}

/// Without the white space at its start. There is too little for a search by many bytes at once.
#[inline(always)]
pub(super) fn unindented(text: &str) -> &str {
    &text[text.bytes().take_while(|byte| matches!(byte, b' ' | b'\t' | b'\r' | b'\n')).count()..]
}

/// The name at the start of `text`, as far as it is written with the usual characters, and the rest.
#[inline(always)]
pub(super) fn split_plain_name(text: &str) -> (&str, &str) {
    let is_in_name = |bytes| within(caseless(bytes), b'a', b'z') | within(bytes, b'0', b':') | among(bytes, *b"_-.");
    text.split_at(leading(text, is_in_name))
}

impl<'a> Element<'a> {
    pub(super) fn empty() -> Self {
        Self { name: "", attributes: SmallVec::new(), is_escaped: false }
    }

    /// It is filled where it stands, since it is too large to move for each tag.
    pub(super) fn fill(&mut self, start: &'a BytesStart) -> Result<()> {
        (self.name, self.is_escaped) = (local(start.name().0), true);
        for attribute in start.attributes().with_checks(false) {
            let attribute =
                attribute.map_err(|error| ReadError::new(format!("<{}> is malformed: {error}", self.name)))?;
            // Values are copied only when they are unescaped.
            if let Cow::Borrowed(value) = attribute.value {
                self.attributes.push((attribute.key.0, value));
            }
        }
        Ok(())
    }

    /// Takes the attributes at the start of `text`, and returns what follows them. `None` unless all are written
    /// `key="value"`, without entities.
    #[inline]
    pub(super) fn fill_plainly(&mut self, name: &'a str, mut text: &'a str) -> Option<&'a str> {
        (self.name, self.is_escaped) = (local(name), false);
        self.attributes.clear();
        loop {
            let (key, rest) = split_plain_name(unindented(text));
            if key.is_empty() {
                return Some(rest);
            }
            let rest = rest.strip_prefix("=\"")?;
            let (value, rest) = rest.split_at(position(rest.as_bytes(), |bytes| among(bytes, *b"\"&"))?);
            text = rest.strip_prefix('"')?;
            self.attributes.push((key, value));
        }
    }

    /// `None` when absent or empty. An entity that XML does not define, such as `&nbsp;`, stays as written.
    #[inline(always)]
    pub fn text(&self, key: &str) -> Option<Cow<'_, str>> {
        let raw = self.attributes.iter().find(|(name, _)| *name == key)?.1;
        let is_trimmed = raw.bytes().next()?.is_ascii_graphic() && raw.bytes().next_back()?.is_ascii_graphic();
        if is_trimmed && !self.is_escaped { Some(Cow::Borrowed(raw)) } else { unescaped(raw) }
    }

    #[inline(always)]
    pub fn required(&self, key: &str) -> Result<Cow<'_, str>> {
        self.text(key).ok_or_else(|| self.lacks(key))
    }

    #[inline(always)]
    pub fn optional_number<T: FromStr>(&self, key: &str) -> Result<Option<T>> {
        let parse = |text: Cow<str>| {
            // Some converters write a negative mass difference as "+-0.5".
            text.trim_start_matches('+').parse().map_err(|_| {
                ReadError::new(format!("{key} of <{}> is {}, which is not a valid number", self.name, quoted(&text)))
            })
        };
        self.text(key).map(parse).transpose()
    }

    pub fn number<T: FromStr>(&self, key: &str) -> Result<T> {
        self.optional_number(key)?.ok_or_else(|| self.lacks(key))
    }

    fn lacks(&self, key: &str) -> ReadError {
        ReadError::new(format!("<{}> has no {key}", self.name))
    }
}

#[inline]
pub(super) fn local(name: &str) -> &str {
    let has_prefix = position(name.as_bytes(), |bytes| equal(bytes, b':')).is_some();
    if has_prefix { name.rsplit(':').next().unwrap_or(name) } else { name }
}

fn unescaped(raw: &str) -> Option<Cow<'_, str>> {
    Some(quick_xml::escape::unescape(raw.trim()).unwrap_or(Cow::Borrowed(raw.trim()))).filter(|text| !text.is_empty())
}
