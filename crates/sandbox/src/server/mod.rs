//! One HTTP server that answers for all five platforms.

mod checkout;
mod endpoints;
mod reply;
mod routes;
mod sessions;
#[cfg(test)]
mod tests;

use std::{
    collections::{HashMap, VecDeque},
    net::{Ipv4Addr, SocketAddr},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use anyhow::Result;
use tokio::net::TcpListener;
use tokio_util::task::AbortOnDropHandle;

pub use self::{reply::Reply, routes::Endpoint};
use crate::{Account, Fields, Purchase};

/// A request that the sandbox received.
#[derive(Clone, Debug)]
pub struct Call {
    pub endpoint: Endpoint,
    /// From the path, the query and a form body together.
    pub fields: Fields,
    /// Whether it was complete and rightly signed, and named a known session or order.
    pub accepted: bool,
}

#[derive(Default)]
struct State {
    accounts: Vec<Account>,
    /// The app id and user behind each login token.
    sessions: HashMap<String, (String, String)>,
    /// The latest VRonline paytoken of each app id and user.
    paytokens: HashMap<(String, String), String>,
    /// By app id and key.
    purchases: HashMap<(String, String), Purchase>,
    next_replies: HashMap<Endpoint, VecDeque<Reply>>,
    standing_replies: HashMap<Endpoint, Reply>,
    calls: Vec<Call>,
}

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<State>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Stops when its last clone is dropped.
#[derive(Clone)]
pub struct Sandbox {
    address: SocketAddr,
    state: Shared,
    _server: Arc<AbortOnDropHandle<std::io::Result<()>>>,
}

impl Sandbox {
    pub async fn start() -> Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let address = listener.local_addr()?;
        let state = Shared::default();
        let server =
            tokio::spawn(axum::serve(listener, routes::router(state.clone())).into_future());
        Ok(Self {
            address,
            state,
            _server: Arc::new(AbortOnDropHandle::new(server)),
        })
    }

    /// A channel's `base_url`.
    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// A channel's `order_query_url`: a game backend that knows the purchases given to [`Self::record`].
    pub fn order_query_url(&self, account: &Account) -> String {
        format!("{}/game/{}/order-query", self.url(), account.app_id)
    }

    /// Opens an account, or replaces the keys of the one with its app id.
    pub fn register(&self, account: &Account) {
        let accounts = &mut self.state.lock().accounts;
        accounts.retain(|other| other.app_id != account.app_id);
        accounts.push(account.clone());
    }

    /// Makes a purchase known to Cubejoy's `pck` and to the order query. Sending no callback for it then simulates a
    /// lost callback.
    pub fn record(&self, account: &Account, purchase: &Purchase) {
        self.state.lock().purchases.insert(
            (account.app_id.clone(), purchase.key().to_owned()),
            purchase.clone(),
        );
    }

    /// Answers one call to `endpoint` with `reply`, after those scripted before.
    pub fn reply_once(&self, endpoint: Endpoint, reply: Reply) {
        self.state
            .lock()
            .next_replies
            .entry(endpoint)
            .or_default()
            .push_back(reply);
    }

    /// Answers every call to `endpoint` with `reply`, until this is called with [`Reply::Normal`].
    pub fn reply_always(&self, endpoint: Endpoint, reply: Reply) {
        self.state.lock().standing_replies.insert(endpoint, reply);
    }

    pub fn calls(&self, endpoint: Endpoint) -> Vec<Call> {
        self.state
            .lock()
            .calls
            .iter()
            .filter(|call| call.endpoint == endpoint)
            .cloned()
            .collect()
    }
}
