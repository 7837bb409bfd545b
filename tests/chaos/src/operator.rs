//! An operator who corrects payments in the console, and submits each form again until it is answered.

use std::time::Duration;

use reqwest::{Method, StatusCode};
use tokio::{
    sync::Semaphore,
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
}

impl Operator {
    pub async fn new(app: &TestApp) -> Self {
        Self {
            console: app.console(),
            sql: Sql::connect(&app.database_url).await,
            desks: Semaphore::new(0),
        }
    }

    /// Corrections wait for this, since an older release's console lacks some of them.
    pub fn start(&self) {
        self.desks.add_permits(FORMS_AT_ONCE);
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
        let _desk = self.desks.acquire().await;
        // The second time is a double click, which must change nothing.
        for _ in 0..2 {
            loop {
                match timeout(HANG_UP_AFTER, self.submit(payment, action, &form)).await {
                    Ok(Some(StatusCode::SEE_OTHER)) => break,
                    // The checker then misses the correction.
                    Ok(Some(status)) if status.is_client_error() => {
                        return eprintln!("the console answered {status} about {payment:?}");
                    }
                    _ => sleep(RETRY).await,
                }
            }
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
