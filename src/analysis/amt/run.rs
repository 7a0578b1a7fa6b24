//! One run, from its features to its matches: pair, align, score and filter.

use itertools::Itertools;

use super::alignment::Alignment;
use super::figures;
use super::filtering::filter;
use super::labelling::{Analyte, find_pairs};
use super::scoring::{Candidate, Sigmas, TagIndex};
use crate::model::amt::{Feature, FeatureRun, MatchSettings, Tag};
use crate::model::matching::{MatchRow, RunFigures, RunReport};
use crate::model::text::percent;

/// By chance, a few percent of an unlabelled run's features pair up.
const LABELLED_SHARE: f64 = 0.2;
/// For the plot of a run that did not align.
const UNCALIBRATED_PPM: f64 = 10.0;

pub struct Matcher<'a> {
    tags: &'a [Tag],
    pub index: TagIndex,
    settings: MatchSettings,
}

/// What the user says of a run.
#[derive(Debug, Clone, Copy, Default)]
pub struct Treatment {
    pub labelled: bool,
    /// Its masses and NETs are to be taken as they are. That needs both sigmas.
    pub prealigned: bool,
}

pub struct Matched {
    pub report: RunReport,
    pub figures: RunFigures,
    analytes: Vec<Analyte>,
    /// Each with the last step that it passes.
    candidates: Vec<(Candidate, u8)>,
    nets: Vec<f64>,
}

impl Matched {
    /// Targets that pass step 1, or `all` candidates. Each comes with the number of its tag.
    pub fn rows<'a>(&'a self, tags: &'a [Tag], all: bool) -> impl Iterator<Item = (usize, MatchRow)> + 'a {
        self.candidates.iter().filter(move |(found, step)| all || (*step > 0 && !found.decoy)).map(|&(found, step)| {
            let (Analyte { feature, paired, ratio, efficiency }, tag) =
                (self.analytes[found.feature as usize], &tags[found.tag as usize]);
            let row = MatchRow {
                feature_row: feature.row,
                mass: feature.mass,
                time: feature.time,
                net: self.nets[found.feature as usize],
                intensity: feature.intensity,
                paired,
                tag_id: tag.id.clone(),
                peptide: tag.peptide.clone(),
                peptidoform: tag.peptidoform.clone(),
                proteins: tag.proteins.clone(),
                decoy: found.decoy,
                mass_error_ppm: found.error_ppm,
                net_error: found.error_net,
                d: found.distance,
                slic: found.slic,
                top: found.top,
                step,
                ratio,
                efficiency,
            };
            (found.tag as usize, row)
        })
    }
}

impl<'a> Matcher<'a> {
    pub fn new(tags: &'a [Tag], settings: MatchSettings) -> Self {
        Self { tags, index: TagIndex::new(tags), settings }
    }

    fn analytes(&self, features: &[Feature], labelled: bool, report: &mut RunReport) -> Vec<Analyte> {
        let (analytes, efficiency) = find_pairs(features, self.settings.efficiency);
        let pairs = analytes.iter().filter(|analyte| analyte.paired).count();
        let looks_labelled = pairs as f64 > LABELLED_SHARE * analytes.len() as f64;
        let mut warn = |applies: bool, text: &str| report.warnings.extend(applies.then(|| text.to_owned()));
        warn(
            looks_labelled && !labelled,
            "many features come in pairs 4 Da apart; if that is ¹⁸O, say so with --labelled",
        );
        if !labelled {
            return features.iter().map(Analyte::unpaired).collect();
        }
        warn(
            !looks_labelled,
            "few features come in pairs 4 Da apart, and those may be chance; is it labelled with ¹⁸O?",
        );
        let has_ratios = analytes.iter().any(|analyte| analyte.ratio.is_some());
        warn(pairs > 0 && !has_ratios, "its pairs have no intensities, and so no ratios");
        warn(
            has_ratios && efficiency.or(self.settings.efficiency).is_none(),
            "no peak at +2 Da shows the efficiency of labelling, so it is taken as complete; --efficiency gives another",
        );
        (report.pairs, report.efficiency) = (Some(pairs), efficiency);
        analytes
    }

    pub fn run(&self, run: &FeatureRun, treatment: Treatment) -> Matched {
        let mut report = RunReport { features: run.features.len(), ..RunReport::default() };
        let mut figures = RunFigures { time_name: run.time_name.clone(), ..RunFigures::default() };
        let analytes = self.analytes(&run.features, treatment.labelled, &mut report);
        let features = analytes.iter().map(|analyte| analyte.feature).collect_vec();
        let alignment = if treatment.prealigned { None } else { Alignment::fit(&features, &self.index) };
        let fitted = alignment.as_ref().map(|alignment| alignment.sigmas);
        let sigmas = (self.settings.sigma_ppm.or(fitted.map(|sigmas| sigmas.ppm)))
            .zip(self.settings.sigma_net.or(fitted.map(|sigmas| sigmas.net)))
            .filter(|_| treatment.prealigned || alignment.is_some());
        let Some(sigmas) = sigmas.map(|(ppm, net)| Sigmas { ppm, net }) else {
            let masses = features.iter().map(|feature| feature.mass);
            figures.mass_candidates = figures::mass_candidates(&analytes, masses, &self.index, UNCALIBRATED_PPM);
            report.warnings.push(
                "it does not align with the tags, and was not matched. It may have too few of them, other chromatography, \
                 or masses that are not neutral and monoisotopic"
                    .to_owned(),
            );
            return Matched { report, figures, analytes, candidates: Vec::new(), nets: Vec::new() };
        };
        let place = |feature: &Feature| match &alignment {
            Some(alignment) => (alignment.mass_of(feature), alignment.net_at(feature.time)),
            None => (feature.mass, feature.net.unwrap_or(feature.time)),
        };
        let places = features.iter().map(place).collect_vec();
        let (candidates, paired) =
            (self.index.score(&places, sigmas), analytes.iter().map(|analyte| analyte.paired).collect_vec());
        let filtered = filter(&candidates, self.tags, treatment.labelled.then_some(&paired[..]), &self.settings);

        (report.aligned, report.sigma_ppm, report.sigma_net) = (true, Some(sigmas.ppm), Some(sigmas.net));
        report.fdr_table = filtered.table;
        if let Some(fdr) = self.settings.fdr.filter(|_| report.matches().target == 0) {
            report
                .warnings
                .push(format!("no match is kept, since no distance gives an FDR of {} or less", percent(fdr)));
        }
        if let Some(alignment) = &alignment {
            report.mean_mass_error_ppm = Some(alignment.mean_error_ppm);
            (figures.time_to_net, figures.mass_drift) = (alignment.time_to_net(), alignment.mass_drift());
        }
        figures.mass_candidates =
            figures::mass_candidates(&analytes, places.iter().map(|place| place.0), &self.index, 2.0 * sigmas.ppm);
        [figures.target_errors, figures.decoy_errors] = figures::errors(&candidates);
        [figures.before_filter, figures.after_filter] =
            figures::histograms((&analytes, &places), &self.index, sigmas, filtered.max_distances);
        let nets = places.iter().map(|place| place.1).collect();
        Matched { report, figures, analytes, candidates: candidates.into_iter().zip(filtered.steps).collect(), nets }
    }
}
