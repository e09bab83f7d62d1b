//! TLS to PostgreSQL. The server's certificate is always checked.

use crate::base::error::Problem;
use crate::store::remote::require_tls_provider;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_cert_signed_by_trust_anchor};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
};
use std::sync::Arc;
use tokio_postgres_rustls::MakeRustlsConnect;

/// The URL's parameters `sslrootcert`, `sslcert` and `sslkey`.
#[derive(Default)]
pub(super) struct Files {
    pub(super) rootcert: Option<String>,
    pub(super) cert: Option<String>,
    pub(super) key: Option<String>,
}

fn certificates(parameter: &str, path: &str) -> Result<Vec<CertificateDer<'static>>, Problem> {
    let read = CertificateDer::pem_file_iter(path).and_then(Iterator::collect);
    read.map_err(|error| {
        let text = format!("the certificate in `{parameter}` cannot be read: {error}");
        match error {
            pem::Error::Io(cause) => Problem::with_cause(text, cause),
            cause => Problem::with_cause(text, cause),
        }
    })
}

fn private_key(path: &str) -> Result<PrivateKeyDer<'static>, Problem> {
    let text = "`sslkey` must name a PEM file with a key that is not encrypted";
    PrivateKeyDer::from_pem_file(path).map_err(|error| match error {
        pem::Error::Io(cause) => Problem::with_cause(text, cause),
        // An error of syntax may quote a line of the file, and so the key.
        _ => Problem::new(text),
    })
}

/// `checks_name` is `false` for `sslmode=verify-ca`. That counts only if `sslrootcert` names a
/// file: anybody can get a certificate from the system's roots, so under those the name is always
/// checked.
pub(super) fn connector(files: &Files, checks_name: bool) -> Result<MakeRustlsConnect, Problem> {
    let provider = require_tls_provider()?;
    let path = files.rootcert.as_deref().filter(|path| *path != "system");
    let named = path.map(|path| certificates("sslrootcert", path)).transpose()?;
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(
        named.clone().unwrap_or_else(|| rustls_native_certs::load_native_certs().certs),
    );
    let roots = Arc::new(roots);
    let usual =
        WebPkiServerVerifier::builder_with_provider(roots.clone(), provider.clone()).build();
    let usual = usual.map_err(|error| {
        let text = "there is no certificate to trust: name a PEM file in the URL's `sslrootcert`";
        Problem::with_cause(text, error)
    })?;
    let checks_name = checks_name || named.is_none();
    let verifier = Verifier {
        usual,
        roots,
        named: named.unwrap_or_default(),
        checks_name,
        provider: provider.clone(),
    };
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(Problem::from_cause)?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let mut config = match (&files.cert, &files.key) {
        (None, None) => builder.with_no_client_auth(),
        (Some(cert), Some(key)) => {
            let key = private_key(key)?;
            let chain = certificates("sslcert", cert)?;
            builder.with_client_auth_cert(chain, key).map_err(|error| {
                let text = format!("`sslcert` and `sslkey` cannot be used: {error}");
                Problem::with_cause(text, error)
            })?
        }
        _ => return Err("the URL needs both `sslcert` and `sslkey`, or neither".into()),
    };
    // A server demands this name under `sslnegotiation=direct`, and otherwise accepts or ignores it.
    config.alpn_protocols = vec![b"postgresql".to_vec()];
    Ok(MakeRustlsConnect::new(config))
}

/// Adds libpq's `verify-ca`, and its trust in a server's own certificate, to the usual checks.
#[derive(Debug)]
struct Verifier {
    usual: Arc<WebPkiServerVerifier>,
    roots: Arc<RootCertStore>,
    named: Vec<CertificateDer<'static>>,
    checks_name: bool,
    provider: Arc<CryptoProvider>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let verified = if self.checks_name {
            self.usual.verify_server_cert(own, chain, name, ocsp, now).map(drop)
        } else {
            let algorithms = self.provider.signature_verification_algorithms.all;
            verify_server_cert_signed_by_trust_anchor(
                &own.try_into()?,
                &self.roots,
                chain,
                now,
                algorithms,
            )
        };
        match verified {
            // A self-signed certificate calls itself an authority, and so counts as no server's. If it
            // is the very one that the URL names, it needs no name either.
            Err(Error::InvalidCertificate(
                CertificateError::Other(_) | CertificateError::UnknownIssuer,
            )) if self.named.contains(own) => Ok(ServerCertVerified::assertion()),
            other => other.map(|()| ServerCertVerified::assertion()),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls12_signature(message, own, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls13_signature(message, own, signed)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}
