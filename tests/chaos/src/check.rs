//! Compares three witnesses: what the platforms were told, the books, and what a subscriber received.
//!
//! This crate depends on none of topup's, so the checker can't share a mistake with them.

use std::collections::{BTreeMap, HashMap};

use crate::{Books, subscriber::Event, workload::Correction};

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
    pub correction: Option<Correction>,
}

/// A wallet, the fen that an event names, and the change in coins.
type Change = (WalletKey, i64, i64);

impl Paid {
    /// The events that it is due, in order. A correction takes the whole grant back, and grants what is left anew.
    pub fn changes(&self) -> Vec<Change> {
        let change = |wallet: &WalletKey, fen: i64| (wallet.clone(), fen.abs(), fen / FEN_PER_COIN);
        let Self {
            wallet, amount_fen, ..
        } = self;
        let mut changes = vec![change(wallet, *amount_fen)];
        if let Some(correction) = &self.correction {
            changes.push(change(wallet, -amount_fen));
            changes.extend(match correction {
                Correction::Move { player, server_id } => Some(change(
                    &[&wallet[0], player, server_id].map(String::clone),
                    *amount_fen,
                )),
                Correction::RefundPart(fen) => Some(change(wallet, amount_fen - fen)),
                Correction::Refund | Correction::Chargeback => None,
            });
        }
        changes
    }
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

pub fn check(paid: impl IntoIterator<Item = Paid>, books: &Books, received: &[Event]) -> Findings {
    let mut findings = Findings::default();
    let events = distinct_in_order(received, &mut findings);
    let mut announced = group(events.iter().copied(), |event| {
        // The events of a corrected payment add `~r` and a number to its id.
        let id = event.platform_order_id.split("~r").next();
        [&*event.game, &event.channel, id.unwrap_or_default()].join("/")
    });
    let mut granted = group(&books.grants, |grant| grant.key.join("/"));

    let mut balances = BTreeMap::<WalletKey, i64>::new();
    for payment in paid {
        let (key, due) = (payment.key.join("/"), payment.changes());
        let grants: Vec<Change> = (granted.remove(&key).into_iter().flatten())
            .map(|grant| (grant.wallet.clone(), grant.amount_fen, grant.coins))
            .collect();
        let events: Vec<Change> = (announced.remove(&key).into_iter().flatten())
            .map(|event| (wallet_of(event), event.amount_fen, event.coins))
            .collect();
        let counts = || {
            format!(
                "{key:?} is due {} changes, and has {} in the books and {} events",
                due.len(),
                grants.len(),
                events.len()
            )
        };
        if grants.len().max(events.len()) > due.len() {
            findings.doubled.push(counts());
        } else if payment.acknowledged && grants.len().min(events.len()) < due.len() {
            findings.lost.push(counts());
        }
        // The books keep the amount that was paid, where an event names what is left of it.
        let booked = due
            .iter()
            .map(|(wallet, _, coins)| (wallet.clone(), payment.amount_fen, *coins));
        let mut pairs = booked.zip(&grants).chain(due.iter().cloned().zip(&events));
        if let Some((due, other)) = pairs.find(|(due, given)| due != *given) {
            findings
                .wrong
                .push(format!("{key:?} was due {due:?} and got {other:?}"));
        }
        let made = if payment.acknowledged {
            due.len()
        } else {
            grants.len()
        };
        for (wallet, _, coins) in due.into_iter().take(made) {
            *balances.entry(wallet).or_default() += coins;
        }
    }
    findings.wrong.extend(
        granted
            .keys()
            .chain(announced.keys())
            .map(|key| format!("nobody paid for {key:?}")),
    );

    for wallet in books.wallets.keys() {
        balances.entry(wallet.clone()).or_default();
    }
    for (wallet, due) in balances {
        let held = books.wallets.get(&wallet).copied().unwrap_or(0);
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

fn group<T>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> String,
) -> HashMap<String, Vec<T>> {
    let mut groups = HashMap::<_, Vec<T>>::new();
    for item in items {
        groups.entry(key(&item)).or_default().push(item);
    }
    groups
}

#[cfg(test)]
mod tests;
