//! Which wallet and which order an operator's grant or move means.

use platform_core::Fen;

use super::Known;
use crate::ids::{OrderId, PlayerId, RoleId, ServerId};
use crate::{ActionError, Doubt, Money, NO_SERVER, Order, OrderStatus, Payment};

/// A payment with one of these doubts got its player or order from an operator, not from the platform.
const GUESSED: &[Doubt] = &[Doubt::OnlyInStatement, Doubt::NoOrder, Doubt::PayerDiffers];

/// Where an operator wants a payment to go. A field that is `None` is taken from the order, or else left unchanged.
#[derive(Clone, Debug, Default)]
pub struct Recipient {
    pub player: Option<PlayerId>,
    pub server_id: Option<ServerId>,
    pub role_id: Option<RoleId>,
    pub order_id: Option<OrderId>,
    /// How much of the order's price a coupon paid. Used only for a settlement file's row, which does not say.
    pub coupon: Option<Fen>,
    /// These values come from the platform's claim, so the player may be on another channel of the account.
    pub is_claimed: bool,
}

/// One grant of a payment, as its event told the game.
pub(crate) struct Stay {
    pub player: PlayerId,
    pub server_id: ServerId,
    pub order_id: Option<OrderId>,
    pub has_product: bool,
}

impl Recipient {
    /// Whether the payment already has every value that this recipient sets.
    pub(super) fn has(&self, payment: &Payment, known: &Known) -> bool {
        let (merges, (player, server)) = (known.merges, known.merges.wallet_of(payment));
        (self.player.as_ref()).is_none_or(|named| Some(merges.player(named)) == player)
            && (self.server_id.as_ref()).is_none_or(|named| merges.server(named) == server)
            && (self.role_id.is_none() || self.role_id == payment.role_id)
            && (self.order_id.is_none() || self.order_id == payment.order_id)
    }

    fn may_name(&self, player: &PlayerId, payment: &Payment, known: &Known) -> bool {
        let has_it = payment.was_granted() && payment.player.as_ref() == Some(player);
        self.is_claimed || has_it || known.merges.is_of_channel(player, &payment.channel)
    }

    fn coupon_for(&self, payment: &Payment) -> Option<Money> {
        self.coupon
            .filter(|_| !payment.is_confirmed())
            .map(Money::from)
    }

    fn covers(&self, order: &Order, payment: &Payment) -> bool {
        payment.worth() + self.coupon_for(payment).unwrap_or_default() >= order.amount_fen
    }

    /// Sets the payment's player, server and role from this recipient. Returns the order that the payment then pays,
    /// and whether it pays that order in full.
    pub(super) fn address<'a>(
        &self,
        payment: &mut Payment,
        known: &Known<'a>,
    ) -> Result<(Option<&'a Order>, bool), ActionError> {
        let merges = known.merges;
        let chosen = self
            .order_id
            .as_ref()
            .map(|_| self.check_order(payment, known))
            .transpose()?;
        let player = (chosen.map(|order| &order.player))
            .or(self.player.as_ref())
            .or(payment.player.as_ref())
            .filter(|player| self.may_name(player, payment, known))
            .ok_or(ActionError::NoPlayer)?
            .clone();
        let server_id = (chosen.map(|order| &order.server_id)).or(self.server_id.as_ref());
        let server_id = server_id.unwrap_or(&payment.server_id).clone();
        let is_player = |other: &str| merges.player(other) == merges.player(&player);
        let is_server = |other: &str| merges.server(other) == merges.server(&server_id);
        let keeps_player = payment.player.as_deref().is_some_and(is_player);

        // Moving a payment back to a wallet that had it before undoes the earlier move, so it gets back the order that
        // it paid there. The same goes for a move back to an earlier player on another server.
        let was_here = |stay: &Stay| is_player(&stay.player) && is_server(&stay.server_id);
        let knows_wallet = known.stays.iter().any(was_here);
        let changes_wallet = chosen.is_none() && !(keeps_player && is_server(&payment.server_id));
        let stayed = |stay: &&Stay| match knows_wallet || keeps_player {
            true => changes_wallet && was_here(stay),
            false => changes_wallet && is_player(&stay.player),
        };
        let own = known.order(payment.order_id.as_ref().or(payment.reference.as_ref()));
        // The order normally moves with the grant. But if an operator only guessed the order, it does not follow the
        // grant to a different player.
        let goes_along =
            payment.was_granted() && payment.order_id.is_some() && !payment.doubts.has_any(GUESSED);
        let order = match known.stays.iter().rfind(stayed) {
            Some(last) => known.order(last.order_id.as_ref()),
            None => chosen.or(own.filter(|order| goes_along || is_player(&order.player))),
        };
        let is_full = order.is_some_and(|order| {
            let had_it =
                |stay: &Stay| stay.has_product && stay.order_id.as_ref() == Some(&order.order_id);
            self.covers(order, payment) || known.stays.iter().filter(stayed).any(had_it)
        });

        // A role belongs to one player on one server, so the old role is dropped when either changes.
        let is_elsewhere =
            |server: &ServerId| payment.was_granted() && *server != NO_SERVER && !is_server(server);
        let role_id = match chosen.is_some() || !keeps_player || is_elsewhere(&payment.server_id) {
            true => (order
                .filter(|order| is_player(&order.player) && !is_elsewhere(&order.server_id)))
            .and_then(|order| order.role_id.clone()),
            false => payment.role_id.clone(),
        };
        payment.role_id = self.role_id.clone().or(role_id);
        payment.coupon_fen = self.coupon_for(payment).unwrap_or(payment.coupon_fen);
        (payment.player, payment.server_id) = (Some(player), server_id);
        Ok((order, is_full))
    }

    /// The order that an operator chose, if this payment can be the one that paid it.
    fn check_order<'a>(
        &self,
        payment: &Payment,
        known: &Known<'a>,
    ) -> Result<&'a Order, ActionError> {
        let merges = known.merges;
        let order = (known.order(self.order_id.as_ref()))
            .filter(|order| self.may_name(&order.player, payment, known))
            .ok_or(ActionError::NoSuchOrder)?;
        if payment.is_of_test_platform() && !order.test {
            return Err(ActionError::NotATest);
        }
        let other_player =
            |player: &PlayerId| merges.player(player) != merges.player(&order.player);
        let other_server =
            |server: &ServerId| merges.server(server) != merges.server(&order.server_id);
        if self.player.as_ref().is_some_and(other_player)
            || self.server_id.as_ref().is_some_and(other_server)
        {
            return Err(ActionError::OrderOfOtherWallet);
        }
        // The order that the platform named, or that the payment already pays, skips the checks below. An automatic
        // grant would not make them either.
        let is_own = self.order_id == payment.reference
            || (payment.was_granted() && self.order_id == payment.order_id);
        if !is_own && order.status == OrderStatus::Paid {
            return Err(ActionError::OrderPaid);
        }
        if !is_own && !self.covers(order, payment) {
            return Err(ActionError::OrderCostsMore);
        }
        Ok(order)
    }
}
