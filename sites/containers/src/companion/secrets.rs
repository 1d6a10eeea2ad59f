//! Makes a Kubernetes output's keys when its router starts, and stores each in a Secret that only
//! one companion mounts.

use std::io;
use std::path::Path;
use std::sync::Arc;

use amber_links::Tls;
use amber_links::mesh::Authority;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http_body_util::BodyExt;
use hyper::header::{AUTHORIZATION, CONTENT_TYPE, HOST};
use hyper::{Method, Request, StatusCode};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, RootCertStore};
use serde_json::{Value, json};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use super::provision::write_router_files;
use super::{BLUEPRINT, CREDENTIALS, ISSUED, PRIVATE, RUN_ID, environment, read_private};
use crate::http_client::send_once;
use crate::kubernetes::objects::object;
use crate::outputs::Blueprint;

pub(crate) const AUTHORITY_SECRET: &str = "amber-authority";
/// The ConfigMap that owns the Secrets, so that `kubectl delete -k` takes them along.
pub(crate) const OWNER: &str = "amber-blueprint";
pub(crate) const TOKEN: &str = "token";
pub(crate) const CLUSTER_ROOTS: &str = "ca.crt";

pub(super) async fn provide() -> io::Result<()> {
    let packed = read_private(BLUEPRINT)?;
    let blueprint = Blueprint::unpack(&packed).map_err(io::Error::other)?;
    let api = Api::of_this_pod()?;
    let owner = api
        .expect(Method::GET, &format!("configmaps/{OWNER}"), None)
        .await?;
    let secret = |name: &str, key: &str, content: &[u8]| {
        let uid = &owner["metadata"]["uid"];
        let owner = json!({ "apiVersion": "v1", "kind": "ConfigMap", "name": OWNER, "uid": uid });
        let data = json!({ key: BASE64_STANDARD.encode(content) });
        let body = json!({ "metadata": { "ownerReferences": [owner] }, "data": data });
        object("v1", "Secret", name, body)
    };

    // If there is one already, this is refused, and the companions that run stay trusted.
    api.create(&secret(AUTHORITY_SECRET, "key", &Authority::new_key()?))
        .await?;
    let stored = api
        .expect(Method::GET, &format!("secrets/{AUTHORITY_SECRET}"), None)
        .await?;
    let key = BASE64_STANDARD.decode(stored["data"]["key"].as_str().unwrap_or_default());
    let authority = Authority::with_key(&key.map_err(io::Error::other)?)?;
    for peer in blueprint.companions() {
        let name = peer.key_name();
        let secret = secret(&name, CREDENTIALS, &authority.issue(&peer)?);
        if !api.create(&secret).await? {
            api.expect(Method::PUT, &format!("secrets/{name}"), Some(&secret))
                .await?;
        }
    }
    write_router_files(Path::new(ISSUED), &authority, &packed)
}

/// The API server, for this pod's namespace.
struct Api {
    host: String,
    port: u16,
    namespace: String,
    token: String,
    tls: TlsConnector,
}

impl Api {
    fn of_this_pod() -> io::Result<Self> {
        let environment = environment();
        let variable = |name: &str| {
            let unset = || io::Error::other(format!("{name} is not set"));
            environment.get(name).cloned().ok_or_else(unset)
        };
        let mut roots = RootCertStore::empty();
        let found = CertificateDer::pem_file_iter(Path::new(PRIVATE).join(CLUSTER_ROOTS));
        roots.add_parsable_certificates(found.map_err(io::Error::other)?.flatten());
        let tls = ClientConfig::builder_with_provider(Tls::cryptography());
        let tls = tls
            .with_safe_default_protocol_versions()
            .map_err(io::Error::other)?;
        Ok(Self {
            host: variable("KUBERNETES_SERVICE_HOST")?,
            port: variable("KUBERNETES_SERVICE_PORT")?
                .parse()
                .map_err(io::Error::other)?,
            namespace: variable(RUN_ID)?,
            token: String::from_utf8_lossy(&read_private(TOKEN)?)
                .trim()
                .to_owned(),
            tls: Arc::new(tls.with_root_certificates(roots).with_no_client_auth()).into(),
        })
    }

    /// Says whether the Secret is new.
    async fn create(&self, secret: &Value) -> io::Result<bool> {
        match self.call(Method::POST, "secrets", Some(secret)).await? {
            (StatusCode::CONFLICT, _) => Ok(false),
            reply => granted(reply).map(|_| true),
        }
    }

    async fn expect(&self, method: Method, path: &str, body: Option<&Value>) -> io::Result<Value> {
        granted(self.call(method, path, body).await?)
    }

    async fn call(
        &self,
        method: Method,
        path: &str,
        body: Option<&Value>,
    ) -> io::Result<(StatusCode, Value)> {
        let call = async {
            let request = Request::builder()
                .method(method)
                .uri(format!("/api/v1/namespaces/{}/{path}", self.namespace))
                .header(HOST, "kubernetes.default.svc")
                .header(AUTHORIZATION, format!("Bearer {}", self.token))
                .header(CONTENT_TYPE, "application/json")
                .body(body.map(Value::to_string).unwrap_or_default())?;
            let stream = TcpStream::connect((&*self.host, self.port)).await?;
            let stream = self
                .tls
                .connect(ServerName::try_from(self.host.clone())?, stream)
                .await?;
            let (head, body) = send_once(stream, request).await?.into_parts();
            let body = serde_json::from_slice(&body.collect().await?.to_bytes())?;
            Ok::<_, Box<dyn std::error::Error>>((head.status, body))
        };
        (call.await).map_err(|e| io::Error::other(format!("cannot call the cluster's API: {e}")))
    }
}

fn granted((status, body): (StatusCode, Value)) -> io::Result<Value> {
    if !status.is_success() {
        return Err(io::Error::other(format!(
            "cannot store the keys: {}",
            body["message"]
        )));
    }
    Ok(body)
}
