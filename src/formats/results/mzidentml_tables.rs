//! The part of an mzIdentML file that its results refer to: proteins, peptides, runs and fixed modifications.

use foldhash::HashMap;

use crate::formats::expansion::Copies;
use crate::formats::fixed::{Fixed, Terminus, add_fixed, protein_ends};
use crate::formats::hit::Hit;
use crate::formats::notation::{located_path, read_change};
use crate::formats::xml::Element;
use crate::formats::{ReadError, Result};
use crate::model::peptidoform::{Change, Peptidoform};
use crate::model::text::quoted;

struct Evidence {
    protein: Box<str>,
    peptide: Box<str>,
    decoy: bool,
    protein_ends: (bool, bool),
}

#[derive(Default)]
pub struct Tables {
    proteins: HashMap<Box<str>, Box<str>>,
    peptides: HashMap<Box<str>, Peptidoform>,
    evidence: HashMap<Box<str>, Evidence>,
    pub data_files: HashMap<Box<str>, Box<str>>,
    /// Converters often write `isDecoy="false"` throughout; the flag counts only if it is ever true.
    any_decoy: bool,
    /// Whether a hit has referred to a protein that the file does not list.
    pub lacks_proteins: bool,
    /// The fixed modifications of each protocol.
    protocols: HashMap<Box<str>, Vec<Fixed>>,
    protocols_of_list: HashMap<Box<str>, Vec<Box<str>>>,
    /// Those that all protocols have, for a list that names none.
    undisputed: Option<Vec<Fixed>>,
    /// Those of the open protocol, or of the open list of results.
    fixed: Vec<Fixed>,
    open_protocol: Box<str>,
    open_peptide: (Box<str>, Peptidoform),
    /// Whether the open modification has a location, and so is the open peptide's last.
    is_placed: bool,
    open_fixed: Vec<Fixed>,
    substitutions: Vec<(usize, char)>,
}

fn look_up<'a, T>(table: &'a HashMap<Box<str>, T>, id: &str, what: &str) -> Result<&'a T> {
    table.get(id).ok_or_else(|| ReadError::new(format!("there is no {what} with the id {}", quoted(id))))
}

fn in_both(so_far: Option<Vec<Fixed>>, rules: &[Fixed]) -> Option<Vec<Fixed>> {
    Some(rules.iter().filter(|rule| so_far.as_ref().is_none_or(|known| known.contains(rule))).cloned().collect())
}

