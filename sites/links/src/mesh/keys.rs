//! The identities of the mesh. Keys are made when a scenario starts, and each party gets only its
//! own.

use std::fmt;
use std::io;
use std::sync::Arc;

use amber_plan::short_digest;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair};
use rustls::client::Resumption;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::server::{ParsedCertificate, WebPkiClientVerifier};
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use serde::{Deserialize, Serialize};

use crate::Tls;

const VERSION: u32 = 1;

/// The name in a party's certificate. It is a DNS label, and does not shift with edits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Peer(String);

impl Peer {
    pub fn router() -> Self {
        Self("amber-router".to_owned())
    }

    /// amber on the user's machine.
    pub fn host() -> Self {
        Self("amber-host".to_owned())
    }

    pub fn companion_of(moniker: &str) -> Self {
        Self(format!("amber-{}", short_digest(moniker, "")))
    }

    /// Of the volume or Secret that holds its credentials.
    pub fn key_name(&self) -> String {
        format!("{self}-key")
    }

    pub(super) fn server_name(&self) -> io::Result<ServerName<'static>> {
        ServerName::try_from(self.0.clone()).map_err(io::Error::other)
    }

    /// `certificate` must have been verified.
    pub(super) fn holds(&self, certificate: &CertificateDer) -> bool {
        let parsed = ParsedCertificate::try_from(certificate).ok();
        (parsed.zip(self.server_name().ok())).is_some_and(|(parsed, name)| {
            rustls::client::verify_server_name(&parsed, &name).is_ok()
        })
    }
}

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

pub struct Authority {
    issuer: Issuer<'static, KeyPair>,
    certificate: CertificateDer<'static>,
}

/// Each value is DER in base64.
#[derive(Serialize, Deserialize)]
struct Credentials {
    version: u32,
    authority: String,
    certificate: String,
    key: String,
}

impl Authority {
    /// A private key, in PKCS #8.
    pub fn new_key() -> io::Result<Vec<u8>> {
        Ok(KeyPair::generate()
            .map_err(io::Error::other)?
            .serialize_der())
    }

    /// The same key gives the same authority, so that a later start can add a party.
    pub fn with_key(key: &[u8]) -> io::Result<Self> {
        let key = KeyPair::try_from(key).map_err(io::Error::other)?;
        let mut settings = CertificateParams::default();
        settings.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        (settings.distinguished_name).push(DnType::CommonName, "amber links");
        let certificate = settings.self_signed(&key).map_err(io::Error::other)?;
        Ok(Self {
            certificate: certificate.into(),
            issuer: Issuer::new(settings, key),
        })
    }

    /// New credentials, as [`Identity::read`] takes them.
    pub fn issue(&self, peer: &Peer) -> io::Result<Vec<u8>> {
        let issue = || {
            let key = KeyPair::generate()?;
            let settings = CertificateParams::new([peer.to_string()])?;
            Ok::<_, rcgen::Error>((settings.signed_by(&key, &self.issuer)?, key))
        };
        let (certificate, key) = issue().map_err(io::Error::other)?;
        Ok(serde_json::to_vec(&Credentials {
            version: VERSION,
            authority: BASE64_STANDARD.encode(&self.certificate),
            certificate: BASE64_STANDARD.encode(certificate.der()),
            key: BASE64_STANDARD.encode(key.serialize_der()),
        })?)
    }
}

/// What one party proves itself with, and checks the others by.
#[derive(Clone)]
pub struct Identity {
    pub(super) client: Arc<ClientConfig>,
    pub(super) server: Arc<ServerConfig>,
}

impl Identity {
    pub fn read(credentials: &[u8]) -> io::Result<Self> {
        let credentials = serde_json::from_slice::<Credentials>(credentials).ok();
        let credentials = credentials.filter(|credentials| credentials.version == VERSION);
        let foreign =
            "the link key is not of this amber's making; compile and start the output again";
        Self::new(&credentials.ok_or_else(|| io::Error::other(foreign))?).map_err(io::Error::other)
    }

    fn new(credentials: &Credentials) -> Result<Self, Box<dyn std::error::Error + Send + Sync>> {
        let mut roots = RootCertStore::empty();
        roots.add(BASE64_STANDARD.decode(&credentials.authority)?.into())?;
        let roots = Arc::new(roots);
        let chain = vec![BASE64_STANDARD.decode(&credentials.certificate)?.into()];
        let key = PrivateKeyDer::Pkcs8(BASE64_STANDARD.decode(&credentials.key)?.into());
        let versions = [&rustls::version::TLS13];

        let mut client = ClientConfig::builder_with_provider(Tls::cryptography())
            .with_protocol_versions(&versions)?
            .with_root_certificates(roots.clone())
            .with_client_auth_cert(chain.clone(), key.clone_key())?;
        client.resumption = Resumption::disabled();
        let callers = WebPkiClientVerifier::builder_with_provider(roots, Tls::cryptography());
        let mut server = ServerConfig::builder_with_provider(Tls::cryptography())
            .with_protocol_versions(&versions)?
            .with_client_cert_verifier(callers.build()?)
            .with_single_cert(chain, key)?;
        server.send_tls13_tickets = 0;
        Ok(Self {
            client: client.into(),
            server: server.into(),
        })
    }
}
