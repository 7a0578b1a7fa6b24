//! Uploads of files in one multipart form.

use axum::extract::{FromRequest, Multipart, Path, Request as HttpRequest, State};
use axum::response::Response;
use utoipa::ToSchema;

use super::jobs::accepted;
use crate::pipeline::options::{BuildOptions, ImportOptions, ReadingFlags};
use crate::store::Author;
use crate::store::atlases::Atlas;
use crate::store::jobs::Job;
use crate::web::App;
use crate::web::access::gate::refuse;
use crate::web::error::{WebError, WebResult};
use crate::web::query::Pairs;
use crate::web::spool::{Spool, broken_form};

#[derive(ToSchema)]
#[expect(dead_code, reason = "it only describes the form")]
struct Upload {
    /// Search results, spectra, FASTA files, design sheets, annotation, LC-MS features and tags, compressed or not, or archives of them.
    #[schema(value_type = Vec<String>, format = Binary)]
    file: (),
    /// Result files whose hits are all decoys, though nothing in them says so.
    #[schema(value_type = Option<Vec<String>>, format = Binary)]
    decoys: (),
    /// The files of a folder. Those that are no input, or a poorer form of another, are skipped.
    #[schema(value_type = Option<Vec<String>>, format = Binary)]
    folder: (),
    /// FASTA files whose entries are novel. Their peptides get an FDR of their own.
    #[schema(value_type = Option<Vec<String>>, format = Binary)]
    novel: (),
    /// The proteins of the genome annotation, through which peptides are placed where the atlas's FASTA has other names.
    #[schema(value_type = Option<Vec<String>>, format = Binary)]
    annotation_proteins: (),
    /// PNG or JPEG files of slices of tissue, to lie under their maps.
    #[schema(value_type = Option<Vec<String>>, format = Binary)]
    picture: (),
    /// Tables of mRNA, with a row for each gene and a column for each voxel's sample or each region.
    #[schema(value_type = Option<Vec<String>>, format = Binary)]
    mrna: (),
}

/// Upload files
///
/// They are written to disk as they arrive, and a job then imports them and builds the atlas.
#[utoipa::path(post, path = "/atlases/{atlas}/uploads", params(("atlas" = String, Path), ImportOptions, ReadingFlags, BuildOptions),
    request_body(content = Upload, content_type = "multipart/form-data"), security(("token" = [])),
    responses((status = 202, description = "The job that imports", body = Job)))]
pub async fn upload(
    State(app): State<App>,
    author: Author,
    Path(atlas): Path<String>,
    query: Pairs,
    request: HttpRequest,
) -> WebResult<Response> {
    let (atlas, options, build) = match admit(&app, &atlas, query).await {
        Ok(admitted) => admitted,
        Err(refusal) => return Ok(refuse(request, refusal).await),
    };
    let mut form =
        Multipart::from_request(request, &app).await.map_err(|error| WebError::bad_request(error.body_text()))?;

    let mut spool = Spool::new(&app)?;
    while let Some(part) = form.next_field().await.map_err(broken_form)? {
        spool.receive(part).await?;
    }
    if spool.files.is_empty() {
        return Err(WebError::bad_request("the form has no part called file"));
    }
    Ok(accepted(spool.submit(&app, author, atlas.id, options, build).await?))
}

pub async fn admit(app: &App, atlas: &str, Pairs(query): Pairs) -> WebResult<(Atlas, ImportOptions, BuildOptions)> {
    let (of_import, of_build) = query.into_iter().partition(|(name, _)| ImportOptions::NAMES.contains(&name.as_str()));
    let with_others = |mut error: WebError| {
        let others = String::from_iter(ImportOptions::NAMES.map(|name| format!("`{name}`, ")));
        error.detail = error.detail.replacen("expected one of ", &format!("expected one of {others}"), 1);
        error
    };
    let options: ImportOptions = Pairs(of_import).parse()?;
    let build: BuildOptions = Pairs(of_build).parse().map_err(with_others)?;
    options.check(&build)?;
    Ok((app.admitted_atlas(atlas).await?, options, build))
}
