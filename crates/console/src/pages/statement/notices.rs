//! What the page says besides the differences.

use axum::http::StatusCode;
use maud::{Markup, html};
use topup_config::{Channel, StatementLayout};
use topup_statement::{Applied, Doubt, FilingError, Recorded, StatementError};

use super::answers::{Answers, DROPPED};
use crate::language::Lang;
use crate::problem::{Problem, Result};
use crate::ui::parts::card;

/// How a request to hold the missing payments or to record refunds ended. It reaches the next page in its address.
#[derive(Clone, Copy)]
pub enum Filed {
    Done(Applied),
    Refunds(Recorded),
    NoReason,
    Doubted,
    Undated,
}

impl Filed {
    pub fn of(result: Result<Self, FilingError>) -> Result<Self> {
        match result {
            Ok(done) => Ok(done),
            Err(FilingError::Doubted(_)) => Ok(Self::Doubted),
            Err(FilingError::Undated(_) | FilingError::DayInFuture) => Ok(Self::Undated),
            Err(FilingError::Action(error)) => Err(error.into()),
            Err(FilingError::File(StatementError::Ledger(error))) => Err(error.into()),
            Err(FilingError::File(_)) => Err(Problem::Invalid("file")),
        }
    }

    pub fn to_text(self) -> String {
        match self {
            Self::Done(it) => format!("{}_{}_{}", it.held, it.already_known, it.skipped),
            Self::Refunds(it) => format!("r{}_{}_{}", it.recorded, it.already_known, it.skipped),
            Self::NoReason => "no_reason".into(),
            Self::Doubted => "doubted".into(),
            Self::Undated => "undated".into(),
        }
    }

    pub fn from_text(text: &str) -> Option<Self> {
        let mut refusals = [Self::NoReason, Self::Doubted, Self::Undated].into_iter();
        refusals.find(|it| it.to_text() == text).or_else(|| {
            let counts: Option<Vec<u64>> = (text.trim_start_matches('r').split('_'))
                .map(|n| n.parse().ok())
                .collect();
            let [done, already_known, skipped] = counts?.try_into().ok()?;
            Some(match text.starts_with('r') {
                true => Self::Refunds(Recorded {
                    recorded: done,
                    already_known,
                    skipped,
                }),
                false => Self::Done(Applied {
                    held: done,
                    already_known,
                    skipped,
                }),
            })
        })
    }
}

pub fn backward_period(lang: Lang) -> Problem {
    let text = t!(
        lang,
        "The first day is after the last.",
        "开始日期晚于结束日期。"
    );
    Problem::Said(StatusCode::UNPROCESSABLE_ENTITY, text)
}

pub fn file_is_gone(lang: Lang) -> Problem {
    let text = t!(
        lang,
        "The file is no longer kept. Choose it again.",
        "该文件已不再保留，请重新选择。"
    );
    Problem::Said(StatusCode::UNPROCESSABLE_ENTITY, text)
}

pub fn of_answers(lang: Lang, answers: &Answers) -> Markup {
    html! { @if answers.fields.get(DROPPED).is_some() { p.notice {
        (t!(lang, "This is another file, so the answers about the last one were not applied.", "这是另一个文件，之前的设置没有用于此文件。"))
    } } }
}

pub fn of_filing(lang: Lang, doubts: &[Doubt], filed: Option<Filed>) -> Markup {
    let refusal = |why: String| {
        html! {
            p.notice.bad role="alert" { (t!(lang, "Nothing was held for review or recorded. ", "没有补录任何支付或退款。")) (why) }
        }
    };
    html! {
        @for doubt in doubts {
            p.notice.bad role="alert" {
                b { (t!(lang, "This comparison looks wrong. ", "这次核对可能有误。")) } (explain(lang, doubt))
            }
        }
        @match filed {
            Some(Filed::Done(Applied { held, already_known, skipped })) => p.notice.good {
                (t!(
                    lang,
                    "Held for review: {held}. Already known: {already_known}. Left out: {skipped}. ",
                    "已转人工审核 {held} 笔，此前已有 {already_known} 笔，跳过 {skipped} 笔。"
                ))
                a href="/review?kind=held_payment" { (t!(lang, "Review them", "去处理")) }
            },
            Some(Filed::Refunds(Recorded { recorded, already_known, skipped })) => p.notice.(if skipped == 0 { "good" } else { "warn" }) {
                (t!(
                    lang,
                    "Refunds recorded: {recorded}. Already known: {already_known}. Left out: {skipped}.",
                    "已登记退款 {recorded} 笔，此前已有 {already_known} 笔，跳过 {skipped} 笔。"
                ))
                @if skipped > 0 { (t!(
                    lang,
                    " Those are no refunds, have no amount or more than is left, or their payments have changed. Each payment's page can record its own.",
                    "跳过的不是退款、没有金额、超过可退金额，或其支付已有变动，请到该笔支付的页面登记。"
                )) }
            },
            Some(Filed::NoReason) => (refusal(t!(lang, "That needs a reason: give one below.", "需要填写原因，请在下方补填。"))),
            Some(Filed::Doubted) => (refusal(String::new())),
            Some(Filed::Undated) => (refusal(t!(
                lang,
                "Some of the rows have no time that can be read. Name the time column, or give their day, no later than today.",
                "部分行没有可识别的时间，请指定支付时间列，或填写它们计入哪一天（不能晚于今天）。"
            ))),
            None => {}
        }
    }
}

fn explain(lang: Lang, doubt: &Doubt) -> String {
    match doubt {
        Doubt::OtherChannel {
            game,
            channel,
            count,
        } => t!(
            lang,
            "{game} / {channel} has {count} of the missing ids. Check the channel.",
            "缺失的订单号中有 {count} 个属于 {game} / {channel}，请检查所选渠道。"
        ),
        Doubt::OurOrderIds { count } => t!(
            lang,
            "Our own order ids were read ({count} of them), not the platform's. Check the order id column.",
            "读到的是我方订单号（{count} 个），而不是平台订单号，请检查订单号列。"
        ),
        Doubt::NothingInCommon => t!(
            lang,
            "The file and the ledger have no order in common. Check the order id column and the days.",
            "对账单与账本没有任何相同的订单，请检查订单号列和账期。"
        ),
        Doubt::Hundredfold { count } => t!(
            lang,
            "The amounts are 100 times off, in {count} of the orders. Check the unit.",
            "有 {count} 笔订单的金额相差 100 倍，请检查金额单位。"
        ),
    }
}

/// The configuration that would spare these answers next month, if the channel lacks any of them.
pub fn layout_to_keep(lang: Lang, channel: &Channel, answers: &StatementLayout) -> Markup {
    // Sheets and files are mostly named for their month.
    let lasting = StatementLayout {
        sheets: Vec::from_iter(
            answers
                .sheets
                .iter()
                .filter(|name| name.contains('*'))
                .cloned(),
        ),
        ..answers.clone()
    }
    .or(&channel.statement);
    let body = html! {
        .padded.stack {
            p.muted {
                (t!(
                    lang,
                    "With this in the configuration, files like this one need no answers.",
                    "把以下内容加入配置后，同样格式的文件无需再次设置。"
                ))
            }
            pre { "[games." (channel.game) ".channels." (channel.name) ".statement]\n" (lasting.to_toml()) }
        }
    };
    html! {
        @if lasting != channel.statement { (card(&t!(lang, "Keep this layout", "保存此格式"), html! {}, body)) }
    }
}
