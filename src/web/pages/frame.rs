//! What every page has: the visitor, the address, the atlas, and the tables and plots that it shows or hands out.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};

use askama::Template;
use askama::filters::Safe;
use axum::extract::{FromRequestParts, OriginalUri};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse};

use super::choices::Choices;
use super::table::Table;
use super::{Page, glossary};
use crate::model::access::TokenRole;
use crate::model::scope::Scope;
use crate::pipeline::atlas::Snapshot;
use crate::pipeline::views::study::Study;
use crate::web::App;
use crate::web::access::Visitor;
use crate::web::error::{WebError, WebResult};
use crate::web::links::{Links, revisitable, with_query};
use crate::web::plots::Plot;
use crate::web::query::Pairs;

/// Each one's path and label.
const GENOME_PAGES: [(&str, &str); 5] = [
    ("/genes", "Genes"),
    ("/regions", "Regions"),
    ("/discoveries", "Discoveries"),
    ("/variants", "Variants"),
    ("/database-comparison", "Compare databases"),
];

pub enum Part {
    Table(Table),
    Plot(Plot),
    Choices(Choices),
}

impl From<Plot> for Part {
    fn from(plot: Plot) -> Self {
        Self::Plot(plot)
    }
}

#[derive(Default)]
pub struct Frame {
    pub visitor: Visitor,
    /// For forms that change something. Empty for a stranger.
    pub form_key: String,
    pub path: String,
    /// Where signing in leads back to.
    pub address: Option<String>,
    /// Links that people share pick up stray parameters, so pages ignore those that they do not know.
    pub query: Pairs,
    pub links: Links,
    pub description: String,
    pub is_built: bool,
    pub has_features: bool,
    pub has_maps: bool,
    /// Whether the page answers a form too long for an address, which its controls must then send again.
    pub posted: bool,
    parts: BTreeMap<String, Part>,
    terms_used: Mutex<BTreeSet<&'static glossary::Entry>>,
}

impl FromRequestParts<App> for Frame {
    type Rejection = WebError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> WebResult<Self> {
        let visitor = Visitor::from_request_parts(parts, app).await?;
        let OriginalUri(uri) = OriginalUri::from_request_parts(parts, app).await?;
        Ok(Self {
            form_key: visitor.form_key(),
            path: uri.path().to_owned(),
            address: revisitable(&parts.method, &uri),
            query: Pairs::from_request_parts(parts, app).await?,
            ..Self::bare(visitor)
        })
    }
}

#[derive(Template)]
#[template(path = "parts/figure.html")]
struct Figure<'a> {
    plot: &'a Plot,
    download: String,
}

#[derive(Template)]
#[template(path = "parts/term.html")]
struct TermButton<'a> {
    entry: &'static glossary::Entry,
    /// Without one, it is a question mark.
    label: &'a str,
}

impl Frame {
    pub fn bare(visitor: Visitor) -> Self {
        Self { visitor, ..Self::default() }
    }

    pub fn signed_in(&self) -> bool {
        self.visitor.0.is_some()
    }

    pub fn sign_in(&self) -> String {
        with_query("/sign-in", self.address.as_deref().map(|address| ("next", address)))
    }

    /// In the page's atlas, or outside one in any.
    fn may(&self, role: TokenRole) -> bool {
        self.visitor.require(role, Some(self.links.atlas.as_str()).filter(|atlas| !atlas.is_empty())).is_ok()
    }

    pub fn may_write(&self) -> bool {
        self.may(TokenRole::Write)
    }

    pub fn may_administer(&self) -> bool {
        self.may(TokenRole::Administer)
    }

    pub async fn enter(&mut self, app: &App, atlas: &str) -> WebResult<Snapshot> {
        let pinned = self.query.value("build")?;
        let snapshot = self.visitor.open(app, atlas, pinned).await?;
        self.links = Links { pinned, ..Links::of(&snapshot.atlas.name) };
        (self.description, self.is_built) = (snapshot.atlas.description.clone(), snapshot.build.is_some());
        if let Some(build) = &snapshot.build {
            (self.has_features, self.has_maps) = (build.summary.features.is_some(), !build.summary.maps.is_empty());
        }
        Ok(snapshot)
    }

    /// The part of the study that the address names. Links to proteins and groups then keep to it.
    pub async fn narrow(&mut self, snapshot: &mut Snapshot) -> WebResult<Study> {
        self.links.scope = self.query.pick(&Scope::NAMES)?;
        Ok(Study::load(snapshot, &self.links.scope).await?)
    }

