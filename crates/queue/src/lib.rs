//! The inbox and the event stream on NATS JetStream.
