//! Bytes to model and back. Every reader streams, and every format is recognised by its content.
//!
//! A new result format is one file in `results/` and one line in [`FORMATS`].

pub mod archive;
pub mod backup;
pub mod bed;
pub mod best_hits;
pub mod collector;
pub mod column_choice;
pub mod columns;
mod contest;
mod count_columns;
pub mod counts;
pub mod design;
mod error;
mod expansion;
pub mod fasta;
pub mod feature_lists;
mod fixed;
mod foreign;
#[cfg(test)]
mod fuzz_findings;
pub mod gene_models;
mod gmt;
mod guard;
mod hit;
mod input;
pub mod kept_entries;
pub mod modifications;
mod named_scores;
pub mod notation;
mod packed;
mod parquet;
mod parquet_pages;
mod parquet_rows;
mod parquet_values;
pub mod ranges;
pub mod results;
pub mod rows;
pub mod score_choice;
pub mod sdrf;
pub mod sheet;
mod sheet_numbers;
pub mod shelf;
mod sorter;
mod source;
pub mod spectra;
pub mod table;
mod tape;
pub mod term_tables;
pub mod tissue;
pub mod tracks;
mod unimod;
pub mod uniprot_gff;
pub mod vcf;
mod workbook;
mod xml;

use crate::model::annotation::TermMembers;
use crate::model::genome::NamedRange;
use collector::Collector;
use column_choice::Columns;
pub use error::{ReadError, Result};
pub use hit::UNNAMED_PART;
pub use input::Input;
use results::named_columns;
pub use source::{Source, Watcher};

pub enum Content {
    Results(fn(&mut Input, &mut Collector) -> Result<()>),
    Sequences,
    Design,
    ProteinRegions,
    GeneModels,
    Ranges(fn(&mut Input) -> Result<Vec<NamedRange>>),
    Terms(fn(&mut Input) -> Result<Vec<TermMembers>>),
    Features(fn(&mut Input, Option<&Columns>) -> Result<feature_lists::FeatureList>),
    Spectra(fn(&mut Input) -> Result<spectra::Spectra>),
    Tags,
    Picture,
    Mrna,
}

pub struct Format {
    pub name: &'static str,
    /// Looks at the start of the text.
    recognise: fn(&str) -> bool,
    pub content: Content,
}

/// The first that recognises a file reads it.
static FORMATS: [Format; 40] = [
    results::pepxml::FORMAT,
    results::mzidentml::FORMAT,
    results::xtandem::FORMAT,
    results::idxml::FORMAT,
    results::mztab::FORMAT,
    results::sqt::FORMAT,
    results::comet::FORMAT,
    results::crux::FORMAT,
    results::mokapot::FORMAT,
    results::pin::FORMAT,
    results::percolator::FORMAT,
    results::sage::FORMAT,
    results::maxquant::FORMAT,
    results::fragpipe::FORMAT,
    results::msgf::FORMAT,
    results::diann::FORMAT,
    fasta::FORMAT,
    spectra::MZML,
    spectra::MGF,
    feature_lists::FEATUREXML,
    feature_lists::VIPER,
    feature_lists::LCMSWARP,
    feature_lists::PNNL,
    feature_lists::DINOSAUR,
    feature_lists::MSINSPECT,
    feature_lists::MAXQUANT,
    feature_lists::DECONTOOLS,
    feature_lists::DECONTOOLS_O18,
    feature_lists::tags::FORMAT,
    feature_lists::OTHER,
    design::SDRF,
    design::SHEET,
    uniprot_gff::FORMAT,
    gene_models::GTF,
    gene_models::GFF3,
    ranges::TABLE,
    term_tables::EXPRESSION,
    term_tables::CATEGORIES,
    gmt::FORMAT,
    bed::FORMAT,
];

const EXPECTED: &str = "search results, a protein FASTA, a design sheet with a column named run, mzML, MGF, LC-MS features or tags, \
                        or annotation: GTF, GFF3, BED, GMT, or a table with a column named gene or protein. For a table \
                        of results or features in another layout, name its columns with --columns";

/// Says what a file is, or why it is no input. Only GMT and BED may need their `name` to be known. A table that has the named
/// `columns` is read by them.
pub fn recognise(source: &Source, name: &str, columns: Option<&Columns>) -> Result<&'static Format> {
    let source::Head { bytes: head, fault } = source.head()?;
    let text = input::decode_head(&head);
    let is_text = memchr::memchr(0, text.as_bytes()).is_none();
    let known = |text: &str| FORMATS.iter().find(|format| is_text && (format.recognise)(text));
    let missing = columns.map(|columns| columns.missing_from(&text));
    let has_extension = |wanted: &str| name.to_lowercase().split('.').skip(1).any(|extension| extension == wanted);
    match (missing, known(&text)) {
        // A table of tags may have the very columns that were named for the features beside it.
        (Some((missing, _)), known) if missing.is_empty() && columns.is_some_and(Columns::are_of_features) => {
            Ok(known.filter(|format| matches!(format.content, Content::Tags)).unwrap_or(&feature_lists::NAMED))
        }
        (Some((missing, _)), _) if missing.is_empty() => Ok(&named_columns::FORMAT),
        // With most of the columns there, it is the table that was meant, even if it has a column called run.
        (
            Some((missing, of)),
            None | Some(Format { content: Content::Design | Content::Terms(_) | Content::Ranges(_), .. }),
        ) if missing.len() * 2 < of => {
            Err(ReadError::at(1, format!("there is no column {}, which --columns names", missing.join(" or "))))
        }
        _ if has_extension("gmt") => Ok(&gmt::FORMAT),
        (_, None) if has_extension("bed") && !text.starts_with("# proBed") => Ok(&bed::FORMAT),
        (_, Some(format)) => Ok(format),
        // What was lost may have been an input, which must not be skipped as none.
        (_, None) if let Some(fault) = fault => Err(fault),
        (_, None) => Err(
            match known(&text.lines().next().unwrap_or_default().replace([',', ';'], "\t"))
                .filter(|format| matches!(format.content, Content::Results(_)))
            {
                Some(format) => ReadError::at(
                    1,
                    format!("this looks like a {} table, but its fields are not separated by tabs", format.name),
                ),
                None if xml::root_name(&text) == Some("protein_summary") => ReadError::no_input(
                    "this is protXML, which holds no spectra; the pepXML behind it is what is needed".into(),
                ),
                None => ReadError::no_input(format!("{}; expected {EXPECTED}", foreign::describe(&head, &text))),
            },
        ),
    }
}
