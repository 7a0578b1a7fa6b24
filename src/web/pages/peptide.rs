use askama::Template;
use axum::extract::{Path, Query, State};

use super::{Frame, Page, PageQuery, format, render};
use crate::pipeline::peptide_view::{self, PeptideView};
use crate::web::App;
use crate::web::access::Visitor;

#[derive(Template)]
#[template(path = "peptide.html")]
struct PeptidePage {
    frame: Frame,
    peptide: PeptideView,
}

pub async fn peptide(
    State(app): State<App>,
    visitor: Visitor,
    Path((atlas, sequence)): Path<(String, String)>,
    Query(query): Query<PageQuery>,
) -> Page {
    let mut snapshot = visitor.open(&app, &atlas, query.build).await?;
    let peptide = peptide_view::peptide(&mut snapshot, &sequence).await?;
    render(&PeptidePage { frame: Frame::inside(visitor, &snapshot, &query), peptide })
}
