//! Finds a file's decoy tags from all of its protein names.

use std::collections::BTreeMap;

use super::decoy::{DecoyTags, Place, Tag, is_entry_name};
use super::scan::{among, caseless, places};

/// Longer tags come before the shorter ones that they begin with. Letter case is ignored.
const LEADING: [&str; 21] = [
    "decoy__",
    "decoy_",
    "decoy-",
    "decoy:",
    "decoy|",
    "decoy.",
    "#decoy#",
    "reversed_",
    "reverse_",
    "rev__",
    "rev_",
    "rev-",
    "xxx_",
    "xxx.",
    "random_",
    "rnd_",
    "shuffled_",
    "shuffle_",
    "scrambled_",
    "###rev###",
    "###rnd###",
];
const TRAILING: [&str; 7] = ["_reversed", "_reverse", "_rev", "_decoy", ":reversed", "_shuffled", "_random"];

/// As a given tag, this says that no name marks a decoy.
const NO_TAG: &str = "none";
/// In a file of at least so many names, a suffix or inner tag on fewer than `FEW_NAMES` distinct ones may be chance.
const MANY_NAMES: usize = 500;
const FEW_NAMES: usize = 3;

#[derive(Debug, Default)]
struct Sightings {
    names: usize,
    /// Whether any of them is not also how real proteins are called.
    sure: bool,
    /// Up to `FEW_NAMES`.
    distinct: Vec<String>,
}

/// Counts tags over all the protein names of a file.
#[derive(Debug, Default)]
pub struct TagCensus {
    given: Option<Tag>,
    given_matched: bool,
    names: usize,
    found: BTreeMap<Tag, Sightings>,
    /// Up to `FEW_NAMES` that say `decoy` in no known way.
    suspects: Vec<String>,
}

impl TagCensus {
    /// A given tag replaces detection.
    pub fn new(given: Option<&str>) -> Self {
        Self { given: given.map(|text| Tag { text: text.to_owned(), place: Place::Any }), ..Self::default() }
    }

    fn is_switched_off(&self) -> bool {
        self.given.as_ref().is_some_and(|given| given.text == NO_TAG)
    }

    /// Counts a name, and says whether it is surely a decoy's.
    pub fn observe(&mut self, name: &str) -> bool {
        if self.is_switched_off() {
            return false;
        }
        self.names += 1;
        let mut sure = false;
        let is_likely = has_stem(name);
        if let Some((text, place)) = is_likely.then(|| known_tag(name)).flatten() {
            // `HIV1_Rev` and `Rev-erbA` are proteins.
            sure = !is_entry_name(name) && text.trim_matches('_') != "Rev" && !text.eq_ignore_ascii_case("rev-");
            // Most files have one tag, which need not be copied for each name.
            let seen = match self.found.first_entry() {
                Some(first) if first.key().place == place && first.key().text == text => first.into_mut(),
                _ => self.found.entry(Tag { text: text.to_owned(), place }).or_default(),
            };
            seen.names += 1;
            seen.sure |= sure;
            if seen.distinct.len() < FEW_NAMES && !seen.distinct.iter().any(|known| known == name) {
                seen.distinct.push(name.to_owned());
            }
        } else if is_likely
            && self.suspects.len() < FEW_NAMES
            && name.as_bytes().windows(5).any(|word| word.eq_ignore_ascii_case(b"decoy"))
            && !self.suspects.iter().any(|known| known == name)
        {
            self.suspects.push(name.to_owned());
        }
        if let Some(given) = &self.given {
            sure = given.find(name).is_some();
            self.given_matched |= sure;
        }
        sure
    }

    /// For a file that flags its decoys, whatever they are called.
    pub fn clear_suspects(&mut self) {
        self.suspects.clear();
    }

    /// As [`Self::finish`], but a given tag that does not occur gives way to detection, except of what may name a strand.
    pub fn finish_for_database(mut self, warnings: &mut Vec<String>) -> DecoyTags {
        if self.given.take_if(|_| !self.given_matched).is_some() {
            self.found.retain(|tag, _| !["_rev", "_reverse"].contains(&tag.text.to_lowercase().as_str()));
        }
        self.finish(warnings).unwrap_or_default()
    }

