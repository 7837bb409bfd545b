//! Compares three witnesses: what the platforms were told, the books, and what a subscriber received.
//!
//! This crate depends on none of topup's, so the checker can't share a mistake with them.

use std::collections::{BTreeMap, HashMap};

use crate::{Books, subscriber::Event};

/// The games of a run give 10 coins a yuan.
const FEN_PER_COIN: i64 = 10;

/// Game, channel and the platform's order id.
pub type PaymentKey = [String; 3];
/// Game, player and server.
pub type WalletKey = [String; 3];

/// A payment that a player really made.
#[derive(Clone, Debug)]
pub struct Paid {
    pub key: PaymentKey,
    pub wallet: WalletKey,
    pub amount_fen: i64,
    /// Whether its platform heard "success". If not, it may or may not have been granted.
    pub acknowledged: bool,
}

/// One line for each thing that is wrong.
#[derive(Debug, Default)]
pub struct Findings {
    pub lost: Vec<String>,
    pub doubled: Vec<String>,
    pub gaps: Vec<String>,
    /// Wrong players, amounts and balances, and grants that nobody paid for.
    pub wrong: Vec<String>,
    /// Events that arrived again, unchanged. Delivery is at least once, so these are no fault.
    pub redelivered: usize,
}

impl Findings {
    pub fn faults(&self) -> impl Iterator<Item = &String> {
        [&self.lost, &self.doubled, &self.gaps, &self.wrong]
            .into_iter()
            .flatten()
    }
}

pub fn check(paid: &[Paid], books: &Books, received: &[Event]) -> Findings {
    let mut findings = Findings::default();
    let events = distinct_in_order(received, &mut findings);
    let mut announced = group(events.iter().map(|&event| {
        let key = [&event.game, &event.channel, &event.platform_order_id].map(String::clone);
        (key, (wallet_of(event), event.amount_fen, event.coins))
    }));
    let mut granted = group(books.grants.iter().map(|grant| {
        (
            grant.key.clone(),
            (grant.wallet.clone(), grant.amount_fen, grant.coins),
        )
    }));

    let mut balances = BTreeMap::<&WalletKey, i64>::new();
    for payment in paid {
        let (key, coins) = (&payment.key, payment.amount_fen / FEN_PER_COIN);
        let (grants, events) = (
            granted.remove(key).unwrap_or_default(),
            announced.remove(key).unwrap_or_default(),
        );
        let counts = || {
            format!(
                "{key:?} has {} grants and {} events",
                grants.len(),
                events.len()
            )
        };
        if grants.len() > 1 || events.len() > 1 {
            findings.doubled.push(counts());
        } else if payment.acknowledged && (grants.is_empty() || events.is_empty()) {
            findings.lost.push(counts());
        }
        let due = (payment.wallet.clone(), payment.amount_fen, coins);
        if let Some(other) = grants.iter().chain(&events).find(|&given| *given != due) {
            findings
                .wrong
                .push(format!("{key:?} was due {due:?} and got {other:?}"));
        }
        if payment.acknowledged || !grants.is_empty() {
            *balances.entry(&payment.wallet).or_default() += coins;
        }
    }
    findings.wrong.extend(
        granted
            .keys()
            .chain(announced.keys())
            .map(|key| format!("nobody paid for {key:?}")),
    );

    for wallet in books.wallets.keys() {
        balances.entry(wallet).or_default();
    }
    for (wallet, due) in balances {
        let held = books.wallets.get(wallet).copied().unwrap_or(0);
        if held != due {
            findings
                .wrong
                .push(format!("wallet {wallet:?} holds {held} and is due {due}"));
        }
    }
    check_running_balances(&events, &mut findings);
    findings
}

/// Drops repeats as a game would, and expects each game's sequence to count 1, 2, 3.
fn distinct_in_order<'a>(received: &'a [Event], findings: &mut Findings) -> Vec<&'a Event> {
    let (mut seen, mut latest, mut distinct) = (HashMap::new(), HashMap::new(), Vec::new());
    for event in received {
        match seen.insert((&event.game, event.sequence), event) {
            Some(earlier) if earlier == event => {
                findings.redelivered += 1;
                continue;
            }
            Some(earlier) => findings
                .wrong
                .push(format!("{earlier:?} and {event:?} share a sequence number")),
            None => {
                let previous = latest.insert(&event.game, event.sequence).unwrap_or(0);
                if event.sequence != previous + 1 {
                    findings.gaps.push(format!(
                        "{} went from {previous} to {}",
                        event.game, event.sequence
                    ));
                }
            }
        }
        distinct.push(event);
    }
    distinct
}

fn check_running_balances(events: &[&Event], findings: &mut Findings) {
    let mut balances = HashMap::new();
    for event in events {
        let before = balances
            .insert(wallet_of(event), event.balance)
            .unwrap_or(0);
        if event.balance != before + event.coins {
            findings
                .wrong
                .push(format!("{event:?} follows a balance of {before}"));
        }
    }
}

fn wallet_of(event: &Event) -> WalletKey {
    [&event.game, &event.player, &event.server_id].map(String::clone)
}

fn group<T>(items: impl Iterator<Item = (PaymentKey, T)>) -> HashMap<PaymentKey, Vec<T>> {
    let mut groups = HashMap::<_, Vec<T>>::new();
    for (key, item) in items {
        groups.entry(key).or_default().push(item);
    }
    groups
}

#[cfg(test)]
mod tests;
