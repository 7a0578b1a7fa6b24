//! Gives every engine's spelling of a modification one form: a Unimod accession where the mass and the
//! site settle it, and a mass shift otherwise.
//!
//! Unimod has many entries of equal mass, most of them exotic. So the modifications that searches
//! commonly use are tried first, at their usual sites, and the rest only if exactly one fits.

use foldhash::HashMap;
use itertools::Itertools;

use super::unimod::{self, UNIMOD};
use crate::model::mass::{peptide_mass, residue_mass};
use crate::model::peptidoform::{Change, Modification, Peptidoform};

/// Accessions with their usual sites: residues, `^` for the N-terminus and `$` for the C-terminus.
/// A residue in lower case must be the peptide's first.
const COMMON: [(u32, &str); 31] = [
    (1, "^K"),
    (2, "$"),
    (4, "CK"),
    (5, "^K"),
    (6, "C"),
    (7, "NQR"),
    (21, "STY"),
    (24, "C"),
    (26, "c"),
    (27, "e"),
    (28, "q"),
    (34, "KR"),
    (35, "MPW"),
    (36, "^KR"),
    (37, "K"),
    (39, "C"),
    (43, "NST"),
    (64, "K"),
    (108, "C"),
    (121, "K"),
    (122, "^K"),
    (188, "KR"),
    (214, "^K"),
    (259, "K"),
    (267, "R"),
    (385, "c"),
    (425, "MW"),
    (481, "K"),
    (730, "^K"),
    (737, "^K"),
    (2016, "^K"),
];
/// Names that engines use in place of Unimod's.
const ALIASES: [(&str, u32); 16] = [
    ("ac", 1),
    ("acetylation", 1),
    ("am", 2),
    ("ca", 4),
    ("cam", 4),
    ("carbamidomethylation", 4),
    ("de", 7),
    ("deamidation", 7),
    ("ph", 21),
    ("phosphorylation", 21),
    ("ox", 35),
    ("glygly", 121),
    ("tmt10plex", 737),
    ("tmt11plex", 737),
    ("tmt16plex", 2016),
    ("tmt18plex", 2016),
];
/// Engines' masses for one modification differ by this much in the last digits.
const TIGHT_DA: f64 = 0.0008;
/// Wide enough for older constants and for oxygen's average mass.
const LOOSE_DA: f64 = 0.005;
/// Of all of a peptide's modifications together.
const MAX_ROUNDING_DA: f64 = 0.05;

/// A modification's place, as far as it bears on what it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    /// For a terminus, the residue next to it.
    residue: u8,
    on_terminus: bool,
    first: bool,
    last: bool,
}

impl Place {
    fn new(peptide: &Peptidoform, position: usize) -> Self {
        let (residues, length) = (peptide.sequence.as_bytes(), peptide.sequence.len());
        let residue = residues.get(position.min(length).saturating_sub(1)).copied().unwrap_or(b'X');
        Self {
            residue,
            on_terminus: position == 0 || position > length,
            first: position <= 1,
            last: position >= length,
        }
    }

    /// Whether a common modification fits here, and if so whether it belongs on the terminus. Engines
    /// disagree on whether a change to the first residue is that residue's or the terminus's.
    fn among(self, sites: &str) -> Option<bool> {
        let has = |site: u8| sites.as_bytes().contains(&site);
        let on_residue =
            (!self.on_terminus && has(self.residue)) || (self.first && has(self.residue.to_ascii_lowercase()));
        (on_residue || (self.first && has(b'^')) || (self.last && has(b'$'))).then_some(!on_residue)
    }

    fn fits(self, site: &unimod::Site) -> bool {
        let terminal = site.n_terminal || site.c_terminal;
        site.residue.map_or(self.on_terminus, |residue| residue == self.residue && (terminal || !self.on_terminus))
            && (self.first || !site.n_terminal)
            && (self.last || !site.c_terminal)
    }
}

/// Remembers its answers, since a file repeats a few modifications many times.
#[derive(Default)]
pub struct Resolver {
    masses: HashMap<(u64, Place), Option<u32>>,
    names: HashMap<String, Option<u32>>,
}

/// An open search reports a new mass on nearly every row.
const MAX_REMEMBERED: usize = 100_000;

