//! The inbox message and the fulfillment event, generated from proto/.

pub use prost::Message;

include!(concat!(env!("OUT_DIR"), "/topup.v1.rs"));

impl SignatureDigest {
    /// The digests under which this signature may already be stored. The first is the one to store it under now.
    pub fn forms(self) -> impl Iterator<Item = i64> {
        self.anywhere.into_iter().chain([self.signature])
    }
}

/// An event as the outbox stores it and every transport carries it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Envelope {
    pub id: String,
    pub game: String,
    pub sequence: i64,
    pub server_id: String,
    /// The [`FulfillmentEvent`] as JSON.
    pub body: String,
    pub traceparent: String,
    pub created_at_ms: i64,
}
