//! Compares three witnesses: what the platforms were told, the books, and what the games received.
//!
//! This crate depends on none of topup's, so the checker can't share a mistake with them.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::{
    Books,
    receiver::{Answer, WEBHOOK_GAME},
    rounds::Pause,
    subscriber::Event,
    workload::{Correction, Recovery, Story, other_game},
};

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
    pub story: Story,
}

/// A wallet, the fen that an event names, and the change in coins.
type Change = (WalletKey, i64, i64);

impl Paid {
    /// The events that it is due, in order. A correction takes the whole grant back, and grants what is left anew.
    pub fn changes(&self) -> Vec<Change> {
        if self.story == Story::Imported {
            return Vec::new();
        }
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
                Correction::Refund | Correction::Chargeback | Correction::Void => None,
            });
        }
        changes
    }

    /// The [`Books::marks`] that it is due, in alphabetical order.
    fn marks(&self) -> &'static [&'static str] {
        match (self.story, &self.correction) {
            (Story::Imported, _) => &["imported"],
            (Story::Filed(_), _) => &["filed"],
            (Story::Shared, _) => &["conflict"],
            (_, Some(Correction::Void)) => &["grant_withdrawn", "held"],
            (_, Some(Correction::Refund | Correction::Chargeback)) => &["reversed"],
            _ => &[],
        }
    }

    /// The `source` of its grant, where only one is right.
    fn source(&self) -> Option<&'static str> {
        match self.story {
            Story::Filed(Recovery::Operator) => Some("operator"),
            Story::Filed(Recovery::Callback) | Story::Paused => Some("callback"),
            _ => None,
        }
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

    /// Each of the game's events must have been accepted, and every request must be one of them, unchanged and signed.
    pub(crate) fn check_webhooks(&mut self, requests: &[(Event, Answer)], events: &[Event]) {
        let due: BTreeMap<_, _> = (events.iter())
            .filter(|event| event.game == WEBHOOK_GAME)
            .map(|event| (event.sequence, event))
            .collect();
        let mut accepted = HashSet::new();
        for (event, answer) in requests {
            if *answer == Answer::Unverified {
                self.wrong
                    .push(format!("the webhook of {event:?} did not verify"));
            } else if due.get(&event.sequence) != Some(&event) {
                self.wrong.push(format!(
                    "the webhook of {event:?} is none of the game's events"
                ));
            } else if *answer == Answer::Accepted {
                accepted.insert(event.sequence);
            }
        }
        let missing = due.values().filter(|it| !accepted.contains(&it.sequence));
        (self.lost).extend(missing.map(|event| format!("no webhook delivered {event:?}")));
    }

    /// Only an operator may change a wallet through a paused channel.
    pub(crate) fn check_pauses(&mut self, pauses: &[Pause], events: &[Event]) {
        let is_paused = |event: &Event| {
            pauses.iter().any(|pause| {
                let (game, platform) = pause.channel;
                pause.sequences.contains(&event.sequence)
                    && event.game == game
                    && event.channel == platform.name()
            })
        };
        let early = (events.iter()).filter(|event| event.source != "operator" && is_paused(event));
        (self.wrong).extend(early.map(|event| format!("{event:?} came during a pause")));
    }
}

pub fn check(paid: impl IntoIterator<Item = Paid>, books: &Books, received: &[Event]) -> Findings {
    let mut findings = Findings::default();
    let events = distinct_in_order(received, &mut findings);
    // No two games have the same id, except for one payment on a shared account. So the key leaves the game out.
    let mut announced = group(events.iter().copied(), |event| {
        // The events of a corrected payment add `~r` and a number to its id.
        let id = event.platform_order_id.split("~r").next();
        [&*event.channel, id.unwrap_or_default()].join("/")
    });
    let mut granted = group(&books.grants, |grant| grant.key[1..].join("/"));
    let mut marked = group(&books.marks, |(key, _)| key[1..].join("/"));

    let mut balances = BTreeMap::<WalletKey, i64>::new();
    for mut payment in paid {
        let key = payment.key[1..].join("/");
        let grants = granted.remove(&key).unwrap_or_default();
        let events = announced.remove(&key).unwrap_or_default();
        let marks = marked.remove(&key).unwrap_or_default();
        let rival = other_game(&payment.key[0]);
        if payment.story == Story::Shared && grants.first().is_some_and(|it| it.key[0] == rival) {
            payment.wallet[0] = rival.to_owned();
        }
        let foreign = grants.iter().filter(|it| it.key[0] != it.wallet[0]);
        (findings.wrong).extend(foreign.map(|grant| format!("{grant:?} crosses games")));
        let source = events.first().map(|event| &*event.source);
        let mut marks = Vec::from_iter(marks.into_iter().map(|(_, mark)| mark.as_str()));
        marks.sort_unstable();

        let due = payment.changes();
        let grants: Vec<Change> = (grants.into_iter())
            .map(|grant| (grant.wallet.clone(), grant.amount_fen, grant.coins))
            .collect();
        let events: Vec<Change> = (events.into_iter())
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
        } else if payment.acknowledged && marks != payment.marks() {
            let due = payment.marks();
            (findings.wrong).push(format!("{key:?} is marked {marks:?}, and not {due:?}"));
        }
        if let Some((due, source)) = payment.source().zip(source).filter(|(a, b)| a != b) {
            (findings.wrong).push(format!("{key:?} has the source {source}, and not {due}"));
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
            .chain(marked.keys())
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
