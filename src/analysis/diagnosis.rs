//! Warnings about a build: whatever makes its numbers mean less than they seem to.

use super::evidence::{Evidence, Stratum};
use super::novel_class::NovelClass;
use super::validation::{Treatment, Validation};
use crate::model::atlas::{Holders, Peptide};
use crate::model::summary::{Basis, BuildSummary, FdrLevel};
use crate::model::text::{counted, grouped, percent, some_of};

/// Warnings about each experiment's scores and decoys.
pub fn of_strata(evidence: &Evidence, treatments: &[Treatment]) -> Vec<String> {
    let mut hits = vec![Vec::new(); evidence.strata.len()];
    for candidate in &evidence.candidates {
        hits[evidence.stratum_of(candidate)].push((candidate.merit, candidate.decoy));
    }
    let any_cutoff = treatments.iter().any(Treatment::has_cutoff);
    let (mut baseless, mut uncut, mut reversed, mut no_winners) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut warnings = Vec::new();
    for ((stratum, treatment), mut hits) in evidence.strata.iter().zip(treatments).zip(hits) {
        let name = format!("{} ({})", stratum.experiment, stratum.kind);
        if treatment.basis == Basis::None {
            baseless.push(name.clone());
        } else if any_cutoff && !treatment.has_cutoff() {
            uncut.push(name.clone());
        }
        if stratum.has_decoys() {
            warnings.extend(runs_without_decoys(stratum, &name));
            if !hits.iter().any(|hit| hit.1) {
                no_winners.push(name);
            } else if looks_reversed(&mut hits) {
                reversed.push(name);
            }
        }
    }
    let mut warn = |names: Vec<String>, text: &str| {
        if !names.is_empty() {
            warnings.push(text.replace("{}", &some_of(&names)));
        }
    };
    warn(
        baseless,
        "Nothing is accepted from {}: the results have no decoys, probabilities or q-values. If they do hold decoys, \
         import them again with --decoy-tag; otherwise build with --max-expect or --score-threshold.",
    );
    warn(uncut, "The cutoff does not apply to {}, which is held to the FDR threshold instead.");
    warn(
        no_winners,
        "No decoy is the best hit of any spectrum in {}. If decoys were filtered out, the FDR is too low.",
    );
    warn(
        reversed,
        "Decoys score better than targets in {}. If the score runs the other way, import the files again with \
         --score NAME:lower or NAME:higher.",
    );
    warnings
}

fn runs_without_decoys(stratum: &Stratum, name: &str) -> Option<String> {
    let runs = &stratum.runs_without_decoys;
    (!runs.is_empty()).then(|| {
        format!(
            "In {name}, no decoy was seen in {}: {}. If searched without decoys, such runs make the FDR too low, and \
             belong in an experiment of their own.",
            counted(runs.len(), "run"),
            some_of(runs)
        )
    })
}

/// Whether the best-scoring quarter holds clearly more decoys than the worst.
fn looks_reversed(hits: &mut [(f64, bool)]) -> bool {
    let (quarter, order) = (hits.len() / 4, |a: &(f64, bool), b: &(f64, bool)| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
    if quarter == 0 {
        return false;
    }
    let (_, _, better) = hits.select_nth_unstable_by(quarter, order);
    better.select_nth_unstable_by(better.len() - quarter, order);
    let decoys = |hits: &[(f64, bool)]| hits.iter().filter(|hit| hit.1).count() as f64;
    let (worst, best) = (decoys(&hits[..quarter]), decoys(&hits[hits.len() - quarter..]));
    best - worst > 4.0 * (best + worst).sqrt()
}

/// What would make the FDR of novel peptides too low.
pub fn of_novel_class(novel: &NovelClass, validation: &Validation) -> Vec<String> {
    let counts_decoys =
        validation.novel_fdr.iter().flat_map(|level| &level.parts).any(|part| part.basis == Basis::Decoys);
    let warnings = [
        (
            counts_decoys && !novel.has_decoys(),
            "No decoy hit is of a novel entry. If the search had no decoys of those entries, or named them otherwise than by a \
         tag and the entry's name, the FDR of novel peptides is too low.",
        ),
        (
            !novel.has_reference,
            "The atlas has no reference FASTA, so known peptides pass for novel and hide the FDR of those that are. Import it too.",
        ),
    ];
    warnings.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text.to_owned()).collect()
}

