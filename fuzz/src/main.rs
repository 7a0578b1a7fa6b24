//! One target for every parser, so that it is built once. `PARSER` names one of [`PARSERS`], or a format.

#![no_main]

mod allocator;

use std::io::{Cursor, Write};
use std::sync::LazyLock;

use libfuzzer_sys::{Corpus, fuzz_target};
use pepatlas::formats::collector::{Collector, ReadOptions};
use pepatlas::formats::column_choice::Columns;
use pepatlas::formats::results::pin;
use pepatlas::formats::score_choice::ScoreChoice;
use pepatlas::formats::spectra::numpress;
use pepatlas::formats::{self, Content, Format, Input, Result, Source, modifications, notation, tissue};
use pepatlas::model::{genome::Range, limits::Setting, peptidoform, usi::Usi};

type Parser = fn(&[u8]) -> Result<()>;

const PARSERS: [(&str, Parser); 12] = [
    ("any", |bytes| recognised(bytes, None)),
    ("archive", archive),
    ("columns", columns),
    ("counts", counts),
    ("limit", |bytes| Ok(_ = Setting::parse(&String::from_utf8_lossy(bytes)))),
    ("notation", peptide),
    ("numpress", |bytes| Ok(_ = [numpress::linear, numpress::whole, numpress::logged].map(|decode| decode(bytes)))),
    ("parquet", |bytes| recognised(&[b"PAR1", bytes.get(4..).unwrap_or_default()].concat(), None)),
    ("range", |bytes| Ok(_ = Range::parse(&String::from_utf8_lossy(bytes)).map(|range| range.describe()))),
    ("usi", |bytes| Ok(_ = Usi::parse(&String::from_utf8_lossy(bytes)).map(|usi| usi.to_string()))),
    ("vcf", vcf),
    ("workbook", workbook),
];

static PARSER: LazyLock<String> = LazyLock::new(|| std::env::var("PARSER").expect("PARSER names a parser"));

fuzz_target!(
    // Loading the vocabularies would count against the first input's time.
    init: drop(["MOD:00425", "Oxidation"].map(modifications::by_any_name)),
    |bytes: &[u8]| -> Corpus {
        match PARSERS.iter().find(|(name, _)| *name == *PARSER) {
            Some((_, parse)) => _ = parse(bytes),
            None => return one_format(bytes),
        }
        Corpus::Keep
    }
);

/// The file lasts as long as the first of the pair.
fn on_disk(bytes: &[u8]) -> (tempfile::NamedTempFile, Source) {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let source = Source::new(file.path());
    (file, source)
}

/// Keeps only inputs of the format that was asked for, or of one that shares its reader.
fn one_format(bytes: &[u8]) -> Corpus {
    let (_file, source) = on_disk(bytes);
    let Ok(format) = formats::recognise(&source, &format!("input.{}", *PARSER), None) else { return Corpus::Reject };
    _ = read(&source, format, ReadOptions::default());
    let family = match format.content {
        Content::Features(_) if format.name != formats::feature_lists::FEATUREXML.name => "features",
        Content::Terms(_) if format.name != "gmt" => "terms",
        Content::Design => "design",
        Content::GeneModels => "gene-models",
        _ => format.name,
    };
    if [family, format.name].contains(&PARSER.as_str()) { Corpus::Keep } else { Corpus::Reject }
}

fn recognised(bytes: &[u8], columns: Option<Columns>) -> Result<()> {
    let (_file, source) = on_disk(bytes);
    let format = formats::recognise(&source, "input", columns.as_ref())?;
    read(&source, format, ReadOptions { columns, ..ReadOptions::default() })
}

