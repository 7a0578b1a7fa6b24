//! Bytes to model and back. Every reader streams, and every format is recognised by its content.
//!
//! A new result format is one file in `results/` and one line in [`FORMATS`].

pub mod collector;
pub mod design;
mod error;
pub mod fasta;
mod foreign;
mod hit;
mod input;
pub mod notation;
pub mod results;
pub mod rows;
pub mod score_choice;
mod table;
mod xml;

use collector::Collector;
pub use error::{ReadError, Result};
pub use input::{Input, Source, Watcher};

pub enum Content {
    Results(fn(&mut Input, &mut Collector) -> Result<()>),
    Sequences,
    Design,
}

pub struct Format {
    pub name: &'static str,
    /// Looks at the start of the text.
    recognise: fn(&str) -> bool,
    pub content: Content,
}

static FORMATS: [Format; 8] = [
    results::pepxml::FORMAT,
    results::pin::FORMAT,
    results::sage::FORMAT,
    results::fragpipe::FORMAT,
    results::msgf::FORMAT,
    fasta::FORMAT,
    design::SDRF,
    design::SHEET,
];

const EXPECTED: &str = "search results (pepXML, Percolator .pin, Sage, FragPipe psm.tsv, MS-GF+ tables), a protein FASTA \
                        or a design sheet with a column named run";

/// Says what a file is, or why it is no input.
pub fn recognise(source: &Source) -> Result<&'static Format> {
    let head = source.head()?;
    let text = input::decode_head(&head);
    let binary = text.contains('\0');
    FORMATS.iter().find(|format| !binary && (format.recognise)(&text)).ok_or_else(|| {
        let as_tabs = text.lines().next().unwrap_or_default().replace([',', ';'], "\t");
        if let Some(format) = FORMATS.iter().find(|format| !binary && (format.recognise)(&as_tabs)) {
            return ReadError::at(
                1,
                format!("this looks like a {} table, but its fields are not separated by tabs", format.name),
            );
        }
        let what = foreign::describe(&head, &text);
        ReadError::no_input(format!("{what}; expected {EXPECTED}"))
    })
}
