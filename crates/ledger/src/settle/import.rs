//! Imports payments, using the same `Books` and the same locks as claims do. No claim is stored for an imported
//! payment.

use std::collections::BTreeSet;

use platform_core::Fen;
use topup_config::{Channel, Game};
use topup_messages::NoticeSource;

use super::books::Books;
use super::load::Subject;
use super::post::post;
use crate::claims::Claim;
use crate::machine::on_import;
use crate::{
    Arrival, Coins, DeliveredPayment, Detail, FindingKind, Imports, LedgerError, NewFinding, Pass,
    Result, Source, Verdict, findings, player_id, sql, stamp_amount,
};

impl Imports<'_> {
    pub async fn payments(
        self,
        game: &Game,
        channel: &Channel,
        rows: &[DeliveredPayment],
        pass: Pass,
    ) -> Result<Vec<Verdict>> {
        // Build a placeholder claim to get the channel's settings. Each row then fills in its own values.
        let arrival = Arrival {
            source: NoticeSource::Statement,
            raw: String::new(),
            traceparent: String::new(),
        };
        let notice = stamp_amount(
            game,
            channel,
            "?",
            Fen::new(1).unwrap_or(Fen::ZERO),
            arrival,
        );
        let terms =
            Claim::read(&notice).map_err(|_| LedgerError::Bug("a channel's terms can be read"))?;
        let claim = |row: &DeliveredPayment| Claim {
            source: Source::Import,
            platform_order_id: row.platform_order_id.clone(),
            reference: row.order_id.clone(),
            payer: Some(row.payer.clone()),
            amount_fen: row.amount.into(),
            coins: Coins(game.coins_for(row.amount).unwrap_or(0)),
            ..terms.clone()
        };
        let claims = Vec::from_iter(rows.iter().map(claim));
        let attempt = || self.try_payments(rows, &claims, &notice.account_marks, pass);
        self.ledger.in_turn(self.game, attempt).await
    }

    async fn try_payments(
        self,
        rows: &[DeliveredPayment],
        claims: &[Claim],
        marks: &[i64],
        pass: Pass,
    ) -> Result<Vec<Verdict>> {
        let txn = self.ledger.begin().await?;
        let subjects = claims.iter().map(|claim| Subject {
            place: claim.place(),
            marks,
            id: &claim.platform_order_id,
            is_refund: false,
        });
        let mut books = Books::open(&txn, &Vec::from_iter(subjects)).await?;
        // A row may leave out its order, which an earlier callback may have named. Load those orders too.
        let heard = books
            .payments
            .iter()
            .filter(|payment| !payment.is_imported());
        let heard = Vec::from_iter(heard.filter_map(|payment| payment.reference.clone()));
        let (game, named) = (
            self.game.into(),
            rows.iter().filter_map(|row| row.order_id.as_ref()),
        );
        let orders = BTreeSet::from_iter(named.chain(&heard).map(|id| (&game, id)));
        books.read_orders(&txn, orders, None).await?;

        let (mut verdicts, mut twice) = (Vec::with_capacity(rows.len()), Vec::new());
        for (row, claim) in rows.iter().zip(claims) {
            let known = books.known_of_claim(claim);
            let slot = known.family.subject_of(claim);
            let earlier = slot.map(|slot| &books.payments[slot]);
            let (step, verdict) = on_import(earlier, row, claim, &known);
            if let Some(payment) = earlier.filter(|_| verdict == Verdict::DeliveredTwice) {
                twice.push(NewFinding {
                    kind: FindingKind::DeliveredTwice,
                    subject: payment.id.to_string(),
                    game: self.game.into(),
                    payment_id: Some(payment.id),
                    detail: Detail::delivered_twice(
                        &player_id(&claim.channel, &row.payer),
                        &row.server_id,
                    ),
                });
            }
            if let Some(step) = step {
                books.take(slot, step, Source::Import, "")?;
            }
            verdicts.push(verdict);
        }
        if pass == Pass::Write {
            let note = "UPDATE games SET has_imports = true WHERE game = $1 AND NOT has_imports";
            sql::execute(&txn, note, [self.game.into()]).await?;
            (findings::rows(&twice, books.now).insert(&txn, "findings", "ON CONFLICT DO NOTHING"))
                .await?;
            post(self.ledger, txn, &mut books).await?;
        }
        Ok(verdicts)
    }
}
