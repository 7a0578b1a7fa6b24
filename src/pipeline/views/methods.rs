//! A paragraph for a paper's methods, from what a build did.

use anyhow::Result;
use itertools::Itertools;
use serde::Serialize;
use utoipa::ToSchema;

use crate::model::parameters::CoveringMethod;
use crate::model::summary::{Basis, BuildSummary, FdrLevel};
use crate::model::text::{counted, grouped, percent};
use crate::pipeline::Refusal;
use crate::pipeline::atlas::Snapshot;
use crate::store::files::{FileRole, StoredFile};

/// Each as it is cited, and in full.
const WORKS: [(&str, &str); 6] = [
    ("Käll et al. 2007", "Käll L, Canterbury JD, Weston J, Noble WS, MacCoss MJ (2007). Nat Methods 4:923–925."),
    ("Elias and Gygi 2007", "Elias JE, Gygi SP (2007). Nat Methods 4:207–214."),
    ("Levitsky et al. 2017", "Levitsky LI, Ivanov MV, Lobas AA, Gorshkov MV (2017). J Proteome Res 16:393–397."),
    ("Zhang et al. 2008", "Zhang Q, Menon R, Deutsch EW, et al. (2008). Genome Biol 9:R93."),
    ("The et al. 2022", "The M, Samaras P, Kuster B, Wilhelm M (2022). Mol Cell Proteomics 21:100437."),
    ("Petyuk et al. 2007", "Petyuk VA, Qian WJ, Chin MH, et al. (2007). Genome Res 17:328–336."),
];

#[derive(Debug, Serialize, serde::Deserialize, ToSchema)]
pub struct Methods {
    pub text: String,
    /// The works that it cites.
    pub references: Vec<String>,
}

fn level(accepted: usize, noun: &str, level: &FdrLevel) -> String {
    let threshold =
        level.threshold.map_or("the cutoff".to_owned(), |threshold| format!("a threshold of {}", percent(threshold)));
    let rate = match level.estimate {
        _ if accepted == 0 => String::new(),
        Some(estimate) => format!(" (estimated FDR {}, from {})", percent(estimate), level.basis.words()),
        None => format!(" (FDR {})", level.describe()),
    };
    format!("{} at {threshold}{rate}", counted(accepted, noun))
}

fn error_rates(summary: &BuildSummary, files: &[StoredFile]) -> Vec<String> {
    let (fdr, scores) =
        (&summary.fdr, summary.experiments.iter().flat_map(|experiment| &experiment.scores).unique().collect_vec());
    let has_decoys = fdr.psm.parts.iter().any(|part| part.basis == Basis::Decoys);
    let is_mixed = fdr.psm.basis == Basis::Mixed;
    let scope = if is_mixed { "all results with decoys" } else { "all runs" };
    let levels = [level(summary.psms, "PSM", &fdr.psm), level(summary.known_peptides(), "peptide", &fdr.peptide)];
    let sentences = [
        Some(format!("Each spectrum kept its best hit, ranked by {}.", scores.iter().join(", "))),
        files.iter().any(|file| file.contents.rescoring.is_some()).then(|| "Percolator input was rescored with a cross-validated linear model (Käll et al. 2007).".into()),
        (has_decoys && (summary.experiments.len() > 1 || scores.len() > 1)).then(|| "Scores of different experiments or kinds were put on one scale by a smooth, monotone fit to their decoys.".into()),
        has_decoys.then(|| format!("False discovery rates (FDR) were estimated over {scope} together by target-decoy competition (Elias and Gygi 2007), as (decoys + 1) / targets (Levitsky et al. 2017), for PSMs and peptides separately.")),
        (has_decoys && is_mixed).then(|| "Results without decoys were thresholded apart.".into()),
        (!has_decoys).then(|| "The results had no decoys.".into()),
        summary.parameters.describe_cutoffs().map(|cutoffs| format!("These cutoffs applied: {cutoffs}.")),
        Some(format!("This accepted {}.", levels.join(" and "))),
        fdr.novel.as_ref().map(|novel| format!("Peptides of novel entries were ranked apart, which accepted {}.", level(summary.novel_peptides, "peptide", novel))),
    ];
    sentences.into_iter().flatten().collect()
}

fn proteins(summary: &BuildSummary, files: &[StoredFile]) -> Vec<String> {
    let named = |role| files.iter().filter(|file| file.role == role).map(|file| &file.name).join(", ");
    let (set, databases) = (&summary.covering_set, named(FileRole::Sequences));
    let choice = match (set.method, set.proven_minimum) {
        (CoveringMethod::LeadPeptide, _) => "chosen by lead peptide (Zhang et al. 2008)".to_owned(),
        (_, true) => "proven to be the smallest possible".to_owned(),
        (_, false) => format!("within {} of the smallest possible", grouped(set.gap)),
    };
    let picked = if summary.fdr.protein.basis == Basis::Decoys {
        " by picked target-decoy competition (The et al. 2022)"
    } else {
        " by their best peptides"
    };
    let sentences = [
        Some(match databases.is_empty() {
            true => "Peptides were given the proteins that the search results name.".to_owned(),
            false => format!(
                "Peptides were sought in every target entry of {databases}, with I and L as one residue, and {} were found.",
                grouped(summary.mapped_peptides)
            ),
        }),
        Some(format!("They are explained by a set of {}, {choice}.", counted(set.size, "protein"))),
        Some(format!(
            "Each member heads a group, and groups were filtered{picked}, which left {}.",
            level(summary.protein_groups, "protein group", &summary.fdr.protein)
        )),
        summary.genome.as_ref().map(|genome| {
            format!(
                "Peptides were placed on the genome through {}: {}.",
                named(FileRole::GeneModels),
                genome.describe()
            )
        }),
    ];
    sentences.into_iter().flatten().collect()
}

pub async fn methods(snapshot: &mut Snapshot) -> Result<Methods> {
    let files = snapshot.files(true).await?;
    let build = snapshot
        .build
        .as_ref()
        .ok_or_else(|| Refusal::NotFound(format!("{} has no build yet", snapshot.atlas.name)))?;
    let summary = &build.summary;
    let mut sentences = vec![format!(
        "Search results for {} in {} of {} were combined with pepatlas {} (atlas {}, build {}).",
        counted(summary.spectra, "spectrum"),
        counted(summary.runs, "run"),
        counted(summary.experiments.len(), "experiment"),
        build.program_version,
        snapshot.atlas.name,
        build.number
    )];
    if summary.spectra > 0 {
        sentences.extend([error_rates(summary, &files), proteins(summary, &files)].concat());
    }
    sentences.extend(summary.features.iter().map(|features| {
        let tags = counted(features.tags, "tag");
        let settings = summary.parameters.matching.describe().map(|settings| format!(" and {settings}")).unwrap_or_default();
        format!("LC-MS features were matched by mass and elution time to {tags} (Petyuk et al. 2007), with decoys shifted by 11 Da{settings}: {}.", features.describe())
    }));
    let text = sentences.join(" ");
    let cited = WORKS.iter().filter(|(short, _)| text.contains(short)).map(|(_, full)| (*full).to_owned());
    Ok(Methods { references: cited.sorted().collect(), text })
}
