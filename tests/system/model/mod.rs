//! Random histories of notices, polls, statements, spends and operator actions, against an in-memory model.
//!
//! `MODEL_SEED=n` runs other histories.

mod books;

use std::collections::BTreeSet;

use platform_core::Fen;
use rand::prelude::*;
use topup_harness::{Database, on_both_databases};
use topup_ledger::{
    Acted, ActionError, Iterable, Ledger, NewOrder, Outcome, PaymentStatus as Status, Recipient,
    Signoff, WalletKey,
};
use topup_messages::{FulfillmentEvent, NoticeSource, PaymentNotice, SignatureDigest};

use self::books::{Books, ORDER_SERVER, Order};

const HISTORIES: u64 = 3;
const STEPS: usize = 200;
/// Each channel is named after its platform. Few of everything, so that histories collide with themselves.
const CHANNELS: [&str; 3] = ["4399-h5", "cubejoy", "vronline"];
const PAYERS: [&str; 2] = ["1", "2"];
const AMOUNTS: [i64; 3] = [600, 600, 3000];

/// A paid callback on server 1, at 10 coins a yuan.
pub fn notice(
    game: &str,
    platform: &str,
    platform_order_id: &str,
    payer: &str,
    amount_fen: i64,
) -> PaymentNotice {
    PaymentNotice {
        id: rand::random(),
        game: game.into(),
        channel: platform.into(),
        platform: platform.into(),
        source: NoticeSource::Callback.into(),
        paid: true,
        platform_order_id: platform_order_id.into(),
        payer: payer.into(),
        server_id: "1".into(),
        amount_fen,
        coins: amount_fen / 10,
        received_at_ms: topup_ledger::now_ms(),
        ..Default::default()
    }
}

struct History<'a> {
    seed: u64,
    rng: StdRng,
    ledger: &'a Ledger,
    model: Books,
    outcomes: BTreeSet<String>,
}

