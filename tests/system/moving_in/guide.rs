//! Follows docs/moving.md with its own blocks, against the PHP game in `old/`, while the platforms pay.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::{env, fs};

use serde_json::{Value, json};
use topup_harness::{
    ADMIN_TOKEN, Output, Platform, Postgres, Sql, TestApp, WebServer, eventually, tool,
};

use super::traffic::Traffic;
use crate::corrections::{open_findings, path_of, totals, try_action};
use crate::test_platform::guide::{blocks, guide};

const CHANNELS: [&str; 2] = ["4399", "vronline"];
const COLUMNS: [&str; 5] = [
    "platform_order_id",
    "user_id",
    "server_id",
    "amount_yuan",
    "paid_at",
];
const OLD_LOCATIONS: &str = r"
    location = /4399/pay.php { include old-receiver.conf; }
    location ~ ^/s\d+/vr\.php$ { include old-receiver.conf; }
    location = /4399/query.php { include old-receiver.conf; }";

struct Publisher<'a> {
    app: &'a TestApp,
    web: &'a WebServer,
    old: &'a Sql,
    traffic: &'a Traffic<'a>,
    /// What nginx has of the guide's blocks.
    locations: String,
}

#[tokio::test]
async fn a_game_moves_in_and_back_with_every_payment_delivered_once() {
    let app = crate::app().prepare().await;
    let postgres = Postgres::shared().await;
    let database = postgres.create_database().await;
    let old = Sql::connect(&postgres.url(&database)).await;
    old.execute(include_str!("old/schema.sql")).await;
    let dsn = format!(
        "pgsql:host=127.0.0.1;port={};dbname={database};user=topup",
        postgres.address().port()
    );
    let web = start_old_game(&app, &dsn).await;
    let site = format!("http://{}", web.address());
    app.reconfigure(&format!(
        r#"[games.dragon.webhook]
        url = "{site}/s{{server_id}}/game.php"
        secret = "the key of the game"
        fields = {{ oid = "{{platform_order_id}}", uid = "{{user_id}}", gold = "{{coins}}", sign = "{{$signature}}" }}
        signature = {{ text = "{{oid}}{{uid}}{{gold}}{{$secret}}", algorithm = "md5", output = "hex" }}
        accepted = "1""#
    ));
    app.start().await;

    let traffic = Traffic::new(&app, site.clone());
    let mut publisher = Publisher {
        app: &app,
        web: &web,
        old: &old,
        traffic: &traffic,
        locations: OLD_LOCATIONS.into(),
    };
    let follow = async {
        publisher.follow_the_guide().await;
        traffic.is_over.store(true, Relaxed);
    };
    tokio::join!(
        follow,
        traffic.run(Platform::P4399),
        traffic.run(Platform::Vronline)
    );

    let paid = traffic.paid.lock().unwrap().clone();
    eventually("every delivery", async || {
        let url = format!("{site}/retry.php");
        let retry = app.courier.send_query(&url, Platform::P4399, "");
        assert_eq!(retry.await.unwrap().body, "done");
        let is_done = old.count("pay_log WHERE state <> 'delivered'").await == 0
            && app.sql().await.count("webhook_spans").await == 0
            && app.sql().await.count("webhook_deliveries").await == 0;
        is_done && old.count("deliveries").await >= paid.len() as i64
    })
    .await;
    let mut expected = Vec::from_iter(
        paid.iter()
            .map(|p| json!([p.key(), p.user_id, p.server_id, 60]).to_string()),
    );
    let delivery =
        |row: Value| json!([row["order_no"], row["uid"], row["server"], row["gold"]]).to_string();
    let mut delivered = old.map_rows("SELECT * FROM deliveries", delivery).await;
    expected.sort();
    delivered.sort();
    assert_eq!(delivered, expected);

    let by_topup = old.count("deliveries WHERE by = 'topup'").await;
    assert_eq!(totals(&app).await, json!([by_topup, by_topup * 600, 0]));
    assert!(by_topup >= 12 && old.count("failures WHERE by = 'old'").await > 0);
    assert_eq!(open_findings(&app).await, [""; 0]);
    for purchase in paid
        .iter()
        .filter(|purchase| purchase.platform == Platform::P4399)
    {
        assert_eq!(traffic.ask_about(purchase).await.as_deref(), Some("1"));
    }
    app.run(&["audit"]).await.expect_code(0);
}

#[test]
fn the_chinese_guide_has_the_same_code() {
    assert_eq!(
        blocks(&guide("moving.md")),
        blocks(&guide("moving.zh-CN.md"))
    );
}

async fn start_old_game(app: &TestApp, dsn: &str) -> WebServer {
    let site = include_str!("old/site.php")
        .replace("@DSN@", dsn)
        .replace(
            "@SECRET@",
            &app.channel("dragon", Platform::P4399).account.secret,
        )
        .replace(
            "@PAY_KEY@",
            &app.channel("dragon", Platform::Vronline).account.pay_key,
        );
    let ingress = app.ingress().url("").replace("http://", "");
    let files = [
        ("site.php", site),
        (
            "nginx.conf",
            include_str!("old/nginx.conf").replace("@INGRESS@", &ingress),
        ),
        (
            "old-receiver.conf",
            include_str!("old/old-receiver.conf").into(),
        ),
        ("php-fpm.conf", include_str!("old/php-fpm.conf").into()),
        ("guide.conf", OLD_LOCATIONS.into()),
    ];
    WebServer::start(&files).await.unwrap()
}

