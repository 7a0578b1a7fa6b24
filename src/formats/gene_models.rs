//! Genome annotation in GTF or GFF3, as Ensembl, GENCODE, RefSeq and transcript assemblers write it.

use std::borrow::Cow;
use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use itertools::Itertools;
use percent_encoding::percent_decode_str;

use super::expansion::Copies;
use super::{Content, Format, Input, ReadError, Result};
use crate::model::genome::{Coding, Genome, Span, Strand, Transcript, overlap};
use crate::model::text::{counted, quoted};

/// NCBI gives this one id to all genes that have no mRNA.
const NO_TRANSCRIPT: &str = "unknown_transcript";

pub const GTF: Format =
    Format { name: "gtf", recognise: |head| first_row(head).is_some_and(is_gtf), content: Content::GeneModels };
pub const GFF3: Format = Format {
    name: "gff3",
    // The list of scaffolds may be longer than what is looked at.
    recognise: |head| first_row(head).is_some() || (head.starts_with("##gff-version") && head.lines().all(is_remark)),
    content: Content::GeneModels,
};

fn is_remark(line: &str) -> bool {
    line.trim().is_empty()
        || ["#", "\"#", "\u{feff}#", "track ", "browser "].iter().any(|start| line.starts_with(start))
}

/// Its attributes.
fn first_row(head: &str) -> Option<&str> {
    let mut rows =
        head.lines().filter(|line| !is_remark(line)).map_while(|line| Row::parse(line).ok()).map(|row| row.attributes);
    rows.clone().find(|attributes| has_attributes(attributes)).or(rows.next())
}

/// AUGUSTUS writes a bare name for a gene.
fn has_attributes(attributes: &str) -> bool {
    attributes.contains([' ', '='])
}

fn is_gtf(attributes: &str) -> bool {
    attributes.find([' ', '=']).is_some_and(|at| attributes[at..].starts_with(' '))
}

struct Row<'a> {
    chrom: &'a str,
    source: &'a str,
    kind: &'a str,
    span: Span,
    strand: Option<Strand>,
    phase: u8,
    attributes: &'a str,
}

impl<'a> Row<'a> {
    fn parse(line: &'a str) -> Result<Self> {
        let mut fields = line.splitn(9, '\t').map(str::trim);
        let [
            Some(chrom),
            Some(source),
            Some(kind),
            Some(start),
            Some(end),
            _,
            Some(strand),
            Some(phase),
            Some(attributes),
        ] = std::array::from_fn(|_| fields.next())
        else {
            return Err(ReadError::new(format!(
                "the row has {} fields where GTF and GFF3 have 9",
                line.split('\t').count()
            )));
        };
        let fault = |text: &str, what: &str| ReadError::new(format!("{} is no {what}", quoted(text)));
        let position = |text: &str| {
            text.parse().ok().filter(|at| (1..i32::MAX as u32).contains(at)).ok_or_else(|| fault(text, "position"))
        };
        let span = [position(start)?, position(end)?];
        let phase = [".", "0", "1", "2"]
            .iter()
            .position(|own| *own == phase)
            .ok_or_else(|| fault(phase, "phase"))?
            .saturating_sub(1) as u8;
        match (Strand::of_sign(strand), strand) {
            _ if line.contains('\0') => Err(ReadError::new("the row holds a null character")),
            _ if span[0] > span[1] => {
                Err(ReadError::new(format!("the feature starts at {start}, after its end at {end}")))
            }
            (strand @ Some(_), _) | (strand, "." | "?") => {
                Ok(Self { chrom, source, kind, span, strand, phase, attributes: attributes.trim_matches('"') })
            }
            _ => Err(fault(strand, "strand")),
        }
    }