impl Resolver {
    pub fn normalise(&mut self, peptide: &mut Peptidoform) {
        // Counted once, since a search for each modification would take quadratic time.
        let mut taken =
            [0, 1].map(|position| peptide.modifications.iter().filter(|known| known.position == position).count());
        for at in 0..peptide.modifications.len() {
            let place = Place::new(peptide, peptide.modifications[at].position);
            let length = peptide.sequence.len();
            let Modification { position, change } = &mut peptide.modifications[at];
            let Some(accession) = self.accession(change, place) else { continue };
            *change = Change::Unimod(accession);
            taken.get_mut(*position).into_iter().for_each(|count| *count -= 1);
            let [terminus_taken, residue_taken] = taken.map(|count| count > 0);
            let sites = COMMON.iter().find(|(common, _)| *common == accession).map_or("", |(_, sites)| sites);
            match place.among(sites) {
                Some(true) if sites == "$" => *position = length + 1,
                Some(true) if !terminus_taken => *position = 0,
                // X!Tandem puts both labels of a first lysine on the residue.
                Some(false) if *position == 1 && residue_taken && !terminus_taken && sites.contains('^') => {
                    *position = 0
                }
                Some(false) => *position = (*position).max(1),
                _ => {}
            }
            taken.get_mut(*position).into_iter().for_each(|count| *count += 1);
        }
        // Ammonia loss from an alkylated first cysteine has an accession of its own.
        let on_first = |accession| Modification { position: 1, change: Change::Unimod(accession) };
        if peptide.modifications.contains(&on_first(385)) && peptide.modifications.contains(&on_first(4)) {
            peptide.modifications.retain(|known| *known != on_first(385) && *known != on_first(4));
            peptide.modifications.push(on_first(26));
        }
    }

    fn accession(&mut self, change: &Change, place: Place) -> Option<u32> {
        if self.masses.len() + self.names.len() > MAX_REMEMBERED {
            *self = Self::default();
        }
        match change {
            Change::Unimod(accession) => Some(*accession),
            Change::MassShift(mass) => {
                *self.masses.entry((mass.to_bits(), place)).or_insert_with(|| by_mass(*mass, place))
            }
            Change::Named(name) if name == "gl" => [(b'E', 27), (b'Q', 28), (b'K', 121)]
                .iter()
                .find(|(residue, _)| *residue == place.residue)
                .map(|found| found.1),
            Change::Named(name) => *self.names.entry(name.clone()).or_insert_with(|| by_name(name)),
        }
    }

    /// Adds the fixed modifications that a file leaves out, where its theoretical mass shows which they are. A symbol
    /// becomes the usual modification of its residue, where that makes up the mass. The first of the masses that can be made up counts.
    pub fn add_implied(&mut self, peptide: &mut Peptidoform, neutral_masses: &[f64]) {
        const USUAL: [(&[u8], u32); 3] = [(b"M", 35), (b"STY", 21), (b"NQ", 7)];
        let written = listed_mass(peptide);
        self.normalise(peptide);
        let is_symbol = |own: &Modification| matches!(&own.change, Change::Named(name) if name.len() == 1);
        if !peptide.modifications.iter().any(is_symbol) {
            // Crux adds up the masses as it writes them, to two decimals.
            let rounding = listed_mass(peptide).zip(written).map(|(exact, written)| exact - written);
            let rounding = rounding.filter(|rounding| (TIGHT_DA..MAX_ROUNDING_DA).contains(&rounding.abs()));
            let mut tried = rounding.into_iter().chain([0.0]).cartesian_product(neutral_masses);
            tried.any(|(rounding, mass)| Self::add_fixed(peptide, mass + rounding));
            return;
        }
        let mut guess = peptide.clone();
        for own in guess.modifications.iter_mut().filter(|own| is_symbol(own)) {
            let residue = peptide.sequence.as_bytes().get(own.position.wrapping_sub(1));
            if let Some((_, accession)) =
                USUAL.iter().find(|(sites, _)| residue.is_some_and(|residue| sites.contains(residue)))
            {
                own.change = Change::Unimod(*accession);
            }
        }
        if neutral_masses.iter().any(|&mass| Self::add_fixed(&mut guess, mass)) {
            *peptide = guess;
        }
    }

