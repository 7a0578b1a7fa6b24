//! What can be exported, in which formats, and with which options.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::formats::rows::TableFormat;
use crate::model::comparison_options::CountingOptions;
use crate::model::options::name_of;
use crate::pipeline::Refusal;
use crate::pipeline::compare::plan::check_counting;
use crate::store::selection::Listed;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum ExportTable {
    /// Accepted peptides
    Peptides,
    /// Every protein that holds an accepted peptide
    Proteins,
    /// Protein groups, accepted or not
    #[serde(alias = "protein-groups")]
    #[value(alias = "protein-groups")]
    Groups,
    /// Accepted PSMs
    Psms,
    /// Spectral counts as a comparison takes them, with a column for each run or sample
    Counts,
    /// The spectra of each peptide in each run that saw it
    PeptideCounts,
    /// The coverage of each group's protein in each run that saw it
    Coverage,
    /// Runs, with their place in the design
    Runs,
    /// The places of accepted peptides on the genome
    Loci,
    /// The mass and normalised elution time of accepted peptidoforms
    Tags,
    /// LC-MS features with the tags that name them
    Matches,
    /// The level of each protein in each voxel
    Maps,
    /// Each run and sample with its attributes, as a design sheet
    Design,
    /// The best peptides of proteins, for targeted assays
    AssayPeptides,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum ExportFormat {
    #[default]
    Tsv,
    Csv,
    Json,
    Jsonl,
    Parquet,
    /// mzTab 1.0, for psms. It has the accepted groups too
    Mztab,
    /// For groups, which gives the covering set, and for proteins
    Fasta,
    /// SDRF-Proteomics, for design
    Sdrf,
    /// BED12, for loci
    #[serde(alias = "bed12")]
    #[value(alias = "bed12")]
    Bed,
    /// proBed 1.0, for loci: the best PSM of each peptidoform and charge
    Probed,
    /// GFF3, for loci
    #[serde(alias = "gff")]
    #[value(alias = "gff")]
    Gff3,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum CountBy {
    Run,
    Sample,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, clap::Args)]
#[command(about = None)]
pub struct ExportOptions {
    /// For counts: what each column is [default: run]
    #[arg(long)]
    pub by: Option<CountBy>,
    /// For assay-peptides: the proteins, separated by commas [default: all accepted groups]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub proteins: Option<Vec<String>>,
    /// For assay-peptides: how many peptides of each protein [default: 3]
    #[arg(long, value_name = "N")]
    pub top: Option<usize>,
    #[command(flatten)]
    #[serde(flatten)]
    pub counting: CountingOptions,
}

impl ExportOptions {
    pub(super) fn check(&self, table: ExportTable, format: ExportFormat) -> Result<(), Refusal> {
        if !format.tables().is_empty() && !format.tables().contains(&table) {
            let tables = Vec::from_iter(format.tables().iter().map(|table| table.name())).join(" and ");
            return Err(Refusal::Invalid(format!(
                "the format {} is for {tables}, not {}",
                name_of(&format),
                table.name()
            )));
        }
        if table != ExportTable::Counts && (self.by.is_some() || self.counting != CountingOptions::default()) {
            return Err(Refusal::Invalid(format!("the options of counting are for counts, not {}", table.name())));
        }
        if table != ExportTable::AssayPeptides && (self.proteins.is_some() || self.top.is_some()) {
            return Err(Refusal::Invalid(format!(
                "the options proteins and top are for assay-peptides, not {}",
                table.name()
            )));
        }
        Ok(check_counting(&self.counting)?)
    }
}

impl ExportFormat {
    /// `None` for those that only some tables come in.
    pub(super) fn of_table(self) -> Option<TableFormat> {
        match self {
            Self::Tsv => Some(TableFormat::Tsv),
            Self::Csv => Some(TableFormat::Csv),
            Self::Json => Some(TableFormat::Json),
            Self::Jsonl => Some(TableFormat::Jsonl),
            Self::Parquet => Some(TableFormat::Parquet),
            Self::Mztab | Self::Fasta | Self::Sdrf | Self::Bed | Self::Probed | Self::Gff3 => None,
        }
    }

    /// Empty if it suits all.
    fn tables(self) -> &'static [ExportTable] {
        match self {
            Self::Mztab => &[ExportTable::Psms],
            Self::Fasta => &[ExportTable::Groups, ExportTable::Proteins],
            Self::Sdrf => &[ExportTable::Design],
            Self::Bed | Self::Probed | Self::Gff3 => &[ExportTable::Loci],
            Self::Tsv | Self::Csv | Self::Json | Self::Jsonl | Self::Parquet => &[],
        }
    }

    /// The file extension and the media type.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Mztab => ("mztab", "text/plain; charset=utf-8"),
            Self::Fasta => ("fasta", "text/plain; charset=utf-8"),
            Self::Sdrf => ("sdrf.tsv", TableFormat::Tsv.names().1),
            Self::Bed => ("bed", "text/plain; charset=utf-8"),
            Self::Probed => ("pro.bed", "text/plain; charset=utf-8"),
            Self::Gff3 => ("gff3", "text/plain; charset=utf-8"),
            table => table.of_table().unwrap_or_default().names(),
        }
    }
}

impl ExportTable {
    pub fn name(self) -> String {
        name_of(&self)
    }

    /// The list that it can be filtered and sorted as.
    pub fn listed(self) -> Option<Listed> {
        match self {
            Self::Peptides | Self::PeptideCounts => Some(Listed::Peptides),
            Self::Proteins => Some(Listed::Proteins),
            Self::Groups => Some(Listed::Groups),
            Self::Psms | Self::Counts | Self::Coverage | Self::Runs | Self::Loci => None,
            Self::Tags | Self::Matches | Self::Maps | Self::Design | Self::AssayPeptides => None,
        }
    }
}
