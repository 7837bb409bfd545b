//! Certificates and `sslmode`. Each case is put to psql too, which must agree.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

use topup_harness::{Output, Platform, Postgres, Scratch, tool};
use topup_ledger::{Ledger, Protection};

use super::assert_refused;

/// The PostgreSQL manual's recipes, and their common variations. `v1` and `chained` are version 1.
const RECIPES: &str = "
    set -e
    key='-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes'
    alone() { openssl req -new -x509 -days 2 $key -subj /CN=$2 -keyout $1.key -out $1.pem; }
    signed() {
        openssl req -new $key -subj /CN=$2 -keyout $1.key -out $1.csr
        echo \"$4\" > $1.ext
        openssl x509 -req -in $1.csr -days ${days:-2} -CA $3.pem -CAkey $3.key -CAcreateserial ${4:+-extfile $1.ext} -out $1.pem
    }
    alone root root; alone stranger stranger; alone namesake root; alone self localhost
    cat stranger.pem root.pem > bundle.pem
    signed middle middle root basicConstraints=CA:TRUE
    signed chained localhost middle; cat middle.pem >> chained.pem
    signed no-san 127.0.0.1 root basicConstraints=CA:FALSE
    signed elsewhere localhost root subjectAltName=DNS:db.example
    signed forged localhost elsewhere; cat elsewhere.pem >> forged.pem
    signed client topup root
    (days=-1; signed expired localhost root)
    (key='-newkey rsa:2048 -nodes'; signed v1 localhost root)
    openssl x509 -in v1.pem -text | grep 'Version: 1'";

async fn make_certificates() -> Scratch {
    let scratch = Scratch::new("certificates").unwrap();
    let mut shell = scratch.command(tool("sh"));
    shell.args(["-c", RECIPES]);
    Output::of(shell).await.expect_code(0);
    scratch
}

/// Restarts the server with `NAME.pem` and `NAME.key`, which must be private to its own user.
pub async fn serve_certificate(postgres: &Postgres, certificates: &Scratch, name: &str) {
    let data = postgres.data_folder();
    for (from, to) in [("pem", "server.crt"), ("key", "server.key")] {
        let to = data.join(to);
        fs::copy(certificates.path().join(format!("{name}.{from}")), &to).unwrap();
        fs::set_permissions(&to, fs::Permissions::from_mode(0o600)).unwrap();
        chown(&to, Some(data.metadata().unwrap().uid()), None).unwrap();
    }
    postgres.psql("ALTER SYSTEM SET ssl = on").await;
    restart(postgres).await;
}

async fn restart(postgres: &Postgres) {
    postgres.stop().await;
    postgres.start().await;
}