    /// Still percent-encoded, in GFF3.
    fn raw(&self, name: &str) -> Option<&'a str> {
        let value = |item: &'a str| item.trim_start().strip_prefix(name)?.strip_prefix([' ', '=']);
        self.attributes
            .split(';')
            .find_map(value)
            .map(|value| value.trim().trim_matches('"'))
            .filter(|value| !value.is_empty() && !value.starts_with(NO_TRANSCRIPT))
    }

    fn protein(&self, is_gtf: bool) -> Option<String> {
        // Prokka and Bakta name a protein by its locus.
        let of_locus = || self.get(&["ID"]).filter(|_| self.raw("ID") == self.raw("locus_tag"));
        self.versioned("protein_id", if is_gtf { "protein_version" } else { "version" }).or_else(of_locus)
    }

    /// Whether a CDS begins with a start codon, by NCBI's or Prodigal's word.
    fn has_start(&self) -> bool {
        (self.raw("transl_table").is_some() || self.source.contains("rodigal"))
            && self.raw("partial").is_none_or(|ends| ends == "00")
    }

    fn get(&self, names: &[&str]) -> Option<String> {
        names.iter().find_map(|name| self.raw(name)).map(|value| decoded(value).into_owned())
    }

    /// Ensembl gives versions apart.
    fn versioned(&self, id: &str, version: &str) -> Option<String> {
        let id = self.get(&[id])?;
        Some(
            self.raw(version)
                .filter(|_| !id.contains('.'))
                .map_or_else(|| id.clone(), |version| format!("{id}.{version}")),
        )
    }
}

fn decoded(text: &str) -> Cow<'_, str> {
    let decoded = percent_decode_str(text).decode_utf8_lossy();
    if decoded.contains(char::is_control) { text.into() } else { decoded }
}

/// What a row says of the transcript or gene that it is or belongs to.
#[derive(Default, Clone)]
struct Names {
    transcript: Option<String>,
    gene_id: Option<String>,
    gene: Option<String>,
    parent: Option<String>,
}

/// The rows that share a parent.
#[derive(Default)]
struct Family {
    names: Names,
    exons: Vec<Span>,
    stops: Vec<Span>,
    has_start: bool,
    has_selenocysteine: bool,
    /// By protein, since a bacterial gene may have two.
    coding: BTreeMap<Option<String>, (Segments, Coding)>,
}

/// Of a coding sequence, each with its phase.
type Segments = Vec<(Span, u8)>;

#[derive(Default)]
struct Reader {
    /// By chromosome, strand and parent, joined.
    families: HashMap<String, Family>,
    /// GFF3's transcripts and genes, by `ID`.
    features: HashMap<String, Names>,
    /// The `ID`s of proteins, which TAIR gives as a second parent of each CDS.
    proteins: HashSet<String>,
    aliases: HashMap<String, Vec<String>>,
    marks_selenocysteine: bool,
    unstranded: usize,
    copies: Copies,
}

pub struct GeneModels {
    /// By chromosome and position.
    pub transcripts: Vec<Transcript>,
    pub genome: Genome,
    pub warnings: Vec<String>,
}

impl Reader {
    fn add(&mut self, row: &Row, is_gtf: bool) -> Result<()> {
        let names = || Names {
            transcript: row.versioned("transcript_id", if is_gtf { "transcript_version" } else { "version" }),
            gene_id: row.get(&["gene_id", "geneID"]),
            gene: row.get(&["gene_name", "gene", "ref_gene_name"]),
            parent: None,
        };
        if !matches!(
            row.kind,
            "exon" | "CDS" | "start_codon" | "stop_codon" | "Selenocysteine" | "stop_codon_redefined_as_selenocysteine"
        ) {
            if row.raw("genome") == Some("chromosome") || row.kind == "chromosome" {
                let aliases = ["chromosome", "Alias"]
                    .into_iter()
                    .filter_map(|name| row.raw(name))
                    .flat_map(|list| list.split(','));
                self.aliases.insert(row.chrom.to_owned(), aliases.map(str::to_owned).collect());
            } else if ["protein", "polypeptide"].contains(&row.kind) {
                self.proteins.extend(row.raw("ID").map(str::to_owned));
            } else if !is_gtf
                && ["gene", "RNA", "transcript"].iter().any(|word| row.kind.contains(word))
                && let Some(id) = row.get(&["ID"])
            {
                let (mut names, parent) = (names(), row.get(&["Parent"]));
                names.gene =
                    names.gene.or_else(|| row.get(&["Name"]).filter(|_| parent.is_none() && row.kind.contains("gene")));
                self.features.insert(id, Names { parent, ..names });
            }
            return Ok(());
        }
        let Some(strand) = row.strand else {
            self.unstranded += 1;
            return Ok(());
        };
        let parents = if is_gtf { ["transcript_id", "protein_id", "gene_id"] } else { ["Parent", "ID", "protein_id"] };
        let parents = parents.into_iter().find_map(|name| row.raw(name)).unwrap_or_default();
        let is_transcript =
            |parent: &&str| !parent.is_empty() && (*parent == parents || !self.proteins.contains(*parent));
        for parent in parents.split(if is_gtf { '\t' } else { ',' }).filter(is_transcript) {
            self.copies.add(row.chrom.len() + row.attributes.len())?;
            let key = format!("{}\t{}\t{}", row.chrom, strand.sign(), decoded(parent));
            let family = self.families.entry(key).or_insert_with(|| {
                // An exon's `version` is its own.
                Family {
                    names: Names { transcript: names().transcript.filter(|_| is_gtf), ..names() },
                    ..Family::default()
                }
            });
            match row.kind {
                "exon" => family.exons.push(row.span),
                "start_codon" => family.has_start = true,
                "stop_codon" => family.stops.push(row.span),
                "CDS" => {
                    let (segments, coding) = family.coding.entry(row.protein(is_gtf)).or_default();
                    segments.push((row.span, row.phase));
                    coding.code = row.raw("transl_table").and_then(|number| number.parse().ok());
                    coding.selenocysteine |=
                        row.raw("transl_except").is_some_and(|exceptions| exceptions.contains("Sec"));
                    coding.protein_differs |= row.raw("exception").is_some_and(|reason| !reason.contains("slippage"));
                    coding.has_start = row.has_start();
                    self.marks_selenocysteine |= row.raw("gbkey").is_some();
                }
                _ => (family.has_selenocysteine, self.marks_selenocysteine) = (true, true),
            }
        }
        Ok(())
    }

