use std::time::Duration;

use platform_core::{AnyPlatform, Fen};

use super::{Folder, GAME};

#[test]
fn everything_but_the_games_has_a_default() {
    let folder = Folder::with(GAME);
    let config = folder.load(&[]).unwrap();
    let beside_the_file = format!("sqlite://{}", folder.path("topup.db").display());
    assert_eq!(config.database.url.expose(), beside_the_file);
    assert!(config.nats.is_none());
    assert!(config.ingress.database_fallback);
    assert_eq!(config.ops.listen.to_string(), "127.0.0.1:9090");
    assert_eq!(config.reconciler.poll_after, Duration::from_secs(60));
    assert_eq!(config.warnings, [""; 0]);
}

#[test]
fn coins_round_down_and_add_the_highest_bonus_reached() {
    let bonus = "bonus = [{ min_yuan = 98, coins = 200 }, { min_yuan = 30, coins = 30 }]";
    let config = Folder::with(&format!("{GAME}{bonus}")).load(&[]).unwrap();
    let mut game = (**config.game("dragon").unwrap()).clone();
    for (fen, coins) in [(9, 0), (1990, 199), (2999, 299), (3000, 330), (9800, 1180)] {
        assert_eq!(game.coins_for(Fen::new(fen).unwrap()), Some(coins));
    }
    game.coins_per_yuan = 1 << 53;
    assert_eq!(game.coins_for(Fen::MAX), None);
}

#[test]
fn secrets_come_in_every_form_and_never_show() {
    let forms = r#"["inline", { env = "KEY" }, { file = "keys/dragon" }]"#;
    let folder = Folder::with(&GAME.replace("\"api-key-of-the-dragon\"", forms));
    folder.write("keys/dragon", "\u{feff}from-file\r\n");
    let config = folder.load(&[("KEY", "from-env")]).unwrap();
    let key = &config.game("dragon").unwrap().api_key;
    assert!(key.all().eq(["inline", "from-env", "from-file"]));
    assert!(key.matches("from-file") && !key.matches("from") && !key.matches(""));
    assert!(!format!("{config:?}").contains("from-"));
}

#[test]
fn games_come_from_a_folder_in_either_form() {
    let folder = Folder::with("games_dir = 'games'");
    let channel = "[channels.4399]\nplatform = 4399\nsecret = 's'\napp_id = 77";
    let bare = format!("api_key = 'k'\ncoins_per_yuan = 1\n{channel}");
    folder.write("games/tiger.toml", bare);
    folder.write("games/cut.toml", GAME);
    folder.write("games/.#tiger.toml", "an editor's lock");
    folder.write("games/README.md", "not a game");
    let config = folder.load(&[]).unwrap();
    assert!(config.games.keys().eq(["dragon", "tiger"]));
    let (_, channel) = config.channel("tiger", "4399").unwrap();
    assert_eq!(channel.platform.name(), "4399");
    assert_eq!(channel.credentials.app_id.as_deref(), Some("77"));
}

#[test]
fn variables_override_keys_and_strangers_are_ignored() {
    let folder = Folder::with("");
    folder.write("games/My-Game.toml", "coins_per_yuan = 1");
    let config = folder.load(&[
        ("TOPUP_GAMES_DIR", "games"),
        ("TOPUP_GAMES__MY_GAME__API_KEY", "007"),
        ("TOPUP_OPS__LISTEN", "[::1]:1234"),
        ("TOPUP_NATS__URL", "nats://a:1, tls://b:2"),
        ("TOPUP_NATS__INBOX_MAX_BYTES", "2MiB"),
        ("TOPUP_INGRESS__DATABASE_FALLBACK", "false"),
        ("TOPUP_INGRESS__TRUSTED_PROXIES", "['10.0.0.0/8', '::1']"),
        ("TOPUP_CONFIG", "topup.toml"),
        ("TOPUP_LOG", "debug"),
        ("TOPUP_API_PORT", "tcp://10.0.0.1:8081"),
        ("TOPUP_API__CANARY_SERVICE_HOST", "10.0.0.1"),
        ("TOPUP_API__CANARY_PORT_8081_TCP", "tcp://10.0.0.1:8081"),
    ]);
    let config = config.unwrap();
    assert_eq!(config.game("My-Game").unwrap().api_key.expose(), "007");
    assert_eq!(config.ops.listen.port(), 1234);
    assert!(!config.ingress.database_fallback);
    assert_eq!(config.ingress.trusted_proxies.len(), 2);
    let nats = config.nats.unwrap();
    assert_eq!(nats.url.expose(), "nats://a:1,tls://b:2");
    assert_eq!(nats.inbox_max_bytes, Some(2 << 20));
}

#[test]
fn paths_in_database_urls_start_at_the_files_folder() {
    for (given, resolved) in [
        ("sqlite:a.db?mode=rwc", "sqlite:///etc/5%25/a.db?mode=rwc"),
        ("sqlite:///var/a.db", "sqlite:///var/a.db"),
        ("postgres://u:p@db/x", "postgres://u:p@db/x"),
        (
            "postgres://db/x?sslrootcert=ca",
            "postgres://db/x?sslrootcert=%2Fetc%2F5%25%2Fca",
        ),
    ] {
        let text = format!("database.url = '{given}'");
        let config = crate::Config::parse(&text, "/etc/5%/topup.toml".as_ref());
        assert_eq!(config.unwrap().database.url.expose(), resolved);
    }
}

