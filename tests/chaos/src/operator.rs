//! An operator who corrects payments in the console, and submits each form again until it is answered.

use std::time::Duration;

use reqwest::{Method, StatusCode};
use tokio::{
    sync::{Semaphore, watch},
    time::{sleep, timeout},
};
use topup_harness::{Client, Sql, TestApp};

use crate::workload::{Correction, Payment};

const HANG_UP_AFTER: Duration = Duration::from_secs(10);
const RETRY: Duration = Duration::from_millis(500);
/// Corrections that pile up in an outage don't all arrive at once afterwards.
const FORMS_AT_ONCE: usize = 8;

pub struct Operator {
    console: Client,
    sql: Sql,
    desks: Semaphore,
    /// False until an upgrade has brought the console that has these actions.
    pub may_start: watch::Sender<bool>,
}

impl Operator {
    pub async fn new(app: &TestApp, database_url: &str) -> Self {
        Self {
            console: app.console(),
            sql: Sql::connect(database_url).await,
            desks: Semaphore::new(FORMS_AT_ONCE),
            may_start: watch::Sender::new(false),
        }
    }

    /// Waits for the payment to reach the ledger, and then makes its correction, if it has one.
    pub async fn correct(&self, payment: &Payment) {
        let Some(correction) = &payment.correction else {
            return;
        };
        let (action, mut form) = match correction {
            Correction::Move { player, server_id } => (
                "move",
                vec![("player", player.clone()), ("server_id", server_id.clone())],
            ),
            Correction::RefundPart(fen) => ("refund", vec![("amount_fen", fen.to_string())]),
            Correction::Refund => ("refund", Vec::new()),
            Correction::Chargeback => ("chargeback", Vec::new()),
        };
        form.push(("reason", "the player wrote in".to_owned()));
        let _ = self.may_start.subscribe().wait_for(|may| *may).await;
        loop {
            let desk = self.desks.acquire().await;
            if let Ok(Some(StatusCode::SEE_OTHER)) =
                timeout(HANG_UP_AFTER, self.submit(payment, action, &form)).await
            {
                return;
            }
            drop(desk);
            sleep(RETRY).await;
        }
    }

    async fn submit(
        &self,
        payment: &Payment,
        action: &str,
        form: &[(&str, String)],
    ) -> Option<StatusCode> {
        let Payment { game, purchase, .. } = payment;
        let find = format!(
            "SELECT id FROM payments
             WHERE platform_order_id = '{}' AND game = '{game}' AND channel = '{}' AND status <> 'unpaid'",
            purchase.key(),
            purchase.platform.name()
        );
        let id = self.sql.try_value(&find).await?;
        let request = self
            .console
            .request(Method::POST, &format!("/payments/{id}/{action}"));
        Some(request.form(form).send().await.ok()?.status())
    }
}
