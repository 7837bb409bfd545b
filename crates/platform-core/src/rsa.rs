//! RSA public keys, in the forms in which platforms hand them out.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use spki::SubjectPublicKeyInfoRef;
use spki::der::Decode;
use spki::der::asn1::UintRef;

/// An `RSAPublicKey` of PKCS #1, in DER.
pub(crate) struct PublicKey(pub Vec<u8>);

impl PublicKey {
    /// Reads PEM, or its base64 alone, of a `PUBLIC KEY` or an `RSA PUBLIC KEY`.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        const NOT_A_KEY: &str = "must be an RSA public key, as PEM or as base64 DER";
        // PEM's labels stand between dashes, even if its line breaks were lost.
        let base64 = text.split("-----").nth(2).unwrap_or(text);
        let base64: String = base64.split_whitespace().collect();
        let der = (STANDARD_NO_PAD.decode(base64.trim_end_matches('='))).map_err(|_| NOT_A_KEY)?;
        let key = match SubjectPublicKeyInfoRef::from_der(&der) {
            Ok(info) => info.subject_public_key.raw_bytes(),
            Err(_) => &der,
        };
        let [modulus, _exponent] = <[UintRef; 2]>::from_der(key).map_err(|_| NOT_A_KEY)?;
        match modulus.as_bytes().len() {
            128..=1024 => Ok(Self(key.to_vec())),
            _ => Err("must be an RSA key of 1024 to 8192 bits"),
        }
    }
}