    fn transcripts_of(&self, key: &str, mut family: Family, is_gtf: bool) -> Result<Vec<Transcript>> {
        let mut fields = key.splitn(3, '\t');
        let [chrom, strand, parent] = std::array::from_fn(|_| fields.next().unwrap_or_default());
        let own = self.features.get(parent).cloned().unwrap_or_default();
        let gene_key = own.parent.as_deref().and_then(|parents| parents.split(',').next());
        let gene = gene_key.and_then(|key| self.features.get(key)).cloned().unwrap_or_default();
        let bare = |id: &str| {
            ["transcript:", "gene:", "rna-", "gene-"]
                .iter()
                .find_map(|prefix| id.strip_prefix(prefix))
                .unwrap_or(id)
                .to_owned()
        };
        let gene_name = family.names.gene.or(own.gene).or(gene.gene);
        let gene_id = family
            .names
            .gene_id
            .or(own.gene_id)
            .or(gene.gene_id)
            .or(gene_key.map(bare))
            .or(gene_name.clone())
            .unwrap_or_else(|| bare(parent));
        let strand = Strand::of_sign(strand).unwrap_or_default();
        family.exons.sort_unstable();
        family.exons.dedup();
        let shared = Transcript {
            id: family.names.transcript.or(own.transcript).unwrap_or_else(|| bare(parent)),
            gene: gene_name.unwrap_or_else(|| gene_id.clone()),
            gene_id,
            chrom: chrom.to_owned(),
            strand,
            exons: family.exons,
            ..Transcript::default()
        };
        let names: usize = [&shared.id, &shared.gene, &shared.gene_id, &shared.chrom].map(String::len).iter().sum();
        let each = names + size_of::<Span>() * (shared.exons.len() + family.stops.len());
        self.copies.add(each * family.coding.len().max(1))?;
        let coded = |(protein, (mut segments, coding)): (Option<String>, (Segments, Coding))| {
            segments.sort_unstable();
            segments.dedup();
            let (cds, phases): (Vec<Span>, Vec<u8>) = segments.into_iter().unzip();
            let coding = Coding {
                phase: strand.ordered(phases)[0],
                stop_is_outside: family.stops.iter().any(|&stop| !cds.iter().any(|&segment| overlap(segment, stop))),
                has_start: coding.has_start || family.has_start,
                // Ensembl's GFF3 has no way to say so.
                selenocysteine: coding.selenocysteine
                    || family.has_selenocysteine
                    || (!is_gtf && !self.marks_selenocysteine),
                ..coding
            };
            let mut transcript = Transcript { cds, protein, coding, ..shared.clone() };
            if transcript.exons.is_empty() {
                transcript.exons.clone_from(&family.stops);
                transcript.exons = transcript.cds_and_tail();
            }
            transcript
        };
        Ok(match family.coding.is_empty() {
            true => Vec::from_iter((!shared.exons.is_empty()).then_some(shared)),
            false => family.coding.into_iter().map(coded).collect(),
        })
    }
}

