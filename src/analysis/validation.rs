//! Decides which PSMs and peptides a build accepts.
//!
//! Strata are put on one scale, each spectrum keeps its best hit, and decoys are then counted over
//! the whole build. A peptide is scored by its best hit and has its own q-value, since a threshold on
//! PSMs lets false peptides pile up as a study grows (Reiter et al. 2009). Novel peptides are
//! ranked apart, since most of them can be false within a list that is 1% false (Nesvizhskii 2014).

use std::collections::BTreeMap;

use itertools::{Itertools, izip};
use rayon::prelude::*;

use super::calibration::common_merits;
use super::evidence::{Candidate, Evidence, Stratum};
use super::level::{Judge, Level, Rule, judge, widen};
use super::novel_class::NovelClass;
use super::score_curves::scale_of;
use crate::model::atlas::Support;
use crate::model::figures::Scores;
use crate::model::parameters::Parameters;
use crate::model::psm::{Agreement, ScoreKind, Stated, error_probability};
use crate::model::summary::{Basis, FdrLevel};

/// A stratum below either size shares the fit of its kind of score.
const OWN_FIT_MIN_HITS: usize = 500;
const OWN_FIT_MIN_DECOYS: usize = 20;

#[derive(Debug, thiserror::Error)]
#[error("the cutoff {option} cannot be applied, since none of the results state {what}")]
pub struct UselessCutoff {
    option: &'static str,
    what: &'static str,
}

/// How one stratum is thresholded.
#[derive(Debug, Clone, Copy)]
pub struct Treatment {
    pub basis: Basis,
    max_error: Option<f32>,
    max_expect: Option<f32>,
    min_merit: Option<f64>,
}

impl Treatment {
    pub fn has_cutoff(&self) -> bool {
        self.max_error.is_some() || self.max_expect.is_some() || self.min_merit.is_some()
    }
}

#[derive(Debug)]
pub struct JudgedPeptide {
    pub peptide: u32,
    pub decoy: bool,
    pub novel: bool,
    pub q_value: Option<f64>,
    /// Its support on each basis by which it passed, or on its best if it failed.
    pub supports: Vec<Support>,
}

#[derive(Debug)]
pub struct Validation {
    treatments: Vec<Treatment>,
    psm_judge: Judge,
    /// For each spectrum's winner.
    pub is_accepted: Vec<bool>,
    /// The peptides that passed, targets and decoys, in alphabetical order.
    pub peptides: Vec<JudgedPeptide>,
    /// The novel targets that failed, best first.
    pub failed_novel: Vec<JudgedPeptide>,
    pub psm_fdr: FdrLevel,
    pub peptide_fdr: FdrLevel,
    pub novel_fdr: Option<FdrLevel>,
    pub protein_rule: Rule,
    /// Without those of protein groups.
    pub scores: Scores,
}

impl Validation {
    pub fn q_value(&self, evidence: &Evidence, hit: &Candidate) -> Option<f64> {
        self.psm_judge.verdict(&support(evidence, hit, &self.treatments)).q_value
    }
}

