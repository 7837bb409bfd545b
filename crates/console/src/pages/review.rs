//! The review queue: every open finding, oldest first, with what can be done about it.

use maud::{Markup, html};
use topup_ledger::ids::or_empty;
use topup_ledger::{ActiveEnum, Decision, Finding, FindingKind, Money, ParkedMessage, Payment};

use super::payment::{denied, forms, preview};
use super::{approvals, events};
use crate::format::money;
use crate::language::Lang;
use crate::problem::Result;
use crate::ui::dialog::Dialog;
use crate::ui::layout::{Section, section_page};
use crate::ui::parts::{self, ago, badge, cut_page, empty, id_link, pager};
use crate::ui::{filters, links};
use crate::visit::Visit;
use crate::words::{self, Word};

const PAGE: usize = 25;

pub async fn list(visit: Visit) -> Result<Markup> {
    let (lang, query, ledger) = (visit.lang, &visit.query, &visit.ledger);
    let mut queue = ledger
        .review()
        .queue(
            query.choice("kind")?,
            query.parsed("after")?.unwrap_or(0),
            PAGE as i64 + 1,
        )
        .await?;
    let next = cut_page(&mut queue, PAGE, |(last, _)| last.id.to_string());
    let mut items = Vec::new();
    for (finding, payment) in &queue {
        let parked = match finding.subject.parse() {
            Ok(id) if finding.kind == FindingKind::ParkedMessage => {
                ledger.review().parked_message(id).await?
            }
            _ => None,
        };
        let buttons = buttons(&visit, finding, payment.as_ref()).await?;
        let warning = match payment {
            Some(payment) => denied(&visit, payment).await?,
            None => html! {},
        };
        let claimed = match finding.kind {
            FindingKind::Conflict => ledger.actions().claimed_amount(finding).await?,
            _ => None,
        };
        items.push(item(
            lang,
            finding,
            payment.as_ref(),
            claimed,
            parked.as_ref(),
            warning,
            buttons,
        ));
    }

    let approvals = match (query.choice("kind")?, query.get("after")) {
        (None | Some(FindingKind::AwaitingApproval), None) => approvals::list(&visit).await?,
        _ => None,
    };
    let total = visit.open_findings;
    let kinds = ledger
        .review()
        .counts()
        .await?
        .into_iter()
        .map(|(kind, count)| (kind.to_value(), format!("{} ({count})", kind.word(lang))));
    let tabs = [(String::new(), t!(lang, "All ({total})", "全部 ({total})"))]
        .into_iter()
        .chain(kinds);
    let body = html! {
        @if total > 0 {
            .filters { (filters::tabs(&visit, "kind", query.get("kind").unwrap_or_default(), tabs)) }
        }
        @if let Some(approvals) = &approvals { (approvals) }
        @if approvals.is_none() || !items.is_empty() { section.card {
            @if items.is_empty() {
                (empty(&t!(lang, "Nothing to review", "没有待处理事项"), html! {
                    p {
                        (t!(
                            lang,
                            "Money that can't be granted safely waits here for a person.",
                            "无法安全发放的支付会在这里等待人工处理。"
                        ))
                    }
                }))
            } @else { ul.items { @for item in items { (item) } } }
            (pager(&visit, "after", next))
        } }
    };
    Ok(section_page(&visit, Section::Review, html! {}, body))
}

fn item(
    lang: Lang,
    finding: &Finding,
    payment: Option<&Payment>,
    claimed: Option<Money>,
    parked: Option<&ParkedMessage>,
    warning: Markup,
    buttons: Markup,
) -> Markup {
    let held = payment.filter(|_| finding.kind == FindingKind::HeldPayment);
    html! {
        li {
            .text {
                h3 {
                    (badge(lang, finding.kind))
                    @match held {
                        Some(payment) => (words::doubts(lang, payment.doubts)),
                        None => (meaning(lang, finding.kind))
                    }
                }
                @if held.is_none() { p { (words::detail(lang, &finding.detail())) } }
                (warning)
                p.meta {
                    @if let Some(amount) = claimed.map(money) { b { (t!(lang, "The notice: {amount}", "该通知：{amount}")) } }
                    // In a conflict with another game's payment, that payment's amount is not shown. This game's amount
                    // is in the finding's text.
                    @if let Some(payment) = payment.filter(|payment| payment.game != &finding.game) {
                        span { (finding.game) }
                        (id_link(&links::payment(payment.id), &payment.platform_order_id))
                    } @else if let Some(payment) = payment {
                        @let amount = money(payment.amount_fen);
                        @if finding.kind == FindingKind::Conflict {
                            span { (t!(lang, "On record: {amount}", "已有记录：{amount}")) }
                        } @else { b { (amount) } }
                        @if payment.coupon_fen > Money::ZERO {
                            span { (t!(lang, "Coupon", "代金券")) " " (money(payment.coupon_fen)) }
                        }
                        @if payment.test { (parts::test_mark(lang)) }
                        (id_link(&links::payment(payment.id), &payment.platform_order_id))
                        (parts::channel(&payment.game, &payment.channel))
                    } @else if let Some(parked) = parked.filter(|parked| !parked.game.is_empty()) {
                        span.id { (parked.platform_order_id) }
                        (parts::channel(&parked.game, &parked.channel))
                    } @else if !finding.game.is_empty() { span { (finding.game) } }
                    (ago(lang, finding.raised_at))
                }
            }
            .tools { (buttons) }
        }
    }
}

