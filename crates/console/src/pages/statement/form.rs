//! The upload form.

use maud::{Markup, html};
use topup_statement::{Column, Unit, Unread};

use super::answers::{Answers, OF_FILE, SHOWN, TOKEN};
use super::questions::{self, column_field};
use crate::input::MAX_CHARS;
use crate::language::Lang;
use crate::ui::{dialog, filters};
use crate::visit::Visit;

/// What the form is for, besides comparing.
#[derive(Clone, Copy)]
pub enum Next<'a> {
    Compare,
    /// The file could not be read.
    Answer(&'a Unread),
    /// Its amounts are 100 times off in this unit.
    Unit(Unit),
    /// Its comparison looks wrong.
    Confirm,
}

/// `kept` is the name of the file that `answers` are about, if it is still there.
pub fn draw(visit: &Visit, answers: &Answers, kept: Option<&str>, next: Next) -> Markup {
    // Without their file, the answers would be applied to another.
    let blank = Answers::default();
    let (lang, fields) = (visit.lang, &answers.fields);
    let answers = kept.map_or(&blank, |_| answers);
    let question = match next {
        Next::Answer(unread) => questions::of(lang, unread),
        Next::Unit(unit) => Some(questions::unit(lang, unit)),
        _ => None,
    };
    let asked = question.as_ref().and_then(|question| question.field);
    let needs_settings = match next {
        Next::Answer(unread) => question.is_none() && !unread.preview.is_empty(),
        _ => matches!(next, Next::Confirm),
    };
    html! {
        form.card.stack.padded method="post" action="/statements" enctype="multipart/form-data" {
            h2 { (t!(lang, "Compare a settlement file", "核对平台对账单")) }
            @if let Some(question) = &question { (question.markup) } @else {
                p.muted {
                    (t!(
                        lang,
                        "Upload the platform's file as it came: CSV, XLSX or XLS, packed or not. Comparing changes no payment. The result is kept, and the file for a day.",
                        "直接上传平台提供的 CSV、XLSX 或 XLS 文件，压缩包也可以。核对不会改动任何支付；结果会保存，文件只保留一天。"
                    ))
                }
            }
            (dialog::csrf(visit))
            .fields {
                (filters::one_channel(visit, fields.get("channel")))
                label {
                    (t!(lang, "First day that it covers", "账期开始日期"))
                    input type="date" name="from" value=[fields.get("from")];
                }
                label {
                    (t!(lang, "Last day", "账期结束日期")) input type="date" name="to" value=[fields.get("to")];
                }
                label {
                    (t!(lang, "Total paid on the platform's bill", "平台账单的已支付金额"))
                    input name="total" inputmode="decimal" placeholder="¥" value=[answers.fields.get("total")];
                }
                label {
                    (t!(lang, "Paid orders on the bill", "平台账单的已支付笔数"))
                    input name="count" type="number" min="0" value=[answers.fields.get("count")];
                }
            }
            @if let Some(name) = kept {
                input type="hidden" name=(TOKEN) value=[answers.token()];
                // An answer to a question, and the tick that overrides a doubt, are always about the file that is shown.
                @for name in OF_FILE.into_iter().filter(|name| asked != Some(name) && *name != "force") {
                    input type="hidden" name={ (SHOWN) (name) } value=[answers.fields.get(name)];
                }
                label {
                    (t!(lang, "File (leave empty to go on with {name})", "文件（不选则沿用 {name}）"))
                    input type="file" name="file";
                }
            } @else {
                label { (t!(lang, "File", "文件")) input type="file" name="file" required; }
            }
            details open[needs_settings || answers.are_given()] {
                summary { (t!(lang, "If the file is misread", "文件识别有误时")) }
                (settings(lang, answers, asked))
            }
            @if visit.can_act() { (recovery(lang, answers, next)) }
            footer { button.primary { (t!(lang, "Compare", "开始核对")) } }
        }
    }
}

/// The fields that say how to read the file, but for the one that is `asked` for above.
fn settings(lang: Lang, last: &Answers, asked: Option<&str>) -> Markup {
    let detected = t!(lang, "Detected", "自动识别");
    let text = |(name, label): (&str, String), placeholder: &str| {
        html! { @if asked != Some(name) {
            label { (label) input name=(name) value=[last.fields.get(name)] placeholder=(placeholder) maxlength=(MAX_CHARS); }
        } }
    };
    // Each value so far has a field, and an empty one takes the next.
    let list = |(name, label): (&str, String)| {
        html! { @if asked != Some(name) { label {
            (label)
            @for value in last.list(name) { input name=(name) value=(value) maxlength=(MAX_CHARS); }
            input name=(name) maxlength=(MAX_CHARS);
        } } }
    };
    let unit = last.fields.get("unit");
    html! {
        .fields.top {
            (text(column_field(lang, Column::Id), &detected))
            (text(column_field(lang, Column::Amount), &detected))
            (text(column_field(lang, Column::Time), &detected))
            (text(column_field(lang, Column::Player), &detected))
            @if asked != Some("unit") { label { (t!(lang, "Unit", "金额单位")) select name="unit" {
                option value="" { (detected) }
                option value="yuan" selected[unit == Some("yuan")] { (t!(lang, "Yuan", "元")) }
                option value="fen" selected[unit == Some("fen")] { (t!(lang, "Fen", "分")) }
            } } }
            (list(("sheet", t!(lang, "Sheet or file", "工作表或文件"))))
            (text(("encoding", t!(lang, "Encoding", "编码")), &detected))
            (text(("skip_rows", t!(lang, "Rows to skip, by number", "要跳过的行号")), ""))
            (list(("paid", t!(lang, "Status that means paid", "表示已支付的状态"))))
            (list(("refunded", t!(lang, "Status that means refunded", "表示已退款的状态"))))
            (list(column_field(lang, Column::Status)))
            (list(("ignore_column", t!(lang, "Column to ignore", "要忽略的列名"))))
            (list(("ignore_note", t!(lang, "Note to ignore, by its first words", "要忽略的说明（开头几个字）"))))
        }
    }
}

/// The boxes are never ticked in advance: what is filed follows from a comparison that the operator has yet to see.
fn recovery(lang: Lang, last: &Answers, next: Next) -> Markup {
    html! {
        details open[last.fields.get("hold").is_some()] {
            summary { (t!(lang, "Recover missing payments", "补录缺失的支付")) }
            .stack {
                label.check {
                    input type="checkbox" name="hold" value="yes";
                    (t!(
                        lang,
                        "Hold the payments that only the file has for review. None is granted.",
                        "把仅见于对账单的支付转入人工审核，不会直接发放。"
                    ))
                }
                @if matches!(next, Next::Confirm | Next::Unit(_)) { label.check {
                    input type="checkbox" name="force" value="yes";
                    (t!(lang, "Do so although the comparison looks wrong.", "即使核对可能有误，也仍然补录。"))
                } }
                label {
                    (t!(lang, "Day of the rows that have no time", "没有时间的行计入哪一天"))
                    input type="date" name="paid_on" value=[last.fields.get("paid_on")];
                }
                label {
                    (t!(lang, "Reason", "原因"))
                    input name="reason" value=[last.fields.get("reason")] maxlength=(MAX_CHARS);
                }
                input type="hidden" name="submission" value=(dialog::submission());
            }
        }
    }
}
