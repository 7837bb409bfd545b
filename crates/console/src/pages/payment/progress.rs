//! The answer to "where is my top-up?", as three steps.

use maud::{Markup, html};
use topup_ledger::{
    AttemptOutcome, DeliveryStatus, Flag, Money, Order, PaymentStatus, PaymentStory,
};

use super::Delivery;
use crate::format::{self, count, money};
use crate::language::Lang;
use crate::words::{self, Tone, Word};

struct Step(Tone, String, String);

/// `server` is where the payment's wallet is now, after any merge.
pub fn draw(lang: Lang, story: &PaymentStory, server: &str, deliveries: &[Delivery]) -> Markup {
    let steps = match story.payment.is_imported() {
        true => vec![paid(lang, story), imported(lang)],
        false => vec![
            paid(lang, story),
            granted(lang, story, server),
            told(lang, story, deliveries),
        ],
    };
    html! {
        ol.card.steps {
            @for Step(tone, title, detail) in steps { li.(tone.class()) { b { (title) } span { (detail) } } }
        }
    }
}

fn paid(lang: Lang, story: &PaymentStory) -> Step {
    let payment = &story.payment;
    let (platform, amount) = (
        words::platform(lang, &payment.platform),
        money(payment.amount_fen),
    );
    let time = format::time(payment.created_at);
    match payment.status() {
        _ if payment.is_voided() => Step(
            Tone::Plain,
            t!(lang, "Voided", "已作废"),
            t!(
                lang,
                "An operator found that it brought this game no money.",
                "操作员确认本游戏并未收到这笔款项。"
            ),
        ),
        _ if payment.is_withdrawn() => Step(
            Tone::Plain,
            t!(lang, "Withdrawn", "已撤回"),
            t!(
                lang,
                "A settlement file listed it, and an operator took that back.",
                "曾见于对账单，已被操作员撤回。"
            ),
        ),
        PaymentStatus::Unpaid => Step(
            Tone::Warn,
            t!(lang, "Not paid", "未支付"),
            t!(
                lang,
                "{platform} says that the payment did not go through.",
                "{platform} 通知：支付未成功。"
            ),
        ),
        _ if !payment.is_confirmed() => Step(
            Tone::Warn,
            t!(lang, "Listed in a settlement file", "仅见于对账单"),
            t!(
                lang,
                "{amount} on {platform}, with no callback.",
                "{platform} {amount}，未收到回调。"
            ),
        ),
        _ => Step(
            Tone::Good,
            t!(lang, "Paid", "已支付"),
            t!(
                lang,
                "{amount} on {platform}, at {time}.",
                "{platform} · {amount} · {time}"
            ),
        ),
    }
}

fn imported(lang: Lang) -> Step {
    Step(
        Tone::Good,
        t!(lang, "Delivered by the earlier system", "旧系统已发货"),
        t!(
            lang,
            "An import says so. It made no coins, event or revenue here.",
            "依据导入的记录；在本系统中不产生游戏币、事件或收入。"
        ),
    )
}

fn granted(lang: Lang, story: &PaymentStory, server: &str) -> Step {
    let payment = &story.payment;

    let (title, detail) = match payment.status() {
        PaymentStatus::Unpaid => (t!(lang, "Nothing to grant", "无需发放"), String::new()),
        PaymentStatus::Held if payment.is_waiting() => (
            t!(lang, "Waiting for its channel", "等待渠道恢复"),
            words::doubts(lang, payment.doubts),
        ),
        PaymentStatus::Held => (
            t!(lang, "Waiting for review", "等待人工审核"),
            words::doubts(lang, payment.doubts),
        ),
        PaymentStatus::Rejected if payment.amount_fen == Money::ZERO => (
            t!(lang, "Closed", "已关闭"),
            t!(
                lang,
                "A coupon paid all of it, so no money is owed.",
                "全额由代金券支付，无需退款。"
            ),
        ),
        PaymentStatus::Rejected if !payment.is_refund_owed() => (
            t!(lang, "Refunded", "已退款"),
            t!(
                lang,
                "It was never granted, and the money went back.",
                "未曾发放，款项已退回。"
            ),
        ),
        PaymentStatus::Rejected => (
            t!(lang, "Rejected", "已拒绝"),
            t!(
                lang,
                "An operator refused it. Its refund is not on record yet.",
                "操作员已拒绝，尚未登记退款。"
            ),
        ),
        PaymentStatus::Reversed => {
            let coins = count(payment.coins);
            (
                t!(lang, "Granted, then taken back", "发放后已扣回"),
                t!(
                    lang,
                    "All {coins} coins left the wallet again.",
                    "已从钱包扣回全部 {coins} 游戏币。"
                ),
            )
        }
        PaymentStatus::Fulfilled => return bought(lang, story, server),
    };
    Step(payment.status().tone(), title, detail)
}

