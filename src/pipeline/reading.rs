//! Reads files as far as that is possible without a database.

use std::collections::BTreeMap;

use foldhash::HashSet;

use crate::analysis::best_feature::best_feature;
use crate::formats::collector::{Collector, ReadOptions};
use crate::formats::results::pin;
use crate::formats::score_choice::{ScoreChoice, direction_by_name};
use crate::formats::{self, Content, Format, ReadError, Source, design, fasta};
use crate::model::decoy::DecoyTags;
use crate::model::design::DesignRow;
use crate::model::import::{Contents, ResultCounts, SequenceCounts};
use crate::model::psm::{Features, ScoreKind, Search};
use crate::model::text::counted;

pub enum Data {
    Results(Vec<Search>),
    /// Too large to hold; read again when stored.
    Sequences,
    Design(Vec<DesignRow>),
}

pub struct ReadFile {
    pub sha256: String,
    pub tags: DecoyTags,
    pub contents: Contents,
    pub data: Data,
}

/// The score for one file, with the reason if it was not simply asked for.
#[derive(Debug, Clone, Default)]
pub struct ScorePlan {
    pub choice: Option<ScoreChoice>,
    pub note: Option<String>,
}

pub fn inspect(source: &Source, score: Option<&str>, decoy_tag: Option<&str>) -> formats::Result<Contents> {
    let format = formats::recognise(source)?;
    let plan = plan_scores(&[(source, format)], score).pop().unwrap_or_default();
    let options = ReadOptions { score: plan.choice, decoy_tag: decoy_tag.map(str::to_owned), all_decoys: false };
    let mut contents = read(source, format, options)?.contents;
    contents.notes.extend(plan.note);
    Ok(contents)
}

pub fn read(source: &Source, format: &Format, options: ReadOptions) -> formats::Result<ReadFile> {
    let mut input = source.open()?;
    let mut contents = Contents { format: format.name.to_owned(), ..Contents::default() };
    let (tags, data) = match format.content {
        Content::Results(read) => {
            let mut collector = Collector::new(options);
            read(&mut input, &mut collector)?;
            let results = collector.finish()?;
            contents.runs = Some(results.searches.chunk_by(|a, b| a.run == b.run).count());
            contents.results = Some(count_results(&results.searches, results.spectra_without_hits));
            contents.warnings = results.warnings;
            (results.tags, Data::Results(results.searches))
        }
        Content::Sequences => {
            let mut reader = fasta::Reader::new(input);
            let survey = fasta::survey(&mut reader, options.decoy_tag.as_deref())?;
            input = reader.input;
            contents.sequences = Some(SequenceCounts { entries: survey.entries, residues: survey.residues });
            contents.warnings = survey.warnings;
            (survey.tags, Data::Sequences)
        }
        Content::Design => {
            let rows = design::read(&mut input)?;
            contents.runs = Some(rows.iter().map(|row| (&row.run, &row.experiment)).collect::<HashSet<_>>().len());
            (DecoyTags::default(), Data::Design(rows))
        }
    };
    contents.decoy_tags = tags.texts();
    Ok(ReadFile { sha256: input.finish()?, tags, contents, data })
}

fn count_results(searches: &[Search], spectra_without_hits: usize) -> ResultCounts {
    let (mut spectra, mut decoy_spectra) = (0, 0);
    for of_run in searches.chunk_by(|a, b| a.run == b.run) {
        // Only a build can say which of two kinds of score wins a spectrum; here the first counts.
        let mut seen = HashSet::default();
        for psm in of_run
            .iter()
            .flat_map(|search| &search.psms)
            .filter(|psm| of_run.len() == 1 || seen.insert(psm.spectrum_id()))
        {
            spectra += 1;
            decoy_spectra += usize::from(psm.decoy);
        }
    }
    let mut kinds: BTreeMap<&ScoreKind, usize> = BTreeMap::new();
    searches.iter().for_each(|search| *kinds.entry(&search.kind).or_default() += search.psms.len());
    let main = kinds.into_iter().filter(|(_, psms)| *psms > 0).max_by_key(|(_, psms)| *psms).map(|(kind, _)| kind);
    ResultCounts {
        spectra,
        spectra_without_hits,
        peptides: searches
            .iter()
            .flat_map(|search| &search.psms)
            .map(|psm| &psm.sequence)
            .collect::<HashSet<_>>()
            .len(),
        decoy_spectra,
        score: main.map(|kind| kind.name.clone()),
        score_direction: main.map(|kind| kind.direction),
    }
}

/// A plan for each file. `.pin` files that share their features get the same score, so that they rank together.
pub fn plan_scores(files: &[(&Source, &Format)], asked: Option<&str>) -> Vec<ScorePlan> {
    let asked = asked.map(ScoreChoice::parse);
    let mut plans = vec![ScorePlan { choice: asked.clone(), note: None }; files.len()];
    if asked.as_ref().is_some_and(|choice| choice.direction.is_some()) {
        return plans;
    }
    let only = asked.as_ref().map(|choice| choice.name.as_str());
    let mut families: BTreeMap<Vec<String>, (Vec<usize>, Vec<Features>)> = BTreeMap::new();
    for (at, (source, _)) in files.iter().enumerate().filter(|(_, (_, format))| format.name == pin::FORMAT.name) {
        // A fault in the file is reported when it is read in full.
        let features: Result<Features, ReadError> = source.open().and_then(|mut input| pin::features(&mut input, only));
        if let Ok(features) = features {
            let family = families.entry(features.names.clone()).or_default();
            family.0.push(at);
            family.1.push(features);
        }
    }
    for (names, (places, tables)) in families {
        let plan = plan_for_features(&names, &tables, asked.is_some());
        places.into_iter().for_each(|at| plans[at] = plan.clone());
    }
    plans
}

fn plan_for_features(names: &[String], tables: &[Features], asked: bool) -> ScorePlan {
    let choose = |name: &String, direction| Some(ScoreChoice { name: name.clone(), direction: Some(direction) });
    let main = || pin::MAIN_SCORES.iter().find_map(|main| names.iter().find(|name| name.eq_ignore_ascii_case(main)));
    match (best_feature(tables), asked) {
        (Some(trial), _) => {
            let name = &names[trial.feature];
            let accepted = counted(trial.accepted, "PSM");
            let note = format!(
                "ranked by {name}, the feature that accepts most ({accepted} at 1% FDR); --score picks another"
            );
            ScorePlan { choice: choose(name, trial.direction), note: (!asked).then_some(note) }
        }
        (None, true) => {
            ScorePlan { choice: names.first().and_then(|name| choose(name, direction_by_name(name))), note: None }
        }
        (None, false) => ScorePlan {
            choice: main().and_then(|name| choose(name, direction_by_name(name))),
            note: main().map(|name| {
                format!("ranked by {name}, the engine's main score, since no feature accepts a PSM at 1% FDR")
            }),
        },
    }
}
