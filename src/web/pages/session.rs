//! Signing in and out.

use askama::Template;
use axum::Form;
use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Redirect};
use serde::Deserialize;

use super::Page;
use super::frame::Frame;
use crate::model::access::Session;
use crate::web::App;
use crate::web::access::Visitor;
use crate::web::access::client::Client;
use crate::web::access::credentials::{cookie, identify};
use crate::web::links::{Links, is_local};

#[derive(Deserialize)]
pub struct Credentials {
    token: Option<String>,
    /// The page to go on to.
    next: Option<String>,
}

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignInPage {
    frame: Frame,
    refused: bool,
    next: Option<String>,
}

async fn answer(app: &App, (visitor, Client(client)): (Visitor, Client), credentials: Credentials) -> Page {
    let next = credentials.next.filter(|next| is_local(next));
    let form = |refused| Frame::bare(visitor).respond(|frame| SignInPage { frame, refused, next: next.clone() });
    let Some(session) = credentials.token.map(|token| Session::of_token(token.trim())) else { return form(false) };
    let Some(holder) = identify(app, client, session.clone(), true).await?.0 else {
        return Ok((StatusCode::FORBIDDEN, form(true)).into_response());
    };
    // The redirect also takes the token out of the address bar.
    let home = holder.atlas.as_ref().map_or("/".to_owned(), |(_, atlas)| Links::of(atlas).to(""));
    Ok(([(header::SET_COOKIE, cookie(&app.site, Some(&session)))], Redirect::to(&next.unwrap_or(home))).into_response())
}

pub async fn form_or_link(
    State(app): State<App>,
    asker: (Visitor, Client),
    Query(credentials): Query<Credentials>,
) -> Page {
    answer(&app, asker, credentials).await
}

pub async fn sign_in(State(app): State<App>, asker: (Visitor, Client), Form(credentials): Form<Credentials>) -> Page {
    answer(&app, asker, credentials).await
}

pub async fn sign_out(State(app): State<App>) -> impl IntoResponse {
    ([(header::SET_COOKIE, cookie(&app.site, None))], Redirect::to("/"))
}
