//! A comparison's differences, with the form that deals with many at once.

use maud::{Markup, html};
use topup_ledger::{
    ActiveEnum, Comparison, Difference, DifferenceKind, PaymentStatus, Selection, beijing_day,
};
use topup_statement::{Particulars, Summary};

use super::reading::{self, spot};
use crate::format::{self, count, money};
use crate::input::MAX_CHARS;
use crate::language::Lang;
use crate::pages::void;
use crate::problem::Result;
use crate::ui::parts::{badge, card, cut_page, id_link, pager};
use crate::ui::{dialog, filters, links};
use crate::visit::Visit;
use crate::words::Word;

const PAGE: usize = 200;

pub async fn draw(visit: &Visit, comparison: &Comparison, summary: &Summary) -> Result<Markup> {
    let (lang, kind) = (visit.lang, visit.query.choice("kind")?);
    let (selection, after) = (
        Selection {
            kind,
            ..Selection::default()
        },
        visit.query.parsed("after")?,
    );
    let comparisons = visit.ledger.comparisons();
    let mut shown =
        (comparisons.differences(comparison, &selection, after.unwrap_or(0), PAGE as u64 + 1))
            .await?;
    let next = cut_page(&mut shown, PAGE, |last| last.number.to_string());
    let mut rows = Vec::new();
    for difference in &shown {
        rows.push((difference, remark(lang, difference)?));
    }
    let can_act = visit.can_act() && comparison.still_open > 0;
    let tab = |(name, number, _): &(String, i64, i64)| {
        let kind = DifferenceKind::try_from_value(name).ok()?;
        Some((
            name.clone(),
            format!("{} {}", kind.word(lang), count(*number)),
        ))
    };
    let all = (
        String::new(),
        format!("{} {}", t!(lang, "All", "全部"), count(comparison.found)),
    );
    let tabs = [all]
        .into_iter()
        .chain(summary.differences.iter().filter_map(tab));
    let search = |id| links::with_query("/payments", &[("q", id), ("game", &comparison.game)]);
    let body = html! {
        .padded { (filters::tabs(visit, "kind", visit.query.get("kind").unwrap_or_default(), tabs)) }
        form method="post" action={ (links::comparison(comparison.id)) "/resolve" } {
            .scroll { table.stacked { tbody { @for (it, remark) in rows { tr {
                @if can_act { td { @if it.resolution.is_none() {
                    input type="checkbox" name={ "d" (it.number) } value="yes" aria-label={ (it.kind.word(lang)) " " (it.platform_order_id) };
                } } }
                td { (badge(lang, it.kind)) }
                td { (id_link(&search(&it.platform_order_id), &it.platform_order_id)) }
                td.number.strong { (it.file_fen.or(it.ledger_fen.filter(|_| !is_refund(it.kind))).map_or("—".into(), money)) }
                td.muted.prose { (remark) }
                td.prose { @if let Some(how) = it.resolution {
                    (badge(lang, how)) " " @for text in it.resolved_by.iter().chain(&it.reason) { " · " (text) }
                } }
            } } } } }
            (pager(visit, "after", next))
            @if can_act { (actions(visit, comparison, summary, kind)) }
        }
    };
    let open = count(comparison.still_open);
    let aside = html! { (t!(lang, "Open: {open}", "未处理：{open}")) };
    Ok(html! { @if comparison.found > 0 { (card(&t!(lang, "Differences", "差异"), aside, body)) } })
}

/// Offers to void the payments that only the ledger has.
pub async fn voiding(visit: &Visit, comparison: &Comparison) -> Result<Markup> {
    let (lang, mut ids) = (visit.lang, Vec::new());
    if visit.can_act() && !comparison.is_doubted {
        let selection = Selection {
            kind: Some(DifferenceKind::MissingThere),
            numbers: None,
            only_open: true,
        };
        let comparisons = visit.ledger.comparisons();
        for difference in comparisons
            .differences(comparison, &selection, 0, void::MAX_AT_ONCE as u64)
            .await?
        {
            ids.extend(Particulars::of(&difference)?.payment_id);
        }
    }
    let advice = html! { .padded { p.muted { (t!(
        lang,
        "If the file is whole and covers these days, the payments that only the ledger has may be forged. A preview comes first.",
        "如果对账单完整且覆盖所选账期，仅账本有的支付可能是伪造的。作废前会先显示预览。"
    )) } } };
    let title = t!(lang, "Void what only the ledger has", "作废仅账本有的支付");
    Ok(
        html! { @if !ids.is_empty() { (card(&title, void::button(visit, ids.into_iter()), advice)) } },
    )
}