/// Leaves only each spectrum's winner among the candidates. `one_file` says that a single result file holds all of them.
pub fn validate(
    evidence: &mut Evidence,
    (parameters, treatments): (&Parameters, Vec<Treatment>),
    one_file: bool,
    novel: Option<&NovelClass>,
) -> Validation {
    let all_exempt = !treatments.is_empty() && treatments.iter().all(Treatment::has_cutoff);
    let one_file = one_file && !has_q_values_by_run(evidence);
    let (scale, scale_name) = scale_of(evidence);
    let rule = |level, threshold| Rule { level, threshold, all_exempt, one_file, scale };

    put_on_one_scale(evidence, &treatments);
    compete(evidence, &treatments);
    let evidence = &*evidence;
    let support_of = |hit: &Candidate| support(evidence, hit, &treatments);
    let of_psms = || {
        let (judge, fdr, curves) =
            judge(evidence.candidates.iter().map(support_of), rule(Level::Psm, parameters.psm_fdr));
        let is_accepted = evidence.candidates.par_iter().map(|hit| judge.accepts(&support_of(hit))).collect();
        (judge, fdr, curves, is_accepted)
    };
    let of_peptides = || {
        let mut known = best_supports(evidence, &treatments);
        let is_novel = |best: &mut (u32, Support)| novel.is_some_and(|class| class.has(best.0, best.1.decoy));
        let novel = known.extract_if(.., is_novel).collect_vec();
        let of_known = judge(known.iter().map(|best| best.1), rule(Level::Peptide, parameters.peptide_fdr));
        // A file's own q-values are of all its peptides together, and do not hold for the novel ones.
        let of_novel = judge(
            novel.iter().map(|best| best.1),
            Rule { one_file: false, ..rule(Level::Peptide, parameters.novel_fdr) },
        );
        ([known, novel], of_known, of_novel)
    };
    let (
        (psm_judge, psm_fdr, psm_curves, is_accepted),
        (classes, (known_judge, peptide_fdr, peptide_curves), (novel_judge, novel_fdr, novel_curves)),
    ) = rayon::join(of_psms, of_peptides);

    let (mut peptides, mut failed_novel) = (Vec::new(), Vec::new());
    for (class, judge, novel) in izip!(classes, [known_judge, novel_judge], [false, true]) {
        for bases in class.chunk_by(|a, b| (a.0, a.1.decoy) == (b.0, b.1.decoy)) {
            let (peptide, decoy) = (bases[0].0, bases[0].1.decoy);
            let judged = |supports: Vec<Support>| JudgedPeptide {
                peptide,
                decoy,
                novel,
                q_value: judge.verdict(&supports[0]).q_value,
                supports,
            };
            let passed = bases.iter().map(|best| best.1).filter(|support| judge.accepts(support)).collect_vec();
            if !passed.is_empty() {
                peptides.push(judged(passed));
            } else if novel && !decoy {
                failed_novel.push(judged(vec![bases[0].1]));
            }
        }
    }
    peptides.sort_by_key(|judged| (judged.peptide, judged.decoy));
    failed_novel.sort_by(|a, b| {
        a.supports[0].basis.cmp(&b.supports[0].basis).then(b.supports[0].merit.total_cmp(&a.supports[0].merit))
    });
    Validation {
        treatments,
        psm_judge,
        is_accepted,
        peptides,
        failed_novel,
        psm_fdr,
        peptide_fdr,
        novel_fdr: novel.map(|_| novel_fdr),
        protein_rule: rule(Level::Protein, parameters.protein_fdr),
        scores: Scores {
            scale: scale_name,
            psm: psm_curves,
            peptide: peptide_curves,
            protein: Vec::new(),
            novel: novel_curves,
        },
    }
}

/// Tables that were joined under one header look like one search. They give a precursor other q-values in other runs.
fn has_q_values_by_run(evidence: &Evidence) -> bool {
    if evidence.strata.iter().all(Stratum::has_decoys) {
        return false;
    }
    let (mut last, mut agreement) = (vec![None::<&Candidate>; evidence.sequences.iter().len()], Agreement::default());
    let q_values = |hit| [evidence.stated(hit).peptide_q, evidence.stated(hit).protein_q];
    for hit in &evidence.candidates {
        let is_comparable = |other: &&Candidate| {
            (other.modifications, other.charge) == (hit.modifications, hit.charge)
                && evidence.run_of(other) != evidence.run_of(hit)
        };
        if let Some(other) = last[hit.peptide as usize].replace(hit).filter(is_comparable) {
            // The best hits of any run have a q-value of 0.
            let pairs = q_values(hit).into_iter().zip(q_values(other)).filter_map(|(own, other)| own.zip(other));
            pairs.filter(|&pair| pair != (0.0, 0.0)).for_each(|(own, other)| agreement.record(Some(own == other)));
        }
    }
    agreement.is_poor()
}

