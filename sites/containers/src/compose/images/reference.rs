//! The parts of an image's name.

use amber_supervisor::site::SiteError;

/// The name under which Docker keeps the credentials for its default registry.
pub(super) const DEFAULT_REGISTRY: &str = "https://index.docker.io/v1/";

#[derive(Debug, PartialEq)]
pub(super) struct Reference<'a> {
    pub repository: &'a str,
    /// A tag or a digest. Without one, the engine would pull every tag there is.
    pub version: &'a str,
}

impl<'a> Reference<'a> {
    pub fn parse(image: &'a str) -> Result<Self, SiteError> {
        // The name becomes part of a request's path.
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "._-:@[]".contains(c);
        let is_part = |p: &str| !p.is_empty() && !p.starts_with('.') && p.chars().all(is_allowed);
        if !image.split('/').all(is_part) {
            return Err(
                SiteError::program(format!("{image:?} is not an image's name"))
                    .with_help("write it as NAME:TAG"),
            );
        }
        let (tagged, digest) = match image.split_once('@') {
            Some((tagged, digest)) => (tagged, Some(digest)),
            None => (image, None),
        };
        let split = tagged.rsplit_once(':').filter(|(_, t)| !t.contains('/'));
        let (repository, tag) = split.unwrap_or((tagged, "latest"));
        Ok(Self {
            repository,
            version: digest.unwrap_or(tag),
        })
    }

    pub fn registry(&self) -> &'a str {
        match self.repository.split_once('/') {
            Some(("docker.io" | "index.docker.io", _)) => DEFAULT_REGISTRY,
            Some((host, _)) if host == "localhost" || host.contains(['.', ':']) => host,
            _ => DEFAULT_REGISTRY,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_registry_and_the_version() {
        for (image, registry, repository, version) in [
            ("app", DEFAULT_REGISTRY, "app", "latest"),
            ("team/app:1", DEFAULT_REGISTRY, "team/app", "1"),
            (
                "localhost:5000/app",
                "localhost:5000",
                "localhost:5000/app",
                "latest",
            ),
            (
                "a.example/app:1@sha256:0f",
                "a.example",
                "a.example/app",
                "sha256:0f",
            ),
        ] {
            let parsed = Reference::parse(image).unwrap();
            assert_eq!(parsed.registry(), registry);
            assert_eq!((parsed.repository, parsed.version), (repository, version));
        }
        for bad in ["", "a b", "../containers", "app?x=1", "app/"] {
            assert!(Reference::parse(bad).is_err(), "{bad}");
        }
    }
}
