mod audit;
mod confirm_grants;
mod lost_events;
mod measure;
mod poll_orders;
mod prune;
mod schedule_confirmations;
mod watch_consumers;
mod watch_webhooks;

pub(crate) use audit::Audit;
pub(crate) use confirm_grants::ConfirmGrants;
pub(crate) use lost_events::RepublishLostEvents;
pub(crate) use measure::Measure;
pub(crate) use poll_orders::PollOrders;
pub(crate) use prune::Prune;
pub(crate) use schedule_confirmations::ScheduleConfirmations;
pub(crate) use watch_consumers::WatchConsumers;
pub(crate) use watch_webhooks::WatchWebhooks;