    /// Whether the mass is then accounted for.
    fn add_fixed(peptide: &mut Peptidoform, neutral_mass: f64) -> bool {
        const LABELS: [Option<u32>; 5] = [None, Some(737), Some(2016), Some(214), Some(730)];
        let Some(missing) = listed_mass(peptide)
            .zip(peptide_mass(&peptide.sequence))
            .map(|(listed, bare)| neutral_mass - bare - listed)
        else {
            return false;
        };
        let is_free = |position: &usize| peptide.modifications.iter().all(|known| known.position != *position);
        let sites = |letter: u8| {
            peptide.sequence.bytes().zip(1..).filter(move |(residue, _)| *residue == letter).map(|(_, at)| at)
        };
        let options =
            [None, Some(4)].into_iter().flat_map(|alkyl| LABELS.map(|label| (alkyl, label))).map(|(alkyl, label)| {
                let placed = sites(b'C').map(|at| (at, alkyl)).chain(sites(b'K').chain([0]).map(|at| (at, label)));
                let placed = placed.filter(|(position, _)| is_free(position));
                placed
                    .filter_map(|(position, accession)| {
                        Some(Modification { position, change: Change::Unimod(accession?) })
                    })
                    .collect::<Vec<_>>()
            });
        let error = |added: &Vec<Modification>| {
            (added.iter().filter_map(|added| mass_of(&added.change)).sum::<f64>() - missing).abs()
        };
        // A search's rounding of a mass adds up over its sites.
        if missing > LOOSE_DA
            && let Some(best) = options
                .filter(|added| error(added) < LOOSE_DA * added.len().max(1) as f64)
                .min_by(|a, b| error(a).total_cmp(&error(b)))
        {
            peptide.modifications.extend(best);
            return true;
        }
        missing.abs() <= LOOSE_DA
    }
}

fn listed_mass(peptide: &Peptidoform) -> Option<f64> {
    peptide.modifications.iter().map(|modification| mass_of(&modification.change)).sum()
}

pub fn mass_of(change: &Change) -> Option<f64> {
    match change {
        Change::MassShift(mass) => Some(*mass),
        Change::Unimod(accession) => unimod::by_accession(*accession).map(|term| term.mass),
        Change::Named(_) => None,
    }
}

/// Unimod's.
pub fn name_of(change: &Change) -> Option<&'static str> {
    let Change::Unimod(accession) = change else { return None };
    unimod::by_accession(*accession).map(|term| term.name.as_str())
}

/// From an accession, a name or a mass, wherever it sits.
pub fn by_any_name(text: &str) -> Change {
    match super::notation::read_change(&text.trim().replacen("UNIMOD-", "UNIMOD:", 1)) {
        Change::Named(name) => by_name(&name).map_or(Change::Named(name), Change::Unimod),
        change => change,
    }
}

fn by_mass(mass: f64, place: Place) -> Option<u32> {
    // `16` may be anything that rounds to it; `15.99` may have been rounded or cut.
    let decimals = mass.to_string().split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let written = if decimals == 0 { 0.5 } else { 10_f64.powi(-(decimals.min(9) as i32)) };
    let common: Vec<_> = COMMON
        .iter()
        .filter(|(_, sites)| place.among(sites).is_some())
        .filter_map(|(accession, _)| unimod::by_accession(*accession))
        .collect();
    let near = UNIMOD.iter().filter(|term| decimals >= 3 && (term.mass - mass).abs() <= LOOSE_DA);
    let any: Vec<_> = near.filter(|term| term.sites.iter().any(|site| place.fits(site))).collect();
    // OpenMS and the TPP write the modified residue's whole mass.
    let as_total =
        residue_mass(place.residue).filter(|_| !place.on_terminus).map_or(f64::NAN, |residue| mass - residue);
    let within = |(terms, shift, tolerance): (&Vec<&unimod::Term>, f64, f64)| -> Vec<u32> {
        terms
            .iter()
            .filter(|term| (term.mass - shift).abs() <= written.max(tolerance))
            .map(|term| term.accession)
            .collect()
    };
    let attempts =
        [(&common, mass, TIGHT_DA), (&common, as_total, TIGHT_DA), (&any, mass, TIGHT_DA), (&common, mass, LOOSE_DA)];
    let found = attempts.into_iter().map(within).find(|found| !found.is_empty())?;
    (found.len() == 1).then(|| found[0])
}

