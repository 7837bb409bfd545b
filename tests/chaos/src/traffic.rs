//! Starts each payment when it is due, and its correction after it.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::Semaphore,
    task::JoinSet,
    time::{sleep_until, timeout},
};

use crate::{Plan, operator::Operator, platforms::Platforms, workload};

/// How long the system may go without progress before what is missing counts as lost.
pub const PATIENCE: Duration = Duration::from_secs(120);
/// With this many unanswered, the next players wait. It bounds the run's memory through a long outage.
const PAYMENTS_AT_ONCE: usize = 30_000;

/// Returns once every payment is answered and corrected, or nothing moves any more.
pub async fn send(plan: &Plan, platforms: &Arc<Platforms>, operator: &Arc<Operator>) {
    let (places, mut paying) = (Arc::new(Semaphore::new(PAYMENTS_AT_ONCE)), JoinSet::new());
    for payment in workload::payments(plan) {
        sleep_until(platforms.started + plan.length * payment.index / plan.payments).await;
        let Ok(place) = timeout(PATIENCE, places.clone().acquire_owned()).await else {
            return;
        };
        let (platforms, operator) = (platforms.clone(), operator.clone());
        paying.spawn(async move {
            let pay = async {
                platforms.pay(&payment).await;
                drop(place);
            };
            // Together, so that a correction races the platform's repeats.
            tokio::join!(pay, Box::pin(operator.correct(&payment)));
        });
        while paying.try_join_next().is_some() {}
    }
    while let Ok(Some(_)) = timeout(PATIENCE, paying.join_next()).await {}
}
