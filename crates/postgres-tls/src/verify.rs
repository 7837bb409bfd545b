//! Decides whether to believe a server. Chains, dates and signatures are all left to rustls.

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::verify_server_cert_signed_by_trust_anchor;
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::{
    AlgorithmIdentifier, CertificateDer, InvalidSignature, ServerName,
    SignatureVerificationAlgorithm, UnixTime,
};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

use crate::certificate::Certificate;

#[derive(Debug)]
pub(crate) struct Verifier {
    pub algorithms: WebPkiSupportedAlgorithms,
    /// `None` takes a certificate from any issuer.
    pub roots: Option<RootCertStore>,
    /// `None` takes a certificate for any host.
    pub host: Option<String>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        presented: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let certificate = parse(presented)?;
        if let Some(roots) = &self.roots {
            let as_signed = |&algorithm| AsSigned {
                algorithm,
                signed: &certificate.signed,
                tidied: &certificate.tidied_signed,
            };
            let algorithms: Vec<_> = self.algorithms.all.iter().map(as_signed).collect();
            let algorithms: Vec<_> = algorithms.iter().map(|each| each as _).collect();
            let tidied = CertificateDer::from(&*certificate.tidied);
            let tidied = ParsedCertificate::try_from(&tidied)?;
            verify_server_cert_signed_by_trust_anchor(
                &tidied,
                roots,
                intermediates,
                now,
                &algorithms,
            )?;
        }
        if let Some(host) = &self.host {
            let wrong_name = |presented| CertificateError::NotValidForNameContext {
                expected: name.to_owned(),
                presented,
            };
            certificate.names.check(host).map_err(wrong_name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        presented: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let tidied = parse(presented)?.tidied.into();
        crypto::verify_tls12_signature(message, &tidied, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        presented: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let tidied = parse(presented)?.tidied.into();
        crypto::verify_tls13_signature(message, &tidied, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn parse(presented: &CertificateDer) -> Result<Certificate, CertificateError> {
    Certificate::parse(presented).map_err(|_| CertificateError::BadEncoding)
}

/// rustls is given the tidied certificate, but the issuer signed the original. This wrapper substitutes the original
/// bytes when that signature is checked.
#[derive(Debug)]
struct AsSigned<'a> {
    algorithm: &'static dyn SignatureVerificationAlgorithm,
    signed: &'a [u8],
    tidied: &'a [u8],
}

impl SignatureVerificationAlgorithm for AsSigned<'_> {
    fn verify_signature(
        &self,
        public_key: &[u8],
        message: &[u8],
        signature: &[u8],
    ) -> Result<(), InvalidSignature> {
        let message = if message == self.tidied {
            self.signed
        } else {
            message
        };
        self.algorithm
            .verify_signature(public_key, message, signature)
    }

    fn public_key_alg_id(&self) -> AlgorithmIdentifier {
        self.algorithm.public_key_alg_id()
    }

    fn signature_alg_id(&self) -> AlgorithmIdentifier {
        self.algorithm.signature_alg_id()
    }
}

/// Why a handshake failed, and what to do about it.
pub(crate) fn explain(error: &Error) -> String {
    let Error::InvalidCertificate(fault) = error else {
        return format!(
            "the handshake failed ({error}): the server must offer TLS 1.2 or later, and accept sslcert if that is set"
        );
    };
    match fault {
        CertificateError::UnknownIssuer | CertificateError::BadSignature => {
            "the server's certificate is not from a trusted authority: set sslrootcert to the certificate of the \
             authority that signed it"
                .to_owned()
        }
        CertificateError::NotValidForNameContext { expected, presented } => format!(
            "the server's certificate is for {presented:?}, not for {}: connect by one of its names, add this one \
             to its subjectAltName, or use sslmode=verify-ca",
            expected.to_str()
        ),
        _ => format!(
            "the server's certificate can't be accepted ({fault}): give the server a current one, signed with \
             SHA-256, for an RSA key of 2048 bits or more or a P-256 key"
        ),
    }
}
