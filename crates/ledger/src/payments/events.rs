//! How a payment appears in events.

use sea_orm::{ActiveEnum, ConnectionTrait};
use topup_messages::FulfillmentEvent;

use crate::digest::hex_digest;
use crate::ids::or_empty;
use crate::{EventType, Payment, Result, State, sql, user_id_of};

/// Separates a payment's name from its revision number, as in `X~r1`.
const REVISION_MARK: &str = "~r";

impl Payment {
    /// The `platform_order_id` in the events of one revision.
    ///
    /// A game sees each revision as a separate payment, so it never gets two events of one type for the same id.
    pub fn id_in_events(&self, revision: i64) -> String {
        with_revision(&self.platform_order_id, revision)
    }

    /// The id is computed from what the callback said. So a payment that is settled again after a restore from backup
    /// gets the same id, and its game ignores the repeat.
    pub fn event_id(&self, event_type: EventType, revision: i64) -> String {
        let key = self.event_key.as_ref().and_then(|key| key.split_once('/'));
        let (channel, name) = key.unwrap_or((&self.channel, &self.platform_order_id));
        let parts = [
            event_type.name(),
            &self.game,
            channel,
            &with_revision(name, revision),
        ];
        format!("evt_{}", hex_digest(&parts.map(str::as_bytes)))
    }

    /// An event for the payment's current revision. The caller fills in the fields that depend on the wallet and the
    /// time.
    pub(crate) fn event(&self, event_type: EventType) -> FulfillmentEvent {
        let player = or_empty(&self.player);
        FulfillmentEvent {
            id: self.event_id(event_type, self.revision),
            r#type: event_type.name().to_owned(),
            game: self.game.to_string(),
            channel: self.channel.to_string(),
            platform: self.platform.clone(),
            platform_order_id: self.id_in_events(self.revision),
            order_id: or_empty(&self.order_id).to_owned(),
            player: player.to_owned(),
            user_id: user_id_of(&self.platform, player).to_owned(),
            server_id: self.server_id.to_string(),
            role_id: or_empty(&self.role_id).to_owned(),
            amount_fen: self.net_fen().fen(),
            ordered_fen: self.ordered_fen.fen(),
            product_id: or_empty(&self.product_id).to_owned(),
            coins: event_type.signed(self.net_coins()).count(),
            reference: self.shown_reference().to_owned(),
            coupon_fen: self.coupon_fen.fen(),
            flag: self.flag.map(|flag| flag.to_value()).unwrap_or_default(),
            test: self.test,
            platform_product_id: self.platform_product_id.clone().unwrap_or_default(),
            passthrough: self.passthrough.clone().unwrap_or_default(),
            ..Default::default()
        }
    }

    /// The type and the revision of each event that the payment has had, in order.
    pub(crate) async fn events(&self, db: &impl ConnectionTrait) -> Result<Vec<(EventType, i64)>> {
        let mut revisions = Vec::from_iter(self.was_granted().then_some(0));
        if self.revision > 0 {
            let earlier = "SELECT revision FROM corrections WHERE payment_id = $1 AND revision < $2 ORDER BY revision";
            revisions.extend(
                sql::tuples::<i64>(db, earlier, [self.id.into(), self.revision.into()]).await?,
            );
            revisions.push(self.revision);
        }
        let both =
            |revision| [EventType::Fulfilled, EventType::Reversed].map(|kind| (kind, revision));
        let mut events = Vec::from_iter(revisions.into_iter().flat_map(both));
        if self.state == State::Fulfilled {
            events.pop();
        }
        Ok(events)
    }
}

fn with_revision(name: &str, revision: i64) -> String {
    match revision {
        0 => name.to_owned(),
        _ => format!("{name}{REVISION_MARK}{revision}"),
    }
}

/// Splits an id that [`Payment::id_in_events`] could have made, such as `X~r1`, into the name and the revision.
pub(crate) fn without_revision(id: &str) -> Option<(&str, i64)> {
    let (name, revision) = id.rsplit_once(REVISION_MARK)?;
    let revision = revision.parse::<u32>().ok()?.into();
    (with_revision(name, revision) == id).then_some((name, revision))
}
