//! The experiments, and one experiment, sample, fraction or run.

use std::collections::{BTreeMap, BTreeSet};

use askama::Template;
use axum::extract::{Path, State};

use super::cell::Cell;
use super::choices::Choices;
use super::frame::{Frame, Part};
use super::lists::stored_table;
use super::table::table;
use super::{Page, format};
use crate::model::design::Sample;
use crate::model::scope::Scope;
use crate::model::text::natural_key;
use crate::pipeline::views::study::{PartView, Study};
use crate::store::groups::GroupRow;
use crate::store::peptides::PeptideRow;
use crate::store::runs::BuildRun;
use crate::web::App;
use crate::web::links::Links;
use crate::web::plots::{bars, grids};
use crate::web::query::Pairs;

fn run_table(runs: &[BuildRun], links: &Links) -> Part {
    let link =
        |run: &BuildRun, scope: Scope| links.part(&Scope { experiment: Some(run.design.experiment.clone()), ..scope });
    let sample = |run: &BuildRun| run.design.has_named_sample().then(|| run.design.sample_names());
    let several = runs.iter().any(|run| run.design.experiment != runs[0].design.experiment);
    table("runs", "Runs", runs)
        .column("run", "Run", |run| {
            Cell::from(&run.design.name)
                .link(link(run, Scope { run: Some(run.design.name.clone()), ..Scope::default() }))
        })
        .column("experiment", "Experiment", |run| if several { &run.design.experiment } else { "" })
        .column("sample", "Sample", |run| {
            Cell::prose(&sample(run)).link(link(run, Scope { sample: sample(run), ..Scope::default() }))
        })
        .column("fraction", "Fraction", |run| {
            Cell::from(run.design.fraction_label())
                .link(link(run, Scope { sample: sample(run), run: None, ..Scope::of_run(&run.design) }))
        })
        .column("spectra", "Spectra", |run| run.spectra)
        .column("psms", "PSMs", |run| run.psms)
        .column("accepted_share", "Accepted", |run| {
            Cell::coverage((run.spectra > 0).then(|| f64::from(run.psms) / f64::from(run.spectra)))
        })
        .column("peptides", "Peptides", |run| run.peptides)
        .column("peptides_only_here", "Only here", |run| run.peptides_only_here)
        .column("looks_failed", "Check", |run| {
            Cell::new(run.looks_failed.then_some(true), "").warn(run.looks_failed, "looks failed")
        })
        .into()
}

/// Nothing where the design names no samples.
fn sample_table(part: &PartView, links: &Links) -> Option<Part> {
    let mut samples: BTreeMap<_, (&Sample, Vec<&BuildRun>)> = BTreeMap::new();
    for (run, sample) in part.runs.iter().flat_map(|run| run.design.samples.iter().map(move |sample| (run, sample))) {
        if sample.named || !sample.attributes.is_empty() {
            samples.entry(natural_key(&sample.name)).or_insert((sample, Vec::new())).1.push(run);
        }
    }
    let samples: Vec<_> = samples.into_values().collect();
    let is_labelled = |runs: &[&BuildRun]| runs.iter().any(|run| run.design.samples.len() > 1);
    let mut rows =
        table("samples", "Samples", &samples).column("sample", "Sample", |(sample, runs)| match is_labelled(runs) {
            true => Cell::from(&sample.name).tag(true, "labelled"),
            false => {
                Cell::from(&sample.name).tag(!sample.named, "not named").link(links.part(&Scope {
                    sample: Some(sample.name.clone()),
                    ..Scope::experiment(&runs[0].design.experiment)
                }))
            }
        });
    for name in part
        .runs
        .iter()
        .flat_map(|run| &run.design.samples)
        .flat_map(|sample| sample.attributes.keys())
        .collect::<BTreeSet<_>>()
    {
        rows = rows.column(&format!("attribute:{name}"), name, |(sample, runs)| {
            let alike = runs.iter().flat_map(|run| &run.design.samples).filter(|other| other.name == sample.name);
            let values = Vec::from_iter(
                alike.filter_map(|sample| sample.attributes.get(name).cloned()).collect::<BTreeSet<_>>(),
            );
            Cell::prose(values.join("; ")).warn(values.len() > 1, "differs by run")
        });
    }
    let psms =
        |runs: &[&BuildRun]| (!is_labelled(runs)).then(|| runs.iter().map(|run| i64::from(run.psms)).sum::<i64>());
    let rows = rows.column("runs", "Runs", |(_, runs)| runs.len()).column("psms", "PSMs", |(_, runs)| psms(runs));
    let has_unnamed = samples.iter().any(|(sample, runs)| !sample.named && runs[0].design.fraction.is_some());
    let note = "A run whose sample is not named has a row of its own, but an experiment's fractions that are so count as one sample.";
    let rows = if has_unnamed { rows.note(note) } else { rows };
    (!samples.is_empty()).then(|| rows.page_rows(10).into())
}

