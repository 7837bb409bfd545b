//! What operators do, in the model. Each gives true if it changed anything.

use topup_ledger::{Decision, Outcome, PaymentStatus as Status, Recipient};
use topup_messages::{NoticeSource, PaymentNotice};

use super::books::{Books, Key, Payment};

impl Books {
    pub fn decide(&mut self, key: &Key, decision: &Decision) -> bool {
        let old = self.payments[key].clone();
        let set = |books: &mut Self, new| books.payments.insert(key.clone(), new).is_some();
        match (decision, old.status) {
            (Decision::Grant(to), Status::Held) => {
                let Some((new, order)) = self.address(key, to) else {
                    return false;
                };
                set(self, new);
                self.grant(key, order);
                true
            }
            (Decision::Move(to), Status::Fulfilled) => {
                let Some((new, order)) = self.address(key, to) else {
                    return false;
                };
                let wallet = (
                    new.player.clone().unwrap(),
                    self.wallets.server(&new.server),
                );
                if wallet == self.wallet_of(key) && order == old.order {
                    return false;
                }
                self.transfer(key, -1);
                set(self, new);
                self.price(key, order.clone(), old.has_product && order == old.order);
                if let Some(left) = old.order.filter(|id| Some(id) != order.as_ref()) {
                    self.recount(&left);
                }
                self.transfer(key, 1);
                true
            }
            (Decision::Reject, Status::Held) => set(
                self,
                Payment {
                    status: Status::Rejected,
                    ..old
                },
            ),
            (Decision::Withdraw, Status::Held | Status::Rejected)
                if old.filed && !old.confirmed =>
            {
                set(
                    self,
                    Payment {
                        status: Status::Unpaid,
                        refunded: 0,
                        ..old
                    },
                )
            }
            (Decision::Withdraw, Status::Fulfilled) if !old.confirmed && old.refunded == 0 => {
                self.transfer(key, -1);
                let payment = self.payments.get_mut(key).unwrap();
                (payment.status, payment.void) = (Status::Reversed, true);
                old.order.iter().for_each(|order| self.recount(order));
                true
            }
            (Decision::Refund(part) | Decision::Chargeback(part), status)
                if status != Status::Unpaid && !old.void =>
            {
                let total = part.map_or(old.fen, |part| old.refunded + part.get());
                total <= old.fen && self.refund_up_to(key, total)
            }
            _ => false,
        }
    }

    /// Whether an order is still paid, now that a grant has left it.
    fn recount(&mut self, order: &String) {
        let price = self.orders[order].fen;
        let pays = |p: &Payment| {
            p.status == Status::Fulfilled
                && p.order.as_ref() == Some(order)
                && (p.has_product || p.fen - p.refunded >= price)
        };
        self.orders.get_mut(order).unwrap().paid = self.payments.values().any(pays);
    }

    /// Grants a conflicting notice as a payment of its own. False if it is the money of a payment on record.
    pub fn grant_conflict(&mut self, n: &PaymentNotice) -> bool {
        let (key, from_platform) = (self.key_of(n), n.source() != NoticeSource::Statement);
        let resplit = self.is_resplit(n);
        if let Some(rival) = self.payments.get(&key) {
            let is_undone_guess =
                rival.status == Status::Reversed && !rival.confirmed && from_platform;
            if rival.is_same_money(n) && !is_undone_guess {
                return false;
            }
            if rival.status == Status::Fulfilled && from_platform && !n.test && !resplit {
                self.decide(&key, &Decision::Withdraw);
            }
        }
        let twin = &self.new_key(n);
        if self.accept(twin, n, None, resplit) == Outcome::Held
            && !resplit
            && !self.payments[twin].denied
            && (!n.test || n.accept_test)
        {
            self.decide(twin, &Decision::Grant(Recipient::default()));
        }
        true
    }

    /// The payment in its new wallet, and the order that it then pays.
    fn address(&self, key: &Key, to: &Recipient) -> Option<(Payment, Option<String>)> {
        let mut new = self.payments[key].clone();
        let own = new.order.clone().or(new.reference.clone());
        let own = own.filter(|id| self.orders.contains_key(id));
        let order = if let Some(id) = to.order_id.as_deref() {
            let order = self.orders.get(id).filter(|order| order.channel == key.0)?;
            if new.reference.as_deref() != Some(id)
                && (order.paid || new.fen - new.refunded < order.fen)
            {
                return None;
            }
            (new.player, new.server) = (Some(order.wallet.0.clone()), order.wallet.1.clone());
            Some(id.to_owned())
        } else {
            new.player = Some(to.player.as_deref().map(String::from).or(new.player)?);
            new.server = to.server_id.as_deref().map_or(new.server, String::from);
            let goes_along = new.status == Status::Fulfilled && !new.was_filed && new.order == own;
            own.filter(|id| goes_along || Some(&self.orders[id].wallet.0) == new.player.as_ref())
        };
        if new.reference.is_none() || (new.was_filed && new.reference == new.order) {
            new.reference.clone_from(&order);
        }
        Some((new, order))
    }
}
