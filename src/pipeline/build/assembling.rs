//! From a build's accepted peptides to its proteins, groups, loci and summary.

use anyhow::Result;

use super::databases::{Databases, Mapped};
use super::genomics::{self, Placement};
use super::judging::{AcceptedPsms, Judged};
use super::loading::{Plan, Survey};
use super::summarising::annotation_warnings;
use crate::analysis::categories::classify;
use crate::analysis::covering::holders;
use crate::analysis::genome::pairing::Pairing;
use crate::analysis::groups::{group_probabilities, judge_groups};
use crate::analysis::mapping::PeptideIndex;
use crate::analysis::properties::DigestLengths;
use crate::analysis::terms::Assigned;
use crate::analysis::{diagnosis, proteins};
use crate::model::atlas::Findings;
use crate::model::figures::Scores;
use crate::model::genomic_findings::GenomicFindings;
use crate::model::parameters::Parameters;
use crate::model::summary::{BuildSummary, Fdr};
use crate::store::Db;
use crate::store::files::FileRole;
use crate::store::runs::BuildRun;

/// A build that is ready to be stored.
pub struct Outcome {
    pub summary: BuildSummary,
    pub runs: Vec<BuildRun>,
    pub psms: AcceptedPsms,
    pub found: Findings,
    pub terms: Assigned,
    pub placement: Option<Placement>,
    pub genomic: GenomicFindings,
    pub scores: Scores,
    pub digest: DigestLengths,
    /// The FASTA's entries without an accepted peptide, if there is one.
    pub unobserved: Option<usize>,
}

pub async fn assemble(
    db: &mut Db,
    databases: &Databases<'_>,
    plan: &Plan,
    Judged { validation, psms, peptides, decoy_peptides, failed_novel, runs, experiments }: Judged,
    parameters: Parameters,
    mut warnings: Vec<String>,
) -> Result<Outcome> {
    let index = PeptideIndex::new(peptides.iter().map(|peptide| peptide.sequence.as_str()));
    let (has_sequences, mut survey) = (databases.has(FileRole::Sequences), Survey::begin(db, databases.files).await?);
    let Mapped { proteins: candidates, by_strain } = match has_sequences {
        true => databases.map_peptides(db, &index, &mut survey, &mut warnings).await?,
        false => Mapped { proteins: proteins::from_names(&peptides), by_strain: Default::default() },
    };
    candidates.iter().for_each(|protein| survey.annotator.observe(&protein.entry));

    databases.progress.begin("Assembling proteins", 0)?;
    let assembly = proteins::assemble(candidates, &peptides, parameters.covering_set);
    let probabilities = group_probabilities(&assembly, &peptides);
    let ((verdicts, protein_fdr, protein_curves), (classes, holders)) = rayon::join(
        || judge_groups(&assembly, &peptides, &probabilities, &decoy_peptides, &parameters, validation.protein_rule),
        || {
            let sets = Vec::from_iter(assembly.proteins.iter().map(|protein| protein.peptides.clone()));
            let holders = holders(&sets, peptides.len());
            (classify(&assembly, &peptides, &holders), holders)
        },
    );
    let found = Findings { peptides, holders, assembly, classes, verdicts, probabilities };
    let terms = survey.annotator.finish(found.accepted().map(|member| &found.protein(member).entry), has_sequences);

    let (mut genomic, mut placement) = (GenomicFindings::default(), None);
    if let Some(genome) = databases.annotation.zip(databases.linker) {
        placement = Some(genomics::place(db, databases, genome, &found, &index).await?);
    }
    let placed = databases.annotation.zip(placement.as_ref());
    warnings.extend(genomics::placement_warnings(db, databases, placed, found.peptides.len()).await?);
    genomic.report = placement.as_mut().map(|placement| std::mem::take(&mut placement.report));
    if validation.novel_fdr.is_some() {
        let left_out = validation.failed_novel.len() - failed_novel.len();
        genomic.discoveries = Some(genomics::discover(db, databases, &found, &failed_novel, left_out).await?);
    }
    if databases.has_strains() {
        let (samples, of_run) = genomics::samples(&plan.searched, &plan.layout);
        let pairing =
            Pairing { peptides: &found.peptides, index: &index, databases: by_strain, samples, sample_of_run: &of_run };
        genomic.variants = Some(genomics::pair_variants(db, databases, &found, pairing, &mut warnings).await?);
    }
    warnings.extend(annotation_warnings(db, databases.files, &found, &terms.schemes).await?);

    let mut summary = BuildSummary {
        runs: runs.len(),
        spectra: validation.is_accepted.len(),
        psms: runs.iter().map(|run| run.psms as usize).sum(),
        peptides: found.peptides.len(),
        novel_peptides: found.peptides.iter().filter(|peptide| peptide.novel).count(),
        mapped_peptides: found.holders.iter().filter(|proteins| !proteins.is_empty()).count(),
        protein_groups: found.accepted().count(),
        covering_set: found.assembly.sizes.clone(),
        fdr: Fdr {
            psm: validation.psm_fdr.clone(),
            peptide: validation.peptide_fdr.clone(),
            protein: protein_fdr,
            novel: validation.novel_fdr.clone(),
        },
        genome: placement.as_ref().map(|placement| placement.summary.clone()),
        strains: genomic.variants.as_ref().map(|variants| variants.strains.clone()).unwrap_or_default(),
        features: (!plan.features.is_empty()).then(Default::default),
        maps: Vec::new(),
        experiments,
        parameters,
        warnings: Vec::new(),
    };
    summary.warnings = diagnosis::of_levels(&summary);
    summary.warnings.extend(diagnosis::of_mapping(&found.peptides, &found.holders, has_sequences));
    summary.warnings.extend(warnings);
    Ok(Outcome {
        scores: Scores { protein: protein_curves, ..validation.scores.clone() },
        digest: survey.digest,
        unobserved: has_sequences.then(|| survey.entries.len().saturating_sub(found.assembly.proteins.len())),
        summary,
        runs,
        psms,
        found,
        terms,
        placement,
        genomic,
    })
}
