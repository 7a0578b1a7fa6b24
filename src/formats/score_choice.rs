//! The score that a user asks for, and which way a score runs.

use super::Result;
use super::table::Table;
use crate::model::psm::{Direction, ScoreKind};

/// `NAME`, `NAME:lower` or `NAME:higher`.
#[derive(Debug, Clone, PartialEq)]
pub struct ScoreChoice {
    pub name: String,
    pub direction: Option<Direction>,
}

impl ScoreChoice {
    pub fn parse(text: &str) -> Self {
        let (name, direction) = match text.rsplit_once(':') {
            Some((name, "lower")) => (name, Some(Direction::LowerIsBetter)),
            Some((name, "higher")) => (name, Some(Direction::HigherIsBetter)),
            _ => (text, None),
        };
        Self { name: name.to_owned(), direction }
    }
}

impl std::fmt::Display for ScoreChoice {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.direction {
            Some(direction) => write!(f, "{}:{}", self.name, direction.word()),
            None => f.write_str(&self.name),
        }
    }
}

/// Errors, expectations and their logarithms are better when lower; other scores when higher.
pub fn direction_by_name(name: &str) -> Direction {
    let is_pep = name
        .split(|c: char| !c.is_ascii_alphanumeric())
        .next_back()
        .is_some_and(|word| word.eq_ignore_ascii_case("pep"));
    let name = name.to_lowercase().replace(['_', ' ', '.'], "");
    // msgf2pin's lnEValue is the negated logarithm, despite its name.
    let negated = ["neg", "-log", "-10", "(-", "lnevalue", "lnspecevalue"].iter().any(|mark| name.contains(mark));
    let name = name.replace('-', "");
    let is_error = ["expect", "evalue", "pvalue", "qvalue", "error", "fdr", "poisson", "specprob"]
        .iter()
        .any(|word| name.contains(word))
        || is_pep
        || ["spectrumq", "peptideq", "proteinq"].contains(&name.as_str());
    if is_error && !negated { Direction::LowerIsBetter } else { Direction::HigherIsBetter }
}

/// The column of the chosen score, else of the first of `defaults` that the table has.
pub(super) fn score_column(
    table: &Table,
    choice: Option<&ScoreChoice>,
    engine: &str,
    defaults: &[&str],
) -> Result<(usize, ScoreKind)> {
    let column = match choice {
        Some(choice) => table.require(&[&choice.name])?,
        None => table.require(defaults)?,
    };
    let name = &table.columns[column];
    let direction = choice.and_then(|choice| choice.direction).unwrap_or_else(|| direction_by_name(name));
    Ok((column, ScoreKind::new(engine, name, direction)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_tell_which_way_common_scores_run() {
        for name in [
            "expect",
            "MSGFDB_SpecEValue",
            "lnExpect",
            "mokapot PEP",
            "Andromeda:PEP",
            "MSGFDB_SpecProb",
            "log10_evalue",
            "e-value",
            "spectrum_q",
        ] {
            assert_eq!(direction_by_name(name), Direction::LowerIsBetter, "{name}");
        }
        for name in ["xcorr", "NegLog10CombinePValue", "lnEValue", "ln(-poisson)", "PeptideProphet Probability"] {
            assert_eq!(direction_by_name(name), Direction::HigherIsBetter, "{name}");
        }
    }
}
