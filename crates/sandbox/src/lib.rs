//! The five platforms and three stores, simulated from their documents, for tests and the demo.
//!
//! Nothing here uses `platform-core`. The signing code is a second reading of the same documents,
//! so a mistake in either one shows up as a disagreement.

mod account;
mod callback;
mod courier;
pub mod demo;
mod fields;
mod game;
pub mod local;
mod purchase;
mod server;
mod sign;
mod site;
pub mod stores;

pub use account::{Account, Platform};
pub use callback::Callback;
pub use courier::{Answer, Courier, Delivery, http_client};
pub use fields::Fields;
pub use game::webhook::is_authentic_webhook;
pub use purchase::{JUNHAI_GAME_CHANNEL, Purchase};
pub use server::{Call, Endpoint, Reply, Sandbox};
pub use sign::{md5_hex, order_query};
pub use site::Site;
