use sha2::{Digest, Sha256};

/// SHA-256 of `parts`. Each part is prefixed with its length, so that different lists never hash the same bytes.
/// Digests are stored, so this function must never change.
pub(crate) fn digest(parts: &[&[u8]]) -> [u8; 32] {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update((part.len() as u64).to_be_bytes());
        hasher.update(part);
    }
    hasher.finalize().into()
}

/// The first 64 bits of [`digest`].
pub(crate) fn short_digest(parts: &[&[u8]]) -> i64 {
    let [a, b, c, d, e, f, g, h, ..] = digest(parts);
    i64::from_be_bytes([a, b, c, d, e, f, g, h])
}

/// The first 128 bits of [`digest`], in hex.
pub(crate) fn hex_digest(parts: &[&[u8]]) -> String {
    hex::encode(&digest(parts)[..16])
}
