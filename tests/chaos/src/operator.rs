//! An operator who works in the console, and submits each form again until it is answered.

use std::time::Duration;

use reqwest::{Method, StatusCode};
use tokio::{
    sync::Semaphore,
    time::{sleep, timeout},
};
use topup_harness::{Client, Sql, TestApp};

use crate::workload::{Channel, Correction, Payment};

const HANG_UP_AFTER: Duration = Duration::from_secs(10);
const RETRY: Duration = Duration::from_millis(500);
/// Corrections that pile up in an outage don't all arrive at once afterwards.
const FORMS_AT_ONCE: usize = 8;
const GRANTED: &str = "status IN ('fulfilled', 'reversed', 'grant_withdrawn')";
pub const PAID: &str = "status <> 'unpaid'";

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

    /// Waits for the payment to be granted, and then makes its correction, if it has one.
    pub async fn correct(&self, payment: &Payment) {
        let Some(correction) = &payment.correction else {
            return;
        };
        let (action, form) = match correction {
            Correction::Move { player, server_id } => ("move", wallet(player, server_id)),
            Correction::RefundPart(fen) => ("refund", vec![("amount_fen", fen.to_string())]),
            Correction::Refund => ("refund", Vec::new()),
            Correction::Chargeback => ("chargeback", Vec::new()),
            Correction::Void => ("void", Vec::new()),
        };
        let _desk = self.desks.acquire().await;
        let id = self.find(payment, GRANTED).await;
        self.submit(&format!("/payments/{id}/{action}"), form, HANG_UP_AFTER)
            .await;
    }

    /// Grants a settlement file's row to the player who paid.
    pub async fn grant(&self, payment: &Payment) {
        let purchase = &payment.purchase;
        let player = purchase.player(purchase.platform.name());
        let form = wallet(&player, &purchase.server_id);
        let id = self.find(payment, PAID).await;
        self.submit(&format!("/payments/{id}/grant"), form, HANG_UP_AFTER)
            .await;
    }

    /// Does `pause` or `resume`. It waits as long as it can, since an abandoned pause could take effect after the resume.
    pub async fn switch(&self, (game, platform): Channel, action: &str) {
        let path = format!("/channels/{game}/{platform}/{action}");
        self.submit(&path, Vec::new(), Duration::MAX).await;
    }

    /// Waits until the payment's record meets `condition`, and gives its number.
    pub async fn find(&self, payment: &Payment, condition: &str) -> i64 {
        let Payment { game, purchase, .. } = payment;
        self.read(&format!(
            "SELECT id FROM payments
             WHERE platform_order_id = '{}' AND game = '{game}' AND channel = '{}' AND {condition}",
            purchase.key(),
            purchase.platform
        ))
        .await
    }

    /// Asks the database until it answers with a number.
    pub async fn read(&self, query: &str) -> i64 {
        loop {
            let answer = timeout(HANG_UP_AFTER, self.sql.try_value(query)).await;
            match answer.ok().flatten().and_then(|value| value.as_i64()) {
                Some(number) => return number,
                None => sleep(RETRY).await,
            }
        }
    }

    async fn submit(&self, path: &str, mut form: Form, hang_up_after: Duration) {
        form.push(("reason", "the player wrote in".to_owned()));
        // The second time is a double click, which must change nothing.
        for _ in 0..2 {
            loop {
                let request = self.console.request(Method::POST, path).form(&form);
                let answer = timeout(hang_up_after, request.send()).await;
                match answer.ok().and_then(Result::ok).map(|it| it.status()) {
                    Some(StatusCode::SEE_OTHER) => break,
                    // If the action was needed, the checker then misses it.
                    Some(status)
                        if status.is_client_error() && status != StatusCode::REQUEST_TIMEOUT =>
                    {
                        return eprintln!("the console answered {status} to {path} {form:?}");
                    }
                    _ => sleep(RETRY).await,
                }
            }
        }
    }
}

type Form = Vec<(&'static str, String)>;

fn wallet(player: &str, server_id: &str) -> Form {
    vec![("player", player.into()), ("server_id", server_id.into())]
}
