//! What a build found: runs, peptides, proteins and groups.

use axum::Json;
use axum::extract::{Path, Query, State};

use super::BuildQuery;
use crate::pipeline::peptide_view::{self, PeptideView};
use crate::pipeline::protein_view::{FractionView, Observed, ProteinView};
use crate::store::groups::GroupRow;
use crate::store::peptides::PeptideRow;
use crate::store::proteins::ProteinRow;
use crate::store::runs::BuildRun;
use crate::web::App;
use crate::web::access::Visitor;
use crate::web::error::WebResult;
use crate::web::lists::{GroupQuery, Listing, PeptideQuery, ProteinQuery};
use crate::web::query::{List, Position};

/// List a build's runs, with their place in the design
#[utoipa::path(get, path = "/atlases/{atlas}/runs", params(("atlas" = String, Path), BuildQuery),
    responses((status = 200, description = "The runs, by experiment and name", body = List<BuildRun>)))]
pub async fn list_runs(
    State(app): State<App>,
    visitor: Visitor,
    Path(atlas): Path<String>,
    Query(query): Query<BuildQuery>,
) -> WebResult<Json<List<BuildRun>>> {
    Ok(Json(visitor.open(&app, &atlas, query.build).await?.runs().await?.into()))
}

/// List or search accepted peptides
#[utoipa::path(get, path = "/atlases/{atlas}/peptides", params(("atlas" = String, Path), PeptideQuery),
    responses((status = 200, description = "Peptides, in alphabetical order", body = List<PeptideRow>)))]
pub async fn list_peptides(
    State(app): State<App>,
    visitor: Visitor,
    Path(atlas): Path<String>,
    Query(query): Query<PeptideQuery>,
) -> WebResult<Json<List<PeptideRow>>> {
    let position = Position::new(query.build, query.cursor.as_deref(), query.limit)?;
    Ok(Json(Listing::open(&app, visitor, &atlas, position).await?.peptides(query.q.as_deref(), query.mapped).await?))
}

/// Get a peptide, with its proteins, peptidoforms and counts by run
#[utoipa::path(get, path = "/atlases/{atlas}/peptides/{sequence}", params(("atlas" = String, Path), ("sequence" = String, Path), BuildQuery),
    responses((status = 200, description = "The peptide", body = PeptideView)))]
pub async fn get_peptide(
    State(app): State<App>,
    visitor: Visitor,
    Path((atlas, sequence)): Path<(String, String)>,
    Query(query): Query<BuildQuery>,
) -> WebResult<Json<PeptideView>> {
    Ok(Json(peptide_view::peptide(&mut visitor.open(&app, &atlas, query.build).await?, &sequence).await?))
}

/// List or search the proteins that hold accepted peptides
#[utoipa::path(get, path = "/atlases/{atlas}/proteins", params(("atlas" = String, Path), ProteinQuery),
    responses((status = 200, description = "Proteins, most spectra first", body = List<ProteinRow>)))]
pub async fn list_proteins(
    State(app): State<App>,
    visitor: Visitor,
    Path(atlas): Path<String>,
    Query(query): Query<ProteinQuery>,
) -> WebResult<Json<List<ProteinRow>>> {
    let position = Position::new(query.build, query.cursor.as_deref(), query.limit)?;
    Ok(Json(Listing::open(&app, visitor, &atlas, position).await?.proteins(query.q.as_deref()).await?))
}

/// Get a protein, with its peptides and coverage
#[utoipa::path(get, path = "/atlases/{atlas}/proteins/{accession}",
    params(("atlas" = String, Path), ("accession" = String, Path, description = "Its whole identifier or its bare accession"), BuildQuery),
    responses((status = 200, description = "The protein", body = ProteinView)))]
pub async fn get_protein(
    State(app): State<App>,
    visitor: Visitor,
    Path((atlas, name)): Path<(String, String)>,
    Query(query): Query<BuildQuery>,
) -> WebResult<Json<ProteinView>> {
    let mut snapshot = visitor.open(&app, &atlas, query.build).await?;
    Ok(Json(Observed::find(&mut snapshot, &name).await?.view(&mut snapshot).await?))
}

/// Get a protein's coverage and counts in each fraction and run
#[utoipa::path(get, path = "/atlases/{atlas}/proteins/{accession}/fractions",
    params(("atlas" = String, Path), ("accession" = String, Path, description = "Its whole identifier or its bare accession"), BuildQuery),
    responses((status = 200, description = "Every fraction, with zeros where the protein was not seen", body = List<FractionView>)))]
pub async fn list_fractions(
    State(app): State<App>,
    visitor: Visitor,
    Path((atlas, name)): Path<(String, String)>,
    Query(query): Query<BuildQuery>,
) -> WebResult<Json<List<FractionView>>> {
    let mut snapshot = visitor.open(&app, &atlas, query.build).await?;
    Ok(Json(Observed::find(&mut snapshot, &name).await?.fractions(&snapshot.runs().await?).into()))
}

/// List protein groups, those that fail the threshold included
#[utoipa::path(get, path = "/atlases/{atlas}/protein-groups", params(("atlas" = String, Path), GroupQuery),
    responses((status = 200, description = "Groups, most spectra first", body = List<GroupRow>)))]
pub async fn list_groups(
    State(app): State<App>,
    visitor: Visitor,
    Path(atlas): Path<String>,
    Query(query): Query<GroupQuery>,
) -> WebResult<Json<List<GroupRow>>> {
    let position = Position::new(query.build, query.cursor.as_deref(), query.limit)?;
    Ok(Json(Listing::open(&app, visitor, &atlas, position).await?.groups(query.accepted).await?))
}