impl History<'_> {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.rng).unwrap()
    }

    fn id(&mut self, prefix: &str, count: u32) -> String {
        format!("{prefix}{}", self.rng.random_range(0..count))
    }

    fn game(&mut self) -> String {
        self.id(&format!("game-{}-", self.seed), 2)
    }

    fn random_notice(&mut self) -> PaymentNotice {
        let (game, order) = (self.game(), self.id("p", 40));
        let mut n = notice(
            &game,
            self.pick(&CHANNELS),
            &order,
            self.pick(&PAYERS),
            self.pick(&AMOUNTS),
        );
        match self.rng.random_range(0..40) {
            0 => n.amount_fen = -1,
            1..5 => {
                n.payer.clear();
                n.server_id.clear();
                n.set_source(NoticeSource::Statement);
                return n;
            }
            5..10 => n.set_source(NoticeSource::Reconciler),
            _ => {
                let signature = self.seed as i64 * 1000 + self.rng.random_range(0..500);
                n.signature = Some(SignatureDigest {
                    signature,
                    fields: self.pick(&[1, 1, 2]),
                });
            }
        }
        n.paid = self.rng.random_bool(0.85);
        n.reference = self.id("o", 60);
        n.require_order = self.rng.random_bool(0.1);
        n
    }

    async fn settle(&mut self) {
        let batch: Vec<_> = (0..self.pick(&[1, 1, 2, 5, 20]))
            .map(|_| self.random_notice())
            .collect();
        let expected: Vec<_> = batch
            .iter()
            .map(|notice| self.model.notice(notice))
            .collect();
        assert_eq!(
            self.ledger.settle(&batch).await.unwrap(),
            expected,
            "seed {}: {batch:#?}",
            self.seed
        );
        self.outcomes
            .extend(expected.iter().map(|outcome| format!("{outcome:?}")));
    }

    async fn order(&mut self) {
        let (game, order_id, channel) = (
            self.game(),
            self.id("o", 60),
            self.pick(&CHANNELS).to_owned(),
        );
        let order = Order {
            player: format!("{channel}:{}", self.pick(&PAYERS)),
            channel,
            fen: self.pick(&AMOUNTS),
        };
        self.model
            .orders
            .entry((game.clone(), order_id.clone()))
            .or_insert(order.clone());
        let new = NewOrder {
            game,
            order_id,
            request: format!("{order:?}"),
            channel: order.channel,
            player: order.player,
            server_id: ORDER_SERVER.into(),
            role_id: String::new(),
            role_name: String::new(),
            product_id: "gems".into(),
            product_name: "Gems".into(),
            amount: Fen::new(order.fen).unwrap(),
            poll_after: None,
            trace_id: String::new(),
        };
        self.ledger.place_order(new).await.unwrap();
    }

    async fn spend(&mut self) {
        let (game, player) = (
            self.game(),
            format!("{}:{}", self.pick(&CHANNELS), self.pick(&PAYERS)),
        );
        let (server_id, coins, key) = (
            self.pick(&["1", ORDER_SERVER]),
            self.pick(&[50, 400]),
            self.id("k", 30),
        );
        let wallet = WalletKey {
            game: &game,
            player: &player,
            server_id,
        };
        let spent = self
            .ledger
            .spend(wallet, (coins as u64).try_into().unwrap(), &key)
            .await
            .unwrap();
        assert_eq!(
            spent,
            self.model
                .spend((game, player, server_id.into()), coins, &key),
            "seed {}",
            self.seed
        );
    }

    async fn operate(&mut self) {
        let Some(key) = self.model.payments.keys().choose(&mut self.rng).cloned() else {
            return;
        };
        let id = self
            .ledger
            .payment(&key.0, &key.1, &key.2)
            .await
            .unwrap()
            .unwrap()
            .id;
        let signoff = Signoff {
            operator: "ada".into(),
            reason: "a test".into(),
            submission: self.id("s", u32::MAX),
        };
        let (acted, expected) = match self.rng.random_range(0..4) {
            0 => (
                self.ledger.reject_held(id, &signoff).await,
                self.model
                    .decide(&key, Status::Held, Status::Rejected, None),
            ),
            1 => (
                self.ledger.record_refund(id, &signoff).await,
                self.model
                    .decide(&key, Status::Fulfilled, Status::Reversed, None),
            ),
            choice => {
                let chosen = (choice == 2)
                    .then(|| (format!("{}:{}", key.1, self.pick(&PAYERS)), "1".to_owned()));
                let recipient = chosen
                    .clone()
                    .map(|(player, server_id)| Recipient { player, server_id });
                let acted = self
                    .ledger
                    .grant_held(id, recipient.as_ref(), &signoff)
                    .await;
                (
                    acted,
                    self.model
                        .decide(&key, Status::Held, Status::Fulfilled, chosen),
                )
            }
        };
        assert!(!matches!(acted, Err(ActionError::Ledger(_))), "{acted:?}");
        assert_eq!(
            matches!(acted, Ok(Acted::Done)),
            expected,
            "seed {}: {key:?}, {acted:?}",
            self.seed
        );
    }

    async fn compare(&self) {
        for ((game, channel, order), expected) in &self.model.payments {
            let payment = self
                .ledger
                .payment(game, channel, order)
                .await
                .unwrap()
                .unwrap();
            assert_eq!(
                (payment.status, &payment.player),
                (expected.status, &expected.player),
                "{payment:?}"
            );
        }
        for ((game, player, server_id), expected) in &self.model.balances {
            let wallet = WalletKey {
                game,
                player,
                server_id,
            };
            assert_eq!(
                self.ledger.balance(wallet).await.unwrap(),
                *expected,
                "{wallet:?}"
            );
            let history = self.ledger.history(wallet, None, 10_000).await.unwrap();
            assert_eq!(
                history.iter().map(|entry| entry.coins).sum::<i64>(),
                *expected,
                "{wallet:?}"
            );
        }
        for (game, expected) in &self.model.events {
            let events = self.ledger.events(game, 0, 10_000).await.unwrap();
            let events = events
                .iter()
                .map(|stored| serde_json::from_str::<FulfillmentEvent>(&stored.body).unwrap());
            let found: Vec<_> = events
                .map(|e| (e.sequence, (e.platform_order_id, e.coins, e.balance)))
                .collect();
            assert_eq!(
                found,
                (1..).zip(expected.iter().cloned()).collect::<Vec<_>>(),
                "{game}"
            );
        }
    }
}

async fn the_ledger_follows_the_model(database: Database) {
    let app = crate::app().database(database).standalone().prepare().await;
    let ledger = Ledger::create(&app.database_url, 2).await.unwrap();
    ledger.migrate().await.unwrap();
    let first = std::env::var("MODEL_SEED").map_or(0, |seed| seed.parse().unwrap());

    for seed in first..first + HISTORIES {
        let rng = StdRng::seed_from_u64(seed);
        let mut history = History {
            seed,
            rng,
            ledger: &ledger,
            model: Books::default(),
            outcomes: BTreeSet::new(),
        };
        for _ in 0..STEPS {
            match history.rng.random_range(0..10) {
                0..3 => history.settle().await,
                3..5 => history.order().await,
                5..7 => history.spend().await,
                _ => history.operate().await,
            }
        }
        history.compare().await;
        assert_eq!(
            history.outcomes.len(),
            Outcome::iter().count(),
            "seed {seed} reached {:?}",
            history.outcomes
        );
    }
    app.run(&["audit"]).await.expect_code(0);
}
on_both_databases!(the_ledger_follows_the_model);