fn is_refund(kind: DifferenceKind) -> bool {
    matches!(
        kind,
        DifferenceKind::Refund | DifferenceKind::UnmatchedRefund
    )
}

fn actions(
    visit: &Visit,
    comparison: &Comparison,
    summary: &Summary,
    kind: Option<DifferenceKind>,
) -> Markup {
    let is_listed = |wanted: DifferenceKind| {
        let mut found = summary.differences.iter();
        kind.is_none_or(|kind| kind == wanted) && found.any(|(name, ..)| *name == wanted.to_value())
    };
    let [can_hold, can_refund] =
        [DifferenceKind::MissingHere, DifferenceKind::Refund].map(is_listed);
    let (lang, likely_day) = (
        visit.lang,
        summary
            .undated_at_ms
            .map(|time| format::date(beijing_day(time))),
    );
    html! { .padded.stack {
        label.check { input type="checkbox" name="all" value="yes"; (t!(lang, "All that are open in this list, on every page", "此列表中所有未处理的差异（含其他页）")) }
        .fields {
            label { (t!(lang, "Why", "处理说明")) input name="reason" required maxlength=(MAX_CHARS) pattern=".*\\S.*" autocomplete="off"; }
            @if can_hold { label {
                (t!(lang, "Day of those that have no time", "没有时间的行计入哪一天")) input type="date" name="paid_on" value=[likely_day];
            } }
        }
        @if (can_hold || can_refund) && comparison.is_doubted { label.check {
            input type="checkbox" name="force" value="yes";
            (t!(lang, "Go on although the comparison looks wrong.", "即使核对可能有误，也仍然补录。"))
        } }
        (dialog::csrf(visit))
        input type="hidden" name="submission" value=(dialog::submission());
        input type="hidden" name="kind" value=[kind.map(ActiveEnum::into_value)];
        footer {
            @if can_hold { button.primary name="do" value="hold" { (t!(lang, "Hold the missing for review", "把缺失的支付转人工审核")) } }
            button name="do" value="accept" { (t!(lang, "Accept as explained", "确认无需处理")) }
            // Enter presses the first button, which must not be one that takes coins back.
            @if can_refund { button name="do" value="refund" { (t!(lang, "Record the refunds", "登记退款")) } }
        }
        p.muted {
            (t!(
                lang,
                "Holding grants nothing, and accepting changes no payment. Recording a refund takes back its coins, and can't be undone.",
                "转人工审核不会发放，确认也不会改动任何支付。登记退款会扣回对应的游戏币，且无法撤销。"
            ))
        }
    } }
}

/// Where it is in the file, and what the ledger has.
pub fn remark(lang: Lang, difference: &Difference) -> Result<String> {
    use DifferenceKind::*;
    let Particulars {
        at,
        first,
        status,
        paid_at_ms,
        warning,
        row,
        ..
    } = Particulars::of(difference)?;
    let ours = money(difference.ledger_fen.unwrap_or(0));
    let status = status.and_then(|status| PaymentStatus::try_from_value(&status).ok());
    let first = first.map(|first| spot(lang, &first)).unwrap_or_default();
    let said = match difference.kind {
        Figure => warning.map(|warning| reading::warning(lang, &warning)),
        MissingHere if row.is_none() => Some(t!(
            lang,
            "the file also has a refund or another amount, so it can't be held",
            "对账单中另有退款或其他金额，无法补录"
        )),
        MissingHere | MissingThere => None,
        AmountDiffers => Some(t!(lang, "the ledger has {ours}", "账本金额为 {ours}")),
        Duplicate => Some(t!(lang, "{first} has it too", "与{first}重复")),
        Refund | UnmatchedRefund | RefundMissingThere => Some(t!(
            lang,
            "the ledger has {ours} as refunded",
            "账本已记退款 {ours}"
        )),
        ReversedHere => Some(t!(lang, "the ledger counts on {ours}", "账本只计 {ours}")),
    };
    let parts = [
        at.map(|at| spot(lang, &at)),
        status.map(|status| status.word(lang)),
        paid_at_ms.map(format::time),
        said,
    ];
    Ok(Vec::from_iter(parts.into_iter().flatten()).join(" · "))
}