/// Whether the player got what they bought.
fn bought(lang: Lang, story: &PaymentStory, server: &str) -> Step {
    let payment = &story.payment;
    let coins = count(payment.net_coins());
    let in_wallet = t!(
        lang,
        "{coins} coins, on server {server}.",
        "{coins} 游戏币，区服 {server}。"
    );
    let Some(order) = story.order.as_ref().or(story.named_order.as_ref()) else {
        return Step(Tone::Good, t!(lang, "In the wallet", "已入钱包"), in_wallet);
    };
    let Order {
        product_name,
        player,
        ..
    } = order;
    if payment.product_id.is_some() {
        return match payment.coins.count() {
            0 => Step(
                Tone::Good,
                t!(lang, "Product granted", "商品已发放"),
                t!(
                    lang,
                    "{product_name}, on server {server}. It comes with no coins.",
                    "{product_name}，区服 {server}；该商品不含游戏币。"
                ),
            ),
            _ => Step(
                Tone::Good,
                t!(lang, "In the wallet", "已入钱包"),
                t!(
                    lang,
                    "{product_name}: {in_wallet}",
                    "{product_name}：{in_wallet}"
                ),
            ),
        };
    }
    let (price, paid) = (money(order.amount_fen), money(payment.amount_fen));
    let why = match payment.flag {
        _ if story.order.is_none() => t!(
            lang,
            "The payment was not counted towards {player}'s order for {product_name}.",
            "该笔支付未计入 {player} 购买{product_name}的订单。"
        ),
        Some(Flag::OnceUsed) => t!(
            lang,
            "{product_name} is sold once, and this wallet had bought it.",
            "{product_name}限购一次，该钱包此前已购买。"
        ),
        _ => t!(
            lang,
            "{product_name} costs {price}, and {paid} was paid.",
            "{product_name}售价 {price}，实付 {paid}。"
        ),
    };
    Step(
        Tone::Warn,
        t!(
            lang,
            "Coins only: the product was not delivered",
            "仅发放游戏币，商品未发放"
        ),
        t!(
            lang,
            "{why} In the wallet: {in_wallet}",
            "{why}已入钱包：{in_wallet}"
        ),
    )
}

/// The delivery step, shown for the payment's least successful event. A game that lacks any one of the events has the
/// wrong balance.
fn told(lang: Lang, story: &PaymentStory, deliveries: &[Delivery]) -> Step {
    let gravity = |tone| {
        [Tone::Good, Tone::Plain, Tone::Warn, Tone::Bad]
            .iter()
            .position(|t| *t == tone)
    };
    let steps = deliveries.iter().map(|delivery| delivered(lang, delivery));
    match steps
        .zip(&story.events)
        .max_by_key(|(step, _)| gravity(step.0))
    {
        None => Step(
            Tone::Plain,
            t!(lang, "Not sent to the game", "未通知游戏"),
            String::new(),
        ),
        Some((Step(tone, title, detail), (event_type, event)))
            if tone != Tone::Good && deliveries.len() > 1 =>
        {
            let (sequence, name) = (event.sequence, event_type.name());
            Step(
                tone,
                title,
                t!(
                    lang,
                    "Event {sequence}, {name}. {detail}",
                    "事件 {sequence}（{name}）：{detail}"
                ),
            )
        }
        Some((step, _)) => step,
    }
}

fn delivered(lang: Lang, delivery: &Delivery) -> Step {
    let latest_attempt = delivery.webhook.attempts.last();
    let was_refused =
        latest_attempt.is_some_and(|attempt| attempt.outcome != AttemptOutcome::Delivered);
    let on_its_way = || t!(lang, "On its way to the game", "正在通知游戏");
    match (delivery.webhook.status, delivery.is_on_nats) {
        (DeliveryStatus::Delivered, _) => Step(
            Tone::Good,
            t!(lang, "Delivered to the game", "游戏已接收"),
            t!(
                lang,
                "Its webhook accepted the event.",
                "游戏的 Webhook 已确认收到事件。"
            ),
        ),
        (DeliveryStatus::Withheld, _) => Step(
            Tone::Warn,
            t!(
                lang,
                "The change was not sent to the game",
                "变动未通知游戏"
            ),
            t!(
                lang,
                "Its delivery call can't take coins back. The timeline says what to do by hand, if anything.",
                "该游戏的发货接口无法扣回游戏币。如需人工处理，详见时间线。"
            ),
        ),
        (DeliveryStatus::Failed, _) => Step(
            Tone::Bad,
            t!(lang, "The game did not accept it", "游戏未接收"),
            t!(
                lang,
                "Retries have run out. Replay the event once the game is back.",
                "重试已用尽，请在游戏恢复后重放事件。"
            ),
        ),
        (DeliveryStatus::Pending { .. }, _) if !delivery.has_webhook => Step(
            Tone::Bad,
            t!(lang, "The game did not accept it", "游戏未接收"),
            t!(
                lang,
                "Its webhook is no longer configured, so nothing is being sent.",
                "其 Webhook 已不在配置中，不会再推送。"
            ),
        ),
        (DeliveryStatus::Pending { next_attempt_at }, _) => {
            let time = format::time(next_attempt_at);
            Step(
                Tone::Warn,
                match was_refused {
                    true => t!(lang, "The game has not accepted it yet", "游戏尚未接收"),
                    false => on_its_way(),
                },
                t!(
                    lang,
                    "The webhook is tried next at {time}.",
                    "下次推送 Webhook：{time}。"
                ),
            )
        }
        _ if delivery.has_webhook => Step(
            Tone::Plain,
            t!(
                lang,
                "No webhook attempt on record",
                "没有 Webhook 推送记录"
            ),
            t!(
                lang,
                "The event is very new, or older than the records that are kept.",
                "事件刚刚产生，或推送记录已过保留期。"
            ),
        ),
        (_, Some(true)) => Step(
            Tone::Good,
            t!(lang, "Published to the game", "已发布给游戏"),
            t!(
                lang,
                "The event is on NATS and in the feed.",
                "事件已发布到 NATS，也可通过事件流拉取。"
            ),
        ),
        (_, Some(false)) => Step(
            Tone::Warn,
            on_its_way(),
            t!(
                lang,
                "The event is in the feed, and waits to go to NATS.",
                "事件已可拉取，正等待发布到 NATS。"
            ),
        ),
        (_, None) => Step(
            Tone::Good,
            t!(lang, "Ready for the game", "可供游戏拉取"),
            t!(
                lang,
                "The event is in the game's feed.",
                "事件已写入该游戏的事件流。"
            ),
        ),
    }
}