/// Understands `Oxidation`, `Oxidation (M)`, `ox` and `Common Variable:Oxidation on M`.
fn by_name(name: &str) -> Option<u32> {
    let bare = name.split(" (").next().and_then(|name| name.split(" on ").next()).unwrap_or(name);
    [name, bare, bare.split_once(':').map_or(bare, |(_, name)| name)].into_iter().find_map(|name| {
        let alias = ALIASES.iter().find(|(alias, _)| alias.eq_ignore_ascii_case(name)).map(|(_, accession)| *accession);
        UNIMOD.iter().find(|term| term.name.eq_ignore_ascii_case(name)).map(|term| term.accession).or(alias)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::notation::read_peptide;
    use crate::model::peptidoform::proforma;

    fn spelled(text: &str, theoretical_mass: Option<f64>) -> String {
        let (mut peptide, mut resolver) = (Peptidoform::default(), Resolver::default());
        read_peptide(text, &mut peptide).unwrap();
        match theoretical_mass {
            Some(mass) => resolver.add_implied(&mut peptide, &[mass + 1.0073, mass]),
            None => resolver.normalise(&mut peptide),
        }
        proforma(&peptide.sequence, &peptide.modification_list())
    }

    #[test]
    fn every_spelling_of_a_peptidoform_becomes_the_same_one() {
        for text in [
            "n[42.0106]SM[15.9949]C[57.0215]K",
            "S[42.01057]M[16]C[57.022]K",
            "+42.011SM+15.995C+57.021K",
            "n[43]SM[147]C[160.0307]K",
            "_(ac)SM(ox)C(Carbamidomethyl (C))K_",
            "(UniMod:1)SM[MOD:00425]C[Common Fixed:Carbamidomethyl on C]K",
            "[Acetyl]-SM[CHEMMOD:+15.9949]C[U:Carbamidomethyl]K",
        ] {
            assert_eq!(spelled(text, None), "[UNIMOD:1]-SM[UNIMOD:35]C[UNIMOD:4]K", "{text}");
        }
        for text in ["[-17.0265]-QAK", "Q[-17.027]AK", "(gl)QAK", "(Gln->pyro-Glu)QAK"] {
            assert_eq!(spelled(text, None), "Q[UNIMOD:28]AK", "{text}");
        }
    }

    #[test]
    fn a_mass_stays_a_mass_unless_it_and_the_site_settle_it() {
        for (text, expected) in [
            ("AK[42]R", "AK[+42]R"),
            ("K[229.1629][229.1629]R", "[UNIMOD:737]-K[UNIMOD:737]R"),
            ("[229.1629]-S[229.1629]R", "[UNIMOD:737]-S[UNIMOD:737]R"),
            ("[-17.0265]-C[57.0215]R", "C[UNIMOD:26]R"),
            ("_AQ(de)Y_(am)", "AQ[UNIMOD:7]Y-[UNIMOD:2]"),
            ("_ApSK_", "AS[UNIMOD:21]K"),
            ("AK[42.047]R", "AK[UNIMOD:37]R"),
            ("AY[79.9568]R", "AY[UNIMOD:40]R"),
            ("AG[79.9663]R", "AG[+79.9663]R"),
            ("AK[304.2071]K[304.2054]", "AK[UNIMOD:2016]K[UNIMOD:730]"),
            ("AA[123.4567]R", "AA[+123.4567]R"),
        ] {
            assert_eq!(spelled(text, None), expected);
        }
    }

    #[test]
    fn a_theoretical_mass_reveals_fixed_modifications() {
        let bare = peptide_mass("ACK").unwrap();
        assert_eq!(spelled("ACK", Some(bare)), "ACK");
        assert_eq!(spelled("ACK", Some(bare + 57.0215 + 2.0 * 229.1629)), "[UNIMOD:737]-AC[UNIMOD:4]K[UNIMOD:737]");
        assert_eq!(spelled("ACK", Some(bare + 100.0)), "ACK");
    }

    #[test]
    fn a_mass_may_be_the_sum_of_rounded_ones() {
        let bare = peptide_mass("ANMR").unwrap();
        for (added, label) in [(0.98 + 15.99 + 229.16, 737), (0.98 + 15.99 + 304.21, 2016), (246.1418, 737)] {
            let expected = format!("[UNIMOD:{label}]-AN[UNIMOD:7]M[UNIMOD:35]R");
            assert_eq!(spelled("AN[0.98]M[15.99]R", Some(bare + added)), expected);
        }
    }
}
