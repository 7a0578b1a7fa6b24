//! The design as a table that can be edited.

use std::collections::BTreeSet;

use askama::Template;
use axum::extract::{Path, State};

use super::Page;
use super::cell::{Cell, Control};
use super::form::{Submitted, back_to, to_job};
use super::frame::Frame;
use super::table::{MAIN, table};
use crate::pipeline::design::{Design, Edits, PLACE_COLUMNS, editable_cells};
use crate::store::Author;
use crate::web::App;
use crate::web::spool::correct_design;

#[derive(Template)]
#[template(path = "design.html")]
struct DesignPage {
    frame: Frame,
    has_runs: bool,
    /// Columns that may have no values yet.
    added: BTreeSet<String>,
}

pub async fn editor(State(app): State<App>, mut frame: Frame, Path(atlas): Path<String>) -> Page {
    let runs = Design::load(&mut frame.enter(&app, &atlas).await?).await?.runs();
    let runs: Vec<_> = runs.iter().map(|run| (run, editable_cells(run))).collect();
    let added = frame.query.0.iter().filter(|pair| pair.0 == "attribute").map(|pair| pair.1.trim().to_lowercase());
    let added: BTreeSet<String> = added.filter(|name| !name.is_empty()).collect();
    let mut attributes: BTreeSet<&str> =
        runs.iter().flat_map(|(_, cells)| cells.keys()).chain(&added).map(String::as_str).collect();
    attributes.retain(|name| !PLACE_COLUMNS.contains(name));
    let places = PLACE_COLUMNS[1..].iter().copied().zip(["Experiment", "Sample", "Fraction", "Second fraction"]);

    let mut rows = table(MAIN, "Runs", &runs).column("run", "Run", |(run, _)| &run.name);
    for (column, label) in places.chain(attributes.into_iter().map(|name| (name, name))) {
        rows = rows.column(column, label, |(run, cells)| match cells.get(column).cloned() {
            None if run.samples.len() > 1 => Cell::default().tag(column == "sample", "labelled"),
            text => {
                let (name, text) =
                    (serde_json::json!([run.experiment, run.name, column]).to_string(), text.unwrap_or_default());
                Cell {
                    control: Some(Control::Field {
                        name,
                        label: format!("{label} of {}", run.name),
                        text: text.clone(),
                    }),
                    ..text.into()
                }
            }
        });
        // An attribute may be called `group` or `class`.
        rows = rows.explained_as("");
    }
    frame.add(rows.page_rows(100).when_empty("There are no runs yet. Upload search results first."));
    frame.respond(|frame| DesignPage { frame, has_runs: !runs.is_empty(), added })
}

pub async fn save(
    State(app): State<App>,
    Path(atlas): Path<String>,
    author: Author,
    Submitted(form): Submitted,
) -> Page {
    let mut edits = Edits::new();
    for (name, value) in form.0 {
        if let Ok((experiment, run, column)) = serde_json::from_str::<(String, String, String)>(&name) {
            edits.entry((experiment, run)).or_default().insert(column, value);
        }
    }
    match correct_design(&app, author, &atlas, &edits).await? {
        Some(job) => to_job(&job),
        None => back_to(&atlas, "/design"),
    }
}
