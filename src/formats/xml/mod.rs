//! Walks XML element by element, with errors that name the line.

mod element;

use std::io::{BufRead, Read};

use quick_xml::events::Event;
use quick_xml::{Error, Reader};

use super::{Input, ReadError, Result};
use crate::model::limits::{FIELD, LINE, XML_DEPTH};
use crate::model::text::quoted;
pub use element::Element;
use element::{local, split_plain_name, unindented};

/// The name of the root element, without a namespace prefix.
pub fn root_name(head: &str) -> Option<&str> {
    let mut rest = head.trim_start();
    loop {
        let tag = rest.strip_prefix('<')?;
        let closing = match tag.chars().next()? {
            '!' if tag.starts_with("!--") => "-->",
            '!' if tag.split('>').next()?.contains('[') => "]>",
            '!' | '?' => ">",
            _ => return tag.split([' ', '\t', '\n', '>', '/']).next()?.rsplit(':').next(),
        };
        rest = tag.split_once(closing)?.1.trim_start();
    }
}

pub trait Visitor {
    fn open(&mut self, element: &Element) -> Result<()>;
    /// `text` is the trimmed content of an element that has no children.
    fn close(&mut self, name: &str, text: &str) -> Result<()>;
}

/// A document type is passed over, so nothing that it declares is loaded or expanded.
pub fn walk(input: &mut Input, visitor: &mut impl Visitor) -> Result<()> {
    Walk::new(visitor).through(input, true)
}

struct Walk<'a, V> {
    visitor: &'a mut V,
    /// Those of the open elements end to end, and where each starts.
    names: String,
    starts: Vec<usize>,
    text: String,
    max_text: usize,
    max_tag: usize,
    max_depth: usize,
}

impl<'a, V: Visitor> Walk<'a, V> {
    fn new(visitor: &'a mut V) -> Self {
        let (max_text, max_tag, max_depth) = (LINE.count(), FIELD.count(), XML_DEPTH.count());
        Self { visitor, names: String::new(), starts: Vec::new(), text: String::new(), max_text, max_tag, max_depth }
    }

    fn through(mut self, input: &mut Input, takes_short_cuts: bool) -> Result<()> {
        let mut reader = Reader::from_reader(input.take(0));
        let config = reader.config_mut();
        // Descriptions are often copied from a FASTA without escaping.
        config.allow_dangling_amp = true;
        // The reader does not see every tag.
        (config.check_end_names, config.allow_unmatched_ends) = (false, true);
        let mut buffer = Vec::new();
        loop {
            buffer.clear();
            // Indentation would make half of the events.
            reader.config_mut().trim_text_start = self.text.is_empty();
            reader.get_mut().set_limit(self.max_text as u64 + 1);
            let event = reader.read_event_into(&mut buffer);
            let is_tag = matches!(event, Ok(Event::Start(_) | Event::Empty(_) | Event::End(_)));
            let mut step = match event {
                _ if reader.get_ref().limit() == 0 || self.text.len() > self.max_text => {
                    Err(LINE.passed("a tag or text is longer than").into())
                }
                Ok(Event::Eof) if self.starts.is_empty() => return Ok(()),
                Ok(event) => self.take(&event),
                Err(Error::Io(error)) => Err(ReadError::from(&*error)),
                Err(Error::Syntax(error)) => {
                    Err(ReadError::new(format!("the XML is malformed or was cut off: {error}")))
                }
                Err(error) => Err(ReadError::new(format!("the XML is malformed: {error}"))),
            };
            let input = reader.get_mut().get_mut();
            // After a tag the reader holds nothing back, so the text may be taken from under it.
            if step.is_ok() && is_tag && takes_short_cuts && self.text.is_empty() {
                let mut rest = input.at_hand();
                step = self.take_plain_tags(&mut rest);
                input.consume(input.at_hand().len() - rest.len());
            }
            step.map_err(|error| error.or_at(input.line()))?;
        }
    }

    fn take(&mut self, event: &Event) -> Result<()> {
        match event {
            Event::Start(tag) | Event::Empty(tag) if tag.len() > self.max_tag => {
                return Err(FIELD.passed("a tag is longer than").into());
            }
            Event::Start(tag) | Event::Empty(tag) => {
                let mut element = Element::empty();
                element.fill(tag)?;
                self.open(tag.name().0, &element, matches!(event, Event::Empty(_)))?;
            }
            Event::End(tag) => self.close(tag.name().0)?,
            Event::Text(content) => self.text.push_str(content),
            Event::CData(content) => self.text.push_str(content),
            Event::GeneralRef(name) => {
                let entity = format!("&{};", &**name);
                self.text.push_str(&quick_xml::escape::unescape(&entity).unwrap_or(" ".into()));
            }
            Event::Eof => return Err(ReadError::new("the XML ends inside an element; the file was cut off")),
            _ => {}
        }
        Ok(())
    }

