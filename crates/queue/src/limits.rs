//! Compares an account's JetStream limits with what topup would create, without creating it.

use async_nats::jetstream::account::Account;

const LOWER_SIZES: &str = "raise it, or lower nats.inbox_max_bytes and nats.events_max_bytes";

/// `sizes` has the `max_bytes` of each stream that is still to be made.
pub(crate) fn low_limits(
    account: &Account,
    sizes: &[i64],
    replicas: usize,
    game_consumers: usize,
) -> Vec<String> {
    // An account either has one set of limits, against which every replica counts, or a tier of limits for each number
    // of replicas.
    let (limits, reserved, streams, copies) = match account.tiers.get(&format!("R{replicas}")) {
        Some(tier) => (tier.limits, tier.reserved_storage, tier.streams, 1),
        None if account.tiers.is_empty() => (
            account.limits,
            account.reserved_storage,
            account.streams,
            replicas,
        ),
        None if sizes.is_empty() => return Vec::new(),
        None => {
            return vec![format!(
                "the account has no tier R{replicas}: add it, or change nats.replicas"
            )];
        }
    };
    // The server gives "no limit" as 0 or -1.
    let exceeded = |limit: Option<i64>, needed: i128| {
        limit.filter(|limit| *limit > 0 && needed > i128::from(*limit))
    };
    let mut low = Vec::new();
    if let Some(largest) = sizes.iter().max() {
        let storage = sizes.iter().map(|size| i128::from(*size)).sum::<i128>() * copies as i128
            + i128::from(reserved);
        if let Some(limit) = limits
            .max_storage
            .filter(|limit| storage > i128::from(*limit))
        {
            let short = storage - i128::from(limit);
            low.push(format!("the account's storage limit is {short} bytes short of what the streams reserve: {LOWER_SIZES}"));
        }
        if let Some(limit) = exceeded(limits.storage_max_stream_bytes, i128::from(*largest)) {
            low.push(format!("the account's disk_max_stream_bytes is {limit}, and a stream needs {largest}: {LOWER_SIZES}"));
        }
        let streams = streams + sizes.len();
        if let Some(limit) = exceeded(limits.max_streams, streams as i128) {
            low.push(format!(
                "the account's max_streams is {limit}: raise it to {streams}"
            ));
        }
    }
    let consumers = game_consumers + 1;
    if let Some(limit) = exceeded(limits.max_consumers, consumers as i128) {
        low.push(format!(
            "the account's max_consumers is {limit}: raise it to {consumers}, \
             for the games with nats_consumer and the search for lost events"
        ));
    }
    low
}
