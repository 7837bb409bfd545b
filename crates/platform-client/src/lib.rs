//! Sends the requests that `platform-core` builds, within limits of time, size and concurrency.
//!
//! Calls go only to a platform's documented host or to one in the channel's configuration, and
//! follow no redirects.

mod address;
mod error;
#[cfg(test)]
mod tests;
mod tokens;
mod transport;

use std::time::SystemTime;

use platform_core::{
    Checkout, Granted, Hint, Login, LoginCheck, Params, PolledOrder, Report, decode_text,
    order_query,
};
use serde_json::Value;
use topup_config::Channel;

pub use crate::error::{CallError, SetupError};
pub use crate::transport::Limits;
use crate::transport::Transport;

/// Clones share their connections and their limits.
#[derive(Clone)]
pub struct PlatformClient {
    transport: Transport,
}

impl PlatformClient {
    pub fn new() -> Result<Self, SetupError> {
        Self::with_limits(Limits::default())
    }

    pub fn with_limits(limits: Limits) -> Result<Self, SetupError> {
        Ok(Self {
            transport: Transport::new(limits)?,
        })
    }

    /// Finds out who a player is, from the parameters that the platform gave to the game's client.
    pub async fn login(&self, channel: &Channel, params: &Params) -> Result<Login, CallError> {
        let now = SystemTime::now();
        match channel
            .platform
            .login(params, &channel.credentials, now, channel.login_max_age)?
        {
            LoginCheck::Ask(call) => Ok(self.transport.call(channel, &call).await?.0),
            LoginCheck::Proven {
                login,
                with_profile: None,
            } => Ok(*login),
            LoginCheck::Proven {
                login,
                with_profile: Some(call),
            } => {
                let fuller = self.transport.optional_call(channel, &call).await;
                Ok(fuller.unwrap_or(*login))
            }
        }
    }

    /// Completes a checkout, which may take a call, as for VRonline's `paytoken`.
    pub async fn client_params(
        &self,
        channel: &Channel,
        checkout: Checkout,
    ) -> Result<Value, CallError> {
        match checkout {
            Checkout::Ready(params) => Ok(params),
            // Boxed, so that the checkouts that ask nobody do not copy its large future.
            Checkout::Ask(call) => Ok(Box::pin(self.transport.call(channel, &call)).await?.0),
        }
    }

    /// The paid notice and the reply that it came in, if the platform confirms the order as paid.
    pub async fn poll_order(
        &self,
        channel: &Channel,
        order: &PolledOrder<'_>,
    ) -> Result<Option<(Report, String)>, CallError> {
        let call = channel
            .platform
            .poll(order, &channel.credentials, SystemTime::now())?;
        let (notice, body) = self.transport.call(channel, &call).await?;
        Ok(notice.map(|notice| (notice, decode_text(&body).into_owned())))
    }

    /// Asks the platform about a hint. Returns what the platform reports, with the reply's text, or `None` if it denies
    /// the purchase.
    pub async fn look_up(
        &self,
        channel: &Channel,
        hint: &Hint,
    ) -> Result<Option<(Report, String)>, CallError> {
        let call = (channel.platform).look_up(hint, &channel.credentials, SystemTime::now())?;
        let (report, body) = self.transport.call(channel, &call).await?;
        Ok(report.map(|report| (report, decode_text(&body).into_owned())))
    }

    /// Tells the platform that a payment was granted.
    pub async fn confirm(&self, channel: &Channel, granted: &Granted<'_>) -> Result<(), CallError> {
        let call = (channel.platform).confirm(granted, &channel.credentials, SystemTime::now())?;
        self.transport.call(channel, &call).await.map(drop)
    }

    /// Asks the game's own server, at the channel's `order_query_url`, about one of 4399's orders.
    pub async fn query_game_order(
        &self,
        channel: &Channel,
        platform_order_id: &str,
        server_id: &str,
    ) -> Result<order_query::Answer, CallError> {
        let call = order_query::ask(
            platform_order_id,
            server_id,
            &channel.credentials,
            SystemTime::now(),
        );
        Ok(self.transport.call(channel, &call).await?.0)
    }
}
