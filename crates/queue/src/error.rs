pub type Result<T, E = QueueError> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum QueueError {
    #[error("not connected to NATS")]
    Disconnected,
    #[error(
        "nats-server {0} is too old: topup needs 2.12 or later, for `sync_interval: always` and atomic batches"
    )]
    TooOld(String),
    #[error("the stream {0} has no leader")]
    NoLeader(&'static str),
    #[error("NATS could not {action}: {source}")]
    Failed {
        action: &'static str,
        source: async_nats::Error,
    },
}

/// For `map_err`: says what was being done.
pub(crate) fn failed_to<E: Into<async_nats::Error>>(
    action: &'static str,
) -> impl FnOnce(E) -> QueueError {
    move |error| QueueError::Failed {
        action,
        source: error.into(),
    }
}