/// Of each peptide on each basis, as a target and as a decoy, in that order.
fn best_supports(evidence: &Evidence, treatments: &[Treatment]) -> Vec<(u32, Support)> {
    const NONE: u32 = u32::MAX;
    let mut all = Vec::new();
    for basis in treatments.iter().map(|treatment| treatment.basis).sorted().dedup() {
        let (mut places, mut best) = (vec![[NONE; 2]; evidence.sequences.iter().len()], Vec::<Support>::new());
        for hit in evidence.candidates.iter().filter(|hit| treatments[evidence.stratum_of(hit)].basis == basis) {
            let (place, support) =
                (&mut places[hit.peptide as usize][usize::from(hit.decoy)], support(evidence, hit, treatments));
            match best.get_mut(*place as usize) {
                Some(known) => known.absorb(&support),
                None => {
                    *place = best.len() as u32;
                    best.push(support);
                }
            }
        }
        all.reserve(best.len());
        for (peptide, places) in (0..).zip(places) {
            all.extend(places.iter().filter_map(|&place| Some((peptide, *best.get(place as usize)?))));
        }
    }
    // It is stable, so bases stay in order.
    all.sort_by_key(|(peptide, support)| (*peptide, support.decoy));
    all
}

/// One for each stratum.
pub fn choose_treatments(evidence: &Evidence, parameters: &Parameters) -> Result<Vec<Treatment>, UselessCutoff> {
    // Per stratum, whether any hit states a probability, an e-value, a q-value or a pass flag.
    let mut stated = vec![[false; 4]; evidence.strata.len()];
    for candidate in &evidence.candidates {
        let Stated { error_probability, expect, psm_q, passed, .. } = evidence.stated(candidate);
        let present = [error_probability.is_some(), expect.is_some(), psm_q.is_some(), passed.is_some()];
        stated[evidence.stratum_of(candidate)].iter_mut().zip(present).for_each(|(any, present)| *any |= present);
    }
    let treatments: Vec<Treatment> = (evidence.strata.iter().zip(stated))
        .map(|(stratum, [probabilities, expects, q_values, flags])| {
            let max_expect = parameters.max_expect.filter(|_| expects).map(|expect| expect as f32);
            let basis = match () {
                () if stratum.has_decoys() => Basis::Decoys,
                () if probabilities => Basis::Probabilities,
                () if q_values => Basis::StatedQValues,
                // Flags stand for a threshold, and a cutoff replaces those that are not also given.
                () if flags && (max_expect.is_none() || parameters.psm_fdr.is_some()) => Basis::PassFlags,
                () if max_expect.is_some() || parameters.score_threshold.is_some() => Basis::ScoreThreshold,
                () => Basis::None,
            };
            let score_threshold = parameters.score_threshold.filter(|_| basis == Basis::ScoreThreshold);
            Treatment {
                basis,
                max_error: parameters.min_probability.filter(|_| probabilities).map(error_probability),
                max_expect,
                min_merit: score_threshold.map(|score| stratum.kind.direction.merit(score)),
            }
        })
        .collect();
    let unused = |used: fn(&Treatment) -> bool| !treatments.is_empty() && !treatments.iter().any(used);
    if parameters.min_probability.is_some() && unused(|treatment| treatment.max_error.is_some()) {
        return Err(UselessCutoff { option: "--min-probability", what: "a probability" });
    }
    if parameters.max_expect.is_some() && unused(|treatment| treatment.max_expect.is_some()) {
        return Err(UselessCutoff { option: "--max-expect", what: "an e-value" });
    }
    Ok(treatments)
}

/// A hit that decoys vouch for beats one that they do not.
fn compete(evidence: &mut Evidence, treatments: &[Treatment]) {
    let mut candidates = std::mem::take(&mut evidence.candidates);
    candidates.dedup_by(|rival, leader| {
        if rival.is_rival {
            let [of_rival, of_leader] = [&*rival, &*leader].map(|hit| support(evidence, hit, treatments));
            let order = (of_rival.basis.cmp(&of_leader.basis))
                .then(of_leader.merit.total_cmp(&of_rival.merit))
                .then((leader.decoy, rival.peptide).cmp(&(rival.decoy, leader.peptide)));
            if order.is_lt() {
                *leader = Candidate { is_rival: false, ..*rival };
            }
        }
        rival.is_rival
    });
    evidence.candidates = candidates;
}

