//! The HTTP calls to one overlay.

use std::net::SocketAddr;
use std::time::Duration;

use amber_compiler::Application;
use reqwest::header::CONTENT_TYPE;
use reqwest::redirect::Policy;
use reqwest::{Client, StatusCode};
use tokio::time::{sleep, timeout};

use super::job::Cause;
use crate::loader::http_client;

const PROBE_INTERVAL: Duration = Duration::from_millis(100);
const ANSWER_WITHIN: Duration = Duration::from_secs(60);
const MAX_ANSWER_BYTES: usize = 1 << 20;

pub(super) struct Caller {
    client: Client,
    url: String,
}

impl Caller {
    pub fn new(address: SocketAddr) -> reqwest::Result<Self> {
        let builder = http_client().no_proxy().redirect(Policy::none());
        // It speaks no TLS, so the system's certificates need not be read.
        let client = builder.tls_certs_only([]).build()?;
        let url = format!("http://{address}/");
        Ok(Self { client, url })
    }

    pub async fn wait_until_ready(&self) {
        let probe = || self.client.get(&self.url).send();
        while !(probe().await).is_ok_and(|reply| reply.status() != StatusCode::BAD_GATEWAY) {
            sleep(PROBE_INTERVAL).await;
        }
    }

    /// A failure completes a sentence that starts with the overlay's name.
    pub async fn ask(&self, request: &str) -> Result<String, Cause> {
        let limit = ANSWER_WITHIN.as_secs();
        let (status, body) = timeout(ANSWER_WITHIN, self.post(request))
            .await
            .map_err(|_| format!("did not finish its answer in {limit} s"))?
            .map_err(|error| {
                let error = anyhow::Error::new(error);
                format!("broke off its answer: {}", error.root_cause())
            })?;
        let text = match str::from_utf8(&body) {
            _ if !status.is_success() => format!("failed with status {status}"),
            _ if body.len() > MAX_ANSWER_BYTES => "answered with more than 1 MiB".to_owned(),
            Err(error) => format!("did not answer in UTF-8: {error}"),
            Ok(answer) => return Ok(answer.to_owned()),
        };
        let details = vec![Application::excerpt(&String::from_utf8_lossy(&body))];
        Err(Cause { text, details })
    }

    /// Stops reading once the body is too large.
    async fn post(&self, request: &str) -> reqwest::Result<(StatusCode, Vec<u8>)> {
        let call = self.client.post(&self.url).body(request.to_owned());
        let mut reply = call.header(CONTENT_TYPE, "application/json").send().await?;
        let mut body = Vec::new();
        while body.len() <= MAX_ANSWER_BYTES
            && let Some(chunk) = reply.chunk().await?
        {
            body.extend_from_slice(&chunk);
        }
        Ok((reply.status(), body))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn an_answer_that_never_comes_is_given_up_on() {
        let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let caller = Caller::new(silent.local_addr().unwrap()).unwrap();
        let cause = caller.ask("{}").await.err().unwrap();
        assert_eq!(cause.text, "did not finish its answer in 60 s");
    }
}
