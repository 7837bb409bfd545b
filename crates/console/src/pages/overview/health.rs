//! Each channel's health, the open findings, and the work that is waiting.

use std::time::Duration;

use maud::{Markup, html};
use topup_ledger::{
    ActiveEnum, DAY_MS, FindingKind, Pause, REFUSALS_PER_CHANNEL, Totals, age, millis, now_ms,
};

use crate::format::{count, elapsed, money};
use crate::language::Lang;
use crate::pages::sums::sum;
use crate::problem::Result;
use crate::ui::links;
use crate::ui::parts::{self, ago, badge, card, none, tag};
use crate::visit::Visit;
use crate::words::Tone;

/// The page does not wait long for a NATS that is down.
const INBOX_TIMEOUT: Duration = Duration::from_secs(1);
/// Work that has waited longer is shown as stuck.
const STUCK_AFTER: Duration = Duration::from_secs(60);

pub async fn channels(visit: &Visit, today: &[Totals], pauses: &[Pause]) -> Result<Markup> {
    let lang = visit.lang;
    let activity = visit
        .ledger
        .reports()
        .channel_activity(visit.query.get("game"))
        .await?;
    let refusals = visit
        .ledger
        .reports()
        .refusals_by_channel(now_ms() - DAY_MS)
        .await?;
    let silent = visit.ledger.review().silent_channels().await?;
    let games = visit
        .config
        .games
        .values()
        .filter(|game| visit.query.get("game").is_none_or(|name| name == game.name));
    let rows = games.flat_map(|game| game.channels.values()).map(|channel| {
        let key = (&channel.game, &channel.name);
        let heard = activity.iter().filter(|row| (&row.game, &row.channel) == key).filter_map(|row| row.last_callback_at).max();
        let refused = refusals.iter().find(|row| (&row.game, &row.channel) == key);
        let link = |path| links::with_query(path, &[("game", &channel.game), ("channel", &channel.name)]);
        let refused_at = refused.map(|refused| refused.last_at);
        let pause = pauses.iter().find(|pause| (&pause.game, &pause.channel) == key);
        let is_silent = silent.contains(&format!("{}/{}", channel.game, channel.name));
        let row = html! { tr data-row {
            td.second { a href=(links::channel(&channel.game, &channel.name)) { (parts::channel(&channel.game, &channel.name)) } }
            td {
                @match pause { Some(pause) => (crate::pages::channel::state(lang, pause)), None => (state(lang, heard, refused_at, is_silent)) }
            }
            td.muted { @match heard { Some(at) => (ago(lang, at)), None => (none()) } }
            td.number { @match refused {
                Some(refused) => a href=(link("/refusals")) {
                    (refused.count)
                    @if refused.count >= REFUSALS_PER_CHANNEL { "+" }
                },
                None => (none()),
            } }
            td.number.strong { (money(sum(today, |row| (&row.game, &row.channel) == key).amount_fen)) }
        } };
        (pause.is_none() && refused_at <= heard && !is_silent, row)
    });
    let mut rows = Vec::from_iter(rows);
    rows.sort_by_key(|(is_healthy, _)| *is_healthy);
    Ok(card(
        &t!(lang, "Channels", "渠道状态"),
        html! {},
        html! { .scroll { table {
            thead { tr {
                th {
                    (t!(lang, "Game / channel", "游戏 / 渠道"))
                } th { (t!(lang, "Health", "状态")) } th { (t!(lang, "Last callback", "最近回调")) }
                th.number {
                    (t!(lang, "Refused in 24 h", "24 小时被拒"))
                } th.number { (t!(lang, "Today", "今日收入")) }
            } }
            tbody { @for (_, row) in rows { (row) } }
        } } },
    ))
}

fn state(lang: Lang, accepted_at: Option<i64>, refused_at: Option<i64>, is_silent: bool) -> Markup {
    match accepted_at {
        _ if is_silent => badge(lang, FindingKind::SilentChannel),
        _ if refused_at > accepted_at => {
            tag(Tone::Warn, &t!(lang, "Last one refused", "最近一次被拒"))
        }
        None => tag(Tone::Plain, &t!(lang, "No callback yet", "尚无回调")),
        Some(at) if millis(age(at)) > DAY_MS => tag(Tone::Plain, &t!(lang, "Quiet", "一天无回调")),
        Some(_) => tag(Tone::Good, &t!(lang, "Receiving", "正常")),
    }
}

pub async fn findings(visit: &Visit) -> Result<Markup> {
    let (lang, counts) = (visit.lang, visit.ledger.review().counts().await?);
    Ok(card(
        &t!(lang, "Open findings", "待处理事项"),
        html! {},
        html! {
            ul.tally {
                @for (kind, open) in &counts {
                    li {
                        a href=(links::with_query("/review", &[("kind", &kind.to_value())])) {
                            (badge(lang, *kind)) b { (count(*open)) }
                        }
                    }
                }
                @if counts.is_empty() {
                    li { span.muted { (t!(lang, "Nothing needs a person.", "没有需要人工处理的事项。")) } }
                }
            }
        },
    ))
}

pub async fn backlog(visit: &Visit) -> Result<Markup> {
    let (lang, ledger) = (visit.lang, &visit.ledger);
    let inbox = match &visit.queue {
        Some(queue) => Some(
            tokio::time::timeout(INBOX_TIMEOUT, queue.inbox_state())
                .await
                .ok()
                .and_then(|state| state.ok()),
        ),
        None => None,
    };
    let (relay, webhooks) = (
        ledger.relay_backlog().await?,
        ledger.webhook_backlog(&visit.config).await?,
    );
    let pending = webhooks.iter().map(|game| game.pending).sum();
    let oldest = webhooks
        .iter()
        .filter_map(|game| game.oldest_pending_at)
        .min();
    let to_settle = t!(lang, "Messages to settle", "待入账消息");
    Ok(card(
        &t!(lang, "Backlog", "积压"),
        html! {},
        html! {
            ul.tally {
                @match inbox {
                    Some(Some(inbox)) => (waiting(
                        lang,
                        &to_settle,
                        inbox.depth.try_into().unwrap_or(i64::MAX),
                        Some(now_ms() - millis(inbox.oldest_age))
                    )),
                    Some(None) => li {
                        div { (to_settle) (tag(Tone::Bad, &t!(lang, "NATS is down", "NATS 不可用"))) }
                    },
                    None => {}
                }
                @if visit.config.nats.is_some() {
                    (waiting(lang, &t!(lang, "Events to publish", "待发布事件"), relay.events, relay.oldest_at))
                }
                (waiting(lang, &t!(lang, "Webhooks to deliver", "待推送 Webhook"), pending, oldest))
                (waiting(
                    lang,
                    &t!(lang, "Webhooks given up", "已放弃的 Webhook"),
                    webhooks.iter().map(|game| game.failed).sum(),
                    None
                ))
            }
        },
    ))
}

fn waiting(lang: Lang, label: &str, number: i64, since: Option<i64>) -> Markup {
    html! { li { div {
        span {
            (label)
            @if let Some(since) = since.filter(|since| age(*since) > STUCK_AFTER) {
                " " (tag(Tone::Warn, &elapsed(lang, since)))
            }
        }
        b.faint[number == 0] { (count(number)) }
    } } }
}
