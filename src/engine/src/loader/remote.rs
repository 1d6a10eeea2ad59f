//! Fetches manifests over HTTP, and keeps them.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use amber_compiler::limits::MAX_REMOTE_BYTES;
use amber_compiler::{FetchError, Fetched};
use amber_plan::inputs::is_loopback;
use reqwest::redirect::Policy;
use reqwest::{Certificate, Client, ClientBuilder};
use tokio::runtime::{Builder, Runtime};
use url::Url;

const MAX_REDIRECTS: usize = 10;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const TIMEOUT: Duration = Duration::from_secs(30);

type Http = Result<(Runtime, Client), FetchError>;

#[derive(Default)]
pub(super) struct Remote {
    /// Made at the first fetch, since most scenarios are local.
    outside: OnceLock<Http>,
    /// The same without a proxy, which could not reach this machine's loopback.
    loopback: OnceLock<Http>,
    /// Only successes, so that a failure is tried again.
    kept: Mutex<HashMap<Url, Fetched>>,
}

impl Remote {
    pub fn fetch(&self, url: &Url) -> Result<Fetched, FetchError> {
        if let Some(kept) = self.kept().get(url) {
            return Ok(kept.clone());
        }
        let http = if is_loopback(url) {
            self.loopback
                .get_or_init(|| start(http_client().no_proxy()))
        } else {
            self.outside.get_or_init(|| start(http_client()))
        };
        let (runtime, client) = http.as_ref().map_err(Clone::clone)?;
        tracing::info!("fetching {url}");
        let fetched = runtime.block_on(get(client, url))?;
        self.kept().insert(url.clone(), fetched.clone());
        Ok(fetched)
    }

    pub fn forget(&self) {
        self.kept().clear();
    }

    fn kept(&self) -> MutexGuard<'_, HashMap<Url, Fetched>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        // A runtime's own drop blocks, which is not allowed inside another one.
        for (runtime, _) in [self.outside.take(), self.loopback.take()]
            .into_iter()
            .flatten()
            .flatten()
        {
            runtime.shutdown_background();
        }
    }
}

/// No client can be built before TLS has its provider.
pub fn http_client() -> ClientBuilder {
    #[expect(deprecated, reason = "ring builds with a C compiler alone")]
    let provider = rustls::crypto::ring::default_provider();
    // It fails only if one is installed already.
    provider.install_default().ok();
    Client::builder().user_agent(concat!("amber/", env!("CARGO_PKG_VERSION")))
}

fn start(builder: ClientBuilder) -> Http {
    let public_roots = webpki_root_certs::TLS_SERVER_ROOT_CERTS.iter();
    let client = builder
        .tls_certs_merge(public_roots.filter_map(|root| Certificate::from_der(root).ok()))
        .redirect(Policy::limited(MAX_REDIRECTS))
        .referer(false)
        .connect_timeout(CONNECT_TIMEOUT)
        .timeout(TIMEOUT)
        .build()
        .map_err(failed)?;
    let runtime = Builder::new_current_thread().enable_all().build();
    Ok((
        runtime.map_err(|error| FetchError::Failed(error.to_string()))?,
        client,
    ))
}

async fn get(client: &Client, url: &Url) -> Result<Fetched, FetchError> {
    let mut response = client.get(url.clone()).send().await.map_err(failed)?;
    if !response.status().is_success() {
        return Err(FetchError::Failed(format!(
            "the server answered {}",
            response.status()
        )));
    }
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(failed)? {
        body.extend_from_slice(&chunk);
        if body.len() as u64 > MAX_REMOTE_BYTES {
            return Err(FetchError::TooLarge);
        }
    }
    Ok(Fetched {
        url: response.url().clone(),
        body,
    })
}

fn failed(error: reqwest::Error) -> FetchError {
    FetchError::Failed(match (error.is_timeout(), error.is_connect()) {
        (true, true) => format!("no connection within {} s", CONNECT_TIMEOUT.as_secs()),
        (true, false) => format!("no full answer within {} s", TIMEOUT.as_secs()),
        (false, _) => anyhow::Error::new(error).root_cause().to_string(),
    })
}
