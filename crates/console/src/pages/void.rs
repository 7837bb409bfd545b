//! The preview that comes before many payments are voided.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use axum::body::Body;
use maud::{Markup, html};
use topup_ledger::ids::or_empty;
use topup_ledger::{Action, Coins, Money, Payment, PaymentStatus, allowed, now_ms};

use super::payments;
use crate::format::{count, money};
use crate::input::Fields;
use crate::language::Lang;
use crate::problem::{Problem, Result};
use crate::ui::dialog::{Dialog, csrf};
use crate::ui::layout::{Section, page};
use crate::ui::parts::{self, card, empty, stat};
use crate::visit::Visit;

pub const PATH: &str = "/voids";
/// Few enough that their ids fit in one form, and that voiding them takes only seconds.
pub const MAX_AT_ONCE: usize = 5000;
const MAX_LISTED: usize = 50;

/// The link to this page from the payments list.
pub fn link(visit: &Visit) -> Markup {
    html! { @if visit.can_act() && is_narrowed(visit) {
        a.button href=(visit.query.link(PATH, &[("before", ""), ("trail", "")])) data-filtered { (t!(visit.lang, "Void these…", "作废这些支付…")) }
    } }
}

/// The button that opens this page from any other list of payments.
pub fn button(visit: &Visit, ids: impl Iterator<Item = i64>) -> Markup {
    html! { @if visit.can_act() {
        form method="post" action=(PATH) {
            (csrf(visit)) (ids_field(ids.take(MAX_AT_ONCE)))
            button { (t!(visit.lang, "Void these…", "作废这些支付…")) }
        }
    } }
}

fn ids_field(ids: impl Iterator<Item = i64>) -> Markup {
    let ids = Vec::from_iter(ids.map(|id| id.to_string()));
    html! { input type="hidden" name="ids" value=(ids.join(" ")); }
}

pub fn chosen_ids(form: &Fields) -> Result<Vec<i64>> {
    let ids = form.read("ids", |text| {
        let ids = text.split_whitespace().map(|id| id.parse().ok());
        ids.collect::<Option<BTreeSet<_>>>()
            .filter(|ids| ids.len() <= MAX_AT_ONCE)
    })?;
    Ok(Vec::from_iter(ids.ok_or(Problem::Invalid("ids"))?))
}

fn is_narrowed(visit: &Visit) -> bool {
    (payments::NARROW.iter().chain(&["q"])).any(|name| visit.query.get(name).is_some())
}

fn can_be_voided(payment: &Payment) -> bool {
    allowed(payment, Action::Void, false).is_ok()
}

pub async fn of_filter(visit: Visit) -> Result<Markup> {
    let (seen_at, mut chosen) = (now_ms(), Vec::new());
    if is_narrowed(&visit) {
        let filter = payments::filter(&visit).await?;
        let mut scan = visit.ledger.search().scan_payments(&filter, None).await?;
        while chosen.len() <= MAX_AT_ONCE {
            let found = scan.take(1000).await?;
            if found.is_empty() {
                break;
            }
            chosen.extend(found.into_iter().filter(can_be_voided));
        }
    }
    chosen.truncate(MAX_AT_ONCE);
    Ok(draw(&visit, &chosen, seen_at))
}

pub async fn of_ids(visit: Visit, body: Body) -> Result<Markup> {
    let (ids, seen_at) = (chosen_ids(&visit.form(body).await?)?, now_ms());
    let mut chosen = visit.ledger.search().payments_by_id(&ids).await?;
    chosen.retain(can_be_voided);
    Ok(draw(&visit, &chosen, seen_at))
}

fn draw(visit: &Visit, chosen: &[Payment], seen_at: i64) -> Markup {
    let lang = visit.lang;
    let title = t!(lang, "Void payments", "作废支付");
    let body = match chosen {
        [] => html! {
            header.heading { h1 { (title) } }
            section.card { (empty(&t!(lang, "Nothing to void", "没有可作废的支付"), html! {
                p { (t!(
                    lang,
                    "Narrow the payments list by channel, time, player or source address, and press “Void these”.",
                    "请在支付列表中按渠道、时间、玩家或来源地址筛选，再点击“作废这些支付”。"
                )) }
                a.button href=(visit.query.link("/payments", &[])) { (t!(lang, "See the payments", "查看支付列表")) }
            })) }
        },
        _ => preview(visit, &title, chosen, seen_at),
    };
    page(visit, Some(Section::Payments), &title, body)
}

/// What voiding takes from one wallet.
#[derive(Default)]
struct Loss {
    payments: i64,
    products: i64,
    coins: Coins,
}

type Losses<'a> = Vec<([&'a str; 3], Loss)>;

