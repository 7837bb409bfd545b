//! The exports that a month is closed with: every change in revenue, and a comparison's differences.

use std::io;

use axum::response::Response;
use futures_util::stream;
use topup_ledger::ids::or_empty;
use topup_ledger::{
    ActiveEnum, Difference, Moved, MovementCursor, MovementScan, Selection, beijing_day, now_ms,
    user_id_of,
};

use super::{BATCH, cut_off, download, encode, named_for, text};
use crate::format::{self, plain_yuan};
use crate::input::Named;
use crate::language::Lang;
use crate::pages::statement::{differences, report};
use crate::pages::{finance, payments};
use crate::problem::Result;
use crate::visit::Visit;
use crate::words::Word;

/// The same in both languages, since programs read this file too.
const MOVEMENT_HEADINGS: &str = "movement,day,own_day,adjustment,kind,record,game,channel,platform,store,platform_order_id,order_id,player,\
    recorded_at,amount_fen,refunded_fen,net_fen,net_yuan,cursor";

pub async fn movements(visit: Visit) -> Result<Response> {
    let after: Option<MovementCursor> = visit.query.parsed("after")?;
    let (from, to) = (visit.query.day("from")?, visit.query.day("to")?);
    let last = to.unwrap_or_else(|| beijing_day(now_ms()));
    let (days, name) = match after {
        // With a cursor, the dates default to all time, since a data warehouse wants every new row whichever day it was
        // booked on.
        Some(after) => (
            from.unwrap_or(0)..=to.unwrap_or(i64::from(i32::MAX)),
            format!("movements-after-{after}"),
        ),
        None => {
            let days = match from {
                Some(from) if from <= last => from..=last,
                _ => finance::days(&visit)?,
            };
            (days.clone(), named_for("movements", &days))
        }
    };
    let filter = payments::filter(&visit).await?;
    let scan = visit
        .ledger
        .reports()
        .movements(filter, days, after)
        .await?;
    let batches = stream::try_unfold(scan, |mut scan: MovementScan| async move {
        match scan.next_batch().await.map_err(cut_off)? {
            Some(batch) => Ok(Some((encode(batch.iter().map(movement_row))?, scan))),
            None => Ok(None),
        }
    });
    Ok(download(&name, MOVEMENT_HEADINGS, batches))
}

fn movement_row(
    Moved {
        movement,
        payment,
        cursor,
    }: &Moved,
) -> [String; 19] {
    let player = or_empty(&payment.player);
    let payer = payment
        .payer
        .as_deref()
        .or(player.split_once(':').map(|(_, payer)| payer))
        .unwrap_or_default();
    let store = payer
        .strip_suffix(user_id_of(&payment.platform, &format!(":{payer}")))
        .unwrap_or_default();
    let net_fen = movement.amount_fen - movement.reversed_fen;
    [
        match movement.id {
            0 => format!("p{}", payment.id),
            id => format!("m{id}"),
        },
        format::date(movement.day),
        format::date(movement.own_day),
        (movement.day != movement.own_day).to_string(),
        movement.kind.to_value(),
        payment.id.to_string(),
        text(&movement.game),
        text(&movement.channel),
        text(&movement.platform),
        text(store.trim_end_matches(':')),
        text(&payment.platform_order_id),
        text(or_empty(&payment.order_id)),
        text(player),
        format::time(movement.created_at),
        movement.amount_fen.to_string(),
        movement.reversed_fen.to_string(),
        net_fen.to_string(),
        plain_yuan(net_fen),
        cursor.map(|cursor| cursor.to_string()).unwrap_or_default(),
    ]
}

pub async fn differences(visit: Visit, Named(id): Named<i64>) -> Result<Response> {
    let (lang, comparison) = (visit.lang, report::find(&visit, id).await?);
    let headings = t!(
        lang,
        "kind,platform_order_id,file_yuan,ledger_yuan,remark,resolution,operator,reason",
        "类别,平台订单号,对账单金额（元）,账本金额（元）,说明,处理结果,操作员,原因"
    );
    let days = comparison.first_day.unwrap_or(comparison.last_day)..=comparison.last_day;
    let name = named_for(&format!("differences-{id}"), &days);
    let batches = stream::try_unfold(
        (visit.ledger, comparison, 0),
        move |(ledger, comparison, after)| async move {
            let all = Selection::default();
            let batch = ledger
                .comparisons()
                .differences(&comparison, &all, after, BATCH as u64);
            let batch = batch.await.map_err(cut_off)?;
            let rows: Option<Vec<_>> = batch.iter().map(|it| difference_row(lang, it)).collect();
            let lines = encode(
                rows.ok_or_else(|| io::Error::other("a difference can't be read"))?
                    .into_iter(),
            )?;
            Ok(batch
                .last()
                .map(|last| (lines, (ledger, comparison, last.number))))
        },
    );
    Ok(download(&name, &headings, batches))
}

fn difference_row(lang: Lang, it: &Difference) -> Option<[String; 8]> {
    let (kind, resolution) = match lang {
        Lang::En => (
            it.kind.to_value(),
            it.resolution.map(ActiveEnum::into_value),
        ),
        Lang::Zh => (it.kind.word(lang), it.resolution.map(|how| how.word(lang))),
    };
    Some([
        kind,
        text(&it.platform_order_id),
        it.file_fen.map(plain_yuan).unwrap_or_default(),
        it.ledger_fen.map(plain_yuan).unwrap_or_default(),
        text(&differences::remark(lang, it).ok()?),
        resolution.unwrap_or_default(),
        text(it.resolved_by.as_deref().unwrap_or_default()),
        text(it.reason.as_deref().unwrap_or_default()),
    ])
}
