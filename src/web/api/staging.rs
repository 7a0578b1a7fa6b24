//! Uploads that can be resumed: each file is sent on its own and kept by its checksum, and one import then takes them all.

use std::path::PathBuf;

use axum::Json;
use axum::body::{Body, Bytes};
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::Response;
use futures_util::StreamExt;
use serde::Deserialize;
use sha2::{Digest, Sha256};
use tokio::io::AsyncWriteExt;
use utoipa::ToSchema;

use super::jobs::accepted;
use super::json_body;
use super::uploads::admit;
use crate::model::limits::{FILES, UPLOAD};
use crate::model::text::{hex, quoted};
use crate::pipeline::import::{Declared, InputFile};
use crate::pipeline::options::{BuildOptions, ImportOptions, ReadingFlags};
use crate::store::Author;
use crate::store::jobs::Job;
use crate::web::App;
use crate::web::access::Visitor;
use crate::web::error::{WebError, WebResult};
use crate::web::query::{List, Pairs};
use crate::web::spool::Spool;

fn is_checksum(text: &str) -> bool {
    text.len() == 64 && text.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'))
}

fn path_of(app: &App, atlas_id: i64, sha256: &str) -> WebResult<PathBuf> {
    let path = is_checksum(sha256).then(|| app.queue.spool.staged(atlas_id, sha256));
    path.ok_or_else(|| WebError::bad_request(format!("{} is no SHA-256 in lower-case hexadecimal", quoted(sha256))))
}

/// List the files that wait for an import
#[utoipa::path(get, path = "/atlases/{atlas}/staged", params(("atlas" = String, Path)), security(("token" = [])),
    responses((status = 200, description = "Their checksums", body = List<String>)))]
pub async fn list_staged(
    State(app): State<App>,
    visitor: Visitor,
    Path(atlas): Path<String>,
) -> WebResult<Json<List<String>>> {
    let atlas_id = visitor.open(&app, &atlas, None).await?.atlas.id;
    Ok(Json(app.queue.spool.staged_checksums(atlas_id)?.into()))
}

#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
#[expect(dead_code, reason = "it only describes the body")]
struct FileBytes(Vec<u8>);

/// Send one file ahead of its import
///
/// It is kept only if it arrives whole, and for a week at most.
#[utoipa::path(put, path = "/atlases/{atlas}/staged/{sha256}", security(("token" = [])),
    params(("atlas" = String, Path), ("sha256" = String, Path, description = "Of the bytes that are sent")),
    request_body(content = FileBytes, content_type = "application/octet-stream"), responses((status = 204, description = "Kept")))]
pub async fn stage_file(
    State(app): State<App>,
    Path((atlas, sha256)): Path<(String, String)>,
    body: Body,
) -> WebResult<StatusCode> {
    let path = path_of(&app, app.admitted_atlas(&atlas).await?.id, &sha256)?;
    let (folder, mut digest, mut bytes) = (app.queue.spool.new_folder()?, Sha256::new(), 0);
    let partial = folder.path().join("partial");
    let mut file = tokio::io::BufWriter::with_capacity(1 << 20, tokio::fs::File::create(&partial).await?);
    let mut chunks = body.into_data_stream();
    while let Some(chunk) = chunks.next().await {
        let chunk = chunk.map_err(|_| WebError::bad_request("the file broke off, and nothing of it was kept"))?;
        bytes += chunk.len();
        UPLOAD.check(bytes, "the upload is larger than").map_err(WebError::too_large)?;
        digest.update(&chunk);
        file.write_all(&chunk).await?;
    }
    file.flush().await?;
    file.into_inner().sync_all().await?;
    if hex(&digest.finalize()) != sha256 {
        return Err(WebError::bad_request("the file has another checksum; did it change while it was being sent?"));
    }
    tokio::fs::rename(partial, path).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct StagedFile {
    /// What it is called, with its folders.
    name: String,
    sha256: String,
    /// Whether it is skipped if it is no input.
    #[serde(default)]
    from_folder: bool,
    #[serde(default)]
    declared: Declared,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Import {
    /// Without any, the atlas is only built if that is due.
    files: Vec<StagedFile>,
}

/// Import files that were sent ahead
#[utoipa::path(post, path = "/atlases/{atlas}/imports", params(("atlas" = String, Path), ImportOptions, ReadingFlags, BuildOptions),
    request_body = Import, security(("token" = [])), responses((status = 202, description = "The job that imports", body = Job)))]
pub async fn import_staged(
    State(app): State<App>,
    author: Author,
    Path(atlas): Path<String>,
    query: Pairs,
    body: Bytes,
) -> WebResult<Response> {
    let ((atlas, options, build), mut spool) = (admit(&app, &atlas, query).await?, Spool::new(&app)?);
    let Import { files } = json_body(&body)?;
    FILES.check(files.len(), "the upload's files are more than").map_err(WebError::too_large)?;
    for StagedFile { name, sha256, from_folder, declared } in files {
        let staged = path_of(&app, atlas.id, &sha256)?;
        let missing = |_| WebError::bad_request(format!("{} has not been sent", quoted(&name)));
        spool.link(InputFile { from_folder, declared, ..InputFile::new(&staged, &name) }).await.map_err(missing)?;
    }
    Ok(accepted(spool.submit(&app, author, atlas.id, options, build).await?))
}
