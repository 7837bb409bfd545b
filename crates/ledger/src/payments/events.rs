//! How a payment appears in events.

use sea_orm::ActiveEnum;
use topup_messages::FulfillmentEvent;

use crate::digest::hex_digest;
use crate::ids::or_empty;
use crate::{EventType, Payment, PaymentStatus, user_id_of};

/// Stands between a platform order id and a revision's number.
const REVISION_MARK: &str = "~r";

impl Payment {
    /// The `platform_order_id` in the events of one revision.
    ///
    /// To a game each revision is a payment of its own, so that none has two events of one type.
    pub fn id_in_events(&self, revision: i64) -> String {
        match revision {
            0 => self.platform_order_id.to_string(),
            _ => format!("{}{REVISION_MARK}{revision}", self.platform_order_id),
        }
    }

    /// It follows from the payment's key, so a payment settled again after a restore from backup is no news to its game.
    pub fn event_id(&self, event_type: EventType, revision: i64) -> String {
        let id = self.id_in_events(revision);
        let parts = [event_type.name(), &self.game, &self.channel, &id];
        format!("evt_{}", hex_digest(&parts.map(str::as_bytes)))
    }

    /// An event of the present revision, without what only its wallet and its moment can tell.
    pub(crate) fn event(&self, event_type: EventType) -> FulfillmentEvent {
        let player = or_empty(&self.player);
        FulfillmentEvent {
            id: self.event_id(event_type, self.revision),
            r#type: event_type.name().to_owned(),
            game: self.game.clone(),
            channel: self.channel.clone(),
            platform: self.platform.clone(),
            platform_order_id: self.id_in_events(self.revision),
            order_id: or_empty(&self.order_id).to_owned(),
            player: player.to_owned(),
            user_id: user_id_of(&self.platform, player).to_owned(),
            server_id: self.server_id.to_string(),
            role_id: or_empty(&self.role_id).to_owned(),
            amount_fen: self.net_fen(),
            ordered_fen: self.ordered_fen,
            product_id: or_empty(&self.product_id).to_owned(),
            coins: event_type.signed(self.net_coins()),
            reference: or_empty(&self.reference).to_owned(),
            coupon_fen: self.coupon_fen,
            flag: self.flag.map(|flag| flag.to_value()).unwrap_or_default(),
            test: self.test,
            ..Default::default()
        }
    }

    /// The type and the revision of each event that it has had, in order.
    pub fn events(&self) -> impl Iterator<Item = (EventType, i64)> {
        let revisions = 0..self.revision.saturating_add(self.was_granted().into());
        let standing = (self.status == PaymentStatus::Fulfilled).then_some(self.revision);
        revisions
            .flat_map(|revision| [EventType::Fulfilled, EventType::Reversed].map(|t| (t, revision)))
            .filter(move |&(kind, revision)| {
                kind == EventType::Fulfilled || Some(revision) != standing
            })
    }
}

/// The payment's own id, if `id` is one that [`Payment::id_in_events`] could have made for a later revision.
pub(crate) fn without_revision(id: &str) -> Option<&str> {
    let (own, revision) = id.rsplit_once(REVISION_MARK)?;
    revision.parse::<u32>().ok().map(|_| own)
}
