//! The audit log, and the logs of events and of refused callbacks.

use sea_orm::sea_query::{Expr, Func};
use sea_orm::{
    ColumnTrait, EntityTrait, ExprTrait, FromQueryResult, QueryFilter, QueryOrder, QuerySelect,
    QueryTrait,
};

use crate::tables::{operator_actions, outbox, refusals};
use crate::{Action, LoggedAction, Payment, RefusedCallback, Reports, Result, Shelf, sql};

#[derive(Clone, Copy, Debug, Default)]
pub struct RefusalFilter<'a> {
    pub game: Option<&'a str>,
    pub channel: Option<&'a str>,
    /// Only those with a parameter whose value is this, as it stood in the URL.
    pub value: Option<&'a str>,
}

#[derive(Clone, Debug)]
pub struct AuditFilter {
    pub operator: Option<String>,
    pub action: Option<Action>,
    pub game: Option<String>,
    pub since: Option<i64>,
    /// Exclusive.
    pub until: Option<i64>,
}

#[derive(Clone, Copy, Debug)]
pub enum WhichEvents {
    All,
    /// Those of a [`crate::WebhookBacklog`], which ends at the sequence `through`.
    Undelivered {
        through: i64,
    },
}

#[derive(Clone, Debug, FromQueryResult)]
pub struct ChannelRefusals {
    pub game: String,
    pub channel: String,
    pub count: i64,
    pub last_at: i64,
    /// Those that may yet be settled.
    pub unsettled: i64,
}

#[derive(Clone, Debug)]
pub struct ListedEvent {
    pub event_id: String,
    pub sequence: i64,
    pub written_at: i64,
    pub event_type: String,
    pub coins: i64,
    pub payment: Payment,
}

impl Reports<'_> {
    /// Up to `limit` of a game's events with a sequence below `before`, newest first.
    pub async fn event_log(
        self,
        game: &str,
        which: WhichEvents,
        before: i64,
        limit: i64,
    ) -> Result<Vec<ListedEvent>> {
        use outbox::Column;
        let only = match which {
            WhichEvents::All => None,
            WhichEvents::Undelivered { through } => Some(
                self.undelivered(game, Ord::min(before - 1, through), limit)
                    .await?,
            ),
        };
        let events = self
            .find::<outbox::Entity>()
            .apply_if(only, |q, sequences| {
                q.filter(Column::Sequence.is_in(sequences))
            })
            .filter(Column::Game.eq(game))
            .filter(Column::Sequence.lt(before))
            .order_by_desc(Column::Sequence)
            .limit(limit.unsigned_abs())
            .all(self.reader())
            .await?;
        let ids = events.iter().map(|event| event.payment_id).collect();
        let payments = self.review().payments_by_id(ids).await?;
        let listed = |event: outbox::Model| {
            let body: topup_messages::FulfillmentEvent =
                serde_json::from_str(&event.body).unwrap_or_default();
            Some(ListedEvent {
                event_type: body.r#type,
                coins: body.coins,
                payment: payments.get(&event.payment_id)?.clone(),
                event_id: event.id,
                sequence: event.sequence,
                written_at: event.created_at,
            })
        };
        Ok(events.into_iter().filter_map(listed).collect())
    }

    /// The sequences of the latest events up to `last` that are queued for the webhook, or have yet to be.
    async fn undelivered(self, game: &str, last: i64, limit: i64) -> Result<Vec<i64>> {
        let latest = "AND sequence <= $2 ORDER BY sequence DESC LIMIT $3";
        let held = crate::deliveries::held(self.reader());
        let query = format!(
            "SELECT * FROM (SELECT sequence FROM webhook_deliveries WHERE game = $1 {latest}) queued UNION ALL
            SELECT * FROM (SELECT sequence FROM {held} h WHERE game = $1 {latest}) held UNION ALL
            SELECT * FROM (SELECT sequence FROM outbox WHERE game = $1
                AND sequence > coalesce((SELECT sequence FROM webhook_cursors WHERE game = $1), 0) {latest}) unqueued"
        );
        sql::tuples(
            self.reader(),
            &query,
            [game.into(), last.into(), limit.into()],
        )
        .await
    }

    /// Up to `limit` lines with an id below `before`, newest first.
    pub async fn audit_log(
        self,
        filter: &AuditFilter,
        before: Option<i64>,
        limit: i64,
    ) -> Result<Vec<LoggedAction>> {
        use operator_actions::Column;
        let AuditFilter {
            operator,
            action,
            game,
            since,
            until,
        } = filter.clone();
        // Without this, the last page of a period would be looked for back to the first line of all.
        // Adding zero keeps a planner from doing the same to find the lowest id.
        let first_since = |time: i64| {
            let first = operator_actions::Entity::find()
                .select_only()
                .expr(Func::min(Column::Id.into_expr().add(0_i64)))
                .filter(Column::CreatedAt.gte(time));
            Column::Id.into_expr().gte(Expr::from(first.into_query()))
        };
        let lines = self
            .find::<operator_actions::Entity>()
            .apply_if(operator, |q, name| q.filter(Column::Operator.eq(name)))
            .apply_if(action, |q, action| q.filter(Column::Action.eq(action)))
            .apply_if(game, |q, game| q.filter(Column::Game.eq(game)))
            .apply_if(since, |q, time| {
                q.filter(Column::CreatedAt.gte(time))
                    .filter(first_since(time))
            })
            .apply_if(until, |q, time| q.filter(Column::CreatedAt.lt(time)))
            .apply_if(before, |q, id| q.filter(Column::Id.lt(id)))
            .order_by_desc(Column::Id)
            .limit(limit.unsigned_abs());
        Ok(lines.all(self.reader()).await?)
    }

    /// Newest first. The table is capped, so an offset is cheap.
    pub async fn refusals(
        self,
        filter: RefusalFilter<'_>,
        offset: i64,
        limit: i64,
    ) -> Result<Vec<RefusedCallback>> {
        use refusals::Column;
        let refused = self
            .find::<refusals::Entity>()
            .apply_if(filter.game, |q, game| q.filter(Column::Game.eq(game)))
            .apply_if(filter.channel, |q, name| q.filter(Column::Channel.eq(name)))
            .apply_if(filter.value, |q, value| q.filter(has_value(value)))
            .order_by_desc(Column::Id)
            .offset(offset.unsigned_abs())
            .limit(limit.unsigned_abs());
        Ok(refused.into_model().all(self.reader()).await?)
    }

    pub async fn refusals_by_channel(self, since: i64) -> Result<Vec<ChannelRefusals>> {
        use refusals::Column;
        let is_unsettled = Column::SettledAt
            .is_null()
            .and(Column::Shelf.ne(Shelf::Other));
        let counts = self
            .find::<refusals::Entity>()
            .select_only()
            .columns([Column::Game, Column::Channel])
            .column_as(Column::Id.count(), "count")
            .column_as(
                Expr::from(Func::count(Expr::case(is_unsettled, 1))),
                "unsettled",
            )
            .column_as(ColumnTrait::max(&Column::ReceivedAt), "last_at")
            .filter(Column::ReceivedAt.gte(since))
            .group_by(Column::Game)
            .group_by(Column::Channel);
        Ok(counts.into_model().all(self.reader()).await?)
    }
}

/// Matches a parameter's whole value, never a part: or searches could spell out a masked signature.
fn has_value(value: &str) -> Expr {
    let query = Expr::cust("raw || '&'");
    let without =
        Func::cust("replace").args([query.clone(), format!("={value}&").into(), "".into()]);
    without.ne(query)
}