pub fn read(input: &mut Input) -> Result<GeneModels> {
    let mut reader = Reader { copies: input.copies(), ..Reader::default() };
    let (mut genome, mut line, mut gtf) = (Genome::default(), String::new(), None);
    let mut warnings = Vec::new();
    while let Some(number) = input.next_line(&mut line)? {
        if line.starts_with("##FASTA") {
            break;
        } else if let Some(name) = line.strip_prefix("#!genome-build ") {
            genome.name = name.split_whitespace().last().map(|name| name.replace(char::is_control, ""));
        } else if !is_remark(&line) {
            let row = Row::parse(&line).map_err(|error| error.or_at(number))?;
            if has_attributes(row.attributes) {
                reader
                    .add(&row, *gtf.get_or_insert_with(|| is_gtf(row.attributes)))
                    .map_err(|error| error.or_at(number))?;
            }
            warnings.extend(
                (!line.ends_with('\n'))
                    .then(|| format!("line {number} has no line ending; check that the file was not cut off")),
            );
        }
    }
    let families = std::mem::take(&mut reader.families).into_iter();
    let mut transcripts: Vec<Transcript> = families
        .map(|(key, family)| reader.transcripts_of(&key, family, gtf == Some(true)))
        .flatten_ok()
        .try_collect()?;
    transcripts.sort_by(|a, b| {
        (&a.chrom, &a.exons, &a.id, &a.protein, a.strand, &a.gene_id)
            .cmp(&(&b.chrom, &b.exons, &b.id, &b.protein, b.strand, &b.gene_id))
    });
    for same in transcripts.chunk_by(|a, b| a.chrom == b.chrom) {
        genome.chromosomes.insert(same[0].chrom.clone(), reader.aliases.remove(&same[0].chrom).unwrap_or_default());
    }
    warnings.extend(
        (reader.unstranded > 0)
            .then(|| format!("{} without a strand cannot be used", counted(reader.unstranded, "exon"))),
    );
    if transcripts.is_empty() {
        return Err(ReadError::no_input("this annotation has no exon or CDS that belongs to a transcript".to_owned()));
    }
    Ok(GeneModels { transcripts, genome, warnings })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From each row's source, kind, start, end and attributes.
    fn transcripts(rows: &[(&str, &str, u32, u32, &str)]) -> Vec<Transcript> {
        let row = |(source, kind, start, end, rest): &(&str, &str, u32, u32, &str)| {
            format!("1\t{source}\t{kind}\t{start}\t{end}\t.\t+\t0\t{rest}\n")
        };
        read(&mut Input::new(std::io::Cursor::new(String::from_iter(rows.iter().map(row)))).unwrap())
            .unwrap()
            .transcripts
    }

    #[test]
    fn genes_without_a_transcript_stay_apart() {
        let [a, b] = ["a", "b"].map(|gene| {
            format!("gene_id \"{gene}\"; transcript_id \"unknown_transcript_1\"; protein_id \"NP_{gene}\";")
        });
        let found = transcripts(&[("RefSeq", "CDS", 1, 30, &a), ("RefSeq", "CDS", 101, 130, &b)]);
        assert!(found.iter().map(|own| (&own.gene[..], &own.id[..])).eq([("a", "NP_a"), ("b", "NP_b")]));
    }

    #[test]
    fn a_protein_is_no_second_transcript() {
        let found = transcripts(&[
            ("TAIR10", "mRNA", 1, 30, "ID=A.1;Parent=A"),
            ("TAIR10", "protein", 1, 30, "ID=A.1-Protein;Derives_from=A.1"),
            ("TAIR10", "CDS", 1, 30, "Parent=A.1,A.1-Protein;"),
        ]);
        assert!(found.iter().map(|own| &own.id).eq(["A.1"]));
    }

    #[test]
    fn prokka_s_proteins_have_names_and_starts() {
        let found = transcripts(&[("Prodigal:002006", "CDS", 1, 30, "ID=E_1;Parent=E_1_gene;locus_tag=E_1")]);
        assert!(found[0].protein.as_deref() == Some("E_1") && found[0].coding.has_start);
    }
}
