//! Works out what to change in an existing stream or consumer: only the settings that the configuration states or that
//! topup depends on.
//!
//! The server's own JSON is edited, so that a setting which the client library does not know is preserved.

use std::fmt;

use serde_json::{Map, Value};
use topup_config::Nats;

use crate::streams::{EVENTS_SUBJECTS, MAX_INBOX_MESSAGE_BYTES, SHORTEST_WINDOW, nanos};
use crate::{EVENTS_STREAM, INBOX_STREAM, INBOX_SUBJECT, QueueError, Result};

/// One setting that `topup migrate` changes.
#[derive(Clone, Debug)]
pub struct Change {
    of: &'static str,
    key: &'static str,
    from: Value,
    to: Value,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { of, key, from, to } = self;
        match from {
            Value::Null => write!(f, "{key} of {of} to {to}"),
            _ => write!(f, "{key} of {of} from {from} to {to}"),
        }
    }
}

/// A configuration as the server has it, with the changes made so far.
pub(crate) struct Draft {
    pub name: &'static str,
    pub config: Map<String, Value>,
    pub changes: Vec<Change>,
}

impl Draft {
    pub fn new(name: &'static str, config: Map<String, Value>) -> Self {
        let changes = Vec::new();
        Self {
            name,
            config,
            changes,
        }
    }

    /// A missing setting reads as 0, since the server omits many settings that are 0.
    pub fn number(&self, key: &str) -> i64 {
        self.config.get(key).and_then(Value::as_i64).unwrap_or(0)
    }

    pub fn is(&self, key: &str, value: impl Into<Value>) -> bool {
        self.config.get(key) == Some(&value.into())
    }

    pub fn set(&mut self, key: &'static str, to: impl Into<Value>) {
        let (of, to) = (self.name, to.into());
        let from = self
            .config
            .insert(key.into(), to.clone())
            .unwrap_or_default();
        if from != to && !(from.is_null() && (to == 0 || to == false)) {
            self.changes.push(Change { of, key, from, to });
        }
    }

    fn set_if_stated(&mut self, key: &'static str, stated: Option<impl Into<Value>>) {
        if let Some(value) = stated {
            self.set(key, value);
        }
    }

    fn listen_on(&mut self, subject: &str) {
        let subjects = self.config.get("subjects").and_then(Value::as_array);
        let mut subjects = subjects.cloned().unwrap_or_default();
        if !subjects.contains(&subject.into()) {
            subjects.push(subject.into());
            self.set("subjects", subjects);
        }
    }

    /// Fails on the first of `faults` that is true. These are settings that JetStream can't change on an existing
    /// stream.
    fn refuse(&self, faults: &[(bool, &'static str)]) -> Result<()> {
        let sealed = (self.is("sealed", true), "is sealed");
        match faults.iter().chain([&sealed]).find(|fault| fault.0) {
            Some(&(_, fault)) => Err(QueueError::Unfit {
                stream: self.name,
                fault,
            }),
            None => Ok(()),
        }
    }
}

/// The inbox's required settings. A message must never leave the inbox until a worker has acknowledged it.
pub(crate) fn amend_inbox(
    config: Map<String, Value>,
    held_bytes: i64,
    stated: &Nats,
) -> Result<Draft> {
    let mut inbox = Draft::new(INBOX_STREAM, config);
    inbox.refuse(&[
        (
            !inbox.is("storage", "file"),
            "keeps its messages in memory, where a restart loses them",
        ),
        (
            inbox.is("persist_mode", "async"),
            "has `persist_mode: async`, so it acknowledges what is not on disk",
        ),
        (!inbox.is("retention", "workqueue"), "is not a work queue"),
    ])?;
    // Lowering `max_bytes` makes the server drop the oldest messages to fit. So refuse to lower it unless the inbox
    // would be at most half full.
    if let Some(limit) = stated.inbox_max_bytes
        && !inbox.is("max_bytes", limit)
        && held_bytes > limit / 2
        && !(1..limit).contains(&inbox.number("max_bytes"))
    {
        return Err(QueueError::InboxTooFull { held_bytes, limit });
    }
    inbox.set_if_stated("max_bytes", stated.inbox_max_bytes);
    inbox.set_if_stated("num_replicas", stated.replicas);
    inbox.listen_on(INBOX_SUBJECT);
    inbox.set("no_ack", false);
    inbox.set("discard", "new");
    inbox.set("max_age", 0);
    if !inbox.is("discard_new_per_subject", true) {
        inbox.set("max_msgs_per_subject", -1);
    }
    if (1..MAX_INBOX_MESSAGE_BYTES.into()).contains(&inbox.number("max_msg_size")) {
        inbox.set("max_msg_size", MAX_INBOX_MESSAGE_BYTES);
    }
    Ok(inbox)
}

/// The event stream's required settings. An event must stay after it is read, and old events must make room for new
/// ones.
pub(crate) fn amend_events(config: Map<String, Value>, stated: &Nats) -> Result<Draft> {
    let mut events = Draft::new(EVENTS_STREAM, config);
    events.refuse(&[(
        events.is("retention", "workqueue"),
        "is a work queue, which drops an event once it is read",
    )])?;
    events.set_if_stated("max_bytes", stated.events_max_bytes);
    events.set_if_stated("max_age", stated.events_max_age.map(nanos));
    events.set_if_stated("num_replicas", stated.replicas);
    events.listen_on(EVENTS_SUBJECTS);
    events.set("no_ack", false);
    events.set("retention", "limits");
    events.set("discard", "old");
    // The server refuses `allow_atomic` together with `persist_mode: async`. Events are then published without atomic
    // batches.
    if !events.is("persist_mode", "async") {
        events.set("allow_atomic", true);
    }
    events.set("duplicate_window", usual_window(&events));
    Ok(events)
}

/// The duplicate window that the stream should have: its present one, capped at `max_age`. If an interrupted
/// `forget_event_ids` left it shortened, the result is 0, which makes the server use its default.
pub(crate) fn usual_window(events: &Draft) -> i64 {
    let window = match events.number("duplicate_window") {
        own if own > nanos(SHORTEST_WINDOW) => own,
        _ => 0,
    };
    match events.number("max_age") {
        0 => window,
        max_age => window.min(max_age),
    }
}

/// The required settings of the inbox's consumer. It must deliver whole messages until they are acknowledged, and must
/// not limit a pull's bytes or duration.
pub(crate) fn amend_consumer(config: Map<String, Value>) -> Draft {
    let mut consumer = Draft::new("the inbox's consumer", config);
    consumer.set("max_deliver", -1);
    consumer.set("headers_only", false);
    // `max_batch` stays, since a server with a `max_request_batch` would put it back. Pulls keep within it.
    for limit in ["max_bytes", "max_expires"] {
        consumer.set(limit, 0);
    }
    consumer
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_that_the_client_library_does_not_know_survives() {
        let config = Map::from_iter([("from_a_later_release".into(), 7.into())]);
        let consumer = amend_consumer(config);
        assert!(!consumer.changes.is_empty() && consumer.is("from_a_later_release", 7));
    }
}
