//! Compares the daily totals with the payments, a day at a time. One statement reads both, and may be a long one.

use sea_orm::ConnectionTrait;

use super::{AuditPage, Rule, Violation};

use crate::{BEIJING_OFFSET_MS, DAY_MS, Detail, Result, rfc3339, sql};

/// Later than any payment.
const END_OF_TIME: i64 = 3_000_000;

/// Checks from the day after `after` to the next that has totals, so a day whose totals are gone is checked too.
pub(super) async fn check_day(db: &impl ConnectionTrait, after: i64) -> Result<AuditPage> {
    let next = "SELECT min(day) FROM daily_totals WHERE day > $1";
    let next: Option<i64> = sql::tuples(db, next, [after.into()]).await?.pop().flatten();
    let days = [after, next.unwrap_or(END_OF_TIME)].map(|day| day.clamp(-END_OF_TIME, END_OF_TIME));
    let ends = days.map(|day| (day + 1) * DAY_MS - BEIJING_OFFSET_MS);

    let day = |time: &str| format!("({time} + {BEIJING_OFFSET_MS}) / {DAY_MS}");
    let (paid, reversed, corrected) = (day("created_at"), day("updated_at"), day("c.created_at"));
    // The last two parts move each adjustment from its own day, in a closed month, to the day on which it was booked.
    let query = format!(
        "SELECT day, game, channel FROM (
            SELECT day, game, channel, platform, -payments AS payments, -amount_fen AS amount_fen, -coins AS coins,
                -reversals AS reversals, -reversed_fen AS reversed_fen
            FROM daily_totals WHERE day > $1 AND day <= $2
            UNION ALL
            SELECT {paid}, game, channel, platform, 1, amount_fen, coins, 0, 0 FROM payments
            WHERE created_at >= $3 AND created_at < $4 AND status IN ('fulfilled', 'reversed') AND NOT test
            UNION ALL
            SELECT {reversed}, game, channel, platform, 0, 0, 0, 1, amount_fen - refunded_fen FROM payments
            WHERE status = 'reversed' AND updated_at >= $3 AND updated_at < $4 AND NOT test
            UNION ALL
            SELECT {corrected}, game, channel, platform, 0, 0, 0, 1, c.refunded_fen
            FROM corrections c JOIN payments p ON p.id = c.payment_id
            WHERE c.refunded_fen > 0 AND c.created_at >= $3 AND c.created_at < $4 AND NOT test
                AND p.status <> 'grant_withdrawn'
            UNION ALL
            SELECT day, game, channel, platform, payments, amount_fen, coins, reversals, reversed_fen
            FROM movements WHERE day <> own_day AND day > $1 AND day <= $2
            UNION ALL
            SELECT own_day, game, channel, platform, -payments, -amount_fen, -coins, -reversals, -reversed_fen
            FROM movements WHERE day <> own_day AND own_day > $1 AND own_day <= $2
        ) parts GROUP BY day, game, channel, platform
        HAVING sum(payments) <> 0 OR sum(amount_fen) <> 0 OR sum(coins) <> 0
            OR sum(reversals) <> 0 OR sum(reversed_fen) <> 0
        ORDER BY day, game, channel"
    );
    let bounds = days.into_iter().chain(ends).map(Into::into);
    let wrong: Vec<(i64, String, String)> = sql::tuples(db, &query, bounds).await?;
    let violation = |(day, game, channel): (i64, String, String)| {
        let time = rfc3339(day.saturating_mul(DAY_MS));
        let date = time.split('T').next().unwrap_or_default();
        Violation {
            rule: Rule::DailyTotals,
            subject: Detail::totals_row(&format!("{game}/{channel}"), date),
            game,
            key: day,
            payment_id: None,
        }
    };
    Ok(AuditPage {
        rows: next.is_some().into(),
        last_key: next.unwrap_or(after),
        is_last: next.is_none(),
        checked_to: next.unwrap_or(i64::MAX),
        violations: wrong.into_iter().map(violation).collect(),
        changed_payments: Vec::new(),
    })
}
