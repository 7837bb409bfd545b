//! Standard Webhooks' symmetric signature.

use base64::prelude::{BASE64_STANDARD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

/// The `webhook-signature` header, with a signature for each key so that a game can change its key when it likes.
pub(super) fn sign(
    keys: impl Iterator<Item = Vec<u8>>,
    id: &str,
    timestamp: i64,
    body: &str,
) -> String {
    let signed = format!("{id}.{timestamp}.{body}");
    let signatures: Vec<_> = keys
        // HMAC takes a key of any length.
        .flat_map(|key| Hmac::<Sha256>::new_from_slice(&key))
        .map(|mac| mac.chain_update(&signed).finalize().into_bytes())
        .map(|digest| format!("v1,{}", BASE64_STANDARD.encode(digest)))
        .collect();
    signatures.join(" ")
}

#[cfg(test)]
mod tests {
    #[test]
    fn signs_as_the_official_python_library_does() {
        let keys = [b"new key".to_vec(), b"old key".to_vec()].into_iter();
        assert_eq!(
            super::sign(keys, "evt_1", 1_797_847_200, r#"{"role_id":"龙"}"#),
            "v1,5Jx7qYTB8EwzDesF3M14qHoBknUPLjMz1XpUzJMD0f4= v1,ZLcyfb41kDkpUysj0c1vCWw0Guz9hYlts6Yi8FVAi+0="
        );
    }
}
