//! Measures the console's pages and actions, and the api's routes.

use std::collections::HashSet;

use anyhow::{Context, Result, ensure};
use reqwest::Method;
use serde_json::json;
use topup_harness::{Client, Platform, Response, Service, TestApp};

use super::meter::{Meter, Reading};

/// The records that the requests name. Each column is a `{placeholder}` in them.
const SAMPLES: &str = "
    WITH latest AS (SELECT * FROM payments WHERE game = 'dragon' AND channel = '4399' AND status = 'fulfilled'
        ORDER BY created_at DESC LIMIT 7)
    SELECT p.id AS payment, p.platform_order_id, p.order_id, p.player, p.payer, p.role_id, p.server_id,
        (SELECT id FROM latest ORDER BY id LIMIT 1 OFFSET 1) AS second,
        (SELECT id FROM latest ORDER BY id LIMIT 1 OFFSET 2) AS third,
        (SELECT id FROM latest ORDER BY id LIMIT 1 OFFSET 3) AS fourth,
        (SELECT min(id) FROM payments WHERE status <> 'fulfilled' AND status = 'held') AS held,
        (SELECT max(id) FROM payments WHERE status <> 'fulfilled' AND status = 'held') AS other_held,
        (SELECT max(id) FROM findings WHERE kind = 'conflict') AS finding,
        (SELECT max(id) FROM credits) AS credit,
        (SELECT id FROM outbox WHERE game = 'dragon' AND sequence = 1) AS event,
        (SELECT last_sequence - 50 FROM games WHERE game = 'dragon') AS sequence,
        to_char(now() - interval '7 days', 'YYYY-MM-DD') AS last_week,
        to_char(now() - interval '6 days', 'YYYY-MM-DD') AS next_day
    FROM latest p ORDER BY p.id LIMIT 1";

const PAGES: &[&str] = &[
    "/",
    "/?days=1",
    "/?days=90&game=dragon",
    "/payments",
    "/payments?game=dragon",
    "/payments?game=dragon&channel=4399&status=fulfilled",
    "/payments?channel=cubejoy",
    "/payments?platform=junhai",
    "/payments?status=held",
    "/payments?from={last_week}&to={next_day}",
    "/payments?address=192.0.2.99",
    "/payments?q={platform_order_id}",
    "/payments?q={payer}",
    "/payments?q={player}&game=dragon",
    "/payments?q={order_id}&game=dragon",
    "/payments?q={role_id}&game=dragon",
    "/payments?q={event}",
    "/payments?q=nobody&game=dragon",
    "/payments.csv?from={last_week}",
    "/payments/{payment}",
    "/payments/{payment}/preview/refund",
    "/payments/{held}",
    "/payments/{held}?whose={payer}",
    "/payments/{held}?from={last_week}",
    "/orders/dragon/{order_id}",
    "/players/dragon/{player}",
    "/channels/dragon/4399",
    "/review",
    "/review?kind=conflict",
    "/events?game=dragon",
    "/events?game=dragon&status=undelivered",
    "/finance",
    "/finance?game=dragon",
    "/finance.csv",
    "/finance/close",
    "/movements.csv?from={last_week}",
    "/statements",
    "/refusals",
    "/refusals?game=dragon&channel=4399",
    "/explain",
    "/audit",
    "/audit?operator=nobody",
    "/audit?action=merge",
    "/audit?game=gone",
    "/audit.csv?from={last_week}",
    "/voids?game=dragon&from={last_week}&address=192.0.2.1",
];

/// Each with its form's fields, besides the reason.
const ACTIONS: &[(&str, &[(&str, &str)])] = &[
    ("/payments/{held}/grant", &[]),
    ("/payments/{other_held}/reject", &[]),
    ("/payments/{second}/refund", &[]),
    ("/payments/{third}/move", &[("server_id", "2")]),
    ("/payments/{fourth}/void", &[]),
    (
        "/players/dragon/{player}/credit",
        &[("coins", "5"), ("server_id", "1")],
    ),
    ("/credits/{credit}/void", &[]),
    ("/findings/{finding}/dismiss", &[]),
    ("/channels/dragon/4399/pause", &[]),
    ("/channels/dragon/4399/resume", &[]),
    ("/refusals/recheck", &[("channel", "dragon/4399")]),
];

const API_READS: &[&str] = &[
    "/orders/{order_id}",
    "/payments/4399/{platform_order_id}",
    "/payments?player={player}",
    "/wallets/{player}?server_id={server_id}",
    "/wallets/{player}/history?server_id={server_id}",
    "/events?after={sequence}&limit=50",
];

struct Probe<'a> {
    meter: &'a Meter,
    samples: serde_json::Value,
    readings: Vec<Reading>,
}

pub async fn measure(app: &TestApp, meter: &Meter, reads: usize) -> Result<Vec<Reading>> {
    meter.start(app, Service::Api).await;
    meter.start(app, Service::Console).await;
    let mut probe = Probe {
        meter,
        samples: meter.sql.rows(SAMPLES).await.pop().context("no payments")?,
        readings: Vec::new(),
    };
    let (console, api) = (("console", app.console()), ("api", app.api("dragon")));
    for (service, paths) in [(&console, PAGES), (&api, API_READS)] {
        for path in paths {
            probe
                .send(service, Method::GET, path, reads, |request| request)
                .await?;
        }
    }
    for (path, fields) in ACTIONS {
        let form = [fields, &[("reason", "measuring")][..]].concat();
        probe
            .send(&console, Method::POST, path, 1, |request| {
                request.form(&form)
            })
            .await?;
    }
    let channel = app.channel("dragon", Platform::P4399);
    let server_id = probe.samples["server_id"].clone();
    for (path, body) in [
        ("/orders", channel.order_body(&channel.purchase(600))),
        (
            "/wallets/{player}/credit",
            json!({"server_id": server_id, "coins": 5, "reason": "measuring"}),
        ),
        (
            "/wallets/{player}/spend",
            json!({"server_id": server_id, "coins": 5}),
        ),
        ("/servers/new/merge", json!({"into": "1"})),
    ] {
        probe
            .send(&api, Method::POST, path, 1, |request| {
                request.header("idempotency-key", "measuring").json(&body)
            })
            .await?;
    }
    Ok(probe.readings)
}

impl Probe<'_> {
    /// Sends a request so many `times`, and keeps the costliest.
    async fn send(
        &mut self,
        (service, client): &(&str, Client),
        method: Method,
        template: &str,
        times: usize,
        complete: impl Fn(reqwest::RequestBuilder) -> reqwest::RequestBuilder,
    ) -> Result<()> {
        let mut path = template.to_owned();
        for (name, value) in self.samples.as_object().into_iter().flatten() {
            let text = value
                .as_str()
                .map_or_else(|| value.to_string(), str::to_owned);
            path = path.replace(&format!("{{{name}}}"), &text);
        }
        let mut readings = Vec::new();
        for _ in 0..times {
            self.meter.reset().await;
            let Response { status, text, .. } =
                Response::of(complete(client.request(method.clone(), &path))).await;
            ensure!(
                [200, 201, 303].contains(&status),
                "{method} {path} got {status}: {text}"
            );
            let statements = self.meter.read(&HashSet::new()).await;
            readings.push(Reading {
                bytes: text.len().try_into()?,
                ..Reading::of(format!("{service}: {method} {template}"), &statements)
            });
        }
        self.readings
            .extend(readings.into_iter().max_by_key(|reading| reading.buffers));
        Ok(())
    }
}
