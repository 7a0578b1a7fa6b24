//! Pages, rendered on the server. Each has a struct that holds what its template shows.

mod atlas;
mod format;
mod lists;
mod peptide;
mod protein;
mod session;

use askama::Template;
use axum::Router;
use axum::http::header;
use axum::response::{Html, Redirect};
use axum::routing::{get, post};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;

use super::access::Visitor;
use super::error::{Problem, WebResult};
use super::{App, api};
use crate::pipeline::atlas::Snapshot;

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

type Page = WebResult<Html<String>>;

pub fn router() -> Router<App> {
    let asset = |media_type: &'static str, content: &'static str| {
        get(move || async move { ([(header::CONTENT_TYPE, media_type)], content) })
    };
    Router::new()
        .route("/", get(atlas::atlases))
        .route("/atlases", get(atlas::atlases))
        .route("/atlases/{atlas}", get(atlas::summary))
        .route("/atlases/{atlas}/builds", get(atlas::builds))
        .route("/atlases/{atlas}/search", get(lists::search))
        .route("/atlases/{atlas}/peptides", get(lists::peptides))
        .route("/atlases/{atlas}/peptides/{sequence}", get(peptide::peptide))
        .route("/atlases/{atlas}/proteins", get(lists::proteins))
        .route("/atlases/{atlas}/proteins/{accession}", get(protein::protein))
        .route("/atlases/{atlas}/proteins/{accession}/fractions", get(protein::fractions))
        .route("/atlases/{atlas}/protein-groups", get(lists::groups))
        .route("/atlases/{atlas}/exports/{table}", get(api::exports::export))
        .route("/jobs/{id}", get(atlas::job))
        .route("/sign-in", get(session::form_or_link).post(session::sign_in))
        .route("/sign-out", post(session::sign_out))
        .route("/static/style.css", asset("text/css; charset=utf-8", include_str!("../../../static/style.css")))
        .route("/static/icon.svg", asset("image/svg+xml", include_str!("../../../static/icon.svg")))
        .route("/favicon.ico", get(|| async { Redirect::permanent("/static/icon.svg") }))
}

/// Links that people share pick up stray parameters, so pages ignore those they do not know.
#[derive(Debug, Deserialize)]
pub struct PageQuery {
    build: Option<i32>,
    q: Option<String>,
    cursor: Option<String>,
    mapped: Option<bool>,
    accepted: Option<bool>,
}

/// What every page has around its content.
#[derive(Debug, Default)]
struct Frame {
    signed_in: bool,
    /// Empty outside an atlas.
    atlas: String,
    description: String,
    /// The build that was asked for, which every link then keeps.
    pinned: Option<i32>,
    search: String,
}

impl Frame {
    fn outside(visitor: Visitor) -> Self {
        Self { signed_in: visitor.sees_private(), ..Self::default() }
    }

    fn inside(visitor: Visitor, snapshot: &Snapshot, query: &PageQuery) -> Self {
        Self {
            atlas: snapshot.atlas.name.clone(),
            description: snapshot.atlas.description.clone(),
            pinned: query.build,
            search: query.q.clone().unwrap_or_default(),
            ..Self::outside(visitor)
        }
    }

    /// A link within the atlas. `path` is empty or starts with a slash.
    fn link(&self, path: &str) -> String {
        self.link_with(path, &[])
    }

    fn link_with(&self, path: &str, parameters: &[(&str, Option<String>)]) -> String {
        let pinned = [("build", self.pinned.map(|build| build.to_string()))];
        let pairs = parameters.iter().chain(&pinned).filter_map(|(name, value)| Some((name, value.as_ref()?)));
        let query: Vec<String> =
            pairs.map(|(name, value)| format!("{name}={}", utf8_percent_encode(value, RESERVED))).collect();
        format!("/atlases/{}{path}{}{}", self.atlas, if query.is_empty() { "" } else { "?" }, query.join("&"))
    }

    fn peptide(&self, sequence: &str) -> String {
        self.link(&format!("/peptides/{sequence}"))
    }

    fn protein(&self, identifier: &str) -> String {
        self.protein_part(identifier, "")
    }

    fn protein_part(&self, identifier: &str, part: &str) -> String {
        self.link(&format!("/proteins/{}{part}", utf8_percent_encode(identifier, RESERVED)))
    }
}

fn render(page: &impl Template) -> Page {
    Ok(Html(page.render()?))
}

#[derive(Template)]
#[template(path = "error.html")]
struct ErrorPage {
    frame: Frame,
    problem: Problem,
}

pub fn error_page(problem: Problem, signed_in: bool) -> Page {
    render(&ErrorPage { frame: Frame { signed_in, ..Frame::default() }, problem })
}