    /// The parameters of this page, but for some.
    pub fn kept(&self, dropped: impl Fn(&str) -> bool) -> Vec<(&str, &str)> {
        let pairs = self.query.0.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        pairs.filter(|(name, value)| !value.is_empty() && *name != "download" && !dropped(name)).collect()
    }

    /// This page with other values of some parameters. An empty value removes one.
    pub fn here(&self, changes: &[(&str, &str)]) -> String {
        let kept = self.kept(|name| changes.iter().any(|change| change.0 == name));
        with_query(&self.path, kept.into_iter().chain(changes.iter().copied().filter(|change| !change.1.is_empty())))
    }

    pub fn here_within(&self, scope: &Scope) -> String {
        let changes = Scope::NAMES.into_iter().zip(scope.values().map(Option::unwrap_or_default));
        self.here(&changes.collect::<Vec<_>>())
    }

    /// The atlas's path, or nothing outside one.
    pub fn root(&self) -> String {
        if self.links.atlas.is_empty() { String::new() } else { format!("/atlases/{}", self.links.atlas) }
    }

    /// For the navigation: whether the page lies under this path of the atlas.
    pub fn is_under(&self, path: &str) -> bool {
        let rest = self.path.strip_prefix(&(self.root() + path));
        rest.is_some_and(|rest| rest.is_empty() || (!path.is_empty() && rest.starts_with('/')))
    }

    pub fn is_about_genome(&self) -> bool {
        GENOME_PAGES.iter().any(|(path, _)| self.is_under(path))
    }

    pub fn genome_pages(&self) -> [(&'static str, &'static str); 5] {
        GENOME_PAGES
    }

    pub fn add(&mut self, part: impl Into<Part>) {
        let part = part.into();
        let id = match &part {
            Part::Table(table) => table.id,
            Part::Plot(plot) => &plot.id,
            Part::Choices(choices) => choices.id,
        };
        self.parts.insert(id.to_owned(), part);
    }

    pub fn add_all(&mut self, parts: impl IntoIterator<Item: Into<Part>>) {
        parts.into_iter().for_each(|part| self.add(part));
    }

    pub fn has(&self, id: &str) -> bool {
        self.parts.contains_key(id)
    }

    /// Nothing, for a part that was not added.
    pub fn show(&self, id: &str) -> askama::Result<Safe<String>> {
        let html = match self.parts.get(id) {
            None => String::new(),
            Some(Part::Table(table)) => table.render(self)?,
            Some(Part::Plot(plot)) => Figure { plot, download: self.here(&[("download", id)]) }.render()?,
            Some(Part::Choices(choices)) => choices.render(self)?,
        };
        Ok(Safe(html))
    }

    /// A word that explains itself when pressed. Nothing, if the glossary lacks the key.
    pub fn term(&self, key: &str, label: &str) -> askama::Result<Safe<String>> {
        let Some(entry) = glossary::find(key) else { return Ok(Safe(String::new())) };
        self.terms_used.lock().unwrap_or_else(PoisonError::into_inner).insert(entry);
        TermButton { entry, label }.render().map(Safe)
    }

    pub fn terms_used(&self) -> Vec<&'static glossary::Entry> {
        self.terms_used.lock().unwrap_or_else(PoisonError::into_inner).iter().copied().collect()
    }

    /// The page, or the one of its tables and plots that `download` names.
    pub fn respond<T: Template>(self, page: impl FnOnce(Self) -> T) -> Page {
        let Some(id) = self.query.get("download") else { return Ok(Html(page(self).render()?).into_response()) };
        let (extension, media_type, content) = match self.parts.get(id) {
            Some(Part::Table(table)) => ("tsv", "text/tab-separated-values; charset=utf-8", table.file(&self)),
            Some(Part::Plot(plot)) => ("svg", "image/svg+xml", plot.file()?.into_bytes()),
            _ => return Err(WebError::new(StatusCode::NOT_FOUND, "this page has no such table or plot to download")),
        };
        let path = percent_encoding::percent_decode_str(self.path.trim_start_matches("/atlases")).decode_utf8_lossy();
        let words = path.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let name = words.take(12).chain([id]).collect::<Vec<_>>().join("-");
        let disposition = format!("attachment; filename=\"{name}.{extension}\"");
        Ok(([(header::CONTENT_TYPE, media_type.to_owned()), (header::CONTENT_DISPOSITION, disposition)], content)
            .into_response())
    }
}
