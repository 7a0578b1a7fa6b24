//! The atlases, and one atlas's summary, builds and jobs.

use askama::Template;
use axum::extract::{Path, Query, State};
use clap::ValueEnum;

use super::{Frame, Page, PageQuery, format, render};
use crate::model::summary::FdrLevel;
use crate::pipeline::atlas::{self, Summary};
use crate::pipeline::export::ExportTable;
use crate::pipeline::jobs;
use crate::store::builds::{self, Build};
use crate::store::files::StoredFile;
use crate::store::jobs::Job;
use crate::web::App;
use crate::web::access::Visitor;

#[derive(Template)]
#[template(path = "atlases.html")]
struct AtlasesPage {
    frame: Frame,
    atlases: Vec<Summary>,
}

pub async fn atlases(State(app): State<App>, visitor: Visitor) -> Page {
    render(&AtlasesPage {
        frame: Frame::outside(visitor),
        atlases: atlas::summaries(&app.pool, visitor.sees_private()).await?,
    })
}

#[derive(Template)]
#[template(path = "summary.html")]
struct SummaryPage<'a> {
    frame: Frame,
    summary: &'a Summary,
    /// Each level's name, accepted targets and error rate.
    levels: [(&'static str, usize, &'a FdrLevel); 3],
    unmapped_link: String,
    /// Each table's name and link.
    downloads: Vec<(String, String)>,
}

pub async fn summary(
    State(app): State<App>,
    visitor: Visitor,
    Path(atlas): Path<String>,
    Query(query): Query<PageQuery>,
) -> Page {
    let mut snapshot = visitor.open(&app, &atlas, query.build).await?;
    let (frame, summary) = (Frame::inside(visitor, &snapshot, &query), snapshot.summary().await?);
    let figures = &summary.figures;
    let download = |table: &ExportTable| (table.name(), frame.link(&format!("/exports/{}", table.name())));
    render(&SummaryPage {
        levels: [
            ("PSMs", figures.psms, &figures.fdr.psm),
            ("Peptides", figures.peptides, &figures.fdr.peptide),
            ("Protein groups", figures.protein_groups, &figures.fdr.protein),
        ],
        unmapped_link: frame.link_with("/peptides", &[("mapped", Some("false".to_owned()))]),
        downloads: ExportTable::value_variants().iter().map(download).collect(),
        summary: &summary,
        frame,
    })
}

#[derive(Template)]
#[template(path = "builds.html")]
struct BuildsPage {
    frame: Frame,
    builds: Vec<Build>,
    files: Vec<StoredFile>,
}

pub async fn builds(
    State(app): State<App>,
    visitor: Visitor,
    Path(atlas): Path<String>,
    Query(query): Query<PageQuery>,
) -> Page {
    let mut snapshot = visitor.open(&app, &atlas, query.build).await?;
    let builds = builds::list(&mut snapshot.db, snapshot.atlas.id).await?;
    render(&BuildsPage {
        frame: Frame::inside(visitor, &snapshot, &query),
        builds,
        files: snapshot.files(query.build.is_some()).await?,
    })
}

#[derive(Template)]
#[template(path = "job.html")]
struct JobPage {
    frame: Frame,
    job: Job,
}

pub async fn job(State(app): State<App>, visitor: Visitor, Path(id): Path<i64>) -> Page {
    visitor.require_known()?;
    let job = jobs::find(&mut *app.pool.acquire().await?, id).await?;
    render(&JobPage { frame: Frame { atlas: job.atlas.clone(), ..Frame::outside(visitor) }, job })
}
