//! Every refusal is counted. Only so many a second are logged and kept, since anyone can cause one.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use platform_core::Refusal;
use tokio::sync::mpsc;
use topup_ledger::{Ledger, RefusedCallback, now_ms};
use topup_telemetry::metrics;

use crate::request::PlatformRequest;

const PER_CHANNEL_A_SECOND: u32 = 50;
const A_SECOND: u32 = 500;
const WRITE_INTERVAL: Duration = Duration::from_millis(100);
const WRITE_TIMEOUT: Duration = Duration::from_secs(3);

pub(crate) struct Refusals {
    budget: Mutex<Budget>,
    kept: mpsc::Sender<RefusedCallback>,
}

pub(crate) struct Recorder(mpsc::Receiver<RefusedCallback>);

pub(crate) fn channel() -> (Refusals, Recorder) {
    let (kept, receiver) = mpsc::channel(A_SECOND as usize);
    (
        Refusals {
            budget: Mutex::default(),
            kept,
        },
        Recorder(receiver),
    )
}

impl Refusals {
    pub fn report(&self, request: &PlatformRequest, refusal: &Refusal) {
        let (game, channel) = (&request.game.name, &request.channel.name);
        let (platform, cause, now) = (request.channel.platform.name(), refusal.cause(), now_ms());
        metrics::REFUSALS
            .with_label_values(&[platform, cause])
            .inc();
        if !self
            .budget
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take(game, channel, now / 1000)
        {
            return;
        }
        let address = request.address.to_string();
        tracing::warn!(game, channel, platform, cause, address, detail = %refusal, "refused a callback");
        // A full channel means that the database is down, and the log line has to do.
        let _ = self.kept.try_send(RefusedCallback {
            game: game.clone(),
            channel: channel.clone(),
            cause: cause.to_owned(),
            detail: refusal.to_string(),
            raw: request.raw(),
            address,
            received_at: now,
        });
    }
}

impl Recorder {
    pub async fn run(mut self, ledger: &Ledger) {
        let mut batch = Vec::new();
        while self.0.recv_many(&mut batch, A_SECOND as usize).await > 0 {
            if !matches!(
                tokio::time::timeout(WRITE_TIMEOUT, ledger.record_refusals(&batch)).await,
                Ok(Ok(()))
            ) {
                tracing::warn!(
                    count = batch.len(),
                    "refused callbacks were not kept: the database is unavailable"
                );
            }
            batch.clear();
            tokio::time::sleep(WRITE_INTERVAL).await;
        }
    }
}

#[derive(Default)]
struct Budget {
    second: i64,
    total: u32,
    by_channel: HashMap<String, u32>,
}

impl Budget {
    fn take(&mut self, game: &str, channel: &str, second: i64) -> bool {
        if second != self.second {
            *self = Self {
                second,
                ..Self::default()
            };
        }
        let used = self
            .by_channel
            .entry(format!("{game}/{channel}"))
            .or_default();
        let allowed = *used < PER_CHANNEL_A_SECOND && self.total < A_SECOND;
        *used += u32::from(allowed);
        self.total += u32::from(allowed);
        allowed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_uses_only_its_own_channels_budget() {
        let mut budget = Budget::default();
        assert_eq!(
            (0..10_000)
                .filter(|_| budget.take("dragon", "vr", 1))
                .count(),
            50
        );
        assert!(budget.take("tiger", "vr", 1));
        assert!(budget.take("dragon", "vr", 2));
    }
}
