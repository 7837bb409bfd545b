//! The inbox message and the fulfillment event, generated from proto/.
