//! Uploads a platform's settlement file, to see how it differs from the ledger.

mod errors;
mod report;

use axum::extract::multipart::{Field, MultipartError, MultipartRejection};
use axum::extract::{Multipart, State};
use axum::http::StatusCode;
use maud::{Markup, html};
use topup_ledger::Action;
use topup_statement::{Input, Options, StatementError};

use crate::input::{Fields, MAX_CHARS};
use crate::problem::{Problem, Result};
use crate::ui::layout::{Section, section_page};
use crate::ui::{dialog, filters};
use crate::visit::Visit;
use crate::{Console, MAX_UPLOAD_BYTES};

const MAX_FIELDS: usize = 32;

pub async fn form(visit: Visit) -> Markup {
    draw(&visit, &visit.query, html! {})
}

pub async fn compare(
    State(console): State<Console>,
    visit: Visit,
    upload: Result<Multipart, MultipartRejection>,
) -> Result<(StatusCode, Markup)> {
    let _turn = console.upload.lock().await;
    let (form, file) = receive(upload.map_err(|_| Problem::Invalid("file"))?).await?;
    visit.check_csrf(&form)?;
    let signoff = form
        .get("hold")
        .map(|_| visit.sign_off(&form))
        .transpose()?;
    let (game, channel) = visit.chosen_channel(&form)?;
    let text = |name| form.get(name).map(str::to_owned);
    let options = Options {
        from: form.parsed("from")?,
        to: form.parsed("to")?,
        unit: form.parsed("unit")?,
        id_column: text("id_column"),
        amount_column: text("amount_column"),
        sheet: text("sheet"),
        encoding: text("encoding"),
    };
    let report = match topup_statement::compare(
        &visit.ledger,
        channel,
        Input::Bytes(file),
        &options,
    )
    .await
    {
        Ok(report) => report,
        Err(StatementError::Ledger(error)) => return Err(error.into()),
        Err(error) => {
            return Ok((
                StatusCode::UNPROCESSABLE_ENTITY,
                draw(&visit, &form, errors::draw(visit.lang, &error)),
            ));
        }
    };
    let mut applied = None;
    if let Some(signoff) = &signoff {
        visit
            .ledger
            .log_intent(Action::FileStatement, &game.name, &channel.name, signoff)
            .await?;
        applied = Some(topup_statement::apply(&visit.ledger, game, channel, &report).await?);
    }
    Ok((
        StatusCode::OK,
        draw(&visit, &form, report::draw(visit.lang, &report, applied)),
    ))
}

async fn receive(mut upload: Multipart) -> Result<(Fields, Vec<u8>)> {
    let (mut form, mut file) = (Fields::default(), None);
    for _ in 0..MAX_FIELDS {
        let Some(field) = upload.next_field().await.map_err(broken)? else {
            break;
        };
        match field.name().unwrap_or_default().to_owned().as_str() {
            "file" => file = Some(read(field).await?),
            name => form.add(name, &String::from_utf8_lossy(&read(field).await?))?,
        }
    }
    Ok((form, file.ok_or(Problem::Invalid("file"))?))
}

async fn read(mut field: Field<'_>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some(chunk) = field.chunk().await.map_err(broken)? {
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}

fn broken(error: MultipartError) -> Problem {
    match error.status() {
        StatusCode::PAYLOAD_TOO_LARGE => Problem::TooLarge {
            max_bytes: MAX_UPLOAD_BYTES,
        },
        _ => Problem::Invalid("file"),
    }
}

/// The form, filled in as `form` was, under `outcome`.
fn draw(visit: &Visit, form: &Fields, outcome: Markup) -> Markup {
    let lang = visit.lang;
    let detected = t!(lang, "Detected", "自动识别");
    let option = |name, label: String| {
        html! {
            label { (label) input name=(name) value=[form.get(name)] placeholder=(detected) maxlength=(MAX_CHARS); }
        }
    };
    let body = html! {
        (outcome)
        form.card.stack.padded method="post" action="/statements" enctype="multipart/form-data" {
            h2 { (t!(lang, "Compare a settlement file", "核对平台对账单")) }
            p.muted {
                (t!(
                    lang,
                    "Upload the platform's file as it came: CSV, TSV or XLSX. Comparing changes nothing, and the file is not kept.",
                    "直接上传平台提供的 CSV、TSV 或 XLSX 文件。核对不会改动账本，文件也不会被保存。"
                ))
            }
            (dialog::csrf(visit))
            .fields {
                (filters::one_channel(visit, form.get("channel")))
                label {
                    (t!(
                        lang,
                        "First day that it covers",
                        "账期开始日期"
                    )) input type="date" name="from" value=[form.get("from")];
                }
                label {
                    (t!(lang, "Last day", "账期结束日期")) input type="date" name="to" value=[form.get("to")];
                }
            }
            label { (t!(lang, "File", "文件")) input type="file" name="file" required; }
            details {
                summary { (t!(lang, "If the file is misread", "文件识别有误时")) }
                .fields {
                    (option("id_column", t!(lang, "Order id column", "订单号列名")))
                    (option("amount_column", t!(lang, "Amount column", "金额列名")))
                    label { (t!(lang, "Unit", "金额单位")) select name="unit" {
                        option value="" { (detected) }
                        option value="yuan" selected[form.get("unit") == Some("yuan")] {
                            (t!(lang, "Yuan", "元"))
                        }
                        option value="fen" selected[form.get("unit") == Some("fen")] { (t!(lang, "Fen", "分")) }
                    } }
                    (option("sheet", t!(lang, "Sheet", "工作表")))
                    (option("encoding", t!(lang, "Encoding", "编码")))
                }
            }
            @if visit.can_act() { details {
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
                    label { (t!(lang, "Reason", "原因")) input name="reason" maxlength=(MAX_CHARS); }
                    input type="hidden" name="submission" value=(dialog::submission());
                }
            } }
            footer { button.primary { (t!(lang, "Compare", "开始核对")) } }
        }
    };
    section_page(visit, Section::Statements, html! {}, body)
}