#[derive(Template)]
#[template(path = "experiments.html")]
struct ExperimentsPage {
    frame: Frame,
    failed_runs: usize,
}

pub async fn experiments(State(app): State<App>, mut frame: Frame, Path(atlas): Path<String>) -> Page {
    let mut snapshot = frame.enter(&app, &atlas).await?;
    let (links, runs, gains) = (frame.links.clone(), snapshot.runs().await?, snapshot.figures().await?.experiments);
    let experiments: Vec<_> = snapshot.summary().await?.figures.experiments.into_iter().zip(gains).collect();
    frame.add(
        table("experiments", "What each added", &experiments)
            .column("experiment", "Experiment", |(e, _)| Cell::from(&e.name).link(links.experiment(&e.name)))
            .column("scores", "Ranked by", |(e, _)| Cell::prose(e.scores.join(", ")))
            .column("runs", "Runs", |(e, _)| e.runs)
            .column("spectra", "Spectra", |(e, _)| e.spectra)
            .column("psms", "PSMs", |(e, _)| e.psms)
            .column("peptides", "Peptides", |(e, _)| e.peptides)
            .column("new_peptides", "New", |(_, gain)| gain.new_peptides)
            .column("peptides_only_here", "Only here", |(_, gain)| gain.peptides_only_here)
            .column("protein_groups", "Groups", |(_, gain)| gain.protein_groups)
            .column("new_protein_groups", "New groups", |(_, gain)| gain.new_protein_groups)
            .note("New means that no experiment before it, by name, has it."),
    );
    frame.add(run_table(&runs, &links));
    frame.respond(|frame| ExperimentsPage { frame, failed_runs: runs.iter().filter(|run| run.looks_failed).count() })
}

#[derive(Template)]
#[template(path = "experiment.html")]
struct ExperimentPage {
    frame: Frame,
    part: PartView,
    failed_runs: usize,
    /// Otherwise, all that it has is found only there.
    has_outside: bool,
}

pub async fn experiment(
    State(app): State<App>,
    mut frame: Frame,
    Path((atlas, experiment)): Path<(String, String)>,
) -> Page {
    let mut snapshot = frame.enter(&app, &atlas).await?;
    frame.links.scope = Scope { experiment: Some(experiment), ..frame.query.pick(&Scope::NAMES)? };
    let (study, links) = (Study::load(&mut snapshot, &frame.links.scope).await?, frame.links.clone());
    let part = study.part(&mut snapshot).await?;
    frame.add(Choices::new().narrowing(&study, 1));
    frame.add_all(bars::yields(&part, &links));
    if part.runs.len() > 1 && part.psms > 0 {
        frame.add_all(grids::grids("PSMs by fraction", &grids::panels(&part.grids), 3, "PSM", |scope| {
            links.part(scope)
        }));
    }
    frame.add(run_table(&part.runs, &links));
    frame.add_all(sample_table(&part, &links));
    let has_outside = part.runs.len() < study.runs.len();
    if has_outside {
        let switches = |names: &[&str]| Pairs(names.iter().map(|&name| (name.to_owned(), "true".to_owned())).collect());
        let groups = stored_table::<GroupRow>(
            &frame,
            &mut snapshot,
            ("groups", "Protein groups found only here"),
            switches(&["only", "accepted"]),
        )
        .await?;
        let peptides = stored_table::<PeptideRow>(
            &frame,
            &mut snapshot,
            ("peptides", "Peptides found only here"),
            switches(&["only"]),
        )
        .await?;
        frame.add_all([groups, peptides]);
    }
    let failed_runs = part.runs.iter().filter(|run| run.looks_failed).count();
    frame.respond(|frame| ExperimentPage { frame, part, failed_runs, has_outside })
}