/// A host, the URL's parameters with `@` for the certificates' folder, and the protection or a part of the error.
type Case = (&'static str, &'static str, Result<Protection, &'static str>);

async fn assert_as_libpq(postgres: &Postgres, certificates: &Scratch, cases: &[Case]) {
    for (host, parameters, expected) in cases {
        let parameters = parameters.replace('@', &format!("{}/", certificates.path().display()));
        let port = postgres.address().port();
        let url = format!(
            "postgres://topup@{host}:{port}/postgres?hostaddr=127.0.0.1&sslmode={parameters}"
        );
        let setup = Ledger::open(&url, 2).await.unwrap().postgres_setup().await;
        match (setup.map(|setup| setup.unwrap().protection), expected) {
            (Ok(found), Ok(expected)) => assert_eq!(found, *expected, "{url}"),
            (Err(error), Err(cause)) => {
                assert!(error.to_string().contains(cause), "{url}: {error}")
            }
            (found, _) => panic!("{url}: {found:?}"),
        }

        let mut psql = postgres.client("psql");
        let is_encrypted = "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()";
        psql.args(["-At", &url, "-c", is_encrypted]);
        let psql = Output::of(psql).await;
        let expected = expected.map_or(
            "",
            |found| if found == Protection::Plain { "f" } else { "t" },
        );
        assert_eq!(psql.stdout.trim(), expected, "{url}: {psql:?}");
    }
}

#[tokio::test]
async fn a_server_is_believed_exactly_when_psql_believes_it() {
    use Protection::{AuthorityChecked, Encrypted, HostChecked, Plain};
    const FULL: &str = "verify-full&sslrootcert=@root.pem";
    const UNTRUSTED: Result<Protection, &str> = Err("set sslrootcert");

    let certificates = make_certificates().await;
    let postgres = Postgres::start_with(&["fsync=off"]).await;
    let without_tls = [
        ("localhost", "prefer", Ok(Plain)),
        ("localhost", "require", Err("set ssl = on")),
    ];
    assert_as_libpq(&postgres, &certificates, &without_tls).await;

    #[rustfmt::skip]
    let servers: [(&str, &[Case]); 7] = [
        ("v1", &[
            ("localhost", "disable", Ok(Plain)),
            ("localhost", "allow", Ok(Plain)),
            ("localhost", "prefer", Ok(Encrypted)),
            ("localhost", "require", Ok(Encrypted)),
            ("localhost", "require&sslrootcert=@root.pem", Ok(AuthorityChecked)),
            ("localhost", "require&sslrootcert=@stranger.pem", UNTRUSTED),
            ("localhost", "require&sslrootcert=@namesake.pem", UNTRUSTED),
            ("127.0.0.1", "verify-ca&sslrootcert=@bundle.pem", Ok(AuthorityChecked)),
            ("localhost", FULL, Ok(HostChecked)),
            ("127.0.0.1", FULL, Err("is for [\"localhost\"], not for 127.0.0.1")),
            ("localhost", "verify-full", UNTRUSTED),
            ("localhost", "verify-full&sslrootcert=@missing.pem", Err("missing.pem, which can't be read")),
            ("localhost", "verify-full&sslrootcert=@root.key", Err("holds no certificate")),
        ]),
        ("self", &[
            ("localhost", "verify-full&sslrootcert=@self.pem", Ok(HostChecked)),
            ("localhost", FULL, UNTRUSTED),
        ]),
        ("chained", &[("localhost", FULL, Ok(HostChecked))]),
        ("no-san", &[("127.0.0.1", FULL, Ok(HostChecked)), ("localhost", FULL, Err("subjectAltName"))]),
        ("elsewhere", &[("db.example", FULL, Ok(HostChecked)), ("localhost", FULL, Err("not for localhost"))]),
        ("forged", &[("localhost", FULL, Err("certificate"))]),
        ("expired", &[("localhost", "require", Ok(Encrypted)), ("localhost", FULL, Err("can't be accepted"))]),
    ];
    for (name, cases) in servers {
        serve_certificate(&postgres, &certificates, name).await;
        assert_as_libpq(&postgres, &certificates, cases).await;
    }
}

#[tokio::test]
async fn the_server_s_rules_for_clients_are_met_as_psql_meets_them() {
    use Protection::{Encrypted, Plain};

    let certificates = make_certificates().await;
    let postgres = Postgres::start_with(&[
        "fsync=off",
        "ssl_max_protocol_version=TLSv1.2",
        "ssl_ca_file=root.crt",
    ])
    .await;
    fs::copy(
        certificates.path().join("root.pem"),
        postgres.data_folder().join("root.crt"),
    )
    .unwrap();
    serve_certificate(&postgres, &certificates, "v1").await;

    #[rustfmt::skip]
    let rules: [(&str, &[Case]); 3] = [
        ("hostssl all all all trust", &[("localhost", "allow", Ok(Encrypted)), ("localhost", "disable", Err("pg_hba.conf"))]),
        ("hostnossl all all all trust", &[("localhost", "prefer", Ok(Plain)), ("localhost", "require", Err("pg_hba.conf"))]),
        ("hostssl all all all cert", &[
            ("localhost", "require&sslcert=@client.pem&sslkey=@client.key", Ok(Encrypted)),
            ("localhost", "require", Err("client certificate")),
        ]),
    ];
    for (rule, cases) in rules {
        fs::write(postgres.data_folder().join("pg_hba.conf"), rule).unwrap();
        restart(&postgres).await;
        assert_as_libpq(&postgres, &certificates, cases).await;
    }
}

#[tokio::test]
async fn a_version_1_certificate_carries_payments_and_a_wrong_authority_stops_the_start() {
    let certificates = make_certificates().await;
    let app = crate::app()
        .postgres_settings(&["fsync=off"])
        .standalone()
        .prepare()
        .await;
    serve_certificate(app.postgres(), &certificates, "v1").await;
    let require = |root: &str| {
        let (url, root) = (&app.database_url, certificates.path().join(root));
        app.reconfigure(&format!(
            "database.url = '{url}?sslmode=require&sslrootcert={}'",
            root.display()
        ));
    };
    require("stranger.pem");
    assert_refused(&app, &["certificate", "set sslrootcert"]).await;

    require("root.pem");
    app.start().await;
    let channel = app.channel("dragon", Platform::Junhai);
    channel.buy(600).await;
    restart(app.postgres()).await;
    channel.pay(&channel.purchase(600)).await;
    let sessions = "SELECT bool_and(ssl) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'topup'";
    assert_eq!(app.postgres().psql(sessions).await, "t");
}
