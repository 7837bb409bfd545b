use async_nats::jetstream::{self, ErrorCode};

pub type Result<T, E = QueueError> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum QueueError {
    #[error("not connected to NATS")]
    Disconnected,
    #[error(
        "NATS refuses the login (authorization violation): correct the credentials in [nats] and restart, \
         or add them to the servers"
    )]
    LoginRefused,
    #[error(
        "nats-server {0} is too old: topup needs 2.12 or later, for `sync_interval: always` and atomic batches"
    )]
    TooOld(String),
    #[error(
        "the stream {stream} {fault}, and JetStream can't change that: once it holds nothing that is still to be \
         read, delete it and run `topup migrate`"
    )]
    Unfit {
        stream: &'static str,
        fault: &'static str,
    },
    #[error(
        "nats.inbox_max_bytes can't be lowered to {limit} while the inbox holds {held_bytes} bytes, or acknowledged \
         callbacks could be dropped: let the workers empty it first"
    )]
    InboxTooFull { held_bytes: i64, limit: i64 },
    #[error("NATS refuses a stream, for a limit ({fix}): {refusal}")]
    OverLimit {
        fix: &'static str,
        refusal: jetstream::Error,
    },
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

/// The server's refusal to create or change a stream, with the fix where there is a usual one.
pub(crate) fn refused_setup(error: jetstream::Error) -> QueueError {
    let fix = match error.error_code() {
        ErrorCode::STORAGE_RESOURCES_EXCEEDED | ErrorCode::ACCOUNT_RESOURCES_EXCEEDED => {
            "raise the server's max_file_store or the account's limit, \
             or lower nats.inbox_max_bytes and nats.events_max_bytes"
        }
        ErrorCode::STREAM_MAX_STREAM_BYTES_EXCEEDED => {
            "raise the account's disk_max_stream_bytes, or lower nats.inbox_max_bytes and nats.events_max_bytes"
        }
        ErrorCode::MAXIMUM_STREAMS_LIMIT => "raise the account's max_streams: topup needs two",
        ErrorCode::NO_LIMITS => "give the account a tier for as many copies as nats.replicas",
        // The missing servers may only be down for now, so this is an error that can be retried.
        ErrorCode::STREAM_REPLICAS_NOT_SUPPORTED | ErrorCode::CLUSTER_NO_PEERS => {
            return failed_to(
                "place a stream (nats.replicas needs as many servers in one cluster, \
                 each with room in max_file_store for nats.*_max_bytes, and under max_ha_assets)",
            )(error);
        }
        _ => return failed_to("set up a stream")(error),
    };
    QueueError::OverLimit {
        fix,
        refusal: error,
    }
}