/// Says why a level accepted nothing, and which error rates are unknown.
pub fn of_levels(summary: &BuildSummary) -> Vec<String> {
    let fdr = &summary.fdr;
    let mut warnings: Vec<String> = [
        (&fdr.psm, summary.psms, "PSM", "--psm-fdr"),
        (&fdr.peptide, summary.known_peptides(), "peptide", "--peptide-fdr"),
        (&fdr.protein, summary.protein_groups, "protein group", "--protein-fdr"),
    ]
    .into_iter()
    .chain(fdr.novel.iter().map(|novel| (novel, summary.novel_peptides, "novel peptide", "--novel-fdr")))
    .filter(|(_, accepted, ..)| *accepted == 0)
    .filter_map(|(level, _, noun, option)| unreachable_threshold(level, noun, option))
    .collect();

    let unknown = |level: &FdrLevel| level.parts.iter().any(|part| part.accepted > 0 && part.estimate.is_none());
    let levels = [(&fdr.psm, "PSMs"), (&fdr.peptide, "peptides"), (&fdr.protein, "protein groups")];
    let levels = levels.into_iter().chain(fdr.novel.iter().map(|novel| (novel, "novel peptides")));
    let names: Vec<&str> = levels.filter(|(level, _)| unknown(level)).map(|(_, name)| name).collect();
    if let Some((last, others)) = names.split_last() {
        let names = if others.is_empty() { (*last).to_owned() } else { format!("{} and {last}", others.join(", ")) };
        warnings.push(format!(
            "The FDR of {names} is unknown, because results have no decoys. What such files state holds for their PSMs \
             at best; the share of false peptides and groups can be several times higher."
        ));
    }
    if summary.spectra == 0 && summary.features.is_none() {
        warnings.push("This build is empty, because the atlas's files hold no search hits.".into());
    }
    if fdr.psm.basis == Basis::Mixed {
        warnings.push("The evidence rests on several bases. Each part is thresholded apart, and the FDR of their union is unknown.".into());
    }
    if summary.covering_set.gap > 0 {
        warnings.push(format!(
            "The search for the smallest covering set stopped early; the set found may have up to {} too many.",
            counted(summary.covering_set.gap, "protein")
        ));
    }
    warnings
}

fn unreachable_threshold(level: &FdrLevel, noun: &str, option: &str) -> Option<String> {
    let candidates: usize =
        level.parts.iter().filter(|part| part.basis != Basis::None).map(|part| part.candidates).sum();
    let lowest = level.parts.iter().filter_map(|part| part.lowest_q_value).reduce(f64::min);
    let (Some(threshold), Some(lowest)) = (level.threshold, lowest) else {
        return (candidates > 0).then(|| match level.basis {
            Basis::PassFlags => {
                format!("No {noun} is flagged as passing in its file and within any cutoff. Where results state e-values, --max-expect \
                 without an FDR replaces the flags.")
            }
            _ => format!("No {noun} passes the cutoff."),
        });
    };
    let cause = match level.basis {
        Basis::Decoys => format!(
            "that takes at least {} targets ahead of the first decoy, or proportionally more after it",
            grouped((1.0 / threshold).ceil())
        ),
        _ => "the files state no hit that sure".to_owned(),
    };
    // Rounded up, so that the suggested threshold does accept something.
    let suggestion = (lowest * 1000.0).ceil() / 1000.0;
    Some(format!(
        "No {noun} of {} reaches an FDR of {}: {cause}. The lowest reachable is {}; to use it, build at {} ({option} {suggestion}).",
        grouped(candidates),
        percent(threshold),
        percent(lowest),
        percent(suggestion),
    ))
}

/// Names the accepted peptides that lie in no protein.
pub fn of_mapping(peptides: &[Peptide], proteins_holding: &[Holders], has_sequences: bool) -> Option<String> {
    let unmapped: Vec<&str> = peptides
        .iter()
        .zip(proteins_holding)
        .filter(|(_, held)| held.is_empty())
        .map(|(p, _)| &p.sequence[..])
        .collect();
    let counts = format!("{} of {}", grouped(unmapped.len()), counted(peptides.len(), "peptide"));
    match () {
        () if unmapped.is_empty() => None,
        () if !has_sequences => {
            Some(format!("The results name no protein for {counts}. Import the FASTA to map them."))
        }
        () if unmapped.len() * 2 > peptides.len() => {
            Some(format!("The FASTA lacks {counts}, so it is probably the wrong one: {}.", some_of(&unmapped)))
        }
        () => Some(format!("The FASTA lacks {counts}: {}.", some_of(&unmapped))),
    }
}
