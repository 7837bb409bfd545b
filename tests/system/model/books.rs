//! The rules once more, as plainly as they can be put: one game, one input at a time, in maps.

use std::collections::BTreeMap;

use topup_ledger::{Outcome, PaymentStatus as Status};
use topup_messages::{NoticeSource, PaymentNotice};

use super::wallets::{Wallet, Wallets};

/// Channel and platform order. A later payment with the same id has `~` and its number after that.
pub type Key = (String, String);

#[derive(Clone, Debug)]
pub struct Order {
    pub channel: String,
    pub wallet: Wallet,
    pub fen: i64,
    pub coins: Option<i64>,
    pub once: Option<String>,
    pub paid: bool,
}

#[derive(Clone, Debug)]
pub struct Payment {
    pub status: Status,
    pub player: Option<String>,
    pub server: String,
    pub fen: i64,
    pub refunded: i64,
    pub payer: Option<String>,
    pub reference: Option<String>,
    pub order: Option<String>,
    pub coins: i64,
    pub has_product: bool,
    pub test: bool,
    /// The platform has said that it was paid.
    pub confirmed: bool,
    /// A file's row is what made it, and it was never granted.
    pub filed: bool,
    pub was_filed: bool,
    pub denied: bool,
    /// Its grant was withdrawn.
    pub void: bool,
}

#[derive(Default)]
pub struct Books {
    pub orders: BTreeMap<String, Order>,
    pub payments: BTreeMap<Key, Payment>,
    pub wallets: Wallets,
    /// The wallet, the coins and whether it is a first payment, for each event.
    pub events: Vec<(Wallet, i64, bool)>,
    pub denials: BTreeMap<Key, i64>,
    signatures: BTreeMap<i64, i64>,
    /// Where each payment was last granted.
    granted_to: BTreeMap<Key, Wallet>,
}

/// The game gives 10 coins a yuan, and this many more for a payment of ¥30.
pub const BONUS: i64 = 7;

pub fn coins_at_rate(fen: i64) -> i64 {
    fen / 10 + if fen >= 3000 { BONUS } else { 0 }
}

impl Payment {
    fn standing_coins(&self) -> i64 {
        self.coins - self.coins * self.refunded / self.fen
    }

    pub fn is_same_money(&self, n: &PaymentNotice) -> bool {
        let same_payer =
            n.payer.is_empty() || self.payer.as_ref().is_none_or(|payer| *payer == n.payer);
        same_payer && (self.fen, self.test) == (n.amount_fen, n.test)
    }
}

impl Books {
    pub fn notice(&mut self, n: &PaymentNotice) -> Outcome {
        if n.amount_fen < 0 {
            return Outcome::Parked;
        }
        let resplit = self.is_resplit(n);
        let key = self.key_of(n);
        let (old, told) = (self.payments.get(&key).cloned(), self.describe(n));
        if let Some(refund) = n.refund {
            let payment = self.payments.entry(key.clone()).or_insert(told);
            let total = if refund.total_fen == 0 {
                i64::MAX
            } else {
                refund.total_fen
            };
            return if resplit || payment.test != n.test {
                Outcome::Conflict
            } else if payment.status == Status::Unpaid {
                payment.refunded = payment.refunded.max(total);
                Outcome::Refunded
            } else if self.refund_up_to(&key, total) {
                Outcome::Refunded
            } else {
                Outcome::Duplicate
            };
        }
        let Some(old) = old else {
            if n.paid {
                return self.accept(&key, n, None, resplit);
            }
            self.payments.insert(key, told);
            return Outcome::Unpaid;
        };
        let is_open = old.status == Status::Held
            || (old.status == Status::Rejected && old.refunded < old.fen);
        let called_again =
            old.status == Status::Held && old.denied && old.is_same_money(n) && !self.was_denied(n);
        if !n.paid {
            Outcome::Duplicate
        } else if old.status == Status::Unpaid
            || (!told.filed && ((is_open && old.filed) || called_again))
        {
            self.accept(&key, n, Some(old), resplit)
        } else if !old.is_same_money(n) {
            Outcome::Conflict
        } else if old.confirmed || told.filed {
            Outcome::Duplicate
        } else {
            let fits = (told.player.is_none() || told.player == old.player)
                && (told.server == "0"
                    || self.wallets.server(&told.server) == self.wallets.server(&old.server))
                && (self.own_order(n).is_none() || told.order == old.order);
            if !fits && old.status == Status::Reversed {
                return Outcome::Conflict;
            }
            let payment = self.payments.get_mut(&key).unwrap();
            (payment.confirmed, payment.payer) = (true, told.payer);
            if fits || old.status != Status::Fulfilled {
                Outcome::Duplicate
            } else {
                Outcome::Conflict
            }
        }
    }