    /// The file's tags, or why its decoys cannot be told from its targets.
    pub fn finish(mut self, warnings: &mut Vec<String>) -> Result<DecoyTags, String> {
        if self.is_switched_off() {
            return Ok(DecoyTags::default());
        }
        let mut doubtful =
            if self.suspects.len() == FEW_NAMES { std::mem::take(&mut self.suspects) } else { Vec::new() };
        self.found.retain(|_, seen| {
            let credible = seen.sure || seen.names * 5 > self.names;
            if !credible && seen.distinct.len() == FEW_NAMES {
                doubtful.append(&mut seen.distinct);
            }
            credible
        });
        let detected = DecoyTags(self.found.keys().cloned().collect());
        let texts = detected.texts();
        match self.given {
            Some(given) if !self.given_matched && !texts.is_empty() => Err(format!(
                "no protein carries the decoy tag {}, but some carry {}; give that tag, or leave the option out",
                given.text,
                texts.join(" and ")
            )),
            Some(given) => {
                if !self.given_matched && self.names > 0 {
                    warnings.push(format!("no protein carries the decoy tag {}", given.text));
                }
                Ok(DecoyTags(vec![given]))
            }
            None => {
                if texts.len() > 1 {
                    warnings.push(format!(
                        "there are {} families of decoy tags ({}), and all count as decoys; if the search used only \
                         one, name it with --decoy-tag",
                        if texts.len() == 2 { "two".to_owned() } else { texts.len().to_string() },
                        texts.join(", ")
                    ));
                }
                let by_chance = self.found.keys().all(|tag| tag.place != Place::Prefix);
                let tagged: Vec<String> = self.found.into_values().flat_map(|seen| seen.distinct).collect();
                if by_chance && self.names >= MANY_NAMES && (1..FEW_NAMES).contains(&tagged.len()) {
                    let names = tagged.join(" and ");
                    warnings.push(format!(
                        "no name but {names} looks like a decoy's; if that is chance, import with --decoy-tag {NO_TAG}"
                    ));
                } else if tagged.is_empty() && !doubtful.is_empty() {
                    let names = doubtful.join(", ");
                    warnings.push(format!("names such as {names} are taken as targets; if they are decoys, give their tag with --decoy-tag"));
                }
                Ok(detected)
            }
        }
    }
}

/// Every tag holds one of these.
const STEMS: [[u8; 3]; 7] = [*b"dec", *b"rev", *b"xxx", *b"ran", *b"rnd", *b"shu", *b"scr"];

fn has_stem(name: &str) -> bool {
    let is_initial = |bytes| among(caseless(bytes), STEMS.map(|stem| stem[0]));
    let mut likely = places(name.as_bytes(), is_initial).filter_map(|at| name.as_bytes()[at..].first_chunk::<3>());
    likely.any(|three| STEMS.contains(&three.map(|byte| byte | 32)))
}