#[test]
fn files_saved_on_windows_read_the_same() {
    let text = format!("\u{feff}# 龙{GAME}").replace('\n', "\r\n");
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.into_bytes(), utf16] {
        let folder = Folder::with("");
        folder.write("topup.toml", bytes);
        assert_eq!(folder.load(&[]).unwrap().games["dragon"].coins_per_yuan, 10);
    }
}

#[test]
fn a_shared_4399_secret_gets_a_warning() {
    let channels = "channels.a = { platform = '4399', secret = ['new', 'shared'] }\n\
                    channels.b = { platform = '4399-h5', app_id = '1', secret = 'shared' }\n\
                    channels.c = { platform = 'junhai', app_id = '1', secret = 'shared' }";
    let config = Folder::with(&format!("{GAME}{channels}"))
        .load(&[])
        .unwrap();
    assert_eq!(config.warnings.len(), 1);
    assert!(config.warnings[0].contains("b.secret: is the same as games.dragon.channels.a.secret"));
}

#[test]
fn a_webhook_key_of_under_24_bytes_gets_a_warning() {
    // In base64, these are 24 bytes and 23.
    let (enough, short) = ("A".repeat(32), "A".repeat(31));
    for (old_key, warnings) in [(&enough, 0), (&short, 1)] {
        let webhook = format!(
            "webhook = {{ url = 'http://a', secret = ['whsec_{enough}', 'whsec_{old_key}='] }}"
        );
        let config = Folder::with(&format!("{GAME}{webhook}")).load(&[]).unwrap();
        let is_about_it =
            |warning: &&String| warning.contains("webhook.secret: is a key of under 24 bytes");
        assert_eq!(config.warnings.iter().filter(is_about_it).count(), warnings);
    }
}

#[test]
fn the_manual_has_a_row_for_every_key() {
    use crate::*;
    let manual = concat!(
        include_str!("../../../../docs/configuration.md"),
        include_str!("../../../../docs/settlement-files.md"),
    );
    let settings = AnyPlatform::built_in().iter().flat_map(|p| p.settings());
    let settings: Vec<_> = settings.map(|setting| setting.key).collect();
    for (section, keys) in [
        ("database.", Database::KEYS),
        ("nats.", Nats::KEYS),
        ("ingress.", Ingress::KEYS),
        ("console.", Console::KEYS),
        ("console.operators.NAME.", Operator::KEYS),
        ("reconciler.", Reconciler::KEYS),
        ("retention.", Retention::KEYS),
        ("", Game::KEYS),
        ("webhook.", Webhook::KEYS),
        ("", Channel::KEYS),
        ("", &settings[..]),
        ("statement.", StatementLayout::KEYS),
    ] {
        for key in keys {
            let row = format!("\n| `{section}{key}");
            assert!(manual.contains(&row), "{section}{key} has no row");
        }
    }
}

#[test]
fn an_operators_games_must_exist() {
    let load = |games: &str| {
        let operator = "[console.operators.ada]\nrole = 'admin'\ntoken = 'a-token-of-some-length'";
        Folder::with(&format!("{GAME}{operator}\n{games}")).load(&[])
    };
    let scope = |games| load(games).unwrap().console.operators["ada"].games.clone();
    assert!(scope("").has("tiger"));
    assert!(scope("games = ['dragon']").has("dragon"));
    assert!(!scope("games = ['dragon']").has("tiger"));
    for (games, problem) in [
        ("games = []", "is empty"),
        ("games = ['dragon', 'dragn']", "names no configured game"),
    ] {
        let error = load(games).unwrap_err().to_string();
        assert!(
            error.contains("console.operators.ada.games") && error.contains(problem),
            "{error}"
        );
    }
}

#[test]
fn a_postgres_url_keeps_its_meaning_for_the_driver() {
    for (given, meant, warnings) in [
        ("?ssl=true", "?sslmode=require", 0),
        ("?requiressl=1", "?sslmode=require", 0),
        ("?sslmode=verify-full&ssl=true", "?sslmode=verify-full", 0),
        (
            "?ssl=false&channel_binding=prefer&target_session_attrs=read-write",
            "",
            0,
        ),
        ("?connect_timeout=5&options[a]=b", "?options%5Ba%5D=b", 1),
    ] {
        let folder = Folder::with(&format!("database.url = 'postgres://u:a,b@h/d{given}'"));
        let config = folder.load(&[]).unwrap();
        assert_eq!(
            config.database.url.expose(),
            format!("postgres://u:a,b@h/d{meant}")
        );
        assert_eq!(config.warnings.len(), warnings, "{given}");
    }
}

#[test]
fn only_a_plain_server_id_goes_into_a_webhooks_url() {
    let webhook = "webhook = { url = 'https://s{server_id}.a.cn/{server_id}', secret = 'AAAA', \
        servers.'一区' = 'https://one.a.cn/' }";
    let config = Folder::with(&format!("{GAME}{webhook}")).load(&[]).unwrap();
    let webhook = config.games["dragon"].webhook.as_ref().unwrap();
    let url = |id| webhook.url_for(id).map(String::from);
    assert_eq!(url("12-b").unwrap(), "https://s12-b.a.cn/12-b");
    assert_eq!(url("一区").unwrap(), "https://one.a.cn/");
    for id in [
        "", "1.b.cn", "1/", "1@b", "1#", "1?", "1:2", "1_2", "%31", "１",
    ] {
        assert_eq!(url(id), None, "{id}");
    }
}