#[inline]
fn support(evidence: &Evidence, hit: &Candidate, treatments: &[Treatment]) -> Support {
    let treatment = &treatments[evidence.stratum_of(hit)];
    let is_by_decoys_alone = treatment.basis == Basis::Decoys && !treatment.has_cutoff();
    let stated = if is_by_decoys_alone { Stated::default() } else { evidence.stated(hit) };
    let within = |value: Option<f32>, limit: Option<f32>| limit.is_none_or(|limit| value.is_some_and(|v| v <= limit));
    let cutoffs_pass = within(stated.error_probability, treatment.max_error)
        && within(stated.expect, treatment.max_expect)
        && treatment.min_merit.is_none_or(|least| hit.merit >= least);
    let (merit, vouched) = match treatment.basis {
        Basis::Decoys => (hit.merit, true),
        Basis::Probabilities => (hit.merit, stated.error_probability.is_some()),
        Basis::StatedQValues => (0.0 - f64::from(stated.psm_q.unwrap_or(1.0)), stated.psm_q.is_some()),
        Basis::PassFlags => (f64::from(stated.passed == Some(true)), stated.passed == Some(true)),
        Basis::ScoreThreshold => (f64::from(cutoffs_pass), true),
        Basis::None | Basis::Mixed => (0.0, false),
    };
    Support {
        basis: treatment.basis,
        decoy: hit.decoy,
        merit,
        stated_q: [stated.psm_q, stated.peptide_q, stated.protein_q],
        admitted: vouched && cutoffs_pass,
        exempt: treatment.has_cutoff(),
    }
}

/// Hits with probabilities get minus their error. Those with decoys get a common scale, unless they are of a single stratum.
fn put_on_one_scale(evidence: &mut Evidence, treatments: &[Treatment]) {
    let mut candidates = std::mem::take(&mut evidence.candidates);
    let needs_fit = evidence.strata.iter().filter(|stratum| stratum.has_decoys()).count() > 1;
    let mut members = vec![Vec::new(); evidence.strata.len()];
    for (hit, at) in candidates.iter_mut().zip(0_u32..) {
        match treatments[evidence.stratum_of(hit)].basis {
            Basis::Probabilities => hit.merit = 0.0 - evidence.stated(hit).error_probability.map_or(1.0, widen),
            Basis::Decoys if needs_fit => members[evidence.stratum_of(hit)].push(at),
            _ => {}
        }
    }
    let mut kinds: BTreeMap<&ScoreKind, Vec<(&[u32], bool)>> = BTreeMap::new();
    for (stratum, members) in evidence.strata.iter().zip(&members).filter(|(_, members)| !members.is_empty()) {
        let decoys = members.iter().filter(|&&at| candidates[at as usize].decoy).count();
        kinds
            .entry(&stratum.kind)
            .or_default()
            .push((members, members.len() < OWN_FIT_MIN_HITS || decoys < OWN_FIT_MIN_DECOYS));
    }
    for strata in kinds.values() {
        let fit = |candidates: &[Candidate], members: &mut dyn Iterator<Item = &u32>| {
            common_merits(members.map(|&at| (candidates[at as usize].merit, candidates[at as usize].decoy)))
        };
        let has_tiny = strata.iter().any(|(_, is_tiny)| *is_tiny);
        let pooled =
            if has_tiny { fit(&candidates, &mut strata.iter().flat_map(|(members, _)| *members)) } else { Vec::new() };
        let mut start = 0;
        for &(members, is_tiny) in strata {
            let merits = if is_tiny {
                pooled[start..start + members.len()].to_vec()
            } else {
                fit(&candidates, &mut members.iter())
            };
            members.iter().zip(merits).for_each(|(&at, merit)| candidates[at as usize].merit = merit);
            start += members.len();
        }
    }
    evidence.candidates = candidates;
}
