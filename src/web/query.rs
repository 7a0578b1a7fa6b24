//! Query parameters and paging.

use axum::extract::{FromRequestParts, Query};
use axum::http::request::Parts;
use serde::Serialize;
use serde::de::DeserializeOwned;
use utoipa::ToSchema;

use super::error::{WebError, WebResult};
use crate::store::Window;

const DEFAULT_LIMIT: i64 = 100;
const MAX_LIMIT: i64 = 10_000;
/// Parameters that may stand without a value, as their flags do.
const SWITCHES: [&str; 2] = ["no_build", "reset"];

/// The query as pairs. Names may be written with hyphens, as flags are.
pub struct Pairs(pub Vec<(String, String)>);

impl<S: Sync> FromRequestParts<S> for Pairs {
    type Rejection = WebError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> WebResult<Self> {
        let Query::<Vec<(String, String)>>(pairs) =
            Query::try_from_uri(&parts.uri).map_err(|error| WebError::bad_request(error.body_text()))?;
        let tidy = |(name, value): (String, String)| {
            let name = name.replace('-', "_");
            let value = match (SWITCHES.contains(&name.as_str()), value.to_lowercase().as_str()) {
                (true, "" | "1" | "true") => "true".to_owned(),
                (true, "0" | "false") => "false".to_owned(),
                _ => value,
            };
            (name, value)
        };
        Ok(Self(pairs.into_iter().map(tidy).collect()))
    }
}

impl Pairs {
    pub fn parse<T: DeserializeOwned>(&self) -> WebResult<T> {
        let uri = format!("/?{}", serde_urlencoded::to_string(&self.0)?).parse()?;
        Query::try_from_uri(&uri).map(|Query(value)| value).map_err(|error| WebError::bad_request(error.body_text()))
    }
}

/// Where a list goes on: `BUILD.ROW`. It holds the build, so that pages stay in step while a new one lands.
#[derive(Debug, Clone, Copy)]
pub struct Position {
    pub build: Option<i32>,
    /// One row more than asked for, to learn whether another page follows.
    pub window: Window,
}

impl Position {
    pub fn new(build: Option<i32>, cursor: Option<&str>, limit: Option<i64>) -> WebResult<Self> {
        let limit = limit.unwrap_or(DEFAULT_LIMIT);
        if !(1..=MAX_LIMIT).contains(&limit) {
            return Err(WebError::bad_request(format!("limit must be between 1 and {MAX_LIMIT}")));
        }
        let (build, after) = match cursor.filter(|cursor| !cursor.is_empty()) {
            None => (build, -1),
            Some(cursor) => (cursor.split_once('.'))
                .and_then(|(number, row)| Some((Some(number.parse().ok()?), row.parse().ok()?)))
                .filter(|(number, _)| build.is_none() || build == *number)
                .ok_or_else(|| WebError::bad_request("the cursor is not one that this list gave out"))?,
        };
        Ok(Self { build, window: Window { after, limit: limit + 1 } })
    }

    /// `rows` were read through `window` from the numbered build.
    pub fn page<T>(self, build: i32, mut rows: Vec<T>, number: impl Fn(&T) -> i32) -> List<T> {
        let more = rows.len() as i64 == self.window.limit && rows.pop().is_some();
        let next = rows.last().filter(|_| more).map(|last| format!("{build}.{}", number(last)));
        List { items: rows, next }
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct List<T> {
    pub items: Vec<T>,
    /// The `cursor` of the next page; null on the last.
    pub next: Option<String>,
}

impl<T> From<Vec<T>> for List<T> {
    fn from(items: Vec<T>) -> Self {
        Self { items, next: None }
    }
}