/// By game, player and server, the largest first.
fn losses(chosen: &[Payment]) -> Losses<'_> {
    let mut wallets = BTreeMap::<_, Loss>::new();
    for payment in (chosen.iter()).filter(|payment| payment.status() == PaymentStatus::Fulfilled) {
        let wallet = [&payment.game, or_empty(&payment.player), &payment.server_id];
        let loss = wallets.entry(wallet).or_default();
        loss.payments += 1;
        loss.products += i64::from(payment.product_id.is_some());
        loss.coins = loss.coins + payment.net_coins();
    }
    let mut losses = Vec::from_iter(wallets);
    losses.sort_by_key(|(_, loss)| Reverse(loss.coins));
    losses
}

fn preview(visit: &Visit, title: &str, chosen: &[Payment], seen_at: i64) -> Markup {
    let (lang, losses) = (visit.lang, losses(chosen));
    let sum = (chosen.iter()).fold(Money::ZERO, |sum, payment| sum + payment.amount_fen);
    let coins = (losses.iter()).fold(Coins::ZERO, |sum, (_, loss)| sum + loss.coins);
    let granted: i64 = losses.iter().map(|(_, loss)| loss.payments).sum();
    let (number, wallets) = (count(chosen.len() as i64), count(losses.len() as i64));
    let (sum, coins, granted) = (money(sum), count(coins), count(granted));
    let confirm = Dialog {
        visit,
        action: format!("{PATH}/confirm"),
        label: t!(lang, "Void them", "全部作废"),
        style: "danger",
        body: html! {
            p { (t!(
                lang,
                "Payments: {number}, for {sum}. Takes {coins} coins and any products back from the wallets on this page, even below zero, and tells the game.",
                "共 {number} 笔，{sum}。将从本页所列钱包扣回 {coins} 游戏币及商品（余额可能变为负数），并通知游戏。"
            )) }
            p.notice.bad { (t!(lang, "This can't be undone.", "此操作不可撤销。")) }
            (ids_field(chosen.iter().map(|payment| payment.id)))
            input type="hidden" name="seen_at" value=(seen_at);
        },
    };
    let first_of = |all: usize| {
        html! { @if all > MAX_LISTED { (t!(lang, "The first {MAX_LISTED} of {all}", "共 {all} 条，仅显示前 {MAX_LISTED} 条")) } }
    };
    html! {
        header.heading { h1 { (title) } .tools { (confirm) } }
        p.notice.warn { (t!(
            lang,
            "Nothing has changed yet. Void these only if no money was behind any of them: they will be neither revenue nor refunds, and nobody will be owed. One that a settlement file lacks may be in the next file.",
            "目前尚未做任何更改。请确认这些支付均未实际付款再作废：作废后不计入收入或退款，也无需向任何人退款。对账单中没有的支付，可能出现在下一期对账单中。"
        )) }
        @if chosen.len() == MAX_AT_ONCE { p.notice { (t!(
            lang,
            "At most {number} are voided at a time. Afterwards, look again for the rest.",
            "每次最多作废 {number} 笔，完成后请再查看是否还有剩余。"
        )) } }
        .card.stats {
            (stat(&t!(lang, "Payments", "笔数"), &number, html! { (t!(lang, "Still granted: {granted}", "其中已发放 {granted} 笔")) }))
            (stat(&t!(lang, "Sum", "总金额"), &sum, html! {}))
            (stat(&t!(lang, "Coins to take back", "将扣回游戏币"), &coins, html! {}))
            (stat(&t!(lang, "Wallets", "涉及钱包"), &wallets, html! {}))
        }
        @if !losses.is_empty() {
            (card(&t!(lang, "Who loses coins", "将被扣回的钱包"), first_of(losses.len()), losses_table(lang, &losses)))
        }
        (card(
            &t!(lang, "Payments", "支付"),
            first_of(chosen.len()),
            payments::table(lang, &chosen[..chosen.len().min(MAX_LISTED)])
        ))
    }
}

fn losses_table(lang: Lang, losses: &Losses) -> Markup {
    html! { .scroll { table {
        thead { tr {
            th { (t!(lang, "Wallet", "钱包")) } th { (t!(lang, "Game", "游戏")) }
            th.number { (t!(lang, "Payments", "笔数")) } th.number { (t!(lang, "Products", "商品数")) }
            th.number { (t!(lang, "Coins", "游戏币")) }
        } }
        tbody { @for ([game, player, server_id], loss) in losses.iter().take(MAX_LISTED) { tr data-row {
            td { (parts::wallet(game, player, server_id)) } td { (game) }
            td.number { (count(loss.payments)) } td.number { (count(loss.products)) }
            td.number.strong { (count(-loss.coins)) }
        } } }
    } } }
}
