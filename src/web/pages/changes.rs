//! What changed between two builds.

use askama::Template;
use axum::extract::{Path, State};

use super::cell::Cell;
use super::choices::Choices;
use super::frame::{Frame, Part};
use super::table::table;
use super::{Page, format};
use crate::model::design::Run;
use crate::model::scope::Scope;
use crate::model::summary::BuildSummary;
use crate::pipeline::views::changes::{self, Changes, Side};
use crate::store::builds;
use crate::store::changes::Difference;
use crate::web::App;
use crate::web::links::Links;

#[derive(Template)]
#[template(path = "changes.html")]
struct ChangesPage<'a> {
    frame: Frame,
    changes: &'a Changes,
    /// Each one's name, and its values before and after.
    settings: Vec<(&'static str, String, String)>,
    counts: Vec<(&'static str, usize, usize)>,
}

/// A file or run that only one of the builds has.
struct Input<'a> {
    name: &'a str,
    kind: &'static str,
    change: &'static str,
    design: String,
}

fn settings(summary: &BuildSummary) -> [(&'static str, String); 8] {
    let parameters = &summary.parameters;
    [
        ("PSM threshold", format::threshold(summary.fdr.psm.threshold)),
        ("Peptide threshold", format::threshold(summary.fdr.peptide.threshold)),
        ("Protein threshold", format::threshold(summary.fdr.protein.threshold)),
        (
            "Novel peptide threshold",
            summary.fdr.novel.as_ref().map_or("none".to_owned(), |novel| format::threshold(novel.threshold)),
        ),
        ("Cutoffs", parameters.describe_cutoffs().unwrap_or("none".to_owned())),
        ("Covering set", parameters.covering_set.to_string()),
        ("Experiments", parameters.experiments.as_ref().map_or("all".to_owned(), |names| names.join(", "))),
        ("Matching of features", parameters.matching.describe().unwrap_or("the defaults".to_owned())),
    ]
}

fn describe(run: &Run) -> String {
    let attributes =
        run.samples.iter().flat_map(|sample| &sample.attributes).map(|(name, value)| format!(", {name} {value}"));
    Scope { run: None, ..Scope::of_run(run) }.describe() + &attributes.take(8).collect::<String>()
}

fn add_differences(frame: &mut Frame, changes: &Changes) {
    let links = |build| Links { pinned: Some(build), ..frame.links.clone() };
    let sides =
        [("Gained", &changes.gained, links(changes.to.number)), ("Lost", &changes.lost, links(changes.from.number))];
    let differences = |id, title, items: fn(&Side) -> &[Difference], name: fn(&Links, &str) -> Cell| {
        let rows: Vec<_> = sides
            .iter()
            .flat_map(|(change, side, links)| items(side).iter().map(move |item| (*change, links, item)))
            .collect();
        Part::from(
            table(id, title, &rows)
                .column("name", "Name", |(_, links, item)| name(links, &item.name))
                .column("change", "Change", |(change, ..)| *change)
                .column("spectra", "Spectra", |(.., item)| item.spectra)
                .column("q_value", "q-value", |(.., item)| Cell::q_value(item.q_value))
                .when_empty("Both builds accept the same."),
        )
    };
    frame.add(differences("groups", "Protein groups", |side| &side.protein_groups, Cell::protein));
    frame.add(differences("peptides", "Peptides", |side| &side.peptides, Cell::peptide));

    let mut inputs = Vec::new();
    for &(change, side, _) in &sides {
        inputs.extend(side.files.iter().map(|name| Input { name, kind: "File", change, design: String::new() }));
        inputs.extend(side.runs.iter().map(|run| Input {
            name: &run.name,
            kind: "Run",
            change,
            design: describe(run),
        }));
    }
    inputs.sort_by_key(|input| (input.kind, input.name));
    frame.add(
        table("inputs", "Files and runs", &inputs)
            .column("name", "Name", |input| input.name)
            .column("kind", "Kind", |input| input.kind)
            .column("change", "Change", |input| input.change)
            .column("design", "Place in the design", |input| Cell::prose(&input.design))
            .note("A run that moved in the design is lost from one place and gained in another.")
            .when_empty("Both builds have the same files and design."),
    );
}

pub async fn changes(State(app): State<App>, mut frame: Frame, Path(atlas): Path<String>) -> Page {
    let mut snapshot = frame.enter(&app, &atlas).await?;
    let changes = changes::changes(&mut snapshot, frame.query.value("from_build")?).await?;
    let builds = builds::list(&mut snapshot.db, snapshot.atlas.id).await?;
    let options = || builds.iter().map(|build| (build.number, format!("Build {}", build.number)));
    frame.add(
        Choices::new()
            .choice(("from_build", "From", "The build before"), options())
            .choice(("build", "To", "The latest"), options()),
    );
    add_differences(&mut frame, &changes);
    let (from, to) = (&changes.from.summary, &changes.to.summary);
    let pairs = settings(from).into_iter().zip(settings(to)).filter(|(before, after)| before != after);
    let settings = pairs.map(|((name, before), (_, after))| (name, before, after)).collect();
    let mut counts = vec![
        ("Runs", from.runs, to.runs),
        ("PSMs", from.psms, to.psms),
        ("Peptides", from.peptides, to.peptides),
        ("Protein groups", from.protein_groups, to.protein_groups),
    ];
    if from.features.is_some() || to.features.is_some() {
        let matches = |summary: &BuildSummary| summary.features.as_ref().map_or(0, |features| features.matches);
        counts.push(("Matches of features", matches(from), matches(to)));
    }
    frame.respond(|frame| ChangesPage { frame, changes: &changes, settings, counts })
}