/// As `pipeline::reading::read` does.
fn read(source: &Source, format: &Format, mut options: ReadOptions) -> Result<()> {
    if format.name == pin::FORMAT.name {
        let features = pin::features(&mut source.open()?, &options, "", 2).ok();
        options.score = features.and_then(|features| features.names.first().map(|name| ScoreChoice::parse(name)));
    }
    let mut input = source.open()?;
    match format.content {
        Content::Results(read) => {
            let mut collector = Collector::new(options);
            read(&mut input, &mut collector)?;
            let results = collector.finish()?;
            results.count()?;
            results.searches.iter().try_for_each(|search| results.load(search).map(drop))?;
        }
        Content::Sequences => {
            let (mut reader, mut kept) = (formats::fasta::Reader::new(input), Default::default());
            formats::fasta::survey(&mut reader, None, Some(&mut kept))?;
            let mut entries = kept.entries();
            while entries.advance().unwrap().is_some() {}
            input = reader.input;
        }
        Content::Design => _ = formats::design::read(&mut input)?,
        Content::GeneModels => _ = formats::gene_models::read(&mut input)?,
        Content::Ranges(read) => _ = read(&mut input)?,
        Content::ProteinRegions => _ = formats::uniprot_gff::read(&mut input)?,
        Content::Terms(read) => _ = read(&mut input)?,
        Content::Features(read) => _ = read(&mut input, options.columns.as_ref())?,
        Content::Spectra(read) => read(&mut input)?.iter().for_each(|spectrum| _ = spectrum.unwrap()),
        Content::Tags => _ = formats::feature_lists::tags::read(&mut input)?,
        Content::Picture => _ = tissue::read_picture(source)?,
        Content::Mrna => tissue::doubt(&tissue::read_mrna(&mut input)?).for_each(drop),
    }
    input.finish().map(drop)
}

fn archive(bytes: &[u8]) -> Result<()> {
    let (_file, source) = on_disk(bytes);
    if let Some(container) = source.container()?.filter(|container| container.is_archive()) {
        let (folder, mut budget) = (tempfile::tempdir().unwrap(), formats::archive::Budget::of(&source.path));
        formats::archive::unpack(&source, container, folder.path(), &mut budget)?;
    }
    Ok(())
}

/// The first line is the value of `--columns`, and the rest is the table.
fn columns(bytes: &[u8]) -> Result<()> {
    let (named, table) = bytes.split_at(memchr::memchr(b'\n', bytes).map_or(0, |end| end + 1));
    Columns::parse(&String::from_utf8_lossy(named)).map_or(Ok(()), |columns| recognised(table, Some(columns)))
}

/// Also as a table of mRNA, and as a picture.
fn counts(bytes: &[u8]) -> Result<()> {
    let (_file, source) = on_disk(bytes);
    _ = [&tissue::PICTURE, &tissue::MRNA].map(|format| read(&source, format, ReadOptions::default()));
    let sheet = formats::counts::read(&mut source.open()?)?;
    for column in 0..sheet.columns.len() {
        _ = (sheet.is_numeric(column), sheet.names(column));
        sheet.rows.iter().for_each(|row| _ = (sheet.amount(row, column), sheet.level(row, column)));
    }
    Ok(())
}

fn peptide(bytes: &[u8]) -> Result<()> {
    let (text, mut peptide) = (String::from_utf8_lossy(bytes), peptidoform::Peptidoform::default());
    _ = (notation::split_spectrum_name(&text), notation::scan_in(&text), notation::split_proteins(&text).count());
    modifications::by_any_name(&text);
    notation::read_peptide(&text, &mut peptide)?;
    modifications::Resolver::default().add_implied(&mut peptide, &[1000.0]);
    peptidoform::proforma(&peptide.sequence, &peptide.modification_list());
    Ok(())
}

fn vcf(bytes: &[u8]) -> Result<()> {
    let open = |sample| formats::vcf::Reader::new(Input::new(Cursor::new(bytes.to_vec()))?, sample);
    let mut reader = open(None).or_else(|_| open(Some("sample")))?;
    while reader.next_call(|_, _| true)?.is_some() {}
    Ok(())
}

/// The input is one sheet's XML. A changed byte in a whole workbook would only fail the zip's checksum.
fn workbook(sheet: &[u8]) -> Result<()> {
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |to, path| {
        format!(r#"<Relationships><Relationship Id="a" Type="{kind}/{to}" Target="{path}"/></Relationships>"#)
    };
    let book = format!(r#"<workbook xmlns:r="{kind}"><sheets><sheet name="a" r:id="a"/></sheets></workbook>"#);
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml").as_bytes()),
        ("xl/workbook.xml", book.as_bytes()),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/a.xml").as_bytes()),
        ("xl/worksheets/a.xml", sheet),
    ] {
        zip.start_file(name, stored).unwrap();
        zip.write_all(content).unwrap();
    }
    recognised(&zip.finish().unwrap().into_inner(), None)
}
