//! Which columns of a table of counts name its proteins and peptides.

use itertools::Itertools;

use super::counts::Sheet;
use super::sheet::is_missing_name;
use crate::model::text::quoted;

const PROTEINS: &str = "protein proteins accession proteinid proteingroup accessions accessionnumber proteinids \
                        majorityproteinids proteinaccession proteinaccessions masterproteinaccessions group";
/// FragPipe lists a peptide's further proteins apart.
const FURTHER_PROTEINS: &str = "mappedproteins alternativeproteins";
const PEPTIDES: &str =
    "peptide peptidesequence modifiedpeptide modifiedsequence sequence strippedsequence annotatedsequence";
/// A longer sequence is a protein's.
const MAX_PEPTIDE_BYTES: usize = 60;

impl Sheet {
    /// As R and pandas do, in the first column.
    pub fn numbers_the_rows(&self, column: usize) -> bool {
        let counts_from = |first: usize| self.rows.iter().zip(first..).all(|((_, row), at)| row[0].parse() == Ok(at));
        column == 0 && (counts_from(0) || counts_from(1))
    }

    fn text_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.columns.len()).filter(|&column| !self.has_numbers(column))
    }

    /// Without a known name, it is the first, unless that only numbers the rows.
    pub fn protein_column(&self) -> usize {
        self.find(PROTEINS).or_else(|| self.text_columns().next().filter(|_| self.numbers_the_rows(0))).unwrap_or(0)
    }

    /// If the column was one guess of several.
    pub fn doubt_of_proteins(&self) -> Option<String> {
        let column = self.protein_column();
        (self.find(PROTEINS).is_none()
            && self.text_columns().any(|other| other != column && Some(other) != self.peptide_column()))
        .then(|| {
            let (name, example) = (quoted(&self.columns[column]), quoted(&self.rows[0].1[column]));
            format!(
                "the proteins are taken from the column {name}, as in {example}; if it is another, call that protein"
            )
        })
    }

    pub fn peptide_column(&self) -> Option<usize> {
        let short = |column: usize| self.rows.iter().filter(|(_, row)| row[column].len() < MAX_PEPTIDE_BYTES).count();
        self.find(PEPTIDES).filter(|&column| 2 * short(column) > self.rows.len())
    }

    /// Those of each row of peptides.
    pub fn protein_lists(&self, column: usize) -> Vec<Vec<&str>> {
        let columns = [column].into_iter().chain(self.find(FURTHER_PROTEINS)).collect_vec();
        self.rows.iter().map(|(_, row)| columns.iter().flat_map(|&at| names_in(&row[at])).collect()).collect()
    }
}

/// pandas saves a list as `['A', 'B']`.
fn names_in(cell: &str) -> impl Iterator<Item = &str> {
    let list = cell.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(cell);
    list.split([';', ',']).map(|name| name.trim().trim_matches(['\'', '"'])).filter(|name| !is_missing_name(name))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::{Input, counts};

    fn sheet(text: &'static str) -> Sheet {
        counts::read(&mut Input::new(std::io::Cursor::new(text)).unwrap()).unwrap()
    }

    #[test]
    fn the_numbers_of_rows_are_no_proteins() {
        for text in [",Protein.IDs,a\n1,P1,7\n", "#,Accession Number,a\n1,P1,7\n", "Unnamed: 0,ORF,a\n0,P1,7\n"] {
            assert_eq!((sheet(text).protein_column(), sheet(text).doubt_of_proteins()), (1, None), "{text}");
        }
        assert_eq!(sheet(",ORF,a\n1,P1,7\n2,Total,7\n").rows.len(), 1);
        assert_eq!(sheet(",a,b\n7157,1,2\n").protein_column(), 0);
        assert!(sheet(",Symbol,a\n7157,TP53,1\n").doubt_of_proteins().unwrap().contains("as in \"7157\""));
    }

    #[test]
    fn a_peptide_has_all_its_proteins_however_they_are_listed() {
        for text in [
            "Stripped.Sequence,Protein.Ids,a\nPEPK,A;B,1\n",
            "Peptide Sequence,Protein,Mapped Proteins,a\nPEPK,A,B,1\n",
            "peptide,proteins,Mapped Proteins,a\nPEPK,\"['A', 'B']\",NA,1\n",
        ] {
            let sheet = sheet(text);
            assert_eq!(sheet.peptide_column(), Some(0));
            assert_eq!(sheet.protein_lists(sheet.protein_column()), [["A", "B"]], "{text}");
        }
    }
}
