//! Settles the inbox and delivers events.
