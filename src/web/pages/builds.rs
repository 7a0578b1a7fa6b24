//! An atlas's builds and files.

use askama::Template;
use axum::extract::{Path, State};

use super::cell::Cell;
use super::frame::{Frame, Part};
use super::table::table;
use super::{Page, format};
use crate::model::summary::BuildSummary;
use crate::pipeline::views::methods::{self, Methods};
use crate::store::builds;
use crate::store::files::StoredFile;
use crate::web::App;
use crate::web::links::Links;

/// With `links`, each file can be withdrawn.
pub fn file_table(title: &str, files: &[StoredFile], links: Option<&Links>) -> Part {
    table("files", title, files)
        .column("file", "File", |file| Cell::prose(&file.name).tag(file.withdrawn, "withdrawn"))
        .column("experiment", "Experiment", |file| &file.experiment)
        .column("contents", "Contents", |file| Cell::prose(file.describe()))
        .column("sha256", "SHA-256", |file| {
            Cell::new(&file.sha256, file.sha256.get(..10).unwrap_or_default()).class("mono quiet")
        })
        .column("imported_at", "Imported", |file| format::time(&file.imported_at))
        .column("", "Action", |file| {
            Cell::action(
                links.map(|links| links.to(&format!("/files/{}/withdraw", file.id))),
                "Withdraw",
                file.name.clone(),
            )
        })
        .when_empty("There are none yet.")
        .into()
}

fn thresholds(summary: &BuildSummary) -> String {
    [&summary.fdr.psm, &summary.fdr.peptide, &summary.fdr.protein]
        .map(|level| format::threshold(level.threshold))
        .join(" / ")
}

#[derive(Template)]
#[template(path = "builds.html")]
struct BuildsPage {
    frame: Frame,
    methods: Option<Methods>,
}

pub async fn builds(State(app): State<App>, mut frame: Frame, Path(atlas): Path<String>) -> Page {
    let mut snapshot = frame.enter(&app, &atlas).await?;
    let (builds, may_delete) = (builds::list(&mut snapshot.db, snapshot.atlas.id).await?, frame.may_administer());
    let pinned = |number| Links { pinned: Some(number), ..Links::of(&atlas) };
    let first = builds.last().map(|build| build.number);
    frame.add(
        table("builds", "All builds", &builds)
            .column("build", "Build", |b| {
                Cell::new(b.number, format!("Build {}", b.number)).link(pinned(b.number).to(""))
            })
            .column("built_at", "Built", |b| format::time(&b.built_at))
            .column("thresholds", "PSM / peptide / protein FDR", |b| thresholds(&b.summary))
            .column("runs", "Runs", |b| b.summary.runs)
            .column("psms", "PSMs", |b| b.summary.psms)
            .column("peptides", "Peptides", |b| b.summary.peptides)
            .column("protein_groups", "Groups", |b| b.summary.protein_groups)
            .column("", "Changes", |b| {
                Cell::from(if first == Some(b.number) { "" } else { "What changed" })
                    .link(pinned(b.number).to("/changes"))
            })
            .column("", "Action", |b| {
                Cell::action(
                    may_delete.then(|| Links::of(&atlas).to(&format!("/builds/{}/delete", b.number))),
                    "Delete",
                    format!("build {}", b.number),
                )
            })
            .when_empty("There are none yet. The first is made when search results are uploaded."),
    );
    if let Some(number) = snapshot.build.as_ref().map(|build| build.number) {
        frame.add(file_table(&format!("Files of build {number}"), &snapshot.files(true).await?, None));
    }
    let methods = if frame.is_built { Some(methods::methods(&mut snapshot).await?) } else { None };
    frame.respond(|frame| BuildsPage { frame, methods })
}