impl Publisher<'_> {
    async fn follow_the_guide(&mut self) {
        let page = guide("moving.md");
        let blocks = Vec::from_iter(blocks(&page).into_iter().map(|(_, text)| text));
        let [
            pause,
            mirror,
            export,
            import,
            switch,
            file_owed,
            resume,
            download,
            reserve,
            callbacks_back,
            query_back,
        ] = blocks[..]
        else {
            panic!("the guide has other blocks than this test follows");
        };
        self.traffic.goes_on().await;

        self.shell(pause).await;
        self.nginx(mirror).await;
        self.export(export, "").await;
        self.shell(import).await;
        self.nginx(switch).await;
        self.export(export, "").await;
        self.shell(import).await;
        let owed = self
            .export(&export.replace("state =", "state <>"), "-owed")
            .await;
        self.shell(file_owed).await;
        self.grant_by_hand(&owed).await;
        self.shell(resume).await;
        eventually("the pauses to end", async || {
            self.app.sql().await.count("pauses").await == 0
        })
        .await;
        self.traffic.goes_on().await;

        self.shell(pause).await;
        self.copy_back(download, reserve).await;
        self.nginx(callbacks_back).await;
        self.app.wait_until_settled().await;
        self.copy_back(download, reserve).await;
        self.nginx(query_back).await;
        self.export(export, "").await;
        self.shell(import).await;
        self.shell(resume).await;
        eventually("the pauses to end", async || {
            self.app.sql().await.count("pauses").await == 0
        })
        .await;
    }

    async fn shell(&self, script: &str) {
        let path = env::var_os("PATH").unwrap();
        let own = std::path::Path::new(crate::TOPUP).with_file_name("");
        let mut shell = self.app.scratch.topup(&tool("bash"));
        shell.env(
            "PATH",
            env::join_paths([own].into_iter().chain(env::split_paths(&path))).unwrap(),
        );
        shell
            .env("CONSOLE", self.app.console().url(""))
            .env("TOKEN", ADMIN_TOKEN);
        shell.args(["-euo", "pipefail", "-c", script]);
        Output::of(shell).await.expect_code(0);
        self.traffic.goes_on().await;
    }

    /// Puts the block's locations in place of those with the same paths.
    async fn nginx(&mut self, block: &str) {
        let mut by_path = BTreeMap::new();
        for location in [&self.locations, block]
            .iter()
            .flat_map(|text| text.split("location").skip(1))
        {
            by_path.insert(
                location.split('{').next().unwrap().trim(),
                format!("location{location}\n"),
            );
        }
        self.locations = by_path.into_values().collect();
        self.web
            .reload("guide.conf", &self.locations)
            .await
            .unwrap();
        self.traffic.goes_on().await;
    }

    /// Saves the query's result for each channel, and gives each row with its channel.
    async fn export(&self, query: &str, suffix: &str) -> Vec<(&'static str, Value)> {
        let mut all = Vec::new();
        for channel in CHANNELS {
            let rows = self
                .old
                .rows(&query.replace(":channel", &format!("'{channel}'")))
                .await;
            let line = |row: &Value| {
                COLUMNS
                    .map(|column| row[column].as_str().unwrap())
                    .join(",")
                    + "\n"
            };
            let text = COLUMNS.join(",") + "\n" + &String::from_iter(rows.iter().map(line));
            fs::write(
                self.app
                    .scratch
                    .path()
                    .join(format!("{channel}{suffix}.csv")),
                text,
            )
            .unwrap();
            all.extend(rows.into_iter().map(|row| (channel, row)));
        }
        all
    }

    async fn grant_by_hand(&self, owed: &[(&str, Value)]) {
        for (channel, row) in owed {
            let [id, user_id, server_id, ..] = COLUMNS.map(|column| row[column].as_str().unwrap());
            let to = [
                ("player", &*format!("{channel}:{user_id}")),
                ("server_id", server_id),
            ];
            let answer = try_action(self.app, &(path_of(self.app, id).await + "/grant"), &to).await;
            // One whose callback topup has heard waits for the resume.
            assert!(
                answer.status == 303 || answer.text.contains("paused channel"),
                "{}",
                answer.text
            );
        }
    }

    async fn copy_back(&self, download: &str, statement: &str) {
        self.shell(download).await;
        let file = fs::read_to_string(self.app.scratch.path().join("topup.csv")).unwrap();
        let cells = |line: &str| {
            Vec::from_iter(
                line.split(',')
                    .map(|cell| cell.trim_matches(['"', '\t', '\u{feff}']).to_owned()),
            )
        };
        let (headings, mut statements) = (cells(file.lines().next().unwrap()), String::new());
        for line in file.lines().skip(1) {
            let mut row = BTreeMap::from_iter(headings.iter().map(String::as_str).zip(cells(line)));
            row.insert(
                "user_id",
                row["player"].split_once(':').unwrap().1.to_owned(),
            );
            let fill = |text: String, (name, value): (&&str, &String)| {
                text.replace(&format!(":{name},"), &format!("'{value}',"))
            };
            statements += &(row.iter().fold(statement.to_owned(), fill) + ";");
        }
        self.old
            .execute(&format!("BEGIN; LOCK TABLE pay_log; {statements} COMMIT"))
            .await;
        self.traffic.goes_on().await;
    }
}
