//! Random histories of every input, in any order, against an in-memory model.
//!
//! `MODEL_SEED=n` runs other histories.

mod approvals;
mod books;
mod decisions;
mod history;
mod months;
mod moving_in;
mod wallets;

use std::collections::BTreeSet;
use std::fmt::Write;

use rand::prelude::*;
use topup_config::Config;
use topup_harness::{Database, on_both_databases};
use topup_ledger::Ledger;
use topup_messages::{FulfillmentEvent, NoticeSource, PaymentNotice};

use self::books::{BONUS, Books, RIVAL, account_of};
use self::history::{CHANNELS, History, PAYERS, SERVERS};

const HISTORIES: u64 = 3;
/// Further histories run only until each kind of input has been met.
const MAX_HISTORIES: u64 = 15;
const STEPS: usize = 400;
const EVERYTHING: &str = "Adjusted Approved Chargeback Conflict CountCoupon DeliveredTwice Denial Disagrees Duplicate Grant Granted Held Move New Parked PausedItself \
    Refund Refunded Reject Released RivalsTwin Twin Unpaid Void VoidCredit Waiting WasHeld Withdraw";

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

/// Two games for each history. They use the same ids, on platform accounts of their own.
fn configuration(seeds: std::ops::Range<u64>) -> Config {
    let mut text = "database.url = 'sqlite://unused.db'\n".to_owned();
    for seed in seeds {
        let game = format!("games.game-{seed}");
        let bonus = format!("bonus = [{{ min_yuan = 30, coins = {BONUS} }}]");
        writeln!(
            text,
            "[{game}]\napi_key = '{seed}'\ncoins_per_yuan = 10\n{bonus}"
        )
        .unwrap();
        let rival = format!("games.rival-{seed}");
        writeln!(text, "[{rival}]\napi_key = 'r{seed}'\ncoins_per_yuan = 1").unwrap();
        for (game, channel) in CHANNELS
            .map(|channel| (&game, channel))
            .into_iter()
            .chain([(&rival, RIVAL)])
        {
            let platform = account_of(channel);
            let keys = format!("platform = '{platform}'\napp_id = '{seed}'\nsecret = '{seed}'");
            let pay_key = if platform == "vronline" {
                "pay_key = 'k'"
            } else {
                ""
            };
            writeln!(text, "[{game}.channels.{channel}]\n{keys}\n{pay_key}").unwrap();
        }
    }
    Config::parse(&text, "topup.toml".as_ref()).unwrap()
}

impl History<'_> {
    async fn compare(&self) {
        let (game, model) = (&self.game.name, &self.model);
        for (key, expected) in &model.payments {
            let owner = if expected.channel == RIVAL {
                &self.rival.name
            } else {
                game
            };
            let payment = self
                .ledger
                .game(owner)
                .payments()
                .by_id(self.id_of(key).await);
            let payment = payment.await.unwrap().unwrap();
            assert_eq!(
                payment.state == topup_ledger::State::GrantWithdrawn,
                expected.void,
                "{payment:?}"
            );
            assert_eq!(
                (&*payment.channel, payment.amount_fen.fen()),
                (&*expected.channel, expected.fen)
            );
            assert_eq!(
                (
                    payment.status(),
                    payment.player.as_deref(),
                    payment.refunded().fen(),
                    payment.product_id.is_some()
                ),
                (
                    expected.status,
                    expected.player.as_deref(),
                    expected.refunded.min(expected.fen),
                    expected.has_product
                ),
                "{payment:?}"
            );
        }
        for player in CHANNELS
            .iter()
            .flat_map(|channel| PAYERS.map(|payer| format!("{channel}:{payer}")))
        {
            for server_id in SERVERS {
                let (key, stored) = (
                    (&player, server_id),
                    self.ledger.game(game).wallet(&player, server_id),
                );
                let wallet = model.wallets.resolve(&(player.clone(), server_id.into()));
                let expected = model.wallets.balances.get(&wallet).copied().unwrap_or(0);
                assert_eq!(stored.balance().await.unwrap().balance, expected, "{key:?}");
                let mut grants = model
                    .payments
                    .keys()
                    .filter(|key| model.wallet_of(key) == wallet);
                let has_used_key = grants.any(|key| model.key_used_by(key).is_some());
                assert_eq!(
                    stored.used_keys().await.unwrap().len(),
                    usize::from(has_used_key),
                    "{key:?}"
                );
            }
        }

        for (id, order) in &model.orders {
            let stored = self
                .ledger
                .game(game)
                .orders()
                .get(id)
                .await
                .unwrap()
                .unwrap();
            assert_eq!(
                stored.status == topup_ledger::OrderStatus::Paid,
                order.paid,
                "{stored:?}"
            );
        }
        for game in [self.game, self.rival] {
            self.compare_events(&game.name).await;
        }
    }

    async fn compare_events(&self, game: &str) {
        let events = self
            .ledger
            .game(game)
            .events()
            .after(0, 10_000)
            .await
            .unwrap();
        let events = events
            .iter()
            .map(|stored| serde_json::from_str::<FulfillmentEvent>(&stored.body).unwrap());
        let (mut found, mut standing, mut ids) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
        for (event, sequence) in events.zip(1..) {
            // What games are promised: a payment has at most one event of each type, and its grant comes first.
            let name = |kind: &str| {
                (
                    event.channel.clone(),
                    event.platform_order_id.clone(),
                    kind.to_owned(),
                )
            };
            assert!(
                standing.insert(name(&event.r#type))
                    && standing.contains(&name("payment.fulfilled")),
                "{event:?}"
            );
            assert_eq!(event.sequence, sequence);
            assert!(ids.insert(event.id.clone()), "{event:?}");
            found.push((
                (event.player, event.server_id),
                event.coins,
                event.first_payment,
            ));
        }
        let mut expected = self.model.events.clone();
        expected.retain(|(wallet, ..)| wallet.0.starts_with(RIVAL) == (game == self.rival.name));
        assert_eq!(found, expected);
    }
}

async fn the_ledger_follows_the_model(database: Database) {
    let app = crate::app().database(database).standalone().prepare().await;
    let ledger = Ledger::create(&app.database_url, 2).await.unwrap();
    ledger.schema().migrate(&|_| ()).await.unwrap();
    let first = std::env::var("MODEL_SEED").map_or(0, |seed| seed.parse().unwrap());
    let (config, mut reached) = (configuration(first..first + MAX_HISTORIES), BTreeSet::new());
    ledger.channels().note(&config).await.unwrap();

    for seed in first..first + MAX_HISTORIES {
        if seed >= first + HISTORIES && reached.len() == EVERYTHING.split(' ').count() {
            break;
        }
        println!("seed {seed}");
        let mut history = History {
            rng: StdRng::seed_from_u64(seed),
            ledger: &ledger,
            sql: app.sql().await,
            game: &config.games[&format!("game-{seed}")],
            rival: &config.games[&format!("rival-{seed}")],
            notices: Default::default(),
            model: Books::default(),
            months: months::Months::new(seed, (seed - first) as usize),
            reached: &mut reached,
        };
        for _ in 0..STEPS {
            history.step().await;
            history.perhaps_close_a_month().await;
        }
        history.compare_months().await;
        history.compare().await;
        history.finish_merges().await;
        history.compare().await;
    }
    app.run(&["audit"]).await.expect_code(0);
    crate::console::month_end::assert_movements_add_up(&app).await;
    // Other seeds need not meet the rarest inputs.
    if first == 0 {
        assert_eq!(Vec::from_iter(reached).join(" "), EVERYTHING);
    }
}
on_both_databases!(the_ledger_follows_the_model);
