//! The ways to sign a text, and to write the signature down.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use hmac::{Hmac, KeyInit, Mac};
use md5::{Digest, Md5};
use ring::signature::{self, UnparsedPublicKey};
use serde::Deserialize;
use subtle::ConstantTimeEq;

use crate::rsa::PublicKey;

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Algorithm {
    Md5,
    Sha1,
    Sha256,
    HmacMd5,
    HmacSha1,
    HmacSha256,
    RsaSha1,
    RsaSha256,
    RsaPssSha256,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
pub(super) enum Output {
    #[serde(rename = "hex")]
    Hex,
    #[serde(rename = "HEX")]
    UpperHex,
    #[serde(rename = "hex-last-32")]
    LastHex,
    #[serde(rename = "HEX-last-32")]
    LastUpperHex,
    #[serde(rename = "base64")]
    Base64,
}

impl Algorithm {
    pub fn is_hmac(self) -> bool {
        matches!(self, Self::HmacMd5 | Self::HmacSha1 | Self::HmacSha256)
    }

    pub fn is_rsa(self) -> bool {
        matches!(self, Self::RsaSha1 | Self::RsaSha256 | Self::RsaPssSha256)
    }

    /// `None` for RSA, whose private key only the platform has.
    pub fn sign(self, output: Output, key: &[u8], text: &[u8]) -> Option<Vec<u8>> {
        let hash = |with| ring::digest::digest(with, text).as_ref().to_vec();
        let hmac = |with| {
            let tag = ring::hmac::sign(&ring::hmac::Key::new(with, key), text);
            tag.as_ref().to_vec()
        };
        let mut signature = match self {
            Self::Md5 => Md5::digest(text).to_vec(),
            Self::Sha1 => hash(&ring::digest::SHA1_FOR_LEGACY_USE_ONLY),
            Self::Sha256 => hash(&ring::digest::SHA256),
            Self::HmacMd5 => {
                let mac = Hmac::<Md5>::new_from_slice(key).ok()?.chain_update(text);
                mac.finalize().into_bytes().to_vec()
            }
            Self::HmacSha1 => hmac(ring::hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY),
            Self::HmacSha256 => hmac(ring::hmac::HMAC_SHA256),
            Self::RsaSha1 | Self::RsaSha256 | Self::RsaPssSha256 => return None,
        };
        if matches!(output, Output::LastHex | Output::LastUpperHex) {
            signature.drain(..signature.len() - 16);
        }
        Some(signature)
    }

    pub fn verifies(self, output: Output, key: &[u8], text: &[u8], signature: &[u8]) -> bool {
        let rsa = match self {
            Self::RsaSha1 => &signature::RSA_PKCS1_1024_8192_SHA1_FOR_LEGACY_USE_ONLY,
            Self::RsaSha256 => &signature::RSA_PKCS1_1024_8192_SHA256_FOR_LEGACY_USE_ONLY,
            Self::RsaPssSha256 => &signature::RSA_PSS_2048_8192_SHA256,
            _ => {
                let expected = self.sign(output, key, text);
                return expected.is_some_and(|expected| expected.ct_eq(signature).into());
            }
        };
        PublicKey::parse(&String::from_utf8_lossy(key)).is_ok_and(|key| {
            UnparsedPublicKey::new(rsa, key.0)
                .verify(text, signature)
                .is_ok()
        })
    }
}

impl Output {
    pub fn encode(self, signature: &[u8]) -> String {
        match self {
            Self::Hex | Self::LastHex => hex::encode(signature),
            Self::UpperHex | Self::LastUpperHex => hex::encode_upper(signature),
            Self::Base64 => STANDARD.encode(signature),
        }
    }

    /// Accepts every usual spelling of a signature. The ledger remembers the decoded bytes, so respelling a used
    /// signature does not make it look new.
    pub fn decode(self, text: &[u8]) -> Option<Vec<u8>> {
        match self {
            Self::Base64 => decode_base64(text),
            _ => hex::decode(text).ok(),
        }
    }
}

/// Decodes standard or URL-safe base64, padded or not. A space is read as `+`, which is how an unencoded `+` in a form
/// arrives.
pub(super) fn decode_base64(text: &[u8]) -> Option<Vec<u8>> {
    let standard = text.iter().filter_map(|byte| match byte {
        b'=' | b'\r' | b'\n' => None,
        b' ' | b'-' => Some(b'+'),
        b'_' => Some(b'/'),
        other => Some(*other),
    });
    STANDARD_NO_PAD.decode(standard.collect::<Vec<_>>()).ok()
}