impl Tables {
    pub fn open(&mut self, element: &Element, parent: &str) -> Result<()> {
        let text = |key| element.text(key).unwrap_or_default();
        let is_true = |key| ["true", "1"].contains(&&*text(key));
        let id = || element.required("id").map(Box::from);
        match (element.name, parent) {
            ("DBSequence", _) => drop(self.proteins.insert(id()?, element.required("accession")?.into())),
            ("SpectraData", _) => drop(
                self.data_files.insert(id()?, located_path(&element.text("location").unwrap_or(text("name"))).into()),
            ),
            ("Peptide", _) => self.open_peptide = (id()?, Peptidoform::default()),
            ("Modification", "Peptide") => {
                let change = element
                    .optional_number("monoisotopicMassDelta")?
                    .map_or(Change::Named("unknown".into()), Change::MassShift);
                let position = element.optional_number("location")?;
                self.is_placed = position.is_some();
                if let Some(position) = position {
                    self.open_peptide.1.modify(position, change);
                }
            }
            ("SubstitutionModification", _) => self
                .substitutions
                .extend(element.optional_number("location")?.zip(text("replacementResidue").chars().next())),
            ("cvParam", "Modification") if self.is_placed => {
                let (named, last) = (read_change(&text("accession")), self.open_peptide.1.modifications.last_mut());
                if let Some(last) = last.filter(|last| {
                    matches!((&named, &last.change), (Change::Unimod(_), _) | (Change::MassShift(_), Change::Named(_)))
                }) {
                    last.change = named;
                }
            }
            ("PeptideEvidence", _) => {
                let (protein, peptide) = (element.required("dBSequence_ref")?.into(), text("peptide_ref").into());
                self.any_decoy |= is_true("isDecoy");
                self.evidence.insert(
                    id()?,
                    Evidence {
                        protein,
                        peptide,
                        decoy: is_true("isDecoy"),
                        protein_ends: protein_ends(&text("pre"), &text("post")),
                    },
                );
            }
            ("SpectrumIdentification", _) => {
                let protocols = self.protocols_of_list.entry(text("spectrumIdentificationList_ref").into());
                protocols.or_default().push(text("spectrumIdentificationProtocol_ref").into());
            }
            ("SpectrumIdentificationProtocol", _) => (self.open_protocol, self.fixed) = (text("id").into(), Vec::new()),
            ("SpectrumIdentificationList", _) => {
                let named = self.protocols_of_list.remove(&*text("id")).unwrap_or_default();
                let own = named.iter().filter_map(|id| self.protocols.get(id)).map(Vec::as_slice).fold(None, in_both);
                if let Some(fixed) = own.or_else(|| self.undisputed.clone()) {
                    self.fixed = fixed;
                }
            }
            ("SearchModification", _) if is_true("fixedMod") => {
                let change = Change::MassShift(element.number("massDelta")?);
                let rule = |letter: u8| Fixed {
                    residue: Some(letter).filter(u8::is_ascii_uppercase),
                    ..Fixed::on_residue(letter, change.clone())
                };
                self.open_fixed = text("residues").bytes().filter(|letter| *letter != b' ').map(rule).collect();
            }
            ("cvParam", "SpecificityRules") => {
                let name = text("name").to_lowercase();
                for rule in &mut self.open_fixed {
                    rule.terminus = Some(if name.contains("n-term") { Terminus::N } else { Terminus::C });
                    rule.protein_terminal = name.contains("protein");
                }
            }
            _ => {}
        }
        Ok(())
    }

    pub fn close(&mut self, name: &str, text: &str) {
        match name {
            "PeptideSequence" => text.clone_into(&mut self.open_peptide.1.sequence),
            "Peptide" => {
                let (id, mut peptide) = std::mem::take(&mut self.open_peptide);
                let replacements = std::mem::take(&mut self.substitutions);
                let residue = |(residue, at)| {
                    replacements.iter().find(|(position, _)| *position == at).map_or(residue, |replaced| replaced.1)
                };
                peptide.sequence = peptide.sequence.chars().zip(1..).map(residue).collect();
                self.peptides.insert(id, peptide);
            }
            "SpectrumIdentificationProtocol" => {
                self.undisputed = in_both(self.undisputed.take(), &self.fixed);
                self.protocols.insert(std::mem::take(&mut self.open_protocol), self.fixed.clone());
            }
            "SearchModification" => {
                // A site takes one change, however often it is declared.
                let new: Vec<Fixed> = self.open_fixed.drain(..).collect();
                for rule in new {
                    if !self.fixed.iter().any(|known| (known.residue, known.terminus) == (rule.residue, rule.terminus))
                    {
                        self.fixed.push(rule);
                    }
                }
            }
            _ => {}
        }
    }

    /// Gives a hit its peptide, proteins and decoy flag.
    pub fn fill(&mut self, hit: &mut Hit, peptide_id: &str, evidence_ids: &[String], copies: &Copies) -> Result<()> {
        let evidence =
            evidence_ids.iter().map(|id| look_up(&self.evidence, id, "PeptideEvidence")).collect::<Result<Vec<_>>>()?;
        let peptide_id = evidence.first().filter(|_| peptide_id.is_empty()).map_or(peptide_id, |first| &first.peptide);
        hit.peptide = look_up(&self.peptides, peptide_id, "Peptide")?.clone();
        copies.add(hit.bytes())?;
        let ends = |end: fn(&&Evidence) -> bool| !evidence.is_empty() && evidence.iter().all(end);
        add_fixed(
            &self.fixed,
            &mut hit.peptide,
            (ends(|one| one.protein_ends.0), ends(|one| one.protein_ends.1)),
            copies,
        )?;
        let decoy = ends(|one| one.decoy);
        hit.decoy = self.any_decoy.then_some(decoy);
        for one in evidence.iter().filter(|one| decoy || !one.decoy) {
            match self.proteins.get(&one.protein) {
                Some(accession) => {
                    copies.add(accession.len())?;
                    hit.add_protein(accession)
                }
                // OpenMS refers to proteins that it has filtered out.
                None => self.lacks_proteins = true,
            }
        }
        Ok(())
    }