    /// Nearly all of a result file is tags in the plainest spelling. These are read where they lie, several times as fast.
    /// Leaves `rest` at the first thing that is anything else.
    fn take_plain_tags(&mut self, rest: &mut &str) -> Result<()> {
        let (mut element, longest) = (Element::empty(), self.max_tag.min(self.max_text));
        loop {
            let Some(tag) = unindented(rest).strip_prefix('<') else { return Ok(()) };
            let is_short = |after: &&str| rest.len() - after.len() < longest;
            if let Some(tag) = tag.strip_prefix('/') {
                let after = self.innermost().and_then(|name| tag.strip_prefix(name)?.strip_prefix('>'));
                let Some(after) = after.filter(is_short) else { return Ok(()) };
                *rest = after;
                self.close_innermost()?;
                continue;
            }
            let (name, attributes) = split_plain_name(tag);
            let Some(end) = element.fill_plainly(name, attributes).filter(|_| !name.is_empty()) else { return Ok(()) };
            let (is_empty, end) = end.strip_prefix('/').map_or((false, end), |end| (true, end));
            let Some(after) = end.strip_prefix('>').filter(is_short) else { return Ok(()) };
            *rest = after;
            self.open(name, &element, is_empty)?;
        }
    }

    fn innermost(&self) -> Option<&str> {
        self.starts.last().map(|&start| &self.names[start..])
    }

    #[inline]
    fn open(&mut self, name: &str, element: &Element, is_empty: bool) -> Result<()> {
        if is_empty {
            return self.visitor.open(element).and_then(|()| self.visitor.close(element.name, ""));
        } else if self.starts.len() == self.max_depth {
            return Err(XML_DEPTH.passed("elements are nested deeper than").into());
        }
        self.starts.push(self.names.len());
        self.names.push_str(name);
        self.text.clear();
        self.visitor.open(element)
    }

    fn close(&mut self, name: &str) -> Result<()> {
        if Some(name) != self.innermost() {
            let open = self.innermost().map_or("none".to_owned(), quoted);
            return Err(ReadError::new(format!("the XML is malformed: {} ends while {open} is open", quoted(name))));
        }
        self.close_innermost()
    }

    #[inline]
    fn close_innermost(&mut self) -> Result<()> {
        let start = self.starts.pop().unwrap_or_default();
        self.visitor.close(local(&self.names[start..]), if self.text.is_empty() { "" } else { self.text.trim() })?;
        self.names.truncate(start);
        self.text.clear();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    const PIECES: &str = "<a>|<a>|</a>|</a>|<x:b k=\"1\" j=\"2\">|</x:b>|<c k=\"v\"/>|<c\nk=\"&lt;\"\tj=\"\" />|<c k='>'/>|\
                          <c k=\"a>b\" j='\"'/>|<c k = \"µ\"/>|<c k=\"1\"j=\"2\"/>|<c/>|\n  |\n|text|&amp;|&|<!-- <a> -->|<?p k=\"1\"?>|\
                          <![CDATA[<a>]]>|</a >|<a >|<|>|/|\"|'|=|<c k=\"|<c |\u{c}";

    impl Visitor for Vec<String> {
        fn open(&mut self, element: &Element) -> Result<()> {
            self.push(format!("<{} {:?} {:?}", element.name, element.text("k"), element.text("j")));
            Ok(())
        }

        fn close(&mut self, name: &str, text: &str) -> Result<()> {
            self.push(format!("/{name} {text}"));
            Ok(())
        }
    }

    fn seen(text: &str, takes_short_cuts: bool) -> (Vec<String>, Option<String>) {
        let (mut seen, mut input) = (Vec::new(), Input::new(std::io::Cursor::new(text.to_owned())).unwrap());
        let fault = Walk::new(&mut seen).through(&mut input, takes_short_cuts).err();
        (seen, fault.map(|fault| fault.to_string()))
    }

    #[test]
    fn an_element_must_end_by_its_own_name() {
        assert_eq!(seen("<a><b k=\"1\">t</b></a>", true).0, ["<a None None", "<b Some(\"1\") None", "/b t", "/a "]);
        let fault = seen("<a>\n<b>\n</a></b>", true).1.unwrap();
        assert!(fault.contains("line 3") && fault.contains("\"a\" ends while \"b\" is open"), "{fault}");
    }

    proptest! {
        #![proptest_config(Config { cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn short_cuts_change_neither_what_is_read_nor_any_error(
            pieces in prop::collection::vec(prop::sample::select(Vec::from_iter(PIECES.split('|'))), 0..12),
        ) {
            let text = format!("<a><a>{}</a></a>        ", pieces.concat());
            prop_assert_eq!(seen(&text, true), seen(&text, false));
        }
    }
}
