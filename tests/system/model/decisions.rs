//! What operators do, in the model. Each gives true if it changed anything.

use topup_ledger::{Decision, Outcome, PaymentStatus as Status, Recipient};
use topup_messages::PaymentNotice;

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
                    let price = self.orders[&left].fen;
                    let pays = |p: &Payment| {
                        p.status == Status::Fulfilled
                            && p.order.as_ref() == Some(&left)
                            && p.fen >= price
                    };
                    self.orders.get_mut(&left).unwrap().paid = self.payments.values().any(pays);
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
            (Decision::Refund(part) | Decision::Chargeback(part), status)
                if status != Status::Unpaid =>
            {
                let total = part.map_or(old.fen, |part| old.refunded + part.get());
                total <= old.fen && self.refund_up_to(key, total)
            }
            _ => false,
        }
    }

    /// Grants a notice that was other money than the payment with its id, as the payment `twin`.
    pub fn grant_conflict(&mut self, twin: &Key, n: &PaymentNotice) {
        let resplit = self.is_resplit(n);
        if self.accept(twin, n, None, resplit) == Outcome::Held
            && !resplit
            && !self.payments[twin].denied
        {
            self.decide(twin, &Decision::Grant(Recipient::default()));
        }
    }

    /// The payment in its new wallet, and the order that it then pays.
    fn address(&self, key: &Key, to: &Recipient) -> Option<(Payment, Option<String>)> {
        let mut new = self.payments[key].clone();
        let own = new.order.clone().or(new.reference.clone());
        let own = own.filter(|id| self.orders.contains_key(id));
        let order = if let Some(id) = to.order_id.as_deref() {
            let order = self.orders.get(id).filter(|order| order.channel == key.0)?;
            if new.reference.as_deref() != Some(id) && (order.paid || new.fen < order.fen) {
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
