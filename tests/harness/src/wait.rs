//! Waiting for a condition, in place of sleeping.

use std::{fmt::Debug, time::Duration};

use tokio::time::{Instant, sleep};

/// What a polled condition returns. A failure's text appears in the panic.
pub trait Outcome {
    type Value;
    fn into_result(self) -> Result<Self::Value, String>;
}

impl Outcome for bool {
    type Value = ();
    fn into_result(self) -> Result<(), String> {
        self.then_some(()).ok_or_else(|| "false".to_owned())
    }
}

impl<T> Outcome for Option<T> {
    type Value = T;
    fn into_result(self) -> Result<T, String> {
        self.ok_or_else(|| "None".to_owned())
    }
}

impl<T, E: Debug> Outcome for Result<T, E> {
    type Value = T;
    fn into_result(self) -> Result<T, String> {
        self.map_err(|error| format!("{error:?}"))
    }
}

/// Polls until `check` gives `true`, `Some` or `Ok`, and panics after a minute.
pub async fn eventually<O: Outcome>(what: &str, check: impl AsyncFnMut() -> O) -> O::Value {
    eventually_within(Duration::from_secs(60), what, check).await
}

pub async fn eventually_within<O: Outcome>(
    limit: Duration,
    what: &str,
    mut check: impl AsyncFnMut() -> O,
) -> O::Value {
    let started = Instant::now();
    loop {
        match check().await.into_result() {
            Ok(value) => return value,
            Err(last) => assert!(
                started.elapsed() < limit,
                "waited {limit:?} for {what}; last saw {last}"
            ),
        }
        sleep((started.elapsed() / 5).clamp(Duration::from_millis(10), Duration::from_millis(250)))
            .await;
    }
}
