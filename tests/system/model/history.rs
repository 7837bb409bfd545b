//! Random inputs, each given to the ledger and to the model.

use std::collections::{BTreeSet, HashMap};

use platform_core::Fen;
use rand::prelude::*;
use topup_config::Game;
use topup_harness::Sql;
use topup_ledger::{
    Acted, ActionError, Arrival, Credit, Decision, Ledger, NewOrder, Outcome, PaymentStatus,
    Recipient, Signoff, Standing, now_ms, stamp_amount,
};
use topup_messages::{NoticeSource, PaymentNotice, Refund, SignatureDigest, Suspicion};

use super::books::{Books, Key, Order, RIVAL, RIVALS_SERVER, TWIN, account_of, is_suspect};
use super::months::Months;

/// Few of everything, so that histories collide with themselves.
pub const CHANNELS: [&str; 4] = ["4399-h5", TWIN, "cubejoy", "vronline"];
pub const PAYERS: [&str; 2] = ["1", "2"];
pub const SERVERS: [&str; 4] = ["1", "2", "3", "4"];
const AMOUNTS: [i64; 3] = [600, 600, 3000];

pub struct History<'a> {
    pub rng: StdRng,
    pub ledger: &'a Ledger,
    pub sql: &'a Sql,
    pub game: &'a Game,
    pub rival: &'a Game,
    /// By id, to know the one behind a conflict.
    pub notices: HashMap<i64, PaymentNotice>,
    pub model: Books,
    pub months: Months,
    /// The outcomes and the decisions that took place.
    pub reached: &'a mut BTreeSet<String>,
}