fn known_tag(name: &str) -> Option<(&str, Place)> {
    fn leading(field: &str) -> Option<&str> {
        let starts_with = |tag: &str| field.get(..tag.len()).filter(|start| start.eq_ignore_ascii_case(tag));
        // Several sets of decoys are numbered: `DECOY0_`, `DECOY1_`.
        let numbered = || {
            let rest = field[starts_with("decoy")?.len()..].trim_start_matches(|c: char| c.is_ascii_digit());
            Some(&field[..field.len() - rest.strip_prefix('_')?.len()])
        };
        LEADING.into_iter().find_map(starts_with).or_else(numbered)
    }
    fn trailing(field: &str) -> Option<&str> {
        TRAILING.iter().find_map(|tag| {
            field.get(field.len().checked_sub(tag.len())?..).filter(|end| end.eq_ignore_ascii_case(tag))
        })
    }
    let inner = || {
        let opening = name.split('|').skip(1).filter(|field| !is_entry_name(field)).find_map(leading);
        // `mimic|Random_7` is an entrapment target.
        opening
            .filter(|tag| !tag.eq_ignore_ascii_case("random_"))
            .or_else(|| name.rsplit('|').skip(1).find_map(trailing))
    };
    leading(name)
        .map(|text| (text, Place::Prefix))
        .or_else(|| trailing(name).map(|text| (text, Place::Suffix)))
        .or_else(|| inner().map(|text| (text, Place::Inner)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_tag_is_lost_to_the_quick_check() {
        assert!(LEADING.iter().all(|tag| has_stem(&format!("{}P1", tag.to_uppercase()))));
        assert!(TRAILING.iter().all(|tag| has_stem(&format!("P1{tag}"))));
    }

    fn census(given: Option<&str>, names: &[&str]) -> (Result<DecoyTags, String>, Vec<String>) {
        let mut census = TagCensus::new(given);
        for name in names {
            census.observe(name);
        }
        let mut warnings = Vec::new();
        (census.finish(&mut warnings), warnings)
    }

    #[test]
    fn tags_are_found_at_either_end_and_inside() {
        for (decoy, target) in [
            ("sp|P1_REVERSED|X", "sp|P1|X"),
            ("decoy_sp|P1|X", "sp|P1|X"),
            ("P1_rev", "P1"),
            ("REV__P1", "P1"),
            ("DECOY0_P1", "P1"),
            ("#DECOY#sp|P1|X", "sp|P1|X"),
            ("decoy|P1", "P1"),
            ("sp|DECOY_P1|X", "sp|P1|X"),
        ] {
            let tags = census(None, &[decoy, target, "x|GRND|y"]).0.unwrap();
            assert!(tags.marks(decoy) && !tags.marks(target) && !tags.marks("x|GRND|y"), "{decoy}");
            assert_eq!(tags.remove_from(decoy), target);
        }
    }

    #[test]
    fn real_proteins_called_rev_are_targets() {
        let names = [
            "sp|P04618|REV_HV1H2",
            "sp|P09155|RND_ECOLI",
            "REV_HV1B1",
            "HIV1_Rev",
            "Rev-erbA",
            "mimic|Random_7",
            "A",
            "B",
            "C",
        ];
        assert_eq!(census(None, &names).0.unwrap(), DecoyTags::default());
        assert!(!census(Some("REV_"), &["REV_sp|P1|X"]).0.unwrap().marks(names[0]));
    }

    #[test]
    fn a_tag_on_one_name_in_a_large_file_is_questioned() {
        let names = [vec!["P1"; 600], vec!["HIV1_rev"; 9]].concat();
        assert!(census(None, &names).1[0].contains("no name but HIV1_rev looks like a decoy's"));
        assert_eq!(census(Some(NO_TAG), &names), (Ok(DecoyTags::default()), vec![]));
    }

    #[test]
    fn names_that_say_decoy_in_an_unknown_way_are_questioned() {
        let (tags, warnings) = census(None, &["P1", "myDecoyP1", "myDecoyP2", "myDecoyP3"]);
        assert!(
            tags.unwrap().0.is_empty() && warnings[0].contains("myDecoyP1, myDecoyP2, myDecoyP3 are taken as targets")
        );
    }

    #[test]
    fn a_database_s_reverse_strand_is_no_decoy_once_the_tag_is_given() {
        let mut census = TagCensus::new(Some("rev_"));
        ["orf1_fwd", "orf1_rev", "DECOY_orf1_fwd"].into_iter().for_each(|name| _ = census.observe(name));
        assert_eq!(census.finish_for_database(&mut Vec::new()).texts(), ["DECOY_"]);
    }

    #[test]
    fn two_families_are_reported() {
        let (_, warnings) = census(None, &["P1", "rev_P1", "DECOY_P1", "DECOY_rev_P1"]);
        assert!(warnings[0].contains("two families of decoy tags (DECOY_, rev_)"));
    }

    #[test]
    fn a_given_tag_replaces_detection() {
        let tags = census(Some("FAKE"), &["FAKE_P1", "rev_P2"]).0.unwrap();
        assert!(tags.marks("FAKE_P1") && !tags.marks("rev_P2") && !tags.marks("x|UNFAKED|y"));
        assert_eq!(tags.remove_from("FAKE_P1"), "P1");
    }

    #[test]
    fn a_mistyped_tag_does_not_turn_decoys_into_targets() {
        assert!(census(Some("decoy_"), &["DECOY_P1", "P1"]).0.unwrap_err().contains("some carry DECOY_"));
    }
}
