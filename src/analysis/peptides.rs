//! Counts the spectra of accepted peptides, by run and by peptidoform.

use std::collections::BTreeSet;

use itertools::Itertools;
use rayon::prelude::*;
use smallvec::SmallVec;

use super::evidence::Evidence;
use super::level::widen;
use super::validation::{JudgedPeptide, Validation};
use crate::model::atlas::Peptide;
use crate::model::peptidoform::proforma;

/// Those of `judged` that are targets, or those that are decoys, in its order.
pub fn tally(evidence: &Evidence, validation: &Validation, judged: &[JudgedPeptide], decoy: bool) -> Vec<Peptide> {
    let judged = Vec::from_iter(judged.iter().filter(|peptide| peptide.decoy == decoy));
    if judged.is_empty() {
        return Vec::new();
    }
    let mut places = vec![u32::MAX; evidence.sequences.iter().len()];
    judged.iter().zip(0..).for_each(|(judged, place)| places[judged.peptide as usize] = place);
    let mut hits = vec![SmallVec::<[u32; 4]>::new(); judged.len()];
    for (hit, at) in evidence.candidates.iter().zip(0_u32..).filter(|(hit, _)| hit.decoy == decoy) {
        hits.get_mut(places[hit.peptide as usize] as usize).into_iter().for_each(|hits| hits.push(at));
    }
    (judged.into_par_iter().zip(hits))
        .map(|(judged, hits)| {
            let hits = Vec::from_iter(
                hits.iter().map(|&at| (&evidence.candidates[at as usize], validation.is_accepted[at as usize])),
            );
            let sequence = evidence.sequences.get(judged.peptide);
            let accepted = || hits.iter().filter(|(_, accepted)| *accepted).map(|(hit, _)| hit);
            // Hits come in the order of their runs.
            let runs =
                accepted().map(|hit| evidence.run_of(hit)).dedup_with_count().map(|(count, run)| (run, count as u32));
            let mut forms = accepted().map(|hit| (hit.modifications, hit.charge.map(i16::from))).collect_vec();
            forms.sort_unstable();
            let forms = (forms.into_iter().dedup_with_count())
                .map(|(count, (list, charge))| ((evidence.modification_lists.get(list), charge), count as u32));
            let lists = hits.iter().map(|(hit, _)| hit.proteins).dedup();
            let names: BTreeSet<&str> = lists.flat_map(|list| evidence.protein_lists.get(list).split('\t')).collect();
            let least_error =
                hits.iter().filter_map(|(hit, _)| evidence.stated(hit).error_probability).reduce(f32::min);
            Peptide {
                sequence: sequence.to_owned(),
                q_value: judged.q_value,
                probability: least_error.map(|error| 1.0 - widen(error)),
                supports: judged.supports.clone(),
                novel: judged.novel,
                hits: hits.len() as u32,
                spectra: accepted().count() as u32,
                runs: runs.collect(),
                peptidoforms: forms.sorted().map(|((list, charge), n)| (proforma(sequence, list), charge, n)).collect(),
                named_proteins: names.into_iter().filter(|name| !name.is_empty()).map(str::to_owned).collect(),
            }
        })
        .collect()
}