fn meaning(lang: Lang, kind: FindingKind) -> String {
    match kind {
        FindingKind::HeldPayment => t!(lang, "It could not be granted safely.", "无法安全发放。"),
        FindingKind::AwaitingApproval => t!(
            lang,
            "It waits for a second admin.",
            "等待另一位管理员批准。"
        ),
        FindingKind::Conflict => t!(
            lang,
            "A later notice disagrees with the record. It granted nothing.",
            "后续通知与记录不符，未再发放。"
        ),
        FindingKind::SecondPayment => t!(
            lang,
            "One order was paid twice, and both payments were granted.",
            "同一订单被支付了两次，两笔均已发放。"
        ),
        FindingKind::ParkedMessage => t!(
            lang,
            "A message could not be settled, and is kept whole.",
            "消息无法入账，已完整保留。"
        ),
        FindingKind::UndeliveredWebhook => t!(
            lang,
            "The game's webhook is not accepting events.",
            "游戏的 Webhook 未接收事件。"
        ),
        FindingKind::StalledConsumer => t!(
            lang,
            "A NATS consumer has stopped taking events.",
            "NATS 消费者已停止消费事件。"
        ),
        FindingKind::GameDisagrees => t!(
            lang,
            "The game's own records differ from ours.",
            "游戏侧的记录与账本不一致。"
        ),
        FindingKind::LedgerRolledBack => t!(
            lang,
            "The database has lost its latest grants, as after a restore. Call an engineer.",
            "数据库丢失了最近的发放记录（例如从备份恢复之后），请联系技术人员。"
        ),
        FindingKind::RefundOwed => t!(
            lang,
            "The player has neither coins nor money. Arrange the refund with the platform, then record it.",
            "玩家既未收到游戏币，也未收到退款。请联系平台退款后在此登记。"
        ),
        FindingKind::UnclearNotice => t!(
            lang,
            "A notice may tell of a payment or a refund that was not counted.",
            "某条通知可能涉及尚未入账的支付或退款。"
        ),
        FindingKind::PlatformStalled => t!(
            lang,
            "Purchases can't be verified or confirmed with their platform.",
            "无法向平台验证或确认购买。"
        ),
        FindingKind::OnceUsed => t!(
            lang,
            "A player paid again for something sold once, and got coins in its place.",
            "玩家重复购买了限购商品，已改为发放游戏币。"
        ),
        FindingKind::CouponShort => t!(
            lang,
            "The money alone is short of the price. If the platform pays you for the coupon, deliver the product.",
            "仅现金部分不足订单金额。如果平台会结算代金券，请补发商品。"
        ),
        FindingKind::ChannelRenamed => t!(
            lang,
            "A channel's name has changed, and its players may not have their own wallets.",
            "渠道名称有变，其玩家使用的可能不是自己的钱包。"
        ),
        FindingKind::DeliveredTwice => t!(
            lang,
            "Both systems delivered one payment. Take one delivery back in the game, or let the player keep it.",
            "新旧系统都为同一笔支付发了货。请在游戏内扣回一份，或留给玩家。"
        ),
        FindingKind::ImportRefunded => t!(
            lang,
            "topup never granted or booked this payment, so it took nothing back. Take the coins back in the game, and book the refund in the earlier system's accounts.",
            "该笔支付并非由 topup 发放和记账，因此未扣回任何内容。请在游戏内扣回游戏币，并在旧系统的账目中登记退款。"
        ),
        FindingKind::PausedChannel => t!(
            lang,
            "Nothing is granted on this channel until it is resumed.",
            "该渠道在恢复之前不会发放任何支付。"
        ),
        FindingKind::SilentChannel => t!(
            lang,
            "Players may be paying and getting nothing. Check the callback URL on the platform.",
            "玩家可能已付款却未到账。请检查平台上填写的回调地址。"
        ),
        FindingKind::NotSent => t!(
            lang,
            "The game's webhook can't be told of this. Do what it says, then dismiss it.",
            "此项变动无法通过 Webhook 通知游戏。请按说明处理后关闭该事项。"
        ),
        FindingKind::BrokenInvariant => t!(
            lang,
            "The ledger fails its audit. Call an engineer.",
            "账本未通过审计，请联系技术人员。"
        ),
    }
}

