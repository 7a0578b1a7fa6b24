//! Protein entries, and what their names and FASTA headers say.

use serde::Serialize;
use utoipa::ToSchema;

const CONTAMINANT_PREFIXES: [&str; 6] = ["con__", "con_", "contaminant_", "contam_", "cont_", "crap_"];

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ProteinEntry {
    /// The first word of the header.
    pub identifier: String,
    /// Empty for a protein that only the results name.
    pub sequence: String,
    /// The rest of the header.
    pub header: String,
}

/// How a protein stands to the covering set.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// It is in the set.
    Member,
    /// It has a member's sequence.
    Identical,
    /// It has exactly a member's peptides.
    Indistinguishable,
    /// One member has all of its peptides, and more.
    Subsumed,
    /// Several members together have its peptides.
    Shared,
}

impl Role {
    pub fn name(self) -> &'static str {
        match self {
            Self::Member => "member",
            Self::Identical => "identical",
            Self::Indistinguishable => "indistinguishable",
            Self::Subsumed => "subsumed",
            Self::Shared => "shared",
        }
    }
}

impl TryFrom<String> for Role {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let all = [Self::Member, Self::Identical, Self::Indistinguishable, Self::Subsumed, Self::Shared];
        all.into_iter().find(|role| role.name() == name).ok_or(format!("unknown protein role {name}"))
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Annotation {
    pub description: Option<String>,
    pub gene: Option<String>,
    pub organism: Option<String>,
}

fn without_contaminant_prefix(name: &str) -> &str {
    let prefix = CONTAMINANT_PREFIXES
        .iter()
        .find(|prefix| name.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix)));
    &name[prefix.map_or(0, |prefix| prefix.len())..]
}

/// The bare accession: `P02769` of `sp|P02769|ALBU_BOVIN`.
pub fn accession(identifier: &str) -> &str {
    let fields: Vec<&str> = without_contaminant_prefix(identifier).split('|').collect();
    let field = match fields[..] {
        ["gi", _, _, accession, ..] | ["gnl" | "jgi", _, accession, ..] => accession,
        [database, accession, ..] if database.bytes().all(|byte| byte.is_ascii_lowercase()) => accession,
        [first, ..] => first.strip_prefix("IPI:").unwrap_or(first),
        [] => identifier,
    };
    match without_contaminant_prefix(field) {
        "" => identifier,
        accession => accession,
    }
}

pub fn is_contaminant(identifier: &str) -> bool {
    let fields: Vec<&str> = identifier.split('|').collect();
    // The cRAP collection writes an entry name where the accession belongs: `sp|ALBU_BOVIN|`.
    matches!(fields[..], ["sp", name, ""] if name.contains('_'))
        || fields.iter().take(2).any(|field| without_contaminant_prefix(field).len() < field.len())
}

/// Reads the `KEY=value` fields of UniProt and IPI headers, and the `key:value` fields of Ensembl's.
pub fn annotation(header: &str) -> Annotation {
    let text = |value: &str| Some(value.trim().to_owned()).filter(|value| !value.is_empty());
    let padded = format!(" {header}");
    let after = |key: &str| padded.split_once(key).map(|(_, rest)| rest);
    let before_next_field = |rest: &str| {
        let end = [" OS=", " OX=", " GN=", " PE=", " SV=", " [Source:"].iter().filter_map(|key| rest.find(key)).min();
        text(&rest[..end.unwrap_or(rest.len())])
    };
    Annotation {
        description: before_next_field(after(" description:").unwrap_or(&padded)),
        gene: [" GN=", " gene_symbol:", " Gene_Symbol="].iter().find_map(|key| text(after(key)?.split(' ').next()?)),
        organism: after(" OS=").and_then(before_next_field),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn accessions_are_taken_from_common_styles() {
        for (identifier, expected) in [
            ("sp|P02769|ALBU_BOVIN", "P02769"),
            ("P02769|ALBU_BOVIN", "P02769"),
            ("gi|5289|ref|XP_871686.4|", "XP_871686.4"),
            ("IPI:IPI00007074.5|SWISS-PROT:P54577", "IPI00007074.5"),
            ("contam_sp|P00761|TRYP_PIG", "P00761"),
            ("AT1G01010.1", "AT1G01010.1"),
            ("fig|83333.1.peg.4", "83333.1.peg.4"),
            ("sp||", "sp||"),
        ] {
            assert_eq!(accession(identifier), expected);
        }
    }

    #[test]
    fn contaminants_are_known_by_their_prefix() {
        let names = ["CON__P00761", "Contaminant_TRYP_PIG", "sp|Cont_P00761|TRYP_PIG", "sp|ALBU_BOVIN|"];
        assert!(names.into_iter().all(is_contaminant));
        assert!(!is_contaminant("sp|P02866|CON_CANEN"));
    }

    #[test]
    fn a_uniprot_header_gives_gene_and_organism() {
        let found = annotation("Serum albumin OS=Bos taurus OX=9913 GN=ALB PE=1 SV=4");
        assert_eq!(found.description.as_deref(), Some("Serum albumin"));
        assert_eq!((found.gene.as_deref(), found.organism.as_deref()), (Some("ALB"), Some("Bos taurus")));
    }
}