impl History<'_> {
    pub async fn step(&mut self) {
        match self.rng.random_range(0..66) {
            0..15 => self.settle().await,
            15..23 => self.order().await,
            23..28 => self.spend_or_credit().await,
            28 => self.void_credit().await,
            29..32 => self.deny().await,
            32 => self.merge().await,
            33..36 => self.grant_conflict().await,
            36..38 => self.pause_or_resume().await,
            38..41 => self.import().await,
            41 => self.import_balance().await,
            _ => self.decide().await,
        }
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.rng).unwrap()
    }

    pub fn id(&mut self, prefix: &str, count: u32) -> String {
        format!("{prefix}{}", self.rng.random_range(0..count))
    }

    pub fn signoff(&mut self) -> Signoff {
        Signoff {
            operator: "ada".into(),
            reason: "a test".into(),
            submission: self.id("s", u32::MAX),
            authority: topup_ledger::Authority::Unlimited,
        }
    }

    pub fn random_notice(&mut self) -> PaymentNotice {
        let name = self.pick(&[&CHANNELS[..], &[RIVAL]].concat());
        let game = if name == RIVAL { self.rival } else { self.game };
        let (channel, id) = (&game.channels[name], self.id("p", 40));
        // A file may count a coupon or not, like a channel.
        let (cash, coupon) = self.pick(&[
            (600, 0),
            (600, 0),
            (600, 0),
            (3000, 0),
            (2500, 500),
            (2500, 500),
            (0, 600),
        ]);
        let (kind, added) = (
            self.rng.random_range(0..40),
            coupon > 0 && self.rng.random_bool(0.5),
        );
        let counted = if added || cash == 0 {
            cash + coupon
        } else {
            cash
        };
        let amount = Fen::new(counted).unwrap();
        let arrival = Arrival {
            source: NoticeSource::Statement,
            raw: String::new(),
            traceparent: String::new(),
        };
        let mut n = stamp_amount(game, channel, &id, amount, arrival);
        match kind {
            0 => {
                return PaymentNotice {
                    amount_fen: -1,
                    ..n
                };
            }
            1..12 => {
                n.paid_at_ms = self.months.time_of_row();
                return n;
            }
            12..15 => n.set_source(NoticeSource::Reconciler),
            _ => {
                n.set_source(NoticeSource::Callback);
                let signature = n.account_marks[0].wrapping_add(self.rng.random_range(0..300));
                let fields = self.pick(&[1, 1, 2]);
                n.signature = Some(SignatureDigest {
                    signature,
                    fields,
                    anywhere: None,
                });
            }
        }
        n.payer = self.pick(&["1", "1", "1", "2", "2", ""]).into();
        (n.server_id, n.reference) = (self.pick(&SERVERS).into(), self.id("o", 30));
        if name == RIVAL {
            (n.server_id, n.reference) = (RIVALS_SERVER.into(), String::new());
        }
        (n.amount_fen, n.coupon_fen, n.coupon_added) =
            (if added { counted } else { cash }, coupon, added);
        (n.paid, n.require_order) = (self.rng.random_bool(0.85), self.rng.random_bool(0.1));
        (n.test, n.accept_test) = (self.rng.random_bool(0.05), self.rng.random_bool(0.5));
        n.refund = (!n.paid && self.rng.random_bool(0.5)).then(|| {
            let (total_fen, id) =
                self.pick(&[(0, ""), (150, ""), (590, ""), (150, "a"), (200, "b")]);
            Refund {
                total_fen,
                id: id.into(),
                is_part: !id.is_empty(),
            }
        });
        if n.paid && self.rng.random_bool(0.05) {
            n.paid = false;
            n.set_suspicion(self.pick(&[Suspicion::Unexpected, Suspicion::MaybeTest]));
        }
        n.hold_above_fen = self.pick(&[None, None, Some(2500)]);
        n.pause_above_fen_per_hour = (name != RIVAL).then_some(9000);
        // Some were held up on their way, since before any order query.
        n.received_at_ms -= self.pick(&[0, 3_600_000]);
        n
    }

    async fn settle(&mut self) {
        let batch: Vec<_> = (0..self.pick(&[1, 1, 2, 5, 10]))
            .map(|_| self.random_notice())
            .collect();
        self.notices.extend(batch.iter().map(|n| (n.id, n.clone())));
        let paused = self.model.paused.len();
        let expected: Vec<Outcome> = batch
            .iter()
            .map(|notice| self.model.notice(notice))
            .collect();
        assert_eq!(
            self.ledger.settling().settle(&batch).await.unwrap(),
            expected,
            "{batch:#?}"
        );
        self.reached
            .extend(expected.iter().map(|outcome| format!("{outcome:?}")));
        if self.model.paused.len() > paused {
            self.reached.insert("PausedItself".into());
        }
    }

    async fn order(&mut self) {
        let (order_id, channel) = (self.id("o", 30), self.pick(&CHANNELS).to_owned());
        let order = Order {
            wallet: (
                format!("{channel}:{}", self.pick(&["1", "1", "2"])),
                self.pick(&SERVERS).into(),
            ),
            channel,
            fen: self.pick(&AMOUNTS),
            coins: self.pick(&[None, None, Some(0), Some(1000)]),
            once: self.pick(&[None, Some("first")]).map(Into::into),
            paid: false,
        };
        let is_paused = self.model.paused.contains(&order.channel);
        if !is_paused {
            self.model
                .orders
                .entry(order_id.clone())
                .or_insert(order.clone());
        }
        let new = NewOrder {
            order_id: order_id.into(),
            params: serde_json::json!({}),
            channel: order.channel,
            player: order.wallet.0.into(),
            server_id: order.wallet.1.into(),
            role_id: None,
            role_name: String::new(),
            product_id: "gems".into(),
            product_name: "Gems".into(),
            amount: Fen::new(order.fen).unwrap(),
            coins: order.coins,
            once: order.once.map(Into::into),
            coins_per_yuan: self.game.coins_per_yuan,
            test: false,
            poll_after: None,
            trace_id: String::new(),
            span_id: None,
        };
        let placed = self.ledger.game(&self.game.name).orders().place(new).await;
        assert_eq!(placed.unwrap() == topup_ledger::Placed::Paused, is_paused);
    }

    async fn spend_or_credit(&mut self) {
        let named = (
            format!("{}:{}", self.pick(&CHANNELS), self.pick(&PAYERS)),
            self.pick(&SERVERS).to_owned(),
        );
        let (coins, key) = (self.pick(&[50, 400]), self.id("", 15));
        let wallet = self.ledger.game(&self.game.name).wallet(&named.0, &named.1);
        if self.rng.random_bool(0.3) {
            let credit = Credit {
                coins,
                coins_per_yuan: self.game.coins_per_yuan,
                reason: "a gift",
                idempotency_key: &key,
            };
            let expected = self
                .model
                .wallets
                .credit(&named, coins, &format!("credit {key}"));
            assert_eq!(wallet.credit(credit, None).await.unwrap(), expected);
        } else {
            // A spend's reply counts a merged wallet's coins only once they have moved.
            self.finish_merges().await;
            let spent = wallet.spend(coins.cast_unsigned().try_into().unwrap(), &key);
            assert_eq!(
                spent.await.unwrap(),
                self.model.wallets.spend(&named, coins, &key)
            );
        }
    }

    async fn void_credit(&mut self) {
        let credits = format!(
            "SELECT id, idempotency_key FROM credits WHERE game = '{}' ORDER BY id",
            self.game.name
        );
        let rows = self.sql.rows(&credits).await;
        let Some(row) = rows.choose(&mut self.rng) else {
            return;
        };
        let (ledger, signoff) = (self.ledger.scoped(topup_config::Scope::All), self.signoff());
        let id = row["id"].as_i64().unwrap();
        let acted = ledger.actions().void_credit(id, &signoff).await.unwrap();
        let key = format!("credit {}", row["idempotency_key"].as_str().unwrap());
        assert_eq!(acted == Acted::Done, self.model.wallets.void(&key));
        self.reached.insert("VoidCredit".into());
    }

    async fn merge(&mut self) {
        let (from, into) = (self.pick(&SERVERS), self.pick(&SERVERS));
        let merged = self
            .ledger
            .game(&self.game.name)
            .merges()
            .merge_server(from, into, None)
            .await;
        assert_eq!(merged.unwrap(), self.model.wallets.merge(from, into));
    }

    pub async fn finish_merges(&self) {
        self.ledger
            .game(&self.game.name)
            .merges()
            .finish()
            .await
            .unwrap();
    }

    async fn deny(&mut self) {
        let key = (CHANNELS[0].to_owned(), self.id("p", 40));
        let standing = self
            .ledger
            .order_query()
            .deny(&self.game.channels[&key.0], &key.1.as_str().into())
            .await;
        let mut named = self.model.with_id(&key.0, &key.1);
        let stands = named.any(|(_, payment)| match payment.status {
            _ if payment.void || payment.forged => false,
            PaymentStatus::Unpaid => !payment.filed,
            status => status != PaymentStatus::Rejected || payment.refunded > 0 || payment.fen == 0,
        });
        drop(named);
        match standing.unwrap() {
            Standing::Deniable(_) => {
                let is_paused = self
                    .model
                    .paused
                    .iter()
                    .any(|name| account_of(name) == key.0);
                assert!(!stands && !is_paused, "{key:?}");
            }
            Standing::Known(_) => return assert!(stands, "{key:?}"),
            // A notice with this id was parked, perhaps another history's.
            Standing::Unsure => return,
        }
        self.model.denials.insert(key, now_ms() - 1);
        self.reached.insert("Denial".into());
    }

    /// The ledger's id for one of the model's payments.
    pub async fn id_of(&self, (account, id): &Key) -> i64 {
        let (id, number) = id.split_once('~').unwrap_or((id, "0"));
        let find = format!(
            "SELECT id FROM payments WHERE account = '{}/{account}'
             AND coalesce(reused_id, platform_order_id) = '{id}' ORDER BY id LIMIT 1 OFFSET {number}",
            self.game.name
        );
        self.sql.value(&find).await.as_i64().unwrap()
    }

    async fn decide(&mut self) {
        // Few payments need their coupon counted, so those get more than their share of decisions.
        let mut payments = self.model.payments.iter();
        let rare = payments
            .find(|(_, p)| p.status == PaymentStatus::Fulfilled && self.model.needs_its_coupon(p));
        let rare = rare
            .map(|(key, _)| key)
            .filter(|_| self.rng.random_bool(0.3));
        let any = self.model.payments.keys().choose(&mut self.rng);
        let Some(key) = rare.or(any).cloned() else {
            return;
        };
        let (id, channel) = (
            self.id_of(&key).await,
            self.model.payments[&key].channel.clone(),
        );
        let servers = if channel == RIVAL {
            &[RIVALS_SERVER][..]
        } else {
            &SERVERS
        };
        let recipient = match self.rng.random_range(0..3) {
            0 => Recipient::default(),
            1 => Recipient {
                order_id: Some(self.id("o", 30).into()),
                coupon: self.pick(&[None, Fen::new(500)]),
                ..Recipient::default()
            },
            _ => Recipient {
                player: Some(format!("{channel}:{}", self.pick(&PAYERS)).into()),
                server_id: Some(self.pick(servers).into()),
                ..Recipient::default()
            },
        };
        let part = self.pick(&[None, Fen::new(155), Fen::new(400)]);
        let decision = match self.rng.random_range(0..13) {
            _ if self.model.needs_its_coupon(&self.model.payments[&key])
                && self.rng.random_bool(0.5) =>
            {
                Decision::CountCoupon
            }

            0..4 => Decision::Grant(recipient),
            4..7 => Decision::Move(recipient),
            7 => Decision::Reject,
            8 | 9 => Decision::Withdraw,
            10 => Decision::Refund(part),
            11 => Decision::Void,
            _ => Decision::Chargeback(part),
        };
        let is_limited = self.rng.random_bool(0.3);
        let (acted, was_approved) = self.decide_with_approval(id, &decision, is_limited).await;
        assert!(!matches!(acted, Err(ActionError::Ledger(_))), "{acted:?}");
        let (before, changed) = (
            self.model.payments[&key].clone(),
            self.model.decide(&key, &decision),
        );
        assert_eq!(
            matches!(acted, Ok(Acted::Done)),
            changed,
            "{key:?} {before:?} {decision:?}: {acted:?}"
        );
        let gives = matches!(
            decision,
            Decision::Grant(_) | Decision::Move(_) | Decision::CountCoupon
        );
        assert_eq!(was_approved, is_limited && changed && gives, "{decision:?}");
        if changed {
            self.reached
                .extend(format!("{decision:?}").split('(').next().map(String::from));
        }
    }

    async fn grant_conflict(&mut self) {
        let conflicts = format!(
            "SELECT id, claim_id FROM findings WHERE kind = 'conflict' AND game IN ('{}', '{}') ORDER BY id",
            self.game.name, self.rival.name
        );
        let rows = self.sql.rows(&conflicts).await;
        let Some(row) = rows.choose(&mut self.rng) else {
            return;
        };
        let [id, claim_id] = ["id", "claim_id"].map(|column| row[column].as_i64().unwrap());
        let notice = self.notices[&claim_id].clone();
        // One about the same money is a move, which `decide` covers.
        if !(notice.paid || is_suspect(&notice)) || !self.model.grant_conflict(&notice) {
            return;
        }
        let signoff = self.signoff();
        let (acted, _) = self
            .ledger
            .scoped(topup_config::Scope::All)
            .actions()
            .grant_finding(id, &signoff)
            .await
            .unwrap();
        assert_eq!(acted, Acted::Done);
        self.reached.insert(
            if notice.channel == RIVAL {
                "RivalsTwin"
            } else {
                "Twin"
            }
            .into(),
        );
    }
}
