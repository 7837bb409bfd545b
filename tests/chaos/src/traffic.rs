//! Starts each payment when it is due, and its correction after it.

use std::sync::Arc;

use tokio::{
    sync::Semaphore,
    task::JoinSet,
    time::{sleep_until, timeout},
};

use crate::{
    Plan,
    operator::Operator,
    platforms::Platforms,
    workload::{self, Correction, Story},
};

/// With this many unanswered, the next players wait. It bounds the run's memory through a long outage.
const PAYMENTS_AT_ONCE: usize = 30_000;

/// Returns once every payment is answered and corrected, or nothing moves any more.
pub async fn send(plan: &Plan, platforms: &Arc<Platforms>, operator: &Arc<Operator>) {
    let (places, mut paying) = (Arc::new(Semaphore::new(PAYMENTS_AT_ONCE)), JoinSet::new());
    // The rounds start the others.
    let payments = workload::payments(plan, 0..plan.payments);
    for payment in payments.filter(|it| matches!(it.story, Story::Plain | Story::Shared)) {
        sleep_until(platforms.started + plan.time_of(payment.index)).await;
        let Ok(place) = timeout(plan.patience(), places.clone().acquire_owned()).await else {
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
            if matches!(payment.correction, Some(Correction::Void)) {
                Box::pin(platforms.repeat(&payment)).await;
            }
        });
        while paying.try_join_next().is_some() {}
    }
    while let Ok(Some(_)) = timeout(plan.patience(), paying.join_next()).await {}
}