    /// The payment that a notice is about, or whose id it reuses, or else the key for a new one.
    pub fn key_of(&self, n: &PaymentNotice) -> Key {
        let standing = self.namesakes(n).filter(|(_, p)| !p.void);
        let best = standing.min_by_key(|(key, p)| {
            (
                p.status == Status::Unpaid && key.1 == n.platform_order_id,
                !p.is_same_money(n),
                !p.confirmed || p.status == Status::Unpaid,
            )
        });
        best.map_or_else(|| self.new_key(n), |(key, _)| key.clone())
    }

    pub fn new_key(&self, n: &PaymentNotice) -> Key {
        let id = match self.namesakes(n).count() {
            0 => n.platform_order_id.clone(),
            number => format!("{}~{number:03}", n.platform_order_id),
        };
        (n.channel.clone(), id)
    }

    fn namesakes<'a>(
        &'a self,
        n: &'a PaymentNotice,
    ) -> impl Iterator<Item = (&'a Key, &'a Payment)> {
        let has_its_id = move |key: &Key| {
            key.0 == n.channel && key.1.split('~').next() == Some(&n.platform_order_id)
        };
        self.payments.iter().filter(move |(key, _)| has_its_id(key))
    }

    pub fn is_resplit(&mut self, n: &PaymentNotice) -> bool {
        let first = |s: topup_messages::SignatureDigest| {
            *self.signatures.entry(s.signature).or_insert(s.fields) != s.fields
        };
        n.signature.is_some_and(first)
    }

    pub fn was_denied(&self, n: &PaymentNotice) -> bool {
        let denied = self
            .denials
            .get(&(n.channel.clone(), n.platform_order_id.clone()));
        denied.is_some_and(|at| n.received_at_ms <= *at)
    }

    pub fn own_order(&self, n: &PaymentNotice) -> Option<&Order> {
        let is_payers =
            |o: &Order| n.payer.is_empty() || o.wallet.0 == format!("{}:{}", n.channel, n.payer);
        let order = self.orders.get(&n.reference);
        order.filter(|o| o.channel == n.channel && (n.platform == "4399-h5" || is_payers(o)))
    }

    pub fn describe(&self, n: &PaymentNotice) -> Payment {
        let known = |text: &String| Some(text.clone()).filter(|text| !text.is_empty());
        let (own, filed) = (self.own_order(n), n.source() == NoticeSource::Statement);
        Payment {
            status: Status::Unpaid,
            player: (own.map(|o| o.wallet.0.clone()))
                .or(known(&n.payer).map(|payer| format!("{}:{payer}", n.channel))),
            server: (own.map(|o| o.wallet.1.clone()))
                .or(known(&n.server_id))
                .unwrap_or("0".into()),
            fen: n.amount_fen,
            refunded: 0,
            payer: known(&n.payer),
            reference: known(&n.reference),
            order: known(&n.reference).filter(|id| self.orders.contains_key(id)),
            coins: n.coins,
            has_product: false,
            test: n.test,
            confirmed: !filed,
            filed,
            was_filed: false,
            denied: false,
            void: false,
        }
    }

    pub fn accept(
        &mut self,
        key: &Key,
        n: &PaymentNotice,
        old: Option<Payment>,
        resplit: bool,
    ) -> Outcome {
        let mut new = self.describe(n);
        new.refunded = old.as_ref().map_or(0, |old| old.refunded.min(new.fen));
        if let Some(old) = old.clone().filter(|old| new.filed && old.player.is_some()) {
            (new.player, new.server, new.order, new.reference) =
                (old.player, old.server, old.order, old.reference);
        }
        let order = self.orders.get(&n.reference);
        let held = new.filed
            || resplit
            || self.was_denied(n)
            || old.is_some_and(|old| old.status == Status::Rejected)
            || (n.test && !n.accept_test)
            || (order.is_none() && (n.require_order || n.payer.is_empty()))
            || (order.is_some() && self.own_order(n).is_none())
            || (n.platform == "cubejoy" && order.is_some_and(|o| o.fen != n.amount_fen));
        let (status, outcome) = match (new.refunded == new.fen, held) {
            (true, _) => (Status::Rejected, Outcome::Refunded),
            (_, true) => (Status::Held, Outcome::Held),
            _ => (Status::Fulfilled, Outcome::Granted),
        };
        new.was_filed = new.filed && status == Status::Held;
        new.denied = !new.filed && !resplit && self.was_denied(n);
        new.status = status;
        let order = new.order.clone();
        self.payments.insert(key.clone(), new);
        if status == Status::Fulfilled {
            self.grant(key, order);
        }
        outcome
    }

    pub fn grant(&mut self, key: &Key, order: Option<String>) {
        let payment = self.payments.get_mut(key).unwrap();
        let refunded = std::mem::take(&mut payment.refunded);
        (payment.status, payment.filed) = (Status::Fulfilled, false);
        self.price(key, order, false);
        self.transfer(key, 1);
        self.refund_up_to(key, refunded);
    }

    pub fn price(&mut self, key: &Key, order_id: Option<String>, stays_full: bool) {
        let (fen, wallet) = (self.payments[key].fen, self.wallet_of(key));
        let order = order_id.as_ref().map(|id| self.orders[id].clone());
        let is_full = order
            .as_ref()
            .is_some_and(|o| fen - self.payments[key].refunded >= o.fen || stays_full);
        let once = order.as_ref().and_then(|o| o.once.clone());
        let mut others = self.payments.keys().filter(|other| *other != key);
        let is_used = once.is_some()
            && others
                .any(|other| self.key_used_by(other) == once && self.wallet_of(other) == wallet);
        let payment = self.payments.get_mut(key).unwrap();
        (payment.has_product, payment.order) = (is_full && !is_used, order_id.clone());
        payment.coins = match order {
            Some(Order {
                coins: Some(coins),
                fen: price,
                ..
            }) if payment.has_product => coins + (fen - price) / 10,
            Some(o) if !payment.has_product && (o.coins.is_some() || o.once.is_some()) => fen / 10,
            _ => coins_at_rate(fen),
        };
        if let Some(id) = order_id {
            self.orders.get_mut(&id).unwrap().paid |= is_full;
        }
    }

    pub fn key_used_by(&self, key: &Key) -> Option<String> {
        let payment = &self.payments[key];
        let order = payment
            .order
            .as_ref()
            .filter(|_| payment.has_product && payment.status == Status::Fulfilled);
        self.orders[order?].once.clone()
    }

    pub fn refund_up_to(&mut self, key: &Key, total: i64) -> bool {
        let Payment {
            status,
            fen,
            refunded,
            ..
        } = self.payments[key];
        let total = total.min(fen);
        if total <= refunded {
            return false;
        }
        if status == Status::Fulfilled {
            self.transfer(key, -1);
        }
        let payment = self.payments.get_mut(key).unwrap();
        payment.refunded = total;
        match (status, total == fen) {
            (Status::Fulfilled, true) => payment.status = Status::Reversed,
            (Status::Fulfilled, false) => self.transfer(key, 1),
            (_, true) => payment.status = Status::Rejected,
            _ => {}
        }
        true
    }

    pub fn wallet_of(&self, key: &Key) -> Wallet {
        let payment = &self.payments[key];
        (
            payment.player.clone().unwrap_or_default(),
            self.wallets.server(&payment.server),
        )
    }

    pub fn transfer(&mut self, key: &Key, sign: i64) {
        let (wallet, coins) = (
            self.wallet_of(key),
            sign * self.payments[key].standing_coins(),
        );
        *self.wallets.balances.entry(wallet.clone()).or_default() += coins;
        let has_paid = self
            .granted_to
            .values()
            .any(|other| self.wallets.resolve(other) == wallet);
        self.granted_to.insert(key.clone(), wallet.clone());
        self.events.push((wallet, coins, sign > 0 && !has_paid));
    }
}
