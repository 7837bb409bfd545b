//! Reads settlement files and compares them with the ledger.