    pub fn data_file(&self, id: &str) -> Result<&str> {
        look_up(&self.data_files, id, "SpectraData").map(AsRef::as_ref)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::Input;
    use crate::formats::xml::{self, Visitor};

    struct Peptides(Tables);

    impl Visitor for Peptides {
        fn open(&mut self, element: &Element) -> Result<()> {
            self.0.open(element, if element.name == "cvParam" { "Modification" } else { "Peptide" })
        }

        fn close(&mut self, name: &str, text: &str) -> Result<()> {
            self.0.close(name, text);
            Ok(())
        }
    }

    #[test]
    fn a_data_file_s_address_is_decoded() {
        let (text, mut found) =
            (r#"<SpectraData id="d" location="file:/F:/HeLa%20QC.d"/>"#, Peptides(Tables::default()));
        xml::walk(&mut Input::new(std::io::Cursor::new(text)).unwrap(), &mut found).unwrap();
        assert_eq!(&*found.0.data_files["d"], "file:/F:/HeLa QC.d");
    }

    #[test]
    fn a_modification_without_a_location_does_not_rename_the_one_before() {
        let text = r#"<Peptide id="p"><PeptideSequence>AMSK</PeptideSequence>
            <Modification location="2"><cvParam accession="UNIMOD:35"/></Modification>
            <Modification><cvParam accession="UNIMOD:21"/></Modification></Peptide>"#;
        let mut peptides = Peptides(Tables::default());
        xml::walk(&mut Input::new(std::io::Cursor::new(text)).unwrap(), &mut peptides).unwrap();
        assert_eq!(peptides.0.peptides["p"].modification_list(), "2=UNIMOD:35");
    }

    #[test]
    fn each_list_has_the_fixed_modifications_of_its_own_protocol() {
        let searches = r#"<Peptide id="p"><PeptideSequence>ACK</PeptideSequence></Peptide>
            <SpectrumIdentification spectrumIdentificationList_ref="light" spectrumIdentificationProtocol_ref="a"/>
            <SpectrumIdentification spectrumIdentificationList_ref="heavy" spectrumIdentificationProtocol_ref="b"/>
            <SpectrumIdentificationProtocol id="a">
            <SearchModification fixedMod="true" residues="C" massDelta="57.5"/></SpectrumIdentificationProtocol>
            <SpectrumIdentificationProtocol id="b">
            <SearchModification fixedMod="true" residues="C" massDelta="57.5"/>
            <SearchModification fixedMod="true" residues="K" massDelta="8.25"/></SpectrumIdentificationProtocol>"#;
        for (list, positions) in [("light", &[2][..]), ("heavy", &[2, 3]), ("unlinked", &[2])] {
            let text = format!(r#"<MzIdentML>{searches}<SpectrumIdentificationList id="{list}"/></MzIdentML>"#);
            let (mut peptides, mut hit) = (Peptides(Tables::default()), Hit::default());
            xml::walk(&mut Input::new(std::io::Cursor::new(text)).unwrap(), &mut peptides).unwrap();
            peptides.0.fill(&mut hit, "p", &[], &Copies::default()).unwrap();
            assert_eq!(Vec::from_iter(hit.peptide.modifications.iter().map(|one| one.position)), positions, "{list}");
        }
    }
}
