//! The sample game as a web page, and the web platforms as a browser meets them.

mod game;
mod portal;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use anyhow::Result;
use axum::{
    Router,
    http::{StatusCode, header::CONTENT_TYPE},
    response::Html,
    routing::get,
};
use tokio::net::TcpListener;

use crate::{Account, Courier, Sandbox, game::SampleGame};

/// A status, and text for the page to show.
type Refusal = (StatusCode, String);

pub struct Site {
    backend: SampleGame,
    api_url: String,
    sandbox: Sandbox,
    courier: Courier,
    /// The game's account and callback URL on each platform. Channels are named after their platforms.
    channels: Vec<(Account, String)>,
    /// The channel and player behind each of the game's own session ids.
    sessions: Mutex<HashMap<String, (String, String)>>,
}

impl Site {
    pub fn new(
        game: &'static str,
        api_url: &str,
        api_key: &str,
        sandbox: Sandbox,
        channels: Vec<(Account, String)>,
    ) -> Result<Self> {
        Ok(Self {
            backend: SampleGame::new(game, api_url, api_key)?,
            api_url: api_url.to_owned(),
            sandbox,
            courier: Courier::new()?,
            channels,
            sessions: Mutex::default(),
        })
    }

    pub async fn serve(self, listener: TcpListener) -> Result<()> {
        let file = |content_type: &'static str, text: &'static str| {
            get(([(CONTENT_TYPE, content_type)], text))
        };
        let game_page = include_str!("assets/game.html").replace("{api}", &self.api_url);
        let router = Router::new()
            .route("/", get(Html(include_str!("assets/portal.html"))))
            .route("/play/{platform}", get(Html(game_page)))
            .route(
                "/style.css",
                file("text/css", include_str!("assets/style.css")),
            )
            .route(
                "/game.js",
                file("text/javascript", include_str!("assets/game.js")),
            )
            .route(
                "/platforms.js",
                file("text/javascript", include_str!("assets/platforms.js")),
            )
            .nest("/game", game::routes())
            .nest("/portal", portal::routes());
        Ok(axum::serve(listener, router.with_state(Arc::new(self))).await?)
    }
}

fn refuse(reason: impl ToString) -> Refusal {
    (StatusCode::BAD_REQUEST, reason.to_string())
}
