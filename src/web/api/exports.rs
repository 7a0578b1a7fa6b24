//! Whole tables, streamed.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use serde::Deserialize;
use tokio::sync::Semaphore;
use utoipa::IntoParams;

use crate::model::comparison_options::CountingOptions;
use crate::model::limits::DOWNLOADS;
use crate::model::scope::Scope;
use crate::pipeline::explain;
use crate::pipeline::export::{self, Allowance, CountBy, ExportFormat, ExportOptions, ExportTable};
use crate::pipeline::views::listing::Filter;
use crate::web::access::Visitor;
use crate::web::error::{WebError, WebResult};
use crate::web::query::Pairs;
use crate::web::{App, caching};

const PATIENCE: std::time::Duration = std::time::Duration::from_secs(300);

#[derive(Debug, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ExportQuery {
    /// TSV unless given. `mztab` is for psms, `fasta` for groups and proteins, `sdrf` for design, and `bed`, `probed` and `gff3` for loci.
    format: Option<ExportFormat>,
    /// What the columns of counts are. Runs unless given.
    by: Option<CountBy>,
    /// For assay-peptides: the proteins, separated by commas. All accepted groups unless given.
    proteins: Option<String>,
    /// For assay-peptides: how many of each protein. 3 unless given.
    top: Option<u32>,
    /// An earlier build.
    build: Option<i32>,
}

/// Download a whole table
///
/// It is streamed. If it cannot be finished, the connection breaks off rather than ends. Peptides, proteins and
/// groups take the filters of their lists.
#[utoipa::path(get, path = "/atlases/{atlas}/exports/{table}", params(("atlas" = String, Path), ("table" = ExportTable, Path), ExportQuery, Filter, Scope, CountingOptions),
    responses((status = 200, description = "The table", body = String, content_type = "text/tab-separated-values")))]
pub async fn export(
    State(app): State<App>,
    visitor: Visitor,
    Path((atlas, table)): Path<(String, ExportTable)>,
    headers: HeaderMap,
    mut query: Pairs,
) -> WebResult<Response> {
    let asked = format!("{} {table:?} {query:?}", env!("CARGO_PKG_VERSION"));
    let (filter, scope, counting) = (query.take_filter()?, query.take_scope()?, query.take_counting()?);
    let query: ExportQuery = query.parse()?;
    let mut snapshot = visitor.open(&app, &atlas, query.build).await?;
    let selection = match table.listed() {
        Some(listed) => Some(filter.select(&mut snapshot, listed, &scope).await?),
        None if filter == Filter::default() && scope.is_whole() => None,
        None => return Err(WebError::bad_request(format!("the table {} takes no filters", table.name()))),
    };
    let format = query.format.unwrap_or_default();
    let (extension, media_type) = format.names();
    let build = snapshot.build.as_ref().map_or(0, |build| build.number);
    let disposition =
        format!("attachment; filename=\"{}-build{build}-{}.{extension}\"", snapshot.atlas.name, table.name());
    // A build never changes, so the table need not be made to know its tag.
    let etag = caching::etag(
        format!(
            "{asked} {:?} {}",
            snapshot.build.as_ref().map(|build| (build.id, build.built_at)),
            snapshot.atlas.description
        )
        .as_bytes(),
    );
    if snapshot.build.is_some() && caching::is_known(&headers, &etag) {
        return Ok(caching::not_modified(etag));
    }
    let proteins = query.proteins.map(|names| names.split(',').map(str::to_owned).collect());
    let options = ExportOptions { by: query.by, proteins, top: query.top.map(|top| top as usize), counting };
    let take = |slots: &Arc<Semaphore>, what| {
        let busy = |_| {
            WebError::new(StatusCode::SERVICE_UNAVAILABLE, format!("try again shortly: {}", DOWNLOADS.passed(what)))
        };
        slots.clone().try_acquire_owned().map_err(busy)
    };
    let as_stranger =
        visitor.0.is_none().then(|| take(&app.open_downloads, "downloads without a token may be half of"));
    let permits =
        as_stranger.into_iter().chain([take(&app.downloads, "the downloads that are running would be more than")]);
    let allowance = Allowance { _permits: permits.collect::<WebResult<_>>()?, patience: PATIENCE };
    let mut pieces = export::export(snapshot, table, (selection, options), format, Some(allowance))?;
    // What goes wrong before the first piece can still be answered as an error.
    let first = pieces.recv().await.transpose()?;
    let body =
        stream::iter(first.map(Ok)).chain(stream::poll_fn(move |context| pieces.poll_recv(context))).inspect(|piece| {
            if let Err(error) = piece {
                tracing::error!("An export broke off: {}", explain(error));
            }
        });
    Ok((
        [
            (header::CONTENT_TYPE, media_type.to_owned()),
            (header::CONTENT_DISPOSITION, disposition),
            (header::ETAG, etag),
        ],
        Body::from_stream(body),
    )
        .into_response())
}
