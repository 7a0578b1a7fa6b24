//! Pages, rendered on the server. A handler reads views, adds tables and plots to its [`frame::Frame`], and hands
//! that to a template, which lays them out.

mod access;
mod annotation;
mod api;
mod atlases;
mod build_form;
mod builds;
mod cell;
mod changes;
mod choices;
mod comparison;
mod comparisons;
mod database_comparison;
mod design;
mod discoveries;
mod experiment;
mod feature_runs;
mod form;
mod format;
mod frame;
mod genes;
mod glossary;
mod group;
mod job;
mod lists;
mod loci;
mod lookup;
mod manage;
mod maps;
mod overview;
mod peptide;
mod protein;
mod regions;
mod search;
mod session;
mod spectrum;
mod split_forms;
mod table;
mod upload_form;
mod variants;

use askama::Template;
use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::http::header;
use axum::response::{Redirect, Response};
use axum::routing::{get, post};

use super::access::Visitor;
use super::api::{exports, tissue};
use super::error::{Problem, WebResult};
use super::{App, plots};
use frame::Frame;

type Page = WebResult<Response>;

pub fn router() -> Router<App> {
    let asset = |media_type: &'static str, content: &'static str| {
        get(move || async move { ([(header::CONTENT_TYPE, media_type)], content) })
    };
    let (css, javascript) = ("text/css; charset=utf-8", "text/javascript; charset=utf-8");
    let of_atlas = Router::new()
        .route("/", get(overview::overview))
        .route("/annotation", get(annotation::annotation))
        .route("/builds", get(builds::builds).post(build_form::build))
        .route("/builds/{build}/delete", post(manage::delete_build))
        .route("/changes", get(changes::changes))
        .route("/delete", post(manage::delete_atlas))
        .route("/design", get(design::editor).post(design::save))
        .route("/experiments", get(experiment::experiments))
        .route("/experiments/{experiment}", get(experiment::experiment))
        .route("/exports/{table}", get(exports::export))
        .route("/feature-runs", get(feature_runs::runs))
        .route("/feature-runs/{run}", get(feature_runs::run))
        .route("/maps", get(maps::gallery))
        .route("/maps/{accession}", get(maps::map))
        .route("/pictures/{file}", get(tissue::get_picture))
        .route("/files/{id}/withdraw", post(manage::withdraw))
        .route("/comparisons", get(comparisons::comparisons).post(comparisons::start))
        .route("/comparisons/{id}", get(comparison::comparison))
        .route("/comparisons/{id}/delete", post(comparisons::delete))
        .route("/comparisons/{id}/proteins/{accession}", get(comparison::protein))
        .route("/database-comparison", get(database_comparison::comparison))
        .route("/discoveries", get(discoveries::discoveries))
        .route("/genes", get(genes::genes))
        .route("/genes/{gene}", get(genes::gene))
        .route("/regions", get(regions::regions))
        .route("/regions/{range}", get(regions::region))
        .route("/variants", get(variants::variants))
        .route("/lookup", get(lookup::linked).post(lookup::posted))
        .route("/manage", get(manage::manage))
        .route("/peptides", get(lists::peptides))
        .route("/peptides/{sequence}", get(peptide::peptide))
        .route("/peptides/{sequence}/psms", get(peptide::psms))
        .route("/protein-groups", get(lists::groups))
        .route("/protein-groups/{accession}", get(group::group))
        .route("/proteins", get(lists::proteins))
        .route("/proteins/{accession}", get(protein::protein))
        .route("/proteins/{accession}/fractions", get(protein::protein))
        .route("/runs", get(experiment::experiments))
        .route("/search", get(search::search))
        .route("/settings", post(manage::settings))
        .route("/spectra", get(spectrum::spectrum))
        .route("/split-forms", get(split_forms::split_forms))
        .route("/uploads", post(upload_form::upload).layer(DefaultBodyLimit::disable()));
    Router::new()
        .route("/", get(atlases::atlases))
        .route("/atlases", get(atlases::atlases).post(atlases::create))
        .nest("/atlases/{atlas}", of_atlas)
        .route("/atlases/{atlas}/", get(overview::overview))
        .route("/search", get(search::search))
        .route("/lookup", get(lookup::linked).post(lookup::posted))
        .route("/jobs/{id}", get(job::job))
        .route("/jobs/{id}/cancel", post(job::cancel))
        .route("/access", get(access::access).post(access::create))
        .route("/access/{id}/revoke", post(access::revoke))
        .route("/api", get(|| async { Redirect::to("/api/docs") }))
        .route("/api/docs", get(api::reference))
        .route("/sign-in", get(session::form_or_link).post(session::sign_in))
        .route("/sign-out", post(session::sign_out))
        .route("/static/theme.css", asset(css, plots::THEME))
        .route("/static/plots.css", asset(css, plots::STYLE))
        .route("/static/style.css", asset(css, include_str!("../../../static/style.css")))
        .route("/static/search.js", asset(javascript, include_str!("../../../static/search.js")))
        .route("/static/api.js", asset(javascript, include_str!("../../../static/api.js")))
        .route("/static/manage.js", asset(javascript, include_str!("../../../static/manage.js")))
        .route("/static/icon.svg", asset("image/svg+xml", include_str!("../../../static/icon.svg")))
        .route("/favicon.ico", get(|| async { Redirect::permanent("/static/icon.svg") }))
}

#[derive(Template)]
#[template(path = "error.html")]
struct ErrorPage {
    frame: Frame,
    problem: Problem,
}

pub fn error_page(problem: Problem, visitor: Visitor, address: Option<String>) -> Page {
    let mut frame = Frame::bare(visitor);
    frame.address = address;
    frame.respond(|frame| ErrorPage { frame, problem })
}