async fn buttons(visit: &Visit, finding: &Finding, payment: Option<&Payment>) -> Result<Markup> {
    let lang = visit.lang;
    let is_for_a_decision = |payment: &&Payment| {
        !finding.kind.can_be_dismissed()
            || (finding.kind == FindingKind::UnclearNotice && payment.may_be_paid())
    };
    if let Some(payment) = payment.filter(is_for_a_decision) {
        let order = visit
            .ledger
            .game(&payment.game)?
            .orders()
            .get(or_empty(&payment.order_id))
            .await?;
        return Ok(html! {
            (finding_buttons(visit, finding, Some(payment)).await?)
            (forms::buttons(visit, payment, order.as_ref(), false).await?)
        });
    }
    Ok(html! {
        (finding_buttons(visit, finding, payment).await?)
        @match finding.kind {
            FindingKind::ParkedMessage => (Dialog {
                visit,
                action: format!("/parked/{}/retry", links::segment(&finding.subject)),
                label: t!(lang, "Retry", "重试"),
                style: "primary",
                body: html! {
                    p {
                        (t!(
                            lang,
                            "Tries to settle the message again. If that fails, it stays parked.",
                            "再次尝试入账；若仍失败，消息继续搁置。"
                        ))
                    }
                },
            }),
            FindingKind::PausedChannel => @if let Some((game, channel)) = finding.subject.split_once('/') {
                a.button.primary href=(links::channel(game, channel)) { (t!(lang, "See what waits", "查看等待中的支付")) }
            },
            FindingKind::UndeliveredWebhook | FindingKind::StalledConsumer => {
                a.button href=(links::with_query(
                    "/events",
                    &[("game", &finding.game), ("status", if finding.kind == FindingKind::UndeliveredWebhook { events::UNDELIVERED } else { "" })]
                )) { (t!(lang, "See events", "查看事件")) }
            }
            _ => {}
        }
    })
}

/// A conflict can still be granted after it was dismissed.
pub async fn finding_buttons(
    visit: &Visit,
    finding: &Finding,
    payment: Option<&Payment>,
) -> Result<Markup> {
    let (lang, is_open, actions) = (
        visit.lang,
        finding.resolved_at.is_none(),
        visit.ledger.actions(),
    );
    let foreseen = match (finding.kind, payment) {
        _ if !visit.can_act() => return Ok(html! {}),
        (FindingKind::Conflict, _) => actions.foresee_conflict(finding).await,
        (FindingKind::CouponShort, Some(payment)) if is_open => {
            actions.foresee(payment, &Decision::CountCoupon).await
        }
        _ => Ok(Vec::new()),
    };
    let is_spent = !is_open && foreseen.as_ref().is_ok_and(Vec::is_empty);
    let preview = preview::sentences(lang, foreseen.map_err(Into::into))?;
    let grant = |label, text: String| {
        let dialog = Dialog {
            visit,
            action: format!("/findings/{}/grant", finding.id),
            label,
            style: if is_open { "primary" } else { "" },
            body: html! { .preview { (preview) } p { (text) } },
        };
        dialog.seeing(payment.map(|payment| payment.updated_at))
    };
    Ok(html! {
        @if is_open && finding.kind.can_be_dismissed() { (dismiss_button(visit, finding)) }
        @match finding.kind {
            FindingKind::Conflict if !is_spent => (grant(t!(lang, "Grant the notice", "按该通知发放"), t!(
                lang,
                "If it names another payer, amount or game, it is granted as a payment of its own, so make sure that the platform took the money twice. A grant that only a settlement file supports is withdrawn in its favour. If it names only another wallet or order, the grant moves there.",
                "若付款人、金额或游戏不同，将作为一笔独立的支付发放，请先确认平台确实收了两笔款（仅凭对账单发放的原记录会被撤回）；若只是钱包或订单不同，则把已发放的内容转移过去。"
            ))),
            FindingKind::CouponShort if is_open => (grant(t!(lang, "Deliver the product", "补发商品"), t!(
                lang,
                "Counts the order as paid in full, and grants the payment again with its product.",
                "将订单视为已付清，并连同商品重新发放该笔支付。"
            ))),
            _ => {}
        }
    })
}

fn dismiss_button(visit: &Visit, finding: &Finding) -> Markup {
    let lang = visit.lang;
    html! {
        (Dialog {
            visit,
            action: format!("/findings/{}/dismiss", finding.id),
            label: t!(lang, "Dismiss", "关闭"),
            style: "",
            body: html! {
                p {
                    (t!(
                        lang,
                        "Takes this off the queue. No payment or wallet changes.",
                        "将该事项移出队列，不会改动任何支付或钱包。"
                    ))
                }
            },
        })
    }
}
