//! Tokens and credentials files. `tls` has passwords and certificates.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use nkeys::KeyPair;
use serde_json::{Value, json};

use super::{app, buy, migrate_with};

#[tokio::test]
async fn a_token_logs_in_from_its_key_or_the_url_and_stays_secret() {
    let app = app().nats_settings("authorization { token: 'hush/hush' }");
    let app = app.env("TOPUP_LOG", "trace").prepare().await;
    let in_url = app.nats().url().replace("//", "//hush%2Fhush@");
    migrate_with(&app, "TOPUP_NATS__URL", &in_url)
        .await
        .expect_code(0);
    let wrong = migrate_with(&app, "TOPUP_NATS__TOKEN", "hush-not").await;
    let said = wrong.expect_code(1).stderr;
    assert!(
        said.contains("authorization") && !said.contains("hush"),
        "{said}"
    );

    app.reconfigure("nats.token = 'hush/hush'");
    app.start().await;
    buy(&app).await;
    assert!(!app.logs().contains("hush"));
}

/// What `issuer` says of `subject`, as a NATS JWT.
fn jwt(issuer: &KeyPair, subject: &KeyPair, mut claims: Value) -> String {
    claims["version"] = 2.into();
    let body =
        json!({"iss": issuer.public_key(), "sub": subject.public_key(), "iat": 1, "nats": claims});
    let [header, body] = [json!({"typ": "JWT", "alg": "ed25519-nkey"}), body]
        .map(|part| URL_SAFE_NO_PAD.encode(part.to_string()));
    let signed = format!("{header}.{body}");
    let signature = URL_SAFE_NO_PAD.encode(issuer.sign(signed.as_bytes()).unwrap());
    format!("{signed}.{signature}")
}

/// A `.creds` file for a new user of `account`, and that user's seed.
fn credentials(account: &KeyPair) -> (String, String) {
    let user = KeyPair::new_user();
    let claims = json!({"type": "user", "subs": -1, "data": -1, "payload": -1});
    let (jwt, seed) = (jwt(account, &user, claims), user.seed().unwrap());
    let block = |name, text| format!("-----BEGIN {name}-----\n{text}\n------END {name}------\n\n");
    (
        block("NATS USER JWT", &jwt) + &block("USER NKEY SEED", &seed),
        seed,
    )
}

#[tokio::test]
async fn a_credentials_file_logs_in_to_an_operator_s_server_and_stays_secret() {
    let operator = KeyPair::new_operator();
    let (system, account) = (KeyPair::new_account(), KeyPair::new_account());
    let limits = json!({
        "subs": -1, "data": -1, "payload": -1, "conn": -1, "imports": -1, "exports": -1, "wildcards": true,
        "disk_storage": -1, "mem_storage": -1, "streams": -1, "consumer": -1,
    });
    let settings = format!(
        "operator: {}\nsystem_account: {system_key}\nresolver: MEMORY\nresolver_preload {{\n{system_key}: {}\n{}: {}\n}}",
        jwt(&operator, &operator, json!({"type": "operator"})),
        jwt(&operator, &system, json!({"type": "account"})),
        account.public_key(),
        jwt(
            &operator,
            &account,
            json!({"type": "account", "limits": limits})
        ),
        system_key = system.public_key(),
    );
    let app = app().nats_settings(&settings).env("TOPUP_LOG", "trace");
    let app = app.prepare().await;
    let write = |name, text| std::fs::write(app.scratch.path().join(name), text).unwrap();
    let (file, seed) = credentials(&account);
    write("topup.creds", file);
    write("stranger.creds", credentials(&KeyPair::new_account()).0);
    write("garbled.creds", seed.clone());

    for (file, cause) in [
        ("stranger.creds", "authorization"),
        ("garbled.creds", "nats.credentials_file"),
    ] {
        let refused = migrate_with(&app, "TOPUP_NATS__CREDENTIALS_FILE", file).await;
        let said = refused.expect_code(1).stderr;
        assert!(said.contains(cause) && !said.contains(&seed), "{said}");
    }
    app.reconfigure("nats.credentials_file = 'topup.creds'");
    app.start().await;
    buy(&app).await;
    // Each connection signs a new challenge.
    app.nats().kill();
    app.nats().start().await;
    app.instances()[0].ready().await;
    buy(&app).await;
    assert!(!app.logs().contains(&seed));
}
