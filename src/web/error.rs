//! One error type, shown as problem details (RFC 9457) in the API and as a page elsewhere.

use axum::Json;
use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use super::access::Visitor;
use super::links::revisitable;
use super::{pages, proxi};
use crate::model::limits::{BODY, Exceeded};
use crate::pipeline::{Refusal, explain};
use crate::store::Trouble;

pub type WebResult<T> = Result<T, WebError>;

#[derive(Debug)]
pub struct WebError {
    pub status: StatusCode,
    pub detail: String,
}

/// Problem details, as in RFC 9457.
#[derive(Debug, Serialize, ToSchema)]
pub struct Problem {
    r#type: &'static str,
    pub title: &'static str,
    pub status: u16,
    pub detail: String,
}

impl WebError {
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self { status, detail: detail.into() }
    }

    pub fn bad_request(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, detail)
    }

    pub fn too_large(exceeded: Exceeded) -> Self {
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, exceeded.to_string())
    }
}

impl<E: Into<anyhow::Error>> From<E> for WebError {
    fn from(error: E) -> Self {
        let error = error.into();
        let status = match error.downcast_ref() {
            Some(Refusal::NotFound(_)) => StatusCode::NOT_FOUND,
            Some(Refusal::Invalid(_)) => StatusCode::BAD_REQUEST,
            Some(Refusal::Conflict(_) | Refusal::Cancelled) => StatusCode::CONFLICT,
            Some(Refusal::Forbidden(_)) => StatusCode::FORBIDDEN,
            Some(Refusal::Busy(_)) => StatusCode::TOO_MANY_REQUESTS,
            None if error.is::<Exceeded>() => StatusCode::BAD_REQUEST,
            None => {
                tracing::error!("A request failed: {}", explain(&error));
                return match Trouble::behind(&error) {
                    Some(Trouble::DiskFull) => {
                        Self::new(StatusCode::INSUFFICIENT_STORAGE, Trouble::DiskFull.to_string())
                    }
                    Some(trouble) => Self::new(StatusCode::SERVICE_UNAVAILABLE, trouble.to_string()),
                    None => Self::new(StatusCode::INTERNAL_SERVER_ERROR, "the server failed; its log says why"),
                };
            }
        };
        Self::new(status, error.to_string())
    }
}

/// Plain text, like axum's own refusals. [`present`] gives all of them their final form.
impl IntoResponse for WebError {
    fn into_response(self) -> Response {
        (self.status, self.detail).into_response()
    }
}

/// As opposed to pages.
pub fn is_for_programs(path: &str) -> bool {
    ["/api/", "/proxi/", "/healthz", "/livez", "/readyz", "/metrics", "/openapi.json"]
        .iter()
        .any(|prefix| path.starts_with(prefix))
}

pub async fn present(request: Request, next: Next) -> Response {
    let (is_api, is_proxi) = (is_for_programs(request.uri().path()), request.uri().path().starts_with(proxi::PREFIX));
    let address = revisitable(request.method(), request.uri()).filter(|_| !is_api);
    let response = match request.uri().to_string().contains("%00") {
        // PostgreSQL's text cannot hold it.
        true => WebError::bad_request("the address holds a null character").into_response(),
        false => next.run(request).await,
    };
    let status = response.status();
    let is_page =
        response.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"text/html"));
    if status.as_u16() < 400 || is_page {
        return response;
    }
    let (original, body) = response.into_parts();
    let visitor: Visitor = original.extensions.get().cloned().unwrap_or_default();
    let text = axum::body::to_bytes(body, 1 << 16).await.unwrap_or_default();
    let detail = match (String::from_utf8_lossy(&text).into_owned(), status) {
        (text, StatusCode::PAYLOAD_TOO_LARGE) if text.contains("length limit exceeded") => {
            BODY.passed("the body is larger than").to_string()
        }
        (text, _) if !text.is_empty() => text.replacen("Failed to deserialize query string: ", "in the query, ", 1),
        (_, StatusCode::METHOD_NOT_ALLOWED) => "this address does not take that method".to_owned(),
        _ => "there is nothing at this address".to_owned(),
    };
    let problem = Problem {
        r#type: "about:blank",
        title: status.canonical_reason().unwrap_or("Error"),
        status: status.as_u16(),
        detail,
    };
    let mut response = match is_api {
        true if is_proxi => (status, Json(proxi::error_body(status, &problem.detail))).into_response(),
        true => (status, [(header::CONTENT_TYPE, "application/problem+json")], Json(problem)).into_response(),
        false => (status, pages::error_page(problem, visitor.clone(), address)).into_response(),
    };
    for name in [header::ALLOW, header::SET_COOKIE] {
        response.headers_mut().extend(original.headers.get(&name).map(|value| (name, value.clone())));
    }
    response.extensions_mut().insert(visitor);
    if status == StatusCode::UNAUTHORIZED {
        response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    } else if status == StatusCode::TOO_MANY_REQUESTS {
        response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("5"));
    }
    response
}
