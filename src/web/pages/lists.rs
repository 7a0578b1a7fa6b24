//! Search, and the lists of peptides, proteins and groups.

use askama::Template;
use axum::extract::{Path, Query, State};

use super::{Frame, Page, PageQuery, format, render};
use crate::store::groups::GroupRow;
use crate::store::peptides::PeptideRow;
use crate::store::proteins::ProteinRow;
use crate::web::App;
use crate::web::access::Visitor;
use crate::web::error::WebResult;
use crate::web::lists::Listing;
use crate::web::query::{List, Position};

/// How many of each kind a search shows before its link to more.
const SEARCH_ROWS: i64 = 25;

struct Rows<T> {
    rows: Vec<T>,
    next_link: Option<String>,
}

fn linked<T>(list: List<T>, frame: &Frame, path: &str, query: &PageQuery) -> Rows<T> {
    let flag = |value: Option<bool>| value.map(|value| value.to_string());
    let link = |cursor| {
        frame.link_with(
            path,
            &[
                ("q", query.q.clone()),
                ("mapped", flag(query.mapped)),
                ("accepted", flag(query.accepted)),
                ("cursor", Some(cursor)),
            ],
        )
    };
    Rows { rows: list.items, next_link: list.next.map(link) }
}

#[derive(Template)]
#[template(path = "lists.html")]
struct ListsPage {
    frame: Frame,
    title: String,
    proteins: Option<Rows<ProteinRow>>,
    peptides: Option<Rows<PeptideRow>>,
}

async fn open(
    app: &App,
    visitor: Visitor,
    atlas: &str,
    query: &PageQuery,
    limit: Option<i64>,
) -> WebResult<(Listing, Frame)> {
    let position = Position::new(query.build, query.cursor.as_deref(), limit)?;
    let listing = Listing::open(app, visitor, atlas, position).await?;
    // A cursor holds its build, and so must the links on its page.
    let frame = Frame { pinned: position.build, ..Frame::inside(visitor, &listing.snapshot, query) };
    Ok((listing, frame))
}

fn title(what: &str, query: &PageQuery) -> String {
    match query.q.as_deref().map(str::trim) {
        None | Some("") => what.to_owned(),
        Some(text) => format!("{what} matching “{text}”"),
    }
}

pub async fn search(
    State(app): State<App>,
    visitor: Visitor,
    Path(atlas): Path<String>,
    Query(query): Query<PageQuery>,
) -> Page {
    let (mut listing, frame) = open(&app, visitor, &atlas, &query, Some(SEARCH_ROWS)).await?;
    render(&ListsPage {
        title: title("Proteins and peptides", &query),
        proteins: Some(linked(listing.proteins(query.q.as_deref()).await?, &frame, "/proteins", &query)),
        peptides: Some(linked(listing.peptides(query.q.as_deref(), None).await?, &frame, "/peptides", &query)),
        frame,
    })
}

pub async fn peptides(
    State(app): State<App>,
    visitor: Visitor,
    Path(atlas): Path<String>,
    Query(query): Query<PageQuery>,
) -> Page {
    let (mut listing, frame) = open(&app, visitor, &atlas, &query, None).await?;
    let peptides = Some(linked(listing.peptides(query.q.as_deref(), query.mapped).await?, &frame, "/peptides", &query));
    let what = if query.mapped == Some(false) { "Unmapped peptides" } else { "Peptides" };
    render(&ListsPage { frame, title: title(what, &query), peptides, proteins: None })
}

pub async fn proteins(
    State(app): State<App>,
    visitor: Visitor,
    Path(atlas): Path<String>,
    Query(query): Query<PageQuery>,
) -> Page {
    let (mut listing, frame) = open(&app, visitor, &atlas, &query, None).await?;
    let proteins = Some(linked(listing.proteins(query.q.as_deref()).await?, &frame, "/proteins", &query));
    render(&ListsPage { frame, title: title("Proteins", &query), proteins, peptides: None })
}

#[derive(Template)]
#[template(path = "groups.html")]
struct GroupsPage {
    frame: Frame,
    groups: Rows<GroupRow>,
    has_probabilities: bool,
}

pub async fn groups(
    State(app): State<App>,
    visitor: Visitor,
    Path(atlas): Path<String>,
    Query(query): Query<PageQuery>,
) -> Page {
    let (mut listing, frame) = open(&app, visitor, &atlas, &query, None).await?;
    let groups = linked(listing.groups(query.accepted).await?, &frame, "/protein-groups", &query);
    render(&GroupsPage {
        has_probabilities: groups.rows.iter().any(|group| group.probability.is_some()),
        groups,
        frame,
    })
}
