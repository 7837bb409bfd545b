//! Orders, payments, wallets and the outbox, on PostgreSQL or SQLite.
