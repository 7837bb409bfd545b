//! HTTPS to platforms, games and trace collectors, under an authority of the test's own.

use std::sync::{Arc, Mutex};

use tokio::io::{AsyncReadExt, AsyncWriteExt, copy_bidirectional};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig, crypto};
use topup_harness::{Platform, Scratch, TestApp, eventually};

use crate::webhooks::receiver::{Mood, Receiver};

/// The authorities `ca` and `stranger`, and what `ca` has signed.
pub struct Certificates(Scratch);

impl Certificates {
    pub async fn make() -> Self {
        let scratch = Scratch::new("https").unwrap();
        crate::tls::make_certificates(&scratch).await;
        Self(scratch)
    }

    pub fn path(&self, file: &str) -> String {
        self.0.path().join(file).display().to_string()
    }

    /// Ends TLS in front of the plain `url`, and gives the URL to use in its place.
    pub async fn front(&self, url: &str, protocol: &str, asks_for_certificate: bool) -> String {
        let certificate = |file| CertificateDer::from_pem_file(self.path(file)).unwrap();
        let mut roots = RootCertStore::empty();
        roots.add(certificate("ca.pem")).unwrap();
        #[allow(deprecated, reason = "ring is the provider that topup itself uses")]
        let provider = Arc::new(crypto::ring::default_provider());
        let clients = match asks_for_certificate {
            true => WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
                .build()
                .unwrap(),
            false => WebPkiClientVerifier::no_client_auth(),
        };
        let key = PrivateKeyDer::from_pem_file(self.path("peer.key")).unwrap();
        let mut config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_client_cert_verifier(clients)
            .with_single_cert(vec![certificate("peer.pem")], key)
            .unwrap();
        config.alpn_protocols = vec![protocol.into()];
        let acceptor = TlsAcceptor::from(Arc::new(config));

        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (front, back) = (listener.local_addr().unwrap(), host_of(url));
        let secure = url.replace(&format!("http://{back}"), &format!("https://{front}"));
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let (accepting, back) = (acceptor.accept(stream), back.clone());
                tokio::spawn(async move {
                    let mut client = accepting.await?;
                    copy_bidirectional(&mut client, &mut TcpStream::connect(back).await?).await
                });
            }
        });
        secure
    }
}

fn host_of(url: &str) -> String {
    url.split('/').nth(2).unwrap().to_owned()
}

/// An egress proxy that tunnels only to `url`. Gives its address, and the heads of the requests that it gets.
async fn proxy_to(url: &str) -> (String, Arc<Mutex<Vec<String>>>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (address, target) = (listener.local_addr().unwrap().to_string(), host_of(url));
    let heads = Arc::<Mutex<Vec<String>>>::default();
    let seen = Arc::clone(&heads);
    tokio::spawn(async move {
        while let Ok((mut client, _)) = listener.accept().await {
            let (seen, target) = (Arc::clone(&seen), target.clone());
            tokio::spawn(async move {
                let mut head = String::new();
                while !head.ends_with("\r\n\r\n") {
                    head.push(client.read_u8().await?.into());
                }
                seen.lock().unwrap().push(head);
                client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await?;
                copy_bidirectional(&mut client, &mut TcpStream::connect(target).await?).await
            });
        }
    });
    (address, heads)
}

async fn wait_for_distrust(app: &TestApp, game: &str) {
    let attempts =
        format!("webhook_attempts WHERE game = '{game}' AND detail LIKE '%certificate%'");
    eventually(&attempts, async || {
        app.sql().await.count(&attempts).await > 0
    })
    .await;
}

#[tokio::test]
async fn a_webhook_trusts_its_own_games_authority_and_takes_its_proxy() {
    let certificates = Certificates::make().await;
    let mut game = Receiver::start(Mood::Accept).await;
    game.url = certificates.front(&game.url, "http/1.1", false).await;
    let (proxy, heads) = proxy_to(&game.url).await;
    let trust = |file| {
        format!(
            "games.dragon.webhook.ca_file = '{}'",
            certificates.path(file)
        )
    };
    let app = crate::app()
        .standalone()
        .env("HTTPS_PROXY", format!("http://{proxy}"));
    let app = app.toml(game.toml("dragon")).toml(trust("stranger.pem"));
    let app = app.toml(game.toml("tiger")).start().await;

    app.channel("dragon", Platform::Junhai).buy(600).await;
    wait_for_distrust(&app, "dragon").await;
    assert!(game.requests().is_empty());

    app.reconfigure(&trust("ca.pem"));
    game.wait_until_accepted([1]).await;
    app.channel("tiger", Platform::Junhai).buy(600).await;
    wait_for_distrust(&app, "tiger").await;
    assert!(heads.lock().unwrap().is_empty());

    app.reconfigure(&format!(
        "[games.tiger.webhook]\nca_file = '{}'\nproxy = 'http://topup:hush%21@{proxy}'",
        certificates.path("ca.pem")
    ));
    eventually("tiger's event", async || {
        game.requests()
            .iter()
            .any(|request| request.event["game"] == "tiger")
    })
    .await;
    let head = heads.lock().unwrap()[0].clone();
    assert!(
        head.starts_with(&format!("CONNECT {} ", host_of(&game.url))),
        "{head}"
    );
    // "topup:hush!"
    assert!(head.contains("Basic dG9wdXA6aHVzaCE="), "{head}");
    assert!(!app.logs().contains("hush"));
}

#[tokio::test]
async fn a_platform_is_called_over_https_only_if_its_certificate_is_trusted() {
    let certificates = Certificates::make().await;
    for (authority, is_trusted) in [("ca.pem", true), ("stranger.pem", false)] {
        let app = crate::app().standalone();
        let app = app.env("SSL_CERT_FILE", certificates.path(authority));
        let app = app.prepare().await;
        let url = certificates
            .front(&app.sandbox.url(), "http/1.1", false)
            .await;
        app.reconfigure(&format!("games.dragon.channels.4399.base_url = '{url}'"));
        app.start().await;

        let login = app.channel("dragon", Platform::P4399).login("42").await;

        assert_eq!(login.status == 200, is_trusted, "{}", login.text);
        assert_eq!(app.logs().contains("certificate"), !is_trusted);
    }
}
