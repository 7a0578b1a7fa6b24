//! Small result files, written to order.

use std::fmt::Write as _;
use std::io::Write as _;
use std::ops::Range;

use flate2::Compression;
use flate2::write::GzEncoder;

/// A distinct tryptic peptide for each number, with neither I nor L.
pub fn peptide(number: usize) -> String {
    let letters = (0..4).rev().map(|place| char::from(b"ADEFGHMNQSTVY"[number / 13_usize.pow(place) % 13]));
    format!("WP{}CK", letters.collect::<String>())
}

pub fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

/// Percolator input with one feature, `score`. It names no run.
pub struct Pin {
    pub text: String,
    next_scan: u32,
}

impl Pin {
    pub fn new() -> Self {
        Self { text: "SpecId\tLabel\tScanNr\tscore\tPeptide\tProteins\n".to_owned(), next_scan: 1 }
    }

    /// A hit for the given scan. It is a decoy if its proteins begin with `rev_`.
    pub fn at(mut self, scan: u32, score: f64, peptide: &str, proteins: &str) -> Self {
        let label = if proteins.starts_with("rev_") { -1 } else { 1 };
        writeln!(self.text, "id\t{label}\t{scan}\t{score}\tK.{peptide}.A\t{proteins}").unwrap();
        self.next_scan = self.next_scan.max(scan + 1);
        self
    }

    /// A hit for a new scan.
    pub fn hit(self, score: f64, peptide: &str, proteins: &str) -> Self {
        let scan = self.next_scan;
        self.at(scan, score, peptide, proteins)
    }

    /// A hit for each numbered peptide, in a protein of the same number.
    pub fn targets(self, numbers: Range<usize>, score: f64) -> Self {
        numbers.fold(self, |pin, number| pin.hit(score, &peptide(number), &format!("P{number}")))
    }

    pub fn decoys(self, numbers: Range<usize>, score: f64) -> Self {
        numbers.fold(self, |pin, number| pin.hit(score, &peptide(number), &format!("rev_P{number}")))
    }

    /// These targets at 10, and a decoy far below.
    pub fn good(numbers: Range<usize>) -> String {
        Self::new().targets(numbers, 10.0).decoys(9000..9001, 1.0).text
    }
}

/// FragPipe results without decoys: `(peptide, protein, probability)` for each scan.
pub fn fragpipe(run: &str, hits: &[(String, String, f64)]) -> String {
    let mut text = "Spectrum\tPeptide\tCharge\tProbability\tAssigned Modifications\tProtein\n".to_owned();
    for ((peptide, protein, probability), scan) in hits.iter().zip(1..) {
        writeln!(text, "{run}.{scan}.{scan}.2\t{peptide}\t2\t{probability}\t\t{protein}").unwrap();
    }
    text
}

/// Comet's pepXML around some `spectrum_query` elements.
pub fn pepxml(run: &str, declarations: &str, queries: &str) -> String {
    format!(
        "<?xml version=\"1.0\"?>\n<msms_pipeline_analysis>\n<msms_run_summary base_name=\"/data/{run}\">\n\
         <search_summary search_engine=\"Comet\">{declarations}</search_summary>\n{queries}</msms_run_summary>\n\
         </msms_pipeline_analysis>\n"
    )
}

/// A doubly charged query, on one line.
pub fn query(run: &str, scan: u32, mass: f64, hits: &str) -> String {
    format!(
        "<spectrum_query spectrum=\"{run}.{scan}.{scan}.2\" start_scan=\"{scan}\" assumed_charge=\"2\" \
         precursor_neutral_mass=\"{mass}\" retention_time_sec=\"61.5\"><search_result>{hits}</search_result></spectrum_query>\n"
    )
}

pub fn search_hit(peptide: &str, protein: &str, expect: f64, inside: &str) -> String {
    format!(
        "<search_hit peptide=\"{peptide}\" protein=\"{protein}\">{inside}<search_score name=\"expect\" value=\"{expect}\"/></search_hit>"
    )
}
