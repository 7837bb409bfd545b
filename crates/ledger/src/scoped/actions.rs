//! What an operator can change. [`crate::Ledger`] describes each action.

use std::ops::RangeInclusive;

use platform_core::Fen;
use topup_config::Game;
use topup_messages::PaymentNotice;

use crate::tables::{findings, parked_messages, payments};
use crate::{
    Acted, Action, ActionError, Credit, Credited, Decision, Outcome, Payment, Result, ScopedLedger,
    Signoff,
};

impl ScopedLedger {
    pub async fn decide(
        &self,
        id: i64,
        decision: &Decision,
        signoff: &Signoff,
    ) -> Result<Acted, ActionError> {
        let ledger = self.of_row::<payments::Entity>(id).await?;
        ledger.decide(id, decision, signoff).await
    }

    pub async fn grant_finding(
        &self,
        id: i64,
        signoff: &Signoff,
    ) -> Result<(Acted, i64), ActionError> {
        let ledger = self.of_row::<findings::Entity>(id).await?;
        ledger.grant_finding(id, signoff).await
    }

    pub async fn credit(
        &self,
        credit: Credit<'_>,
        signoff: &Signoff,
    ) -> Result<Credited, ActionError> {
        self.of_game(credit.wallet.game)?
            .credit(credit, Some(signoff))
            .await
    }

    pub async fn pay_test_order(
        &self,
        game: &Game,
        order_id: &str,
        amount: Fen,
        signoff: &Signoff,
    ) -> Result<(Acted, Payment), ActionError> {
        let key = format!("console/{}/{}", signoff.submission, amount.get());
        self.of_game(&game.name)?
            .pay_test_order(game, order_id, amount, Some(&key), Some(signoff))
            .await
    }

    pub async fn refund_test_payment(
        &self,
        game: &Game,
        payment: &Payment,
        total: Option<Fen>,
        signoff: &Signoff,
    ) -> Result<(Acted, Payment), ActionError> {
        self.of_game(&game.name)?
            .refund_test_payment(game, payment, total, Some(signoff))
            .await
    }

    pub async fn dismiss_finding(&self, id: i64, signoff: &Signoff) -> Result<Acted, ActionError> {
        let ledger = self.of_row::<findings::Entity>(id).await?;
        ledger.dismiss_finding(id, signoff).await
    }

    pub async fn retry_parked(&self, id: i64, signoff: &Signoff) -> Result<Acted, ActionError> {
        let ledger = self.of_row::<parked_messages::Entity>(id).await?;
        ledger.retry_parked(id, signoff).await
    }

    pub async fn replay(
        &self,
        game: &str,
        sequences: RangeInclusive<i64>,
        signoff: &Signoff,
    ) -> Result<Acted, ActionError> {
        self.of_game(game)?.replay(game, sequences, signoff).await
    }

    pub async fn log_intent(
        &self,
        action: Action,
        game: &str,
        subject: &str,
        signoff: &Signoff,
    ) -> Result<(), ActionError> {
        self.of_game(game)?
            .log_intent(action, game, subject, signoff)
            .await
    }

    /// Settles none of `notices` unless all are in scope.
    pub async fn settle(&self, notices: &[PaymentNotice]) -> Result<Vec<Outcome>> {
        let mut ledger = None;
        for notice in notices {
            ledger = Some(self.of_game(&notice.game)?);
        }
        match ledger {
            Some(ledger) => ledger.settle(notices).await,
            None => Ok(Vec::new()),
        }
    }
}
