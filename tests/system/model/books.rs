//! The settling rules once more, as plainly as they can be put: one notice at a time, in maps.

use std::collections::BTreeMap;

use topup_ledger::{Outcome, PaymentStatus as Status, Spent};
use topup_messages::{NoticeSource, PaymentNotice};

/// Game, channel and platform order.
pub type Key = (String, String, String);
/// Game, player and server.
pub type Wallet = (String, String, String);

#[derive(Clone, Debug)]
pub struct Order {
    pub channel: String,
    pub player: String,
    pub fen: i64,
}

#[derive(Clone, Debug)]
pub struct Payment {
    pub status: Status,
    pub player: String,
    payer: String,
    server: String,
    fen: i64,
    coins: i64,
}

#[derive(Default)]
pub struct Books {
    pub orders: BTreeMap<(String, String), Order>,
    pub payments: BTreeMap<Key, Payment>,
    pub balances: BTreeMap<Wallet, i64>,
    /// For each game: the platform order, the coins and the balance of each event.
    pub events: BTreeMap<String, Vec<(String, i64, i64)>>,
    signatures: BTreeMap<i64, i64>,
    spends: BTreeMap<(String, String), (Wallet, i64, i64)>,
}

/// Every order of the model is for this server.
pub const ORDER_SERVER: &str = "9";

impl Books {
    pub fn notice(&mut self, n: &PaymentNotice) -> Outcome {
        if n.amount_fen < 0 {
            return Outcome::Parked;
        }
        let key = (
            n.game.clone(),
            n.channel.clone(),
            n.platform_order_id.clone(),
        );
        let resplit = n
            .signature
            .is_some_and(|s| *self.signatures.entry(s.signature).or_insert(s.fields) != s.fields);
        let from_statement = n.source() == NoticeSource::Statement;
        let payer = format!("{}:{}", n.channel, n.payer);
        let order = self.orders.get(&(n.game.clone(), n.reference.clone()));
        let own = order
            .filter(|o| o.channel == n.channel && (o.player == payer || n.platform == "4399-h5"));

        match self.payments.get(&key) {
            Some(_) if !n.paid => return Outcome::Duplicate,
            Some(old) if old.status == Status::Held && old.payer.is_empty() && !from_statement => {}
            Some(old) if old.status != Status::Unpaid => {
                let other_payer = match (from_statement, old.payer.is_empty()) {
                    (true, _) => false,
                    (false, false) => old.payer != n.payer,
                    (false, true) if old.status == Status::Rejected => true,
                    (false, true) => {
                        let server = own.map_or(&*n.server_id, |_| ORDER_SERVER);
                        old.status == Status::Fulfilled
                            && (old.server != server
                                || (n.platform != "4399-h5" && old.player != payer))
                    }
                };
                if other_payer || old.fen != n.amount_fen {
                    return Outcome::Conflict;
                }
                return Outcome::Duplicate;
            }
            _ => {}
        }

        let held = from_statement
            || resplit
            || (order.is_none() && n.require_order)
            || (order.is_some() && own.is_none())
            || (n.platform == "cubejoy" && order.is_some_and(|o| o.fen != n.amount_fen));
        let (status, outcome) = match (n.paid, held) {
            (false, _) => (Status::Unpaid, Outcome::Unpaid),
            (true, true) => (Status::Held, Outcome::Held),
            (true, false) => (Status::Fulfilled, Outcome::Granted),
        };
        let (player, server) = match own {
            Some(order) => (order.player.clone(), ORDER_SERVER.to_owned()),
            None if from_statement => match self.payments.get(&key) {
                Some(unpaid) => (unpaid.player.clone(), unpaid.server.clone()),
                None => (String::new(), "0".to_owned()),
            },
            None => (payer, n.server_id.clone()),
        };
        let payment = Payment {
            status,
            player,
            server,
            payer: n.payer.clone(),
            fen: n.amount_fen,
            coins: n.coins,
        };
        self.payments.insert(key.clone(), payment);
        if status == Status::Fulfilled {
            self.transfer(&key, 1);
        }
        outcome
    }

    /// An operator moves a payment from one status to another. False if it was not in the first.
    pub fn decide(
        &mut self,
        key: &Key,
        from: Status,
        to: Status,
        recipient: Option<(String, String)>,
    ) -> bool {
        let payment = self.payments.get_mut(key).unwrap();
        if payment.status != from
            || (to == Status::Fulfilled && recipient.is_none() && payment.player.is_empty())
        {
            return false;
        }
        payment.status = to;
        if let Some(recipient) = recipient {
            (payment.player, payment.server) = recipient;
        }
        match to {
            Status::Fulfilled => self.transfer(key, 1),
            Status::Reversed => self.transfer(key, -1),
            _ => {}
        }
        true
    }

    pub fn spend(&mut self, wallet: Wallet, coins: i64, key: &str) -> Spent {
        let key = (wallet.0.clone(), key.to_owned());
        let balance = self.balances.entry(wallet.clone()).or_default();
        match self.spends.get(&key) {
            Some(earlier) if (&earlier.0, earlier.1) == (&wallet, coins) => {
                Spent::Done { balance: earlier.2 }
            }
            Some(_) => Spent::KeyReused,
            None if *balance < coins => Spent::Short { balance: *balance },
            None => {
                *balance -= coins;
                self.spends.insert(key, (wallet, coins, *balance));
                Spent::Done { balance: *balance }
            }
        }
    }

    fn transfer(&mut self, key: &Key, sign: i64) {
        let Payment {
            player,
            server,
            coins,
            ..
        } = self.payments[key].clone();
        let balance = self
            .balances
            .entry((key.0.clone(), player, server))
            .or_default();
        *balance += sign * coins;
        self.events
            .entry(key.0.clone())
            .or_default()
            .push((key.2.clone(), sign * coins, *balance));
    }
}
